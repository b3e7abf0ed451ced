//! `whole_body`: resolved-rate control of the wheels, the pitch and the arm together.

use std::array::from_fn;

use nalgebra::{Isometry3, Vector6};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use twinstep_bridge::{BridgeError, Controller, Input, Setup, Tick};
use twinstep_mechanics::displacement;
use twinstep_mobile::BasePose;
use twinstep_sim::{Nanos, OutOfRange};

use super::AgriqConfig;
use super::planner::nearest_equivalent;
use super::pose_filter::PoseFilter;
use super::rates::{max_speeds, resolve_rates};
use super::signals::{Rates, Reading, Signals};
use super::tool_path::ToolPath;

/// Maximum norm of the feedback twist, in m/s and rad/s.
const MAX_CORRECTION: f64 = 0.3;
/// Proportional gains of the arm's posture and of the articulation angle, in 1/s.
const POSTURE_GAIN: f64 = 1.0;
const STEERING_GAIN: f64 = 2.0;
/// The distance over which the base corrects a lateral error, in m.
const STEERING_LENGTH: f64 = 1.0;
/// Below this tool speed, in m/s, the tool's direction has little effect on steering.
const CREEP_SPEED: f64 = 0.05;
/// The fraction of the articulation range that steering uses.
const STEERING_RANGE: f64 = 0.85;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Settings {
    pub waypoints: ToolPath,
    /// Proportional gain on the tool's pose error, in 1/s.
    gain: f64,
    /// The λ of damped least squares, in m/s. More gives lower rates near a singularity, and a
    /// larger tracking error.
    damping: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            waypoints: ToolPath::default(),
            gain: 3.0,
            damping: 0.02,
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("gain", self.gain, 0.0, 20.0, "1/s"),
            ("damping", self.damping, 1e-4, 10.0, "m/s"),
        ])?;
        self.waypoints.check()
    }
}

pub(super) struct WholeBody {
    config: AgriqConfig<Settings>,
    period: Nanos,
    signals: Signals,
    tool_goal: Vec<Input>,
    /// The tool's offset to the left of the back module, in the arm's preferred posture.
    offset: f64,
    /// The pose filter, and the epoch that it belongs to.
    pose_filter: Option<(u64, PoseFilter)>,
}

impl WholeBody {
    pub fn new(setup: &mut Setup, config: AgriqConfig<Settings>) -> Result<Self, BridgeError> {
        let (plant, spec) = (&config.plant, &config.spec);
        let at_home = spec
            .robot
            .world_from_tool(&BasePose::default(), &spec.posture);
        Ok(Self {
            period: setup.period(),
            signals: Signals::new(setup, plant)?,
            tool_goal: setup.claim(&["x", "y", "z"].map(|a| format!("{plant}.tool_goal_{a}")))?,
            offset: at_home.translation.y,
            pose_filter: None,
            config,
        })
    }

    /// The lower and upper bound of each rate `span` after the reading. They respect the speed and
    /// acceleration limits, and let the joint stop within its range.
    fn bounds(&self, reading: &Reading, span: f64) -> [[f64; 2]; 10] {
        let (robot, limit) = (&self.config.spec.robot, &self.config.spec.acceleration);
        let max_speed = max_speeds(robot);
        from_fn(|i| {
            let (position, range, acceleration) = match i {
                0 | 1 => (0.0, None, limit.wheel),
                2 => (reading.pitch, Some(robot.panel.pitch), limit.pitch),
                _ => (reading.q[i - 3], robot.arm.range(i - 3), limit.joint),
            };
            let (now, change) = (reading.rates[i], acceleration * span);
            range.unwrap_or([f64::MIN, f64::MAX]).map(|end| {
                let gap = end - position;
                let speed = (acceleration * gap.abs()).sqrt().min(2.0 * gap.abs());
                speed
                    .min(max_speed[i])
                    .copysign(gap)
                    .clamp(now - change, now + change)
            })
        })
    }

    /// The yaw rate that keeps the back module parallel to the tool's path. The Jacobian cannot
    /// give it: the base is nonholonomic, so turning the front module moves the tool only after the
    /// base has rolled on.
    fn steer(
        &self,
        pose: &BasePose,
        speed: f64,
        goal: &Isometry3<f64>,
        twist: &Vector6<f64>,
    ) -> f64 {
        let robot = &self.config.spec.robot;
        let back_from_world = robot.world_from_back(pose).inverse();
        let lateral_error = (back_from_world * goal).translation.y - self.offset;
        let motion = back_from_world.rotation * twist.xyz();
        let bearing = libm::atan2(
            motion.y * motion.x.abs(),
            motion.x * motion.x + CREEP_SPEED * CREEP_SPEED,
        );
        let curvature = (lateral_error / STEERING_LENGTH + 2.0 * bearing) / STEERING_LENGTH;
        let (wheelbase, limit) = (
            robot.base.wheelbase,
            STEERING_RANGE * robot.base.max_articulation,
        );
        let target = libm::atan(wheelbase * curvature).clamp(-limit, limit);
        speed * libm::sin(pose.articulation) / wheelbase
            + STEERING_GAIN * (target - pose.articulation)
    }

    /// The rates of the secondary task: steering, and returning the arm to its preferred posture.
    fn preferred_rates(
        &self,
        reading: &Reading,
        pose: &BasePose,
        goal: &Isometry3<f64>,
        twist: &Vector6<f64>,
        span: f64,
    ) -> Rates {
        let spec = &self.config.spec;
        let [speed, yaw_rate] = spec
            .robot
            .front_velocity([reading.rates[0], reading.rates[1]]);
        // Steering takes at most half of the wheels' acceleration.
        let half = 0.5 * spec.acceleration.wheel * span;
        let [_, change] = spec.robot.front_velocity([-half, half]);
        let yaw_rate = self
            .steer(pose, speed, goal, twist)
            .clamp(yaw_rate - change, yaw_rate + change);
        let wheels = spec.robot.wheel_speeds([0.0, yaw_rate]);
        let home = nearest_equivalent(&spec.robot.arm, &spec.posture, &reading.q);
        from_fn(|i| match i {
            0 | 1 => wheels[i],
            2 => 0.0,
            _ => POSTURE_GAIN * (home[i - 3] - reading.q[i - 3]),
        })
    }
}

impl Controller for WholeBody {
    fn save_state(&self) -> Option<Value> {
        Some(json!(self.pose_filter.as_ref().map(|(_, filter)| filter)))
    }

    fn restore_state(&mut self, state: &Value, epoch: u64) -> Result<(), String> {
        let filter = Option::<PoseFilter>::deserialize(state).map_err(|error| error.to_string())?;
        self.pose_filter = filter.map(|filter| (epoch, filter));
        Ok(())
    }

    fn control(&mut self, tick: &mut Tick<'_>) {
        let (reading, AgriqConfig { spec, settings, .. }) = (self.signals.read(tick), &self.config);
        self.pose_filter
            .take_if(|(epoch, _)| *epoch != tick.epoch());
        let initial = || (tick.epoch(), PoseFilter::new(&spec.sensors, &reading));
        let (_, pose_filter) = self.pose_filter.get_or_insert_with(initial);
        pose_filter.predict(&reading);
        pose_filter.correct(&reading);
        let pose = pose_filter.pose;

        // The command's transport delay is assumed to equal the measurement's.
        let span = (self.period + tick.age() * 2).seconds();
        let (goal, motion) = settings.waypoints.at(tick.time() - tick.age());
        let error = displacement(&spec.robot.world_from_tool(&pose, &reading.q), &goal);
        let twist = motion + (error * settings.gain).cap_magnitude(MAX_CORRECTION);
        let rates = resolve_rates(
            &spec.robot.jacobian(&pose, &reading.q),
            &twist,
            settings.damping,
            (
                self.preferred_rates(&reading, &pose, &goal, &motion, span),
                max_speeds(&spec.robot),
            ),
            &self.bounds(&reading, span),
        );
        self.signals.command(tick, &rates);
        let (next, _) = settings
            .waypoints
            .at(tick.time() + tick.age() + self.period);
        for (&input, &value) in self.tool_goal.iter().zip(&next.translation.vector) {
            tick.set(input, value);
        }
    }
}
