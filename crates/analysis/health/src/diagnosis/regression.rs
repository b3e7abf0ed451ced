//! Robust fits of one suspected cause to a window of blocks.
//!
//! Each fit also frees what differs on a healthy joint from one day to the next: an offset, a
//! scale, and the size and shape of friction. A cause counts for what it explains beyond those.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};

use super::blocks::Block;
use super::hypothesis::Suspect;
use super::limits::Limits;
use super::verdict::{Cause, Finding};

/// Errors of the model last about a second, so a block counts as this much of an observation.
const BLOCK_WEIGHT: f64 = 0.1;
/// Past this squared error, in deviations, the loss grows only as its logarithm (Student's t).
const OUTLYING: f64 = 6.0;
/// A cycle stops in the same way each time, so its stops count as no more observations than this.
const MOST_STOPS: f64 = 8.0;
/// Where the rise in friction is among a joint's free terms.
const RISE: usize = 2;

/// One joint in one block, less the causes that have been taken out.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub residual: f64,
    /// The current that those causes account for, and the part of it that loads the gear.
    pub explained: f64,
    pub load: f64,
    /// The rise in friction among them.
    pub rise: f64,
    /// Whether fits leave it out.
    pub masked: bool,
    deviation: f64,
    /// How much of an observation it is.
    weight: f64,
    /// The current for each unit of the joint's free terms.
    free: Vector4<f64>,
}

/// A suspect that acts over a span of blocks.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub suspect: Suspect,
    pub span: Range<usize>,
    /// The parts of the span in which it does not act, in order.
    pub pauses: Vec<Range<usize>>,
    pub sizes: Vector4<f64>,
    /// Of the first size.
    pub variance: f64,
    /// Each joint's free terms.
    free: Vec<Vector4<f64>>,
}

impl Fit {
    pub fn acts(&self, block: usize) -> bool {
        self.span.contains(&block) && !self.pauses.iter().any(|pause| pause.contains(&block))
    }

    /// Those in which it acts.
    pub fn blocks(&self) -> impl Iterator<Item = usize> {
        self.span.clone().filter(|&block| self.acts(block))
    }
}

/// A window of blocks, as fits see it.
pub(super) struct Table<'a> {
    pub blocks: &'a [Block],
    pub limits: &'a [Limits],
    /// By joint, then by block.
    pub points: Vec<Vec<Point>>,
}

impl<'a> Table<'a> {
    pub fn new(blocks: &'a [Block], limits: &'a [Limits]) -> Self {
        let points = |(joint, limits): (usize, &Limits)| {
            let slides = |block: &Block| block.joints[joint].effort.sliding;
            let spells =
                || blocks.chunk_by(|a, b| a.stretch == b.stretch && slides(a) == slides(b));
            let stops = spells().filter(|spell| !slides(&spell[0])).count() as f64;
            let mut points = Vec::with_capacity(blocks.len());
            for spell in spells() {
                // Friction sticks where it is, so a whole stop is one observation.
                let weight = match slides(&spell[0]) {
                    true => BLOCK_WEIGHT,
                    false => (MOST_STOPS / stops).min(1.0) / spell.len() as f64,
                };
                points.extend(spell.iter().map(|block| {
                    let entry = &block.joints[joint];
                    let predicted = entry.measured - entry.residual;
                    Point {
                        residual: entry.residual,
                        explained: 0.0,
                        load: 0.0,
                        rise: 0.0,
                        masked: !block.usable,
                        deviation: limits.deviation(&entry.effort),
                        weight,
                        free: Vector4::new(1.0, predicted, entry.effort.friction, entry.shape),
                    }
                }));
            }
            points
        };
        Self {
            blocks,
            limits,
            points: limits.iter().enumerate().map(points).collect(),
        }
    }

    /// The deviations of a joint's free terms. Friction is left nearly free, and judged apart.
    fn free_prior(&self, joint: usize) -> Vector4<f64> {
        let limits = &self.limits[joint];
        Vector4::new(limits.healthy.scatter, 0.02 * limits.caution, 0.5, 0.12)
    }

    /// The joints that `suspect` acts on.
    pub fn joints(&self, suspect: Suspect) -> Range<usize> {
        (suspect.joint()).map_or(0..self.limits.len(), |joint| joint..joint + 1)
    }

    /// The fit of the free terms alone.
    pub fn healthy(&self) -> Fit {
        let mut fit = Fit {
            suspect: Suspect::Payload,
            span: 0..0,
            pauses: Vec::new(),
            sizes: Vector4::zeros(),
            variance: 0.0,
            free: vec![Vector4::zeros(); self.limits.len()],
        };
        for round in 0..6 {
            self.improve(&mut fit, round > 0);
        }
        fit
    }

    /// A first fit of `suspect` over `span`, which goes on from `healthy`.
    pub fn suspect(&self, healthy: &Fit, suspect: Suspect, span: Range<usize>) -> Fit {
        let mut fit = Fit {
            suspect,
            span,
            ..healthy.clone()
        };
        self.improve(&mut fit, false);
        self.improve(&mut fit, true);
        fit
    }

    /// The current that `fit`'s suspect would add in a block, in its span or not.
    pub fn signal(&self, fit: &Fit, joint: usize, block: usize) -> f64 {
        let entry = &self.blocks[block].joints[joint];
        fit.suspect.columns(entry).dot(&fit.sizes)
    }

    /// The residual that the free terms leave.
    pub fn left_over(&self, fit: &Fit, joint: usize, block: usize) -> f64 {
        let point = &self.points[joint][block];
        point.residual - point.free.dot(&fit.free[joint])
    }

    /// The share by which a joint's friction is above the model's in a block.
    pub fn rise(&self, fit: &Fit, joint: usize, block: usize) -> f64 {
        let (point, free) = (&self.points[joint][block], &fit.free[joint]);
        point.rise + free[RISE]
    }

    /// What [`left_over`](Self::left_over) stays within, with friction up by `more` again.
    pub fn tolerance(&self, fit: &Fit, joint: usize, block: usize, more: f64) -> f64 {
        let effort = &self.blocks[block].joints[joint].effort;
        self.limits[joint].tolerance(effort, self.rise(fit, joint, block) + more)
            + 0.15 * self.points[joint][block].explained.abs()
    }

    /// One round of reweighted least squares. Each joint's free terms are eliminated in turn.
    pub fn improve(&self, fit: &mut Fit, is_robust: bool) {
        let precision = |prior: Vector4<f64>| Matrix4::from_diagonal(&prior.map(|x| 1.0 / (x * x)));
        let inverse = |matrix: Matrix4<f64>| matrix.cholesky().map(|factor| factor.inverse());
        let (mut normal, mut right) = (precision(fit.suspect.prior()), Vector4::zeros());
        let mut eliminated = Vec::new();
        for joint in self.joints(fit.suspect) {
            let mut own = precision(self.free_prior(joint));
            let (mut cross, mut pull) = (Matrix4::zeros(), Vector4::zeros());
            let points = self.points[joint].iter().zip(self.blocks).enumerate();
            for (index, (point, block)) in points.filter(|(_, (point, _))| !point.masked) {
                let entry = &block.joints[joint];
                let columns = fit.acts(index).then(|| fit.suspect.columns(entry));
                let mut deviation = point.deviation + 0.03 * point.explained.abs();
                if !entry.effort.sliding {
                    deviation += 0.8 * entry.effort.hold;
                }
                let mut weight = point.weight / (deviation * deviation);
                if is_robust {
                    let signal = columns.map_or(0.0, |columns| columns.dot(&fit.sizes));
                    let error = (self.left_over(fit, joint, index) - signal) / deviation;
                    weight /= 1.0 + error * error / OUTLYING;
                }
                let free = point.free * weight;
                own += free * point.free.transpose();
                pull += free * point.residual;
                if let Some(columns) = columns {
                    cross += free * columns.transpose();
                    normal += columns * (columns * weight).transpose();
                    right += columns * (weight * point.residual);
                }
            }
            let Some(own) = inverse(own) else { return };
            let (coupling, alone): (Matrix4<f64>, Vector4<f64>) = (own * cross, own * pull);
            normal -= cross.transpose() * coupling;
            right -= cross.transpose() * alone;
            eliminated.push((joint, coupling, alone));
        }
        let Some(covariance) = inverse(normal) else {
            return;
        };
        (fit.sizes, fit.variance) = (covariance * right, covariance[(0, 0)]);
        for (joint, coupling, alone) in eliminated {
            fit.free[joint] = alone - coupling * fit.sizes;
        }
    }

    /// How unlikely a joint's residual in a block is, with `fit`'s suspect acting or not.
    pub fn loss(&self, fit: &Fit, joint: usize, block: usize, acts: bool) -> f64 {
        let point = &self.points[joint][block];
        if point.masked {
            return 0.0;
        }
        let signal = if acts {
            self.signal(fit, joint, block)
        } else {
            0.0
        };
        let mut error = (self.left_over(fit, joint, block) - signal).abs();
        if !self.blocks[block].joints[joint].effort.sliding {
            let is_friction = acts && matches!(fit.suspect, Suspect::Friction(_));
            let more = if is_friction { fit.sizes[0] } else { 0.0 };
            error -= 0.8 * self.tolerance(fit, joint, block, more);
        }
        if error <= 0.0 {
            return 0.0;
        }
        let error = error / (point.deviation + 0.03 * point.explained.abs());
        BLOCK_WEIGHT * OUTLYING * libm::log(1.0 + error * error / OUTLYING)
    }

    /// The loss of a joint over the window, and that of its free terms. It is on the scale of χ².
    pub fn cost(&self, fit: &Fit, joint: usize) -> f64 {
        let loss = |block| self.loss(fit, joint, block, fit.acts(block));
        let free = fit.free[joint].component_div(&self.free_prior(joint));
        (0..self.blocks.len()).map(loss).sum::<f64>() + free.norm_squared()
    }

    /// Takes `fit`'s suspect out of the residuals if `sign` is 1, and puts it back if it is −1.
    pub fn take_out(&mut self, fit: &Fit, sign: f64) {
        for joint in self.joints(fit.suspect) {
            for block in fit.blocks() {
                let signal = sign * self.signal(fit, joint, block);
                let point = &mut self.points[joint][block];
                point.residual -= signal;
                point.explained += signal;
                match fit.suspect {
                    Suspect::Payload | Suspect::Force => point.load += signal,
                    Suspect::Friction(_) => point.rise += sign * fit.sizes[0],
                    Suspect::Bias(_) | Suspect::Gain(_) => {}
                }
            }
        }
    }

    /// Lets fits see all usable blocks again.
    pub fn unmask(&mut self) {
        for points in &mut self.points {
            for (point, block) in points.iter_mut().zip(self.blocks) {
                point.masked = !block.usable;
            }
        }
    }

    /// Whether a joint slides each way for half a second in `span`. Otherwise its friction cannot
    /// be told from a load or an offset.
    pub fn slides_both_ways(&self, joint: usize, span: Range<usize>) -> bool {
        let count = |sign: f64| {
            let slides = |&block: &usize| {
                let entry = &self.blocks[block].joints[joint];
                let is_counted = entry.effort.sliding && !self.points[joint][block].masked;
                is_counted && sign * entry.velocity > 0.0
            };
            span.clone().filter(slides).count()
        };
        count(1.0).min(count(-1.0)) >= 5
    }

    /// A finding on `joint` over `span`, which must not be empty.
    pub fn finding(
        &self,
        joint: usize,
        (cause, symptom): (Cause, &str),
        (size, unit): (f64, &str),
        span: &Range<usize>,
        evidence: String,
    ) -> Finding {
        Finding {
            joint: self.limits[joint].name.clone(),
            cause,
            symptom: symptom.to_owned(),
            size,
            unit: unit.to_owned(),
            start: self.blocks[span.start].start,
            end: self.blocks[span.end - 1].end,
            evidence,
        }
    }
}
