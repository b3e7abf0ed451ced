//! `twin`: a ROS 2 node that hosts a scenario, and stands in for the UR driver.
//!
//! Three threads do the work. One steps the physics. One turns its samples into messages. The main
//! one answers ROS, with a helper that waits for the middleware.

mod action;
mod arm;
mod broadcast;
mod controllers;
mod diagnostics;
mod endpoints;
mod faults;
mod frames;
mod host;
mod logging;
mod overrides;
mod parameters;
mod safety;
mod settings;
mod simulation;
mod states;

use std::io::Write;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::{Duration, Instant};

use r2r::Node;
use tokio::task::{LocalSet, spawn_blocking};
use twinstep::Summary;

use controllers::Controllers;
use host::{Host, Inbox, Run};
use parameters::Parameters;
use settings::Settings;

/// The longest wait for the middleware, and so for the end of the run to be noticed.
const SPIN_TIME: Duration = Duration::from_millis(50);
/// How long the last results and states get to reach their readers before the node goes.
const FAREWELL: Duration = Duration::from_millis(100);

const USAGE: &str = "\
A ROS 2 node that hosts a twinstep scenario, and stands in for the UR driver.

Usage: twin [--ros-args [-p NAME:=VALUE]... [-r __ns:=/NAMESPACE]]

Example: twin --ros-args -p robot:=ur5e -p publish_clock:=true

Parameters:";

/// Why the node cannot go on, and the exit code for it.
struct Fatal(String, u8);

impl Fatal {
    fn input(message: impl ToString) -> Self {
        Self(message.to_string(), 2)
    }
}

impl From<twinstep::Error> for Fatal {
    fn from(error: twinstep::Error) -> Self {
        Self(error.to_string(), error.exit_code())
    }
}

impl From<r2r::Error> for Fatal {
    fn from(error: r2r::Error) -> Self {
        Self(format!("ROS failed: {error}"), 3)
    }
}

impl From<std::io::Error> for Fatal {
    fn from(error: std::io::Error) -> Self {
        Self(error.to_string(), 3)
    }
}

fn create_node() -> Result<Node, Fatal> {
    // r2r panics at arguments that ROS cannot parse.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    let context = context.map_err(|panic| {
        let why = panic
            .downcast_ref::<String>()
            .map_or("an argument is not UTF-8", String::as_str);
        let why = why.split(", at ").next().unwrap_or(why);
        Fatal::input(format!(
            "ROS cannot start: {why}\n  help: see `twin --help`"
        ))
    })?;
    Ok(Node::create(context?, "twin", "/twin")?)
}

/// Lets the middleware deliver at most one message to each endpoint, while other tasks go on.
async fn spin(mut node: Node) -> Result<Node, Fatal> {
    let spun = spawn_blocking(move || {
        node.spin_once(SPIN_TIME);
        node
    });
    Ok(spun.await.map_err(std::io::Error::from)?)
}

fn host() -> Result<u8, Fatal> {
    let mut node = create_node()?;
    logging::start(node.logger());
    let mut parameters = Parameters::of(&node.fully_qualified_name()?);
    let settings = Settings::read(&mut parameters).map_err(Fatal::input)?;
    parameters.refuse_unknown().map_err(Fatal::input)?;

    // Zenoh cannot open a session from inside a runtime with one thread.
    let (host, inbox, run) = Host::start(&mut node, settings)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()?;
    LocalSet::new().block_on(&runtime, serve(node, parameters, Rc::new(host), inbox, run))
}

async fn serve(
    mut node: Node,
    parameters: Parameters,
    host: Rc<Host>,
    inbox: Inbox,
    run: Run,
) -> Result<u8, Fatal> {
    parameters.serve(&mut node)?;
    let controllers = Controllers::serve(&mut node, &host, inbox)?;
    safety::serve(&mut node, &host)?;
    simulation::serve(&mut node, &host)?;
    faults::serve(&mut node, &host)?;
    diagnostics::publish(&mut node, &host)?;
    tracing::info!("{} is ready", node.fully_qualified_name()?);

    while !run.is_finished() {
        node = spin(node).await?;
        host.watch_clock(&node);
    }
    let summary = run
        .join()
        .map_err(|_| Fatal("the run panicked".to_owned(), 3))?;
    controllers.preempt("the run has ended");
    host.flush().await;
    let ended = Instant::now();
    while ended.elapsed() < FAREWELL {
        node = spin(node).await?;
    }
    Ok(conclude(&summary?, host.is_quitting()))
}

/// Logs how the run went, and gives the exit code that `twinstep run` would.
fn conclude(summary: &Summary, on_request: bool) -> u8 {
    let Summary {
        simulated_seconds,
        trace_hash,
        ..
    } = summary;
    tracing::info!("simulated {simulated_seconds} s, with trace hash {trace_hash}");
    for file in [&summary.recording, &summary.report].into_iter().flatten() {
        tracing::info!("wrote {}", file.display());
    }
    match &summary.aborted {
        Some(reason) if on_request => {
            tracing::warn!("{reason}");
            0
        }
        Some(reason) => {
            tracing::error!("{reason}");
            3
        }
        None => {
            for check in summary.checks.iter().filter(|check| !check.passed) {
                tracing::error!("the check \"{}\" failed", check.name);
            }
            u8::from(!summary.passed)
        }
    }
}

fn run() -> Result<u8, Fatal> {
    match std::env::args_os().nth(1) {
        Some(first) if first == "--help" || first == "-h" => {
            let mut parameters = Parameters::default();
            Settings::read(&mut parameters).map_err(Fatal::input)?;
            // Whoever reads it may have seen enough and closed the pipe.
            let _ = write!(std::io::stdout(), "{USAGE}\n{parameters}");
            Ok(0)
        }
        Some(first) if first != "--ros-args" => Err(Fatal::input(format!(
            "unexpected argument {first:?}\n  help: write --ros-args -p NAME:=VALUE, or see --help"
        ))),
        _ => host(),
    }
}

fn main() -> ExitCode {
    ExitCode::from(run().unwrap_or_else(|Fatal(message, code)| {
        eprintln!("error: {message}");
        code
    }))
}
