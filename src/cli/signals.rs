//! `signals`.

use twinstep::{Error, Scenario};
use twinstep_sim::{Interface, Signal};

use super::Answer;
use super::arguments::Overrides;
use super::console::table;

/// List the inputs, outputs and faults of a scenario's plants
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep signals pick_and_place")]
pub struct Args {
    /// A built-in name or a path
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    #[command(flatten)]
    overrides: Overrides,
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let scenario = Scenario::load(&self.scenario, &self.overrides.set)?;
        let Interface {
            inputs,
            outputs,
            faults,
            ..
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
        rows.extend(faults.iter().map(|site| {
            let (name, range) = (
                format!("{} {}", site.kind, site.target),
                format!("up to {}", site.max_severity),
            );
            vec![
                "fault".to_owned(),
                name,
                site.unit.clone(),
                format!("{} ({range})", site.description),
            ]
        }));
        let json = serde_json::json!({ "inputs": inputs, "outputs": outputs, "faults": faults });
        Ok(Answer::done(json, table(&rows)))
    }
}
