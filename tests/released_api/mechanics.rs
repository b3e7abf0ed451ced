//! The API of `twinstep_mechanics` 0.1.0.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};

use nalgebra::{Isometry3, Matrix3, Vector3, Vector6};
use twinstep_lanes::Real;
use twinstep_mechanics::{
    Form, Geometry, Joint, JointKind, Link, Linkage, NotUrShaped, Payload, Posture, Scratch, Shape,
    SingularMass, Tree, UrArm, UrdfError, add_wrench_torque, forward_dynamics, inertials,
    inverse_dynamics, isotropy, jacobian, kinetic_energy, limit_penalty, mass_matrix,
    pose_from_xyz_rpy, potential_energy, replace_inertials, solve_symmetric,
};

fn concrete() {
    variants! { exhaustive Form { Linear, Full } }
    implements! { Form: Clone + Copy + Debug + Default + Eq + PartialEq + Send + Sync }
    variants! { exhaustive Geometry {
        Box { size: [f64; 3] }, Cylinder { radius: f64, length: f64 }, Sphere { radius: f64 }
    } }
    implements! { Geometry: Clone + Copy + Debug + PartialEq + Send + Sync }
    fields! { Joint {
        name: String, kind: JointKind, lower: f64, upper: f64, max_velocity: f64, max_effort: f64
    } }
    implements! { Joint: Clone + Debug + PartialEq + Send + Sync }
    variants! { exhaustive JointKind { Revolute, Continuous, Prismatic } }
    implements! { JointKind: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    fields! { Link {
        name: String, parent: Option<usize>, joint: Option<usize>, shapes: Vec<Shape>
    } }
    implements! { Link: Clone + Debug + Send + Sync }
    implements! { NotUrShaped:
        Clone + Debug + Display + Eq + PartialEq + Send + Sync + std::error::Error
    }
    literal! { Payload { mass: f64, center: Vector3<f64>, inertia: Matrix3<f64> } }
    implements! { Payload: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    implements! { Posture: Clone + Debug + Send + Sync }
    members! { Posture {
        new: fn(&Tree) -> Posture, update: fn(&mut Posture, &Tree, &[f64]),
        world_from_link: fn(&Posture, &Tree, usize) -> Isometry3<f64>
    } }
    implements! { Scratch: Clone + Debug + Send + Sync }
    members! { Scratch { new: fn(&Tree) -> Scratch } }
    fields! { Shape { pose: Isometry3<f64>, geometry: Geometry, color: Option<[f64; 4]> } }
    implements! { Shape: Clone + Debug + PartialEq + Send + Sync }
    literal! { SingularMass { joint: String } }
    implements! { SingularMass:
        Clone + Debug + Display + Eq + PartialEq + Send + Sync + std::error::Error
    }
    implements! { Tree: Clone + Debug + Send + Sync }
    members! { Tree {
        name: fn(&Tree) -> &str, joints: fn(&Tree) -> &[Joint], links: fn(&Tree) -> &[Link],
        link: fn(&Tree, &str) -> Option<usize>, warnings: fn(&Tree) -> &[UrdfError],
        parent_from_link: fn(&Tree, usize, &[f64]) -> Isometry3<f64>,
        set_mounting: fn(&mut Tree, Isometry3<f64>), set_gravity: fn(&mut Tree, f64),
        set_payload: fn(&mut Tree, usize, &Payload)
    } }
    members! { Tree { from_urdf: fn(&str) -> Result<Tree, UrdfError> } }
    implements! { UrArm: Clone + Debug + Send + Sync }
    members! { UrArm {
        new: fn(&Tree, usize) -> Result<UrArm, NotUrShaped>,
        solve: fn(&UrArm, &Isometry3<f64>) -> Vec<[f64; 6]>
    } }
    literal! { UrdfError { line: usize, column: usize, message: String, help: String } }
    implements! { UrdfError:
        Clone + Debug + Display + Eq + PartialEq + Send + Sync + std::error::Error
    }
    members! { UrdfError { is_xacro: fn(&UrdfError) -> bool } }
    items! {
        add_wrench_torque => fn(&Tree, &Posture, usize, &Vector6<f64>, &mut [f64]),
        forward_dynamics => fn(&Tree, &Posture, &[f64], &[f64], &mut Scratch, &mut [f64]) ->
            Result<(), SingularMass>,
        inertials => fn(&str) -> Result<BTreeMap<String, Payload>, UrdfError>,
        inverse_dynamics => fn(&Tree, &Posture, &[f64], &[f64], &mut Scratch, &mut [f64]),
        isotropy => fn(&[Vector6<f64>], Form) -> f64,
        jacobian => fn(&Tree, &Posture, usize, &mut [Vector6<f64>]),
        kinetic_energy => fn(&Tree, &Posture, &[f64], &mut Scratch) -> f64,
        limit_penalty => fn(f64, f64, f64) -> f64,
        mass_matrix => fn(&Tree, &Posture, &mut Scratch, &mut [f64]),
        pose_from_xyz_rpy => fn([f64; 6]) -> Isometry3<f64>,
        potential_energy => fn(&Tree, &Posture) -> f64,
        replace_inertials => fn(&str, &[(&str, Payload)]) -> Result<String, UrdfError>,
        solve_symmetric => fn(&mut [f64], &mut [f64]) -> bool
    }
}

fn generic<T: Clone + Real>() {
    implements! { Linkage<T>: Clone }
}

fn generic_2<T: Debug + Real>() {
    implements! { Linkage<T>: Debug }
}

fn generic_3<T: Real>() {
    members! { Linkage<T> {
        new: fn(&Tree, usize) -> Linkage<T>, fits: fn(&Linkage<T>, &Tree, usize) -> bool,
        set_tree: fn(&mut Linkage<T>, usize, &Tree, usize), update: fn(&mut Linkage<T>, &[T]),
        write_posture: fn(&Linkage<T>, usize, &mut Posture),
        locate_tools: fn(&mut Linkage<T>, &[T]),
        world_from_tool: fn(&Linkage<T>, usize) -> Isometry3<f64>,
        inverse_dynamics: fn(&mut Linkage<T>, &[T], &[T], &mut [T]), find_mass: fn(&mut Linkage<T>),
        inertias: fn(&Linkage<T>) -> &[T], solve: fn(&mut Linkage<T>, &[T], &[T], &mut [T])
    } }
}
