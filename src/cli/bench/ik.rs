//! The cost of the Jaco2's inverse kinematics, and of placing Agri.Q's base.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::hint::black_box;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use twinstep::Error;
use twinstep::placement::load_robot;
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_mobile::{Form, Joints, Request, Row, Scene, Slice, place};
use twinstep_sim::Noise;

use super::{cpu_seconds, median};

const DURATION: Duration = Duration::from_secs(1);

/// The mean CPU seconds that `work` takes over `cases`, in the median pass.
fn seconds<T>(cases: &[T], work: impl Fn(&T)) -> f64 {
    let (mut passes, started) = (Vec::new(), Instant::now());
    while started.elapsed() < DURATION {
        let pass = || cases.iter().for_each(|case| work(black_box(case)));
        passes.push(cpu_seconds(pass));
    }
    median(passes) / cases.len() as f64
}

/// Solves random reachable poses, and places the base between two rows. A placement includes the
/// map of its slice.
pub fn measure() -> Result<Value, Error> {
    let (robot, mut noise) = (load_robot("agriq")?, Noise::new(0, "bench"));
    let arm = &robot.arm;
    let poses = [(); 100].map(|()| {
        let q: Joints = std::array::from_fn(|joint| {
            let [min, max] = arm.range(joint).unwrap_or([0.0, TAU]);
            min + (max - min) * noise.uniform()
        });
        (arm.arm_from_tool(&q), arm.swivel(&q))
    });
    let solve = seconds(&poses, |(pose, swivel)| {
        for branch in arm.solve(pose, *swivel) {
            black_box(branch);
        }
    });
    let best_swivel = seconds(&poses, |(pose, _)| {
        black_box(arm.solve_best(pose, Form::Linear));
    });

    let row = |y| Row {
        from: [0.0, y],
        to: [20.0, y],
        width: 0.4,
        height: 1.8,
    };
    let scene = Scene {
        rows: vec![row(1.1), row(-1.1)],
        ..Scene::default()
    };
    let requests = [(0.6, 0.8), (-0.7, 1.4), (0.85, 1.1)].map(|(y, z): (f64, f64)| Request {
        targets: vec![pose_from_xyz_rpy([
            3.0,
            y,
            z,
            -FRAC_PI_2 * y.signum(),
            0.0,
            0.0,
        ])],
        ..Request::default()
    });
    for request in &requests {
        place(&robot, &scene, request).map_err(|error| Error::Aborted(error.to_string()))?;
    }
    let placement = seconds(&requests, |request| {
        let map = |base| Slice::new(&robot, &base, &request.targets[0], request.form);
        black_box(
            place(&robot, &scene, request)
                .ok()
                .map(|placement| map(placement.base)),
        );
    });
    Ok(
        json!({ "solve_us": 1e6 * solve, "best_swivel_us": 1e6 * best_swivel, "place_ms": 1e3 * placement }),
    )
}
