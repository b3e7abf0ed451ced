//! The closed-form inverse kinematics of the UR arms against their forward kinematics.

use std::f64::consts::{FRAC_PI_2, TAU};

use twinstep_mechanics::{Tree, UrArm, pose_from_xyz_rpy};

use crate::{BRANCHED, UR5, UR5E, UR10E, posture, tree, values};

/// Solves the pose of `q`, and checks that every answer gives it.
fn solve(tree: &Tree, q: &[f64]) -> Vec<[f64; 6]> {
    let tool = tree.link("tool0").unwrap();
    let pose = posture(tree, q).world_from_link(tree, tool);
    let postures = UrArm::new(tree, tool).unwrap().solve(&pose);
    for found in &postures {
        let error = pose.inv_mul(&posture(tree, found).world_from_link(tree, tool));
        let errors = [
            error.translation.vector.norm(),
            2.0 * error.rotation.imag().norm(),
        ];
        assert!(errors.iter().all(|&error| error < 1e-9), "{q:?} {errors:?}");
    }
    postures
}

#[test]
fn every_branch_reaches_the_pose_and_one_is_the_original_posture() {
    let reversed = UR5
        .replace(r#"<axis xyz="0 0 1"/>"#, r#"<axis xyz="0 0 -1"/>"#)
        .replacen(r#"<axis xyz="0 0 -1"/>"#, r#"<axis xyz="0 0 1"/>"#, 2);
    for urdf in [UR5, UR5E, UR10E, &reversed] {
        let mut tree = tree(urdf);
        tree.set_mounting(pose_from_xyz_rpy([0.3, -1.0, 2.0, 2.0, 0.4, -1.0]));
        let mut max_count = 0;
        for seed in 0..5000 {
            let q: Vec<f64> = values(&tree, seed)
                .iter()
                .map(|value| 1.57 * value)
                .collect();
            let postures = solve(&tree, &q);
            let same = |(a, b): (&f64, &f64)| libm::remainder(a - b, TAU).abs() < 1e-5;
            assert!(
                postures.iter().any(|found| found.iter().zip(&q).all(same)),
                "{q:?}"
            );
            max_count = max_count.max(postures.len());
        }
        assert_eq!(max_count, 8);
    }
}

#[test]
fn every_posture_of_right_angles_solves_even_at_singularities() {
    let tree = tree(UR5);
    for case in 0..4096 {
        let q: Vec<f64> = (0..6)
            .map(|joint| f64::from((case >> (2 * joint)) % 4 - 1) * FRAC_PI_2)
            .collect();
        assert!(!solve(&tree, &q).is_empty(), "{q:?}");
    }
}

#[test]
fn joint_limits_and_reach_exclude_solutions() {
    let wide = r#"lower="-6.283185307179586" upper="6.283185307179586""#;
    let narrow = tree(&UR5.replace(wide, r#"lower="0" upper="4""#));
    let postures = solve(&narrow, &[3.5, 3.9, 1.0, 0.5, 1.0, 3.8]);
    assert!(
        !postures.is_empty()
            && postures
                .as_flattened()
                .iter()
                .all(|angle| (0.0..=4.0).contains(angle))
    );
    let arm = UrArm::new(&narrow, narrow.link("tool0").unwrap()).unwrap();
    for x in [0.0, 1.2, 1e200, f64::NAN] {
        assert!(
            arm.solve(&pose_from_xyz_rpy([x, 0.0, 0.3, 0.0, 0.0, 0.0]))
                .is_empty()
        );
    }
}

#[test]
fn an_arm_with_another_geometry_is_refused() {
    let bent = UR5.replace(r#"xyz="-0.425 0 0""#, r#"xyz="-0.425 0 0" rpy="0.001 0 0""#);
    for (urdf, tool, reason) in [
        (BRANCHED, None, "six joints"),
        (&bent, Some("tool0"), "not parallel"),
        (UR5, Some("forearm_link"), "moves the tool"),
    ] {
        let tree = tree(urdf);
        let error = UrArm::new(&tree, tool.map_or(0, |name| tree.link(name).unwrap())).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}
