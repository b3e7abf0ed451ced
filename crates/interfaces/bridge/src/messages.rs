//! The JSON messages of queries, as specified in `docs/reference/protocol.md`. Unknown keys are ignored.

use std::hash::{BuildHasher, RandomState};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twinstep_sim::Interface;

use crate::counters::Rejection;
use crate::frame::VERSION;
use crate::{BridgeError, Reply};

/// The maximum size of a join request.
pub const MAX_JOIN_BYTES: usize = 1 << 20;
/// The maximum size of one controller's memory, as JSON text.
pub const MAX_MEMORY_BYTES: usize = 4 << 20;
/// The maximum size of any other message, such as a snapshot to restore.
pub const MAX_MESSAGE_BYTES: usize = 32 << 20;

/// The reply to `describe`.
#[derive(Serialize, Deserialize)]
pub struct Description {
    pub run: u64,
    pub step_ns: u64,
    pub interface: Interface,
    #[serde(rename = "seats")]
    pub slots: Vec<SlotDescription>,
    #[serde(rename = "shortcut", default, skip_serializing_if = "Option::is_none")]
    pub low_latency: Option<LowLatencyEndpoint>,
}

/// A faster session for controllers on the twin's machine. It serves only joins and frames.
#[derive(Serialize, Deserialize)]
pub struct LowLatencyEndpoint {
    pub endpoint: String,
    /// The Zenoh id of the session that listens there.
    pub zid: String,
}

#[derive(Serialize, Deserialize)]
pub struct SlotDescription {
    pub name: String,
    pub period_ns: u64,
    pub required: bool,
}

/// The reply to `settings/NAME`. These may be large, so only their controller fetches them.
#[derive(Serialize, Deserialize)]
pub struct SlotSettings<V> {
    pub settings: V,
}

/// A request for a controller slot. Repeating it with the same token is harmless.
#[derive(Serialize, Deserialize)]
pub struct Join {
    pub run: u64,
    pub name: String,
    pub token: u64,
    pub inputs: Vec<String>,
    /// Whether the controller saves and restores its memory.
    #[serde(default)]
    pub memory: bool,
}

/// Delivers a controller's memory in answer to a save frame, or fetches it after a resume frame.
#[derive(Serialize, Deserialize)]
pub struct MemoryQuery {
    pub run: u64,
    pub token: u64,
    pub epoch: u64,
    /// The number of the request to save. Without it, this query is a fetch.
    pub request: Option<u64>,
    /// Absent if the controller has not run in this epoch.
    pub state: Option<String>,
    /// Why the controller cannot save its memory.
    pub error: Option<String>,
}

/// The reply to a [`MemoryQuery`].
#[derive(Serialize, Deserialize)]
pub struct MemoryReply {
    pub state: Option<String>,
}

/// Refuses a controller's memory of this many `bytes`, if that is too large.
pub fn check_memory_size(bytes: usize) -> Result<(), String> {
    match bytes {
        ..=MAX_MEMORY_BYTES => Ok(()),
        _ => Err(format!("it has {bytes} bytes, and the limit is 4 MiB")),
    }
}

/// The reply to a [`Join`]. If it is neither accepted nor an error, the client must ask again.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct JoinReply {
    #[serde(rename = "seated")]
    pub accepted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

/// A run-control request. Requests with the same `id` are executed once.
#[derive(Serialize, Deserialize)]
pub struct ControlRequest<R> {
    pub run: Option<u64>,
    pub id: Option<u64>,
    pub request: R,
}

/// The reply to a [`ControlRequest`]. If it is empty, the request is pending: ask again.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ControlReply {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reply: Option<Reply>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl From<Result<Reply, String>> for ControlReply {
    fn from(result: Result<Reply, String>) -> Self {
        let (reply, error) = match result {
            Ok(reply) => (Some(reply), None),
            Err(text) => (None, Some(text)),
        };
        Self { reply, error }
    }
}

/// Encodes a message, with the protocol version added to its keys.
pub fn encode(message: &impl Serialize) -> Vec<u8> {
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
    serde_json::to_vec(&versioned).expect("messages are objects with text keys")
}

/// Why a message cannot be decoded: the rejection to count, and the error text for its sender.
pub(crate) struct DecodeError(pub Rejection, pub String);

impl From<DecodeError> for BridgeError {
    fn from(error: DecodeError) -> Self {
        Self::Connection(format!("the twin's answer cannot be read: {}", error.1))
    }
}

/// Decodes a message of at most `limit` bytes.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8], limit: usize) -> Result<T, DecodeError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    if bytes.len() > limit {
        let text = format!(
            "the message has {} bytes, and the limit is {limit}",
            bytes.len()
        );
        return Err(DecodeError(Rejection::Oversized, text));
    }
    let malformed =
        |error| DecodeError(Rejection::Malformed, format!("malformed message: {error}"));
    let Versioned { version } = serde_json::from_slice(bytes).map_err(malformed)?;
    if version != u64::from(VERSION) {
        let text = format!(
            "protocol version {version} does not match version {VERSION}: \
             use the same release at both ends"
        );
        return Err(DecodeError(Rejection::WrongVersion, text));
    }
    serde_json::from_slice(bytes).map_err(malformed)
}

/// A new random number from 1 to 2⁵³, which every JSON library represents exactly.
pub fn random_id() -> u64 {
    (RandomState::new().hash_one(std::process::id()) >> 11).max(1)
}
