//! Random paths of three kinds.

use std::f64::consts::{PI, TAU};

use twinstep_sim::Noise;

use super::rig::between;

/// The range of each joint on either side of its start, in rad.
const REACH: [f64; 6] = [1.2, 0.6, 0.8, 1.2, 1.2, 1.5];

/// A kind of path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Sums of sines, which never rest.
    Waves,
    /// From point to point at up to 0.3 to 1.5 rad/s, with stops of up to 3 s.
    Moves,
    /// From another pose, some joints at a time, at 0.1 to 2 rad/s, with hard starts and stops of
    /// up to 8 s. No twin is fitted to these.
    Jogs,
}

/// A move with a trapezoidal speed profile, as a UR's `movej` makes.
pub struct Move {
    start: f64,
    ramp: f64,
    seconds: f64,
    by: [f64; 6],
}

/// Offsets from the starting pose.
pub enum Path {
    /// For each joint, the amplitude and the rate of three waves that start at rest.
    Waves(Box<[[[f64; 2]; 3]; 6]>),
    Moves(Vec<Move>),
}

impl Path {
    pub fn new(style: Style, noise: &mut Noise, seconds: f64) -> Self {
        match style {
            Style::Waves => Self::waves(noise),
            Style::Moves | Style::Jogs => Self::moves(noise, seconds, style == Style::Jogs),
        }
    }

    fn waves(noise: &mut Noise) -> Self {
        Self::Waves(Box::new(REACH.map(|reach| {
            [(0.35, 0.12), (0.2, 0.25), (0.07, 0.45)].map(|(fraction, hertz)| {
                let amplitude = reach * fraction * between(noise, 0.5, 1.0);
                let sign = noise.normal().signum();
                [sign * amplitude, TAU * hertz * between(noise, 0.7, 1.3)]
            })
        })))
    }

    fn moves(noise: &mut Noise, seconds: f64, jogs: bool) -> Self {
        let (mut moves, mut at, mut start) = (Vec::new(), [0.0; 6], between(noise, 0.3, 2.0));
        while start < seconds {
            let mut to = REACH.map(|reach| between(noise, -reach, reach) * 0.6);
            for (to, at) in to.iter_mut().zip(at).filter(|_| jogs) {
                if noise.uniform() < 0.3 {
                    *to = at;
                }
            }
            let by: [f64; 6] = std::array::from_fn(|joint| to[joint] - at[joint]);
            let furthest = by.iter().fold(0.0, |max: f64, by| max.max(by.abs()));
            let (speed, ramp, stop) = match jogs {
                false => (
                    between(noise, 0.3, 1.5),
                    between(noise, 0.25, 0.7),
                    3.0 * noise.uniform().powi(2),
                ),
                true => {
                    let speed = 0.1 * 20.0_f64.powf(noise.uniform().sqrt());
                    let ramp = speed / between(noise, 1.5, 8.0);
                    (speed, ramp, 8.0 * noise.uniform().powi(3))
                }
            };
            let seconds = (furthest / speed).max(ramp) + ramp;
            moves.push(Move {
                start,
                ramp,
                seconds,
                by,
            });
            (at, start) = (to, start + seconds + stop);
        }
        Self::Moves(moves)
    }

    /// A joint's offset, its speed and its acceleration.
    pub fn at(&self, joint: usize, time: f64) -> [f64; 3] {
        let add = |sum: [f64; 3], part: [f64; 3]| [0, 1, 2].map(|at| sum[at] + part[at]);
        match self {
            Self::Waves(waves) => (waves[joint].iter())
                .map(|&[size, rate]| {
                    let (sin, cos) = (rate * time + PI).sin_cos();
                    [
                        size * (1.0 + cos),
                        -size * rate * sin,
                        -size * rate * rate * cos,
                    ]
                })
                .fold([0.0; 3], add),
            Self::Moves(moves) => (moves.iter())
                .map(
                    |&Move {
                         start,
                         ramp,
                         seconds,
                         by,
                     }| {
                        let gain = by[joint] / (seconds - ramp) / ramp;
                        let corners = [
                            (0.0, gain),
                            (ramp, -gain),
                            (seconds - ramp, -gain),
                            (seconds, gain),
                        ];
                        let parts = corners.map(|(when, gain)| match time - start - when {
                            since if since > 0.0 => {
                                [0.5 * gain * since * since, gain * since, gain]
                            }
                            _ => [0.0; 3],
                        });
                        parts.into_iter().fold([0.0; 3], add)
                    },
                )
                .fold([0.0; 3], add),
        }
    }
}
