//! Each fault changes the physics, and its symptom grows with its severity.
//!
//! Most tests turn the base joint, on which gravity has no hold, and compare a healthy run with
//! two severities.

mod drive;
mod gear;
mod outside;
mod overload;
mod sensors;

use twinstep_sim::{Action, Fault};

use crate::bench::{Bench, NO_RIPPLE, mean};
use crate::teeth::{BASE, BASE_TEETH, TRUE_PITCH, turning};

/// Settings for either model of the base's gear, with no ripple of its own.
const LUMPED: &[&str] = &[NO_RIPPLE];
const TEETH: &[&str] = &[NO_RIPPLE, BASE_TEETH, TRUE_PITCH];
const MODELS: [&[&str]; 2] = [LUMPED, TEETH];
const RATIO: f64 = 101.0;
const RATED: f64 = 67.0;

/// The base turning at `speed` against `load`, once it has settled to a fault.
fn faulty(settings: &[&str], (speed, load): (f64, f64), kind: &str, severity: f64) -> Bench {
    let mut bench = turning(settings, speed, load);
    bench.inject(kind, BASE, severity);
    bench.wait(1.0);
    bench
}

fn inject_into_arm(bench: &mut Bench, kind: &str, severity: f64) {
    let fault = Fault {
        kind: kind.to_owned(),
        target: "arm".to_owned(),
        severity,
        ..Fault::default()
    };
    bench.world.act(&Action::Inject(fault)).unwrap();
}

fn clear(bench: &mut Bench) {
    bench.world.act(&Action::Clear(None)).unwrap();
}

/// One of the base's signals through the next `seconds`.
fn trace(bench: &mut Bench, signal: &str, seconds: f64) -> Vec<f64> {
    bench.run(seconds, |bench| bench.joint(BASE, signal))
}

fn average(bench: &mut Bench, signal: &str) -> f64 {
    mean(&trace(bench, signal, 1.0))
}

fn deviation(values: &[f64]) -> f64 {
    let middle = mean(values);
    mean(
        &values
            .iter()
            .map(|value| (value - middle).powi(2))
            .collect::<Vec<_>>(),
    )
    .sqrt()
}

/// Records a signal for 2 s, and gives its amplitude by cycles in each turn of the motor.
fn orders(bench: &mut Bench, signal: &str) -> impl Fn(f64) -> f64 + use<> {
    let (angles, values): (Vec<_>, Vec<_>) = bench
        .run(2.0, |bench| {
            (
                bench.joint(BASE, "true_motor_position"),
                bench.joint(BASE, signal),
            )
        })
        .into_iter()
        .unzip();
    let (middle, count) = (mean(&values), values.len() as f64);
    move |order| {
        let windowed = |(index, (angle, value)): (usize, (&f64, &f64))| {
            let hann = 1.0 - (std::f64::consts::TAU * index as f64 / count).cos();
            (order * RATIO * angle, hann * (value - middle))
        };
        amplitude(angles.iter().zip(&values).enumerate().map(windowed))
    }
}

/// Of the sine wave in samples that are each a phase and a value.
fn amplitude(samples: impl ExactSizeIterator<Item = (f64, f64)>) -> f64 {
    let (count, mut real, mut imaginary) = (samples.len() as f64, 0.0, 0.0);
    for (phase, value) in samples {
        real += value * phase.cos();
        imaginary += value * phase.sin();
    }
    2.0 * f64::hypot(real, imaginary) / count
}

/// The symptom of a healthy joint and of two severities: the first is at least `clear` times the
/// healthy one, and the second a fifth more again.
#[track_caller]
fn assert_grows(symptoms: [f64; 3], clear: f64) {
    let [healthy, some, more] = symptoms;
    assert!(some > clear * healthy && more > 1.2 * some, "{symptoms:?}");
}
