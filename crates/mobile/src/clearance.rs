//! SKELETON
#![allow(unused_variables)]

use crate::{Agriq, BasePose, Joints, Scene};

/// What the arm may run into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The plane z = 0.
    Ground,
    /// Either module.
    Base,
    /// The solar panel.
    Panel,
    /// Another part of the arm.
    Arm,
    /// The row at this index of [`Scene::rows`].
    Row(usize),
}

/// The narrowest gap around the arm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clearance {
    /// In m. It is negative on contact, but is no measure of depth there.
    pub distance: f64,
    /// What lies across it.
    pub obstacle: Obstacle,
}

impl Agriq {
    /// The narrowest gap around the arm in a posture.
    pub fn clearance(&self, scene: &Scene, pose: &BasePose, q: &Joints) -> Clearance {
        unimplemented!()
    }
}
