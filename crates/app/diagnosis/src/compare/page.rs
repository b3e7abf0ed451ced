//! The HTML report of a comparison.

use twinstep_report::{Plot, Series, Sheet, Stroke};

use super::LogComparison;
use super::history::Point;
use crate::model::EffortLabel;

/// Plots in one row of the page.
const PLOTS_PER_ROW: usize = 2;

impl LogComparison {
    /// One value of `points` against time, broken at the log's gaps.
    fn curve<const N: usize>(
        &self,
        points: &[Point<N>],
        of: impl Fn(&Point<N>) -> f64,
    ) -> Vec<[f64; 2]> {
        let mut curve: Vec<_> = points.iter().map(|point| [point.time, of(point)]).collect();
        // Isolated rows, such as poses at rest, would be invisible between breaks.
        if 4 * self.history.gaps.len() < points.len() {
            curve.extend(self.history.gaps.iter().map(|&time| [time, f64::NAN]));
            curve.sort_by(|a, b| a[0].total_cmp(&b[0]));
        }
        curve
    }

    fn currents(&self, joint: usize, name: &str) -> Plot {
        let mut parts = vec![("measured", 0), ("predicted", 1)];
        if self.controller_current_rmse.is_some() {
            parts.push(("controller's", 2));
        }
        let series = parts.into_iter().map(|(name, part)| {
            let points = self.curve(&self.history.currents, |point| point.joints[joint][part]);
            Series::new(name, Stroke::Line, points)
        });
        let EffortLabel { quantity, unit, .. } = EffortLabel::new(self.link_torque);
        Plot::new(
            name,
            "time (s)",
            &format!("{quantity} ({unit})"),
            series.collect(),
        )
    }

    fn residuals(&self, joint: usize, name: &str) -> Plot {
        let points = &self.history.residuals;
        let curve =
            |part: usize, sign: f64| self.curve(points, |point| sign * point.joints[joint][part]);
        let bounds = [curve(1, 1.0), vec![[f64::NAN; 2]], curve(1, -1.0)].concat();
        let mut series = vec![
            Series::new("residual", Stroke::Line, curve(0, 1.0)),
            Series::new("threshold", Stroke::Dashed, bounds),
        ];
        let findings = || {
            self.verdict
                .findings
                .iter()
                .filter(|finding| finding.joint == name)
        };
        let mut causes: Vec<_> = findings().map(|finding| finding.cause).collect();
        causes.sort();
        causes.dedup();
        // Each cause has a bar of its own, above the curves.
        let highest = |point: &Point<2>| point.joints[joint][0].max(point.joints[joint][1]);
        let top = points.iter().map(highest).fold(0.0, f64::max);
        for (place, cause) in causes.into_iter().enumerate() {
            let height = top * (1.15 + 0.15 * place as f64);
            let bars = findings()
                .filter(|finding| finding.cause == cause)
                .flat_map(|finding| {
                    [
                        [finding.start, height],
                        [finding.end, height],
                        [f64::NAN; 2],
                    ]
                });
            series.push(Series::new(
                &cause.name().replace('_', " "),
                Stroke::Line,
                bars,
            ));
        }
        let label = format!("residual ({})", EffortLabel::new(self.link_torque).unit);
        Plot::new(name, "time (s)", &label, series)
    }

    /// The order spectrum of the current if `source` is 0, and of the encoder mismatch if it is 1.
    fn spectrum(&self, joint: usize, name: &str, source: usize) -> Option<Plot> {
        let spectrum = &self.spectra[joint][source];
        let (label, scale) = [("current (A)", 1.0), ("encoder mismatch (mrad)", 1e3)][source];
        let curve = |name, stroke, points: &[[f64; 2]]| {
            Series::new(name, stroke, points.iter().map(|&[x, y]| [x, scale * y]))
        };
        let series = vec![
            curve("rms amplitude", Stroke::Line, &spectrum.lines),
            curve("threshold", Stroke::Dashed, &spectrum.thresholds),
        ];
        let plot = Plot::new(name, "order (cycles per motor revolution)", label, series);
        (!spectrum.lines.is_empty()).then_some(plot)
    }

    /// A self-contained HTML page of the findings, the currents, the residuals and their spectra.
    pub fn page(&self) -> String {
        let mut sheet = Sheet::new(&format!("Comparison with the twin: {}", self.source));
        sheet.text(&self.headline());
        if !self.verdict.findings.is_empty() {
            // The evidence would squeeze the other columns.
            let mut rows = self.findings();
            let evidence: Vec<String> = rows.iter_mut().filter_map(Vec::pop).collect();
            sheet.heading("Findings").table(&rows);
            for (row, evidence) in rows.iter().zip(evidence).skip(1) {
                sheet.text(&format!("{}, {} s: {evidence}", row[1], row[3]));
            }
        }
        sheet.heading("Joints").table(&self.joints());
        for note in self.verdict.notes.iter().chain(&self.log.notes) {
            sheet.text(&format!("Note: {note}."));
        }
        let names = || {
            self.verdict
                .joints
                .iter()
                .map(|joint| joint.joint.as_str())
                .enumerate()
        };
        let sections: [(&str, &str, Vec<Plot>); 3] = [
            (
                if self.link_torque {
                    "Link torques"
                } else {
                    "Currents"
                },
                "The prediction is made from the motion alone, with the declared payload.",
                names()
                    .map(|(joint, name)| self.currents(joint, name))
                    .collect(),
            ),
            (
                "Residuals",
                "Measured minus predicted effort, as means over 0.1 s. While a joint sticks, the \
                 residual is measured from the centre of the static friction band. The threshold \
                 shown is for contacts: persistent causes are detected well below it. Bars mark \
                 the findings.",
                names()
                    .map(|(joint, name)| self.residuals(joint, name))
                    .collect(),
            ),
            (
                "Order spectra",
                "The current ripple that the robot file does not model, and the ripple in the \
                 encoder mismatch, which is the position minus the integral of the velocity. \
                 Orders are shown up to the limit of the log's sample rate. A spectrum needs \
                 twelve motor revolutions.",
                names()
                    .flat_map(|(joint, name)| [0, 1].map(|it| self.spectrum(joint, name, it)))
                    .flatten()
                    .collect(),
            ),
        ];
        // Link-side torques have no order spectra.
        let shown = sections.len() - usize::from(self.link_torque);
        for (heading, text, plots) in sections.into_iter().take(shown) {
            sheet.heading(heading).text(text);
            for row in plots.chunks(PLOTS_PER_ROW) {
                sheet.plots(row);
            }
        }
        sheet.html()
    }
}
