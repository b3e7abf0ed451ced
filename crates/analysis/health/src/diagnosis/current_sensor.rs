//! What is too quick for a block's mean: a current that sticks or scatters.

use super::encoder::LASTING;
use super::regression::Table;
use super::statistics::{lasting, quantile};
use super::verdict::{Cause, Finding, brief};
use super::vibration::RIPPLE_PER_LOAD;

/// A reading that repeats, or drops to zero.
pub(super) fn stuck(table: &Table, joint: usize) -> Option<Finding> {
    let held = |block: usize| table.blocks[block].joints[joint].held;
    let shows = (0..table.blocks.len()).map(|block| held(block).map(|share| share > 0.22));
    // One that is mostly stuck soon stops the robot.
    let mostly = (0..table.blocks.len()).map(|block| held(block).map(|share| share > 0.6));
    let span = lasting(&shows.collect::<Vec<_>>(), 0.5 * LASTING)
        .or_else(|| lasting(&mostly.collect::<Vec<_>>(), 2.0))?;
    let percent = 100.0 * quantile(span.clone().filter_map(held), 0.5)?;
    let evidence =
        "The current repeats or reads zero in this share of the rows, while the joint moves.";
    let kind = (Cause::CurrentSensor, "stuck");
    Some(table.finding(joint, kind, (percent, "%"), &span, evidence.to_owned()))
}

/// A reading that scatters.
pub(super) fn noise(table: &Table, joint: usize) -> Option<Finding> {
    let threshold = 3.0 * table.limits[joint].healthy.current_noise;
    let entry = |block: usize| &table.blocks[block].joints[joint];
    let shows = |block: usize| {
        let (entry, effort) = (entry(block), &entry(block).effort);
        let by_effort = RIPPLE_PER_LOAD * entry.measured.abs()
            + 0.1 * effort.friction.abs()
            + 0.3 * effort.shock;
        let is_high = entry.current_noise > threshold + by_effort;
        (is_high || entry.current_noise <= threshold).then_some(is_high)
    };
    let span = lasting(
        &(0..table.blocks.len()).map(shows).collect::<Vec<_>>(),
        LASTING,
    )?;
    let size = quantile(span.clone().map(|block| entry(block).current_noise), 0.5)?;
    let evidence = format!(
        "The current scatters by this much from row to row. The threshold with no load is {} A.",
        brief(threshold)
    );
    Some(table.finding(
        joint,
        (Cause::CurrentSensor, "noise"),
        (size, "A"),
        &span,
        evidence,
    ))
}
