//! What can go wrong with the bench and with the foot on it.

use serde::{Deserialize, Serialize};
use twinstep_drives::Condition;
use twinstep_sim::FaultSite;

use super::{AXES, CELLS, SLIDE};
use crate::fault::site;

pub(super) const MOST_FRICTION_RISE: f64 = 10.0;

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

/// The severity of every fault. All zeros is as new.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Health {
    pub soft_foot: f64,
    pub worn_sole: f64,
    pub slippery_plate: f64,
    pub debris: f64,
    pub axes: [AxisHealth; 4],
    pub cells: [CellHealth; 2],
}

/// The range of a kind, its name, unit, description and symptom, and the way to its severity.
type Kind<Part> = ([f64; 2], [&'static str; 4], fn(&mut Part) -> &mut f64);

#[rustfmt::skip]
const OF_THE_FOOT: [Kind<Health>; 4] = [
    ([0.0, 0.9], ["soft_foot", "", "the share of the foot's stiffness that is lost, as to a cracked keel", "the hip sinks further under load, and the force lags"], |h| &mut h.soft_foot),
    ([0.0, 0.02], ["worn_sole", "m", "how much shorter the foot is", "it lands late and leaves early, and the hip rides lower in stance"], |h| &mut h.worn_sole),
    ([0.0, 1.0], ["slippery_plate", "", "the share of the sole's friction that is lost", "the sole slides, and the horizontal force falls short"], |h| &mut h.slippery_plate),
    ([0.0, 0.02], ["debris", "m", "the thickness of something on the plate", "the foot lands early, and scuffs in swing"], |h| &mut h.debris),
];

#[rustfmt::skip]
const OF_AN_AXIS: [Kind<AxisHealth>; 6] = [
    ([0.0, MOST_FRICTION_RISE], ["lubricant_degradation", "", "the rise in the gear's friction; 1 doubles it", "more energy goes to friction, and the axis lags"], |h| &mut h.drive.friction_rise),
    ([0.0, 1e4], ["jam", "N·m", "the torque at the gear's output that it takes to turn it", "more current; then the axis sticks"], |h| &mut h.drive.jam_torque),
    ([0.0, 0.9], ["demagnetisation", "", "the share of the motor's flux that is lost", "more current for the same torque"], |h| &mut h.drive.demagnetisation),
    ([0.0, 1.0], ["supply_sag", "", "the share of the converter's bus voltage that is lost", "the axis falls behind where it is fastest"], |h| &mut h.drive.supply_sag),
    ([0.0, 1.0], ["brake_slip", "", "the share of brake_torque that is lost", "nothing under power; once braked, the axis gives way to its load"], |h| &mut h.drive.brake_slip),
    ([-0.2, 0.2], ["encoder_bias", "rad", "added to the reading of the axis's position", "under position control, the axis stands off by as much the other way"], |h| &mut h.encoder_bias),
];

#[rustfmt::skip]
const OF_A_CELL: [Kind<CellHealth>; 2] = [
    ([-500.0, 500.0], ["load_cell_bias", "N", "added to the cell's vertical reading", "a force is read in swing, and the true force in stance is off the other way"], |h| &mut h.bias),
    ([-1.0, 1.0], ["load_cell_gain", "", "the share by which the cell reads too much; -1 is a dead cell", "under force control, the true force is off the other way"], |h| &mut h.gain),
];

impl Health {
    /// The sites are in the order of [`sites`].
    pub fn set(&mut self, site: usize, severity: f64) {
        let Some(site) = site.checked_sub(OF_THE_FOOT.len()) else {
            *OF_THE_FOOT[site].2(self) = severity;
            return;
        };
        let (kinds, cell_kinds) = (OF_AN_AXIS.len(), OF_A_CELL.len());
        match site.checked_sub(AXES.len() * kinds) {
            None => *OF_AN_AXIS[site % kinds].2(&mut self.axes[site / kinds]) = severity,
            Some(site) => {
                if let Some(cell) = self.cells.get_mut(site / cell_kinds) {
                    *OF_A_CELL[site % cell_kinds].2(cell) = severity;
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
    let mut axes = AXES.map(|axis| at(plant, axis, &OF_AN_AXIS));
    for site in axes[SLIDE].iter_mut().filter(|site| site.unit == "rad") {
        "m".clone_into(&mut site.unit);
    }
    let cells = CELLS.map(|cell| at(plant, cell, &OF_A_CELL));
    [
        at(plant, "foot", &OF_THE_FOOT),
        axes.concat(),
        cells.concat(),
    ]
    .concat()
}
