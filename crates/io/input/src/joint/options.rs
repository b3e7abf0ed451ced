//! Options for reading a joint log.

/// What a log's efforts are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// The motor's current, in A.
    Current,
    /// The motor's torque, in N·m at the gear's output.
    Torque,
}

/// How a log is to be read. Anything not given is detected from the log.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// The columns of a table, in place of a header. A vector such as `actual_q` is one for each
    /// joint, `_` skips one, `_*6` six, and `...` the rest.
    pub columns: Vec<String>,
    /// In a bag, the topic of the joint states.
    pub topic: Option<String>,
    /// The prefix of each joint name.
    pub prefix: Option<String>,
    /// What the efforts are, whatever the log says.
    pub effort: Option<Effort>,
    /// How many units of a table's time make a second.
    pub ticks_per_second: Option<f64>,
    /// The sample rate, in Hz. With it, the log's own times are ignored.
    pub rate: Option<f64>,
    /// Whether each row is a pose at rest, independent of the next.
    pub at_rest: bool,
    /// Whether positions are in degrees, and velocities in degrees a second.
    pub degrees: bool,
    /// Whether the log's velocities are to be ignored.
    pub no_velocity: bool,
    /// Whether to read values that seem to be in the wrong units.
    pub trust_units: bool,
}
