//! Access to the running twin, shared by the node's services and controllers.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use r2r::Node;
use r2r::builtin_interfaces::msg::Time;
use tokio::sync::{oneshot, watch};
use twinstep::{Builder, Handle, Sample, Scenario, Twin};
use twinstep_bridge::{ControllerSlot, Link, Policy, Reply, Request};
use twinstep_sim::{Interface, Mechanism, Nanos, suggest};
use twinstep_trajectory_control::{
    ArmControllerOptions, CommandBuffer, CommandDispatcher, FeedbackChannels, InputCommand,
    PendingCommands,
};

use super::broadcast::{Broadcaster, Flush, stamp};
use super::publishers::OutputIndices;
use super::settings::{Settings, select};
use crate::program::FatalError;

/// The control period of an e-Series robot. It is rounded down to a multiple of the step.
pub const CONTROL_PERIOD: Nanos = Nanos::from_millis(2);
/// Minimum interval between identical warnings, and between queries of the ROS graph.
const THROTTLE_INTERVAL: Duration = Duration::from_secs(1);

/// Values for inputs, by name. NaN unsets one.
pub type Inputs = Vec<(String, f64)>;

pub struct TwinContext {
    pub settings: Settings,
    pub interface: Interface,
    pub step: Nanos,
    /// The name of the main plant.
    pub plant: String,
    /// The inputs that ROS may command.
    pub inputs: BTreeSet<String>,
    frame_prefix: String,
    /// The latest sample that has been published.
    pub latest: watch::Receiver<Option<Sample>>,
    /// Its epoch.
    pub epochs: watch::Receiver<u64>,
    /// When the latest command was refused, and why.
    pub refusal: RefCell<Option<(Instant, String)>>,
    /// An error message, while another node publishes `/clock` too.
    pub clock_conflict: RefCell<Option<String>>,
    last_graph_query: Cell<Instant>,
    handle: Handle,
    command_buffer: CommandBuffer,
    flushes: crossbeam_channel::Sender<Flush>,
}

fn controller_slot(step: Nanos) -> ControllerSlot {
    ControllerSlot {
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

impl TwinContext {
    /// Attaches the dispatcher as a controller, and prepares the twin and the broadcaster. See
    /// [`CommandDispatcher::new`] for the last two arguments.
    pub fn new(
        node: &mut Node,
        scenario: Scenario,
        plant: String,
        settings: Settings,
        arm_control: Option<(ArmControllerOptions, FeedbackChannels)>,
        transient_inputs: Vec<String>,
    ) -> Result<(Self, Twin, Broadcaster), FatalError> {
        let (step, interface) = (scenario.step(), scenario.interface().clone());
        let has_no_controllers = !scenario.has_controllers();
        let inputs = select(
            "inputs",
            &settings.inputs,
            &interface.inputs,
            has_no_controllers,
        );
        let inputs: Vec<_> = (inputs.map_err(FatalError::input)?.into_iter())
            .map(|index| interface.inputs[index].name.clone())
            .collect();

        let (mut builder, command_buffer) =
            (builder(scenario, &settings), CommandBuffer::default());
        let (buffer, claims) = (command_buffer.clone(), inputs.clone());
        builder.local_controller(
            controller_slot(step),
            Box::new(move |setup| {
                Ok(Box::new(CommandDispatcher::new(
                    setup,
                    buffer,
                    &claims,
                    &transient_inputs,
                    arm_control,
                )?))
            }),
        );
        let (flushes, to_flush) = crossbeam_channel::unbounded();
        let broadcaster = Broadcaster::new(node, &mut builder, step, &settings, to_flush)?;
        let twin = builder.start().map_err(|error| {
            let FatalError(message, code) = error.into();
            FatalError(
                message.replace("add --force", "set the parameter `overwrite`"),
                code,
            )
        })?;
        for endpoint in twin.endpoints() {
            tracing::info!("the bridge listens on {endpoint}");
        }
        let context = Self {
            inputs: inputs.into_iter().collect(),
            frame_prefix: settings.prefixes.frame(node)?,
            latest: broadcaster.latest.subscribe(),
            epochs: broadcaster.epoch.subscribe(),
            refusal: RefCell::default(),
            clock_conflict: RefCell::default(),
            last_graph_query: Cell::new(Instant::now()),
            handle: twin.handle(),
            settings,
            interface,
            step,
            plant,
            command_buffer,
            flushes,
        };
        Ok((context, twin, broadcaster))
    }

    /// The name of a frame in ROS.
    pub fn frame(&self, name: &str) -> String {
        format!("{}{name}", self.frame_prefix)
    }

    /// The name of a joint in ROS.
    pub fn joint(&self, name: &str) -> String {
        format!("{}{name}", self.settings.prefixes.joint)
    }

    /// The full name of a signal of the main plant.
    pub fn signal(&self, name: &str) -> String {
        format!("{}.{name}", self.plant)
    }

    /// Looks up outputs of the main plant.
    pub fn output_indices(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> OutputIndices {
        OutputIndices::of(&self.interface, &self.plant, names)
    }

    /// The main plant's mechanism.
    pub fn mechanism(&self) -> Option<&Mechanism> {
        let mut mechanisms = self.interface.mechanisms.iter();
        mechanisms.find(|mechanism| mechanism.plant == self.plant)
    }

    /// Sends a request to the twin, and waits for the reply.
    pub async fn call(&self, request: Request) -> Result<Reply, String> {
        let handle = self.handle.clone();
        tokio::task::spawn_blocking(move || handle.call(request))
            .await
            .map_err(|error| error.to_string())?
    }

    /// As [`Self::call`], but also waits until the resulting state has been published.
    pub async fn call_and_flush(&self, request: Request) -> Result<Reply, String> {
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

    /// The epoch of the latest published sample.
    pub fn epoch(&self) -> u64 {
        *self.epochs.borrow()
    }

    /// Posts commands to the dispatcher, and returns the epoch for which they are valid.
    ///
    /// That is the latest published epoch, so a command based on a state from before a reset is
    /// discarded.
    pub fn post(&self, write: impl FnOnce(&mut PendingCommands)) -> u64 {
        let epoch = self.epoch();
        self.command_buffer.post(epoch, write);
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
                "`{name}` is reserved for the scenario's own controllers: list it in the parameter `inputs`"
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
        let mut commands = BTreeMap::new();
        for (name, value) in inputs {
            self.check_input(&name, value)?;
            if commands.contains_key(&name) {
                return Err(format!("`{name}` is named twice: name it once"));
            }
            let value = Some(value).filter(|value| !value.is_nan());
            commands.insert(name, InputCommand { value, lifetime });
        }
        if commands.is_empty() {
            return Err("the command is empty: name at least one input".to_owned());
        }
        self.post(|pending| pending.inputs.append(&mut commands));
        Ok(())
    }

    /// As [`Self::command`], for a topic. A topic has no response, so a refusal is logged.
    pub fn command_from_topic(
        &self,
        topic: &str,
        inputs: Result<Inputs, String>,
        lifetime: Option<Nanos>,
    ) {
        self.check_accepted(
            topic,
            inputs.and_then(|inputs| self.command(inputs, lifetime)),
        );
    }

    /// Reports in the log and the diagnostics why a command from `source` was refused.
    pub fn report_refusal(&self, source: &str, reason: &str) {
        let text = format!("{source} refused: {reason}");
        let is_repeat =
            |(when, last): &(Instant, String)| *last == text && when.elapsed() < THROTTLE_INTERVAL;
        if !self.refusal.borrow().as_ref().is_some_and(is_repeat) {
            tracing::warn!("{text}");
            self.refusal.replace(Some((Instant::now(), text)));
        }
    }

    /// Returns whether `result` is `Ok`, and reports the refusal if not.
    pub fn check_accepted(&self, source: &str, result: Result<(), String>) -> bool {
        result
            .inspect_err(|reason| self.report_refusal(source, reason))
            .is_ok()
    }

    /// The stamp for a time on the twin's clock.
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

    /// Periodically checks that the twin is the only publisher of `/clock`.
    pub fn check_clock_publishers(&self, node: &Node) {
        if !self.settings.publish_clock || self.last_graph_query.get().elapsed() < THROTTLE_INTERVAL
        {
            return;
        }
        self.last_graph_query.set(Instant::now());
        let publishers = node
            .get_publishers_info_by_topic("/clock", false)
            .unwrap_or_default();
        let conflict = (publishers.len() > 1).then(|| {
            format!(
                "{} nodes publish /clock: only one may publish it",
                publishers.len()
            )
        });
        if let (None, Some(conflict)) = (self.clock_conflict.replace(conflict.clone()), conflict) {
            tracing::warn!("{conflict}");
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
