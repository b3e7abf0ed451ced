//! Order spectra: signals resampled against the angle of a shaft, as a run goes by.

use std::f64::consts::TAU;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

/// Cells in one period of the highest order. Averaging over a cell then takes under 3% from it.
const CELLS_PER_PERIOD: usize = 8;

/// The spectrum of one signal in one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Spectrum {
    /// Over the angle.
    pub mean: f64,
    /// The amplitude of each line, from order 0 up.
    pub lines: Vec<f32>,
}

#[derive(Clone)]
struct Channel {
    last: f64,
    /// The integral over the part of the present cell that has passed.
    area: f64,
    /// The mean in each cell of the present segment.
    cells: Vec<f64>,
    /// Summed over the segments so far.
    mean: f64,
    power: Vec<f64>,
}

/// Welch's method on cells of equal angle: segments that overlap by half, each with its straight
/// line taken out and a Hann window put on.
pub(super) struct Analyser {
    cells_per_radian: f64,
    /// `exp(−2πi k / n)`, for each of the `n` cells in a segment.
    roots: Vec<Complex<f64>>,
    angle: Option<f64>,
    /// The share of the present cell that has passed.
    filled: f64,
    segments: u32,
    channels: Vec<Channel>,
}

/// The discrete Fourier transform in place, by Cooley and Tukey. The length is a power of two.
fn transform(values: &mut [Complex<f64>], roots: &[Complex<f64>]) {
    let size = values.len();
    for index in 0..size {
        let mirrored = index.reverse_bits() >> (usize::BITS - size.ilog2());
        if index < mirrored {
            values.swap(index, mirrored);
        }
    }
    for half in (0..size.ilog2()).map(|stage| 1 << stage) {
        for block in values.chunks_exact_mut(2 * half) {
            for index in 0..half {
                let odd = block[half + index] * roots[index * size / (2 * half)];
                (block[index], block[half + index]) = (block[index] + odd, block[index] - odd);
            }
        }
    }
}

impl Channel {
    fn close_segment(&mut self, roots: &[Complex<f64>]) {
        let size = self.cells.len() as f64;
        let placed = || {
            let cells = self.cells.iter().enumerate();
            cells.map(|(index, cell)| (index as f64 - (size - 1.0) / 2.0, cell))
        };
        let mean = self.cells.iter().sum::<f64>() / size;
        let moment: f64 = placed().map(|(place, cell)| place * cell).sum();
        let slope = 12.0 * moment / (size * (size * size - 1.0));
        // Scaled so that a line is the amplitude of its sine wave.
        let windowed = placed().zip(roots).map(|((place, cell), root)| {
            Complex::from((cell - mean - slope * place) * (1.0 - root.re) * 2.0 / size)
        });
        let mut values: Vec<_> = windowed.collect();
        transform(&mut values, roots);
        for (power, value) in self.power.iter_mut().zip(values) {
            *power += value.norm_sqr();
        }
        self.mean += mean;
        self.cells.drain(..roots.len() / 2);
    }
}

impl Analyser {
    /// For `signals` of them, up to `orders`, in segments of `turns` of the shaft.
    pub fn new(signals: usize, orders: u32, turns: u32) -> Self {
        let lines = orders as usize * turns as usize;
        let size = (CELLS_PER_PERIOD * lines).next_power_of_two();
        let root = |index| {
            let (sine, cosine) = libm::sincos(TAU * index as f64 / size as f64);
            Complex::new(cosine, -sine)
        };
        let channel = Channel {
            last: 0.0,
            area: 0.0,
            cells: Vec::new(),
            mean: 0.0,
            power: vec![0.0; lines + 1],
        };
        Self {
            cells_per_radian: size as f64 / (TAU * f64::from(turns)),
            roots: (0..size).map(root).collect(),
            angle: None,
            filled: 0.0,
            segments: 0,
            channels: vec![channel; signals],
        }
    }

    /// Takes the next sample. What counts is how far the shaft turns, in either direction.
    pub fn add(&mut self, angle: f64, value_of: impl Fn(usize) -> f64) {
        let turned = self.angle.replace(angle).map_or(0.0, |last| angle - last);
        // A shaft that runs away costs no more than a segment in a step.
        let cells = (turned.abs() * self.cells_per_radian).min(self.roots.len() as f64);
        let mut left = cells;
        while left > 0.0 {
            let room = 1.0 - self.filled;
            let part = left.min(room);
            let middle = 1.0 - (left - part / 2.0) / cells;
            (left, self.filled) = (left - part, self.filled + part);
            let is_full = part == room;
            for (index, channel) in self.channels.iter_mut().enumerate() {
                channel.area += part * (channel.last + middle * (value_of(index) - channel.last));
                if is_full {
                    channel.cells.push(std::mem::take(&mut channel.area));
                }
                if channel.cells.len() == self.roots.len() {
                    channel.close_segment(&self.roots);
                    self.segments += u32::from(index == 0);
                }
            }
            if is_full {
                self.filled = 0.0;
            }
        }
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.last = value_of(index);
        }
    }

    /// The spectrum of each signal, or none if the shaft has not turned through one segment.
    pub fn finish(self) -> Vec<Spectrum> {
        let segments = f64::from(self.segments);
        let amplitude = |power: &f64| ((power / segments).sqrt() as f32).min(f32::MAX);
        let channels = self.channels.iter().filter(|_| self.segments > 0);
        let spectra = channels.map(|channel| Spectrum {
            mean: (channel.mean / segments).clamp(f64::MIN, f64::MAX),
            lines: channel.power.iter().map(amplitude).collect(),
        });
        spectra.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waves_tied_to_the_shaft_stand_at_their_orders_while_its_speed_triples() {
        let mut analyser = Analyser::new(1, 20, 4);
        for step in 0..10_000 {
            let time = f64::from(step) * 1e-3;
            let angle = -(5.0 * time + 0.5 * time * time);
            let waves = 0.3 * (2.0 * angle).sin() + 0.01 * (12.5 * angle + 1.0).cos();
            analyser.add(angle, |_| 7.0 + 0.02 * angle + waves);
        }
        let lines = analyser.finish().remove(0).lines;
        assert_eq!(lines.len(), 81);
        assert!((lines[8] / 0.3 - 1.0).abs() < 0.005, "{}", lines[8]);
        assert!((lines[50] / 0.01 - 1.0).abs() < 0.01, "{}", lines[50]);
        // A line fitted to eight periods of the large wave has a slope, which the window spreads.
        let slope = 12.0 * 0.3 / (TAU * 8.0);
        for (index, &line) in lines.iter().enumerate().take(48).skip(11) {
            let k = index as f64;
            let spread = 2.0 * slope / (TAU * k * (k * k - 1.0));
            assert!(f64::from(line) < spread + 1e-5, "{index} {line}");
        }
    }

    #[test]
    fn a_shaft_that_turns_less_than_a_segment_has_no_spectrum() {
        let mut analyser = Analyser::new(1, 20, 4);
        (0..25).for_each(|angle| analyser.add(angle.into(), |_| 1.0));
        assert!(analyser.finish().is_empty());
    }
}
