//! Seeded properties of every reader. `targets` holds for any bytes, and `fuzz/` shares it.
//!
//! `PROPTEST_CASES` and `PROPTEST_RNG_SEED` give a longer run, or another one.

mod damage;
mod readers;
mod round_trips;
mod targets;

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// Tries `property` on so many `cases`, the same ones each time, and shrinks one that fails.
fn check<S: Strategy>(cases: u32, strategy: S, property: impl Fn(S::Value)) {
    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if std::env::var_os("PROPTEST_RNG_SEED").is_none() {
        config.rng_seed = RngSeed::Fixed(1);
    }
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        property(value);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }
}

/// A file under `tests`.
fn sample(path: &str) -> Vec<u8> {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    std::fs::read(tests.join(path)).unwrap()
}
