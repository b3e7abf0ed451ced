//! The reduced ring: a closed chain of links that lies on the wave generator.
//!
//! The wave generator sets each tooth's path, so what is left of the full ring is the stretch of its
//! links under the teeth's loads. That follows from two running sums, with no matrix. The chain
//! does not lift off the wave generator, as the full ring does a little where the load compresses it.

use twinstep_lanes::{Block, Real};

use super::health::Teeth;
use super::mesh::Contact;

#[derive(Clone, Debug)]
pub struct Rim {
    pub count: usize,
    /// The pitch radius divided by the ring's radius.
    pub lever: f64,
}

/// The prefix sum across the lanes, continued from `total`.
#[inline(always)]
fn accumulate(lanes: Block, total: &mut f64) -> Block {
    let mut running = lanes;
    for lane in 1..Block::LANES {
        running.values_mut()[lane] += running.values()[lane - 1];
    }
    running = running + *total;
    *total = running.values()[Block::LANES - 1];
    running
}

impl Rim {
    /// Shifts the teeth as their loads stretch the links, and returns the links' strain energy, in
    /// J. `mesh_stiffness` is that of all teeth together, in N/m. `work` is one value for each
    /// block.
    #[inline(always)]
    pub fn stretch(
        &self,
        teeth: &[Teeth],
        mesh_stiffness: f64,
        contacts: &mut [Contact],
        work: &mut [Block],
    ) -> f64 {
        let count = self.count as f64;
        let mut load = Block::ZERO;
        for contact in &*contacts {
            Block::loop_barrier();
            load += contact.load;
        }
        // The cup takes the torque evenly around the ring.
        let cup_load = load.sum() / count;

        let (mut tension, mut opening) = (0.0, Block::ZERO);
        let (mut compliance, mut softest) = (Block::ZERO, Block::ZERO);
        for ((tensions, contact), teeth) in work.iter_mut().zip(&*contacts).zip(teeth) {
            Block::loop_barrier();
            *tensions = accumulate((contact.load - cup_load) * self.lever, &mut tension);
            opening += *tensions * teeth.link_compliance;
            compliance += teeth.link_compliance;
            softest = softest.if_above(teeth.link_compliance);
        }
        // The chain is closed, so its stretches sum to zero.
        let compliance = compliance.sum();
        let closing = opening.sum() / compliance;

        let (mut shift, mut shifts, mut energy) = (0.0, Block::ZERO, Block::ZERO);
        for (lanes, teeth) in work.iter_mut().zip(teeth) {
            Block::loop_barrier();
            let tensions = *lanes - closing;
            let stretches = tensions * teeth.link_compliance;
            energy += tensions * stretches;
            *lanes = (accumulate(stretches, &mut shift) - stretches) * self.lever;
            shifts += *lanes;
        }
        // The mean shift is the cup's torsion. Lanes past the last tooth add nothing: the chain has
        // closed.
        let mean = shifts.sum() / count;

        // The loads depend on the shifts in turn. An intact rim is too stiff for that to matter,
        // but a very soft one would overshoot, so the update is under-relaxed.
        let softest = softest.values().iter().copied().fold(0.0, f64::max);
        let gain = mesh_stiffness * (compliance / 40.0 + softest / 4.0);
        let fraction = (1.0 / (0.5 + gain)).min(1.0);
        for (contact, shifts) in contacts.iter_mut().zip(&*work) {
            Block::loop_barrier();
            contact.shift = contact.shift * (1.0 - fraction) + (*shifts - mean) * fraction;
        }
        0.5 * energy.sum()
    }
}
