//! Fruit detection by the camera on the hand.

use nalgebra::{Isometry3, Point3, Translation3, Vector2};
use serde::{Deserialize, Serialize};
use twinstep_mobile::Row;
use twinstep_sim::Noise;

use super::{AgriqSpec, Camera};

impl Camera {
    /// The maximum number of detections in a frame. The nearest fruit are kept, nearest first.
    pub const SIGHTINGS: usize = 8;

    /// The camera's pose for a given tool pose.
    pub fn world_from_camera(&self, world_from_tool: &Isometry3<f64>) -> Isometry3<f64> {
        world_from_tool * Translation3::from(self.position)
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Sighting {
    pub fruit: usize,
    /// In the camera's frame.
    pub position: [f64; 3],
    /// True distance from the camera, in m.
    distance: f64,
}

/// The camera's latest frame.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CameraFrame {
    pub sightings: [Option<Sighting>; Camera::SIGHTINGS],
    pub frames: f64,
    noise: Noise,
}

/// Whether the line of sight crosses the centre plane of a row, below its top.
fn occludes(row: &Row, viewpoint: &Point3<f64>, fruit: &Point3<f64>) -> bool {
    let (from, to) = (Vector2::from(row.from), Vector2::from(row.to));
    let (sight, span, offset) = (fruit - viewpoint, to - from, from - viewpoint.coords.xy());
    let skew = sight.xy().perp(&span);
    let (on_sight, on_row) = (offset.perp(&span) / skew, offset.perp(&sight.xy()) / skew);
    (0.0..1.0).contains(&on_sight)
        && (0.0..=1.0).contains(&on_row)
        && viewpoint.z + on_sight * sight.z < row.height
}

impl CameraFrame {
    pub fn new(noise: Noise) -> Self {
        Self {
            sightings: [None; Camera::SIGHTINGS],
            frames: 0.0,
            noise,
        }
    }

    /// Captures a frame of the fruit that have not been picked.
    pub fn capture(
        &mut self,
        spec: &AgriqSpec,
        world_from_tool: &Isometry3<f64>,
        hanging: impl Iterator<Item = (usize, Point3<f64>)>,
    ) {
        let camera = &spec.camera;
        let world_from_camera = camera.world_from_camera(world_from_tool);
        let viewpoint = Point3::from(world_from_camera.translation.vector);
        let min_cosine = libm::cos(0.5 * camera.field_of_view);
        self.sightings.fill(None);
        for (fruit, place) in hanging {
            let seen = world_from_camera.inverse_transform_point(&place).coords;
            let distance = seen.norm();
            let is_visible = (camera.range[0]..=camera.range[1]).contains(&distance)
                && seen.z >= min_cosine * distance
                && !spec
                    .scene
                    .rows
                    .iter()
                    .any(|row| occludes(row, &viewpoint, &place));
            let is_further = |slot: &Option<Sighting>| slot.is_none_or(|s| s.distance > distance);
            if is_visible && let Some(rank) = self.sightings.iter().position(is_further) {
                self.sightings[rank..].rotate_right(1);
                self.sightings[rank] = Some(Sighting {
                    fruit,
                    position: seen.into(),
                    distance,
                });
            }
        }
        for sighting in self.sightings.iter_mut().flatten() {
            let sigma = camera.noise_at(sighting.distance);
            sighting.position = sighting.position.map(|x| x + sigma * self.noise.normal());
        }
        self.frames += 1.0;
    }
}
