//! The summary, table and plots of a trend.

use twinstep_health::TrendStatus;
use twinstep_report::{Plot, Sheet, Stroke};

use super::{KINDS, Series, Trend};
use crate::compare::rounded;

/// Points along a fitted curve.
const STEPS: u32 = 80;

/// Rounds a life to two significant digits, which is all the precision that it has.
fn round_to_2_digits(life: f64) -> f64 {
    format!("{life:.1e}").parse().unwrap_or(life)
}

impl Trend {
    fn interval(&self, life: [Option<f64>; 3]) -> String {
        let unit = self.unit;
        match life.map(|life| life.map(round_to_2_digits)) {
            [_, _, Some(0.0)] => "none".to_owned(),
            [Some(low), Some(median), Some(high)] => {
                format!("{low} to {high} {unit}, median {median}")
            }
            [Some(low), Some(median), None] => format!("over {low} {unit}, median {median}"),
            [Some(low), ..] => format!("over {low} {unit}"),
            _ => "beyond the prediction horizon".to_owned(),
        }
    }

    /// The remaining useful life in a sentence, or that there is no trend yet.
    pub fn headline(&self) -> String {
        let is_short = |series: &Series| series.prognosis.course == TrendStatus::TooFew;
        match &self.remaining_life {
            Some(life) if life.high == Some(0.0) => {
                format!(
                    "The {} of {} has reached its limit.",
                    life.indicator, life.joint
                )
            }
            Some(life) => format!(
                "Remaining useful life: {} (a 90% interval), until the {} of {} reaches its limit.",
                self.interval([life.low, life.median, life.high]),
                life.indicator,
                life.joint
            ),
            None if self.trends.iter().all(is_short) => {
                "No trend yet: a trend needs logs of a moving arm at four or more times.".to_owned()
            }
            None => format!(
                "No trend yet: in {} logs, no indicator rises by more than its noise.",
                self.logs
            ),
        }
    }

    /// A table of each indicator that was observable in a log, with a header row.
    pub fn table(&self) -> Vec<Vec<String>> {
        let header = [
            "Joint",
            "Indicator",
            "Logs",
            "Latest",
            "Limit",
            "Status",
            "Remaining useful life",
        ];
        let row = |series: &Series| {
            let (unit, scale) = series.unit;
            let shown = |value: f64| match unit {
                "mrad" => format!("{:.2} mrad", rounded(scale * value, 2)),
                _ => format!("{:.0}%", rounded(scale * value, 0)),
            };
            let course = match series.prognosis.course {
                TrendStatus::TooFew => "too few logs",
                TrendStatus::Rising => "rising",
                TrendStatus::AtLimit => "at its limit",
                _ => "no trend",
            };
            Some(vec![
                series.joint.clone(),
                series.indicator.to_owned(),
                series.points.len().to_string(),
                shown(series.points.last()?[1]),
                shown(series.limit),
                course.to_owned(),
                series
                    .life(self.now)
                    .map_or("-".to_owned(), |life| self.interval(life)),
            ])
        };
        let rows = self.trends.iter().filter_map(row);
        [header.map(String::from).to_vec()]
            .into_iter()
            .chain(rows)
            .collect()
    }

    fn time_label(&self) -> String {
        let label = self.first_date.map(|date| format!("days since {date}"));
        label.unwrap_or("operating hours".to_owned())
    }

    /// A rising indicator, with its median forecast and 90% interval.
    fn forecast(&self, series: &Series) -> Option<Plot> {
        let ((unit, scale), remaining) = (series.unit, series.prognosis.remaining?);
        let (first, last) = (series.points.first()?[0], series.points.last()?[0]);
        let ahead = remaining.high.unwrap_or(f64::INFINITY);
        let end = last + (1.05 * ahead).clamp(0.1 * (last - first), 5.0 * (last - first));
        let times =
            (0..=STEPS).map(|step| first + (end - first) * f64::from(step) / f64::from(STEPS));
        let course: Vec<_> = times
            .filter_map(|time| Some((time, series.prognosis.at(time)?)))
            .collect();
        let curve = |part: usize| -> Vec<[f64; 2]> {
            let shown = course
                .iter()
                .filter(|(_, values)| values[part] < 1.3 * series.limit);
            shown
                .map(|(time, values)| [*time, scale * values[part]])
                .collect()
        };
        let measured = series
            .points
            .iter()
            .map(|&[time, value]| [time, scale * value]);
        let interval = [curve(0), vec![[f64::NAN; 2]], curve(2)].concat();
        let limit = [first, end].map(|time| [time, scale * series.limit]);
        let curves = vec![
            twinstep_report::Series::new("logs", Stroke::Marks, measured),
            twinstep_report::Series::new("median", Stroke::Line, curve(1)),
            twinstep_report::Series::new("90% interval", Stroke::Dashed, interval),
            twinstep_report::Series::new("limit", Stroke::Dashed, limit),
        ];
        let title = format!("{}: {}", series.joint, series.indicator);
        let label = format!("{} ({unit})", series.indicator);
        Some(Plot::new(&title, &self.time_label(), &label, curves))
    }

    /// One indicator of all joints.
    fn overview(&self, indicator: &str) -> Option<Plot> {
        let shown = || {
            let trends = self.trends.iter();
            trends.filter(|series| series.indicator == indicator && !series.points.is_empty())
        };
        let any = shown().next()?;
        let (unit, scale) = any.unit;
        let curve = |series: &Series| {
            let points = series
                .points
                .iter()
                .map(|&[time, value]| [time, scale * value]);
            twinstep_report::Series::new(&series.joint, Stroke::Line, points)
        };
        let first = shown()
            .map(|series| series.points[0][0])
            .fold(self.now, f64::min);
        let limit = [first, self.now].map(|time| [time, scale * any.limit]);
        let limit = twinstep_report::Series::new("limit", Stroke::Dashed, limit);
        let curves = shown().map(curve).chain([limit]).collect();
        let label = format!("{indicator} ({unit})");
        Some(Plot::new(indicator, &self.time_label(), &label, curves))
    }

    /// A self-contained HTML page of the table and the plots.
    pub fn page(&self) -> String {
        let mut sheet = Sheet::new(&format!("Trends over {} logs", self.logs));
        sheet.text(&self.headline());
        let forecasts: Vec<_> = self
            .trends
            .iter()
            .filter_map(|series| self.forecast(series))
            .collect();
        if !forecasts.is_empty() {
            sheet.heading("Rising").plots(&forecasts);
        }
        let overviews: Vec<_> = KINDS
            .iter()
            .filter_map(|kind| self.overview(kind.name))
            .collect();
        sheet
            .heading("All indicators")
            .plots(&overviews)
            .table(&self.table());
        sheet.html()
    }
}
