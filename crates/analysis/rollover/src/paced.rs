//! The LSTM, which takes readings at one fixed rate, behind samples that come at any.

use twinstep_vehicle::Readings;

use crate::learned::{Learned, Lstm};

/// A reading that is due this little after a sample, in seconds, is taken from that sample.
const SLACK: f64 = 1e-4;

pub(crate) struct Paced {
    lstm: Lstm,
    last: Readings,
    /// From the last sample to the next reading.
    wait: f64,
    learned: Option<Learned>,
}

fn between(from: &Readings, to: &Readings, part: f64) -> Readings {
    let mix = |from: f64, to: f64| from + (to - from) * part;
    let three = |from: [f64; 3], to: [f64; 3]| std::array::from_fn(|i| mix(from[i], to[i]));
    Readings {
        acceleration: three(from.acceleration, to.acceleration),
        angular_velocity: three(from.angular_velocity, to.angular_velocity),
        speed: mix(from.speed, to.speed),
        steer: mix(from.steer, to.steer),
    }
}

impl Paced {
    pub fn new(lstm: Lstm) -> Self {
        Self {
            lstm,
            last: Readings::default(),
            wait: 0.0,
            learned: None,
        }
    }

    /// The latest estimate, after a sample that is a `step` after the last. With none it restarts.
    pub fn update(&mut self, readings: &Readings, step: Option<f64>) -> Option<Learned> {
        match step {
            Some(step) => {
                while self.wait <= step + SLACK {
                    let part = (self.wait / step).min(1.0);
                    self.learned = self.lstm.step(&between(&self.last, readings, part));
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
