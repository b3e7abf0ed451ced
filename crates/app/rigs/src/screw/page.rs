//! The full ball-screw test: the requested run, the sweeps around it, and their table and plots.

use serde::Serialize;
use twinstep_report::{Plot, Series, Sheet, Stroke, quantity};
use twinstep_runtime::Error;

use super::{ScrewRig, ScrewRun};
use crate::{PLOT_POINTS, series};

/// The operating points of Iannotti (2020), in rpm and N.
const SPEEDS: [f64; 4] = [1070.0, 1496.0, 2100.0, 2500.0];
const LOADS: [f64; 4] = [500.0, 1000.0, 1500.0, 2000.0];
/// Loads of the deflection curve, as fractions of its maximum load, in each direction.
const LOAD_FRACTIONS: [f64; 6] = [0.005, 0.03, 0.1, 0.25, 0.55, 1.0];
/// Relative load step of the central difference that gives the stiffness.
const LOAD_STEP: f64 = 0.02;
/// Number of ball passes in the vibration plot, and of harmonics in the spectrum plot.
const PLOTTED_PASSES: f64 = 6.0;

/// A run at one speed and load, with the stiffness there and an efficiency map.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ScrewTest {
    /// The run at the requested speed and load.
    #[serde(flatten)]
    pub run: ScrewRun,
    /// Tangent stiffness at that load: the slope of load against lag, in N/m.
    pub stiffness: Option<f64>,
    /// The speed in rpm, the load in N and the efficiency, at up to sixteen operating points.
    pub efficiency_map: Vec<[f64; 3]>,
    /// The results as text rows, after a header row.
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
            let load_step = (LOAD_STEP * load.abs()).max(0.5);
            if let [[low, less], [high, more]] =
                self.lags(rpm, &[load - load_step, load + load_step])?[..]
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
            |&(rpm, load): &(f64, f64)| rpm <= self.max_rpm() && load <= self.spec.limits.force;
        let measure = |(rpm, load)| Ok([rpm, load, self.measure(rpm, load)?.efficiency]);
        points.into_iter().filter(is_allowed).map(measure).collect()
    }

    fn deflection(&self, run: &ScrewRun) -> Result<Plot, Error> {
        let max_load = (0.5 * self.spec.limits.force).max(run.load.abs());
        let mut loads = [-max_load, max_load]
            .map(|end| LOAD_FRACTIONS.map(|s| s * end))
            .concat();
        loads.sort_by(f64::total_cmp);
        let lags = self.lags(SPEEDS[0].min(self.max_rpm()), &loads)?;
        let drawn = |[load, lag]: [f64; 2]| [1e6 * lag, load];
        let curves = vec![
            series("measured", lags.into_iter().map(drawn)),
            Series::new("this run", Stroke::Marks, [drawn([run.load, run.lag])]),
        ];
        let x_label = "lag of the nut (µm)";
        Ok(Plot::new(
            "Backlash and stiffness",
            x_label,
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
            ("Screw defect frequency (Hz)", run.screw_defect_hz, Some(shaft), 2),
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
        let headings = row(["Quantity", "Measured", "From geometry"]);
        [headings].into_iter().chain(rows).collect()
    }
}

fn vibration(run: &ScrewRun) -> Vec<Plot> {
    let Some(base) = run.ball_pass_hz else {
        return Vec::new();
    };
    let ((record, step), spectrum) = (&run.record, run.spectrum());
    let count = (PLOTTED_PASSES / (base * step)) as usize;
    let trace = record.iter().take(count).enumerate();
    let trace = trace.map(|(index, &value)| [1e3 * step * index as f64, value]);

    let bins = ((PLOTTED_PASSES + 0.5) * base / spectrum.spacing) as usize;
    let amplitudes = &spectrum.amplitudes[..bins.min(spectrum.amplitudes.len())];
    // Each point is the maximum of its bins, so that no line is lost.
    let stride = amplitudes.len().div_ceil(2 * PLOT_POINTS);
    let maxima = amplitudes.chunks(stride).enumerate().map(|(index, bins)| {
        let hz = spectrum.spacing * ((index * stride) as f64 + 0.5 * (stride - 1) as f64);
        [hz, bins.iter().copied().fold(0.0, f64::max)]
    });
    let mut curves = vec![Series::new("spectrum", Stroke::Line, maxima)];
    let read = [
        ("ball pass", spectrum.fundamental()),
        ("screw defect", spectrum.non_harmonic()),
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
