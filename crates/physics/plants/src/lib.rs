//! The machines that twinstep simulates, each behind the [`Plant`](twinstep_sim::Plant) trait.
//!
//! A [`PlantModel`] holds the parameters of one kind of plant. [`register_plant`] adds a kind.

pub mod agriq;
pub mod arm;
pub mod ball_screw;
mod compat;
mod declare;
mod fault;
mod model;
mod power;
pub mod prosthesis;
mod registry;
mod sensor_faults;
pub mod truck;

pub use agriq::model::AgriqModel;
pub use arm::{ArmJoint, ArmSpec, FittedArm, JointRole, PayloadSpec};
pub use compat::{PlantSpec, build_world};
pub use model::{AnyModel, PlantModel, assemble_world};
pub use registry::{PlantKind, register_plant};
pub use twinstep_sim::OutOfRange;
