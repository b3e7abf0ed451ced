//! Peak detection in an acceleration spectrum, without using the screw's geometry.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;
use serde::Serialize;

/// Minimum number of a line's cycles in the record.
const MIN_CYCLES: usize = 8;
/// Minimum ratio of a line's amplitude to the bins 4 to 7 away on either side. This rejects the
/// peaks of broadband rattle.
const PROMINENCE: f64 = 10.0;
/// A smaller displacement, in m, is rounding error.
const MIN_DISPLACEMENT: f64 = 1e-13;
/// Minimum displacement of the fundamental, as a fraction of the largest. Sum and difference
/// frequencies fall below it.
const FUNDAMENTAL_THRESHOLD: f64 = 0.05;
/// The same threshold for a line that is not a harmonic of the fundamental.
const NON_HARMONIC_THRESHOLD: f64 = 0.015;

/// A peak of a spectrum.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SpectralLine {
    /// Frequency, in Hz.
    pub hz: f64,
    /// Amplitude, in m/s².
    pub amplitude: f64,
}

impl SpectralLine {
    fn displacement(&self) -> f64 {
        self.amplitude / (TAU * self.hz * TAU * self.hz)
    }
}

pub(super) struct Spectrum {
    /// Bin spacing, in Hz.
    pub spacing: f64,
    /// Single-sided amplitude at each bin.
    pub amplitudes: Vec<f64>,
    /// Detected peaks, sorted by frequency.
    pub lines: Vec<SpectralLine>,
}

impl Spectrum {
    /// The FFT of `samples`, which are `step` seconds apart, with a Hann window.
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
        let peaks = amplitudes.windows(15).enumerate().skip(MIN_CYCLES - 7);
        let lines = peaks.filter_map(|(index, near)| {
            let (below, top, above) = (near[6], near[7], near[8]);
            let mut around = near[..4].iter().chain(&near[11..]);
            let is_peak = top > below && top >= above;
            (is_peak && around.all(|bin| PROMINENCE * bin < top)).then(|| {
                // Interpolate the frequency and amplitude between bins, from the Hann window's
                // shape.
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

    /// Lines with at least this `fraction` of the largest displacement. Acceleration is unsuitable,
    /// because there the harmonics exceed the fundamental.
    fn strong(&self, fraction: f64) -> impl Iterator<Item = SpectralLine> {
        let displacements = self.lines.iter().map(SpectralLine::displacement);
        let threshold = (fraction * displacements.fold(0.0, f64::max)).max(MIN_DISPLACEMENT);
        let lines = self.lines.iter().copied();
        lines.filter(move |line| line.displacement() >= threshold)
    }

    /// The lowest of the strong lines.
    pub fn fundamental(&self) -> Option<SpectralLine> {
        self.strong(FUNDAMENTAL_THRESHOLD).next()
    }

    /// The first strong line above the fundamental that is not one of its harmonics.
    pub fn non_harmonic(&self) -> Option<SpectralLine> {
        let base = self.fundamental()?.hz;
        self.strong(NON_HARMONIC_THRESHOLD).find(|line| {
            let harmonic = base * (line.hz / base).round();
            line.hz > base && (line.hz - harmonic).abs() > 2.0 * self.spacing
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
    fn fundamental_is_interpolated_between_bins_despite_larger_harmonics() {
        let spectrum = spectrum(&[(37.13, 0.1), (74.26, 0.7), (111.39, 2.0)]);
        let line = spectrum.fundamental().unwrap();
        assert!((line.hz - 37.13).abs() < 0.002 && (line.amplitude - 0.1).abs() < 1e-4);
        assert!(spectrum.non_harmonic().is_none());
    }

    #[test]
    fn non_harmonic_line_is_detected_and_zero_signal_has_no_line() {
        let non_harmonic = spectrum(&[(37.13, 0.1), (49.3, 0.4), (74.26, 3.0)]).non_harmonic();
        assert!((non_harmonic.unwrap().hz - 49.3).abs() < 0.002);
        assert!(spectrum(&[]).fundamental().is_none());
    }
}
