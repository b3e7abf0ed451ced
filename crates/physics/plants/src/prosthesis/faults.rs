//! Faults of the bench and of the prosthetic foot.

use serde::{Deserialize, Serialize};
use twinstep_drives::Condition;
use twinstep_sim::FaultSite;

use super::{AXES, CELLS, SLIDE};
use crate::fault::site;

pub(super) const MAX_FRICTION_RISE: f64 = 10.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct AxisHealth {
    pub drive: Condition,
    pub encoder_bias: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct CellHealth {
    pub bias: f64,
    pub gain: f64,
}

/// The severity of every fault. All zeros is healthy.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Health {
    pub soft_foot: f64,
    pub worn_sole: f64,
    pub slippery_plate: f64,
    pub debris: f64,
    pub axes: [AxisHealth; 4],
    pub cells: [CellHealth; 2],
}

/// The range of a kind, its name, unit, description and symptom, and its severity's field.
type Kind<Part> = ([f64; 2], [&'static str; 4], fn(&mut Part) -> &mut f64);

#[rustfmt::skip]
const FOOT_FAULTS: [Kind<Health>; 4] = [
    ([0.0, 0.9], ["soft_foot", "", "fraction of the foot's stiffness that is lost, as with a cracked keel", "the hip sinks further under load, and the force lags"], |h| &mut h.soft_foot),
    ([0.0, 0.02], ["worn_sole", "m", "reduction in the height of the foot", "heel strike is late and toe-off early, and the hip is lower in stance"], |h| &mut h.worn_sole),
    ([0.0, 1.0], ["slippery_plate", "", "fraction of the sole's friction that is lost", "the sole slides, and the horizontal force is below its reference"], |h| &mut h.slippery_plate),
    ([0.0, 0.02], ["debris", "m", "thickness of debris on the plate", "the foot lands early, and scuffs in swing"], |h| &mut h.debris),
];

#[rustfmt::skip]
const AXIS_FAULTS: [Kind<AxisHealth>; 6] = [
    ([0.0, MAX_FRICTION_RISE], ["lubricant_degradation", "", "relative increase in the gear's friction; 1 doubles it", "higher friction loss, and the axis lags"], |h| &mut h.drive.friction_rise),
    ([0.0, 1e4], ["jam", "N·m", "torque needed to turn the jammed gear, at its output", "more current; then the axis sticks"], |h| &mut h.drive.jam_torque),
    ([0.0, 0.9], ["demagnetisation", "", "fraction of the motor's magnet flux that is lost", "more current for the same torque"], |h| &mut h.drive.demagnetisation),
    ([0.0, 1.0], ["supply_sag", "", "fraction of the converter's bus voltage that is lost", "the axis lags at high speed"], |h| &mut h.drive.supply_sag),
    ([0.0, 1.0], ["brake_slip", "", "fraction of brake_torque that is lost", "none while powered; once braked, the axis slips under its load"], |h| &mut h.drive.brake_slip),
    ([-0.2, 0.2], ["encoder_bias", "rad", "offset added to the axis's position reading", "under position control, the axis is offset by the bias in the opposite direction"], |h| &mut h.encoder_bias),
];

#[rustfmt::skip]
const CELL_FAULTS: [Kind<CellHealth>; 2] = [
    ([-500.0, 500.0], ["load_cell_bias", "N", "offset added to the load cell's vertical reading", "a force is measured in swing, and the true force in stance has the opposite error"], |h| &mut h.bias),
    ([-1.0, 1.0], ["load_cell_gain", "", "relative gain error of the load cell; -1 is a dead cell", "under force control, the true force has the opposite error"], |h| &mut h.gain),
];

impl Health {
    /// The sites are in the order of [`sites`].
    pub fn set(&mut self, site: usize, severity: f64) {
        let Some(site) = site.checked_sub(FOOT_FAULTS.len()) else {
            *FOOT_FAULTS[site].2(self) = severity;
            return;
        };
        let (kinds, cell_kinds) = (AXIS_FAULTS.len(), CELL_FAULTS.len());
        match site.checked_sub(AXES.len() * kinds) {
            None => *AXIS_FAULTS[site % kinds].2(&mut self.axes[site / kinds]) = severity,
            Some(site) => {
                if let Some(cell) = self.cells.get_mut(site / cell_kinds) {
                    *CELL_FAULTS[site % cell_kinds].2(cell) = severity;
                }
            }
        }
    }
}

fn at<Part>(plant: &str, part: &str, kinds: &[Kind<Part>]) -> Vec<FaultSite> {
    let one = |&(range, texts, _): &Kind<Part>| site(format!("{plant}.{part}"), range, texts);
    kinds.iter().map(one).collect()
}

pub(super) fn sites(plant: &str) -> Vec<FaultSite> {
    let mut axes = AXES.map(|axis| at(plant, axis, &AXIS_FAULTS));
    for site in axes[SLIDE].iter_mut().filter(|site| site.unit == "rad") {
        "m".clone_into(&mut site.unit);
    }
    let cells = CELLS.map(|cell| at(plant, cell, &CELL_FAULTS));
    [
        at(plant, "foot", &FOOT_FAULTS),
        axes.concat(),
        cells.concat(),
    ]
    .concat()
}
