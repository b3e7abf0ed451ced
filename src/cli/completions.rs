//! `completions`.

use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;
use twinstep::Error;

use super::{Answer, Cli};

/// Print the script with which a shell completes twinstep's commands and flags
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep completions fish > ~/.config/fish/completions/twinstep.fish
  source <(twinstep completions bash)    # in ~/.bashrc
  source <(twinstep completions zsh)     # in ~/.zshrc, after compinit")]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "twinstep", &mut script);
        let script = String::from_utf8_lossy(&script).into_owned();
        Ok(Answer::done(json!({ "script": script }), script))
    }
}
