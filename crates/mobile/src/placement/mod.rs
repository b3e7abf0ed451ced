//! SKELETON
#![allow(unused_variables)]

use nalgebra::Isometry3;

use crate::{Agriq, BasePose, Form, Joints, Scene};

/// How to choose where the base stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The travel and pitch with the best c_mod at the worst target.
    #[default]
    Best,
    /// The method of Colucci et al. (2022).
    Paper,
    /// As `Best`, but free to stand anywhere, at any heading.
    Planar,
    /// The base stays exactly as it is, and only the arm moves.
    Stay,
}

/// What to reach, and how.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Each `world_from_tool`. One stop serves them all.
    pub targets: Vec<Isometry3<f64>>,
    /// How to choose the stop.
    pub method: Method,
    /// Where the base is now. Its lane is the line through it along its heading.
    pub from: BasePose,
    /// The mass in the hand, in kg.
    pub payload: f64,
    /// The form of c_mod.
    pub form: Form,
}

/// How the arm reaches one target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    /// Each from 0 to 2π.
    pub q: Joints,
    /// In rad.
    pub swivel: f64,
    /// c_mod.
    pub manipulability: f64,
    /// In m.
    pub clearance: f64,
    /// In rad.
    pub tip_over_margin: f64,
}

/// Where to stop, and how to reach each target from there.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    /// Along the lane from [`Request::from`], in m.
    pub travel: f64,
    /// Where the base stands, with its pitch.
    pub base: BasePose,
    /// In the order of the targets.
    pub reaches: Vec<Reach>,
}

/// Why no stop serves a request. `Display` says which target fails and why.
#[derive(Clone, Debug, PartialEq)]
pub struct Infeasible {
    /// The index of the target that fails.
    pub target: usize,
}

impl std::fmt::Display for Infeasible {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        unimplemented!()
    }
}

/// Chooses where the base stands, and a posture for each target.
pub fn place(robot: &Agriq, scene: &Scene, request: &Request) -> Result<Placement, Infeasible> {
    unimplemented!()
}
