//! Inverse kinematics of any arm: in closed form where its geometry has one, and otherwise
//! numerically from a fixed sequence of starts.

mod chain;
mod descent;
mod spherical;
pub(crate) mod subproblems;

use std::f64::consts::{PI, TAU};

use nalgebra::Isometry3;

use crate::{JointKind, Posture, UrArm};
pub use chain::InverseKinematics;
use descent::Descent;
use subproblems::{JointAxes, SHAPE_TOLERANCE, wrap_into_limits};

/// The maximum norm of a solution's pose error, in m and rad. It leaves room for rounding below
/// the 1e-9 that is promised.
const TOLERANCE: f64 = 9e-10;
/// Within this of an ideal geometry, in m or rad, that geometry's closed form seeds the search.
/// A factory calibration is about ten times smaller.
const NOMINAL_TOLERANCE: f64 = 0.02;
/// The number of starts that are always tried, and the number tried before giving up.
const MIN_STARTS: usize = 256;
const MAX_STARTS: usize = 4096;
/// The search ends with this many solutions, which only a continuum of them can give.
const MAX_SOLUTIONS: usize = 32;
/// Two solutions are the same if no joint differs by more, in rad or m.
const SAME_SOLUTION: f64 = 1e-5;

/// The result of [`InverseKinematics::solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IkSolutions {
    postures: Vec<Vec<f64>>,
    is_closed_form: bool,
    /// The smallest pose error that was found within the limits, in m and in rad.
    miss: [f64; 2],
}

impl IkSolutions {
    /// The distinct solutions, each with a position for every joint of the tree.
    pub fn postures(&self) -> &[Vec<f64>] {
        &self.postures
    }

    /// Whether they come from a closed form, as opposed to a numerical search.
    pub fn is_closed_form(&self) -> bool {
        self.is_closed_form
    }
}

/// A uniform number from 0 to 1 for each `index`, by the SplitMix64 finaliser.
fn uniform(index: u64) -> f64 {
    let mut bits = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
}

/// The solutions so far for one pose.
struct Search<'a> {
    solver: &'a InverseKinematics,
    near: &'a [f64],
    descent: Descent<'a>,
    found: IkSolutions,
}

impl Search<'_> {
    /// Refines the posture `q`, and keeps it if it becomes a new solution.
    fn add(&mut self, mut q: Vec<f64>) {
        let (solver, found) = (self.solver, &mut self.found);
        let error = self.descent.run(&mut q, true);
        let miss = [0, 3].map(|row| error.fixed_rows::<3>(row).norm());
        if miss[0] + miss[1] < found.miss[0] + found.miss[1] {
            found.miss = miss;
        }
        let is_same = |other: &Vec<f64>| {
            solver.variables.iter().all(|variable| {
                let gap = q[variable.joint] - other[variable.joint];
                let wrapped = libm::remainder(gap, TAU);
                (if variable.is_periodic { wrapped } else { gap }).abs() < SAME_SOLUTION
            })
        };
        if error.norm() <= TOLERANCE && !found.postures.iter().any(is_same) {
            for variable in solver.variables.iter().filter(|it| it.is_periodic) {
                let (joint, near) = (variable.joint, self.near[variable.joint]);
                q[joint] = wrap_into_limits(q[joint], variable.limits, near).unwrap_or(q[joint]);
            }
            found.postures.push(q);
        }
    }

    /// Adds the branches of a closed form. Those of an `exact` one count only if they reach the pose
    /// within the limits; all others are seeds.
    fn add_branches(&mut self, branches: Vec<([f64; 6], bool)>, exact: bool) {
        for (angles, reached) in branches {
            let (mut q, mut is_solution) = (self.near.to_vec(), reached);
            for (variable, angle) in self.solver.variables.iter().zip(angles) {
                let fitted = wrap_into_limits(angle, variable.limits, self.near[variable.joint]);
                is_solution &= fitted.is_some();
                variable.set(&mut q, fitted.unwrap_or(angle));
            }
            if is_solution || !exact {
                self.add(q);
            }
        }
    }
}

impl InverseKinematics {
    /// The postures within the limits that put the TCP at a pose, to 1e-9 m and rad. A redundant arm
    /// has infinitely many, of which this is a sample. The result is deterministic.
    ///
    /// Joints that are not solved for keep their positions in `near`, and each angle is as near to
    /// its value there as possible modulo 2π.
    pub fn solve(&self, world_from_tcp: &Isometry3<f64>, near: &[f64]) -> IkSolutions {
        let mut search = Search {
            solver: self,
            near,
            descent: Descent::new(self, world_from_tcp),
            found: IkSolutions {
                postures: Vec::new(),
                is_closed_form: false,
                miss: [f64::INFINITY; 2],
            },
        };
        if let Some(geometry) = self.six_revolute_axes(near) {
            let branches = |tolerance| match UrArm::unlimited(geometry.clone(), tolerance) {
                Ok(arm) => Some(arm.branches(world_from_tcp)),
                Err(_) => spherical::applies(&geometry, tolerance)
                    .then(|| spherical::branches(&geometry, world_from_tcp)),
            };
            if let Some(exact) = branches(SHAPE_TOLERANCE) {
                search.add_branches(exact, true);
                // At a singularity a closed form chooses the free angle regardless of the limits,
                // so the search may succeed where it has not.
                if !search.found.postures.is_empty() {
                    search.found.is_closed_form = true;
                    return search.found;
                }
            } else if let Some(nominal) = branches(NOMINAL_TOLERANCE) {
                search.add_branches(nominal, false);
            }
        }
        search.add(near.to_vec());
        for start in 0..MAX_STARTS {
            let count = search.found.postures.len();
            if count >= MAX_SOLUTIONS || (count > 0 && start >= MIN_STARTS) {
                break;
            }
            search.add(self.random_posture(start, near));
        }
        search.found
    }

    /// The solution that is continuously connected to `seed`, if the iteration converges there.
    /// Otherwise the error is the posture at which it stalled.
    pub fn solve_near(
        &self,
        world_from_tcp: &Isometry3<f64>,
        seed: &[f64],
    ) -> Result<Vec<f64>, Vec<f64>> {
        let mut q = seed.to_vec();
        let error = Descent::new(self, world_from_tcp).run(&mut q, false);
        if error.norm() <= TOLERANCE {
            Ok(q)
        } else {
            Err(q)
        }
    }

    /// Why a search has found nothing, as words that follow "the pose is".
    pub fn describe_miss(&self, found: &IkSolutions) -> String {
        let mut text = "out of the arm's reach, or past its joint limits".to_owned();
        let [distance, angle] = found.miss;
        if distance < 1e3 {
            text += &format!(
                ": the nearest posture found misses it by {distance:.1e} m and {angle:.1e} rad"
            );
        }
        match self.degrees_of_freedom() {
            count @ ..6 => format!("{text}. The tool has only {count} of 6 degrees of freedom"),
            _ => text,
        }
    }

    /// The posture with this `index` in a fixed sequence that covers the joints' ranges.
    fn random_posture(&self, index: usize, near: &[f64]) -> Vec<f64> {
        let mut q = near.to_vec();
        for (draw, variable) in (index * self.variables.len()..).zip(&self.variables) {
            let (lower, upper) = variable.limits;
            let slides = self.tree.joints()[variable.joint].kind == JointKind::Prismatic;
            let (from, range) = match upper - lower {
                range if range < TAU || (slides && range < 100.0) => (lower, range),
                _ => ((-PI).min(upper - TAU).max(lower), TAU),
            };
            variable.set(&mut q, from + range * uniform(draw as u64));
        }
        q
    }

    /// The axes, if exactly six independent revolute joints are solved for.
    fn six_revolute_axes(&self, near: &[f64]) -> Option<JointAxes> {
        if self.variables.len() != 6 || self.variables.iter().any(|it| !it.is_periodic) {
            return None;
        }
        let (mut q, mut posture) = (near.to_vec(), Posture::new(&self.tree));
        self.variables.iter().for_each(|it| q[it.joint] = 0.0);
        let (pose, mut columns) = (self.update(&mut posture, &q), Vec::new());
        self.columns(&posture, &mut columns);
        Some(JointAxes::new(columns.first_chunk()?, &pose))
    }
}
