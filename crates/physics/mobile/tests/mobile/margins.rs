use std::f64::consts::{FRAC_PI_2, PI};

use twinstep_mobile::{Agriq, BasePose, FootprintViolation, Joints, Obstacle, Region, Row, Scene};

use crate::{agriq, vineyard};

const UPRIGHT: Joints = [PI; 7];
/// Straight and level, to the robot's left.
const LEFTWARDS: Joints = [-FRAC_PI_2, FRAC_PI_2, PI, PI, PI, PI, PI];

/// A robot with a massless, offset-free arm, whose other masses are all 0.5 m up.
fn simplified_robot() -> Agriq {
    let mut robot = agriq();
    (robot.arm.masses, robot.arm.elbow_offset) = ([0.0; 4], 0.0);
    (robot.base.front.centre, robot.base.back.centre) = ([0.0, 0.0, 0.5], [0.0, 0.0, 0.5]);
    (robot.panel.hinge, robot.panel.body.centre) = ([0.65, 0.0, 0.5], [0.0; 3]);
    robot.panel.arm_mount = [-0.6, 0.0, 0.0, 0.0, 0.0, 0.0];
    robot
}

#[test]
fn the_tip_over_margin_matches_a_closed_form_with_slope_pitch_reach_and_payload() {
    let robot = simplified_robot();
    for (slope, pitch, payload) in [
        (0.0, 0.0, 0.0),
        (0.3, 0.0, 0.0),
        (0.2, 0.5, 10.0),
        (0.7, 0.6, 30.0),
    ] {
        let pose = BasePose {
            pitch,
            ..BasePose::default()
        };
        let tool_height = 0.5 + 0.6 * f64::sin(pitch) + 0.2755 * f64::cos(pitch);
        let lateral = payload * (0.41 + 0.3111 + 0.2638) / (110.0 + payload);
        let height = (110.0 * 0.5 + payload * tool_height) / (110.0 + payload);
        let expected = ((0.425 - lateral) / height).atan() - slope;
        // The ground falls to the left, whichever way the robot faces.
        let turned = BasePose {
            x: 7.0,
            heading: FRAC_PI_2,
            ..pose
        };
        for (slope, pose) in [([0.0, -slope], pose), ([slope, 0.0], turned)] {
            assert!(
                (robot.tip_over_margin(slope, &pose, &LEFTWARDS, payload) - expected).abs() < 1e-12
            );
        }
    }
    let uphill = robot.tip_over_margin([0.6, 0.0], &BasePose::default(), &UPRIGHT, 0.0);
    assert!((uphill - (f64::atan(0.65 / 0.5) - 0.6)).abs() < 1e-12);
}

#[test]
fn articulation_narrows_the_support_polygon_by_the_closed_form() {
    let (robot, articulation) = (simplified_robot(), 0.6_f64);
    // From the back module: the centre is at (0.65, 0), and the left edge runs from (0, 0.425).
    let edge = [
        1.3 - 0.425 * articulation.sin(),
        0.425 * (articulation.cos() - 1.0),
    ];
    let inside = (0.425 * edge[0] + 0.65 * edge[1]) / edge[0].hypot(edge[1]);
    for articulation in [articulation, -articulation] {
        let pose = BasePose {
            articulation,
            heading: 2.0,
            ..BasePose::default()
        };
        let margin = robot.tip_over_margin([0.0; 2], &pose, &UPRIGHT, 0.0);
        assert!((margin - (inside / 0.5).atan()).abs() < 1e-12);
    }
}

#[test]
fn clearance_measures_each_kind_of_obstacle() {
    let (robot, pose) = (agriq(), BasePose::default());
    let gap = |scene: &Scene, q: &Joints| robot.clearance(scene, &pose, q);
    let mut scene = vineyard();
    let reaching = gap(&scene, &LEFTWARDS);
    assert_eq!(reaching.obstacle, Obstacle::Row(0));
    assert!((reaching.distance - (0.9 + 0.1 - 0.9849)).abs() < 1e-12);
    scene.rows[0].height = 0.8;
    assert!((gap(&scene, &LEFTWARDS).distance - (0.8955 - 0.8 - 0.045)).abs() < 0.02);

    let (empty, bent) = (Scene::default(), |q: [f64; 7]| q.map(f64::to_radians));
    for (q, obstacle) in [
        (
            bent([0.0, 50.0, 180.0, 180.0, 180.0, 180.0, 0.0]),
            Obstacle::Panel,
        ),
        (
            bent([180.0, 47.0, 180.0, 140.0, 180.0, 180.0, 0.0]),
            Obstacle::Ground,
        ),
        (
            bent([0.0, 180.0, 180.0, 30.0, 180.0, 65.0, 0.0]),
            Obstacle::Arm,
        ),
    ] {
        let found = robot.clearance(
            &empty,
            &BasePose {
                pitch: -0.1,
                ..pose
            },
            &q,
        );
        assert!(
            found.obstacle == obstacle && found.distance < 0.0,
            "{found:?}"
        );
    }
}

#[test]
fn the_whole_footprint_is_checked_against_rows_and_regions() {
    let (robot, pose) = (agriq(), BasePose::default());
    assert!((robot.base_clearance(&vineyard(), &pose) - 0.42).abs() < 1e-12);
    assert_eq!(
        robot.base_clearance(&Scene::default(), &pose),
        f64::INFINITY
    );
    let lateral = BasePose { y: -0.41, ..pose };
    assert_eq!(
        robot.footprint_violation(&vineyard(), &lateral),
        Some(FootprintViolation::Row(1))
    );
    let post = Row {
        from: [0.0, 0.0],
        to: [0.05, 0.0],
        width: 0.05,
        height: 1.0,
    };
    assert_eq!(
        robot.base_clearance(
            &Scene {
                rows: vec![post],
                ..Scene::default()
            },
            &pose
        ),
        0.0
    );

    let hall = vec![[-3.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-3.0, 1.0]];
    let notched = [
        &hall[..3],
        &[[-0.6, 1.0], [-0.65, 0.3], [-0.7, 1.0]],
        &hall[3..],
    ]
    .concat();
    let speck = vec![[0.0, 0.0], [0.1, 0.0], [0.0, 0.1]];
    let around = vec![
        [-3.0, 1.0],
        [1.0, 1.0],
        [1.0, -1.0],
        [0.5, -1.0],
        [0.5, 0.5],
        [-3.0, 0.5],
    ];
    for (corners, inside, on) in [
        (hall, true, true),
        (notched, false, true),
        (speck, false, true),
        (around, false, false),
    ] {
        let regions = vec![Region { corners }];
        let keep_in = Scene {
            keep_in: regions.clone(),
            ..Scene::default()
        };
        let keep_out = Scene {
            keep_out: regions,
            ..Scene::default()
        };
        assert_eq!(
            robot.footprint_violation(&keep_in, &pose),
            (!inside).then_some(FootprintViolation::KeepIn)
        );
        assert_eq!(
            robot.footprint_violation(&keep_out, &pose),
            on.then_some(FootprintViolation::KeepOut(0))
        );
    }
}
