//! URDF parsing, and the errors and warnings for invalid files.

use twinstep_mechanics::{Geometry, JointKind, Tree, UrdfError};

use crate::{BRANCHED, torque, tree, values};

const HINGE: &str = r#"<robot name="door">
<link name="frame"/>
<link name="leaf"><inertial>
  <mass value="2"/>
  <inertia ixx="0.1" ixy="0" ixz="0" iyy="0.1" iyz="0" izz="0.1"/>
</inertial></link>
<joint name="hinge" type="revolute">
  <parent link="frame"/><child link="leaf"/>
  <origin xyz="0 0 0.5"/>
  <axis xyz="0 0 1"/>
  <limit lower="-1" upper="2" effort="30" velocity="3"/>
</joint>
</robot>"#;

fn edited(old: &str, new: &str) -> String {
    assert!(HINGE.contains(old), "{old}");
    HINGE.replace(old, new)
}

fn extended(extra: &str) -> String {
    edited("</robot>", &format!("{extra}</robot>"))
}

fn weld(parent: &str, child: &str) -> String {
    let ends = format!(r#"<parent link="{parent}"/><child link="{child}"/>"#);
    format!(r#"<joint name="to_{child}" type="fixed">{ends}</joint>"#)
}

#[track_caller]
fn assert_says(found: &UrdfError, line: usize, words: &[&str]) {
    assert_eq!(found.line, line, "{found}");
    for word in words {
        assert!(found.to_string().contains(word), "no `{word}` in: {found}");
    }
}

#[track_caller]
fn assert_refused(urdf: &str, line: usize, words: &[&str]) {
    assert_says(&Tree::from_urdf(urdf).unwrap_err(), line, words);
}

#[test]
fn joints_come_depth_first_and_in_file_order_among_siblings() {
    let tree = tree(BRANCHED);
    let names: Vec<_> = tree.joints().iter().map(|joint| &joint.name[..]).collect();
    assert_eq!(
        names,
        ["slew", "yoke", "luff", "extend", "twist", "balance"]
    );
    assert_eq!(tree.joints()[3].kind, JointKind::Prismatic);
    assert_eq!(
        (tree.name(), &tree.links()[0].name[..]),
        ("branched", "floor")
    );
    assert_eq!(tree.warnings(), []);
}

#[test]
fn a_limit_that_is_not_set_is_infinite() {
    const NONE: f64 = f64::INFINITY;
    for (old, new, expected) in [
        ("door", "door", [-1.0, 2.0, 30.0, 3.0]),
        ("revolute", "continuous", [-NONE, NONE, 30.0, 3.0]),
        (r#"lower="-1" upper="2""#, "", [-NONE, NONE, 30.0, 3.0]),
        (r#"lower="-1""#, "", [0.0, 2.0, 30.0, 3.0]),
        (
            r#""30" velocity="3""#,
            r#""0" velocity="inf""#,
            [-1.0, 2.0, NONE, NONE],
        ),
    ] {
        let joint = tree(&edited(old, new)).joints()[0].clone();
        assert_eq!(
            [
                joint.lower,
                joint.upper,
                joint.max_effort,
                joint.max_velocity
            ],
            expected
        );
    }
}

#[test]
fn collisions_are_drawn_where_the_visuals_are_meshes() {
    let tree = tree(BRANCHED);
    let shapes = |name| &tree.links()[tree.link(name).unwrap()].shapes;
    let ([column], [hand]) = (&shapes("column")[..], &shapes("hand")[..]) else {
        panic!("each has one shape");
    };
    assert_eq!(
        column.geometry,
        Geometry::Box {
            size: [0.1, 0.2, 0.4]
        }
    );
    assert_eq!(
        (column.color, column.pose.translation.z),
        (Some([0.7, 0.3, 0.1, 1.0]), 0.2)
    );
    assert_eq!(hand.geometry, Geometry::Sphere { radius: 0.05 });
}

#[test]
fn files_that_ros_accepts_read_like_clean_ones() {
    let q = values(&tree(BRANCHED), 1);
    let needed = |urdf: &str| torque(&tree(urdf), &q, &q, &q);
    for variant in [
        format!("\u{feff}{}", BRANCHED.replace('\n', "\r\n")),
        BRANCHED.replace("?>", r#" encoding="UTF-16"?>"#),
        format!("\n  <!-- größer -- <xacro:if> ${{x}} -->{BRANCHED}"),
        BRANCHED.replace(
            "<robot ",
            r#"<!DOCTYPE robot><robot xmlns="http://www.ros.org" "#,
        ),
        BRANCHED.replace(
            "<gazebo>",
            r#"<gazebo><sensor:camera a:b="c>d"/><![CDATA[<a>]]>"#,
        ),
        BRANCHED.replace(
            r#"<link name="tip"/>"#,
            r#"<link name="tip"><inertial><mass value="0"/><inertia ixx="-5e-20" iyy="0" izz="0"/></inertial></link>"#,
        ),
        BRANCHED.replace("package://absent", "file://$(find absent)"),
        BRANCHED.replace(r#""0 0.1 0.4""#, "' +0.\t1E-1\n .4 '"),
    ] {
        assert_eq!(needed(&variant), needed(BRANCHED));
    }
}

#[test]
fn an_origin_may_be_a_quaternion() {
    let turned = |how: &str| {
        let tree = tree(&edited("<origin", &format!("<origin {how}")));
        tree.parent_from_link(1, &[0.0]).rotation
    };
    let quarter = turned(r#"rpy="0 1.5707963267948966 0""#);
    assert!(turned(r#"quat_xyzw="0 0.707 0 0.707""#).angle_to(&quarter) < 1e-12);
}

#[test]
fn raw_xacro_is_named_with_the_command_that_expands_it() {
    for (urdf, line) in [
        (extended(r#"<xacro:include filename="arm.xacro"/>"#), 13),
        (extended(r#"<macro name="wheel"/>"#), 13),
        (edited("0 0 0.5", "0 0 ${height / 2}"), 9),
        (edited(r#"name="hinge""#, r#"name="$(arg prefix)hinge""#), 7),
    ] {
        assert_refused(
            &urdf,
            line,
            &["not been expanded", "`xacro robot.urdf.xacro > robot.urdf`"],
        );
    }
}

#[test]
fn an_invalid_value_reports_its_line_its_element_and_the_fix() {
    let (hinge, leaf) = ("joint `hinge`", "link `leaf`");
    for (old, new, line, words) in [
        (
            r#"effort="30""#,
            "",
            11,
            [hinge, "no `effort`", "add effort="],
        ),
        (r#"velocity="3""#, "", 11, [hinge, "no `velocity`", "rad/s"]),
        ("<limit", "<range", 7, [hinge, "no <limit>", "add <limit"]),
        (r#""-1""#, r#""3""#, 11, [hinge, "above upper", "swap"]),
        ("0 0 0.5", "0 0 0,5", 9, [hinge, "comma", "with a point"]),
        ("0 0 0.5", "0 0.5", 9, [hinge, "2 values", "give 3 numbers"]),
        (
            "0 0 0.5",
            "0 0 nan",
            9,
            [hinge, "`nan` is not a number", "plain numbers"],
        ),
        ("0 0 0.5", "0 0 1e999", 9, [hinge, "out of range", "finite"]),
        ("0 0 1", "0 0 0", 10, [hinge, "no direction", "0 0 1"]),
        (
            "revolute",
            "floating",
            7,
            [hinge, "fixed-base", "make it fixed"],
        ),
        ("revolute", "planar", 7, [hinge, "fixed-base", "prismatic"]),
        (
            "revolute",
            "hinge",
            7,
            [hinge, "not a joint type", "continuous"],
        ),
        (
            r#"link="leaf""#,
            r#"link="laef""#,
            8,
            [hinge, "`laef`", "did you mean `leaf`?"],
        ),
        (
            r#"<parent link="frame"/>"#,
            "",
            7,
            [hinge, "no <parent>", "add <parent"],
        ),
        (r#"value="2""#, r#"value="-2""#, 4, [leaf, "negative", "kg"]),
        (
            r#"value="2""#,
            r#"value="2 kg""#,
            4,
            [leaf, "2 kg", "without the unit"],
        ),
        (
            r#"iyy="0.1""#,
            r#"iyy="-0.1""#,
            5,
            [leaf, "iyy", "negative"],
        ),
    ] {
        assert_refused(&edited(old, new), line, &words);
    }
}

#[test]
fn the_column_counts_characters_up_to_the_attribute() {
    let urdf = edited(r#"<origin xyz="0 0 0.5""#, r#"<!--µ--><origin xyz="?""#);
    assert_eq!(Tree::from_urdf(&urdf).unwrap_err().column, 19);
}

#[test]
fn a_topology_that_is_not_a_tree_is_refused() {
    let ring = format!(
        r#"<link name="a"/><link name="b"/>{}{}"#,
        weld("a", "b"),
        weld("b", "a")
    );
    for (extra, words) in [
        (
            r#"<link name="leaf"/>"#.to_owned(),
            ["link `leaf` is defined twice", "line 3"],
        ),
        (
            r#"<joint name="hinge"/>"#.to_owned(),
            ["joint `hinge` is defined twice", "line 7"],
        ),
        (
            r#"<link name="lamp"/>"#.to_owned(),
            ["link `lamp`", "several roots"],
        ),
        ("<link/>".to_owned(), ["no `name`", "add name="]),
        (
            weld("frame", "leaf"),
            ["joint `to_leaf`", "already the child of joint `hinge`"],
        ),
        (weld("leaf", "frame"), ["closes a loop", "joint `"]),
        (
            weld("frame", "frame"),
            ["closes a loop", "joint `to_frame`"],
        ),
        (ring, ["closes a loop", "joint `to_"]),
    ] {
        let error = Tree::from_urdf(&extended(&extra)).unwrap_err().to_string();
        assert!(words.iter().all(|word| error.contains(word)), "{error}");
    }
}

#[test]
fn text_that_is_not_urdf_is_refused() {
    assert_refused("", 1, &["not a URDF"]);
    assert_refused("\nname = \"ur5\"", 2, &["not a URDF"]);
    assert_refused("<sdf version=\"1.9\"/>", 1, &["<sdf>", "<robot>"]);
    assert_refused("<robot name=\"a\"/>", 1, &["no links"]);
    assert_refused(&edited("</inertial>", ""), 6, &["malformed", "inertial"]);
    assert_refused(&edited("</robot>", ""), 12, &["ends too early"]);
    assert_refused(&edited("0.5\"", "0.5"), 9, &["close the quotes"]);
}

#[test]
fn suspicious_input_is_read_with_a_warning() {
    for (old, new, line, words) in [
        (
            "<axis",
            r#"<mimic joint="other"/><axis"#,
            10,
            ["<mimic> of joint `hinge`", "independently"],
        ),
        (
            r#"izz="0.1""#,
            r#"izz="0.3""#,
            5,
            ["link `leaf`", "triangle inequality"],
        ),
        (
            r#"ixy="0""#,
            r#"ixy="0.2""#,
            5,
            ["link `leaf`", "triangle inequality"],
        ),
        (
            "inertial",
            "intertial",
            3,
            ["<intertial>", "did you mean <inertial>?"],
        ),
        ("<origin xyz", "<origin xzy", 9, ["`xzy`", "xyz, rpy"]),
        (
            "<axis",
            "<origin/><axis",
            10,
            ["<origin>", "only the first"],
        ),
        (
            "</link>",
            "<visual><geometry><box/></geometry></visual></link>",
            6,
            ["`size`", "not drawn"],
        ),
    ] {
        let tree = tree(&edited(old, new));
        assert_eq!(tree.warnings().len(), 1, "{new}");
        assert_says(&tree.warnings()[0], line, &words);
    }
}

#[test]
fn input_past_the_limits_is_refused() {
    let entities = r#"<!DOCTYPE robot [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>"#;
    assert_refused(&format!("{entities}{HINGE}"), 1, &["DTD"]);
    assert_refused(&extended(&"<a>".repeat(100_000)), 13, &["nested", "64"]);
    assert_refused(
        &extended(&format!("<a{}/>", " b='c'".repeat(200))),
        13,
        &["128"],
    );
    assert_refused(&extended(&" ".repeat(16 << 20)), 1, &["16 MiB"]);
    let chain = |count: usize, kind| {
        let piece = |i: usize| {
            let joint = weld(&i.to_string(), &(i + 1).to_string()).replace("fixed", kind);
            format!(r#"<link name="{}"/>{joint}"#, i + 1)
        };
        format!(
            r#"<robot><link name="0"/>{}</robot>"#,
            (0..count).map(piece).collect::<String>()
        )
    };
    assert_eq!(tree(&chain(4095, "fixed")).links().len(), 4096);
    assert_refused(&chain(4096, "fixed"), 1, &["4096"]);
    assert_eq!(tree(&chain(256, "continuous")).joints().len(), 256);
    assert_refused(&chain(257, "continuous"), 1, &["257 movable joints", "256"]);
}

#[test]
fn a_corrupt_file_is_read_or_refused_with_a_valid_line_number() {
    let whole = format!("<?xml version='1.0'?><!--é-->{HINGE}");
    for (at, old) in whole.char_indices() {
        let (head, tail) = (&whole[..at], &whole[at + old.len_utf8()..]);
        assert!(Tree::from_urdf(head).is_err());
        for new in ["", "<", ">", "\"", "&", ":", "é", "\0", "-", "<!", "\n"] {
            if let Err(error) = Tree::from_urdf(&format!("{head}{new}{tail}")) {
                assert!(
                    (1..=14).contains(&error.line) && !error.help.is_empty(),
                    "{error}"
                );
            }
        }
    }
}
