//! Stall detection for the base.

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};
use twinstep_mobile::BasePose;

/// The base is stalled if it stays within `RADIUS` m of one position while it is commanded to drive
/// for over `TIMEOUT` s and over `MIN_DISTANCE` m.
const RADIUS: f64 = 0.2;
const TIMEOUT: f64 = 10.0;
const MIN_DISTANCE: f64 = 1.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct StallDetector {
    anchor: [f64; 2],
    /// The commanded driving time and distance since the base reached `anchor`.
    time: f64,
    distance: f64,
    has_warned: bool,
}

impl StallDetector {
    /// Records one period of driving at the commanded `speed`, and warns once for each stall.
    pub fn update(&mut self, pose: &BasePose, speed: f64, period: f64) {
        let BasePose { x, y, .. } = *pose;
        let position = Vector2::new(x, y);
        if (position - Vector2::from(self.anchor)).norm() > RADIUS {
            *self = Self {
                anchor: [x, y],
                ..Self::default()
            };
        }
        self.time += period;
        self.distance += speed.abs() * period;
        if self.time > TIMEOUT && self.distance > MIN_DISTANCE && !self.has_warned {
            self.has_warned = true;
            tracing::warn!(
                "the base has stalled at {x:.2}, {y:.2}: check for wheel slip or a failed drive"
            );
        }
    }
}
