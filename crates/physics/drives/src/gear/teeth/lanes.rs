//! Eight teeth at a time, on the widest vector instructions that the processor has.
//!
//! Each operation works lane by lane and is rounded as the scalar one is, and sums across lanes
//! have one fixed order. So every instruction set gives the same bits.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use serde::{Deserialize, Serialize};

/// The number of teeth in a block.
pub const WIDTH: usize = 8;

/// One value for each tooth of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[repr(align(64))]
pub struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDTH])
    }

    /// The values of block `block` in a ring of `count` teeth. Lanes past the last tooth are zero.
    pub fn of_block(block: usize, count: usize, value: impl Fn(usize) -> f64) -> Self {
        Self(from_fn(|lane| match block * WIDTH + lane {
            tooth if tooth < count => value(tooth),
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
    pub fn sqrt(self) -> Self {
        self.zip(self, |value, _| value.sqrt())
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.zip(self, |value, _| value.abs())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    /// `self` where `test` is above zero, and zero elsewhere.
    #[inline(always)]
    pub fn where_positive(self, test: Self) -> Self {
        self.zip(test, |value, test| if test > 0.0 { value } else { 0.0 })
    }

    /// The nearest whole number. Adding 1.5·2⁵² rounds the fraction away on any processor.
    #[inline(always)]
    pub fn round(self) -> Self {
        const SHIFT: f64 = 6_755_399_441_055_744.0;
        self + SHIFT - SHIFT
    }

    /// The same value, which the compiler must hold as one vector. Left to itself it may mix the
    /// lanes of two look-alike expressions, and spend its time on shuffles.
    #[inline(always)]
    pub fn whole(self) -> Self {
        std::hint::black_box(self)
    }

    #[inline(always)]
    pub fn any_positive(self) -> bool {
        let mut any = false;
        for value in self.0 {
            any |= value > 0.0;
        }
        any
    }

    /// Kept out of line: inlined, the pairs of this sum lead the compiler to split the loop before
    /// it into narrow vectors.
    #[inline(never)]
    pub fn sum(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $name<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.zip(Self::splat(other), f64::$method)
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Goes in a loop over blocks that the compiler would otherwise vectorise across the blocks, with
/// slow gathers, rather than across the lanes of each.
#[inline(always)]
pub fn block_by_block() {
    std::hint::black_box(());
}
