//! A scenario's `[energy]` table, and the assumed defaults.

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_sim::{Motor, Nanos, OutOfRange, matches_pattern, suggest};

/// Iron-loss drag torque, as a fraction of the motor's peak torque.
const ASSUMED_IRON: f64 = 0.01;
/// Converter loss per ampere, as a fraction of the bus voltage.
const ASSUMED_SWITCHING: f64 = 0.01;
/// Standby power, in W.
const ASSUMED_STANDBY: f64 = 10.0;
/// Hold-up time, in s: the capacitor's energy over the power at every motor's peak current.
const ASSUMED_HOLD_UP: f64 = 0.002;
/// The braking voltage over the bus voltage.
const ASSUMED_BRAKING: f64 = 1.2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MotorTable {
    copper: Option<f64>,
    iron: Option<f64>,
    switching: Option<f64>,
    standby: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct BusTable {
    capacitance: Option<f64>,
    braking_voltage: Option<f64>,
    regenerative: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    cycle: Option<Nanos>,
    start: Option<Nanos>,
    // These are read one entry at a time, in the order written.
    #[serde(rename = "motor")]
    _motor: Option<IgnoredAny>,
    #[serde(rename = "bus")]
    _bus: Option<IgnoredAny>,
    // Already resolved. It is listed so that a misspelt key can suggest it.
    #[serde(rename = "extends")]
    _extends: Option<IgnoredAny>,
}

/// Energy metering settings. They do not affect the run's trace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub(crate) cycle: Option<Nanos>,
    pub(crate) start: Option<Nanos>,
    motors: Vec<(String, MotorTable)>,
    buses: Vec<(String, BusTable)>,
}

/// The coefficients with which one motor was metered.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MotorLosses {
    /// The motor's name.
    pub name: String,
    /// Copper-loss coefficient in W/A², if it overrides the plant's winding model.
    pub copper: Option<f64>,
    /// Iron-loss coefficient, in W per rad/s at the motor shaft.
    pub iron: f64,
    /// Switching-loss coefficient, in W/A.
    pub switching: f64,
    /// Standby power, in W.
    pub standby: f64,
    /// Keys that no file set, whose values are assumed.
    pub assumed: Vec<&'static str>,
}

/// The DC bus that the motors of one plant share.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BusLosses {
    /// The plant's name.
    pub name: String,
    /// Nominal bus voltage, in V.
    pub voltage: f64,
    /// Bus capacitance, in F.
    pub capacitance: f64,
    /// Voltage above which surplus energy leaves the bus, in V.
    pub braking_voltage: f64,
    /// Whether the surplus returns to the supply. Otherwise a braking resistor dissipates it.
    pub regenerative: bool,
    /// Keys that no file set, whose values are assumed.
    pub assumed: Vec<&'static str>,
}

/// The name and the voltage of the bus that the `motors` of one plant share.
fn bus_of(motors: &[Motor]) -> Option<(&str, f64)> {
    let name = motors.first()?.name.split('.').next()?;
    let voltages = motors.iter().map(|motor| motor.bus_voltage);
    Some((name, voltages.fold(0.0, f64::max)))
}

/// The tables under `key`, each with a pattern that matches some of the `names`.
fn entries<T: DeserializeOwned>(
    root: &Node,
    key: &str,
    names: &[&str],
    check: impl Fn(&str, &T) -> Result<(), OutOfRange>,
) -> Result<Vec<(String, T)>, InputError> {
    let mut tables = Vec::new();
    for (pattern, node) in root.get(key).map_or(Ok(&[][..]), Node::entries)? {
        let is_nested = |(_, inner): &(String, Node)| inner.entries().is_ok();
        if node.entries().is_err() || node.entries()?.iter().any(is_nested) {
            let example = names.first().unwrap_or(&"*");
            let help = format!("put the whole name in quotes, as in energy.{key}.\"{example}\"");
            return Err(node
                .error(format!("this is not the name of a {key}"))
                .help(help));
        }
        if pattern != "*" && !names.iter().any(|name| matches_pattern(pattern, name)) {
            let error = node.error(format!("there is no {key} `{pattern}`"));
            return Err(error.help(suggest(pattern, names)));
        }
        let table = node.read()?;
        check(pattern, &table).map_err(|error| node.refuse(error))?;
        tables.push((pattern.clone(), table));
    }
    Ok(tables)
}

/// The value set for `name`: from its exact entry, or else from the last matching pattern.
fn lookup<T, V>(tables: &[(String, T)], name: &str, get: impl Fn(&T) -> Option<V>) -> Option<V> {
    let own = tables.iter().filter(|entry| entry.0 == name);
    let matching = (tables.iter().rev()).filter(|entry| matches_pattern(&entry.0, name));
    own.chain(matching).find_map(|entry| get(&entry.1))
}

impl Settings {
    /// Reads the table, for plants with these `motors` and this `step`.
    pub fn read(table: &Node, motors: &[Vec<Motor>], step: Nanos) -> Result<Self, InputError> {
        let root = table.clone().extended(FileKind::Losses)?;
        let Table { cycle, start, .. } = root.read()?;
        if let Some(cycle) = cycle.filter(|&cycle| cycle < step) {
            let error = (root.nearest("cycle")).error(format!("a cycle of {cycle} is too short"));
            return Err(error.help(format!("use at least the step, {step}")));
        }
        let names: Vec<_> = motors.iter().flatten().map(|m| m.name.as_str()).collect();
        let buses: Vec<_> = motors.iter().filter_map(|motors| bus_of(motors)).collect();
        let check_motor = |_: &str, table: &MotorTable| {
            OutOfRange::check([
                ("copper", table.copper.unwrap_or(0.0), 0.0, 1e4, "W/A²"),
                ("iron", table.iron.unwrap_or(0.0), 0.0, 1e4, "W·s/rad"),
                ("switching", table.switching.unwrap_or(0.0), 0.0, 1e4, "W/A"),
                ("standby", table.standby.unwrap_or(0.0), 0.0, 1e6, "W"),
            ])
        };
        let check_bus = |pattern: &str, table: &BusTable| {
            let matching = buses.iter().filter(|bus| matches_pattern(pattern, bus.0));
            let min_voltage = matching.map(|bus| bus.1).fold(0.0, f64::max);
            let braking = table.braking_voltage.unwrap_or(min_voltage);
            let capacitance = table.capacitance.unwrap_or(0.0);
            OutOfRange::check([
                ("capacitance", capacitance, 0.0, 1e4, "F"),
                ("braking_voltage", braking, min_voltage, 1e5, "V"),
            ])
        };
        let bus_names: Vec<_> = buses.iter().map(|bus| bus.0).collect();
        Ok(Self {
            cycle,
            start,
            motors: entries(&root, "motor", &names, check_motor)?,
            buses: entries(&root, "bus", &bus_names, check_bus)?,
        })
    }

    /// Whether every setting has its default.
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn motor(&self, motor: &Motor) -> MotorLosses {
        let mut assumed = Vec::new();
        let mut or_assumed = |key, get: fn(&MotorTable) -> Option<f64>, default: f64| {
            let value = lookup(&self.motors, &motor.name, get);
            assumed.extend(value.is_none().then_some(key));
            value.unwrap_or(default)
        };
        let iron = ASSUMED_IRON * motor.torque_constant * motor.max_current;
        let switching = ASSUMED_SWITCHING * motor.bus_voltage;
        let standby = motor.standby_power.unwrap_or(ASSUMED_STANDBY);
        MotorLosses {
            name: motor.name.clone(),
            copper: lookup(&self.motors, &motor.name, |table| table.copper),
            iron: or_assumed("iron", |table| table.iron, iron),
            switching: or_assumed("switching", |table| table.switching, switching),
            standby: or_assumed("standby", |table| table.standby, standby),
            assumed,
        }
    }

    /// The bus of a plant with these `motors`, if it has any.
    pub fn bus(&self, motors: &[Motor]) -> Option<BusLosses> {
        let (name, voltage) = bus_of(motors)?;
        let current: f64 = motors.iter().map(|motor| motor.max_current).sum();
        let capacitance = lookup(&self.buses, name, |table| table.capacitance);
        let braking = lookup(&self.buses, name, |table| table.braking_voltage);
        let regenerative = lookup(&self.buses, name, |table| table.regenerative);
        let missing = [
            ("capacitance", capacitance.is_none()),
            ("braking_voltage", braking.is_none()),
            ("regenerative", regenerative.is_none()),
        ];
        let missing = missing.into_iter().filter(|key| key.1);
        Some(BusLosses {
            name: name.to_owned(),
            voltage,
            capacitance: capacitance.unwrap_or(2.0 * ASSUMED_HOLD_UP * current / voltage),
            braking_voltage: braking.unwrap_or(ASSUMED_BRAKING * voltage),
            regenerative: regenerative.unwrap_or(false),
            assumed: missing.map(|key| key.0).collect(),
        })
    }
}
