//! Time history of the run's energy totals, in constant memory.

use twinstep_sim::numerics::decimate;

use super::Balance;

/// The history is decimated by two at this length. Odd, so that the last point is kept.
const MAX_POINTS: usize = 1201;

#[derive(Clone, Debug)]
pub(super) struct History {
    /// The elapsed time in s, and the totals up to then. Work and stored energy are not up to date.
    pub points: Vec<(f64, Balance)>,
    /// Steps from one point to the next.
    stride: u64,
    steps: u64,
}

impl History {
    pub fn new() -> Self {
        let mut points = Vec::with_capacity(MAX_POINTS);
        points.push((0.0, Balance::default()));
        Self {
            points,
            stride: 4,
            steps: 0,
        }
    }

    /// Counts a step, and asks for the `point` at its end if one is due.
    pub fn step(&mut self, point: impl FnOnce() -> (f64, Balance)) {
        self.steps += 1;
        if self.steps < self.stride {
            return;
        }
        self.steps = 0;
        self.points.push(point());
        if self.points.len() == MAX_POINTS {
            decimate(&mut self.points, 1);
            self.stride *= 2;
        }
    }

    /// The mean rate of one term between each pair of points, against the time.
    pub fn power(&self, term: fn(&Balance) -> f64) -> impl Iterator<Item = [f64; 2]> {
        let pairs = self.points.iter().zip(&self.points[1..]);
        pairs.map(move |((from, before), (to, after))| {
            [
                0.5 * (from + to),
                (term(after) - term(before)) / (to - from),
            ]
        })
    }
}
