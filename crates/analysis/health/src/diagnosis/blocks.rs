//! A tenth of a second of measurements, reduced to what diagnosis needs.

use nalgebra::Vector4;

use super::orders::{Segment, Source};

/// The length of a block, in s. It averages out a gear's ripple, and resolves a push by hand.
pub(super) const BLOCK: f64 = 0.1;
/// The blocks that are diagnosed together.
pub(super) const WINDOW: usize = 600;
/// Below this speed, in rad/s, a joint may be sticking and slipping.
pub(super) const SLOWEST_SLIDE: f64 = 0.02;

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
    /// Whether its currents say anything: the arm has power, and its acceleration is known.
    pub usable: bool,
    /// Whether its rows have velocities of their own.
    pub has_velocity: bool,
    pub joints: Vec<Entry>,
}

impl Block {
    /// The spectrum that ended in it. A twist needs a velocity of its own.
    pub fn segment(&self, joint: usize, source: Source) -> Option<&Segment> {
        let segment = self.joints[joint].segments[source as usize].as_deref();
        segment.filter(|_| self.has_velocity || source == Source::Current)
    }

    /// Whether no joint moves.
    pub fn is_still(&self) -> bool {
        (self.joints.iter()).all(|entry| entry.top_speed < SLOWEST_SLIDE)
    }
}

/// What a joint is doing, as far as that bears on the error of its prediction. Currents are in A.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Effort {
    /// Whether the direction of friction is known.
    pub sliding: bool,
    /// Signed.
    pub friction: f64,
    /// The most that friction could hold.
    pub hold: f64,
    /// The dry friction of a joint that has only just begun to slide. It falls to zero.
    pub starting: f64,
    /// For gravity and the links' inertia.
    pub links: f64,
    /// The size of recent sudden changes in torque, which leave the arm ringing.
    pub shock: f64,
}

/// One joint over one block. Values are means, in A and rad, unless they say otherwise.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub effort: Effort,
    pub measured: f64,
    /// While the joint sticks, it is counted from the middle of the band of friction.
    pub residual: f64,
    /// The sum over the rows of the squared residual.
    pub squares: f64,
    /// The lubricant's drag less dry friction: how a change in their shares would show.
    pub shape: f64,
    /// For each kg on the tool, and each kg·m of its first moment.
    pub payload: Vector4<f64>,
    /// For each newton on the tool along the world's axes. The fourth is zero.
    pub force: Vector4<f64>,
    pub position: f64,
    pub velocity: f64,
    pub top_speed: f64,
    /// The least and the most torque through the gear, in N·m.
    pub gear_torque: [f64; 2],
    /// The position less the integral of the velocity.
    pub mismatch: f64,
    /// How far that integral may have gone wrong over long steps since the stretch began.
    pub doubt: f64,
    /// The standard deviation of the residual.
    pub spread: f64,
    /// The scatter from row to row.
    pub current_noise: f64,
    pub position_noise: f64,
    pub velocity_noise: f64,
    /// The share of rows whose current repeats or is lost, of those in which that would show.
    pub held: Option<f64>,
    /// The share of rows whose position repeats, of those in which it should have changed.
    pub frozen: Option<f64>,
    /// For each source, the order spectrum of the motor turns that ended in this block.
    pub segments: [Option<Box<Segment>>; 2],
}
