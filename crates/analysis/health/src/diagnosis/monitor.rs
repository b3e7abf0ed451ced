//! The streaming monitor, which diagnoses overlapping windows of blocks.

use nalgebra::Isometry3;
use twinstep_drives::OutOfRange;
use twinstep_mechanics::{Posture, Tree, potential_energy};
use twinstep_plants::FittedArm;

use super::aggregate::Aggregate;
use super::baseline::Baseline;
use super::blocks::{Block, WINDOW};
use super::isolation::PayloadBounds;
use super::limits::Limits;
use super::orders::{LINES, Segment, Source, order_of};
use super::residuals::ResidualGenerator;
use super::verdict::{Cause, Comparison, OrderSpectrum, Verdict};
use super::window::{self, Assessment};
use crate::{Measurement, PayloadChange};

/// The number of blocks at each end of a window that the adjacent window also covers. An event that
/// starts in them is left to the window with more context around it.
const OVERLAP: usize = 30;
/// The number of blocks that the live verdict covers.
const LIVE_WINDOW: usize = 200;
/// A live finding clears this long after it was last detected, in s.
const CLEAR_DELAY: f64 = 2.0;
/// The minimum payload that is reported, as a fraction of the mass of the moving links.
const MIN_PAYLOAD: f64 = 0.015;
/// Timestamps up to this resolution, in s, are within the jitter that the encoder checks allow.
const MAX_STAMP_RESOLUTION: f64 = 0.004;

/// One joint's sums over all rows.
#[derive(Clone)]
struct Totals {
    squares: f64,
    /// For each source and spectral line: the summed power and the number of segments.
    lines: [[[f64; 2]; LINES]; 2],
}

/// Compares measurements with what an arm's model predicts, in bounded memory.
///
/// The prediction is made from the motion alone. Nothing that is diagnosed feeds back into it.
pub struct Monitor {
    generator: ResidualGenerator,
    payload_bounds: PayloadBounds,
    /// The latest blocks: no more than a window, and those since it was last diagnosed.
    blocks: Vec<Block>,
    /// The number of blocks that are already in `aggregate`.
    assessed: usize,
    /// The index of the first block since time last went backwards.
    recent: usize,
    aggregate: Aggregate,
    rows: f64,
    totals: Vec<Totals>,
    has_velocity: bool,
    has_coarse_stamps: bool,
    /// The payload in the robot file, in kg.
    payload: f64,
}

/// The mass of the moving links in kg, from the rise in potential energy per metre of height.
fn moving_mass(tree: &Tree) -> f64 {
    let mut tree = tree.clone();
    tree.set_gravity(1.0);
    let [low, high] = [0.0, 1.0].map(|height| {
        tree.set_mounting(Isometry3::translation(0.0, 0.0, height));
        potential_energy(&tree, &Posture::new(&tree))
    });
    high - low
}

impl Monitor {
    /// Creates a monitor for `arm`. Without a baseline the thresholds are conservative, and
    /// verdicts note that.
    pub fn new(arm: &FittedArm, baseline: Option<&Baseline>) -> Result<Self, OutOfRange> {
        baseline.map_or(Ok(()), |baseline| baseline.check(arm))?;
        let generator = ResidualGenerator::new(arm, baseline)?;
        let factors = generator.limits.iter().map(|limits| limits.margin_factor);
        let margin_factor = factors.sum::<f64>() / generator.limits.len() as f64;
        let totals = Totals {
            squares: 0.0,
            lines: [[[0.0; 2]; LINES]; 2],
        };
        Ok(Self {
            payload_bounds: PayloadBounds {
                min: (MIN_PAYLOAD * margin_factor * moving_mass(&generator.links.tree)).max(1e-3),
                declared: arm.payload.mass,
            },
            totals: vec![totals; generator.limits.len()],
            generator,
            blocks: Vec::new(),
            assessed: 0,
            recent: 0,
            aggregate: Aggregate::default(),
            rows: 0.0,
            has_velocity: false,
            has_coarse_stamps: false,
            payload: arm.payload.mass,
        })
    }

    /// Adds a row, and calls `each` for the earlier rows whose predictions are now ready.
    ///
    /// Gaps, repeated timestamps and backward time jumps are accepted. A row with a missing joint
    /// or a non-finite value is dropped. Every other row is output once, in order.
    pub fn push(&mut self, measurement: &Measurement, mut each: impl FnMut(&Comparison)) {
        let known = self.blocks.len();
        self.generator
            .push(measurement, &mut each, &mut self.blocks);
        self.accumulate(known);
    }

    /// Sets each joint's temperature in °C, for the friction of the following rows.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        self.generator.predictor.set_temperatures(temperatures);
    }

    /// Sets how the declared payload of the following rows differs from the arm's.
    pub fn set_payload_change(&mut self, change: PayloadChange) {
        let declared = &mut self.payload_bounds.declared;
        *declared = declared.max(self.payload + change.mass());
        self.generator.predictor.set_payload_change(change);
    }

    /// States that the times are interpolated between timestamps of this resolution, in s. Coarse
    /// ones would look like a faulty encoder, so encoders and backlash are then not checked.
    pub fn set_stamp_resolution(&mut self, resolution: f64) {
        self.has_coarse_stamps = resolution > MAX_STAMP_RESOLUTION;
    }

    fn assess(&self, blocks: &[Block]) -> Assessment {
        let limits = &self.generator.limits;
        window::assess(blocks, limits, self.payload_bounds, self.has_coarse_stamps)
    }

    /// Calls `each` for the buffered rows, as at the end of a log. More rows may follow.
    pub fn flush(&mut self, mut each: impl FnMut(&Comparison)) {
        let known = self.blocks.len();
        self.generator.flush(&mut each, &mut self.blocks);
        self.accumulate(known);
    }

    /// Adds the blocks from `first` on to the totals, and diagnoses the window once it is full.
    fn accumulate(&mut self, first: usize) {
        for (index, block) in self.blocks.iter().enumerate().skip(first) {
            if index > 0 && block.start < self.blocks[index - 1].end {
                self.recent = index;
            }
            self.rows += block.rows;
            self.has_velocity |= block.has_velocity;
            for (joint, totals) in self.totals.iter_mut().enumerate() {
                totals.squares += block.joints[joint].squares;
                for (source, sums) in Source::ALL.into_iter().zip(&mut totals.lines) {
                    let segment = block.segment(joint, source);
                    for (line, amplitude) in segment.into_iter().flat_map(Segment::lines) {
                        let [power, count] = sums[line];
                        sums[line] = [power + amplitude * amplitude, count + 1.0];
                    }
                }
            }
        }
        if self.blocks.len() >= self.assessed.saturating_sub(OVERLAP) + WINDOW {
            let until = self.blocks.len() - OVERLAP;
            let mut aggregate = std::mem::take(&mut self.aggregate);
            self.assess_window(&mut aggregate, until);
            let old = self.blocks.len() - WINDOW;
            self.blocks.drain(..old);
            (self.aggregate, self.assessed) = (aggregate, until - old);
            self.recent = self.recent.saturating_sub(old);
        }
    }

    /// Diagnoses the last window, and adds the blocks not yet assessed, up to `until`, to
    /// `aggregate`.
    fn assess_window(&self, aggregate: &mut Aggregate, until: usize) {
        let window = &self.blocks[self.blocks.len().saturating_sub(WINDOW)..];
        let mut assessment = self.assess(window);
        let new = &self.blocks[self.assessed..until];
        assessment.findings.retain(|finding| {
            let is_push = finding.cause == Cause::Contact && finding.symptom == "push";
            !is_push || new.iter().any(|block| block.start == finding.start)
        });
        aggregate.add(assessment, new.len().max(1) as f64);
    }

    /// The verdict on the last 20 s. Its findings clear 2 s after they were last detected.
    ///
    /// It takes a few milliseconds.
    pub fn live(&self) -> Verdict {
        let blocks = &self.blocks[self
            .recent
            .max(self.blocks.len().saturating_sub(LIVE_WINDOW))..];
        let mut assessment = self.assess(blocks);
        let now = blocks.last().map_or(0.0, |block| block.end);
        assessment
            .findings
            .retain(|finding| finding.end > now - CLEAR_DELAY);
        let mut aggregate = Aggregate::default();
        aggregate.add(assessment, 1.0);
        self.annotated(aggregate.verdict())
    }

    /// The verdict on all rows output so far.
    pub fn verdict(&self) -> Verdict {
        let mut aggregate = self.aggregate.clone();
        self.assess_window(&mut aggregate, self.blocks.len());
        let mut verdict = aggregate.verdict();
        for (joint, totals) in verdict.joints.iter_mut().zip(&self.totals) {
            joint.current_rmse = (totals.squares / self.rows.max(1.0)).sqrt();
        }
        self.annotated(verdict)
    }

    fn annotated(&self, mut verdict: Verdict) -> Verdict {
        let limits = &self.generator.limits;
        let unlearnt = limits.iter().filter(|limits| limits.margin_factor > 1.0);
        let names: Vec<&str> = unlearnt.map(|limits| limits.name.as_str()).collect();
        if !names.is_empty() {
            let whose = match names.len() == limits.len() {
                true => String::new(),
                false => format!(" for {}", names.join(", ")),
            };
            verdict.notes.push(format!(
                "the robot has no baseline{whose}, so thresholds are conservative: `twinstep \
                 identify` learns one from healthy logs"
            ));
        }
        if limits.iter().any(|limits| limits.has_torque_sensor) {
            let note = "link-side torque sensors do not show the drives, so friction, backlash and \
                        vibration are not checked";
            verdict.notes.push(note.to_owned());
        }
        if limits
            .iter()
            .any(|it| it.is_prismatic && !it.has_torque_sensor)
        {
            let note = "prismatic joints are not checked for backlash or vibration";
            verdict.notes.push(note.to_owned());
        }
        if self.has_coarse_stamps {
            let note = "the timestamps are too coarse to compare positions with velocities, so \
                        encoders and backlash are not checked";
            verdict.notes.push(note.to_owned());
        }
        if self.rows > 0.0 && !self.has_velocity {
            let note = "without velocities, backlash and most encoder faults cannot be detected";
            verdict.notes.push(note.to_owned());
        }
        verdict
    }

    /// Each joint's two order spectra over all rows output so far: the current residual in A, and
    /// the encoder mismatch in rad.
    pub fn spectra(&self) -> Vec<[OrderSpectrum; 2]> {
        let spectrum = |totals: &Totals, limits: &Limits, source: Source| {
            let lines = totals.lines[source as usize].iter().enumerate();
            let shown = lines.filter(|(_, sums)| sums[1] >= 3.0);
            let points = shown.map(|(line, [power, count])| {
                let order = order_of(line);
                (
                    [order, (power / count).sqrt()],
                    [order, limits.vibration(source, line)],
                )
            });
            let (lines, thresholds) = points.unzip();
            OrderSpectrum { lines, thresholds }
        };
        (self.totals.iter().zip(&self.generator.limits))
            .map(|(totals, limits)| Source::ALL.map(|source| spectrum(totals, limits, source)))
            .collect()
    }
}
