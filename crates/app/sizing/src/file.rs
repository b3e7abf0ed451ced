//! Reads a sizing file, and applies command-line overrides.

use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_builtins::{BUILTINS, Builtin, Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source};
use twinstep_sim::{Nanos, OutOfRange};

use super::catalogue::{Entry, Gear, Motor, fraction, read_spreadsheet, read_toml_entries};
use super::cycle::{Body, Sample, Stage};
use super::moves::Move;
use super::tables::Tables;
use super::time_series::TimeSeries;

const MAX_MOVES: usize = 500;
/// The smoothing window for a recorded speed, which keeps gear ringing out of the acceleration.
const RUN_SMOOTHING: Nanos = Nanos::from_millis(40);

/// What to size.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// A built-in name, a sizing file, a table of the load cycle, or a recording or its folder.
    pub load: String,
    /// Each is `KEY=VALUE`, and changes a key of the sizing file.
    pub settings: Vec<String>,
    /// Spreadsheets or sizing files whose motors replace the file's own.
    pub motors: Vec<String>,
    /// Spreadsheets or sizing files whose gears replace the file's own.
    pub gears: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    motors: Option<String>,
    gears: Option<String>,
    #[serde(rename = "description")]
    _description: Option<String>,
    // These are read separately.
    #[serde(rename = "columns")]
    _columns: Option<IgnoredAny>,
    #[serde(rename = "load")]
    _load: Option<IgnoredAny>,
    #[serde(rename = "motor")]
    _motor: Option<IgnoredAny>,
    #[serde(rename = "gear")]
    _gear: Option<IgnoredAny>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct LoadTable {
    inertia: f64,
    torque: f64,
    friction: f64,
    viscous: f64,
    stage: Option<Stage>,
    #[serde(rename = "move")]
    moves: Vec<Move>,
    table: Option<String>,
    run: Option<String>,
    joint: Option<String>,
    signals: Option<[String; 2]>,
    from: Option<Nanos>,
    until: Option<Nanos>,
    smoothing: Option<Nanos>,
}

pub(super) struct Problem {
    pub name: String,
    /// The source's name in error messages.
    pub label: String,
    pub samples: Vec<Sample>,
    pub motors: Vec<Motor>,
    pub gears: Vec<Gear>,
    pub notes: Vec<String>,
}

/// Whether `name` is a sizing file, built in or not, as opposed to data.
fn is_sizing(name: &str) -> bool {
    let path = Path::new(name);
    let matches = |builtin: &Builtin| (builtin.kind, builtin.name) == (FileKind::Sizing, name);
    match path.extension() {
        Some(extension) if !path.is_dir() => extension.eq_ignore_ascii_case("toml"),
        _ => !path.exists() || BUILTINS.iter().any(matches),
    }
}

fn open(name: &str, named_at: Option<&Node>) -> Result<(String, Node), InputError> {
    let source = twinstep_builtins::open(FileKind::Sizing, name, named_at)?;
    let root = Node::from_file(&source)?.extended(FileKind::Sizing)?;
    Ok((source.name.clone(), root))
}

/// The name and the settings of what the request names, as if that were a sizing file.
fn open_any(name: &str) -> Result<(String, Node), InputError> {
    if is_sizing(name) {
        return open(name, None);
    }
    let path = Path::new(name);
    let is_run =
        path.is_dir() || (path.extension()).is_some_and(|it| it.eq_ignore_ascii_case("mcap"));
    let key = if is_run { "run" } else { "table" };
    let root = Node::parse(&Source::inline(name, String::new()))?;
    let load = root.with_entry(key.to_owned(), root.with_scalar(name));
    Ok((name.to_owned(), root.with_entry("load".to_owned(), load)))
}

fn catalogue<T: Entry>(
    name: &str,
    named_at: Option<&Node>,
    tables: &mut Tables,
    notes: &mut Vec<String>,
) -> Result<Vec<T>, InputError> {
    let path = named_at.map_or(name.into(), |node| node.path_to(name));
    let entries = match is_sizing(name) {
        true => read_toml_entries(&open(name, named_at)?.1)?,
        false => read_spreadsheet(tables.open_catalogue(&path)?, &path, notes)?,
    };
    if entries.is_empty() {
        let error = InputError::new(format!("this file lists no {}", T::NOUN));
        let help = format!("put each under a heading [[{}]]", T::NOUN);
        return Err(error.in_file(path.display()).help(help));
    }
    Ok(entries)
}

/// The entries of `replacements` if there are any, or else the file's own and those of the list
/// that it names.
fn entries<T: Entry>(
    root: &Node,
    named: Option<&str>,
    replacements: &[String],
    tables: &mut Tables,
    notes: &mut Vec<String>,
) -> Result<Vec<T>, InputError> {
    let mut all = Vec::new();
    for name in replacements {
        all.extend(catalogue(name, None, tables, notes)?);
    }
    if replacements.is_empty() {
        all = read_toml_entries(root)?;
        if let Some(name) = named {
            all.extend(catalogue(
                name,
                root.get(&format!("{}s", T::NOUN)),
                tables,
                notes,
            )?);
        }
    }
    Ok(all)
}

impl LoadTable {
    fn check(&self, node: &Node) -> Result<(), InputError> {
        let stage = self.stage.unwrap_or_default();
        OutOfRange::check([
            ("inertia", self.inertia, 0.0, 1e9, "kg·m² or kg"),
            ("torque", self.torque, -1e9, 1e9, "N·m or N"),
            ("friction", self.friction, 0.0, 1e9, "N·m or N"),
            ("viscous", self.viscous, 0.0, 1e9, "N·m·s/rad or N·s/m"),
            ("stage.reduction", stage.reduction, 1e-3, 1e6, ""),
            ("stage.inertia", stage.inertia, 0.0, 1e6, "kg·m²"),
            ("stage.efficiency", stage.efficiency, 0.01, 1.0, ""),
        ])
        .map_err(|error| node.refuse(error))?;
        let sources = ["move", "table", "run"];
        let mut given = sources.into_iter().filter(|key| node.get(key).is_some());
        let (Some(source), None) = (given.next(), given.next()) else {
            let error = node.error("a load needs exactly one cycle");
            return Err(error.help("give it moves under [[load.move]], or a `table`, or a `run`"));
        };
        let unused: &[&str] = match source {
            "move" => &["joint", "signals", "from", "until", "smoothing"],
            "table" => &["joint", "signals"],
            _ if self.signals.is_some() => &["joint"],
            _ => &[],
        };
        if let Some(key) = unused.iter().find(|key| node.get(key).is_some()) {
            let error =
                (node.nearest(key)).error(format!("`{key}` does not apply to this kind of cycle"));
            return Err(error.help("leave it out"));
        }
        if source == "move" && !(1..=MAX_MOVES).contains(&self.moves.len()) {
            let problem = format!("a cycle has from 1 to {MAX_MOVES} moves");
            return Err(node
                .nearest("move")
                .error(problem)
                .help("or give a `table`"));
        }
        for (index, own) in self.moves.iter().enumerate() {
            let node = node.nearest(&format!("move.{index}"));
            own.check().map_err(|error| node.refuse(error))?;
        }
        Ok(())
    }

    fn time_series(
        &self,
        node: &Node,
        tables: &mut Tables,
        notes: &mut Vec<String>,
    ) -> Result<Option<TimeSeries>, InputError> {
        let span = [
            self.from.map_or(f64::MIN, Nanos::seconds),
            self.until.map_or(f64::MAX, Nanos::seconds),
        ];
        let smoothed = |default: Nanos| (span, self.smoothing.unwrap_or(default).seconds());
        if let Some(name) = &self.table {
            let has_load_terms =
                [self.inertia, self.torque, self.friction, self.viscous] != [0.0; 4];
            let path = node.nearest("table").path_to(name);
            let reader = tables.open_cycle(&path)?;
            return TimeSeries::table(reader, &path, smoothed(Nanos::ZERO), has_load_terms, notes)
                .map(Some);
        }
        let Some(name) = &self.run else {
            return Ok(None);
        };
        let mut path = node.nearest("run").path_to(name);
        if path.is_dir() {
            path.push("run.mcap");
        }
        let (joint, signals) = (self.joint.as_deref(), self.signals.as_ref());
        TimeSeries::run(&path, joint, signals, smoothed(RUN_SMOOTHING)).map(Some)
    }

    fn samples(
        &self,
        node: &Node,
        tables: &mut Tables,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Sample>, InputError> {
        self.check(node)?;
        let mut samples = Vec::new();
        for own in &self.moves {
            own.sample(&mut samples);
        }
        if let Some(time_series) = self.time_series(node, tables, notes)? {
            if time_series.is_linear && self.stage.is_none() {
                let error = node.error(
                    "this load is linear, so it needs a `stage` to connect it to a rotary motor",
                );
                return Err(error.help(
                    "give the radians per metre of its screw or pulley, as with \
                     --set load.stage.reduction=1257 for a lead of 5 mm",
                ));
            }
            let note;
            (samples, note) = time_series.samples();
            notes.extend(note);
        }
        let body = Body {
            inertia: self.inertia,
            torque: self.torque,
            friction: self.friction,
            viscous: self.viscous,
        };
        let stage = self.stage.unwrap_or_default();
        let loaded = samples.into_iter().map(|it| it.loaded(&body, &stage));
        Ok(loaded.collect())
    }
}

/// Truncates a name from a file and replaces its control characters, for printing to a terminal.
fn sanitise(name: &mut String) {
    let plain = |c: char| if c.is_control() { ' ' } else { c };
    *name = name.chars().take(80).map(plain).collect();
}

pub(super) fn read(request: &Request) -> Result<Problem, InputError> {
    let (mut name, mut root) = open_any(&request.load)?;
    for setting in &request.settings {
        root.set(setting)?;
    }
    let file: File = root.read()?;
    let Some(node) = root.get("load") else {
        let error = InputError::new("this file has no [load]").in_file(&request.load);
        return Err(error.help("add one, or pass the file as --motors or --gears"));
    };
    let (load, mut notes) = (node.read::<LoadTable>()?, Vec::new());
    let mut tables = Tables::new(&root)?;
    let mut motors: Vec<Motor> = entries(
        &root,
        file.motors.as_deref(),
        &request.motors,
        &mut tables,
        &mut notes,
    )?;
    let mut gears: Vec<Gear> = entries(
        &root,
        file.gears.as_deref(),
        &request.gears,
        &mut tables,
        &mut notes,
    )?;
    let samples = load.samples(node, &mut tables, &mut notes)?;
    tables.finish(&root)?;

    for motor in &mut motors {
        sanitise(&mut motor.name);
    }
    for gear in &mut gears {
        if gear.name.is_empty() {
            gear.name = fraction(gear.ratio);
        }
        sanitise(&mut gear.name);
    }
    // No servo motor takes as long as 10 s to reach 1000 rpm at its rated torque.
    if let Some(motor) = motors.iter().find(|it| it.rated_torque < 10.0 * it.inertia) {
        let (name, inertia) = (&motor.name, motor.inertia);
        notes.push(format!(
            "{name} has an inertia of {inertia} kg·m²: is its catalogue in kg·cm²?"
        ));
    }
    if gears.iter().any(|gear| gear.efficiency.is_none()) {
        notes.push("a gear with no `efficiency` is assumed to be lossless".to_owned());
    }
    let is_unrated = |gear: &Gear| gear.rated_torque.is_none() && gear.peak_torque.is_none();
    if !gears.is_empty() && gears.iter().all(is_unrated) {
        notes.push("no gear has a `rated_torque` or a `peak_torque` to check".to_owned());
    }
    if let Some(joint) = &load.joint {
        name = format!("{joint} in {name}");
    }
    Ok(Problem {
        name,
        label: request.load.clone(),
        samples,
        motors,
        gears,
        notes,
    })
}
