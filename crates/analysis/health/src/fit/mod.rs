//! Parameter identification: fits an arm's links, payload and joints to its logs.
//!
//! The fit is a Gauss-Newton maximum a posteriori estimate on the predictor's model, over all
//! joints at once. The prior is centred on the given robot and keeps every link physically
//! consistent.

mod body;
mod cost;
mod dataset;
mod forgetting;
mod linearisation;
mod solve;
mod transmission;
mod unknowns;
mod warnings;

pub(crate) use body::from_central as inertial_parameters;
pub(crate) use dataset::CORRELATION_TIME;
pub use dataset::{Coverage, Dataset};
pub(crate) use linearisation::Linearisation;
use nalgebra::{DMatrix, DVector};
use serde::Serialize;
pub(crate) use solve::prior;
use twinstep_plants::{FittedArm, OutOfRange};
pub(crate) use unknowns::{Unknowns, moving_joint};
pub use warnings::FitWarning;

use crate::predictor::{Links, checked_links};
use cost::{JointSums, data_cost};
use dataset::Sample;
use solve::{Quadratic, hold, minimise};

/// The work grows with the cube of the number of joints.
const MAX_JOINTS: usize = 16;
/// Ripple orders, in cycles per motor revolution: the gear's, and those of common pole and slot
/// counts.
const RIPPLE_ORDERS: [u32; 7] = [1, 2, 4, 6, 8, 10, 12];
/// The iteration limits with all unknowns free, and then with the unidentifiable ones held fixed.
const MAX_ITERATIONS: [usize; 2] = [7, 4];
/// A fit has converged when the predicted decrease in χ² is below this.
const CONVERGENCE_TOLERANCE: f64 = 1.0;
/// Ripple and a change of payload are kept only if they are this many standard deviations.
const SIGNIFICANT: f64 = 2.0;

/// How well the logs determine one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Identifiability {
    /// The logs at least halve its standard deviation.
    Determined,
    /// The logs determine it weakly, or only in combination with others. It stays as near nominal
    /// as they allow.
    Combined,
    /// The logs show no significant change. This ripple order, or the payload, is left at nominal.
    Unchanged,
    /// The logs carry almost no information on it. It is left at nominal.
    Undetermined,
}

/// One parameter of a fit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// `link.NAME`, `joint.NAME` or `payload`.
    pub owner: String,
    /// Its key in that table. A link's moments and inertia are about that link's origin.
    pub key: String,
    /// Its SI unit.
    pub unit: &'static str,
    /// The value before the fit.
    pub nominal: f64,
    /// The fitted value.
    pub value: f64,
    /// The posterior standard deviation.
    pub deviation: f64,
    /// Its identifiability from the logs.
    pub knowledge: Identifiability,
}

/// An arm fitted to its logs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The arm, for the simulator and the predictor alike.
    pub arm: FittedArm,
    /// Every parameter that the fit considered.
    pub parameters: Vec<Parameter>,
    /// The effective number of independent parameter combinations that the logs determine.
    pub combinations: f64,
    /// Warnings about the fit's reliability.
    pub doubts: Vec<FitWarning>,
}

/// The links of `arm` and the index of its tool, if it is one that can be fitted.
pub(crate) fn check_fittable(arm: &FittedArm) -> Result<(Links, usize), OutOfRange> {
    let links = checked_links(arm)?;
    let count = links.0.tree.joints().len();
    if count > MAX_JOINTS {
        return Err(OutOfRange {
            key: "urdf".into(),
            message: format!("the robot has {count} movable joints"),
            help: format!("a fit supports at most {MAX_JOINTS}: lock some of them"),
        });
    }
    Ok(links)
}

/// The inverse of `hessian` among the unknowns that are not `held`.
fn covariance(mut hessian: DMatrix<f64>, held: &[bool]) -> Result<DMatrix<f64>, OutOfRange> {
    hold(&mut hessian, held);
    let inverse = hessian.cholesky().map(|factors| factors.inverse());
    let inverse = inverse.filter(|inverse| inverse.iter().all(|entry| entry.is_finite()));
    inverse.ok_or_else(|| OutOfRange {
        key: "log".into(),
        message: "the fit failed numerically on these logs".into(),
        help: "look for outliers in them, and check their units".into(),
    })
}

/// The state of the Gauss-Newton iteration.
struct Solver<'a> {
    unknowns: &'a Unknowns,
    links: (Links, usize),
    samples: Vec<&'a Sample>,
    values: DVector<f64>,
    /// The cost and the sums are both evaluated at `values`.
    cost: Quadratic,
    sums: Vec<JointSums>,
}

impl Solver<'_> {
    fn evaluate_at(&mut self, values: DVector<f64>) {
        let linearisation = Linearisation::new(self.unknowns, self.links.clone(), &values);
        let before = (!self.sums.is_empty()).then_some(&self.sums[..]);
        (self.cost, self.sums) = data_cost(self.unknowns, linearisation, &self.samples, before);
        self.values = values;
    }

    /// Iterates to the optimum, with the `held` unknowns fixed at nominal.
    fn iterate(&mut self, held: &[bool], iterations: usize) {
        let mut start = self.unknowns.nominal();
        for iteration in 0..iterations {
            let best = minimise(self.unknowns, (&self.cost, &self.values), &start, held);
            let step = &best - &self.values;
            if iteration > 1 && step.dot(&(&self.cost.hessian * &step)) < CONVERGENCE_TOLERANCE {
                break;
            }
            // Friction is not smooth, so undamped steps could oscillate indefinitely.
            start = if iteration < 3 {
                best
            } else {
                best - step * 0.4
            };
            self.evaluate_at(start.clone());
        }
    }

    /// The prior and posterior covariances of the unknowns.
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

impl Dataset {
    /// Fits `arm` to the logs that have ended.
    pub fn fit(&self, arm: &FittedArm) -> Result<Fit, OutOfRange> {
        self.fit_subset(arm, &|_| true)
    }

    /// Fits `arm` to the logs for whose zero-based index `is_selected` is true.
    pub fn fit_subset(
        &self,
        arm: &FittedArm,
        is_selected: &dyn Fn(usize) -> bool,
    ) -> Result<Fit, OutOfRange> {
        assert_eq!(arm.joints.len(), self.coverage().len());
        let links = check_fittable(arm)?;
        let unknowns = &Unknowns::new(arm, &links.0.tree, &RIPPLE_ORDERS);
        let (nominal, size) = (unknowns.nominal(), unknowns.all.len());
        let mut solver = Solver {
            unknowns,
            links,
            samples: self.samples(is_selected),
            values: nominal.clone(),
            cost: Quadratic::zero(size),
            sums: Vec::new(),
        };
        // Why each unknown is held at nominal, if it is.
        let mut reasons = vec![None; size];
        let held = |reasons: &[Option<Identifiability>]| -> Vec<bool> {
            reasons.iter().map(Option::is_some).collect()
        };
        for (joint, coverage) in self.coverage().iter().enumerate() {
            // A sensor's offset shows at rest too.
            let is_still = (coverage.moving.iter()).all(|time| *time <= warnings::MIN_TIME);
            if is_still && !unknowns.has_torque_sensors {
                reasons[unknowns.of_joint(joint)].fill(Some(Identifiability::Undetermined));
            }
        }
        solver.evaluate_at(nominal.clone());
        solver.iterate(&held(&reasons), MAX_ITERATIONS[0]);

        let [before, after] = solver.covariances(&held(&reasons))?;
        for (at, reason) in reasons.iter_mut().enumerate() {
            if solver.cost.hessian[(at, at)] * before[(at, at)] < 1.0 {
                *reason = Some(Identifiability::Undetermined);
            }
        }
        let squared_z_score =
            |at: usize| (solver.values[at] - nominal[at]).powi(2) / after[(at, at)];
        let orders = (0..arm.joints.len()).flat_map(|joint| unknowns.of_ripple(joint));
        for group in orders.map(|at| at..at + 2).chain([unknowns.of_payload()]) {
            if group.clone().map(squared_z_score).sum::<f64>() < SIGNIFICANT * SIGNIFICANT {
                for reason in &mut reasons[group] {
                    reason.get_or_insert(Identifiability::Unchanged);
                }
            }
        }
        solver.iterate(&held(&reasons), MAX_ITERATIONS[1]);

        let [_, last] = solver.covariances(&held(&reasons))?;
        let parameter = |(at, unknown): (usize, &unknowns::Unknown)| {
            let (knowledge, variance) = match reasons[at] {
                Some(Identifiability::Undetermined) => {
                    (Identifiability::Undetermined, before[(at, at)])
                }
                Some(reason) => (reason, after[(at, at)]),
                None if 4.0 * last[(at, at)] < before[(at, at)] => {
                    (Identifiability::Determined, last[(at, at)])
                }
                None => (Identifiability::Combined, last[(at, at)]),
            };
            Parameter {
                owner: unknown.owner.clone(),
                key: unknown.key.clone(),
                unit: unknown.unit,
                nominal: unknown.nominal,
                value: solver.values[at],
                deviation: variance.sqrt(),
                knowledge,
            }
        };
        let combinations = (0..size)
            .filter(|&at| reasons[at].is_none())
            .map(|at| last.column(at).dot(&solver.cost.hessian.column(at)))
            .fold(0.0, |sum, fraction| sum + fraction);
        let mut fit = Fit {
            arm: unknowns.arm(&solver.values)?,
            parameters: unknowns.all.iter().enumerate().map(parameter).collect(),
            combinations,
            doubts: warnings::find(arm, self.coverage(), &solver.sums, combinations),
        };
        if !unknowns.has_torque_sensors {
            forgetting::add_to(&mut fit, &solver.samples, &solver.sums);
            transmission::add_to(&mut fit, &solver.samples, &solver.sums);
        }
        Ok(fit)
    }
}
