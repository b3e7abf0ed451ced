//! Order spectra by computed order tracking: signals are resampled against a shaft's angle online.

use std::f64::consts::TAU;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

/// Angle bins per period of the highest order. Averaging over a bin attenuates it by under 3%.
const BINS_PER_PERIOD: usize = 8;

/// The spectrum of one signal in one run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Spectrum {
    /// The signal's mean over the shaft angle.
    pub mean: f64,
    /// The amplitude of each line, from order 0 up.
    pub lines: Vec<f32>,
}

#[derive(Clone)]
struct Channel {
    last: f64,
    /// The integral over the elapsed part of the current bin.
    area: f64,
    /// The mean in each bin of the current segment.
    bins: Vec<f64>,
    /// Summed over the segments so far.
    mean: f64,
    power: Vec<f64>,
}

/// Welch's method on bins of equal angle, with 50% overlap, linear detrending and a Hann window.
pub(super) struct Analyser {
    bins_per_radian: f64,
    /// The twiddle factors `exp(−2πi k / n)`, for a segment of `n` bins.
    twiddles: Vec<Complex<f64>>,
    angle: Option<f64>,
    /// The elapsed fraction of the current bin.
    filled: f64,
    segments: u32,
    channels: Vec<Channel>,
}

/// In-place radix-2 Cooley-Tukey FFT. The length must be a power of two.
fn fft(values: &mut [Complex<f64>], twiddles: &[Complex<f64>]) {
    let size = values.len();
    for index in 0..size {
        let reversed = index.reverse_bits() >> (usize::BITS - size.ilog2());
        if index < reversed {
            values.swap(index, reversed);
        }
    }
    for half in (0..size.ilog2()).map(|stage| 1 << stage) {
        for block in values.chunks_exact_mut(2 * half) {
            for index in 0..half {
                let odd = block[half + index] * twiddles[index * size / (2 * half)];
                (block[index], block[half + index]) = (block[index] + odd, block[index] - odd);
            }
        }
    }
}

impl Channel {
    fn close_segment(&mut self, twiddles: &[Complex<f64>]) {
        let size = self.bins.len() as f64;
        let centred = || {
            let bins = self.bins.iter().enumerate();
            bins.map(|(index, bin)| (index as f64 - (size - 1.0) / 2.0, bin))
        };
        let mean = self.bins.iter().sum::<f64>() / size;
        let moment: f64 = centred().map(|(offset, bin)| offset * bin).sum();
        let slope = 12.0 * moment / (size * (size * size - 1.0));
        // Scaled so that a line is the amplitude of its sine wave.
        let windowed = centred().zip(twiddles).map(|((offset, bin), twiddle)| {
            Complex::from((bin - mean - slope * offset) * (1.0 - twiddle.re) * 2.0 / size)
        });
        let mut values: Vec<_> = windowed.collect();
        fft(&mut values, twiddles);
        for (power, value) in self.power.iter_mut().zip(values) {
            *power += value.norm_sqr();
        }
        self.mean += mean;
        self.bins.drain(..twiddles.len() / 2);
    }
}

impl Analyser {
    /// Analyses `signals` channels up to order `orders`, in segments of `turns` shaft revolutions.
    pub fn new(signals: usize, orders: u32, turns: u32) -> Self {
        let lines = orders as usize * turns as usize;
        let size = (BINS_PER_PERIOD * lines).next_power_of_two();
        let twiddle = |index| {
            let (sine, cosine) = libm::sincos(TAU * index as f64 / size as f64);
            Complex::new(cosine, -sine)
        };
        let channel = Channel {
            last: 0.0,
            area: 0.0,
            bins: Vec::new(),
            mean: 0.0,
            power: vec![0.0; lines + 1],
        };
        Self {
            bins_per_radian: size as f64 / (TAU * f64::from(turns)),
            twiddles: (0..size).map(twiddle).collect(),
            angle: None,
            filled: 0.0,
            segments: 0,
            channels: vec![channel; signals],
        }
    }

    /// Adds the next sample. Rotation in either direction counts as positive.
    pub fn add(&mut self, angle: f64, value_of: impl Fn(usize) -> f64) {
        let turned = self.angle.replace(angle).map_or(0.0, |last| angle - last);
        // Limit the work in one step to one segment, in case the angle diverges.
        let bins = (turned.abs() * self.bins_per_radian).min(self.twiddles.len() as f64);
        let mut remaining = bins;
        while remaining > 0.0 {
            let room = 1.0 - self.filled;
            let part = remaining.min(room);
            let middle = 1.0 - (remaining - part / 2.0) / bins;
            (remaining, self.filled) = (remaining - part, self.filled + part);
            let is_full = part == room;
            for (index, channel) in self.channels.iter_mut().enumerate() {
                channel.area += part * (channel.last + middle * (value_of(index) - channel.last));
                if is_full {
                    channel.bins.push(std::mem::take(&mut channel.area));
                }
                if channel.bins.len() == self.twiddles.len() {
                    channel.close_segment(&self.twiddles);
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
    fn shaft_synchronous_sinusoids_keep_their_orders_while_the_speed_triples() {
        let mut analyser = Analyser::new(1, 20, 4);
        for step in 0..10_000 {
            let time = f64::from(step) * 1e-3;
            let angle = -(5.0 * time + 0.5 * time * time);
            let sinusoids = 0.3 * (2.0 * angle).sin() + 0.01 * (12.5 * angle + 1.0).cos();
            analyser.add(angle, |_| 7.0 + 0.02 * angle + sinusoids);
        }
        let lines = analyser.finish().remove(0).lines;
        assert_eq!(lines.len(), 81);
        assert!((lines[8] / 0.3 - 1.0).abs() < 0.005, "{}", lines[8]);
        assert!((lines[50] / 0.01 - 1.0).abs() < 0.01, "{}", lines[50]);
        // Detrending eight periods of the large sinusoid adds a ramp, which leaks into other lines.
        let slope = 12.0 * 0.3 / (TAU * 8.0);
        for (index, &line) in lines.iter().enumerate().take(48).skip(11) {
            let k = index as f64;
            let leakage = 2.0 * slope / (TAU * k * (k * k - 1.0));
            assert!(f64::from(line) < leakage + 1e-5, "{index} {line}");
        }
    }

    #[test]
    fn a_shaft_that_turns_less_than_a_segment_has_no_spectrum() {
        let mut analyser = Analyser::new(1, 20, 4);
        (0..25).for_each(|angle| analyser.add(angle.into(), |_| 1.0));
        assert!(analyser.finish().is_empty());
    }
}
