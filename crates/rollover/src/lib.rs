//! SKELETON

pub mod learned;
