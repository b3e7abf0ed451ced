//! One trajectory segment: a quintic for each joint, with zero acceleration at both ends.

use twinstep_drives::Motion;

/// The joint positions and velocities at a segment boundary.
#[derive(Clone, Debug)]
pub(super) struct Knot {
    pub position: Vec<f64>,
    pub velocity: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Segment {
    pub from: Knot,
    pub to: Knot,
    /// In s.
    pub duration: f64,
}

impl Knot {
    pub fn at_rest(position: &[f64]) -> Self {
        Self {
            position: position.to_vec(),
            velocity: vec![0.0; position.len()],
        }
    }
}

impl Segment {
    /// The motion of `joint` at `time` since the segment began.
    pub fn motion(&self, joint: usize, time: f64) -> Motion {
        let (Self { from, to, .. }, length) = (self, self.duration);
        let (v0, v1) = (from.velocity[joint] * length, to.velocity[joint] * length);
        let (d, s) = (
            to.position[joint] - from.position[joint],
            (time / length).min(1.0),
        );
        let (c3, c4) = (
            10.0 * d - 6.0 * v0 - 4.0 * v1,
            -15.0 * d + 8.0 * v0 + 7.0 * v1,
        );
        let c5 = 6.0 * d - 3.0 * (v0 + v1);
        Motion {
            position: from.position[joint] + s * (v0 + s * s * (c3 + s * (c4 + s * c5))),
            velocity: (v0 + s * s * (3.0 * c3 + s * (4.0 * c4 + s * 5.0 * c5))) / length,
            acceleration: s * (6.0 * c3 + s * (12.0 * c4 + s * 20.0 * c5)) / (length * length),
        }
    }

    /// The end times of equal steps of at most `max_step` seconds, and their length.
    pub fn steps(&self, max_step: f64) -> (impl Iterator<Item = f64> + use<>, f64) {
        let count = (self.duration / max_step).ceil();
        let step = self.duration / count;
        ((1..=count as u32).map(move |at| step * f64::from(at)), step)
    }
}
