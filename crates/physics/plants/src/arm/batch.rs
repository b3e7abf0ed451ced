//! Batches compatible arms from a list of plants, to step them together with SIMD.

use twinstep_lanes::{MAX_LANES, Real};
use twinstep_sim::Plant;

use super::Arm;
use super::step::step;

/// A plant that contains an arm, with an optional hook after each step.
pub(super) trait ArmPlant<T: Real>: Plant + Sized + 'static {
    fn arm(&mut self) -> &mut Arm<T>;

    fn after_step(&mut self) {}

    /// As [`Plant::step`].
    fn step_alone(&mut self) {
        let arm = self.arm();
        if let Some(mut links) = arm.solo_links.take() {
            step(&mut [Some(&mut *arm)], &mut links);
            arm.solo_links = Some(links);
        }
        self.after_step();
    }

    /// As [`Plant::step_with`].
    fn step_batched(&mut self, others: &mut [Option<&mut dyn Plant>]) {
        let Some(mut links) = self.arm().batch_links.take() else {
            return self.step_alone();
        };
        let (mut peers, mut count) = (<[Option<&mut Self>; MAX_LANES]>::default(), 0);
        for other in others {
            let peer = other.as_deref_mut().and_then(downcast::<Self>);
            if count + 1 < T::LANES && peer.is_some_and(|it| links.accepts(count + 1, it.arm())) {
                peers[count] = other.take().and_then(downcast);
                count += 1;
            }
        }
        if count == 0 {
            self.arm().batch_links = Some(links);
            return self.step_alone();
        }
        let mut arms = <[Option<&mut Arm<T>>; MAX_LANES]>::default();
        arms[0] = Some(self.arm());
        for (arm, peer) in arms[1..].iter_mut().zip(peers.iter_mut().flatten()) {
            *arm = Some(peer.arm());
        }
        step(&mut arms[..=count], &mut links);
        self.arm().batch_links = Some(links);
        self.after_step();
        peers.into_iter().flatten().for_each(Self::after_step);
    }
}

fn downcast<'a, P: 'static>(plant: &'a mut (dyn Plant + '_)) -> Option<&'a mut P> {
    plant.as_any()?.downcast_mut()
}

impl<T: Real> ArmPlant<T> for Arm<T> {
    fn arm(&mut self) -> &mut Self {
        self
    }
}
