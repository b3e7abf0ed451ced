//! How the hand gets to a fruit: a swing to a pose short of it, and then a straight line.

use std::array::from_fn;
use std::f64::consts::TAU;

use nalgebra::{Isometry3, Vector3, Vector6};
use twinstep_mobile::{Form, Joints, Method, Request, place};

use super::planner::{Planner, unwound};
use super::playback::time_between;
use super::rates::{resolve, top_speeds};

/// Between the postures of a straight line, in m.
const SPACING: f64 = 0.005;
/// No joint may take longer than this from one of them to the next, in s. More is near a singularity.
const LONGEST_STEP: f64 = 0.15;
/// Newton's method: its most steps, its damping, and the error in m at which it ends.
const MOST_ITERATIONS: usize = 12;
const DAMPING: f64 = 0.01;
const EXACT: f64 = 1e-5;
/// The error in m that a turn of the hand by 1 rad counts as.
const TURN_WEIGHT: f64 = 0.1;
const SWIVELS: u32 = 36;
/// The c_mod that one second less of swinging is worth.
const HASTE: f64 = 0.01;
/// For how many postures a swing is searched for.
const MOST_SEARCHES: usize = 4;

impl Planner<'_> {
    /// The posture near `from` that has the tool at `point`, by Newton's method. The hand turns
    /// only if it must. It often must: c_mod counts the tool's position alone, so the best postures
    /// have a straight wrist, and may be singular for a fixed orientation.
    fn nudge(&self, from: &Joints, point: &Vector3<f64>) -> Option<Joints> {
        let (robot, mut q, mut scale) = (self.robot, *from, top_speeds(self.robot));
        scale[..3].fill(0.0);
        for _ in 0..MOST_ITERATIONS {
            let error = point - robot.world_from_tool(&self.pose, &q).translation.vector;
            if error.norm() < EXACT {
                return Some(q);
            }
            let room = |joint| Some(robot.arm.range(joint)?.map(|end| end - q[joint]));
            let bounds = from_fn(|i| {
                i.checked_sub(3)
                    .and_then(room)
                    .unwrap_or([f64::MIN, f64::MAX])
            });
            let mut jacobian = robot.jacobian(&self.pose, &q);
            jacobian.fixed_rows_mut::<3>(3).scale_mut(TURN_WEIGHT);
            let twist = Vector6::new(error.x, error.y, error.z, 0.0, 0.0, 0.0);
            let change = resolve(&jacobian, &twist, DAMPING, ([0.0; 10], scale), &bounds);
            q = from_fn(|joint| q[joint] + change[3 + joint]);
        }
        None
    }

    /// Postures that take the tool in a straight line to `goal`.
    pub fn line(&self, from: &Joints, goal: &Vector3<f64>) -> Option<Vec<Joints>> {
        let start = self
            .robot
            .world_from_tool(&self.pose, from)
            .translation
            .vector;
        let (steps, mut path) = (((goal - start).norm() / SPACING) as usize + 1, vec![*from]);
        for step in 1..=steps {
            let last = path[step - 1];
            let next = self.nudge(&last, &start.lerp(goal, step as f64 / steps as f64))?;
            let is_near = time_between(&self.robot.arm, &last, &next) <= LONGEST_STEP;
            (is_near && self.is_clear(&last, &next)).then(|| path.push(next))?;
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
    /// `standoff` long, or down to a quarter of it where there is no room.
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
        let ends = [1.0, 0.5, 0.25]
            .into_iter()
            .flat_map(|share| short_by(share * standoff));
        ends.take(MOST_SEARCHES)
            .find_map(|end| self.connect(from, &end))
    }
}
