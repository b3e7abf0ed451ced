//! Arguments that several commands share.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use twinstep::Error;
use twinstep_bridge::Network;
use twinstep_input::{InputError, write_atomically};
use twinstep_sim::Nanos;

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

/// Changes to a scenario.
#[derive(clap::Args)]
pub struct Overrides {
    /// Change one key of the scenario, such as plant.arm.robot=ur5e; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

/// What both ends of the bridge can be told.
#[derive(clap::Args)]
#[command(next_help_heading = "Bridge")]
pub struct Bridge {
    /// Connect to a twin or a router, such as tcp/127.0.0.1:7750; may be repeated
    #[arg(long, global = true, value_name = "ENDPOINT")]
    connect: Vec<String>,
    /// The twin's name in Zenoh keys [default: twin]
    #[arg(long, global = true, value_name = "NAME")]
    twin: Option<String>,
    /// A Zenoh config file, for TLS and the like
    #[arg(long, global = true, value_name = "FILE")]
    zenoh_config: Option<PathBuf>,
}

impl Bridge {
    /// `base`, with whatever these arguments change.
    pub fn over(self, base: Network) -> Network {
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
    /// How long to look for the twin
    #[arg(long, global = true, value_name = "TIME", default_value = "10 s")]
    wait: Nanos,
    #[command(flatten)]
    bridge: Bridge,
}

impl Client {
    /// The network, from the environment and these arguments, and how long to look on it.
    pub fn network(self) -> (Network, Duration) {
        (self.bridge.over(Network::from_env()), self.wait.duration())
    }
}

/// Where a command's files go.
#[derive(clap::Args)]
pub struct Destination {
    /// The folder to write to [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier files there
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    /// The folder asked for, or else `runs/NAME-N`, newly made so that no other run can have it.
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
        unreachable!("the numbers do not run out")
    }

    /// Refuses a folder that cannot take files with these `names`, before the work is done. Not even
    /// `--force` replaces one of the `inputs`.
    pub fn check_room(
        &self,
        names: &[&str],
        inputs: &[impl AsRef<Path>],
    ) -> Result<(), InputError> {
        let Some(folder) = &self.out else {
            return Ok(());
        };
        let inputs: Vec<_> = inputs.iter().flat_map(std::fs::canonicalize).collect();
        let is_input = |file: &PathBuf| file.canonicalize().is_ok_and(|it| inputs.contains(&it));
        let files = names.iter().map(|name| folder.join(name));
        let mut found = files.filter(|file| file.symlink_metadata().is_ok());
        let (message, help) = match (found.clone().find(is_input), found.next()) {
            _ if folder.exists() && !folder.is_dir() => (
                format!("{} is not a folder", folder.display()),
                "name a folder",
            ),
            (Some(input), _) => (
                format!("the result would replace its input {}", input.display()),
                "choose another folder",
            ),
            (_, Some(file)) if !self.force => (
                format!("{} exists already", file.display()),
                "choose another folder, or add --force to replace it",
            ),
            _ => return Ok(()),
        };
        Err(InputError::new(message).help(help))
    }

    /// Removes a folder that [`folder`](Self::folder) made, if nothing came of it.
    pub fn discard(&self, folder: &Path) {
        if self.out.is_none() {
            // This fails, as it should, if the folder holds anything.
            let _ = std::fs::remove_dir(folder);
        }
    }
}

/// Writes a whole file, and the folders above it. One that exists is replaced only with `force`.
pub fn write_file(path: &Path, bytes: &[u8], force: bool) -> Result<(), Error> {
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder
        .and_then(|()| write_atomically(path, bytes, force))
        .map_err(|error| Error::writing(path, &error))
}
