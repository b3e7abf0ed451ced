//! One command's share of a campaign: doing the runs that lack a result, or merging folders.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_runtime::Error;

use super::folder::Folder;
use super::journal::{Index, Reader, journals_in};
use super::record::{Record, Status};
use super::{Campaign, Shard, pool, remote};

/// How many runs that do not reach their end get a warning, and how many gaps are named.
const MOST_NAMED: usize = 10;

/// Who does the runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Workers {
    /// Processes on this machine.
    Local {
        /// The `twinstep` program.
        program: PathBuf,
        /// How many at once.
        jobs: usize,
    },
    /// Whoever reads the runs from this file, and writes their results to standard input.
    #[doc(hidden)]
    Remote(PathBuf),
}

/// Where a campaign's results go, and which runs are to be done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The folder of the results.
    pub folder: PathBuf,
    /// The runs to do. By default, all.
    pub shard: Shard,
    /// Whether to remove the results that the folder holds, rather than carry on from them.
    pub force: bool,
    /// Whether runs that did not reach their end are done again.
    pub retry: bool,
    /// How many runs each job steps side by side, up to 8. By default, as many lumped arms as the
    /// processor has vector lanes. The results do not depend on it.
    pub lanes: Option<usize>,
    /// Gives up the runs under way when set to true, as by a signal handler.
    pub interrupt: Arc<AtomicBool>,
}

impl Options {
    /// All runs, carrying on from any results in `folder`.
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

/// How far a campaign has got.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// The runs of the shard that have a result, from now or from before.
    pub runs: u64,
    /// Those of them that did not pass, for whatever reason.
    pub failed: u64,
    /// Those of the failed that had no fault.
    pub failed_healthy: u64,
    /// How many of `runs` have each status.
    pub statuses: BTreeMap<&'static str, u64>,
    /// The runs done just now.
    pub ran: u64,
    /// The runs in the whole campaign.
    pub total: u64,
    /// Those of them that have no result in the folder.
    pub missing: u64,
    /// The first of those, as numbers and ranges.
    pub missing_runs: String,
    /// Whether every run that was to be done or merged has a result.
    pub complete: bool,
    /// The tables and the report, if they were written.
    #[serde(skip)]
    pub files: Vec<PathBuf>,
}

/// The number of runs without a result, and the first of them in words.
fn gaps(index: &Index, total: u64) -> (u64, String) {
    let (mut count, mut ranges) = (0, Vec::<[u64; 2]>::new());
    for run in (0..total).filter(|&run| index.status(run).is_none()) {
        count += 1;
        let has_room = ranges.len() <= MOST_NAMED;
        match ranges.last_mut() {
            Some(range) if range[1] + 1 == run => range[1] = run,
            _ => ranges.extend(has_room.then_some([run; 2])),
        }
    }
    let words = ranges.iter().enumerate().map(|(place, range)| match range {
        _ if place == MOST_NAMED => "…".to_owned(),
        [first, last] if first == last => first.to_string(),
        [first, last] => format!("{first} to {last}"),
    });
    (count, words.collect::<Vec<_>>().join(", "))
}

fn warn_of(record: &Record, with_log: bool) {
    let outcome = record.outcome().unwrap_or_default();
    let log = outcome.log.lines().filter(|_| with_log);
    let log: String = log.map(|line| format!("\n  │ {line}")).collect();
    let (status, reason) = (record.status.word(), outcome.reason.unwrap_or_default());
    tracing::warn!("run {} {status}: {reason}{log}", record.run);
}

impl Campaign {
    fn tally(&self, folder: Folder<'_>, shard: Shard, is_done: bool) -> Result<Tally, Error> {
        let (index, files) = folder.close(is_done)?;
        let (missing, missing_runs) = gaps(&index, self.runs());
        let mut tally = Tally {
            statuses: Status::ALL.map(|status| (status.word(), 0)).into(),
            total: self.runs(),
            missing,
            missing_runs,
            complete: is_done,
            files,
            ..Tally::default()
        };
        for run in shard.runs(self.runs()) {
            let Some(status) = index.status(run) else {
                tally.complete = false;
                continue;
            };
            tally.runs += 1;
            *tally.statuses.entry(status.word()).or_default() += 1;
            if status != Status::Passed {
                tally.failed += 1;
                let is_healthy = self.design.grid.define(run)?.faults().is_empty();
                tally.failed_healthy += u64::from(is_healthy);
            }
        }
        Ok(tally)
    }

    /// Does the runs that have no result yet, then writes the tables and the report. `progress`
    /// is told now and then how many runs of the shard are done, and how many it has.
    pub fn run(
        &self,
        options: &Options,
        workers: &Workers,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<Tally, Error> {
        let (shard, stop) = (options.shard, &*options.interrupt);
        if matches!(workers, Workers::Local { .. }) {
            self.check_programs()?;
        }
        let folder = Folder::open(self, &options.folder, Some(shard), options.force)?;
        let is_due = |&run: &u64| {
            let status = folder.index.status(run);
            status.is_none_or(|status| options.retry && !status.reached_end())
        };
        let pending = || shard.runs(self.runs()).filter(is_due);
        let [share, due] = [shard.runs(self.runs()).count(), pending().count()].map(|n| n as u64);
        let (mut ran, mut unfinished) = (0, 0);
        let mut take = |record: Option<Record>| {
            if let Some(record) = &record {
                self.check_files()?;
                ran += 1;
                if !record.status.reached_end() && unfinished < MOST_NAMED {
                    warn_of(record, unfinished == 0);
                    unfinished += 1;
                }
            }
            folder.add(record.as_ref())?;
            progress((share - due + ran).min(share), share);
            Ok(())
        };
        take(None)?;
        match workers {
            Workers::Local { program, jobs } => {
                let jobs = (*jobs).min(due as usize).max(1);
                // No job is to stand idle while another has runs in its lanes.
                let lanes = (self.design.lanes(options.lanes)).min(due as usize / jobs);
                let crew = pool::Crew {
                    program,
                    jobs,
                    lanes,
                };
                pool::run_all(&self.design, &crew, pending(), stop, &mut take)
            }
            Workers::Remote(list) => remote::hand_out(self, (list, pending()), stop, &mut take),
        }?;
        let tally = self.tally(folder, shard, ran >= due)?;
        Ok(Tally { ran, ..tally })
    }

    /// Takes in the results in `others` that the folder lacks, and writes the tables and the
    /// report of all that it then holds. It runs nothing.
    pub fn merge(&self, options: &Options, others: &[PathBuf]) -> Result<Tally, Error> {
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
        let goes_on = || !options.interrupt.load(Ordering::Relaxed);
        (journals.iter().take_while(|_| goes_on())).try_for_each(|it| folder.absorb(it))?;
        self.tally(folder, Shard::ALL, goes_on())
    }
}
