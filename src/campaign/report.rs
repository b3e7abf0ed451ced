//! A campaign's page: which faults broke which checks at what severity, and their spectra.

use twinstep_records::{Cell, Plot, Series, Sheet, Stroke, quantity};
use twinstep_sim::Signal;

use super::findings::{Factor, Findings, Level, Score, Strongest};
use super::measures::Spectra;
use super::tables::check_names;

/// How far below the highest line of a signal its plots reach.
const DYNAMIC_RANGE: f64 = 1e4;

fn cells<const N: usize>(texts: [&str; N]) -> Vec<Cell> {
    texts.map(|text| text.to_owned().into()).into()
}

fn extent([least, most]: [f64; 2], unit: &str) -> String {
    match [least, most].map(|value| quantity(value, unit)) {
        [least, most] if least == most => least,
        [least, most] => format!("{least} to {most}"),
    }
}

fn shaded(text: String, score: &Score) -> Cell {
    let alarm = (score.judged > 0).then(|| score.broken as f64 / score.judged as f64);
    Cell { text, alarm }
}

impl Factor {
    /// For each check, the mildest severity that broke it.
    fn verdicts(&self) -> Vec<Cell> {
        let whole = self.whole();
        let tried = (!self.is_healthy()).then(|| extent(whole.ends, &self.unit));
        let mut row = cells([&self.name, &self.detail, &tried.unwrap_or_default()]);
        row.extend(whole.scores.iter().map(|score| {
            let share = format!("{} of {}", score.broken, score.judged);
            let text = match score.mildest {
                _ if score.judged == 0 => "not judged".to_owned(),
                None => "held".to_owned(),
                Some(_) if self.is_healthy() => format!("broke in {share}"),
                Some(severity) => {
                    format!("broke from {} ({share})", quantity(severity, &self.unit))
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
        columns.chain(cells(["Reaches its end"])).collect()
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
                (_, broken, Some(values)) => format!("{broken} broke: {values}"),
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
        let mut rows = vec![self.header(["Fault", "Target", "Severities"])];
        rows.extend(self.faults.iter().map(Factor::verdicts));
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
                let severity = (!factor.is_healthy()).then(|| extent(level.ends, &factor.unit));
                let names = [&factor.name, &factor.detail, &severity.unwrap_or_default()];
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
        let statuses = self.statuses.iter().filter(|it| !it.0.reached_end());
        let (count, listed) = (statuses.map(|it| it.1).sum::<u64>(), self.unfinished.len());
        if count > 0 {
            sheet.heading("Runs that did not reach their end");
            if count > listed as u64 {
                sheet.text(&format!("The first {listed} of {count}."));
            }
            let header = ["Run", "Fault", "Status", "Reason", "Last printed"].map(str::to_owned);
            sheet.table(&[&[header.into()], &self.unfinished[..]].concat());
        }
    }

    fn spectra(&self, spectra: &Spectra, sheet: &mut Sheet) {
        let shown = self.faults.iter();
        let shown: Vec<_> = shown
            .filter_map(|it| Some((it, it.strongest.as_ref()?)))
            .collect();
        let Spectra { angle, turns, .. } = spectra;
        sheet.heading("Order spectra");
        if shown.is_empty() {
            sheet.text(&format!(
                "In no run did the shaft turn {turns} times: lower `turns`, or check `ratio`."
            ));
            return;
        }
        let shaft = match spectra.ratio {
            1.0 => angle.clone(),
            ratio => format!("{ratio} × {angle}"),
        };
        sheet.text(&format!(
            "Amplitudes against cycles in one turn of {shaft}. Each fault is shown at its greatest \
             severity. A fault that adds no line may still move the mean, which the legends give."
        ));
        let interface = self.design.reference.interface();
        let signals = spectra.span.signals.iter();
        let signals = signals.filter_map(|name| Some(&interface.outputs[interface.output(name)?]));
        let panels: Vec<_> = (signals.enumerate())
            .map(|(index, signal)| Panel::new(index, signal, spectra, &shown))
            .collect();
        let healthy = shown.iter().find(|it| it.0.is_healthy()).map(|it| it.1);
        for &(factor, own) in &shown {
            let label = match factor.is_healthy() {
                true if shown.len() > 1 => continue,
                true => factor.name.clone(),
                false => format!("{} {}", factor.name, quantity(own.severity, &factor.unit)),
            };
            let baseline = healthy.filter(|_| !factor.is_healthy());
            let plots = panels.iter().map(|it| it.plot(&label, own, baseline));
            sheet.plots(&plots.collect::<Vec<_>>());
        }
    }

    pub fn html(&self) -> String {
        let mut sheet = Sheet::new(&self.design.name);
        self.overview(&mut sheet);
        self.unfinished(&mut sheet);
        if let Some(spectra) = &self.design.measures.spectra {
            self.spectra(spectra, &mut sheet);
        }
        self.details(&mut sheet);
        sheet.html()
    }
}

/// The plots of one signal, one for each fault.
struct Panel<'a> {
    index: usize,
    signal: &'a Signal,
    lines_per_order: f64,
    /// Lines below this are drawn at it.
    floor: f64,
}

impl<'a> Panel<'a> {
    fn new(index: usize, signal: &'a Signal, of: &Spectra, all: &[(&Factor, &Strongest)]) -> Self {
        let lines = all.iter().flat_map(|it| it.1.spectrum(index).1);
        Self {
            index,
            signal,
            lines_per_order: of.turns.into(),
            floor: lines.fold(0.0, f64::max) / DYNAMIC_RANGE,
        }
    }

    fn plot(&self, label: &str, own: &Strongest, healthy: Option<&Strongest>) -> Plot {
        let Signal { name, unit, .. } = self.signal;
        let curve = |label: &str, runs: &Strongest| {
            let (mean, lines) = runs.spectrum(self.index);
            let point =
                |(at, line): (usize, f64)| [at as f64 / self.lines_per_order, line.max(self.floor)];
            let points = lines.into_iter().enumerate().skip(1).map(point);
            Series::new(
                &format!("{label}, mean {}", quantity(mean, unit)),
                Stroke::Line,
                points,
            )
        };
        let baseline = healthy.map(|runs| curve("healthy", runs));
        let curves = baseline.into_iter().chain([curve(label, own)]).collect();
        let side = match unit.as_str() {
            "" => "Amplitude".to_owned(),
            unit => format!("Amplitude ({unit})"),
        };
        Plot {
            log_y: true,
            ..Plot::new(&format!("{label}: {name}"), "Order", &side, curves)
        }
    }
}
