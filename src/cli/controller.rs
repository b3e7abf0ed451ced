//! `controller`.

use clap::ValueEnum;
use twinstep::{BuiltinController, Error};
use twinstep_bridge::run_controller;

use super::Answer;
use super::arguments::Client;

/// Run a built-in controller against a twin, which hands it its trajectory
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  twinstep serve pick_and_place &
  twinstep controller follower")]
pub struct Args {
    /// Which one
    kind: BuiltinController,
    /// Its name in the scenario [default: $TWINSTEP_CONTROLLER, or else KIND]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    client: Client,
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let kind = self
            .kind
            .to_possible_value()
            .map(|kind| kind.get_name().to_owned());
        let name = self
            .name
            .or(std::env::var("TWINSTEP_CONTROLLER").ok())
            .or(kind)
            .unwrap_or_default();
        let (network, patience) = self.client.network();
        run_controller(&name, &network, patience, self.kind.build())?;
        Ok(Answer::done(
            serde_json::json!({ "controller": name }),
            String::new(),
        ))
    }
}
