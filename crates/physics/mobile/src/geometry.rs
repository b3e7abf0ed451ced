//! Distances between segments and boxes, and polygons on the ground.

use crate::{Cuboid, Vector};

/// A point on the ground.
pub(crate) type Point = [f64; 2];

impl Cuboid {
    /// The vector from the nearest point of the box to `point`.
    #[inline]
    fn offset_to(&self, point: Vector) -> Vector {
        Vector::from_fn(|axis, _| point[axis] - point[axis].max(self.min[axis]).min(self.max[axis]))
    }

    /// The distance to a segment if that is under `cap`, and otherwise `cap` or more.
    #[inline]
    pub(crate) fn distance(&self, [from, to]: [Vector; 2], cap: f64) -> f64 {
        let beyond = |axis: usize| {
            let (low, high) = (from[axis].min(to[axis]), from[axis].max(to[axis]));
            (self.min[axis] - high).max(low - self.max[axis])
        };
        if (0..3).any(|axis| beyond(axis) >= cap) {
            return cap;
        }
        // Along the segment the squared distance is convex, and its slope is linear between the
        // planes of the faces. Bracket the piece in which that slope crosses zero.
        let along = to - from;
        let slope = |at: f64| self.offset_to(from + along * at).dot(&along);
        let (mut low, mut high) = ((0.0, slope(0.0)), (1.0, slope(1.0)));
        let at = if low.1 >= 0.0 {
            0.0
        } else if high.1 <= 0.0 {
            1.0
        } else {
            for axis in 0..3 {
                for face in [self.min[axis], self.max[axis]] {
                    let at = (face - from[axis]) / along[axis];
                    if low.0 < at && at < high.0 {
                        let slope = slope(at);
                        *(if slope < 0.0 { &mut low } else { &mut high }) = (at, slope);
                    }
                }
            }
            low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1)
        };
        self.offset_to(from + along * at).norm()
    }
}

/// Twice the signed area of a triangle, positive if `point` is to the left of the edge.
#[inline]
pub(crate) fn signed_area([from, to]: [Point; 2], point: Point) -> f64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

pub(crate) fn edges(polygon: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    let next = polygon.iter().cycle().skip(1);
    polygon.iter().zip(next).map(|(&from, &to)| [from, to])
}

/// Whether a point is inside a polygon, by the even-odd rule.
pub(crate) fn contains(polygon: &[Point], point: Point) -> bool {
    let crossed = edges(polygon).filter(|&edge| {
        let [from_above, to_above] = edge.map(|end| end[1] > point[1]);
        from_above != to_above && (signed_area(edge, point) > 0.0) == to_above
    });
    crossed.count() % 2 == 1
}

/// Whether the outlines of two polygons cross or touch.
pub(crate) fn outlines_intersect(first: &[Point], second: &[Point]) -> bool {
    let straddles = |a: [Point; 2], b: [Point; 2]| {
        let reaches = |axis: usize| a[0][axis].max(a[1][axis]) >= b[0][axis].min(b[1][axis]);
        reaches(0) && reaches(1) && signed_area(a, b[0]) * signed_area(a, b[1]) <= 0.0
    };
    edges(first).any(|a| edges(second).any(|b| straddles(a, b) && straddles(b, a)))
}

#[cfg(test)]
mod tests {
    use twinstep_mechanics::segment_distance;
    use twinstep_sim::Noise;

    use super::*;

    #[test]
    fn distances_match_dense_sampling() {
        let mut noise = Noise::new(1, "segments");
        let cuboid = Cuboid {
            min: [-0.5, -0.2, 0.0],
            max: [0.3, 0.2, 0.1],
        };
        let along = |[a, b]: [Vector; 2]| {
            (0..=200).map(move |step| a + (b - a) * (f64::from(step) / 200.0))
        };
        for case in 0..400 {
            let [a, b, c, d] =
                [(); 4].map(|()| Vector::from_fn(|_, _| 2.0 * noise.uniform() - 1.0));
            // Parallel segments, points, and segments along an axis are the degenerate cases.
            let b = [b, a + (d - c) * 0.5, a, Vector::new(b.x, a.y, a.z)][case % 4];
            let to_box = along([a, b]).map(|point| cuboid.offset_to(point).norm());
            let to_segment = along([a, b]).flat_map(|p| along([c, d]).map(move |q| (p - q).norm()));
            for (exact, sampled) in [
                (cuboid.distance([a, b], 9.0), to_box.fold(9.0, f64::min)),
                (
                    segment_distance([a, b], [c, d]),
                    to_segment.fold(9.0, f64::min),
                ),
            ] {
                assert!(
                    exact <= sampled + 1e-12 && exact > sampled - 0.01,
                    "{exact} {sampled}"
                );
            }
        }
    }
}
