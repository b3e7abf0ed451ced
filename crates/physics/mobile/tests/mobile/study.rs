//! The comparison of methods in docs/validation/agriq.md.

use nalgebra::Isometry3;
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{Agriq, BasePose, Form, LIMIT_RESERVE, Method, Request, Scene, Slice};
use twinstep_sim::Noise;

use crate::placement::checked;
use crate::{agriq, between, limit_distance, vineyard};

/// Within 1 m of the arm along the aisle and 0.3 m of either row. The hand points at that row to
/// within 0.5 rad each way, and is rolled at random.
fn random_target(noise: &mut Noise) -> Isometry3<f64> {
    use std::f64::consts::{FRAC_PI_2, PI};
    let side = between(noise, [-1.0, 1.0]).signum();
    let [x, y, z, tilt, pan, roll] = [
        [-2.4, -0.4],
        [0.6, 0.9],
        [0.5, 1.7],
        [-0.5, 0.5],
        [-0.5, 0.5],
        [-PI, PI],
    ]
    .map(|range| between(noise, range));
    pose_from_xyz_rpy([x, side * y, z, tilt - side * FRAC_PI_2, 0.0, pan])
        * pose_from_xyz_rpy([0.0, 0.0, 0.0, 0.0, 0.0, roll])
}

/// The best c_mod on a grid of travel, pitch and swivel, and then on a finer one around its best
/// base pose. It shares the model with `place`, but none of the search code.
fn brute_force(robot: &Agriq, scene: &Scene, target: &Isometry3<f64>) -> Option<f64> {
    let mut best = (f64::MIN, target.translation.x + 1.3, 0.25);
    for (travels, travel_step, pitches, pitch_step, swivels) in
        [(55, 0.02, 14, 0.025, 60), (5, 0.004, 5, 0.005, 240)]
    {
        let (_, travel, pitch) = best;
        for (i, j) in (-travels..=travels).flat_map(|i| (-pitches..=pitches).map(move |j| (i, j))) {
            let pitch = (pitch + pitch_step * f64::from(j))
                .clamp(robot.panel.pitch[0], robot.panel.pitch[1]);
            let base = BasePose {
                x: travel + travel_step * f64::from(i),
                pitch,
                ..BasePose::default()
            };
            let pose = robot.world_from_arm(&base).inv_mul(target);
            let swivels =
                (0..swivels).map(|k| std::f64::consts::TAU * f64::from(k) / f64::from(swivels));
            // Each run of four branches puts the links in the same places.
            for q in swivels.flat_map(|swivel| robot.arm.solve(&pose, swivel).step_by(4)) {
                let value = robot.arm.manipulability(&q, Form::Linear);
                if value > best.0
                    && limit_distance(&robot.arm, &q) >= LIMIT_RESERVE
                    && robot.clearance(scene, &base, &q).distance >= scene.min_clearance
                    && robot.tip_over_margin(scene.slope, &base, &q, 0.0)
                        >= scene.min_tip_over_margin
                {
                    best = (value, base.x, pitch);
                }
            }
        }
    }
    (best.0 >= 0.0).then_some(best.0)
}

fn compare(seed: u64, count: usize) {
    let (robot, scene, mut noise) = (agriq(), vineyard(), Noise::new(seed, "vineyard"));
    let (mut results, mut lowered) = (Vec::new(), 0);
    for _ in 0..count {
        let target = random_target(&mut noise);
        let [stay, paper, ours] = [Method::Stay, Method::Paper, Method::Best].map(|method| {
            let request = Request {
                targets: vec![target],
                method,
                ..Request::default()
            };
            let placement = checked(&robot, &scene, &request);
            placement
                .ok()
                .map(|placement| placement.reaches[0].manipulability)
        });
        let start = BasePose::default();
        if paper.is_some() && stay.is_none() {
            let threshold = Slice::new(&robot, &start, &target, Form::Linear).threshold();
            lowered += usize::from(threshold < Slice::PAPER_THRESHOLD);
        }
        results.push([stay, paper, ours, brute_force(&robot, &scene, &target)]);
    }

    println!(
        "method, share reached, mean c_mod, minimum c_mod, mean c_mod where the paper's reaches"
    );
    for (column, name) in ["no move", "paper", "ours", "brute force"]
        .into_iter()
        .enumerate()
    {
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let reached: Vec<f64> = results.iter().filter_map(|row| row[column]).collect();
        let shared: Vec<f64> = results
            .iter()
            .filter_map(|row| row[1].and(row[column]))
            .collect();
        let (share, min) = (
            reached.len() as f64 / count as f64,
            reached.iter().copied().fold(1.0, f64::min),
        );
        println!(
            "{name}, {share:.3}, {:.4}, {min:.4}, {:.4}",
            mean(&reached),
            mean(&shared)
        );
    }
    let min_ratio = |column: usize| {
        let ratios = results
            .iter()
            .filter_map(|row| row[column].map(|other| row[2].unwrap_or(0.0) / other));
        ratios.fold(f64::INFINITY, f64::min)
    };
    let [stay, paper, brute] = [0, 1, 3].map(min_ratio);
    println!("the paper's method reaches {lowered} of its targets only with a lowered threshold");
    println!(
        "ours is at least {stay:.4} of no move, {paper:.4} of the paper's, {brute:.4} of brute force"
    );
    assert!(stay >= 1.0 && paper >= 1.0 && (0.98..1.02).contains(&brute));
}

#[test]
fn the_search_beats_the_papers_method_and_matches_brute_force() {
    compare(1, 20);
}

#[test]
#[ignore = "takes about three minutes"]
fn a_thousand_vineyard_targets() {
    compare(2, 1000);
}
