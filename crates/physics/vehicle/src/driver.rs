//! The built-in driver model. It tracks a speed, and follows the road or a steering script.

use serde::{Deserialize, Serialize};
use twinstep_sim::Nanos;
use twinstep_sim::OutOfRange;
use twinstep_sim::numerics::minimum_jerk;

use crate::GRAVITY;
use crate::chassis::{Actuators, Chassis};
use crate::road::{Road, check_order};

/// The maximum speed in either direction, in m/s.
const MAX_SPEED: f64 = 60.0;
/// The time constant of the speed controller, in s.
const SPEED_TIME_CONSTANT: f64 = 0.5;
/// The deceleration before a bend, in m/s².
const BEND_DECELERATION: f64 = 2.0;
/// Below this speed in m/s the truck counts as stationary.
const STANDSTILL_SPEED: f64 = 0.2;
/// The brake pedal's position at a standstill.
const PARKING_BRAKE: f64 = 0.8;
/// The look-ahead time of the curvature feedforward, in s.
const CURVATURE_LOOK_AHEAD: f64 = 0.15;

/// External commands. The driver model controls each one that is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Controls {
    /// The mean angle of the front wheels, in rad. Positive turns left.
    pub steer: Option<f64>,
    /// From −1 to 1; negative drives backwards. While it is not zero the driver does not brake.
    pub throttle: Option<f64>,
    /// From 0 to 1. While it is above zero the driver releases the throttle.
    pub brake: Option<f64>,
    /// The speed for the driver to hold, in m/s.
    pub speed: Option<f64>,
}

/// The driver's speed profile and path. By default the truck is stationary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DriverSpec {
    /// The initial speed, in m/s. Negative is backwards.
    pub speed: f64,
    /// Pairs of time and target speed, interpolated linearly.
    pub speeds: Vec<(Nanos, f64)>,
    /// When the driver releases both pedals.
    pub coast: Option<Nanos>,
    /// The maximum lateral acceleration in bends, in m/s². The driver slows down to stay within it.
    pub cornering: f64,
    /// Pairs of distance along the road and offset to the left of its centre line, interpolated
    /// with minimum-jerk quintics.
    pub lanes: Vec<(f64, f64)>,
    /// The preview time, in s. A shorter one tracks the path more tightly.
    pub preview: f64,
    /// Pairs of time and steering angle, interpolated linearly. From the first time on, the driver
    /// no longer follows the road.
    pub steering: Vec<(Nanos, f64)>,
}

impl Default for DriverSpec {
    fn default() -> Self {
        Self {
            speed: 0.0,
            speeds: Vec::new(),
            coast: None,
            cornering: 4.0,
            lanes: Vec::new(),
            preview: 0.7,
            steering: Vec::new(),
        }
    }
}

impl DriverSpec {
    pub(crate) fn check(&self, max_steer: f64) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("driver.speed", self.speed, -MAX_SPEED, MAX_SPEED, "m/s"),
            ("driver.cornering", self.cornering, 0.1, 100.0, "m/s²"),
            ("driver.preview", self.preview, 0.2, 5.0, "s"),
        ])?;
        for (key, points, max, unit) in [
            ("driver.speeds", in_seconds(&self.speeds), MAX_SPEED, "m/s"),
            ("driver.lanes", self.lanes.clone(), 100.0, "m"),
            (
                "driver.steering",
                in_seconds(&self.steering),
                max_steer,
                "rad",
            ),
        ] {
            check_order(key, points.iter().map(|point| point.0))?;
            for (index, (_, value)) in points.into_iter().enumerate() {
                OutOfRange::check([(&*format!("{key}.{index}"), value, -max, max, unit)])?;
            }
        }
        Ok(())
    }
}

fn in_seconds(script: &[(Nanos, f64)]) -> Vec<(f64, f64)> {
    let points = script.iter();
    points
        .map(|&(time, value)| (time.seconds(), value))
        .collect()
}

/// The interval that contains `at`: the value at its start, the change over it, its length, and
/// the fraction covered. Beyond the ends the value is constant.
fn interval(points: &[(f64, f64)], at: f64) -> [f64; 4] {
    let next = points.partition_point(|point| point.0 <= at);
    match (next.checked_sub(1).map(|i| points[i]), points.get(next)) {
        (Some(from), Some(to)) => {
            let length = to.0 - from.0;
            [from.1, to.1 - from.1, length, (at - from.0) / length]
        }
        (Some((_, value)), None) | (None, Some(&(_, value))) => [value, 0.0, 1.0, 0.0],
        (None, None) => [0.0, 0.0, 1.0, 0.0],
    }
}

fn linear(points: &[(f64, f64)], at: f64) -> f64 {
    let [from, change, _, fraction] = interval(points, at);
    from + change * fraction
}

/// The driver's observations.
pub(crate) struct Observation {
    /// In s; negative before the start.
    pub time: f64,
    pub speed: f64,
    pub distance: f64,
    pub offset: f64,
    pub offset_rate: f64,
    /// The sines of the grade and the bank.
    pub slopes: [f64; 2],
}

#[derive(Debug)]
pub(crate) struct Driver {
    spec: DriverSpec,
    speeds: Vec<(f64, f64)>,
    steering: Vec<(f64, f64)>,
    /// For each metre of road, the maximum speed from which the driver can slow down for every bend
    /// ahead.
    speed_limits: Vec<f64>,
}

impl Driver {
    pub fn new(spec: &DriverSpec, road: &Road) -> Self {
        let mut square = MAX_SPEED * MAX_SPEED;
        let limits = road.curvatures().rev().map(|curvature| {
            square = (square + 2.0 * BEND_DECELERATION).min(spec.cornering / curvature.abs());
            square.sqrt()
        });
        let mut speed_limits: Vec<_> = limits.collect();
        speed_limits.reverse();
        // The straight before the start is infinitely long, so it cannot take the first bend's
        // limit.
        speed_limits[0] = MAX_SPEED;
        Self {
            speeds: [vec![(0.0, spec.speed)], in_seconds(&spec.speeds)].concat(),
            steering: in_seconds(&spec.steering),
            speed_limits,
            spec: spec.clone(),
        }
    }

    /// The offset of the path from the centre line, and its first two derivatives with respect to
    /// distance.
    pub fn lane(&self, distance: f64) -> [f64; 3] {
        let [from, change, length, t] = interval(&self.spec.lanes, distance);
        let [offset, slope, curvature] = minimum_jerk(change, length, t);
        [from + offset, slope, curvature]
    }

    /// The steering and pedal commands.
    pub fn act(
        &self,
        chassis: &Chassis,
        road: &Road,
        observation: &Observation,
        controls: &Controls,
    ) -> Actuators {
        let (throttle, brake) = self.pedals(chassis, road, observation, controls.speed);
        let unless = |other: Option<f64>, own| match other {
            Some(pedal) if pedal != 0.0 => 0.0,
            _ => own,
        };
        let given_brake = controls.brake.map(|brake| brake.max(0.0));
        let steer = controls.steer;
        let steer = steer.unwrap_or_else(|| self.steer(chassis, road, observation));
        let throttle = controls.throttle.unwrap_or(unless(given_brake, throttle));
        let brake = given_brake.unwrap_or(unless(controls.throttle, brake));
        let max = chassis.vehicle.max_steer;
        Actuators {
            steer: steer.clamp(-max, max),
            throttle: throttle.clamp(-1.0, 1.0),
            brake: brake.min(1.0),
        }
    }

    /// The throttle and the brake.
    fn pedals(
        &self,
        chassis: &Chassis,
        road: &Road,
        observation: &Observation,
        given: Option<f64>,
    ) -> (f64, f64) {
        let is_coasting = |from: Nanos| observation.time >= from.seconds();
        if given.is_none() && self.spec.coast.is_some_and(is_coasting) {
            return (0.0, 0.0);
        }
        // Looking ahead in the speed profile compensates for the controller's lag.
        let ahead = if observation.time < 0.0 {
            0.0
        } else {
            SPEED_TIME_CONSTANT
        };
        let limit = |distance| self.speed_limits[road.index(distance)].min(MAX_SPEED);
        let limit = limit(observation.distance)
            .min(limit(observation.distance + observation.speed * ahead));
        let target = given.unwrap_or_else(|| linear(&self.speeds, observation.time + ahead));
        let target = target.clamp(-limit, limit);
        let is_stationary = observation.speed.abs() < STANDSTILL_SPEED;
        if target == 0.0 && is_stationary {
            return (0.0, PARKING_BRAKE);
        }
        let vehicle = &chassis.vehicle;
        let acceleration = (target - observation.speed) / SPEED_TIME_CONSTANT
            + chassis.resistance(observation.speed) / vehicle.mass()
            + GRAVITY * observation.slopes[0];
        if acceleration * observation.speed < 0.0 && !is_stationary {
            (0.0, acceleration.abs() / vehicle.max_deceleration)
        } else {
            (acceleration / vehicle.max_acceleration, 0.0)
        }
    }

    /// Curvature feedforward, plus well-damped feedback that returns to the path within the preview
    /// distance.
    fn steer(&self, chassis: &Chassis, road: &Road, observation: &Observation) -> f64 {
        let script = &self.steering;
        if script
            .first()
            .is_some_and(|first| observation.time >= first.0)
        {
            return linear(script, observation.time);
        }
        let (vehicle, speed) = (&chassis.vehicle, observation.speed);
        let ahead = observation.distance + speed * CURVATURE_LOOK_AHEAD;
        let [offset, slope, _] = self.lane(observation.distance);
        let drift = (observation.offset_rate - slope * speed) / speed.abs().max(1.0);
        // In reverse the truck's centre first moves the wrong way, so a short look-ahead
        // oscillates.
        let wheelbases = if speed < -1.0 { 2.2 } else { 1.3 };
        let look_ahead = (self.spec.preview * speed.abs()).max(wheelbases * vehicle.wheelbase());
        let curvature = road.curvature(ahead) + self.lane(ahead)[2]
            - ((observation.offset - offset) / look_ahead + 1.8 * drift) / look_ahead;
        let side_force = curvature * speed * speed + GRAVITY * observation.slopes[1];
        // In reverse the tyres slip the other way.
        let slip = vehicle.understeer_gradient() * side_force * speed.clamp(-1.0, 1.0);
        vehicle.wheelbase() * curvature + slip
    }
}
