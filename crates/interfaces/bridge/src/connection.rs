//! A Zenoh session at either end, and the search for a twin.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde_json::json;
use socket2::{Domain, Socket, Type};
use zenoh::bytes::ZBytes;
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::{ConsolidationMode, QueryTarget};
use zenoh::{Session, Wait};

use crate::error::without_source_lines;
use crate::messages::{Description, LARGEST_MESSAGE, Shortcut, decode};
use crate::network::{Settings, check_name};
use crate::{BridgeError, Network};

/// The pause before a query that went unanswered is repeated.
pub(crate) const RETRY: Duration = Duration::from_millis(25);
/// How long a query waits for its answer.
pub(crate) const QUERY_TIME: Duration = Duration::from_secs(2);
/// How long closing a session may hold up its owner. A stalled peer can make it take far longer.
const CLOSE_TIME: Duration = Duration::from_millis(500);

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
            match &connection.query("describe", ZBytes::new(), QUERY_TIME)?[..] {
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

    /// Opens the twin's shortcut, unless TLS, a config file or a router is to decide who gets in.
    ///
    /// This is a second session, on a free loopback port, with Zenoh's low-latency transport. That
    /// writes from the calling thread, which spares two wake-ups in a tick. It needs a session to
    /// itself: it blocks on a full socket, cannot split a message over 64 KiB, and turns QoS off,
    /// without which an ordinary link of Zenoh 1.10 never recovers from congestion.
    pub fn open_shortcut(&self, network: &Network) -> Option<(Self, Shortcut)> {
        let has_tls = network
            .listen
            .iter()
            .any(|endpoint| endpoint.starts_with("tls/"));
        if has_tls || network.config_file.is_some() || !network.connect.is_empty() {
            return None;
        }
        let mut endpoint = "tcp/127.0.0.1:0".to_owned();
        let _reserved = reserve_port(&mut endpoint).ok()?;
        let way = Network {
            listen: vec![endpoint.clone()],
            ..Network::default()
        };
        let connection = self.low_latency(&way, true)?;
        let zid = connection.session.zid().to_string();
        Some((connection, Shortcut { endpoint, zid }))
    }

    /// Opens a client's end of the twin's `shortcut`, if the twin is on this machine.
    pub fn take_shortcut(&self, network: &Network, shortcut: Shortcut) -> Option<Self> {
        let is_loopback = |endpoint: &String| {
            let address = endpoint.strip_prefix("tcp/").unwrap_or_default();
            address.starts_with("localhost:")
                || address
                    .parse::<SocketAddr>()
                    .is_ok_and(|address| address.ip().is_loopback())
        };
        let mut endpoints = network.connect.iter().chain([&shortcut.endpoint]);
        if network.config_file.is_some()
            || !network.listen.is_empty()
            || !endpoints.all(is_loopback)
        {
            return None;
        }
        let way = Network {
            connect: vec![shortcut.endpoint.clone()],
            ..Network::default()
        };
        let connection = self.low_latency(&way, false)?;
        // Behind a tunnel, the twin's loopback is not ours.
        let mut peers = connection.session.info().peers_zid().wait();
        peers
            .any(|zid| zid.to_string() == shortcut.zid)
            .then_some(connection)
    }

    fn low_latency(&self, way: &Network, is_twin: bool) -> Option<Self> {
        let mut settings = Settings::new(way, is_twin).ok()?;
        settings
            .prefer("transport/unicast/lowlatency", &json!(true))
            .ok()?;
        settings
            .prefer("transport/unicast/qos/enabled", &json!(false))
            .ok()?;
        let session = zenoh::open(settings.finish().ok()?).wait().ok()?;
        Some(Self {
            session,
            twin: self.twin.clone(),
            place: self.place.clone(),
        })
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

    /// Every answer that comes within `time`.
    pub fn query(
        &self,
        leaf: &str,
        payload: ZBytes,
        time: Duration,
    ) -> Result<Vec<ZBytes>, BridgeError> {
        let query = self
            .session
            .get(self.key(leaf))
            .payload(payload)
            .timeout(time);
        let query = query
            .target(QueryTarget::All)
            .consolidation(ConsolidationMode::None);
        let replies = query.wait().map_err(BridgeError::zenoh)?;
        Ok(replies
            .iter()
            .filter_map(|reply| Some(reply.result().ok()?.payload().clone()))
            .collect())
    }

    /// Fails if, within `time`, a twin of this name answers, and none that does has this `run`.
    pub fn check_run(&self, run: u64, time: Duration) -> Result<(), BridgeError> {
        let answers = self.query("describe", ZBytes::new(), time)?;
        let is_other = |answer| {
            decode::<Description>(answer, LARGEST_MESSAGE).is_ok_and(|twin| twin.run != run)
        };
        if answers.is_empty() || !answers.iter().all(is_other) {
            return Ok(());
        }
        Err(BridgeError::Connection(format!(
            "the twin was restarted at {}: start this client again to join the new run",
            self.place
        )))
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
