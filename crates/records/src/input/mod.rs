//! The one place where users' files are opened and decoded.

mod bag;
mod error;
mod lines;
mod log;
mod text;

pub use bag::{BagMessage, BagReader, BagTopic};
pub use error::InputError;
pub use log::LogReader;
pub use text::{PendingFile, read_text, write_atomically};
pub(crate) use text::{open_file, unreadable};
