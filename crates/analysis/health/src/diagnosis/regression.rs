//! Robust regression of one fault hypothesis on a window of blocks.
//!
//! Each fit also estimates nuisance parameters, which vary from day to day on a healthy joint: a
//! current offset, a current scale, and the size and shape of friction. A hypothesis is credited
//! only with what it explains beyond those.

use std::ops::Range;

use nalgebra::{Matrix4, Vector4};

use super::blocks::Block;
use super::hypothesis::Hypothesis;
use super::limits::Limits;
use super::verdict::{Cause, Finding};

/// Model errors are correlated over about a second, so a block counts as this fraction of an
/// independent observation.
const BLOCK_WEIGHT: f64 = 0.1;
/// Beyond this squared normalised error, the Student-t loss grows only logarithmically.
const OUTLIER_SCALE: f64 = 6.0;
/// A cycle stops in the same way each time, so its stops count as no more observations than this.
const MAX_STOP_OBSERVATIONS: f64 = 8.0;
/// The index of the friction rise among a joint's nuisance parameters.
const FRICTION_INDEX: usize = 2;

/// One joint in one block, after the identified causes have been subtracted.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub residual: f64,
    /// The current that those causes account for, and the part of it that loads the gear.
    pub explained: f64,
    pub load: f64,
    /// The relative rise in friction that those causes account for.
    pub rise: f64,
    /// Whether it is excluded from fits.
    pub masked: bool,
    deviation: f64,
    /// Its weight, in independent observations.
    weight: f64,
    /// The regressors of the joint's nuisance parameters.
    nuisance: Vector4<f64>,
}

/// A fitted hypothesis, which acts over a span of blocks.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub hypothesis: Hypothesis,
    pub span: Range<usize>,
    /// The parts of the span in which it does not act, in order.
    pub pauses: Vec<Range<usize>>,
    pub parameters: Vector4<f64>,
    /// The variance of the first parameter.
    pub variance: f64,
    /// Each joint's nuisance parameters.
    nuisance: Vec<Vector4<f64>>,
}

impl Fit {
    pub fn acts(&self, block: usize) -> bool {
        self.span.contains(&block) && !self.pauses.iter().any(|pause| pause.contains(&block))
    }

    /// The blocks in which the hypothesis acts.
    pub fn blocks(&self) -> impl Iterator<Item = usize> {
        self.span.clone().filter(|&block| self.acts(block))
    }
}

/// The residuals and weights of a window of blocks.
pub(super) struct ResidualTable<'a> {
    pub blocks: &'a [Block],
    pub limits: &'a [Limits],
    /// By joint, then by block.
    pub points: Vec<Vec<Point>>,
}

impl<'a> ResidualTable<'a> {
    pub fn new(blocks: &'a [Block], limits: &'a [Limits]) -> Self {
        let points = |(joint, limits): (usize, &Limits)| {
            let slides = |block: &Block| block.joints[joint].operating.sliding;
            let intervals =
                || blocks.chunk_by(|a, b| a.stretch == b.stretch && slides(a) == slides(b));
            let stops = intervals().filter(|interval| !slides(&interval[0])).count() as f64;
            let mut points = Vec::with_capacity(blocks.len());
            for interval in intervals() {
                // Static friction stays constant during a stop, so a whole stop is one observation.
                let weight = match slides(&interval[0]) {
                    true => BLOCK_WEIGHT,
                    false => (MAX_STOP_OBSERVATIONS / stops).min(1.0) / interval.len() as f64,
                };
                points.extend(interval.iter().map(|block| {
                    let entry = &block.joints[joint];
                    let predicted = entry.measured - entry.residual;
                    Point {
                        residual: entry.residual,
                        explained: 0.0,
                        load: 0.0,
                        rise: 0.0,
                        masked: !block.usable,
                        deviation: limits.deviation(&entry.operating),
                        weight,
                        nuisance: Vector4::new(
                            1.0,
                            predicted,
                            entry.operating.friction,
                            entry.shape,
                        ),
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

    /// The prior standard deviations of a joint's nuisance parameters. Friction is almost
    /// unconstrained, and is tested separately.
    fn nuisance_prior(&self, joint: usize) -> Vector4<f64> {
        let limits = &self.limits[joint];
        Vector4::new(
            limits.healthy.scatter,
            0.02 * limits.margin_factor,
            0.5,
            0.12,
        )
    }

    /// The joints that `hypothesis` acts on.
    pub fn joints(&self, hypothesis: Hypothesis) -> Range<usize> {
        (hypothesis.joint()).map_or(0..self.limits.len(), |joint| joint..joint + 1)
    }

    /// The fit of the nuisance parameters alone.
    pub fn fit_healthy(&self) -> Fit {
        let mut fit = Fit {
            hypothesis: Hypothesis::Payload,
            span: 0..0,
            pauses: Vec::new(),
            parameters: Vector4::zeros(),
            variance: 0.0,
            nuisance: vec![Vector4::zeros(); self.limits.len()],
        };
        for round in 0..6 {
            self.reweight(&mut fit, round > 0);
        }
        fit
    }

    /// An initial fit of `hypothesis` over `span`, starting from `healthy`.
    pub fn fit_hypothesis(&self, healthy: &Fit, hypothesis: Hypothesis, span: Range<usize>) -> Fit {
        let mut fit = Fit {
            hypothesis,
            span,
            ..healthy.clone()
        };
        self.reweight(&mut fit, false);
        self.reweight(&mut fit, true);
        fit
    }

    /// The current that `fit`'s hypothesis would add in a block, in its span or not.
    pub fn signal(&self, fit: &Fit, joint: usize, block: usize) -> f64 {
        let entry = &self.blocks[block].joints[joint];
        fit.hypothesis.columns(entry).dot(&fit.parameters)
    }

    /// The residual after subtracting the nuisance terms.
    pub fn corrected_residual(&self, fit: &Fit, joint: usize, block: usize) -> f64 {
        let point = &self.points[joint][block];
        point.residual - point.nuisance.dot(&fit.nuisance[joint])
    }

    /// The fraction by which a joint's friction is above the model's in a block.
    pub fn rise(&self, fit: &Fit, joint: usize, block: usize) -> f64 {
        let (point, nuisance) = (&self.points[joint][block], &fit.nuisance[joint]);
        point.rise + nuisance[FRICTION_INDEX]
    }

    /// The bound on [`corrected_residual`](Self::corrected_residual), with friction raised by a
    /// further `extra_rise`.
    pub fn tolerance(&self, fit: &Fit, joint: usize, block: usize, extra_rise: f64) -> f64 {
        let operating = &self.blocks[block].joints[joint].operating;
        self.limits[joint].tolerance(operating, self.rise(fit, joint, block) + extra_rise)
            + 0.15 * self.points[joint][block].explained.abs()
    }

    /// One iteration of iteratively reweighted least squares. Each joint's nuisance parameters are
    /// eliminated by a Schur complement.
    pub fn reweight(&self, fit: &mut Fit, is_robust: bool) {
        let precision = |prior: Vector4<f64>| Matrix4::from_diagonal(&prior.map(|x| 1.0 / (x * x)));
        let inverse = |matrix: Matrix4<f64>| matrix.cholesky().map(|factor| factor.inverse());
        let (mut normal, mut right) = (precision(fit.hypothesis.prior()), Vector4::zeros());
        let mut eliminated = Vec::new();
        for joint in self.joints(fit.hypothesis) {
            let mut local_normal = precision(self.nuisance_prior(joint));
            let (mut cross, mut gradient) = (Matrix4::zeros(), Vector4::zeros());
            let points = self.points[joint].iter().zip(self.blocks).enumerate();
            for (index, (point, block)) in points.filter(|(_, (point, _))| !point.masked) {
                let entry = &block.joints[joint];
                let columns = fit.acts(index).then(|| fit.hypothesis.columns(entry));
                let mut deviation = point.deviation + 0.03 * point.explained.abs();
                if !entry.operating.sliding {
                    deviation += 0.8 * entry.operating.hold;
                }
                let mut weight = point.weight / (deviation * deviation);
                if is_robust {
                    let signal = columns.map_or(0.0, |columns| columns.dot(&fit.parameters));
                    let error = (self.corrected_residual(fit, joint, index) - signal) / deviation;
                    weight /= 1.0 + error * error / OUTLIER_SCALE;
                }
                let nuisance = point.nuisance * weight;
                local_normal += nuisance * point.nuisance.transpose();
                gradient += nuisance * point.residual;
                if let Some(columns) = columns {
                    cross += nuisance * columns.transpose();
                    normal += columns * (columns * weight).transpose();
                    right += columns * (weight * point.residual);
                }
            }
            let Some(local_normal) = inverse(local_normal) else {
                return;
            };
            let (coupling, uncoupled): (Matrix4<f64>, Vector4<f64>) =
                (local_normal * cross, local_normal * gradient);
            normal -= cross.transpose() * coupling;
            right -= cross.transpose() * uncoupled;
            eliminated.push((joint, coupling, uncoupled));
        }
        let Some(covariance) = inverse(normal) else {
            return;
        };
        (fit.parameters, fit.variance) = (covariance * right, covariance[(0, 0)]);
        for (joint, coupling, uncoupled) in eliminated {
            fit.nuisance[joint] = uncoupled - coupling * fit.parameters;
        }
    }

    /// The robust Student-t loss of a joint's residual in a block, with or without `fit`'s
    /// hypothesis acting.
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
        let mut error = (self.corrected_residual(fit, joint, block) - signal).abs();
        if !self.blocks[block].joints[joint].operating.sliding {
            let is_friction = acts && matches!(fit.hypothesis, Hypothesis::Friction(_));
            let extra_rise = if is_friction { fit.parameters[0] } else { 0.0 };
            error -= 0.8 * self.tolerance(fit, joint, block, extra_rise);
        }
        if error <= 0.0 {
            return 0.0;
        }
        let error = error / (point.deviation + 0.03 * point.explained.abs());
        BLOCK_WEIGHT * OUTLIER_SCALE * libm::log(1.0 + error * error / OUTLIER_SCALE)
    }

    /// A joint's loss over the window plus the prior cost of its nuisance parameters, on the scale
    /// of χ².
    pub fn cost(&self, fit: &Fit, joint: usize) -> f64 {
        let loss = |block| self.loss(fit, joint, block, fit.acts(block));
        let nuisance = fit.nuisance[joint].component_div(&self.nuisance_prior(joint));
        (0..self.blocks.len()).map(loss).sum::<f64>() + nuisance.norm_squared()
    }

    /// Subtracts `fit`'s hypothesis from the residuals if `sign` is 1, and adds it back if it is
    /// −1.
    pub fn subtract(&mut self, fit: &Fit, sign: f64) {
        for joint in self.joints(fit.hypothesis) {
            for block in fit.blocks() {
                let signal = sign * self.signal(fit, joint, block);
                let point = &mut self.points[joint][block];
                point.residual -= signal;
                point.explained += signal;
                match fit.hypothesis {
                    Hypothesis::Payload | Hypothesis::Force => point.load += signal,
                    Hypothesis::Friction(_) => point.rise += sign * fit.parameters[0],
                    Hypothesis::Bias(_) | Hypothesis::Gain(_) => {}
                }
            }
        }
    }

    /// Includes all usable blocks in fits again.
    pub fn unmask(&mut self) {
        for points in &mut self.points {
            for (point, block) in points.iter_mut().zip(self.blocks) {
                point.masked = !block.usable;
            }
        }
    }

    /// Whether a joint slides each way for half a second in `span`. Otherwise its friction cannot
    /// be distinguished from a load or an offset.
    pub fn slides_both_ways(&self, joint: usize, span: Range<usize>) -> bool {
        let count = |sign: f64| {
            let slides = |&block: &usize| {
                let entry = &self.blocks[block].joints[joint];
                let is_counted = entry.operating.sliding && !self.points[joint][block].masked;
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
        let in_joint_units = |text: &str| match self.limits[joint].is_prismatic {
            true if text == "rad" => "m".to_owned(),
            true => (text.replace("mrad", "mm").replace("rad/s", "m/s")).replace("N·m", "N"),
            false => text.to_owned(),
        };
        Finding {
            joint: self.limits[joint].name.clone(),
            cause,
            symptom: symptom.to_owned(),
            size,
            unit: in_joint_units(unit),
            start: self.blocks[span.start].start,
            end: self.blocks[span.end - 1].end,
            evidence: in_joint_units(&evidence),
        }
    }
}
