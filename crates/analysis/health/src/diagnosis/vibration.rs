//! Order analysis: detects peaks in the spectra of a joint's current residual and encoder mismatch.

use super::orders::{LINES, Segment, Source, order_of};
use super::regression::ResidualTable;
use super::statistics::{persistent_run, quantile};
use super::verdict::{Cause, Finding, round_to_3_digits};

/// The segments above the threshold must outnumber those below it by this many.
const MIN_SEGMENTS: f64 = 6.0;
/// A gear's ripple may grow by this fraction of its load.
pub(super) const RIPPLE_PER_LOAD: f64 = 0.03;
/// The maximum amplification of a healthy ripple at the one speed that excites a resonance.
const RESONANCE_GAIN: f64 = 2.5;

/// One joint's segments, each with the index of its block.
pub(super) struct OrderAnalysis<'a> {
    table: &'a ResidualTable<'a>,
    joint: usize,
    source: Source,
    segments: Vec<(usize, &'a Segment)>,
}

impl<'a> OrderAnalysis<'a> {
    pub fn new(table: &'a ResidualTable<'a>, joint: usize, source: Source) -> Self {
        let blocks = table.blocks.iter().enumerate();
        let segments = blocks.filter_map(|(index, block)| {
            let segment = block.segment(joint, source)?;
            block.usable.then_some((index, segment))
        });
        Self {
            table,
            joint,
            source,
            segments: segments.collect(),
        }
    }

    /// A line's amplitude in each segment that shows it, as a fraction of its threshold.
    fn ratios(&self, line: usize) -> Vec<Option<f64>> {
        let threshold = self.table.limits[self.joint].vibration(self.source, line);
        let per_load = match self.source {
            Source::Current => RIPPLE_PER_LOAD,
            Source::Mismatch => 0.0,
        };
        let fraction = |&(block, segment): &(usize, &Segment)| {
            let load = self.table.blocks[block].joints[self.joint].measured.abs();
            Some(segment.amplitude(line)? / (threshold + per_load * load))
        };
        self.segments.iter().map(fraction).collect()
    }

    /// The median fraction of the line that is nearest its threshold, and its order.
    pub fn level(&self) -> Option<[f64; 2]> {
        let level = |line: usize| {
            let ratios: Vec<f64> = self.ratios(line).into_iter().flatten().collect();
            let is_enough = ratios.len() as f64 >= MIN_SEGMENTS;
            Some([quantile(ratios, 0.5).filter(|_| is_enough)?, order_of(line)])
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
        let ratios = self.ratios(line);
        let shows: Vec<_> = ratios
            .iter()
            .map(|fraction| fraction.map(|fraction| fraction > 1.0))
            .collect();
        let run = persistent_run(&shows, MIN_SEGMENTS)?;
        let high = || {
            let places = run.clone().filter(|&place| shows[place] == Some(true));
            places.map(|place| self.segments[place].1)
        };
        let speed = |fraction| quantile(high().map(|segment| segment.speed), fraction);
        let size = quantile(high().filter_map(|segment| segment.amplitude(line)), 0.5)?;
        let floor = quantile(high().flat_map(Segment::lines).map(|line| line.1), 0.5)?;
        let is_beyond_resonance = speed(0.8)? > 1.3 * speed(0.2)?
            || quantile(ratios[run.clone()].iter().flatten().copied(), 0.5)? > RESONANCE_GAIN;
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
        let origin = match order {
            ..1.4 => "Order 1 points to an eccentric wave generator, or to teeth that have jumped.",
            1.6..2.4 | 3.6..4.4 => {
                "Each lobe of the wave generator passes a flaw in the flexspline."
            }
            _ if order.fract() == 0.0 => {
                "An integer order points to the motor's poles or windings."
            }
            _ => "A non-integer order points to the balls of a bearing.",
        };
        let threshold = self.table.limits[self.joint].vibration(self.source, line);
        let (what, unit, threshold) = match self.source {
            Source::Current => (
                "current",
                "A",
                format!("with no load is {} A", round_to_3_digits(threshold)),
            ),
            Source::Mismatch => (
                "encoder mismatch",
                "rad",
                format!("is {} mrad", round_to_3_digits(1e3 * threshold)),
            ),
        };
        let evidence = format!(
            "The {what} ripples at {order} cycles per motor revolution. The threshold {threshold}. \
             {origin}"
        );
        let symptom = format!("order {order}");
        let kind = (Cause::Vibration, symptom.as_str());
        Some(
            self.table
                .finding(self.joint, kind, (size, unit), &(first..last), evidence),
        )
    }
}
