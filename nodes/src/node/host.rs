//! The running twin, as the node's services and controllers reach it.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use r2r::Node;
use r2r::builtin_interfaces::msg::Time;
use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::sync::{mpsc, oneshot, watch};
use twinstep::{Builder, Handle, Sample, Scenario, Summary, Twin};
use twinstep_bridge::{Link, Policy, Reply, Request, Seat};
use twinstep_ros::{Button, Failure, Mail, Mailbox, Pilot, PilotOptions, Progress, Reports};
use twinstep_sim::{FaultSite, Nanos};

use crate::Fatal;
use crate::arm::Arm;
use crate::broadcast::{Broadcaster, Chore, Condition, stamp};
use crate::settings::Settings;

/// The control period of an e-Series robot. The pilot's is the nearest multiple of the step below.
pub const CONTROL_PERIOD: Nanos = Nanos::from_millis(2);
/// A stream of bad commands gets one complaint in this time, and the graph one look.
const NAG_PERIOD: Duration = Duration::from_secs(1);

/// The other end of the pilot's [`Reports`].
pub struct Inbox {
    pub progress: mpsc::Receiver<Progress>,
    pub outcomes: mpsc::UnboundedReceiver<(u64, Result<(), Failure>)>,
}

/// The stepping thread.
pub type Run = JoinHandle<Result<Summary, twinstep::Error>>;

pub struct Host {
    pub settings: Settings,
    pub arm: Arc<Arm>,
    pub fault_sites: Vec<FaultSite>,
    /// Whether ROS commands the joints. If not, the scenario's own controllers do.
    drives: bool,
    /// The latest sample that has been published.
    pub latest: watch::Receiver<Option<Sample>>,
    pub condition: watch::Receiver<Condition>,
    /// When the latest command was refused, and why.
    pub refusal: RefCell<Option<(Instant, String)>>,
    /// A complaint, while another node publishes `/clock` too.
    pub rival_clock: RefCell<Option<String>>,
    graph_seen: Cell<Instant>,
    handle: Handle,
    mailbox: Mailbox,
    chores: crossbeam_channel::Sender<Chore>,
}

fn seat_pilot(
    builder: &mut Builder,
    step: Nanos,
    options: PilotOptions,
    mailbox: Mailbox,
) -> Inbox {
    let (progress, outcomes) = (mpsc::channel(16), mpsc::unbounded_channel());
    let reports = Reports {
        progress: progress.0,
        outcomes: outcomes.0,
    };
    let seat = Seat {
        name: "ros".to_owned(),
        period: step * (CONTROL_PERIOD.0 / step.0).max(1),
        required: true,
        timeout: Duration::from_secs(1),
        on_silence: Policy::Hold,
        link: Link::default(),
        settings: serde_json::Value::Null,
    };
    builder.local_controller(
        seat,
        Box::new(move |setup| Ok(Box::new(Pilot::new(setup, options, mailbox, reports)?))),
    );
    Inbox {
        progress: progress.1,
        outcomes: outcomes.1,
    }
}

fn builder<'a>(scenario: Scenario, settings: &Settings) -> Builder<'a> {
    let run = &settings.run;
    let mut builder = Twin::builder(scenario)
        .paused(run.paused)
        .in_process(run.in_process);
    if let Some(network) = &run.network {
        builder = builder.network(network.clone());
    }
    match &run.output {
        Some(folder) => builder.output(folder, run.overwrite),
        None => builder,
    }
}

impl Host {
    /// Loads the scenario, and starts the stepping thread and the broadcaster.
    pub fn start(node: &mut Node, settings: Settings) -> Result<(Self, Inbox, Run), Fatal> {
        let (scenario, plant) = settings.run.load().map_err(Fatal::input)?;
        let arm =
            Arc::new(Arm::new(&scenario, plant, &settings.joint_prefix).map_err(Fatal::input)?);
        let (step, drives) = (scenario.step(), !scenario.has_controllers());
        let fault_sites = scenario.interface().faults.clone();

        let (mut builder, mailbox) = (builder(scenario, &settings), Mailbox::default());
        let options = PilotOptions {
            plant: arm.plant.clone(),
            tree: arm.tree.clone(),
            tool: arm.tool,
            payload_center: arm.spec.payload.center,
            gravity_compensation: settings.gravity_compensation,
            drives,
        };
        let inbox = seat_pilot(&mut builder, step, options, mailbox.clone());
        let broadcaster = Broadcaster::new(node, &mut builder, arm.clone(), step, &settings)?;
        let twin = builder.start().map_err(|error| {
            let Fatal(message, code) = error.into();
            Fatal(
                message.replace("add --force", "set the parameter `overwrite`"),
                code,
            )
        })?;
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, twin.handle().interrupt_flag())?;
        }
        for endpoint in twin.endpoints() {
            tracing::info!("the bridge listens on {endpoint}");
        }

        let (chores, to_do) = crossbeam_channel::unbounded();
        let host = Self {
            latest: broadcaster.latest.subscribe(),
            condition: broadcaster.condition.subscribe(),
            refusal: RefCell::default(),
            rival_clock: RefCell::default(),
            graph_seen: Cell::new(Instant::now()),
            handle: twin.handle(),
            settings,
            arm,
            fault_sites,
            drives,
            mailbox,
            chores,
        };
        thread::Builder::new()
            .name("broadcast".to_owned())
            .spawn(move || broadcaster.run(&to_do))?;
        Ok((
            host,
            inbox,
            thread::Builder::new()
                .name("physics".to_owned())
                .spawn(move || twin.run())?,
        ))
    }

    /// Has the twin carry out a request.
    pub async fn call(&self, request: Request) -> Result<Reply, String> {
        let handle = self.handle.clone();
        tokio::task::spawn_blocking(move || handle.call(request))
            .await
            .map_err(|error| error.to_string())?
    }

    /// The same, and returns once the state that it leads to has been published.
    pub async fn change(&self, request: Request) -> Result<Reply, String> {
        let reply = self.call(request).await;
        self.flush().await;
        reply
    }

    /// Waits until every sample so far has been published.
    pub async fn flush(&self) {
        let (done, wait) = oneshot::channel();
        self.assign(Chore::Flush(done));
        // Without a broadcaster there is nothing to wait for.
        let _ = wait.await;
    }

    pub fn assign(&self, chore: Chore) {
        // The broadcaster lives for as long as this sender does.
        let _ = self.chores.send(chore);
    }

    /// Writes to the pilot, and returns the epoch that the mail is for.
    ///
    /// That is the epoch which ROS has been shown, so a command that answers a state from before
    /// a reset is void.
    pub fn post(&self, write: impl FnOnce(&mut Mail)) -> u64 {
        let epoch = self.condition.borrow().epoch;
        self.mailbox.post(epoch, write);
        epoch
    }

    /// Why the robot is stopped, unless a release is waiting for the next step.
    pub fn obstacle(&self) -> Option<String> {
        let mut is_released = false;
        self.post(|mail| is_released = mail.button == Some(Button::Release));
        self.condition
            .borrow()
            .safety
            .stop
            .clone()
            .filter(|_| !is_released)
    }

    /// Fails if the scenario's own controllers have the arm.
    pub fn check_authority(&self) -> Result<(), String> {
        let reason = "the scenario's own controllers command the arm: use one without any";
        self.drives.then_some(()).ok_or_else(|| reason.to_owned())
    }

    /// Says in the log and the diagnostics why what came through `source` had no effect.
    pub fn refuse(&self, source: &str, reason: &str) {
        let text = format!("{source} refused: {reason}");
        let is_repeat =
            |(when, last): &(Instant, String)| *last == text && when.elapsed() < NAG_PERIOD;
        if !self.refusal.borrow().as_ref().is_some_and(is_repeat) {
            tracing::warn!("{text}");
            self.refusal.replace(Some((Instant::now(), text)));
        }
    }

    /// Whether `result` is a success. If not, says why.
    pub fn admit(&self, source: &str, result: Result<(), String>) -> bool {
        result
            .inspect_err(|reason| self.refuse(source, reason))
            .is_ok()
    }

    /// The stamp for an instant of the twin's clock.
    pub fn stamp(&self, clock: Nanos) -> Time {
        stamp(self.settings.simulated_stamps, clock)
    }

    /// The node's time.
    pub fn now(&self) -> Time {
        self.stamp(
            self.latest
                .borrow()
                .as_ref()
                .map_or(Nanos::ZERO, |sample| sample.moment.clock),
        )
    }

    /// Looks now and then whether the twin is the only one to publish `/clock`.
    pub fn watch_clock(&self, node: &Node) {
        if !self.settings.publish_clock || self.graph_seen.get().elapsed() < NAG_PERIOD {
            return;
        }
        self.graph_seen.set(Instant::now());
        let publishers = node
            .get_publishers_info_by_topic("/clock", false)
            .unwrap_or_default();
        let rival = (publishers.len() > 1).then(|| {
            format!(
                "{} nodes publish /clock: let only one own time",
                publishers.len()
            )
        });
        if let (None, Some(rival)) = (self.rival_clock.replace(rival.clone()), rival) {
            tracing::warn!("{rival}");
        }
    }

    /// Ends the run, and with it the node.
    pub fn quit(&self) {
        self.handle.interrupt_flag().store(true, Ordering::Relaxed);
    }

    pub fn is_quitting(&self) -> bool {
        self.handle.interrupt_flag().load(Ordering::Relaxed)
    }
}
