//! Aggregates of all runs for the report, in memory that does not grow with the number of runs.

use std::collections::BTreeMap;

use twinstep_recording::Datum;

use super::file::Design;
use super::labels::{FaultLabel, HEALTHY, Setting, fault_column};
use super::level::{self, Level};
use super::record::Status;
use super::tables::Row;

/// Beyond this many values of a severity or parameter, adjacent values are binned in a table.
const MAX_LEVELS: usize = 10;
/// The same, in a plot.
const MAX_POINTS: usize = 64;
/// Maximum number of faults, and of parameters, in the report.
const MAX_FACTORS: usize = 256;
/// Maximum number of faults whose spectra the report shows.
const MAX_SPECTRA: usize = 48;
/// Maximum number of runs with an error that the report lists.
const MAX_LISTED: usize = 50;

/// The mean power spectra at a fault's maximum severity.
pub(super) struct MeanSpectra {
    pub severity: f64,
    pub runs: u64,
    /// For each signal, the sums of its mean and of the square of each line.
    sums: Vec<(f64, Vec<f64>)>,
}

impl MeanSpectra {
    /// A signal's mean, and the amplitude of each line.
    pub fn spectrum(&self, signal: usize) -> (f64, Vec<f64>) {
        let ((mean, power), runs) = (&self.sums[signal], self.runs as f64);
        let amplitudes = power.iter().map(|sum| (sum / runs).sqrt());
        (mean / runs, amplitudes.collect())
    }
}

/// A fault or a parameter, and the runs at each of its levels.
#[derive(Default)]
pub(super) struct Factor {
    /// The kinds of the faults, or the key of the parameter.
    pub name: String,
    /// The faults' targets, or the parameter's value if it is not a number.
    pub detail: String,
    /// Which of the campaign's `[[fault]]` tables gives the faults.
    table: Option<usize>,
    pub unit: String,
    /// The symptom that the plant declares for the first fault.
    pub symptom: String,
    /// In ascending order.
    pub levels: Vec<Level>,
    /// The same runs in finer bins, without their checks.
    pub curve: Vec<Level>,
    pub mean_spectra: Option<MeanSpectra>,
}

impl Factor {
    fn add(&mut self, level: Level) {
        let mut point = level.clone();
        point.checks = Vec::new();
        level::insert(&mut self.curve, point, MAX_POINTS);
        level::insert(&mut self.levels, level, MAX_LEVELS);
    }

    /// Whether the severity or parameter took several numeric values.
    pub fn varies(&self) -> bool {
        self.levels.len() > 1
    }

    fn add_spectra(&mut self, severity: f64, row: &Row) {
        let spectra = &row.outcome.spectra;
        self.mean_spectra
            .take_if(|it| it.severity.abs() < severity.abs());
        let mean_spectra = self.mean_spectra.get_or_insert_with(|| MeanSpectra {
            severity,
            runs: 0,
            sums: (spectra.iter().map(|it| (0.0, vec![0.0; it.lines.len()]))).collect(),
        });
        if mean_spectra.severity == severity {
            mean_spectra.runs += 1;
            for ((mean, power), spectrum) in mean_spectra.sums.iter_mut().zip(spectra) {
                *mean += spectrum.mean;
                for (sum, &line) in power.iter_mut().zip(&spectrum.lines) {
                    *sum += f64::from(line) * f64::from(line);
                }
            }
        }
    }

    /// All levels merged into one.
    pub fn total(&self) -> Level {
        let mut total = self.levels[0].clone();
        self.levels[1..].iter().for_each(|it| total.merge(it));
        total
    }

    pub fn is_healthy(&self) -> bool {
        self.name == HEALTHY
    }
}

pub(super) struct Aggregate<'a> {
    pub design: &'a Design,
    settings: &'a [Setting],
    pub statuses: BTreeMap<Status, u64>,
    pub faults: Vec<Factor>,
    parameters: Vec<Factor>,
    /// All runs, by their number.
    pub by_run: Factor,
    /// The latest healthy run, and its parameter set. It precedes the faulty runs of that set.
    baseline: Option<(u64, Level)>,
    /// Whether a factor or spectrum was omitted because of a limit.
    pub is_truncated: bool,
    /// The number of runs in which a fault never started.
    pub unstarted_fault_runs: u64,
    /// The number of runs that did not finish, or whose controller failed afterwards.
    pub error_count: u64,
    /// The number, faults, status, reason and last output line of the first such runs.
    pub unfinished: Vec<Vec<String>>,
}

/// The index of a factor. A new one is added if the limit allows.
fn find_or_insert(
    factors: &mut Vec<Factor>,
    name: String,
    detail: String,
    table: Option<usize>,
) -> Option<usize> {
    let matches = |it: &Factor| it.name == name && it.detail == detail && it.table == table;
    factors.iter().position(matches).or_else(|| {
        let index = Some(factors.len()).filter(|&count| count < MAX_FACTORS)?;
        factors.push(Factor {
            name,
            detail,
            table,
            ..Factor::default()
        });
        Some(index)
    })
}

impl<'a> Aggregate<'a> {
    pub fn new(design: &'a Design, settings: &'a [Setting]) -> Self {
        Self {
            design,
            settings,
            statuses: BTreeMap::new(),
            faults: Vec::new(),
            parameters: Vec::new(),
            by_run: Factor {
                name: "run".to_owned(),
                ..Factor::default()
            },
            baseline: None,
            is_truncated: false,
            unstarted_fault_runs: 0,
            error_count: 0,
            unfinished: Vec::new(),
        }
    }

    /// A fault's targets, and its table if another has the same kinds at the same targets.
    pub fn target(&self, fault: &Factor) -> String {
        let is_duplicate = |it: &Factor| {
            it.name == fault.name && it.detail == fault.detail && it.table != fault.table
        };
        match fault.table.filter(|_| self.faults.iter().any(is_duplicate)) {
            Some(table) => format!("{} (fault.{table})", fault.detail),
            None => fault.detail.clone(),
        }
    }

    /// Whether the runs differ in their faults' kinds or targets, or in the first one's severity.
    pub fn faults_vary(&self) -> bool {
        self.faults.len() > 1 || self.faults.iter().any(Factor::varies)
    }

    /// Each parameter that took several values: one factor if they are numbers, and otherwise one
    /// for each value.
    pub fn varied_parameters(&self) -> Vec<Vec<&Factor>> {
        let mut groups: Vec<Vec<&Factor>> = Vec::new();
        for factor in &self.parameters {
            match groups.iter_mut().find(|it| it[0].name == factor.name) {
                Some(group) => group.push(factor),
                None => groups.push(vec![factor]),
            }
        }
        groups.retain(|group| group.len() > 1 || group[0].varies());
        groups
    }

    fn add_parameter(&mut self, name: String, value: &Datum, row: &Row) {
        let (detail, number) = match value {
            Datum::Number(number) => (String::new(), *number),
            Datum::Text(text) => (text.clone(), 0.0),
            Datum::Flag(flag) => (flag.to_string(), 0.0),
            _ => return,
        };
        let level = Level::new(number, row, self.design.measures.checks.len());
        match find_or_insert(&mut self.parameters, name, detail, None) {
            Some(index) => self.parameters[index].add(level),
            None => self.is_truncated = true,
        }
    }

    pub fn add(&mut self, row: &Row) {
        *self.statuses.entry(row.status).or_default() += 1;
        let list = |part: fn(&FaultLabel) -> &str| {
            let parts: Vec<_> = row.faults.iter().map(part).collect();
            parts.join(" + ")
        };
        let (name, severity) = match row.faults.first() {
            Some(first) => (list(|it| &it.kind), first.severity),
            None => (HEALTHY.to_owned(), 0.0),
        };
        self.unstarted_fault_runs += u64::from(row.unstarted_faults() > 0);
        self.error_count += u64::from(row.outcome.reason.is_some());
        if row.outcome.reason.is_some() && self.unfinished.len() < MAX_LISTED {
            // After its message, a panic prints a note on backtraces.
            let last = (row.outcome.log.lines()).rfind(|line| !line.starts_with("note: "));
            self.unfinished.push(vec![
                row.definition.run.to_string(),
                name.clone(),
                row.status.name().to_owned(),
                row.outcome.reason.clone().unwrap_or_default(),
                last.unwrap_or_default().to_owned(),
            ]);
        }
        let (check_count, point) = (self.design.measures.checks.len(), row.definition.point);
        (self.by_run).add(Level::new(row.definition.run as f64, row, check_count));
        let mut level = Level::new(severity, row, check_count);
        if row.faults.is_empty() {
            self.baseline = Some((point, level.clone()));
        } else if row.no_fault_started() {
            level.clear_results();
        } else if let Some((_, baseline)) = self.baseline.as_ref().filter(|it| it.0 == point) {
            level.discount(baseline);
        }
        let (targets, table) = (list(|it| &it.target), row.definition.table);
        match find_or_insert(&mut self.faults, name, targets, table) {
            Some(index) => {
                let factor = &mut self.faults[index];
                factor.add(level);
                let mut sites = self.design.reference.interface().faults.iter();
                let first = row.faults.first();
                if let Some(site) = first.and_then(|it| sites.find(|site| site.kind == it.kind)) {
                    factor.unit.clone_from(&site.unit);
                    factor.symptom.clone_from(&site.symptom);
                }
                match row.outcome.spectra.is_empty() || row.no_fault_started() {
                    true => {}
                    false if index <= MAX_SPECTRA => factor.add_spectra(severity, row),
                    false => self.is_truncated = true,
                }
            }
            None => self.is_truncated = true,
        }
        // The scenario's own faults vary only through [vary], whose keys are added below.
        let further = row.faults.iter().enumerate().skip(1);
        for (slot, fault) in further.filter(|_| table.is_some()) {
            let name = format!("{} of {}", fault_column(slot, "severity"), fault.kind);
            self.add_parameter(name, &Datum::Number(fault.severity), row);
        }
        for (setting, value) in self.settings.iter().zip(&row.settings) {
            if setting.varies {
                self.add_parameter(setting.column.clone(), value, row);
            }
        }
    }
}
