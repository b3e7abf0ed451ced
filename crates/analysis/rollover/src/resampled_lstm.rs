//! Resamples readings at any rate to the LSTM's fixed rate, by linear interpolation.

use twinstep_vehicle::Readings;

use crate::learned::{Lstm, LstmEstimate};

/// A reading that is due at most this long after a sample, in s, is taken from that sample.
const TIME_TOLERANCE: f64 = 1e-4;

pub(crate) struct ResampledLstm {
    lstm: Lstm,
    last: Readings,
    /// The time from the last sample to the next reading.
    wait: f64,
    learned: Option<LstmEstimate>,
}

fn interpolate(from: &Readings, to: &Readings, fraction: f64) -> Readings {
    let mix = |from: f64, to: f64| from + (to - from) * fraction;
    let three = |from: [f64; 3], to: [f64; 3]| std::array::from_fn(|i| mix(from[i], to[i]));
    Readings {
        acceleration: three(from.acceleration, to.acceleration),
        angular_velocity: three(from.angular_velocity, to.angular_velocity),
        speed: mix(from.speed, to.speed),
        steer: mix(from.steer, to.steer),
    }
}

impl ResampledLstm {
    pub fn new(lstm: Lstm) -> Self {
        Self {
            lstm,
            last: Readings::default(),
            wait: 0.0,
            learned: None,
        }
    }

    /// The latest estimate, after a sample that is a `step` after the last. With no step it
    /// restarts.
    pub fn update(&mut self, readings: &Readings, step: Option<f64>) -> Option<LstmEstimate> {
        match step {
            Some(step) => {
                while self.wait <= step + TIME_TOLERANCE {
                    let fraction = (self.wait / step).min(1.0);
                    self.learned = self.lstm.step(&interpolate(&self.last, readings, fraction));
                    self.wait += Lstm::PERIOD;
                }
                self.wait -= step;
            }
            None => {
                self.lstm.reset();
                (self.learned, self.wait) = (self.lstm.step(readings), Lstm::PERIOD);
            }
        }
        self.last = *readings;
        self.learned
    }
}
