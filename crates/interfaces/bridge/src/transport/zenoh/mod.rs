//! The Zenoh transport. No other module names a Zenoh type.

mod background;
mod client;
mod config;
mod session;
mod twin;

pub use client::ZenohClient;
pub use twin::ZenohTwin;

use crate::BridgeError;

fn connection_error(error: zenoh::Error) -> BridgeError {
    BridgeError::Connection(format!("Zenoh failed: {}", without_source_lines(&error)))
}

/// The text of a Zenoh error, without the source locations that it includes.
fn without_source_lines(error: &zenoh::Error) -> String {
    let text = error.to_string();
    let mut words: Vec<&str> = Vec::new();
    for word in text.split(' ') {
        if word.contains(".rs:") {
            words.pop_if(|last| *last == "at");
        } else {
            words.push(word);
        }
    }
    words.join(" ").trim_end_matches(['.', '!']).to_owned()
}
