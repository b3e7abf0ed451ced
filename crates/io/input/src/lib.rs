//! The one place where users' files are opened and decoded: text, TOML, tables and ROS bags.
//! It is independent of any robot.
//!
//! Every failure is an [`InputError`], which names the file, the location and the fix.

mod bag;
mod compat;
pub mod config;
mod confusables;
mod error;
mod frame_tree;
mod guard;
mod joint;
mod lines;
mod log;
mod open;
mod signatures;
mod text;
mod write;

pub use bag::{BagMessage, BagReader, BagTopic};
pub use error::InputError;
pub use frame_tree::{FrameTree, checked_pose};
pub use guard::{InputGuard, protect_input};
pub use joint::{Effort, JointLog, JointPicker, JointRow, LogOptions};
pub use log::{Dimension, LogReader};
pub use open::{open_file, read_bytes, unreadable, why_missing};
pub use text::{peek_text, read_text};
pub use write::{PendingFile, check_outputs, write_atomically};
