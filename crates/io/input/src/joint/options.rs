//! Options for reading a joint log.

use serde::de::DeserializeOwned;
use twinstep_sim::{OutOfRange, suggest};

use crate::InputError;
use crate::config::Node;

const TIME_UNITS: [(&str, f64); 4] = [("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)];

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
    /// joint, `_` skips one, `_*6` six, and `...` the rest. Or else `NAME=HEADER` pairs, as in
    /// [`LogReader::open_with`](crate::LogReader::open_with).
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
    /// Whether the efforts are link-side torques, from a sensor in each joint.
    pub link_torque: bool,
    /// Whether to read the motion alone, for a controller to follow: targets if a table has them,
    /// and no efforts. A jump in time is then an error.
    pub motion_only: bool,
    /// Each joint's index in a table's vectors. If this is empty, they are in order.
    pub joint_indices: Vec<usize>,
    /// The names of the joints whose positions are lengths.
    pub prismatic_joints: Vec<String>,
}

fn optional<T: DeserializeOwned>(table: &Node, key: &str) -> Result<Option<T>, InputError> {
    table.get(key).map(Node::read).transpose()
}

impl LogOptions {
    /// The keys that [`from_table`](Self::from_table) reads.
    pub const KEYS: [&str; 8] = [
        "columns",
        "topic",
        "prefix",
        "time_unit",
        "rate",
        "at_rest",
        "degrees",
        "no_velocity",
    ];

    /// The options in a table of settings, whose other keys are ignored.
    pub fn from_table(table: &Node) -> Result<Self, InputError> {
        let scale = |unit: String| {
            let found = TIME_UNITS.iter().find(|it| it.0 == unit.replace('µ', "u"));
            found.map(|it| it.1).ok_or_else(|| {
                let error = table
                    .nearest("time_unit")
                    .error("this is not a unit of time");
                error.help(suggest(&unit, TIME_UNITS.map(|it| it.0)))
            })
        };
        let rate = optional(table, "rate")?;
        OutOfRange::check(rate.map(|rate| ("rate", rate, 1.0, 1e5, "Hz")))
            .map_err(|error| table.refuse(error))?;
        Ok(Self {
            columns: Self::read_columns(table)?,
            topic: optional(table, "topic")?,
            prefix: optional(table, "prefix")?,
            ticks_per_second: optional(table, "time_unit")?.map(scale).transpose()?,
            rate,
            at_rest: optional(table, "at_rest")?.unwrap_or(false),
            degrees: optional(table, "degrees")?.unwrap_or(false),
            no_velocity: optional(table, "no_velocity")?.unwrap_or(false),
            ..Self::default()
        })
    }

    /// The key `columns` of a table of settings. It is a list, a string as on the command line, or
    /// a table of `NAME = "HEADER"`.
    pub fn read_columns(table: &Node) -> Result<Vec<String>, InputError> {
        let Some(node) = table.get("columns") else {
            return Ok(Vec::new());
        };
        if let Ok(pairs) = node.entries() {
            let pair = |(name, header): &(String, Node)| match header.read::<usize>() {
                Ok(number) => Ok(format!("{name}={number}")),
                Err(_) => header.read().map(|it: String| format!("{name}={it}")),
            };
            return pairs.iter().map(pair).collect();
        }
        match node.read::<String>() {
            Ok(list) => Ok(list.split(',').map(str::to_owned).collect()),
            Err(_) => node.read(),
        }
    }

    pub(super) fn is_timed_by_count(&self) -> bool {
        self.at_rest || self.rate.is_some()
    }
}
