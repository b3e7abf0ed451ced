//! Interpolation between waypoints, of the same degrees as `joint_trajectory_controller`'s.

use twinstep_sim::numerics::{evaluate_polynomial, hermite_coefficients};

use crate::Waypoint;

/// The position, velocity and acceleration of one joint.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct JointKinematics {
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
    /// In rad/s².
    pub acceleration: f64,
}

/// Writes the state of each joint at `time`. The arm is at `start` at time zero.
///
/// A segment is quintic if both ends give velocities and accelerations, cubic if both give
/// velocities, and otherwise linear. After the last point the arm holds that position.
pub fn sample(
    start: &[JointKinematics],
    points: &[Waypoint],
    time: f64,
    states: &mut [JointKinematics],
) {
    let next = points.partition_point(|point| point.time <= time);
    let before = next.checked_sub(1).map(|index| &points[index]);
    for (joint, state) in states.iter_mut().enumerate() {
        let from = before.map_or(start[joint], |point| point.state(joint));
        let Some(after) = points.get(next) else {
            *state = JointKinematics {
                position: from.position,
                ..JointKinematics::default()
            };
            continue;
        };
        let begin = before.map_or(0.0, |point| point.time);
        let derivatives = after
            .derivatives()
            .min(before.map_or(2, Waypoint::derivatives));
        let ends =
            [from, after.state(joint)].map(|end| [end.position, end.velocity, end.acceleration]);
        let polynomial = hermite_coefficients(ends, after.time - begin, derivatives);
        let [position, velocity, acceleration] = evaluate_polynomial(&polynomial, time - begin);
        *state = JointKinematics {
            position,
            velocity,
            acceleration,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A point on `curve`, with this many `derivatives`.
    fn point_on(curve: fn(f64) -> [f64; 3], time: f64, derivatives: usize) -> Waypoint {
        let given = |order: usize| {
            if order <= derivatives {
                vec![curve(time)[order]]
            } else {
                vec![]
            }
        };
        let [positions, velocities, accelerations] = [0, 1, 2].map(given);
        Waypoint {
            time,
            positions,
            velocities,
            accelerations,
        }
    }

    fn at(start: [f64; 3], points: &[Waypoint], time: f64) -> [f64; 3] {
        let [position, velocity, acceleration] = start;
        let mut states = [JointKinematics::default()];
        sample(
            &[JointKinematics {
                position,
                velocity,
                acceleration,
            }],
            points,
            time,
            &mut states,
        );
        [
            states[0].position,
            states[0].velocity,
            states[0].acceleration,
        ]
    }

    fn line(t: f64) -> [f64; 3] {
        [1.0 - 2.0 * t, -2.0, 0.0]
    }

    fn cubic(t: f64) -> [f64; 3] {
        [t * t * t - t + 0.5, 3.0 * t * t - 1.0, 6.0 * t]
    }

    fn quintic(t: f64) -> [f64; 3] {
        let t3 = t * t * t;
        [
            t3 * t * t - t * t + t,
            5.0 * t3 * t - 2.0 * t + 1.0,
            20.0 * t3 - 2.0,
        ]
    }

    #[test]
    fn each_degree_reproduces_a_polynomial_of_that_degree() {
        for (derivatives, curve) in [line, cubic, quintic].into_iter().enumerate() {
            let points = [0.4, 0.5, 1.7].map(|time| point_on(curve, time, derivatives));
            for time in (0..170).map(|step| 0.01 * f64::from(step)) {
                for (got, expected) in at(curve(0.0), &points, time).iter().zip(curve(time)) {
                    assert!(
                        (got - expected).abs() < 1e-9,
                        "{derivatives} derivatives at {time} s"
                    );
                }
            }
        }
    }

    #[test]
    fn the_end_with_fewer_derivatives_sets_the_degree() {
        let points = [point_on(cubic, 0.0, 2), point_on(cubic, 2.0, 0)];
        assert_eq!(at(cubic(0.0), &points, 1.0), [3.5, 3.0, 0.0]);
    }

    #[test]
    fn the_arm_holds_the_last_point() {
        let points = [point_on(line, 1.0, 1)];
        assert_eq!(at(line(0.0), &points, 1.0), [-1.0, 0.0, 0.0]);
        assert_eq!(at(line(0.0), &points, 1e6), [-1.0, 0.0, 0.0]);
    }

    #[test]
    fn points_in_the_past_are_joined_midway() {
        let points = [-1.0, 1.0].map(|time| point_on(cubic, time, 1));
        assert_eq!(at([9.0; 3], &points, 0.0), cubic(0.0));
    }
}
