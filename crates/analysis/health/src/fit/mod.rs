//! Fitting an arm's links, payload and joints to its logs.
//!
//! The fit is Gauss-Newton on the predictor's own model, over all joints at once, with a prior
//! around the robot as given that also keeps every link possible.

mod body;
mod doubts;
mod evidence;
mod forgetting;
mod misfit;
mod solve;
mod transmission;
mod trial;
mod unknowns;

pub use doubts::Doubt;
pub(crate) use evidence::CORRELATION_TIME;
pub use evidence::{Coverage, Evidence};
use nalgebra::{DMatrix, DVector};
use serde::Serialize;
pub(crate) use solve::prior;
pub(crate) use trial::Trial;
use twinstep_plants::{FittedArm, OutOfRange};
pub(crate) use unknowns::{Unknowns, mover};

use crate::predictor::{Links, checked_links};
use evidence::Sample;
use misfit::{JointSums, misfit};
use solve::{Quadratic, hold, minimise};

/// The work grows with the cube of the number of joints.
const MOST_JOINTS: usize = 16;
/// Cycles of ripple in a motor turn: the gear's, and those of usual numbers of poles and slots.
const RIPPLE_ORDERS: [u32; 7] = [1, 2, 4, 6, 8, 10, 12];
/// With all unknowns free, and again with those held that the logs do not show.
const MOST_PASSES: [usize; 2] = [7, 4];
/// A fit has settled when a step promises less than this much χ².
const SETTLED: f64 = 1.0;
/// Ripple and a change of payload are kept only if they are this many standard deviations.
const SIGNIFICANT: f64 = 2.0;

/// How much the logs say of one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Knowledge {
    /// They at least halve its uncertainty.
    Determined,
    /// They fix only sums of it and others, or fix it loosely. It stays as near nominal as they allow.
    Combined,
    /// They show no change in it: the ripple of this order, or the payload, is left at nominal.
    Unchanged,
    /// They say next to nothing of it. It is left at nominal.
    Undetermined,
}

/// One parameter of a fit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// `link.NAME`, `joint.NAME` or `payload`.
    pub owner: String,
    /// Its name there. A link's moments and inertia are about that link's origin.
    pub key: String,
    /// Its SI unit.
    pub unit: &'static str,
    /// As the robot had it.
    pub nominal: f64,
    /// As fitted.
    pub value: f64,
    /// Its standard deviation, given the logs and the prior.
    pub deviation: f64,
    /// How much the logs say of it.
    pub knowledge: Knowledge,
}

/// An arm fitted to its logs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The arm, for the simulator and the predictor alike.
    pub arm: FittedArm,
    /// All that was looked for.
    pub parameters: Vec<Parameter>,
    /// The effective number of independent combinations of those that the logs determine.
    pub combinations: f64,
    /// Reasons to distrust it.
    pub doubts: Vec<Doubt>,
}

/// The links of `arm` and the index of its tool, if it is one that can be fitted.
pub(crate) fn fittable(arm: &FittedArm) -> Result<(Links, usize), OutOfRange> {
    if arm.joints.len() > MOST_JOINTS {
        return Err(OutOfRange {
            key: "urdf".into(),
            message: format!("the robot has {} movable joints", arm.joints.len()),
            help: format!("a fit takes at most {MOST_JOINTS}: make some of them fixed"),
        });
    }
    checked_links(arm)
}

/// The inverse of `hessian` among the unknowns that are not `held`.
fn covariance(mut hessian: DMatrix<f64>, held: &[bool]) -> Result<DMatrix<f64>, OutOfRange> {
    hold(&mut hessian, held);
    let inverse = hessian.cholesky().map(|factors| factors.inverse());
    let inverse = inverse.filter(|inverse| inverse.iter().all(|entry| entry.is_finite()));
    inverse.ok_or_else(|| OutOfRange {
        key: "log".into(),
        message: "the fit breaks down on these logs".into(),
        help: "look for wild values in them, and check their units".into(),
    })
}

/// A fit under way.
struct Search<'a> {
    unknowns: &'a Unknowns,
    links: (Links, usize),
    samples: Vec<&'a Sample>,
    values: DVector<f64>,
    /// Both at `values`.
    cost: Quadratic,
    sums: Vec<JointSums>,
}

impl Search<'_> {
    fn go_to(&mut self, values: DVector<f64>) {
        let trial = Trial::new(self.unknowns, self.links.clone(), &values);
        let before = (!self.sums.is_empty()).then_some(&self.sums[..]);
        (self.cost, self.sums) = misfit(self.unknowns, trial, &self.samples, before);
        self.values = values;
    }

    /// Goes to the best values that leave whatever is `held` at nominal.
    fn settle(&mut self, held: &[bool], passes: usize) {
        let mut start = self.unknowns.nominal();
        for pass in 0..passes {
            let best = minimise(self.unknowns, (&self.cost, &self.values), &start, held);
            let step = &best - &self.values;
            if pass > 1 && step.dot(&(&self.cost.hessian * &step)) < SETTLED {
                break;
            }
            // Friction has corners, which full steps could hop across for ever.
            start = if pass < 3 { best } else { best - step * 0.4 };
            self.go_to(start.clone());
        }
    }

    /// The covariance of the unknowns before the logs and after.
    fn covariances(&self, held: &[bool]) -> Result<[DMatrix<f64>; 2], OutOfRange> {
        let size = self.values.len();
        let curvature = |values: &DVector<f64>| {
            prior(self.unknowns, values).map_or(DMatrix::zeros(size, size), |it| it.hessian)
        };
        Ok([
            covariance(curvature(&self.unknowns.nominal()), &vec![false; size])?,
            covariance(curvature(&self.values) + &self.cost.hessian, held)?,
        ])
    }
}

impl Evidence {
    /// Fits `arm` to the logs that have ended.
    pub fn fit(&self, arm: &FittedArm) -> Result<Fit, OutOfRange> {
        self.fit_some(arm, &|_| true)
    }

    /// Fits `arm` to the logs that are `wanted`, which count from 0.
    pub fn fit_some(
        &self,
        arm: &FittedArm,
        wanted: &dyn Fn(usize) -> bool,
    ) -> Result<Fit, OutOfRange> {
        assert_eq!(arm.joints.len(), self.coverage().len());
        let links = fittable(arm)?;
        let unknowns = &Unknowns::new(arm, &links.0.tree, &RIPPLE_ORDERS);
        let (nominal, size) = (unknowns.nominal(), unknowns.all.len());
        let mut search = Search {
            unknowns,
            links,
            samples: self.samples(wanted),
            values: nominal.clone(),
            cost: Quadratic::zero(size),
            sums: Vec::new(),
        };
        // Why each unknown is held at nominal, if it is.
        let mut reasons = vec![None; size];
        let held = |reasons: &[Option<Knowledge>]| -> Vec<bool> {
            reasons.iter().map(Option::is_some).collect()
        };
        for (joint, coverage) in self.coverage().iter().enumerate() {
            if coverage
                .moving
                .iter()
                .all(|time| *time <= doubts::LEAST_TIME)
            {
                reasons[unknowns.of_joint(joint)].fill(Some(Knowledge::Undetermined));
            }
        }
        search.go_to(nominal.clone());
        search.settle(&held(&reasons), MOST_PASSES[0]);

        let [before, after] = search.covariances(&held(&reasons))?;
        for (at, reason) in reasons.iter_mut().enumerate() {
            if search.cost.hessian[(at, at)] * before[(at, at)] < 1.0 {
                *reason = Some(Knowledge::Undetermined);
            }
        }
        let surprise = |at: usize| (search.values[at] - nominal[at]).powi(2) / after[(at, at)];
        let orders = (0..arm.joints.len()).flat_map(|joint| unknowns.of_ripple(joint));
        for group in orders.map(|at| at..at + 2).chain([unknowns.of_payload()]) {
            if group.clone().map(surprise).sum::<f64>() < SIGNIFICANT * SIGNIFICANT {
                for reason in &mut reasons[group] {
                    reason.get_or_insert(Knowledge::Unchanged);
                }
            }
        }
        search.settle(&held(&reasons), MOST_PASSES[1]);

        let [_, last] = search.covariances(&held(&reasons))?;
        let parameter = |(at, unknown): (usize, &unknowns::Unknown)| {
            let (knowledge, variance) = match reasons[at] {
                Some(Knowledge::Undetermined) => (Knowledge::Undetermined, before[(at, at)]),
                Some(reason) => (reason, after[(at, at)]),
                None if 4.0 * last[(at, at)] < before[(at, at)] => {
                    (Knowledge::Determined, last[(at, at)])
                }
                None => (Knowledge::Combined, last[(at, at)]),
            };
            Parameter {
                owner: unknown.owner.clone(),
                key: unknown.key.clone(),
                unit: unknown.unit,
                nominal: unknown.nominal,
                value: search.values[at],
                deviation: variance.sqrt(),
                knowledge,
            }
        };
        let combinations = (0..size)
            .filter(|&at| reasons[at].is_none())
            .map(|at| last.column(at).dot(&search.cost.hessian.column(at)))
            .fold(0.0, |sum, share| sum + share);
        let mut fit = Fit {
            arm: unknowns.arm(&search.values)?,
            parameters: unknowns.all.iter().enumerate().map(parameter).collect(),
            combinations,
            doubts: doubts::find(arm, self.coverage(), &search.sums, combinations),
        };
        forgetting::add_to(&mut fit, &search.samples, &search.sums);
        transmission::add_to(&mut fit, &search.samples, &search.sums);
        Ok(fit)
    }
}
