//! Chooses the base position on the route from which to pick a fruit.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Isometry3, UnitQuaternion, Vector2};
use serde::{Deserialize, Serialize};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{Agriq, BasePose, Reason, Request, Scene, place_with_reserve};
use twinstep_plants::agriq::{Fruit, Skip};

use super::fruit_map::Track;
use super::guidance::Guidance;

/// Within this distance of a fruit, in m, planning uses the base's current pose, not the route.
const NEARBY: f64 = 0.8;
/// Maximum distance that the base reverses, in m.
const MAX_REVERSE: f64 = 2.0;
/// Gripper tilts in order of preference, in rad: down for a low fruit, up for a high one.
const TILTS: [f64; 3] = [0.0, 0.35, 0.7];

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct BasePosition {
    pub fruit: usize,
    /// The front module's distance along the route.
    pub along: f64,
    pub pitch: f64,
    /// The tool's orientation in the world: perpendicular to the aisle, and level if feasible.
    #[serde(with = "super::memory::rotation")]
    pub grasp: UnitQuaternion<f64>,
}

/// The distance of the arm's mount behind the front module, with the base straight and level.
pub(super) fn arm_offset(robot: &Agriq) -> f64 {
    -robot.world_from_arm(&BasePose::default()).translation.x
}

/// The best base position for a fruit, or else a reason code and a message.
pub(super) fn choose(
    robot: &Agriq,
    scene: &Scene,
    guidance: &Guidance,
    pose: &BasePose,
    (fruit, track): (usize, Track),
    limit_reserve: f64,
) -> Result<BasePosition, (Skip, String)> {
    let (wheelbase, progress) = (robot.base.wheelbase, guidance.progress(pose));
    let beside_fruit = track.along + arm_offset(robot);
    // Placement assumes a straight aisle, so give it the back module's heading beside the fruit.
    let (along, back, front) = if (beside_fruit - progress).abs() < NEARBY {
        let back = robot.world_from_back(pose).translation.vector.xy();
        (progress, back, Vector2::new(pose.x, pose.y))
    } else {
        (
            beside_fruit,
            guidance.point(beside_fruit - wheelbase),
            guidance.point(beside_fruit),
        )
    };
    let heading = libm::atan2(front.y - back.y, front.x - back.x);
    let side = (front - back).perp(&(track.position.xy() - back)).signum();
    let from = BasePose {
        x: front.x,
        y: front.y,
        heading,
        articulation: 0.0,
        pitch: pose.pitch,
    };
    let shoulder = robot.world_from_arm(&from).translation.z + robot.arm.shoulder_height;
    let down = (shoulder - track.position.z).signum();
    let attempt = |tilt: f64| {
        let roll = -side * (FRAC_PI_2 + down * tilt);
        let grasp = pose_from_xyz_rpy([0.0, 0.0, 0.0, roll, 0.0, heading]).rotation;
        let request = Request {
            targets: vec![Isometry3::from_parts(track.position.into(), grasp)],
            from,
            payload: Fruit::default_mass(),
            ..Request::default()
        };
        place_with_reserve(robot, scene, &request, limit_reserve)
            .map(|placement| (placement, grasp))
    };
    let mut tilts = TILTS;
    if track.is_blocked {
        // The same grasp would give the same base position, and fail in the same way.
        tilts.reverse();
    }
    let [first, others @ ..] = tilts;
    let found = attempt(first).or_else(|infeasible| {
        let mut others = others.into_iter();
        others.find_map(|tilt| attempt(tilt).ok()).ok_or(infeasible)
    });
    let (placement, grasp) = found.map_err(|infeasible| {
        let skip = match infeasible.reason {
            Reason::OutOfReach(_) | Reason::JointLimits => Skip::OutOfReach,
            _ => Skip::NoSafeStop,
        };
        (skip, format!("it {}", infeasible.reason))
    })?;
    let along = along + placement.travel;
    if along < progress - MAX_REVERSE {
        let message = format!("the base would have to reverse {:.1} m", progress - along);
        return Err((Skip::StopMissed, message));
    }
    Ok(BasePosition {
        fruit,
        along: along.min(guidance.length()),
        pitch: placement.base.pitch,
        grasp,
    })
}
