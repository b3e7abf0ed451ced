//! A Zenoh session at either end.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use serde_json::json;
use socket2::{Domain, Socket, Type};
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::{Session, Wait};

use super::config::ConfigBuilder;
use super::without_source_lines;
use crate::messages::LowLatencyEndpoint;
use crate::network::check_name;
use crate::{BridgeError, Network};

/// How long the owner waits for a session to close. A stalled peer can make that take far longer.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(500);

/// Replaces port 0 in `endpoint` with a free port, and returns a socket that reserves it.
///
/// That socket is bound but does not listen, so Zenoh can bind the same port, while the operating
/// system assigns it to no other process.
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

/// The twin's name in keys.
pub fn twin_name(network: &Network) -> Result<String, BridgeError> {
    let twin = network.twin.clone().unwrap_or_else(|| "twin".to_owned());
    check_name("twin", &twin).map(|()| twin)
}

/// An open session and the twin's key prefix. The session closes when this is dropped.
pub struct Connection {
    pub session: Session,
    twin: String,
}

impl Connection {
    pub fn new(session: Session, twin: String) -> Self {
        Self { session, twin }
    }

    /// Opens the twin's main session, and returns the endpoints that it listens on.
    pub fn listen(network: &Network) -> Result<(Self, Vec<String>), BridgeError> {
        let twin = twin_name(network)?;
        let mut builder = ConfigBuilder::new(network, true)?;
        let endpoints = [&builder.listen[..], &builder.connect[..]]
            .concat()
            .join(", ");
        let refuse = |why: String| {
            BridgeError::Config(if why.contains("in use") {
                format!(
                    "cannot listen on {endpoints}: the port is in use. Stop the twin that has it, \
                     or choose another with --listen (port 0 takes a free one)"
                )
            } else {
                format!(
                    "cannot open {endpoints}: {why}. Check --listen, --connect and the Zenoh config"
                )
            })
        };
        let reserved: Result<Vec<_>, _> = builder.listen.iter_mut().map(reserve_port).collect();
        let _reserved = reserved.map_err(|error| refuse(error.to_string()))?;
        let session = zenoh::open(builder.finish()?).wait();
        let session = session.map_err(|error| refuse(without_source_lines(&error)))?;
        Ok((Self::new(session, twin), builder.listen))
    }

    /// Opens the twin's low-latency session, unless TLS, a config file or a router controls access.
    ///
    /// This is a second session, on a free loopback port, with Zenoh's low-latency transport. That
    /// writes from the calling thread, which saves two wake-ups per tick. It needs its own session:
    /// it blocks on a full socket, cannot fragment a message over 64 KiB, and turns QoS off,
    /// without which an ordinary link of Zenoh 1.10 never recovers from congestion.
    pub fn listen_low_latency(&self, network: &Network) -> Option<(Self, LowLatencyEndpoint)> {
        let has_tls = network
            .listen
            .iter()
            .any(|endpoint| endpoint.starts_with("tls/"));
        if has_tls || network.config_file.is_some() || !network.connect.is_empty() {
            return None;
        }
        let mut endpoint = "tcp/127.0.0.1:0".to_owned();
        let _reserved = reserve_port(&mut endpoint).ok()?;
        let loopback = Network {
            listen: vec![endpoint.clone()],
            ..Network::default()
        };
        let connection = self.open_low_latency(&loopback, true)?;
        let zid = connection.session.zid().to_string();
        Some((connection, LowLatencyEndpoint { endpoint, zid }))
    }

    /// Connects to the low-latency session that the twin offers, if the twin is on this machine.
    pub fn connect_low_latency(
        &self,
        network: &Network,
        offer: &LowLatencyEndpoint,
    ) -> Option<Self> {
        let is_loopback = |endpoint: &String| {
            let address = endpoint.strip_prefix("tcp/").unwrap_or_default();
            address.starts_with("localhost:")
                || address
                    .parse::<SocketAddr>()
                    .is_ok_and(|address| address.ip().is_loopback())
        };
        let mut endpoints = network.connect.iter().chain([&offer.endpoint]);
        if network.config_file.is_some()
            || !network.listen.is_empty()
            || !endpoints.all(is_loopback)
        {
            return None;
        }
        let loopback = Network {
            connect: vec![offer.endpoint.clone()],
            ..Network::default()
        };
        let connection = self.open_low_latency(&loopback, false)?;
        // Behind a tunnel, the twin's loopback address belongs to another machine.
        let mut peers = connection.session.info().peers_zid().wait();
        peers
            .any(|zid| zid.to_string() == offer.zid)
            .then_some(connection)
    }

    fn open_low_latency(&self, network: &Network, is_twin: bool) -> Option<Self> {
        let mut builder = ConfigBuilder::new(network, is_twin).ok()?;
        builder
            .set_default("transport/unicast/lowlatency", &json!(true))
            .ok()?;
        builder
            .set_default("transport/unicast/qos/enabled", &json!(false))
            .ok()?;
        let session = zenoh::open(builder.finish().ok()?).wait().ok()?;
        Some(Self::new(session, self.twin.clone()))
    }

    pub fn key(&self, leaf: &str) -> String {
        format!("twinstep/{}/{leaf}", self.twin)
    }

    /// A publisher for tick frames, which have top priority and never wait for a stalled peer.
    pub fn express_publisher(&self, leaf: &str) -> zenoh::Result<Publisher<'static>> {
        let publisher = self.session.declare_publisher(self.key(leaf)).express(true);
        publisher
            .priority(Priority::RealTime)
            .congestion_control(CongestionControl::Drop)
            .wait()
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let (session, (closed, done)) = (self.session.clone(), std::sync::mpsc::channel());
        let closer = std::thread::Builder::new().spawn(move || closed.send(session.close().wait()));
        if closer.is_ok() {
            let _ = done.recv_timeout(CLOSE_TIMEOUT);
        }
    }
}
