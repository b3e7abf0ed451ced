//! Current sensor faults that block means do not show: stuck and noisy readings.

use super::encoder::PERSISTENCE;
use super::regression::ResidualTable;
use super::statistics::{persistent_run, quantile};
use super::verdict::{Cause, Finding, round_to_3_digits};
use super::vibration::RIPPLE_PER_LOAD;

/// Detects a reading that repeats or drops to zero.
pub(super) fn stuck(table: &ResidualTable, joint: usize) -> Option<Finding> {
    let held = |block: usize| table.blocks[block].joints[joint].held;
    let shows = (0..table.blocks.len()).map(|block| held(block).map(|fraction| fraction > 0.22));
    // A sensor that is mostly stuck soon stops the robot, so a shorter run suffices.
    let mostly = (0..table.blocks.len()).map(|block| held(block).map(|fraction| fraction > 0.6));
    let span = persistent_run(&shows.collect::<Vec<_>>(), 0.5 * PERSISTENCE)
        .or_else(|| persistent_run(&mostly.collect::<Vec<_>>(), 2.0))?;
    let percent = 100.0 * quantile(span.clone().filter_map(held), 0.5)?;
    let evidence = format!(
        "The {} repeats or reads zero in this fraction of the rows, while the joint moves.",
        table.limits[joint].quantity
    );
    let kind = (Cause::CurrentSensor, "stuck");
    Some(table.finding(joint, kind, (percent, "%"), &span, evidence))
}

/// Detects a noisy reading.
pub(super) fn noise(table: &ResidualTable, joint: usize) -> Option<Finding> {
    let threshold = 3.0 * table.limits[joint].healthy.current_noise;
    let entry = |block: usize| &table.blocks[block].joints[joint];
    let shows = |block: usize| {
        let (entry, operating) = (entry(block), &entry(block).operating);
        let load_allowance = RIPPLE_PER_LOAD * entry.measured.abs()
            + 0.1 * operating.friction.abs()
            + 0.3 * operating.transient;
        let is_high = entry.current_noise > threshold + load_allowance;
        (is_high || entry.current_noise <= threshold).then_some(is_high)
    };
    let span = persistent_run(
        &(0..table.blocks.len()).map(shows).collect::<Vec<_>>(),
        PERSISTENCE,
    )?;
    let size = quantile(span.clone().map(|block| entry(block).current_noise), 0.5)?;
    let (quantity, unit) = (table.limits[joint].quantity, table.limits[joint].unit);
    let evidence = format!(
        "The {quantity} has this much row-to-row noise. The threshold with no load is {} {unit}.",
        round_to_3_digits(threshold)
    );
    Some(table.finding(
        joint,
        (Cause::CurrentSensor, "noise"),
        (size, unit),
        &span,
        evidence,
    ))
}
