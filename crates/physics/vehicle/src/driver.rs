//! The built-in driver, who holds a speed and follows the road or a steering script.

use serde::{Deserialize, Serialize};
use twinstep_sim::Nanos;
use twinstep_sim::OutOfRange;

use crate::GRAVITY;
use crate::chassis::{Actuators, Chassis};
use crate::road::{Road, check_order};

/// Forwards or backwards, in m/s.
const TOP_SPEED: f64 = 60.0;
/// In which an error of speed would be made good, in s.
const SPEED_TIME: f64 = 0.5;
/// With which the driver slows before a bend, in m/s².
const BRAKING: f64 = 2.0;
/// Below this speed in m/s the truck counts as standing.
const CRAWL: f64 = 0.2;
/// Where the brake pedal is held to stand still.
const PARKING: f64 = 0.8;
/// How long before a bend the driver steers for it, in s.
const ANTICIPATION: f64 = 0.15;

/// Commands from outside. The driver looks after each one that is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Controls {
    /// The mean angle of the front wheels, in rad. Positive turns left.
    pub steer: Option<f64>,
    /// From −1 to 1; negative drives backwards. While it is not zero the driver does not brake.
    pub throttle: Option<f64>,
    /// From 0 to 1. While it is above zero the driver lifts off the throttle.
    pub brake: Option<f64>,
    /// The speed for the driver to hold, in m/s.
    pub speed: Option<f64>,
}

/// What the driver sets out to do. By default the truck stands still.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DriverSpec {
    /// At the start, in m/s. Negative is backwards.
    pub speed: f64,
    /// Times and the speeds to have by then, joined by straight lines.
    pub speeds: Vec<(Nanos, f64)>,
    /// When the driver lets go of both pedals.
    pub coast: Option<Nanos>,
    /// The lateral acceleration in m/s² to which the driver slows for the road's bends.
    pub cornering: f64,
    /// Distances along the road, and how far left of its centre to be there, joined smoothly.
    pub lanes: Vec<(f64, f64)>,
    /// How far ahead the driver looks, in s. Less follows the path more tightly.
    pub preview: f64,
    /// Times and steering angles, joined by straight lines. From the first on, the driver no
    /// longer follows the road.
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
            ("driver.speed", self.speed, -TOP_SPEED, TOP_SPEED, "m/s"),
            ("driver.cornering", self.cornering, 0.1, 100.0, "m/s²"),
            ("driver.preview", self.preview, 0.2, 5.0, "s"),
        ])?;
        for (key, points, most, unit) in [
            ("driver.speeds", in_seconds(&self.speeds), TOP_SPEED, "m/s"),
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
                OutOfRange::check([(&*format!("{key}.{index}"), value, -most, most, unit)])?;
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

/// The points on either side of `place`: the value at the first, the change to the second, their
/// distance apart, and the part of it that is covered. Beyond the ends nothing changes.
fn span(points: &[(f64, f64)], place: f64) -> [f64; 4] {
    let next = points.partition_point(|point| point.0 <= place);
    match (next.checked_sub(1).map(|i| points[i]), points.get(next)) {
        (Some(from), Some(to)) => {
            let length = to.0 - from.0;
            [from.1, to.1 - from.1, length, (place - from.0) / length]
        }
        (Some((_, value)), None) | (None, Some(&(_, value))) => [value, 0.0, 1.0, 0.0],
        (None, None) => [0.0, 0.0, 1.0, 0.0],
    }
}

fn linear(points: &[(f64, f64)], place: f64) -> f64 {
    let [from, change, _, part] = span(points, place);
    from + change * part
}

/// What the driver can tell.
pub(crate) struct View {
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
    /// For each metre of road, the speed from which every bend ahead can still be taken.
    speed_limits: Vec<f64>,
}

impl Driver {
    pub fn new(spec: &DriverSpec, road: &Road) -> Self {
        let mut square = TOP_SPEED * TOP_SPEED;
        let limits = road.curvatures().rev().map(|curvature| {
            square = (square + 2.0 * BRAKING).min(spec.cornering / curvature.abs());
            square.sqrt()
        });
        let mut speed_limits: Vec<_> = limits.collect();
        speed_limits.reverse();
        // The straight before the start has no end, so it cannot take the first bend's limit.
        speed_limits[0] = TOP_SPEED;
        Self {
            speeds: [vec![(0.0, spec.speed)], in_seconds(&spec.speeds)].concat(),
            steering: in_seconds(&spec.steering),
            speed_limits,
            spec: spec.clone(),
        }
    }

    /// The offset of the path from the centre line, and its first two derivatives by distance.
    pub fn lane(&self, distance: f64) -> [f64; 3] {
        let [from, change, length, t] = span(&self.spec.lanes, distance);
        [
            from + change * t * t * t * (10.0 + t * (6.0 * t - 15.0)),
            change / length * 30.0 * t * t * (1.0 - t) * (1.0 - t),
            change / (length * length) * 60.0 * t * (1.0 - t) * (1.0 - 2.0 * t),
        ]
    }

    /// Where the steering and the pedals are to go.
    pub fn act(
        &self,
        chassis: &Chassis,
        road: &Road,
        view: &View,
        controls: &Controls,
    ) -> Actuators {
        let (throttle, brake) = self.pedals(chassis, road, view, controls.speed);
        let unless = |other: Option<f64>, own| match other {
            Some(pedal) if pedal != 0.0 => 0.0,
            _ => own,
        };
        let given_brake = controls.brake.map(|brake| brake.max(0.0));
        let steer = controls.steer;
        let steer = steer.unwrap_or_else(|| self.steer(chassis, road, view));
        let throttle = controls.throttle.unwrap_or(unless(given_brake, throttle));
        let brake = given_brake.unwrap_or(unless(controls.throttle, brake));
        let most = chassis.vehicle.max_steer;
        Actuators {
            steer: steer.clamp(-most, most),
            throttle: throttle.clamp(-1.0, 1.0),
            brake: brake.min(1.0),
        }
    }

    /// The throttle and the brake.
    fn pedals(
        &self,
        chassis: &Chassis,
        road: &Road,
        view: &View,
        given: Option<f64>,
    ) -> (f64, f64) {
        let has_let_go = |from: Nanos| view.time >= from.seconds();
        if given.is_none() && self.spec.coast.is_some_and(has_let_go) {
            return (0.0, 0.0);
        }
        // Aiming at the speed that is due a little later makes up for the lag.
        let ahead = if view.time < 0.0 { 0.0 } else { SPEED_TIME };
        let limit = |distance| self.speed_limits[road.index(distance)].min(TOP_SPEED);
        let limit = limit(view.distance).min(limit(view.distance + view.speed * ahead));
        let target = given.unwrap_or_else(|| linear(&self.speeds, view.time + ahead));
        let target = target.clamp(-limit, limit);
        let is_standing = view.speed.abs() < CRAWL;
        if target == 0.0 && is_standing {
            return (0.0, PARKING);
        }
        let vehicle = &chassis.vehicle;
        let push = (target - view.speed) / SPEED_TIME
            + chassis.resistance(view.speed) / vehicle.mass()
            + GRAVITY * view.slopes[0];
        if push * view.speed < 0.0 && !is_standing {
            (0.0, push.abs() / vehicle.max_deceleration)
        } else {
            (push / vehicle.max_acceleration, 0.0)
        }
    }

    /// Steers for the path's curvature, and for a well-damped return to it within the preview.
    fn steer(&self, chassis: &Chassis, road: &Road, view: &View) -> f64 {
        let script = &self.steering;
        if script.first().is_some_and(|first| view.time >= first.0) {
            return linear(script, view.time);
        }
        let (vehicle, speed) = (&chassis.vehicle, view.speed);
        let ahead = view.distance + speed * ANTICIPATION;
        let [offset, slope, _] = self.lane(view.distance);
        let drift = (view.offset_rate - slope * speed) / speed.abs().max(1.0);
        // In reverse the middle of the truck first swings the wrong way, and a short reach weaves.
        let wheelbases = if speed < -1.0 { 2.2 } else { 1.3 };
        let reach = (self.spec.preview * speed.abs()).max(wheelbases * vehicle.wheelbase());
        let curvature = road.curvature(ahead) + self.lane(ahead)[2]
            - ((view.offset - offset) / reach + 1.8 * drift) / reach;
        let side_force = curvature * speed * speed + GRAVITY * view.slopes[1];
        // In reverse the tyres slip the other way.
        let slip = vehicle.understeer_gradient() * side_force * speed.clamp(-1.0, 1.0);
        vehicle.wheelbase() * curvature + slip
    }
}
