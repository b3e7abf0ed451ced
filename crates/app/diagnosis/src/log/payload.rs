//! The payload that a log declares, as RTDE's `payload` column does.

use twinstep_health::PayloadChange;
use twinstep_plants::PayloadSpec;

use super::LogRow;

/// Follows a log's payload, relative to the one that corresponds to the robot file's.
pub(crate) struct DeclaredPayload {
    reference: PayloadSpec,
    /// The lowest and the highest mass so far, in kg.
    range: Option<[f64; 2]>,
}

impl LogRow {
    /// The payload that the row declares. What it does not give is as in `default`.
    pub(crate) fn declared_payload(&self, default: &PayloadSpec) -> Option<PayloadSpec> {
        Some(PayloadSpec {
            mass: self.payload?,
            center: self.payload_center.unwrap_or(default.center),
            ..*default
        })
    }
}

impl DeclaredPayload {
    /// A row that declares `reference` carries the robot file's payload.
    pub fn new(reference: PayloadSpec) -> Self {
        let range = None;
        Self { reference, range }
    }

    /// How the payload of `row` differs from the robot file's.
    pub fn change(&mut self, row: &LogRow) -> PayloadChange {
        let Some(declared) = row.declared_payload(&self.reference) else {
            return PayloadChange::default();
        };
        let [low, high] = self.range.unwrap_or([declared.mass; 2]);
        self.range = Some([low.min(declared.mass), high.max(declared.mass)]);
        PayloadChange::between(&self.reference, &declared)
    }

    /// A note that the log declares a payload, if it has done so.
    pub fn note(&self) -> Option<String> {
        let masses = match self.range? {
            [low, high] if low == high => format!("{low:.2} kg"),
            [low, high] => format!("{low:.2} to {high:.2} kg"),
        };
        Some(format!(
            "the declared payload follows the log's `payload` column: {masses}, where the robot \
             file is for {:.2} kg",
            self.reference.mass
        ))
    }
}
