//! `signals`.

use twinstep::{Error, Scenario};
use twinstep_sim::{Interface, Signal};

use super::Response;
use super::arguments::Overrides;
use super::console::table;

/// List the inputs and outputs of a scenario's plants
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep signals pick_and_place")]
pub struct Signals {
    /// A built-in scenario or a scenario file
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    #[command(flatten)]
    overrides: Overrides,
}

impl Signals {
    pub fn execute(self) -> Result<Response, Error> {
        let scenario = Scenario::load(&self.scenario, &self.overrides.set)?;
        let Interface {
            inputs, outputs, ..
        } = scenario.interface();
        let row = |role: &str, signal: &Signal| {
            vec![
                role.to_owned(),
                signal.name.clone(),
                signal.unit.clone(),
                signal.description.clone(),
            ]
        };
        let mut rows: Vec<_> = inputs.iter().map(|signal| row("input", signal)).collect();
        rows.extend(outputs.iter().map(|signal| row("output", signal)));
        let json = serde_json::json!({ "inputs": inputs, "outputs": outputs });
        Ok(Response::done(json, table(&rows)))
    }
}
