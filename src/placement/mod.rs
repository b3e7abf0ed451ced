//! Agri.Q's robot file, and the files and pictures of base placement.

mod page;
pub(crate) mod robot;
mod scene;

pub use page::page;
pub use robot::{is_mobile, load_robot};
pub use scene::load_scene;
