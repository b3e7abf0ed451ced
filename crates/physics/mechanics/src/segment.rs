//! The distance between line segments, for clearance checks on capsules.

use nalgebra::Vector3;

/// The minimum distance between two line segments, each given by its end points.
///
/// The segments may be parallel or have zero length.
#[inline]
pub fn segment_distance([a, b]: [Vector3<f64>; 2], [c, d]: [Vector3<f64>; 2]) -> f64 {
    let (first, second, offset) = (b - a, d - c, a - c);
    let clamped_ratio = |numerator: f64, denominator: f64| {
        if denominator > 1e-18 {
            (numerator / denominator).clamp(0.0, 1.0)
        } else {
            0.0
        }
    };
    let (aa, ab, bb) = (first.dot(&first), first.dot(&second), second.dot(&second));
    let (ar, br) = (first.dot(&offset), second.dot(&offset));
    let guess = clamped_ratio(ab * br - bb * ar, aa * bb - ab * ab);
    let on_second = clamped_ratio(ab * guess + br, bb);
    let on_first = clamped_ratio(ab * on_second - ar, aa);
    (offset + first * on_first - second * on_second).norm()
}
