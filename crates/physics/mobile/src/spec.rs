//! The robot's parameters, as its robot file gives them.

use std::f64::consts::FRAC_PI_2;

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cuboid {
    /// The corner with the minimum x, y and z, in m.
    pub min: [f64; 3],
    /// The opposite corner, in m.
    pub max: [f64; 3],
}

/// A rigid part of the base, in its own frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Body {
    /// In kg.
    pub mass: f64,
    /// The centre of mass, in m.
    pub centre: [f64; 3],
    /// The collision box. A module's box includes its wheels.
    pub shape: Cuboid,
}

/// A differential-drive front module that tows a back module.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Base {
    /// In m.
    pub wheel_radius: f64,
    /// The distance between the left and the right wheels of either module, in m.
    pub track: f64,
    /// The distance from the yaw joint, which is over the front axle, to the back axle, in m.
    pub wheelbase: f64,
    /// How far the yaw joint turns each way, in rad.
    pub max_articulation: f64,
    /// In rad/s.
    pub max_wheel_speed: f64,
    /// The driven module.
    pub front: Body,
    /// The module that is towed.
    pub back: Body,
}

/// The solar panel, which pitches on the back module and carries the arm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Panel {
    /// A point of the pitch axis in the back module's frame, in m. The axis lies along y.
    pub hinge: [f64; 3],
    /// The minimum and maximum pitch, in rad. A positive pitch lifts what is behind the hinge.
    pub pitch: [f64; 2],
    /// In rad/s.
    pub max_pitch_rate: f64,
    /// `panel_from_arm`, as x, y, z, roll, pitch, yaw.
    pub arm_mount: [f64; 6],
    /// The panel and the parts that pitch with it, without the arm.
    pub body: Body,
}

/// A Jaco2 with seven joints and a spherical wrist.
///
/// After a half turn about x, its standard Denavit–Hartenberg table has every a = 0, α = −π/2 six
/// times and then −π, and d = −(`shoulder_height`, 0, `upper_arm`, `elbow_offset`, `forearm`, 0,
/// `hand`).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arm {
    /// From the mount to the shoulder, in m.
    pub shoulder_height: f64,
    /// From the shoulder to the elbow, in m.
    pub upper_arm: f64,
    /// Between the upper arm and the forearm, along the elbow's axis, in m.
    pub elbow_offset: f64,
    /// From the elbow to the wrist, in m.
    pub forearm: f64,
    /// From the wrist to the tool, in m.
    pub hand: f64,
    /// How far joints 2, 4 and 6 bend either way from π, where each is straight, in rad.
    pub max_bend: [f64; 3],
    /// The speed limit of each joint, in rad/s.
    pub max_speed: [f64; 7],
    /// The masses of the column, the upper arm, the forearm and the hand, each lumped at its
    /// midpoint, in kg.
    pub masses: [f64; 4],
    /// The radii of the collision capsules around those four links, in m.
    pub radii: [f64; 4],
    /// The length at the end of the hand that may enter a row's foliage, in m.
    pub fingers: f64,
}

/// The whole robot. Its methods may be used only once it passes [`check`](Self::check).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "each field is the type that it is named for")]
pub struct Agriq {
    pub base: Base,
    pub panel: Panel,
    pub arm: Arm,
}

/// Refuses a value that lies outside its bounds.
pub(crate) fn within(
    key: &str,
    value: f64,
    [min, max]: [f64; 2],
    unit: &str,
) -> Result<(), OutOfRange> {
    OutOfRange::check([(key, value, min, max, unit)])
}

/// Refuses the first value of a list that lies outside the bounds.
pub(crate) fn all_within(
    key: &str,
    values: &[f64],
    bounds: [f64; 2],
    unit: &str,
) -> Result<(), OutOfRange> {
    let mut values = values.iter().enumerate();
    values.try_for_each(|(index, &value)| within(&format!("{key}.{index}"), value, bounds, unit))
}

/// The range of a coordinate on the robot, in m.
const ROBOT_COORDINATE_RANGE: [f64; 2] = [-10.0, 10.0];

impl Body {
    fn check(&self, key: &str) -> Result<(), OutOfRange> {
        within(&format!("{key}.mass"), self.mass, [0.01, 1e4], "kg")?;
        all_within(
            &format!("{key}.centre"),
            &self.centre,
            ROBOT_COORDINATE_RANGE,
            "m",
        )?;
        let Cuboid { min, max } = &self.shape;
        all_within(
            &format!("{key}.shape.min"),
            min,
            ROBOT_COORDINATE_RANGE,
            "m",
        )?;
        (0..3).try_for_each(|axis| {
            let key = format!("{key}.shape.max.{axis}");
            within(&key, max[axis], [min[axis], ROBOT_COORDINATE_RANGE[1]], "m")
        })
    }
}

impl Agriq {
    /// Rejects the first invalid parameter.
    pub fn check(&self) -> Result<(), OutOfRange> {
        let Self { base, panel, arm } = self;
        OutOfRange::check([
            ("base.wheel_radius", base.wheel_radius, 0.01, 2.0, "m"),
            ("base.track", base.track, 0.05, 5.0, "m"),
            ("base.wheelbase", base.wheelbase, 0.05, 10.0, "m"),
            (
                "base.max_articulation",
                base.max_articulation,
                0.01,
                1.5,
                "rad",
            ),
            (
                "base.max_wheel_speed",
                base.max_wheel_speed,
                0.01,
                1e3,
                "rad/s",
            ),
            (
                "panel.pitch.0",
                panel.pitch[0],
                -FRAC_PI_2,
                FRAC_PI_2,
                "rad",
            ),
            (
                "panel.pitch.1",
                panel.pitch[1],
                panel.pitch[0],
                FRAC_PI_2,
                "rad",
            ),
            (
                "panel.max_pitch_rate",
                panel.max_pitch_rate,
                1e-4,
                10.0,
                "rad/s",
            ),
            ("arm.shoulder_height", arm.shoulder_height, 0.05, 2.0, "m"),
            ("arm.upper_arm", arm.upper_arm, 0.05, 2.0, "m"),
            ("arm.elbow_offset", arm.elbow_offset, -0.2, 0.2, "m"),
            ("arm.forearm", arm.forearm, 0.05, 2.0, "m"),
            ("arm.hand", arm.hand, 0.05, 2.0, "m"),
            ("arm.fingers", arm.fingers, 0.0, arm.hand, "m"),
        ])?;
        base.front.check("base.front")?;
        base.back.check("base.back")?;
        panel.body.check("panel.body")?;
        all_within("panel.hinge", &panel.hinge, ROBOT_COORDINATE_RANGE, "m")?;
        all_within(
            "panel.arm_mount",
            &panel.arm_mount,
            ROBOT_COORDINATE_RANGE,
            "m or rad",
        )?;
        all_within("arm.max_bend", &arm.max_bend, [0.1, 3.0], "rad")?;
        all_within("arm.max_speed", &arm.max_speed, [1e-3, 100.0], "rad/s")?;
        all_within("arm.masses", &arm.masses, [0.0, 1e3], "kg")?;
        all_within("arm.radii", &arm.radii, [1e-3, 0.5], "m")
    }
}
