//! What a campaign measures in each run: statistics, windows and order spectra.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_report::Verdict;
use twinstep_runtime::{Check, CheckEvaluator, Scenario};
use twinstep_sim::{Interface, Nanos, OutOfRange, suggest};

use super::file::one_or_more;
use super::size::{GIB, gibibytes};

const MAX_STATISTICS: usize = 4096;
/// Maximum size of one run's window samples.
pub(super) const MAX_SAMPLE_BYTES: u64 = 64 << 20;
/// Maximum size of one run's rows in the table of windows, where overlapping samples are repeated.
const MAX_TABLE_BYTES: u64 = GIB;
/// Approximate size of the labels in one of those rows.
const LABEL_BYTES: u64 = 44;
/// Maximum length of a list of signal names or patterns.
const MAX_PATTERNS: usize = 4096;
const MAX_SPECTRA: usize = 16;
/// Maximum number of lines in a spectrum.
const MAX_LINES: u32 = 8192;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StatisticKind {
    Mean,
    Rms,
    Peak,
    Min,
    Max,
    Final,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StatisticTable {
    #[serde(rename = "signal")]
    _signal: IgnoredAny,
    #[serde(rename = "of")]
    _of: IgnoredAny,
    name: Option<String>,
    #[serde(default)]
    from: Nanos,
    until: Option<Nanos>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WindowsTable {
    #[serde(rename = "signals")]
    _signals: IgnoredAny,
    length: Nanos,
    every: Option<Nanos>,
    period: Option<Nanos>,
    #[serde(default)]
    from: Nanos,
    until: Option<Nanos>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SpectraTable {
    #[serde(rename = "signals")]
    _signals: IgnoredAny,
    angle: String,
    ratio: Option<f64>,
    orders: Option<u32>,
    turns: Option<u32>,
    #[serde(default)]
    from: Nanos,
    until: Option<Nanos>,
}

/// A time interval of each run, and the outputs that are measured during it.
pub(super) struct Span {
    node: Arc<Node>,
    pub signals: Vec<String>,
    pub from: Nanos,
    until: Option<Nanos>,
}

/// A column of the table, computed as the value of a check.
pub(super) struct Statistic {
    pub column: String,
    pub unit: String,
    pub check: Check,
    span: Span,
}

pub(super) struct Windows {
    pub span: Span,
    pub length: Nanos,
    /// The stride between the starts of windows.
    pub every: Nanos,
    /// The sample period.
    pub period: Nanos,
    /// The size of one sample: an `f64` for each fault's severity, then an `f32` for each signal.
    pub sample_bytes: usize,
}

pub(super) struct Spectra {
    pub span: Span,
    pub angle: String,
    /// Shaft revolutions per revolution of `angle`.
    pub ratio: f64,
    /// The highest order.
    pub orders: u32,
    /// Shaft revolutions per segment, which equals the lines per order.
    pub turns: u32,
}

pub(super) struct Measures {
    /// The scenario's checks, not yet evaluated.
    pub checks: Vec<Verdict>,
    pub statistics: Vec<Statistic>,
    /// Whether the terms of the mean cycle's energy follow the statistics.
    pub energy: bool,
    pub windows: Option<Windows>,
    pub spectra: Option<Spectra>,
}

fn no_output(node: &Node, name: &str, interface: &Interface) -> InputError {
    let advice = suggest(name, interface.outputs.iter().map(|signal| &signal.name));
    node.error(format!("no output matches `{name}`"))
        .help(format!("{advice} (`twinstep signals` lists them all)"))
}

/// The names of the outputs that match any pattern under `key`, each once.
fn outputs(table: &Node, key: &str, interface: &Interface) -> Result<Vec<String>, InputError> {
    if let Some(node) = one_or_more(table, key).get(MAX_PATTERNS) {
        let error = node.error(format!(
            "a list of signals has at most {MAX_PATTERNS} entries"
        ));
        return Err(error.help("use * to cover several signals with one"));
    }
    let (mut found, mut is_found) = (Vec::new(), vec![false; interface.outputs.len()]);
    for node in one_or_more(table, key) {
        let pattern: String = node.read()?;
        let mut matches = interface.outputs_matching(&pattern);
        if matches.is_empty() {
            return Err(no_output(node, &pattern, interface));
        }
        matches.retain(|&index| !std::mem::replace(&mut is_found[index], true));
        found.extend(matches);
    }
    if found.is_empty() {
        let error = table.nearest(key).error("the list of signals is empty");
        return Err(error.help("name at least one"));
    }
    let name = |index: usize| interface.outputs[index].name.clone();
    Ok(found.into_iter().map(name).collect())
}

fn verdicts(scenario: &Scenario) -> Vec<Verdict> {
    let interface = scenario.interface();
    let verdict = |check| CheckEvaluator::new(check, interface).verdict(interface);
    scenario.checks().iter().map(verdict).collect()
}

fn wants_energy(root: &Node, reference: &Scenario) -> Result<bool, InputError> {
    let is_wanted = root.get("energy").map(Node::read::<bool>).transpose()? == Some(true);
    if is_wanted && reference.world()?.motors().iter().all(Vec::is_empty) {
        let error = root
            .nearest("energy")
            .error("no plant in this scenario simulates its motors");
        return Err(error.help("remove this"));
    }
    Ok(is_wanted)
}

impl Span {
    fn new(node: Arc<Node>, signals: Vec<String>, from: Nanos, until: Option<Nanos>) -> Self {
        Self {
            node,
            signals,
            from,
            until,
        }
    }

    pub fn contains(&self, time: Nanos) -> bool {
        time > self.from && self.until.is_none_or(|until| time <= until)
    }

    /// The interval's length in `scenario`. Fails if a signal is missing or the interval is empty.
    fn length_in(&self, scenario: &Scenario) -> Result<Nanos, InputError> {
        let interface = scenario.interface();
        if let Some(name) = self.signals.iter().find(|s| interface.output(s).is_none()) {
            return Err(no_output(&self.node, name, interface));
        }
        let end = scenario.duration().into_iter().chain(self.until).min();
        match end.unwrap_or_default() {
            end if end > self.from => Ok(end - self.from),
            end => Err((self.node.nearest("from"))
                .error(format!("this begins at {}, and ends at {end}", self.from))
                .help("give a `from` before `until` and the end of the run")),
        }
    }
}

impl Statistic {
    fn read(node: &Node, interface: &Interface, all: &mut Vec<Self>) -> Result<(), InputError> {
        let StatisticTable {
            name, from, until, ..
        } = node.read()?;
        if one_or_more(node, "of").is_empty() {
            let error = node.nearest("of").error("the list of statistics is empty");
            return Err(error.help("name at least one, such as rms"));
        }
        let prefix = name.map_or(String::new(), |name| name + "_");
        let shared = Arc::new(node.clone());
        for signal in outputs(node, "signal", interface)? {
            let unit = interface
                .output(&signal)
                .map(|it| &interface.outputs[it].unit);
            for of in one_or_more(node, "of") {
                let kind: String = of.read()?;
                // A check reports the value that comes nearest to its bound.
                let (statistic, bound) = match of.read()? {
                    StatisticKind::Min => ("each", "min"),
                    StatisticKind::Max => ("each", "max"),
                    StatisticKind::Mean
                    | StatisticKind::Rms
                    | StatisticKind::Peak
                    | StatisticKind::Final => (kind.as_str(), "max"),
                };
                let check = json!({
                    "signal": signal, "statistic": statistic, bound: 0, "from": from, "until": until
                });
                let column = format!("{signal}.{prefix}{kind}");
                if all.iter().any(|other| other.column == column) {
                    let error = of.error(format!("two columns would be called `{column}`"));
                    return Err(error.help("give one of their tables a `name`"));
                }
                if all.len() == MAX_STATISTICS {
                    let problem = format!("a campaign has at most {MAX_STATISTICS} statistics");
                    return Err(of.error(problem).help("name fewer signals"));
                }
                all.push(Self {
                    column,
                    unit: unit.cloned().unwrap_or_default(),
                    check: Check::deserialize(check)
                        .map_err(|error| of.error(error.to_string()))?,
                    span: Span::new(shared.clone(), vec![signal.clone()], from, until),
                });
            }
        }
        Ok(())
    }
}

impl Windows {
    fn read(node: &Node, scenario: &Scenario, slots: usize) -> Result<Self, InputError> {
        let table: WindowsTable = node.read()?;
        let signals = outputs(node, "signals", scenario.interface())?;
        Ok(Self {
            sample_bytes: 8 * slots + 4 * signals.len(),
            span: Span::new(node.clone().into(), signals, table.from, table.until),
            length: table.length,
            every: table.every.unwrap_or(table.length),
            period: table.period.unwrap_or(scenario.step()),
        })
    }

    /// The size of the samples that a run of `scenario` keeps.
    pub fn bytes_in(&self, scenario: &Scenario) -> u64 {
        let span = self.span.length_in(scenario).unwrap_or_default();
        (span.0 / self.period.0.max(1)).saturating_mul(self.sample_bytes as u64)
    }

    /// The number of windows in a run of `scenario`.
    fn count_in(&self, scenario: &Scenario) -> u64 {
        let span = self.span.length_in(scenario).unwrap_or_default();
        let room = span.0.checked_sub(self.length.0);
        room.map_or(0, |room| room / self.every.0.max(1) + 1)
    }

    /// The approximate size of the rows that a run of `scenario` adds to the table.
    pub fn table_bytes_in(&self, scenario: &Scenario) -> u64 {
        let samples = self.length.0 / self.period.0.max(1);
        // Four bytes for each sample, and about as many for the list that holds them.
        let signals = (samples + 1).saturating_mul(4 * self.span.signals.len() as u64);
        (signals.saturating_add(LABEL_BYTES)).saturating_mul(self.count_in(scenario))
    }

    fn validate(&self, scenario: &Scenario) -> Result<(), InputError> {
        let (node, span) = (&self.span.node, self.span.length_in(scenario)?);
        for (key, time, what, unit) in [
            ("period", self.period, "physics step", scenario.step()),
            ("from", self.span.from, "physics step", scenario.step()),
            ("length", self.length, "period", self.period),
            ("every", self.every, "period", self.period),
        ] {
            if !time.is_multiple_of(unit) || (time == Nanos::ZERO && key != "from") {
                let problem = format!("`{key}` is {time}, no multiple of the {what} {unit}");
                let help = format!("use {}", unit * time.0.div_ceil(unit.0).max(1));
                return Err(node.nearest(key).error(problem).help(help));
            }
        }
        if self.length > span {
            let problem = format!("no window of {} fits into {span}", self.length);
            return Err(node.nearest("length").error(problem).help("shorten it"));
        }
        if self.bytes_in(scenario) > MAX_SAMPLE_BYTES {
            let max = MAX_SAMPLE_BYTES >> 20;
            let error = node.error(format!("a run keeps at most {max} MiB of samples"));
            return Err(error.help("use fewer signals, a longer `period`, or `from` and `until`"));
        }
        if self.table_bytes_in(scenario) > MAX_TABLE_BYTES {
            let problem = format!(
                "the {} windows of one run would take about {}, over the limit of {} GiB",
                self.count_in(scenario),
                gibibytes(self.table_bytes_in(scenario)),
                MAX_TABLE_BYTES / GIB
            );
            let help = "overlapping windows repeat their samples: use a longer `every` or \
                        `period`, a shorter `length`, or fewer signals";
            return Err(node.nearest("every").error(problem).help(help));
        }
        Ok(())
    }
}

impl Spectra {
    fn read(node: &Node, interface: &Interface) -> Result<Self, InputError> {
        let table: SpectraTable = node.read()?;
        let signals = outputs(node, "signals", interface)?;
        if signals.len() > MAX_SPECTRA {
            let problem = format!("[spectra] takes at most {MAX_SPECTRA} signals");
            return Err(node.nearest("signals").error(problem).help("name fewer"));
        }
        let (orders, turns) = (table.orders.unwrap_or(20), table.turns.unwrap_or(4));
        let ratio = table.ratio.unwrap_or(1.0);
        let max_orders = MAX_LINES / turns.max(1);
        OutOfRange::check([
            (
                "ratio",
                ratio,
                1e-6,
                1e6,
                "shaft revolutions per revolution of `angle`",
            ),
            ("turns", turns.into(), 1.0, MAX_LINES.into(), "turns"),
            ("orders", orders.into(), 1.0, max_orders.into(), "orders"),
        ])
        .map_err(|error| node.refuse(error))?;
        Ok(Self {
            span: Span::new(node.clone().into(), signals, table.from, table.until),
            angle: table.angle,
            ratio,
            orders,
            turns,
        })
    }

    fn validate(&self, scenario: &Scenario) -> Result<(), InputError> {
        let (node, interface) = (self.span.node.nearest("angle"), scenario.interface());
        let angle = interface.output(&self.angle);
        let angle = angle.ok_or_else(|| no_output(node, &self.angle, interface))?;
        if interface.outputs[angle].unit != "rad" {
            let error = node.error(format!("`{}` is not an angle", self.angle));
            return Err(error.help("name an output in rad"));
        }
        self.span.length_in(scenario).map(drop)
    }
}

impl Measures {
    /// Patterns are expanded against the outputs of the `reference` scenario.
    pub fn read(root: &Node, reference: &Scenario, slots: usize) -> Result<Self, InputError> {
        let (interface, mut statistics) = (reference.interface(), Vec::new());
        for table in one_or_more(root, "statistic") {
            Statistic::read(table, interface, &mut statistics)?;
        }
        let windows = |table| Windows::read(table, reference, slots);
        let spectra = |table| Spectra::read(table, interface);
        Ok(Self {
            checks: verdicts(reference),
            statistics,
            energy: wants_energy(root, reference)?,
            windows: root.get("windows").map(windows).transpose()?,
            spectra: root.get("spectra").map(spectra).transpose()?,
        })
    }

    /// Refuses the scenario at `root` if it cannot fill the campaign's columns. The first line of
    /// the error is stored in the tables, as the `reason` of a refused run.
    pub fn validate(&self, scenario: &Scenario, root: &Node) -> Result<(), InputError> {
        let name = |verdict: &Verdict| verdict.name.clone();
        if !(verdicts(scenario).iter().map(name)).eq(self.checks.iter().map(name)) {
            let error = root
                .nearest("check")
                .error("the runs differ in their checks");
            return Err(error.help("vary the bounds of checks, and keep their number and names"));
        }
        for statistic in &self.statistics {
            statistic.span.length_in(scenario)?;
        }
        self.windows
            .iter()
            .try_for_each(|it| it.validate(scenario))?;
        self.spectra.iter().try_for_each(|it| it.validate(scenario))
    }
}
