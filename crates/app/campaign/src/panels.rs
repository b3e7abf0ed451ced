//! The part of a campaign's page that sets each fault's order spectra against the healthy ones.

use twinstep_report::{Plot, Series, Sheet, Stroke, quantity};
use twinstep_sim::Signal;

use super::findings::{Findings, Strongest};
use super::measures::Spectra;

/// How far below the highest line of a signal its plots reach.
const DYNAMIC_RANGE: f64 = 1e4;

/// A peak that has grown by less than this factor is not named, since noise alone does as much.
const LEAST_RISE: f64 = 2.5;

/// The plots of one signal, one for each fault.
struct Panel<'a> {
    index: usize,
    signal: &'a Signal,
    lines_per_order: f64,
    /// Lines below this are drawn at it.
    floor: f64,
}

impl Panel<'_> {
    fn plot(&self, label: &str, own: &Strongest, healthy: Option<&Strongest>) -> Plot {
        let Signal { name, unit, .. } = self.signal;
        let curve = |label: &str, runs: &Strongest| {
            let (mean, lines) = runs.spectrum(self.index);
            let points = lines.into_iter().enumerate().skip(1);
            let points = points.map(|(at, line)| [self.order(at), line.max(self.floor)]);
            let legend = format!("{label}, mean {}", quantity(mean, unit));
            Series::new(&legend, Stroke::Line, points)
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

    fn order(&self, line: usize) -> f64 {
        line as f64 / self.lines_per_order
    }

    /// The peak that has grown most over the healthy spectrum, in words.
    fn rise(&self, own: &Strongest, healthy: &Strongest) -> Option<String> {
        let [lines, before] = [own, healthy].map(|runs| runs.spectrum(self.index).1);
        let factor = |at: usize| lines[at] / before[at].max(self.floor);
        let is_peak =
            |&at: &usize| lines[at] > lines[at - 1].max(lines[at + 1]) && factor(at) >= LEAST_RISE;
        let gain = |at: usize| lines[at] - before[at];
        // The first line holds what is left of any slow drift.
        let peaks = (2..lines.len() - 1).filter(is_peak);
        let at = peaks.max_by(|&a, &b| gain(a).total_cmp(&gain(b)))?;
        let (name, order) = (&self.signal.name, quantity(self.order(at), ""));
        Some(format!("order {order} of {name}, {:.1} times", factor(at)))
    }
}

pub(super) fn show(spectra: &Spectra, findings: &Findings<'_>, sheet: &mut Sheet) {
    let faults = findings.faults.iter();
    let shown: Vec<_> = faults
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
        "Amplitudes against cycles in one turn of {shaft}, averaged over the runs at each fault's \
         greatest severity. A fault that adds no line may still move the mean, in the legend."
    ));
    let interface = findings.design.reference.interface();
    let outputs = spectra
        .span
        .signals
        .iter()
        .filter_map(|name| interface.output(name));
    let panel = |(index, output): (usize, usize)| {
        let lines = shown.iter().flat_map(|it| it.1.spectrum(index).1);
        Panel {
            index,
            signal: &interface.outputs[output],
            lines_per_order: (*turns).into(),
            floor: lines.fold(f64::MIN_POSITIVE, f64::max) / DYNAMIC_RANGE,
        }
    };
    let panels: Vec<_> = outputs.enumerate().map(panel).collect();
    let healthy = shown.iter().find(|it| it.0.is_healthy()).map(|it| it.1);
    for &(factor, own) in &shown {
        let label = match factor.is_healthy() {
            true if shown.len() > 1 => continue,
            true => factor.name.clone(),
            false => format!("{} {}", factor.name, quantity(own.severity, &factor.unit)),
        };
        let baseline = healthy.filter(|_| !factor.is_healthy());
        if !factor.is_healthy() {
            let rises = panels.iter().filter_map(|it| it.rise(own, baseline?));
            let rises = match rises.collect::<Vec<_>>().join("; ") {
                none if none.is_empty() && baseline.is_some() => {
                    format!("none by {LEAST_RISE} times or more")
                }
                rises => rises,
            };
            let header = ["Fault", "Expected", "Peaks that rose most"].map(str::to_owned);
            let row = vec![
                format!("{label} at {}", findings.target(factor)),
                factor.symptom.clone(),
                rises,
            ];
            sheet.table(&[header.into(), row]);
        }
        let plots = panels.iter().map(|it| it.plot(&label, own, baseline));
        sheet.plots(&plots.collect::<Vec<_>>());
    }
}
