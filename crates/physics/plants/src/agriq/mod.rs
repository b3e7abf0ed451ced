//! Agri.Q: an articulated rover with a Jaco2 arm on its pitching solar panel, in a vineyard.
//!
//! The model is kinematic. Each drive follows its command within limits of range, speed and
//! acceleration, and contact and tipping are measured but have no effect.

mod axis;
mod base;
mod camera;
mod drives;
mod faults;
mod harvest;
mod inputs;
pub(crate) mod model;
mod notices;
mod outputs;
mod power;
mod route;
mod sensors;
mod spec;
mod urdf;
mod visualisation;

use nalgebra::{Isometry3, Point3, Vector2};
use serde::{Deserialize, Serialize};
use twinstep_mobile::Form;
use twinstep_sim::{Interface, Motor, MotorReading, Nanos, Noise, Plant, Signal};

use crate::OutOfRange;
use axis::{Axis, Limits};
use base::Base;
pub use base::roll;
use camera::CameraFrame;
pub use drives::{Drive, Drives};
use harvest::Harvest;
pub use harvest::Skip;
pub use route::{Leg, Route};
use sensors::{Localisation, Odometry};
pub use spec::{Accelerations, AgriqSpec, Camera, Fruit, Gripper, Sensors};
pub use urdf::urdf;

/// The base clearance is capped at this, in m.
const MAX_BASE_CLEARANCE: f64 = 10.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct State {
    time: Nanos,
    base: Base,
    pitch: Axis,
    /// The fraction of its speed that the pitch actuator has lost.
    #[serde(rename = "pitch_weakness")]
    pitch_speed_loss: f64,
    joints: [Axis; 7],
    odometry: Odometry,
    localisation: Localisation,
    view: CameraFrame,
    harvest: Harvest,
    /// Distance travelled by the front module, forwards or backwards, in m.
    travelled: f64,
    /// The absolute cross-track error integrated over that distance, in m².
    #[serde(rename = "strayed")]
    cross_track_integral: f64,
    tool_goal: [Option<f64>; 3],
    is_stopped: bool,
    stop_input: bool,
    release_input: bool,
    release_due: bool,
}

/// True values that are derived from the state, and that no sensor measures.
#[derive(Default)]
struct GroundTruth {
    world_from_tool: Isometry3<f64>,
    arm_clearance: f64,
    base_clearance: f64,
    tip_over_margin: f64,
    manipulability: f64,
    progress: f64,
    cross_track_error: f64,
}

struct Rover {
    name: String,
    spec: AgriqSpec,
    step: Nanos,
    state: State,
    truth: GroundTruth,
    reported: notices::Reported,
    drives: Drives,
    meter: power::EnergyMeter,
}

pub(crate) fn build(
    name: &str,
    spec: &AgriqSpec,
    drives: &Drives,
    step: Nanos,
) -> Result<Box<dyn Plant>, OutOfRange> {
    drives.check()?;
    spec.check(step)?;
    let mut rover = Rover {
        name: name.to_owned(),
        spec: spec.clone(),
        step,
        state: State::new(name, spec, 0),
        truth: GroundTruth::default(),
        reported: notices::Reported::default(),
        drives: *drives,
        meter: power::EnergyMeter::default(),
    };
    rover.reset(0);
    Ok(Box::new(rover))
}

fn signal(name: String, unit: &str, description: &str) -> Signal {
    Signal {
        name,
        unit: unit.to_owned(),
        description: description.to_owned(),
    }
}

impl State {
    fn new(name: &str, spec: &AgriqSpec, seed: u64) -> Self {
        let noise = |source| Noise::new(seed, &format!("{name}.{source}"));
        Self {
            time: Nanos::ZERO,
            base: Base {
                pose: spec.start,
                ..Base::default()
            },
            pitch: Axis::at(spec.start.pitch),
            pitch_speed_loss: 0.0,
            joints: spec.posture.map(Axis::at),
            odometry: Odometry::new(spec.start, noise("odometry")),
            localisation: Localisation::new(noise("localisation")),
            view: CameraFrame::new(noise("camera")),
            harvest: Harvest::new(spec),
            travelled: 0.0,
            cross_track_integral: 0.0,
            tool_goal: [None; 3],
            is_stopped: false,
            stop_input: false,
            release_input: false,
            release_due: false,
        }
    }
}

impl Rover {
    fn drive(&mut self) {
        let (state, robot, step) = (&mut self.state, &self.spec.robot, self.step.seconds());
        let max = &self.spec.acceleration;
        state.base.advance(robot, max.wheel, step);
        let limits = Limits {
            range: Some(robot.panel.pitch),
            speed: robot.panel.max_pitch_rate,
            acceleration: max.pitch,
        };
        state
            .pitch
            .advance(&limits, 1.0 - state.pitch_speed_loss, step);
        state.base.pose.pitch = state.pitch.position;
        for (index, joint) in state.joints.iter_mut().enumerate() {
            let limits = Limits {
                range: robot.arm.range(index),
                speed: robot.arm.max_speed[index],
                acceleration: max.joint,
            };
            joint.advance(&limits, 1.0, step);
        }
    }

    fn pick(&mut self) {
        let (state, spec) = (&mut self.state, &self.spec);
        let (pose, q) = (&state.base.pose, state.joints.map(|joint| joint.position));
        if !state.is_stopped {
            let tool = || Point3::from(spec.robot.world_from_tool(pose, &q).translation.vector);
            state.harvest.move_fingers(spec, tool, self.step.seconds());
        }
        state.harvest.record_skip();
    }

    fn measure(&mut self) {
        let AgriqSpec { robot, scene, .. } = &self.spec;
        let (pose, q) = (&self.state.base.pose, self.state.joints.map(|j| j.position));
        let payload = self.state.harvest.held.unwrap_or(0.0);
        let [progress, cross_track_error] = self.spec.route.locate(Vector2::new(pose.x, pose.y));
        self.truth = GroundTruth {
            world_from_tool: robot.world_from_tool(pose, &q),
            arm_clearance: robot.clearance(scene, pose, &q).distance,
            base_clearance: robot.base_clearance(scene, pose).min(MAX_BASE_CLEARANCE),
            tip_over_margin: robot.tip_over_margin(scene.slope, pose, &q, payload),
            manipulability: robot.arm.manipulability(&q, Form::Linear),
            progress,
            cross_track_error,
        };
    }

    /// Samples the localisation and the camera, each in the first step at or after a multiple of
    /// its period.
    fn sense(&mut self) {
        let (state, spec) = (&mut self.state, &self.spec);
        let is_due = |period: Nanos| state.time.0 % period.0 < self.step.0;
        if is_due(spec.sensors.fix_period) {
            state.localisation.take_fix(&spec.sensors, &state.base.pose);
        }
        if is_due(spec.camera.period) {
            let hanging = state.harvest.hanging(spec);
            state
                .view
                .capture(spec, &self.truth.world_from_tool, hanging);
        }
    }
}

impl Plant for Rover {
    fn interface(&self) -> Interface {
        Interface {
            inputs: inputs::declare(&self.name),
            outputs: self.declare_outputs(),
            faults: faults::declare(&self.name),
            ..visualisation::declare(&self.name, &self.spec)
        }
    }

    fn reset(&mut self, seed: u64) {
        self.state = State::new(&self.name, &self.spec, seed);
        self.meter.invalidate();
        self.measure();
        self.sense();
        self.reset_notices();
    }

    fn command(&mut self, input: usize, value: f64) {
        self.state.set_input(input, value);
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        faults::set(&mut self.state, site, severity);
    }

    fn brake(&mut self) {
        self.state.is_stopped = true;
    }

    fn step(&mut self) {
        self.state.apply_stop_inputs();
        self.drive();
        self.pick();
        self.measure();
        let (state, spec, step) = (&mut self.state, &self.spec, self.step.seconds());
        let distance = state.base.velocity[0].abs() * step;
        state.travelled += distance;
        state.cross_track_integral += distance * self.truth.cross_track_error.abs();
        let wheels = state.base.wheels.map(|wheel| wheel.velocity);
        state
            .odometry
            .advance(&spec.robot, &spec.sensors, wheels, step);
        state.time = state.time + self.step;
        self.sense();
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        self.read_outputs(outputs);
    }

    fn take_notice(&mut self) -> Option<String> {
        self.next_notice()
            .map(|next_notice| format!("`{}` {next_notice}", self.name))
    }

    fn notice_is_incident(&self) -> bool {
        self.reported.is_alarm
    }

    fn motors(&self) -> Vec<Motor> {
        self.declare_motors()
    }

    fn read_power(&mut self, motors: &mut [MotorReading]) -> f64 {
        self.read_motors(motors)
    }

    fn stored_energy(&mut self) -> f64 {
        self.total_stored_energy()
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self.state)
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        let name = &self.name;
        let state = State::deserialize(state).map_err(|e| format!("plant `{name}`: {e}"))?;
        let (saved, here) = (state.harvest.statuses.len(), self.spec.fruit.len());
        if saved != here {
            return Err(format!(
                "the state has {saved} fruit, and `{name}` has {here}"
            ));
        }
        self.state = state;
        self.meter.invalidate();
        self.measure();
        self.reset_notices();
        Ok(())
    }
}
