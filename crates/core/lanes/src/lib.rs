//! SIMD values whose results are bit-identical to scalar arithmetic.
//!
//! Physics is written once, for any [`Real`]: an `f64`, a vector register chosen at run time, or a
//! portable [`Block`]. Each operation rounds a SIMD lane as it would round an `f64`, and the lanes
//! are independent, so a result depends on neither the width nor the other lanes. A branch becomes
//! a [`Mask`].
//!
//! ```
//! use twinstep_lanes::{Instructions, Mask, Real, Task};
//!
//! #[inline(always)]
//! fn friction<T: Real>(speed: T) -> T {
//!     let sliding = (speed.abs().sqrt() * 2.0 + 5.0).copysign(speed);
//!     speed.equals(0.0).select(T::ZERO, sliding)
//! }
//!
//! struct Friction(f64);
//!
//! impl Task for Friction {
//!     type Output = f64;
//!     fn run<T: Real>(self) -> f64 {
//!         T::run(#[inline(always)] || friction(T::from(self.0)).lane(0))
//!     }
//! }
//!
//! assert_eq!(Instructions::widest().dispatch(Friction(-4.0)), friction(-4.0));
//! ```

mod block;
mod compat;
mod functions;
mod instructions;
mod lanewise;
mod real;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use block::{Block, BlockMask};
#[expect(deprecated, reason = "a released name")]
pub use compat::MOST_LANES;
pub use functions::{each, exp, sincos};
pub use instructions::{Instructions, Task};
pub use lanewise::{Lanewise, Maybe};
pub use real::{MAX_LANES, Mask, Real};
