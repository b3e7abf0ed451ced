//! The controller API, which is the same inside the twin's process and outside it.

use std::sync::Arc;

use twinstep_sim::{Command, Interface, Nanos, Signal, suggest};

use crate::BridgeError;
use crate::frame::Header;
use crate::messages::check_memory_size;

/// A control law. Any `FnMut(&mut Tick)` closure is one.
pub trait Controller: Send {
    /// Reads outputs and sets inputs. Called once for each period.
    fn control(&mut self, tick: &mut Tick<'_>);

    /// The controller's memory, such as integrators and filters, for a snapshot: up to 4 MiB of
    /// JSON. The default, `None`, means that it has none, or starts afresh after a restore.
    ///
    /// A controller that has memory must always return `Some`, even before its first tick.
    fn save_state(&self) -> Option<serde_json::Value> {
        None
    }

    /// Adopts a state from [`save_state`](Self::save_state), before the first tick after a restore.
    /// That tick's [`epoch`](Tick::epoch) is `epoch`, and must not be taken for a reset.
    ///
    /// On failure it returns the reason and changes nothing.
    fn restore_state(&mut self, _state: &serde_json::Value, _epoch: u64) -> Result<(), String> {
        Err("it has `save_state`, but no `restore_state`".to_owned())
    }
}

impl<F: FnMut(&mut Tick<'_>) + Send> Controller for F {
    fn control(&mut self, tick: &mut Tick<'_>) {
        self(tick);
    }
}

/// A controller's constructor, called once the twin has described itself.
pub type Build<'a> = Box<dyn FnOnce(&mut Setup) -> Result<Box<dyn Controller>, BridgeError> + 'a>;

/// An output that [`Tick::get`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Output(u32);

/// An input that a controller has claimed, for [`Tick::set`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input(u32);

/// A point in simulated time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timestamp {
    /// The physics steps since the start of the scenario.
    pub tick: u64,
    /// The time since the start of the scenario.
    pub time: Nanos,
    /// The time that the twin publishes, which can continue across a reset.
    pub clock: Nanos,
}

/// What a controller's constructor uses to look up signals and claim inputs.
#[derive(Debug)]
pub struct Setup {
    interface: Arc<Interface>,
    period: Nanos,
    settings: serde_json::Value,
    claims: Vec<u32>,
}

/// The index of each of `names` among `signals`. `role` is `input` or `output`.
pub(crate) fn locate(
    names: &[impl AsRef<str>],
    signals: &[Signal],
    role: &str,
) -> Result<Vec<u32>, BridgeError> {
    let find = |name: &str| match signals.iter().position(|signal| signal.name == name) {
        Some(index) => Ok(index as u32),
        None => Err(BridgeError::Refused(format!(
            "the twin has no {role} `{name}`: {}",
            suggest(name, signals.iter().map(|signal| &signal.name))
        ))),
    };
    names.iter().map(|name| find(name.as_ref())).collect()
}

/// Merges `claims` and `more` in ascending order. Fails if an input appears twice.
pub(crate) fn add_claims(
    claims: &[u32],
    more: &[u32],
    interface: &Interface,
) -> Result<Vec<u32>, BridgeError> {
    let mut all = [claims, more].concat();
    all.sort_unstable();
    match all.windows(2).find(|pair| pair[0] == pair[1]) {
        None => Ok(all),
        Some(pair) => Err(BridgeError::Refused(format!(
            "the input `{}` is claimed twice: name it once",
            interface.inputs[pair[0] as usize].name
        ))),
    }
}

impl Setup {
    /// The signals of the twin.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// The simulated time from one call of the controller to the next.
    pub fn period(&self) -> Nanos {
        self.period
    }

    /// This controller's settings from the scenario.
    pub fn settings(&self) -> &serde_json::Value {
        &self.settings
    }

    /// The outputs with these names, in the same order.
    pub fn outputs(&self, names: &[impl AsRef<str>]) -> Result<Vec<Output>, BridgeError> {
        let indices = locate(names, &self.interface.outputs, "output")?;
        Ok(indices.into_iter().map(Output).collect())
    }

    /// The inputs with these names, in the same order, claimed for this controller only.
    ///
    /// If another controller owns one, the twin refuses the join that follows the constructor.
    pub fn claim(&mut self, names: &[impl AsRef<str>]) -> Result<Vec<Input>, BridgeError> {
        let indices = locate(names, &self.interface.inputs, "input")?;
        self.claims = add_claims(&self.claims, &indices, &self.interface)?;
        Ok(indices.into_iter().map(Input).collect())
    }
}

/// One call of a controller.
///
/// An input that is not set is not commanded in this tick: the plant keeps its last value.
#[derive(Debug)]
pub struct Tick<'a> {
    header: &'a Header,
    outputs: &'a [f64],
    commands: &'a mut Vec<Command>,
    non_finite: Option<Command>,
}

impl Tick<'_> {
    /// The physics steps since the start of the scenario.
    pub fn tick(&self) -> u64 {
        self.header.timestamp.tick
    }

    /// The time since the start of the scenario.
    pub fn time(&self) -> Nanos {
        self.header.timestamp.time
    }

    /// The time that the twin publishes, which can continue across a reset.
    pub fn clock(&self) -> Nanos {
        self.header.timestamp.clock
    }

    /// Increases at each reset and restore. A stateful controller should then reset its state,
    /// unless [`Controller::restore_state`] has been given this epoch.
    pub fn epoch(&self) -> u64 {
        self.header.epoch
    }

    /// How long ago the outputs were sampled: zero, except with a simulated [`Link`](crate::Link).
    pub fn age(&self) -> Nanos {
        self.header.age
    }

    /// The value of an output.
    pub fn get(&self, output: Output) -> f64 {
        self.outputs[output.0 as usize]
    }

    /// Commands an input. NaN or an infinity unsets it instead, with one warning per run, so that
    /// a controller that has diverged does not leave its last speed or torque in force.
    pub fn set(&mut self, input: Input, value: f64) {
        let command = Command {
            input: input.0,
            value,
        };
        if value.is_finite() {
            merge(self.commands, command);
        } else {
            self.unset(input);
            self.non_finite.get_or_insert(command);
        }
    }

    /// Returns an input to its state at the start, as if it had never been commanded.
    pub fn unset(&mut self, input: Input) {
        merge(
            self.commands,
            Command {
                input: input.0,
                value: f64::NAN,
            },
        );
    }
}

/// Inserts `command` into `commands`, which hold each input at most once, in ascending order.
pub(crate) fn merge(commands: &mut Vec<Command>, command: Command) {
    if commands
        .last()
        .is_none_or(|last| last.input < command.input)
    {
        return commands.push(command);
    }
    match commands.binary_search_by_key(&command.input, |other| other.input) {
        Ok(index) => commands[index] = command,
        Err(index) => commands.insert(index, command),
    }
}

/// A constructed controller, local or remote.
pub(crate) struct ControllerInstance {
    name: String,
    controller: Box<dyn Controller>,
    interface: Arc<Interface>,
    /// Its inputs, in ascending order.
    pub claims: Vec<u32>,
    /// Whether it saves and restores its memory.
    pub has_memory: bool,
    /// The epoch to which that memory belongs, once the controller has run or been restored.
    pub epoch: Option<u64>,
    warned: bool,
}

impl ControllerInstance {
    pub fn build(
        name: &str,
        interface: Arc<Interface>,
        period: Nanos,
        settings: serde_json::Value,
        build: Build,
    ) -> Result<Self, BridgeError> {
        let mut setup = Setup {
            interface,
            period,
            settings,
            claims: Vec::new(),
        };
        let controller = build(&mut setup)?;
        let Setup {
            interface, claims, ..
        } = setup;
        Ok(Self {
            name: name.to_owned(),
            has_memory: controller.save_state().is_some(),
            epoch: None,
            controller,
            interface,
            claims,
            warned: false,
        })
    }

    /// The controller's memory as JSON text, unless it would start `epoch` afresh.
    pub fn save(&self, epoch: u64) -> Result<Option<String>, String> {
        let is_current = self.has_memory && self.epoch == Some(epoch);
        let state = is_current.then(|| self.controller.save_state()).flatten();
        let text = state.map(|state| state.to_string());
        check_memory_size(text.as_ref().map_or(0, String::len)).map(|()| text)
    }

    /// Gives the controller the memory with which it begins `epoch`. On error nothing changes.
    pub fn restore(&mut self, text: &str, epoch: u64) -> Result<(), String> {
        let state = serde_json::from_str(text).map_err(|error| error.to_string());
        let restored = state.and_then(|state| self.controller.restore_state(&state, epoch));
        restored
            .map_err(|why| format!("controller `{}` cannot restore its state: {why}", self.name))?;
        self.epoch = Some(epoch);
        Ok(())
    }

    /// As [`restore`](Self::restore). Also returns a function that undoes it.
    pub fn restore_revocably(
        &mut self,
        text: &str,
        epoch: u64,
    ) -> Result<impl FnOnce(&mut Self) + use<>, String> {
        let (before, old_epoch) = (self.controller.save_state().unwrap_or_default(), self.epoch);
        self.restore(text, epoch)?;
        Ok(move |this: &mut Self| {
            // A controller accepts what it has just saved.
            let _ = this
                .controller
                .restore_state(&before, old_epoch.unwrap_or(0));
            this.epoch = old_epoch;
        })
    }

    /// Replaces `commands` with the controller's commands for a state.
    pub fn control(&mut self, header: &Header, outputs: &[f64], commands: &mut Vec<Command>) {
        commands.clear();
        let mut tick = Tick {
            header,
            outputs,
            commands,
            non_finite: None,
        };
        self.controller.control(&mut tick);
        let is_first = self.epoch.replace(header.epoch).is_none();
        if is_first && !self.has_memory && self.controller.save_state().is_some() {
            tracing::warn!(
                "snapshots will not hold the state of controller `{}`: \
                 its `save_state` must return `Some` before the first tick too",
                self.name
            );
        }
        if let Some(Command { input, value }) = tick.non_finite.filter(|_| !self.warned) {
            self.warned = true;
            tracing::warn!(
                "controller `{}` set `{}` to {value} at {}; such a value unsets its input",
                self.name,
                self.interface.inputs[input as usize].name,
                header.timestamp.time
            );
        }
    }
}
