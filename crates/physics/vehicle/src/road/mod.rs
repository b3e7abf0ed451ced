//! The road's surface: a centre line of short arcs, with a height and a cross slope along it.

mod bumps;
mod spec;

use nalgebra::{Vector2, Vector3};
use twinstep_sim::numerics::smoothstep;

use bumps::Bumps;
pub(crate) use spec::check_order;
pub use spec::{MountainSpec, RoadPoint, RoadSpec, Side, WaveSpec};

/// The length, in m, by which a road that ends in a bend is extended at that curvature.
const LAST_BEND_LENGTH: f64 = 10_000.0;

/// One metre of road. The first and the last are straight, and infinitely long.
#[derive(Clone, Debug)]
struct Segment {
    distance: f64,
    origin: Vector2<f64>,
    tangent: Vector2<f64>,
    curvature: f64,
    height: f64,
    /// Rise per metre along and across the road, at the origin.
    slopes: Vector2<f64>,
    /// The change of `slopes` per metre.
    slope_changes: Vector2<f64>,
}

/// A point of the road, without its bumps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SurfacePoint {
    /// The distance along the centre line.
    pub distance: f64,
    /// The offset to the left of the centre line.
    pub offset: f64,
    pub height: f64,
    /// The road's direction, seen from above.
    pub tangent: Vector2<f64>,
    /// Rise per metre along and across the road.
    slopes: Vector2<f64>,
}

impl SurfacePoint {
    /// The upward normal of the surface.
    pub fn normal(&self) -> Vector3<f64> {
        let gradient = self.tangent * self.slopes.x + left_of(self.tangent) * self.slopes.y;
        Vector3::new(-gradient.x, -gradient.y, 1.0).normalize()
    }
}

pub(crate) fn left_of(direction: Vector2<f64>) -> Vector2<f64> {
    Vector2::new(-direction.y, direction.x)
}

#[derive(Debug)]
pub(crate) struct Road {
    pub friction: f64,
    pub width: Option<f64>,
    segments: Vec<Segment>,
    bumps: Bumps,
}

/// The curvature, the grade and the bank at a distance.
fn shape(points: &[RoadPoint], distance: f64) -> Vector3<f64> {
    let next = points.partition_point(|point| point.distance <= distance);
    let [from, to] = [next.saturating_sub(1), next.min(points.len() - 1)].map(|i| points[i]);
    let values = |point: RoadPoint| Vector3::new(point.curvature, point.grade, point.bank);
    if from.distance == to.distance {
        return values(from);
    }
    let t = (distance - from.distance) / (to.distance - from.distance);
    values(from) + (values(to) - values(from)) * smoothstep(t)
}

impl Road {
    pub fn new(spec: &RoadSpec) -> Self {
        let points = spec.points();
        let last = points[points.len() - 1];
        let length = last.distance
            + if last.curvature == 0.0 {
                0.0
            } else {
                LAST_BEND_LENGTH
            };
        let slopes = |distance| shape(&points, distance).yz().map(libm::tan);
        let mut straight = Segment {
            distance: 0.0,
            origin: Vector2::zeros(),
            tangent: Vector2::x(),
            curvature: 0.0,
            height: 0.0,
            slopes: slopes(0.0),
            slope_changes: Vector2::zeros(),
        };
        let mut segments = vec![straight.clone()];
        while straight.distance < length {
            let curvature = shape(&points, straight.distance + 0.5).x;
            let end_slopes = slopes(straight.distance + 1.0);
            segments.push(Segment {
                curvature,
                slope_changes: end_slopes - straight.slopes,
                ..straight
            });
            let (sin, cos) = libm::sincos(curvature / 2.0);
            let rotated = |direction| direction * cos + left_of(direction) * sin;
            let chord = if sin == 0.0 {
                1.0
            } else {
                2.0 * sin / curvature
            };
            straight = Segment {
                distance: straight.distance + 1.0,
                origin: straight.origin + rotated(straight.tangent) * chord,
                tangent: rotated(rotated(straight.tangent)).normalize(),
                height: straight.height + (straight.slopes.x + end_slopes.x) / 2.0,
                slopes: end_slopes,
                ..straight
            };
        }
        segments.push(straight);
        Self {
            friction: spec.friction,
            width: spec.resolved_width(),
            segments,
            bumps: Bumps::new(spec),
        }
    }

    /// The index into [`curvatures`](Self::curvatures) for a distance.
    pub fn index(&self, distance: f64) -> usize {
        ((distance + 1.0) as usize).min(self.segments.len() - 1)
    }

    /// The curvature of each one-metre segment.
    pub fn curvatures(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.segments.iter().map(|segment| segment.curvature)
    }

    pub fn curvature(&self, distance: f64) -> f64 {
        self.segments[self.index(distance)].curvature
    }

    /// The road under `point`, whose distance is known to be close to `near`. This resolves the
    /// ambiguity where a road crosses itself.
    pub fn locate(&self, point: Vector2<f64>, near: f64) -> SurfacePoint {
        let segment = &self.segments[self.index(near)];
        let (curvature, left) = (segment.curvature, left_of(segment.tangent));
        let from_origin = point - segment.origin;
        let (u, v) = (from_origin.dot(&segment.tangent), from_origin.dot(&left));
        // Relative to the arc's centre, in radii. The truck stops at the road's edge, well before
        // that centre.
        let (ahead, outwards) = (curvature * u, (1.0 - curvature * v).max(0.05));
        let stretch = (ahead * ahead + outwards * outwards).sqrt();
        let offset = (2.0 * v - curvature * (u * u + v * v)) / (1.0 + stretch);
        // The Taylor series of atan suffices: a segment turns by 0.1 rad at most.
        let square = (ahead * ahead / (outwards * outwards)).min(0.25);
        let along = u / outwards * (1.0 - square * (1.0 / 3.0 - square / 5.0));
        let slopes = segment.slopes + segment.slope_changes * along;
        let rise = slopes.x + segment.slope_changes.y * offset;
        SurfacePoint {
            distance: segment.distance + along,
            offset,
            height: segment.height
                + (segment.slopes.x + slopes.x) / 2.0 * along
                + slopes.y * offset,
            tangent: (segment.tangent * outwards + left * ahead) / stretch,
            slopes: Vector2::new(rise / stretch, slopes.y),
        }
    }

    /// As [`locate`](Self::locate), with the bumps of the left (0) or the right (1) track.
    pub fn under_wheel(&self, point: Vector2<f64>, near: f64, track: usize) -> SurfacePoint {
        let mut surface = self.locate(point, near);
        let [height, slope] = self.bumps.at(track, surface.distance);
        surface.height += height;
        surface.slopes.x += slope;
        surface
    }

    /// The points `offset` to the left of the centre line, at most `count` of them.
    pub fn line(&self, offset: f64, count: usize) -> Vec<[f64; 2]> {
        let segments = self.segments.iter();
        let segments = segments.step_by(self.segments.len().div_ceil(count));
        let point = |segment: &Segment| segment.origin + left_of(segment.tangent) * offset;
        segments.map(|segment| point(segment).into()).collect()
    }
}
