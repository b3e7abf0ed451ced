//! What is too quick for a block's mean: a current that sticks, scatters or ripples.

use super::blocks::{lasting, quantile};
use super::encoder::LASTING;
use super::fit::Table;
use super::orders::{LINES, Segment, order_of};
use super::verdict::brief;
use super::{Cause, Finding};

/// A ripple must show in this many more segments than not.
const SEGMENTS: f64 = 6.0;
/// A gear's ripple may grow by this share of its load.
const RIPPLE_PER_LOAD: f64 = 0.03;
/// What a resonance may make of a healthy ripple, at the one speed that meets it.
const RESONANCE: f64 = 2.5;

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

/// One joint's segments, each with the index of its block.
pub(super) struct Ripple<'a> {
    table: &'a Table<'a>,
    joint: usize,
    segments: Vec<(usize, &'a Segment)>,
}

impl<'a> Ripple<'a> {
    pub fn new(table: &'a Table<'a>, joint: usize) -> Self {
        let blocks = table.blocks.iter().enumerate();
        let segments = blocks.filter_map(|(index, block)| {
            let segment = block.joints[joint].segment.as_deref()?;
            block.usable.then_some((index, segment))
        });
        Self {
            table,
            joint,
            segments: segments.collect(),
        }
    }

    /// A line's amplitude in each segment that shows it, as a share of its threshold.
    fn shares(&self, line: usize) -> Vec<Option<f64>> {
        let threshold = self.table.limits[self.joint].vibration(line);
        let share = |&(block, segment): &(usize, &Segment)| {
            let load = self.table.blocks[block].joints[self.joint].measured.abs();
            Some(segment.amplitude(line)? / (threshold + RIPPLE_PER_LOAD * load))
        };
        self.segments.iter().map(share).collect()
    }

    /// The median share of the line that is nearest its threshold, and its order.
    pub fn level(&self) -> Option<[f64; 2]> {
        let level = |line: usize| {
            let shares: Vec<f64> = self.shares(line).into_iter().flatten().collect();
            let is_enough = shares.len() as f64 >= SEGMENTS;
            Some([quantile(shares, 0.5).filter(|_| is_enough)?, order_of(line)])
        };
        (0..LINES)
            .filter_map(level)
            .max_by(|a, b| a[0].total_cmp(&b[0]))
    }

    /// The strongest order that stays above its threshold, and stands out from the others.
    pub fn vibration(&self) -> Option<Finding> {
        let findings = (0..LINES).filter_map(|line| self.at(line));
        findings.max_by(|a, b| a.size.total_cmp(&b.size))
    }

    fn at(&self, line: usize) -> Option<Finding> {
        let shares = self.shares(line);
        let shows: Vec<_> = shares
            .iter()
            .map(|share| share.map(|share| share > 1.0))
            .collect();
        let run = lasting(&shows, SEGMENTS)?;
        let high = || {
            let places = run.clone().filter(|&place| shows[place] == Some(true));
            places.map(|place| self.segments[place].1)
        };
        let speed = |share| quantile(high().map(|segment| segment.speed), share);
        let size = quantile(high().filter_map(|segment| segment.amplitude(line)), 0.5)?;
        let floor = quantile(high().flat_map(Segment::lines).map(|line| line.1), 0.5)?;
        let is_beyond_resonance = speed(0.8)? > 1.3 * speed(0.2)?
            || quantile(shares[run.clone()].iter().flatten().copied(), 0.5)? > RESONANCE;
        if !is_beyond_resonance || size < 3.0 * floor {
            return None;
        }
        let first = if run.start == 0 {
            0
        } else {
            self.segments[run.start].0
        };
        let last = (self.segments.get(run.end)).map_or(self.table.blocks.len(), |next| next.0);
        let order = order_of(line);
        let source = match order {
            ..1.4 => {
                "Once a turn points to an eccentric wave generator, or to teeth that have jumped."
            }
            1.6..2.4 | 3.6..4.4 => {
                "Each lobe of the wave generator passes a flaw in the flexspline."
            }
            _ if order.fract() == 0.0 => "A whole order points to the motor's poles or windings.",
            _ => "An order that is not whole points to the balls of a bearing.",
        };
        let evidence = format!(
            "The current ripples {order} times in each turn of the motor. The threshold with no \
             load is {} A. {source}",
            brief(self.table.limits[self.joint].vibration(line))
        );
        let symptom = format!("order {order}");
        let kind = (Cause::Vibration, symptom.as_str());
        Some(
            self.table
                .finding(self.joint, kind, (size, "A"), &(first..last), evidence),
        )
    }
}
