//! The extra outputs and charts of a joint whose gear is modelled tooth by tooth.
//!
//! They follow the outputs that every arm has, so no other signal changes its index.

use twinstep_drives::GearModel;
use twinstep_lanes::Real;
use twinstep_sim::{Chart, Interface, Ring, Signal};

use super::{Arm, ArmJoint};

/// A name, a unit and a description. The load of each tooth follows these.
const OUTPUTS: [(&str, &str, &str); 2] = [
    ("teeth_in_mesh", "", "true fraction of the teeth in contact"),
    (
        "strain_energy",
        "J",
        "true strain energy in the teeth, rim and cup",
    ),
];

impl<T: Real> Arm<T> {
    pub(super) fn declare_teeth(&self, interface: &mut Interface) {
        let has_teeth = |joint: &&ArmJoint| joint.drive.gear.model == GearModel::Teeth;
        for ArmJoint { name, drive, .. } in self.spec.joints.iter().filter(has_teeth) {
            let owner = format!("{}.{name}", self.name);
            let signal = |name: &str, unit: &str, description: &str| Signal {
                name: format!("{owner}.{name}"),
                unit: unit.to_owned(),
                description: description.to_owned(),
            };
            let outputs = &mut interface.outputs;
            outputs.extend(OUTPUTS.map(|(name, unit, text)| signal(name, unit, text)));
            outputs.extend((0..drive.gear.flexspline_teeth).map(|tooth| {
                let description = "true force along the pitch circle";
                signal(&format!("tooth_load_{tooth:03}"), "N", description)
            }));
            interface.rings.push(Ring {
                title: format!("Tooth loads in {owner}"),
                part: "tooth".to_owned(),
                signals: format!("{owner}.tooth_load_*"),
            });
        }
        if !interface.rings.is_empty() {
            interface.charts.push(Chart {
                title: "Fraction of teeth in mesh".to_owned(),
                signals: format!("{}.*.teeth_in_mesh", self.name),
            });
        }
    }

    /// `outputs` are those that [`declare_teeth`](Self::declare_teeth) added.
    pub(super) fn read_teeth(&self, mut outputs: &mut [f64]) {
        for ((joints, lane), spec) in self.each_joint().zip(&self.spec.joints) {
            let Some(teeth) = joints.drives.teeth(lane) else {
                continue;
            };
            let (totals, rest) = outputs.split_at_mut(OUTPUTS.len());
            let (loads, rest) = rest.split_at_mut(spec.drive.gear.flexspline_teeth as usize);
            totals.copy_from_slice(&[teeth.share_in_mesh(), teeth.strain_energy()]);
            teeth.write_loads(loads);
            outputs = rest;
        }
    }
}
