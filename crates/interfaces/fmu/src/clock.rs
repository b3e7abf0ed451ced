//! Maps the importer's communication points onto the fixed grid of physics steps.
//!
//! The world stops at the last grid point that is not after the communication point, as FMI 3.0
//! allows for a fixed-step solver. Outputs thus never come from the importer's future.

use twinstep_sim::Nanos;

use crate::instance::Outcome;

/// A time within this fraction of a step from a grid point is on it.
const GRID_TOLERANCE: f64 = 1e-6;
/// Beyond this fraction of a step, an offset of the importer's clock is no longer ignored. A step
/// that starts half a physics step away is refused.
const MAX_DRIFT: f64 = 0.49;

/// The latest communication point.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    /// The importer's time at the world's start, in s.
    pub start_time: f64,
    pub world: Nanos,
    /// The time from the world's latest step to the communication point, in s. Zero on the grid.
    pub lag: f64,
}

impl Position {
    /// The importer's time, in s.
    pub fn time(self) -> f64 {
        self.start_time + self.world.seconds() + self.lag
    }
}

/// The number of physics steps in the communication step from `from` by `length` seconds, and the
/// lag after them.
pub(crate) fn advance(step: Nanos, at: Position, from: f64, length: f64) -> Outcome<(u64, f64)> {
    let (seconds, now) = (step.seconds(), at.time());
    if from.is_nan() || (from - now).abs() > 0.5 * seconds {
        return Err(format!(
            "the step starts at {from} s, but the FMU is at {now} s"
        ));
    }
    if !(0.0..=(Nanos::LIMIT - at.world).seconds()).contains(&length) {
        return Err(format!(
            "a step of {length:?} s is negative or ends after 100 years"
        ));
    }
    if length == 0.0 {
        return Err("a communication step must be longer than 0 s".to_owned());
    }
    let magnitude = from.abs() + at.start_time.abs() + length;
    let rounding = GRID_TOLERANCE * seconds + 4.0 * f64::EPSILON * magnitude;
    let whole_steps = |span: f64| {
        let count = (span / seconds).round().max(0.0);
        Some(count as u64).filter(|_| (span - count * seconds).abs() <= rounding)
    };
    // From a grid point, a multiple of the step is counted exactly, until the rounding errors in
    // the importer's clock add up to nearly half a step.
    let is_in_step = at.lag == 0.0 && (from - now).abs() <= MAX_DRIFT * seconds;
    if let Some(count @ 1..) = whole_steps(length).filter(|_| is_in_step) {
        return Ok((count, 0.0));
    }
    // Otherwise the importer's clock gives the end, so the errors of the lengths do not add up.
    let span = (from - at.start_time - at.world.seconds()) + length;
    if let Some(count @ 1..) = whole_steps(span) {
        return Ok((count, 0.0));
    }
    let count = (span / seconds).floor().max(0.0);
    Ok((count as u64, span - count * seconds))
}
