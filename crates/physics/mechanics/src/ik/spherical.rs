//! Closed-form inverse kinematics of ortho-parallel arms with a spherical wrist, the geometry of
//! most industrial arms.

use nalgebra::Isometry3;

use super::subproblems::{
    JointAxes, WRIST_SINGULARITY, angle_about, perpendicular_part, rotated, two_link_angles,
};

/// Whether axes 2 and 3 are parallel, axis 1 is perpendicular to them, and axes 4 and 6 meet axis 5
/// at right angles in one point, all to within `tolerance`.
pub(super) fn applies(geometry: &JointAxes, tolerance: f64) -> bool {
    let perpendicular = |(a, b)| geometry.are_perpendicular(a, b, tolerance);
    let from_wrist = |axis| geometry.distance(axis, geometry.wrist());
    geometry.are_parallel(1, 2, tolerance)
        && [(0, 1), (3, 4), (4, 5)].into_iter().all(perpendicular)
        && from_wrist(3).max(from_wrist(5)) < tolerance
        && from_wrist(2).min(geometry.distance(1, geometry.points[2])) > 1e-6
}

/// The eight branches regardless of the limits, and whether each reaches the pose.
pub(super) fn branches(
    geometry: &JointAxes,
    world_from_tool: &Isometry3<f64>,
) -> Vec<([f64; 6], bool)> {
    let ([pan, lift, elbow_axis, forearm, tilt, roll], points) = (&geometry.axes, &geometry.points);
    let motion = world_from_tool * geometry.tool_from_world;
    let links = [points[2] - points[1], geometry.wrist() - points[2]];
    let links = links.map(|link| perpendicular_part(lift, link));
    let (mut branches, (pans, has_pan)) = (Vec::new(), geometry.pans(&motion));
    for (q1, wrist) in pans {
        let (elbows, has_elbow) = two_link_angles(lift, links, perpendicular_part(lift, wrist));
        for [q2, elbow] in elbows {
            let q3 = lift.dot(elbow_axis).signum() * elbow;
            let [approach, side] = [roll, tilt]
                .map(|axis| rotated(lift, -q2 - elbow, rotated(pan, -q1, motion.rotation * axis)));
            let sine = forearm.cross(&approach).norm();
            let opening = libm::atan2(sine, forearm.dot(&approach));
            for q5 in [opening, -opening].map(|angle| angle_about(tilt, *roll, *forearm) + angle) {
                let q4 = match sine < WRIST_SINGULARITY {
                    true => 0.0,
                    false => angle_about(forearm, rotated(tilt, q5, *roll), approach),
                };
                let q6 = angle_about(roll, *tilt, rotated(tilt, -q5, rotated(forearm, -q4, side)));
                branches.push(([q1, q2, q3, q4, q5, q6], has_pan && has_elbow));
            }
        }
    }
    branches
}
