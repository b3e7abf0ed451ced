//! The kinematic chain from the root to a tool centre point, and its independent joints.

use nalgebra::{Isometry3, Matrix6, Vector6};

use crate::{Form, JointKind, Posture, Tree, isotropy, jacobian, limit_penalty};

/// The number of postures over which the Jacobian's generic rank is found.
const RANK_SAMPLES: usize = 8;
/// A singular value below this fraction of the largest counts as zero.
const RANK_TOLERANCE: f64 = 1e-4;

/// A joint that is solved for.
#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub joint: usize,
    pub limits: (f64, f64),
    /// Whether a whole turn leaves the posture unchanged.
    pub is_periodic: bool,
    /// The joints that mimic it, each with its multiplier and offset.
    followers: Vec<(usize, f64, f64)>,
}

impl Variable {
    /// Sets it, and the joints that mimic it, in the posture `q`.
    pub fn set(&self, q: &mut [f64], position: f64) {
        q[self.joint] = position;
        for &(joint, multiplier, offset) in &self.followers {
            q[joint] = multiplier * position + offset;
        }
    }
}

/// Inverse kinematics of a tool centre point (TCP) on any link of a [`Tree`]. Every posture has a
/// position for each of [`Tree::joints`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InverseKinematics {
    pub(super) tree: Tree,
    tool: usize,
    tool_from_tcp: Isometry3<f64>,
    /// The joints between the root and the tool, in that order.
    chain: Vec<usize>,
    pub(super) variables: Vec<Variable>,
    /// The rank of the Jacobian away from singularities.
    rank: usize,
}

impl InverseKinematics {
    /// Solves for those of the `free` joints that move the TCP, each within its lower and upper
    /// limit. `couple` sets the mimic joints of a posture, as affine functions of the free ones.
    pub fn new(
        tree: Tree,
        tool: usize,
        tool_from_tcp: Isometry3<f64>,
        free: impl IntoIterator<Item = (usize, [f64; 2])>,
        couple: impl Fn(&mut [f64]),
    ) -> Self {
        let (links, count) = (tree.links(), tree.joints().len());
        let ancestors = std::iter::successors(Some(tool), |&link| links[link].parent);
        let mut chain: Vec<usize> = ancestors.filter_map(|link| links[link].joint).collect();
        chain.reverse();
        let mut offsets = vec![0.0; count];
        couple(&mut offsets);
        let variable = |(joint, [lower, upper]): (usize, [f64; 2])| {
            let mut moved = vec![0.0; count];
            moved[joint] = 1.0;
            couple(&mut moved);
            let followers: Vec<_> = (0..count)
                .filter(|&other| other != joint && moved[other] != offsets[other])
                .map(|other| (other, moved[other] - offsets[other], offsets[other]))
                .collect();
            let rotates = tree.joints()[joint].kind != JointKind::Prismatic;
            let counts = chain.contains(&joint) || followers.iter().any(|it| chain.contains(&it.0));
            counts.then_some(Variable {
                joint,
                limits: (lower, upper),
                is_periodic: rotates && followers.is_empty(),
                followers,
            })
        };
        let variables = free.into_iter().filter_map(variable).collect();
        let mut solver = Self {
            tree,
            tool,
            tool_from_tcp,
            chain,
            variables,
            rank: 0,
        };
        for sample in 0..RANK_SAMPLES {
            let values = solver.singular_values(&solver.random_posture(sample, &offsets));
            let significant = values.iter().filter(|&&it| it > RANK_TOLERANCE * values[0]);
            solver.rank = solver.rank.max(significant.count());
        }
        solver
    }

    /// The joints that determine the TCP's pose, in the tree's order. They include those of the
    /// chain that are not free.
    pub fn joints(&self) -> Vec<usize> {
        let counts = |joint: &usize| self.chain.contains(joint) || self.solves_for(*joint);
        (0..self.tree.joints().len()).filter(counts).collect()
    }

    /// Whether this joint is one of the unknowns.
    pub fn solves_for(&self, joint: usize) -> bool {
        self.variables.iter().any(|it| it.joint == joint)
    }

    /// In how many independent directions the TCP can move: from 0 to 6.
    pub fn degrees_of_freedom(&self) -> usize {
        self.rank
    }

    /// Whether the joints can move while the TCP stays still, in every posture.
    pub fn is_redundant(&self) -> bool {
        self.variables.len() > self.rank
    }

    /// The forward kinematics: the pose of the TCP in the posture `q`.
    pub fn world_from_tcp(&self, q: &[f64]) -> Isometry3<f64> {
        self.update(&mut Posture::new(&self.tree), q)
    }

    /// The isotropy index c of the posture `q`, and c_mod, which has the joint-limit penalty.
    pub fn manipulability(&self, q: &[f64], form: Form) -> [f64; 2] {
        let mut columns = self.jacobian(q);
        let unpenalised = isotropy(&columns, form);
        for (column, it) in columns.iter_mut().zip(&self.variables) {
            *column *= limit_penalty(q[it.joint], it.limits.0, it.limits.1);
        }
        [unpenalised, isotropy(&columns, form)]
    }

    /// The unknown that is nearest to a limit in the posture `q`, and its distance in rad or m.
    pub fn nearest_limit(&self, q: &[f64]) -> Option<(usize, f64)> {
        let distance = |it: &Variable| (q[it.joint] - it.limits.0).min(it.limits.1 - q[it.joint]);
        let distances = self.variables.iter().map(|it| (it.joint, distance(it)));
        distances.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The inverse condition number over the TCP's degrees of freedom. It is 0 at a singularity.
    pub fn conditioning(&self, q: &[f64]) -> f64 {
        let values = self.singular_values(q);
        values[self.rank.saturating_sub(1)] / values[0]
    }

    /// The Jacobian's singular values, largest first.
    fn singular_values(&self, q: &[f64]) -> [f64; 6] {
        let columns = self.jacobian(q);
        let gram = Matrix6::from_fn(|i, j| columns.iter().map(|it| it[i] * it[j]).sum::<f64>());
        // The iteration would never converge on a value that is not finite.
        if !gram.sum().is_finite() {
            return [0.0; 6];
        }
        let mut values: [f64; 6] = gram.symmetric_eigenvalues().into();
        values.sort_by(|a, b| b.total_cmp(a));
        values.map(|square| square.max(0.0).sqrt())
    }

    fn jacobian(&self, q: &[f64]) -> Vec<Vector6<f64>> {
        let (mut posture, mut columns) = (Posture::new(&self.tree), Vec::new());
        posture.update(&self.tree, q);
        self.columns(&posture, &mut columns);
        columns
    }

    /// Updates `posture` to `q`, and returns the TCP's pose.
    pub(super) fn update(&self, posture: &mut Posture, q: &[f64]) -> Isometry3<f64> {
        posture.update(&self.tree, q);
        posture.world_from_link(&self.tree, self.tool) * self.tool_from_tcp
    }

    /// Fills `columns` with the TCP's Jacobian: one for each variable.
    pub(super) fn columns(&self, posture: &Posture, columns: &mut Vec<Vector6<f64>>) {
        let count = self.tree.joints().len();
        columns.resize(count, Vector6::zeros());
        jacobian(&self.tree, posture, self.tool, columns);
        let rotation = posture.world_from_link(&self.tree, self.tool).rotation;
        let lever = rotation * self.tool_from_tcp.translation.vector;
        for variable in &self.variables {
            let mut column = columns[variable.joint];
            for &(joint, multiplier, _) in &variable.followers {
                column += columns[joint] * multiplier;
            }
            let swing = column.fixed_rows::<3>(3).cross(&lever);
            (0..3).for_each(|row: usize| column[row] += swing[row]);
            columns.push(column);
        }
        columns.drain(..count);
    }
}
