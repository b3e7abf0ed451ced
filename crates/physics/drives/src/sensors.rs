//! The two encoders and the current sensor.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Mask, Maybe, Real, lanewise};

use crate::flush;
use twinstep_sim::Bound;

/// The sensors of a joint. A zero turns the quantisation or the noise off.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SensorSpec {
    /// Counts of the motor's encoder, per motor turn.
    pub motor_ticks: u32,
    /// Counts of the output's absolute encoder, per output turn.
    pub output_ticks: u32,
    /// The resolution of the current sensor, in A.
    pub current_step: f64,
    /// The standard deviation of each current reading, in A.
    pub current_noise: f64,
    /// The time constant that smooths the speed derived from the motor's encoder, in s.
    pub velocity_filter: f64,
}

/// The latest readings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Readings {
    /// The position from the output's encoder, in rad.
    pub position: f64,
    /// How long ago that encoder last gave a reading, in s.
    pub position_age: f64,
    /// The position from the motor's encoder, divided by the gear ratio, in rad.
    pub motor_position: f64,
    /// How long ago that encoder last gave a reading, in s.
    #[serde(default)]
    pub motor_position_age: f64,
    /// The filtered rate of `motor_position`, in rad/s.
    pub velocity: f64,
    /// The current, in A.
    pub current: f64,
}

/// The sensors' inputs, with noise and faults, before quantisation.
#[derive(Clone, Copy, Debug)]
pub struct Sensed {
    /// The link's angle in rad, or `None` if the reading is lost.
    pub link: Option<f64>,
    /// The same for the rotor's angle divided by the gear ratio.
    pub rotor: Option<f64>,
    /// The current, in A.
    pub current: f64,
}

lanewise! {
    /// [`Readings`] in each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `Readings`")]
    pub struct ReadingLanes<T> for Readings {
        pub position: T,
        pub position_age: T,
        pub motor_position: T,
        pub motor_position_age: T,
        pub velocity: T,
        pub current: T,
    }
}

lanewise! {
    /// [`Sensed`] values in each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `Sensed`")]
    pub struct SensedLanes<T> for Sensed {
        pub link: Maybe<T>,
        pub rotor: Maybe<T>,
        pub current: T,
    }
}

/// `value` to the nearest multiple of `resolution`, or unchanged if that is zero.
#[inline(always)]
fn quantise<T: Real>(value: T, resolution: T) -> T {
    // Adding and subtracting 1.5·2⁵² rounds to an integer without a call into libm.
    const SHIFT: f64 = 6_755_399_441_055_744.0;
    let rounded = (value / resolution + SHIFT - SHIFT) * resolution;
    resolution.equals(0.0).select(value, rounded)
}

lanewise! {
    /// The sensors of one joint, at one step length.
    #[derive(Clone, Debug, Default)]
    pub(crate) struct Sensors<T> {
        motor_resolution: T,
        output_resolution: T,
        current_step: T,
        /// The weight of a new sample in the speed filter.
        pub smoothing: T,
        step: T,
    }
}

impl Sensors {
    pub fn new(spec: &SensorSpec, ratio: f64, step: f64) -> Self {
        let resolution = |ticks: u32| {
            if ticks == 0 {
                0.0
            } else {
                TAU / f64::from(ticks)
            }
        };
        Self {
            motor_resolution: resolution(spec.motor_ticks) / ratio,
            output_resolution: resolution(spec.output_ticks),
            current_step: spec.current_step,
            smoothing: step / (step + spec.velocity_filter),
            step,
        }
    }
}

impl<T: Real> Sensors<T> {
    /// An encoder whose reading is lost holds its last value, and so does the speed.
    #[inline(always)]
    pub fn read(&self, last: &ReadingLanes<T>, sensed: SensedLanes<T>) -> ReadingLanes<T> {
        let SensedLanes { link, rotor, .. } = sensed;
        let position = quantise(link.value, self.output_resolution);
        let motor_position = quantise(rotor.value, self.motor_resolution);
        let elapsed = last.motor_position_age + self.step;
        let rate = (motor_position - last.motor_position) / elapsed;
        let velocity = flush(last.velocity + self.smoothing * (rate - last.velocity));
        ReadingLanes {
            position: link.is_some.select(position, last.position),
            position_age: link.is_some.select(T::ZERO, last.position_age + self.step),
            motor_position: rotor.is_some.select(motor_position, last.motor_position),
            motor_position_age: rotor.is_some.select(T::ZERO, elapsed),
            velocity: rotor.is_some.select(velocity, last.velocity),
            current: quantise(sensed.current, self.current_step),
        }
    }
}

impl SensorSpec {
    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            ("sensors.current_step", self.current_step, 0.0, 10.0, "A"),
            ("sensors.current_noise", self.current_noise, 0.0, 10.0, "A"),
            (
                "sensors.velocity_filter",
                self.velocity_filter,
                0.0,
                0.1,
                "s",
            ),
        ]
    }
}
