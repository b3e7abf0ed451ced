//! The servo's gains.

use serde::{Deserialize, Serialize};

use twinstep_sim::Bound;

/// The gains of the cascade.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ServoSpec {
    /// The speed demand per unit of position error, in 1/s.
    pub position_gain: f64,
    /// The bandwidth of the velocity loop on the rotor alone, in rad/s.
    pub velocity_bandwidth: f64,
    /// The corner frequency of the velocity loop's integrator, in rad/s.
    pub integral_rate: f64,
    /// The crossover of the complementary filter, in rad/s. Below it, position comes from the
    /// output's encoder, and above it from the motor's, which does not ring with the link.
    pub encoder_crossover: f64,
    /// The fraction of the unloaded friction law that is fed forward.
    pub friction_compensation: f64,
    /// The time over which a change of mode fades from the old torque to the new, in s.
    pub handover: f64,
}

impl ServoSpec {
    /// The maximum step at which the loops stay well damped, in s.
    pub fn max_step(&self) -> f64 {
        (0.5 / self.velocity_bandwidth).min(0.002)
    }

    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            ("servo.position_gain", self.position_gain, 0.0, 1e4, "1/s"),
            (
                "servo.velocity_bandwidth",
                self.velocity_bandwidth,
                1.0,
                1e5,
                "rad/s",
            ),
            ("servo.integral_rate", self.integral_rate, 0.0, 1e4, "rad/s"),
            (
                "servo.encoder_crossover",
                self.encoder_crossover,
                0.0,
                500.0,
                "rad/s",
            ),
            (
                "servo.friction_compensation",
                self.friction_compensation,
                0.0,
                2.0,
                "",
            ),
            ("servo.handover", self.handover, 0.0, 10.0, "s"),
        ]
    }
}
