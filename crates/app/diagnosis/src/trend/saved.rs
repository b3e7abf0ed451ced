//! The indicators from one comparison, either new or loaded from a saved result.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use twinstep_health::Indicators;
use twinstep_input::{InputError, read_text};

use super::Date;
use crate::LogComparison;
use crate::compare::VERSION;

/// The maximum size of a saved result, in bytes.
const MAX_BYTES: u64 = 1 << 20;
/// The maximum number of joints in a saved result.
const MAX_JOINTS: usize = 64;

/// An arm's indicators at one time.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct HealthRecord {
    /// The file that it was read from.
    #[serde(skip)]
    pub path: PathBuf,
    /// The arm's operating hours, if they are known.
    pub hours: Option<f64>,
    /// The date, if it is known.
    pub date: Option<Date>,
    /// The robot that a saved result was compared with, as it was named then.
    pub(super) robot: Option<PathBuf>,
    pub(super) joints: Vec<Indicators>,
}

impl HealthRecord {
    /// The name of a result in the folder that `compare` writes.
    pub const FILE: &str = "compare.json";

    /// The record of the log at `path`.
    pub fn new(path: &Path, comparison: LogComparison) -> Self {
        Self {
            path: path.to_owned(),
            hours: comparison.hours,
            date: comparison.date,
            robot: None,
            joints: comparison.verdict.joints,
        }
    }

    /// The saved result that `path` names: a `.json` file, or a folder with one. `None` if it is
    /// neither, and so may be a log.
    pub fn read(path: &Path) -> Result<Option<Self>, InputError> {
        let within = path.join(Self::FILE);
        let path = match path.extension() {
            _ if within.is_file() => &within,
            Some(extension) if extension.eq_ignore_ascii_case("json") => path,
            _ => return Ok(None),
        };
        let text = read_text(path, MAX_BYTES)?;
        let refuse = |message: String| {
            let error = InputError::new(message).in_file(path.display());
            error.help("give the compare.json that `twinstep compare` writes")
        };
        let value: serde_json::Value = serde_json::from_str(&text)
            .map_err(|error| refuse(format!("the file is not JSON: {error}")))?;
        match value["twinstep_compare"].as_u64() {
            None | Some(0) => return Err(refuse("the file is not a comparison result".into())),
            Some(version) if version > u64::from(VERSION) => {
                let message = format!(
                    "the result has version {version}, and this twinstep reads version {VERSION}"
                );
                return Err(refuse(message).help("use a newer twinstep, or compare the log again"));
            }
            Some(_) => {}
        }
        let record: Self = serde_path_to_error::deserialize(value)
            .map_err(|error| refuse(format!("`{}`: {}", error.path(), error.inner())))?;
        if !(1..=MAX_JOINTS).contains(&record.joints.len()) {
            return Err(refuse(format!(
                "a result has from 1 to {MAX_JOINTS} joints"
            )));
        }
        Ok(Some(Self {
            path: path.to_owned(),
            ..record
        }))
    }
}
