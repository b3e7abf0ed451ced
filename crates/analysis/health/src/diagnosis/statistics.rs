//! Run detection and quantiles over the blocks of a window.

use std::ops::Range;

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
