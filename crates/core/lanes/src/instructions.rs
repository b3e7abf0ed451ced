//! Run-time selection of the SIMD instruction set.

use crate::Real;
#[cfg(target_arch = "x86_64")]
use crate::x86::{Eight, Four};

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instructions(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// A computation that is generic over the [`Real`] type of an instruction set.
pub trait Task {
    /// The result of the computation.
    type Output;

    /// Runs the computation with `T`.
    fn run<T: Real>(self) -> Self::Output;
}

impl Instructions {
    /// The instruction sets of this processor, from the narrowest to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            (Set::Baseline, true),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, Four::is_available()),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, Eight::is_available()),
        ];
        (sets.into_iter()).filter_map(|(set, present)| present.then_some(Self(set)))
    }

    /// The widest available instruction set.
    pub fn widest() -> Self {
        Self::available().last().unwrap_or(Self(Set::Baseline))
    }

    /// The usual name of the instruction set.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Baseline => "scalar",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
        }
    }

    /// The number of lanes in its widest SIMD type.
    pub fn lanes(self) -> usize {
        struct Count;

        impl Task for Count {
            type Output = usize;

            fn run<T: Real>(self) -> usize {
                T::LANES
            }
        }

        self.dispatch(Count)
    }

    /// Runs `task` with this set's widest SIMD type. Register types are reachable only through this
    /// method.
    #[inline(always)]
    pub fn dispatch<K: Task>(self, task: K) -> K::Output {
        match self.0 {
            Set::Baseline => task.run::<f64>(),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => task.run::<Four>(),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => task.run::<Eight>(),
        }
    }

    /// Runs `work` compiled for this instruction set, for loops that the compiler auto-vectorises.
    /// `work` and everything that it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        struct Work<F>(F);

        impl<R, F: FnOnce() -> R> Task for Work<F> {
            type Output = R;

            #[inline(always)]
            fn run<T: Real>(self) -> R {
                T::run(self.0)
            }
        }

        self.dispatch(Work(work))
    }
}
