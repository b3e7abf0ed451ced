//! Recordings: MCAP files of ROS 2 messages, and Parquet tables. It is independent of any robot.
//!
//! A [`Recorder`] writes a run, and a [`Journal`] reads back what replays it. Both work from the
//! plants' declarations alone, in constant memory. A [`TableWriter`] writes Parquet.

mod compat;
mod container;
mod frames;
mod journal;
mod messages;
mod recorder;
mod skeleton;
mod table;
mod topics;
mod writer;

pub use journal::{Entry, Journal};
pub use recorder::{Overflow, RecordError, Recorder};
pub use skeleton::Skeleton;
pub use table::{ColumnKind, Datum, TableWriter};

/// The name of the metadata record that marks a recording, and the key of the version in it.
const FORMAT: &str = "twinstep";
const VERSION_KEY: &str = "format_version";
/// Grows whenever an older reader would misread a recording.
const VERSION: u32 = 1;

const SCENARIO_TOPIC: &str = "/twin/scenario";
const JOURNAL_TOPIC: &str = "/twin/journal";
const SUMMARY_TOPIC: &str = "/twin/summary";
