//! How well the true vertical force keeps to the gait's.

use serde::{Deserialize, Serialize};

use super::Reference;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Score {
    /// The rms error over the whole of the last stance, in N.
    pub stance_error: f64,
    /// Cycles in which the foot bore at least half its load, and then left the plate in swing.
    pub strides: u64,
    /// Of the stance under way: the steps, the squared errors, the true forces and the wanted ones.
    sums: [f64; 4],
    has_borne: bool,
}

impl Score {
    /// Counts a step that ended with this true vertical `force`.
    pub fn add(&mut self, wanted: &Reference, force: f64) {
        if wanted.is_stance {
            let error = force - wanted.force[1];
            let terms = [1.0, error * error, force, wanted.force[1]];
            self.sums = std::array::from_fn(|index| self.sums[index] + terms[index]);
            self.has_borne = false;
            return;
        }
        let [steps, squares, borne, due] = std::mem::take(&mut self.sums);
        if steps > 0.0 {
            self.stance_error = (squares / steps).sqrt();
            self.has_borne = borne > 0.5 * due;
        }
        if force == 0.0 && std::mem::take(&mut self.has_borne) {
            self.strides = self.strides.saturating_add(1);
        }
    }
}
