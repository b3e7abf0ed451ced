//! An arm's fault sites, and how each severity is applied.

mod drive;
mod gear;
mod sensors;

use twinstep_drives::{Condition, GearModel};
use twinstep_lanes::Real;
use twinstep_sim::FaultSite;

use super::{Arm, FittedArm, JointRole};
use crate::fault::site;
use crate::sensor_faults::SensorFault;

/// The maximum collision force, in N, and the maximum undeclared payload, in kg.
const MAX_COLLISION_FORCE: f64 = 2000.0;
const MAX_UNDECLARED_MASS: f64 = 50.0;
const AXES: [&str; 3] = ["x", "y", "z"];
/// The one fault of a harmonic drive that a ball screw and a gripper's actuator can also have.
const ANY_TRANSMISSION_FAULT: &str = "lubricant_degradation";

/// A kind of fault whose severity is a field of `T`.
pub(super) struct Kind<T> {
    name: &'static str,
    unit: &'static str,
    /// The minimum and maximum severity.
    range: [f64; 2],
    description: &'static str,
    symptom: &'static str,
    field: fn(&mut T) -> &mut f64,
}

/// A kind of fault at one place. Where there is a joint, its index comes first.
#[derive(Clone, Copy)]
pub(super) enum Site {
    Drive(usize, &'static Kind<Condition>),
    /// With the index of the sensor.
    Sensor(usize, usize, &'static Kind<SensorFault>),
    /// With the index of the axis.
    LinkCollision(usize, usize),
    Supply(&'static Kind<Condition>),
    Payload,
    ToolCollision(usize),
}

impl<T> Kind<T> {
    fn at(&self, target: String) -> FaultSite {
        let texts = [self.name, self.unit, self.description, self.symptom];
        site(target, self.range, texts)
    }
}

impl FittedArm {
    /// Every site, in the order of the interface.
    pub(super) fn fault_sites(&self) -> Vec<Site> {
        let mut sites = Vec::new();
        for (index, joint) in self.joints.iter().enumerate() {
            let of_teeth: &[_] = match joint.drive.gear.model {
                GearModel::Lumped => &[],
                GearModel::Teeth => &gear::TOOTH_FAULTS,
            };
            if self.role(index).is_driven() {
                let is_harmonic = self.role(index) == JointRole::Arm && !self.is_prismatic(index);
                let of_gear = (gear::COMMON_FAULTS.iter().chain(of_teeth))
                    .filter(|kind| is_harmonic || kind.name == ANY_TRANSMISSION_FAULT);
                let kinds = of_gear.chain(&drive::JOINT_FAULTS);
                sites.extend(kinds.map(|kind| Site::Drive(index, kind)));
                for (sensor, kinds) in sensors::BY_SENSOR.into_iter().enumerate() {
                    sites.extend(kinds.iter().map(|kind| Site::Sensor(index, sensor, kind)));
                }
            }
            sites.extend((0..AXES.len()).map(|axis| Site::LinkCollision(index, axis)));
        }
        sites.extend(drive::SUPPLY_FAULTS.iter().map(Site::Supply));
        sites.push(Site::Payload);
        sites.extend((0..AXES.len()).map(Site::ToolCollision));
        sites
    }
}

impl<T: Real> Arm<T> {
    pub(super) fn declare_fault(&self, at: Site) -> FaultSite {
        let arm = self.name.clone();
        let joint = |index: usize| format!("{}.{}", self.name, self.spec.joints[index].name);
        let collision = |target, prefix: &str, axis: usize, place: &str, symptom| {
            let axis = AXES[axis];
            let description = format!("a force along the world's {axis} axis on {place}");
            let texts = [&format!("{prefix}_{axis}"), "N", &description, symptom];
            site(target, [-MAX_COLLISION_FORCE, MAX_COLLISION_FORCE], texts)
        };
        let in_joint_units = |index: usize, mut site: FaultSite| {
            site.unit = self.spec.unit(index, &site.unit).to_owned();
            site
        };
        match at {
            Site::Drive(index, kind) => in_joint_units(index, kind.at(joint(index))),
            Site::Sensor(index, _, kind) => in_joint_units(index, kind.at(joint(index))),
            Site::Supply(kind) => kind.at(arm),
            Site::LinkCollision(index, axis) => collision(
                joint(index),
                "link_collision",
                axis,
                "the joint's child link, at the origin of the next joint",
                "currents change in this joint and those nearer the base, but not in those nearer the tool",
            ),
            Site::ToolCollision(axis) => collision(
                arm,
                "collision",
                axis,
                "the tool",
                "currents change in every joint about which the force has a moment; a hard collision stops the robot",
            ),
            Site::Payload => {
                let texts = [
                    "undeclared_payload",
                    "kg",
                    "mass unknown to the servos, added at the payload's centre of mass",
                    "more current than the robot's model predicts, and a sag until the servos compensate",
                ];
                site(arm, [0.0, MAX_UNDECLARED_MASS], texts)
            }
        }
    }

    pub(super) fn apply_fault(&mut self, site: Site, severity: f64) {
        match site {
            Site::Drive(index, kind) => {
                let (joints, lane) = self.joint_mut(index);
                (joints.drives).change_condition(lane, |it| *(kind.field)(it) = severity);
            }
            Site::Sensor(index, sensor, kind) => {
                let (joints, lane) = self.joint_mut(index);
                joints.change_sensor(lane, sensor, |it| *(kind.field)(it) = severity);
            }
            Site::LinkCollision(index, axis) => {
                let (joints, lane) = self.joint_mut(index);
                joints.collisions[lane][axis] = severity;
                self.update_external_force_flag();
            }
            Site::Supply(kind) => {
                for index in 0..self.spec.joints.len() {
                    self.apply_fault(Site::Drive(index, kind), severity);
                }
            }
            Site::Payload => {
                self.state.undeclared_mass = severity;
                self.update_payload();
            }
            Site::ToolCollision(axis) => {
                self.state.collision[axis] = severity;
                self.update_external_force_flag();
            }
        }
    }
}
