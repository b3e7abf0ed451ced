//! Checks a trajectory segment against joint, torque, speed and clearance limits.

use twinstep_plants::{FittedArm, OutOfRange};

use super::clearance::Clearance;
use super::segment::Segment;
use super::{ExcitationSpec, Sweep};
use crate::predictor::{JointModel, Links};
use crate::{Smoothed, SmoothedJoint};

/// Segments are checked this often, in s.
const STEP: f64 = 0.02;
/// The fraction of each bound that is used, so that it also holds between checks.
const SAFETY_FACTOR: f64 = 0.99;
/// Joints keep this far from the ends of their range, in rad.
const END_MARGIN: f64 = 0.05;
/// The speed limit of a joint that has none, in rad/s.
const DEFAULT_SPEED_LIMIT: f64 = std::f64::consts::PI;

/// One joint's limits.
#[derive(Clone, Copy, Debug)]
pub(super) struct JointBounds {
    pub lowest: f64,
    pub highest: f64,
    pub speed: f64,
    pub acceleration: f64,
    torque: f64,
}

pub(super) struct Bounds {
    pub joints: Vec<JointBounds>,
    pub clearance: Clearance,
    tool_speed: f64,
    links: Links,
    models: Vec<JointModel>,
    row: Smoothed,
}

/// Sets `row` to `segment` at `time`, which is `step` after the row before.
pub(super) fn fill(row: &mut Smoothed, segment: &Segment, time: f64, step: f64) {
    (row.step, row.has_velocity) = (Some(step), true);
    row.joints.clear();
    row.joints
        .extend((0..segment.to.position.len()).map(|joint| {
            let now = segment.motion(joint, time);
            SmoothedJoint {
                position: now.position,
                velocity: now.velocity,
                acceleration: now.acceleration,
                travel: now.position - segment.motion(joint, time - step).position,
                ..SmoothedJoint::default()
            }
        }));
}

impl Bounds {
    pub fn new(
        arm: &FittedArm,
        (links, tool): (Links, usize),
        start: &[f64],
        spec: &ExcitationSpec,
    ) -> Result<Self, OutOfRange> {
        let mut joints = Vec::new();
        for (at, (joint, &start)) in arm.joints.iter().zip(start).enumerate() {
            let (drive, limits) = (&joint.drive, &joint.drive.limits);
            let range = spec.range[at.min(spec.range.len() - 1)];
            let checks = [
                (
                    "start",
                    start,
                    limits.lower,
                    limits.upper,
                    arm.unit(at, "rad"),
                ),
                ("range", range, 0.0, 10.0, arm.unit(at, "rad")),
            ];
            OutOfRange::check(checks).map_err(|error| error.in_joint(&joint.name))?;
            let is_limited = limits.velocity < twinstep_drives::LimitSpec::NONE;
            let max_torque = drive.torque_per_ampere() * drive.motor.max_current;
            joints.push(JointBounds {
                lowest: (start - range).max(limits.lower + END_MARGIN).min(start),
                highest: (start + range).min(limits.upper - END_MARGIN).max(start),
                speed: SAFETY_FACTOR
                    * spec.speed
                    * if is_limited {
                        limits.velocity
                    } else {
                        DEFAULT_SPEED_LIMIT
                    },
                acceleration: SAFETY_FACTOR * spec.acceleration.min(limits.acceleration),
                torque: SAFETY_FACTOR * spec.torque * limits.torque.min(max_torque),
            });
        }
        Ok(Self {
            joints,
            clearance: Clearance::new(&links.tree, tool, &links.map.positions(start), spec),
            tool_speed: SAFETY_FACTOR * spec.tool_speed,
            links,
            models: JointModel::all_of(arm),
            row: Smoothed::default(),
        })
    }

    /// Whether `joint` stays within its position, speed and acceleration limits.
    pub fn allow_joint(&self, segment: &Segment, joint: usize) -> bool {
        let bounds = &self.joints[joint];
        let range = bounds.lowest - 1e-9..=bounds.highest + 1e-9;
        segment
            .steps(STEP)
            .0
            .map(|time| segment.motion(joint, time))
            .all(|motion| {
                range.contains(&motion.position)
                    && motion.velocity.abs() <= bounds.speed
                    && motion.acceleration.abs() <= bounds.acceleration
            })
    }

    /// Whether `segment` satisfies all joint, torque, clearance and tool speed limits.
    pub fn allow(&mut self, segment: &Segment) -> bool {
        if !(0..self.joints.len()).all(|joint| self.allow_joint(segment, joint)) {
            return false;
        }
        let ((mut times, step), mut position) = (segment.steps(STEP), Vec::new());
        self.clearance.place(
            &self.links.tree,
            &self.links.map.positions(&segment.from.position),
        );
        times.all(|time| {
            fill(&mut self.row, segment, time, step);
            self.links.update(&self.row.joints);
            position.clear();
            position.extend(self.row.joints.iter().map(|joint| joint.position));
            let mut joints = self.models.iter_mut().zip(&self.joints).enumerate();
            let is_within_torque = joints.all(|(joint, (model, bounds))| {
                let it = model.predict(&self.row, joint, self.links.torque[joint]);
                (it.links + it.rotor + it.drag).abs() + it.stiction <= bounds.torque
            });
            let tip = self.clearance.tip();
            is_within_torque
                && self
                    .clearance
                    .allows(&self.links.tree, &self.links.map.positions(&position))
                && (self.clearance.tip() - tip).norm() <= self.tool_speed * step
        })
    }

    /// The maximum tool speed in `segment`, as a fraction of slightly less than the limit.
    pub fn tool_speed_ratio(&mut self, segment: &Segment) -> f64 {
        self.sweep([segment].into_iter()).tool_speed / (SAFETY_FACTOR * self.tool_speed)
    }

    /// The envelope that `segments` sweep.
    pub fn sweep<'a>(&mut self, segments: impl Iterator<Item = &'a Segment>) -> Sweep {
        let (mut sweep, mut position) = (Sweep::default(), Vec::new());
        sweep.lowest_tool = f64::INFINITY;
        for segment in segments {
            let (times, step) = segment.steps(STEP);
            self.clearance.place(
                &self.links.tree,
                &self.links.map.positions(&segment.from.position),
            );
            for time in times {
                position.clear();
                position.extend((0..self.joints.len()).map(|at| segment.motion(at, time).position));
                let before = self.clearance.tip();
                self.clearance
                    .place(&self.links.tree, &self.links.map.positions(&position));
                let (tip, [radius, height]) = (self.clearance.tip(), self.clearance.extent());
                sweep = Sweep {
                    radius: sweep.radius.max(radius),
                    height: sweep.height.max(height),
                    lowest_tool: sweep.lowest_tool.min(tip.z),
                    tool_speed: sweep.tool_speed.max((tip - before).norm() / step),
                };
            }
        }
        sweep
    }
}
