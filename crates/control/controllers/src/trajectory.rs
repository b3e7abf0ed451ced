//! Joint trajectories. A setpoint depends only on the time, so it is the same after a controller
//! restart, a reset or a restore.

use serde::{Deserialize, Serialize};
use twinstep_drives::JointMotion;
use twinstep_input::InputError;
use twinstep_plants::ArmSpec;
use twinstep_sim::Nanos;
use twinstep_sim::numerics::quintic_hermite;

use crate::line::Line;
use crate::log::{LogSampler, LogSource};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Waypoint {
    pub time: Nanos,
    pub position: Vec<f64>,
    pub velocity: Vec<f64>,
    /// The payload from this time on, in kg.
    pub payload: Option<f64>,
    /// The path from the previous waypoint, if the move is linear.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<Line>,
    /// The same from the last waypoint to the first, if the trajectory repeats.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeated_line: Option<Line>,
}

impl Waypoint {
    /// The arm at rest in its start pose.
    pub fn start(arm: &ArmSpec) -> Self {
        Self {
            time: Nanos::ZERO,
            position: arm.joints.iter().map(|joint| joint.start).collect(),
            velocity: vec![0.0; arm.joints.len()],
            payload: None,
            line: None,
            repeated_line: None,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Trajectory {
    Waypoints { points: Vec<Waypoint>, repeat: bool },
    Log(LogSource),
}

pub(super) enum Sampler {
    /// The start comes first, and every point has a payload if any has.
    Waypoints {
        points: Vec<Waypoint>,
        repeat: bool,
    },
    Log(Box<LogSampler>),
}

impl Sampler {
    pub fn new(trajectory: &Trajectory, arm: &ArmSpec) -> Result<Self, InputError> {
        let (given, repeat) = match trajectory {
            Trajectory::Log(source) => {
                return Ok(Self::Log(Box::new(LogSampler::open(source, arm)?)));
            }
            Trajectory::Waypoints { points, repeat } => (points, *repeat),
        };
        let mut payload = given
            .iter()
            .any(|point| point.payload.is_some())
            .then_some(arm.payload.mass);
        let mut points = vec![Waypoint {
            payload,
            ..Waypoint::start(arm)
        }];
        for point in given {
            payload = point.payload.or(payload);
            points.push(Waypoint {
                payload,
                ..point.clone()
            });
        }
        Ok(Self::Waypoints { points, repeat })
    }

    pub fn sets_payload(&self) -> bool {
        matches!(self, Self::Waypoints { points, .. } if points[0].payload.is_some())
    }

    /// Writes each joint's setpoint at `time`. Returns the payload, if the trajectory sets one.
    pub fn sample(&mut self, time: Nanos, motions: &mut [JointMotion]) -> Option<f64> {
        let (points, repeat) = match self {
            Self::Waypoints { points, repeat } => (points, *repeat),
            Self::Log(log) => {
                log.sample(time.seconds(), motions);
                return None;
            }
        };
        let last = &points[points.len() - 1];
        if time >= last.time && !repeat {
            for (motion, &position) in motions.iter_mut().zip(&last.position) {
                *motion = JointMotion {
                    position,
                    ..JointMotion::default()
                };
            }
            return last.payload;
        }
        let phase = Nanos(time.0 % last.time.0);
        let next = points.partition_point(|point| point.time <= phase);
        let (segment_start, to) = (points[next - 1].time, &points[next]);
        // Each repetition starts from the last waypoint, not from the start pose.
        let (from, line) = if next == 1 && time >= last.time {
            (last, &to.repeated_line)
        } else {
            (&points[next - 1], &to.line)
        };
        let (elapsed, duration) = (
            (phase - segment_start).seconds(),
            (to.time - segment_start).seconds(),
        );
        for (joint, motion) in motions.iter_mut().enumerate() {
            let end = |point: &Waypoint| (point.position[joint], point.velocity[joint]);
            *motion = match line {
                Some(line) => line.motion(joint, elapsed, duration),
                None => quintic(end(from), end(to), elapsed, duration),
            };
        }
        from.payload
    }
}

/// The quintic Hermite segment between two pairs of position and velocity.
pub(super) fn quintic(
    from: (f64, f64),
    to: (f64, f64),
    elapsed: f64,
    duration: f64,
) -> JointMotion {
    let [position, velocity, acceleration] =
        quintic_hermite(from, to, duration, elapsed / duration);
    JointMotion {
        position,
        velocity,
        acceleration,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quintic_meets_its_end_conditions_and_matches_finite_differences() {
        let at = |elapsed| quintic((0.5, -1.0), (2.0, 0.25), elapsed, 1.5);
        assert_eq!(
            at(0.0),
            JointMotion {
                position: 0.5,
                velocity: -1.0,
                acceleration: 0.0
            }
        );
        assert_eq!(
            at(1.5),
            JointMotion {
                position: 2.0,
                velocity: 0.25,
                acceleration: 0.0
            }
        );
        let (before, here, after) = (at(0.6 - 1e-6), at(0.6), at(0.6 + 1e-6));
        assert!(((after.position - before.position) / 2e-6 - here.velocity).abs() < 1e-8);
        assert!(((after.velocity - before.velocity) / 2e-6 - here.acceleration).abs() < 1e-8);
    }
}
