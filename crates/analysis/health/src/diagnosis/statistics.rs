//! Run detection and quantiles over the blocks of a window.

use std::ops::Range;

/// The run of `scores` with the highest sum, and that sum, by Kadane's algorithm.
pub(super) fn max_sum_run(scores: impl IntoIterator<Item = f64>) -> (Range<usize>, f64) {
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

/// The run of blocks in which detections outnumber non-detections by at least `min_excess`, if any.
/// `None` marks an inconclusive block. The run extends over such blocks on either side.
pub(super) fn persistent_run(shows: &[Option<bool>], min_excess: f64) -> Option<Range<usize>> {
    let score = |shows: &Option<bool>| shows.map_or(0.0, |yes| if yes { 1.0 } else { -1.0 });
    let (run, sum) = max_sum_run(shows.iter().map(score));
    let is_inconclusive = |shows: &&Option<bool>| shows.is_none();
    let before = shows[..run.start]
        .iter()
        .rev()
        .take_while(is_inconclusive)
        .count();
    let after = shows[run.end..].iter().take_while(is_inconclusive).count();
    (sum >= min_excess).then(|| run.start - before..run.end + after)
}

/// The value that `fraction` of `values` lie below.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some(values[(fraction * last as f64).round() as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_max_sum_run_bridges_a_small_dip_but_not_a_deep_one() {
        let scores = [1.0, -5.0, 2.0, -1.0, 3.0, -9.0, 3.5];
        assert_eq!(max_sum_run(scores), (2..5, 4.0));
        assert_eq!(max_sum_run([-1.0, 0.0]), (0..0, 0.0));
    }

    #[test]
    fn a_symptom_persists_through_inconclusive_blocks() {
        let shows = [Some(false), None, Some(true), None, Some(true), None];
        assert_eq!(persistent_run(&shows, 2.0), Some(1..6));
        assert_eq!(persistent_run(&shows, 3.0), None);
    }
}
