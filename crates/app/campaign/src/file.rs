//! Reading a campaign file.

use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use twinstep_builtins::FileKind;
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_runtime::Scenario;
use twinstep_sim::Nanos;

use super::axis::{Axis, leaves};
use super::grid::{Case, FaultAxes, Grid, MAX_RUNS};
use super::measures::Measures;
use super::overrides::combine;
use super::samples::{check_scenario_count, count_faults};
use super::size::SizeLimit;

/// Longer than the twin's join timeout, so that the twin can name a controller that never joins.
const DEFAULT_TIMEOUT: Nanos = Nanos::from_millis(120_000);
const MIN_TIMEOUT: Nanos = Nanos::from_millis(100);
/// Each simultaneous fault has its own columns in the tables.
const MAX_SIMULTANEOUS_FAULTS: usize = 16;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    description: String,
    scenario: String,
    #[serde(default)]
    seed: u64,
    repeats: Option<u64>,
    healthy: Option<bool>,
    timeout: Option<Nanos>,
    max_gib: Option<f64>,
    #[serde(default)]
    files: Vec<String>,
    // These are read separately, so that errors cite each value's line.
    #[serde(rename = "energy")]
    _energy: Option<bool>,
    #[serde(rename = "set")]
    _set: Option<IgnoredAny>,
    #[serde(rename = "vary")]
    _vary: Option<IgnoredAny>,
    #[serde(rename = "fault")]
    _fault: Option<IgnoredAny>,
    #[serde(rename = "statistic")]
    _statistic: Option<IgnoredAny>,
    #[serde(rename = "windows")]
    _windows: Option<IgnoredAny>,
    #[serde(rename = "spectra")]
    _spectra: Option<IgnoredAny>,
}

/// The experimental design that a campaign file describes.
pub(super) struct Design {
    pub name: String,
    pub description: String,
    /// With `overrides`, the arguments from which a worker loads the same campaign.
    pub name_or_path: String,
    pub overrides: Vec<String>,
    /// The campaign's own settings that affect results.
    pub fingerprint_input: serde_json::Value,
    /// Maximum wall time without a step.
    pub timeout: Duration,
    pub size_limit: SizeLimit,
    /// The files that the controllers need, as listed under `files`.
    pub files: Vec<PathBuf>,
    pub grid: Grid,
    /// The scenario at the first value of each parameter, which determines the columns.
    pub reference: Scenario,
    /// The number of faults that have columns.
    pub slots: usize,
    pub measures: Measures,
}

impl Design {
    pub fn scenario(&self, run: u64) -> Result<Scenario, InputError> {
        if run >= self.grid.runs() {
            let error = InputError::new(format!("there is no run {run}"));
            return Err(error.help(format!("give 0 to {}", self.grid.runs() - 1)));
        }
        let root = self.grid.define(run)?.root;
        let scenario = self.grid.resolve(&root)?;
        self.measures.validate(&scenario, &root).map(|()| scenario)
    }
}

/// The items of the list under `key`. A single value counts as a list of one.
pub(super) fn one_or_more<'a>(table: &'a Node, key: &str) -> &'a [Node] {
    let items = |node: &'a Node| node.items().unwrap_or(std::slice::from_ref(node));
    table.get(key).map_or(&[], items)
}

fn read_case(table: &Node) -> Result<Case, InputError> {
    let mut first = table.clone();
    first.take("with");
    let faults = std::iter::once(&first).chain(one_or_more(table, "with"));
    let faults = faults.map(FaultAxes::read);
    Ok(Case::Faults(faults.collect::<Result<_, _>>()?))
}

fn read_grid(root: &Node, file: &File) -> Result<Grid, InputError> {
    let (source, mut base) = Scenario::open(&file.scenario, root.get("scenario"))?;
    let settings = root.get("set").map(|table| leaves(table, |_| false));
    let settings = settings.transpose()?.unwrap_or_default();
    let parameters = root.get("vary").map(Axis::read_all);
    let parameters = parameters.transpose()?.unwrap_or_default();
    let cases = one_or_more(root, "fault").iter().map(read_case);
    let mut cases: Vec<_> = cases.collect::<Result<_, _>>()?;

    let set = settings.iter().map(|(keys, node)| (keys, node));
    for (keys, node) in set.chain(parameters.iter().map(|axis| (&axis.keys, axis.node()))) {
        let (problem, help) = match keys[0].as_str() {
            "fault" if !cases.is_empty() => (
                "the campaign's [[fault]] tables replace the scenario's faults",
                "give this in one of those tables",
            ),
            "pacing" | "speed" => ("a campaign runs in lock-step, at full speed", "remove this"),
            _ => continue,
        };
        return Err(node.error(problem).help(help));
    }
    for (keys, value) in settings {
        base.put(&keys, value)?;
    }
    // Results must not depend on the wall clock.
    base.take("pacing");
    base.take("speed");

    let has_baseline = file.healthy.unwrap_or(!cases.is_empty());
    if cases.is_empty() {
        cases.push(Case::AsWritten);
    }
    if has_baseline {
        cases.insert(0, Case::Faults(Vec::new()));
    }
    Ok(Grid {
        source,
        base,
        parameters,
        cases,
        repeats: file.repeats.unwrap_or(1),
        seed: file.seed,
    })
}

/// The maximum number of faults in any run, and at least one.
fn count_slots(grid: &Grid, root: &Node) -> Result<usize, InputError> {
    let cases = grid.cases.iter().map(|case| case.faults().len());
    let mut slots = cases.fold(1, usize::max);
    for trial in grid.validation_samples() {
        slots = slots.max(one_or_more(&trial?, "fault").len());
    }
    if slots > MAX_SIMULTANEOUS_FAULTS {
        let problem = format!("a run of a campaign has at most {MAX_SIMULTANEOUS_FAULTS} faults");
        return Err(root
            .nearest("fault")
            .error(problem)
            .help("split the faults over several [[fault]] tables"));
    }
    Ok(slots)
}

fn read_files(root: &Node, names: &[String]) -> Result<Vec<PathBuf>, InputError> {
    let path = |(node, name): (&Node, &String)| match node.path_to(name) {
        path if path.is_file() => Ok(path),
        path => Err(node
            .error(format!("there is no file `{}`", path.display()))
            .help("list files, not folders, with paths relative to the campaign's folder")),
    };
    let nodes = one_or_more(root, "files").iter();
    nodes.zip(names).map(path).collect()
}

pub(super) fn read(name_or_path: &str, overrides: &[String]) -> Result<Design, InputError> {
    let source = twinstep_builtins::open(FileKind::Campaign, name_or_path, None)?;
    let table = Node::from_file(&source)?;
    if table.get("plant").is_some() {
        let error = InputError::new("this is a scenario, not a campaign").in_file(&source.label);
        return Err(error
            .help("name it as `scenario` in a campaign file; `twinstep export first` writes one"));
    }
    let mut root = combine(table, overrides)?;
    let file: File = root.read()?;
    let timeout = file.timeout.unwrap_or(DEFAULT_TIMEOUT);
    if timeout < MIN_TIMEOUT {
        let error = root.nearest("timeout").error("the timeout is too short");
        return Err(error.help(format!("give at least {MIN_TIMEOUT}")));
    }

    let mut grid = read_grid(&root, &file)?;
    let first = grid
        .validation_samples()
        .next()
        .unwrap_or(Ok(grid.base.clone()))?;
    let reference = grid.resolve(&first)?;
    check_scenario_count(&grid, json!(reference).to_string().len())?;
    let mut fault_count = 0;
    for case in &mut grid.cases {
        if let Case::Faults(faults) = case {
            for fault in faults {
                fault.expand_targets(reference.interface())?;
                count_faults(fault, &mut fault_count)?;
            }
        }
    }
    if !(1..=MAX_RUNS).contains(&grid.runs()) {
        let problem = format!("a campaign has 1 to {MAX_RUNS} runs, not {}", grid.runs());
        let help = "the number is `repeats`, times the values of each key in [vary], \
                    times the faults and the baseline";
        return Err(root.nearest("repeats").error(problem).help(help));
    }

    let slots = count_slots(&grid, &root)?;
    let measures = Measures::read(&root, &reference, slots)?;
    let files = read_files(&root, &file.files)?;
    let size_limit = SizeLimit::new(&root, file.max_gib)?;
    // These affect results only through the scenario, or not at all.
    for key in ["description", "timeout", "max_gib", "scenario", "files"] {
        root.take(key);
    }
    let faults = grid.cases.iter().flat_map(Case::faults);
    let axes = faults.flat_map(|fault| &fault.axes).chain(&grid.parameters);
    let order: Vec<_> = axes.map(Axis::name).collect();
    Ok(Design {
        name: source.name.clone(),
        description: file.description,
        name_or_path: name_or_path.to_owned(),
        overrides: overrides.to_vec(),
        fingerprint_input: json!([root.to_json(), order]),
        timeout: timeout.duration(),
        size_limit,
        files,
        grid,
        reference,
        slots,
        measures,
    })
}
