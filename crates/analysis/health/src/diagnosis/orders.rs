//! Order tracking: spectra in cycles per motor revolution.
//!
//! Samples are uneven and there are few per revolution, so a non-uniform discrete Fourier transform
//! is taken at their own angles. Resampling would attenuate the higher orders.

use std::f64::consts::TAU;

use nalgebra::Complex;

/// The highest order.
pub(super) const ORDERS: usize = 20;
/// Motor revolutions per segment, which is also the number of spectral lines per order.
const REVOLUTIONS: usize = 4;
/// Lines below order 1 are left out: slow errors of the model leak into them.
pub(super) const LINES: usize = (ORDERS - 1) * REVOLUTIONS + 1;
/// A segment is discarded below this speed, in rad/s at the output.
const MIN_SPEED: f64 = 0.05;
/// A segment is discarded at this many rows.
const MAX_ROWS: usize = 16_384;
/// An order is resolved if it has this many rows per cycle.
const ROWS_PER_CYCLE: f64 = 2.4;

/// The signal that a spectrum is computed from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// The residual, in A.
    Current,
    /// The encoder mismatch, in rad. It shows a gear's transmission error even where the link is
    /// too light for that to affect the current.
    Mismatch,
}

impl Source {
    pub const ALL: [Self; 2] = [Self::Current, Self::Mismatch];

    /// A gear's errors are of low order, so the encoder mismatch is followed up to order 5 only.
    fn lines(self) -> usize {
        match self {
            Self::Current => LINES,
            Self::Mismatch => 4 * REVOLUTIONS + 1,
        }
    }
}

pub(super) fn order_of(line: usize) -> f64 {
    (line + REVOLUTIONS) as f64 / REVOLUTIONS as f64
}

/// The index of the nearest integer order.
pub(super) fn band_of(order: f64) -> usize {
    order.round() as usize - 1
}

/// The spectrum of a few motor revolutions in one direction.
#[derive(Clone, Debug)]
pub(super) struct Segment {
    /// The mean speed, in rad/s at the output.
    pub speed: f64,
    /// Up to the highest order that the sample rate resolves.
    amplitudes: Vec<f32>,
}

impl Segment {
    pub fn amplitude(&self, line: usize) -> Option<f64> {
        self.amplitudes.get(line).copied().map(f64::from)
    }

    /// Each resolved line, and its amplitude.
    pub fn lines(&self) -> impl Iterator<Item = (usize, f64)> {
        self.amplitudes.iter().copied().map(f64::from).enumerate()
    }
}

/// Gathers rows into segments.
#[derive(Clone, Debug, Default)]
pub(super) struct OrderTracker {
    origin: f64,
    /// The sum of the rows' velocities.
    velocities: f64,
    /// The angle that the motor has turned through, and the value there.
    rows: Vec<[f64; 2]>,
}

impl OrderTracker {
    /// Adds `value` at the motor's `angle`, and returns the segment that this completes, if any.
    pub fn add(
        &mut self,
        source: Source,
        angle: f64,
        velocity: f64,
        value: f64,
    ) -> Option<Box<Segment>> {
        let is_broken = velocity.abs() < MIN_SPEED
            || velocity * self.velocities < 0.0
            || self.rows.len() >= MAX_ROWS;
        let turned = (angle - self.origin).abs();
        let is_whole = !self.rows.is_empty() && turned >= TAU * REVOLUTIONS as f64;
        let segment = (is_whole && !is_broken)
            .then(|| self.transform(source))
            .flatten();
        if is_broken || is_whole || self.rows.is_empty() {
            self.rows.clear();
            (self.origin, self.velocities) = (angle, 0.0);
        }
        self.rows.push([(angle - self.origin).abs(), value]);
        self.velocities += velocity;
        segment
    }

    /// Computes the spectrum, with linear detrending and a Hann window.
    fn transform(&self, source: Source) -> Option<Box<Segment>> {
        let count = self.rows.len() as f64;
        let shown = (0..source.lines())
            .take_while(|&line| order_of(line) * REVOLUTIONS as f64 * ROWS_PER_CYCLE <= count);
        let mut sums = vec![Complex::new(0.0, 0.0); shown.count()];
        let weighted = self.rows.windows(3).map(|rows| {
            let [angle, value] = rows[1];
            let (sine, cosine) = libm::sincos(angle / REVOLUTIONS as f64);
            let weight = (1.0 - cosine) * (rows[2][0] - rows[0][0]).max(0.0);
            (weight, angle, value, Complex::new(cosine, sine))
        });
        let rows: Vec<_> = weighted.collect();
        let total: f64 = rows.iter().map(|row| row.0).sum();
        if sums.is_empty() || total <= 0.0 {
            return None;
        }
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            rows.iter().map(|row| row.0 * of(row.1, row.2)).sum::<f64>() / total
        };
        let (middle, level) = (mean(&|angle, _| angle), mean(&|_, value| value));
        let slope = mean(&|angle, value| (angle - middle) * value)
            / mean(&|angle, _| (angle - middle).powi(2)).max(1e-9);
        for &(weight, angle, value, turn) in &rows {
            let ripple = value - level - slope * (angle - middle);
            let mut term = turn.powu(REVOLUTIONS as u32) * (2.0 * weight * ripple / total);
            for sum in &mut sums {
                *sum += term;
                term *= turn;
            }
        }
        let amplitudes = sums.iter().map(|sum| sum.norm_sqr().sqrt() as f32);
        Some(Box::new(Segment {
            speed: self.velocities.abs() / count,
            amplitudes: amplitudes.collect(),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The segments of a ripple at orders 2 and 12.75, on a motor that speeds up.
    fn segments(step: f64) -> Vec<Segment> {
        let mut trackers = OrderTracker::default();
        let add = |row: i32| {
            let time = step * (f64::from(row) + 0.2 * libm::sin(f64::from(row)));
            let angle = -(30.0 * time + 5.0 * time * time);
            let ripple = 0.3 * libm::sin(2.0 * angle) + 0.1 * libm::cos(12.75 * angle);
            trackers.add(Source::Current, angle, -0.4, 7.0 + 0.02 * angle + ripple)
        };
        let rows = 0..(3.0 / step) as i32;
        rows.filter_map(add).map(|segment| *segment).collect()
    }

    #[test]
    fn ripples_appear_at_their_orders_with_uneven_sampling() {
        let segments = segments(0.002);
        assert_eq!((segments.len(), order_of(4), order_of(47)), (5, 2.0, 12.75));
        for segment in segments {
            let amplitude = |line| segment.amplitude(line).unwrap();
            assert!((amplitude(4) - 0.3).abs() < 0.01, "{}", amplitude(4));
            assert!((amplitude(47) - 0.1).abs() < 0.01, "{}", amplitude(47));
            assert!(amplitude(20) < 0.01);
        }
    }

    #[test]
    fn orders_too_high_for_the_sample_rate_are_omitted() {
        let segments = segments(0.01);
        assert!(
            segments
                .iter()
                .all(|segment| segment.amplitude(4).is_some())
        );
        assert!(
            segments
                .iter()
                .all(|segment| segment.amplitude(47).is_none())
        );
    }
}
