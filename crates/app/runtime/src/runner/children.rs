//! The controller processes that the twin starts itself.

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use twinstep_bridge::Network;
use twinstep_input::InputError;

use crate::Error;
use crate::scenario::Launch;

/// How long a process that the twin started may take to join.
const JOIN_TIMEOUT: Duration = Duration::from_secs(60);

/// Processes by controller name. Dropping this kills those that still run.
#[derive(Default)]
pub(super) struct Children {
    processes: BTreeMap<String, Child>,
    /// The names of those that are built-in controllers.
    built_in: Vec<String>,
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
            }
            (Launch::Command { words, folder }, _) => {
                let mut command = Command::new(&words[0]);
                command.args(&words[1..]).current_dir(folder);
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
            .stdin(Stdio::null())
            // Standard output is kept for the twin's own summary.
            .stdout(std::io::stderr())
            // Ctrl-C then reaches the twin alone, which ends the run cleanly.
            .process_group(0);
        let child = command.spawn().map_err(|error| {
            let program = command.get_program().display();
            InputError::new(format!("cannot start `{program}` as controller `{name}`: {error}"))
                .help("`command` lists the program and then each argument, and runs in the scenario's folder")
        })?;
        tracing::debug!(controller = %name, pid = child.id(), "controller process started");
        self.processes.insert(name.to_owned(), child);
        Ok(())
    }

    pub fn has(&self, name: &str) -> bool {
        self.processes.contains_key(name)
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
