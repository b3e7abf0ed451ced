//! `ctl`.

use std::path::PathBuf;

use twinstep::{Error, snapshot};
use twinstep_bridge::{Remote, Request, Status};
use twinstep_input::{InputError, check_outputs};
use twinstep_sim::{Fault, Nanos};

use super::Response;
use super::arguments::Client;
use super::console::table;

/// Control a running twin: pause, step, reset, snapshots and faults
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep ctl pause
  twinstep ctl step 100
  twinstep ctl inject tooth_wear arm.elbow_joint 0.002 --ramp 1s")]
pub struct Args {
    #[command(subcommand)]
    command: Subcommand,
    #[command(flatten)]
    client: Client,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    /// Show the run's status, and list its faults
    #[command(after_help = "Example:\n  twinstep ctl status --json")]
    Status,
    /// Pause the simulation, and cancel any pending steps
    #[command(after_help = "Example:\n  twinstep ctl pause")]
    Pause,
    /// Resume the simulation
    #[command(after_help = "Example:\n  twinstep ctl resume")]
    Resume,
    /// Take physics steps while paused, and return once the last state is published
    #[command(after_help = "Example:\n  twinstep ctl step 100")]
    Step {
        /// The number of steps
        #[arg(default_value_t = 1)]
        steps: u64,
    },
    /// Reset to the start of the scenario; the published clock continues
    #[command(after_help = "Example:\n  twinstep ctl reset --time")]
    Reset {
        /// Reset the published clock to zero too
        #[arg(long)]
        time: bool,
    },
    /// Save a snapshot of the whole state to a file
    #[command(after_help = "Example:\n  twinstep ctl snapshot before.json")]
    Snapshot {
        /// The file to write
        file: PathBuf,
        /// Overwrite the file if it exists
        #[arg(long)]
        force: bool,
    },
    /// Restore a snapshot
    #[command(after_help = "Example:\n  twinstep ctl restore before.json")]
    Restore {
        /// A file from `ctl snapshot`
        file: PathBuf,
    },
    /// Inject a fault; `twinstep faults` lists kinds and targets
    #[command(after_help = "\
Examples:
  twinstep ctl inject jam arm.elbow_joint 500
  twinstep ctl inject jam arm.elbow_joint 500 --when 'abs(arm.elbow_joint.velocity) > 0.5' --duration 50ms
  twinstep ctl inject encoder_dropout arm.elbow_joint 1 --period 200ms --duty 0.02 --random")]
    Inject(Box<Injection>),
    /// Clear one fault, or all faults
    #[command(after_help = "Example:\n  twinstep ctl clear 0")]
    Clear {
        /// The fault's ID, from `ctl status` [default: all]
        id: Option<u32>,
    },
    /// End the run, and return once its recording and report are written
    #[command(after_help = "Example:\n  twinstep ctl stop")]
    Stop,
}

#[derive(clap::Args)]
struct Injection {
    /// The kind of fault
    kind: String,
    /// The component that has the fault
    target: String,
    /// The fault's full severity, in the unit of its kind
    #[arg(allow_hyphen_values = true)]
    severity: f64,
    /// The earliest scenario time at which the fault starts [default: now]
    #[arg(long, value_name = "TIME")]
    start: Option<Nanos>,
    /// A condition that must also hold before the fault starts, such as 'arm.elbow_joint.current > 2'
    #[arg(long, value_name = "CONDITION")]
    when: Option<String>,
    /// The time to ramp up to full severity
    #[arg(long, value_name = "TIME")]
    ramp: Option<Nanos>,
    /// Clear the fault this long after it starts
    #[arg(long, value_name = "TIME")]
    duration: Option<Nanos>,
    /// Clear the fault at this scenario time
    #[arg(long, value_name = "TIME")]
    end: Option<Nanos>,
    /// Make the fault intermittent, with one burst in each period
    #[arg(long, value_name = "TIME")]
    period: Option<Nanos>,
    /// The duty cycle: the fraction of each period that a burst lasts [default: 0.5]
    #[arg(long, value_name = "FRACTION")]
    duty: Option<f64>,
    /// Randomise the lengths of bursts and gaps, with the same means
    #[arg(long)]
    random: bool,
}

impl Injection {
    fn fault(&self) -> Result<Fault, InputError> {
        // JSON cannot represent non-finite numbers, so the request would lose them.
        if !(self.severity.is_finite() && self.duty.is_none_or(f64::is_finite)) {
            let error = InputError::new("a severity or a duty is not finite");
            return Err(error.help("give a finite number"));
        }
        Ok(Fault {
            kind: self.kind.clone(),
            target: self.target.clone(),
            severity: self.severity,
            start: self.start.unwrap_or_default(),
            when: self.when.clone(),
            ramp: self.ramp.unwrap_or_default(),
            duration: self.duration,
            end: self.end,
            period: self.period,
            duty: self.duty,
            random: self.random,
        })
    }
}

impl Subcommand {
    fn request(&self) -> Result<Request, Error> {
        Ok(match *self {
            Self::Status => Request::Status,
            Self::Pause => Request::Pause,
            Self::Resume => Request::Resume,
            Self::Step { steps } => Request::Step { steps },
            Self::Reset { time } => Request::Reset { keep_clock: !time },
            Self::Snapshot { .. } => Request::Snapshot,
            Self::Restore { ref file } => Request::Restore {
                snapshot: snapshot::read(file)?,
            },
            Self::Inject(ref injection) => Request::Inject {
                fault: injection.fault()?,
            },
            Self::Clear { id } => Request::Clear { id },
            Self::Stop => Request::Stop,
        })
    }
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let request = self.command.request()?;
        let (network, timeout) = self.client.network();
        if let Subcommand::Snapshot { file, force } = &self.command {
            check_outputs(&[file], *force)?;
        }
        let remote = Remote::connect(&network, timeout)?;
        if matches!(request, Request::Step { steps: 1.. }) {
            let Status {
                paused,
                waiting_for,
                ..
            } = remote.call(&Request::Status)?.status;
            if paused && !waiting_for.is_empty() {
                tracing::info!(
                    "the steps wait for controller `{}`, even if this command is ended; \
                     `twinstep ctl pause` cancels them",
                    waiting_for.join("`, `")
                );
            }
        }
        let reply = remote.call(&request)?;
        if let (Subcommand::Snapshot { file, force }, Some(state)) =
            (&self.command, &reply.snapshot)
        {
            snapshot::write(file, state, *force)?;
        }
        Ok(Response::done(
            serde_json::json!(reply.status),
            describe(&reply.status),
        ))
    }
}

fn describe(status: &Status) -> String {
    let state = if status.paused { "paused" } else { "running" };
    let mut rows = vec![
        vec![
            state.to_owned(),
            format!(
                "at {} s, step {}, epoch {}",
                status.time, status.tick, status.epoch
            ),
        ],
        vec!["trace hash".to_owned(), status.trace_hash.clone()],
    ];
    if !status.waiting_for.is_empty() {
        rows.push(vec![
            "waiting for".to_owned(),
            status.waiting_for.join(", "),
        ]);
    }
    for fault in &status.faults {
        rows.push(vec![format!("fault {}", fault.id), fault.to_string()]);
    }
    table(&rows)
}
