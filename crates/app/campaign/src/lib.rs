//! Campaigns: many runs of one scenario, with faults, parameters and seeds varied.
//!
//! A run's scenario follows from the campaign and the run's number alone. Worker processes do the
//! runs, their results go into journals in any order, and the tables and the report are written
//! from those in the order of the runs. So they do not depend on who did which run, or when.
//!
//! ```
//! let campaign = twinstep::campaign::Campaign::load("first", &[])?;
//! assert!(campaign.scenario(0)?.faults().is_empty());
//! assert_eq!(campaign.scenario(1)?.faults().len(), 1);
//! # Ok::<(), twinstep::Error>(())
//! ```

mod axis;
mod file;
mod findings;
mod folder;
mod grid;
mod journal;
mod labels;
mod layers;
mod measures;
mod meter;
mod panels;
mod pool;
mod record;
mod remote;
mod report;
mod shard;
mod sitting;
mod spectrum;
mod tables;
mod vet;
mod worker;

use std::path::Path;

use twinstep_input::InputError;

pub use shard::Shard;
pub use sitting::{Options, Tally, Workers};

use twinstep_runtime::{Error, Scenario};

/// A campaign whose values have all been tried.
pub struct Campaign {
    design: file::Design,
    fingerprint: vet::Fingerprint,
    /// Every file that a run needs, as it was when it was read.
    files: Vec<vet::Stamped>,
}

/// What a folder of results says of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recorded {
    /// Such as `passed` or `crashed`.
    pub status: &'static str,
    /// Its trace hash, unless its process was lost.
    pub trace_hash: Option<String>,
}

impl Campaign {
    /// Reads a built-in campaign or a file, applies each `KEY=VALUE` of `overrides` to it, and
    /// tries each of its values on the scenario.
    pub fn load(name_or_path: &str, overrides: &[String]) -> Result<Self, InputError> {
        vet::load(name_or_path, overrides)
    }

    /// The built-in's name, or the file's without its extension.
    pub fn name(&self) -> &str {
        &self.design.name
    }

    /// The number of runs.
    pub fn runs(&self) -> u64 {
        self.design.grid.runs()
    }

    /// The scenario of one run. They count from 0.
    pub fn scenario(&self, run: u64) -> Result<Scenario, InputError> {
        self.design.scenario(run)
    }

    /// What the results in `folder` say of one run, if it is among them.
    pub fn recorded(&self, folder: &Path, run: u64) -> Result<Option<Recorded>, Error> {
        Ok(folder::look_up(self, folder, run)?.map(|record| Recorded {
            status: record.status.word(),
            trace_hash: record.outcome().ok().and_then(|it| it.trace_hash),
        }))
    }
}
