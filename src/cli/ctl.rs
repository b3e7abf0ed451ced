//! `ctl`.

use std::path::PathBuf;

use twinstep::{Error, snapshot};
use twinstep_bridge::{Remote, Request, Status};
use twinstep_sim::{Fault, FaultStatus, Nanos};

use super::Answer;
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
    order: Order,
    #[command(flatten)]
    client: Client,
}

#[derive(clap::Subcommand)]
enum Order {
    /// Say where the run stands, and list its faults
    #[command(after_help = "Example:\n  twinstep ctl status --json")]
    Status,
    /// Stop time, and cancel any steps that are under way
    #[command(after_help = "Example:\n  twinstep ctl pause")]
    Pause,
    /// Let time run
    #[command(after_help = "Example:\n  twinstep ctl resume")]
    Resume,
    /// Take physics steps while paused, and return once the last state is published
    #[command(after_help = "Example:\n  twinstep ctl step 100")]
    Step {
        /// How many
        #[arg(default_value_t = 1)]
        steps: u64,
    },
    /// Return to the start of the scenario, while the published clock runs on
    #[command(after_help = "Example:\n  twinstep ctl reset --time")]
    Reset {
        /// Return the published clock to zero too
        #[arg(long)]
        time: bool,
    },
    /// Save the whole state to a file
    #[command(after_help = "Example:\n  twinstep ctl snapshot before.json")]
    Snapshot {
        /// The file to write
        file: PathBuf,
        /// Replace it if it exists
        #[arg(long)]
        force: bool,
    },
    /// Take up a saved state
    #[command(after_help = "Example:\n  twinstep ctl restore before.json")]
    Restore {
        /// A file from `ctl snapshot`
        file: PathBuf,
    },
    /// Bring on a fault; `twinstep faults` lists kinds and targets
    #[command(after_help = "Example:\n  twinstep ctl inject jam arm.elbow_joint 500")]
    Inject {
        /// What goes wrong
        kind: String,
        /// Where it goes wrong
        target: String,
        /// How bad it gets, in the unit of its kind
        #[arg(allow_negative_numbers = true)]
        severity: f64,
        /// The scenario time at which it sets in [default: now]
        #[arg(long, value_name = "TIME")]
        start: Option<Nanos>,
        /// How long it takes to grow
        #[arg(long, value_name = "TIME")]
        ramp: Option<Nanos>,
        /// The scenario time at which it goes away
        #[arg(long, value_name = "TIME")]
        end: Option<Nanos>,
    },
    /// End a fault, or all of them
    #[command(after_help = "Example:\n  twinstep ctl clear 0")]
    Clear {
        /// As `ctl status` lists it [default: all]
        id: Option<u32>,
    },
    /// End the run, and return once its recording and report are written
    #[command(after_help = "Example:\n  twinstep ctl stop")]
    Stop,
}

impl Order {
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
            Self::Inject {
                ref kind,
                ref target,
                severity,
                start,
                ramp,
                end,
            } => {
                let (start, ramp) = (start.unwrap_or_default(), ramp.unwrap_or_default());
                Request::Inject {
                    fault: Fault {
                        kind: kind.clone(),
                        target: target.clone(),
                        severity,
                        start,
                        ramp,
                        end,
                        ..Fault::default()
                    },
                }
            }
            Self::Clear { id } => Request::Clear { id },
            Self::Stop => Request::Stop,
        })
    }
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let request = self.order.request()?;
        let (network, patience) = self.client.network();
        let remote = Remote::connect(&network, patience)?;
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
        if let (Order::Snapshot { file, force }, Some(state)) = (&self.order, &reply.snapshot) {
            snapshot::write(file, state, *force)?;
        }
        Ok(Answer::done(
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
    for FaultStatus { id, fault, phase } in &status.faults {
        let Fault {
            kind,
            target,
            severity,
            start,
            ..
        } = fault;
        let phase = format!("{phase:?}").to_lowercase();
        rows.push(vec![
            format!("fault {id}"),
            format!("{kind} at {target}, severity {severity} from {start}: {phase}"),
        ]);
    }
    table(&rows)
}
