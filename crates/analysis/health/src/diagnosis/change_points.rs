//! Change-point detection: the intervals in which a hypothesis acts.

use std::ops::Range;

use super::hypothesis::Hypothesis;
use super::regression::{Fit, ResidualTable};
use super::statistics::max_sum_run;

/// A cause that lowers the cost by this much is subtracted from the residuals.
pub(super) const MIN_COST_REDUCTION: f64 = 5.0;
/// An event shorter than this many blocks is a contact.
const MIN_BLOCKS: usize = 25;
/// An error in one joint's current that ends within this many blocks is also a contact.
const MAX_CONTACT_BLOCKS: usize = 60;
/// A load that is put down again must have been moved for this many blocks.
const MIN_CARRIED_BLOCKS: usize = 5;
/// The cost penalty for each pick-up or release of a payload.
pub(super) const SWITCH_PENALTY: f64 = 1.0;

/// The spans that a search starts from: the whole window, its halves, and its worst part.
pub(super) fn initial_spans(
    table: &ResidualTable,
    healthy: &Fit,
    hypothesis: Hypothesis,
) -> Vec<Range<usize>> {
    let count = table.blocks.len();
    let mut initial_spans = Vec::new();
    initial_spans.push(0..count);
    if count > MIN_BLOCKS {
        let loss = |block| -> f64 {
            let joints = table.joints(hypothesis);
            joints
                .map(|joint| table.loss(healthy, joint, block, false))
                .sum()
        };
        let losses: Vec<f64> = (0..count).map(loss).collect();
        let sums = losses
            .windows(MIN_BLOCKS)
            .map(|part| part.iter().sum::<f64>());
        let worst = sums.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        initial_spans.extend(worst.map(|(start, _)| start..start + MIN_BLOCKS));
    }
    if count > 2 * MIN_BLOCKS {
        initial_spans.extend([0..count / 2, count / 2..count]);
    }
    initial_spans
}

/// Estimates the intervals and the parameters alternately. `None` if the hypothesis does not
/// persist, or if much of its span contradicts it.
pub(super) fn find_intervals(table: &ResidualTable, mut fit: Fit) -> Option<Fit> {
    let count = table.blocks.len();
    let (mut gains, mut intervals) = (Vec::new(), Vec::new());
    for round in 0..5 {
        let gain = |block| -> f64 {
            let saved = |joint| {
                table.loss(&fit, joint, block, false) - table.loss(&fit, joint, block, true)
            };
            table.joints(fit.hypothesis).map(saved).sum()
        };
        gains = (0..count).map(gain).collect();
        let (run, sum) = max_sum_run(gains.iter().copied());
        if sum < 0.5 * MIN_COST_REDUCTION {
            return None;
        }
        let before = std::mem::take(&mut intervals);
        if fit.hypothesis == Hypothesis::Payload {
            intervals = loaded_intervals(&gains);
        } else {
            let start = run.start - extension(gains[..run.start].iter().rev());
            intervals.push(start..run.end + extension(gains[run.end..].iter()));
        }
        fit.span = intervals.first()?.start..intervals.last()?.end;
        fit.pauses = intervals
            .windows(2)
            .map(|pair| pair[0].end..pair[1].start)
            .collect();
        table.reweight(&mut fit, true);
        if round > 0 && intervals == before {
            break;
        }
    }
    let sum = |part: fn(f64, f64) -> f64| -> f64 {
        fit.blocks().map(|block| part(gains[block], 0.0)).sum()
    };
    // Short intervals add up if the arm moves in them, as in a pick-and-place. Pushes at rest do
    // not.
    let moves = |&block: &usize| {
        table.blocks[block]
            .joints
            .iter()
            .any(|joint| joint.operating.sliding)
    };
    let is_persistent = |interval: &Range<usize>| {
        let is_temporary = interval.start > 0 && interval.end < count;
        match fit.hypothesis {
            // A temporary load that is never carried anywhere is a push by hand.
            Hypothesis::Payload
                if is_temporary && interval.clone().filter(moves).count() < MIN_CARRIED_BLOCKS =>
            {
                false
            }
            Hypothesis::Bias(_) | Hypothesis::Gain(_) if is_temporary => {
                interval.len() >= MAX_CONTACT_BLOCKS
            }
            _ => interval.len() >= MIN_BLOCKS.min(count),
        }
    };
    let adds_up =
        fit.hypothesis == Hypothesis::Payload && fit.blocks().filter(moves).count() >= MIN_BLOCKS;
    let lasts = adds_up || intervals.iter().any(is_persistent);
    (lasts && -sum(f64::min) < 0.25 * sum(f64::max)).then_some(fit)
}

/// The number of blocks by which a span can grow before they contradict the hypothesis.
fn extension<'a>(gains: impl Iterator<Item = &'a f64>) -> usize {
    let sums = gains.scan(0.0, |sum, gain| {
        *sum += gain;
        Some(*sum)
    });
    sums.take_while(|&sum| sum > -0.5).count()
}

/// The intervals with the highest sum of `gains`, minus [`SWITCH_PENALTY`] for each start and end
/// within the window, by the Viterbi algorithm.
fn loaded_intervals(gains: &[f64]) -> Vec<Range<usize>> {
    // The score of the best path that ends loaded, minus that of the best that ends unloaded. Where
    // the currents are inconclusive, the load is assumed to stay.
    let leads = gains.iter().scan(0.0_f64, |lead, gain| {
        *lead = lead.clamp(-SWITCH_PENALTY, SWITCH_PENALTY) + gain + 1e-3;
        Some(*lead)
    });
    let leads: Vec<f64> = leads.collect();
    let mut intervals: Vec<Range<usize>> = Vec::new();
    let mut is_loaded = leads.last().is_some_and(|&lead| lead > 0.0);
    for (block, &lead) in leads.iter().enumerate().rev() {
        is_loaded = lead
            > if is_loaded {
                -SWITCH_PENALTY
            } else {
                SWITCH_PENALTY
            };
        match intervals.last_mut() {
            _ if !is_loaded => {}
            Some(interval) if interval.start == block + 1 => interval.start = block,
            _ => intervals.push(block..block + 1),
        }
    }
    intervals.reverse();
    intervals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_load_is_released_only_where_the_gain_exceeds_the_penalty() {
        let gains = [2.0, -0.5, 2.0, -2.0, -2.0, 0.5, -2.0, 3.0, -0.2];
        assert_eq!(loaded_intervals(&gains), [0..3, 7..9]);
        assert!(loaded_intervals(&[-1.0, 1.5, -2.0]).is_empty());
    }
}
