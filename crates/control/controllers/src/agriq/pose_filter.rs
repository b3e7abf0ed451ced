//! Estimates the base's pose from odometry and localisation fixes.

use serde::{Deserialize, Serialize};
use twinstep_mobile::BasePose;
use twinstep_plants::agriq::Sensors;

use super::signals::Reading;
use super::wrap_angle;

/// The variance added per metre travelled to x, y (m²) and the heading (rad²). It is well above
/// that of healthy odometry, so that the fixes still dominate when a wheel slips.
const PROCESS_NOISE: [f64; 3] = [4e-4, 4e-4, 2e-3];
/// Minimum variance of a fix, so that a gain is never 0 ÷ 0.
const MIN_VARIANCE: f64 = 1e-12;

/// A scalar Kalman filter for each of x, y and the heading.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PoseFilter {
    pub pose: BasePose,
    variance: [f64; 3],
    fix_variance: [f64; 3],
    /// The odometry at the previous tick.
    odometry: [f64; 3],
    fixes: f64,
}

impl PoseFilter {
    /// Starts from the latest fix.
    pub fn new(sensors: &Sensors, reading: &Reading) -> Self {
        let noise = [
            sensors.position_noise,
            sensors.position_noise,
            sensors.heading_noise,
        ];
        let (variance, [x, y, heading]) = (noise.map(|n| (n * n).max(MIN_VARIANCE)), reading.fix);
        Self {
            pose: BasePose {
                x,
                y,
                heading,
                articulation: reading.articulation,
                pitch: reading.pitch,
            },
            variance,
            fix_variance: variance,
            odometry: reading.odometry,
            fixes: reading.fixes,
        }
    }

    /// The prediction step, from the odometry and the encoders.
    pub fn predict(&mut self, reading: &Reading) {
        let before = std::mem::replace(&mut self.odometry, reading.odometry);
        let [dx, dy, turn] = [0, 1, 2].map(|i| reading.odometry[i] - before[i]);
        let pose = &mut self.pose;
        let (sin, cos) = libm::sincos(pose.heading - before[2]);
        pose.x += cos * dx - sin * dy;
        pose.y += sin * dx + cos * dy;
        pose.heading += turn;
        (pose.articulation, pose.pitch) = (reading.articulation, reading.pitch);
        // A turn of 1 rad rolls the wheels by about half a metre.
        let rolled = (dx * dx + dy * dy).sqrt() + 0.5 * turn.abs();
        self.variance = [0, 1, 2].map(|i| self.variance[i] + PROCESS_NOISE[i] * rolled);
    }

    /// The correction step, if there is a new fix.
    pub fn correct(&mut self, reading: &Reading) {
        if std::mem::replace(&mut self.fixes, reading.fixes) == reading.fixes {
            return;
        }
        let gain = [0, 1, 2].map(|i| self.variance[i] / (self.variance[i] + self.fix_variance[i]));
        self.variance = [0, 1, 2].map(|i| self.variance[i] * (1.0 - gain[i]));
        let (pose, [x, y, heading]) = (&mut self.pose, reading.fix);
        pose.x += gain[0] * (x - pose.x);
        pose.y += gain[1] * (y - pose.y);
        pose.heading += gain[2] * wrap_angle(heading - pose.heading);
    }
}
