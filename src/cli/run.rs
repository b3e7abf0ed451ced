//! `run` and `serve`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;
use twinstep::energy::Energy;
use twinstep::{Builder, Error, Grade, Summary, Twin, snapshot};
use twinstep_bridge::Network;
use twinstep_sim::Nanos;

use super::Response;
use super::arguments::{Bridge, Destination, Overrides};
use super::console::{rounded, show_progress, table};

/// Run a scenario with its controllers, and write a recording and a report
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep run
  twinstep run pick_and_place --set plant.arm.robot=ur5e --set fault.1.severity=0.004 --out worn")]
pub struct Run {
    /// A built-in scenario or a scenario file; `twinstep export` lists the names
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    #[command(flatten)]
    options: Options,
}

/// Run a scenario, and wait for separately started controllers to connect
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  twinstep serve pick_and_place --paused &
  twinstep controller follower &
  twinstep ctl resume")]
pub struct Serve {
    /// A built-in scenario or a scenario file; `twinstep export` lists the names
    #[arg(default_value = "external")]
    scenario: String,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
struct Options {
    #[command(flatten)]
    destination: Destination,
    /// The random seed of all noise
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    overrides: Overrides,
    /// Run built-in controllers in the twin's process, with the same result
    #[arg(long)]
    in_process: bool,
    /// How simulated time is paced against the wall clock
    #[arg(long, value_parser = ["lockstep", "scaled", "realtime"])]
    pacing: Option<String>,
    /// Simulated seconds per second of the wall clock; alone, it selects scaled pacing
    #[arg(long, value_name = "X")]
    speed: Option<f64>,
    /// Start paused, until `twinstep ctl resume`
    #[arg(long)]
    paused: bool,
    /// Start from a snapshot
    #[arg(long, value_name = "FILE")]
    restore: Option<PathBuf>,
    /// Pin the stepping thread to this core
    #[arg(long, value_name = "N")]
    core: Option<usize>,
    /// Give the stepping thread this real-time priority, from 1 to 99
    #[arg(long, value_name = "N")]
    priority: Option<u8>,
    /// Listen on this endpoint [default: tcp/127.0.0.1:7750, or any free port if no external client needs to connect]
    #[arg(long, value_name = "ENDPOINT", help_heading = "Bridge")]
    listen: Vec<String>,
    #[command(flatten)]
    bridge: Bridge,
}

/// The path of this executable, for starting child processes.
pub(super) fn program() -> Result<PathBuf, Error> {
    std::env::current_exe()
        .map_err(|error| Error::Aborted(format!("cannot find this program: {error}")))
}

impl Run {
    pub fn execute(self) -> Result<Response, Error> {
        let program = program()?;
        self.options
            .execute(&self.scenario, false, |builder| builder.program(program))
    }
}

impl Serve {
    pub fn execute(self) -> Result<Response, Error> {
        self.options
            .execute(&self.scenario, true, Builder::serve_only)
    }
}

impl Options {
    fn execute(
        self,
        scenario: &str,
        always_listens: bool,
        adjust: impl FnOnce(Builder<'static>) -> Builder<'static>,
    ) -> Result<Response, Error> {
        let mut settings = self.overrides.set;
        let pacing = self.pacing.or(self.speed.map(|_| "scaled".to_owned()));
        settings.extend(self.seed.map(|seed| format!("seed={seed}")));
        settings.extend(pacing.map(|pacing| format!("pacing={pacing}")));
        settings.extend(self.speed.map(|speed| format!("speed={speed:?}")));
        let snapshot = self.restore.as_deref().map(snapshot::read).transpose()?;
        let scenario = snapshot::load_scenario(scenario, &settings, snapshot.as_ref())?;
        let (folder, end) = (
            self.destination.folder(scenario.name())?,
            scenario.duration(),
        );

        let mut builder = adjust(Twin::builder(scenario))
            .output(&folder, self.destination.force)
            .in_process(self.in_process)
            .paused(self.paused)
            .cpu(self.core, self.priority);
        // A run that is paused, or has no end, must be reachable by `ctl`.
        let network = self.bridge.applied_to(Network {
            listen: self.listen,
            ..Network::default()
        });
        if always_listens || self.paused || end.is_none() || network != Network::default() {
            builder = builder.network(network);
        }
        if let Some(snapshot) = snapshot {
            builder = builder.restore(snapshot);
        }
        let twin = builder
            .start()
            .inspect_err(|_| self.destination.discard(&folder))?;
        run_twin(twin, end)
    }
}

/// Runs a twin that ends at `end`, shows its progress, and returns its summary.
pub(super) fn run_twin(twin: Twin, end: Option<Nanos>) -> Result<Response, Error> {
    let handle = twin.handle();
    stop_on_signals(&handle.interrupt_flag())?;
    if !twin.endpoints().is_empty() {
        tracing::info!("listening on {}", twin.endpoints().join(", "));
    }

    let (running, done) = crossbeam_channel::bounded(0);
    let summary = std::thread::scope(|scope| {
        scope.spawn(|| show_progress(&handle, end, &done));
        let _running = running;
        twin.run()
    })?;
    if let Some(reason) = &summary.aborted {
        tracing::error!("{reason}");
    }
    let code = if summary.aborted.is_some() {
        3
    } else {
        u8::from(!summary.passed)
    };
    Ok(Response {
        json: serde_json::json!(summary),
        text: describe(&summary),
        code,
    })
}

/// Whether this process was started with `signal` ignored, as by `nohup`.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask & (1 << (signal - 1)) != 0)
}

/// The first signal ends the run cleanly. A second Ctrl-C ends the process at once.
pub(super) fn stop_on_signals(stop: &Arc<AtomicBool>) -> Result<(), Error> {
    catch_signals(stop).map_err(|error| Error::Aborted(format!("cannot catch Ctrl-C: {error}")))
}

fn catch_signals(stop: &Arc<AtomicBool>) -> std::io::Result<()> {
    flag::register_conditional_shutdown(SIGINT, 3, stop.clone())?;
    for signal in [SIGINT, SIGTERM]
        .into_iter()
        .chain((!is_ignored(SIGHUP)).then_some(SIGHUP))
    {
        flag::register(signal, stop.clone())?;
    }
    // With SIGXFSZ caught, exceeding the file size limit is an ordinary write error.
    flag::register(SIGXFSZ, Default::default()).map(drop)
}

fn describe(summary: &Summary) -> String {
    let verdict = match summary.verdict {
        Grade::Passed => "passed",
        Grade::PassedWithWarnings => "passed WITH WARNINGS",
        Grade::Unchecked => "NOT CHECKED",
        Grade::Aborted => "ABORTED",
        _ => "FAILED",
    };
    let Summary {
        scenario,
        simulated_seconds,
        real_time_factor,
        ..
    } = summary;
    let mut text = format!(
        "{scenario} {verdict}: {simulated_seconds} s at {real_time_factor:.1} times real time\n"
    );
    for incident in &summary.incidents {
        text += &format!("  INCIDENT  {incident}\n");
    }
    for warning in &summary.warnings {
        text += &format!("  WARNING   {warning}\n");
    }
    let checks = summary.checks.iter().map(|check| {
        let measured = check
            .value
            .map_or("no step in its time window".to_owned(), |value| {
                format!(
                    "{} on {}",
                    format!("{} {}", rounded(value), check.unit).trim_end(),
                    check.signal
                )
            });
        let mark = if check.passed { "  ok" } else { "  FAIL" };
        vec![
            mark.to_owned(),
            check.name.clone(),
            format!("{measured} ({})", check.requirement),
        ]
    });
    text += &table(&checks.collect::<Vec<_>>());

    let faults = summary.faults.iter();
    let mut details: Vec<_> = faults.map(|fault| ("fault", fault.to_string())).collect();
    let notices = summary.notices.iter();
    let notices = notices.filter(|notice| !summary.incidents.contains(notice));
    details.extend(notices.map(|notice| ("notice", notice.clone())));
    let is_notable = |energy: &&Energy| energy.cycles > 1 || !energy.closes();
    details.extend(
        summary
            .energy
            .iter()
            .filter(is_notable)
            .flat_map(Energy::brief),
    );
    let counters = serde_json::json!(summary.counters);
    let counts = counters
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, count)| **count != 0);
    let mut counts: Vec<_> = counts
        .map(|(name, count)| format!("{name} {count}"))
        .collect();
    counts.extend(
        (summary.dropped_samples > 0)
            .then(|| format!("dropped_samples {}", summary.dropped_samples)),
    );
    details.extend((!counts.is_empty()).then(|| ("counters", counts.join(", "))));
    let bins = summary.lateness.iter().flat_map(|lateness| lateness.rows());
    details.extend(bins.map(|(bin, steps)| ("lateness", format!("{bin}: {steps} steps"))));
    details.push(("trace hash", summary.trace_hash.clone()));
    for (name, path) in [
        ("recording", &summary.recording),
        ("report", &summary.report),
    ] {
        details.extend(path.as_ref().map(|path| (name, path.display().to_string())));
    }
    text + &table(
        &details
            .into_iter()
            .map(|(name, fact)| vec![name.to_owned(), fact])
            .collect::<Vec<_>>(),
    )
}
