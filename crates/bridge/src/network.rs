//! Where the two ends meet: endpoints, Zenoh's settings, and the search for a twin.

use std::io::Read;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use socket2::{Domain, Socket, Type};
use zenoh::bytes::ZBytes;
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::{ConsolidationMode, QueryTarget};
use zenoh::{Config, Session, Wait};

use crate::BridgeError;
use crate::error::without_source_lines;
use crate::messages::{Description, LARGEST_MESSAGE, decode};

/// Where the twin listens and clients connect, when nothing else is given.
pub const DEFAULT_ENDPOINT: &str = "tcp/127.0.0.1:7750";

/// The pause before a query that went unanswered is repeated.
pub(crate) const RETRY: Duration = Duration::from_millis(25);
/// How long a query waits for its answer.
pub(crate) const QUERY_TIME: Duration = Duration::from_secs(2);
/// How long closing a session may hold up its owner. A stalled peer can make it take far longer.
const CLOSE_TIME: Duration = Duration::from_millis(500);
const LARGEST_CONFIG: u64 = 1 << 20;
const DEEPEST_CONFIG: usize = 64;

/// How to reach the other end. The default is [`DEFAULT_ENDPOINT`], with no router or multicast.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Network {
    /// The twin's name in Zenoh keys, `twin` by default. Twins that share a router need their own.
    pub twin: Option<String>,
    /// Endpoints to listen on, such as `tcp/127.0.0.1:0`. They replace those of the config file.
    pub listen: Vec<String>,
    /// Endpoints to connect to: the twin's, or a router's. They replace those of the config file.
    pub connect: Vec<String>,
    /// A Zenoh config file in JSON5. What it leaves out keeps the defaults of twinstep.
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

/// Refuses a name that cannot stand in a Zenoh key. `role` is `twin` or `controller`.
pub(crate) fn check_name(role: &str, name: &str) -> Result<(), BridgeError> {
    let allowed = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    if (1..=64).contains(&name.chars().count()) && name.chars().all(allowed) {
        return Ok(());
    }
    Err(BridgeError::Config(format!(
        "`{name:.80}` cannot name a {role}: use up to 64 letters, digits, `_`, `-` and `.`"
    )))
}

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
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_CONFIG + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > LARGEST_CONFIG {
        return Err("it is larger than the limit of 1 MiB".to_owned());
    }
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let depths = text.chars().scan(0_usize, |depth, c| {
        *depth = (*depth + usize::from("[{".contains(c))).saturating_sub("]}".contains(c).into());
        Some(*depth)
    });
    if depths.max() > Some(DEEPEST_CONFIG) {
        return Err(format!(
            "it nests deeper than the limit of {DEEPEST_CONFIG}"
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

/// Zenoh's settings for one end, in the making.
struct Settings {
    config: Config,
    /// Zenoh's own defaults, to tell what a config file has left alone.
    untouched: Config,
    listen: Vec<String>,
    connect: Vec<String>,
}

impl Settings {
    fn new(network: &Network, is_twin: bool) -> Result<Self, BridgeError> {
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
            untouched: Config::default(),
            listen: Vec::new(),
            connect: Vec::new(),
        };
        this.listen = this.endpoints("listen/endpoints", &network.listen)?;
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
                json!(2 * LARGEST_MESSAGE),
            ),
            ("transport/link/tx/queue/size/real_time", json!(16)),
        ] {
            this.prefer(key, &value)?;
        }
        Ok(this)
    }

    fn is_untouched(&self, key: &str) -> bool {
        get(&self.config, key) == get(&self.untouched, key)
    }

    /// The endpoints `given`, or else those of the config file.
    fn endpoints(&self, key: &str, given: &[String]) -> Result<Vec<String>, BridgeError> {
        let mut endpoints = given.to_vec();
        if given.is_empty() && !self.is_untouched(key) {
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
    fn prefer(&mut self, key: &str, value: &Value) -> Result<(), BridgeError> {
        if self.is_untouched(key) {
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

    fn finish(&mut self) -> Result<Config, BridgeError> {
        self.set("listen/endpoints", &json!(self.listen))?;
        self.set("connect/endpoints", &json!(self.connect))?;
        Ok(self.config.clone())
    }
}

/// Replaces port 0 in `endpoint` with a free port, which the socket returned keeps for us.
///
/// That socket is bound but does not listen, so Zenoh can bind the same port, while the system
/// hands it to no one else.
fn reserve_port(endpoint: &mut String) -> std::io::Result<Option<Socket>> {
    let end = endpoint.find(['?', '#']).unwrap_or(endpoint.len());
    let address = &endpoint["tcp/".len()..end];
    if !address.ends_with(":0") {
        return Ok(None);
    }
    let address = address
        .to_socket_addrs()?
        .next()
        .ok_or(std::io::ErrorKind::NotFound)?;
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    let port = socket
        .local_addr()?
        .as_socket()
        .as_ref()
        .map_or(0, SocketAddr::port);
    endpoint.replace_range(end - 1..end, &port.to_string());
    Ok(Some(socket))
}

/// An open session, which closes when dropped.
pub(crate) struct Connection {
    pub session: Session,
    twin: String,
    /// The endpoints, for messages.
    place: String,
}

impl Connection {
    fn twin_name(network: &Network) -> Result<String, BridgeError> {
        let twin = network.twin.clone().unwrap_or_else(|| "twin".to_owned());
        check_name("twin", &twin).map(|()| twin)
    }

    /// Opens the twin's end, and returns the endpoints that it listens on.
    pub fn listen(network: &Network) -> Result<(Self, Vec<String>), BridgeError> {
        let twin = Self::twin_name(network)?;
        let mut settings = Settings::new(network, true)?;
        let place = [&settings.listen[..], &settings.connect[..]]
            .concat()
            .join(", ");
        let refuse = |why: String| {
            BridgeError::Config(if why.contains("in use") {
                format!(
                    "cannot listen on {place}: the port is in use. Stop the twin that has it, \
                     or choose another with --listen (port 0 takes a free one)"
                )
            } else {
                format!(
                    "cannot open {place}: {why}. Check --listen, --connect and the Zenoh config"
                )
            })
        };
        let reserved: Result<Vec<_>, _> = settings.listen.iter_mut().map(reserve_port).collect();
        let _reserved = reserved.map_err(|error| refuse(error.to_string()))?;
        let session = zenoh::open(settings.finish()?).wait();
        let session = session.map_err(|error| refuse(without_source_lines(&error)))?;
        Ok((
            Self {
                session,
                twin,
                place,
            },
            settings.listen,
        ))
    }

    /// Opens a client's end, and keeps asking for the twin's description until `patience` is over.
    pub fn find(network: &Network, patience: Duration) -> Result<(Self, Description), BridgeError> {
        let start = Instant::now();
        let twin = Self::twin_name(network)?;
        let mut settings = Settings::new(network, false)?;
        let attempt = patience.clamp(QUERY_TIME / 4, QUERY_TIME);
        settings.prefer("connect/timeout_ms", &json!(attempt.as_millis() as u64))?;
        settings.prefer("open/return_conditions/connect_scouted", &json!(false))?;
        let config = settings.finish()?;
        let place = [&settings.connect[..], &settings.listen[..]]
            .concat()
            .join(", ");
        let not_found = |help: &str| {
            BridgeError::Connection(format!(
                "no twin called `{twin}` answered at {place} within {patience:?}. {help}"
            ))
        };
        let session = loop {
            match zenoh::open(config.clone()).wait() {
                Ok(session) => break session,
                Err(_) if start.elapsed() < patience => std::thread::sleep(RETRY),
                Err(_) if place.contains("tls/") => return Err(not_found(NO_TLS)),
                Err(_) => return Err(not_found(NO_LISTENER)),
            }
        };
        let connection = Self {
            session,
            twin: twin.clone(),
            place: place.clone(),
        };
        loop {
            match &connection.query("describe", ZBytes::new())?[..] {
                [] if start.elapsed() < patience => std::thread::sleep(RETRY),
                [] => return Err(not_found(OTHER_NAME)),
                [answer] => return Ok((connection, decode(answer, LARGEST_MESSAGE)?)),
                several => {
                    return Err(BridgeError::Config(format!(
                        "{} twins at {place} are called `{twin}`: name each with --twin",
                        several.len()
                    )));
                }
            }
        }
    }

    pub fn key(&self, leaf: &str) -> String {
        format!("twinstep/{}/{leaf}", self.twin)
    }

    /// A publisher for the frames of each tick, which go first and never wait for a stalled peer.
    pub fn express_publisher(&self, leaf: &str) -> zenoh::Result<Publisher<'static>> {
        let publisher = self.session.declare_publisher(self.key(leaf)).express(true);
        publisher
            .priority(Priority::RealTime)
            .congestion_control(CongestionControl::Drop)
            .wait()
    }

    /// Every answer that comes within [`QUERY_TIME`].
    pub fn query(&self, leaf: &str, payload: ZBytes) -> Result<Vec<ZBytes>, BridgeError> {
        let query = self
            .session
            .get(self.key(leaf))
            .payload(payload)
            .timeout(QUERY_TIME);
        let query = query
            .target(QueryTarget::All)
            .consolidation(ConsolidationMode::None);
        let replies = query.wait().map_err(BridgeError::zenoh)?;
        Ok(replies
            .iter()
            .filter_map(|reply| Some(reply.result().ok()?.payload().clone()))
            .collect())
    }

    /// The error for a twin that was there, and has been `quiet` for too long.
    pub fn vanished(&self, quiet: Duration) -> BridgeError {
        BridgeError::Connection(format!(
            "the twin at {} has not answered for {quiet:.1?}: it has ended, or the link is down",
            self.place
        ))
    }
}

const NO_LISTENER: &str = "Start one with `twinstep serve`, or give the endpoint that it printed \
                           with --connect or TWINSTEP_ENDPOINT";
const NO_TLS: &str = "Start one with `twinstep serve`, and check that each end's Zenoh config has \
                      a certificate that the other's root signed, the twin's for this host name";
const OTHER_NAME: &str = "Start one with `twinstep serve`, or give its name with --twin or \
                          TWINSTEP_TWIN";

impl Drop for Connection {
    fn drop(&mut self) {
        let (session, (closed, done)) = (self.session.clone(), std::sync::mpsc::channel());
        let closer = std::thread::Builder::new().spawn(move || closed.send(session.close().wait()));
        if closer.is_ok() {
            let _ = done.recv_timeout(CLOSE_TIME);
        }
    }
}
