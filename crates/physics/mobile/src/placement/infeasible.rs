//! Why a placement request is infeasible.

use std::fmt;

use nalgebra::Isometry3;
use twinstep_sim::OutOfRange;

use crate::ik::SwivelCircle;
use crate::{Arm, Clearance, FootprintViolation};

/// The constraint that a target violates, at the base pose and arm posture that come nearest to
/// feasibility.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reason {
    /// The wrist is this many m too far from the shoulder or, if it is negative, too near.
    OutOfReach(f64),
    /// The orientation takes joint 2 or 6 past its limit.
    JointLimits,
    /// The arm's clearance is below the minimum.
    Collision(Clearance),
    /// The tip-over margin, in rad, is below the minimum.
    TipOver(f64),
    /// The base pose that the target needs violates a footprint constraint.
    Trespass(FootprintViolation),
    /// The target is reachable, but not from a base pose that also reaches the targets before it.
    Conflict,
    /// The paper's method finds no point of the slice in reach.
    EmptySlice,
    /// The request fails its [`check`](super::Request::check).
    Invalid(OutOfRange),
}

/// Why a request has no feasible base pose. `Display` says which target fails, counting from 1, and
/// why.
#[derive(Clone, Debug, PartialEq)]
pub struct Infeasible {
    /// The index of the target that fails.
    pub target: usize,
    /// Why it fails.
    pub reason: Reason,
}

impl Reason {
    /// Why [`Arm::solve`] or [`Arm::solve_best`] finds no posture for a pose.
    pub fn unsolved(arm: &Arm, arm_from_tool: &Isometry3<f64>) -> Self {
        SwivelCircle::new(arm, arm_from_tool).map_or_else(Self::OutOfReach, |_| Self::JointLimits)
    }
}

/// The smallest distance to print, in m. A smaller one would print as zero.
const MIN_PRINTED_DISTANCE: f64 = 0.001;

/// A predicate that follows the name of a target.
impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let why = match self {
            Reason::Invalid(error) => format!("is refused: {error}"),
            Reason::OutOfReach(by) if *by < 0.0 => {
                format!(
                    "is out of reach: the wrist would be {:.3} m too near the shoulder",
                    by.abs().max(MIN_PRINTED_DISTANCE)
                )
            }
            Reason::OutOfReach(by) => {
                format!("is out of reach by {:.3} m", by.max(MIN_PRINTED_DISTANCE))
            }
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
            Reason::Trespass(violation) => format!("needs the base to stand {violation}"),
            Reason::Conflict => {
                "needs a separate base position: none reaches both it and the targets before it"
                    .into()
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
