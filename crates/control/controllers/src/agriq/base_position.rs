//! Where on the route the base stands to pick a fruit.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Isometry3, UnitQuaternion, Vector2};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{Agriq, BasePose, Reason, Request, Scene, place};
use twinstep_plants::agriq::{Fruit, Skip};

use super::fruit_map::Track;
use super::guidance::Guidance;

/// Within this distance of a fruit, in m, the base plans from where it stands and not from the route.
const NEARBY: f64 = 0.8;
/// The base backs up no further than this, in m.
const LONGEST_REVERSE: f64 = 2.0;
/// By how much the hand may point down at a low fruit or up at a high one, in rad, the best first.
const TILTS: [f64; 3] = [0.0, 0.35, 0.7];

#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub fruit: usize,
    /// Of the front module, along the route.
    pub along: f64,
    pub pitch: f64,
    /// Of the tool in the world: square to the lane, and level unless that does not serve.
    pub grasp: UnitQuaternion<f64>,
}

/// How far the arm's foot is behind the front module, with the base straight and level.
pub(super) fn arm_setback(robot: &Agriq) -> f64 {
    -robot.world_from_arm(&BasePose::default()).translation.x
}

/// The best stop for a fruit, or why there is none, as a code and in words.
pub(super) fn choose(
    robot: &Agriq,
    scene: &Scene,
    guidance: &Guidance,
    pose: &BasePose,
    (fruit, track): (usize, Track),
) -> Result<Stop, (Skip, String)> {
    let (wheelbase, progress) = (robot.base.wheelbase, guidance.progress(pose));
    let abreast = track.along + arm_setback(robot);
    // Placement takes the lane as straight, so it is given the line of the back module by the fruit.
    let (along, back, front) = if (abreast - progress).abs() < NEARBY {
        let back = robot.world_from_back(pose).translation.vector.xy();
        (progress, back, Vector2::new(pose.x, pose.y))
    } else {
        (
            abreast,
            guidance.point(abreast - wheelbase),
            guidance.point(abreast),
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
        place(robot, scene, &request).map(|placement| (placement, grasp))
    };
    let mut tilts = TILTS;
    if track.is_blocked {
        // The same grasp would give the same stop, and fail in the same way.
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
    if along < progress - LONGEST_REVERSE {
        let words = format!("its stop is {:.1} m behind", progress - along);
        return Err((Skip::StopMissed, words));
    }
    Ok(Stop {
        fruit,
        along: along.min(guidance.length()),
        pitch: placement.base.pitch,
        grasp,
    })
}
