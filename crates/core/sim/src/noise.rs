//! Seeded random streams.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The increment of the state for each draw.
const STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;

/// The random stream of one source of noise.
///
/// Each source has its own, so that drawing from one never shifts another. The generator is
/// SplitMix64 (Steele, Lea and Flood, 2014). It is implemented here, in integer arithmetic alone,
/// so that neither a platform nor a library upgrade can change a stored run.
///
/// It is stored as 16 hex digits, since many JSON tools round a number to a double.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Noise(u64);

impl Serialize for Noise {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:016x}", self.0))
    }
}

impl<'de> Deserialize<'de> for Noise {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let digits = String::deserialize(deserializer)?;
        match u64::from_str_radix(&digits, 16) {
            Ok(state) if digits.len() == 16 => Ok(Self(state)),
            _ => Err(de::Error::custom("a noise state is 16 hex digits")),
        }
    }
}

impl Noise {
    /// The stream of the source called `source` in a run with this `seed`.
    pub fn new(seed: u64, source: &str) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64_with_seed(
            source.as_bytes(),
            seed,
        ))
    }

    /// The substream called `source`.
    pub(crate) fn branch(&self, source: &str) -> Self {
        Self::new(self.0, source)
    }

    /// What [`uniform`](Self::uniform) would give after `index` other draws.
    pub(crate) fn uniform_at(&self, index: u64) -> f64 {
        Self(self.0.wrapping_add(STRIDE.wrapping_mul(index))).uniform()
    }

    #[inline]
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(STRIDE);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// A uniform draw from 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// A near-normal draw with mean 0 and variance 1: eight uniform draws summed, so within ±4.9.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        let quarters = |bits: u64| (0..4).map(|i| (bits >> (16 * i)) & 0xffff).sum::<u64>();
        let sum = quarters(self.bits()) + quarters(self.bits());
        (sum as i64 - 4 * 0xffff) as f64 * (1.5_f64.sqrt() / 65536.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_draws_have_unit_variance_and_sources_are_uncorrelated() {
        let (mut a, mut b) = (Noise::new(1, "a"), Noise::new(1, "b"));
        let draws: Vec<_> = (0..200_000).map(|_| (a.normal(), b.normal())).collect();
        let mean = |f: fn(&(f64, f64)) -> f64| draws.iter().map(f).sum::<f64>() / 200_000.0;
        assert!(mean(|d| d.0).abs() < 0.01);
        assert!((mean(|d| d.0 * d.0) - 1.0).abs() < 0.01);
        assert!(mean(|d| d.0 * d.1).abs() < 0.01);
    }
}
