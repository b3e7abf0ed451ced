//! SIMD value and mask traits.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub, SubAssign};

use crate::Lanewise;

/// The maximum number of SIMD lanes in a [`Real`].
pub const MAX_LANES: usize = 8;

/// A SIMD mask: one Boolean for each lane. The mask of `f64` is `bool`.
pub trait Mask:
    Lanewise<Scalar = bool, Mask = Self>
    + Copy
    + Debug
    + PartialEq
    + Send
    + Not<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    /// The number of lanes.
    const LANES: usize;
    /// False in every lane.
    const NONE: Self;

    /// One bit for each lane. Lane 0 is the lowest bit.
    fn bits(self) -> u32;

    /// `value` in every lane.
    #[inline(always)]
    fn splat(value: bool) -> Self {
        if value { !Self::NONE } else { Self::NONE }
    }

    /// Whether any lane is true.
    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }

    /// Whether every lane is true.
    #[inline(always)]
    fn all(self) -> bool {
        self.bits() == (1 << Self::LANES) - 1
    }

    /// The indices of the true lanes, in ascending order. Scalar fallbacks loop over these.
    #[inline(always)]
    fn lanes(self) -> impl Iterator<Item = usize> {
        let mut left = self.bits();
        std::iter::from_fn(move || {
            let lane = (left != 0).then_some(left.trailing_zeros() as usize);
            left &= left.wrapping_sub(1);
            lane
        })
    }

    /// `yes` in the lanes that are true, and `no` in the others.
    #[inline(always)]
    fn select<V: Lanewise<Mask = Self>>(self, yes: V, no: V) -> V {
        V::blend(self, yes, no)
    }
}

/// A SIMD value: one `f64` in each lane.
///
/// A literal must be on the right of an operator. As with `f64`, a comparison with NaN is false.
pub trait Real:
    Lanewise<Scalar = f64>
    + Copy
    + Debug
    + PartialEq
    + Send
    + 'static
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    /// The two-lane type of the same instruction set, or `Self` if the set has none.
    type Pair: Real;
    /// The number of lanes.
    const LANES: usize = <Self::Mask as Mask>::LANES;
    /// Zero in every lane.
    const ZERO: Self;
    /// One in every lane.
    const ONE: Self;

    /// Runs `work` compiled for this type's instruction set. `work` and all the arithmetic that it
    /// calls must be `#[inline(always)]`. Code that is not inlined gives the same result, slowly.
    fn run<R>(work: impl FnOnce() -> R) -> R;

    /// The lanes as a slice.
    fn values(&self) -> &[f64];
    /// The lanes as a mutable slice.
    fn values_mut(&mut self) -> &mut [f64];

    /// Loads the first [`LANES`](Self::LANES) of `values`.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        let mut all = Self::ZERO;
        all.values_mut().copy_from_slice(&values[..Self::LANES]);
        all
    }

    /// The absolute value.
    fn abs(self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// This magnitude with the sign of `sign`.
    fn copysign(self, sign: Self) -> Self;
    /// This value, negated where `mask` is true.
    fn negated_where(self, mask: Self::Mask) -> Self;
    /// Whether bit `index` of the number's representation is set.
    fn bit(self, index: u32) -> Self::Mask;
    /// Bitwise AND.
    fn and_bits(self, other: Self) -> Self;
    /// Bitwise XOR.
    fn xor_bits(self, other: Self) -> Self;
    /// The wrapping sum of the bit patterns, as integers.
    fn add_bits(self, other: Self) -> Self;
    /// The upper 32 bits times the lower, as integers.
    fn multiply_halves(self) -> Self;
    /// `self` if it is below `other`, or else `other`.
    fn if_below(self, other: Self) -> Self;
    /// `self` if it is above `other`, or else `other`.
    fn if_above(self, other: Self) -> Self;
    /// `<`
    fn below(self, other: impl Into<Self>) -> Self::Mask;
    /// `<=`
    fn at_most(self, other: impl Into<Self>) -> Self::Mask;
    /// `==`
    fn equals(self, other: impl Into<Self>) -> Self::Mask;

    /// `>`
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> Self::Mask {
        other.into().below(self)
    }

    /// `>=`
    #[inline(always)]
    fn at_least(self, other: impl Into<Self>) -> Self::Mask {
        other.into().at_most(self)
    }

    /// The minimum. If one operand is NaN, the result is the other.
    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.equals(self).select(other.if_below(self), other)
    }

    /// The maximum. If one operand is NaN, the result is the other.
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.equals(self).select(other.if_above(self), other)
    }
}

/// Implements `+=` and `-=` by `+` and `-`.
macro_rules! assignment_operators {
    ($name:ident) => {
        impl AddAssign for $name {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl SubAssign for $name {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    };
}

pub(crate) use assignment_operators;

macro_rules! one_lane {
    ($type:ty) => {
        impl Lanewise for $type {
            type Scalar = Self;
            type Mask = bool;

            #[inline(always)]
            fn lane(&self, _: usize) -> Self {
                *self
            }

            #[inline(always)]
            fn set_lane(&mut self, _: usize, value: &Self) {
                *self = *value;
            }

            #[inline(always)]
            fn blend(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
        }
    };
}

one_lane!(bool);
one_lane!(f64);

impl Mask for bool {
    const LANES: usize = 1;
    const NONE: Self = false;

    #[inline(always)]
    fn bits(self) -> u32 {
        self.into()
    }
}

impl Real for f64 {
    type Pair = Self;
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn values(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn values_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        f64::copysign(self, sign)
    }

    #[inline(always)]
    fn negated_where(self, mask: bool) -> Self {
        Self::from_bits(self.to_bits() ^ (u64::from(mask) << 63))
    }

    #[inline(always)]
    fn bit(self, index: u32) -> bool {
        (self.to_bits() >> index) & 1 == 1
    }

    #[inline(always)]
    fn and_bits(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() & other.to_bits())
    }

    #[inline(always)]
    fn xor_bits(self, other: Self) -> Self {
        Self::from_bits(self.to_bits() ^ other.to_bits())
    }

    #[inline(always)]
    fn add_bits(self, other: Self) -> Self {
        Self::from_bits(self.to_bits().wrapping_add(other.to_bits()))
    }

    #[inline(always)]
    fn multiply_halves(self) -> Self {
        Self::from_bits((self.to_bits() >> 32) * (self.to_bits() & 0xffff_ffff))
    }

    #[inline(always)]
    fn if_below(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn if_above(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> bool {
        self < other.into()
    }

    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> bool {
        self <= other.into()
    }

    #[inline(always)]
    fn equals(self, other: impl Into<Self>) -> bool {
        self == other.into()
    }
}
