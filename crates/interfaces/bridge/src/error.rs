//! Errors at either end of the bridge.

/// An error of the bridge. Each message says how to fix it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BridgeError {
    /// An endpoint, a name, a Zenoh config file or a CPU request cannot be used.
    #[error("{0}")]
    Config(String),
    /// A signal, a slot or a request was refused.
    #[error("{0}")]
    Refused(String),
    /// A controller's constructor failed.
    #[error("{0}")]
    Controller(String),
    /// The twin cannot be reached, or has stopped answering.
    #[error("{0}")]
    Connection(String),
    /// The run was aborted, or continued without this controller.
    #[error("{0}")]
    Aborted(String),
}

impl BridgeError {
    /// Whether the cause is the user's input, as opposed to a failure during the run.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::Connection(_) | Self::Aborted(_))
    }
}
