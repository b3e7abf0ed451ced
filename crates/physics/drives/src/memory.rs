//! Dry friction with memory: springs in series with sliders (the Maxwell-slip model).
//!
//! Below its limit each slider sticks exactly, so a steady or vibrating load causes no creep. The
//! model is passive even when the limit changes, because the springs do not.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Mask, Real, lanewise};

use crate::{flush, saturate};

/// Each slider's fraction of the sliding force, and its stretch at slipping in units of the memory
/// length. Together they follow the Dahl model's curve after a reversal, 1 − 2·exp(−x/length).
const SLIDERS: [(f64, f64); 3] = [(0.145, 0.2), (0.355, 0.6), (0.5, 1.5)];

lanewise! {
    /// A force averaged over a step, and its derivative with respect to the travel in that step.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Mean<T> {
        pub value: T,
        pub slope: T,
    }
}

lanewise! {
    /// The force in each spring.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    #[serde(transparent)]
    pub(crate) struct Memory<T> {
        forces: [T; 3],
    }
}

impl Memory {
    /// The total force of the springs.
    pub fn force(&self) -> f64 {
        self.forces.iter().sum()
    }

    /// The memory with `fraction` of each force left.
    pub fn scaled(&self, fraction: f64) -> Self {
        let forces = self.forces.map(|force| flush(fraction * force));
        Self { forces }
    }
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Sliders<T> {
        /// The stiffness of each spring.
        stiffness: [T; 3],
    }
}

impl Sliders {
    /// Sliders that build up `force` over about `length`.
    pub fn new(force: f64, length: f64) -> Self {
        let stiffness = SLIDERS.map(|(fraction, stretch)| match force {
            0.0 => 0.0,
            _ => fraction * force / (stretch * length),
        });
        Self { stiffness }
    }
}

impl<T: Real> Sliders<T> {
    /// The memory after `travel`, and the mean force on the way, with a sliding force of `limit`.
    #[inline(always)]
    pub fn slide(&self, before: &Memory<T>, travel: T, limit: T) -> (Memory<T>, Mean<T>) {
        let (mut after, mut mean) = (*before, Mean::<T>::default());
        for (i, (fraction, _)) in SLIDERS.into_iter().enumerate() {
            let stuck = before.forces[i] + self.stiffness[i] * travel;
            after.forces[i] = saturate(stuck, limit * fraction);
            mean.value += (before.forces[i] + after.forces[i]) * 0.5;
            let sticks = after.forces[i].equals(stuck);
            mean.slope += sticks.select(self.stiffness[i] * 0.5, T::ZERO);
        }
        (after, mean)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reversal_follows_the_dahl_curve() {
        let sliders = Sliders::new(5.0, 3e-4);
        let (sliding, _) = sliders.slide(&Memory::default(), -1.0, 5.0);
        for lengths in [0.2, 0.5, 1.0, 2.0, 5.0] {
            let (memory, _) = sliders.slide(&sliding, lengths * 3e-4, 5.0);
            let dahl = 5.0 * (1.0 - 2.0 * libm::exp(-lengths));
            assert!((memory.force() - dahl).abs() < 0.4, "{lengths}");
        }
    }

    #[test]
    fn a_closed_minor_loop_returns_to_where_it_began() {
        let sliders = Sliders::new(5.0, 3e-4);
        let (start, _) = sliders.slide(&Memory::default(), 2e-4, 5.0);
        let mut memory = start;
        for travel in [-1.5e-4, 1.5e-4].repeat(1000) {
            memory = sliders.slide(&memory, travel, 5.0).0;
        }
        assert!((memory.force() - start.force()).abs() < 1e-12);
    }
}
