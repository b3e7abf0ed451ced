//! Agri.Q's controllers. They use its sensors and a map of the rows, never ground truth.

mod base_position;
mod fruit_map;
mod guidance;
mod memory;
mod path_executor;
mod pick;
mod planner;
mod pose_filter;
mod rates;
mod reach;
mod signals;
mod tool_path;
mod whole_body;

use std::f64::consts::TAU;

use twinstep_bridge::Setup;
use twinstep_input::InputError;
use twinstep_plants::AgriqModel;
use twinstep_plants::agriq::AgriqSpec;
use twinstep_sim::Nanos;

use crate::registry::{Built, Configured};
use crate::{ControllerConfig, ControllerEntry, joined_settings};

const MAX_PERIOD: Nanos = Nanos::from_millis(100);

/// Wraps an angle to the range from −π to π.
fn wrap_angle(angle: f64) -> f64 {
    libm::remainder(angle, TAU)
}

/// The settings that a controller receives when it joins.
#[derive(serde::Serialize, serde::Deserialize)]
struct AgriqConfig<S> {
    plant: String,
    /// Without the fruit and the base's start pose, which the controller must sense.
    spec: AgriqSpec,
    settings: S,
}

fn agriq_config<S: serde::Serialize>(
    entry: &ControllerEntry,
    spec: &AgriqSpec,
    settings: S,
) -> Result<serde_json::Value, InputError> {
    if entry.period > MAX_PERIOD {
        let problem = format!(
            "a period of {} is too long for steering control",
            entry.period
        );
        let error = entry.table.nearest("period").error(problem);
        return Err(error.help(format!("use at most {MAX_PERIOD}")));
    }
    Ok(serde_json::json!(AgriqConfig {
        plant: entry.plant.to_owned(),
        spec: AgriqSpec {
            fruit: Vec::new(),
            start: Default::default(),
            ..spec.clone()
        },
        settings,
    }))
}

pub(super) fn configure_pick(entry: &ControllerEntry) -> Configured {
    let spec: &AgriqModel = entry.model()?;
    let settings: pick::Settings = entry.settings()?;
    let checked = settings.check(spec);
    checked.map_err(|error| entry.table.nearest("settings").refuse(error))?;
    if spec.route.0.is_empty() {
        let problem = format!("`{}` has no route to follow", entry.plant);
        let error = entry.table.nearest("kind").error(problem);
        return Err(error.help("give the plant one, such as route = [[0.0, 0.0], [10.0, 0.0]]"));
    }
    Ok(ControllerConfig::new(
        agriq_config(entry, spec, settings)?,
        None,
    ))
}

pub(super) fn build_pick(setup: &mut Setup) -> Built {
    let config = joined_settings(setup)?;
    Ok(Box::new(pick::Picker::new(setup, config)?))
}

pub(super) fn configure_whole_body(entry: &ControllerEntry) -> Configured {
    let spec: &AgriqModel = entry.model()?;
    let settings: whole_body::Settings = entry.settings()?;
    let checked = settings.check();
    checked.map_err(|error| entry.table.nearest("settings").refuse(error))?;
    let end = settings.waypoints.end();
    Ok(ControllerConfig::new(
        agriq_config(entry, spec, settings)?,
        end,
    ))
}

pub(super) fn build_whole_body(setup: &mut Setup) -> Built {
    let config = joined_settings(setup)?;
    Ok(Box::new(whole_body::WholeBody::new(setup, config)?))
}
