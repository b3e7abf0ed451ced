//! The released paths of what is now in `twinstep-input`, `twinstep-recording` and
//! `twinstep-report`. New code depends on those crates.

pub use twinstep_input::{
    BagMessage, BagReader, BagTopic, Dimension, Effort, InputError, JointLog, JointPicker,
    JointRow, LogOptions, LogReader, PendingFile, read_bytes, read_text, why_missing,
    write_atomically,
};
pub use twinstep_recording::{
    ColumnKind, Datum, Entry, Journal, Overflow, RecordError, Recorder, TableWriter,
};
pub use twinstep_report::{
    Cell, HeatMap, Outcome, Plot, Report, Series, Sheet, Stroke, Verdict, quantity,
};
