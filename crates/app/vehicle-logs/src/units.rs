//! Catches signals in the wrong units or with the wrong sign, by holding each against the others.
//!
//! Each sample that is large enough to tell votes, so a few spikes decide nothing.

use twinstep_rollover::Mounting;
use twinstep_vehicle::{GRAVITY, Vehicle};

use super::Event;

/// A fault needs this many votes, and this share of those cast.
const LEAST_VOTES: u64 = 10;
const MAJORITY: f64 = 0.7;
/// A signal this many times larger than it should be is in degrees, which make it 57 times larger.
const DEGREES: f64 = 12.0;
/// Slower samples, in m/s, do not vote: a vehicle on its side is not a matter of units.
const LEAST_SPEED: f64 = 0.5;
/// Over a longer step, in seconds, the change of roll says nothing of its rate.
const LONGEST_STEP: f64 = 0.25;

const IN_RADIANS: &str =
    "give it in radians, or put the unit in the column's name, as in `roll (deg)`";
const AXES: &str = "x is forward, y left and z up: a left turn makes steering, yaw rate, lateral \
                    acceleration and roll positive";

/// In the order of blame, since one wrong signal upsets the checks after its own.
const FAULTS: [(&str, &str); 11] = [
    (
        "the IMU feels the turns along its x axis: it seems to be turned about z",
        "say how it is mounted with --mounting, as in 0,0,0,0,0,1.5708 if its x points left",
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
    /// The lateral acceleration that holds the body at a radian of roll.
    per_roll: f64,
    /// The latest, or NaN, which never votes.
    speed: f64,
    steer: f64,
    /// The time and the roll of the last sample.
    last: [f64; 2],
    /// For each fault, the votes against and for it.
    votes: [[u64; 2]; FAULTS.len()],
}

/// Whether `value` is over `times` as large as `expected`, if either is over `floor`.
fn is_too_large(value: f64, expected: f64, times: f64, floor: f64) -> Option<bool> {
    let can_tell = (value + expected).is_finite() && value.abs().max(expected.abs()) > floor;
    can_tell.then(|| value.abs() > times * expected.abs())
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

    pub fn take(&mut self, time: f64, event: &Event) {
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
        if self.speed.abs() < LEAST_SPEED {
            return;
        }
        let (turning, felt) = (self.speed * yaw_rate, lateral + GRAVITY * bank.sin());
        let steered = self.speed * self.steer / self.wheelbase;
        // A bank can hide a turn from an accelerometer, up to this many m/s².
        let hidden = if forward.is_some() { 3.0 } else { 0.0 };
        let step = Some(time - last_time).filter(|&step| step < LONGEST_STEP);
        let rolling = (roll - last_roll) / step.unwrap_or(unknown);
        let is_turned = |forward: f64| {
            (0.6..1.5).contains(&(forward / turning).abs()) && 2.5 * lateral.abs() < turning.abs()
        };
        let verdicts = [
            forward.filter(|_| turning.abs() > 2.0).map(is_turned),
            is_too_large(turning, lateral, 20.0, 2.0 + hidden),
            is_too_large(turning, lateral, 2.5, 2.0 + hidden),
            is_too_large(bank, 0.9, 1.0, 0.0).filter(|_| bank.abs() > 0.02),
            is_too_large(roll * self.per_roll, felt, DEGREES, 4.0),
            is_too_large(felt, roll * self.per_roll, 8.0, 2.0),
            match roll.is_nan() {
                true => is_too_large(roll_rate, 1.5, 1.0, 0.0).filter(|_| roll_rate.abs() > 0.1),
                false => is_too_large(roll_rate, rolling, DEGREES, 0.1),
            },
            is_too_large(steered, yaw_rate, 8.0, 0.15),
            is_opposed(turning, lateral, 1.0 + hidden / 2.0),
            is_opposed(roll * self.per_roll, felt, 1.0),
            is_opposed(steered, yaw_rate, 0.05),
        ];
        for (votes, verdict) in self.votes.iter_mut().zip(verdicts) {
            if let Some(is_wrong) = verdict {
                votes[usize::from(is_wrong)] += 1;
            }
        }
    }

    /// What seems to be wrong, and how to mend it.
    pub fn verdict(&self) -> Option<(&'static str, &'static str)> {
        let is_carried = |&[right, wrong]: &[u64; 2]| {
            wrong >= LEAST_VOTES && wrong as f64 > MAJORITY * (right + wrong) as f64
        };
        self.votes
            .iter()
            .position(is_carried)
            .map(|fault| FAULTS[fault])
    }
}
