//! One pass through the evidence: how far the predictions are from it, and which way is better.

use super::evidence::Sample;
use super::solve::Quadratic;
use super::trial::Trial;
use super::unknowns::Unknowns;

/// Errors beyond this many standard deviations, such as those of a bump, count for less (Huber).
const OUTLIER: f64 = 3.0;
/// Beyond this many their pull fades altogether: a wild speed would otherwise set the inertias.
const GLITCH: f64 = 10.0;
/// The payload is weighed anew in each run of this many samples.
const WEIGHING_ROWS: usize = 256;
/// No joint is taken to be known better than this share of its gear's rated torque.
const LEAST_ERROR: f64 = 1e-3;
/// With more samples than this, the curvature is taken from every third. It is most of the work, and
/// the gradient alone decides where a fit ends.
const MANY_SAMPLES: usize = 2000;

/// One joint over the evidence. Torques are in N·m.
#[derive(Clone, Debug, Default)]
pub(super) struct JointSums {
    /// The rms error in the motor's torque.
    pub error: f64,
    /// The standard deviation of that torque as measured.
    pub variation: f64,
    /// The rms of the links' torque, as a share of the gear's rated one.
    pub load_share: f64,
    /// The links' torque over what it would be with the nominal links and the same payload.
    pub weight_ratio: f64,
    /// The links' torque at each sample.
    pub loads: Vec<f64>,
    /// For each run of samples, the misfit's slope and curvature along the payload's mass.
    pub weighings: Vec<[f64; 2]>,
}

/// Half the χ² of the samples around the values of `trial`. `before` is from the last pass, if any.
pub(super) fn misfit(
    unknowns: &Unknowns,
    mut trial: Trial,
    samples: &[&Sample],
    before: Option<&[JointSums]>,
) -> (Quadratic, Vec<JointSums>) {
    let drives = unknowns.arm.joints.iter().map(|joint| &joint.drive);
    let rated: Vec<f64> = drives.map(|drive| drive.gear.rated_torque).collect();
    let noise = |joint: usize| match before {
        Some(sums) => sums[joint].error.max(LEAST_ERROR * rated[joint]),
        None => 0.1 * rated[joint],
    };
    let mut cost = Quadratic::zero(unknowns.all.len());
    let mut sums = vec![JointSums::default(); rated.len()];
    let mut totals = vec![[0.0; 6]; rated.len()];
    let mass = unknowns.of_payload().start;
    let stride = if samples.len() > MANY_SAMPLES { 3 } else { 1 };
    for (count, sample) in samples.iter().enumerate() {
        trial.warm(&sample.temperature);
        for (joint, point) in trial.advance(&sample.row).iter().enumerate() {
            let (predicted, noise) = (&point.prediction, noise(joint));
            let measured = sample.current[joint] * predicted.torque_per_ampere;
            let error = predicted.current * predicted.torque_per_ampere - measured;
            let trust = |bound: f64| (bound * noise / error.abs()).min(1.0);
            let weight = sample.weight[joint] * trust(OUTLIER) * trust(GLITCH);
            if count.is_multiple_of(stride) {
                point.inform(stride as f64 * weight / (noise * noise), &mut cost.hessian);
            }
            let (weighings, run) = (&mut sums[joint].weighings, count / WEIGHING_ROWS);
            weighings.resize(run + 1, [0.0; 2]);
            for &(at, slope) in &point.slopes {
                let pull = weight / (noise * noise) * slope;
                cost.gradient[at] += pull * error;
                if at == mass {
                    weighings[run][0] += pull * error;
                    weighings[run][1] += pull * slope;
                }
            }
            let nominal = predicted.links - point.link_change;
            let (squared, shared) = (nominal * nominal, nominal * predicted.links);
            let terms = [
                1.0,
                error * error,
                measured,
                measured * measured,
                squared,
                shared,
            ];
            for (total, term) in totals[joint].iter_mut().zip(terms) {
                *total += weight * term;
            }
            sums[joint].loads.push(predicted.links);
        }
    }
    cost.hessian.fill_upper_triangle_with_lower_triangle();
    for ((sums, totals), rated) in sums.iter_mut().zip(totals).zip(rated) {
        let [_, error, mean, square, nominal, shared] = totals.map(|it| it / totals[0].max(1e-30));
        (sums.error, sums.variation) = (error.sqrt(), (square - mean * mean).max(0.0).sqrt());
        (sums.load_share, sums.weight_ratio) = (nominal.sqrt() / rated, shared / nominal);
    }
    (cost, sums)
}
