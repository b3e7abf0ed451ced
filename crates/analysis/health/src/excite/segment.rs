//! One trajectory segment: a quintic for each joint, with zero acceleration at both ends.

use twinstep_drives::JointMotion;
use twinstep_sim::numerics::quintic_hermite;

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
    pub fn motion(&self, joint: usize, time: f64) -> JointMotion {
        let end = |knot: &Knot| (knot.position[joint], knot.velocity[joint]);
        let progress = (time / self.duration).min(1.0);
        let [position, velocity, acceleration] =
            quintic_hermite(end(&self.from), end(&self.to), self.duration, progress);
        JointMotion {
            position,
            velocity,
            acceleration,
        }
    }

    /// The end times of equal steps of at most `max_step` seconds, and their length.
    pub fn steps(&self, max_step: f64) -> (impl Iterator<Item = f64> + use<>, f64) {
        let count = (self.duration / max_step).ceil();
        let step = self.duration / count;
        ((1..=count as u32).map(move |at| step * f64::from(at)), step)
    }
}
