//! The robot's URDF description, generated from its dimensions.

use std::f64::consts::{FRAC_PI_2, PI};

use twinstep_mobile::{Agriq, Arm, Body, Cuboid};

use super::spec::MAX_COORDINATE;

/// The link between the fingers.
pub(super) const TOOL: &str = "tool0";

const HEAD: &str = r#"<?xml version="1.0"?>
<!-- Agri.Q, as twinstep writes it from the robot file. The model is kinematic, so no effort limit is known. -->
<robot name="agriq">
  <material name="body"><color rgba="0.36 0.56 0.36 1"/></material>
  <material name="dark"><color rgba="0.22 0.23 0.25 1"/></material>
  <material name="panel"><color rgba="0.2 0.32 0.6 1"/></material>
  <material name="arm"><color rgba="0.72 0.75 0.79 1"/></material>
"#;

/// Formats to twelve decimals, which hides rounding errors.
fn numbers(values: &[f64]) -> String {
    let short = |value: &f64| ((value * 1e12).round() / 1e12 + 0.0).to_string();
    values.iter().map(short).collect::<Vec<_>>().join(" ")
}

fn origin(pose: [f64; 6]) -> String {
    let (xyz, rpy) = (numbers(&pose[..3]), numbers(&pose[3..]));
    format!(r#"<origin xyz="{xyz}" rpy="{rpy}"/>"#)
}

fn at([x, y, z]: [f64; 3]) -> [f64; 6] {
    [x, y, z, 0.0, 0.0, 0.0]
}

/// A solid, and its pose in its link.
struct Solid(String, [f64; 6]);

impl Solid {
    fn cuboid(Cuboid { min, max }: Cuboid) -> Self {
        let size = numbers(&[0, 1, 2].map(|axis| (max[axis] - min[axis]).max(1e-3)));
        let middle = [0, 1, 2].map(|axis| 0.5 * (min[axis] + max[axis]));
        Self(format!(r#"<box size="{size}"/>"#), at(middle))
    }

    fn cylinder(radius: f64, length: f64, pose: [f64; 6]) -> Self {
        let (radius, length) = (numbers(&[radius]), numbers(&[length.max(1e-3)]));
        Self(
            format!(r#"<cylinder radius="{radius}" length="{length}"/>"#),
            pose,
        )
    }

    fn sphere(radius: f64) -> Self {
        Self(
            format!(r#"<sphere radius="{}"/>"#, numbers(&[radius])),
            [0.0; 6],
        )
    }

    /// The `<visual>` and `<collision>` elements.
    fn elements(&self, material: &str) -> String {
        let shape = format!("{}<geometry>{}</geometry>", origin(self.1), self.0);
        format!(
            "    <visual>{shape}<material name=\"{material}\"/></visual>\n    <collision>{shape}</collision>\n"
        )
    }
}

/// A mass with the inertia of a uniform box of this size.
fn inertial(mass: f64, centre: [f64; 3], [x, y, z]: [f64; 3]) -> String {
    let moment = |a: f64, b: f64| numbers(&[mass * (a * a + b * b) / 12.0]);
    format!(
        "    <inertial>{}<mass value=\"{mass}\"/><inertia ixx=\"{}\" iyy=\"{}\" izz=\"{}\" ixy=\"0\" ixz=\"0\" iyz=\"0\"/></inertial>\n",
        origin(at(centre)),
        moment(y, z),
        moment(x, z),
        moment(x, y),
    )
}

fn body_inertial(
    Body {
        mass,
        centre,
        shape,
    }: &Body,
) -> String {
    inertial(
        *mass,
        *centre,
        [0, 1, 2].map(|axis| shape.max[axis] - shape.min[axis]),
    )
}

enum JointType {
    Fixed,
    /// The axis, the position limits if there are any, and the speed limit.
    Revolute([f64; 3], Option<[f64; 2]>, f64),
    Prismatic([f64; 3], f64),
}

/// The text so far.
struct Writer(String);

impl Writer {
    fn link(&mut self, name: &str, contents: &str) {
        self.0 += &match contents {
            "" => format!("  <link name=\"{name}\"/>\n"),
            _ => format!("  <link name=\"{name}\">\n{contents}  </link>\n"),
        };
    }

    fn joint(
        &mut self,
        name: &str,
        [parent, child]: [&str; 2],
        pose: [f64; 6],
        joint_type: JointType,
    ) {
        let moving = |axis: [f64; 3], range: Option<[f64; 2]>, speed: f64| {
            let ends = |[lower, upper]: [f64; 2]| format!(r#" lower="{lower}" upper="{upper}""#);
            let (axis, range) = (numbers(&axis), range.map(ends).unwrap_or_default());
            format!("    <axis xyz=\"{axis}\"/><limit{range} velocity=\"{speed}\" effort=\"0\"/>\n")
        };
        let (kind, rest) = match joint_type {
            JointType::Fixed => ("fixed", String::new()),
            JointType::Revolute(axis, None, speed) => ("continuous", moving(axis, None, speed)),
            JointType::Revolute(axis, range, speed) => ("revolute", moving(axis, range, speed)),
            JointType::Prismatic(axis, speed) => (
                "prismatic",
                moving(axis, Some([-MAX_COORDINATE, MAX_COORDINATE]), speed),
            ),
        };
        self.0 += &format!(
            "  <joint name=\"{name}\" type=\"{kind}\">\n    <parent link=\"{parent}\"/><child link=\"{child}\"/>{}\n{rest}  </joint>\n",
            origin(pose)
        );
    }

    /// Virtual joints for the planar motion of `base_link`.
    fn ground(&mut self, robot: &Agriq) {
        let max_wheel_speed = robot.base.max_wheel_speed;
        let [speed, _] = robot.front_velocity([max_wheel_speed; 2]);
        let [_, yaw_rate] = robot.front_velocity([-max_wheel_speed, max_wheel_speed]);
        let chain = ["ground", "ground_x", "ground_y", "base_link"];
        let joints = [
            ("base_x", JointType::Prismatic([1.0, 0.0, 0.0], speed)),
            ("base_y", JointType::Prismatic([0.0, 1.0, 0.0], speed)),
            (
                "base_heading",
                JointType::Revolute([0.0, 0.0, 1.0], None, yaw_rate),
            ),
        ];
        for (links, (name, joint_type)) in chain.windows(2).zip(joints) {
            self.link(links[0], "");
            self.joint(name, [links[0], links[1]], [0.0; 6], joint_type);
        }
    }

    fn base(&mut self, robot: &Agriq) {
        let Agriq { base, panel, .. } = robot;
        let (radius, half_track) = (base.wheel_radius, 0.5 * base.track);
        let tyre = 0.5 * radius;
        let wheel = |[x, y, z]: [f64; 3]| {
            Solid::cylinder(radius, tyre, [x, y, z, FRAC_PI_2, 0.0, 0.0]).elements("dark")
        };
        // A module's shape holds its wheels too, so the hull is what lies between and above them.
        let hull = |body: &Body| {
            let (Cuboid { mut min, mut max }, inside) = (body.shape, half_track - 0.6 * tyre);
            (min[1], max[1]) = (min[1].max(-inside), max[1].min(inside));
            min[2] = min[2].max(0.7 * radius).min(max[2]);
            body_inertial(body) + &Solid::cuboid(Cuboid { min, max }).elements("body")
        };
        self.link("base_link", &hull(&base.front));
        let mut back = hull(&base.back);
        for (name, y) in [("left_wheel", half_track), ("right_wheel", -half_track)] {
            let (link, hub) = (format!("{name}_link"), [0.0, y, radius]);
            let rolls = JointType::Revolute([0.0, 1.0, 0.0], None, base.max_wheel_speed);
            self.joint(name, ["base_link", &link], at(hub), rolls);
            self.link(&link, &wheel([0.0; 3]));
            back += &wheel(hub);
        }
        let (bend, max_wheel_speed) = (base.max_articulation, base.max_wheel_speed);
        let [_, yaw_rate] = robot.front_velocity([-max_wheel_speed, max_wheel_speed]);
        let bends = JointType::Revolute([0.0, 0.0, -1.0], Some([-bend, bend]), yaw_rate);
        self.joint("articulation", ["base_link", "hitch_link"], [0.0; 6], bends);
        self.link("hitch_link", "");
        let behind = at([-base.wheelbase, 0.0, 0.0]);
        self.joint(
            "drawbar",
            ["hitch_link", "back_link"],
            behind,
            JointType::Fixed,
        );
        let (top, [x, y, z]) = (base.back.shape.max[2], panel.hinge);
        let drawbar = [0.5 * base.wheelbase, 0.0, top, 0.0, FRAC_PI_2, 0.0];
        back += &Solid::cylinder(0.03, base.wheelbase, drawbar).elements("dark");
        back += &Solid::cylinder(0.03, z - top, at([x, y, 0.5 * (z + top)])).elements("dark");
        self.link("back_link", &back);
        let pitches = JointType::Revolute([0.0, 1.0, 0.0], Some(panel.pitch), panel.max_pitch_rate);
        self.joint(
            "pitch",
            ["back_link", "panel_link"],
            at(panel.hinge),
            pitches,
        );
        let cells = Solid::cuboid(panel.body.shape).elements("panel");
        self.link("panel_link", &(body_inertial(&panel.body) + &cells));
        self.joint(
            "arm_mount",
            ["panel_link", "arm_link"],
            panel.arm_mount,
            JointType::Fixed,
        );
        self.link("arm_link", "");
    }

    /// Each link's frame is its Denavit–Hartenberg frame before the offset d and the twist α.
    fn arm(&mut self, arm: &Arm) {
        let offsets = [
            arm.shoulder_height,
            0.0,
            arm.upper_arm,
            arm.elbow_offset,
            arm.forearm,
            0.0,
            arm.hand,
        ];
        let (mut parent, mut pose) = ("arm_link".to_owned(), [0.0, 0.0, 0.0, PI, 0.0, 0.0]);
        for (index, (name, length)) in Arm::JOINT_NAMES.into_iter().zip(offsets).enumerate() {
            let link = format!("link_{}", index + 1);
            let turns =
                JointType::Revolute([0.0, 0.0, 1.0], arm.range(index), arm.max_speed[index]);
            self.joint(name, [&parent, &link], pose, turns);
            let (radius, mass) = (arm.radii[index / 2], arm.masses[index / 2]);
            let contents = if index % 2 == 1 {
                Solid::sphere(radius.max(arm.radii[index / 2 + 1])).elements("dark")
            } else {
                let solid = length - if index == 6 { arm.fingers } else { 0.0 };
                let tube = Solid::cylinder(radius, solid, at([0.0, 0.0, -0.5 * solid]));
                let size = [2.0 * radius, 2.0 * radius, length];
                inertial(mass, [0.0, 0.0, -0.5 * length], size) + &tube.elements("arm")
            };
            self.link(&link, &contents);
            (parent, pose) = (link, [0.0, 0.0, -length, -FRAC_PI_2, 0.0, 0.0]);
        }
        pose[3] = -PI;
        self.joint("tool_mount", [&parent, TOOL], pose, JointType::Fixed);
        let finger = |side: f64| {
            let place = at([0.7 * side * arm.radii[3], 0.0, -0.5 * arm.fingers]);
            Solid::cylinder(0.25 * arm.radii[3], arm.fingers, place).elements("dark")
        };
        self.link(TOOL, &(finger(1.0) + &finger(-1.0)));
    }

    fn finish(mut self, robot: &Agriq) -> String {
        self.base(robot);
        self.arm(&robot.arm);
        self.0 + "</robot>\n"
    }
}

/// The URDF description of this machine. Its root `base_link` is the front module's frame.
pub fn urdf(robot: &Agriq) -> String {
    Writer(HEAD.to_owned()).finish(robot)
}

/// The URDF description, attached to the ground by the joints `base_x`, `base_y` and
/// `base_heading`.
pub(super) fn urdf_in_world(robot: &Agriq) -> String {
    let mut writer = Writer(HEAD.to_owned());
    writer.ground(robot);
    writer.finish(robot)
}
