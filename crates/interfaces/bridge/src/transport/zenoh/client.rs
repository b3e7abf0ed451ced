//! A client's Zenoh sessions, and discovery of the twin.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;
use twinstep_sim::Command;
use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::liveliness::LivelinessToken;
use zenoh::pubsub::Publisher;
use zenoh::query::{ConsolidationMode, QueryTarget};

use super::config::ConfigBuilder;
use super::connection_error;
use super::session::{Connection, twin_name};
use crate::frame::Header;
use crate::messages::{Description, Join, MAX_MESSAGE_BYTES, decode, encode};
use crate::transport::mailbox::MailboxReader;
use crate::transport::{
    ClientTransport, ControllerChannel, Mail, QUERY_TIMEOUT, Query, RETRY_INTERVAL,
};
use crate::{BridgeError, Network};

/// The maximum size of a state on the low-latency session. Before the link to a frozen controller
/// times out, the twin sends it about 110 states, which must fit in a loopback socket's buffer.
const MAX_LOW_LATENCY_BYTES: usize = 8 << 10;

const NO_LISTENER: &str = "Start one with `twinstep serve`, or give the endpoint that it printed \
                           with --connect or TWINSTEP_ENDPOINT";
const NO_TLS: &str = "Start one with `twinstep serve`, and check that each end's Zenoh config has \
                      a certificate signed by the other's root CA, and that the twin's is for \
                      this host name";
const OTHER_NAME: &str = "Start one with `twinstep serve`, or give its name with --twin or \
                          TWINSTEP_TWIN";

/// A client's side of the Zenoh transport.
pub struct ZenohClient {
    connection: Arc<Connection>,
    network: Network,
    endpoints: String,
}

impl ZenohClient {
    /// Opens a session, and keeps asking for the twin's description until `timeout`.
    pub fn connect(
        network: &Network,
        timeout: Duration,
    ) -> Result<(Self, Description), BridgeError> {
        let start = Instant::now();
        let twin = twin_name(network)?;
        let mut builder = ConfigBuilder::new(network, false)?;
        let attempt = timeout.clamp(QUERY_TIMEOUT / 4, QUERY_TIMEOUT);
        builder.set_default("connect/timeout_ms", &json!(attempt.as_millis() as u64))?;
        builder.set_default("open/return_conditions/connect_scouted", &json!(false))?;
        let config = builder.finish()?;
        let endpoints = [&builder.connect[..], &builder.listen[..]]
            .concat()
            .join(", ");
        let _span = tracing::debug_span!("discover", twin, endpoint = endpoints).entered();
        let not_found = |help: &str| {
            BridgeError::Connection(format!(
                "no twin called `{twin}` answered at {endpoints} within {timeout:?}. {help}"
            ))
        };
        let session = loop {
            match zenoh::open(config.clone()).wait() {
                Ok(session) => break session,
                Err(_) if start.elapsed() < timeout => std::thread::sleep(RETRY_INTERVAL),
                Err(_) if endpoints.contains("tls/") => return Err(not_found(NO_TLS)),
                Err(_) => return Err(not_found(NO_LISTENER)),
            }
        };
        let client = Self {
            connection: Arc::new(Connection::new(session, twin.clone())),
            network: network.clone(),
            endpoints: endpoints.clone(),
        };
        loop {
            match &client.query(Query::Describe, QUERY_TIMEOUT)?[..] {
                [] if start.elapsed() < timeout => std::thread::sleep(RETRY_INTERVAL),
                [] => return Err(not_found(OTHER_NAME)),
                [reply] => {
                    let description: Description = decode(reply, MAX_MESSAGE_BYTES)?;
                    tracing::debug!(run = description.run, "found the twin");
                    return Ok((client, description));
                }
                several => {
                    return Err(BridgeError::Config(format!(
                        "{} twins at {endpoints} are called `{twin}`: name each with --twin",
                        several.len()
                    )));
                }
            }
        }
    }
}

impl ClientTransport for ZenohClient {
    fn endpoints(&self) -> &str {
        &self.endpoints
    }

    fn query(&self, query: Query<'_>, timeout: Duration) -> Result<Vec<Vec<u8>>, BridgeError> {
        let (leaf, payload) = match query {
            Query::Describe => ("describe".to_owned(), ZBytes::new()),
            Query::Settings(name) => (format!("settings/{name}"), ZBytes::new()),
            Query::Control(request) => ("control".to_owned(), request.into()),
            Query::Memory(query) => ("memory".to_owned(), query.into()),
        };
        let replies = self
            .connection
            .session
            .get(self.connection.key(&leaf))
            .payload(payload)
            .timeout(timeout)
            .target(QueryTarget::All)
            .consolidation(ConsolidationMode::None)
            .wait()
            .map_err(connection_error)?;
        Ok(replies
            .iter()
            .filter_map(|reply| Some(reply.result().ok()?.payload().to_bytes().into_owned()))
            .collect())
    }

    fn open_channel(
        &self,
        twin: &Description,
        join: &Join,
    ) -> Result<Box<dyn ControllerChannel>, BridgeError> {
        let request = ZBytes::from(encode(join));
        let is_small = request.len().max(8 * twin.interface.outputs.len()) <= MAX_LOW_LATENCY_BYTES;
        let offer = twin.low_latency.as_ref().filter(|_| is_small);
        let direct =
            offer.and_then(|offer| self.connection.connect_low_latency(&self.network, offer));
        tracing::debug!(low_latency = direct.is_some(), "opening the frame channel");
        let connection = direct.map_or_else(|| Arc::clone(&self.connection), Arc::new);
        let channel = ZenohChannel::open(connection, join, request, MailboxReader::new(twin, join));
        Ok(Box::new(channel.map_err(connection_error)?))
    }
}

/// One controller's frames, on the main session or on the low-latency one.
struct ZenohChannel {
    commands: Arc<Publisher<'static>>,
    _presence: LivelinessToken,
    /// Declared after the publisher and the token, so that the session outlives them.
    connection: Arc<Connection>,
    join_request: ZBytes,
    reader: MailboxReader,
}

impl ZenohChannel {
    fn open(
        connection: Arc<Connection>,
        Join { name, token, .. }: &Join,
        join_request: ZBytes,
        reader: MailboxReader,
    ) -> zenoh::Result<Self> {
        let session = &connection.session;
        let presence = connection.key(&format!("presence/{token}"));
        let presence = session.liveliness().declare_token(presence).wait()?;
        let commands = Arc::new(connection.express_publisher(&format!("command/{name}"))?);
        let (mailbox, publisher) = (Arc::clone(&reader.mailbox), Arc::downgrade(&commands));
        session
            .declare_subscriber(connection.key(&format!("state/{name}")))
            .callback(move |sample| {
                mailbox.on_frame(&sample.payload().to_bytes(), |echo| {
                    if let Some(publisher) = publisher.upgrade() {
                        let _ = publisher.put(echo).wait();
                    }
                });
            })
            .background()
            .wait()?;
        Ok(Self {
            commands,
            _presence: presence,
            connection,
            join_request,
            reader,
        })
    }
}

impl ControllerChannel for ZenohChannel {
    fn request_join(&mut self) -> Result<(), BridgeError> {
        let mailbox = Arc::clone(&self.reader.mailbox);
        self.connection
            .session
            .get(self.connection.key("join"))
            .payload(self.join_request.clone())
            .timeout(QUERY_TIMEOUT)
            .consolidation(ConsolidationMode::None)
            .callback(move |reply| {
                if let Ok(sample) = reply.result() {
                    mailbox.on_join_reply(&sample.payload().to_bytes());
                }
            })
            .wait()
            .map_err(connection_error)
    }

    fn receive(&mut self, deadline: Instant) -> Mail {
        self.reader.receive(deadline)
    }

    fn send_command(&mut self, header: &Header, commands: &[Command]) {
        let _ = self.commands.put(header.with_commands(commands)).wait();
    }
}
