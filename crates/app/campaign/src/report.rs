//! A campaign's HTML report: which faults failed which checks, and at what severity.

use twinstep_report::{Cell, Sheet, quantity};

use super::aggregate::{Aggregate, CheckStats, Factor, Level};
use super::spectrum_plots;
use super::tables::check_names;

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
        row.extend(total.checks.iter().map(|stats| {
            let count = format!("{} of {}", stats.failed, stats.evaluated);
            let text = match stats.smallest_failing {
                _ if stats.evaluated == 0 => "not evaluated".to_owned(),
                [None, None] => "passed".to_owned(),
                _ if self.is_healthy() => format!("failed in {count}"),
                sides => {
                    let sides = sides.into_iter().flatten();
                    let sides: Vec<_> = sides.map(|it| quantity(it, &self.unit)).collect();
                    format!("failed from {} ({count})", sides.join(" and from "))
                }
            };
            shaded(text, stats)
        }));
        row
    }
}

impl Aggregate<'_> {
    fn header<const N: usize>(&self, first: [&str; N]) -> Vec<Cell> {
        let checks = check_names(self.design).into_iter().map(Cell::from);
        let columns = cells(first).into_iter().chain(checks);
        columns.chain(cells(["Ends without error"])).collect()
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
        let mut rows = vec![self.header(["Fault", "Target", "Severities"])];
        rows.extend(self.faults.iter().map(|it| it.verdicts(&self.target(it))));
        sheet.heading("Failed checks by fault").text(
            "Each cell gives the smallest severity at which the check failed. A darker cell \
             means that it failed in a larger fraction of the runs.",
        );
        sheet.table(&rows);
    }

    fn details(&self, sheet: &mut Sheet) {
        let mut rows = vec![self.header(["Fault", "Target", "Severity", "Runs", "Example run"])];
        for factor in &self.faults {
            for level in &factor.levels {
                let (target, severities) = (self.target(factor), factor.severities(level));
                let names = [&factor.name, &target, &severities];
                rows.push(self.level_row(names.map(String::as_str), level));
            }
        }
        sheet.heading("By severity").text(
            "Each cell gives the values that decided the check. The example run is the first that \
             did not pass, or else the first. To repeat it, add --run and its number to the \
             campaign's command.",
        );
        sheet.table(&rows);

        let mut parameters: Vec<_> = self.parameters.iter().collect();
        parameters.sort_by_key(|it| self.parameters.iter().position(|p| p.name == it.name));
        let mut rows = vec![self.header(["Key", "Value", "Runs", "Example run"])];
        for factor in parameters {
            for level in &factor.levels {
                let number = factor.detail.is_empty().then(|| extent(level.ends, ""));
                let value = number.as_ref().unwrap_or(&factor.detail);
                rows.push(self.level_row([&factor.name, value], level));
            }
        }
        if rows.len() > 1 {
            sheet.heading("By parameter").table(&rows);
        }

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
        self.unfinished(&mut sheet);
        if let Some(spectra) = &self.design.measures.spectra {
            spectrum_plots::show(spectra, self, &mut sheet);
        }
        self.details(&mut sheet);
        sheet.html()
    }
}
