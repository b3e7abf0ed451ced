//! The tests that only a gear with teeth can take.

use std::f64::consts::TAU;

use serde::Serialize;
use twinstep_drives::{GearSpec, JointSpec, LoadSharing};
use twinstep_report::Plot;
use twinstep_runtime::Error;
use twinstep_sim::OutOfRange;

use super::gear::{RATED_RPM, efficiency};
use super::stand::{Reading, Stand};
use super::{in_gear_file, series};

/// A light load, as a share of the rated torque.
const LIGHT_LOAD: f64 = 0.1;
/// The search for ratcheting gives up at this many times the peak torque.
const MOST_OVERLOAD: f64 = 10.0;
/// Teeth that jump under less than this many times the peak torque are not tested further.
const LEAST_MARGIN: f64 = 1.1;

/// What the test bench measured on a gear's teeth.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TeethTest {
    /// The efficiency at rated torque and speed with the friction of the rest of the joint.
    pub joint_efficiency: f64,
    /// The share of teeth that bear load at a tenth of the rated torque.
    pub teeth_in_mesh_at_light_load: f64,
    /// The share of the input work that output work, losses and stored energy do not account for,
    /// from rest up to rated torque and speed.
    pub energy_error: f64,
    /// The slowly rising torque at which the teeth jump, with the input locked, in N·m. `None` if
    /// they hold ten times the peak torque.
    pub ratcheting_torque: Option<f64>,
    /// How far the twist of the reduced ring is from the full ring's at rated torque, as a share.
    pub reduction_error: f64,
}

/// Runs up from rest to the rated speed against `load`, and on for ten turns of the input.
fn run_up(drive: &JointSpec, load: f64) -> Result<[Vec<Reading>; 2], Error> {
    let speed = RATED_RPM * TAU / 60.0 / drive.gear.ratio();
    let mut stand = Stand::new(drive)?;
    let rising = stand.run(0.5, |share| (share * speed, -share * load))?;
    Ok([rising, stand.run(600.0 / RATED_RPM, |_| (speed, -load))?])
}

/// The mean share of the teeth that bear `load` at the rated speed.
pub(super) fn share_in_mesh(drive: &JointSpec, load: f64) -> Result<f64, Error> {
    let [_, steady] = run_up(drive, load)?;
    Ok(steady
        .iter()
        .map(|reading| reading.teeth_in_mesh)
        .sum::<f64>()
        / steady.len() as f64)
}

fn energy_error(drive: &JointSpec) -> Result<f64, Error> {
    let readings = run_up(drive, drive.gear.rated_torque)?.concat();
    let (mut input, mut rest) = (0.0, 0.0);
    for (before, after) in readings.iter().zip(&readings[1..]) {
        input += after.input_torque * (after.input_angle - before.input_angle);
        rest -= after.load * (after.output_angle - before.output_angle);
        rest += (after.lost - before.lost) + (after.stored - before.stored);
    }
    Ok((1.0 - rest / input).abs())
}

fn ratcheting_torque(drive: &JointSpec) -> Result<Option<f64>, Error> {
    let mut stand = Stand::new(drive)?;
    stand.lock_input()?;
    let most = MOST_OVERLOAD * drive.gear.peak_torque;
    // Past the twist of the cup, no tooth can bend by a whole pitch.
    let cup = (drive.gear.teeth.as_ref()).map_or(f64::INFINITY, |teeth| teeth.cup_stiffness);
    let pitch = TAU / f64::from(drive.gear.circular_spline_teeth);
    let jumped = |reading: &Reading| reading.output_angle > pitch + reading.load / cup;
    let readings = stand.run_until(10.0, |share| (0.0, share * most), jumped)?;
    Ok(readings
        .last()
        .filter(|last| jumped(last))
        .map(|last| last.load))
}

/// The loads round the ring under both ring models, and the error of the reduced one at rated torque.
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
    let along = "angle from the major axis (°)";
    let plot = Plot::new("Tooth loads at rest", along, "force (N)", curves);
    Ok((plot, (reduced / full - 1.0).abs()))
}

fn mesh_plot(drive: &JointSpec) -> Result<Plot, Error> {
    let mut points = Vec::new();
    for share in [0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0] {
        let load = share * drive.gear.peak_torque;
        points.push([load, 100.0 * share_in_mesh(drive, load)?]);
    }
    let curve = series(&format!("{RATED_RPM} rpm"), points.into_iter());
    Ok(Plot::new(
        "Teeth in mesh",
        "load (N·m)",
        "share of the teeth (%)",
        vec![curve],
    ))
}

impl TeethTest {
    /// Refuses the gear called `name` if its teeth jump under the loads of the other tests.
    pub(super) fn measure(name: &str, drive: &JointSpec) -> Result<(Self, [Plot; 2]), Error> {
        let (ratcheting_torque, peak) = (ratcheting_torque(drive)?, drive.gear.peak_torque);
        if let Some(torque) = ratcheting_torque.filter(|&torque| torque < LEAST_MARGIN * peak) {
            let error = OutOfRange {
                key: "gear.peak_torque".to_owned(),
                message: format!(
                    "the teeth jump at {torque:.1} N·m, so they cannot be tested to {peak} N·m"
                ),
                help: "lower `peak_torque`, or make the teeth stiffer or deeper".to_owned(),
            };
            return Err(in_gear_file(name, error).into());
        }
        let (loads, reduction_error) =
            load_sharing(&drive.gear).map_err(|error| in_gear_file(name, error))?;
        let test = Self {
            joint_efficiency: efficiency(drive, RATED_RPM, drive.gear.rated_torque)?,
            teeth_in_mesh_at_light_load: share_in_mesh(
                drive,
                LIGHT_LOAD * drive.gear.rated_torque,
            )?,
            energy_error: energy_error(drive)?,
            ratcheting_torque,
            reduction_error,
        };
        Ok((test, [mesh_plot(drive)?, loads]))
    }

    /// Each figure as a name and a value, after the share `in_mesh` at rated torque.
    pub(super) fn rows(&self, in_mesh: f64) -> [(&'static str, String); 6] {
        let percent = |share: f64, digits: usize| format!("{:.digits$}", 100.0 * share);
        let ratcheting = self.ratcheting_torque.map(|torque| format!("{torque:.0}"));
        [
            (
                "The same with the joint's motor and seals",
                format!("{:.3}", self.joint_efficiency),
            ),
            ("Teeth in mesh at rated torque (%)", percent(in_mesh, 1)),
            (
                "Teeth in mesh at a tenth of it (%)",
                percent(self.teeth_in_mesh_at_light_load, 1),
            ),
            (
                "Ratcheting torque (N·m)",
                ratcheting.unwrap_or("not reached".to_owned()),
            ),
            (
                "Input work unaccounted for (%)",
                percent(self.energy_error, 3),
            ),
            (
                "Reduced ring's error in twist (%)",
                percent(self.reduction_error, 1),
            ),
        ]
    }
}
