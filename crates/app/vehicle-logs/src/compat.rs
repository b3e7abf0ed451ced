//! Deprecated names of released items.

/// The former name of [`LogSummary`](crate::LogSummary).
#[deprecated(note = "renamed to `LogSummary`")]
pub type Findings = crate::LogSummary;
