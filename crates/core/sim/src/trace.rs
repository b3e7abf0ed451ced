//! The outputs of a step, and the hash of all steps so far.
//!
//! Each step's hash is the XXH3-128 of the previous hash and the outputs, all little-endian. The
//! `xxhash-rust` crate chooses its SIMD instructions at compile time, so it would use SSE2. For
//! long inputs this file therefore implements the algorithm's specification (Yann Collet, version
//! 0.2.0) with run-time SIMD dispatch, and a test compares it with the crate.

use twinstep_lanes::{Instructions, Mask, Real, Task};

/// The number of words before the outputs, which hold the previous hash.
const HEAD: usize = 2;
/// Up to this many words, XXH3 uses its short-input algorithms.
const SHORT: usize = 30;
/// The words in a stripe, and the stripes in a block.
const STRIPE: usize = 8;
const BLOCK: usize = 16;

const SECRET: [u64; 24] = [
    0xbe4b_a423_396c_feb8,
    0x1cad_21f7_2c81_017c,
    0xdb97_9083_e96d_d4de,
    0x1f67_b3b7_a4a4_4072,
    0x78e5_c0cc_4ee6_79cb,
    0x2172_ffcc_7dd0_5a82,
    0x8e24_43f7_7446_08b8,
    0x4c26_3a81_e690_35e0,
    0xcb00_c391_bb52_283c,
    0xa32e_531b_8b65_d088,
    0x4ef9_0da2_9748_6471,
    0xd8ac_dea9_46ef_1938,
    0x3f34_9ce3_3f76_faa8,
    0x1d4f_0bc7_c7bb_dcf9,
    0x3159_b4cd_4be0_518a,
    0x6473_78d9_c97e_9fc8,
    0xc3eb_d334_83ac_c5ea,
    0xeb63_13fa_ffa0_81c5,
    0x49da_f0b7_51dd_0d17,
    0x9e68_d429_2655_16d3,
    0xfca1_477d_58be_162b,
    0xce31_d07a_d1b8_f88f,
    0x2804_1695_8f3a_cb45,
    0x7e40_4bbb_cafb_d7af,
];
const PRIMES_32: [u64; 3] = [0x9e37_79b1, 0x85eb_ca77, 0xc2b2_ae3d];
const PRIMES_64: [u64; 5] = [
    0x9e37_79b1_85eb_ca87,
    0xc2b2_ae3d_27d4_eb4f,
    0x1656_67b1_9e37_79f9,
    0x85eb_ca77_c2b2_ae63,
    0x27d4_eb2f_1656_67c5,
];

/// The secret's words from byte `offset` on.
const fn keys<const N: usize>(offset: usize) -> [f64; N] {
    let (mut keys, mut index) = ([0.0; N], 0);
    while index < N {
        let (word, shift) = (offset / 8 + index, 8 * (offset % 8));
        keys[index] = f64::from_bits(match shift {
            0 => SECRET[word],
            _ => (SECRET[word] >> shift) | (SECRET[word + 1] << (64 - shift)),
        });
        index += 1;
    }
    keys
}

/// Adds `stripes` to the `accumulators`. The `keys` advance by one word for each stripe.
#[inline(always)]
fn accumulate<T: Real>(accumulators: &mut [u64; STRIPE], stripes: &[[f64; STRIPE]], keys: &[f64]) {
    for first in (0..STRIPE).step_by(T::LANES) {
        let (mut products, mut sums) = (T::ZERO, T::ZERO);
        for (stripe, keys) in stripes.iter().zip(keys.windows(STRIPE)) {
            let words = T::load(&stripe[first..]);
            let keyed = words.xor_bits(T::load(&keys[first..]));
            products = products.add_bits(keyed.multiply_halves());
            sums = sums.add_bits(words);
        }
        for (index, (product, sum)) in (first..).zip(products.values().iter().zip(sums.values())) {
            accumulators[index] = accumulators[index].wrapping_add(product.to_bits());
            accumulators[index ^ 1] = accumulators[index ^ 1].wrapping_add(sum.to_bits());
        }
    }
}

#[inline(always)]
fn merge(accumulators: &[u64; STRIPE], keys: [f64; STRIPE], mut sum: u64) -> u64 {
    let keyed = |index: usize| u128::from(accumulators[index] ^ keys[index].to_bits());
    for pair in 0..STRIPE / 2 {
        let product = keyed(2 * pair) * keyed(2 * pair + 1);
        sum = sum.wrapping_add(product as u64 ^ (product >> 64) as u64);
    }
    let mixed = (sum ^ (sum >> 37)).wrapping_mul(0x1656_6791_9e37_79f9);
    mixed ^ (mixed >> 32)
}

/// The low and the high half of the hash of more than [`SHORT`] `words`.
#[inline(always)]
fn hash_long<T: Real>(words: &[f64]) -> [u64; HEAD] {
    let ([p1, p2, p3], [q1, q2, q3, q4, q5]) = (PRIMES_32, PRIMES_64);
    let mut accumulators = [p3, q1, q2, q3, q4, p2, q5, p1];
    for block in words[..words.len() - 1].as_chunks().0.chunks(BLOCK) {
        accumulate::<T>(&mut accumulators, block, &const { keys::<24>(0) });
        if block.len() == BLOCK {
            for (value, key) in accumulators.iter_mut().zip(&SECRET[BLOCK..]) {
                *value = (*value ^ (*value >> 47) ^ key).wrapping_mul(p1);
            }
        }
    }
    let last = words[words.len() - STRIPE..].as_chunks().0;
    accumulate::<T>(&mut accumulators, last, &const { keys::<STRIPE>(121) });
    let bytes = 8 * words.len() as u64;
    [
        merge(&accumulators, const { keys(11) }, bytes.wrapping_mul(q1)),
        merge(&accumulators, const { keys(117) }, !bytes.wrapping_mul(q2)),
    ]
}

fn hash_short(words: &[f64]) -> [u64; HEAD] {
    let mut bytes = [[0; 8]; SHORT];
    for (bytes, word) in bytes.iter_mut().zip(words) {
        *bytes = word.to_le_bytes();
    }
    halves(xxhash_rust::xxh3::xxh3_128(
        bytes[..words.len()].as_flattened(),
    ))
}

fn halves(hash: u128) -> [u64; HEAD] {
    [hash as u64, (hash >> 64) as u64]
}

/// Hashes these words, or gives `None` if an output among them is not finite.
struct Hash<'a>(&'a [f64]);

impl Task for Hash<'_> {
    type Output = Option<[u64; HEAD]>;

    fn run<T: Real>(self) -> Self::Output {
        let (words, outputs) = (self.0, &self.0[HEAD..]);
        if words.len() <= SHORT {
            return (outputs.iter().all(|value| value.is_finite())).then(|| hash_short(words));
        }
        T::run(
            #[inline(always)]
            || {
                // Zero times a number is zero, unless that is not finite.
                let mut zero = T::load(&outputs[outputs.len() - T::LANES..]) * 0.0;
                for values in outputs.chunks_exact(T::LANES) {
                    zero += T::load(values) * 0.0;
                }
                let hash = hash_long::<T>(words);
                zero.equals(0.0).all().then_some(hash)
            },
        )
    }
}

pub(crate) struct Trace {
    /// The bits of the hash, and then the outputs.
    words: Vec<f64>,
    instructions: Instructions,
}

impl Trace {
    pub fn new(outputs: usize) -> Self {
        Self {
            words: vec![0.0; HEAD + outputs],
            instructions: Instructions::widest(),
        }
    }

    #[inline]
    pub fn outputs(&self) -> &[f64] {
        &self.words[HEAD..]
    }

    #[inline]
    pub fn outputs_mut(&mut self) -> &mut [f64] {
        &mut self.words[HEAD..]
    }

    pub fn hash(&self) -> u128 {
        u128::from(self.words[0].to_bits()) | (u128::from(self.words[1].to_bits()) << 64)
    }

    pub fn set_hash(&mut self, hash: u128) {
        self.words[..HEAD].copy_from_slice(&halves(hash).map(f64::from_bits));
    }

    /// Adds the current outputs to the hash. If one is not finite, it returns false instead.
    pub fn extend(&mut self) -> bool {
        let hash = self.instructions.dispatch(Hash(&self.words));
        if let Some(hash) = hash {
            self.words[..HEAD].copy_from_slice(&hash.map(f64::from_bits));
        }
        hash.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Noise;

    #[test]
    fn the_hash_is_xxh3_at_every_length_and_simd_width_and_non_finite_outputs_are_detected() {
        let mut noise = Noise::new(1, "outputs");
        for instructions in Instructions::available() {
            for count in 0..400 {
                let mut trace = Trace {
                    instructions,
                    ..Trace::new(count)
                };
                for _ in 0..3 {
                    trace.outputs_mut().fill_with(|| noise.normal());
                    let mut bytes = trace.hash().to_le_bytes().to_vec();
                    bytes.extend(trace.outputs().iter().flat_map(|value| value.to_le_bytes()));
                    assert!(trace.extend());
                    assert_eq!(trace.hash(), xxhash_rust::xxh3::xxh3_128(&bytes), "{count}");
                }
                let before = trace.hash();
                for (index, bad) in (0..count).zip([f64::NAN, -f64::INFINITY].iter().cycle()) {
                    trace.outputs_mut()[index] = *bad;
                    assert!(!trace.extend() && trace.hash() == before);
                    trace.outputs_mut()[index] = f64::MAX;
                }
            }
        }
    }
}
