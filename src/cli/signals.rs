//! `signals`.

use twinstep::{Error, Scenario};
use twinstep_sim::{Interface, Signal};

use super::Answer;
use super::arguments::Overrides;
use super::console::table;

/// List the inputs and outputs of a scenario's plants
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep signals pick_and_place")]
pub struct Signals {
    /// A built-in name or a path
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    #[command(flatten)]
    overrides: Overrides,
}

impl Signals {
    pub fn execute(self) -> Result<Answer, Error> {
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
        Ok(Answer::done(json, table(&rows)))
    }
}
