//! A worker process: both ends of the socket over which it is given runs and gives back results.
//!
//! It steps the runs that it has been given side by side, and takes up new ones between two steps.
//! A worker leads a session of its own. Its controllers and whatever they start belong to that
//! session, and so can be found and ended when the worker is done with them, or is gone.

use std::fs::{DirEntry, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::process::{Pid, Signal, getpid, kill_process, setsid};
use tracing::subscriber::NoSubscriber;
use twinstep_lanes::MAX_LANES;
use twinstep_runtime::{Error, Launch};

use super::Campaign;
use super::file::Design;
use super::meter::Batch;
use super::record::{Outcome, Record, Status};

/// What a worker sends: that it has read the campaign, that it has taken steps, or a record.
const READY: u8 = b'r';
const STEPPING: u8 = b's';
const RESULT: u8 = b'=';
/// How often those who wait look whether they have been interrupted.
pub(super) const GLANCE: Duration = Duration::from_millis(100);
/// How long a worker may take to start, or to send a record that it has begun.
const PATIENCE: Duration = Duration::from_secs(300);
/// How much is kept of what a run printed.
const LOG_BYTES: u64 = 2000;

/// Kills every process in the session of `leader`, but the leader.
fn end_followers(leader: Pid) {
    let in_session = |entry: DirEntry| {
        let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        // After its name come its state, its parent, its group and its session.
        let stat = String::from_utf8_lossy(&stat);
        let session = stat.rsplit_once(')')?.1.split_whitespace().nth(3)?;
        (session.parse() == Ok(leader.as_raw_pid()) && process != leader).then_some(process)
    };
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    for process in processes.filter_map(in_session) {
        // This fails only if the process has gone meanwhile.
        let _ = kill_process(process, Signal::KILL);
    }
}

impl Campaign {
    /// Serves as a worker, on the socket that is standard input, until that closes.
    #[doc(hidden)]
    pub fn work(name_or_path: &str, overrides: &[String]) -> Result<(), Error> {
        let failed = |error: io::Error| Error::Aborted(format!("a worker failed: {error}"));
        setsid().map_err(|error| failed(error.into()))?;
        let socket = io::stdin().as_fd().try_clone_to_owned().map_err(failed)?;
        let mut socket = UnixStream::from(socket);
        let (orders, runs) = crossbeam_channel::bounded(MAX_LANES);
        std::thread::spawn(move || {
            let mut number = [0; 8];
            while io::stdin().read_exact(&mut number).is_ok()
                && orders.send(u64::from_le_bytes(number)).is_ok()
            {}
            // The campaign's process is gone, perhaps in the middle of a run.
            end_followers(getpid());
            std::process::exit(0);
        });

        let design = super::file::read(name_or_path, overrides)?;
        let mut controllers = design.reference.launches();
        let starts_programs =
            controllers.any(|(_, launch)| matches!(launch, Launch::Command { .. }));
        let pulse = design.timeout.min(Duration::from_secs(4)) / 4;
        socket.write_all(&[READY]).map_err(failed)?;
        // The log is for what controllers and panics print. The twin's own words are in the result.
        let _quiet = tracing::subscriber::set_default(NoSubscriber::default());
        let (mut batch, mut told) = (Batch::default(), Instant::now());
        loop {
            let order = match batch.is_empty() {
                true => runs.recv().ok(),
                false => runs.try_recv().ok(),
            };
            let record = match order {
                Some(run) => batch.begin(&design, run),
                None if batch.is_empty() => return Ok(()),
                None => batch.advance(),
            };
            if let Some(record) = record {
                if starts_programs {
                    end_followers(getpid());
                }
                socket.write_all(&[RESULT]).map_err(failed)?;
                record.write(&mut socket).map_err(failed)?;
            } else if told.elapsed() > pulse {
                told = Instant::now();
                // If nobody listens, the other thread is about to end this process.
                let _ = socket.write_all(&[STEPPING]);
            }
        }
    }
}

/// A worker, as the campaign's process sees it. Dropping this ends it and all that it started.
pub(super) struct Worker {
    process: Child,
    socket: UnixStream,
    /// Its standard error, and that of its controllers, since the present run began.
    log: File,
    is_alive: bool,
}

impl Worker {
    pub fn start(design: &Design, program: &Path, stop: &AtomicBool) -> io::Result<Self> {
        let ((socket, theirs), log) = (UnixStream::pair()?, tempfile::tempfile()?);
        fcntl_setfl(&log, OFlags::APPEND)?;
        let settings = design.overrides.iter();
        let process = Command::new(program)
            .args(["campaign", "--worker"])
            .args(settings.map(|setting| format!("--set={setting}")))
            .args(["--", &design.named])
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .stderr(log.try_clone()?)
            .spawn()?;
        let mut worker = Self {
            process,
            socket,
            log,
            is_alive: true,
        };
        match worker.listen(PATIENCE, stop) {
            Ok(READY) => Ok(worker),
            _ => Err(io::Error::other(format!(
                "{}\n{}",
                worker.end(),
                worker.log()
            ))),
        }
    }

    /// The next byte. Glances are counted rather than time, so that a campaign that is suspended
    /// does not blame its runs.
    fn listen(&mut self, patience: Duration, stop: &AtomicBool) -> io::Result<u8> {
        self.socket.set_read_timeout(Some(GLANCE))?;
        let mut byte = [0];
        for _ in 0..patience.as_millis().div_ceil(GLANCE.as_millis()) {
            match self.socket.read_exact(&mut byte) {
                _ if stop.load(Ordering::Relaxed) => return Err(ErrorKind::Interrupted.into()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                read => return read.map(|()| byte[0]),
            }
        }
        Err(ErrorKind::WouldBlock.into())
    }

    /// Adds a run to those that it has under way.
    pub fn order(&mut self, run: u64) -> io::Result<()> {
        self.socket.write_all(&run.to_le_bytes())
    }

    /// The record of the next of those to end. It is an error to go without a step for `timeout`.
    pub fn receive(&mut self, timeout: Duration, stop: &AtomicBool) -> io::Result<Record> {
        while self.listen(timeout, stop)? != RESULT {}
        self.socket.set_read_timeout(Some(PATIENCE))?;
        Record::read(&mut self.socket)
    }

    /// Has an idle worker do a run. If it dies, or takes no step for `timeout`, that is the result.
    pub fn run(&mut self, run: u64, timeout: Duration, stop: &AtomicBool) -> io::Result<Record> {
        self.log.set_len(0)?;
        let answer = self.order(run).and_then(|()| self.receive(timeout, stop));
        let mut samples = Vec::new();
        let (status, mut outcome) = match answer {
            Ok(record) if record.status == Status::Passed => return Ok(record),
            Ok(record) => {
                let outcome = record.outcome()?;
                if outcome.reason.is_none() {
                    return Ok(record);
                }
                samples = record.samples;
                (record.status, outcome)
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                self.end();
                let reason = format!("the run took no step for {} s", timeout.as_secs_f64());
                (Status::Hung, Outcome::because(reason))
            }
            Err(_) => (Status::Crashed, Outcome::because(self.end())),
        };
        outcome.log = self.log();
        Ok(Record::new(run, status, &outcome, samples))
    }

    pub fn is_alive(&self) -> bool {
        self.is_alive
    }

    /// Kills the worker if it still runs, and says how it ended.
    fn end(&mut self) -> String {
        if std::mem::take(&mut self.is_alive) {
            // Until it is waited for, no other process can have its number.
            let _ = self.process.kill();
            end_followers(Pid::from_child(&self.process));
        }
        let status = self.process.wait();
        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        format!("the twin's process ended with {status}")
    }

    fn log(&self) -> String {
        let length = self.log.metadata().map_or(0, |about| about.len());
        let mut bytes = vec![0; length.min(LOG_BYTES) as usize];
        let read = self
            .log
            .read_at(&mut bytes, length.saturating_sub(LOG_BYTES));
        let text = String::from_utf8_lossy(&bytes[..read.unwrap_or(0)]);
        text.trim()
            .replace(|c: char| c.is_control() && c != '\n', " ")
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.end();
    }
}
