//! The boundary between the lock-step protocol and the transport that carries it.
//!
//! | Trait | Used by | Carries |
//! |---|---|---|
//! | [`TwinTransport`] | the hub | everything to and from the twin |
//! | [`ClientTransport`] | controllers and [`Remote`](crate::Remote) | discovery and run control |
//! | [`ControllerChannel`] | one controller | its join and its tick frames |
//!
//! A transport may lose, duplicate or reorder messages: the protocol resends and deduplicates.
//! It passes the bytes that it receives to a [`Dispatcher`] in the twin or a `Mailbox` in a
//! controller, so validation is the same for every transport.
//!
//! The tick frames of one controller can take a path of their own. That path is chosen when the
//! controller joins ([`ClientTransport::open_channel`], [`TwinTransport::bind`]). States and
//! commands are passed unencoded, so that a transport can encode them into its own buffer. The
//! transport also does the waiting, so it can poll on the caller's thread.

mod dispatcher;
mod mailbox;
mod spin_wait;
#[cfg(test)]
mod tests;
mod zenoh;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use twinstep_sim::Command;

pub use self::dispatcher::{Dispatcher, Inbox, Incoming};
pub use self::mailbox::Mail;
use self::zenoh::{ZenohClient, ZenohTwin};
use crate::frame::Header;
use crate::messages::{Description, Join, MAX_MESSAGE_BYTES, decode};
use crate::{BridgeError, Network};

/// The pause before an unanswered query is repeated.
pub const RETRY_INTERVAL: Duration = Duration::from_millis(25);
/// How long a query waits for its reply.
pub const QUERY_TIMEOUT: Duration = Duration::from_secs(2);

/// Sends the encoded reply to one query, without blocking. Dropping it sends no reply.
pub type Responder = Box<dyn FnOnce(Arc<Vec<u8>>) + Send>;

/// The path by which a join arrived. Only the transport interprets the number.
#[derive(Clone, Copy, Debug, Default)]
pub struct Route(usize);

/// The twin's side of a transport. Slots are given by index.
///
/// The stepping thread calls these methods, so only `receive` and `close` may block.
pub trait TwinTransport: Send {
    /// The next message, if one is waiting.
    fn try_receive(&mut self) -> Option<Incoming>;

    /// The next message, or `None` at `deadline`.
    fn receive(&mut self, deadline: Instant) -> Option<Incoming>;

    /// Sends all later frames for `slot` by `route`. Called when a join is accepted.
    fn bind(&mut self, slot: usize, route: Route);

    /// Encodes the latest state for `slot` and keeps it, replacing the previous one.
    fn store_state(&mut self, slot: usize, header: &Header, outputs: &[f64]);

    /// Sends, or resends, the stored state of `slot`.
    fn send_state(&mut self, slot: usize);

    /// Sends a probe, a save frame or an end frame to `slot`.
    fn send(&mut self, slot: usize, frame: Vec<u8>);

    /// Whether any observer is subscribed.
    fn has_observers(&self) -> bool;

    /// Queues a frame for the observers, and returns whether an older one was dropped for it.
    fn publish(&mut self, frame: Vec<u8>) -> bool;

    /// Sends what is still queued until `deadline`, then disconnects.
    fn close(self: Box<Self>, deadline: Instant);
}

/// A query to the twin.
#[derive(Clone, Copy)]
pub enum Query<'a> {
    /// Asks for the twin's [`Description`].
    Describe,
    /// Asks for the settings of the controller with this name.
    Settings(&'a str),
    /// An encoded [`ControlRequest`](crate::messages::ControlRequest).
    Control(&'a [u8]),
    /// An encoded [`MemoryQuery`](crate::messages::MemoryQuery).
    Memory(&'a [u8]),
}

/// A client's connection to a twin.
pub trait ClientTransport: Send + Sync {
    /// The endpoints in use, for messages.
    fn endpoints(&self) -> &str;

    /// Every reply that arrives within `timeout`. Twins that share a name each send one.
    fn query(&self, query: Query<'_>, timeout: Duration) -> Result<Vec<Vec<u8>>, BridgeError>;

    /// Opens the fastest path to `twin` that is available to the controller that sends `join`.
    fn open_channel(
        &self,
        twin: &Description,
        join: &Join,
    ) -> Result<Box<dyn ControllerChannel>, BridgeError>;
}

/// One controller's path for tick frames. The twin sees it as connected until it is dropped.
///
/// The channel echoes probes by itself, even while the controller is computing.
pub trait ControllerChannel {
    /// Sends the join request. The reply arrives through [`receive`](Self::receive).
    fn request_join(&mut self) -> Result<(), BridgeError>;

    /// Waits for a message until `deadline`, and returns the newest of each kind.
    fn receive(&mut self, deadline: Instant) -> Mail;

    /// Sends a command. If it is lost, the twin resends the state.
    fn send_command(&mut self, header: &Header, commands: &[Command]);
}

/// What a transport needs to serve one run.
pub struct Service {
    pub description: Description,
    /// The encoded settings of each slot.
    pub settings: Vec<Vec<u8>>,
    /// Takes each message that arrives.
    pub dispatcher: Arc<Dispatcher>,
    /// Yields what the dispatcher has queued for the stepping thread.
    pub inbox: Inbox,
}

/// Opens the twin's side. Also returns the endpoints that it listens on.
pub fn listen(
    network: &Network,
    service: Service,
) -> Result<(Box<dyn TwinTransport>, Vec<String>), BridgeError> {
    let (transport, endpoints) = ZenohTwin::listen(network, service)?;
    Ok((Box::new(transport), endpoints))
}

/// Opens a client's side, and waits up to `timeout` for the twin to describe itself.
pub fn connect(
    network: &Network,
    timeout: Duration,
) -> Result<(Box<dyn ClientTransport>, Description), BridgeError> {
    let (transport, description) = ZenohClient::connect(network, timeout)?;
    Ok((Box::new(transport), description))
}

impl dyn ClientTransport {
    /// Fails if the twin has restarted: replies arrive within `timeout`, all from another `run`.
    pub fn check_run(&self, run: u64, timeout: Duration) -> Result<(), BridgeError> {
        let replies = self.query(Query::Describe, timeout)?;
        let is_other = |reply: &Vec<u8>| {
            decode::<Description>(reply, MAX_MESSAGE_BYTES).is_ok_and(|twin| twin.run != run)
        };
        if replies.is_empty() || !replies.iter().all(is_other) {
            return Ok(());
        }
        Err(BridgeError::Connection(format!(
            "the twin was restarted at {}: start this client again to join the new run",
            self.endpoints()
        )))
    }

    /// The error for a twin that was found, but has not answered for the time `silence`.
    pub fn timeout_error(&self, silence: Duration) -> BridgeError {
        BridgeError::Connection(format!(
            "the twin at {} has not answered for {silence:.1?}: it has ended, or the link is down",
            self.endpoints()
        ))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
