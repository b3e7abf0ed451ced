//! The JSON messages of queries, as `docs/protocol.md` lays them out. Unknown keys are ignored.

use std::hash::{BuildHasher, RandomState};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twinstep_sim::Interface;
use zenoh::bytes::ZBytes;

use crate::counters::Flaw;
use crate::frame::VERSION;
use crate::{BridgeError, Reply};

/// The most bytes in a join.
pub const LARGEST_JOIN: usize = 1 << 20;
/// The most bytes in any other message, such as a snapshot to restore.
pub const LARGEST_MESSAGE: usize = 32 << 20;

/// The answer to `describe`.
#[derive(Serialize, Deserialize)]
pub struct Description {
    pub run: u64,
    pub step_ns: u64,
    pub interface: Interface,
    pub seats: Vec<SeatDescription>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortcut: Option<Shortcut>,
}

/// A quicker way to the twin for controllers on its machine, which serves joins and frames alone.
#[derive(Serialize, Deserialize)]
pub struct Shortcut {
    pub endpoint: String,
    /// The Zenoh id of the session that listens there.
    pub zid: String,
}

#[derive(Serialize, Deserialize)]
pub struct SeatDescription {
    pub name: String,
    pub period_ns: u64,
    pub required: bool,
}

/// The answer to `settings/NAME`. These may be large, so only their controller fetches them.
#[derive(Serialize, Deserialize)]
pub struct SeatSettings<V> {
    pub settings: V,
}

/// Asks for a seat. The same token may ask any number of times.
#[derive(Serialize, Deserialize)]
pub struct Join {
    pub run: u64,
    pub name: String,
    pub token: u64,
    pub inputs: Vec<String>,
}

/// The answer to a [`Join`]. Neither seated nor an error means: ask again.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Verdict {
    pub seated: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// A request for control of the run. Those with one `id` act once between them.
#[derive(Serialize, Deserialize)]
pub struct Order<R> {
    pub run: Option<u64>,
    pub id: Option<u64>,
    pub request: R,
}

/// The answer to an [`Order`]. Neither a reply nor an error means: still at it, ask again.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Outcome {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reply: Option<Reply>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// A message with the protocol's version added to its keys.
pub fn encode(message: &impl Serialize) -> ZBytes {
    #[derive(Serialize)]
    struct Versioned<T> {
        version: u16,
        #[serde(flatten)]
        message: T,
    }
    let versioned = Versioned {
        version: VERSION,
        message,
    };
    serde_json::to_vec(&versioned)
        .expect("messages are objects with text keys")
        .into()
}

/// Why a message cannot be read: the flaw to count, and words for its sender.
pub(crate) struct Unreadable(pub Flaw, pub String);

impl From<Unreadable> for BridgeError {
    fn from(unreadable: Unreadable) -> Self {
        Self::Connection(format!(
            "the twin's answer cannot be read: {}",
            unreadable.1
        ))
    }
}

/// Reads a message of at most `limit` bytes.
pub(crate) fn decode<T: DeserializeOwned>(payload: &ZBytes, limit: usize) -> Result<T, Unreadable> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    if payload.len() > limit {
        let text = format!(
            "the message has {} bytes, and the limit is {limit}",
            payload.len()
        );
        return Err(Unreadable(Flaw::Oversized, text));
    }
    let malformed = |error| Unreadable(Flaw::Malformed, format!("malformed message: {error}"));
    let bytes = payload.to_bytes();
    let Versioned { version } = serde_json::from_slice(&bytes).map_err(malformed)?;
    if version != u64::from(VERSION) {
        let text = format!(
            "protocol version {version} met version {VERSION}: use one release at both ends"
        );
        return Err(Unreadable(Flaw::WrongVersion, text));
    }
    serde_json::from_slice(&bytes).map_err(malformed)
}

/// A fresh random number from 1 to 2⁵³, which every JSON library holds exactly.
pub fn random_id() -> u64 {
    (RandomState::new().hash_one(std::process::id()) >> 11).max(1)
}
