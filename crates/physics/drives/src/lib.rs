//! Motors, servos, friction and harmonic drives: one robot joint, without its link.
//!
//! A [`Drive`] is the power train, from winding to gear output. A [`Servo`] turns commands into
//! the current to ask of it, from what its [`SensorSpec`] sensors read. Both are immutable models
//! that advance a plain state. Unless a name says `motor`, angles, speeds and torques are referred
//! to the gear's output.

mod ageing;
mod condition;
mod drive;
mod friction;
mod gear;
mod goal;
mod memory;
mod motor;
mod quirks;
mod reference;
mod resistance;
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
pub use condition::Condition;
pub use drive::{Coupling, Drive, DriveState, DriveStep, Energy};
pub use friction::FrictionSpec;
pub use gear::{
    Bending, Failure, Flaw, GearModel, GearSpec, Harmonic, Insertion, LoadSharing, TeethSpec,
    TeethState,
};
pub use goal::Target;
pub use motor::MotorSpec;
pub use quirks::{PredictionSpec, Quirks};
pub use reference::{LimitSpec, Motion};
pub use resistance::{JointFriction, Resistance};
pub use sensors::{Readings, Sensed, SensorSpec};
pub use servo::{Load, Mode, Servo, ServoSpec, ServoState};
pub use spec::{BrakeSpec, JointSpec};
pub use stored::stored_energy;
pub use thermal::ThermalSpec;
pub use torque_motor::TorqueMotor;
pub use twinstep_sim::OutOfRange;

/// The same physics with a joint in each lane of a vector register, and with the same bits.
#[doc(hidden)]
pub mod lanes {
    pub use crate::drive::{Couplings, DriveStates, Drives, Energies};
    pub use crate::reference::{Limits, Motions};
    pub use crate::sensors::{ReadingLanes, SensedLanes};
    pub use crate::servo::{Loads, Modes, ServoStates, Servos};
}

/// Rounds a dying value to zero before it turns subnormal, where arithmetic is slow.
#[inline(always)]
fn flush<T: Real>(value: T) -> T {
    value.abs().below(1e-30).select(T::ZERO, value)
}

/// `value` held within ±`limit`. Unlike `f64::clamp` it cannot panic, and it lets NaN through.
#[inline(always)]
fn saturate<T: Real>(value: T, limit: T) -> T {
    (-limit).if_above(limit.if_below(value))
}
