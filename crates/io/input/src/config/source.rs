//! Where a file's text comes from.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Node, xacro};
use crate::{InputError, protect_input, read_text};

/// The version of the TOML files, and of the resolved scenario, that this release writes and reads.
pub const FORMAT: u32 = 1;

thread_local! {
    /// The files opened within [`Source::noting_files`].
    static OPENED: RefCell<Option<BTreeSet<PathBuf>>> = const { RefCell::new(None) };
}

fn note(path: &Path) {
    OPENED.with_borrow_mut(|opened| opened.as_mut().map(|all| all.insert(path.to_owned())));
}

/// The text of a file, a built-in or an argument.
#[derive(Debug)]
pub struct Source {
    /// What errors call it.
    pub label: String,
    /// The built-in's name, or the file's without its extension.
    pub name: String,
    /// Its contents.
    pub text: String,
    /// What paths in it are relative to.
    pub folder: PathBuf,
}

impl Source {
    /// The maximum size of a file.
    pub const MAX_BYTES: u64 = 16 << 20;

    /// Text from the command line or from code, whose paths are relative to the working folder.
    pub fn inline(label: &str, text: String) -> Arc<Self> {
        Arc::new(Self {
            label: label.to_owned(),
            name: String::new(),
            text,
            folder: PathBuf::new(),
        })
    }

    /// Reads a URDF. One in xacro is expanded with `arguments`, whose paths are relative to
    /// `folder`.
    pub fn read_urdf(path: &Path, arguments: &[&str], folder: &Path) -> Result<Self, InputError> {
        let mut source = Self::read(path)?;
        if let Some(expansion) = xacro::expand(&source, path, arguments, folder)? {
            for (included, _) in &expansion.files[1..] {
                note(included);
                protect_input(included);
            }
            source.label += ", as xacro expands it";
            source.text = expansion.text;
        }
        Ok(source)
    }

    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        note(path);
        let text = read_text(path, Self::MAX_BYTES)?;
        if text.trim().is_empty() {
            // As a layer, a file that lost its contents would silently give the defaults.
            let error = InputError::new("the file is empty").in_file(path.display());
            return Err(error.help("check that it was saved; `twinstep export` writes examples"));
        }
        let name = path.file_stem().unwrap_or_default();
        Ok(Self {
            label: path.display().to_string(),
            name: name.to_string_lossy().into_owned(),
            text,
            folder: path.parent().map(Path::to_owned).unwrap_or_default(),
        })
    }

    /// What `read` returns, and the files that it opened as sources.
    pub fn noting_files<T>(read: impl FnOnce() -> T) -> (T, BTreeSet<PathBuf>) {
        OPENED.set(Some(BTreeSet::new()));
        (read(), OPENED.take().unwrap_or_default())
    }

    /// Adds a data file that a source names to the set of opened files.
    pub fn note_file(path: &Path) {
        note(path);
    }

    /// An error at a line, counted from 1.
    pub fn error_at_line(&self, line: usize, message: impl Into<String>) -> InputError {
        let error = InputError::new(message).in_file(&self.label);
        match self.text.lines().nth(line.saturating_sub(1)) {
            Some(text) => error.at_line(line, text),
            None => error,
        }
    }

    /// An error at a byte of the text.
    pub fn error_at(&self, offset: usize, message: impl Into<String>) -> InputError {
        let before = self
            .text
            .bytes()
            .take(offset.min(self.text.len().saturating_sub(1)));
        self.error_at_line(1 + before.filter(|&byte| byte == b'\n').count(), message)
    }
}

impl Node {
    /// The table in a TOML file, once its `format` is known to be one that this release reads.
    pub fn from_file(source: &Arc<Source>) -> Result<Self, InputError> {
        let mut table = Self::parse(source)?;
        if let Some(format) = table.take("format")
            && format.read::<u32>()? != FORMAT
        {
            let error = format.error(format!("this release reads only format {FORMAT}"));
            return Err(
                error.help("use the release of twinstep that wrote the file, or a later one")
            );
        }
        Ok(table)
    }
}
