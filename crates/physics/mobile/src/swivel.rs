//! The search for the best swivel angle.
//!
//! Bending joint 2 or 6 the other way moves no link and changes no c_mod, so only the elbow's two
//! sides are searched. Each is sampled, and each peak near the best is then refined by
//! golden-section search. If the best posture is too near a joint limit, the search is repeated
//! with the limit reserve as a soft constraint.

use std::f64::consts::TAU;

use nalgebra::Isometry3;

use crate::arm::Links;
use crate::ik::{LIMIT_TOLERANCE, SIDES, SwivelCircle, wrapped};
use crate::{Arm, Form, Joints, Vector};

/// How many samples are spread evenly around the circle.
const EVEN_SAMPLES: usize = 20;
const SPACING: f64 = TAU / EVEN_SAMPLES as f64;
/// Where to sample around a singularity, in multiples of its width: about 30° of the hinge's swing
/// apart.
const NEAR_SINGULARITY: [f64; 7] = [-6.0, -1.7, -0.6, 0.0, 0.6, 1.7, 6.0];
const MAX_SAMPLES: usize = EVEN_SAMPLES + 2 * (NEAR_SINGULARITY.len() + 2);
/// A sampled peak is refined if its merit is within this of the best.
const REFINEMENT_MARGIN: f64 = 0.06;
const GOLDEN_SECTION_STEPS: usize = 11;
/// The weight of c_mod among postures that lack the limit reserve, in rad.
const TIE_BREAK: f64 = 1e-3;

/// The distance from every joint limit that the best posture keeps if any posture can, in rad.
pub const LIMIT_RESERVE: f64 = 0.02;

/// A posture that puts the tool at a pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solution {
    /// The joint angles, each from 0 to 2π.
    pub q: Joints,
    /// The swivel angle, in rad.
    pub swivel: f64,
    /// The manipulability index c_mod.
    pub manipulability: f64,
}

/// The constraint that a posture violates, from the least to the most severe.
#[derive(Clone, Copy)]
pub(crate) enum Violation {
    TipOver = 1,
    Clearance,
    Limits,
    Reach,
}

impl Violation {
    /// The merit function's value for a violation. It is at most −1, and rises as the shortfall
    /// shrinks, which leads a search towards feasibility.
    pub fn merit(self, shortfall: f64) -> f64 {
        -f64::from(self as u8) - shortfall / (1.0 + shortfall)
    }
}

/// The merit of a feasible posture: its c_mod if it has the limit `reserve`. Otherwise the merit is
/// between −1 and 0, which is above every [`Violation`], and rises as the shortfall shrinks.
fn feasible_merit(arm: &Arm, bends: [f64; 3], reserve: f64, manipulability: f64) -> f64 {
    let shortfall = |(bend, max): (f64, f64)| (bend.min(max) - (max - reserve)).max(0.0);
    match bends
        .into_iter()
        .zip(arm.max_bend)
        .map(shortfall)
        .sum::<f64>()
    {
        0.0 => manipulability,
        total => -total - TIE_BREAK * (1.0 - manipulability),
    }
}

/// One posture on a [`SwivelCircle`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub merit: f64,
    pub side: f64,
    pub swivel: f64,
}

impl Candidate {
    /// Whether it violates no constraint. It may lack the limit reserve.
    pub fn is_feasible(&self) -> bool {
        self.merit > Violation::TipOver.merit(0.0)
    }

    /// The c_mod of a feasible posture with these `links`.
    pub fn manipulability(&self, arm: &Arm, links: &Links, form: Form) -> f64 {
        match self.merit >= 0.0 {
            true => self.merit,
            false => links.manipulability(arm, links.bends(), form),
        }
    }
}

/// How joint 2 or 6 bends with the swivel ψ: cos(bend) = mean + amplitude · cos(ψ − phase).
struct BendCurve {
    mean: f64,
    amplitude: f64,
    phase: f64,
    min_bend: f64,
}

impl BendCurve {
    /// The bend between a link that swivels, given by its direction at a swivel of 0, and a fixed
    /// direction.
    fn new(axes: &[Vector; 3], link: Vector, fixed: Vector) -> Self {
        let [[a, b, c], [x, y, z]] = [link, fixed].map(|vector| axes.map(|axis| axis.dot(&vector)));
        let (link_radial, fixed_radial) = ((b * b + c * c).sqrt(), (y * y + z * z).sqrt());
        let (mean, amplitude) = (a * x, link_radial * fixed_radial);
        Self {
            mean,
            amplitude,
            phase: libm::atan2(b * z - c * y, b * y + c * z),
            min_bend: libm::atan2((link_radial * x - fixed_radial * a).abs(), mean + amplitude),
        }
    }

    /// The swivel angles that evenly spaced samples would miss: where the joint meets its limit,
    /// and where it is nearly straight, since its axis then swings half a turn within a narrow
    /// band.
    fn extra_samples(&self, max_bend: f64) -> impl Iterator<Item = f64> {
        let limit = libm::acos((libm::cos(max_bend) - self.mean) / self.amplitude);
        let width = self.min_bend / self.amplitude.sqrt();
        let near = NEAR_SINGULARITY
            .into_iter()
            .map(move |widths| widths * width);
        let near = near.filter(move |offset| width < 2.0 * SPACING && offset.abs() < 1.5 * SPACING);
        let limits = [-limit, limit]
            .into_iter()
            .filter(|limit| limit.is_finite());
        near.chain(limits)
            .map(|offset| wrapped(self.phase + offset))
    }
}

/// A golden-section search for the maximum between `low` and `high`, from a point that is higher
/// than both. The second argument of `merit` is the best value so far.
fn golden_section(
    [mut low, mut high]: [f64; 2],
    mut maximum: Candidate,
    merit: impl Fn(f64, f64) -> f64,
) -> Candidate {
    for _ in 0..GOLDEN_SECTION_STEPS {
        let upwards = high - maximum.swivel > maximum.swivel - low;
        let (near, far) = if upwards {
            (&mut low, &mut high)
        } else {
            (&mut high, &mut low)
        };
        let swivel = maximum.swivel + 0.381_966 * (*far - maximum.swivel);
        match merit(swivel, maximum.merit) {
            merit if merit > maximum.merit => {
                (*near, maximum) = (
                    maximum.swivel,
                    Candidate {
                        merit,
                        swivel,
                        ..maximum
                    },
                )
            }
            _ => *far = swivel,
        }
    }
    maximum.swivel = wrapped(maximum.swivel);
    maximum
}

impl SwivelCircle<'_> {
    fn bend_curves(&self, side: f64) -> [BendCurve; 2] {
        let axes = self.links(side, 0.0).axes;
        [(-axes[2], Vector::z()), (-axes[4], self.hand)]
            .map(|(link, fixed)| BendCurve::new(&self.axes, link, fixed))
    }

    /// This circle, widened by 0.1 nm if it passes exactly through a singularity. The angle that is
    /// free there then takes every value as the swivel passes by, and the search can choose it.
    pub fn avoiding_singularities(mut self) -> Self {
        let bend_curves = SIDES.into_iter().flat_map(|side| self.bend_curves(side));
        if bend_curves.map(|curve| curve.min_bend).fold(1.0, f64::min) < 2e-11 {
            let [cos, sin] = self.opening;
            self.opening = [cos - 1e-10 * sin, sin + 1e-10 * cos];
        }
        self
    }

    /// The posture with the highest merit, if that exceeds `floor`. `penalty` gives the merit of an
    /// infeasible posture, and is called only for postures that could be the best.
    pub fn search(
        &self,
        form: Form,
        reserve: f64,
        floor: f64,
        penalty: impl Fn(&Links) -> Option<f64>,
    ) -> Option<Candidate> {
        let mut best = self.maximise(form, 0.0, floor, &penalty)?;
        if best.is_feasible() {
            let bends = self.links(best.side, best.swivel).bends();
            best.merit = feasible_merit(self.arm, bends, reserve, best.merit);
            if best.merit < 0.0 {
                let reserved = self.maximise(form, reserve, floor.max(best.merit), &penalty);
                best = reserved.unwrap_or(best);
            }
        }
        (best.merit > floor).then_some(best)
    }

    /// One pass of [`search`](Self::search).
    fn maximise(
        &self,
        form: Form,
        reserve: f64,
        floor: f64,
        penalty: &impl Fn(&Links) -> Option<f64>,
    ) -> Option<Candidate> {
        let limits = self.arm.max_bend;
        // A sample at the edge of the reserve must lie inside it despite rounding.
        let edges = limits.map(|limit| limit - reserve * (1.0 + 1e-7));
        let mut best = Candidate {
            merit: floor,
            side: 0.0,
            swivel: 0.0,
        };
        for side in SIDES {
            let merit = |swivel: f64, to_beat: f64| {
                let links = self.links(side, swivel);
                let bends = links.bends();
                let excess = (bends[0] - limits[0]).max(bends[2] - limits[2]);
                if excess > LIMIT_TOLERANCE {
                    return Violation::Limits.merit(excess);
                }
                let value = links.manipulability(self.arm, bends, form);
                let value = feasible_merit(self.arm, bends, reserve, value);
                if value < to_beat {
                    value
                } else {
                    penalty(&links).unwrap_or(value)
                }
            };
            let [shoulder, wrist] = self.bend_curves(side);
            let even = (0..EVEN_SAMPLES).map(|index| (index as f64 + 0.5) * SPACING);
            let (mut samples, mut count) = ([best; MAX_SAMPLES], 0);
            for swivel in even
                .chain(shoulder.extra_samples(edges[0]))
                .chain(wrist.extra_samples(edges[2]))
            {
                let merit = merit(swivel, best.merit - REFINEMENT_MARGIN);
                samples[count] = Candidate {
                    merit,
                    side,
                    swivel,
                };
                if merit > best.merit {
                    best = samples[count];
                }
                count += 1;
            }
            let samples = &mut samples[..count];
            samples.sort_unstable_by(|a, b| a.swivel.total_cmp(&b.swivel));
            for (index, &peak) in samples.iter().enumerate() {
                let [before, after] = [count - 1, 1].map(|step| samples[(index + step) % count]);
                if peak.merit > before.merit.max(best.merit - REFINEMENT_MARGIN)
                    && peak.merit >= after.merit
                {
                    let low = peak.swivel - wrapped(peak.swivel - before.swivel);
                    let high = peak.swivel + wrapped(after.swivel - peak.swivel);
                    let maximum = golden_section([low, high], peak, merit);
                    if maximum.merit > best.merit {
                        best = maximum;
                    }
                }
            }
        }
        (best.merit > floor).then_some(best)
    }
}

impl Arm {
    /// The posture with the best c_mod, over every swivel angle and branch. It ignores obstacles.
    ///
    /// It keeps [`LIMIT_RESERVE`] from the joint limits, or else as much of that as the pose allows.
    pub fn solve_best(&self, arm_from_tool: &Isometry3<f64>, form: Form) -> Option<Solution> {
        let circle = SwivelCircle::new(self, arm_from_tool)
            .ok()?
            .avoiding_singularities();
        let best = circle.search(form, LIMIT_RESERVE, f64::NEG_INFINITY, |_| None)?;
        let links = circle.links(best.side, best.swivel);
        best.is_feasible().then(|| Solution {
            q: self.joints(&links).0,
            swivel: best.swivel,
            manipulability: best.manipulability(self, &links, form),
        })
    }
}
