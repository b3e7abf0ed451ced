//! Arguments that several commands share.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use twinstep_bridge::Network;
use twinstep_input::{InputError, check_outputs, protect_input};
use twinstep_sim::Nanos;

pub use super::output::write_file;

/// Finite numbers, separated by commas.
#[derive(Clone, Debug)]
pub struct Numbers(pub Vec<f64>);

impl FromStr for Numbers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |word: &str| {
            let number = word
                .trim()
                .replace('−', "-")
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| {
                format!("`{word}` is not a finite number: write a list such as 0.5,-1,2e-3")
            })
        };
        let list = text.trim().trim_start_matches('[').trim_end_matches(']');
        list.split(',')
            .map(number)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

/// Overrides of a scenario's keys.
#[derive(clap::Args)]
pub struct Overrides {
    /// Override one key of the scenario, such as plant.arm.robot=ur5e; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

/// Network options for both the twin and its clients.
#[derive(clap::Args)]
#[command(next_help_heading = "Bridge")]
pub struct Bridge {
    /// Connect to a twin or a router, such as tcp/127.0.0.1:7750; may be repeated
    #[arg(long, global = true, value_name = "ENDPOINT")]
    connect: Vec<String>,
    /// The twin's name in Zenoh keys [default: twin]
    #[arg(long, global = true, value_name = "NAME")]
    twin: Option<String>,
    /// A Zenoh config file, for settings such as TLS
    #[arg(long, global = true, value_name = "FILE")]
    zenoh_config: Option<PathBuf>,
}

impl Bridge {
    /// `base`, overridden by these arguments.
    pub fn applied_to(self, base: Network) -> Network {
        if let Some(file) = &self.zenoh_config {
            protect_input(file);
        }
        Network {
            twin: self.twin.or(base.twin),
            connect: if self.connect.is_empty() {
                base.connect
            } else {
                self.connect
            },
            config_file: self.zenoh_config.or(base.config_file),
            listen: base.listen,
        }
    }
}

/// How a client finds its twin.
#[derive(clap::Args)]
pub struct Client {
    /// Timeout for finding the twin
    #[arg(long, global = true, value_name = "TIME", default_value = "10 s")]
    wait: Nanos,
    #[command(flatten)]
    bridge: Bridge,
}

impl Client {
    /// The network, from the environment and these arguments, and the discovery timeout.
    pub fn network(self) -> (Network, Duration) {
        (
            self.bridge.applied_to(Network::from_env()),
            self.wait.duration(),
        )
    }
}

/// A command's output folder.
#[derive(clap::Args)]
pub struct Destination {
    /// The output folder [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Overwrite existing output files
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    /// The requested folder, or else a new `runs/NAME-N`, created here so that no other run takes it.
    pub fn folder(&self, name: &str) -> Result<PathBuf, InputError> {
        if let Some(folder) = &self.out {
            return Ok(folder.clone());
        }
        let refuse = |error| {
            InputError::new(format!("cannot write to runs/: {error}"))
                .help("choose a folder with --out")
        };
        std::fs::create_dir_all("runs").map_err(refuse)?;
        for number in 1_u64.. {
            let folder = PathBuf::from(format!("runs/{name}-{number}"));
            match std::fs::create_dir(&folder) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => return made.map(|()| folder).map_err(refuse),
            }
        }
        unreachable!("the range is unbounded")
    }

    /// Checks, before the work starts, that files with these `names` may be written.
    pub fn check_writable(&self, names: &[&str]) -> Result<(), InputError> {
        let Some(folder) = &self.out else {
            return Ok(());
        };
        let paths: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
        check_outputs(&paths, self.force)
    }

    /// Removes a folder that [`folder`](Self::folder) created, if it is still empty.
    pub fn discard(&self, folder: &Path) {
        if self.out.is_none() {
            // `remove_dir` leaves a non-empty folder in place.
            let _ = std::fs::remove_dir(folder);
        }
    }
}
