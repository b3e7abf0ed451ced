use std::f64::consts::FRAC_PI_2;

use nalgebra::Isometry3;
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{
    Agriq, BasePose, FootprintViolation, Form, Infeasible, Method, Obstacle, Placement, Reason,
    Region, Request, Scene, Slice, place,
};

use crate::{agriq, pose_error, vineyard};

/// A target beside the aisle, with the hand pointing away from the aisle.
fn fruit(x: f64, y: f64, z: f64) -> Isometry3<f64> {
    pose_from_xyz_rpy([x, y, z, -FRAC_PI_2 * y.signum(), 0.0, 0.0])
}

fn request(method: Method, targets: &[Isometry3<f64>]) -> Request {
    Request {
        targets: targets.to_vec(),
        method,
        ..Request::default()
    }
}

fn strip([from, to]: [f64; 2]) -> Vec<Region> {
    vec![Region {
        corners: vec![[from, -2.0], [to, -2.0], [to, 2.0], [from, 2.0]],
    }]
}

/// Places the base, and checks every guarantee of the result.
pub fn checked(robot: &Agriq, scene: &Scene, request: &Request) -> Result<Placement, Infeasible> {
    let placement = place(robot, scene, request)?;
    let base = &placement.base;
    assert_eq!(robot.footprint_violation(scene, base), None);
    assert!((robot.panel.pitch[0]..=robot.panel.pitch[1]).contains(&base.pitch));
    assert_eq!(placement.reaches.len(), request.targets.len());
    for (reach, target) in placement.reaches.iter().zip(&request.targets) {
        let margin = robot.tip_over_margin(scene.slope, base, &reach.q, request.payload);
        let clearance = robot.clearance(scene, base, &reach.q).distance;
        assert!(pose_error(&robot.world_from_tool(base, &reach.q), target) < 1e-9);
        assert!(
            (robot.arm.manipulability(&reach.q, request.form) - reach.manipulability).abs() < 1e-6
        );
        assert!(
            (clearance - reach.clearance).abs() < 1e-9 && clearance > scene.min_clearance - 1e-9
        );
        assert!(
            (margin - reach.tip_over_margin).abs() < 1e-9
                && margin > scene.min_tip_over_margin - 1e-9
        );
    }
    Ok(placement)
}

fn worst(placement: &Placement) -> f64 {
    placement
        .reaches
        .iter()
        .map(|reach| reach.manipulability)
        .fold(1.0, f64::min)
}

#[test]
fn the_result_is_the_same_on_either_side_and_along_any_travel_line() {
    let (robot, scene) = (agriq(), Scene::default());
    let left = checked(
        &robot,
        &scene,
        &request(Method::Best, &[fruit(3.0, 0.8, 1.1)]),
    )
    .unwrap();
    let right = checked(
        &robot,
        &scene,
        &request(Method::Best, &[fruit(3.0, -0.8, 1.1)]),
    )
    .unwrap();
    let from = BasePose {
        x: 4e3,
        y: -70.0,
        heading: 2.5,
        articulation: 0.2,
        pitch: 0.3,
    };
    let target = from.world_from_front() * fruit(3.0, 0.8, 1.1);
    let far = checked(
        &robot,
        &scene,
        &Request {
            from,
            ..request(Method::Best, &[target])
        },
    )
    .unwrap();
    assert!(
        (worst(&left) - worst(&right)).abs() < 1e-3 && (worst(&left) - worst(&far)).abs() < 1e-3
    );
    assert!(
        (left.travel - far.travel).abs() < 0.02 && left.travel == left.base.x && left.base.y == 0.0
    );
}

#[test]
fn the_papers_method_stays_if_it_can_and_otherwise_moves_the_centre_to_the_target() {
    let (robot, scene, start) = (agriq(), Scene::default(), BasePose::default());
    let near = checked(
        &robot,
        &scene,
        &request(Method::Paper, &[fruit(-1.2, 0.7, 1.0)]),
    )
    .unwrap();
    assert_eq!(near.base, start);

    let target = fruit(3.0, 0.6, 1.3);
    let far = checked(&robot, &scene, &request(Method::Paper, &[target])).unwrap();
    let centre = Slice::new(&robot, &start, &target, Form::Linear)
        .centre()
        .unwrap();
    let carried = robot.world_from_arm(&far.base)
        * robot.world_from_arm(&start).inverse()
        * nalgebra::Point3::from(centre);
    assert!((carried.coords - target.translation.vector).norm() < 1e-9);

    let beyond = place(
        &robot,
        &scene,
        &request(Method::Paper, &[fruit(3.0, 1.0, 1.2)]),
    );
    assert_eq!(beyond.unwrap_err().reason, Reason::EmptySlice);
}

#[test]
fn even_tight_regions_are_respected() {
    let (robot, wanted) = (agriq(), request(Method::Best, &[fruit(3.0, 0.8, 1.1)]));
    let free = checked(&robot, &vineyard(), &wanted).unwrap();
    let fenced = Scene {
        keep_out: strip([free.travel + 0.2, 9.0]),
        ..vineyard()
    };
    assert!(checked(&robot, &fenced, &wanted).unwrap().travel < free.travel - 0.22);
    // The base is 2.14 m long, so this leaves it 4 mm.
    let tight = Scene {
        keep_in: strip([2.5, 4.644]),
        ..vineyard()
    };
    assert!((checked(&robot, &tight, &wanted).unwrap().travel - 4.222).abs() <= 0.002);
}

#[test]
fn a_rising_tip_over_margin_moves_the_base_and_then_becomes_infeasible() {
    let robot = agriq();
    let wanted = Request {
        payload: 2.0,
        ..request(Method::Best, &[fruit(3.0, 0.8, 1.3)])
    };
    let mut scene = Scene {
        slope: [0.0, -0.3],
        ..vineyard()
    };
    let free = checked(&robot, &scene, &wanted).unwrap();
    scene.min_tip_over_margin = free.reaches[0].tip_over_margin + 0.005;
    assert!(worst(&checked(&robot, &scene, &wanted).unwrap()) < worst(&free));
    scene.min_tip_over_margin = 0.7;
    assert!(
        matches!(place(&robot, &scene, &wanted).unwrap_err().reason, Reason::TipOver(margin) if margin < 0.7)
    );
}

#[test]
fn a_placement_for_several_targets_is_no_worse_than_a_grid_search() {
    let (robot, scene) = (agriq(), vineyard());
    let wanted = request(
        Method::Best,
        &[
            fruit(3.0, 0.8, 1.1),
            fruit(3.4, -0.75, 0.9),
            fruit(3.2, 0.7, 1.3),
        ],
    );
    let ours = worst(&checked(&robot, &scene, &wanted).unwrap());
    let stay = |index: u32| {
        let (x, pitch) = (
            4.0 + 0.03 * f64::from(index / 15),
            -0.1 + 0.05 * f64::from(index % 15),
        );
        let from = BasePose {
            x,
            pitch,
            ..BasePose::default()
        };
        place(
            &robot,
            &scene,
            &Request {
                from,
                method: Method::Stay,
                ..wanted.clone()
            },
        )
        .ok()
    };
    let grid = (0..600)
        .filter_map(stay)
        .map(|placement| worst(&placement))
        .fold(0.0, f64::max);
    assert!(grid > 0.0 && ours >= grid, "{ours} {grid}");
}

#[test]
fn the_planar_method_leaves_the_travel_line_for_better_manipulability() {
    let robot = agriq();
    let [on_line, planar] = [Method::Best, Method::Planar].map(|method| {
        checked(
            &robot,
            &vineyard(),
            &request(method, &[fruit(3.0, 0.88, 1.1)]),
        )
        .unwrap()
    });
    assert!(worst(&planar) > worst(&on_line) + 0.05);
    let far = request(
        Method::Planar,
        &[fruit(3.0, 5.0, 0.9), fruit(3.3, 5.2, 1.0)],
    );
    assert!(worst(&checked(&robot, &Scene::default(), &far).unwrap()) > 0.4);
}

#[test]
fn a_stuck_pitch_is_kept() {
    let mut robot = agriq();
    robot.panel.pitch = [0.25; 2];
    robot.check().unwrap();
    let placement = checked(
        &robot,
        &vineyard(),
        &request(Method::Best, &[fruit(3.0, 0.8, 1.1)]),
    );
    assert_eq!(placement.unwrap().base.pitch, 0.25);
}

#[test]
fn an_infeasible_request_says_which_target_fails_and_why() {
    let (robot, good) = (agriq(), fruit(3.0, 0.8, 1.1));
    let reason = |scene: &Scene, second| {
        let error =
            place(&robot, scene, &request(Method::Best, &[good, second, good])).unwrap_err();
        assert!(
            error.target == 1 && error.to_string().starts_with("target 2 "),
            "{error}"
        );
        error.reason
    };
    // The arm reaches 0.985 m to the side.
    let too_far = reason(&Scene::default(), fruit(3.0, 1.5, 1.1));
    assert!(matches!(too_far, Reason::OutOfReach(by) if (by - 0.515).abs() < 1e-3));
    assert_eq!(reason(&vineyard(), fruit(6.0, 0.8, 1.1)), Reason::Conflict);
    let fenced = Scene {
        keep_out: strip([6.0, 20.0]),
        ..vineyard()
    };
    assert_eq!(
        reason(&fenced, fruit(9.0, 0.8, 1.1)),
        Reason::Trespass(FootprintViolation::KeepOut(0))
    );
    let along_the_row = pose_from_xyz_rpy([3.0, -0.88, 1.1, 0.0, FRAC_PI_2, 0.0]);
    let mut narrow = vineyard();
    narrow.rows[1].width = 0.8;
    let along_the_row = Isometry3::translation(0.0, 0.2, 0.0) * along_the_row;
    assert!(
        matches!(reason(&narrow, along_the_row), Reason::Collision(gap) if gap.obstacle == Obstacle::Row(1))
    );

    let mut stiff = agriq();
    stiff.arm.max_bend[2] = 0.1;
    let inwards = pose_from_xyz_rpy([3.0, 0.3, 1.3, FRAC_PI_2, 0.0, 0.0]);
    let error = place(
        &stiff,
        &Scene::default(),
        &request(Method::Best, &[inwards]),
    );
    assert_eq!(error.unwrap_err().reason, Reason::JointLimits);
    for targets in [vec![], vec![fruit(f64::NAN, 0.8, 1.1)], vec![good; 33]] {
        let error = place(&robot, &vineyard(), &request(Method::Best, &targets));
        assert!(matches!(error.unwrap_err().reason, Reason::Invalid(_)));
    }
}
