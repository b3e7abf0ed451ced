//! Reading the lines off a spectrum of acceleration, with no knowledge of what made them.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;
use serde::Serialize;

/// A line needs this many cycles in the record.
const LEAST_CYCLES: usize = 8;
/// A line is this many times as tall as the bins that lie 4 to 7 to either side. A rattle's peaks
/// are not.
const PROMINENCE: f64 = 10.0;
/// A smaller displacement, in m, is rounding error.
const LEAST_DISPLACEMENT: f64 = 1e-13;
/// The share of the greatest displacement that the fundamental has, at least. Sums and differences
/// of two lines have less.
const FUNDAMENTAL_SHARE: f64 = 0.05;
/// The same for a line that is none of its multiples.
const STRANGER_SHARE: f64 = 0.015;

/// A peak of a spectrum.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SpectralLine {
    /// Its frequency.
    pub hz: f64,
    /// In m/s².
    pub amplitude: f64,
}

impl SpectralLine {
    fn displacement(&self) -> f64 {
        self.amplitude / (TAU * self.hz * TAU * self.hz)
    }
}

pub(super) struct Spectrum {
    /// From one bin to the next, in Hz.
    pub spacing: f64,
    /// Of a sine wave at each bin.
    pub amplitudes: Vec<f64>,
    /// In the order of frequency.
    pub lines: Vec<SpectralLine>,
}

impl Spectrum {
    /// Of `samples` that are `step` seconds apart, under a Hann window.
    pub fn of(samples: &[f64], step: f64) -> Self {
        let size = samples.len() as f64;
        let windowed = samples.iter().enumerate().map(|(index, sample)| {
            Complex::from(2.0 / size * sample * (1.0 - libm::cos(TAU * index as f64 / size)))
        });
        let mut values: Vec<_> = windowed.collect();
        let transform = FftPlanner::<f64>::new().plan_fft_forward(values.len());
        transform.process(&mut values);
        let bins = values[..values.len() / 2].iter();
        let amplitudes: Vec<_> = bins.map(|value| value.norm_sqr().sqrt()).collect();
        let spacing = 1.0 / (size * step);
        let peaks = amplitudes.windows(15).enumerate().skip(LEAST_CYCLES - 7);
        let lines = peaks.filter_map(|(index, near)| {
            let (below, top, above) = (near[6], near[7], near[8]);
            let mut around = near[..4].iter().chain(&near[11..]);
            let is_peak = top > below && top >= above;
            (is_peak && around.all(|bin| PROMINENCE * bin < top)).then(|| {
                // The window's own shape gives the place between two bins, and the true height.
                let offset = 2.0 * (above - below) / (below + 2.0 * top + above);
                let phase = (PI * offset.abs()).max(1e-9);
                SpectralLine {
                    hz: spacing * (index as f64 + 7.0 + offset),
                    amplitude: top * (1.0 - offset * offset) * phase / libm::sin(phase),
                }
            })
        });
        Self {
            spacing,
            lines: lines.collect(),
            amplitudes,
        }
    }

    /// The lines that have this `share` of the greatest displacement. Acceleration would not do:
    /// in it a multiple of a frequency outweighs that frequency.
    fn strong(&self, share: f64) -> impl Iterator<Item = SpectralLine> {
        let displacements = self.lines.iter().map(SpectralLine::displacement);
        let least = (share * displacements.fold(0.0, f64::max)).max(LEAST_DISPLACEMENT);
        let lines = self.lines.iter().copied();
        lines.filter(move |line| line.displacement() >= least)
    }

    /// The lowest of the strong lines.
    pub fn fundamental(&self) -> Option<SpectralLine> {
        self.strong(FUNDAMENTAL_SHARE).next()
    }

    /// The next strong line above the fundamental that is no multiple of it.
    pub fn stranger(&self) -> Option<SpectralLine> {
        let base = self.fundamental()?.hz;
        self.strong(STRANGER_SHARE).find(|line| {
            let multiple = base * (line.hz / base).round();
            line.hz > base && (line.hz - multiple).abs() > 2.0 * self.spacing
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spectrum(waves: &[(f64, f64)]) -> Spectrum {
        let sample = |index: u32| {
            let wave =
                |(hz, size): &(f64, f64)| size * libm::cos(TAU * hz * 1e-3 * f64::from(index));
            waves.iter().map(wave).sum()
        };
        Spectrum::of(&(0..2000).map(sample).collect::<Vec<f64>>(), 1e-3)
    }

    #[test]
    fn a_fundamental_is_read_between_two_bins_beside_larger_multiples() {
        let spectrum = spectrum(&[(37.13, 0.1), (74.26, 0.7), (111.39, 2.0)]);
        let line = spectrum.fundamental().unwrap();
        assert!((line.hz - 37.13).abs() < 0.002 && (line.amplitude - 0.1).abs() < 1e-4);
        assert!(spectrum.stranger().is_none());
    }

    #[test]
    fn a_line_of_another_family_is_told_apart_and_silence_has_no_line() {
        let stranger = spectrum(&[(37.13, 0.1), (49.3, 0.4), (74.26, 3.0)]).stranger();
        assert!((stranger.unwrap().hz - 49.3).abs() < 0.002);
        assert!(spectrum(&[]).fundamental().is_none());
    }
}
