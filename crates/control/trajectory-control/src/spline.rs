//! Interpolation between waypoints, of the same degrees as `joint_trajectory_controller`'s.

use crate::Waypoint;

/// The position of one joint and its rates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
    /// In rad/s².
    pub acceleration: f64,
}

/// Writes the motion of each joint at `time`. The arm is at `start` at time zero.
///
/// A segment is linear unless both its ends give velocities, and cubic unless both give
/// accelerations too. Then it is quintic. After the last point the arm stands there.
pub fn sample(start: &[Motion], points: &[Waypoint], time: f64, motions: &mut [Motion]) {
    let next = points.partition_point(|point| point.time <= time);
    let before = next.checked_sub(1).map(|index| &points[index]);
    for (joint, motion) in motions.iter_mut().enumerate() {
        let from = before.map_or(start[joint], |point| point.motion(joint));
        let Some(after) = points.get(next) else {
            *motion = Motion {
                position: from.position,
                ..Motion::default()
            };
            continue;
        };
        let begin = before.map_or(0.0, |point| point.time);
        let rates = after.rates().min(before.map_or(2, Waypoint::rates));
        let polynomial = fit(from, after.motion(joint), after.time - begin, rates);
        *motion = evaluate(&polynomial, time - begin);
    }
}

/// The coefficients, lowest first, of the polynomial that matches the first `rates` derivatives.
fn fit(from: Motion, to: Motion, span: f64, rates: usize) -> [f64; 6] {
    let slope = (to.position - from.position) / span;
    let (v0, v1) = (from.velocity, to.velocity);
    let (a0, a1) = (0.5 * from.acceleration * span, 0.5 * to.acceleration * span);
    let scaled = match rates {
        0 => [slope, 0.0, 0.0, 0.0, 0.0],
        1 => [
            v0,
            3.0 * slope - 2.0 * v0 - v1,
            v0 + v1 - 2.0 * slope,
            0.0,
            0.0,
        ],
        _ => [
            v0,
            a0,
            10.0 * slope - 6.0 * v0 - 4.0 * v1 - 3.0 * a0 + a1,
            -15.0 * slope + 8.0 * v0 + 7.0 * v1 + 3.0 * a0 - 2.0 * a1,
            6.0 * slope - 3.0 * (v0 + v1) - a0 + a1,
        ],
    };
    let (mut coefficients, mut power) = ([from.position; 6], 1.0);
    for (coefficient, scaled) in coefficients[1..].iter_mut().zip(scaled) {
        *coefficient = scaled / power;
        power *= span;
    }
    coefficients
}

/// Horner's rule, carried through two derivatives.
fn evaluate(polynomial: &[f64; 6], time: f64) -> Motion {
    polynomial
        .iter()
        .rev()
        .fold(Motion::default(), |sum, coefficient| Motion {
            position: sum.position * time + coefficient,
            velocity: sum.velocity * time + sum.position,
            acceleration: sum.acceleration * time + 2.0 * sum.velocity,
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A point on `curve` that gives its first `rates` derivatives.
    fn point_on(curve: fn(f64) -> [f64; 3], time: f64, rates: usize) -> Waypoint {
        let given = |order: usize| {
            if order <= rates {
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
        let mut motions = [Motion::default()];
        sample(
            &[Motion {
                position,
                velocity,
                acceleration,
            }],
            points,
            time,
            &mut motions,
        );
        [
            motions[0].position,
            motions[0].velocity,
            motions[0].acceleration,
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
        for (rates, curve) in [line, cubic, quintic].into_iter().enumerate() {
            let points = [0.4, 0.5, 1.7].map(|time| point_on(curve, time, rates));
            for time in (0..170).map(|step| 0.01 * f64::from(step)) {
                for (got, wanted) in at(curve(0.0), &points, time).iter().zip(curve(time)) {
                    assert!((got - wanted).abs() < 1e-9, "{rates} rates at {time} s");
                }
            }
        }
    }

    #[test]
    fn the_poorer_end_sets_the_degree() {
        let points = [point_on(cubic, 0.0, 2), point_on(cubic, 2.0, 0)];
        assert_eq!(at(cubic(0.0), &points, 1.0), [3.5, 3.0, 0.0]);
    }

    #[test]
    fn the_arm_stands_at_the_last_point() {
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
