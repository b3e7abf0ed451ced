//! Run control from another process.

use std::time::{Duration, Instant};

use crate::messages::{ControlReply, ControlRequest, MAX_MESSAGE_BYTES, decode, encode, random_id};
use crate::transport::{self, ClientTransport, QUERY_TIMEOUT, Query, RETRY_INTERVAL};
use crate::{BridgeError, Network, Reply, Request};

/// A client that controls a running twin.
pub struct Remote {
    transport: Box<dyn ClientTransport>,
    run: u64,
    timeout: Duration,
}

impl Remote {
    /// Finds the twin. `timeout` limits the search, and any later interval without a reply.
    pub fn connect(network: &Network, timeout: Duration) -> Result<Self, BridgeError> {
        let (transport, description) = transport::connect(network, timeout)?;
        Ok(Self {
            transport,
            run: description.run,
            timeout,
        })
    }

    /// Sends `request` and waits for the reply. The twin executes it once, even if it is resent.
    pub fn call(&self, request: &Request) -> Result<Reply, BridgeError> {
        let (id, endpoint) = (random_id(), self.transport.endpoints());
        let _span = tracing::debug_span!("request", id, endpoint).entered();
        let message = encode(&ControlRequest {
            run: Some(self.run),
            id: Some(id),
            request,
        });
        if message.len() > MAX_MESSAGE_BYTES {
            let text = format!(
                "the request has {} bytes, and the limit is 32 MiB",
                message.len()
            );
            return Err(BridgeError::Refused(text));
        }
        let mut last_reply = Instant::now();
        loop {
            let replies = self
                .transport
                .query(Query::Control(&message), QUERY_TIMEOUT)?;
            match replies.first() {
                Some(reply) => match decode(reply, 2 * MAX_MESSAGE_BYTES)? {
                    ControlReply {
                        error: Some(text), ..
                    } => return Err(BridgeError::Refused(text)),
                    ControlReply {
                        reply: Some(reply), ..
                    } => return Ok(reply),
                    _ => last_reply = Instant::now(),
                },
                // A slow request outlasts its first query, so always allow time for a second one.
                None if last_reply.elapsed() > self.timeout.max(2 * QUERY_TIMEOUT) => {
                    return Err(self.transport.timeout_error(last_reply.elapsed()));
                }
                None => {
                    tracing::debug!("the request got no reply");
                    self.transport.check_run(self.run, QUERY_TIMEOUT / 4)?;
                }
            }
            std::thread::sleep(RETRY_INTERVAL);
        }
    }
}
