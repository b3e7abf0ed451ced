//! Finding the arms among other plants, to step them side by side.

use twinstep_lanes::{MOST_LANES, Real};
use twinstep_sim::Plant;

use super::Arm;
use super::step::step;

/// A plant that is an arm, perhaps with more to do after each step.
pub(super) trait Armed<T: Real>: Plant + Sized + 'static {
    fn arm(&mut self) -> &mut Arm<T>;

    fn after_step(&mut self) {}

    /// As [`Plant::step`].
    fn step_alone(&mut self) {
        let arm = self.arm();
        if let Some(mut links) = arm.alone.take() {
            step(&mut [Some(&mut *arm)], &mut links);
            arm.alone = Some(links);
        }
        self.after_step();
    }

    /// As [`Plant::step_with`].
    fn step_among(&mut self, others: &mut [Option<&mut dyn Plant>]) {
        let Some(mut links) = self.arm().together.take() else {
            return self.step_alone();
        };
        let (mut fellows, mut count) = (<[Option<&mut Self>; MOST_LANES]>::default(), 0);
        for other in others {
            let fellow = other.as_deref_mut().and_then(downcast::<Self>);
            if count + 1 < T::LANES && fellow.is_some_and(|it| links.fit(count + 1, it.arm())) {
                fellows[count] = other.take().and_then(downcast);
                count += 1;
            }
        }
        if count == 0 {
            self.arm().together = Some(links);
            return self.step_alone();
        }
        let mut arms = <[Option<&mut Arm<T>>; MOST_LANES]>::default();
        arms[0] = Some(self.arm());
        for (arm, fellow) in arms[1..].iter_mut().zip(fellows.iter_mut().flatten()) {
            *arm = Some(fellow.arm());
        }
        step(&mut arms[..=count], &mut links);
        self.arm().together = Some(links);
        self.after_step();
        fellows.into_iter().flatten().for_each(Self::after_step);
    }
}

fn downcast<'a, P: 'static>(plant: &'a mut (dyn Plant + '_)) -> Option<&'a mut P> {
    plant.as_any()?.downcast_mut()
}

impl<T: Real> Armed<T> for Arm<T> {
    fn arm(&mut self) -> &mut Self {
        self
    }
}
