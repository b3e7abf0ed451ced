//! The running twin, as the node's services and controllers reach it.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use r2r::Node;
use r2r::builtin_interfaces::msg::Time;
use tokio::sync::{oneshot, watch};
use twinstep::{Builder, Handle, Sample, Scenario, Twin};
use twinstep_bridge::{Link, Policy, Reply, Request, Seat};
use twinstep_sim::{Interface, Mechanism, Nanos, suggest};
use twinstep_trajectory_control::{Mail, Mailbox, PilotOptions, Relay, Reports, Setting};

use super::broadcast::{Broadcaster, Flush, stamp};
use super::feeds::Column;
use super::settings::{Settings, select};
use crate::program::Fatal;

/// The control period of an e-Series robot. The relay's is the nearest multiple of the step below.
pub const CONTROL_PERIOD: Nanos = Nanos::from_millis(2);
/// A stream of bad commands gets one complaint in this time, and the graph one look.
const NAG_PERIOD: Duration = Duration::from_secs(1);

/// Values for inputs, by name. NaN unsets one.
pub type Inputs = Vec<(String, f64)>;

pub struct Host {
    pub settings: Settings,
    pub interface: Interface,
    pub step: Nanos,
    /// The plant that ROS sees.
    pub plant: String,
    /// Those that ROS may command.
    pub inputs: BTreeSet<String>,
    frame_prefix: String,
    /// The latest sample that has been published.
    pub latest: watch::Receiver<Option<Sample>>,
    /// Its epoch.
    pub epochs: watch::Receiver<u64>,
    /// When the latest command was refused, and why.
    pub refusal: RefCell<Option<(Instant, String)>>,
    /// A complaint, while another node publishes `/clock` too.
    pub rival_clock: RefCell<Option<String>>,
    graph_seen: Cell<Instant>,
    handle: Handle,
    mailbox: Mailbox,
    flushes: crossbeam_channel::Sender<Flush>,
}

fn seat(step: Nanos) -> Seat {
    Seat {
        name: "ros".to_owned(),
        period: step * (CONTROL_PERIOD.0 / step.0).max(1),
        required: true,
        timeout: Duration::from_secs(1),
        on_silence: Policy::Hold,
        link: Link::default(),
        settings: serde_json::Value::Null,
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
    /// Seats the relay, and makes the twin and the broadcaster ready to run. See [`Relay::new`]
    /// for `pilot` and `fleeting`.
    pub fn new(
        node: &mut Node,
        scenario: Scenario,
        plant: String,
        settings: Settings,
        pilot: Option<(PilotOptions, Reports)>,
        fleeting: Vec<String>,
    ) -> Result<(Self, Twin, Broadcaster), Fatal> {
        let (step, interface) = (scenario.step(), scenario.interface().clone());
        let is_alone = !scenario.has_controllers();
        let inputs = select("inputs", &settings.inputs, &interface.inputs, is_alone);
        let inputs: Vec<_> = (inputs.map_err(Fatal::input)?.into_iter())
            .map(|index| interface.inputs[index].name.clone())
            .collect();

        let (mut builder, mailbox) = (builder(scenario, &settings), Mailbox::default());
        let (mail, claims) = (mailbox.clone(), inputs.clone());
        builder.local_controller(
            seat(step),
            Box::new(move |setup| {
                Ok(Box::new(Relay::new(
                    setup, mail, &claims, &fleeting, pilot,
                )?))
            }),
        );
        let (flushes, to_flush) = crossbeam_channel::unbounded();
        let broadcaster = Broadcaster::new(node, &mut builder, step, &settings, to_flush)?;
        let twin = builder.start().map_err(|error| {
            let Fatal(message, code) = error.into();
            Fatal(
                message.replace("add --force", "set the parameter `overwrite`"),
                code,
            )
        })?;
        for endpoint in twin.endpoints() {
            tracing::info!("the bridge listens on {endpoint}");
        }
        let host = Self {
            inputs: inputs.into_iter().collect(),
            frame_prefix: settings.prefixes.frame(node)?,
            latest: broadcaster.latest.subscribe(),
            epochs: broadcaster.epoch.subscribe(),
            refusal: RefCell::default(),
            rival_clock: RefCell::default(),
            graph_seen: Cell::new(Instant::now()),
            handle: twin.handle(),
            settings,
            interface,
            step,
            plant,
            mailbox,
            flushes,
        };
        Ok((host, twin, broadcaster))
    }

    /// The name of a frame in ROS.
    pub fn frame(&self, name: &str) -> String {
        format!("{}{name}", self.frame_prefix)
    }

    /// The name of a joint in ROS.
    pub fn joint(&self, name: &str) -> String {
        format!("{}{name}", self.settings.prefixes.joint)
    }

    /// The full name of a signal of the plant that ROS sees.
    pub fn signal(&self, name: &str) -> String {
        format!("{}.{name}", self.plant)
    }

    /// Outputs of that plant.
    pub fn column(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Column {
        Column::of(&self.interface, &self.plant, names)
    }

    /// Its mechanism.
    pub fn mechanism(&self) -> Option<&Mechanism> {
        let mut mechanisms = self.interface.mechanisms.iter();
        mechanisms.find(|mechanism| mechanism.plant == self.plant)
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
        // Without a broadcaster there is nothing to wait for.
        let _ = self.flushes.send(done);
        let _ = wait.await;
    }

    /// The epoch that ROS has been shown.
    pub fn epoch(&self) -> u64 {
        *self.epochs.borrow()
    }

    /// Writes to the relay, and returns the epoch that the mail is for.
    ///
    /// That is the epoch which ROS has been shown, so a command that answers a state from before
    /// a reset is void.
    pub fn post(&self, write: impl FnOnce(&mut Mail)) -> u64 {
        let epoch = self.epoch();
        self.mailbox.post(epoch, write);
        epoch
    }

    fn check_input(&self, name: &str, value: f64) -> Result<(), String> {
        let all = self.interface.inputs.iter().map(|input| &input.name);
        if self.interface.input(name).is_none() {
            let name = format!("{name:.200}");
            Err(format!(
                "there is no input `{name}`: {}",
                suggest(&name, all)
            ))
        } else if !self.inputs.contains(name) {
            Err(format!(
                "`{name}` is left to the scenario's own controllers: name it in the parameter `inputs`"
            ))
        } else if value.is_infinite() {
            Err(format!(
                "`{name}` is given {value}: give a finite number, or NaN to unset it"
            ))
        } else {
            Ok(())
        }
    }

    /// Sets all of `inputs` at the next control period, or none. With a `lifetime`, they are unset
    /// after that much simulated time.
    pub fn command(&self, inputs: Inputs, lifetime: Option<Nanos>) -> Result<(), String> {
        let mut settings = BTreeMap::new();
        for (name, value) in inputs {
            self.check_input(&name, value)?;
            if settings.contains_key(&name) {
                return Err(format!("`{name}` comes twice: name it once"));
            }
            let value = Some(value).filter(|value| !value.is_nan());
            settings.insert(name, Setting { value, lifetime });
        }
        if settings.is_empty() {
            return Err("it commands nothing: name what is to be set".to_owned());
        }
        self.post(|mail| mail.inputs.append(&mut settings));
        Ok(())
    }

    /// The same for a command that came on a topic, and so can only be refused in the log.
    pub fn obey(&self, topic: &str, inputs: Result<Inputs, String>, lifetime: Option<Nanos>) {
        self.admit(
            topic,
            inputs.and_then(|inputs| self.command(inputs, lifetime)),
        );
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
