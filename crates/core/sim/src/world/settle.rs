//! A start in equilibrium with the faults that act from time zero.

use super::{Member, World};

impl World {
    /// This world at its start, with each plant [settled](crate::Plant::settle) under the faults of
    /// the first step, now and after every reset. Otherwise such a fault strikes a healthy plant.
    pub fn with_settled_start(mut self) -> Self {
        self.starts_settled = true;
        self.reset();
        self
    }

    /// Whether [`with_settled_start`](Self::with_settled_start) changes the start of any plant.
    pub fn starts_settled(&self) -> bool {
        self.starts_settled
    }

    pub(super) fn settle(&mut self) {
        let (sites, outputs) = (&self.interface.faults, self.trace.outputs());
        let mut severities = vec![0.0; sites.len()];
        self.schedule.preview(0, outputs, 0, &mut severities);
        self.starts_settled = false;
        for Member { plant, faults, .. } in &mut self.members {
            for site in faults.clone().filter(|&site| severities[site] != 0.0) {
                plant.set_fault(site - faults.start, sites[site].limit(severities[site]));
            }
            match plant.settle() {
                true => self.starts_settled = true,
                false => plant.reset(self.seed),
            }
        }
        self.read_outputs();
    }
}
