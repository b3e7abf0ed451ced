//! Taking the arm along a path in joint space, within its limits of speed and acceleration.

use std::array::from_fn;
use std::collections::VecDeque;

use twinstep_mobile::{Arm, Joints};
use twinstep_plants::agriq::AgriqSpec;

/// The share of each limit that a move uses. The servos keep the rest for corrections.
const EFFORT: f64 = 0.85;
/// A move waits for an arm that is further behind than this, in rad.
const MOST_LAG: f64 = 0.1;
/// A move is over once the arm is this near its end, in rad, besides the encoders' step.
const SETTLED: f64 = 5e-4;

/// The least time in which the joints can go from one posture to another.
pub(super) fn time_between(arm: &Arm, from: &Joints, to: &Joints) -> f64 {
    let times = (0..7).map(|joint| (to[joint] - from[joint]).abs() / arm.max_speed[joint]);
    times.fold(0.0, f64::max)
}

/// From rest to rest through two or more postures, which must make no sharp corner.
struct Move {
    /// Each posture, with the least time in which it can be reached from the first.
    knots: Vec<(f64, Joints)>,
    duration: f64,
}

impl Move {
    /// The positions and velocities at a time, with the distance covered a cubic in time.
    fn at(&self, time: f64) -> (Joints, Joints) {
        let (total, share) = (
            self.knots[self.knots.len() - 1].0,
            (time / self.duration).min(1.0),
        );
        let covered = total * share * share * (3.0 - 2.0 * share);
        let pace = total * 6.0 * share * (1.0 - share) / self.duration;
        let next = self.knots.partition_point(|knot| knot.0 < covered);
        let next = next.clamp(1, self.knots.len() - 1);
        let ((start, from), (end, to)) = (self.knots[next - 1], self.knots[next]);
        let slope: Joints = from_fn(|i| (to[i] - from[i]) / (end - start).max(f64::MIN_POSITIVE));
        (
            from_fn(|i| from[i] + slope[i] * (covered - start)),
            slope.map(|s| s * pace),
        )
    }
}

pub(super) struct Playback {
    moves: VecDeque<Move>,
    /// Into the first move, in s.
    time: f64,
    /// What to command.
    pub position: Joints,
    pub velocity: Joints,
}

impl Playback {
    pub fn holding(position: Joints) -> Self {
        Self {
            moves: VecDeque::new(),
            time: 0.0,
            position,
            velocity: [0.0; 7],
        }
    }

    /// Queues one move through all of these postures.
    pub fn sweep(&mut self, spec: &AgriqSpec, postures: &[Joints]) {
        let (mut knots, mut total) = (vec![(0.0, postures[0])], 0.0);
        for pair in postures.windows(2) {
            total += time_between(&spec.robot.arm, &pair[0], &pair[1]);
            knots.push((total, pair[1]));
        }
        // The cubic peaks at 1.5 times its mean speed, and sets off at 6 distances per duration².
        let furthest = total * spec.robot.arm.max_speed.into_iter().fold(0.0, f64::max);
        let to_accelerate = (6.0 * furthest / (EFFORT * spec.acceleration.joint)).sqrt();
        let duration = to_accelerate.max(1.5 * total / EFFORT);
        if total > 0.0 {
            self.moves.push_back(Move { knots, duration });
        }
    }

    /// Queues a move to each of these postures from the one before.
    pub fn visit(&mut self, spec: &AgriqSpec, postures: &[Joints]) {
        postures.windows(2).for_each(|pair| self.sweep(spec, pair));
    }

    /// Moves on by a period, with the arm measured at `q`. Returns whether there is more to do.
    pub fn advance(&mut self, spec: &AgriqSpec, q: &Joints, period: f64) -> bool {
        let Some(current) = self.moves.front() else {
            return false;
        };
        let lag = (0..7)
            .map(|i| (self.position[i] - q[i]).abs())
            .fold(0.0, f64::max);
        if self.time >= current.duration + period && lag <= SETTLED + spec.sensors.encoder_step {
            self.moves.pop_front();
            self.time = 0.0;
        } else if lag > MOST_LAG {
            self.velocity = [0.0; 7];
        } else {
            // The command stands for a whole period, so it is the one for that period's middle.
            (self.position, self.velocity) = current.at(self.time + 0.5 * period);
            self.time += period;
        }
        true
    }
}
