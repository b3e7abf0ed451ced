//! SKELETON: move `faults` here.

pub use super::signals::Faults as Args;
