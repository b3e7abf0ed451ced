//! The one place where users' files are opened and decoded.

mod error;
mod lines;
mod log;
mod text;

pub use error::InputError;
pub use log::LogReader;
pub(crate) use text::{open_file, unreadable};
pub use text::{read_text, write_atomically};
