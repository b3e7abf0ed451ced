//! The sizing report: text, tables and plots.

use twinstep_report::{Cell, Plot, Series, Sheet, Stroke, quantity};

use super::catalogue::{RPM, fraction};
use super::cycle::{Sample, rms};
use super::{Candidate, Pairing, Sizing};

/// Maximum number of pairs in a table. The JSON has them all.
const MAX_ROWS: usize = 20;
/// Maximum number of points in a plot.
const MAX_POINTS: usize = 3000;
const GAP: [f64; 2] = [f64::NAN; 2];

/// Each margin's name and heading.
const MARGINS: [(&str, &str); 7] = [
    ("motor_rms", "RMS"),
    ("motor_peak", "Peak"),
    ("motor_speed", "Speed"),
    ("gear_rms", "Gear RMS"),
    ("gear_peak", "Gear peak"),
    ("gear_speed", "Gear speed"),
    ("gear_mean_speed", "Gear mean speed"),
];

/// A motor factor or load factor, with thousands separators.
fn factor(value: f64) -> String {
    if !(1e3..1e15).contains(&value) {
        return quantity(value, "W/s");
    }
    let mut digits = format!("{value:.0}");
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits + " W/s"
}

fn fractions(ratios: &[f64]) -> String {
    let shown: Vec<_> = ratios.iter().take(8).map(|&it| fraction(it)).collect();
    shown.join(", ") + if ratios.len() > 8 { ", …" } else { "" }
}

fn cells<'a>(texts: impl IntoIterator<Item = &'a str>) -> Vec<Cell> {
    texts.into_iter().map(|it| it.to_owned().into()).collect()
}

fn shaded(text: String, is_good: bool) -> Cell {
    let alarm = Some(f64::from(!is_good));
    Cell { text, alarm }
}

impl Sizing {
    /// The selected drive, or why there is none, in a sentence or two.
    pub fn verdict(&self) -> String {
        let feasible = self.motors.iter().filter(|it| it.best_ratio.is_some());
        let has_enough_torque = self.motors.iter().any(|it| it.max_ratio.is_some());
        let choice = match (self.best(), feasible.count()) {
            (Some(best), _) => format!(
                "Best: {} with {} at {}, with a minimum margin of {:.0}%.",
                best.motor,
                best.gear,
                fraction(best.ratio),
                100.0 * best.min_margin().max(0.0)
            ),
            _ if self.motors.is_empty() => "Give --motors and --gears to choose a drive.".into(),
            (_, 0) if has_enough_torque => {
                "NOTHING FITS: every motor with enough torque is too slow.".into()
            }
            (_, 0) => "NOTHING FITS: no motor's factor reaches the load factor.".into(),
            (_, count) if self.passed => format!(
                "Suitable motors: {count} of {}. Give --gears to check their margins.",
                self.motors.len()
            ),
            _ if self.pairings.is_empty() => {
                "NOTHING FITS: no gear has an admissible ratio.".into()
            }
            _ => "NOTHING FITS: each admissible pair exceeds a rating.".to_owned(),
        };
        let factor = factor(self.load.load_factor);
        format!("The load factor of {} is {factor}. {choice}", self.name)
    }

    /// A table of the cycle at the gear's output, with a header row.
    pub fn load_table(&self) -> Vec<Vec<Cell>> {
        let load = &self.load;
        let row = |name: &str, average: f64, peak: f64, unit: &str| {
            let [average, peak] = [average, peak].map(|value| quantity(value, unit));
            cells([name, average.as_str(), peak.as_str()])
        };
        let title = format!("Load over {}", quantity(load.cycle_seconds, "s"));
        let (average, peak) = (load.rms_acceleration, load.peak_acceleration);
        vec![
            cells([title.as_str(), "RMS", "Peak"]),
            row("Torque", load.rms_torque, load.peak_torque, "N·m"),
            row("Acceleration", average, peak, "rad/s²"),
            row("Speed (mean)", load.mean_speed, load.peak_speed, "rad/s"),
        ]
    }

    /// A table of each motor's ratios, with a header row. Empty if there are no motors.
    pub fn motor_table(&self) -> Vec<Vec<Cell>> {
        let has_gears = !self.catalogue.1.is_empty();
        let row = |it: &Candidate| {
            let range = it.min_ratio.zip(it.max_ratio);
            let range = range.map(|(min, max)| [fraction(min), fraction(max)].join(" to "));
            let verdict = match (&range, it.best_ratio) {
                (None, _) => shaded("none: motor factor too low".into(), false),
                (_, None) => shaded("none: too slow".into(), false),
                _ if !has_gears => shaded("any in both ranges".into(), true),
                _ if it.admissible_ratios.is_empty() => shaded("none of the gears".into(), false),
                _ => shaded(fractions(&it.admissible_ratios), true),
            };
            let texts = [
                it.name.clone(),
                factor(it.motor_factor),
                range.unwrap_or_default(),
                format!("from {}", fraction(it.speed_ratio)),
                it.best_ratio.map(fraction).unwrap_or_default(),
            ];
            (texts.into_iter().map(Cell::from).chain([verdict])).collect()
        };
        let header = [
            "Motor",
            "Motor factor",
            "Ratios by torque",
            "By speed",
            "Best",
            "Admissible",
        ];
        let header = (!self.motors.is_empty()).then(|| cells(header));
        (header.into_iter().chain(self.motors.iter().map(row))).collect()
    }

    /// A table of the best pairs' margins, with a header row. Empty if no pair is admissible.
    pub fn margin_table(&self) -> Vec<Vec<Cell>> {
        let row = |pairing: &Pairing| {
            let ratio = fraction(pairing.ratio);
            let mut row = cells([&*pairing.motor, &*pairing.gear, &*ratio]);
            row.extend(MARGINS.map(|(name, _)| {
                let margin = pairing.margins.iter().find(|it| it.name == name);
                margin.map_or(String::new().into(), |it| {
                    shaded(format!("{:.0}%", 100.0 * it.margin), it.margin > -1e-9)
                })
            }));
            let verdict = if pairing.fits { "fits" } else { "FAILS" };
            row.push(shaded(verdict.to_owned(), pairing.fits));
            row
        };
        let headings = MARGINS.iter().map(|margin| margin.1);
        let header = ["Margins of", "Gear", "Ratio"].into_iter().chain(headings);
        let header = (!self.pairings.is_empty()).then(|| cells(header.chain([""])));
        let rows = self.pairings.iter().take(MAX_ROWS).map(row);
        header.into_iter().chain(rows).collect()
    }

    fn shown_samples(&self) -> impl Iterator<Item = &Sample> {
        (self.samples.iter()).step_by(self.samples.len().div_ceil(MAX_POINTS))
    }

    /// Each motor is a vertical line over its admissible ratios, and each gear a horizontal line.
    fn selection_chart(&self) -> Plot {
        let (motors, gears) = (&self.motors, &self.catalogue.1);
        let relative_factor = |it: &Candidate| it.motor_factor / self.load.load_factor.max(1.0);
        // Motor factors span decades, so the x axis is logarithmic too.
        let x = |it: &Candidate| relative_factor(it).log10();
        let left = motors.iter().map(x).fold(0.0, f64::min) - 0.1;
        let right = motors.iter().map(x).fold(0.0, f64::max) + 0.1;
        let mut ratios: Vec<_> = gears.iter().map(|gear| gear.ratio).collect();
        ratios.sort_by(f64::total_cmp);
        ratios.dedup();
        let gear_lines = (ratios.iter()).flat_map(|it| [[left, 1.0 / it], [right, 1.0 / it], GAP]);
        let mut series = vec![Series::new("gears", Stroke::Dashed, gear_lines)];

        let vertical = |it: &Candidate, [min, max]: [f64; 2]| {
            [[x(it), 1.0 / min.max(1e-3 * max)], [x(it), 1.0 / max], GAP]
        };
        let allowed = motors.iter().filter_map(|it| Some((it, it.range()?)));
        if allowed.clone().count() <= 3 {
            let own = |(it, range): (&Candidate, _)| {
                Series::new(&it.name, Stroke::Line, vertical(it, range))
            };
            series.extend(allowed.map(own));
        } else {
            let lines = allowed.flat_map(|(it, range)| vertical(it, range));
            series.push(Series::new("motors", Stroke::Line, lines));
        }
        let too_slow = motors.iter().filter_map(|it| {
            let range = [it.min_ratio?, it.speed_ratio.min(it.max_ratio?)];
            (range[0] < range[1]).then(|| vertical(it, range))
        });
        series.push(Series::new("too slow", Stroke::Dashed, too_slow.flatten()));
        let weak = motors.iter().filter(|it| it.max_ratio.is_none());
        let weak = weak.map(|it| [x(it), 1.0 / it.optimal_ratio]);
        series.push(Series::new("too little torque", Stroke::Marks, weak));
        for (name, fits) in [("fits", true), ("exceeds a rating", false)] {
            let pairs = self.pairings.iter().filter(|it| it.fits == fits);
            let pairs = pairs.map(|it| [x(&motors[it.indices.0]), it.reduction]);
            series.push(Series::new(name, Stroke::Marks, pairs.take(MAX_POINTS)));
        }
        series.retain(|it| !it.points.is_empty());
        let heights = series.iter().flat_map(|it| &it.points).map(|it| it[1]);
        let heights = heights.filter(|height| height.is_finite());
        let low = heights.clone().fold(f64::MAX, f64::min);
        let ends = [[0.0, low], [0.0, heights.fold(low, f64::max)]];
        series.push(Series::new("load factor", Stroke::Dashed, ends));
        let x_label = "log₁₀ (motor factor ÷ load factor)";
        Plot {
            log_y: true,
            ..Plot::new("Selection chart", x_label, "reduction (1 ÷ ratio)", series)
        }
    }

    fn pair_plots(&self, pairing: &Pairing) -> [Plot; 2] {
        let (motors, gears) = &self.catalogue;
        let (motor, gear) = (&motors[pairing.indices.0], &gears[pairing.indices.1]);
        let locus = self.shown_samples().map(|it| {
            let sign = if it.speed < 0.0 { -1.0 } else { 1.0 };
            [it.speed / (gear.ratio * RPM), motor.torque(gear, it)].map(|value| sign * value)
        });
        let torque_limit = |sign: f64| {
            let speeds = (0..=40).map(move |step| motor.max_rpm * f64::from(step) / 40.0);
            speeds.map(move |rpm| [rpm, sign * motor.peak_torque_at(rpm)])
        };
        let envelope = torque_limit(1.0).chain(torque_limit(-1.0).rev());
        let horizontal = |left: f64, right: f64, torque: f64| [[left, torque], [right, torque]];
        let rms_torque = pairing.margins[0].needed;
        let rated = horizontal(0.0, motor.max_rpm, motor.rated_torque);
        let mean = self.load.mean_speed / (gear.ratio * RPM);
        let series = vec![
            Series::new("cycle", Stroke::Line, locus),
            Series::new("peak torque", Stroke::Dashed, envelope),
            Series::new("rated torque", Stroke::Dashed, rated),
            Series::new("RMS at mean speed", Stroke::Marks, [[mean, rms_torque]]),
        ];
        let title = format!("{} at {}", motor.name, fraction(gear.ratio));
        let operating_points = Plot::new(&title, "motor speed (rpm)", "torque (N·m)", series);

        let (left, right) = (0.4 * pairing.reduction, 4.0 * pairing.reduction);
        let curve = (0..=60).map(|step| {
            let mut other = gear.clone();
            other.ratio = 1.0 / (left + (right - left) * f64::from(step) / 60.0);
            let rms_torque = rms(&self.samples, |it| motor.torque(&other, it));
            [1.0 / other.ratio, rms_torque]
        });
        let rated = horizontal(left, right, motor.rated_torque);
        let mut series = vec![
            Series::new("with this gear's losses", Stroke::Line, curve),
            Series::new("rated torque", Stroke::Dashed, rated),
            Series::new("chosen", Stroke::Marks, [[pairing.reduction, rms_torque]]),
        ];
        let max_reduction = 1.0 / self.motors[pairing.indices.0].speed_ratio;
        let limit = [[max_reduction, 0.0], [max_reduction, motor.rated_torque]];
        series.extend(
            (max_reduction < right).then(|| Series::new("maximum speed", Stroke::Dashed, limit)),
        );
        let title = format!("RMS torque of {}", motor.name);
        let rms_by_reduction = Plot::new(&title, "reduction (1 ÷ ratio)", "torque (N·m)", series);
        [operating_points, rms_by_reduction]
    }

    /// A self-contained HTML page.
    pub fn page(&self) -> String {
        let mut sheet = Sheet::new(&format!("A drive for {}", self.name));
        sheet.text(&self.verdict());
        for note in &self.notes {
            sheet.text(&format!("Note: {note}."));
        }
        if !self.motors.is_empty() {
            sheet.heading("Motors and ratios").text(
                "Each vertical line spans a motor's admissible reductions. Where a gear's \
                 horizontal line crosses it, the pair is admissible.",
            );
            sheet.plots(&[self.selection_chart()]);
            sheet.table(&self.motor_table());
        }
        if let Some(first) = self.pairings.first() {
            sheet
                .heading("Margins")
                .text("The unused fraction of each rating, including gear inertia and efficiency.");
            sheet.table(&self.margin_table());
            sheet.plots(&self.pair_plots(first));
        }
        let plot = |name: &str, unit: &str, of: fn(&Sample) -> f64| {
            let points = self.shown_samples().map(|it| [it.time, of(it)]);
            let series = Series::new("at the gear's output", Stroke::Line, points);
            Plot::new(name, "time (s)", unit, vec![series])
        };
        sheet.heading("Load").table(&self.load_table()).plots(&[
            plot("Speed", "rad/s", |it| it.speed),
            plot("Torque", "N·m", |it| it.torque),
        ]);
        sheet.html()
    }
}
