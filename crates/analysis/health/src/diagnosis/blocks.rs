//! Block statistics: 0.1 s of measurements, reduced to what diagnosis needs.

use nalgebra::Vector4;

use super::orders::{Segment, Source};

/// The length of a block, in s. It averages out a gear's ripple, and resolves a push by hand.
pub(super) const BLOCK: f64 = 0.1;
/// The number of blocks that are diagnosed together.
pub(super) const WINDOW: usize = 600;
/// Below this speed, in rad/s, a joint may be sticking and slipping.
pub(super) const MIN_SLIDING_SPEED: f64 = 0.02;

/// All joints over one block.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    /// The times of its first row and its last.
    pub start: f64,
    pub end: f64,
    /// The mean time of its rows.
    pub time: f64,
    pub rows: f64,
    /// Blocks with no gap between them have the same number.
    pub stretch: u64,
    /// Whether its currents are informative: the arm has power, and its acceleration is known.
    pub usable: bool,
    /// Whether its rows have measured velocities.
    pub has_velocity: bool,
    pub joints: Vec<JointBlock>,
}

impl Block {
    /// The spectrum that ended in this block. That of the encoder mismatch needs measured
    /// velocities.
    pub fn segment(&self, joint: usize, source: Source) -> Option<&Segment> {
        let segment = self.joints[joint].segments[source as usize].as_deref();
        segment.filter(|_| self.has_velocity || source == Source::Current)
    }

    /// Whether no joint moves.
    pub fn is_still(&self) -> bool {
        (self.joints.iter()).all(|entry| entry.max_speed < MIN_SLIDING_SPEED)
    }
}

/// The conditions that determine a joint's prediction error. All values are currents, in A.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OperatingPoint {
    /// Whether the direction of friction is known.
    pub sliding: bool,
    /// The signed friction.
    pub friction: f64,
    /// The maximum static friction.
    pub hold: f64,
    /// The dry friction of a joint that has only just begun to slide. It falls to zero.
    pub starting: f64,
    /// The current for gravity and link inertia.
    pub links: f64,
    /// The envelope of recent torque transients, which excite structural vibration.
    pub transient: f64,
}

/// One joint over one block. Values are means, in A and rad, unless they say otherwise.
#[derive(Clone, Debug, Default)]
pub(super) struct JointBlock {
    pub operating: OperatingPoint,
    pub measured: f64,
    /// While the joint sticks, it is measured from the centre of the static friction band.
    pub residual: f64,
    /// The sum over the rows of the squared residual.
    pub squares: f64,
    /// Viscous minus dry friction: the regressor for a change in their proportions.
    pub shape: f64,
    /// The current per kg on the tool, and per kg·m of its first moment.
    pub payload: Vector4<f64>,
    /// The current per newton on the tool along the world axes. The fourth element is zero.
    pub force: Vector4<f64>,
    pub position: f64,
    pub velocity: f64,
    pub max_speed: f64,
    /// The minimum and maximum gear torque, in N·m.
    pub gear_torque: [f64; 2],
    /// The encoder mismatch: the position minus the integral of the velocity.
    pub mismatch: f64,
    /// A bound on that integral's error from long steps since the stretch began.
    pub integration_error: f64,
    /// The standard deviation of the residual.
    pub spread: f64,
    /// The rms row-to-row noise.
    pub current_noise: f64,
    pub position_noise: f64,
    pub velocity_noise: f64,
    /// The fraction of rows whose current repeats or is lost, among those where that is detectable.
    pub held: Option<f64>,
    /// The fraction of rows whose position repeats, of those in which it should have changed.
    pub frozen: Option<f64>,
    /// For each source, the order spectrum of the motor revolutions that ended in this block.
    pub segments: [Option<Box<Segment>>; 2],
}
