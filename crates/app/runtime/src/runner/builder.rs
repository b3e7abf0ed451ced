//! Setting up a run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use twinstep_bridge::{Build, ControllerSlot, Hub, Network, Pacer};
use twinstep_controllers::ControllerKind;
use twinstep_energy::Meter;
use twinstep_input::InputError;
use twinstep_sim::{FaultChange, Nanos};

use super::children::Children;
use super::folder::Folder;
use super::observers::Observers;
use super::{Handle, Sample, Twin};
use crate::checks::CheckEvaluator;
use crate::scenario::{Launch, link_sites};
use crate::{Deadlines, Error, Scenario};

/// How many requests, or fault changes, may wait to be read.
const QUEUE: usize = 256;
/// Where the bridge listens when the twin starts every controller, and so can tell them the port.
const ANY_PORT: &str = "tcp/127.0.0.1:0";

/// Sets up a [`Twin`].
pub struct Builder<'a> {
    scenario: Scenario,
    network: Option<Network>,
    folder: Option<Folder>,
    paused: bool,
    program: Option<PathBuf>,
    serves: bool,
    in_process: bool,
    cpu: (Option<usize>, Option<u8>),
    snapshot: Option<serde_json::Value>,
    locals: Vec<(ControllerSlot, Build<'a>)>,
    observers: Observers,
    is_metered: bool,
    logged_motor: Option<String>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(scenario: Scenario) -> Self {
        Self {
            observers: Observers::new(&scenario),
            scenario,
            network: None,
            folder: None,
            paused: false,
            program: None,
            serves: false,
            in_process: true,
            cpu: (None, None),
            snapshot: None,
            locals: Vec::new(),
            is_metered: false,
            logged_motor: None,
        }
    }

    /// Opens the bridge on this network. Without one it opens only if a controller needs it.
    pub fn network(mut self, network: Network) -> Self {
        self.network = Some(network);
        self
    }

    /// Writes `run.mcap` and `report.html` into `folder`. Without `overwrite`, earlier ones there
    /// are an error. With it, they are kept if a controller fails before the first step.
    pub fn output(mut self, folder: impl Into<PathBuf>, overwrite: bool) -> Self {
        self.folder = Some(Folder::new(folder.into(), overwrite));
        self
    }

    /// Whether the run starts paused, until a request resumes it.
    pub fn paused(mut self, paused: bool) -> Self {
        self.paused = paused;
        self
    }

    /// Whether built-in controllers run in this process, as by default, or join over the bridge.
    pub fn in_process(mut self, in_process: bool) -> Self {
        self.in_process = in_process;
        self
    }

    /// The `twinstep` program, with which to start built-in controllers that are not in-process.
    /// Without it the twin waits for them to be started.
    pub fn program(mut self, program: PathBuf) -> Self {
        self.program = Some(program);
        self
    }

    /// Waits for controllers that have a `command`, instead of starting them.
    pub fn serve_only(mut self) -> Self {
        self.serves = true;
        self
    }

    /// Pins the stepping thread to a core, and gives it a real-time priority from 1 to 99.
    pub fn cpu(mut self, core: Option<usize>, priority: Option<u8>) -> Self {
        self.cpu = (core, priority);
        self
    }

    /// Starts from a snapshot rather than from the beginning.
    pub fn restore(mut self, snapshot: serde_json::Value) -> Self {
        self.snapshot = Some(snapshot);
        self
    }

    /// Adds the energy account to the summary, which a run that writes files always does. With
    /// `logged_motor`, that motor's signals are kept too.
    pub fn meter_energy(mut self, logged_motor: Option<&str>) -> Self {
        (self.is_metered, self.logged_motor) = (true, logged_motor.map(str::to_owned));
        self
    }

    /// Adds a controller that runs on the stepping thread, and so must never block.
    pub fn local_controller(&mut self, slot: ControllerSlot, build: Build<'a>) {
        self.locals.push((slot, build));
    }

    /// The outputs every `period` of simulated time, and at each pause, reset and restore. Once
    /// `capacity` samples are unread, the oldest is dropped: a slow reader never slows the physics.
    pub fn observe(&mut self, period: Nanos, capacity: usize) -> Receiver<Sample> {
        self.observers.observe(period, capacity)
    }

    /// The start and the end of each fault.
    pub fn observe_faults(&mut self) -> Receiver<FaultChange> {
        self.observers.observe_faults(QUEUE)
    }

    /// Opens the bridge and the recording, and starts the controllers.
    pub fn start(mut self) -> Result<Twin, Error> {
        let Self {
            scenario,
            mut network,
            observers,
            ..
        } = self;
        let span = tracing::debug_span!("run", scenario = %scenario.name, seed = scenario.seed);
        let _entered = span.clone().entered();
        if let Some(folder) = &mut self.folder {
            folder.lock()?;
            folder.check()?;
        }
        let mut world = scenario.world()?;
        let mut meter = (self.is_metered || self.folder.is_some())
            .then(|| Meter::new(&mut world, &scenario.energy, scenario.step))
            .flatten();
        if let Some((meter, name)) = meter.as_mut().zip(self.logged_motor) {
            meter.log(&name, scenario.duration)?;
        }
        let (sender, calls) = bounded(QUEUE);
        let mut slots = scenario.slots();
        for (slot, _) in &self.locals {
            if slots.iter().any(|other| other.name == slot.name) {
                let error = InputError::new(format!("two controllers are called `{}`", slot.name));
                return Err(error.help("rename the scenario's").into());
            }
            slots.push(slot.clone());
        }
        let mut hub = Hub::new(
            world.interface().clone(),
            scenario.step,
            scenario.seed,
            slots,
            sender.clone(),
        );
        for (slot, build) in self.locals {
            hub.attach_local(&slot.name, build)?;
        }

        let (mut to_start, mut awaits_external) = (Vec::new(), false);
        for (name, spec) in &scenario.controllers {
            match &spec.launch {
                Launch::Registered(kind)
                    if self.in_process || !ControllerKind::is_built_in(kind) =>
                {
                    let missing = || format!("this program has no controller of kind `{kind}`");
                    let kind =
                        ControllerKind::named(kind).ok_or_else(|| InputError::new(missing()))?;
                    hub.attach_local(name, kind.build())?
                }
                Launch::Registered(_) if self.program.is_some() => {
                    to_start.push((name, &spec.launch))
                }
                Launch::Command { .. } if !self.serves => to_start.push((name, &spec.launch)),
                _ => awaits_external = true,
            }
        }
        if network.is_none() && (awaits_external || !to_start.is_empty()) {
            let listen = if awaits_external {
                vec![]
            } else {
                vec![ANY_PORT.to_owned()]
            };
            network = Some(Network {
                listen,
                ..Network::default()
            });
        }
        let endpoints = network
            .as_ref()
            .map(|network| hub.open(network))
            .transpose()?
            .unwrap_or_default();
        let mut children = Children::default();
        for (name, launch) in to_start {
            children.start(
                name,
                launch,
                self.program.as_deref(),
                network.as_ref(),
                &endpoints,
            )?;
        }

        let serving = Arc::new(());
        let mut twin = Twin {
            pacer: Pacer::new(scenario.pacing, scenario.speed),
            evaluators: scenario
                .checks
                .iter()
                .map(|check| CheckEvaluator::new(check, world.interface()))
                .collect(),
            commands: Vec::with_capacity(world.interface().inputs.len()),
            link_faults: vec![0.0; link_sites(&scenario.controllers).len()],
            handle: Handle {
                calls: sender,
                time: Arc::default(),
                interrupted: Arc::default(),
                serving: Arc::downgrade(&serving),
            },
            _serving: serving,
            cpu: self.cpu,
            paused: self.paused,
            elapsed: Nanos::ZERO,
            clock_offset: Nanos::ZERO,
            busy: (Duration::ZERO, None),
            stepping: None,
            stopping: None,
            paced: false,
            is_late: None,
            deadlines: Deadlines::default(),
            scenario,
            world,
            meter,
            hub,
            observers,
            children,
            calls,
            endpoints,
            span,
        };
        // Everything that can be refused is validated before an earlier run's files are touched.
        let (core, priority) = twin.cpu;
        let trial = std::thread::spawn(move || twinstep_bridge::claim_cpu(core, priority));
        trial.join().unwrap_or(Ok(()))?;
        let restored = self
            .snapshot
            .map(|snapshot| twin.begin_restore(&snapshot))
            .transpose();
        let restored =
            restored.map_err(|why| InputError::new(why).help("use the scenario, the seed and the settings that it was taken with, or another snapshot"))?;
        if let Some(folder) = self.folder {
            let topics = twin.world.joint_topics();
            twin.observers.record(folder, &twin.scenario, &topics)?;
        }
        if let Some(restored) = restored {
            twin.complete_restore(restored)?;
        }
        tracing::debug!(
        step = %twin.scenario.step,
        pacing = ?twin.scenario.pacing,
        endpoints = ?twin.endpoints,
        "run started"
        );
        Ok(twin)
    }
}
