use std::f64::consts::{PI, TAU};

use nalgebra::Isometry3;
use twinstep_mobile::{Arm, Form, Joints, LIMIT_RESERVE};
use twinstep_sim::Noise;

use crate::{agriq, limit_distance, pose_error, random_posture};

#[track_caller]
fn assert_solves(arm: &Arm, q: &Joints, pose: &Isometry3<f64>) {
    assert!(pose_error(&arm.arm_from_tool(q), pose) < 1e-9, "{q:?}");
    for (joint, angle) in q.iter().enumerate() {
        let [min, max] = arm.range(joint).unwrap_or([0.0, TAU]);
        assert!((min..=max).contains(angle), "{q:?}");
    }
}

fn joint_distance(a: &Joints, b: &Joints) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| libm::remainder(a - b, TAU).abs())
        .fold(0.0, f64::max)
}

/// By how much the best swivel falls short of the posture `q`, if that has the limit reserve.
fn shortfall(arm: &Arm, q: &Joints, form: Form) -> f64 {
    let pose = arm.arm_from_tool(q);
    let best = arm
        .solve_best(&pose, form)
        .unwrap_or_else(|| panic!("{q:?}"));
    assert_solves(arm, &best.q, &pose);
    // The index is a square root, which magnifies rounding near a singularity.
    let squares = [arm.manipulability(&best.q, form), best.manipulability].map(|c| c * c);
    assert!((squares[0] - squares[1]).abs() < 1e-7, "{q:?}");
    if limit_distance(arm, q) < LIMIT_RESERVE {
        return 0.0;
    }
    assert!(
        limit_distance(arm, &best.q) >= LIMIT_RESERVE - 1e-9,
        "{q:?}"
    );
    arm.manipulability(q, form) - best.manipulability
}

#[test]
fn random_poses_solve_exactly_and_the_best_swivel_is_no_worse() {
    let (arm, mut noise) = (agriq().arm, Noise::new(1, "poses"));
    let mut worst = f64::MIN;
    for _ in 0..100_000 {
        let q = random_posture(&arm, &mut noise);
        let pose = arm.arm_from_tool(&q);
        let branches: Vec<_> = arm.solve(&pose, arm.swivel(&q)).collect();
        for (index, branch) in branches.iter().enumerate() {
            assert_solves(&arm, branch, &pose);
            assert!(
                branches[..index]
                    .iter()
                    .all(|other| joint_distance(branch, other) > 1e-9)
            );
        }
        assert!(
            branches
                .iter()
                .any(|branch| joint_distance(branch, &q) < 1e-5),
            "{q:?}"
        );
        worst = worst.max(shortfall(&arm, &q, Form::Linear));
    }
    println!("the best swivel falls short by at most {worst:e}");
    assert!(worst < 0.005);
}

#[test]
fn the_best_swivel_matches_a_fine_sweep_in_both_forms() {
    let (arm, mut noise) = (agriq().arm, Noise::new(1, "sweep"));
    for (form, count) in [(Form::Linear, 300), (Form::Full, 30)] {
        for _ in 0..count {
            let pose = arm.arm_from_tool(&random_posture(&arm, &mut noise));
            let sweep =
                (0..360).flat_map(|degree| arm.solve(&pose, f64::from(degree).to_radians()));
            let swept = sweep
                .filter(|q| limit_distance(&arm, q) >= LIMIT_RESERVE)
                .map(|q| arm.manipulability(&q, form))
                .fold(0.0, f64::max);
            assert!(arm.solve_best(&pose, form).unwrap().manipulability > swept - 1e-3);
        }
    }
}

#[test]
fn the_best_swivel_keeps_the_limit_reserve_wherever_a_sweep_finds_one() {
    let (arm, mut noise) = (agriq().arm, Noise::new(1, "reserve"));
    let (mut on_limit, mut short) = (0, 0);
    for _ in 0..20_000 {
        let pose = arm.arm_from_tool(&random_posture(&arm, &mut noise));
        let kept = limit_distance(&arm, &arm.solve_best(&pose, Form::Linear).unwrap().q);
        on_limit += usize::from(kept < 1e-6);
        if kept < LIMIT_RESERVE - 1e-9 {
            short += 1;
            let sweep = (0..3600).flat_map(|i| arm.solve(&pose, TAU * f64::from(i) / 3600.0));
            let widest = sweep.map(|q| limit_distance(&arm, &q)).fold(0.0, f64::max);
            assert!(widest < LIMIT_RESERVE, "{pose}");
        }
    }
    println!("of 20000 poses, {on_limit} lie on a limit and {short} lack the reserve");
    assert!(short > 0 && on_limit < 5);
}

#[test]
fn singular_and_boundary_poses_solve() {
    let mut noise = Noise::new(1, "singular");
    let without_offset = Arm {
        elbow_offset: 0.0,
        ..agriq().arm
    };
    for arm in [agriq().arm, without_offset] {
        // Each limited joint is straight, nearly so, at either limit, or anywhere.
        for case in 0..216 * 20 {
            let mut q = random_posture(&arm, &mut noise);
            for (joint, choice) in [(1, case), (3, case / 6), (5, case / 36)] {
                let [min, max] = arm.range(joint).unwrap();
                q[joint] = [PI, PI + 1e-9, PI - 1e-4, min, max, q[joint]][choice % 6];
            }
            let pose = arm.arm_from_tool(&q);
            for swivel in [0.0, PI, arm.swivel(&q)] {
                arm.solve(&pose, swivel)
                    .for_each(|branch| assert_solves(&arm, &branch, &pose));
            }
            // A pose cannot tell an elbow bent by 1e-9 rad from a straight one, and the difference
            // may push a joint that is at its limit past it.
            let at_limit = [case, case / 36]
                .iter()
                .any(|choice| matches!(choice % 6, 3 | 4));
            if !(case / 6 % 6 == 1 && at_limit && arm.solve_best(&pose, Form::Linear).is_none()) {
                // With no offset the elbow's circle vanishes as it straightens: that arm must still
                // solve there, but has no swivel to choose.
                let no_circle = arm.elbow_offset == 0.0 && case / 6 % 6 < 3;
                assert!(
                    shortfall(&arm, &q, Form::Linear) < 0.005 || no_circle,
                    "{q:?}"
                );
            }
        }
    }
}

#[test]
fn poses_out_of_reach_have_no_solution() {
    let arm = agriq().arm;
    let at_shoulder = arm.shoulder_height + arm.hand;
    for z in [1.261, at_shoulder, at_shoulder + 0.1, 1e300, f64::NAN] {
        let pose = Isometry3::translation(0.0, 0.0, z);
        assert_eq!(arm.solve(&pose, 0.0).count(), 0);
        assert_eq!(arm.solve_best(&pose, Form::Linear), None);
    }
}
