//! The search for the best swivel angle.
//!
//! Bending joint 2 or 6 the other way moves no link and changes no c_mod, so only the elbow's two
//! sides are searched. Each is sampled, and every promising peak is then climbed.

use std::f64::consts::TAU;

use nalgebra::Isometry3;

use crate::arm::Links;
use crate::ik::{Circle, LIMIT_TOLERANCE, SIDES, wrapped};
use crate::{Arm, Form, Joints, Vector};

/// How many samples are spread evenly around the circle.
const EVEN_SAMPLES: usize = 20;
const SPACING: f64 = TAU / EVEN_SAMPLES as f64;
/// Where to sample around a singularity, in widths of it: about 30° of the hinge's swing apart.
const NEAR_SINGULARITY: [f64; 7] = [-6.0, -1.7, -0.6, 0.0, 0.6, 1.7, 6.0];
const MOST_SAMPLES: usize = EVEN_SAMPLES + 2 * (NEAR_SINGULARITY.len() + 2);
/// How far under the best merit a sampled peak may lie and still be climbed.
const PROMISE: f64 = 0.06;
const CLIMBING_STEPS: usize = 11;

/// A posture that puts the tool at a pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solution {
    /// Each from 0 to 2π.
    pub q: Joints,
    /// In rad.
    pub swivel: f64,
    /// c_mod.
    pub manipulability: f64,
}

/// What rules a posture out, from the nearest miss to the furthest.
#[derive(Clone, Copy)]
pub(crate) enum Hurdle {
    TipOver = 1,
    Clearance,
    Limits,
    Reach,
}

impl Hurdle {
    /// A posture's merit is its c_mod if nothing rules it out. Otherwise it is this, which is
    /// negative and rises as the shortfall shrinks, so that a search can climb out.
    pub fn merit(self, shortfall: f64) -> f64 {
        -f64::from(self as u8) - shortfall / (1.0 + shortfall)
    }
}

/// One posture on a [`Circle`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub merit: f64,
    pub side: f64,
    pub swivel: f64,
}

/// How joint 2 or 6 bends with the swivel ψ: cos(bend) = mean + amplitude · cos(ψ − phase).
struct Swing {
    mean: f64,
    amplitude: f64,
    phase: f64,
    least_bend: f64,
}

impl Swing {
    /// Between a link that swivels, as it points at a swivel of 0, and a fixed direction.
    fn new(axes: &[Vector; 3], link: Vector, fixed: Vector) -> Self {
        let [[a, b, c], [x, y, z]] = [link, fixed].map(|vector| axes.map(|axis| axis.dot(&vector)));
        let (link_aside, fixed_aside) = ((b * b + c * c).sqrt(), (y * y + z * z).sqrt());
        let (mean, amplitude) = (a * x, link_aside * fixed_aside);
        Self {
            mean,
            amplitude,
            phase: libm::atan2(b * z - c * y, b * y + c * z),
            least_bend: libm::atan2((link_aside * x - fixed_aside * a).abs(), mean + amplitude),
        }
    }

    /// The swivel angles that even samples would miss: where the joint meets its limit, and where
    /// it is nearly straight, since its axis then swings half a turn within a narrow band.
    fn features(&self, max_bend: f64) -> impl Iterator<Item = f64> {
        let limit = libm::acos((libm::cos(max_bend) - self.mean) / self.amplitude);
        let width = self.least_bend / self.amplitude.sqrt();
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

/// A golden-section search for the top between `low` and `high`, from a point that beats both.
/// `merit` is told the value to beat.
fn climb(
    [mut low, mut high]: [f64; 2],
    mut top: Candidate,
    merit: impl Fn(f64, f64) -> f64,
) -> Candidate {
    for _ in 0..CLIMBING_STEPS {
        let upwards = high - top.swivel > top.swivel - low;
        let (near, far) = if upwards {
            (&mut low, &mut high)
        } else {
            (&mut high, &mut low)
        };
        let swivel = top.swivel + 0.381_966 * (*far - top.swivel);
        match merit(swivel, top.merit) {
            merit if merit > top.merit => {
                (*near, top) = (
                    top.swivel,
                    Candidate {
                        merit,
                        swivel,
                        ..top
                    },
                )
            }
            _ => *far = swivel,
        }
    }
    top.swivel = wrapped(top.swivel);
    top
}

impl Circle<'_> {
    fn swings(&self, side: f64) -> [Swing; 2] {
        let axes = self.links(side, 0.0).axes;
        [(-axes[2], Vector::z()), (-axes[4], self.hand)]
            .map(|(link, fixed)| Swing::new(&self.axes, link, fixed))
    }

    /// This circle, widened by 0.1 nm if it passes right through a singularity. The angle that is
    /// free there then takes every value as the swivel passes by, and the search can choose it.
    pub fn off_singularities(mut self) -> Self {
        let swings = SIDES.into_iter().flat_map(|side| self.swings(side));
        if swings.map(|swing| swing.least_bend).fold(1.0, f64::min) < 2e-11 {
            let [cos, sin] = self.opening;
            self.opening = [cos - 1e-10 * sin, sin + 1e-10 * cos];
        }
        self
    }

    /// The posture of the greatest merit, if that is over `floor`. `veto` gives the merit of a
    /// posture that it rules out, and is asked only about those that might win.
    pub fn search(
        &self,
        form: Form,
        floor: f64,
        veto: impl Fn(&Links) -> Option<f64>,
    ) -> Option<Candidate> {
        let limits = self.arm.max_bend;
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
                    return Hurdle::Limits.merit(excess);
                }
                let value = links.manipulability(self.arm, bends, form);
                if value < to_beat {
                    value
                } else {
                    veto(&links).unwrap_or(value)
                }
            };
            let [shoulder, wrist] = self.swings(side);
            let even = (0..EVEN_SAMPLES).map(|index| (index as f64 + 0.5) * SPACING);
            let (mut samples, mut count) = ([best; MOST_SAMPLES], 0);
            for swivel in even
                .chain(shoulder.features(limits[0]))
                .chain(wrist.features(limits[2]))
            {
                let merit = merit(swivel, best.merit - PROMISE);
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
                if peak.merit > before.merit.max(best.merit - PROMISE) && peak.merit >= after.merit
                {
                    let low = peak.swivel - wrapped(peak.swivel - before.swivel);
                    let high = peak.swivel + wrapped(after.swivel - peak.swivel);
                    let top = climb([low, high], peak, merit);
                    if top.merit > best.merit {
                        best = top;
                    }
                }
            }
        }
        (best.merit > floor).then_some(best)
    }
}

impl Arm {
    /// The posture with the best c_mod, over every swivel angle and branch. It ignores obstacles.
    pub fn solve_best(&self, arm_from_tool: &Isometry3<f64>, form: Form) -> Option<Solution> {
        let circle = Circle::new(self, arm_from_tool).ok()?.off_singularities();
        let best = circle.search(form, f64::NEG_INFINITY, |_| None)?;
        (best.merit >= 0.0).then(|| Solution {
            q: self.joints(&circle.links(best.side, best.swivel)).0,
            swivel: best.swivel,
            manipulability: best.merit,
        })
    }
}
