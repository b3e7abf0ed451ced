//! How fast the friction that a stop leaves is lost, from the stops of all joints together.
//!
//! The main fit counts a stop as about one observation, so it cannot see what happens during one.

use super::evidence::Sample;
use super::misfit::JointSums;
use super::{Fit, Knowledge, Parameter};
use crate::predictor::JointModel;

/// The rates that are tried, in 1/s.
const RATES: [f64; 7] = [0.0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.4];
/// The prior's mean and spread, in 1/s. At this rate two thirds outlast a long stop, as on a UR10e.
const USUAL: f64 = 0.1;
/// The error in a stop, as a share of the most dry friction, and how long it lasts in s.
const ERROR: (f64, f64) = (0.2, 2.0);
/// The part of each stop that counts, in s.
const RESTED: std::ops::Range<f64> = 0.2..20.0;
/// With less than this of all joints' stops together, in s, the rate is undetermined.
const LEAST_TIME: f64 = 5.0;

/// The χ² of the stops and the prior at `rate`, and how long those stops last.
fn misfit(fit: &Fit, samples: &[&Sample], sums: &[JointSums], rate: f64) -> (f64, f64) {
    let (mut cost, mut time) = ((rate / USUAL - 1.0).powi(2), 0.0);
    for (at, (joint, sums)) in fit.arm.joints.iter().zip(sums).enumerate() {
        let mut quirks = fit.arm.quirks(at).clone();
        quirks.prediction.forgetting = rate;
        quirks.ripple.clear();
        let mut model = JointModel::new(&joint.drive, &quirks);
        for (sample, &load) in samples.iter().zip(&sums.loads) {
            let predicted = model.predict(&sample.row, at, load);
            if RESTED.contains(&sample.rested[at]) && predicted.stiction > 0.0 {
                let error = (sample.current[at] - predicted.current) * predicted.torque_per_ampere;
                let (share, step) = (error / predicted.stiction, sample.row.step.unwrap_or(0.0));
                cost += (share.abs().min(2.0) / ERROR.0).powi(2) * step / ERROR.1;
                time += step;
            }
        }
    }
    (cost, time)
}

/// Gives every joint of `fit` the best rate, if the samples have stops.
pub(super) fn add_to(fit: &mut Fit, samples: &[&Sample], sums: &[JointSums]) {
    let nominal = fit.arm.quirks(0).prediction.forgetting;
    let mut parameter = Parameter {
        owner: "joint.*".into(),
        key: "prediction.forgetting".into(),
        unit: "1/s",
        nominal,
        value: nominal,
        deviation: USUAL,
        knowledge: Knowledge::Undetermined,
    };
    let tried = RATES.map(|rate| (rate, misfit(fit, samples, sums, rate)));
    let best = tried.iter().min_by(|a, b| a.1.0.total_cmp(&b.1.0));
    if let Some(&(best, (least, _))) = best.filter(|it| it.1.1 > LEAST_TIME) {
        // The width of the parabola through the best rate and one well apart from it.
        let (other, (cost, _)) = tried[if best < USUAL { 4 } else { 0 }];
        let deviation = (other - best).abs() / (cost - least).max(1e-9).sqrt();
        (parameter.value, parameter.deviation) = (best, deviation.min(USUAL));
        parameter.knowledge = match deviation < 0.5 * USUAL {
            true => Knowledge::Determined,
            false => Knowledge::Combined,
        };
        for joint in 0..fit.arm.joints.len() {
            fit.arm.quirks_mut(joint).prediction.forgetting = best;
        }
    }
    fit.parameters.push(parameter);
}
