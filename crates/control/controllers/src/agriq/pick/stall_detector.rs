//! Whether the base gets anywhere when it is told to.

use nalgebra::Vector2;
use twinstep_mobile::BasePose;

/// The base is stalled if it keeps within `NEAR` m of one place while it is told to drive for
/// `PATIENCE` s and for `FAR` m.
const NEAR: f64 = 0.2;
const PATIENCE: f64 = 10.0;
const FAR: f64 = 1.0;

#[derive(Default)]
pub(super) struct Headway {
    place: Vector2<f64>,
    /// For how long and how far the base has been told to drive since it came there.
    time: f64,
    distance: f64,
    has_warned: bool,
}

impl Headway {
    /// Takes in one period's order to drive at `speed`, and warns once of each stall.
    pub fn watch(&mut self, pose: &BasePose, speed: f64, period: f64) {
        let BasePose { x, y, .. } = *pose;
        let place = Vector2::new(x, y);
        if (place - self.place).norm() > NEAR {
            *self = Self {
                place,
                ..Self::default()
            };
        }
        self.time += period;
        self.distance += speed.abs() * period;
        if self.time > PATIENCE && self.distance > FAR && !self.has_warned {
            self.has_warned = true;
            tracing::warn!(
                "the base makes no headway at {x:.2}, {y:.2}: a wheel may slip, or a drive be dead"
            );
        }
    }
}
