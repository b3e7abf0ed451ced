//! The streaming monitor, which diagnoses overlapping windows of blocks.

use nalgebra::Isometry3;
use twinstep_drives::OutOfRange;
use twinstep_mechanics::{Posture, Tree, potential_energy};
use twinstep_plants::FittedArm;

use super::aggregate::Ledger;
use super::baseline::Baseline;
use super::blocks::{Block, WINDOW};
use super::isolation::Masses;
use super::limits::Limits;
use super::orders::{LINES, Segment, Source, order_of};
use super::residuals::Digest;
use super::verdict::{Cause, Comparison, OrderSpectrum, Verdict};
use super::window;
use crate::Measurement;

/// The blocks at each end of a window that the next one has too. What starts in them is left to
/// the window that sees more around it.
const MARGIN: usize = 30;
/// The blocks that the live verdict looks at.
const LIVE: usize = 200;
/// A live finding clears this long after it last showed, in s.
const LINGER: f64 = 2.0;
/// The least payload that is reported, as a share of the mass of the moving links.
const LEAST_PAYLOAD: f64 = 0.015;

/// One joint's sums over all rows.
#[derive(Clone)]
struct Totals {
    squares: f64,
    /// For each source and line, its power and the segments that showed it.
    lines: [[[f64; 2]; LINES]; 2],
}

/// Compares measurements with what an arm's model predicts, in bounded memory.
///
/// The prediction is made from the motion alone. Nothing that is diagnosed feeds back into it.
pub struct Monitor {
    digest: Digest,
    masses: Masses,
    /// The latest blocks: no more than a window, and those since it was last diagnosed.
    blocks: Vec<Block>,
    /// How many of them the ledger has accounted for.
    settled: usize,
    /// The first of them since time last went back.
    recent: usize,
    ledger: Ledger,
    rows: f64,
    totals: Vec<Totals>,
    has_velocity: bool,
}

/// Of the links that move, in kg: their potential energy rises by that for each metre.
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
    /// For `arm`. Without a baseline the thresholds are cautious, and verdicts say so.
    pub fn new(arm: &FittedArm, baseline: Option<&Baseline>) -> Result<Self, OutOfRange> {
        baseline.map_or(Ok(()), |baseline| baseline.check(arm))?;
        let digest = Digest::new(arm, baseline)?;
        let cautions = digest.limits.iter().map(|limits| limits.caution);
        let caution = cautions.sum::<f64>() / digest.limits.len() as f64;
        let totals = Totals {
            squares: 0.0,
            lines: [[[0.0; 2]; LINES]; 2],
        };
        Ok(Self {
            masses: Masses {
                least: (LEAST_PAYLOAD * caution * moving_mass(&digest.tree)).max(1e-3),
                declared: arm.payload.mass,
            },
            totals: vec![totals; digest.limits.len()],
            digest,
            blocks: Vec::new(),
            settled: 0,
            recent: 0,
            ledger: Ledger::default(),
            rows: 0.0,
            has_velocity: false,
        })
    }

    /// Takes a row, and calls `each` for the earlier rows whose predictions are now ready.
    ///
    /// Gaps, repeated times and time that goes back are all taken. A row that lacks a joint, or
    /// that is not finite, is left out. Every other row comes out once, in order.
    pub fn push(&mut self, measurement: &Measurement, mut each: impl FnMut(&Comparison)) {
        let known = self.blocks.len();
        self.digest.push(measurement, &mut each, &mut self.blocks);
        self.take_in(known);
    }

    /// Sets each joint's temperature in °C, for the friction of the rows to come.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        self.digest.predictor.set_temperatures(temperatures);
    }

    /// Calls `each` for the rows that are held back, as at the end of a log. More may follow.
    pub fn flush(&mut self, mut each: impl FnMut(&Comparison)) {
        let known = self.blocks.len();
        self.digest.flush(&mut each, &mut self.blocks);
        self.take_in(known);
    }

    /// Accounts for the blocks from `first` on.
    fn take_in(&mut self, first: usize) {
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
        if self.blocks.len() >= self.settled.saturating_sub(MARGIN) + WINDOW {
            let until = self.blocks.len() - MARGIN;
            let mut ledger = std::mem::take(&mut self.ledger);
            self.settle(&mut ledger, until);
            let old = self.blocks.len() - WINDOW;
            self.blocks.drain(..old);
            (self.ledger, self.settled) = (ledger, until - old);
            self.recent = self.recent.saturating_sub(old);
        }
    }

    /// Diagnoses the last window, and enters the blocks from the settled ones up to `until`.
    fn settle(&self, ledger: &mut Ledger, until: usize) {
        let window = &self.blocks[self.blocks.len().saturating_sub(WINDOW)..];
        let mut assessment = window::assess(window, &self.digest.limits, self.masses);
        let new = &self.blocks[self.settled..until];
        assessment.findings.retain(|finding| {
            let is_push = finding.cause == Cause::Contact && finding.symptom == "push";
            !is_push || new.iter().any(|block| block.start == finding.start)
        });
        ledger.add(assessment, new.len().max(1) as f64);
    }

    /// The verdict on the last 20 s. Its findings clear 2 s after they last show.
    ///
    /// It takes a few milliseconds.
    pub fn live(&self) -> Verdict {
        let blocks = &self.blocks[self.recent.max(self.blocks.len().saturating_sub(LIVE))..];
        let mut assessment = window::assess(blocks, &self.digest.limits, self.masses);
        let now = blocks.last().map_or(0.0, |block| block.end);
        assessment
            .findings
            .retain(|finding| finding.end > now - LINGER);
        let mut ledger = Ledger::default();
        ledger.add(assessment, 1.0);
        self.annotated(ledger.verdict())
    }

    /// The verdict on all rows that have come out.
    pub fn verdict(&self) -> Verdict {
        let mut ledger = self.ledger.clone();
        self.settle(&mut ledger, self.blocks.len());
        let mut verdict = ledger.verdict();
        for (joint, totals) in verdict.joints.iter_mut().zip(&self.totals) {
            joint.current_rmse = (totals.squares / self.rows.max(1.0)).sqrt();
        }
        self.annotated(verdict)
    }

    fn annotated(&self, mut verdict: Verdict) -> Verdict {
        let limits = &self.digest.limits;
        let cautious = limits.iter().filter(|limits| limits.caution > 1.0);
        let names: Vec<&str> = cautious.map(|limits| limits.name.as_str()).collect();
        if !names.is_empty() {
            let whose = match names.len() == limits.len() {
                true => String::new(),
                false => format!(" for {}", names.join(", ")),
            };
            verdict.notes.push(format!(
                "the robot has no baseline{whose}, so thresholds are cautious: `twinstep identify` \
                 learns one from healthy logs"
            ));
        }
        if self.rows > 0.0 && !self.has_velocity {
            let note = "without velocities, backlash and most faults of the encoders cannot show";
            verdict.notes.push(note.to_owned());
        }
        verdict
    }

    /// Each joint's order spectra over all rows that have come out: that of its residual in A, and
    /// that of its gear's twist in rad.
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
        (self.totals.iter().zip(&self.digest.limits))
            .map(|(totals, limits)| Source::ALL.map(|source| spectrum(totals, limits, source)))
            .collect()
    }
}
