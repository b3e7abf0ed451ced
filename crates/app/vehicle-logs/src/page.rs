//! The HTML report: phase plane and time history.

use std::path::Path;

use twinstep_report::{Plot, Series, Sheet, Stroke};
use twinstep_rollover::Settings;

use super::LogSummary;
use super::history::{Bucket, History, Peak};

/// If a log starts later than this, in s, its times are plotted relative to its start.
const MAX_ABSOLUTE_START: f64 = 1e4;

pub(super) fn draw(
    log: &Path,
    summary: &LogSummary,
    history: History,
    settings: &Settings,
) -> String {
    let name = log.file_name().unwrap_or_default().to_string_lossy();
    let mut sheet = Sheet::new(&format!("Roll-over: {name}"));
    let header = vec!["Quantity".to_owned(), "Value".to_owned()];
    sheet.table(&[vec![header], summary.rows()].concat());
    let [ltr, time_left, level, angles] = over_time(&history.buckets, settings.threshold);
    let plane = history
        .peak
        .map(|peak| phase_plane(&peak, history.into_path(), settings.threshold));
    sheet.heading("Phase plane").text(
        "The path covers the seconds around the peak. The iso-LTR lines are drawn for the \
         accelerations and the bank at the peak, and mirrored for the other side.",
    );
    sheet.plots(plane.as_slice());
    sheet
        .heading("History")
        .plots(&[ltr, time_left])
        .plots(&[level, angles]);
    if !summary.warnings.is_empty() {
        let time = |time: f64| format!("{time:.2}");
        let header = ["From (s)", "Critical from (s)", "Until (s)", "Peak LTR"].map(String::from);
        let rows = summary.warnings.iter().map(|alarm| {
            let critical = alarm.critical.map_or("never".to_owned(), time);
            vec![
                time(alarm.start),
                critical,
                time(alarm.end),
                format!("{:.3}", alarm.peak_ltr),
            ]
        });
        let rows: Vec<_> = [header.to_vec()].into_iter().chain(rows).collect();
        sheet.heading("Warnings").table(&rows);
    }
    sheet.html()
}

fn phase_plane(peak: &Peak, path: Vec<[f64; 2]>, threshold: f64) -> Plot {
    let [zero, one] = peak.lines;
    let side = 1.0_f64.copysign(peak.assessment.ltr);
    let max_rate = path.iter().map(|point| point[1].abs()).fold(0.05, f64::max);
    let lines = |ltr: f64| {
        let intercept = zero.intercept + side * ltr * (one.intercept - zero.intercept);
        let ends =
            [-1.1 * max_rate, 1.1 * max_rate].map(|rate| [(rate - intercept) / zero.slope, rate]);
        let mirrored = ends.map(|point| point.map(|value| -value));
        let points = [&ends[..], &[[f64::NAN; 2]], &mirrored].concat();
        Series::new(&format!("LTR ±{ltr}"), Stroke::Dashed, points)
    };
    let mut series = vec![Series::new("path", Stroke::Line, path)];
    let mut levels = vec![threshold / 2.0, threshold, 1.0];
    levels.dedup();
    series.extend(levels.into_iter().map(lines));
    let place = [peak.assessment.roll, peak.assessment.roll_rate];
    series.push(Series::new("peak", Stroke::Marks, [place]));
    Plot::new(
        "Phase plane with ISO-LTR lines",
        "roll (rad)",
        "roll rate (rad/s)",
        series,
    )
}

fn over_time(buckets: &[Bucket], threshold: f64) -> [Plot; 4] {
    let times = || {
        buckets
            .iter()
            .map(|bucket| bucket.time)
            .filter(|time| time.is_finite())
    };
    let (first, last) = (
        times().fold(f64::MAX, f64::min),
        times().fold(f64::MIN, f64::max),
    );
    let (origin, label) = match first.abs() > MAX_ABSOLUTE_START {
        true => (first, format!("time after {first:.3} (s)")),
        false => (0.0, "time (s)".to_owned()),
    };
    let curve = |name: &str, value: fn(&Bucket) -> f64| {
        let points = buckets
            .iter()
            .map(|bucket| [bucket.time - origin, value(bucket)]);
        Series::new(name, Stroke::Line, points)
    };
    let limit = |ltr| [[first - origin, ltr], [last - origin, ltr], [f64::NAN; 2]];
    let limits = [threshold, -threshold].into_iter().flat_map(limit);
    let mut ltr = vec![curve("estimate", |bucket| bucket.assessment.ltr)];
    if buckets.iter().any(|bucket| bucket.truth.is_finite()) {
        ltr.push(curve("true_ltr", |bucket| bucket.truth));
    }
    ltr.push(Series::new("threshold", Stroke::Dashed, limits));
    let time_left = curve("time to threshold", |bucket| {
        bucket.assessment.time_to_threshold
    });
    let level = curve(
        "0 unknown, 1 safe, 2 caution, 3 warning, 4 critical",
        |bucket| f64::from(bucket.assessment.level as u8),
    );
    let angles = vec![
        curve("roll", |bucket| bucket.assessment.roll),
        curve("bank", |bucket| bucket.assessment.bank),
    ];
    [
        Plot::new("Load transfer ratio", &label, "LTR", ltr),
        Plot::new(
            "Time to the threshold",
            &label,
            "time left (s)",
            vec![time_left],
        ),
        Plot::new("Level", &label, "level", vec![level]),
        Plot::new(
            "Suspension roll and road bank",
            &label,
            "angle (rad)",
            angles,
        ),
    ]
}
