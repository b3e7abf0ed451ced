//! The one place where users' files are opened and decoded: text, TOML, tables and ROS bags.
//! Knows no robot.
//!
//! Every failure is an [`InputError`], which names the file, the place and the fix.

mod bag;
pub mod config;
mod error;
mod foreign;
mod frame_tree;
mod joint;
mod lines;
mod log;
mod lookalikes;
mod open;
mod text;

pub use bag::{BagMessage, BagReader, BagTopic};
pub use error::InputError;
pub use frame_tree::{FrameTree, checked_pose};
pub use joint::{Effort, JointLog, JointPicker, JointRow, LogOptions};
pub use log::{Dimension, LogReader};
pub use open::{open_file, read_bytes, unreadable, why_missing};
pub use text::{PendingFile, read_text, write_atomically};
