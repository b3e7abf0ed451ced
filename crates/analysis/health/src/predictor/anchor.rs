//! Keeps a standing joint's travel near what its position shows.
//!
//! Samples of a speed that dithers by an encoder's tick add up to a random walk, which in a long stop
//! would carry the friction's memory anywhere.

use super::MOVING_SPEED;

/// A joint settles for this long after it stops, in s. Its speeds tell that better than its positions.
const SETTLING: f64 = 1.0;
/// After that its speeds may take it this far from its smoothed position, in rad: about three ticks
/// of the output's encoder.
const PLAY: f64 = 4e-5;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Anchor {
    /// In s.
    stood: f64,
    /// How far the travel has run ahead of the position, in rad.
    lead: f64,
}

impl Anchor {
    /// The travel to believe for a `step` in which the position `moved` and the speeds give `travel`.
    pub fn hold(&mut self, step: Option<f64>, speed: f64, moved: f64, travel: f64) -> f64 {
        match step.filter(|_| speed.abs() <= MOVING_SPEED) {
            Some(step) => self.stood += step,
            None => *self = Self::default(),
        }
        if self.stood < SETTLING {
            return travel;
        }
        // Travel is only ever withheld, or rounded positions would shake the memory instead.
        self.lead -= moved;
        let room = ((-PLAY - self.lead).min(0.0), (PLAY - self.lead).max(0.0));
        let travel = travel.max(room.0).min(room.1);
        self.lead += travel;
        travel
    }
}
