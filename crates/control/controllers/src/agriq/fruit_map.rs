//! The fruit that the camera has seen.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Point3, Vector3};
use twinstep_plants::agriq::{AgriqSpec, Route};

/// What the base's own uncertainty adds to the variance of a sighting, in m².
const POSE_VARIANCE: f64 = 1e-4;

#[derive(Clone, Copy, Default)]
pub(super) struct Track {
    /// In the world: the mean of the sightings, weighted by their inverse variances.
    pub position: Vector3<f64>,
    /// The distance along the route that is abreast of it.
    pub along: f64,
    /// Zero if it has not been seen since it was forgotten.
    pub weight: f64,
    pub failures: u32,
    /// Whether the arm has found no clear path to it.
    pub is_blocked: bool,
    /// Whether it has been picked or skipped.
    pub is_done: bool,
}

/// By the camera's index.
#[derive(Default)]
pub(super) struct FruitMap(BTreeMap<usize, Track>);

fn abreast(route: &Route, position: &Vector3<f64>) -> f64 {
    let point = position.xy();
    route.nearest(point).map_or(0.0, |leg| leg.along(point))
}

impl FruitMap {
    /// Takes in a sighting at `seen` in the camera's frame.
    pub fn add(
        &mut self,
        spec: &AgriqSpec,
        world_from_camera: &Isometry3<f64>,
        fruit: usize,
        seen: Point3<f64>,
    ) {
        let noise = spec.camera.noise_at(seen.coords.norm());
        let weight = 1.0 / (noise * noise + POSE_VARIANCE);
        let track = self.track(fruit);
        track.weight += weight;
        track.position +=
            ((world_from_camera * seen).coords - track.position) * (weight / track.weight);
        track.along = abreast(&spec.route, &track.position);
    }

    pub fn track(&mut self, fruit: usize) -> &mut Track {
        self.0.entry(fruit).or_default()
    }

    /// The first along the route of those that are still to do.
    pub fn next(&self) -> Option<(usize, Track)> {
        let open = self.0.iter().filter(|(_, track)| !track.is_done);
        let (&fruit, &track) = open.min_by(|a, b| a.1.along.total_cmp(&b.1.along))?;
        Some((fruit, track))
    }
}
