//! Detects wrong units and signs by cross-checking the signals of a log.
//!
//! Each sample with a large enough signal casts a vote, so that a few outliers have no effect.

use std::ops::Range;

use twinstep_rollover::Mounting;
use twinstep_vehicle::{GRAVITY, Vehicle};

use super::Event;

/// A problem is reported only with this many votes, and this fraction of all votes cast.
const MIN_VOTES: u64 = 10;
const MAJORITY: f64 = 0.7;
/// A signal this many times larger than expected is taken to be in degrees (a factor of 57).
const DEGREES: f64 = 12.0;
/// A signal this many times smaller than expected is taken to be in g (a factor of 9.81).
const IN_G: Range<f64> = 5.0..20.0;
/// Slower samples, in m/s, do not vote, so that an overturned vehicle is not taken for a unit
/// error.
const MIN_SPEED: f64 = 0.5;
/// Maximum time step, in s, for estimating the roll rate by finite differences.
const MAX_STEP: f64 = 0.25;

const IN_RADIANS: &str =
    "give it in radians, or put the unit in the column's name, as in `roll (deg)`";
const AXES: &str = "x is forward, y left and z up: a left turn makes steering, yaw rate, lateral \
                    acceleration and roll positive";

/// Message and help for each check, in priority order: one wrong signal also fails later checks.
const PROBLEMS: [(&str, &str); 12] = [
    (
        "the IMU measures cornering along its x axis: it seems to be rotated about z",
        "give its pose with --mounting, as in 0,0,0,0,0,1.5708 if its x points left",
    ),
    (
        "the yaw rate is far too large for the lateral acceleration: it seems to be in degrees",
        IN_RADIANS,
    ),
    (
        "speed × yaw rate is several times the lateral acceleration",
        "give m/s and m/s², or put the units in the columns' names, as in `speed (km/h)`",
    ),
    (
        "the bank is too steep to drive on: it seems to be in degrees",
        IN_RADIANS,
    ),
    (
        "the roll is about ten times too large for the lateral acceleration, which seems to be in g",
        "give it in m/s², or put the unit in the column's name, as in `lateral_acceleration (g)`",
    ),
    (
        "the roll is far too large for the lateral acceleration: it seems to be in degrees, or to include the road's bank",
        IN_RADIANS,
    ),
    (
        "the roll is far too small for the lateral acceleration: its sensor seems to be dead",
        "check the vehicle's `roll_stiffness`, or leave out `roll` and `roll_rate`",
    ),
    (
        "the roll rate is far too large: it seems to be in degrees",
        IN_RADIANS,
    ),
    (
        "the steering angle is far too large for the yaw rate: it seems to be in degrees, or that of the steering wheel",
        "give the mean angle of the road wheels in radians, or leave it out",
    ),
    (
        "the lateral acceleration and the yaw rate have opposite signs",
        AXES,
    ),
    (
        "the roll and the lateral acceleration have opposite signs",
        AXES,
    ),
    (
        "the steering angle and the yaw rate have opposite signs",
        AXES,
    ),
];

pub(super) struct UnitCheck {
    mounting: Mounting,
    wheelbase: f64,
    /// Steady-state lateral acceleration per radian of roll.
    per_roll: f64,
    /// Latest speed and steering angle, or NaN, which casts no vote.
    speed: f64,
    steer: f64,
    /// The time and the roll of the last sample.
    last: [f64; 2],
    /// For each problem, the votes against and for it.
    votes: [[u64; 2]; PROBLEMS.len()],
}

/// Whether `value` is over `times` as large as `expected`, if either is over `floor`.
fn is_too_large(value: f64, expected: f64, times: f64, floor: f64) -> Option<bool> {
    let is_conclusive = (value + expected).is_finite() && value.abs().max(expected.abs()) > floor;
    is_conclusive.then(|| value.abs() > times * expected.abs())
}

/// Whether a logged acceleration is about 9.81 times too small, if either is over 1 m/s².
fn is_in_g(expected: f64, logged: f64) -> Option<bool> {
    is_too_large(expected, logged, 1.0, 1.0).map(|_| IN_G.contains(&(expected / logged)))
}

/// Whether the two have opposite signs, if both are over `floor`.
fn is_opposed(value: f64, expected: f64, floor: f64) -> Option<bool> {
    (value.abs() > floor && expected.abs() > floor).then_some(value * expected < 0.0)
}

impl UnitCheck {
    pub fn new(vehicle: &Vehicle, mounting: Mounting) -> Self {
        let arm = vehicle.sprung_mass * vehicle.sprung_height_above_roll_centre;
        Self {
            mounting,
            wheelbase: vehicle.wheelbase(),
            per_roll: vehicle.roll_stiffness / arm - GRAVITY,
            speed: f64::NAN,
            steer: f64::NAN,
            last: [f64::NAN; 2],
            votes: Default::default(),
        }
    }

    pub fn add(&mut self, time: f64, event: &Event) {
        let unknown = f64::NAN;
        let ([lateral, bank, roll, roll_rate, yaw_rate], forward) = match *event {
            Event::Speed(speed) => return self.speed = speed,
            Event::Steer(steer) => return self.steer = steer,
            Event::TrueLtr(_) => return,
            Event::Imu(imu) => {
                let imu = self.mounting.in_body_axes(&imu);
                let [roll_rate, _, yaw_rate] = imu.angular_velocity;
                (
                    [imu.acceleration[1], 0.0, unknown, roll_rate, yaw_rate],
                    Some(imu.acceleration[0]),
                )
            }
            Event::Measured(m) => {
                let [roll, rate, yaw] =
                    [m.roll, m.roll_rate, m.yaw_rate].map(|v| v.unwrap_or(unknown));
                ([m.lateral_acceleration, m.bank, roll, rate, yaw], None)
            }
        };
        let [last_time, last_roll] = std::mem::replace(&mut self.last, [time, roll]);
        if self.speed.abs() < MIN_SPEED {
            return;
        }
        let (centripetal, specific_force) = (self.speed * yaw_rate, lateral + GRAVITY * bank.sin());
        let kinematic_yaw_rate = self.speed * self.steer / self.wheelbase;
        // A bank can hide a turn from an accelerometer, up to this many m/s².
        let hidden = if forward.is_some() { 3.0 } else { 0.0 };
        let step = Some(time - last_time).filter(|&step| step < MAX_STEP);
        let rolling = (roll - last_roll) / step.unwrap_or(unknown);
        let is_rotated = |forward: f64| {
            (0.6..1.5).contains(&(forward / centripetal).abs())
                && 2.5 * lateral.abs() < centripetal.abs()
        };
        let results = [
            forward.filter(|_| centripetal.abs() > 2.0).map(is_rotated),
            is_too_large(centripetal, lateral, 20.0, 2.0 + hidden),
            is_too_large(centripetal, lateral, 2.5, 2.0 + hidden),
            is_too_large(bank, 0.9, 1.0, 0.0).filter(|_| bank.abs() > 0.02),
            is_in_g(roll * self.per_roll, specific_force),
            is_too_large(roll * self.per_roll, specific_force, DEGREES, 4.0),
            is_too_large(specific_force, roll * self.per_roll, 8.0, 2.0),
            match roll.is_nan() {
                true => is_too_large(roll_rate, 1.5, 1.0, 0.0).filter(|_| roll_rate.abs() > 0.1),
                false => is_too_large(roll_rate, rolling, DEGREES, 0.1),
            },
            is_too_large(kinematic_yaw_rate, yaw_rate, 8.0, 0.15),
            is_opposed(centripetal, lateral, 1.0 + hidden / 2.0),
            is_opposed(roll * self.per_roll, specific_force, 1.0),
            is_opposed(kinematic_yaw_rate, yaw_rate, 0.05),
        ];
        for (votes, result) in self.votes.iter_mut().zip(results) {
            if let Some(is_wrong) = result {
                votes[usize::from(is_wrong)] += 1;
            }
        }
    }

    /// The first problem detected, as a message and its help.
    pub fn problem(&self) -> Option<(&'static str, &'static str)> {
        let has_majority = |&[right, wrong]: &[u64; 2]| {
            wrong >= MIN_VOTES && wrong as f64 > MAJORITY * (right + wrong) as f64
        };
        self.votes
            .iter()
            .position(has_majority)
            .map(|problem| PROBLEMS[problem])
    }
}
