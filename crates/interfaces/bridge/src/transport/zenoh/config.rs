//! The Zenoh configuration that follows from a [`Network`].

use std::io::Read;
use std::path::Path;

use serde_json::{Value, json};
use zenoh::Config;

use super::without_source_lines;
use crate::messages::MAX_MESSAGE_BYTES;
use crate::{BridgeError, DEFAULT_ENDPOINT, Network};

const MAX_CONFIG_BYTES: u64 = 1 << 20;
const MAX_CONFIG_DEPTH: usize = 64;

fn check_endpoint(endpoint: &str) -> Result<(), BridgeError> {
    let address = endpoint
        .strip_prefix("tcp/")
        .or(endpoint.strip_prefix("tls/"));
    let address = address.and_then(|rest| rest.split(['?', '#']).next()?.rsplit_once(':'));
    match address {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(()),
        _ => Err(BridgeError::Config(format!(
            "`{endpoint}` is not an endpoint: write tcp/HOST:PORT or tls/HOST:PORT, \
             such as {DEFAULT_ENDPOINT}"
        ))),
    }
}

fn read_config(path: &Path) -> Result<Config, String> {
    // Opening a pipe could block forever.
    if path.metadata().is_ok_and(|about| !about.is_file()) {
        return Err("it is a folder, a device or a pipe, not a file".to_owned());
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_CONFIG_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MAX_CONFIG_BYTES {
        return Err("it is larger than the limit of 1 MiB".to_owned());
    }
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let depths = text.chars().scan(0_usize, |depth, c| {
        *depth = (*depth + usize::from("[{".contains(c))).saturating_sub("]}".contains(c).into());
        Some(*depth)
    });
    if depths.max() > Some(MAX_CONFIG_DEPTH) {
        return Err(format!(
            "it nests deeper than the limit of {MAX_CONFIG_DEPTH}"
        ));
    }
    let config = Config::from_json5(&text).map_err(|error| without_source_lines(&error))?;
    for (key, value) in get(&config, "transport/link/tls")
        .as_object()
        .into_iter()
        .flatten()
    {
        if let Some(file) = value
            .as_str()
            .filter(|_| key.ends_with("certificate") || key.ends_with("key"))
        {
            std::fs::File::open(file).map_err(|error| format!("`{key}` names {file}: {error}"))?;
        }
    }
    Ok(config)
}

fn get(config: &Config, key: &str) -> Value {
    let text = config.get_json(key).unwrap_or_default();
    serde_json::from_str(&text).unwrap_or_default()
}

/// Builds the Zenoh configuration for one end.
pub struct ConfigBuilder {
    config: Config,
    /// Zenoh's own defaults, to detect which keys a config file has set.
    defaults: Config,
    pub listen: Vec<String>,
    pub connect: Vec<String>,
}

impl ConfigBuilder {
    pub fn new(network: &Network, is_twin: bool) -> Result<Self, BridgeError> {
        let config = network.config_file.as_deref().map(|path| {
            read_config(path).map_err(|why| {
                BridgeError::Config(format!(
                    "cannot use the Zenoh config {}: {why}",
                    path.display()
                ))
            })
        });
        let mut this = Self {
            config: config.transpose()?.unwrap_or_default(),
            defaults: Config::default(),
            listen: Vec::new(),
            connect: Vec::new(),
        };
        // A client that is told where to connect may share the twin's file, but not its port.
        if is_twin || network.connect.is_empty() || !network.listen.is_empty() {
            this.listen = this.endpoints("listen/endpoints", &network.listen)?;
        }
        this.connect = this.endpoints("connect/endpoints", &network.connect)?;
        let scouts = get(&this.config, "scouting/multicast/enabled") == true;
        if this.listen.is_empty() && this.connect.is_empty() && (is_twin || !scouts) {
            let side = if is_twin {
                &mut this.listen
            } else {
                &mut this.connect
            };
            side.push(DEFAULT_ENDPOINT.to_owned());
        }
        this.refuse_plain_listener()?;
        // A router passes messages to and from clients, but expects peers to reach one another.
        let mode = if is_twin || !this.listen.is_empty() {
            "peer"
        } else {
            "client"
        };
        let retry =
            json!({"period_init_ms": 20, "period_max_ms": 250, "period_increase_factor": 2});
        for (key, value) in [
            ("mode", json!(mode)),
            ("scouting/multicast/enabled", json!(false)),
            ("scouting/gossip/enabled", json!(false)),
            ("connect/retry", retry),
            (
                "transport/link/rx/max_message_size",
                json!(2 * MAX_MESSAGE_BYTES),
            ),
            ("transport/link/tx/queue/size/real_time", json!(16)),
        ] {
            this.set_default(key, &value)?;
        }
        Ok(this)
    }

    /// Mutual TLS gives no protection if a plain TCP port is also open.
    fn refuse_plain_listener(&self) -> Result<(), BridgeError> {
        let mut endpoints = self.listen.iter().chain(&self.connect);
        let is_mutual = get(&self.config, "transport/link/tls/enable_mtls") == true
            || endpoints.any(|endpoint| endpoint.contains("enable_mtls=true"));
        match self
            .listen
            .iter()
            .find(|endpoint| endpoint.starts_with("tcp/"))
        {
            Some(plain) if is_mutual => Err(BridgeError::Config(format!(
                "mutual TLS is on, but {plain} would let in peers that have no certificate: \
                 listen on tls/ alone, as with --listen {}",
                plain.replacen("tcp/", "tls/", 1)
            ))),
            _ => Ok(()),
        }
    }

    fn is_default(&self, key: &str) -> bool {
        get(&self.config, key) == get(&self.defaults, key)
    }

    /// The endpoints `given`, or else those of the config file.
    fn endpoints(&self, key: &str, given: &[String]) -> Result<Vec<String>, BridgeError> {
        let mut endpoints = given.to_vec();
        if given.is_empty() && !self.is_default(key) {
            let (listed, mode) = (get(&self.config, key), get(&self.config, "mode"));
            let listed = listed
                .get(mode.as_str().unwrap_or("peer"))
                .unwrap_or(&listed);
            let listed = listed.as_array().into_iter().flatten();
            endpoints
                .extend(listed.map(|item| item.as_str().map_or(item.to_string(), str::to_owned)));
        }
        endpoints
            .iter()
            .try_for_each(|endpoint| check_endpoint(endpoint))?;
        Ok(endpoints)
    }

    /// Sets `key`, unless the config file has.
    pub fn set_default(&mut self, key: &str, value: &Value) -> Result<(), BridgeError> {
        if self.is_default(key) {
            self.set(key, value)
        } else {
            Ok(())
        }
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<(), BridgeError> {
        self.config
            .insert_json5(key, &value.to_string())
            .map_err(|error| {
                let why = without_source_lines(&error);
                BridgeError::Config(format!("Zenoh refuses {value} as `{key}`: {why}"))
            })
    }

    pub fn finish(&mut self) -> Result<Config, BridgeError> {
        self.set("listen/endpoints", &json!(self.listen))?;
        self.set("connect/endpoints", &json!(self.connect))?;
        Ok(self.config.clone())
    }
}
