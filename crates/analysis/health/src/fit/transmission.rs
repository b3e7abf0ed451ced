//! Estimates a gear's transmission error from the mismatch between the output and motor encoders.

use nalgebra::{SMatrix, SVector};
use twinstep_drives::{Harmonic, JointFriction, JointSpec};

use super::cost::JointSums;
use super::dataset::Sample;
use super::unknowns::harmonic;
use super::{Fit, Identifiability, Parameter};

const ORDERS: [u32; 2] = [2, 4];
/// The lower order is used between these frequencies, in rad/s. Above them the link lags it.
const FREQUENCIES: std::ops::Range<f64> = 2.0..30.0;
/// The time constant of the high-pass filter that removes drift between the encoders, in s.
const DRIFT_TIME: f64 = 0.3;
/// The correlation time of the errors, in s.
const CORRELATION_TIME: f64 = 0.05;
/// An estimate with a larger standard deviation than this, in rad, is undetermined.
const MAX_DEVIATION: f64 = 1.5e-5;

/// The sines and cosines, and the other sources of encoder mismatch: wind-up, delay and scale.
type Regressors = SVector<f64, 7>;

/// The significant harmonics and their standard deviation, if the samples determine them. `loads`
/// holds the joint's load at each sample.
fn measure(
    samples: &[&Sample],
    loads: &[f64],
    joint: usize,
    drive: &JointSpec,
) -> Option<(Vec<Harmonic>, f64)> {
    let (gear, ratio) = (JointFriction::new(drive), drive.gear.ratio());
    let (mut normal, mut moment) = (SMatrix::<f64, 7, 7>::identity() * 1e-9, Regressors::zeros());
    let (mut squares, mut count) = (0.0, 0.0);
    let (mut before, mut filtered, mut mismatch) = (Regressors::zeros(), Regressors::zeros(), 0.0);
    for (Sample { row, .. }, &load) in samples.iter().copied().zip(loads) {
        let motion = &row.joints[joint];
        let angle = gear.motor_angle(motion.position, load);
        let [(a, b), (c, d)] = ORDERS.map(|order| libm::sincos(f64::from(order) * angle));
        let fraction = load / drive.gear.rated_torque;
        let now = Regressors::from([a, b, c, d, fraction, motion.velocity, motion.position]);
        let change = now - std::mem::replace(&mut before, now);
        let frequency = f64::from(ORDERS[0]) * ratio * motion.velocity.abs();
        let step = row.step.filter(|step| step * frequency < 0.5);
        let Some(step) = step.filter(|_| row.has_velocity && FREQUENCIES.contains(&frequency))
        else {
            (filtered, mismatch) = (Regressors::zeros(), 0.0);
            continue;
        };
        let (kept, weight) = (
            DRIFT_TIME / (DRIFT_TIME + step),
            (step / CORRELATION_TIME).min(1.0),
        );
        (filtered, mismatch) = (filtered * kept + change, mismatch * kept + motion.mismatch);
        normal += filtered * filtered.transpose() * weight;
        moment += filtered * (mismatch * weight);
        squares += weight * mismatch * mismatch;
        count += weight;
    }
    let inverse = normal.cholesky().filter(|_| count > 30.0)?.inverse();
    let found = inverse * moment;
    let variance = (squares - found.dot(&moment)).max(0.0) / (count - 7.0);
    let deviation = (variance * inverse[(0, 0)].max(inverse[(1, 1)])).sqrt();
    let terms = ORDERS.iter().zip(found.as_slice().chunks(2));
    let terms = terms.map(|(&order, pair)| harmonic(order, pair[0], pair[1]));
    let terms: Vec<_> = terms
        .filter(|term| term.amplitude > 2.0 * deviation)
        .collect();
    let mut measured = drive.clone();
    measured.gear.transmission_error.clone_from(&terms);
    (deviation < MAX_DEVIATION && measured.check().is_ok()).then_some((terms, deviation))
}

/// Gives each gear of `fit` the transmission error that the samples show, if they show it.
pub(super) fn add_to(fit: &mut Fit, samples: &[&Sample], sums: &[JointSums]) {
    let size = |terms: &[Harmonic]| terms.iter().fold(0.0, |sum, term| sum + term.amplitude);
    let units: Vec<_> = (0..sums.len()).map(|at| fit.arm.unit(at, "rad")).collect();
    for (at, (joint, sums)) in fit.arm.joints.iter_mut().zip(sums).enumerate() {
        let measured = measure(samples, &sums.loads, at, &joint.drive);
        let terms = &mut joint.drive.gear.transmission_error;
        let nominal = size(terms);
        let (knowledge, deviation) = match measured {
            Some((found, deviation)) => {
                *terms = found;
                (Identifiability::Determined, deviation)
            }
            None => (Identifiability::Undetermined, nominal),
        };
        fit.parameters.push(Parameter {
            owner: format!("joint.{}", joint.name),
            key: "gear.transmission_error".into(),
            unit: units[at],
            nominal,
            value: size(terms),
            deviation,
            knowledge,
        });
    }
}
