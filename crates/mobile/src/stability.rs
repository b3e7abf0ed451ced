//! SKELETON
#![allow(unused_variables)]

use crate::{Agriq, BasePose, Joints};

impl Agriq {
    /// The angle by which gravity could lean further before the robot tips, in rad. `slope` is as
    /// in [`Scene`](crate::Scene), and `payload` is the mass in the hand, in kg.
    pub fn tip_over_margin(
        &self,
        slope: [f64; 2],
        pose: &BasePose,
        q: &Joints,
        payload: f64,
    ) -> f64 {
        unimplemented!()
    }
}
