//! Agri.Q's robot file, and the files and pictures of base placement.

pub(crate) mod robot;

pub use robot::load_robot;
