//! Reading a scenario file.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_bridge::{Pacing, link_fault_sites};
use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::{FORMAT, Node, Source};
use twinstep_sim::{Fault, FaultSite, Nanos, OutOfRange, World};

use super::{ControllerSpec, Scenario, check_fault};
use crate::checks::Check;
use crate::plants::machine::{is_machine_file, not_a_scenario};
use crate::plants::robot::is_urdf;
use crate::plants::{LoadedPlant, is_built_in};

const DEFAULT_STEP: Nanos = Nanos::from_millis(1);
const MIN_STEP: Nanos = Nanos(1_000);
/// Maximum number of plants, and of controllers, in one scenario.
const MAX_MEMBERS: usize = 64;
const MAX_CHECKS: usize = 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    description: String,
    #[serde(default)]
    seed: u64,
    step: Option<Nanos>,
    duration: Option<Nanos>,
    #[serde(default)]
    pacing: Pacing,
    speed: Option<f64>,
    record_period: Option<Nanos>,
    #[serde(default)]
    fault: Vec<Fault>,
    settled_start: Option<bool>,
    #[serde(default)]
    check: Vec<Check>,
    // These are read one member at a time, below.
    #[serde(rename = "plant")]
    _plant: Option<IgnoredAny>,
    #[serde(rename = "controller")]
    _controller: Option<IgnoredAny>,
    #[serde(rename = "energy")]
    _energy: Option<IgnoredAny>,
}

/// The period of a controller or of the recording when none is given: 2 ms, in whole steps.
fn default_period(step: Nanos) -> Nanos {
    step * (Nanos::from_millis(2).0 / step.0).max(1)
}

/// The period given at `node`, or the default. Between steps nothing happens, so one that is no
/// multiple of the step is refused rather than rounded.
pub(super) fn period(
    what: &str,
    given: Option<Nanos>,
    step: Nanos,
    node: &Node,
) -> Result<Nanos, InputError> {
    let period = given.unwrap_or(default_period(step));
    if period == Nanos::ZERO {
        return Err(node
            .error(format!("{what} is zero"))
            .help(format!("use {step} or a multiple of it")));
    }
    if period.is_multiple_of(step) {
        return Ok(period);
    }
    let (below, above) = (step * (period.0 / step.0), step * (period.0 / step.0 + 1));
    let mut help = match below {
        Nanos::ZERO => format!("use {above}"),
        _ => format!("use {below} or {above}"),
    };
    let round_steps =
        [1000, 500, 250, 200, 125, 100, 50, 25, 10, 5, 1].map(|micros| Nanos(micros * 1000));
    if let Some(finer) = round_steps
        .iter()
        .find(|&&finer| finer < step && period.is_multiple_of(finer))
    {
        help += &format!(", or a step of {finer}");
    }
    Err(node
        .error(format!(
            "{what} {period} is not a multiple of the physics step {step}"
        ))
        .help(help))
}

/// The named tables under `key`. The names go into signal names, topics and Zenoh keys.
fn members<'a>(root: &'a Node, key: &str) -> Result<&'a [(String, Node)], InputError> {
    let members = root.get(key).map_or(Ok(&[][..]), Node::entries)?;
    if let Some((_, extra)) = members.get(MAX_MEMBERS) {
        let error = extra.error(format!("a scenario has at most {MAX_MEMBERS} {key}s"));
        return Err(error.help("split it into several"));
    }
    for (name, node) in members {
        let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !plain || name.len() > 64 || !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            let help = "use up to 64 letters, digits and underscores, starting with a letter";
            return Err(node
                .error(format!("a {key} cannot be called `{name}`"))
                .help(help));
        }
        if node.entries().is_err() {
            let help = format!("put its settings under a heading of the form [{key}.NAME]");
            return Err(node.error(format!("this {key} has no name")).help(help));
        }
    }
    Ok(members)
}

/// The sites of the faults on the link to each controller, in the order of their slots.
pub(crate) fn link_sites(controllers: &BTreeMap<String, ControllerSpec>) -> Vec<FaultSite> {
    let controllers = controllers.iter();
    controllers
        .flat_map(|(name, spec)| link_fault_sites(name, spec.slot(name).period))
        .collect()
}

fn warn_of_unused_settings(file: &File, duration: Option<Nanos>) {
    if file.speed.is_some() && file.pacing == Pacing::Lockstep {
        tracing::warn!("`speed` has no effect unless `pacing` is scaled or realtime");
    }
    for fault in &file.fault {
        warn_if_too_late(fault, duration);
    }
}

/// Warns of a fault that is not due until a run of this `duration` is over.
pub(crate) fn warn_if_too_late(Fault { kind, start, .. }: &Fault, duration: Option<Nanos>) {
    if let Some(end) = duration.filter(|end| start >= end) {
        tracing::warn!("the run ends at {end}, before {kind} is due at {start}");
    }
}

impl Scenario {
    /// The source of a built-in scenario or a file, and its settings merged over those that it extends.
    /// `named_at` is the setting that asks for it, if one does.
    #[doc(hidden)]
    pub fn open(
        name_or_path: &str,
        named_at: Option<&Node>,
    ) -> Result<(Arc<Source>, Node), InputError> {
        let source = twinstep_builtins::open(FileKind::Scenario, name_or_path, named_at).map_err(
            |error| {
                let is_machine = is_built_in(FileKind::Machine, name_or_path);
                if is_machine {
                    not_a_scenario(name_or_path)
                } else {
                    error
                }
            },
        )?;
        let table = (!is_urdf(name_or_path))
            .then(|| Node::from_file(&source))
            .transpose()?;
        let Some(table) = table.filter(|table| table.get("urdf").is_none()) else {
            let error = InputError::new("this is a robot, not a scenario").in_file(&source.label);
            return Err(error.help(format!(
                "name it in one, as in `twinstep run hold --set plant.arm.robot={name_or_path}`"
            )));
        };
        if is_machine_file(&table) {
            return Err(not_a_scenario(name_or_path));
        }
        Ok((source, table.extended(FileKind::Scenario)?))
    }

    /// The scenario that the settings from [`open`](Self::open) describe.
    #[doc(hidden)]
    pub fn resolve(source: &Source, root: &Node) -> Result<Self, InputError> {
        let file: File = root.read()?;
        let (step, speed) = (file.step.unwrap_or(DEFAULT_STEP), file.speed.unwrap_or(1.0));
        if step < MIN_STEP {
            let error = root
                .nearest("step")
                .error(format!("a step of {step} is too short"));
            return Err(error.help(format!("use at least {MIN_STEP}")));
        }
        OutOfRange::check([("speed", speed, 1e-3, 1e6, "times the wall clock")])
            .map_err(|error| root.refuse(error))?;

        let mut loaded = BTreeMap::new();
        for (name, node) in members(root, "plant")? {
            loaded.insert(name.clone(), LoadedPlant::read(node)?);
        }
        if loaded.is_empty() {
            let error = InputError::new("the scenario has no plant").in_file(&source.label);
            return Err(error.help("add a heading [plant.arm] with robot = \"ur5\" below it"));
        }
        let mut controllers = BTreeMap::new();
        let (mut ends, mut driven) = (Vec::new(), BTreeMap::new());
        for (name, node) in members(root, "controller")? {
            let (controller, task) = ControllerSpec::read(node, step, &mut loaded)?;
            if let Some(task) = task {
                if let Some(other) = driven.insert(task.plant.clone(), name) {
                    let error = node.error(format!(
                        "`{other}` and `{name}` both drive `{}`",
                        task.plant
                    ));
                    return Err(error.help("give each a `plant` of its own"));
                }
                ends.push(task.end);
            }
            controllers.insert(name.clone(), controller);
        }

        let mut plants = Vec::new();
        for (name, machine) in &loaded {
            let built = machine.model.build(name, step);
            plants.push(built.map_err(|error| match error.key.as_str() {
                "step" => root.refuse(error),
                _ => machine.locate(error),
            })?);
        }
        let motors: Vec<_> = plants.iter().map(|plant| plant.motors()).collect();
        let energy = |table| twinstep_energy::Settings::read(table, &motors, step);
        let energy = root.get("energy").map(energy).transpose()?;
        let world = World::new(plants, step, file.seed, &[])
            .and_then(|world| world.with_faults(link_sites(&controllers), &[]))
            .map_err(|error| root.error(error.to_string()))?;
        let interface = world.interface().clone();
        for (index, fault) in file.fault.iter().enumerate() {
            check_fault(fault, &interface, step).map_err(|error| {
                root.nearest(&format!("fault.{index}.{}", error.key))
                    .error(error.message)
                    .help(error.help)
            })?;
        }
        // Each is valid, but there may be too many.
        let world = world
            .with_faults(Vec::new(), &file.fault)
            .map_err(|error| root.nearest("fault").error(error.message).help(error.help))?;
        let settled_start =
            file.settled_start.unwrap_or(true) && world.with_settled_start().starts_settled();
        for (index, check) in file.check.iter().enumerate() {
            check.validate(&interface, root.nearest(&format!("check.{index}")))?;
        }
        if file.check.len() > MAX_CHECKS {
            let error = root
                .nearest("check")
                .error(format!("a scenario has at most {MAX_CHECKS} checks"));
            return Err(error.help("use * in `signal` to cover several signals with one"));
        }

        // With no duration given, the run ends when every trajectory has, if they all do.
        let last_end = ends
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .and_then(|ends| ends.into_iter().max());
        let duration = file
            .duration
            .or(last_end)
            .map(|end| step * end.0.div_ceil(step.0));
        warn_of_unused_settings(&file, duration);
        tracing::debug!(
            plants = loaded.len(),
            controllers = controllers.len(),
            faults = file.fault.len(),
            checks = file.check.len(),
            "scenario resolved"
        );
        let models = loaded
            .into_iter()
            .map(|(name, machine)| (name, machine.model));
        Ok(Self {
            format: FORMAT,
            name: source.name.clone(),
            description: file.description,
            seed: file.seed,
            step,
            duration,
            pacing: file.pacing,
            speed,
            record_period: period(
                "record period",
                file.record_period,
                step,
                root.nearest("record_period"),
            )?,
            plants: models.collect(),
            controllers,
            faults: file.fault,
            settled_start,
            checks: file.check,
            energy: energy.unwrap_or_default(),
            interface,
            specs: Default::default(),
        })
    }
}

pub(super) fn load(name_or_path: &str, overrides: &[String]) -> Result<Scenario, InputError> {
    let _span = tracing::debug_span!("load", scenario = %name_or_path).entered();
    let (source, mut root) = Scenario::open(name_or_path, None)?;
    for setting in overrides {
        root.set(setting)?;
    }
    Scenario::resolve(&source, &root)
}
