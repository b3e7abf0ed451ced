//! Predicts an arm's motor currents from its motion alone, by inverse dynamics.

mod drift;
mod joint;
mod links;
mod payload;
mod smoother;

use std::collections::VecDeque;

pub(crate) use joint::{JointModel, MOVING_SPEED};
pub(crate) use links::Links;
pub use payload::PayloadChange;
pub use smoother::{Smoothed, SmoothedJoint, Smoother};
use twinstep_plants::{FittedArm, OutOfRange};

/// The motion and predicted torques of one joint at one row. Torques are in N·m at the output.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct JointPrediction {
    /// Smoothed, in rad.
    pub position: f64,
    /// Smoothed, in rad/s.
    pub velocity: f64,
    /// Smoothed, in rad/s².
    pub acceleration: f64,
    /// In A: the sum of the six torques from `links` to `reaction`, over `torque_per_ampere`.
    pub current: f64,
    /// In N·m/A. It is 1 for a link-side torque sensor, whose `current` is `links` plus its offset.
    pub torque_per_ampere: f64,
    /// The torque for gravity and the inertia of the links and the declared payload.
    pub links: f64,
    /// The torque for the rotor's inertia.
    pub rotor: f64,
    /// The dry friction torque, which depends on the friction state.
    pub dry: f64,
    /// The speed-dependent friction torque.
    pub drag: f64,
    /// The torque ripple that is synchronous with the motor angle.
    pub ripple: f64,
    /// The servo's reaction to speed ripple above about 10 Hz.
    pub reaction: f64,
    /// The presliding friction state, from −1 to 1. It is ±1 in full sliding.
    pub sliding: f64,
    /// The maximum dry friction at this load. At rest the real torque may differ from `links` by
    /// this much.
    pub stiction: f64,
    /// The derivative of the motor torque with respect to the link torque.
    pub load_slope: f64,
    /// The derivatives of `links` with respect to a mass at the tool's origin, in kg, and to its
    /// first moment along the tool's x, y and z, in kg·m.
    pub payload: [f64; 4],
}

/// The prediction for one row.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The time of the row, in s.
    pub time: f64,
    /// Whether the row starts a stretch, which is a run of rows with no gap.
    pub starts_stretch: bool,
    /// Whether a stretch starts or ends close by, so that the acceleration is less accurate.
    pub near_edge: bool,
    /// In the robot's order.
    pub joints: Vec<JointPrediction>,
}

/// Predicts the currents of a stream of rows. It is never given a current.
///
/// Each row that is pushed gives one prediction, in order, about [`DELAY`](Self::DELAY) later.
#[derive(Clone, Debug)]
pub struct Predictor {
    smoother: Smoother,
    links: Links,
    tool: usize,
    joints: Vec<JointModel>,
    payload_change: PayloadChange,
    /// That of each row that is still in the smoother.
    payload_changes: VecDeque<PayloadChange>,
    out: Prediction,
}

/// The links of `arm` and the index of its tool, unless one of its parameters is out of range.
pub(crate) fn checked_links(arm: &FittedArm) -> Result<(Links, usize), OutOfRange> {
    let (tree, tool) = arm.tree()?;
    let map = crate::JointMap::new(arm, &tree)?;
    arm.check_drives()?;
    arm.check_calibration()?;
    crate::sensor::check(arm)?;
    Ok((Links::new(tree, map, arm.joints.len(), arm.gravity), tool))
}

impl Predictor {
    /// The maximum delay of predictions behind the newest row, in s. Below 50 Hz it is the longer
    /// of this and two rows.
    pub const DELAY: f64 = 0.1;
    /// A longer gap between rows, in s, starts a new stretch. So does time that goes back.
    pub const LONGEST_GAP: f64 = smoother::LONGEST_GAP;
    /// The range of plausible joint temperatures, in °C.
    pub const TEMPERATURES: std::ops::RangeInclusive<f64> = -50.0..=150.0;

    /// A predictor for `arm`, with its joints at the temperature at which a run would start.
    pub fn new(arm: &FittedArm) -> Result<Self, OutOfRange> {
        let (links, tool) = checked_links(arm)?;
        Ok(Self {
            smoother: Smoother::new(arm.joints.len()),
            links,
            tool,
            joints: JointModel::all_of(arm),
            payload_change: PayloadChange::default(),
            payload_changes: VecDeque::new(),
            out: Prediction::default(),
        })
    }

    /// Sets each joint's housing temperature, in °C. Values outside
    /// [`TEMPERATURES`](Self::TEMPERATURES) are ignored.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        for (joint, temperature) in self.joints.iter_mut().zip(temperatures) {
            if Self::TEMPERATURES.contains(temperature) {
                joint.friction.set_temperature(*temperature);
            }
        }
    }

    /// Sets how the payload of the following rows differs from the arm's.
    pub fn set_payload_change(&mut self, change: PayloadChange) {
        self.payload_change = change;
    }

    /// Adds a row of finite values, one for each joint. `velocity` is empty if there are no speeds.
    pub fn push(&mut self, time: f64, position: &[f64], velocity: &[f64]) {
        self.smoother.push(time, position, velocity);
        self.payload_changes.push_back(self.payload_change);
    }

    /// Ends the stretch, which releases its last predictions. The next row starts a new one.
    pub fn finish(&mut self) {
        self.smoother.finish();
    }

    /// The next prediction, if it is ready.
    pub fn pop(&mut self) -> Option<&Prediction> {
        let (row, out) = (self.smoother.pop()?, &mut self.out);
        (out.time, out.near_edge) = (row.time, row.near_edge);
        out.starts_stretch = row.step.is_none();
        self.links.update(&row.joints);
        out.joints.clear();
        out.joints
            .extend(self.links.torque.iter().map(|&links| JointPrediction {
                links,
                ..JointPrediction::default()
            }));
        let change = self.payload_changes.pop_front().unwrap_or_default();
        self.links.sensitivities(self.tool, |joint, per| {
            out.joints[joint].links += change.torque(&per);
            out.joints[joint].payload.copy_from_slice(&per[..4]);
        });
        for (at, (out, joint)) in out.joints.iter_mut().zip(&mut self.joints).enumerate() {
            *out = JointPrediction {
                payload: out.payload,
                ..joint.predict(row, at, out.links)
            };
        }
        Some(&self.out)
    }
}
