//! Choosing the vector instructions at run time.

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

/// Something to do with whichever [`Real`] an instruction set has.
pub trait Task {
    /// What comes of it.
    type Output;

    /// Does it with `T`.
    fn run<T: Real>(self) -> Self::Output;
}

impl Instructions {
    /// All that the processor has, from the narrowest to the widest.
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

    /// The last of those.
    pub fn widest() -> Self {
        Self::available().last().unwrap_or(Self(Set::Baseline))
    }

    /// What the set is known as.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Baseline => "scalar",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
        }
    }

    /// How many lanes its widest number has.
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

    /// Does `task` with this set's widest number. There is no other way to such a type.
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

    /// Runs `work` as compiled for this set, for loops that the compiler vectorises by itself. It
    /// must be `#[inline(always)]`, with all that it calls.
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
