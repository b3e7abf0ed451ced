//! The data cost of a fit: its gradient and Gauss-Newton Hessian, from one pass over the dataset.

use super::dataset::Sample;
use super::linearisation::Linearisation;
use super::solve::Quadratic;
use super::unknowns::Unknowns;

/// Errors beyond this many standard deviations, such as those of a bump, get a Huber weight.
const HUBER_THRESHOLD: f64 = 3.0;
/// Beyond this many, their influence decays to zero. A velocity outlier would otherwise dominate
/// the inertias.
const REDESCENDING_THRESHOLD: f64 = 10.0;
/// The payload mass is estimated separately in each batch of this many samples.
const PAYLOAD_BATCH: usize = 256;
/// The minimum assumed noise of a joint, as a fraction of its gear's rated torque.
const MIN_ERROR: f64 = 1e-3;
/// With more samples than this, the Hessian uses every third. It dominates the run time, and only
/// the gradient determines the solution.
const SUBSAMPLING_THRESHOLD: usize = 2000;

/// One joint's statistics over the dataset. Torques are in N·m.
#[derive(Clone, Debug, Default)]
pub(super) struct JointSums {
    /// The rms error in the motor's torque.
    pub error: f64,
    /// The standard deviation of that torque as measured.
    pub variation: f64,
    /// The rms of the links' torque, as a fraction of the gear's rated one.
    pub load_ratio: f64,
    /// The links' torque over what it would be with the nominal links and the same payload.
    pub weight_ratio: f64,
    /// The links' torque at each sample.
    pub loads: Vec<f64>,
    /// For each batch, the cost's first and second derivatives with respect to the payload mass.
    pub payload_terms: Vec<[f64; 2]>,
}

/// Half the χ² of the samples around the values of `linearisation`. `before` is from the last pass,
/// if any.
pub(super) fn data_cost(
    unknowns: &Unknowns,
    mut linearisation: Linearisation,
    samples: &[&Sample],
    before: Option<&[JointSums]>,
) -> (Quadratic, Vec<JointSums>) {
    let drives = unknowns.arm.joints.iter().map(|joint| &joint.drive);
    let rated: Vec<f64> = drives.map(|drive| drive.gear.rated_torque).collect();
    let noise = |joint: usize| match before {
        Some(sums) => sums[joint].error.max(MIN_ERROR * rated[joint]),
        None => 0.1 * rated[joint],
    };
    let mut cost = Quadratic::zero(unknowns.all.len());
    let mut sums = vec![JointSums::default(); rated.len()];
    let mut totals = vec![[0.0; 6]; rated.len()];
    let mass = unknowns.of_payload().start;
    let stride = if samples.len() > SUBSAMPLING_THRESHOLD {
        3
    } else {
        1
    };
    for (count, sample) in samples.iter().enumerate() {
        linearisation.set_temperatures(&sample.temperature);
        linearisation.payload_change = sample.payload_change;
        for (joint, point) in linearisation.advance(&sample.row).iter().enumerate() {
            let (predicted, noise) = (&point.prediction, noise(joint));
            let measured = sample.current[joint] * predicted.torque_per_ampere;
            let error = predicted.current * predicted.torque_per_ampere - measured;
            let robust_weight = |bound: f64| (bound * noise / error.abs()).min(1.0);
            let weight = sample.weight[joint]
                * robust_weight(HUBER_THRESHOLD)
                * robust_weight(REDESCENDING_THRESHOLD);
            if count.is_multiple_of(stride) {
                point.add_information(stride as f64 * weight / (noise * noise), &mut cost.hessian);
            }
            let (payload_terms, run) = (&mut sums[joint].payload_terms, count / PAYLOAD_BATCH);
            payload_terms.resize(run + 1, [0.0; 2]);
            for &(at, slope) in &point.derivatives {
                let weighted = weight / (noise * noise) * slope;
                cost.gradient[at] += weighted * error;
                if at == mass {
                    payload_terms[run][0] += weighted * error;
                    payload_terms[run][1] += weighted * slope;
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
        (sums.load_ratio, sums.weight_ratio) = (nominal.sqrt() / rated, shared / nominal);
    }
    (cost, sums)
}
