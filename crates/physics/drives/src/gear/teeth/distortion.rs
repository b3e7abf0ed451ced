//! Faults that vary with the wave generator's angle, and distort the teeth's paths and flanks.
//!
//! They change each tooth's rates as well as its position, so they act on the wave generator
//! through the contacts, and they do no work of their own. All magnitudes here are assumed.

use twinstep_lanes::{Block, Real};

use super::flank::PathPoint;
use super::health::Scatter;
use crate::Condition;

/// The fraction of the deflection that wear of severity 1 removes at the bearing's interface.
const INTERFACE_LOSS: f64 = 0.03;
/// The same for a worn spot on the inner race, each time that a ball is in it.
const BEARING_LOSS: f64 = 0.03;
/// The half length of a pit along its flank, and its maximum depth, as fractions of the depth to
/// which the teeth engage.
const PIT_LENGTH: f64 = 0.08;
const PIT_DEPTH: f64 = 0.04;

/// How the teeth depart from their healthy paths at one angle. Rates are derivatives with respect
/// to that angle.
#[derive(Clone, Copy, Debug)]
pub struct Distortion<'a> {
    /// The fraction of the deflection that is lost.
    loss: f64,
    loss_rate: f64,
    /// The offset of all teeth along the pitch circle, in m.
    offset: f64,
    offset_rate: f64,
    pitting: f64,
    scatter: &'a [Scatter],
}

impl<'a> Distortion<'a> {
    /// The distortion with the wave generator at `angle`, or `None` if there is none. `ball_pass`
    /// balls pass in each turn, and the flexspline runs `off_centre` metres off its centre.
    pub fn new(
        condition: &Condition,
        (ball_pass, off_centre): (f64, f64),
        scatter: &'a [Scatter],
        angle: f64,
    ) -> Option<Self> {
        let wear = condition.interface_wear + condition.bearing_wear + condition.pitting;
        (wear + off_centre > 0.0).then(|| {
            let (ball_sin, ball_cos) = libm::sincos(ball_pass * angle);
            let (sin, cos) = libm::sincos(angle);
            let dip = 0.5 * BEARING_LOSS * condition.bearing_wear;
            Self {
                loss: INTERFACE_LOSS * condition.interface_wear + dip * (1.0 - ball_cos),
                loss_rate: dip * ball_pass * ball_sin,
                offset: off_centre * sin,
                offset_rate: off_centre * cos,
                pitting: condition.pitting,
                scatter,
            }
        })
    }

    /// The distorted position of teeth whose healthy position is `point`. With no deflection they
    /// would be at `round_depth`.
    #[inline(always)]
    pub fn shift(&self, point: PathPoint, round_depth: f64) -> PathPoint {
        let (kept, rise) = (1.0 - self.loss, point.depth - round_depth);
        PathPoint {
            across: point.across * kept + self.offset,
            depth: point.depth - rise * self.loss,
            across_rate: point.across_rate * kept - point.across * self.loss_rate
                + self.offset_rate,
            depth_rate: point.depth_rate * kept - rise * self.loss_rate,
        }
    }

    /// The amounts that a pit adds to the clearance of each tooth of a block at `depth`, and to its flank's
    /// slope.
    #[inline(always)]
    pub fn pit(&self, block: usize, depth: Block, full_depth: f64) -> (Block, Block) {
        let scatter = &self.scatter[block];
        let along = (depth * (1.0 / full_depth) - scatter.pit_place) * (1.0 / PIT_LENGTH);
        let within = (Block::ONE - along * along).if_above(Block::ZERO);
        let size = scatter.pit_size * within * (PIT_DEPTH * self.pitting);
        (
            size * within * full_depth,
            size * along * (4.0 / PIT_LENGTH),
        )
    }
}
