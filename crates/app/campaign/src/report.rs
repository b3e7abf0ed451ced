//! A campaign's HTML report: how the checks and statistics depend on the faults and parameters.

use twinstep_report::{Cell, Sheet, quantity};

use super::aggregate::{Aggregate, Factor};
use super::level::{CheckStats, Level};
use super::measures::Statistic;
use super::tables::check_names;
use super::{spectrum_plots, statistic_plots};

/// Maximum number of statistics that have a column in the report's tables.
const MAX_STATISTIC_COLUMNS: usize = 8;

const LEVEL_CAPTION: &str = "Each cell gives the values of the check or statistic. The example \
    run is the first that did not pass, or else the first. To repeat it, add --run and its number \
    to the campaign's command.";

fn cells<const N: usize>(texts: [&str; N]) -> Vec<Cell> {
    texts.map(|text| text.to_owned().into()).into()
}

fn extent([min, max]: [f64; 2], unit: &str) -> String {
    match [min, max].map(|value| quantity(value, unit)) {
        [min, max] if min == max => min,
        [min, max] => match min.split_once(' ') {
            Some((bare, unit)) if max.ends_with(&format!(" {unit}")) => {
                format!("{bare} to {max}")
            }
            _ => format!("{min} to {max}"),
        },
    }
}

fn shaded(text: String, stats: &CheckStats) -> Cell {
    let alarm = (stats.evaluated > 0).then(|| stats.failed as f64 / stats.evaluated as f64);
    Cell { text, alarm }
}

fn failure_count(stats: &CheckStats) -> Cell {
    let text = match (stats.failed, stats.evaluated) {
        (_, 0) => "not evaluated".to_owned(),
        (0, _) => "passed".to_owned(),
        (failed, evaluated) => format!("failed in {failed} of {evaluated}"),
    };
    shaded(text, stats)
}

impl Factor {
    /// A fault's severities in the runs of `level`, and in how many of them it never started.
    fn severities(&self, level: &Level) -> String {
        let tried = extent(level.ends, &self.unit);
        match level.unstarted_fault_runs {
            _ if self.is_healthy() => String::new(),
            0 => tried,
            count => format!("{tried} (never started: {count} of {})", level.runs),
        }
    }

    /// For each check, the smallest severity at which it failed.
    fn verdicts(&self, target: &str) -> Vec<Cell> {
        let total = self.total();
        let mut row = cells([&self.name, target, &self.severities(&total)]);
        let cell = |stats| match self.is_healthy() {
            true => failure_count(stats),
            false => self.smallest_failing(stats),
        };
        row.extend(total.checks.iter().map(cell));
        row
    }

    fn smallest_failing(&self, stats: &CheckStats) -> Cell {
        let sides = stats.smallest_failing.into_iter().flatten();
        let sides: Vec<_> = sides.map(|it| quantity(it, &self.unit)).collect();
        let (sides, shared) = (sides.join(" and from "), stats.failed_in_baseline);
        let (failed, evaluated) = (stats.failed - shared, stats.evaluated);
        let text = match (failed, shared) {
            (0, 0) => return failure_count(stats),
            (0, _) => {
                let text =
                    format!("failed only where the healthy run did ({shared} of {evaluated})");
                return text.into();
            }
            (_, 0) => format!("failed from {sides} ({failed} of {evaluated})"),
            _ => format!(
                "failed from {sides} ({failed} of {evaluated}, and {shared} where the healthy run did)"
            ),
        };
        shaded(text, &CheckStats { failed, ..*stats })
    }
}

impl Aggregate<'_> {
    fn header<const N: usize>(&self, first: [&str; N]) -> Vec<Cell> {
        let checks = check_names(self.design).into_iter().map(Cell::from);
        let columns = cells(first).into_iter().chain(checks);
        columns.chain(cells(["Ends without error"])).collect()
    }

    fn tabulated_statistics(&self) -> impl Iterator<Item = &Statistic> {
        (self.design.measures.statistics.iter()).take(MAX_STATISTIC_COLUMNS)
    }

    fn level_header<const N: usize>(&self, first: [&str; N]) -> Vec<Cell> {
        let mut header = self.header(first);
        header.extend(
            self.tabulated_statistics()
                .map(|it| it.column.clone().into()),
        );
        header
    }

    /// A row of the runs at one level, after the cells that name it.
    fn level_row<const N: usize>(&self, names: [&str; N], level: &Level) -> Vec<Cell> {
        let mut row = cells(names);
        row.extend([level.runs, level.example()].map(|count| count.to_string().into()));
        for (index, stats) in level.checks.iter().enumerate() {
            let check = self.design.measures.checks.get(index);
            let values = stats.values.zip(check);
            let values = values.map(|(values, check)| extent(values, &check.unit));
            let text = match (stats.evaluated, stats.failed, values) {
                (0, ..) => "not evaluated".to_owned(),
                (_, 0, values) => values.unwrap_or("passed".to_owned()),
                (_, failed, None) => format!("{failed} failed"),
                (_, failed, Some(values)) => format!("{values} ({failed} failed)"),
            };
            row.push(shaded(text, stats));
        }
        for (index, statistic) in self.tabulated_statistics().enumerate() {
            let values = level
                .statistic(index)
                .map(|it| extent(it.ends, &statistic.unit));
            row.push(values.unwrap_or_default().into());
        }
        row
    }

    fn overview(&self, sheet: &mut Sheet) {
        let design = self.design;
        let (done, total) = (self.statuses.values().sum::<u64>(), design.grid.runs());
        let counts = self.statuses.iter();
        let counts: Vec<_> = counts.map(|(it, n)| format!("{n} {}", it.name())).collect();
        if !design.description.is_empty() {
            sheet.text(&design.description);
        }
        let (scenario, counts) = (design.reference.name(), counts.join(", "));
        sheet.text(&match total - done {
            0 => format!("All {total} runs of {scenario}: {counts}."),
            _ if done == 0 => format!("Incomplete: none of {total} runs of {scenario}."),
            _ => format!("Incomplete: {done} of {total} runs of {scenario}: {counts}."),
        });
        if self.is_truncated {
            sheet.text("This page omits some faults and values. The tables contain them all.");
        }
        if let count @ 1.. = self.unstarted_fault_runs {
            sheet.text(&format!(
                "In {count} of these runs a fault never started, because its start time or \
                 condition was never reached. A run in which no fault started is not attributed \
                 to its fault."
            ));
        }
    }

    fn by_fault(&self, sheet: &mut Sheet) {
        let mut rows = vec![self.header(["Fault", "Target", "Severities"])];
        rows.extend(self.faults.iter().map(|it| it.verdicts(&self.target(it))));
        sheet.heading("Failed checks by fault").text(
            "Each cell gives the smallest severity at which the check failed. A darker cell \
             means that it failed in a larger fraction of the runs.",
        );
        if self.varied_parameters().is_empty() || self.faults.iter().any(Factor::is_healthy) {
            sheet.table(&rows);
        } else {
            let caveat = "Parameters varied too, and no run was healthy, so a failure may be due \
                          to a parameter.";
            sheet.text(caveat).table(&rows);
        }
    }

    /// The checks over all runs, whose faults were the same.
    fn totals(&self, sheet: &mut Sheet) {
        let Some(fault) = self.faults.first() else {
            return;
        };
        sheet.heading("Failed checks");
        if !fault.is_healthy() {
            sheet
                .text("Every run has the same kinds of fault, so no failure is attributed to one.");
        }
        let total = self.by_run.total();
        let mut row = cells([&total.runs.to_string()]);
        row.extend(total.checks.iter().map(failure_count));
        sheet.table(&[self.header(["Runs"]), row]);
        if self.varied_parameters().is_empty() {
            let header = self.level_header(["Runs", "Example run"]);
            (sheet.text(LEVEL_CAPTION)).table(&[header, self.level_row([], &total)]);
        }
    }

    fn by_severity(&self, sheet: &mut Sheet) {
        let header = ["Fault", "Target", "Severity", "Runs", "Example run"];
        let mut rows = vec![self.level_header(header)];
        for factor in &self.faults {
            for level in &factor.levels {
                let (target, severities) = (self.target(factor), factor.severities(level));
                let names = [&factor.name, &target, &severities];
                rows.push(self.level_row(names.map(String::as_str), level));
            }
        }
        sheet
            .heading("By severity")
            .text(LEVEL_CAPTION)
            .table(&rows);
    }

    fn by_parameter(&self, sheet: &mut Sheet) {
        let mut rows = vec![self.level_header(["Key", "Value", "Runs", "Example run"])];
        for factor in self.varied_parameters().concat() {
            for level in &factor.levels {
                let number = factor.detail.is_empty().then(|| extent(level.ends, ""));
                let value = number.as_ref().unwrap_or(&factor.detail);
                rows.push(self.level_row([&factor.name, value], level));
            }
        }
        if rows.len() > 1 {
            sheet
                .heading("By parameter")
                .text(LEVEL_CAPTION)
                .table(&rows);
        }
    }

    fn requirements(&self, sheet: &mut Sheet) {
        let mut rows = vec![cells(["Check", "Requirement"])];
        let checks = &self.design.measures.checks;
        for (name, check) in check_names(self.design).iter().zip(checks) {
            rows.push(cells([
                name,
                &format!("{}: {}", check.signal, check.requirement),
            ]));
        }
        if rows.len() > 1 {
            sheet.heading("Checks").table(&rows);
        }
    }

    fn unfinished(&self, sheet: &mut Sheet) {
        let (count, listed) = (self.error_count, self.unfinished.len());
        if count > 0 {
            sheet.heading("Runs that did not finish, or whose controller failed afterwards");
            if count > listed as u64 {
                sheet.text(&format!("The first {listed} of {count}."));
            }
            let header = ["Run", "Fault", "Status", "Reason", "Last output"].map(str::to_owned);
            sheet.table(&[&[header.into()], &self.unfinished[..]].concat());
        }
    }

    pub fn html(&self) -> String {
        let mut sheet = Sheet::new(&self.design.name);
        self.overview(&mut sheet);
        match self.faults_vary() {
            true => self.by_fault(&mut sheet),
            false => self.totals(&mut sheet),
        }
        self.unfinished(&mut sheet);
        if let Some(spectra) = &self.design.measures.spectra {
            spectrum_plots::show(spectra, self, &mut sheet);
        }
        statistic_plots::show(self, &mut sheet);
        if self.faults_vary() {
            self.by_severity(&mut sheet);
        }
        self.by_parameter(&mut sheet);
        self.requirements(&mut sheet);
        sheet.html()
    }
}
