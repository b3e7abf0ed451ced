//! The controller processes that the twin starts itself.

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use twinstep_bridge::Network;
use twinstep_input::InputError;

use crate::Error;
use crate::scenario::Launch;

/// How long a process that the twin started may take to join.
const JOIN_TIMEOUT: Duration = Duration::from_secs(60);
/// The interval between checks of whether a process has ended.
const POLL_PERIOD: Duration = Duration::from_millis(5);
/// Waits for the end of its standard input, and then ends its own process group.
const WATCHDOG: &str = "trap '' TERM; read _; kill -s TERM 0; sleep 1; kill -s KILL 0";

/// Ends a user's controller, and whatever that has started, if the twin is killed.
///
/// The twin holds the other end of a pipe, which the kernel closes however the twin ends.
/// A built-in controller needs no watchdog, because it watches such a pipe itself.
struct Watchdog(Child);

impl Watchdog {
    /// Starts one in the process group that `controller` leads.
    fn start(controller: &Child) -> std::io::Result<Self> {
        let mut command = Command::new("/bin/sh");
        command
            .args(["-c", WATCHDOG])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(controller.id().cast_signed());
        command.spawn().map(Self)
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        // Either call fails only if the process has gone meanwhile.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Processes by controller name. Dropping this kills those that still run.
#[derive(Default)]
pub(super) struct Children {
    processes: BTreeMap<String, Child>,
    /// The names of those that are built-in controllers.
    built_in: Vec<String>,
    /// The names of those whose end [`poll_exits`](Self::poll_exits) has reported.
    reported: Vec<String>,
    polled: Option<Instant>,
    watchdogs: Vec<Watchdog>,
}

impl Children {
    /// Starts a controller, and tells it through its environment where the twin is.
    pub fn start(
        &mut self,
        name: &str,
        launch: &Launch,
        twinstep: Option<&Path>,
        network: Option<&Network>,
        endpoints: &[String],
    ) -> Result<(), InputError> {
        let mut command = match (launch, twinstep) {
            (Launch::Registered(kind), Some(twinstep)) => {
                self.built_in.push(name.to_owned());
                let mut command = Command::new(twinstep);
                command.args(["controller", kind]);
                command
                    .env("TWINSTEP_END_WITH_STDIN", "1")
                    .stdin(Stdio::piped());
                command
            }
            (Launch::Command { words, folder }, _) => {
                let mut command = Command::new(&words[0]);
                command
                    .args(&words[1..])
                    .current_dir(folder)
                    .stdin(Stdio::null());
                command
            }
            _ => return Ok(()),
        };
        let network = network.cloned().unwrap_or_default();
        let endpoints = if endpoints.is_empty() {
            &network.connect
        } else {
            endpoints
        };
        let config = network
            .config_file
            .and_then(|path| std::path::absolute(path).ok());
        command
            .env("TWINSTEP_CONTROLLER", name)
            .env("TWINSTEP_ENDPOINT", endpoints.join(","))
            .env("TWINSTEP_TWIN", network.twin.unwrap_or_default())
            .env("TWINSTEP_ZENOH_CONFIG", config.unwrap_or_default())
            // Standard output is kept for the twin's own summary.
            .stdout(std::io::stderr())
            // Ctrl-C then reaches the twin alone, which ends the run cleanly.
            .process_group(0);
        let child = command.spawn().map_err(|error| {
            let program = command.get_program().display();
            InputError::new(format!("cannot start `{program}` as controller `{name}`: {error}"))
                .help("`command` lists the program and then each argument, and runs in the scenario's folder")
        })?;
        if matches!(launch, Launch::Command { .. }) {
            match Watchdog::start(&child) {
                Ok(watchdog) => self.watchdogs.push(watchdog),
                Err(error) => tracing::debug!(controller = %name, %error, "no watchdog"),
            }
        }
        tracing::debug!(controller = %name, pid = child.id(), "controller process started");
        self.processes.insert(name.to_owned(), child);
        Ok(())
    }

    pub fn has(&self, name: &str) -> bool {
        self.processes.contains_key(name)
    }

    /// Passes each process that has ended to `report`, once. Cheap enough to call at every step.
    pub fn poll_exits(&mut self, mut report: impl FnMut(&str, ExitStatus)) {
        if self.processes.is_empty() || self.polled.is_some_and(|at| at.elapsed() < POLL_PERIOD) {
            return;
        }
        self.polled = Some(Instant::now());
        for (name, child) in &mut self.processes {
            if let Ok(Some(status)) = child.try_wait()
                && !self.reported.contains(name)
            {
                self.reported.push(name.clone());
                report(name, status);
            }
        }
    }

    /// Waits up to `timeout` for this controller's process to end, if it is one of these.
    pub fn await_exit(&mut self, name: &str, timeout: Duration) {
        let began = Instant::now();
        while began.elapsed() < timeout && self.processes.get_mut(name).is_some_and(is_running) {
            std::thread::sleep(POLL_PERIOD);
        }
    }

    /// How this controller's process ended, as the last clause of a sentence. Empty if it runs.
    pub fn describe_exit(&mut self, name: &str) -> String {
        let status = self
            .processes
            .get_mut(name)
            .and_then(|child| child.try_wait().ok()?);
        status.map_or(String::new(), |status| {
            format!("; its process ended with {status}")
        })
    }

    /// Fails if any of the `absent` controllers is one of these and will never join.
    pub fn check_joining(&mut self, absent: &[String], waited: Duration) -> Result<(), Error> {
        for name in absent {
            let exit = self.describe_exit(name);
            if !exit.is_empty() || (self.has(name) && waited > JOIN_TIMEOUT) {
                let waited = waited.as_secs_f64();
                return Err(Error::Aborted(format!(
                    "controller `{name}` had not joined after {waited:.1} s{exit}"
                )));
            }
        }
        Ok(())
    }

    /// Forgets the processes that ended before the run did. If it `has_aborted`, this ends the
    /// built-in controllers, which have nothing to save and would only repeat the twin's error.
    pub fn prepare_for_end(&mut self, has_aborted: bool) {
        for (name, child) in &mut self.processes {
            if has_aborted && self.built_in.contains(name) {
                kill(child);
            }
        }
        self.processes.retain(|_, child| is_running(child));
    }

    /// Gives the processes time to finish by themselves. Returns a message for each that has failed since
    /// the end of the run, as a controller does whose own last checks fail.
    pub fn wait(&mut self, timeout: Duration) -> Vec<String> {
        let began = Instant::now();
        while began.elapsed() < timeout && self.processes.values_mut().any(is_running) {
            std::thread::sleep(Duration::from_millis(2));
        }
        let mut failures = Vec::new();
        self.processes.retain(|name, child| {
            let status = child.try_wait().ok().flatten();
            failures.extend(status.filter(|status| !status.success()).map(|status| {
                format!("controller `{name}` failed at the end of the run, with {status}")
            }));
            status.is_none()
        });
        failures
    }
}

fn is_running(child: &mut Child) -> bool {
    matches!(child.try_wait(), Ok(None))
}

fn kill(child: &mut Child) {
    if is_running(child) {
        // Either call fails only if the process has gone meanwhile.
        let _ = kill_process_group(Pid::from_child(child), Signal::KILL);
        let _ = child.wait();
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        self.processes.values_mut().for_each(kill);
    }
}
