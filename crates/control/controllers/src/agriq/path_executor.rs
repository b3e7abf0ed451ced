//! Executes joint-space paths within the arm's speed and acceleration limits.

use std::array::from_fn;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use twinstep_mobile::{Arm, Joints};
use twinstep_plants::agriq::AgriqSpec;

/// The fraction of each limit that a move uses. The rest is left for the servos' corrections.
const LIMIT_FRACTION: f64 = 0.85;
/// A move pauses while the following error exceeds this, in rad.
const MAX_FOLLOWING_ERROR: f64 = 0.1;
/// A move ends when the error is within this, in rad, plus one encoder step.
const SETTLING_TOLERANCE: f64 = 5e-4;

/// The minimum time between two postures at the joints' speed limits.
pub(super) fn travel_time(arm: &Arm, from: &Joints, to: &Joints) -> f64 {
    let times = (0..7).map(|joint| (to[joint] - from[joint]).abs() / arm.max_speed[joint]);
    times.fold(0.0, f64::max)
}

/// A rest-to-rest move through two or more postures. The path must have no sharp corner.
#[derive(Clone, Serialize, Deserialize)]
struct Move {
    /// Each posture, with its minimum travel time from the first.
    knots: Vec<(f64, Joints)>,
    duration: f64,
}

impl Move {
    /// The positions and velocities at `time`, with cubic time scaling.
    fn at(&self, time: f64) -> (Joints, Joints) {
        let (total, fraction) = (
            self.knots[self.knots.len() - 1].0,
            (time / self.duration).min(1.0),
        );
        let covered = total * fraction * fraction * (3.0 - 2.0 * fraction);
        let path_speed = total * 6.0 * fraction * (1.0 - fraction) / self.duration;
        let next = self.knots.partition_point(|knot| knot.0 < covered);
        let next = next.clamp(1, self.knots.len() - 1);
        let ((start, from), (end, to)) = (self.knots[next - 1], self.knots[next]);
        let slope: Joints = from_fn(|i| (to[i] - from[i]) / (end - start).max(f64::MIN_POSITIVE));
        (
            from_fn(|i| from[i] + slope[i] * (covered - start)),
            slope.map(|s| s * path_speed),
        )
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct PathExecutor {
    moves: VecDeque<Move>,
    /// Time since the start of the current move, in s.
    time: f64,
    /// The setpoint.
    pub position: Joints,
    pub velocity: Joints,
}

impl PathExecutor {
    pub fn holding(position: Joints) -> Self {
        Self {
            moves: VecDeque::new(),
            time: 0.0,
            position,
            velocity: [0.0; 7],
        }
    }

    /// Whether every queued move can be executed, which a damaged snapshot does not ensure.
    pub fn is_valid(&self) -> bool {
        (self.moves.iter()).all(|it| it.knots.len() >= 2 && it.duration > 0.0)
    }

    /// Queues one move through all of these postures.
    pub fn queue_path(&mut self, spec: &AgriqSpec, postures: &[Joints]) {
        let (mut knots, mut total) = (vec![(0.0, postures[0])], 0.0);
        for pair in postures.windows(2) {
            total += travel_time(&spec.robot.arm, &pair[0], &pair[1]);
            knots.push((total, pair[1]));
        }
        // The cubic's peak speed is 1.5 times its mean, and its peak acceleration is 6 × distance /
        // duration².
        let furthest = total * spec.robot.arm.max_speed.into_iter().fold(0.0, f64::max);
        let to_accelerate = (6.0 * furthest / (LIMIT_FRACTION * spec.acceleration.joint)).sqrt();
        let duration = to_accelerate.max(1.5 * total / LIMIT_FRACTION);
        if total > 0.0 {
            self.moves.push_back(Move { knots, duration });
        }
    }

    /// Queues a move to each of these postures from the one before.
    pub fn queue_each(&mut self, spec: &AgriqSpec, postures: &[Joints]) {
        postures
            .windows(2)
            .for_each(|pair| self.queue_path(spec, pair));
    }

    /// Advances by one period, with the arm measured at `q`. Returns whether a move was active.
    pub fn advance(&mut self, spec: &AgriqSpec, q: &Joints, period: f64) -> bool {
        let Some(current) = self.moves.front() else {
            return false;
        };
        let following_error = (0..7)
            .map(|i| (self.position[i] - q[i]).abs())
            .fold(0.0, f64::max);
        if self.time >= current.duration + period
            && following_error <= SETTLING_TOLERANCE + spec.sensors.encoder_step
        {
            self.moves.pop_front();
            self.time = 0.0;
        } else if following_error > MAX_FOLLOWING_ERROR {
            self.velocity = [0.0; 7];
        } else {
            // The setpoint is held for a whole period, so sample at the period's midpoint.
            (self.position, self.velocity) = current.at(self.time + 0.5 * period);
            self.time += period;
        }
        true
    }
}
