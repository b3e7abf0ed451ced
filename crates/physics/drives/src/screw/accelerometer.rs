//! The accelerometer's anti-aliasing filter.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::flush;

/// The filter's cut-off frequency, as a fraction of the step rate.
pub const PASS_BAND: f64 = 0.35;
const SECTIONS: usize = 4;

/// An accelerometer on the nut, along the axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AccelerometerSpec {
    /// The density of its noise, in m/s² per √Hz.
    pub noise: f64,
}

/// An eighth-order Butterworth low-pass filter, which runs at every sub-step.
#[derive(Clone, Debug)]
pub(super) struct LowPass([[f64; 3]; SECTIONS]);

/// The two delay states of each biquad section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Delays([[f64; 2]; SECTIONS]);

impl LowPass {
    /// The filter for steps that have this many `substeps`.
    pub fn new(substeps: u32) -> Self {
        let corner = libm::tan(PI * PASS_BAND / f64::from(substeps));
        let square = corner * corner;
        Self(std::array::from_fn(|section| {
            let pole = PI * (2 * section + 1) as f64 / (4 * SECTIONS) as f64;
            let damping = 2.0 * corner * libm::cos(pole);
            [square, 2.0 * (square - 1.0), 1.0 - damping + square]
                .map(|term| term / (1.0 + damping + square))
        }))
    }

    #[inline]
    pub fn pass(&self, delays: &mut Delays, mut value: f64) -> f64 {
        for ([gain, first, second], delay) in self.0.iter().zip(&mut delays.0) {
            let fed = gain * value;
            value = fed + delay[0];
            *delay = [2.0 * fed + delay[1] - first * value, fed - second * value];
        }
        value
    }
}

impl Delays {
    #[inline]
    pub fn flushed(self) -> Self {
        Self(self.0.map(|delay| delay.map(flush)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gain for a sine wave with this many cycles in each step.
    fn gain(substeps: u32, cycles: f64) -> f64 {
        let (filter, mut delays) = (LowPass::new(substeps), Delays::default());
        let phase = |index: u32| 2.0 * PI * cycles * f64::from(index) / f64::from(substeps);
        let passed = (0..400 * substeps).map(|i| filter.pass(&mut delays, libm::sin(phase(i))));
        let squares: Vec<_> = passed.map(|value| value * value).collect();
        let settled = &squares[squares.len() / 2..];
        (2.0 * settled.iter().sum::<f64>() / settled.len() as f64).sqrt()
    }

    #[test]
    fn the_pass_band_is_kept_and_aliases_are_attenuated() {
        for substeps in [2, 5, 20, 200] {
            assert!((gain(substeps, 0.25) - 1.0).abs() < 0.005);
            assert!((gain(substeps, PASS_BAND) - 0.5_f64.sqrt()).abs() < 0.005);
            assert!(gain(substeps, 1.0 - PASS_BAND) < 0.0075);
        }
    }
}
