//! twinstep's ROS 2 nodes: `twin`, `placement`, `rollover` and `shadow`.
//!
//! They share one executable, which selects the node by the name that it is invoked with.

mod diagnostics;
mod endpoints;
mod geometry;
mod logging;
mod overrides;
mod parameters;
mod placement;
mod program;
mod rollover;
mod shadow;
mod twin;

use std::path::PathBuf;
use std::process::ExitCode;

use placement::Placement;
use program::{FatalError, Program, run};
use rollover::Rollover;
use shadow::Shadow;
use twin::TwinNode;

fn main() -> ExitCode {
    let executable = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    let outcome = match executable.file_stem().and_then(|name| name.to_str()) {
        Some(Placement::NAME) => run::<Placement>(),
        Some(Rollover::NAME) => run::<Rollover>(),
        Some(Shadow::NAME) => run::<Shadow>(),
        _ => run::<TwinNode>(),
    };
    ExitCode::from(outcome.unwrap_or_else(|FatalError(message, code)| {
        eprintln!("error: {message}");
        code
    }))
}
