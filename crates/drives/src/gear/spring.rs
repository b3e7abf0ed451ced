//! The three-slope spring of the maker's catalogue.

use super::GearSpec;
use crate::memory::Mean;

/// Torque against twist: piecewise linear and odd. It stiffens as more teeth take load.
#[derive(Clone, Debug)]
pub(crate) struct Spring {
    /// Where each slope begins: twist, torque, stored energy, and the slope itself.
    segments: [Segment; 3],
}

#[derive(Clone, Copy, Debug)]
struct Segment {
    twist: f64,
    torque: f64,
    energy: f64,
    slope: f64,
}

impl Segment {
    #[inline]
    fn torque(&self, twist: f64) -> f64 {
        (self.torque + self.slope * (twist.abs() - self.twist)).copysign(twist)
    }

    #[inline]
    fn energy(&self, twist: f64) -> f64 {
        let beyond = twist.abs() - self.twist;
        self.energy + beyond * (self.torque + 0.5 * self.slope * beyond)
    }

    fn followed_by(&self, torque: f64, slope: f64) -> Self {
        let twist = self.twist + (torque - self.torque) / self.slope;
        Self {
            twist,
            torque,
            energy: self.energy(twist),
            slope,
        }
    }
}

impl Spring {
    pub fn new(spec: &GearSpec) -> Self {
        let first = Segment {
            twist: 0.0,
            torque: 0.0,
            energy: 0.0,
            slope: spec.stiffness[0],
        };
        let second = first.followed_by(spec.breakpoints[0], spec.stiffness[1]);
        let third = second.followed_by(spec.breakpoints[1], spec.stiffness[2]);
        Self {
            segments: [first, second, third],
        }
    }

    #[inline]
    fn index_at(&self, twist: f64) -> usize {
        let passed = |index: usize| usize::from(twist.abs() > self.segments[index].twist);
        passed(1) + passed(2)
    }

    /// The twist at which the spring carries `torque`.
    #[inline]
    pub fn twist(&self, torque: f64) -> f64 {
        let passed = |index: usize| usize::from(torque.abs() > self.segments[index].torque);
        let segment = &self.segments[passed(1) + passed(2)];
        (segment.twist + (torque.abs() - segment.torque) / segment.slope).copysign(torque)
    }

    /// Stored at `twist`, in J.
    pub fn energy(&self, twist: f64) -> f64 {
        self.segments[self.index_at(twist)].energy(twist)
    }

    /// The mean torque on the way from one twist to another. Its work is exactly the change in
    /// stored energy, so the integrator neither gains nor loses any at a breakpoint.
    #[inline]
    pub fn mean(&self, from: f64, to: f64) -> Mean {
        let (first, last) = (self.index_at(from), self.index_at(to));
        let (start, end) = (&self.segments[first], &self.segments[last]);
        let travel = to - from;
        let one_slope = first == last && (first == 0 || from * to > 0.0);
        if one_slope || travel.abs() < 1e-10 {
            let value = 0.5 * (start.torque(from) + end.torque(to));
            return Mean {
                value,
                slope: 0.5 * end.slope,
            };
        }
        let value = (end.energy(to) - start.energy(from)) / travel;
        Mean {
            value,
            slope: (end.torque(to) - value) / travel,
        }
    }
}
