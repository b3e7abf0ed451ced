//! Where the IMU sits, from fixed transforms or from the command line.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Quaternion, Translation3, UnitQuaternion, Vector3};
use twinstep_records::InputError;
use twinstep_rollover::Mounting;
use twinstep_vehicle::Vehicle;

use super::Options;

/// More frames than this are not kept, and longer chains are taken for loops.
const MOST_FRAMES: usize = 10_000;

/// From x, y, z, roll, pitch and yaw.
pub(super) fn pose([x, y, z, roll, pitch, yaw]: [f64; 6]) -> Isometry3<f64> {
    let rotation = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
    Isometry3::from_parts(Translation3::new(x, y, z), rotation)
}

/// The mounting of an IMU at `base_from_imu` in the frame called `base`. Says so in `notes`.
pub(super) fn mounting(
    base_from_imu: &Isometry3<f64>,
    base: &str,
    vehicle: &Vehicle,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Mounting, InputError> {
    let height = match base.ends_with("base_footprint") {
        true => vehicle.roll_centre_height + vehicle.sprung_height_above_roll_centre,
        false => 0.0,
    };
    let centre = Vector3::from(options.centre.unwrap_or([0.0, 0.0, height]));
    let offset = base_from_imu.translation.vector - centre;
    if offset != Vector3::zeros() {
        let advice = options
            .centre
            .map_or("; --centre says where that is", |_| "");
        notes.push(format!(
            "the IMU is taken to be at {:.2}, {:.2}, {:.2} m from the centre of the sprung mass{advice}",
            offset.x, offset.y, offset.z
        ));
    }
    Mounting::new(base_from_imu.rotation.coords.into(), offset.into()).map_err(|error| {
        InputError::new(format!(
            "the IMU's mounting is impossible: {}",
            error.message
        ))
        .help("give its pose in m and rad with --mounting")
    })
}

/// Each frame's parent, and its pose there.
#[derive(Default)]
pub(super) struct Frames(BTreeMap<String, (String, Isometry3<f64>)>);

/// ROS 1 put a slash before the name of a frame.
fn bare(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

impl Frames {
    /// `rotation` is x, y, z and w.
    pub fn add(&mut self, parent: &str, child: &str, translation: [f64; 3], rotation: [f64; 4]) {
        let rotation = UnitQuaternion::new_normalize(Quaternion::from(rotation));
        let pose = Isometry3::from_parts(translation.into(), rotation);
        if self.0.len() < MOST_FRAMES {
            self.0
                .insert(bare(child).to_owned(), (bare(parent).to_owned(), pose));
        }
    }

    /// The root above `frame`, and the pose of `frame` in it.
    fn rooted<'a>(&'a self, frame: &'a str) -> Option<(&'a str, Isometry3<f64>)> {
        let (mut root, mut root_from_frame) = (bare(frame), Isometry3::identity());
        for _ in 0..=MOST_FRAMES {
            let Some((parent, parent_from_root)) = self.0.get(root) else {
                return Some((root, root_from_frame));
            };
            (root, root_from_frame) = (parent, parent_from_root * root_from_frame);
        }
        None
    }

    /// The pose of `frame` in `base`, if fixed transforms join them.
    pub fn find(&self, base: &str, frame: &str) -> Option<Isometry3<f64>> {
        let ((root, root_from_base), (other, root_from_frame)) =
            (self.rooted(base)?, self.rooted(frame)?);
        (root == other).then(|| root_from_base.inv_mul(&root_from_frame))
    }
}
