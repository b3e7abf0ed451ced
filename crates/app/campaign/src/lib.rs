//! Campaigns: many runs of one scenario, with faults, parameters and seeds varied.
//!
//! A run's scenario depends only on the campaign and the run's number. Worker processes execute the
//! runs, and their results are appended to journals in any order. The tables and the report are
//! written from the journals in run order, so they do not depend on scheduling.
//!
//! ```
//! let campaign = twinstep_campaign::Campaign::load("first", &[])?;
//! assert!(campaign.scenario(0)?.faults().is_empty());
//! assert_eq!(campaign.scenario(1)?.faults().len(), 1);
//! # Ok::<(), twinstep_runtime::Error>(())
//! ```

mod aggregate;
mod axis;
mod compat;
mod file;
mod folder;
mod grid;
mod journal;
mod labels;
mod level;
mod measures;
mod meter;
mod overrides;
mod pool;
mod record;
mod remote;
mod report;
mod samples;
mod session;
mod shard;
mod size;
mod spectrum;
mod spectrum_plots;
mod statistic_plots;
mod tables;
mod validate;
mod worker;

use std::path::Path;

use twinstep_input::InputError;

#[allow(deprecated)]
pub use compat::{Recorded, Tally};
pub use session::{CampaignSummary, Options, Workers};
pub use shard::Shard;

use twinstep_runtime::{Error, Scenario};

/// A validated campaign.
pub struct Campaign {
    design: file::Design,
    result_bytes: u64,
    fingerprint: validate::Fingerprint,
    /// Every file that a run needs, with its size and modification time when it was read.
    files: Vec<validate::FileStamp>,
}

/// The stored result of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RecordedRun {
    /// Such as `passed` or `crashed`.
    pub status: &'static str,
    /// The trace hash, or `None` if the run produced none.
    pub trace_hash: Option<String>,
}

impl Campaign {
    /// Reads a built-in campaign or a file, applies each `KEY=VALUE` of `overrides`, and validates
    /// each value against the scenario.
    pub fn load(name_or_path: &str, overrides: &[String]) -> Result<Self, InputError> {
        validate::load(name_or_path, overrides)
    }

    /// The built-in's name, or the file's without its extension.
    pub fn name(&self) -> &str {
        &self.design.name
    }

    /// The number of runs.
    pub fn runs(&self) -> u64 {
        self.design.grid.runs()
    }

    /// The approximate disk space of all results, if every run is as large as the largest.
    pub fn estimated_bytes(&self) -> u64 {
        self.result_bytes
    }

    /// The scenario of one run. Runs are numbered from 0.
    pub fn scenario(&self, run: u64) -> Result<Scenario, InputError> {
        self.design.scenario(run)
    }

    /// The result of one run in `folder`, if there is one.
    pub fn recorded(&self, folder: &Path, run: u64) -> Result<Option<RecordedRun>, Error> {
        Ok(
            folder::find_record(self, folder, run)?.map(|record| RecordedRun {
                status: record.status.name(),
                trace_hash: record.outcome().ok().and_then(|it| it.trace_hash),
            }),
        )
    }
}
