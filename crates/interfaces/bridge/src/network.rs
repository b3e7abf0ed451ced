//! Endpoints and names, by which the two ends find each other.

use std::path::PathBuf;

use crate::BridgeError;

/// Where the twin listens and clients connect, when nothing else is given.
pub const DEFAULT_ENDPOINT: &str = "tcp/127.0.0.1:7750";

/// How to reach the other end. The default is [`DEFAULT_ENDPOINT`], with no router or multicast.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Network {
    /// The twin's name in Zenoh keys, `twin` by default. Twins that share a router need their own.
    pub twin: Option<String>,
    /// Endpoints to listen on, such as `tcp/127.0.0.1:0`. They replace those of the config file.
    pub listen: Vec<String>,
    /// Endpoints to connect to: the twin's, or a router's. They replace those of the config file.
    pub connect: Vec<String>,
    /// A Zenoh config file in JSON5. Keys that it omits keep twinstep's defaults.
    pub config_file: Option<PathBuf>,
}

impl Network {
    /// A client's network, from `TWINSTEP_ENDPOINT` (endpoints to connect to, separated by commas),
    /// `TWINSTEP_TWIN` and `TWINSTEP_ZENOH_CONFIG`.
    pub fn from_env() -> Self {
        let path = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let text = |name| path(name).map(|value| value.to_string_lossy().into_owned());
        let endpoints = text("TWINSTEP_ENDPOINT");
        let endpoints = endpoints.iter().flat_map(|list| list.split(','));
        Self {
            twin: text("TWINSTEP_TWIN"),
            listen: Vec::new(),
            connect: endpoints
                .map(|endpoint| endpoint.trim().to_owned())
                .collect(),
            config_file: path("TWINSTEP_ZENOH_CONFIG").map(PathBuf::from),
        }
    }
}

/// Refuses a name that is not valid in a Zenoh key. `role` is `twin` or `controller`.
pub(crate) fn check_name(role: &str, name: &str) -> Result<(), BridgeError> {
    let allowed = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    if (1..=64).contains(&name.chars().count()) && name.chars().all(allowed) {
        return Ok(());
    }
    Err(BridgeError::Config(format!(
        "`{name:.80}` cannot name a {role}: use up to 64 letters, digits, `_`, `-` and `.`"
    )))
}
