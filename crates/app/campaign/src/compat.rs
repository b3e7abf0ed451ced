//! Released names that have since been replaced.

use crate::{CampaignSummary, RecordedRun};

/// The former name of [`CampaignSummary`].
#[deprecated(note = "renamed to `CampaignSummary`")]
pub type Tally = CampaignSummary;

/// The former name of [`RecordedRun`].
#[deprecated(note = "renamed to `RecordedRun`")]
pub type Recorded = RecordedRun;
