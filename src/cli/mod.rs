//! The command line.

mod arguments;
mod bench;
mod campaign;
mod compare;
mod completions;
mod console;
mod controller;
mod ctl;
mod energy;
mod excite;
mod export;
mod faults;
mod fmu;
mod gait;
mod help;
mod identify;
mod ik;
mod inspect;
mod life;
mod log_options;
mod lstm;
mod output;
mod place;
mod replay;
mod rig;
mod rollover;
mod run;
mod signals;
mod size;
mod trend;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use serde_json::{Value, json};
use twinstep::Error;
use twinstep_input::InputGuard;

/// A digital twin for robots whose joints flex, stick, heat and wear.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Example:
  twinstep run

Exit codes: 0 done, 1 a check failed, 2 bad input, 3 the run aborted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object on standard output
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Serve(run::Serve),
    Controller(controller::Args),
    Ctl(ctl::Args),
    Replay(replay::Args),
    Export(export::Args),
    Fmu(fmu::Args),
    Signals(signals::Signals),
    Faults(faults::Args),
    Campaign(campaign::Args),
    Life(life::Args),
    Identify(identify::Args),
    Excite(excite::Args),
    Compare(compare::Args),
    Trend(trend::Args),
    Energy(energy::Args),
    Size(size::Args),
    Ik(ik::Args),
    Place(place::Args),
    Rollover(rollover::Args),
    Lstm(lstm::Args),
    Inspect(inspect::Args),
    Rig(rig::Args),
    Bench(bench::Args),
    Completions(completions::Args),
    /// The peer process of `bench bridge`
    #[command(hide = true)]
    BenchPeer {
        #[arg(allow_hyphen_values = true)]
        args: Vec<String>,
    },
}

/// A command's result as JSON and as text, and its exit code.
struct Response {
    json: Value,
    text: String,
    code: u8,
}

impl Response {
    fn done(json: Value, text: String) -> Self {
        Self {
            json,
            text,
            code: 0,
        }
    }
}

impl Command {
    fn execute(self) -> Result<Response, Error> {
        match self {
            Self::Run(args) => args.execute(),
            Self::Serve(args) => args.execute(),
            Self::Controller(args) => args.execute(),
            Self::Ctl(args) => args.execute(),
            Self::Replay(args) => args.execute(),
            Self::Export(args) => args.execute(),
            Self::Fmu(args) => args.execute(),
            Self::Signals(args) => args.execute(),
            Self::Faults(args) => args.execute(),
            Self::Campaign(args) => args.execute(),
            Self::Life(args) => args.execute(),
            Self::Identify(args) => args.execute(),
            Self::Excite(args) => args.execute(),
            Self::Compare(args) => args.execute(),
            Self::Trend(args) => args.execute(),
            Self::Energy(args) => args.execute(),
            Self::Size(args) => args.execute(),
            Self::Ik(args) => args.execute(),
            Self::Place(args) => args.execute(),
            Self::Rollover(args) => args.execute(),
            Self::Lstm(args) => args.execute(),
            Self::Inspect(args) => args.execute(),
            Self::Rig(args) => args.execute(),
            Self::Bench(args) => args.execute(),
            Self::Completions(args) => args.execute(),
            Self::BenchPeer { args } => {
                bench::bridge::peer(&args).map(|()| Response::done(json!({}), String::new()))
            }
        }
    }
}

pub fn main() -> ExitCode {
    // Help counts as a parse error, so the grouped list is rendered only when it may be printed.
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        let grouped = help::grouped_command().try_get_matches();
        grouped.err().unwrap_or(error).exit()
    });
    console::start_logging();
    let _guard = InputGuard::start();
    let response = cli.command.execute().unwrap_or_else(|error| {
        tracing::error!("{error}");
        Response {
            json: json!({ "error": error.to_string() }),
            text: String::new(),
            code: error.exit_code(),
        }
    });
    let text = if cli.json {
        format!("{}\n", response.json)
    } else {
        response.text
    };
    let mut stdout = std::io::stdout();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        // A broken pipe is normal with a reader such as `head`.
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            tracing::error!("cannot write to standard output: {error}");
            ExitCode::from(3)
        }
        _ => ExitCode::from(response.code),
    }
}
