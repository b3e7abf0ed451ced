//! The rig's whole test: one run, the runs around it, and their table and plots.

use serde::Serialize;
use twinstep_report::{Plot, Series, Sheet, Stroke, quantity};
use twinstep_runtime::Error;

use super::{ScrewRig, ScrewRun};
use crate::{PLOT_POINTS, series};

/// The operating points of Iannotti (2020), in rpm and N.
const SPEEDS: [f64; 4] = [1070.0, 1496.0, 2100.0, 2500.0];
const LOADS: [f64; 4] = [500.0, 1000.0, 1500.0, 2000.0];
/// The loads of the deflection curve, as shares of the greatest, in each direction.
const SHARES: [f64; 6] = [0.005, 0.03, 0.1, 0.25, 0.55, 1.0];
/// The stiffness is measured between loads that are this share to either side.
const NUDGE: f64 = 0.02;
/// How many ball passes the plot of the vibration spans, and multiples that of its spectrum.
const DRAWN_PASSES: f64 = 6.0;

/// A ball screw at one speed and load, with its stiffness there and its efficiency elsewhere.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScrewTest {
    /// At the speed and load that were asked for.
    #[serde(flatten)]
    pub run: ScrewRun,
    /// The slope of load against lag there, in N/m.
    pub stiffness: Option<f64>,
    /// The speed in rpm, the load in N and the efficiency, at up to sixteen operating points.
    pub efficiency_map: Vec<[f64; 3]>,
    /// Rows of text with these figures, under a row of headings.
    #[serde(skip)]
    pub table: Vec<Vec<String>>,
    /// A self-contained HTML page with that table and the plots.
    #[serde(skip)]
    pub page: String,
}

impl ScrewRig {
    /// As [`run`](Self::run), and then at other speeds and loads.
    pub fn test(&self, rpm: f64, load: f64) -> Result<ScrewTest, Error> {
        let mut test = ScrewTest {
            run: self.run(rpm, load)?,
            stiffness: None,
            efficiency_map: Vec::new(),
            table: Vec::new(),
            page: String::new(),
        };
        let mut plots = Vec::new();
        if test.run.stalled.is_none() {
            let nudge = (NUDGE * load.abs()).max(0.5);
            if let [[low, less], [high, more]] = self.lags(rpm, &[load - nudge, load + nudge])?[..]
            {
                test.stiffness = Some((high - low) / (more - less));
            }
            test.efficiency_map = self.efficiencies()?;
            plots.extend(vibration(&test.run));
            plots.push(efficiency(&test));
            plots.push(self.deflection(&test.run)?);
        }
        test.table = self.tabulate(&test);
        let mut sheet = Sheet::new(&format!("{} at {rpm} rpm and {load} N", self.name));
        for (fault, unit) in self.faults.iter().zip(&self.units) {
            sheet.text(&format!(
                "With {} of {}.",
                fault.kind,
                quantity(fault.severity, unit)
            ));
        }
        test.page = sheet.table(&test.table).plots(&plots).html();
        Ok(test)
    }

    /// Each of `loads` that the actuator can drive, and the lag under it.
    fn lags(&self, rpm: f64, loads: &[f64]) -> Result<Vec<[f64; 2]>, Error> {
        let runs = loads.iter().map(|&load| self.measure(rpm, load));
        let mut runs = runs.collect::<Result<Vec<_>, _>>()?;
        runs.retain(|run| run.stalled.is_none());
        Ok(runs.iter().map(|run| [run.load, run.lag]).collect())
    }

    fn efficiencies(&self) -> Result<Vec<[f64; 3]>, Error> {
        let points = LOADS.map(|load| SPEEDS.map(|rpm| (rpm, load))).concat();
        let is_allowed =
            |&(rpm, load): &(f64, f64)| rpm <= self.top_rpm() && load <= self.spec.limits.force;
        let measure = |(rpm, load)| Ok([rpm, load, self.measure(rpm, load)?.efficiency]);
        points.into_iter().filter(is_allowed).map(measure).collect()
    }

    fn deflection(&self, run: &ScrewRun) -> Result<Plot, Error> {
        let most = (0.5 * self.spec.limits.force).max(run.load.abs());
        let mut loads = [-most, most].map(|end| SHARES.map(|s| s * end)).concat();
        loads.sort_by(f64::total_cmp);
        let lags = self.lags(SPEEDS[0].min(self.top_rpm()), &loads)?;
        let drawn = |[load, lag]: [f64; 2]| [1e6 * lag, load];
        let curves = vec![
            series("measured", lags.into_iter().map(drawn)),
            Series::new("this run", Stroke::Marks, [drawn([run.load, run.lag])]),
        ];
        let along = "lag of the nut (µm)";
        Ok(Plot::new(
            "Backlash and stiffness",
            along,
            "load (N)",
            curves,
        ))
    }

    fn tabulate(&self, test: &ScrewTest) -> Vec<Vec<String>> {
        let row = |cells: [&str; 3]| Vec::from(cells.map(str::to_owned));
        let run = &test.run;
        if let Some(reason) = &run.stalled {
            return vec![vec!["Stalled".to_owned()], vec![reason.clone()]];
        }
        let figure = |value: Option<f64>, digits: usize| {
            value.map_or("none".to_owned(), |value| format!("{value:.digits$}"))
        };
        let screw = &self.spec.screw;
        let [nut, shaft] = screw.passes_per_turn().map(|n| n * run.rpm.abs() / 60.0);
        let lossless = run.load * screw.travel_per_radian();
        let stiffness = test.stiffness.map(|slope| 1e-6 * slope);
        #[rustfmt::skip]
        let rows = [
            ("Ball-pass frequency (Hz)", run.ball_pass_hz, Some(nut), 2),
            ("Line of a defect on the screw (Hz)", run.screw_defect_hz, Some(shaft), 2),
            ("Ball-pass amplitude (m/s²)", run.ball_pass_amplitude, None, 4),
            ("Vibration, rms (m/s²)", Some(run.vibration_rms), None, 4),
            ("Torque (N·m)", Some(run.torque), Some(lossless), 4),
            ("Efficiency", Some(run.efficiency), None, 3),
            ("Deflection (µm)", Some(1e6 * run.deflection), None, 2),
            ("Stiffness (N/µm)", stiffness, None, 0),
        ];
        let rows = rows.map(|(name, measured, ideal, digits)| {
            let ideal = ideal.map(|ideal| figure(Some(ideal), digits));
            row([name, &figure(measured, digits), &ideal.unwrap_or_default()])
        });
        let headings = row(["Quantity", "Measured", "By geometry"]);
        [headings].into_iter().chain(rows).collect()
    }
}

fn vibration(run: &ScrewRun) -> Vec<Plot> {
    let Some(base) = run.ball_pass_hz else {
        return Vec::new();
    };
    let ((record, step), spectrum) = (&run.record, run.spectrum());
    let count = (DRAWN_PASSES / (base * step)) as usize;
    let trace = record.iter().take(count).enumerate();
    let trace = trace.map(|(index, &value)| [1e3 * step * index as f64, value]);

    let bins = ((DRAWN_PASSES + 0.5) * base / spectrum.spacing) as usize;
    let amplitudes = &spectrum.amplitudes[..bins.min(spectrum.amplitudes.len())];
    // Each point is the tallest of its bins, so that no line is lost.
    let stride = amplitudes.len().div_ceil(2 * PLOT_POINTS);
    let tallest = amplitudes.chunks(stride).enumerate().map(|(index, bins)| {
        let hz = spectrum.spacing * ((index * stride) as f64 + 0.5 * (stride - 1) as f64);
        [hz, bins.iter().copied().fold(0.0, f64::max)]
    });
    let mut curves = vec![Series::new("spectrum", Stroke::Line, tallest)];
    let read = [
        ("ball pass", spectrum.fundamental()),
        ("defect on the screw", spectrum.stranger()),
    ];
    curves.extend(read.into_iter().filter_map(|(name, line)| {
        let (hz, amplitude) = (line?.hz, line?.amplitude);
        let name = format!("{name}, {hz:.1} Hz");
        Some(Series::new(&name, Stroke::Marks, [[hz, amplitude]]))
    }));
    let trace = vec![series("accelerometer", trace)];
    vec![
        Plot::new(
            "Spectrum of the nut",
            "frequency (Hz)",
            "amplitude (m/s²)",
            curves,
        ),
        Plot::new(
            "Vibration of the nut",
            "time (ms)",
            "acceleration (m/s²)",
            trace,
        ),
    ]
}

fn efficiency(test: &ScrewTest) -> Plot {
    let of_load = |points: &[[f64; 3]]| {
        let curve = points.iter().map(|&[rpm, _, efficiency]| [rpm, efficiency]);
        series(&format!("{} N", points[0][1]), curve)
    };
    let by_load = test.efficiency_map.chunk_by(|a, b| a[1] == b[1]);
    let mut curves: Vec<_> = by_load.map(of_load).collect();
    let here = [test.run.rpm.abs(), test.run.efficiency];
    curves.push(Series::new("this run", Stroke::Marks, [here]));
    Plot::new("Efficiency", "speed (rpm)", "efficiency", curves)
}
