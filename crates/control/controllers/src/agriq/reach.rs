//! Plans the reach to a fruit: a joint-space path to a pre-grasp pose, then a straight line.

use std::array::from_fn;
use std::f64::consts::TAU;

use nalgebra::{Isometry3, Vector3, Vector6};
use twinstep_mobile::{Form, Joints, Method, Request, place_with_reserve};

use super::path_executor::travel_time;
use super::planner::{Planner, nearest_equivalent};
use super::rates::{max_speeds, resolve_rates};

/// The spacing of the postures along a straight line, in m.
const SPACING: f64 = 0.005;
/// Maximum travel time between two of those postures, in s. More indicates a near singularity.
const MAX_STEP_TIME: f64 = 0.15;
/// The iteration limit, damping and position tolerance (in m) of the inverse kinematics.
const MAX_ITERATIONS: usize = 12;
const DAMPING: f64 = 0.01;
const TOLERANCE: f64 = 1e-5;
/// The weight of the tool's rotation relative to its position error, in m/rad.
const ROTATION_WEIGHT: f64 = 0.1;
const SWIVEL_SAMPLES: u32 = 36;
/// The cost of travel time, in units of the manipulability index c_mod per second.
const TIME_COST: f64 = 0.01;
/// Maximum number of pre-grasp postures for which a path is searched.
const MAX_SEARCHES: usize = 4;

impl Planner<'_> {
    /// The posture near `from` with the tool at `point`, by damped Newton iteration. The tool
    /// rotates only if necessary, which is often: c_mod considers only the tool's position, so the
    /// best postures have a straight wrist and may be singular for a fixed orientation.
    fn solve_position(&self, from: &Joints, point: &Vector3<f64>) -> Option<Joints> {
        let (robot, mut q, mut scale) = (self.robot, *from, max_speeds(self.robot));
        scale[..3].fill(0.0);
        for _ in 0..MAX_ITERATIONS {
            let error = point - robot.world_from_tool(&self.pose, &q).translation.vector;
            if error.norm() < TOLERANCE {
                return Some(q);
            }
            let remaining_range = |joint| Some(robot.arm.range(joint)?.map(|end| end - q[joint]));
            let bounds = from_fn(|i| {
                i.checked_sub(3)
                    .and_then(remaining_range)
                    .unwrap_or([f64::MIN, f64::MAX])
            });
            let mut jacobian = robot.jacobian(&self.pose, &q);
            jacobian.fixed_rows_mut::<3>(3).scale_mut(ROTATION_WEIGHT);
            let twist = Vector6::new(error.x, error.y, error.z, 0.0, 0.0, 0.0);
            let change = resolve_rates(&jacobian, &twist, DAMPING, ([0.0; 10], scale), &bounds);
            q = from_fn(|joint| q[joint] + change[3 + joint]);
        }
        None
    }

    /// Postures that take the tool in a straight line to `goal`.
    pub fn straight_line(&self, from: &Joints, goal: &Vector3<f64>) -> Option<Vec<Joints>> {
        let start = self
            .robot
            .world_from_tool(&self.pose, from)
            .translation
            .vector;
        let (steps, mut path) = (((goal - start).norm() / SPACING) as usize + 1, vec![*from]);
        for step in 1..=steps {
            let last = path[step - 1];
            let next = self.solve_position(&last, &start.lerp(goal, step as f64 / steps as f64))?;
            let is_near = travel_time(&self.robot.arm, &last, &next) <= MAX_STEP_TIME;
            (is_near && self.is_path_valid(&last, &next)).then(|| path.push(next))?;
        }
        Some(path)
    }

    /// The valid postures with the tool at `target`, best first. The gripper's roll is free, so the
    /// last joint keeps its angle.
    fn grasps(&self, from: &Joints, target: &Isometry3<f64>, limit_reserve: f64) -> Vec<Joints> {
        let arm = &self.robot.arm;
        let request = Request {
            targets: vec![*target],
            method: Method::Stay,
            from: self.pose,
            ..Request::default()
        };
        // This finds a range of swivel angles that is too narrow for the grid.
        let best = place_with_reserve(self.robot, self.scene, &request, limit_reserve)
            .map(|placed| placed.reaches[0].swivel);
        let grid =
            (0..SWIVEL_SAMPLES).map(|index| TAU * f64::from(index) / f64::from(SWIVEL_SAMPLES));
        let arm_from_tool = self.robot.world_from_arm(&self.pose).inv_mul(target);
        let postures = grid
            .chain(best.ok())
            .flat_map(|swivel| arm.solve(&arm_from_tool, swivel));
        let scored = postures.filter(|q| self.is_valid(q)).map(|q| {
            let mut q = nearest_equivalent(arm, &q, from);
            q[6] = from[6];
            (
                arm.manipulability(&q, Form::Linear) - TIME_COST * travel_time(arm, from, &q),
                q,
            )
        });
        let mut scored: Vec<_> = scored.collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|(_, q)| q).collect()
    }

    /// A path to a pre-grasp posture, from which a collision-free straight line leads to `target`.
    /// That line is `standoff` long, or as little as a quarter of it in a confined space.
    pub fn path_to_pregrasp(
        &self,
        from: &Joints,
        target: &Isometry3<f64>,
        standoff: f64,
        limit_reserve: f64,
    ) -> Option<Vec<Joints>> {
        let (grasps, axis) = (
            self.grasps(from, target, limit_reserve),
            target.rotation * Vector3::z(),
        );
        let pregrasps = |distance: f64| {
            let pregrasp = target.translation.vector - axis * distance;
            grasps
                .iter()
                .filter_map(move |q| self.straight_line(q, &pregrasp)?.pop())
        };
        let ends = [1.0, 0.5, 0.25]
            .into_iter()
            .flat_map(|fraction| pregrasps(fraction * standoff));
        ends.take(MAX_SEARCHES)
            .find_map(|end| self.connect(from, &end))
    }
}
