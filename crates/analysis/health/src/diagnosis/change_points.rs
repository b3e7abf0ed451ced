//! When a suspected cause acts.

use std::ops::Range;

use super::hypothesis::Suspect;
use super::regression::{Fit, Table};
use super::statistics::best_run;

/// A cause that lowers the cost by this much is taken out of the residuals.
pub(super) const PLAUSIBLE: f64 = 5.0;
/// What lasts for fewer blocks than this is a contact.
const SHORTEST: usize = 25;
/// An error in one joint's current that goes away again within this many blocks is one too.
const LONGEST_PUSH: usize = 60;
/// A load that is put down again must have been moved for this many blocks.
const CARRIED: usize = 5;
/// What it costs to suppose that a payload is picked up or put down.
pub(super) const HANDLING: f64 = 1.0;

/// The spans that a search starts from: the whole window, its halves, and its worst part.
pub(super) fn seeds(table: &Table, healthy: &Fit, suspect: Suspect) -> Vec<Range<usize>> {
    let count = table.blocks.len();
    let mut seeds = Vec::new();
    seeds.push(0..count);
    if count > SHORTEST {
        let loss = |block| -> f64 {
            let joints = table.joints(suspect);
            joints
                .map(|joint| table.loss(healthy, joint, block, false))
                .sum()
        };
        let losses: Vec<f64> = (0..count).map(loss).collect();
        let sums = losses
            .windows(SHORTEST)
            .map(|part| part.iter().sum::<f64>());
        let worst = sums.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        seeds.extend(worst.map(|(start, _)| start..start + SHORTEST));
    }
    if count > 2 * SHORTEST {
        seeds.extend([0..count / 2, count / 2..count]);
    }
    seeds
}

/// Finds the span and the sizes by turns. `None` if the suspect does not last, or if much of its
/// span speaks against it.
pub(super) fn settle(table: &Table, mut fit: Fit) -> Option<Fit> {
    let count = table.blocks.len();
    let (mut gains, mut spells) = (Vec::new(), Vec::new());
    for round in 0..5 {
        let gain = |block| -> f64 {
            let saved = |joint| {
                table.loss(&fit, joint, block, false) - table.loss(&fit, joint, block, true)
            };
            table.joints(fit.suspect).map(saved).sum()
        };
        gains = (0..count).map(gain).collect();
        let (run, sum) = best_run(gains.iter().copied());
        if sum < 0.5 * PLAUSIBLE {
            return None;
        }
        let before = std::mem::take(&mut spells);
        if fit.suspect == Suspect::Payload {
            spells = carried(&gains);
        } else {
            let start = run.start - reach(gains[..run.start].iter().rev());
            spells.push(start..run.end + reach(gains[run.end..].iter()));
        }
        fit.span = spells.first()?.start..spells.last()?.end;
        fit.pauses = spells
            .windows(2)
            .map(|pair| pair[0].end..pair[1].start)
            .collect();
        table.improve(&mut fit, true);
        if round > 0 && spells == before {
            break;
        }
    }
    let sum = |part: fn(f64, f64) -> f64| -> f64 {
        fit.blocks().map(|block| part(gains[block], 0.0)).sum()
    };
    // Short spells add up if the arm moves in them, as in a pick-and-place. Pushes at rest do not.
    let moves = |&block: &usize| {
        table.blocks[block]
            .joints
            .iter()
            .any(|joint| joint.effort.sliding)
    };
    let is_lasting = |spell: &Range<usize>| {
        let passes = spell.start > 0 && spell.end < count;
        match fit.suspect {
            // What comes and goes again, and is never carried anywhere, is a hand.
            Suspect::Payload if passes && spell.clone().filter(moves).count() < CARRIED => false,
            Suspect::Bias(_) | Suspect::Gain(_) if passes => spell.len() >= LONGEST_PUSH,
            _ => spell.len() >= SHORTEST.min(count),
        }
    };
    let adds_up = fit.suspect == Suspect::Payload && fit.blocks().filter(moves).count() >= SHORTEST;
    let lasts = adds_up || spells.iter().any(is_lasting);
    (lasts && -sum(f64::min) < 0.25 * sum(f64::max)).then_some(fit)
}

/// How many blocks a span can take in before they speak against it.
fn reach<'a>(gains: impl Iterator<Item = &'a f64>) -> usize {
    let sums = gains.scan(0.0, |sum, gain| {
        *sum += gain;
        Some(*sum)
    });
    sums.take_while(|&sum| sum > -0.5).count()
}

/// The spells with the highest sum of `gains`, less [`HANDLING`] for each start and end within the
/// window, by Viterbi's algorithm.
fn carried(gains: &[f64]) -> Vec<Range<usize>> {
    // By how much the best history that ends loaded leads the best that ends empty. Where the
    // currents cannot tell, the load is taken to stay.
    let leads = gains.iter().scan(0.0_f64, |lead, gain| {
        *lead = lead.clamp(-HANDLING, HANDLING) + gain + 1e-3;
        Some(*lead)
    });
    let leads: Vec<f64> = leads.collect();
    let mut spells: Vec<Range<usize>> = Vec::new();
    let mut is_loaded = leads.last().is_some_and(|&lead| lead > 0.0);
    for (block, &lead) in leads.iter().enumerate().rev() {
        is_loaded = lead > if is_loaded { -HANDLING } else { HANDLING };
        match spells.last_mut() {
            _ if !is_loaded => {}
            Some(spell) if spell.start == block + 1 => spell.start = block,
            _ => spells.push(block..block + 1),
        }
    }
    spells.reverse();
    spells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_load_is_put_down_only_where_that_pays() {
        let gains = [2.0, -0.5, 2.0, -2.0, -2.0, 0.5, -2.0, 3.0, -0.2];
        assert_eq!(carried(&gains), [0..3, 7..9]);
        assert!(carried(&[-1.0, 1.5, -2.0]).is_empty());
    }
}
