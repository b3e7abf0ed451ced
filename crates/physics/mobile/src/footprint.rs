//! The base's footprint, checked against rows and keep-in and keep-out regions.

use std::fmt;

use crate::clearance::transform_point;
use crate::geometry::{Point, contains, edges, outlines_intersect};
use crate::{Agriq, BasePose, Cuboid, Region, Row, Scene, Vector};

/// The constraint that the base's footprint violates at some pose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FootprintViolation {
    /// It is too near the row at this index of [`Scene::rows`].
    Row(usize),
    /// It overlaps the region at this index of [`Scene::keep_out`].
    KeepOut(usize),
    /// It is not fully inside any region of [`Scene::keep_in`].
    KeepIn,
}

impl fmt::Display for FootprintViolation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Row(index) => write!(f, "too near row {}", index + 1),
            Self::KeepOut(index) => write!(f, "on keep-out region {}", index + 1),
            Self::KeepIn => f.write_str("outside every keep-in region"),
        }
    }
}

type Footprint = [[Point; 4]; 3];

/// The distance between a footprint and a row if it is under `cap`, and otherwise `cap`.
fn row_distance(footprint: &Footprint, row: &Row, cap: f64) -> f64 {
    if footprint.iter().any(|outline| contains(outline, row.from)) {
        return 0.0;
    }
    let (cuboid, in_row) = row.as_box();
    let edges = footprint.iter().flat_map(|outline| edges(outline));
    let segments = edges.map(|edge| edge.map(|[x, y]| in_row(Vector::new(x, y, 0.0))));
    segments.fold(cap, |min, segment| min.min(cuboid.distance(segment, min)))
}

impl Agriq {
    /// The corners of the front module, the back module and the level panel, seen from above.
    pub fn footprint(&self, pose: &BasePose) -> [[[f64; 2]; 4]; 3] {
        self.bodies(&BasePose {
            pitch: 0.0,
            ..*pose
        })
        .map(|(body, world_from_body)| {
            let Cuboid { min, max } = body.shape;
            [
                [min[0], min[1]],
                [max[0], min[1]],
                [max[0], max[1]],
                [min[0], max[1]],
            ]
            .map(|[x, y]| {
                transform_point(&world_from_body, Vector::new(x, y, 0.0))
                    .xy()
                    .into()
            })
        })
    }

    /// The distance between the footprint and the nearest row, in m: 0 on contact, infinite with no
    /// rows.
    pub fn base_clearance(&self, scene: &Scene, pose: &BasePose) -> f64 {
        let footprint = self.footprint(pose);
        scene
            .rows
            .iter()
            .fold(f64::INFINITY, |min, row| row_distance(&footprint, row, min))
    }

    /// The constraint that the footprint violates at a pose, if any.
    pub fn footprint_violation(
        &self,
        scene: &Scene,
        pose: &BasePose,
    ) -> Option<FootprintViolation> {
        let footprint = self.footprint(pose);
        let min = scene.min_clearance.max(1e-9);
        let too_near = |row| row_distance(&footprint, row, min) < min;
        let encloses = |Region { corners }: &Region| {
            let inside = |outline: &[Point; 4]| {
                contains(corners, outline[0]) && !outlines_intersect(outline, corners)
            };
            footprint.iter().all(inside)
        };
        let overlaps = |Region { corners }: &Region| {
            footprint.iter().any(|outline| {
                contains(corners, outline[0])
                    || contains(outline, corners[0])
                    || outlines_intersect(outline, corners)
            })
        };
        if !scene.keep_in.is_empty() && !scene.keep_in.iter().any(encloses) {
            return Some(FootprintViolation::KeepIn);
        }
        let keep_out = scene
            .keep_out
            .iter()
            .position(overlaps)
            .map(FootprintViolation::KeepOut);
        keep_out.or_else(|| {
            scene
                .rows
                .iter()
                .position(too_near)
                .map(FootprintViolation::Row)
        })
    }
}
