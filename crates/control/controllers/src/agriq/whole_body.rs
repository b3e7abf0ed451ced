//! `whole_body`: resolved rates of the wheels, the pitch and the arm together.

use std::array::from_fn;

use nalgebra::{Isometry3, Vector6};
use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Controller, Input, Setup, Tick};
use twinstep_mobile::BasePose;
use twinstep_sim::{Nanos, OutOfRange};

use super::Brief;
use super::estimate::Estimate;
use super::planner::unwound;
use super::rates::{resolve, top_speeds};
use super::tool_path::{ToolPath, displacement};
use super::wiring::{Rates, Reading, Wiring};

/// The most that feedback adds to the tool's speed, in m/s, and to its rate of turn, in rad/s.
const MOST_CORRECTION: f64 = 0.3;
/// The rates at which the arm returns to its posture and the articulation to its aim, in 1/s.
const POSTURE_GAIN: f64 = 1.0;
const STEERING_GAIN: f64 = 2.0;
/// The distance over which the base makes up for lying to one side of its place, in m.
const STEERING_LENGTH: f64 = 1.0;
/// Below this speed of the tool, in m/s, its direction means little to the base.
const CRAWL: f64 = 0.05;
/// The share of the articulation's range that steering uses.
const STEERING_RANGE: f64 = 0.85;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Settings {
    pub waypoints: ToolPath,
    /// The rate at which an error of the tool dies away, in 1/s.
    gain: f64,
    /// The λ of the damped least squares, in m/s. More is calmer near a singularity, and less exact.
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
    brief: Brief<Settings>,
    period: Nanos,
    wiring: Wiring,
    tool_goal: Vec<Input>,
    /// How far the tool is to the left of the back module, in the posture that the arm keeps to.
    offset: f64,
    /// With the epoch that it belongs to.
    estimate: Option<(u64, Estimate)>,
}

impl WholeBody {
    pub fn new(setup: &mut Setup, brief: Brief<Settings>) -> Result<Self, BridgeError> {
        let (plant, spec) = (&brief.plant, &brief.spec);
        let at_home = spec
            .robot
            .world_from_tool(&BasePose::default(), &spec.posture);
        Ok(Self {
            period: setup.period(),
            wiring: Wiring::new(setup, plant)?,
            tool_goal: setup.claim(&["x", "y", "z"].map(|a| format!("{plant}.tool_goal_{a}")))?,
            offset: at_home.translation.y,
            estimate: None,
            brief,
        })
    }

    /// The least and the most that each rate may be `span` after it was read, so that it keeps to its speed
    /// and acceleration and can stop within its range.
    fn bounds(&self, reading: &Reading, span: f64) -> [[f64; 2]; 10] {
        let (robot, most) = (&self.brief.spec.robot, &self.brief.spec.acceleration);
        let top = top_speeds(robot);
        from_fn(|i| {
            let (position, range, acceleration) = match i {
                0 | 1 => (0.0, None, most.wheel),
                2 => (reading.pitch, Some(robot.panel.pitch), most.pitch),
                _ => (reading.q[i - 3], robot.arm.range(i - 3), most.joint),
            };
            let (now, change) = (reading.rates[i], acceleration * span);
            range.unwrap_or([f64::MIN, f64::MAX]).map(|end| {
                let gap = end - position;
                let speed = (acceleration * gap.abs()).sqrt().min(2.0 * gap.abs());
                speed
                    .min(top[i])
                    .copysign(gap)
                    .clamp(now - change, now + change)
            })
        })
    }

    /// The yaw rate that steers the back module along beside the tool's path. The Jacobian cannot
    /// say: turning the front module does not move the tool until the base has rolled on.
    fn steer(
        &self,
        pose: &BasePose,
        speed: f64,
        goal: &Isometry3<f64>,
        twist: &Vector6<f64>,
    ) -> f64 {
        let robot = &self.brief.spec.robot;
        let back_from_world = robot.world_from_back(pose).inverse();
        let aside = (back_from_world * goal).translation.y - self.offset;
        let motion = back_from_world.rotation * twist.xyz();
        let bearing = libm::atan2(
            motion.y * motion.x.abs(),
            motion.x * motion.x + CRAWL * CRAWL,
        );
        let curvature = (aside / STEERING_LENGTH + 2.0 * bearing) / STEERING_LENGTH;
        let (wheelbase, most) = (
            robot.base.wheelbase,
            STEERING_RANGE * robot.base.max_articulation,
        );
        let aim = libm::atan(wheelbase * curvature).clamp(-most, most);
        speed * libm::sin(pose.articulation) / wheelbase + STEERING_GAIN * (aim - pose.articulation)
    }

    /// What each drive would do if the tool did not need it.
    fn wishes(
        &self,
        reading: &Reading,
        pose: &BasePose,
        goal: &Isometry3<f64>,
        twist: &Vector6<f64>,
        span: f64,
    ) -> Rates {
        let spec = &self.brief.spec;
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
        let home = unwound(&spec.robot.arm, &spec.posture, &reading.q);
        from_fn(|i| match i {
            0 | 1 => wheels[i],
            2 => 0.0,
            _ => POSTURE_GAIN * (home[i - 3] - reading.q[i - 3]),
        })
    }
}

impl Controller for WholeBody {
    fn control(&mut self, tick: &mut Tick<'_>) {
        let (reading, Brief { spec, settings, .. }) = (self.wiring.read(tick), &self.brief);
        self.estimate.take_if(|(epoch, _)| *epoch != tick.epoch());
        let afresh = || (tick.epoch(), Estimate::new(&spec.sensors, &reading));
        let (_, estimate) = self.estimate.get_or_insert_with(afresh);
        estimate.predict(&reading);
        estimate.correct(&reading);
        let pose = estimate.pose;

        // Behind a link, the command takes as long to arrive as the reading did.
        let span = (self.period + tick.age() * 2).seconds();
        let (goal, motion) = settings.waypoints.at(tick.time() - tick.age());
        let error = displacement(&spec.robot.world_from_tool(&pose, &reading.q), &goal);
        let twist = motion + (error * settings.gain).cap_magnitude(MOST_CORRECTION);
        let rates = resolve(
            &spec.robot.jacobian(&pose, &reading.q),
            &twist,
            settings.damping,
            (
                self.wishes(&reading, &pose, &goal, &motion, span),
                top_speeds(&spec.robot),
            ),
            &self.bounds(&reading, span),
        );
        self.wiring.command(tick, &rates);
        let (next, _) = settings
            .waypoints
            .at(tick.time() + tick.age() + self.period);
        for (&input, &value) in self.tool_goal.iter().zip(&next.translation.vector) {
            tick.set(input, value);
        }
    }
}
