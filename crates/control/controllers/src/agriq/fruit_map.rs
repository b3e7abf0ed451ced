//! The fruit that the camera has seen.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Point3, Vector3};
use serde::{Deserialize, Serialize};
use twinstep_plants::agriq::{AgriqSpec, Route};

/// The variance that the base's pose uncertainty adds to a detection, in m².
const POSE_VARIANCE: f64 = 1e-4;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Track {
    /// The world position: the inverse-variance weighted mean of the detections.
    #[serde(with = "super::memory::vector")]
    pub position: Vector3<f64>,
    /// The distance along the route of its projection onto the route.
    pub along: f64,
    /// The sum of the detections' weights. Zero if there is none since the track was reset.
    pub weight: f64,
    pub failures: u32,
    /// Whether the arm has found no clear path to it.
    pub is_blocked: bool,
    /// Whether it has been picked or skipped.
    pub is_done: bool,
}

/// The tracks, by the camera's fruit index.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct FruitMap(BTreeMap<usize, Track>);

fn distance_along(route: &Route, position: &Vector3<f64>) -> f64 {
    let point = position.xy();
    route.nearest(point).map_or(0.0, |leg| leg.along(point))
}

impl FruitMap {
    /// Adds a `detection`, given in the camera frame.
    pub fn add(
        &mut self,
        spec: &AgriqSpec,
        world_from_camera: &Isometry3<f64>,
        fruit: usize,
        detection: Point3<f64>,
    ) {
        let noise = spec.camera.noise_at(detection.coords.norm());
        let weight = 1.0 / (noise * noise + POSE_VARIANCE);
        let track = self.track(fruit);
        track.weight += weight;
        track.position +=
            ((world_from_camera * detection).coords - track.position) * (weight / track.weight);
        track.along = distance_along(&spec.route, &track.position);
    }

    pub fn track(&mut self, fruit: usize) -> &mut Track {
        self.0.entry(fruit).or_default()
    }

    /// The first fruit along the route that is neither picked nor skipped.
    pub fn next(&self) -> Option<(usize, Track)> {
        let pending = self.0.iter().filter(|(_, track)| !track.is_done);
        let (&fruit, &track) = pending.min_by(|a, b| a.1.along.total_cmp(&b.1.along))?;
        Some((fruit, track))
    }
}
