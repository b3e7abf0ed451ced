//! Where each joint should be at any time. The answer depends on the time alone, so a controller
//! that restarts, or a run that is reset or restored, carries on exactly.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use twinstep_drives::JointMotion;
use twinstep_input::InputError;
use twinstep_plants::ArmSpec;
use twinstep_sim::Nanos;

use super::log::LogMotion;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Waypoint {
    pub time: Nanos,
    pub position: Vec<f64>,
    pub velocity: Vec<f64>,
    /// The mass carried from then on, in kg.
    pub payload: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Trajectory {
    Waypoints {
        points: Vec<Waypoint>,
        repeat: bool,
    },
    /// `columns` holds the number that ends each joint's column names.
    Log {
        path: PathBuf,
        columns: Vec<usize>,
    },
}

pub(super) enum Sampler {
    /// The start comes first, and every point has a payload if any has.
    Waypoints {
        points: Vec<Waypoint>,
        repeat: bool,
    },
    Log(Box<LogMotion>),
}

impl Sampler {
    pub fn new(trajectory: &Trajectory, arm: &ArmSpec) -> Result<Self, InputError> {
        let (given, repeat) = match trajectory {
            Trajectory::Log { path, columns } => {
                return Ok(Self::Log(Box::new(LogMotion::open(path, columns)?)));
            }
            Trajectory::Waypoints { points, repeat } => (points, *repeat),
        };
        let mut payload = given
            .iter()
            .any(|point| point.payload.is_some())
            .then_some(arm.payload.mass);
        let mut points = vec![Waypoint {
            time: Nanos::ZERO,
            position: arm.joints.iter().map(|joint| joint.start).collect(),
            velocity: vec![0.0; arm.joints.len()],
            payload,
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

    /// Fills in each joint's motion at `time`, and gives the payload then, if the trajectory says.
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
        let (since, to) = (points[next - 1].time, &points[next]);
        // Each later round sets off from the last waypoint rather than from the start.
        let from = if next == 1 && time >= last.time {
            last
        } else {
            &points[next - 1]
        };
        let (age, length) = ((phase - since).seconds(), (to.time - since).seconds());
        for (joint, motion) in motions.iter_mut().enumerate() {
            let end = |point: &Waypoint| (point.position[joint], point.velocity[joint]);
            *motion = quintic(end(from), end(to), age, length);
        }
        from.payload
    }
}

/// The quintic between two pairs of position and velocity, with no acceleration at either end.
fn quintic(from: (f64, f64), to: (f64, f64), age: f64, length: f64) -> JointMotion {
    let (s, distance) = (age / length, to.0 - from.0);
    let (v0, v1) = (from.1 * length, to.1 * length);
    let c3 = 10.0 * distance - 6.0 * v0 - 4.0 * v1;
    let c4 = -15.0 * distance + 8.0 * v0 + 7.0 * v1;
    let c5 = 6.0 * distance - 3.0 * (v0 + v1);
    JointMotion {
        position: from.0 + s * (v0 + s * s * (c3 + s * (c4 + s * c5))),
        velocity: (v0 + s * s * (3.0 * c3 + s * (4.0 * c4 + s * 5.0 * c5))) / length,
        acceleration: s * (6.0 * c3 + s * (12.0 * c4 + s * 20.0 * c5)) / (length * length),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quintic_meets_its_ends_and_its_rates_are_its_derivatives() {
        let at = |age| quintic((0.5, -1.0), (2.0, 0.25), age, 1.5);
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
