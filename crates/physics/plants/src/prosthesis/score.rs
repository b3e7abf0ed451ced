//! The tracking error of the true vertical force against the reference gait.

use serde::{Deserialize, Serialize};

use super::Reference;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Score {
    /// The RMS error over the last complete stance, in N.
    pub stance_error: f64,
    /// Cycles in which the foot carried at least half its load, and then left the plate in swing.
    pub strides: u64,
    /// Sums over the current stance: steps, squared errors, true forces and reference forces.
    sums: [f64; 4],
    #[serde(rename = "has_borne")]
    was_loaded: bool,
}

impl Score {
    /// Counts a step that ended with this true vertical `force`.
    pub fn add(&mut self, reference: &Reference, force: f64) {
        if reference.is_stance {
            let error = force - reference.force[1];
            let terms = [1.0, error * error, force, reference.force[1]];
            self.sums = std::array::from_fn(|index| self.sums[index] + terms[index]);
            self.was_loaded = false;
            return;
        }
        let [steps, squares, actual, expected] = std::mem::take(&mut self.sums);
        if steps > 0.0 {
            self.stance_error = (squares / steps).sqrt();
            self.was_loaded = actual > 0.5 * expected;
        }
        if force == 0.0 && std::mem::take(&mut self.was_loaded) {
            self.strides = self.strides.saturating_add(1);
        }
    }
}
