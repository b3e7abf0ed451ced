//! Levenberg–Marquardt iteration on the pose error, within the joint limits.
//!
//! The damping is proportional to the squared error, so it bounds the
//! step far from a solution and vanishes at one. Every step is accepted: near a singularity the
//! way to a solution is a curved valley, which a monotone method follows too slowly.

use nalgebra::{Isometry3, Vector6};

use super::subproblems::wrap_into_limits;
use super::{InverseKinematics, TOLERANCE};
use crate::{Posture, displacement, solve_symmetric};

const DAMPING: f64 = 0.1;
/// Keeps the normal matrix positive definite.
const MIN_DAMPING: f64 = 1e-13;
/// The iteration ends at this error, in m and rad.
const CONVERGED: f64 = 1e-3 * TOLERANCE;
const MAX_ITERATIONS: usize = 200;
/// It also ends if this many iterations reduce the error by less than a tenth.
const MAX_STALLED: usize = 12;

pub(super) struct Descent<'a> {
    solver: &'a InverseKinematics,
    goal: &'a Isometry3<f64>,
    posture: Posture,
    columns: Vec<Vector6<f64>>,
    trial: Vec<f64>,
}

impl<'a> Descent<'a> {
    pub fn new(solver: &'a InverseKinematics, goal: &'a Isometry3<f64>) -> Self {
        Self {
            solver,
            goal,
            posture: Posture::new(&solver.tree),
            columns: Vec::new(),
            trial: Vec::new(),
        }
    }

    /// Replaces the start `q` with the best posture found, and returns that posture's pose error.
    /// With `wraps`, an angle may jump by whole turns to stay within its limits.
    pub fn run(&mut self, q: &mut [f64], wraps: bool) -> Vector6<f64> {
        self.trial.clear();
        self.trial.extend_from_slice(q);
        for it in &self.solver.variables {
            it.set(
                &mut self.trial,
                q[it.joint].max(it.limits.0).min(it.limits.1),
            );
        }
        let (mut best, mut milestone) = (Vector6::repeat(f64::INFINITY), (0, f64::INFINITY));
        for iteration in 0..MAX_ITERATIONS {
            let pose = self.solver.update(&mut self.posture, &self.trial);
            let error = displacement(&pose, self.goal);
            let norm = error.norm();
            if norm < best.norm() {
                best = error;
                q.copy_from_slice(&self.trial);
            }
            if norm < 0.9 * milestone.1 {
                milestone = (iteration, norm);
            }
            if !norm.is_finite() || norm <= CONVERGED || iteration - milestone.0 >= MAX_STALLED {
                break;
            }
            self.solver.columns(&self.posture, &mut self.columns);
            self.step(error, DAMPING * norm * norm + MIN_DAMPING, wraps);
        }
        best
    }

    /// One step of damped least squares. A joint that would pass a limit stops there and loses its
    /// column, and the others are solved again.
    fn step(&mut self, mut error: Vector6<f64>, damping: f64, wraps: bool) {
        let variables = &self.solver.variables;
        loop {
            let mut normal: [f64; 36] = std::array::from_fn(|entry| {
                let products = self.columns.iter().map(|it| it[entry / 6] * it[entry % 6]);
                products.sum::<f64>() + if entry % 7 == 0 { damping } else { 0.0 }
            });
            let mut weights = error;
            if !solve_symmetric(&mut normal, weights.as_mut_slice()) {
                return;
            }
            let wanted = |index: usize| {
                let it = &variables[index];
                let position = self.trial[it.joint] + self.columns[index].dot(&weights);
                let wrapped = wrap_into_limits(position, it.limits, position);
                let allowed = position.max(it.limits.0).min(it.limits.1);
                match wrapped.filter(|_| wraps && it.is_periodic) {
                    Some(wrapped) => (wrapped, 0.0),
                    None => (allowed, (position - allowed).abs()),
                }
            };
            let steps: Vec<_> = (0..variables.len()).map(wanted).collect();
            let blocked = (0..steps.len()).filter(|&index| steps[index].1 > 0.0);
            let Some(worst) = blocked.max_by(|&a, &b| steps[a].1.total_cmp(&steps[b].1)) else {
                for (variable, (position, _)) in variables.iter().zip(steps) {
                    variable.set(&mut self.trial, position);
                }
                return;
            };
            let (variable, limit) = (&variables[worst], steps[worst].0);
            error -= self.columns[worst] * (limit - self.trial[variable.joint]);
            variable.set(&mut self.trial, limit);
            self.columns[worst] = Vector6::zeros();
        }
    }
}
