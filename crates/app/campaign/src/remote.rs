//! The two commands through which the Python package runs a campaign on Dask.
//!
//! The coordinator runs where the results folder is. It lists the pending runs in a file, prints a
//! line of JSON that describes the campaign, and reads records until its input ends. The batch
//! command executes some runs on any machine, and prints their records.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;
use twinstep_input::InputError;
use twinstep_runtime::Error;

use super::record::Record;
use super::{Campaign, pool};

/// Writes the `due` runs to the file at `list`, and passes their results to `on_result`.
pub(super) fn dispatch(
    campaign: &Campaign,
    (list, mut due): (&Path, impl Iterator<Item = u64>),
    stop: &AtomicBool,
    on_result: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    let files = campaign.files.iter().map(|file| file.0.to_string_lossy());
    let description = json!({
        "files": files.collect::<Vec<_>>(),
        "fingerprint": json!(campaign.fingerprint).to_string(),
    });
    let written = File::create_new(list).and_then(|file| {
        let mut file = BufWriter::new(file);
        due.try_for_each(|run| writeln!(file, "{run}"))?;
        file.flush()?;
        writeln!(io::stdout(), "{description}")
    });
    written.map_err(|error| Error::writing(list, &error))?;
    let (sender, results) = crossbeam_channel::bounded(1);
    std::thread::spawn(move || {
        // A truncated record means that the sender was killed.
        while Record::read(&mut io::stdin()).is_ok_and(|record| sender.send(Ok(record)).is_ok()) {}
    });
    pool::collect(&results, stop, on_result)
}

impl Campaign {
    /// Executes `runs` in a worker of `program` and prints their records, if this campaign matches
    /// `fingerprint`. Stops when standard input closes.
    #[doc(hidden)]
    pub fn run_batch(&self, program: &Path, fingerprint: &str, runs: &[u64]) -> Result<(), Error> {
        let _span = tracing::debug_span!("campaign", name = self.name(), batch = ?runs).entered();
        let theirs = serde_json::from_str(fingerprint).unwrap_or_default();
        if let Some(what) = self.difference(&theirs) {
            let error = InputError::new(format!("on this machine, {what} differs"));
            return Err(error
                .help("use the same twinstep and the same files everywhere")
                .into());
        }
        let stop = Arc::new(AtomicBool::new(false));
        let flag = stop.clone();
        std::thread::spawn(move || {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            flag.store(true, Ordering::Relaxed);
        });
        let mut print = |record: Option<Record>| {
            self.check_files()?;
            let printed = record.map(|record| record.write(&mut io::stdout()));
            (printed.transpose().and_then(|_| io::stdout().flush()))
                .map_err(|error| Error::Aborted(format!("cannot send a result: {error}")))
        };
        let runs = runs.iter().copied();
        let config = pool::PoolConfig {
            program,
            jobs: 1,
            lanes: self.design.lanes(None),
        };
        pool::run_all(&self.design, &config, runs, &stop, &mut print)
    }
}
