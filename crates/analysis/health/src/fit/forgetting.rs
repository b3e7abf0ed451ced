//! Estimates the forgetting rate, at which static friction relaxes during a stop, from the stops of
//! all joints together.
//!
//! The main fit counts a stop as about one observation, so it cannot see what happens during one.

use super::cost::JointSums;
use super::dataset::Sample;
use super::{Fit, Identifiability, Parameter};
use crate::predictor::JointModel;

/// The candidate rates of the grid search, in 1/s.
const RATES: [f64; 7] = [0.0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.4];
/// The prior's mean and standard deviation, in 1/s. At this rate two thirds of the friction remains
/// after a long stop, as on a UR10e.
const PRIOR_RATE: f64 = 0.1;
/// The model error in a stop, as a fraction of the maximum dry friction, and its correlation time
/// in s.
const ERROR: (f64, f64) = (0.2, 2.0);
/// The part of each stop that counts, in s.
const COUNTED_REST_TIME: std::ops::Range<f64> = 0.2..20.0;
/// With less than this of all joints' stops together, in s, the rate is undetermined.
const MIN_TIME: f64 = 5.0;

/// The χ² of the stops and the prior at `rate`, and how long those stops last.
fn data_cost(fit: &Fit, samples: &[&Sample], sums: &[JointSums], rate: f64) -> (f64, f64) {
    let (mut cost, mut time) = ((rate / PRIOR_RATE - 1.0).powi(2), 0.0);
    for (at, (joint, sums)) in fit.arm.joints.iter().zip(sums).enumerate() {
        let mut calibration = fit.arm.calibration(at).clone();
        calibration.prediction.forgetting = rate;
        calibration.ripple.clear();
        let mut model = JointModel::new(&joint.drive, &calibration);
        for (sample, &load) in samples.iter().zip(&sums.loads) {
            let predicted = model.predict(&sample.row, at, load);
            if COUNTED_REST_TIME.contains(&sample.rest_time[at]) && predicted.stiction > 0.0 {
                let error = (sample.current[at] - predicted.current) * predicted.torque_per_ampere;
                let (fraction, step) = (error / predicted.stiction, sample.row.step.unwrap_or(0.0));
                cost += (fraction.abs().min(2.0) / ERROR.0).powi(2) * step / ERROR.1;
                time += step;
            }
        }
    }
    (cost, time)
}

/// Gives every joint of `fit` the best rate, if the samples have stops.
pub(super) fn add_to(fit: &mut Fit, samples: &[&Sample], sums: &[JointSums]) {
    let nominal = fit.arm.calibration(0).prediction.forgetting;
    let mut parameter = Parameter {
        owner: "joint.*".into(),
        key: "prediction.forgetting".into(),
        unit: "1/s",
        nominal,
        value: nominal,
        deviation: PRIOR_RATE,
        knowledge: Identifiability::Undetermined,
    };
    let tried = RATES.map(|rate| (rate, data_cost(fit, samples, sums, rate)));
    let best = tried.iter().min_by(|a, b| a.1.0.total_cmp(&b.1.0));
    if let Some(&(best, (min, _))) = best.filter(|it| it.1.1 > MIN_TIME) {
        // The width of the parabola through the best rate and a distant one.
        let (other, (cost, _)) = tried[if best < PRIOR_RATE { 4 } else { 0 }];
        let deviation = (other - best).abs() / (cost - min).max(1e-9).sqrt();
        (parameter.value, parameter.deviation) = (best, deviation.min(PRIOR_RATE));
        parameter.knowledge = match deviation < 0.5 * PRIOR_RATE {
            true => Identifiability::Determined,
            false => Identifiability::Combined,
        };
        for joint in 0..fit.arm.joints.len() {
            fit.arm.calibration_mut(joint).prediction.forgetting = best;
        }
    }
    fit.parameters.push(parameter);
}
