//! A controller that runs in its own process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use twinstep_sim::{Command, Nanos};

use crate::controller::ControllerInstance;
use crate::frame::{Header, Kind};
use crate::hub::find_slot;
use crate::messages::{
    Description, Join, JoinReply, MAX_MESSAGE_BYTES, MemoryQuery, MemoryReply, SlotSettings,
    decode, encode, random_id,
};
use crate::network::check_name;
use crate::transport::{
    self, ClientTransport, ControllerChannel, QUERY_TIMEOUT, Query, RETRY_INTERVAL,
};
use crate::{BridgeError, Build, Network};

/// After this long without a message, a controller repeats its join request.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// Long enough to fetch settings of the maximum size over a slow link.
const SETTINGS_TIMEOUT: Duration = Duration::from_secs(60);

/// Joins the twin as the controller called `name`, and controls it until the run ends.
///
/// `timeout` limits the search for the twin, and any later interval without a message from it.
/// Within that time, the controller reconnects and rejoins automatically. The controller runs on
/// the calling thread, once for each tick even if its state arrives twice.
pub fn run_controller(
    name: &str,
    network: &Network,
    timeout: Duration,
    build: Build,
) -> Result<(), BridgeError> {
    check_name("controller", name)?;
    let _span = tracing::debug_span!("controller", controller = name).entered();
    let (transport, twin) = transport::connect(network, timeout)?;
    join_and_run(name, &*transport, &twin, timeout, build)
}

/// [`run_controller`], once the `twin` has been found.
pub(crate) fn join_and_run(
    name: &str,
    transport: &(dyn ClientTransport + 'static),
    twin: &Description,
    timeout: Duration,
    build: Build,
) -> Result<(), BridgeError> {
    let timeout = timeout.max(QUERY_TIMEOUT);
    let index = find_slot(name, twin.slots.iter().map(|slot| slot.name.as_str()))?;
    let period = Nanos(twin.slots[index].period_ns);
    let settings = fetch_settings(transport, name, timeout)?;
    let interface = Arc::new(twin.interface.clone());
    let instance = ControllerInstance::build(name, interface, period, settings, build)?;
    let input_name = |&input: &u32| twin.interface.inputs[input as usize].name.clone();
    let join = Join {
        run: twin.run,
        name: name.to_owned(),
        token: random_id(),
        inputs: instance.claims.iter().map(input_name).collect(),
        memory: instance.has_memory,
    };
    let client = Client {
        transport,
        channel: transport.open_channel(twin, &join)?,
        run: twin.run,
        instance,
        answered: None,
        commands: Vec::new(),
    };
    client.run(timeout)
}

fn fetch_settings(
    transport: &(dyn ClientTransport + 'static),
    name: &str,
    timeout: Duration,
) -> Result<serde_json::Value, BridgeError> {
    let start = Instant::now();
    while start.elapsed() < timeout {
        let replies = transport.query(Query::Settings(name), timeout.min(SETTINGS_TIMEOUT))?;
        if let Some(reply) = replies.first() {
            return Ok(decode::<SlotSettings<_>>(reply, MAX_MESSAGE_BYTES)?.settings);
        }
        std::thread::sleep(RETRY_INTERVAL);
    }
    Err(transport.timeout_error(start.elapsed()))
}

struct Client<'a> {
    transport: &'a (dyn ClientTransport + 'static),
    run: u64,
    instance: ControllerInstance,
    channel: Box<dyn ControllerChannel>,
    /// The header and the entries of the latest command.
    answered: Option<Header>,
    commands: Vec<Command>,
}

impl Client<'_> {
    fn run(mut self, timeout: Duration) -> Result<(), BridgeError> {
        // The time without a message from the twin, and the value at which to send a join request.
        let (mut silence, mut join_at) = (Duration::ZERO, Duration::ZERO);
        loop {
            if silence >= join_at {
                self.channel.request_join()?;
                join_at = silence + HEARTBEAT;
            }
            let start = Instant::now();
            let mail = self.channel.receive(start + (join_at - silence));
            // Capped, so that time for which this process was suspended does not cause a timeout.
            silence += start.elapsed().min(2 * HEARTBEAT);
            if let Some(reason) = mail.end {
                tracing::debug!(reason, "received the end frame");
                return match reason.is_empty() {
                    true => Ok(()),
                    false => Err(BridgeError::Aborted(reason)),
                };
            }
            if let Some(JoinReply { accepted, error }) = mail.join_reply {
                tracing::trace!(accepted, error, "received a join reply");
                error.map_or(Ok(()), |text| Err(BridgeError::Refused(text)))?;
                silence = Duration::ZERO;
                join_at = if accepted { HEARTBEAT } else { RETRY_INTERVAL };
            }
            if let Some((state, outputs)) = mail.state {
                if self.restore_memory(&state)? {
                    self.answer(&state, &outputs);
                }
                (silence, join_at) = (Duration::ZERO, HEARTBEAT);
            }
            if let Some(request) = mail.save {
                self.save_memory(&request)?;
            }
            if silence >= 2 * HEARTBEAT {
                tracing::debug!(?silence, "checking whether the twin has restarted");
                let start = Instant::now();
                self.transport.check_run(self.run, HEARTBEAT)?;
                silence += start.elapsed().min(2 * HEARTBEAT);
            }
            if silence > timeout {
                return Err(self.transport.timeout_error(silence));
            }
        }
    }

    /// Sends a query about the memory for the epoch of `frame`, and returns any reply.
    fn query_memory(
        &self,
        frame: &Header,
        request: Option<u64>,
        saved: Result<Option<String>, String>,
    ) -> Result<Option<MemoryReply>, BridgeError> {
        let query = encode(&MemoryQuery {
            run: self.run,
            token: frame.token,
            epoch: frame.epoch,
            request,
            error: saved.as_ref().err().cloned(),
            state: saved.unwrap_or_default(),
        });
        let replies = self.transport.query(Query::Memory(&query), QUERY_TIMEOUT)?;
        let reply = replies
            .first()
            .map(|reply| decode(reply, MAX_MESSAGE_BYTES));
        Ok(reply.transpose()?)
    }

    /// Answers a save frame. If the answer is lost, the twin repeats the frame.
    fn save_memory(&self, request: &Header) -> Result<(), BridgeError> {
        let saved = self.instance.save(request.epoch);
        self.query_memory(request, Some(request.timestamp.tick), saved)
            .map(drop)
    }

    /// Restores the memory that `state` calls for, if any. False means that the twin did not
    /// deliver it, so the state must not be answered yet.
    fn restore_memory(&mut self, state: &Header) -> Result<bool, BridgeError> {
        if state.kind != Kind::Resume || self.instance.epoch >= Some(state.epoch) {
            return Ok(true);
        }
        let reply = self.query_memory(state, None, Ok(None))?;
        let Some(text) = reply.and_then(|reply| reply.state) else {
            return Ok(false);
        };
        let restored = self.instance.restore(&text, state.epoch);
        restored.map(|()| true).map_err(BridgeError::Controller)
    }

    /// Computes and sends the command for a new state, or resends it for a repeated one.
    fn answer(&mut self, state: &Header, outputs: &[f64]) {
        let header = match self.answered {
            Some(answered) if answered.sequence() > state.sequence() => return,
            Some(answered) if answered.sequence() == state.sequence() => {
                let (epoch, tick) = state.sequence();
                tracing::debug!(epoch, tick, "resending a command");
                answered
            }
            _ => {
                self.instance.control(state, outputs, &mut self.commands);
                *self.answered.insert(Header {
                    kind: Kind::Command,
                    ..*state
                })
            }
        };
        self.channel.send_command(&header, &self.commands);
    }
}
