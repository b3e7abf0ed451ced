//! Why a request cannot be met.

use std::fmt;

use nalgebra::Isometry3;
use twinstep_sim::OutOfRange;

use crate::ik::Circle;
use crate::{Arm, Clearance, Trespass};

/// What stands in the way of a target, at the stop and in the posture that come nearest to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reason {
    /// The wrist is this many m too far from the shoulder or, if it is negative, too near.
    OutOfReach(f64),
    /// The orientation takes joint 2 or 6 past its limit.
    JointLimits,
    /// The arm has only this clearance.
    Collision(Clearance),
    /// The tip-over margin is only this, in rad.
    TipOver(f64),
    /// The base may not stand where it would have to.
    Trespass(Trespass),
    /// It can be reached, but from no stop that also serves the targets before it.
    Conflict,
    /// The paper's method finds no point of the slice in reach.
    EmptySlice,
    /// The request fails its [`check`](super::Request::check).
    Invalid(OutOfRange),
}

/// Why no stop serves a request. `Display` says which target fails, counting from 1, and why.
#[derive(Clone, Debug, PartialEq)]
pub struct Infeasible {
    /// The index of the target that fails.
    pub target: usize,
    /// Why it does.
    pub reason: Reason,
}

impl Reason {
    /// Why [`Arm::solve`] or [`Arm::solve_best`] finds no posture for a pose.
    pub fn unsolved(arm: &Arm, arm_from_tool: &Isometry3<f64>) -> Self {
        Circle::new(arm, arm_from_tool).map_or_else(Self::OutOfReach, |_| Self::JointLimits)
    }
}

/// A miss of less than this, in m, would print as none.
const LEAST_MISS: f64 = 0.001;

/// Words to follow the name of a target.
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let why = match self {
            Reason::Invalid(error) => format!("is refused: {error}"),
            Reason::OutOfReach(by) if *by < 0.0 => {
                format!(
                    "is out of reach: the wrist would be {:.3} m too near the shoulder",
                    by.abs().max(LEAST_MISS)
                )
            }
            Reason::OutOfReach(by) => format!("is out of reach by {:.3} m", by.max(LEAST_MISS)),
            Reason::JointLimits => "has an orientation that takes a joint past its limit".into(),
            Reason::Collision(Clearance { distance, obstacle }) if *distance < 0.0 => {
                format!("makes the arm hit {obstacle}")
            }
            Reason::Collision(Clearance { distance, obstacle }) => {
                format!(
                    "brings the arm within {distance:.3} m of {obstacle}, under `min_clearance`"
                )
            }
            Reason::TipOver(margin) => {
                format!("leaves a tip-over margin of {margin:.3} rad, under `min_tip_over_margin`")
            }
            Reason::Trespass(trespass) => format!("needs the base to stand {trespass}"),
            Reason::Conflict => {
                "needs a stop of its own: none serves both it and the targets before it".into()
            }
            Reason::EmptySlice => "is out of reach, and so is the whole slice through it".into(),
        };
        f.write_str(&why)
    }
}

impl fmt::Display for Infeasible {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.reason {
            Reason::Invalid(error) => error.fmt(f),
            reason => write!(f, "target {} {reason}", self.target + 1),
        }
    }
}

impl std::error::Error for Infeasible {}
