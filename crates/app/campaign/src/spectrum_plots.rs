//! The section of a campaign's report that compares each fault's order spectra with healthy ones.

use twinstep_report::{Plot, Series, Sheet, Stroke, quantity};
use twinstep_sim::Signal;

use super::aggregate::{Aggregate, MeanSpectra};
use super::measures::Spectra;

/// The ratio of a signal's highest line to the floor of its plots.
const DYNAMIC_RANGE: f64 = 1e4;

/// A peak that grew by less than this factor is not reported, since noise alone can cause that.
const MIN_PEAK_RATIO: f64 = 2.5;

/// The plots of one signal, one for each fault.
struct Panel<'a> {
    index: usize,
    signal: &'a Signal,
    lines_per_order: f64,
    /// Lines are clamped to this minimum.
    floor: f64,
}

impl Panel<'_> {
    fn plot(&self, label: &str, faulty: &MeanSpectra, healthy: Option<&MeanSpectra>) -> Plot {
        let Signal { name, unit, .. } = self.signal;
        let curve = |label: &str, runs: &MeanSpectra| {
            let (mean, lines) = runs.spectrum(self.index);
            let points = lines.into_iter().enumerate().skip(1);
            let points = points.map(|(bin, line)| [self.order(bin), line.max(self.floor)]);
            let legend = format!("{label}, mean {}", quantity(mean, unit));
            Series::new(&legend, Stroke::Line, points)
        };
        let baseline = healthy.map(|runs| curve("healthy", runs));
        let curves = baseline.into_iter().chain([curve(label, faulty)]).collect();
        let y_label = match unit.as_str() {
            "" => "Amplitude".to_owned(),
            unit => format!("Amplitude ({unit})"),
        };
        Plot {
            log_y: true,
            ..Plot::new(&format!("{label}: {name}"), "Order", &y_label, curves)
        }
    }

    fn order(&self, line: usize) -> f64 {
        line as f64 / self.lines_per_order
    }

    /// Describes the peak with the largest increase over the healthy spectrum.
    fn largest_increase(&self, faulty: &MeanSpectra, healthy: &MeanSpectra) -> Option<String> {
        let [lines, before] = [faulty, healthy].map(|runs| runs.spectrum(self.index).1);
        let factor = |bin: usize| lines[bin] / before[bin].max(self.floor);
        let is_peak = |&bin: &usize| {
            lines[bin] > lines[bin - 1].max(lines[bin + 1]) && factor(bin) >= MIN_PEAK_RATIO
        };
        let gain = |bin: usize| lines[bin] - before[bin];
        // Skip the first line, which contains any residual drift.
        let peaks = (2..lines.len() - 1).filter(is_peak);
        let bin = peaks.max_by(|&a, &b| gain(a).total_cmp(&gain(b)))?;
        let (name, order) = (&self.signal.name, quantity(self.order(bin), ""));
        Some(format!("order {order} of {name}, {:.1} times", factor(bin)))
    }
}

pub(super) fn show(spectra: &Spectra, aggregate: &Aggregate<'_>, sheet: &mut Sheet) {
    let faults = aggregate.faults.iter();
    let shown: Vec<_> = faults
        .filter_map(|it| Some((it, it.mean_spectra.as_ref()?)))
        .collect();
    let Spectra { angle, turns, .. } = spectra;
    sheet.heading("Order spectra");
    if shown.is_empty() {
        sheet.text(&format!(
            "No run completed {turns} shaft revolutions: lower `turns`, or check `ratio`."
        ));
        return;
    }
    let shaft = match spectra.ratio {
        1.0 => angle.clone(),
        ratio => format!("{ratio} × {angle}"),
    };
    sheet.text(&format!(
        "Amplitude against order (cycles per revolution of {shaft}), averaged over the runs at \
         each fault's maximum severity. A fault that adds no peak may still shift the mean, which \
         the legend shows."
    ));
    let interface = aggregate.design.reference.interface();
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
    for &(factor, faulty) in &shown {
        let label = match factor.is_healthy() {
            true if shown.len() > 1 => continue,
            true => factor.name.clone(),
            false => format!(
                "{} {}",
                factor.name,
                quantity(faulty.severity, &factor.unit)
            ),
        };
        let baseline = healthy.filter(|_| !factor.is_healthy());
        if !factor.is_healthy() {
            let increases = panels
                .iter()
                .filter_map(|it| it.largest_increase(faulty, baseline?));
            let increases = match increases.collect::<Vec<_>>().join("; ") {
                none if none.is_empty() && baseline.is_some() => {
                    format!("none by {MIN_PEAK_RATIO} times or more")
                }
                increases => increases,
            };
            let header = ["Fault", "Expected symptom", "Largest peak increases"].map(str::to_owned);
            let row = vec![
                format!("{label} at {}", aggregate.target(factor)),
                factor.symptom.clone(),
                increases,
            ];
            sheet.table(&[header.into(), row]);
        }
        let plots = panels.iter().map(|it| it.plot(&label, faulty, baseline));
        sheet.plots(&plots.collect::<Vec<_>>());
    }
}
