//! Where the base may stand.

use std::fmt;

use crate::clearance::moved;
use crate::geometry::{Point, contains, edges, outlines_meet};
use crate::{Agriq, BasePose, Cuboid, Region, Row, Scene, Vector};

/// Why the base may not stand somewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trespass {
    /// It is too near the row at this index of [`Scene::rows`].
    Row(usize),
    /// It is on the region at this index of [`Scene::keep_out`].
    KeepOut(usize),
    /// It is wholly inside none of [`Scene::keep_in`].
    KeepIn,
}

impl fmt::Display for Trespass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Row(index) => write!(f, "too near row {}", index + 1),
            Self::KeepOut(index) => write!(f, "on keep-out region {}", index + 1),
            Self::KeepIn => f.write_str("outside every keep-in region"),
        }
    }
}

type Footprint = [[Point; 4]; 3];

/// The gap between a footprint and a row if it is under `cap`, and otherwise `cap`.
fn row_gap(footprint: &Footprint, row: &Row, cap: f64) -> f64 {
    if footprint.iter().any(|outline| contains(outline, row.from)) {
        return 0.0;
    }
    let (cuboid, in_row) = row.solid();
    let edges = footprint.iter().flat_map(|outline| edges(outline));
    let segments = edges.map(|edge| edge.map(|[x, y]| in_row(Vector::new(x, y, 0.0))));
    segments.fold(cap, |least, segment| {
        least.min(cuboid.distance(segment, least))
    })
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
            .map(|[x, y]| moved(&world_from_body, Vector::new(x, y, 0.0)).xy().into())
        })
    }

    /// The gap between the footprint and the nearest row, in m: 0 on contact, infinite with no rows.
    pub fn base_clearance(&self, scene: &Scene, pose: &BasePose) -> f64 {
        let footprint = self.footprint(pose);
        scene
            .rows
            .iter()
            .fold(f64::INFINITY, |least, row| row_gap(&footprint, row, least))
    }

    /// Why the base may not stand at a pose, if it may not.
    pub fn trespass(&self, scene: &Scene, pose: &BasePose) -> Option<Trespass> {
        let footprint = self.footprint(pose);
        let least = scene.min_clearance.max(1e-9);
        let too_near = |row| row_gap(&footprint, row, least) < least;
        let holds = |Region { corners }: &Region| {
            let inside = |outline: &[Point; 4]| {
                contains(corners, outline[0]) && !outlines_meet(outline, corners)
            };
            footprint.iter().all(inside)
        };
        let overlaps = |Region { corners }: &Region| {
            footprint.iter().any(|outline| {
                contains(corners, outline[0])
                    || contains(outline, corners[0])
                    || outlines_meet(outline, corners)
            })
        };
        if !scene.keep_in.is_empty() && !scene.keep_in.iter().any(holds) {
            return Some(Trespass::KeepIn);
        }
        let keep_out = scene
            .keep_out
            .iter()
            .position(overlaps)
            .map(Trespass::KeepOut);
        keep_out.or_else(|| scene.rows.iter().position(too_near).map(Trespass::Row))
    }
}
