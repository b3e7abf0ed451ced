//! One command's part of a campaign: executing the runs that have no result, or merging folders.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use tracing::{debug, debug_span};
use twinstep_input::InputError;
use twinstep_runtime::Error;

use super::folder::Folder;
use super::journal::{Index, Reader, journals_in};
use super::record::{Record, Status};
use super::{Campaign, Shard, pool, remote};

/// Maximum number of warnings about unfinished runs, and of listed ranges of missing runs.
const MAX_LISTED: usize = 10;

/// Where the runs are executed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Workers {
    /// Processes on this machine.
    Local {
        /// The `twinstep` program.
        program: PathBuf,
        /// The number of worker processes.
        jobs: usize,
    },
    /// An external scheduler, which reads the runs from this file and writes their results to this
    /// process's standard input.
    #[doc(hidden)]
    Remote(PathBuf),
}

/// Where a campaign's results are stored, and which runs to execute.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The folder of the results.
    pub folder: PathBuf,
    /// The runs to execute. By default, all.
    pub shard: Shard,
    /// Whether to remove the folder's existing results instead of resuming from them.
    pub force: bool,
    /// Whether to repeat runs that did not finish.
    pub retry: bool,
    /// The number of runs that each job steps in one batch, up to 8. For arms with lumped gears the
    /// default is the processor's number of SIMD lanes. The results do not depend on it.
    pub lanes: Option<usize>,
    /// Abandons the runs in progress when set to true, as by a signal handler.
    pub interrupt: Arc<AtomicBool>,
}

impl Options {
    /// All runs, resuming from any results in `folder`.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            shard: Shard::ALL,
            force: false,
            retry: false,
            lanes: None,
            interrupt: Arc::default(),
        }
    }
}

/// Counts of a campaign's runs, and the files written.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct CampaignSummary {
    /// The shard's runs that have a result, including earlier results.
    pub runs: u64,
    /// How many of `runs` did not pass, for any reason.
    pub failed: u64,
    /// How many of `failed` had no fault.
    pub failed_healthy: u64,
    /// How many of `runs` have each status.
    pub statuses: BTreeMap<&'static str, u64>,
    /// The runs that this call executed.
    pub ran: u64,
    /// The runs in the whole campaign.
    pub total: u64,
    /// How many of `total` have no result in the folder.
    pub missing: u64,
    /// The first missing runs, as numbers and ranges.
    pub missing_runs: String,
    /// Whether every requested run has a result.
    pub complete: bool,
    /// The tables and the report, if they were written.
    #[serde(skip)]
    pub files: Vec<PathBuf>,
}

/// The number of runs without a result, and the first ranges of them as text.
fn missing_ranges(index: &Index, total: u64) -> (u64, String) {
    let (mut count, mut ranges) = (0, Vec::<[u64; 2]>::new());
    for run in (0..total).filter(|&run| index.status(run).is_none()) {
        count += 1;
        let has_room = ranges.len() <= MAX_LISTED;
        match ranges.last_mut() {
            Some(range) if range[1] + 1 == run => range[1] = run,
            _ => ranges.extend(has_room.then_some([run; 2])),
        }
    }
    let labels = ranges
        .iter()
        .enumerate()
        .map(|(position, range)| match range {
            _ if position == MAX_LISTED => "…".to_owned(),
            [first, last] if first == last => first.to_string(),
            [first, last] => format!("{first} to {last}"),
        });
    (count, labels.collect::<Vec<_>>().join(", "))
}

fn warn_unfinished(record: &Record, with_log: bool) {
    let outcome = record.outcome().unwrap_or_default();
    let log = outcome.log.lines().filter(|_| with_log);
    let log: String = log.map(|line| format!("\n  │ {line}")).collect();
    let (status, reason) = (record.status.name(), outcome.reason.unwrap_or_default());
    tracing::warn!("run {} {status}: {reason}{log}", record.run);
}

impl Campaign {
    fn summarise(
        &self,
        folder: Folder<'_>,
        shard: Shard,
        is_done: bool,
    ) -> Result<CampaignSummary, Error> {
        let (index, files) = folder.close(is_done)?;
        let (missing, missing_runs) = missing_ranges(&index, self.runs());
        let mut summary = CampaignSummary {
            statuses: Status::ALL.map(|status| (status.name(), 0)).into(),
            total: self.runs(),
            missing,
            missing_runs,
            complete: is_done,
            files,
            ..CampaignSummary::default()
        };
        for run in shard.runs(self.runs()) {
            let Some(status) = index.status(run) else {
                summary.complete = false;
                continue;
            };
            summary.runs += 1;
            *summary.statuses.entry(status.name()).or_default() += 1;
            if status != Status::Passed {
                summary.failed += 1;
                let is_healthy = self.design.grid.define(run)?.faults().is_empty();
                summary.failed_healthy += u64::from(is_healthy);
            }
        }
        Ok(summary)
    }

    /// Executes the runs that have no result yet, then writes the tables and the report. `progress`
    /// is called periodically with the shard's completed and total run counts.
    pub fn run(
        &self,
        options: &Options,
        workers: &Workers,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<CampaignSummary, Error> {
        let (shard, stop) = (options.shard, &*options.interrupt);
        let (name, runs) = (self.name(), self.runs());
        let _span = debug_span!("campaign", name, runs, shard = shard.name()).entered();
        if matches!(workers, Workers::Local { .. }) {
            self.check_programs()?;
        }
        let folder = Folder::open(self, &options.folder, Some(shard), options.force)?;
        let is_due = |&run: &u64| {
            let status = folder.index.status(run);
            status.is_none_or(|status| options.retry && !status.is_finished())
        };
        let pending = || shard.runs(self.runs()).filter(is_due);
        let [shard_runs, due] =
            [shard.runs(self.runs()).count(), pending().count()].map(|n| n as u64);
        let (mut ran, mut unfinished) = (0, 0);
        let mut on_result = |record: Option<Record>| {
            if let Some(record) = &record {
                self.check_files()?;
                debug!(run = record.run, status = record.status.name(), "run ended");
                ran += 1;
                if !record.status.is_finished() && unfinished < MAX_LISTED {
                    warn_unfinished(record, unfinished == 0);
                    unfinished += 1;
                }
            }
            folder.add(record.as_ref())?;
            progress((shard_runs - due + ran).min(shard_runs), shard_runs);
            Ok(())
        };
        on_result(None)?;
        match workers {
            Workers::Local { program, jobs } => {
                let jobs = (*jobs).min(due as usize).max(1);
                // Limit the batch size, so that no job is idle while another has several runs.
                let lanes = (self.design.lanes(options.lanes)).min(due as usize / jobs);
                let config = pool::PoolConfig {
                    program,
                    jobs,
                    lanes,
                };
                pool::run_all(&self.design, &config, pending(), stop, &mut on_result)
            }
            Workers::Remote(list) => {
                remote::dispatch(self, (list, pending()), stop, &mut on_result)
            }
        }?;
        let summary = self.summarise(folder, shard, ran >= due)?;
        Ok(CampaignSummary { ran, ..summary })
    }

    /// Imports the results in `others` that the folder lacks, and writes the tables and the report
    /// of all its results. It executes no runs.
    pub fn merge(&self, options: &Options, others: &[PathBuf]) -> Result<CampaignSummary, Error> {
        let _span = debug_span!("campaign", name = self.name(), merge = ?others).entered();
        let no_results = |folder: &Path| {
            let error = InputError::new(format!("{} holds no results", folder.display()));
            error.help("name the folder that was given to `twinstep campaign` as --out")
        };
        let (own, mut journals) = (options.folder.canonicalize().ok(), Vec::new());
        let is_other = |folder: &&PathBuf| own.is_none() || folder.canonicalize().ok() != own;
        if options.force && (others.is_empty() || !others.iter().all(|it| is_other(&it))) {
            let error = InputError::new("--force would remove the results that are to be merged");
            return Err(error
                .help("leave it out, or merge into another folder")
                .into());
        }
        for folder in others.iter().filter(is_other) {
            match journals_in(folder) {
                found if found.is_empty() => return Err(no_results(folder).into()),
                found => journals.extend(found),
            }
        }
        if journals.is_empty() && journals_in(&options.folder).is_empty() {
            return Err(no_results(&options.folder).into());
        }
        (journals.iter()).try_for_each(|journal| Reader::open(journal, self).map(drop))?;
        let folder = Folder::open(self, &options.folder, None, options.force)?;
        let should_continue = || !options.interrupt.load(Ordering::Relaxed);
        (journals.iter().take_while(|_| should_continue())).try_for_each(|it| folder.import(it))?;
        self.summarise(folder, Shard::ALL, should_continue())
    }
}
