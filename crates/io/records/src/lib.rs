//! Files in and out of twinstep: text and logs, recordings, and reports. Knows no robot.
//!
//! [`read_text`] and [`LogReader`] decode users' files. A [`Recorder`] writes a run as MCAP, and a
//! [`Journal`] reads back what replays it. A [`Report`] turns a run into one HTML page. The last
//! three work from a [`twinstep_sim::Interface`] alone, in memory that does not grow with the run.
//! A [`TableWriter`] writes Parquet.

mod input;
mod recording;
mod report;
mod skeleton;
mod table;

pub use input::*;
pub use recording::{Entry, Journal, Overflow, RecordError, Recorder};
pub use report::{Cell, HeatMap, Outcome, Plot, Report, Series, Sheet, Stroke, Verdict, quantity};
pub use table::{ColumnKind, Datum, TableWriter};
