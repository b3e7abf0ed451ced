//! Declaring the faults that a plant accepts.

use twinstep_sim::FaultSite;

/// A fault site from its target, its minimum and maximum severity, and the texts of its kind: the
/// name, the unit, the description and the symptom.
pub(crate) fn site(target: String, range: [f64; 2], texts: [&str; 4]) -> FaultSite {
    let [kind, unit, description, symptom] = texts.map(str::to_owned);
    FaultSite {
        kind,
        target,
        unit,
        min_severity: range[0],
        max_severity: range[1],
        description,
        symptom,
    }
}
