//! Kinematics and base placement of Agri.Q, an articulated rover that carries a Kinova Jaco2.
//!
//! Nothing here reads or writes a file, and every function gives bit-identical results on every
//! machine.
//!
//! # Frames
//!
//! - `world`: z is the ground's normal, and the ground is z = 0. On a slope, gravity is tilted.
//! - `front`, `back`: on the ground under the middle of each module's axle, x forwards, z up. The
//!   yaw joint between the modules is above the origin of `front`.
//! - `panel`: on the pitch hinge, with the axes of `back` rotated about y by the pitch.
//! - `arm`: the mounting point of the arm, z up its column.
//! - `tool`: between the fingers, z pointing out of the hand.

mod arm;
mod base;
mod clearance;
mod compat;
mod footprint;
mod geometry;
mod ik;
mod placement;
mod scene;
mod spec;
mod stability;
mod swivel;

pub use arm::Joints;
pub use base::BasePose;
pub use clearance::{Clearance, Obstacle};
#[doc(hidden)]
pub use compat::Trespass;
pub use footprint::FootprintViolation;
pub use placement::{
    Infeasible, Method, Placement, Reach, Reason, Request, Slice, place, place_with_reserve,
};
pub use scene::{Region, Row, Scene};
pub use spec::{Agriq, Arm, Base, Body, Cuboid, Panel};
pub use swivel::{LIMIT_RESERVE, Solution};
pub use twinstep_mechanics::Form;

type Vector = nalgebra::Vector3<f64>;
