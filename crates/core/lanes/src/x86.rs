//! SIMD types for AVX2 and AVX-512.
//!
//! SAFETY, for every intrinsic and every `target_feature` call here: no other crate can name these
//! types. They are reachable only through `Instructions::dispatch`, once the processor is known to
//! have their instructions. Every transmutation and cast is between a register and its lanes.

#![expect(unsafe_code, reason = "vector instructions chosen at run time")]

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, AddAssign, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub, SubAssign};
use std::{ptr, slice};

use crate::real::assignment_operators;
use crate::{Lanewise, Mask, Real};

#[target_feature(enable = "avx2")]
fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl Four {
    pub fn is_available() -> bool {
        is_x86_feature_detected!("avx2")
    }
}

impl Eight {
    pub fn is_available() -> bool {
        is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
    }
}

/// Methods that are one instruction on two registers.
macro_rules! binary {
    ($($method:ident = $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

macro_rules! operators {
    ($name:ident: $($trait:ident $method:ident = $intrinsic:ident),*) => {$(
        impl $trait for $name {
            type Output = Self;
            binary!($method = $intrinsic);
        }

        impl $trait<f64> for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )*};
}

macro_rules! comparisons {
    ($mask:ident, $compare:ident: $($method:ident = $predicate:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: impl Into<Self>) -> $mask {
            $mask(unsafe { $compare::<$predicate>(self.0, other.into().0) })
        }
    )*};
}

/// Defines a SIMD value type from the intrinsics of its register.
macro_rules! real {
    (
        $name:ident($register:ty; $lanes:literal), $mask:ident, $pair:ident, $with:ident:
        $splat:ident $add:ident $sub:ident $mul:ident $div:ident $sqrt:ident $min:ident $max:ident
        $and:ident $and_not:ident $xor:ident $compare:ident
        $to_bits:ident $from_bits:ident $add_bits:ident $shift_bits:ident $multiply_bits:ident
    ) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name($register);

        operators!($name: Add add = $add, Sub sub = $sub, Mul mul = $mul, Div div = $div);
        assignment_operators!($name);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(unsafe { $xor(self.0, $splat(-0.0)) })
            }
        }

        impl From<f64> for $name {
            #[inline(always)]
            fn from(value: f64) -> Self {
                Self(unsafe { $splat(value) })
            }
        }

        impl Default for $name {
            #[inline(always)]
            fn default() -> Self {
                Self::ZERO
            }
        }

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.values() == other.values()
            }
        }

        impl Lanewise for $name {
            type Scalar = f64;
            type Mask = $mask;

            #[inline(always)]
            fn lane(&self, lane: usize) -> f64 {
                self.values()[lane % $lanes]
            }

            #[inline(always)]
            fn set_lane(&mut self, lane: usize, value: &f64) {
                self.values_mut()[lane % $lanes] = *value;
            }

            #[inline(always)]
            fn blend(mask: $mask, yes: Self, no: Self) -> Self {
                Self(mask.choose(yes.0, no.0))
            }
        }

        impl Real for $name {
            type Pair = $pair;
            const ZERO: Self = Self(unsafe { transmute::<[f64; $lanes], $register>([0.0; $lanes]) });
            const ONE: Self = Self(unsafe { transmute::<[f64; $lanes], $register>([1.0; $lanes]) });

            #[inline(always)]
            fn run<R>(work: impl FnOnce() -> R) -> R {
                unsafe { $with(work) }
            }

            #[inline(always)]
            fn values(&self) -> &[f64] {
                unsafe { slice::from_raw_parts(ptr::from_ref(&self.0).cast(), $lanes) }
            }

            #[inline(always)]
            fn values_mut(&mut self) -> &mut [f64] {
                unsafe { slice::from_raw_parts_mut(ptr::from_mut(&mut self.0).cast(), $lanes) }
            }

            #[inline(always)]
            fn abs(self) -> Self {
                Self(unsafe { $and_not($splat(-0.0), self.0) })
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(unsafe { $sqrt(self.0) })
            }

            #[inline(always)]
            fn copysign(self, sign: Self) -> Self {
                Self(unsafe { $xor(self.abs().0, $and($splat(-0.0), sign.0)) })
            }

            #[inline(always)]
            fn negated_where(self, mask: $mask) -> Self {
                mask.select(-self, self)
            }

            #[inline(always)]
            fn bit(self, index: u32) -> $mask {
                $mask::overlap(self.0, Self::from(f64::from_bits(1 << index)).0)
            }

            #[inline(always)]
            fn add_bits(self, other: Self) -> Self {
                Self(unsafe { $from_bits($add_bits($to_bits(self.0), $to_bits(other.0))) })
            }

            #[inline(always)]
            fn multiply_halves(self) -> Self {
                unsafe {
                    let bits = $to_bits(self.0);
                    Self($from_bits($multiply_bits(bits, $shift_bits::<32>(bits))))
                }
            }

            binary!(and_bits = $and, xor_bits = $xor, if_below = $min, if_above = $max);
            comparisons!($mask, $compare: below = _CMP_LT_OQ, at_most = _CMP_LE_OQ, equals = _CMP_EQ_OQ);
        }
    };
}

/// Implements the traits that are common to all masks.
macro_rules! mask {
    ($name:ident: $($trait:ident $method:ident = $function:ident),*) => {
        $(impl $trait for $name {
            type Output = Self;
            binary!($method = $function);
        })*

        impl Not for $name {
            type Output = Self;
            #[inline(always)]
            fn not(self) -> Self {
                self ^ Self::ALL
            }
        }

        impl Default for $name {
            #[inline(always)]
            fn default() -> Self {
                Self::NONE
            }
        }

        impl PartialEq for $name {
            #[inline(always)]
            fn eq(&self, other: &Self) -> bool {
                self.bits() == other.bits()
            }
        }

        impl Lanewise for $name {
            type Scalar = bool;
            type Mask = Self;

            #[inline(always)]
            fn lane(&self, lane: usize) -> bool {
                self.get(lane % Self::LANES)
            }

            #[inline(always)]
            fn set_lane(&mut self, lane: usize, value: &bool) {
                self.set(lane % Self::LANES, *value);
            }

            #[inline(always)]
            fn blend(mask: Self, yes: Self, no: Self) -> Self {
                (mask & yes) | (!mask & no)
            }
        }
    };
}

/// An AVX2 mask: a register whose lanes are all ones or all zeros.
macro_rules! full_mask {
    (
        $name:ident($register:ty, $integers:ty; $lanes:literal):
        $and:ident $or:ident $xor:ident $blend:ident $signs:ident $equal:ident
    ) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name($register);

        mask!($name: BitAnd bitand = $and, BitOr bitor = $or, BitXor bitxor = $xor);

        impl $name {
            const ALL: Self = Self(unsafe { transmute::<[i64; $lanes], $register>([-1; $lanes]) });

            #[inline(always)]
            fn get(&self, lane: usize) -> bool {
                unsafe { (*ptr::from_ref(&self.0).cast::<[i64; $lanes]>())[lane] != 0 }
            }

            #[inline(always)]
            fn set(&mut self, lane: usize, value: bool) {
                unsafe { (*ptr::from_mut(&mut self.0).cast::<[i64; $lanes]>())[lane] = -i64::from(value) }
            }

            #[inline(always)]
            fn choose(self, yes: $register, no: $register) -> $register {
                unsafe { $blend(no, yes, self.0) }
            }

            #[inline(always)]
            fn overlap(value: $register, bit: $register) -> Self {
                unsafe {
                    let kept = transmute::<$register, $integers>($and(value, bit));
                    let bit = transmute::<$register, $integers>(bit);
                    Self(transmute::<$integers, $register>($equal(kept, bit)))
                }
            }
        }

        impl Mask for $name {
            const LANES: usize = $lanes;
            const NONE: Self = Self(unsafe { transmute::<[i64; $lanes], $register>([0; $lanes]) });

            #[inline(always)]
            fn bits(self) -> u32 {
                unsafe { $signs(self.0) as u32 }
            }
        }
    };
}

full_mask!(TwoMask(__m128d, __m128i; 2):
    _mm_and_pd _mm_or_pd _mm_xor_pd _mm_blendv_pd _mm_movemask_pd _mm_cmpeq_epi64);
full_mask!(FourMask(__m256d, __m256i; 4):
    _mm256_and_pd _mm256_or_pd _mm256_xor_pd _mm256_blendv_pd _mm256_movemask_pd _mm256_cmpeq_epi64);

/// An AVX-512 mask: a bit for each lane.
#[derive(Clone, Copy, Debug)]
pub struct EightMask(__mmask8);

mask!(EightMask: BitAnd bitand = _kand_mask8, BitOr bitor = _kor_mask8, BitXor bitxor = _kxor_mask8);

impl EightMask {
    const ALL: Self = Self(0xff);

    #[inline(always)]
    fn get(&self, lane: usize) -> bool {
        (self.0 >> lane) & 1 == 1
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: bool) {
        if self.get(lane) != value {
            self.0 ^= 1 << lane;
        }
    }

    #[inline(always)]
    fn choose(self, yes: __m512d, no: __m512d) -> __m512d {
        unsafe { _mm512_mask_blend_pd(self.0, no, yes) }
    }

    #[inline(always)]
    fn overlap(value: __m512d, bit: __m512d) -> Self {
        Self(unsafe {
            _mm512_test_epi64_mask(_mm512_castpd_si512(value), _mm512_castpd_si512(bit))
        })
    }
}

impl Mask for EightMask {
    const LANES: usize = 8;
    const NONE: Self = Self(0);

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0.into()
    }
}

macro_rules! pair {
    ($name:ident, $with:ident) => {
        real!($name(__m128d; 2), TwoMask, $name, $with:
            _mm_set1_pd _mm_add_pd _mm_sub_pd _mm_mul_pd _mm_div_pd _mm_sqrt_pd _mm_min_pd _mm_max_pd
            _mm_and_pd _mm_andnot_pd _mm_xor_pd _mm_cmp_pd
            _mm_castpd_si128 _mm_castsi128_pd _mm_add_epi64 _mm_srli_epi64 _mm_mul_epu32);
    };
}

pair!(TwoOfFour, with_avx2);
// The same instructions, with twice as many registers.
pair!(TwoOfEight, with_avx512);
real!(Four(__m256d; 4), FourMask, TwoOfFour, with_avx2:
    _mm256_set1_pd _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_div_pd _mm256_sqrt_pd
    _mm256_min_pd _mm256_max_pd _mm256_and_pd _mm256_andnot_pd _mm256_xor_pd _mm256_cmp_pd
    _mm256_castpd_si256 _mm256_castsi256_pd _mm256_add_epi64 _mm256_srli_epi64 _mm256_mul_epu32);
real!(Eight(__m512d; 8), EightMask, TwoOfEight, with_avx512:
    _mm512_set1_pd _mm512_add_pd _mm512_sub_pd _mm512_mul_pd _mm512_div_pd _mm512_sqrt_pd
    _mm512_min_pd _mm512_max_pd _mm512_and_pd _mm512_andnot_pd _mm512_xor_pd _mm512_cmp_pd_mask
    _mm512_castpd_si512 _mm512_castsi512_pd _mm512_add_epi64 _mm512_srli_epi64 _mm512_mul_epu32);
