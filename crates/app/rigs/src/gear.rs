//! The standard catalogue tests of a harmonic drive.

use std::f64::consts::{PI, TAU};

use serde::Serialize;
use twinstep_drives::{GearModel, JointSpec};
use twinstep_report::{Plot, Series, Sheet};
use twinstep_runtime::{Error, drive_for_gear};
use twinstep_sim::OutOfRange;

use super::stand::{Reading, Stand};
use super::teeth::{TeethTest, fraction_in_mesh};
use super::{in_gear_file, series};

const ARCMIN: f64 = PI / (180.0 * 60.0);
/// The input speed at which catalogues rate a gear, in rpm.
pub(super) const RATED_RPM: f64 = 2000.0;
/// Minimum torque range for measuring a slope, as a fraction of the peak torque.
const MIN_SPAN: f64 = 0.01;

/// Results of the gear test.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GearTest {
    /// Input turns for one turn of the output.
    pub ratio: f64,
    /// K1, K2 and K3 in N·m/rad: the slopes of the hysteresis loop's centre line, between zero, the
    /// two breakpoints and the peak torque. With backlash, K1 starts from a fifth of the first
    /// breakpoint.
    pub stiffness: [f64; 3],
    /// Width of the hysteresis loop at zero torque, for a cycle between plus and minus rated
    /// torque.
    pub hysteresis_arcmin: f64,
    /// Peak-to-peak transmission error, at low speed and 1% of rated torque.
    pub transmission_error_arcmin: f64,
    /// Output work over input work at rated torque and 2000 rpm. The tooth model counts only the
    /// losses of the teeth and the bearing. A lumped gear has no friction of its own, so the
    /// joint's friction is included.
    pub efficiency: f64,
    /// Fraction of teeth that carry load at rated torque. `None` for a lumped gear.
    pub teeth_in_mesh: Option<f64>,
    /// Additional results of the tooth model.
    #[serde(flatten)]
    pub teeth: Option<TeethTest>,
    /// Measured values beside those of the gear file, as text rows after a header row.
    #[serde(skip)]
    pub table: Vec<Vec<String>>,
    /// A self-contained HTML page with that table and the curves.
    #[serde(skip)]
    pub page: String,
}

/// Output angle over a slow torque cycle, with the input locked.
struct HysteresisLoop {
    falling: Vec<Reading>,
    rising: Vec<Reading>,
}

impl HysteresisLoop {
    fn measure(drive: &JointSpec, amplitude: f64) -> Result<Self, Error> {
        let mut stand = Stand::new(drive)?;
        stand.lock_input()?;
        let swing = |fraction: f64| amplitude * libm::cos(PI * fraction);
        stand.run(2.0, |fraction| (0.0, 0.5 * (amplitude - swing(fraction))))?;
        let falling = stand.run(10.0, |fraction| (0.0, swing(fraction)))?;
        let rising = stand.run(10.0, |fraction| (0.0, -swing(fraction)))?;
        Ok(Self { falling, rising })
    }

    /// The angle on the falling and on the rising branch where the load is nearest to `torque`.
    fn angles_at(&self, torque: f64) -> [f64; 2] {
        [&self.falling, &self.rising].map(|branch| {
            let distance = |reading: &&Reading| (reading.load - torque).abs();
            let nearest = branch
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.map_or(f64::NAN, |reading| reading.output_angle)
        })
    }

    /// Slope of the loop's centre line between two torques, over both directions of wind-up.
    fn slope(&self, low: f64, high: f64) -> f64 {
        let middle = |torque: f64| 0.5 * self.angles_at(torque).iter().sum::<f64>();
        2.0 * (high - low) / (middle(high) - middle(low) + middle(-low) - middle(-high))
    }

    fn series(&self, name: &str) -> Series {
        let readings = [&self.falling[..], &self.rising[..]].concat();
        series(
            name,
            readings
                .iter()
                .map(|reading| [reading.load, reading.output_angle / ARCMIN]),
        )
    }
}

/// The readings over `turns` of the input at `rpm` against `load`, once both are steady.
fn run_steady(drive: &JointSpec, rpm: f64, load: f64, turns: f64) -> Result<Vec<Reading>, Error> {
    let speed = rpm * TAU / 60.0 / drive.gear.ratio();
    let mut stand = Stand::new(drive)?;
    stand.run(1.5, |fraction| {
        (
            (2.0 * fraction).min(1.0) * speed,
            (2.0 * fraction).min(1.0) * -load,
        )
    })?;
    stand.run(turns * 60.0 / rpm, |_| (speed, -load))
}

pub(super) fn efficiency(drive: &JointSpec, rpm: f64, load: f64) -> Result<f64, Error> {
    let readings = run_steady(drive, rpm, load, 10.0)?;
    let work = |of: fn(&Reading, &Reading) -> f64| {
        readings
            .windows(2)
            .map(|pair| of(&pair[0], &pair[1]))
            .sum::<f64>()
    };
    let delivered = work(|before, after| -after.load * (after.output_angle - before.output_angle));
    Ok(delivered
        / work(|before, after| after.input_torque * (after.input_angle - before.input_angle)))
}

fn efficiency_plot(drive: &JointSpec) -> Result<Plot, Error> {
    let mut curves = Vec::new();
    for rpm in [500.0, 1000.0, RATED_RPM] {
        let loads = (1..=10).map(|tenths| f64::from(tenths) * 0.1 * drive.gear.rated_torque);
        let points: Result<Vec<_>, Error> = loads
            .map(|load| Ok([load, efficiency(drive, rpm, load)?]))
            .collect();
        curves.push(series(&format!("{rpm} rpm"), points?.into_iter()));
    }
    Ok(Plot::new(
        "Efficiency",
        "load (N·m)",
        "output work over input work",
        curves,
    ))
}

/// Measures a built-in gear, or the one in a gear file, inside the built-in joint of its size.
/// `model`, if given, overrides the file's gear model.
pub fn test_gear(name: &str, model: Option<GearModel>) -> Result<GearTest, Error> {
    let mut drive = drive_for_gear(name)?;
    drive.gear.model = model.unwrap_or(drive.gear.model);
    drive.check().map_err(|error| in_gear_file(name, error))?;
    let gear = &drive.gear;
    let [first, second] = gear.breakpoints;
    let min_span = MIN_SPAN * gear.peak_torque;
    if first < min_span || second - first < min_span || gear.peak_torque - second < min_span {
        let error = OutOfRange {
            key: "gear.breakpoints".to_owned(),
            message: format!(
                "three slopes cannot be measured between 0, {first}, {second} and {} N·m",
                gear.peak_torque
            ),
            help: format!(
                "put the breakpoints in rising order below `peak_torque`, at least {min_span:.3} N·m apart"
            ),
        };
        return Err(in_gear_file(name, error).into());
    }
    let teeth = (gear.model == GearModel::Teeth).then(|| TeethTest::measure(name, &drive));
    let teeth = teeth.transpose()?;
    // K1 is measured outside the backlash.
    let lowest = if gear.backlash > 0.0 {
        0.2 * first
    } else {
        0.0
    };
    let (to_peak, to_rated) = (
        HysteresisLoop::measure(&drive, gear.peak_torque)?,
        HysteresisLoop::measure(&drive, gear.rated_torque)?,
    );
    let [falling, rising] = to_rated.angles_at(0.0);

    // The stand reads the input's angle over the nominal ratio, so that is undone here.
    // A light load keeps the teeth of a worn gear on one flank.
    let slow = run_steady(&drive, 10.0, 0.01 * gear.rated_torque, 2.0)?;
    let (start, end) = (slow[0], slow[slow.len() - 1]);
    let input_angle = |reading: &Reading| (reading.input_angle - start.input_angle) * gear.ratio();
    let ratio = input_angle(&end) / (end.output_angle - start.output_angle);
    let error = |reading: &Reading| {
        (reading.output_angle - start.output_angle - input_angle(reading) / ratio) / ARCMIN
    };
    let extreme = |pick: fn(f64, f64) -> f64| slow.iter().map(error).fold(0.0, pick);
    let mean_error = slow.iter().map(error).sum::<f64>() / slow.len() as f64;
    let errors = slow.iter().map(|reading| {
        [
            input_angle(reading).to_degrees(),
            error(reading) - mean_error,
        ]
    });

    let mut gear_only = drive.clone();
    if teeth.is_some() {
        let friction = &mut gear_only.friction;
        (friction.coulomb, friction.root, friction.viscous) = (0.0, 0.0, 0.0);
    }

    let mut test = GearTest {
        ratio,
        stiffness: [(lowest, first), (first, second), (second, gear.peak_torque)]
            .map(|(low, high)| to_peak.slope(low, high)),
        hysteresis_arcmin: (falling - rising) / ARCMIN,
        transmission_error_arcmin: extreme(f64::max) - extreme(f64::min),
        efficiency: efficiency(&gear_only, RATED_RPM, gear.rated_torque)?,
        teeth_in_mesh: None,
        teeth: None,
        table: Vec::new(),
        page: String::new(),
    };
    let loops = vec![
        to_peak.series("to peak torque"),
        to_rated.series("to rated torque"),
    ];
    let mut plots = vec![
        Plot::new(
            "Stiffness and hysteresis, input locked",
            "torque (N·m)",
            "wind-up (arcmin)",
            loops,
        ),
        Plot::new(
            "Transmission error, at 1% of rated torque",
            "input angle (°)",
            "error (arcmin)",
            vec![series("10 rpm", errors)],
        ),
        efficiency_plot(&gear_only)?,
    ];
    let mut title = format!("Gear test: {name}");
    if let Some((teeth, more_plots)) = teeth {
        test.teeth_in_mesh = Some(fraction_in_mesh(&drive, gear.rated_torque)?);
        test.teeth = Some(teeth);
        plots.extend(more_plots);
        title += ", tooth by tooth";
    }
    test.table = tabulate(&test, &drive);
    test.page = Sheet::new(&title).table(&test.table).plots(&plots).html();
    Ok(test)
}

fn tabulate(test: &GearTest, JointSpec { gear, .. }: &JointSpec) -> Vec<Vec<String>> {
    let row = |name: &str, digits: usize, measured: f64, given: Option<f64>| {
        let given = given.map_or(String::new(), |value| format!("{value:.digits$}"));
        vec![name.to_owned(), format!("{measured:.digits$}"), given]
    };
    let stiffness = |i: usize| {
        row(
            &format!("K{} (N·m/rad)", i + 1),
            0,
            test.stiffness[i],
            Some(gear.stiffness[i]),
        )
    };
    let mut rows = vec![
        ["Quantity", "Measured", "Gear file"]
            .map(str::to_owned)
            .into(),
        row("Ratio", 2, test.ratio, Some(gear.ratio())),
        stiffness(0),
        stiffness(1),
        stiffness(2),
        row(
            "Hysteresis (arcmin)",
            3,
            test.hysteresis_arcmin,
            test.teeth
                .is_none()
                .then_some((gear.hysteresis + gear.backlash) / ARCMIN),
        ),
        row(
            "Transmission error (arcmin)",
            2,
            test.transmission_error_arcmin,
            None,
        ),
        row(
            "Efficiency at rated torque, 2000 rpm",
            3,
            test.efficiency,
            None,
        ),
    ];
    if let (Some(teeth), Some(in_mesh)) = (&test.teeth, test.teeth_in_mesh) {
        let row = |(name, value): (&str, String)| vec![name.to_owned(), value, String::new()];
        rows.extend(teeth.rows(in_mesh).map(row));
    }
    rows
}
