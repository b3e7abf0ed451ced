//! Tests that need the tooth-by-tooth gear model.

use std::f64::consts::TAU;

use serde::Serialize;
use twinstep_drives::{GearSpec, JointSpec, LoadSharing};
use twinstep_report::Plot;
use twinstep_runtime::Error;
use twinstep_sim::OutOfRange;

use super::gear::{RATED_RPM, efficiency};
use super::stand::{Reading, Stand};
use super::{in_gear_file, series};

/// A light load, as a fraction of the rated torque.
const LIGHT_LOAD: f64 = 0.1;
/// The ratcheting test stops at this multiple of the peak torque.
const MAX_OVERLOAD: f64 = 10.0;
/// A gear that ratchets below this multiple of the peak torque is not tested further.
const MIN_RATCHETING_MARGIN: f64 = 1.1;

/// Results of the tests on the tooth model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TeethTest {
    /// Efficiency at rated torque and speed, including the rest of the joint's friction.
    pub joint_efficiency: f64,
    /// Fraction of teeth that carry load at 10% of the rated torque.
    pub teeth_in_mesh_at_light_load: f64,
    /// Energy balance error in a run-up from rest to rated torque and speed: the fraction of the
    /// input work that output work, losses and stored energy do not account for.
    pub energy_error: f64,
    /// Quasi-static torque at which the teeth skip, with the input locked, in N·m. `None` if it
    /// exceeds ten times the peak torque.
    pub ratcheting_torque: Option<f64>,
    /// Relative wind-up error of the reduced ring model against the full one, at rated torque.
    pub reduction_error: f64,
}

/// Runs up from rest to the rated speed against `load`, and on for ten turns of the input.
fn run_up(drive: &JointSpec, load: f64) -> Result<[Vec<Reading>; 2], Error> {
    let speed = RATED_RPM * TAU / 60.0 / drive.gear.ratio();
    let mut stand = Stand::new(drive)?;
    let rising = stand.run(0.5, |fraction| (fraction * speed, -fraction * load))?;
    Ok([rising, stand.run(600.0 / RATED_RPM, |_| (speed, -load))?])
}

/// Mean fraction of teeth that carry `load` at the rated speed.
pub(super) fn fraction_in_mesh(drive: &JointSpec, load: f64) -> Result<f64, Error> {
    let [_, steady] = run_up(drive, load)?;
    Ok(steady
        .iter()
        .map(|reading| reading.teeth_in_mesh)
        .sum::<f64>()
        / steady.len() as f64)
}

fn energy_error(drive: &JointSpec) -> Result<f64, Error> {
    let readings = run_up(drive, drive.gear.rated_torque)?.concat();
    let (mut input, mut accounted) = (0.0, 0.0);
    for (before, after) in readings.iter().zip(&readings[1..]) {
        input += after.input_torque * (after.input_angle - before.input_angle);
        accounted -= after.load * (after.output_angle - before.output_angle);
        accounted += (after.lost - before.lost) + (after.stored - before.stored);
    }
    Ok((1.0 - accounted / input).abs())
}

fn ratcheting_torque(drive: &JointSpec) -> Result<Option<f64>, Error> {
    let mut stand = Stand::new(drive)?;
    stand.lock_input()?;
    let max_torque = MAX_OVERLOAD * drive.gear.peak_torque;
    // Apart from the cup's wind-up, elastic deflection cannot reach a whole tooth pitch.
    let cup = (drive.gear.teeth.as_ref()).map_or(f64::INFINITY, |teeth| teeth.cup_stiffness);
    let pitch = TAU / f64::from(drive.gear.circular_spline_teeth);
    let jumped = |reading: &Reading| reading.output_angle > pitch + reading.load / cup;
    let readings = stand.run_until(10.0, |fraction| (0.0, fraction * max_torque), jumped)?;
    Ok(readings
        .last()
        .filter(|last| jumped(last))
        .map(|last| last.load))
}

/// Plots the tooth loads of both ring models, and returns the reduced model's error at rated
/// torque.
fn load_sharing(gear: &GearSpec) -> Result<(Plot, f64), OutOfRange> {
    let both = |torque| -> Result<_, OutOfRange> {
        let reduced = LoadSharing::reduced(gear, 0.0, torque)?;
        Ok([reduced, LoadSharing::full(gear, 0.0, torque)?])
    };
    let (unloaded, rated) = (both(0.0)?, both(gear.rated_torque)?);
    let [reduced, full] = [0, 1].map(|ring| rated[ring].lag - unloaded[ring].lag);
    let light = both(LIGHT_LOAD * gear.rated_torque)?;
    let mut curves = Vec::new();
    for (torque, rings) in [
        (LIGHT_LOAD * gear.rated_torque, light),
        (gear.rated_torque, rated),
    ] {
        for (name, LoadSharing { loads, .. }) in ["reduced", "full"].into_iter().zip(rings) {
            // From −90°, so that neither lobe is cut in two.
            let (count, quarter) = (loads.len(), loads.len() / 4);
            let point = |index: usize| {
                let angle = 360.0 * (index as f64 - quarter as f64) / count as f64;
                [angle, loads[(index + count - quarter) % count]]
            };
            curves.push(series(
                &format!("{torque:.1} N·m, {name} ring"),
                (0..count).map(point),
            ));
        }
    }
    let x_label = "angle from the major axis (°)";
    let plot = Plot::new("Tooth loads at rest", x_label, "force (N)", curves);
    Ok((plot, (reduced / full - 1.0).abs()))
}

fn mesh_plot(drive: &JointSpec) -> Result<Plot, Error> {
    let mut points = Vec::new();
    for fraction in [0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0] {
        let load = fraction * drive.gear.peak_torque;
        points.push([load, 100.0 * fraction_in_mesh(drive, load)?]);
    }
    let curve = series(&format!("{RATED_RPM} rpm"), points.into_iter());
    Ok(Plot::new(
        "Teeth in mesh",
        "load (N·m)",
        "teeth in mesh (%)",
        vec![curve],
    ))
}

impl TeethTest {
    /// Rejects the gear `name` if it would ratchet under the loads of the other tests.
    pub(super) fn measure(name: &str, drive: &JointSpec) -> Result<(Self, [Plot; 2]), Error> {
        let (ratcheting_torque, peak) = (ratcheting_torque(drive)?, drive.gear.peak_torque);
        if let Some(torque) =
            ratcheting_torque.filter(|&torque| torque < MIN_RATCHETING_MARGIN * peak)
        {
            let error = OutOfRange {
                key: "gear.peak_torque".to_owned(),
                message: format!(
                    "the teeth jump at {torque:.1} N·m (ratcheting), so they cannot be tested to {peak} N·m"
                ),
                help: "lower `peak_torque`, or make the teeth stiffer or deeper".to_owned(),
            };
            return Err(in_gear_file(name, error).into());
        }
        let (loads, reduction_error) =
            load_sharing(&drive.gear).map_err(|error| in_gear_file(name, error))?;
        let test = Self {
            joint_efficiency: efficiency(drive, RATED_RPM, drive.gear.rated_torque)?,
            teeth_in_mesh_at_light_load: fraction_in_mesh(
                drive,
                LIGHT_LOAD * drive.gear.rated_torque,
            )?,
            energy_error: energy_error(drive)?,
            ratcheting_torque,
            reduction_error,
        };
        Ok((test, [mesh_plot(drive)?, loads]))
    }

    /// Table rows of label and value. `in_mesh` is the fraction of teeth in mesh at rated torque.
    pub(super) fn rows(&self, in_mesh: f64) -> [(&'static str, String); 6] {
        let percent = |fraction: f64, digits: usize| format!("{:.digits$}", 100.0 * fraction);
        let ratcheting = self.ratcheting_torque.map(|torque| format!("{torque:.0}"));
        [
            (
                "Efficiency including motor and seals",
                format!("{:.3}", self.joint_efficiency),
            ),
            ("Teeth in mesh at rated torque (%)", percent(in_mesh, 1)),
            (
                "Teeth in mesh at 10% of rated torque (%)",
                percent(self.teeth_in_mesh_at_light_load, 1),
            ),
            (
                "Ratcheting torque (N·m)",
                ratcheting.unwrap_or("not reached".to_owned()),
            ),
            ("Energy balance error (%)", percent(self.energy_error, 3)),
            (
                "Wind-up error of the reduced ring (%)",
                percent(self.reduction_error, 1),
            ),
        ]
    }
}
