//! `signals` and `faults`.

use twinstep::{Error, Scenario};
use twinstep_sim::{Interface, Signal};

use super::Answer;
use super::arguments::Overrides;
use super::console::table;

#[derive(clap::Args)]
struct Subject {
    /// A built-in name or a path
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    #[command(flatten)]
    overrides: Overrides,
}

/// List the inputs and outputs of a scenario's plants
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep signals pick_and_place")]
pub struct Signals {
    #[command(flatten)]
    subject: Subject,
}

/// List the faults that a scenario's plants accept
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep faults pick_and_place")]
pub struct Faults {
    #[command(flatten)]
    subject: Subject,
}

impl Subject {
    fn interface(&self) -> Result<Interface, Error> {
        Ok(Scenario::load(&self.scenario, &self.overrides.set)?
            .interface()
            .clone())
    }
}

impl Signals {
    pub fn execute(self) -> Result<Answer, Error> {
        let Interface {
            inputs, outputs, ..
        } = self.subject.interface()?;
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

impl Faults {
    pub fn execute(self) -> Result<Answer, Error> {
        let faults = self.subject.interface()?.faults;
        let mut rows = vec![
            ["Kind", "Target", "Severity", ""]
                .map(str::to_owned)
                .to_vec(),
        ];
        rows.extend(faults.iter().map(|site| {
            let range = format!("0 to {} {}", site.max_severity, site.unit);
            vec![
                site.kind.clone(),
                site.target.clone(),
                range,
                site.description.clone(),
            ]
        }));
        Ok(Answer::done(
            serde_json::json!({ "faults": faults }),
            table(&rows),
        ))
    }
}
