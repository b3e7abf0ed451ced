//! The life that every node shares: help, parameters, the wait for ROS, and a clean end.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use r2r::Node;
use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::task::{LocalSet, spawn_blocking, yield_now};

use crate::logging;
use crate::parameters::Parameters;

/// The longest wait for the middleware, and so for the end to be noticed.
const SPIN_TIME: Duration = Duration::from_millis(50);
/// How long the last messages get to reach their readers before the node goes.
const FAREWELL: Duration = Duration::from_millis(100);

/// Why the node cannot go on, and the exit code for it.
pub struct Fatal(pub String, pub u8);

impl Fatal {
    pub fn input(message: impl ToString) -> Self {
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

/// One kind of node.
pub trait Program: Sized {
    /// Of the executable and of the node.
    const NAME: &str;
    /// Unless it is remapped.
    const NAMESPACE: &str;
    /// What it does, for `--help`.
    const ABOUT: &str;
    /// What follows `--ros-args` in the example there.
    const EXAMPLE: &str;

    type Settings;

    /// Declares and reads every parameter.
    fn read(parameters: &mut Parameters) -> Result<Self::Settings, String>;

    /// Makes every endpoint. It may block, and may spawn local tasks.
    fn start(node: &mut Node, settings: Self::Settings) -> Result<Self, Fatal>;

    /// Asked between waits for ROS. `interrupted` is whether SIGINT or SIGTERM has come.
    fn is_over(&self, _: &Node, interrupted: bool) -> bool {
        interrupted
    }

    /// Sends any last messages, and gives the exit code.
    async fn finish(self) -> Result<u8, Fatal> {
        Ok(0)
    }
}

fn create_node<P: Program>() -> Result<Node, Fatal> {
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
            "ROS cannot start: {why}\n  help: see `{} --help`",
            P::NAME
        ))
    })?;
    Ok(Node::create(context?, P::NAME, P::NAMESPACE)?)
}

/// Lets the middleware deliver at most one message to each endpoint, while other tasks go on.
async fn spin(mut node: Node) -> Result<Node, Fatal> {
    let spun = spawn_blocking(move || {
        node.spin_once(SPIN_TIME);
        node
    });
    let node = spun.await.map_err(std::io::Error::from)?;
    // r2r drops a message if ten wait for a task, which a quick run of spins would bring about.
    yield_now().await;
    Ok(node)
}

fn live<P: Program>() -> Result<u8, Fatal> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, interrupted.clone())?;
    }
    let mut node = create_node::<P>()?;
    logging::start(node.logger());
    let name = node.fully_qualified_name()?;
    let mut parameters = Parameters::of(&name);
    let settings = P::read(&mut parameters).map_err(Fatal::input)?;
    parameters.refuse_unknown().map_err(Fatal::input)?;

    // Zenoh cannot open a session from inside a runtime with one thread.
    let tasks = LocalSet::new();
    let program = {
        let _spawning = tasks.enter();
        parameters.serve(&mut node)?;
        P::start(&mut node, settings)?
    };
    tracing::info!("{name} is ready");
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()?;
    tasks.block_on(&runtime, async {
        while !program.is_over(&node, interrupted.load(Ordering::Relaxed)) {
            node = spin(node).await?;
        }
        let outcome = program.finish().await;
        let ended = Instant::now();
        while ended.elapsed() < FAREWELL {
            node = spin(node).await?;
        }
        outcome
    })
}

/// Does what the command line asks of this node, and gives the exit code.
pub fn run<P: Program>() -> Result<u8, Fatal> {
    match std::env::args_os().nth(1) {
        Some(first) if first == "--help" || first == "-h" => {
            let mut parameters = Parameters::default();
            P::read(&mut parameters).map_err(Fatal::input)?;
            let (name, about, example) = (P::NAME, P::ABOUT, P::EXAMPLE);
            // Whoever reads it may have seen enough and closed the pipe.
            let _ = write!(
                std::io::stdout(),
                "{about}\n\n\
                 Usage: {name} [--ros-args [-p NAME:=VALUE]... [-r __ns:=/NAMESPACE]]\n\n\
                 Example: {name} --ros-args {example}\n\n\
                 Parameters:\n{parameters}"
            );
            Ok(0)
        }
        Some(first) if first != "--ros-args" => Err(Fatal::input(format!(
            "unexpected argument {first:?}\n  help: write --ros-args -p NAME:=VALUE, or see --help"
        ))),
        _ => live::<P>(),
    }
}
