//! Fault models of a servo drive's sensors.

use serde::{Deserialize, Serialize};
use twinstep_drives::Sensed;
use twinstep_sim::Noise;

/// A stuck sensor is frozen for a fraction of each such period, in s.
const STICKING_PERIOD: f64 = 0.1;

/// The severities of one sensor's faults, in its own unit, and their accumulated effects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SensorFault {
    pub bias: f64,
    pub drift: f64,
    pub gain: f64,
    pub noise: f64,
    pub stuck: f64,
    pub slip: f64,
    pub dropout: f64,
    drifted: f64,
    /// Unlike the other effects, this remains after its fault is cleared.
    slipped: f64,
    /// The true value a step ago, while the sensor slips.
    previous: Option<f64>,
    frozen: Option<f64>,
    /// The time within the current sticking period, in s.
    phase: f64,
}

impl SensorFault {
    /// The reading of `truth` after a step of `step` seconds, unless it is lost.
    fn read(&mut self, truth: f64, [noise, dropout]: &mut [Noise; 2], step: f64) -> Option<f64> {
        self.drifted += self.drift * step;
        if self.slip > 0.0 {
            self.slipped += self.slip * (truth - self.previous.replace(truth).unwrap_or(truth));
        }
        let mut value = (1.0 + self.gain) * (truth - self.slipped) + self.bias + self.drifted;
        if self.noise > 0.0 {
            value += self.noise * noise.normal();
        }
        if self.stuck > 0.0 {
            let is_frozen = self.phase < self.stuck * STICKING_PERIOD;
            self.frozen = is_frozen.then(|| self.frozen.unwrap_or(value));
            self.phase = (self.phase + step) % STICKING_PERIOD;
        }
        let is_lost = self.dropout > 0.0 && dropout.uniform() < self.dropout;
        (!is_lost).then_some(self.frozen.unwrap_or(value))
    }

    /// Resets the effects of the faults that have been cleared.
    fn reset_cleared(&mut self) {
        if self.drift == 0.0 {
            self.drifted = 0.0;
        }
        if self.slip == 0.0 {
            self.previous = None;
        }
        if self.stuck == 0.0 {
            (self.frozen, self.phase) = (None, 0.0);
        }
    }
}

/// The faults of the output's encoder, the motor's encoder and the current sensor, in that order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SensorFaults {
    /// `None` while all three are healthy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    faults: Option<[SensorFault; 3]>,
    /// The random streams of each sensor's noise and dropouts.
    streams: [[Noise; 2]; 3],
}

impl Default for SensorFaults {
    fn default() -> Self {
        Self::new(|source| Noise::new(0, source))
    }
}

impl SensorFaults {
    /// Healthy sensors. `stream` gives the stream of a source by its name.
    pub fn new(stream: impl Fn(&str) -> Noise) -> Self {
        let of = |sensor| ["noise", "dropout"].map(|fault| stream(&format!("{sensor}_{fault}")));
        Self {
            faults: None,
            streams: ["encoder", "motor_encoder", "current_sensor"].map(of),
        }
    }

    /// Whether any sensor is faulty.
    pub fn any(&self) -> bool {
        self.faults.is_some()
    }

    /// The factor and the offset that each sensor applies to a steady value.
    pub fn scale_and_bias(&self) -> [(f64, f64); 3] {
        (self.faults.unwrap_or_default()).map(|fault| (1.0 + fault.gain, fault.bias))
    }

    /// Lets `change` set a severity of one sensor.
    pub fn change(&mut self, sensor: usize, change: impl FnOnce(&mut SensorFault)) {
        let mut faults = self.faults.unwrap_or_default();
        change(&mut faults[sensor]);
        faults[sensor].reset_cleared();
        self.faults = (faults != [SensorFault::default(); 3]).then_some(faults);
    }

    /// The readings of the link angle, the rotor angle and the current, with the faults applied.
    #[inline]
    pub fn read(&mut self, truth: [f64; 3], step: f64) -> Sensed {
        let [link, rotor, current] = match &mut self.faults {
            None => truth.map(Some),
            Some(faults) => {
                std::array::from_fn(|i| faults[i].read(truth[i], &mut self.streams[i], step))
            }
        };
        Sensed {
            link,
            rotor,
            current: current.unwrap_or(0.0),
        }
    }
}
