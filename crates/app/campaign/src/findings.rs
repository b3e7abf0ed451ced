//! What the runs add up to, gathered in memory that does not grow with their number.

use std::collections::BTreeMap;

use twinstep_recording::Datum;

use super::file::Design;
use super::labels::{FaultLabel, HEALTHY, Setting, fault_column};
use super::record::Status;
use super::tables::Row;

/// Past this many values of a severity or a parameter, neighbours share a row of the report.
const MOST_LEVELS: usize = 10;
/// The most faults, and the most parameters, that the report tells apart.
const MOST_FACTORS: usize = 256;
/// The most faults whose spectra it shows.
const MOST_SPECTRA: usize = 48;
/// The most runs that did not end cleanly that it lists.
const MOST_LISTED: usize = 50;

/// The least and the greatest of some numbers.
pub(super) type Extent = Option<[f64; 2]>;

fn join(a: Extent, b: Extent) -> Extent {
    let both = a.zip(b).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]);
    both.or(a).or(b)
}

/// How one check fared in some runs.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub judged: u64,
    pub broken: u64,
    pub values: Extent,
    /// The severities nearest to zero at which it broke: below zero, and from zero up.
    pub mildest: [Option<f64>; 2],
}

impl Score {
    fn absorb(&mut self, other: &Self) {
        self.judged += other.judged;
        self.broken += other.broken;
        self.values = join(self.values, other.values);
        for (own, other) in self.mildest.iter_mut().zip(other.mildest) {
            let both = (*own).into_iter().chain(other);
            *own = both.min_by(|a, b| a.abs().total_cmp(&b.abs()));
        }
    }
}

/// The runs at one value of a severity or a parameter, or at neighbouring values.
#[derive(Clone)]
pub(super) struct Level {
    pub ends: [f64; 2],
    pub runs: u64,
    /// Those of them in which a fault never set in.
    pub short_of_faults: u64,
    pub scores: Vec<Score>,
    /// The first run that did not pass, or else the first.
    example: (bool, u64),
}

impl Level {
    /// The last score is for ending cleanly.
    fn new(value: f64, row: &Row, checks: usize) -> Self {
        let score = |(passed, found): (bool, Option<f64>)| Score {
            judged: 1,
            broken: u64::from(!passed),
            values: found.map(|found| [found; 2]),
            mildest: [value < 0.0, value >= 0.0].map(|side| (side && !passed).then_some(value)),
        };
        let mut scores: Vec<_> = row.outcome.checks.iter().copied().map(score).collect();
        scores.resize(checks, Score::default());
        scores.push(score((row.outcome.reason.is_none(), None)));
        Self {
            ends: [value; 2],
            runs: 1,
            short_of_faults: u64::from(row.absent_faults() > 0),
            scores,
            example: (row.status == Status::Passed, row.definition.run),
        }
    }

    fn absorb(&mut self, other: &Self) {
        self.ends = join(Some(self.ends), Some(other.ends)).unwrap_or(self.ends);
        self.runs += other.runs;
        self.short_of_faults += other.short_of_faults;
        self.example = self.example.min(other.example);
        for (own, other) in self.scores.iter_mut().zip(&other.scores) {
            own.absorb(other);
        }
    }

    pub fn example(&self) -> u64 {
        self.example.1
    }
}

/// The mean power of the spectra at a fault's greatest severity.
pub(super) struct Strongest {
    pub severity: f64,
    pub runs: u64,
    /// For each signal, the sums of its mean and of the square of each line.
    sums: Vec<(f64, Vec<f64>)>,
}

impl Strongest {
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
    /// Their targets, or its value if that is no number.
    pub detail: String,
    /// Which of the campaign's `[[fault]]` tables gives the faults.
    table: Option<usize>,
    pub unit: String,
    /// What the plant says that the first of the faults does.
    pub symptom: String,
    /// In ascending order.
    pub levels: Vec<Level>,
    pub strongest: Option<Strongest>,
}

impl Factor {
    fn add(&mut self, level: Level) {
        let value = level.ends[0];
        let place = self.levels.partition_point(|it| it.ends[1] < value);
        match self.levels.get_mut(place) {
            Some(other) if other.ends[0] <= value => other.absorb(&level),
            _ => self.levels.insert(place, level),
        }
        let runs = |&right: &usize| self.levels[right - 1].runs + self.levels[right].runs;
        if self.levels.len() > MOST_LEVELS
            && let Some(right) = (1..self.levels.len()).min_by_key(runs)
        {
            let level = self.levels.remove(right);
            self.levels[right - 1].absorb(&level);
        }
    }

    fn add_spectra(&mut self, severity: f64, row: &Row) {
        let spectra = &row.outcome.spectra;
        self.strongest
            .take_if(|it| it.severity.abs() < severity.abs());
        let strongest = self.strongest.get_or_insert_with(|| Strongest {
            severity,
            runs: 0,
            sums: (spectra.iter().map(|it| (0.0, vec![0.0; it.lines.len()]))).collect(),
        });
        if strongest.severity == severity {
            strongest.runs += 1;
            for ((mean, power), spectrum) in strongest.sums.iter_mut().zip(spectra) {
                *mean += spectrum.mean;
                for (sum, &line) in power.iter_mut().zip(&spectrum.lines) {
                    *sum += f64::from(line) * f64::from(line);
                }
            }
        }
    }

    /// All of its runs together.
    pub fn whole(&self) -> Level {
        let mut whole = self.levels[0].clone();
        self.levels[1..].iter().for_each(|it| whole.absorb(it));
        whole
    }

    pub fn is_healthy(&self) -> bool {
        self.name == HEALTHY
    }
}

pub(super) struct Findings<'a> {
    pub design: &'a Design,
    settings: &'a [Setting],
    pub statuses: BTreeMap<Status, u64>,
    pub faults: Vec<Factor>,
    pub parameters: Vec<Factor>,
    /// Whether any factor or spectrum found no room.
    pub is_abridged: bool,
    /// The runs in which a fault never set in.
    pub short_of_faults: u64,
    /// The runs that did not reach their end, or whose controller then failed.
    pub unclean: u64,
    /// The number, faults, status, reason and last words of the first of those.
    pub unfinished: Vec<Vec<String>>,
}

/// The place of a factor, which is added if it is new and there is room.
fn place_of(
    factors: &mut Vec<Factor>,
    name: String,
    detail: String,
    table: Option<usize>,
) -> Option<usize> {
    let is_it = |it: &Factor| it.name == name && it.detail == detail && it.table == table;
    factors.iter().position(is_it).or_else(|| {
        let place = Some(factors.len()).filter(|&count| count < MOST_FACTORS)?;
        factors.push(Factor {
            name,
            detail,
            table,
            ..Factor::default()
        });
        Some(place)
    })
}

impl<'a> Findings<'a> {
    pub fn new(design: &'a Design, settings: &'a [Setting]) -> Self {
        Self {
            design,
            settings,
            statuses: BTreeMap::new(),
            faults: Vec::new(),
            parameters: Vec::new(),
            is_abridged: false,
            short_of_faults: 0,
            unclean: 0,
            unfinished: Vec::new(),
        }
    }

    /// A fault's targets, and its table if another has the same kinds at the same targets.
    pub fn target(&self, fault: &Factor) -> String {
        let is_twin = |it: &Factor| {
            it.name == fault.name && it.detail == fault.detail && it.table != fault.table
        };
        match fault.table.filter(|_| self.faults.iter().any(is_twin)) {
            Some(table) => format!("{} (fault.{table})", fault.detail),
            None => fault.detail.clone(),
        }
    }

    fn add_parameter(&mut self, name: String, value: &Datum, row: &Row) {
        let (detail, number) = match value {
            Datum::Number(number) => (String::new(), *number),
            Datum::Text(text) => (text.clone(), 0.0),
            Datum::Flag(flag) => (flag.to_string(), 0.0),
            _ => return,
        };
        let level = Level::new(number, row, self.design.measures.checks.len());
        match place_of(&mut self.parameters, name, detail, None) {
            Some(place) => self.parameters[place].add(level),
            None => self.is_abridged = true,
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
        self.short_of_faults += u64::from(row.absent_faults() > 0);
        self.unclean += u64::from(row.outcome.reason.is_some());
        if row.outcome.reason.is_some() && self.unfinished.len() < MOST_LISTED {
            // After its message, a panic prints a note on backtraces.
            let last = (row.outcome.log.lines()).rfind(|line| !line.starts_with("note: "));
            self.unfinished.push(vec![
                row.definition.run.to_string(),
                name.clone(),
                row.status.word().to_owned(),
                row.outcome.reason.clone().unwrap_or_default(),
                last.unwrap_or_default().to_owned(),
            ]);
        }
        let (targets, table) = (list(|it| &it.target), row.definition.table);
        match place_of(&mut self.faults, name, targets, table) {
            Some(place) => {
                let factor = &mut self.faults[place];
                let mut level = Level::new(severity, row, self.design.measures.checks.len());
                if row.is_spared() {
                    // It says nothing of what the fault does.
                    level.scores.fill(Score::default());
                }
                factor.add(level);
                let mut sites = self.design.reference.interface().faults.iter();
                let first = row.faults.first();
                if let Some(site) = first.and_then(|it| sites.find(|site| site.kind == it.kind)) {
                    factor.unit.clone_from(&site.unit);
                    factor.symptom.clone_from(&site.symptom);
                }
                match row.outcome.spectra.is_empty() || row.is_spared() {
                    true => {}
                    false if place <= MOST_SPECTRA => factor.add_spectra(severity, row),
                    false => self.is_abridged = true,
                }
            }
            None => self.is_abridged = true,
        }
        for (slot, fault) in row.faults.iter().enumerate().skip(1) {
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
