//! Has no code, and nothing depends on it.
//!
//! Cargo unifies features across the selected packages. The ROS nodes and the tests enable features
//! that a plain `cargo run` would not, so switching between them would rebuild Zenoh and all that
//! follows it. As a default member, this crate enables those features in every build.
