//! Control of a run from another process.

use std::time::{Duration, Instant};

use crate::connection::{Connection, QUERY_TIME, RETRY};
use crate::messages::{LARGEST_MESSAGE, Order, Outcome, decode, encode, random_id};
use crate::{BridgeError, Network, Reply, Request};

/// A handle on a running twin.
pub struct Remote {
    connection: Connection,
    run: u64,
    patience: Duration,
}

impl Remote {
    /// Finds the twin. `patience` bounds the search, and any later time without a word from it.
    pub fn connect(network: &Network, patience: Duration) -> Result<Self, BridgeError> {
        let (connection, description) = Connection::find(network, patience)?;
        Ok(Self {
            connection,
            run: description.run,
            patience,
        })
    }

    /// Has the twin carry out `request` once, however often it must be sent, and waits for that.
    pub fn call(&self, request: &Request) -> Result<Reply, BridgeError> {
        let order = encode(&Order {
            run: Some(self.run),
            id: Some(random_id()),
            request,
        });
        if order.len() > LARGEST_MESSAGE {
            let text = format!(
                "the request has {} bytes, and the limit is 32 MiB",
                order.len()
            );
            return Err(BridgeError::Refused(text));
        }
        let mut heard = Instant::now();
        loop {
            match self
                .connection
                .query("control", order.clone(), QUERY_TIME)?
                .first()
            {
                Some(answer) => match decode(answer, 2 * LARGEST_MESSAGE)? {
                    Outcome {
                        error: Some(text), ..
                    } => return Err(BridgeError::Refused(text)),
                    Outcome {
                        reply: Some(reply), ..
                    } => return Ok(reply),
                    _ => heard = Instant::now(),
                },
                // A long request outlasts its first query, so there is always time for a second.
                None if heard.elapsed() > self.patience.max(2 * QUERY_TIME) => {
                    return Err(self.connection.vanished(heard.elapsed()));
                }
                None => self.connection.check_run(self.run, QUERY_TIME / 4)?,
            }
            std::thread::sleep(RETRY);
        }
    }
}
