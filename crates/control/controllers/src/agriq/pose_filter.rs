//! Where the base is, from its odometry and its fixes.

use twinstep_mobile::BasePose;
use twinstep_plants::agriq::Sensors;

use super::wiring::Reading;
use super::wrapped;

/// The variance that x, y (m²) and the heading (rad²) gain with each metre. It is well above that
/// of healthy odometry, so that the fixes still rule when a wheel slips.
const DOUBT: [f64; 3] = [4e-4, 4e-4, 2e-3];
/// No fix is taken to be better than this variance, so that a gain is never 0 ÷ 0.
const FINEST: f64 = 1e-12;

/// A Kalman filter for each of x, y and the heading.
pub(super) struct Estimate {
    pub pose: BasePose,
    variance: [f64; 3],
    fix_variance: [f64; 3],
    /// At the tick before.
    odometry: [f64; 3],
    fixes: f64,
}

impl Estimate {
    /// Starts from the latest fix.
    pub fn new(sensors: &Sensors, reading: &Reading) -> Self {
        let noise = [
            sensors.position_noise,
            sensors.position_noise,
            sensors.heading_noise,
        ];
        let (variance, [x, y, heading]) = (noise.map(|n| (n * n).max(FINEST)), reading.fix);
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

    /// Moves as the odometry and the encoders have.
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
        self.variance = [0, 1, 2].map(|i| self.variance[i] + DOUBT[i] * rolled);
    }

    /// Takes in the fix, if it is new.
    pub fn correct(&mut self, reading: &Reading) {
        if std::mem::replace(&mut self.fixes, reading.fixes) == reading.fixes {
            return;
        }
        let gain = [0, 1, 2].map(|i| self.variance[i] / (self.variance[i] + self.fix_variance[i]));
        self.variance = [0, 1, 2].map(|i| self.variance[i] * (1.0 - gain[i]));
        let (pose, [x, y, heading]) = (&mut self.pose, reading.fix);
        pose.x += gain[0] * (x - pose.x);
        pose.y += gain[1] * (y - pose.y);
        pose.heading += gain[2] * wrapped(heading - pose.heading);
    }
}
