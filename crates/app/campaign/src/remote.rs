//! The two commands through which the Python package runs a campaign on Dask.
//!
//! One stays beside the folder. It lists the runs that are due in a file, prints a line of JSON
//! about the campaign, and reads records until its input ends. The other does a batch of runs
//! anywhere, and prints their records.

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

/// Writes the runs that are `due` to the file at `list`, and hands their results to `take`.
pub(super) fn hand_out(
    campaign: &Campaign,
    (list, mut due): (&Path, impl Iterator<Item = u64>),
    stop: &AtomicBool,
    take: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    let files = campaign.files.iter().map(|file| file.0.to_string_lossy());
    let about = json!({
        "files": files.collect::<Vec<_>>(),
        "fingerprint": json!(campaign.fingerprint).to_string(),
    });
    let written = File::create_new(list).and_then(|file| {
        let mut file = BufWriter::new(file);
        due.try_for_each(|run| writeln!(file, "{run}"))?;
        file.flush()?;
        writeln!(io::stdout(), "{about}")
    });
    written.map_err(|error| Error::writing(list, &error))?;
    let (sender, results) = crossbeam_channel::bounded(1);
    std::thread::spawn(move || {
        // A record that is cut short means that the other end was killed.
        while Record::read(&mut io::stdin()).is_ok_and(|record| sender.send(Ok(record)).is_ok()) {}
    });
    pool::collect(&results, stop, take)
}

impl Campaign {
    /// Does `runs` in a worker of `program` and prints their records, if this campaign has that
    /// `fingerprint`. It gives up when its standard input closes.
    #[doc(hidden)]
    pub fn run_batch(&self, program: &Path, fingerprint: &str, runs: &[u64]) -> Result<(), Error> {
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
                .map_err(|error| Error::Aborted(format!("cannot hand on a result: {error}")))
        };
        let runs = runs.iter().copied();
        let crew = pool::Crew {
            program,
            jobs: 1,
            lanes: self.design.lanes(None),
        };
        pool::run_all(&self.design, &crew, runs, &stop, &mut print)
    }
}
