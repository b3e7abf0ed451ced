//! `completions`.

use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;
use twinstep::Error;

use super::{Cli, Response};

/// Print a shell completion script
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep completions fish > ~/.config/fish/completions/twinstep.fish
  source <(twinstep completions bash)    # in ~/.bashrc
  source <(twinstep completions zsh)     # in ~/.zshrc, after compinit")]
pub struct Args {
    /// The target shell
    shell: Shell,
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "twinstep", &mut script);
        let script = String::from_utf8_lossy(&script).into_owned();
        Ok(Response::done(json!({ "script": script }), script))
    }
}
