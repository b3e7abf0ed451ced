//! The predictor and the fit, against the simulator's own joints.

use twinstep_health::{Dataset, JointPrediction, Measurement, Predictor};
use twinstep_plants::FittedArm;

use crate::bench::{Bench, EXACT_SENSORS, NO_RIPPLE};

/// The sensor readings every 4 ms of a swing, and the arm.
fn swing(settings: &[&str], seconds: f64) -> (Vec<Measurement>, FittedArm) {
    let mut bench = Bench::new(settings);
    let rows = bench.run(seconds, |bench| {
        bench.swing();
        Measurement {
            time: bench.time(),
            position: bench.joints("position").to_vec(),
            velocity: bench.joints("velocity").to_vec(),
            current: bench.joints("current").to_vec(),
        }
    });
    (rows.into_iter().step_by(4).collect(), bench.arm)
}

fn predict(arm: &FittedArm, rows: &[Measurement]) -> Vec<Vec<JointPrediction>> {
    let mut predictor = Predictor::new(arm).unwrap();
    for row in rows {
        predictor.push(row.time, &row.position, &row.velocity);
    }
    predictor.finish();
    std::iter::from_fn(|| predictor.pop().map(|it| it.joints.clone())).collect()
}

/// The rms error of one joint's torque, as a fraction of its Coulomb friction.
fn error(arm: &FittedArm, rows: &[Measurement], joint: usize) -> f64 {
    let (predicted, drive) = (predict(arm, rows), &arm.joints[joint].drive);
    let errors = rows
        .iter()
        .zip(predicted)
        .map(|(row, it)| row.current[joint] - it[joint].current);
    let mean = errors.map(|error| error * error).sum::<f64>() / rows.len() as f64;
    mean.sqrt() * drive.torque_per_ampere() / drive.friction.coulomb
}

#[test]
fn the_predictor_gives_the_currents_of_the_simulator() {
    let (rows, arm) = swing(&[EXACT_SENSORS, NO_RIPPLE, "payload.mass=2"], 4.0);
    for joint in 0..6 {
        let error = error(&arm, &rows, joint);
        assert!(error < 0.1, "joint {joint}: {error}");
    }
}

#[test]
fn predictions_come_one_for_each_row_within_the_stated_delay() {
    let (rows, arm) = swing(&[], 1.0);
    let (mut predictor, mut streamed) = (Predictor::new(&arm).unwrap(), Vec::new());
    for row in &rows {
        predictor.push(row.time, &row.position, &row.velocity);
        streamed.extend(std::iter::from_fn(|| {
            predictor.pop().map(|it| it.joints.clone())
        }));
        assert!(row.time - rows[streamed.len()].time <= Predictor::DELAY);
    }
    predictor.finish();
    streamed.extend(std::iter::from_fn(|| {
        predictor.pop().map(|it| it.joints.clone())
    }));
    assert_eq!(streamed.len(), rows.len());
    assert!(streamed == predict(&arm, &rows));
}

#[test]
fn static_friction_persists_in_a_long_stop_and_relaxes_only_partly() {
    let (_, mut arm) = swing(&[], 0.01);
    let row = |count: u32, offset: f64| {
        let time = 0.02 * f64::from(count);
        Measurement {
            time,
            position: vec![0.1 * time.min(1.0); 6],
            // At rest the speed has a small bias, which must not accumulate.
            velocity: vec![if time < 1.0 { 0.1 } else { -offset }; 6],
            current: Vec::new(),
        }
    };
    let cases = [
        (0.0, 0.0, 0.98..1.01),
        (0.1, 0.0, 0.65..0.69),
        (0.0, 1e-5, 0.6..1.0),
    ];
    for (rate, offset, fraction) in cases {
        let rows: Vec<_> = (0..15_000).map(|count| row(count, offset)).collect();
        arm.calibration_mut(0).prediction.forgetting = rate;
        let kept = predict(&arm, &rows)[rows.len() - 1][0].sliding;
        assert!(fraction.contains(&kept), "{kept} at {rate}");
    }
}

#[test]
fn the_payloads_sensitivities_match_the_dynamics_with_one() {
    let (rows, bare) = swing(&["mounting=[0, 0, 1, 0.4, 0.2, 0]"], 1.0);
    let mut loaded = bare.clone();
    (loaded.payload.mass, loaded.payload.center) = (2.0, [1e-5, -2e-5, 3e-5]);
    let (without, with) = (predict(&bare, &rows), predict(&loaded, &rows));
    for (without, with) in without.iter().flatten().zip(with.iter().flatten()) {
        let amounts = [2.0, 2e-5, -4e-5, 6e-5].into_iter().zip(without.payload);
        let added: f64 = amounts.map(|(amount, per)| amount * per).sum();
        assert!((with.links - without.links - added).abs() < 2e-7);
    }
}

#[test]
fn a_fit_to_impossible_currents_is_still_physically_consistent() {
    let (rows, arm) = swing(&[], 3.0);
    let mut dataset = Dataset::new(6);
    for mut row in rows {
        row.current = row.current.iter().map(|current| -current).collect();
        dataset.push(&row);
    }
    dataset.end_log();
    let fit = dataset.fit(&arm).unwrap();
    assert!(fit.doubts.iter().any(|warning| warning.is_grave));
    assert!(
        fit.arm
            .joints
            .iter()
            .all(|joint| joint.drive.check().is_ok())
    );
    assert!(fit.arm.tree().unwrap().0.warnings().is_empty());
    let bodies = twinstep_mechanics::inertials(&fit.arm.urdf).unwrap();
    for body in bodies.values().filter(|body| body.mass != 0.0) {
        let moments = body.inertia.symmetric_eigenvalues();
        assert!(body.mass > 0.0 && 2.0 * moments.max() <= moments.sum());
    }
}
