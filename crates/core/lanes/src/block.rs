//! A portable SIMD value with eight lanes on every instruction set.

use std::array::from_fn;
use std::ops::{Add, AddAssign, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub, SubAssign};

use serde::{Deserialize, Serialize};

use crate::real::assignment_operators;
use crate::{Lanewise, Mask, Real};

const WIDTH: usize = 8;

/// A [`Real`] of eight lanes, whatever the CPU.
///
/// Use it for values that are stored or summed across lanes, where the width would otherwise affect
/// the result. It is a plain array, which the compiler vectorises inside
/// [`Instructions::run`](crate::Instructions::run).
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[repr(align(64))]
pub struct Block([f64; WIDTH]);

/// The [`Mask`] of a [`Block`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BlockMask([bool; WIDTH]);

impl Block {
    /// Block number `block` of `count` items, whose values `value` gives by index. Lanes past the
    /// last item are zero.
    pub fn padded(block: usize, count: usize, value: impl Fn(usize) -> f64) -> Self {
        Self(from_fn(|lane| match block * WIDTH + lane {
            index if index < count => value(index),
            _ => 0.0,
        }))
    }

    #[inline(always)]
    fn zip(mut self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn compare(self, other: Self, relation: impl Fn(f64, f64) -> bool) -> BlockMask {
        BlockMask(from_fn(|lane| relation(self.0[lane], other.0[lane])))
    }

    /// `self` where `test` is positive, and zero elsewhere, without building a mask.
    #[inline(always)]
    pub fn where_positive(self, test: Self) -> Self {
        self.zip(test, |value, test| if test > 0.0 { value } else { 0.0 })
    }

    /// Whether any lane is positive, without building a mask.
    #[inline(always)]
    pub fn any_positive(self) -> bool {
        let mut any = false;
        for value in self.0 {
            any |= value > 0.0;
        }
        any
    }

    /// The nearest integer, with ties to even, for magnitudes below 2⁵¹.
    #[inline(always)]
    pub fn round(self) -> Self {
        self + crate::functions::ROUNDING_SHIFT - crate::functions::ROUNDING_SHIFT
    }

    /// The sum of the lanes, in a fixed order.
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        // Inlined, these pairwise additions make the compiler split the caller's loop into narrow
        // vectors. It is generic so that the caller's crate compiles it and optimises around it.
        #[inline(never)]
        fn pairwise<T: Copy + Add<Output = T>>(&[a, b, c, d, e, f, g, h]: &[T; WIDTH]) -> T {
            ((a + e) + (c + g)) + ((b + f) + (d + h))
        }

        pairwise(&self.0)
    }

    /// The same value, which the compiler must keep as one vector. It may otherwise interleave the
    /// lanes of two similar expressions, and waste time on shuffles.
    #[inline(always)]
    pub fn opaque(self) -> Self {
        std::hint::black_box(self)
    }

    /// Call this in a loop over blocks to make the compiler vectorise within each block. It may
    /// otherwise vectorise across the blocks, with slow gathers.
    #[inline(always)]
    pub fn loop_barrier() {
        std::hint::black_box(());
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Block {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $trait<f64> for Block {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.zip(other.into(), f64::$method)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);
assignment_operators!(Block);

impl Neg for Block {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.zip(self, |value, _| -value)
    }
}

impl From<f64> for Block {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; WIDTH])
    }
}

macro_rules! lanewise_arrays {
    ($($name:ident of $scalar:ty),*) => {$(
        impl Lanewise for $name {
            type Scalar = $scalar;
            type Mask = BlockMask;

            #[inline(always)]
            fn lane(&self, lane: usize) -> $scalar {
                self.0[lane % WIDTH]
            }

            #[inline(always)]
            fn set_lane(&mut self, lane: usize, value: &$scalar) {
                self.0[lane % WIDTH] = *value;
            }

            #[inline(always)]
            fn blend(mask: BlockMask, yes: Self, no: Self) -> Self {
                Self(from_fn(|lane| mask.0[lane].select(yes.0[lane], no.0[lane])))
            }
        }
    )*};
}

lanewise_arrays!(Block of f64, BlockMask of bool);

/// Methods that apply the `f64` method of the same name to each lane.
macro_rules! per_lane {
    ($($unary:ident),*; $($binary:ident),*; $($comparison:ident),*) => {
        $(#[inline(always)]
        fn $unary(self) -> Self {
            self.zip(self, |value, _| Real::$unary(value))
        })*

        $(#[inline(always)]
        fn $binary(self, other: Self) -> Self {
            self.zip(other, Real::$binary)
        })*

        $(#[inline(always)]
        fn $comparison(self, other: impl Into<Self>) -> BlockMask {
            self.compare(other.into(), Real::$comparison)
        })*
    };
}

impl Real for Block {
    type Pair = Self;
    const ZERO: Self = Self([0.0; WIDTH]);
    const ONE: Self = Self([1.0; WIDTH]);

    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn values(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn values_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }

    #[inline(always)]
    fn negated_where(self, mask: BlockMask) -> Self {
        mask.select(-self, self)
    }

    #[inline(always)]
    fn bit(self, index: u32) -> BlockMask {
        self.compare(self, |value, _| value.bit(index))
    }

    per_lane!(
        abs, sqrt, multiply_halves;
        copysign, and_bits, xor_bits, add_bits, if_below, if_above;
        below, at_most, equals
    );
}

macro_rules! mask_operators {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for BlockMask {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}

mask_operators!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for BlockMask {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0.map(bool::not))
    }
}

impl Mask for BlockMask {
    const LANES: usize = WIDTH;
    const NONE: Self = Self([false; WIDTH]);

    #[inline(always)]
    fn bits(self) -> u32 {
        (self.0.iter().rev()).fold(0, |bits, &is_set| (bits << 1) | u32::from(is_set))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcuts_agree_with_masks_and_with_scalar_rounding() {
        let block = Block([2.5, -1.5, 0.0, -0.0, f64::NAN, 3.49, -7.51, 1e9]);
        let positive = block.above(0.0);
        assert_eq!(positive.lanes().collect::<Vec<_>>(), [0, 5, 7]);
        let selected = positive.select(Block::ONE, Block::ZERO);
        assert_eq!(Block::ONE.where_positive(block), selected);
        assert!(block.any_positive() && !(-block.abs()).any_positive());
        for (rounded, value) in block.round().0.into_iter().zip(block.0) {
            assert!(rounded == value.round_ties_even() || value.is_nan());
        }
    }

    #[test]
    fn padding_adds_nothing_and_the_order_of_a_sum_is_fixed() {
        assert_eq!(Block::padded(1, 11, |index| index as f64).sum(), 27.0);
        // Summed from left to right, the first three ones would be lost to rounding.
        assert_eq!(
            Block([1e17, 1.0, 1.0, 1.0, -1e17, 1.0, 1.0, 1.0]).sum(),
            6.0
        );
    }
}
