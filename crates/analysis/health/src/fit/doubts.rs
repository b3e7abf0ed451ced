//! Whether the logs move enough, and are of this robot.

use std::ops::RangeInclusive;

use twinstep_plants::ArmSpec;

use super::evidence::Coverage;
use super::misfit::JointSums;

/// A joint that covers less than this, in rad, has hardly moved.
const LEAST_RANGE: f64 = 0.1;
/// A direction of travel must last this long to count, in s.
pub(super) const LEAST_TIME: f64 = 0.3;
/// The fitted weight of the links over the nominal one: what is usual, and what is believable.
const WEIGHTS: [RangeInclusive<f64>; 2] = [0.85..=1.18, 0.7..=1.43];
/// A joint is ill fitted if its error is more than this share of the variation in its current.
const WORST_ERROR: f64 = 0.5;
/// Logs in which no joint moves this long, in s, are short.
const SHORT_TIME: f64 = 8.0;
/// The payload has changed if two weighings differ by this much, in kg, beyond so many standard
/// deviations of each.
const PAYLOAD_CHANGE: (f64, f64) = (0.1, 3.0);

/// A reason to distrust a fit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Doubt {
    /// What is amiss.
    pub message: String,
    /// What to do about it.
    pub help: &'static str,
    /// Whether the fit is then likely to be worse than none.
    pub is_grave: bool,
}

/// How much heavier the payload is in one part of the logs than in another, in kg, if it surely is.
fn payload_change(sums: &[JointSums]) -> Option<f64> {
    let weighings = (0..sums[0].weighings.len()).filter_map(|run| {
        let total = |at: usize| sums.iter().map(|it| it.weighings[run][at]).sum::<f64>();
        (total(1) > 0.0).then(|| (-total(0) / total(1), PAYLOAD_CHANGE.1 / total(1).sqrt()))
    });
    let heavy = (weighings.clone()).max_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1)))?;
    let light = weighings.min_by(|a, b| (a.0 + a.1).total_cmp(&(b.0 + b.1)))?;
    let change = heavy.0 - light.0;
    (change > PAYLOAD_CHANGE.0 + heavy.1 + light.1).then_some(change)
}

/// `combinations` is how many parameters the logs determine.
pub(super) fn find(
    arm: &ArmSpec,
    coverage: &[Coverage],
    sums: &[JointSums],
    combinations: f64,
) -> Vec<Doubt> {
    const MOVE: &str =
        "record every joint moving both ways; `twinstep excite` writes such a motion";
    const MATCH: &str = "check --robot, its mounting and torque constants, the log's joint order, and that the payload never changes";
    let mut doubts = Vec::new();
    let mut doubt = |message: String, help, is_grave| {
        doubts.push(Doubt {
            message,
            help,
            is_grave,
        });
    };
    let named = |is_so: &dyn Fn(usize) -> bool| -> Vec<String> {
        let joints = arm.joints.iter().enumerate().filter(|(at, _)| is_so(*at));
        joints
            .map(|(_, joint)| format!("`{}`", joint.name))
            .collect()
    };
    let is_still = |at: usize| coverage[at].highest - coverage[at].lowest < LEAST_RANGE;
    let still = named(&is_still);
    if still.len() == arm.joints.len() {
        let message = format!("the arm barely moves: no joint covers {LEAST_RANGE} rad");
        doubt(message, MOVE, true);
        return doubts;
    }
    if combinations < 1.0 {
        let help = "record some seconds of motion at 10 Hz or more, and check the unit of time";
        doubt("the logs determine no parameter".into(), help, true);
        return doubts;
    }
    let times = coverage.iter().map(|it| it.moving[0] + it.moving[1]);
    let longest = times.fold(0.0, f64::max);
    // Poses at rest have no motion, and need none.
    if longest > 0.0 && longest < SHORT_TIME {
        let message = format!("the arm moves for only {longest:.1} s");
        doubt(message, MOVE, false);
    }
    if !still.is_empty() {
        doubt(
            format!("under {LEAST_RANGE} rad is covered by {}", still.join(", ")),
            MOVE,
            false,
        );
    }
    let ways = |at: usize| {
        coverage[at]
            .moving
            .iter()
            .filter(|time| **time > LEAST_TIME)
            .count()
    };
    let one_way = named(&|at| !is_still(at) && ways(at) == 1);
    if !one_way.is_empty() {
        let joints = one_way.join(", ");
        doubt(
            format!("friction and weight may be mixed up in {joints}, seen going one way only"),
            MOVE,
            false,
        );
    }

    let loaded = sums
        .iter()
        .max_by(|a, b| a.load_share.total_cmp(&b.load_share));
    if let Some(sums) = loaded.filter(|sums| sums.load_share > 0.05)
        && !WEIGHTS[0].contains(&sums.weight_ratio)
    {
        let ratio = sums.weight_ratio;
        let message = format!(
            "the links come out {ratio:.2} times as heavy as this robot's, so the logs may be another's"
        );
        doubt(message, MATCH, !WEIGHTS[1].contains(&ratio));
    }
    let is_judged = |at: usize| !is_still(at) && ways(at) == 2;
    let ill = named(&|at| is_judged(at) && sums[at].error > WORST_ERROR * sums[at].variation);
    if !ill.is_empty() {
        let message = format!(
            "the currents of {} do not follow from the motion, so the logs may be another robot's",
            ill.join(", ")
        );
        doubt(message, MATCH, 2 * ill.len() >= named(&is_judged).len());
    } else if let Some(change) = payload_change(sums) {
        let message = format!("the load on the tool seems to change, by about {change:.1} kg");
        let help = "fit only logs with one and the same payload, and no contact";
        doubt(message, help, false);
    }
    doubts
}
