//! Input files and the HTML report for base placement: where a mobile manipulator should stand to
//! reach its targets.
//!
//! [`load_robot`] and [`load_scene`] read the robot and its surroundings, and [`page()`] draws the
//! result. The search itself is in `twinstep-mobile`.

mod page;
mod scene;

pub use page::page;
pub use scene::load_scene;

pub use twinstep_runtime::mobile_robot::{is_mobile, load_robot};
