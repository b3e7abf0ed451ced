//! The latest transform between each frame and its parent, as published on tf.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Quaternion, Translation3, UnitQuaternion};
use twinstep_sim::suggest;

/// Further frames are ignored.
const MAX_FRAMES: usize = 10_000;
/// A longer path to the root is treated as a cycle.
const MAX_DEPTH: usize = 1000;
/// Tolerance on a quaternion's norm. It admits a quaternion typed with two decimals.
const NORM_TOLERANCE: f64 = 0.02;

/// The pose with this position and the quaternion x, y, z, w, or what is wrong with them.
pub fn checked_pose(position: [f64; 3], rotation: [f64; 4]) -> Result<Isometry3<f64>, String> {
    if !position.iter().all(|value| value.is_finite()) {
        return Err(format!("the position is {position:?}: give finite numbers"));
    }
    let rotation = Quaternion::from(rotation);
    match rotation.norm() {
        length if (length - 1.0).abs() <= NORM_TOLERANCE => Ok(Isometry3::from_parts(
            Translation3::from(position),
            UnitQuaternion::new_normalize(rotation),
        )),
        length => Err(format!(
            "the quaternion has length {length:.3}: give one of length 1"
        )),
    }
}

/// tf treats `/map` as `map`.
fn bare(frame: &str) -> &str {
    frame.strip_prefix('/').unwrap_or(frame)
}

/// Each frame's parent, and its pose there.
#[derive(Debug, Default)]
pub struct FrameTree(BTreeMap<String, (String, Isometry3<f64>)>);

impl FrameTree {
    /// Attaches `child` to `parent`. With no pose it is detached, so that no stale pose is used.
    pub fn set(&mut self, parent: &str, child: &str, pose: Option<Isometry3<f64>>) {
        self.0.remove(bare(child));
        if let Some(pose) = pose.filter(|_| self.0.len() < MAX_FRAMES) {
            self.0
                .insert(bare(child).to_owned(), (bare(parent).to_owned(), pose));
        }
    }

    /// The root above `frame`, and the pose of `frame` there.
    fn root_and_pose<'a>(&'a self, frame: &'a str) -> Option<(&'a str, Isometry3<f64>)> {
        let (mut frame, mut pose) = (bare(frame), Isometry3::identity());
        for _ in 0..MAX_DEPTH {
            match self.0.get(frame) {
                Some((parent, step)) => (frame, pose) = (parent, step * pose),
                None => return Some((frame, pose)),
            }
        }
        None
    }

    /// The pose of `frame` in `reference`, if transforms join them.
    pub fn pose(&self, reference: &str, frame: &str) -> Option<Isometry3<f64>> {
        if bare(reference) == bare(frame) {
            return Some(Isometry3::identity());
        }
        let (reference, frame) = (self.root_and_pose(reference)?, self.root_and_pose(frame)?);
        (reference.0 == frame.0).then(|| reference.1.inv_mul(&frame.1))
    }

    /// As [`pose`](Self::pose), with an error that suggests connected frames.
    pub fn look_up(&self, reference: &str, frame: &str) -> Result<Isometry3<f64>, String> {
        self.pose(reference, frame).ok_or_else(|| {
            let joined = (self.0.keys().map(String::as_str))
                .filter(|other| *other != reference && self.pose(reference, other).is_some());
            let frame = format!("{frame:.100}");
            let advice = suggest(&frame, joined.chain([reference]));
            format!("no transform leads from `{reference}` to `{frame}`: {advice}")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A quarter turn to the left, 1 m ahead.
    fn turn() -> Option<Isometry3<f64>> {
        checked_pose([1.0, 0.0, 0.0], [0.0, 0.0, 0.71, 0.71]).ok()
    }

    #[test]
    fn a_pose_is_found_across_branches() {
        let mut frames = FrameTree::default();
        frames.set("base", "mast", turn());
        frames.set("/mast", "imu", turn());
        frames.set("base", "axle", Some(Isometry3::translation(0.0, 0.0, -2.0)));
        let pose = frames.pose("axle", "/imu").unwrap();
        let ahead = pose * nalgebra::Point3::new(3.0, 0.0, 0.0);
        assert!((ahead - nalgebra::Point3::new(-2.0, 1.0, 2.0)).norm() < 1e-12);
        let refusal = frames.look_up("base", "imv").unwrap_err();
        assert!(refusal.contains("did you mean `imu`"), "{refusal}");
    }

    #[test]
    fn a_cycle_or_an_invalid_transform_gives_no_pose() {
        let mut frames = FrameTree::default();
        frames.set("base", "imu", turn());
        frames.set("base", "imu", checked_pose([0.0; 3], [0.0; 4]).ok());
        assert_eq!(frames.pose("base", "imu"), None);
        frames.set("base", "imu", turn());
        frames.set("imu", "base", turn());
        assert_eq!(frames.pose("base", "imu"), None);
    }
}
