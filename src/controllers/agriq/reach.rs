//! How the hand gets to a fruit: a swing to a pose short of it, and then a straight line.

use std::f64::consts::TAU;

use nalgebra::{Isometry3, Vector3};
use twinstep_mobile::{Form, Joints, Method, Request, place};

use super::planner::{Planner, unwound};
use super::playback::time_between;

/// Between the postures of a straight line, in m.
const SPACING: f64 = 0.005;
/// No joint may take longer than this from one of them to the next, in s. More is a jump to another
/// branch, or the neighbourhood of a singularity.
const LONGEST_STEP: f64 = 0.15;
const SWIVELS: u32 = 36;
/// The c_mod that one second less of swinging is worth.
const HASTE: f64 = 0.01;
/// For how many postures a swing is searched for.
const MOST_SEARCHES: usize = 4;

impl Planner<'_> {
    /// Postures that take the tool in a straight line to `goal`, with the orientation and the
    /// swivel angle that it has at `from`.
    pub fn line(&self, from: &Joints, goal: &Vector3<f64>) -> Option<Vec<Joints>> {
        let (arm, world_from_arm) = (&self.robot.arm, self.robot.world_from_arm(&self.pose));
        let (start, swivel) = (arm.arm_from_tool(from), arm.swivel(from));
        let end = world_from_arm.inverse_transform_point(&(*goal).into());
        let shift = end.coords - start.translation.vector;
        let (steps, mut path) = ((shift.norm() / SPACING) as usize + 1, vec![*from]);
        for step in 1..=steps {
            let (last, mut pose) = (path[step - 1], start);
            pose.translation.vector += shift * (step as f64 / steps as f64);
            let branches = arm.solve(&pose, swivel).map(|q| unwound(arm, &q, &last));
            let timed = branches.map(|q| (time_between(arm, &last, &q), q));
            let (time, next) = timed.min_by(|a, b| a.0.total_cmp(&b.0))?;
            (time <= LONGEST_STEP && self.is_clear(&last, &next)).then(|| path.push(next))?;
        }
        Some(path)
    }

    /// The allowed postures with the tool at `target`, the best first. The hand may roll about its
    /// own axis, so the last joint stays as it is.
    fn grasps(&self, from: &Joints, target: &Isometry3<f64>) -> Vec<Joints> {
        let arm = &self.robot.arm;
        let request = Request {
            targets: vec![*target],
            method: Method::Stay,
            from: self.pose,
            ..Request::default()
        };
        // This finds a range of swivel angles that is too narrow for the grid.
        let best = place(self.robot, self.scene, &request).map(|placed| placed.reaches[0].swivel);
        let grid = (0..SWIVELS).map(|index| TAU * f64::from(index) / f64::from(SWIVELS));
        let arm_from_tool = self.robot.world_from_arm(&self.pose).inv_mul(target);
        let postures = grid
            .chain(best.ok())
            .flat_map(|swivel| arm.solve(&arm_from_tool, swivel));
        let scored = postures.filter(|q| self.allows(q)).map(|q| {
            let mut q = unwound(arm, &q, from);
            q[6] = from[6];
            (
                arm.manipulability(&q, Form::Linear) - HASTE * time_between(arm, from, &q),
                q,
            )
        });
        let mut scored: Vec<_> = scored.collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|(_, q)| q).collect()
    }

    /// A path to a posture from which a clear straight line leads on to `target`. That line is
    /// `standoff` long, or half of it where there is no room.
    pub fn swing(
        &self,
        from: &Joints,
        target: &Isometry3<f64>,
        standoff: f64,
    ) -> Option<Vec<Joints>> {
        let (grasps, axis) = (self.grasps(from, target), target.rotation * Vector3::z());
        let short_by = |distance: f64| {
            let short = target.translation.vector - axis * distance;
            grasps
                .iter()
                .filter_map(move |q| self.line(q, &short)?.pop())
        };
        let ends = short_by(standoff).chain(short_by(0.5 * standoff));
        ends.take(MOST_SEARCHES)
            .find_map(|end| self.connect(from, &end))
    }
}
