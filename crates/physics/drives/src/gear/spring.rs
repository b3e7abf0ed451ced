//! The three-slope spring of the maker's catalogue.

use twinstep_lanes::{Mask, Real, lanewise};

use super::GearSpec;
use crate::memory::Mean;

lanewise! {
    /// Torque against torsion: piecewise linear and odd. It stiffens as more teeth take load.
    #[derive(Clone, Debug, Default)]
    pub(crate) struct Spring<T> {
        segments: [Segment<T>; 3],
    }
}

lanewise! {
    /// Where a slope begins: torsion, torque, stored energy, and the slope itself.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Segment<T> {
        torsion: T,
        torque: T,
        energy: T,
        slope: T,
    }
}

impl<T: Real> Segment<T> {
    #[inline(always)]
    fn torque(&self, torsion: T) -> T {
        (self.torque + self.slope * (torsion.abs() - self.torsion)).copysign(torsion)
    }

    #[inline(always)]
    fn energy(&self, torsion: T) -> T {
        let beyond = torsion.abs() - self.torsion;
        self.energy + beyond * (self.torque + self.slope * 0.5 * beyond)
    }

    fn followed_by(&self, torque: T, slope: T) -> Self {
        let torsion = self.torsion + (torque - self.torque) / self.slope;
        Self {
            torsion,
            torque,
            energy: self.energy(torsion),
            slope,
        }
    }
}

impl Spring {
    pub fn new(spec: &GearSpec) -> Self {
        let first = Segment {
            slope: spec.stiffness[0],
            ..Segment::default()
        };
        let second = first.followed_by(spec.breakpoints[0], spec.stiffness[1]);
        let third = second.followed_by(spec.breakpoints[1], spec.stiffness[2]);
        Self {
            segments: [first, second, third],
        }
    }
}

impl<T: Real> Spring<T> {
    /// Whether `torsion` is past the first breakpoint, and past the second.
    #[inline(always)]
    fn passed(&self, torsion: T) -> [T::Mask; 2] {
        let [_, second, third] = &self.segments;
        let size = torsion.abs();
        [size.above(second.torsion), size.above(third.torsion)]
    }

    #[inline(always)]
    fn segment(&self, passed: [T::Mask; 2]) -> Segment<T> {
        let [first, second, third] = self.segments;
        passed[1].select(third, passed[0].select(second, first))
    }

    /// The torsion at which the spring carries `torque`.
    #[inline(always)]
    pub fn torsion(&self, torque: T) -> T {
        let ([_, second, third], size) = (&self.segments, torque.abs());
        let segment = self.segment([size.above(second.torque), size.above(third.torque)]);
        (segment.torsion + (size - segment.torque) / segment.slope).copysign(torque)
    }

    /// The strain energy at `torsion`, in J.
    pub fn energy(&self, torsion: T) -> T {
        self.segment(self.passed(torsion)).energy(torsion)
    }

    /// The mean torque on the way from one torsion angle to another. Its work is exactly the change
    /// in stored energy, so the integrator neither gains nor loses any at a breakpoint.
    #[inline(always)]
    pub fn mean(&self, from: T, to: T) -> Mean<T> {
        let (first, last) = (self.passed(from), self.passed(to));
        let (start, end) = (self.segment(first), self.segment(last));
        let travel = to - from;
        let one_segment = !((first[0] ^ last[0]) | (first[1] ^ last[1]));
        let one_slope = one_segment & (!first[0] | (from * to).above(0.0));
        let is_straight = one_slope | travel.abs().below(1e-10);
        let straight = Mean {
            value: (start.torque(from) + end.torque(to)) * 0.5,
            slope: end.slope * 0.5,
        };
        if is_straight.all() {
            return straight;
        }
        let value = (end.energy(to) - start.energy(from)) / travel;
        let slope = (end.torque(to) - value) / travel;
        is_straight.select(straight, Mean { value, slope })
    }
}
