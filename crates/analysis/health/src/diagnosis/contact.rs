//! Contacts: short spells in which currents leave their bounds, and no lasting cause explains it.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};

use super::regression::{Fit, Table};
use super::verdict::{Cause, Finding, brief};

/// One block alone counts at this multiple of the tolerance. Otherwise it takes two in a row.
const IMPACT: f64 = 2.5;
/// A contact lasts while a residual is above this share of its tolerance.
const RELEASE: f64 = 0.7;
/// An arm that has been still for this many blocks has settled.
const SETTLED: usize = 10;
/// Its servos then hunt only slowly, so a rise from the first of these shares of the tolerance to
/// the second, within as many blocks, is a contact too.
const SUDDEN: [f64; 2] = [0.3, 0.75];
/// Spells that are no more blocks apart than this are one contact.
const PAUSE: usize = 4;
/// Spells of this many blocks in all, if they fill half of the window, are no contacts.
const TOO_LONG: usize = 60;

/// Finds the contacts, and masks them in `table`.
pub(super) fn find(table: &mut Table, fit: &Fit) -> Vec<Finding> {
    let (count, joints) = (table.blocks.len(), table.limits.len());
    let share = |joint: usize, block: usize| match table.points[joint][block].masked {
        true => 0.0,
        false => table.left_over(fit, joint, block) / table.tolerance(fit, joint, block, 0.0),
    };
    let shares: Vec<Vec<f64>> = (0..count)
        .map(|block| (0..joints).map(|joint| share(joint, block)).collect())
        .collect();
    let highest = |block: usize| {
        shares[block]
            .iter()
            .fold(0.0, |top, share| share.abs().max(top))
    };
    let is_joined = |a: usize, b: usize| table.blocks[a].stretch == table.blocks[b].stretch;
    let startles = |block: usize| {
        // A motion that is about to begin also takes a sudden current.
        let (first, last) = (block.saturating_sub(SETTLED), block + 3);
        let is_calm = |at: usize| table.blocks[at].usable && table.blocks[at].is_still();
        let rises = |joint: usize| {
            let along = |at: usize| shares[at][joint] * shares[block][joint].signum();
            along(block).min(along(block + 1)) > SUDDEN[1]
                && (first..block).any(|at| along(at) < SUDDEN[0])
        };
        (SETTLED..count.saturating_sub(3)).contains(&block)
            && is_joined(first, last)
            && (first..=last).all(is_calm)
            && (0..joints).any(rises)
    };
    let trips = |block: usize| {
        let twice = block + 1 < count
            && is_joined(block, block + 1)
            && (shares[block].iter().zip(&shares[block + 1]))
                .any(|(a, b)| a.min(*b) > 1.0 || a.max(*b) < -1.0);
        twice || highest(block) > IMPACT || startles(block)
    };

    let mut spells: Vec<Range<usize>> = Vec::new();
    for block in (0..count).filter(|&block| highest(block) > RELEASE) {
        match spells.last_mut() {
            Some(spell) if block - spell.end <= PAUSE && is_joined(spell.start, block) => {
                spell.end = block + 1;
            }
            _ => spells.push(block..block + 1),
        }
    }
    spells.retain(|spell| spell.clone().any(trips));

    let peak = |span: &Range<usize>| {
        let places = span
            .clone()
            .flat_map(|block| (0..joints).map(move |joint| (joint, block)));
        let size = |&(joint, block): &(usize, usize)| shares[block][joint].abs();
        places
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or((0, span.start))
    };
    let total: usize = spells.iter().map(Range::len).sum();
    if total >= TOO_LONG.max(count / 2) {
        let span = spells[0].start..spells[spells.len() - 1].end;
        let percent = 100.0 * total as f64 / count as f64;
        let evidence = "Currents are out of bounds for this share of the time, and no cause fits. \
                        Check that the robot file is this arm's, with its mounting and its tool.";
        let kind = (Cause::Unexplained, "mismatch");
        return vec![table.finding(
            peak(&span).0,
            kind,
            (percent, "%"),
            &span,
            evidence.to_owned(),
        )];
    }
    let describe = |spell: &Range<usize>| {
        let (joint, block) = peak(spell);
        let current = table.left_over(fit, joint, block).abs();
        let torque = current * table.limits[joint].torque_per_ampere;
        let beyond = shares[block]
            .iter()
            .filter(|share| share.abs() > 1.0)
            .count();
        let force = tool_force(table, fit, block).map_or(String::new(), |force| {
            format!(" About {force:.0} N on the tool would do that.")
        });
        let (off, threshold) = (brief(current), current / shares[block][joint].abs());
        let evidence = match beyond {
            0 => format!(
                "The arm is at rest, and the current is suddenly off by {off} A, against a \
                 threshold for that of {} A.{force}",
                brief(SUDDEN[1] * threshold)
            ),
            _ => format!(
                "The current is off by {off} A, against a threshold of {} A, with {beyond} of \
                 {joints} joints out of bounds.{force}",
                brief(threshold)
            ),
        };
        table.finding(
            joint,
            (Cause::Contact, "push"),
            (torque, "N·m"),
            spell,
            evidence,
        )
    };
    let findings = spells.iter().map(describe).collect();
    for points in &mut table.points {
        for block in spells.iter().cloned().flatten() {
            points[block].masked = true;
        }
    }
    findings
}

/// The size of the force on the tool that accounts for a block's residuals, if one does.
fn tool_force(table: &Table, fit: &Fit, block: usize) -> Option<f64> {
    let row = |joint: usize| {
        let tolerance = table.tolerance(fit, joint, block, 0.0);
        let columns = table.blocks[block].joints[joint].force / tolerance;
        (columns, table.left_over(fit, joint, block) / tolerance)
    };
    let rows: Vec<(Vector4<f64>, f64)> = (0..table.limits.len()).map(row).collect();
    // The slight pull to zero settles directions in which the arm is singular.
    let (mut normal, mut right) = (Matrix4::from_diagonal_element(1e-5), Vector4::zeros());
    for (columns, share) in &rows {
        normal += columns * columns.transpose();
        right += columns * *share;
    }
    let force = normal.cholesky()?.solve(&right);
    let fits = |(columns, share): &(Vector4<f64>, f64)| (share - columns.dot(&force)).abs() < 1.0;
    rows.iter().all(fits).then(|| force.norm())
}
