//! `controller`.

use clap::builder::{PossibleValue, PossibleValuesParser};
use twinstep::{ControllerKind, Error};
use twinstep_bridge::run_controller;

use super::Response;
use super::arguments::Client;

/// Connect a built-in controller to a twin, which sends it its settings
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  twinstep serve pick_and_place &
  twinstep controller follower")]
pub struct Args {
    /// The kind of controller
    #[arg(value_parser = kinds())]
    kind: String,
    /// The controller's name in the scenario [default: $TWINSTEP_CONTROLLER, or else KIND]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    client: Client,
}

/// The registered kinds, each with its description.
fn kinds() -> PossibleValuesParser {
    PossibleValuesParser::new(ControllerKind::names().into_iter().map(|name| {
        let description = ControllerKind::named(name).and_then(ControllerKind::description);
        PossibleValue::new(name).help(description.unwrap_or_default())
    }))
}

/// Ends this process when its standard input closes. `run` holds the other end.
fn end_with_stdin() {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::exit(3);
    });
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        if std::env::var_os("TWINSTEP_END_WITH_STDIN").is_some() {
            end_with_stdin();
        }
        let kind = ControllerKind::named(&self.kind).expect("clap accepts only registered kinds");
        let name = self
            .name
            .or(std::env::var("TWINSTEP_CONTROLLER").ok())
            .unwrap_or(self.kind);
        let (network, timeout) = self.client.network();
        run_controller(&name, &network, timeout, kind.build())?;
        Ok(Response::done(
            serde_json::json!({ "controller": name }),
            String::new(),
        ))
    }
}
