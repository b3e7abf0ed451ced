//! SKELETON
#![allow(unused_variables)]

use crate::{Arm, Joints};

/// Which rows of the Jacobian count towards manipulability.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// The 3 × 7 Jacobian of the tool's position, as in the authors' program.
    #[default]
    Linear,
    /// The 6 × 7 Jacobian, as the paper prints it. It weighs 1 rad as 1 m.
    Full,
}

impl Arm {
    /// The index c: the Jacobian's smallest singular value over its largest.
    pub fn isotropy(&self, q: &Joints, form: Form) -> f64 {
        unimplemented!()
    }

    /// The index c_mod: c after each limited joint's column is scaled down near its limits.
    pub fn manipulability(&self, q: &Joints, form: Form) -> f64 {
        unimplemented!()
    }
}
