//! Straight-line moves of the TCP, planned in joint space when the scenario loads.

use nalgebra::{Isometry3, Vector6};
use serde::{Deserialize, Serialize};
use twinstep_drives::JointMotion;
use twinstep_mechanics::{InverseKinematics, displaced, displacement};
use twinstep_sim::numerics::minimum_jerk;

/// The number of intervals doubles between these until the line is accurate.
const MIN_INTERVALS: usize = 8;
const MAX_INTERVALS: usize = 1024;
/// The maximum distance from the line midway between two knots, in m and rad.
const PATH_TOLERANCE: f64 = 1e-6;
/// A posture is singular if its Jacobian's inverse condition number is below this.
const SINGULAR: f64 = 1e-3;
/// Two postures are the same if no joint differs by more, in rad or m.
const SAME_POSTURE: f64 = 1e-6;

/// Why the arm cannot follow a line. A number is the fraction of the line that comes before.
pub(crate) enum Obstruction {
    OutOfReach(f64),
    Singularity(f64),
    /// This joint reaches a position limit.
    Limit(f64, usize),
    /// The line continues only on another branch.
    BranchJump(f64),
    /// The line ends on another branch than the goal's, or whole turns away from it.
    OtherBranch,
}

/// Postures at equal intervals along a line, of which there are at least four.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Line(Vec<Vec<f64>>);

/// One move to be planned.
struct Planner<'a> {
    solver: &'a InverseKinematics,
    from: &'a [f64],
    to: &'a [f64],
    /// Whether the joints that are solved for must end at `to`, as the others do.
    ends_at_posture: bool,
    start: Isometry3<f64>,
    travel: Vector6<f64>,
}

impl Planner<'_> {
    fn pose(&self, fraction: f64) -> Isometry3<f64> {
        displaced(&self.start, &(self.travel * fraction))
    }

    /// Solves each knot from the one before, which keeps the arm on its branch. The error is the
    /// fraction at which that fails, and the posture there.
    fn trace(&self, intervals: usize) -> Result<Line, (f64, Vec<f64>)> {
        let steers_null_space = self.ends_at_posture && self.solver.is_redundant();
        let mut knots = vec![self.from.to_vec()];
        for knot in 1..=intervals {
            let mut seed = knots[knot - 1].clone();
            for (joint, (position, to)) in seed.iter_mut().zip(self.to).enumerate() {
                if steers_null_space || !self.solver.solves_for(joint) {
                    *position += (to - *position) / (intervals + 1 - knot) as f64;
                }
            }
            let fraction = knot as f64 / intervals as f64;
            let solved = self.solver.solve_near(&self.pose(fraction), &seed);
            knots.push(solved.map_err(|stalled| (fraction, stalled))?);
        }
        Ok(Line(knots))
    }

    /// Why no posture near `stalled` lies on the line.
    fn explain(&self, fraction: f64, stalled: &[f64]) -> Obstruction {
        if let Some((joint, ..=SAME_POSTURE)) = self.solver.nearest_limit(stalled) {
            return Obstruction::Limit(fraction, joint);
        }
        let elsewhere = self.solver.solve(&self.pose(fraction), stalled);
        match elsewhere.postures() {
            [] => Obstruction::OutOfReach(fraction),
            _ => Obstruction::BranchJump(fraction),
        }
    }

    /// The first place between two knots where the interpolation leaves the line.
    fn deviation(&self, line: &Line) -> Option<f64> {
        let intervals = line.intervals();
        let mut middles = (0..intervals).map(|knot| (knot as f64 + 0.5) / intervals as f64);
        middles.find(|&fraction| {
            let reached = self.solver.world_from_tcp(&line.posture(fraction));
            displacement(&reached, &self.pose(fraction)).norm() > PATH_TOLERANCE
        })
    }

    /// The first singular place. One between two knots is found by ternary search.
    fn singularity(&self, line: &Line) -> Option<f64> {
        let last = line.intervals();
        let at_knots: Vec<_> = (line.0.iter().map(|q| self.solver.conditioning(q))).collect();
        let at = |fraction| self.solver.conditioning(&line.posture(fraction));
        (0..=last).find_map(|knot| {
            let neighbours = [knot.saturating_sub(1), last.min(knot + 1)];
            if neighbours.iter().any(|&it| at_knots[it] < at_knots[knot]) {
                return None;
            }
            let [mut low, mut high] = neighbours.map(|it| it as f64 / last as f64);
            for _ in 0..20 {
                let third = (high - low) / 3.0;
                match at(low + third) < at(high - third) {
                    true => high -= third,
                    false => low += third,
                }
            }
            (at(low).min(at_knots[knot]) < SINGULAR).then_some(low)
        })
    }

    fn plan(&self) -> Result<Line, Obstruction> {
        if self.solver.conditioning(self.from) < SINGULAR {
            return Err(Obstruction::Singularity(0.0));
        }
        let mut intervals = MIN_INTERVALS;
        let line = loop {
            let is_finest = intervals >= MAX_INTERVALS;
            match self.trace(intervals) {
                Ok(line) => match self.deviation(&line) {
                    None => break line,
                    Some(fraction) if is_finest => return Err(Obstruction::Singularity(fraction)),
                    Some(_) => {}
                },
                Err((fraction, stalled)) if is_finest => {
                    return Err(self.explain(fraction, &stalled));
                }
                Err(_) => {}
            }
            intervals *= 2;
        };
        if let Some(fraction) = self.singularity(&line) {
            return Err(Obstruction::Singularity(fraction));
        }
        let mut gaps = line.end().iter().zip(self.to).map(|(a, b)| (a - b).abs());
        match self.ends_at_posture && gaps.any(|gap| gap > SAME_POSTURE) {
            true => Err(Obstruction::OtherBranch),
            false => Ok(line),
        }
    }
}

impl Line {
    /// The line from one posture to another, on which the TCP rotates about a fixed axis. With a
    /// `pose` it ends there instead, and `to` counts only for the joints that are not solved for.
    pub fn plan(
        solver: &InverseKinematics,
        from: &[f64],
        to: &[f64],
        pose: Option<Isometry3<f64>>,
    ) -> Result<Self, Obstruction> {
        let start = solver.world_from_tcp(from);
        let goal = pose.unwrap_or_else(|| solver.world_from_tcp(to));
        let planner = Planner {
            solver,
            from,
            to,
            ends_at_posture: pose.is_none(),
            start,
            travel: displacement(&start, &goal),
        };
        planner.plan()
    }

    pub fn intervals(&self) -> usize {
        self.0.len() - 1
    }

    pub fn end(&self) -> &[f64] {
        &self.0[self.intervals()]
    }

    /// A joint's position at a fraction of the line, and its first two derivatives with respect to
    /// that fraction, from the cubic through the four nearest knots.
    fn at(&self, joint: usize, fraction: f64) -> [f64; 3] {
        let scale = self.intervals() as f64;
        let first = ((fraction * scale) as usize).clamp(1, self.intervals() - 2) - 1;
        let [a, b, c, d] = [0, 1, 2, 3].map(|offset| self.0[first + offset][joint]);
        // Newton's forward differences.
        let (d1, d2, d3) = (b - a, (c - b) - (b - a), (d - a) - 3.0 * (c - b));
        let u = fraction * scale - first as f64;
        [
            a + u * (d1 + (u - 1.0) * (d2 / 2.0 + (u - 2.0) * d3 / 6.0)),
            (d1 + (u - 0.5) * d2 + (u * (u / 2.0 - 1.0) + 1.0 / 3.0) * d3) * scale,
            (d2 + (u - 1.0) * d3) * scale * scale,
        ]
    }

    fn posture(&self, fraction: f64) -> Vec<f64> {
        let joints = 0..self.end().len();
        joints.map(|joint| self.at(joint, fraction)[0]).collect()
    }

    /// A joint's setpoint in a move of this `duration`, with minimum-jerk time scaling.
    pub fn motion(&self, joint: usize, elapsed: f64, duration: f64) -> JointMotion {
        let [fraction, rate, change] = minimum_jerk(1.0, 1.0, elapsed / duration);
        let (rate, change) = (rate / duration, change / (duration * duration));
        let [position, slope, curvature] = self.at(joint, fraction);
        JointMotion {
            position,
            velocity: slope * rate,
            acceleration: curvature * rate * rate + slope * change,
        }
    }

    /// A joint's peak speed and peak acceleration in a move of this `duration`.
    pub fn peaks(&self, joint: usize, duration: f64) -> [f64; 2] {
        let samples = 8 * self.intervals();
        let times = (0..=samples).map(|index| duration * index as f64 / samples as f64);
        times.fold([0.0_f64; 2], |[speed, acceleration], elapsed| {
            let it = self.motion(joint, elapsed, duration);
            [
                speed.max(it.velocity.abs()),
                acceleration.max(it.acceleration.abs()),
            ]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_velocity_and_the_acceleration_match_finite_differences() {
        let knots = (0..=8).map(|knot| vec![libm::sin(0.3 * f64::from(knot))]);
        let line = Line(knots.collect());
        let at = |elapsed| line.motion(0, elapsed, 1.5);
        for elapsed in [0.1, 0.6, 1.4] {
            let (before, here, after) = (at(elapsed - 1e-6), at(elapsed), at(elapsed + 1e-6));
            assert!(((after.position - before.position) / 2e-6 - here.velocity).abs() < 1e-8);
            assert!(((after.velocity - before.velocity) / 2e-6 - here.acceleration).abs() < 1e-7);
        }
        assert!((at(1.5).position - libm::sin(2.4)).abs() < 1e-14);
    }
}
