//! Kinematics and dynamics of fixed-base URDF trees.
//!
//! A [`Tree`] is the model, a [`Posture`] its kinematics at one joint configuration, and the
//! algorithms are plain functions of the two. Except for
//! [`InverseKinematics`], they allocate nothing. They give bit-identical results
//! on every machine. Each list of joint values follows [`Tree::joints`]; a list of another length
//! panics.
//!
//! ```
//! use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics};
//!
//! let tree = Tree::from_urdf(
//!     r#"<robot name="pendulum">
//!          <link name="stand"/>
//!          <link name="bob"><inertial><origin xyz="0.5 0 0"/><mass value="2"/></inertial></link>
//!          <joint name="pivot" type="continuous">
//!            <parent link="stand"/><child link="bob"/><axis xyz="0 -1 0"/>
//!          </joint>
//!        </robot>"#,
//! )?;
//! let (mut posture, mut scratch) = (Posture::new(&tree), Scratch::new(&tree));
//! posture.update(&tree, &[0.0]);
//! let mut torque = [0.0];
//! inverse_dynamics(&tree, &posture, &[0.0], &[0.0], &mut scratch, &mut torque);
//! assert!((torque[0] - 2.0 * 9.81 * 0.5).abs() < 1e-12);
//! # Ok::<(), twinstep_mechanics::UrdfError>(())
//! ```

mod compat;
mod displacement;
mod dynamics;
mod ik;
mod inertia;
mod kinematics;
mod manipulability;
mod segment;
mod simd_tree;
mod sine;
mod solve;
mod space;
mod tree;
mod ur;
mod urdf;

#[doc(hidden)]
#[allow(deprecated)]
pub use compat::Linkage;
#[doc(hidden)]
pub use displacement::{displaced, displacement};
pub use dynamics::{
    Scratch, SingularMass, forward_dynamics, inverse_dynamics, kinetic_energy, mass_matrix,
    potential_energy,
};
pub use ik::{IkSolutions, InverseKinematics};
pub use kinematics::{Posture, add_wrench_torque, jacobian};
pub use manipulability::{Form, isotropy, limit_penalty};
pub use segment::segment_distance;
#[doc(hidden)]
pub use simd_tree::SimdTree;
pub use solve::solve_symmetric;
pub use space::pose_from_xyz_rpy;
pub use tree::{Geometry, Joint, JointKind, Link, Mimic, Payload, Shape, Tree};
pub use ur::{NotUrShaped, UrArm};
pub use urdf::{UrdfError, fix_joints, inertials, replace_inertials};
