//! Motors, servos, friction and harmonic drives: one robot joint, without its link.
//!
//! A [`Drive`] is the power train, from winding to gear output. A [`Servo`] turns commands into the
//! drive's current demand, using the readings of its [`SensorSpec`] sensors. Both are immutable
//! models that advance a plain state. Unless a name says `motor`, angles, speeds and torques are
//! referred to the gear's output.

mod ageing;
mod calibration;
mod compat;
mod condition;
mod drive;
mod friction;
mod gear;
mod goal;
mod joint_friction;
mod memory;
mod motor;
mod reference;
mod ripple;
pub mod screw;
mod sensors;
mod servo;
mod spec;
mod stored;
mod thermal;
mod torque_motor;

use twinstep_lanes::{Mask, Real};

pub use ageing::{Age, Ageing, AgeingSpec};
pub use calibration::{Calibration, PredictionSpec, TorqueSensor};
#[expect(deprecated, reason = "released names")]
pub use compat::{Motion, Quirks, Resistance};
pub use condition::Condition;
pub use drive::{Coupling, Drive, DriveState, DriveStep, Energy};
pub use friction::FrictionSpec;
pub use gear::{
    Bending, Failure, Flaw, GearModel, GearSpec, Harmonic, Insertion, LoadSharing, TeethSpec,
    TeethState,
};
pub use goal::Target;
pub use joint_friction::{FrictionTorque, JointFriction};
pub use motor::MotorSpec;
pub use reference::{JointMotion, LimitSpec};
pub use sensors::{Readings, Sensed, SensorSpec};
pub use servo::{Load, Mode, Servo, ServoSpec, ServoState};
pub use spec::{BrakeSpec, JointSpec};
pub use stored::stored_energy;
pub use thermal::ThermalSpec;
pub use torque_motor::TorqueMotor;
pub use twinstep_sim::OutOfRange;

/// SIMD versions of the same models, with one joint in each lane and bit-identical results.
#[doc(hidden)]
pub mod lanes {
    #[expect(deprecated, reason = "a released name")]
    pub use crate::compat::Motions;
    pub use crate::drive::{Couplings, DriveStates, Drives, Energies};
    pub use crate::reference::{JointMotions, Limits};
    pub use crate::sensors::{ReadingLanes, SensedLanes};
    pub use crate::servo::{Loads, Modes, ServoStates, Servos};
}

/// Flushes a decaying value to zero before it becomes subnormal, where arithmetic is slow.
#[inline(always)]
fn flush<T: Real>(value: T) -> T {
    value.abs().below(1e-30).select(T::ZERO, value)
}

/// `value` clamped to ±`limit`. Unlike `f64::clamp` it cannot panic, and it lets NaN through.
#[inline(always)]
fn saturate<T: Real>(value: T, limit: T) -> T {
    (-limit).if_above(limit.if_below(value))
}
