//! Agri.Q's robot file, and the files and pictures of base placement.

mod page;
mod scene;

pub use page::page;
pub use scene::load_scene;

pub use twinstep_runtime::mobile_robot::{is_mobile, load_robot};
