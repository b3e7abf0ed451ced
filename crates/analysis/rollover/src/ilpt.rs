//! The ISO-LTR predictive time (ILPT) of Tota et al. (2022).

use crate::estimator::{IsoLine, MomentBalance};
use crate::observer::MotionEstimate;
use crate::settings::Settings;

/// The time to the line of either threshold, along the tangent to the path in the phase plane.
///
/// This is the paper's eqs. 11 to 13 in a form with no singularity at zero roll rate, and with a
/// sign: a negative time means that the path leads away from that line.
pub(crate) fn time_to_threshold(
    balance: &MomentBalance,
    motion: &MotionEstimate,
    settings: &Settings,
) -> f64 {
    let (roll, roll_rate) = (motion.state.roll, motion.state.roll_rate);
    let time_to = |ltr| {
        let IsoLine { slope, intercept } = balance.line(ltr);
        (intercept + slope * roll - roll_rate) / (motion.roll_acceleration - slope * roll_rate)
    };
    let times = [settings.threshold, -settings.threshold].map(time_to);
    let ahead = times.into_iter().filter(|&time| time >= 0.0);
    ahead.fold(settings.horizon, f64::min)
}
