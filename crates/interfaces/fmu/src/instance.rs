//! One running copy of the model: FMI's state machine around a [`World`].

use serde::{Deserialize, Serialize};
use twinstep_sim::{Action, Command, Fault, World, WorldState};

use crate::Model;
use crate::clock::{self, Position};
use crate::model::{decode, encode};
use crate::variables::Variable;

/// Success, or the message for the importer's log.
pub(crate) type Outcome<T = ()> = Result<T, String>;

/// The states of FMI's state machine that this FMU uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Phase {
    Instantiated,
    Initializing,
    Stepping,
    Terminated,
    Failed,
}

/// One input, as the importer has set it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct InputState {
    /// `None` stands for NaN, which JSON cannot hold.
    value: Option<f64>,
    /// Whether a step has begun with it `connected` or non-zero. Importers feed zero to an
    /// unconnected input, which must not be treated as a command.
    driven: bool,
    connected: bool,
}

/// One fault severity, as the importer has set it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct FaultSetting {
    wanted: f64,
    applied: f64,
    /// The fault in the world's schedule that implements `applied`.
    fault: Option<u32>,
}

/// The state that the FMU adds to the world's.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Settings {
    phase: Phase,
    /// The importer's time at the world's start, in s.
    start_time: f64,
    /// See [`Position::lag`].
    #[serde(default, skip_serializing_if = "is_zero")]
    lag: f64,
    seed: u64,
    #[serde(rename = "ports")]
    inputs: Vec<InputState>,
    #[serde(rename = "dials")]
    faults: Vec<FaultSetting>,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Settings {
    fn new(model: &Model, world: &World) -> Self {
        let input = InputState {
            value: Some(0.0),
            driven: false,
            connected: false,
        };
        Self {
            phase: Phase::Instantiated,
            start_time: 0.0,
            lag: 0.0,
            seed: model.seed,
            inputs: vec![input; world.interface().inputs.len()],
            faults: vec![FaultSetting::default(); world.interface().faults.len()],
        }
    }
}

#[derive(Serialize, Deserialize)]
struct SavedState {
    token: String,
    settings: Settings,
    world: WorldState,
}

pub(crate) struct Instance {
    model: Model,
    token: String,
    variables: Vec<Variable>,
    world: World,
    settings: Settings,
}

impl Instance {
    pub fn new(model: Model, token: &str) -> Outcome<Self> {
        let world = model.world(model.seed)?;
        Ok(Self {
            token: token.to_owned(),
            variables: Variable::list(world.interface()),
            settings: Settings::new(&model, &world),
            model,
            world,
        })
    }

    pub fn reset(&mut self) -> Outcome {
        self.world = self.model.world(self.model.seed)?;
        self.settings = Settings::new(&self.model, &self.world);
        Ok(())
    }

    fn require(&self, allowed: &[Phase]) -> Outcome {
        let when = match self.settings.phase {
            phase if allowed.contains(&phase) => return Ok(()),
            Phase::Instantiated => "before fmi3EnterInitializationMode",
            Phase::Initializing => "in initialization mode",
            Phase::Stepping => "after fmi3ExitInitializationMode",
            Phase::Terminated => "after fmi3Terminate",
            Phase::Failed => "after a failed step; reset the FMU or restore a state",
        };
        Err(format!("this is not allowed {when}"))
    }

    /// Changes to the phase `to`, if the current phase is one of `from`.
    pub fn transition(&mut self, from: &[Phase], to: Phase) -> Outcome {
        self.require(from).map(|()| self.settings.phase = to)
    }

    pub fn fail(&mut self) {
        self.settings.phase = Phase::Failed;
    }

    pub fn initialize(&mut self, start_time: f64) -> Outcome {
        if !start_time.is_finite() {
            return Err(format!("the start time is {start_time}"));
        }
        self.transition(&[Phase::Instantiated], Phase::Initializing)?;
        self.settings.start_time = start_time;
        Ok(())
    }

    fn position(&self) -> Position {
        Position {
            start_time: self.settings.start_time,
            world: self.world.time(),
            lag: self.settings.lag,
        }
    }

    /// The importer's time, in s.
    pub fn time(&self) -> f64 {
        self.position().time()
    }

    pub fn variable(&self, reference: u32) -> Outcome<Variable> {
        let found = self.variables.get(reference as usize).copied();
        found.ok_or_else(|| format!("there is no variable with value reference {reference}"))
    }

    /// The error for accessing `variable` with the wrong type, or setting it if it is read-only.
    pub fn access_error<T>(&self, variable: Variable) -> Outcome<T> {
        let access = match variable {
            Variable::Time | Variable::TraceHash | Variable::Output(_) => "read-only ",
            _ => "",
        };
        let name = variable.name(self.world.interface());
        Err(format!("`{name}` is a {access}{}", variable.type_name()))
    }

    pub fn float(&self, variable: Variable) -> Outcome<f64> {
        match variable {
            Variable::Time => Ok(self.time()),
            Variable::Input(index) => Ok(self.settings.inputs[index].value.unwrap_or(f64::NAN)),
            Variable::Output(index) => Ok(self.world.outputs()[index]),
            Variable::Severity(index) => Ok(self.settings.faults[index].wanted),
            _ => self.access_error(variable),
        }
    }

    pub fn set_float(&mut self, variable: Variable, value: f64) -> Outcome {
        match variable {
            Variable::Input(index) => {
                self.settings.inputs[index].value = value.is_finite().then_some(value);
            }
            Variable::Severity(index) => {
                let site = &self.world.interface().faults[index];
                if !(site.min_severity..=site.max_severity).contains(&value) {
                    let name = variable.name(self.world.interface());
                    return Err(format!("`{name}` cannot be {value}: use {}", site.range()));
                }
                self.settings.faults[index].wanted = value;
            }
            _ => return self.access_error(variable),
        }
        Ok(())
    }

    pub fn boolean(&self, variable: Variable) -> Outcome<bool> {
        match variable {
            Variable::Connected(index) => Ok(self.settings.inputs[index].connected),
            _ => self.access_error(variable),
        }
    }

    pub fn set_boolean(&mut self, variable: Variable, value: bool) -> Outcome {
        let Variable::Connected(index) = variable else {
            return self.access_error(variable);
        };
        self.settings.inputs[index].connected = value;
        Ok(())
    }

    pub fn integer(&self, variable: Variable) -> Outcome<u64> {
        match variable {
            Variable::Seed => Ok(self.settings.seed),
            _ => self.access_error(variable),
        }
    }

    pub fn set_integer(&mut self, variable: Variable, seed: u64) -> Outcome {
        self.integer(variable)?;
        self.require(&[Phase::Instantiated, Phase::Initializing])?;
        (self.world, self.settings.seed) = (self.model.world(seed)?, seed);
        Ok(())
    }

    pub fn string(&self, variable: Variable) -> Outcome<String> {
        match variable {
            Variable::TraceHash => Ok(self.world.trace_hash()),
            _ => self.access_error(variable),
        }
    }

    /// Advances from the time `from` by `length` seconds, and forwards the plants' notices.
    pub fn step(&mut self, from: f64, length: f64, notify: impl FnMut(&str)) -> Outcome {
        self.require(&[Phase::Stepping])?;
        let (steps, lag) = clock::advance(self.model.step, self.position(), from, length)?;
        // Inputs and severities are read when a physics step begins, so the latest values count.
        if steps > 0 {
            self.step_world(steps, notify)?;
        }
        self.settings.lag = lag;
        Ok(())
    }

    fn step_world(&mut self, steps: u64, mut notify: impl FnMut(&str)) -> Outcome {
        self.settings.lag = 0.0;
        self.apply_faults()?;
        for (input, state) in (0..).zip(&mut self.settings.inputs) {
            state.driven |= state.connected || state.value != Some(0.0);
            if state.driven {
                let value = state.value.unwrap_or(f64::NAN);
                self.world.command(&[Command { input, value }]);
            }
        }
        for _ in 0..steps {
            if let Err(error) = self.world.step() {
                self.fail();
                return Err(error.to_string());
            }
            let time = self.time();
            for notice in self.world.take_notices() {
                notify(&format!("at {time} s, {notice}"));
            }
        }
        Ok(())
    }

    /// Replaces the fault behind each severity that has changed. Scheduled faults add to these.
    fn apply_faults(&mut self) -> Outcome {
        for (index, setting) in self.settings.faults.iter_mut().enumerate() {
            if setting.wanted == setting.applied {
                continue;
            }
            if let Some(id) = setting.fault.take() {
                self.world.act(&Action::Clear(Some(id)))?;
            }
            if setting.wanted != 0.0 {
                let site = &self.world.interface().faults[index];
                self.world.act(&Action::Inject(Fault {
                    kind: site.kind.clone(),
                    target: site.target.clone(),
                    severity: setting.wanted,
                    ..Fault::default()
                }))?;
                setting.fault = self.world.faults().last().map(|status| status.id);
            }
            setting.applied = setting.wanted;
        }
        Ok(())
    }

    /// The whole state, serialised.
    pub fn save(&self) -> Outcome<Vec<u8>> {
        use Phase::{Initializing, Instantiated, Stepping, Terminated};
        self.require(&[Instantiated, Initializing, Stepping, Terminated])?;
        encode(&SavedState {
            token: self.token.clone(),
            settings: self.settings.clone(),
            world: self.world.save(),
        })
    }

    fn parse(&self, bytes: &[u8]) -> Outcome<SavedState> {
        let state: SavedState =
            decode(bytes).map_err(|why| format!("the state cannot be read: {why}"))?;
        let sizes = |settings: &Settings| (settings.inputs.len(), settings.faults.len());
        if state.token != self.token || sizes(&state.settings) != sizes(&self.settings) {
            return Err("the state was saved by another FMU".to_owned());
        }
        Ok(state)
    }

    /// Checks that `bytes` come from [`save`](Self::save) on this model.
    pub fn check_state(&self, bytes: &[u8]) -> Outcome {
        self.parse(bytes).map(drop)
    }

    /// Restores a saved state. On failure nothing changes.
    pub fn restore(&mut self, bytes: &[u8]) -> Outcome {
        let state = self.parse(bytes)?;
        self.world.act(&Action::Restore(Box::new(state.world)))?;
        self.settings = state.settings;
        Ok(())
    }
}
