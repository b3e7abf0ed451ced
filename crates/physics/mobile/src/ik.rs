//! The Jaco2's inverse kinematics in closed form.
//!
//! The pose fixes the wrist, and its distance from the shoulder fixes the elbow's bend. Upper arm,
//! offset and forearm are then one rigid shape, free to swivel about the shoulder-to-wrist line.

use std::f64::consts::{PI, TAU};

use nalgebra::Isometry3;

use crate::arm::Links;
use crate::{Arm, Joints, Vector};

/// How far rounding error may put a joint past its limit, in rad.
pub(crate) const LIMIT_TOLERANCE: f64 = 1e-10;

/// The two signs of the elbow's bend. They put the offset on opposite sides of the arm.
pub(crate) const SIDES: [f64; 2] = [1.0, -1.0];

/// The length of a vector in a plane, and its direction, which is x if it has no length.
#[inline]
fn polar(x: f64, y: f64) -> (f64, [f64; 2]) {
    let length = (x * x + y * y).sqrt();
    (
        length,
        if length > 1e-14 {
            [x / length, y / length]
        } else {
            [1.0, 0.0]
        },
    )
}

/// Wraps an angle between −2π and 4π into 0 to 2π.
#[inline]
pub(crate) fn wrapped(angle: f64) -> f64 {
    match angle {
        ..0.0 => angle + TAU,
        TAU.. => angle - TAU,
        _ => angle,
    }
}

/// The shoulder-to-wrist direction, and the directions from that line to the elbow at swivel angles
/// of 0 and π/2.
fn swivel_axes(to_wrist: Vector) -> [Vector; 3] {
    let line = to_wrist.normalize();
    let (horizontal, [cos, sin]) = polar(line.x, line.y);
    let up = Vector::new(-line.z * cos, -line.z * sin, horizontal);
    [line, up, line.cross(&up)]
}

/// The swivel circle: the arm's self-motion at one tool pose, ignoring the limits of joints 2 and
/// 6.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SwivelCircle<'a> {
    pub arm: &'a Arm,
    /// As [`swivel_axes`] gives them.
    pub axes: [Vector; 3],
    /// The direction of the hand.
    pub hand: Vector,
    /// The cosine and sine of the angle from the shoulder-to-wrist line to the upper arm.
    pub opening: [f64; 2],
    /// The cosine of joint 4, and the magnitude of its sine.
    elbow: [f64; 2],
    /// The rotation about the upper arm that compensates for the elbow offset, as its cosine and
    /// sine.
    offset_rotation: [f64; 2],
    tool: Vector,
    tool_x: Vector,
}

impl<'a> SwivelCircle<'a> {
    /// Fails with the distance in m by which the wrist is too far from the shoulder or, if it is
    /// negative, too near.
    pub fn new(arm: &'a Arm, arm_from_tool: &Isometry3<f64>) -> Result<Self, f64> {
        let (tool, hand) = (
            arm_from_tool.translation.vector,
            arm_from_tool.rotation * Vector::z(),
        );
        let to_wrist = tool - hand * arm.hand - arm.shoulder();
        let (distance, [nearest, furthest]) = (to_wrist.norm(), arm.wrist_range());
        if !(nearest - 1e-12..=furthest + 1e-12).contains(&distance) {
            return Err(distance - distance.clamp(nearest, furthest));
        }
        let (upper, fore) = (arm.upper_arm, arm.forearm);
        let slack = (furthest * furthest - distance * distance) / (2.0 * upper * fore);
        // Rounding must not bend a straight elbow, since the square root below would magnify it.
        let cos = if slack < 1e-14 { -1.0 } else { slack - 1.0 };
        let sin = (1.0 - cos * cos).sqrt();
        let (lateral, offset_rotation) = polar(fore * sin, arm.elbow_offset);
        Ok(Self {
            arm,
            axes: swivel_axes(to_wrist),
            hand,
            opening: polar(upper - fore * cos, lateral).1,
            elbow: [cos, sin],
            offset_rotation,
            tool,
            tool_x: arm_from_tool.rotation * Vector::x(),
        })
    }

    /// The posture at a swivel angle, for one of the [`SIDES`].
    #[inline]
    pub fn links(&self, side: f64, swivel: f64) -> Links {
        let Self {
            arm,
            hand,
            tool,
            tool_x,
            ..
        } = *self;
        let ([line, up, beside], (sin, cos)) = (self.axes, libm::sincos(swivel));
        let (outward, onward) = (up * cos + beside * sin, beside * cos - up * sin);
        let upper = line * self.opening[0] + outward * self.opening[1];
        let inward = line * self.opening[1] - outward * self.opening[0];
        let (cos, sin) = (side * self.offset_rotation[0], self.offset_rotation[1]);
        let (x3, elbow_axis) = (inward * cos + onward * sin, onward * cos - inward * sin);
        let (cos, sin) = (self.elbow[0], side * self.elbow[1]);
        let (fore, x4) = (x3 * sin - upper * cos, x3 * cos + upper * sin);
        // Each hinge axis is constructed perpendicular to the link before it, so it stays exact at
        // a singularity.
        let [cos, sin] = polar(upper.x, upper.y).1;
        let shoulder_axis = Vector::new(sin, -cos, 0.0);
        let [cos, sin] = polar(hand.dot(&x4), hand.dot(&elbow_axis)).1;
        let wrist_axis = x4 * sin - elbow_axis * cos;
        let elbow = arm.shoulder() + upper * arm.upper_arm;
        let offset = elbow - elbow_axis * arm.elbow_offset;
        Links {
            axes: [
                -Vector::z(),
                shoulder_axis,
                -upper,
                elbow_axis,
                -fore,
                wrist_axis,
                -hand,
            ],
            points: [arm.shoulder(), elbow, offset, tool - hand * arm.hand, tool],
            tool_x,
        }
    }
}

/// The same pose, with the limited joint at this index bent the other way.
fn flipped(mut q: Joints, joint: usize) -> Joints {
    q[joint - 1] = wrapped(q[joint - 1] + PI);
    q[joint] = TAU - q[joint];
    q[joint + 1] = wrapped(q[joint + 1] + PI);
    q
}

impl Arm {
    /// The minimum and maximum distance from the shoulder to the wrist, in m.
    pub(crate) fn wrist_range(&self) -> [f64; 2] {
        let (upper, fore, offset) = (self.upper_arm, self.forearm, self.elbow_offset);
        let squares = upper * upper + fore * fore + offset * offset;
        [libm::cos(self.max_bend[1]), 1.0].map(|cos| (squares + 2.0 * upper * fore * cos).sqrt())
    }

    /// The angles of a posture, and whether they are within the limits. If not, they are clamped.
    pub(crate) fn joints(&self, links: &Links) -> (Joints, bool) {
        let (mut x, mut within_limits) = (Vector::x(), true);
        let q = std::array::from_fn(|joint| {
            let axis = &links.axes[joint];
            let next = links
                .axes
                .get(joint + 1)
                .map_or(links.tool_x, |next| next.cross(axis));
            let angle = wrapped(libm::atan2(axis.dot(&x.cross(&next)), x.dot(&next)));
            x = next;
            let clamped = self
                .range(joint)
                .map_or(angle, |[min, max]| angle.clamp(min, max));
            within_limits &= (clamped - angle).abs() <= LIMIT_TOLERANCE;
            clamped
        });
        (q, within_limits)
    }

    /// Every posture within the limits, at most eight, that gives this pose at this swivel angle.
    /// Angles run from 0 to 2π. Where a singularity leaves one free, one value is chosen.
    pub fn solve(
        &self,
        arm_from_tool: &Isometry3<f64>,
        swivel: f64,
    ) -> impl Iterator<Item = Joints> + use<> {
        let circle = SwivelCircle::new(self, arm_from_tool).ok();
        let postures = SIDES.map(|side| {
            let circle = circle
                .as_ref()
                .filter(|circle| side > 0.0 || circle.elbow[1] > 0.0)?;
            let (q, within_limits) = self.joints(&circle.links(side, swivel));
            within_limits.then_some(q)
        });
        let branches = |q| [q, flipped(q, 5), flipped(q, 1), flipped(flipped(q, 1), 5)];
        postures.into_iter().flatten().flat_map(branches)
    }

    /// The swivel angle of a posture, from 0 to 2π. It is 0 with the elbow at its highest, and
    /// grows by the right-hand rule about the line from the shoulder to the wrist.
    pub fn swivel(&self, q: &Joints) -> f64 {
        let [shoulder, elbow, _, wrist, _] = self.skeleton(q);
        let ([_, up, beside], upper) = (swivel_axes(wrist - shoulder), elbow - shoulder);
        wrapped(libm::atan2(upper.dot(&beside), upper.dot(&up)))
    }
}
