//! A tenth of a second of measurements, reduced to what diagnosis needs.

use std::ops::Range;

use nalgebra::Vector4;

use super::channel::SLOWEST_SLIDE;
use super::limits::Effort;
use super::orders::{Segment, Source};

/// The length of a block, in s. It averages out a gear's ripple, and resolves a push by hand.
pub(super) const BLOCK: f64 = 0.1;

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

/// The run of `scores` with the highest sum, and that sum, by Kadane's algorithm.
pub(super) fn best_run(scores: impl IntoIterator<Item = f64>) -> (Range<usize>, f64) {
    let (mut best, mut start, mut sum) = ((0..0, 0.0), 0, 0.0);
    for (index, score) in scores.into_iter().enumerate() {
        if sum <= 0.0 {
            (start, sum) = (index, 0.0);
        }
        sum += score;
        if sum > best.1 {
            best = (start..index + 1, sum);
        }
    }
    best
}

/// The run of blocks in which a symptom shows `least` more often than not, if there is one.
/// `None` is a block that cannot tell. The run takes in such blocks on either side.
pub(super) fn lasting(shows: &[Option<bool>], least: f64) -> Option<Range<usize>> {
    let score = |shows: &Option<bool>| shows.map_or(0.0, |yes| if yes { 1.0 } else { -1.0 });
    let (run, sum) = best_run(shows.iter().map(score));
    let silent = |shows: &&Option<bool>| shows.is_none();
    let before = shows[..run.start].iter().rev().take_while(silent).count();
    let after = shows[run.end..].iter().take_while(silent).count();
    (sum >= least).then(|| run.start - before..run.end + after)
}

/// The value that `share` of `values` lie below.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some(values[(share * last as f64).round() as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_run_bridges_a_small_dip_but_not_a_deep_one() {
        let scores = [1.0, -5.0, 2.0, -1.0, 3.0, -9.0, 3.5];
        assert_eq!(best_run(scores), (2..5, 4.0));
        assert_eq!(best_run([-1.0, 0.0]), (0..0, 0.0));
    }

    #[test]
    fn a_symptom_lasts_through_blocks_that_cannot_tell() {
        let shows = [Some(false), None, Some(true), None, Some(true), None];
        assert_eq!(lasting(&shows, 2.0), Some(1..6));
        assert_eq!(lasting(&shows, 3.0), None);
    }
}
