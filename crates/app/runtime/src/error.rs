//! The error type of the runtime and the tools.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::Path;

use twinstep_bridge::BridgeError;
use twinstep_input::InputError;
use twinstep_recording::RecordError;

/// Why a command failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A file or an argument is wrong, and nothing has been done.
    Input(InputError),
    /// The command started, and could not finish.
    Aborted(String),
}

impl Error {
    /// A failure to write the file at `path`.
    pub fn writing(path: &Path, error: &io::Error) -> Self {
        let problem = format!("cannot write {}: {error}", path.display());
        let help = match error.kind() {
            ErrorKind::StorageFull | ErrorKind::FileTooLarge | ErrorKind::QuotaExceeded => {
                return Self::Aborted(problem);
            }
            ErrorKind::AlreadyExists => "choose another name, or add --force to replace it",
            _ => "choose a place that you can write to",
        };
        InputError::new(problem).help(help).into()
    }

    /// The exit code of the command line for this error.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Aborted(_) => 3,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(error) => error.fmt(f),
            Self::Aborted(reason) => f.write_str(reason),
        }
    }
}

impl std::error::Error for Error {}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<BridgeError> for Error {
    fn from(error: BridgeError) -> Self {
        if error.is_bad_input() {
            Self::Input(InputError::new(error.to_string()))
        } else {
            Self::Aborted(error.to_string())
        }
    }
}

impl From<RecordError> for Error {
    fn from(error: RecordError) -> Self {
        Self::Aborted(error.to_string())
    }
}
