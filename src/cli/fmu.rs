//! `fmu`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::{Error, Scenario};
use twinstep_bridge::is_link_fault;
use twinstep_fmu::{Model, platform};
use twinstep_input::protect_input;
use twinstep_runtime::Launch;

use super::Response;
use super::arguments::{Overrides, write_file};

/// The shared library that every FMU contains.
static LIBRARY: &[u8] = twinstep_fmu_embed::shared_library!();

/// Export a scenario's plants and faults as an FMI 3.0 co-simulation FMU
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep fmu hold --set plant.arm.robot=ur5e --out ur5e.fmu")]
pub struct Args {
    /// A built-in scenario or a scenario file; its controllers and checks are not exported
    #[arg(default_value = "hold")]
    scenario: String,
    /// The file to write [default: SCENARIO.fmu in the current folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    overrides: Overrides,
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let scenario = Scenario::load(&self.scenario, &self.overrides.set)?;
        if LIBRARY.is_empty() {
            let reason =
                "this twinstep was built for a target without shared libraries, which an FMU needs";
            return Err(Error::Aborted(reason.to_owned()));
        }
        for (_, launch) in scenario.launches() {
            if let Launch::Command { words, folder } = launch {
                (words.iter()).for_each(|word| protect_input(&folder.join(word)));
            }
        }
        let periods = scenario.slots().into_iter().map(|slot| slot.period);
        let (link_faults, faults) = (scenario.faults().iter().cloned())
            .partition::<Vec<_>, _>(|fault| is_link_fault(&fault.kind));
        for fault in link_faults {
            tracing::warn!(
                "an FMU has no `{}`, so {} is left out",
                fault.target,
                fault.kind
            );
        }
        let model = Model {
            name: scenario.name().to_owned(),
            step: scenario.step(),
            period: periods.min().unwrap_or(scenario.step()),
            duration: scenario.duration(),
            seed: scenario.seed(),
            plants: (scenario.models().iter())
                .map(|(name, model)| (name.clone(), model.clone().into()))
                .collect(),
            faults,
        };
        let default_name = format!("{}.fmu", model.name);
        let path = match self.out {
            Some(folder) if folder.is_dir() => folder.join(default_name),
            file => file.unwrap_or(default_name.into()),
        };
        write_file(
            &path,
            &model.archive(LIBRARY).map_err(Error::Aborted)?,
            self.force,
        )?;

        let (inputs, outputs) = (
            scenario.interface().inputs.len(),
            scenario.interface().outputs.len(),
        );
        let (file, platform, step) = (path.to_string_lossy(), platform(), model.step);
        Ok(Response::done(
            json!({ "file": file, "platform": platform, "inputs": inputs, "outputs": outputs, "step_seconds": step.seconds() }),
            format!(
                "wrote {file} for {platform}: {inputs} inputs, {outputs} outputs, a physics step of {step}\n"
            ),
        ))
    }
}
