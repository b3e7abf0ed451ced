//! Contact detection: short intervals in which residuals exceed their thresholds and no persistent
//! cause explains it.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};

use super::regression::{Fit, ResidualTable};
use super::verdict::{Cause, Finding, round_to_3_digits};

/// A single block triggers a contact at this multiple of the tolerance. Below it, two consecutive
/// blocks are needed.
const IMPACT_RATIO: f64 = 2.5;
/// A contact lasts while a residual is above this fraction of its tolerance.
const RELEASE_RATIO: f64 = 0.7;
/// An arm that has been still for this many blocks has settled.
const SETTLING_BLOCKS: usize = 10;
/// A settled arm's servos hunt only slowly. So a rise from the first of these fractions of the
/// tolerance to the second, within [`SETTLING_BLOCKS`], is also a contact.
const STEP_RATIOS: [f64; 2] = [0.3, 0.75];
/// Intervals at most this many blocks apart are merged into one contact.
const MAX_GAP: usize = 4;
/// Intervals that total this many blocks and fill half of the window indicate a model mismatch
/// instead of contacts.
const MISMATCH_BLOCKS: usize = 60;

/// Finds the contacts, and masks them in `table`.
pub(super) fn find(table: &mut ResidualTable, fit: &Fit) -> Vec<Finding> {
    let (count, joints) = (table.blocks.len(), table.limits.len());
    let ratio = |joint: usize, block: usize| match table.points[joint][block].masked {
        true => 0.0,
        false => {
            table.corrected_residual(fit, joint, block) / table.tolerance(fit, joint, block, 0.0)
        }
    };
    let ratios: Vec<Vec<f64>> = (0..count)
        .map(|block| (0..joints).map(|joint| ratio(joint, block)).collect())
        .collect();
    let highest = |block: usize| {
        ratios[block]
            .iter()
            .fold(0.0, |top, ratio| ratio.abs().max(top))
    };
    let is_contiguous = |a: usize, b: usize| table.blocks[a].stretch == table.blocks[b].stretch;
    let steps_at_rest = |block: usize| {
        // A motion that is about to begin also takes a sudden current.
        let (first, last) = (block.saturating_sub(SETTLING_BLOCKS), block + 3);
        let is_at_rest = |at: usize| table.blocks[at].usable && table.blocks[at].is_still();
        let rises = |joint: usize| {
            let along = |at: usize| ratios[at][joint] * ratios[block][joint].signum();
            along(block).min(along(block + 1)) > STEP_RATIOS[1]
                && (first..block).any(|at| along(at) < STEP_RATIOS[0])
        };
        (SETTLING_BLOCKS..count.saturating_sub(3)).contains(&block)
            && is_contiguous(first, last)
            && (first..=last).all(is_at_rest)
            && (0..joints).any(rises)
    };
    let triggers = |block: usize| {
        let twice = block + 1 < count
            && is_contiguous(block, block + 1)
            && (ratios[block].iter().zip(&ratios[block + 1]))
                .any(|(a, b)| a.min(*b) > 1.0 || a.max(*b) < -1.0);
        twice || highest(block) > IMPACT_RATIO || steps_at_rest(block)
    };

    let mut intervals: Vec<Range<usize>> = Vec::new();
    for block in (0..count).filter(|&block| highest(block) > RELEASE_RATIO) {
        match intervals.last_mut() {
            Some(interval)
                if block - interval.end <= MAX_GAP && is_contiguous(interval.start, block) =>
            {
                interval.end = block + 1;
            }
            _ => intervals.push(block..block + 1),
        }
    }
    intervals.retain(|interval| interval.clone().any(triggers));

    let peak = |span: &Range<usize>| {
        let places = span
            .clone()
            .flat_map(|block| (0..joints).map(move |joint| (joint, block)));
        let size = |&(joint, block): &(usize, usize)| ratios[block][joint].abs();
        places
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or((0, span.start))
    };
    let total: usize = intervals.iter().map(Range::len).sum();
    if total >= MISMATCH_BLOCKS.max(count / 2) {
        let span = intervals[0].start..intervals[intervals.len() - 1].end;
        let percent = 100.0 * total as f64 / count as f64;
        let evidence = "The residuals exceed their thresholds for this fraction of the time, and \
                        no cause fits. Check that the robot file matches this arm, its mounting \
                        and its tool.";
        let kind = (Cause::Unexplained, "mismatch");
        return vec![table.finding(
            peak(&span).0,
            kind,
            (percent, "%"),
            &span,
            evidence.to_owned(),
        )];
    }
    let describe = |interval: &Range<usize>| {
        let (joint, block) = peak(interval);
        let current = table.corrected_residual(fit, joint, block).abs();
        let torque = current * table.limits[joint].torque_per_ampere;
        let beyond = ratios[block]
            .iter()
            .filter(|ratio| ratio.abs() > 1.0)
            .count();
        let force = tool_force(table, fit, block).map_or(String::new(), |force| {
            format!(" A force of about {force:.0} N on the tool would explain it.")
        });
        let (off, threshold) = (
            round_to_3_digits(current),
            current / ratios[block][joint].abs(),
        );
        let (quantity, unit) = (table.limits[joint].quantity, table.limits[joint].unit);
        let evidence = match beyond {
            0 => format!(
                "The arm is at rest, and the {quantity} residual steps to {off} {unit}, against a \
                 step threshold of {} {unit}.{force}",
                round_to_3_digits(STEP_RATIOS[1] * threshold)
            ),
            _ => format!(
                "The {quantity} residual is {off} {unit}, against a threshold of {} {unit}, with \
                 {beyond} of {joints} joints over their thresholds.{force}",
                round_to_3_digits(threshold)
            ),
        };
        table.finding(
            joint,
            (Cause::Contact, "push"),
            (torque, "N·m"),
            interval,
            evidence,
        )
    };
    let findings = intervals.iter().map(describe).collect();
    for points in &mut table.points {
        for block in intervals.iter().cloned().flatten() {
            points[block].masked = true;
        }
    }
    findings
}

/// The magnitude of the tool force that explains a block's residuals, if one does.
fn tool_force(table: &ResidualTable, fit: &Fit, block: usize) -> Option<f64> {
    let row = |joint: usize| {
        let tolerance = table.tolerance(fit, joint, block, 0.0);
        let columns = table.blocks[block].joints[joint].force / tolerance;
        (
            columns,
            table.corrected_residual(fit, joint, block) / tolerance,
        )
    };
    let rows: Vec<(Vector4<f64>, f64)> = (0..table.limits.len()).map(row).collect();
    // Tikhonov regularisation handles the directions in which the arm is singular.
    let (mut normal, mut right) = (Matrix4::from_diagonal_element(1e-5), Vector4::zeros());
    for (columns, ratio) in &rows {
        normal += columns * columns.transpose();
        right += columns * *ratio;
    }
    let force = normal.cholesky()?.solve(&right);
    let fits = |(columns, ratio): &(Vector4<f64>, f64)| (ratio - columns.dot(&force)).abs() < 1.0;
    rows.iter().all(fits).then(|| force.norm())
}
