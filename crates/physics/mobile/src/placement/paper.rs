//! The method of Colucci et al., Machines 10(5):321 (2022), section 3.3.

use std::f64::consts::{PI, TAU};

use super::stop::Task;
use super::{Reason, Slice};
use crate::BasePose;
use crate::clearance::moved;

/// Stays if the first target is in reach. Otherwise maps the slice through it, and carries the
/// centre of the best region onto it. The paper has no pitch limits: here the pitch stops at them.
pub(super) fn stop(task: &Task<'_>) -> Result<BasePose, Reason> {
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
    let centre = moved(&robot.world_from_panel(&from).inverse(), centre);

    // Above the hinge, the centre stands at radius · sin(bearing + pitch).
    let (radius, bearing) = (
        libm::hypot(centre.x, centre.z),
        libm::atan2(centre.z, -centre.x),
    );
    let rise = (target.translation.z - robot.panel.hinge[2]) / radius.max(1e-9);
    let elevation = libm::asin(rise.clamp(-1.0, 1.0));
    let [first, second] =
        [elevation, PI - elevation].map(|angle| libm::remainder(angle - bearing, TAU));
    let [least, most] = robot.panel.pitch;
    let excess = |pitch: f64| (pitch - pitch.clamp(least, most)).abs();
    let pitch = if excess(first) <= excess(second) {
        first
    } else {
        second
    }
    .clamp(least, most);

    let pitched = BasePose { pitch, ..from };
    let centre = moved(&robot.world_from_panel(&pitched), centre);
    let travel = slice.along * slice.along.dot(&(target.translation.vector - centre));
    Ok(BasePose {
        x: from.x + travel.x,
        y: from.y + travel.y,
        ..pitched
    })
}
