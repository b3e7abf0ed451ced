//! Checks that the logs have enough excitation and come from this robot.

use std::ops::RangeInclusive;

use twinstep_plants::FittedArm;

use super::cost::JointSums;
use super::dataset::Coverage;
use crate::sensor;

/// A joint that covers less than this, in rad, has hardly moved.
const MIN_RANGE: f64 = 0.1;
/// A direction of travel must last this long to count, in s.
pub(super) const MIN_TIME: f64 = 0.3;
/// The ratio of fitted to nominal link weight: the usual range, and the plausible range.
const WEIGHT_RATIOS: [RangeInclusive<f64>; 2] = [0.85..=1.18, 0.7..=1.43];
/// A joint is poorly fitted if its error exceeds this fraction of its current's standard deviation.
const MAX_RELATIVE_ERROR: f64 = 0.5;
/// A torque sensor's error is acceptable up to this fraction of its range, even if the torque hardly
/// varies.
const SENSOR_ERROR: f64 = 0.02;
/// Logs in which no joint moves this long, in s, are short.
const SHORT_TIME: f64 = 8.0;
/// The payload has changed if two estimates differ by this many kg, plus this many standard
/// deviations of each.
const PAYLOAD_CHANGE: (f64, f64) = (0.1, 3.0);

/// A warning that a fit may be unreliable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FitWarning {
    /// The problem.
    pub message: String,
    /// The suggested remedy.
    pub help: &'static str,
    /// Whether the fitted model is likely to be worse than the nominal one.
    pub is_grave: bool,
}

/// How much heavier the payload is in one part of the logs than in another, in kg, if that is
/// significant.
fn payload_change(sums: &[JointSums]) -> Option<f64> {
    let payload_terms = (0..sums[0].payload_terms.len()).filter_map(|run| {
        let total = |at: usize| sums.iter().map(|it| it.payload_terms[run][at]).sum::<f64>();
        (total(1) > 0.0).then(|| (-total(0) / total(1), PAYLOAD_CHANGE.1 / total(1).sqrt()))
    });
    let heavy = (payload_terms.clone()).max_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1)))?;
    let light = payload_terms.min_by(|a, b| (a.0 + a.1).total_cmp(&(b.0 + b.1)))?;
    let change = heavy.0 - light.0;
    (change > PAYLOAD_CHANGE.0 + heavy.1 + light.1).then_some(change)
}

/// `combinations` is how many parameters the logs determine.
pub(super) fn find(
    arm: &FittedArm,
    coverage: &[Coverage],
    sums: &[JointSums],
    combinations: f64,
) -> Vec<FitWarning> {
    const MOVE: &str =
        "record every joint moving in both directions; `twinstep excite` writes such a trajectory";
    const MATCH: &str = "check --robot, its mounting and torque constants, the log's joint order, \
                         --effort, and that the payload never changes";
    let mut warnings = Vec::new();
    let mut warn = |message: String, help, is_grave| {
        warnings.push(FitWarning {
            message,
            help,
            is_grave,
        });
    };
    let named = |is_selected: &dyn Fn(usize) -> bool| -> Vec<String> {
        let joints = arm
            .joints
            .iter()
            .enumerate()
            .filter(|(at, _)| is_selected(*at));
        joints
            .map(|(_, joint)| format!("`{}`", joint.name))
            .collect()
    };
    let is_still = |at: usize| coverage[at].highest - coverage[at].lowest < MIN_RANGE;
    let still = named(&is_still);
    if still.len() == arm.joints.len() {
        let message = format!("the arm barely moves: no joint covers {MIN_RANGE} rad");
        warn(message, MOVE, true);
        return warnings;
    }
    if combinations < 1.0 {
        let help = "record some seconds of motion at 10 Hz or more, and check the unit of time";
        warn("the logs determine no parameter".into(), help, true);
        return warnings;
    }
    let times = coverage.iter().map(|it| it.moving[0] + it.moving[1]);
    let longest = times.fold(0.0, f64::max);
    // Poses at rest have no motion, and need none.
    if longest > 0.0 && longest < SHORT_TIME {
        let message = format!("the arm moves for only {longest:.1} s");
        warn(message, MOVE, false);
    }
    if !still.is_empty() {
        warn(
            format!(
                "these joints move less than {MIN_RANGE} rad: {}",
                still.join(", ")
            ),
            MOVE,
            false,
        );
    }
    let directions = |at: usize| {
        coverage[at]
            .moving
            .iter()
            .filter(|time| **time > MIN_TIME)
            .count()
    };
    let has_sensors = sensor::has_torque_sensors(arm);
    let one_way = named(&|at| !has_sensors && !is_still(at) && directions(at) == 1);
    if !one_way.is_empty() {
        let joints = one_way.join(", ");
        warn(
            format!(
                "friction and gravity cannot be separated in joints that move in one direction \
                 only: {joints}"
            ),
            MOVE,
            false,
        );
    }

    let loaded = sums
        .iter()
        .max_by(|a, b| a.load_ratio.total_cmp(&b.load_ratio));
    if let Some(sums) = loaded.filter(|sums| sums.load_ratio > 0.05)
        && !WEIGHT_RATIOS[0].contains(&sums.weight_ratio)
    {
        let ratio = sums.weight_ratio;
        let message = format!(
            "the fitted links are {ratio:.2} times as heavy as this robot's, so the logs may be \
             from another robot"
        );
        warn(message, MATCH, !WEIGHT_RATIOS[1].contains(&ratio));
    }
    let is_checked = |at: usize| !is_still(at) && (has_sensors || directions(at) == 2);
    let max_error = |at: usize| {
        let relative = MAX_RELATIVE_ERROR * sums[at].variation;
        match has_sensors {
            true => relative.max(SENSOR_ERROR * sensor::range(&arm.joints[at].drive)),
            false => relative,
        }
    };
    let poorly_fitted = named(&|at| is_checked(at) && sums[at].error > max_error(at));
    if !poorly_fitted.is_empty() {
        let message = format!(
            "the {} of {} do not match the motion, so the logs may be from another robot",
            if has_sensors { "torques" } else { "currents" },
            poorly_fitted.join(", ")
        );
        warn(
            message,
            MATCH,
            2 * poorly_fitted.len() >= named(&is_checked).len(),
        );
    } else if let Some(change) = payload_change(sums) {
        let message = format!("the load on the tool seems to change, by about {change:.1} kg");
        let help = "fit only logs with the same payload and no contact";
        warn(message, help, false);
    }
    warnings
}
