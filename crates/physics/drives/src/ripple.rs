//! Torque ripple that is locked to the motor's angle.

use crate::Harmonic;
use twinstep_sim::Bound;

/// Ripple reaches half its size at this speed, in rad/s. At rest it is lost in the dry friction.
const ONSET_SPEED: f64 = 0.005;
const MAX_TERMS: f64 = 16.0;

/// The fraction of the ripple that acts at `speed`.
#[inline]
pub(crate) fn onset(speed: f64) -> f64 {
    speed.abs() / (speed.abs() + ONSET_SPEED)
}

/// The torque that overcomes the ripple `terms` at the motor's `angle`, in N·m at the output.
#[inline]
pub(crate) fn torque(terms: &[Harmonic], angle: f64, speed: f64) -> f64 {
    let wave = |term: &Harmonic| libm::sin(f64::from(term.order) * angle + term.phase);
    let sum: f64 = terms.iter().map(|term| term.amplitude * wave(term)).sum();
    onset(speed) * sum
}

pub(crate) fn bounds(terms: &[Harmonic]) -> Vec<Bound<'static>> {
    let mut bounds = vec![("ripple", terms.len() as f64, 0.0, MAX_TERMS, "terms")];
    for term in terms {
        bounds.extend([
            ("ripple", f64::from(term.order), 1.0, 64.0, "for `order`"),
            ("ripple", term.amplitude, 0.0, 1e4, "N·m for `amplitude`"),
            ("ripple", term.phase, -7.0, 7.0, "rad for `phase`"),
        ]);
    }
    bounds
}
