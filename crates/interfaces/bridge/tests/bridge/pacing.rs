//! Pacing. A loaded machine can only be late, so these tests assert that nothing is early.

use std::time::{Duration, Instant};

use twinstep_bridge::{Pacer, Pacing, claim_cpu};
use twinstep_sim::Nanos;

use crate::STEP;

#[test]
fn scaled_pacing_does_not_catch_up_after_a_stall() {
    let mut pacer = Pacer::new(Pacing::Scaled, 2.0);
    pacer.restart(STEP * 1000);
    std::thread::sleep(Duration::from_millis(200));
    let start = Instant::now();
    for step in 1000..=1200 {
        while !pacer.wait(STEP * step) {}
    }
    // 200 ms at twice the speed, less the 2 ms that it may catch up.
    assert!(start.elapsed() >= Duration::from_millis(98));
    assert_eq!((pacer.deadline(STEP), pacer.lateness()), (None, None));
}

#[test]
fn real_time_keeps_its_deadlines_through_a_stall_and_reports_it() {
    let mut pacer = Pacer::new(Pacing::Realtime, 1.0);
    pacer.restart(Nanos::ZERO);
    let start = pacer.deadline(Nanos::ZERO).unwrap();
    std::thread::sleep(Duration::from_millis(110));
    for step in 0..=150 {
        while !pacer.wait(STEP * step) {}
    }
    assert_eq!(
        pacer.deadline(STEP * 150),
        Some(start + Duration::from_millis(150))
    );
    assert!(start.elapsed() >= Duration::from_millis(150));
    let lateness = pacer.lateness().unwrap();
    let rows = lateness.rows();
    assert_eq!(rows.iter().map(|row| row.1).sum::<u64>(), 151);
    assert_eq!(rows[9].0, "100 ms or more");
    assert!(rows[9].1 >= 10 && lateness.max_us >= 110e3);
}

#[test]
fn a_long_wait_returns_early() {
    assert!(!Pacer::new(Pacing::Scaled, 1e-300).wait(STEP));
    assert!(Pacer::new(Pacing::Lockstep, 1.0).wait(STEP * 1_000_000));
}

#[test]
fn a_core_or_priority_that_does_not_exist_is_refused() {
    assert!(
        claim_cpu(Some(100_000), None)
            .unwrap_err()
            .to_string()
            .contains("core")
    );
    assert!(
        claim_cpu(None, Some(100))
            .unwrap_err()
            .to_string()
            .contains("1 to 99")
    );
    assert_eq!(claim_cpu(None, None), Ok(()));
}
