//! What can go wrong at either end.

/// Why the bridge cannot do what was asked. Each message says how to mend it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BridgeError {
    /// An endpoint, a name, a Zenoh config file or a CPU request cannot be used.
    #[error("{0}")]
    Config(String),
    /// A signal, a seat or a request was refused.
    #[error("{0}")]
    Refused(String),
    /// A controller's constructor has a complaint of its own.
    #[error("{0}")]
    Controller(String),
    /// The twin cannot be reached, or has stopped answering.
    #[error("{0}")]
    Connection(String),
    /// The run was aborted, or went on without this controller.
    #[error("{0}")]
    Aborted(String),
}

impl BridgeError {
    /// Whether the fault lies with what the user gave, and not with the run.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Connection(_) | Self::Aborted(_))
    }

    pub(crate) fn zenoh(error: zenoh::Error) -> Self {
        Self::Connection(format!("Zenoh failed: {}", without_source_lines(&error)))
    }
}

/// The text of a Zenoh error, less the places in Zenoh's source that it names.
pub(crate) fn without_source_lines(error: &zenoh::Error) -> String {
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
