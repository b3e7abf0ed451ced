//! The method of Colucci et al., Machines 10(5):321 (2022), section 3.3.

use std::f64::consts::{PI, TAU};

use super::evaluate::Task;
use super::{Reason, Slice};
use crate::BasePose;
use crate::clearance::transform_point;

/// Stays if the first target is in reach. Otherwise maps the slice through it, and moves the base
/// so that the centre of the best region is at the target. The paper has no pitch limits: here the
/// pitch is clamped to the robot's.
pub(super) fn base_pose(task: &Task<'_>) -> Result<BasePose, Reason> {
    let (robot, target, form) = (task.robot, &task.targets[0], task.request.form);
    let from = task.straightened();
    if robot
        .arm
        .solve_best(&robot.world_from_arm(&from).inv_mul(target), form)
        .is_some()
    {
        return Ok(from);
    }
    let slice = Slice::new(robot, &from, target, form);
    let centre = slice.centre().ok_or(Reason::EmptySlice)?;
    let centre = transform_point(&robot.world_from_panel(&from).inverse(), centre);

    // The centre's height above the hinge is radius · sin(bearing + pitch).
    let (radius, bearing) = (
        libm::hypot(centre.x, centre.z),
        libm::atan2(centre.z, -centre.x),
    );
    let rise = (target.translation.z - robot.panel.hinge[2]) / radius.max(1e-9);
    let elevation = libm::asin(rise.clamp(-1.0, 1.0));
    let [first, second] =
        [elevation, PI - elevation].map(|angle| libm::remainder(angle - bearing, TAU));
    let [min, max] = robot.panel.pitch;
    let excess = |pitch: f64| (pitch - pitch.clamp(min, max)).abs();
    let pitch = if excess(first) <= excess(second) {
        first
    } else {
        second
    }
    .clamp(min, max);

    let pitched = BasePose { pitch, ..from };
    let centre = transform_point(&robot.world_from_panel(&pitched), centre);
    let travel = slice.along * slice.along.dot(&(target.translation.vector - centre));
    Ok(BasePose {
        x: from.x + travel.x,
        y: from.y + travel.y,
        ..pitched
    })
}
