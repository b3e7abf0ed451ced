//! The API of `twinstep_lanes` 0.1.0.

use std::fmt::Debug;

use twinstep_lanes::{
    Instructions, Lanewise, MOST_LANES, Mask, Maybe, Real, Task, each, exp, lanewise, sincos,
};

fn concrete() {
    implements! { Instructions: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    members! { Instructions {
        widest: fn() -> Instructions, name: fn(Instructions) -> &'static str,
        lanes: fn(Instructions) -> usize
    } }
    implements! { bool: Lanewise }
    implements! { f64: Lanewise }
    implements! { bool: Mask }
    implements! { f64: Real }
    items! { MOST_LANES => usize }
}

fn generic<A: Lanewise, B: Lanewise<Mask = A::Mask>>() {
    implements! { (A, B): Lanewise }
}

fn generic_2<It: Lanewise>() {
    members! { It {
        lane: fn(&It, usize) -> It::Scalar, set_lane: fn(&mut It, usize, &It::Scalar),
        blend: fn(It::Mask, It, It) -> It, of: fn(&It::Scalar) -> It
    } }
}

fn generic_3<It: Mask>() {
    members! { It {
        LANES: usize, NONE: It, bits: fn(It) -> u32, splat: fn(bool) -> It, any: fn(It) -> bool,
        all: fn(It) -> bool
    } }
}

fn generic_4<It: Real>() {
    members! { It {
        LANES: usize, ZERO: It, ONE: It, values: fn(&It) -> &[f64],
        values_mut: fn(&mut It) -> &mut [f64], load: fn(&[f64]) -> It, abs: fn(It) -> It,
        sqrt: fn(It) -> It, copysign: fn(It, It) -> It, negated_where: fn(It, It::Mask) -> It,
        bit: fn(It, u32) -> It::Mask, and_bits: fn(It, It) -> It, xor_bits: fn(It, It) -> It,
        add_bits: fn(It, It) -> It, multiply_halves: fn(It) -> It, if_below: fn(It, It) -> It,
        if_above: fn(It, It) -> It
    } }
}

fn generic_5<V: Clone + Lanewise>()
where
    V::Mask: Clone,
{
    implements! { Maybe<V>: Clone }
}

fn generic_6<V: Copy + Lanewise>()
where
    V::Mask: Copy,
{
    implements! { Maybe<V>: Copy }
}

fn generic_7<V: Debug + Lanewise>()
where
    V::Mask: Debug,
{
    implements! { Maybe<V>: Debug }
}

fn generic_8<V: Default + Lanewise>()
where
    V::Mask: Default,
{
    implements! { Maybe<V>: Default }
}

fn generic_9<V: Lanewise + Copy, const N: usize>()
where
    [V; N]: Default,
{
    implements! { [V; N]: Lanewise }
}

fn generic_10<V: Lanewise>() {
    implements! { Maybe<V>: Lanewise }
    implements! { Vec<V>: Lanewise }
    literal! { Maybe<V> { is_some: V::Mask, value: V } }
    members! { Maybe<V> { new: fn(V::Mask, V) -> Maybe<V>, unwrap_or: fn(Maybe<V>, V) -> V } }
}

fn instructions_available() -> impl Iterator<Item = Instructions> {
    Instructions::available()
}

fn instructions_dispatch<K: Task>(a: Instructions, b: K) -> K::Output {
    Instructions::dispatch::<K>(a, b)
}

fn instructions_run<R>(a: Instructions, b: impl FnOnce() -> R) -> R {
    Instructions::run::<R>(a, b)
}

fn mask_lanes<It: Mask>(a: It) -> impl Iterator<Item = usize> {
    It::lanes(a)
}

fn mask_select<It: Mask, V: Lanewise<Mask = It>>(a: It, b: V, c: V) -> V {
    It::select::<V>(a, b, c)
}

fn real_run<It: Real, R>(a: impl FnOnce() -> R) -> R {
    It::run::<R>(a)
}

fn real_below<It: Real>(a: It, b: impl Into<It>) -> It::Mask {
    It::below(a, b)
}

fn real_at_most<It: Real>(a: It, b: impl Into<It>) -> It::Mask {
    It::at_most(a, b)
}

fn real_equals<It: Real>(a: It, b: impl Into<It>) -> It::Mask {
    It::equals(a, b)
}

fn real_above<It: Real>(a: It, b: impl Into<It>) -> It::Mask {
    It::above(a, b)
}

fn real_at_least<It: Real>(a: It, b: impl Into<It>) -> It::Mask {
    It::at_least(a, b)
}

fn real_min<It: Real>(a: It, b: impl Into<It>) -> It {
    It::min(a, b)
}

fn real_max<It: Real>(a: It, b: impl Into<It>) -> It {
    It::max(a, b)
}

fn task_run<It: Task, T: Real>(a: It) -> It::Output {
    It::run::<T>(a)
}

fn call_each<T: Real, V: Lanewise<Mask = T::Mask>>(a: T::Mask, b: T, c: fn(f64) -> V::Scalar) -> V {
    each::<T, V>(a, b, c)
}

fn call_exp<T: Real>(a: T) -> T {
    exp::<T>(a)
}

fn call_sincos<T: Real>(a: T) -> (T, T) {
    sincos::<T>(a)
}

#[derive(Clone, Default)]
struct UsersLanewise;

impl Lanewise for UsersLanewise {
    type Scalar = f64;
    type Mask = bool;
    fn lane(&self, _: usize) -> Self::Scalar {
        crate::macros::any()
    }
    fn set_lane(&mut self, _: usize, _: &Self::Scalar) {
        crate::macros::any()
    }
    fn blend(_: Self::Mask, _: Self, _: Self) -> Self {
        crate::macros::any()
    }
}

#[derive(Clone, Default)]
struct UsersTask;

impl Task for UsersTask {
    type Output = f64;
    fn run<T: Real>(self) -> Self::Output {
        crate::macros::any()
    }
}

lanewise! {
    #[derive(Clone, Default)]
    struct UsersPair<T> { first: T, second: [T; 2], }
}
