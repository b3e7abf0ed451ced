//! The Parquet tables and the report, written from the journals in run order.

use std::io;
use std::path::{Path, PathBuf};

use twinstep_energy::Balance;
use twinstep_input::write_atomically;
use twinstep_recording::ColumnKind::{self, Count, Flag, Number, Series, Text, Whole};
use twinstep_recording::{Datum, TableWriter};

use super::aggregate::Aggregate;
use super::file::Design;
use super::grid::Definition;
use super::journal::Index;
use super::labels::{FaultLabel, Setting, fault_column};
use super::measures::{Spectra, Windows};
use super::record::{Outcome, Status};

/// The version of the tables' columns.
const FORMAT: u32 = 1;
pub(super) const OUTPUTS: [&str; 4] = [
    "runs.parquet",
    "windows.parquet",
    "spectra.parquet",
    "report.html",
];

type Columns = Vec<(String, ColumnKind)>;

/// One run's configuration and result.
pub(super) struct Row {
    pub definition: Definition,
    pub faults: Vec<FaultLabel>,
    /// The value of each [`Setting`].
    pub settings: Vec<Datum>,
    pub status: Status,
    pub outcome: Outcome,
    samples: Vec<u8>,
}

impl Row {
    /// The number of faults that never started. Zero for an unfinished run, where it is unknown.
    pub fn unstarted_faults(&self) -> usize {
        let spans = self.outcome.faults.iter();
        let absent = spans.filter(|span| span[0].is_none() && self.status.is_finished());
        absent.count()
    }

    /// Whether the run has faults, and finished before any of them started.
    pub fn no_fault_started(&self) -> bool {
        !self.faults.is_empty() && self.unstarted_faults() == self.faults.len()
    }
}

fn columns_of<const N: usize>(columns: [(&str, ColumnKind); N]) -> Columns {
    columns.map(|(name, kind)| (name.to_owned(), kind)).into()
}

fn number(value: Option<f64>) -> Datum {
    value.map_or(Datum::Missing, Datum::Number)
}

fn text(value: &Option<String>) -> Datum {
    value.clone().map_or(Datum::Missing, Datum::Text)
}

/// The names of the checks, with a number after each that repeats an earlier one.
pub(super) fn check_names(design: &Design) -> Vec<String> {
    let mut names = Vec::new();
    for check in &design.measures.checks {
        let numbered = (2..).map(|count| format!("{} ({count})", check.name));
        let mut candidates = std::iter::once(check.name.clone()).chain(numbered);
        names.extend(candidates.find(|name| !names.contains(name)));
    }
    names
}

fn run_columns(design: &Design, settings: &[Setting]) -> Columns {
    let mut columns = columns_of([("run", Count), ("repeat", Count), ("seed", Whole)]);
    for slot in 0..design.slots {
        columns.extend(FaultLabel::columns(slot));
        columns.extend(["began", "ended"].map(|key| (fault_column(slot, key), Number)));
    }
    columns.extend(settings.iter().map(|it| (it.column.clone(), it.kind)));
    columns.extend(columns_of([
        ("status", Text),
        ("reason", Text),
        ("trace_hash", Text),
        ("simulated_seconds", Number),
    ]));
    for name in check_names(design) {
        let column = |(key, kind)| (format!("check.{name}.{key}"), kind);
        columns.extend([("passed", Flag), ("value", Number)].map(column));
    }
    let statistics = design.measures.statistics.iter();
    columns.extend(statistics.map(|it| (it.column.clone(), Number)));
    if design.measures.energy {
        columns.extend(Balance::TERMS.map(|(name, _)| (format!("energy.{name}"), Number)));
    }
    columns
}

fn run_cells(row: &Row, slots: usize) -> Vec<Datum> {
    let (definition, outcome) = (&row.definition, &row.outcome);
    let mut cells = vec![
        Datum::Whole(definition.run),
        Datum::Whole(definition.repeat),
        definition.seed().map_or(Datum::Missing, Datum::Whole),
    ];
    for slot in 0..slots {
        cells.extend(FaultLabel::cells(&row.faults, slot));
        cells.extend(outcome.faults.get(slot).unwrap_or(&[None; 2]).map(number));
    }
    cells.extend(row.settings.iter().cloned());
    cells.extend([
        Datum::Text(row.status.name().to_owned()),
        text(&outcome.reason),
        text(&outcome.trace_hash),
        number(outcome.simulated_seconds),
    ]);
    for &(passed, value) in &outcome.checks {
        cells.extend([Datum::Flag(passed), number(value)]);
    }
    cells.extend(outcome.statistics.iter().copied().map(number));
    cells
}

fn window_columns(windows: &Windows, slots: usize) -> Columns {
    let mut columns = columns_of([("run", Count), ("start", Number), ("end", Number)]);
    for slot in 0..slots {
        columns.extend(FaultLabel::columns(slot));
        columns.push((fault_column(slot, "mean_severity"), Number));
    }
    columns.push(("faulty".to_owned(), Flag));
    columns.extend(windows.span.signals.iter().map(|it| (it.clone(), Series)));
    columns
}

/// The `N` bytes at `offset` in each sample.
fn field<const N: usize>(
    samples: &[u8],
    windows: &Windows,
    offset: usize,
) -> impl Iterator<Item = [u8; N]> {
    let samples = samples.chunks_exact(windows.sample_bytes);
    samples.filter_map(move |sample| sample[offset..].first_chunk().copied())
}

fn write_windows(
    to: &mut TableWriter,
    windows: &Windows,
    row: &Row,
    slots: usize,
) -> io::Result<()> {
    let [length, every] = [windows.length, windows.every].map(|it| it.0 / windows.period.0);
    let [size, stride] = [length, every].map(|n| (n as usize).saturating_mul(windows.sample_bytes));
    for (index, samples) in row.samples.windows(size).step_by(stride).enumerate() {
        let start = windows.span.from + windows.every * index as u64;
        let mut cells = vec![Datum::Whole(row.definition.run)];
        cells.extend([start, start + windows.length].map(|time| Datum::Number(time.seconds())));
        let mut is_faulty = false;
        for slot in 0..slots {
            let severities = || field(samples, windows, 8 * slot).map(f64::from_le_bytes);
            let last = severities().last().unwrap_or_default();
            // Averaging offsets from the last sample makes the mean of a constant severity exact.
            let mean = last + severities().map(|it| it - last).sum::<f64>() / length as f64;
            let [kind, target, _] = FaultLabel::cells(&row.faults, slot);
            cells.extend([kind, target, Datum::Number(last), Datum::Number(mean)]);
            is_faulty |= severities().any(|severity| severity != 0.0);
        }
        cells.push(Datum::Flag(is_faulty));
        for signal in 0..windows.span.signals.len() {
            let values = field(samples, windows, 8 * slots + 4 * signal);
            cells.push(Datum::Series(values.map(f32::from_le_bytes).collect()));
        }
        to.push(cells)?;
    }
    Ok(())
}

fn spectrum_columns(spectra: &Spectra, slots: usize) -> Columns {
    let mut columns = columns_of([("run", Count)]);
    columns.extend((0..slots).flat_map(FaultLabel::columns));
    columns.push(("order_step".to_owned(), Number));
    columns.extend(spectra.span.signals.iter().map(|it| (it.clone(), Series)));
    columns
}

fn spectrum_cells(spectra: &Spectra, row: &Row, slots: usize) -> Vec<Datum> {
    let mut cells = vec![Datum::Whole(row.definition.run)];
    cells.extend((0..slots).flat_map(|slot| FaultLabel::cells(&row.faults, slot)));
    cells.push(Datum::Number(1.0 / f64::from(spectra.turns)));
    let own = row.outcome.spectra.iter();
    cells.extend(own.map(|spectrum| Datum::Series(spectrum.lines.clone())));
    cells
}

/// Writes out every result in `index`, and returns the files.
pub(super) fn write(design: &Design, index: &Index, folder: &Path) -> io::Result<Vec<PathBuf>> {
    let (measures, slots) = (&design.measures, design.slots);
    let settings = Setting::all(&design.grid);
    let metadata = [
        ("twinstep.format", FORMAT.to_string()),
        ("twinstep.runs", design.grid.runs().to_string()),
    ];
    let [runs_path, windows_path, spectra_path, report_path] = OUTPUTS.map(|it| folder.join(it));
    let mut written = Vec::new();
    let mut create = |path: &Path, columns: Columns| {
        written.push(path.to_owned());
        TableWriter::create(path, &columns, &metadata)
    };
    let mut runs = create(&runs_path, run_columns(design, &settings))?;
    let (mut windows, mut spectra) = (None, None);
    if let Some(own) = &measures.windows {
        windows = Some((create(&windows_path, window_columns(own, slots))?, own));
    }
    if let Some(own) = &measures.spectra {
        spectra = Some((create(&spectra_path, spectrum_columns(own, slots))?, own));
    }

    let mut aggregate = Aggregate::new(design, &settings);
    for run in 0..design.grid.runs() {
        let Some(record) = index.record(run)? else {
            continue;
        };
        let definition = design.grid.define(run).map_err(io::Error::other)?;
        let row = Row {
            faults: FaultLabel::all(&definition),
            settings: settings.iter().map(|it| it.value(&definition)).collect(),
            definition,
            status: record.status,
            outcome: record.outcome()?,
            samples: record.samples,
        };
        runs.push(run_cells(&row, slots))?;
        if let Some((table, own)) = &mut windows {
            write_windows(table, own, &row, slots)?;
        }
        if let Some((table, own)) = &mut spectra {
            table.push(spectrum_cells(own, &row, slots))?;
        }
        aggregate.add(&row);
    }
    if let count @ 1.. = aggregate.unstarted_fault_runs {
        tracing::warn!(
            "a fault never started in {count} of the runs: check its `start` and `when`"
        );
    }
    runs.finish()?;
    windows.map(|it| it.0.finish()).transpose()?;
    spectra.map(|it| it.0.finish()).transpose()?;
    write_atomically(&report_path, aggregate.html().as_bytes(), true)?;
    written.push(report_path);
    Ok(written)
}
