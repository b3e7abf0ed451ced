//! The one place where users' files are opened and decoded.

mod bag;
mod error;
mod foreign;
mod joint;
mod lines;
mod log;
mod lookalikes;
mod open;
mod text;

pub use bag::{BagMessage, BagReader, BagTopic};
pub use error::InputError;
pub use joint::{Effort, JointLog, JointPicker, JointRow, LogOptions};
pub use log::{Dimension, LogReader};
pub(crate) use open::{open_file, unreadable};
pub use open::{read_bytes, why_missing};
pub use text::{PendingFile, read_text, write_atomically};
