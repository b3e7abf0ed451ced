//! The column mapping that a cycle's table and the catalogues share.

use std::path::Path;

use twinstep_input::config::Node;
use twinstep_input::{InputError, LogOptions, LogReader};

pub(super) struct Tables {
    /// `NAME=HEADER` pairs, each of which applies to every catalogue with that header. A list of
    /// all columns is for the cycle's table, and leaves this empty.
    pairs: Vec<String>,
    /// The entries that no table has used so far.
    unmatched: Vec<String>,
}

impl Tables {
    /// With the mapping under `columns` in a sizing file.
    pub fn new(root: &Node) -> Result<Self, InputError> {
        let unmatched = LogOptions::read_columns(root)?;
        let are_pairs = unmatched.iter().any(|entry| entry.contains('='));
        let pairs = if are_pairs {
            unmatched.clone()
        } else {
            Vec::new()
        };
        Ok(Self { pairs, unmatched })
    }

    pub fn open_catalogue(&mut self, path: &Path) -> Result<LogReader, InputError> {
        LogReader::open_sharing(path, &self.pairs, &mut self.unmatched)
    }

    /// Opens the cycle's table, with the entries that the catalogues have left.
    pub fn open_cycle(&mut self, path: &Path) -> Result<LogReader, InputError> {
        LogReader::open_with(path, &std::mem::take(&mut self.unmatched))
    }

    /// Refuses an entry that applies to no table.
    pub fn finish(self, root: &Node) -> Result<(), InputError> {
        let Some(entry) = self.unmatched.first() else {
            return Ok(());
        };
        let message = format!("`{entry:.80}` in the column mapping applies to no table");
        let help = "write NAME=HEADER, with a header of the cycle, the motors or the gears";
        Err(root.nearest("columns").error(message).help(help))
    }
}
