//! The main loop that every node shares: help, parameters, spinning and shutdown.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use r2r::Node;
use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::task::{LocalSet, spawn_blocking, yield_now};

use crate::logging;
use crate::parameters::Parameters;

/// Timeout of one spin, and so the maximum delay before a shutdown is noticed.
const SPIN_TIMEOUT: Duration = Duration::from_millis(50);
/// Time for the last messages to reach their subscribers before the node exits.
const SHUTDOWN_GRACE_PERIOD: Duration = Duration::from_millis(100);

/// The message and exit code of an error that ends the node.
pub struct FatalError(pub String, pub u8);

impl FatalError {
    pub fn input(message: impl ToString) -> Self {
        Self(message.to_string(), 2)
    }
}

impl From<twinstep::Error> for FatalError {
    fn from(error: twinstep::Error) -> Self {
        Self(error.to_string(), error.exit_code())
    }
}

impl From<r2r::Error> for FatalError {
    fn from(error: r2r::Error) -> Self {
        Self(format!("ROS failed: {error}"), 3)
    }
}

impl From<std::io::Error> for FatalError {
    fn from(error: std::io::Error) -> Self {
        Self(error.to_string(), 3)
    }
}

/// One kind of node.
pub trait Program: Sized {
    /// The name of the executable and of the node.
    const NAME: &str;
    /// The default namespace.
    const NAMESPACE: &str;
    /// The description in `--help`.
    const ABOUT: &str;
    /// The arguments after `--ros-args` in the `--help` example.
    const EXAMPLE: &str;

    type Settings;

    /// Declares and reads every parameter.
    fn read(parameters: &mut Parameters) -> Result<Self::Settings, String>;

    /// Creates every endpoint. It may block, and may spawn local tasks.
    fn start(node: &mut Node, settings: Self::Settings) -> Result<Self, FatalError>;

    /// Polled between spins. `interrupted` is true after SIGINT or SIGTERM.
    fn should_exit(&self, _: &Node, interrupted: bool) -> bool {
        interrupted
    }

    /// Sends any last messages, and returns the exit code.
    async fn finish(self) -> Result<u8, FatalError> {
        Ok(0)
    }
}

fn create_node<P: Program>() -> Result<Node, FatalError> {
    // r2r panics on arguments that ROS cannot parse.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    let context = context.map_err(|panic| {
        let why = panic
            .downcast_ref::<String>()
            .map_or("an argument is not UTF-8", String::as_str);
        let why = why.split(", at ").next().unwrap_or(why);
        FatalError::input(format!(
            "ROS cannot start: {why}\n  help: see `{} --help`",
            P::NAME
        ))
    })?;
    Ok(Node::create(context?, P::NAME, P::NAMESPACE)?)
}

/// Lets the middleware deliver at most one message to each endpoint, without blocking other tasks.
async fn spin(mut node: Node) -> Result<Node, FatalError> {
    let spun = spawn_blocking(move || {
        node.spin_once(SPIN_TIMEOUT);
        node
    });
    let node = spun.await.map_err(std::io::Error::from)?;
    // r2r drops a message if ten are queued for a task, so let the tasks run between spins.
    yield_now().await;
    Ok(node)
}

fn run_node<P: Program>() -> Result<u8, FatalError> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, interrupted.clone())?;
    }
    let mut node = create_node::<P>()?;
    logging::start(node.logger());
    let name = node.fully_qualified_name()?;
    let mut parameters = Parameters::of(&name);
    let settings = P::read(&mut parameters).map_err(FatalError::input)?;
    parameters.refuse_unknown().map_err(FatalError::input)?;

    // Zenoh cannot open a session from inside a single-threaded runtime.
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
        while !program.should_exit(&node, interrupted.load(Ordering::Relaxed)) {
            node = spin(node).await?;
        }
        let outcome = program.finish().await;
        let ended = Instant::now();
        while ended.elapsed() < SHUTDOWN_GRACE_PERIOD {
            node = spin(node).await?;
        }
        outcome
    })
}

/// Prints the help or runs the node, and returns the exit code.
pub fn run<P: Program>() -> Result<u8, FatalError> {
    match std::env::args_os().nth(1) {
        Some(first) if first == "--help" || first == "-h" => {
            let mut parameters = Parameters::default();
            P::read(&mut parameters).map_err(FatalError::input)?;
            let (name, about, example) = (P::NAME, P::ABOUT, P::EXAMPLE);
            // Ignore a closed pipe.
            let _ = write!(
                std::io::stdout(),
                "{about}\n\n\
                 Usage: {name} [--ros-args [-p NAME:=VALUE]... [-r __ns:=/NAMESPACE]]\n\n\
                 Example: {name} --ros-args {example}\n\n\
                 Parameters:\n{parameters}"
            );
            Ok(0)
        }
        Some(first) if first != "--ros-args" => Err(FatalError::input(format!(
            "unexpected argument {first:?}\n  help: write --ros-args -p NAME:=VALUE, or see --help"
        ))),
        _ => run_node::<P>(),
    }
}
