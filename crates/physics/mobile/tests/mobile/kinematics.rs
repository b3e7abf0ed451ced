use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{DMatrix, Isometry3, Vector3, Vector6};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{BasePose, Form};
use twinstep_sim::Noise;

use crate::{agriq, between, pose_error, random_posture, vineyard};

/// From the authors' program: joints in degrees, the pose, then c and c_mod.
const REFERENCE: [([f64; 7], [f64; 6], [f64; 2]); 3] = [
    (
        [30.0, 120.0, 45.0, 100.0, 60.0, 200.0, 10.0],
        [0.418512, 0.270045, 0.806880, -0.435930, 1.112699, 0.830410],
        [0.279835, 0.277724],
    ),
    (
        [283.0, 163.0, 0.0, 43.0, 265.0, 257.0, 288.0],
        [
            0.211325, -0.266510, 0.501765, -1.751666, -1.352650, -1.860760,
        ],
        [0.324805, 0.264273],
    ),
    (
        [180.0, 200.0, 90.0, 270.0, 45.0, 150.0, 300.0],
        [0.205181, 0.539558, 0.537880, -2.339629, -0.860918, 0.393678],
        [0.177349, 0.169337],
    ),
];

#[test]
fn the_arm_matches_the_reference_values() {
    let arm = agriq().arm;
    for (degrees, pose, [c, c_mod]) in REFERENCE {
        let q = degrees.map(f64::to_radians);
        assert!(pose_error(&arm.arm_from_tool(&q), &pose_from_xyz_rpy(pose)) < 1.5e-6);
        assert!((arm.isotropy(&q, Form::Linear) - c).abs() < 1e-6);
        assert!((arm.manipulability(&q, Form::Linear) - c_mod).abs() < 1e-6);
    }
}

#[test]
fn the_arm_follows_its_denavit_hartenberg_table() {
    let (arm, mut noise) = (agriq().arm, Noise::new(1, "table"));
    let d = [-0.2755, 0.0, -0.41, -0.0098, -0.3111, 0.0, -0.2638];
    for _ in 0..100 {
        let q = random_posture(&arm, &mut noise);
        let chain = (0..7).fold(Isometry3::rotation(Vector3::x() * PI), |pose, joint| {
            let alpha = if joint < 6 { -FRAC_PI_2 } else { -PI };
            pose * Isometry3::new(Vector3::z() * d[joint], Vector3::z() * q[joint])
                * Isometry3::rotation(Vector3::x() * alpha)
        });
        assert!(pose_error(&arm.arm_from_tool(&q), &chain) < 1e-13);
    }
}

#[test]
fn both_forms_of_manipulability_match_a_singular_value_decomposition() {
    let (arm, mut noise) = (agriq().arm, Noise::new(1, "decomposition"));
    for _ in 0..500 {
        let q = random_posture(&arm, &mut noise);
        let penalty = |joint: usize| {
            arm.range(joint).map_or(1.0, |[min, max]| {
                let angle = q[joint];
                let gradient = (max - min).powi(2) * (2.0 * angle - max - min)
                    / (4.0 * (max - angle).powi(2) * (angle - min).powi(2));
                (1.0 + gradient.abs()).powf(-0.5)
            })
        };
        for (form, rows) in [(Form::Linear, 3), (Form::Full, 6)] {
            let jacobian = arm.jacobian(&q);
            let values =
                DMatrix::from_fn(rows, 7, |i, j| jacobian[(i, j)] * penalty(j)).singular_values();
            assert!((arm.manipulability(&q, form) - values.min() / values.max()).abs() < 1e-7);
        }
    }
}

fn advanced(pose: &BasePose, rates: &BasePose, time: f64) -> BasePose {
    BasePose {
        x: pose.x + time * rates.x,
        y: pose.y + time * rates.y,
        heading: pose.heading + time * rates.heading,
        articulation: pose.articulation + time * rates.articulation,
        pitch: pose.pitch + time * rates.pitch,
    }
}

#[test]
fn the_whole_body_jacobian_matches_finite_differences_and_the_back_never_slips() {
    let (mut robot, mut noise) = (agriq(), Noise::new(1, "jacobian"));
    robot.panel.arm_mount = [-1.1, 0.2, 0.05, 0.1, -0.2, 0.7];
    for _ in 0..100 {
        let [x, y, heading, articulation, pitch] =
            [5.0, 5.0, PI, 0.6, 0.6].map(|max| between(&mut noise, [-max, max]));
        let pose = BasePose {
            x,
            y,
            heading,
            articulation,
            pitch,
        };
        let q = random_posture(&robot.arm, &mut noise);
        for (input, column) in robot.jacobian(&pose, &q).column_iter().enumerate() {
            let unit = |index: usize| f64::from(index == input);
            let rates = robot.base_rates(&pose, [0, 1, 2].map(unit));
            let [before, after] = [-1e-6, 1e-6].map(|time| {
                let (pose, q) = (
                    advanced(&pose, &rates, time),
                    std::array::from_fn(|j| q[j] + time * unit(j + 3)),
                );
                (
                    robot.world_from_tool(&pose, &q),
                    robot.world_from_back(&pose),
                )
            });
            let v = after.0.translation.vector - before.0.translation.vector;
            let w = (after.0.rotation / before.0.rotation).imag() * 2.0;
            let twist = Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z) / 2e-6;
            assert!((twist - column).norm() < 1e-7, "column {input}");
            assert!(before.1.inv_mul(&after.1).translation.y.abs() / 2e-6 < 1e-7);
        }
    }
}

#[test]
fn a_steady_circle_gives_the_predicted_articulation() {
    let (robot, radius) = (agriq(), -4.0);
    let [left, right] = robot.wheel_speeds([1.0, 1.0 / radius]);
    let step = |pose, _| advanced(&pose, &robot.base_rates(&pose, [left, right, 0.0]), 0.01);
    let pose = (0..4000).fold(BasePose::default(), step);
    assert!((pose.articulation.sin() - robot.base.wheelbase / radius).abs() < 1e-9);
}

#[test]
fn per_step_functions_allocate_nothing() {
    let (robot, scene, pose) = (agriq(), vineyard(), BasePose::default());
    let q = REFERENCE[0].0.map(f64::to_radians);
    let counted = allocation_counter::measure(|| {
        let tool = robot.arm.arm_from_tool(&q);
        std::hint::black_box((
            robot.jacobian(&pose, &q),
            robot.clearance(&scene, &pose, &q),
            robot.base_clearance(&scene, &pose),
            robot.tip_over_margin(scene.slope, &pose, &q, 1.0),
            robot.arm.solve(&tool, 1.0).count(),
            robot.arm.solve_best(&tool, Form::Full),
        ));
    });
    assert_eq!(counted.count_total, 0);
}
