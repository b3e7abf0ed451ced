//! A worker process: both ends of the socket on which it receives run numbers and sends results.
//!
//! A worker steps its runs as one batch, and accepts new runs between steps. It is a POSIX session
//! leader. Its controllers and their descendants belong to that session, so they can be found and
//! killed when a run ends or the worker dies.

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
use tracing::debug;
use tracing::subscriber::NoSubscriber;
use twinstep_lanes::MAX_LANES;
use twinstep_runtime::{Error, Launch};

use super::Campaign;
use super::file::Design;
use super::meter::Batch;
use super::record::{Outcome, Record, Status};

/// A worker's message tags: the campaign is loaded, a heartbeat while stepping, or a record
/// follows.
const READY: u8 = b'r';
const HEARTBEAT: u8 = b's';
const RESULT: u8 = b'=';
/// How often a waiting thread checks for an interruption.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Timeout for a worker to start, or to finish sending a record.
const IO_TIMEOUT: Duration = Duration::from_secs(300);
/// Only this much of the end of a run's output is kept.
const MAX_LOG_BYTES: u64 = 2000;

/// Kills every process in the session of `leader`, except the leader.
fn kill_session_members(leader: Pid) {
    let in_session = |entry: DirEntry| {
        let process = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        // The fields after the name are the state, parent, process group and session.
        let stat = String::from_utf8_lossy(&stat);
        let session = stat.rsplit_once(')')?.1.split_whitespace().nth(3)?;
        (session.parse() == Ok(leader.as_raw_pid()) && process != leader).then_some(process)
    };
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    for process in processes.filter_map(in_session) {
        // This fails only if the process has already exited.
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
        let (sender, runs) = crossbeam_channel::bounded(MAX_LANES);
        std::thread::spawn(move || {
            let mut number = [0; 8];
            while io::stdin().read_exact(&mut number).is_ok()
                && sender.send(u64::from_le_bytes(number)).is_ok()
            {}
            // The parent process has exited, perhaps in the middle of a run.
            kill_session_members(getpid());
            std::process::exit(0);
        });

        let design = super::file::read(name_or_path, overrides)?;
        let mut controllers = design.reference.launches();
        let starts_programs =
            controllers.any(|(_, launch)| matches!(launch, Launch::Command { .. }));
        let heartbeat_interval = design.timeout.min(Duration::from_secs(4)) / 4;
        socket.write_all(&[READY]).map_err(failed)?;
        // The log is for the output of controllers and panics. The twin's messages are in the
        // result.
        let _quiet = tracing::subscriber::set_default(NoSubscriber::default());
        let (mut batch, mut last_heartbeat) = (Batch::default(), Instant::now());
        loop {
            let next_run = match batch.is_empty() {
                true => runs.recv().ok(),
                false => runs.try_recv().ok(),
            };
            let record = match next_run {
                Some(run) => batch.start(&design, run),
                None if batch.is_empty() => return Ok(()),
                None => batch.advance(),
            };
            if let Some(record) = record {
                if starts_programs {
                    kill_session_members(getpid());
                }
                socket.write_all(&[RESULT]).map_err(failed)?;
                record.write(&mut socket).map_err(failed)?;
            } else if last_heartbeat.elapsed() > heartbeat_interval {
                last_heartbeat = Instant::now();
                // If the socket is closed, the other thread is about to exit this process.
                let _ = socket.write_all(&[HEARTBEAT]);
            }
        }
    }
}

/// The parent's handle to a worker. Dropping it kills the worker and its descendants.
pub(super) struct Worker {
    process: Child,
    socket: UnixStream,
    /// The standard error of the worker and its controllers, since the current run started.
    log: File,
    is_alive: bool,
}

impl Worker {
    pub fn start(design: &Design, program: &Path, stop: &AtomicBool) -> io::Result<Self> {
        let ((socket, child_socket), log) = (UnixStream::pair()?, tempfile::tempfile()?);
        fcntl_setfl(&log, OFlags::APPEND)?;
        let settings = design.overrides.iter();
        let process = Command::new(program)
            .args(["campaign", "--worker"])
            .args(settings.map(|setting| format!("--set={setting}")))
            .args(["--", &design.name_or_path])
            .stdin(OwnedFd::from(child_socket))
            .stdout(Stdio::null())
            .stderr(log.try_clone()?)
            .spawn()?;
        let mut worker = Self {
            process,
            socket,
            log,
            is_alive: true,
        };
        match worker.read_byte(IO_TIMEOUT, stop) {
            Ok(READY) => Ok(worker),
            _ => Err(io::Error::other(format!(
                "{}\n{}",
                worker.terminate(),
                worker.log()
            ))),
        }
    }

    /// Reads the next byte. The timeout counts polls instead of elapsed time, so that suspending a
    /// campaign does not make its runs time out.
    fn read_byte(&mut self, timeout: Duration, stop: &AtomicBool) -> io::Result<u8> {
        self.socket.set_read_timeout(Some(POLL_INTERVAL))?;
        let mut byte = [0];
        for _ in 0..timeout.as_millis().div_ceil(POLL_INTERVAL.as_millis()) {
            match self.socket.read_exact(&mut byte) {
                _ if stop.load(Ordering::Relaxed) => return Err(ErrorKind::Interrupted.into()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                read => return read.map(|()| byte[0]),
            }
        }
        Err(ErrorKind::WouldBlock.into())
    }

    /// Adds a run to the worker's batch.
    pub fn submit(&mut self, run: u64) -> io::Result<()> {
        self.socket.write_all(&run.to_le_bytes())
    }

    /// The record of the next run to end. Fails if the worker takes no step for `timeout`.
    pub fn receive(&mut self, timeout: Duration, stop: &AtomicBool) -> io::Result<Record> {
        while self.read_byte(timeout, stop)? != RESULT {}
        self.socket.set_read_timeout(Some(IO_TIMEOUT))?;
        Record::read(&mut self.socket)
    }

    /// Executes one run on an idle worker. A crash, or no step for `timeout`, becomes the result.
    pub fn run(&mut self, run: u64, timeout: Duration, stop: &AtomicBool) -> io::Result<Record> {
        self.log.set_len(0)?;
        let answer = self.submit(run).and_then(|()| self.receive(timeout, stop));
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
                self.terminate_after(&error);
                let reason = format!("the run took no step for {} s", timeout.as_secs_f64());
                (Status::Hung, Outcome::with_reason(reason))
            }
            Err(error) => (
                Status::Crashed,
                Outcome::with_reason(self.terminate_after(&error)),
            ),
        };
        outcome.log = self.log();
        Ok(Record::new(run, status, &outcome, samples))
    }

    pub fn is_alive(&self) -> bool {
        self.is_alive
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// Terminates the worker after `error` on its socket, logs why, and describes its exit status.
    pub fn terminate_after(&mut self, error: &io::Error) -> String {
        let (pid, exit) = (self.pid(), self.terminate());
        match error.kind() {
            ErrorKind::Interrupted => debug!(pid, "worker interrupted"),
            ErrorKind::WouldBlock => debug!(pid, "worker timed out and was killed"),
            _ => debug!(pid, %error, exit, "worker died"),
        }
        exit
    }

    /// Kills the worker if it is still running, and describes its exit status.
    fn terminate(&mut self) -> String {
        if std::mem::take(&mut self.is_alive) {
            // The process ID cannot be reused until the child has been waited for.
            let _ = self.process.kill();
            kill_session_members(Pid::from_child(&self.process));
        }
        let status = self.process.wait();
        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        format!("the twin's process ended with {status}")
    }

    fn log(&self) -> String {
        let length = self.log.metadata().map_or(0, |metadata| metadata.len());
        let mut bytes = vec![0; length.min(MAX_LOG_BYTES) as usize];
        let read = self
            .log
            .read_at(&mut bytes, length.saturating_sub(MAX_LOG_BYTES));
        let text = String::from_utf8_lossy(&bytes[..read.unwrap_or(0)]);
        text.trim()
            .replace(|c: char| c.is_control() && c != '\n', " ")
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.terminate();
    }
}
