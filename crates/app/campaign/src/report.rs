//! A campaign's page: which faults broke which checks at what severity.

use twinstep_report::{Cell, Sheet, quantity};

use super::findings::{Factor, Findings, Level, Score};
use super::panels;
use super::tables::check_names;

fn cells<const N: usize>(texts: [&str; N]) -> Vec<Cell> {
    texts.map(|text| text.to_owned().into()).into()
}

fn extent([least, most]: [f64; 2], unit: &str) -> String {
    match [least, most].map(|value| quantity(value, unit)) {
        [least, most] if least == most => least,
        [least, most] => match least.split_once(' ') {
            Some((bare, unit)) if most.ends_with(&format!(" {unit}")) => {
                format!("{bare} to {most}")
            }
            _ => format!("{least} to {most}"),
        },
    }
}

fn shaded(text: String, score: &Score) -> Cell {
    let alarm = (score.judged > 0).then(|| score.broken as f64 / score.judged as f64);
    Cell { text, alarm }
}

impl Factor {
    /// The severities of a fault in the runs of `level`, and whether it came about in them.
    fn severities(&self, level: &Level) -> String {
        let tried = extent(level.ends, &self.unit);
        match level.short_of_faults {
            _ if self.is_healthy() => String::new(),
            0 => tried,
            count => format!("{tried} (never set in: {count} of {})", level.runs),
        }
    }

    /// For each check, the mildest severity that broke it.
    fn verdicts(&self, target: &str) -> Vec<Cell> {
        let whole = self.whole();
        let mut row = cells([&self.name, target, &self.severities(&whole)]);
        row.extend(whole.scores.iter().map(|score| {
            let share = format!("{} of {}", score.broken, score.judged);
            let text = match score.mildest {
                _ if score.judged == 0 => "not judged".to_owned(),
                [None, None] => "held".to_owned(),
                _ if self.is_healthy() => format!("broke in {share}"),
                sides => {
                    let sides = sides.into_iter().flatten();
                    let sides: Vec<_> = sides.map(|it| quantity(it, &self.unit)).collect();
                    format!("broke from {} ({share})", sides.join(" and from "))
                }
            };
            shaded(text, score)
        }));
        row
    }
}

impl Findings<'_> {
    fn header<const N: usize>(&self, first: [&str; N]) -> Vec<Cell> {
        let checks = check_names(self.design).into_iter().map(Cell::from);
        let columns = cells(first).into_iter().chain(checks);
        columns.chain(cells(["Ends cleanly"])).collect()
    }

    /// A row of the runs at one level, after the cells that name it.
    fn level_row<const N: usize>(&self, names: [&str; N], level: &Level) -> Vec<Cell> {
        let mut row = cells(names);
        row.extend([level.runs, level.example()].map(|count| count.to_string().into()));
        for (index, score) in level.scores.iter().enumerate() {
            let check = self.design.measures.checks.get(index);
            let values = score.values.zip(check);
            let values = values.map(|(values, check)| extent(values, &check.unit));
            let text = match (score.judged, score.broken, values) {
                (0, ..) => "not judged".to_owned(),
                (_, 0, values) => values.unwrap_or("held".to_owned()),
                (_, broken, None) => format!("{broken} broke"),
                (_, broken, Some(values)) => format!("{values} ({broken} broke)"),
            };
            row.push(shaded(text, score));
        }
        row
    }

    fn overview(&self, sheet: &mut Sheet) {
        let design = self.design;
        let (done, total) = (self.statuses.values().sum::<u64>(), design.grid.runs());
        let counts = self.statuses.iter();
        let counts: Vec<_> = counts.map(|(it, n)| format!("{n} {}", it.word())).collect();
        if !design.description.is_empty() {
            sheet.text(&design.description);
        }
        let (scenario, counts) = (design.reference.name(), counts.join(", "));
        sheet.text(&match total - done {
            0 => format!("All {total} runs of {scenario}: {counts}."),
            _ if done == 0 => format!("Incomplete: none of {total} runs of {scenario}."),
            _ => format!("Incomplete: {done} of {total} runs of {scenario}: {counts}."),
        });
        if self.is_abridged {
            sheet.text("Some faults and values find no room on this page. The tables have all.");
        }
        if let count @ 1.. = self.short_of_faults {
            sheet.text(&format!(
                "In {count} of them a fault never set in, as its start or its condition never \
                 came. Where none did, the run is not judged for its fault."
            ));
        }
        let mut rows = vec![self.header(["Fault", "Target", "Severities"])];
        rows.extend(self.faults.iter().map(|it| it.verdicts(&self.target(it))));
        sheet.heading("Which faults broke which checks").text(
            "Each cell gives the mildest severity at which the check broke, and is darker the \
             greater the share of runs in which it did.",
        );
        sheet.table(&rows);
    }

    fn details(&self, sheet: &mut Sheet) {
        let mut rows = vec![self.header(["Fault", "Target", "Severity", "Runs", "See run"])];
        for factor in &self.faults {
            for level in &factor.levels {
                let (target, severities) = (self.target(factor), factor.severities(level));
                let names = [&factor.name, &target, &severities];
                rows.push(self.level_row(names.map(String::as_str), level));
            }
        }
        sheet.heading("By severity").text(
            "Each cell gives the values that decided the check. The run to see is the first that \
             did not pass, or else the first: add --run and its number to the campaign's command.",
        );
        sheet.table(&rows);

        let mut parameters: Vec<_> = self.parameters.iter().collect();
        parameters.sort_by_key(|it| self.parameters.iter().position(|p| p.name == it.name));
        let mut rows = vec![self.header(["Key", "Value", "Runs", "See run"])];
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
            sheet.heading("The checks").table(&rows);
        }
    }

    fn unfinished(&self, sheet: &mut Sheet) {
        let (count, listed) = (self.unclean, self.unfinished.len());
        if count > 0 {
            sheet.heading("Runs that did not reach their end, or whose controller then failed");
            if count > listed as u64 {
                sheet.text(&format!("The first {listed} of {count}."));
            }
            let header = ["Run", "Fault", "Status", "Reason", "Last printed"].map(str::to_owned);
            sheet.table(&[&[header.into()], &self.unfinished[..]].concat());
        }
    }

    pub fn html(&self) -> String {
        let mut sheet = Sheet::new(&self.design.name);
        self.overview(&mut sheet);
        self.unfinished(&mut sheet);
        if let Some(spectra) = &self.design.measures.spectra {
            panels::show(spectra, self, &mut sheet);
        }
        self.details(&mut sheet);
        sheet.html()
    }
}
