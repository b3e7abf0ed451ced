//! Agri.Q's controllers. They read its sensors and a map of the rows, and never a true value.

mod estimate;
mod fruit_map;
mod guidance;
mod pick;
mod planner;
mod playback;
mod rates;
mod reach;
mod stop;
mod tool_path;
mod whole_body;
mod wiring;

use std::f64::consts::TAU;

use twinstep_bridge::Build;
use twinstep_plants::agriq::AgriqSpec;
use twinstep_records::InputError;
use twinstep_sim::Nanos;

use super::{Job, assigned};

const LONGEST_PERIOD: Nanos = Nanos::from_millis(100);

/// The same direction, from −π to π.
fn wrapped(angle: f64) -> f64 {
    libm::remainder(angle, TAU)
}

/// What a controller is told when it joins.
#[derive(serde::Serialize, serde::Deserialize)]
struct Brief<S> {
    plant: String,
    /// Without the fruit and the base's start, which it has to find out.
    spec: AgriqSpec,
    settings: S,
}

fn brief<S: serde::Serialize>(
    job: &Job,
    spec: &AgriqSpec,
    settings: S,
) -> Result<serde_json::Value, InputError> {
    if job.period > LONGEST_PERIOD {
        let problem = format!("a period of {} is too long to steer by", job.period);
        let error = job.table.nearest("period").error(problem);
        return Err(error.help(format!("use at most {LONGEST_PERIOD}")));
    }
    Ok(serde_json::json!(Brief {
        plant: job.plant.to_owned(),
        spec: AgriqSpec {
            fruit: Vec::new(),
            start: Default::default(),
            ..spec.clone()
        },
        settings,
    }))
}

pub(super) fn assign_pick(
    job: &Job,
    spec: &AgriqSpec,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    let settings: pick::Settings = job.settings()?;
    let checked = settings.check(spec);
    checked.map_err(|error| job.table.nearest("settings").refuse(error))?;
    if spec.route.0.is_empty() {
        let problem = format!("`{}` has no route to follow", job.plant);
        let error = job.table.nearest("kind").error(problem);
        return Err(error.help("give the plant one, such as route = [[0.0, 0.0], [10.0, 0.0]]"));
    }
    Ok((brief(job, spec, settings)?, None))
}

pub(super) fn build_pick() -> Build<'static> {
    Box::new(|setup| {
        let brief = assigned(setup.settings())?;
        Ok(Box::new(pick::Picker::new(setup, brief)?))
    })
}

pub(super) fn assign_whole_body(
    job: &Job,
    spec: &AgriqSpec,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    let settings: whole_body::Settings = job.settings()?;
    let checked = settings.check();
    checked.map_err(|error| job.table.nearest("settings").refuse(error))?;
    let end = settings.waypoints.end();
    Ok((brief(job, spec, settings)?, end))
}

pub(super) fn build_whole_body() -> Build<'static> {
    Box::new(|setup| {
        let brief = assigned(setup.settings())?;
        Ok(Box::new(whole_body::WholeBody::new(setup, brief)?))
    })
}
