//! Signals as real machines send them: late, lost, repeated and wrong.

use twinstep_rollover::learned::Lstm;
use twinstep_rollover::{Assessment, Imu, Level, Monitor, Settings, UnknownReason};
use twinstep_sim::Noise;

use crate::drive::{PERIOD, Signals, assess, drive, slalom, truck};

const LEVEL: Imu = Imu {
    acceleration: [0.0, 0.0, 9.81],
    angular_velocity: [0.0; 3],
};

fn send(monitor: &mut Monitor, time: f64, speed: f64, steer: f64, imu: &Imu) -> Assessment {
    monitor.speed(time, speed);
    monitor.steer(time, steer);
    monitor.imu(time, imu)
}

/// A monitor that has seen a level road up to the time 0.
fn cruising() -> Monitor {
    let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
    assert_unknown(monitor.at(0.0), UnknownReason::StaleMotion);
    for index in -10..=0 {
        assert_eq!(
            send(&mut monitor, f64::from(index) * PERIOD, 10.0, 0.0, &LEVEL).level,
            Level::Safe
        );
    }
    monitor
}

#[track_caller]
fn assert_unknown(seen: Assessment, reason: UnknownReason) {
    assert_eq!((seen.level, seen.doubt), (Level::Unknown, Some(reason)));
    assert!(seen.ltr.is_nan() && seen.time_to_threshold.is_nan());
}

#[test]
fn a_bad_number_gives_unknown_and_the_next_good_one_recovers() {
    for bad in [f64::NAN, f64::INFINITY, -1e300] {
        let invalid = Imu {
            acceleration: [0.0, bad, 9.81],
            ..LEVEL
        };
        for (speed, steer, imu, reason) in [
            (bad, 0.0, LEVEL, UnknownReason::Speed),
            (10.0, bad, LEVEL, UnknownReason::Steering),
            (10.0, 0.0, invalid, UnknownReason::BadMotion),
        ] {
            let mut monitor = cruising();
            assert_unknown(send(&mut monitor, 0.01, speed, steer, &imu), reason);
            assert_unknown(monitor.at(0.015), reason);
            assert_eq!(
                send(&mut monitor, 0.02, 10.0, 0.0, &LEVEL).level,
                Level::Safe
            );
        }
    }
    assert_unknown(cruising().imu(f64::NAN, &LEVEL), UnknownReason::BadMotion);
}

#[test]
fn any_signal_that_stops_gives_unknown() {
    assert_eq!(cruising().at(0.29).level, Level::Safe);
    for time in [0.31, -0.31, f64::NAN] {
        assert_unknown(cruising().at(time), UnknownReason::StaleMotion);
    }
    let (mut no_speed, mut no_steering, mut frozen) = (cruising(), cruising(), cruising());
    for time in (1..=35).map(|index| f64::from(index) * PERIOD) {
        no_speed.steer(time, 0.0);
        no_speed.imu(time, &LEVEL);
        no_steering.speed(time, 10.0);
        no_steering.imu(time, &LEVEL);
        frozen.imu(0.0, &LEVEL);
    }
    assert_unknown(no_speed.at(0.35), UnknownReason::Speed);
    assert_unknown(no_steering.at(0.35), UnknownReason::Steering);
    assert_unknown(frozen.at(0.0), UnknownReason::StaleMotion);
    let mut never = Monitor::new(&truck(), Settings::default()).unwrap();
    assert_unknown(never.imu(0.0, &LEVEL), UnknownReason::Speed);
}

#[test]
fn an_accelerometer_without_gravity_or_upside_down_or_in_g_is_never_safe() {
    for upward in [0.0, -9.81, 1.0, 32.2] {
        let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
        let imu = Imu {
            acceleration: [0.0, 3.0, upward],
            ..LEVEL
        };
        assert_unknown(
            send(&mut monitor, 0.0, 10.0, 0.0, &imu),
            UnknownReason::Gravity,
        );
    }
}

#[test]
fn an_imu_rotated_by_90_degrees_does_not_stay_safe_in_a_hard_turn() {
    let after_four_seconds = |along: f64, across: f64, side: f64| {
        let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
        send(&mut monitor, 0.0, 20.0, 0.0, &LEVEL);
        let imu = Imu {
            acceleration: [6.0 * along * side, 6.0 * across * side, 9.81],
            angular_velocity: [0.0, 0.0, 0.3 * side],
        };
        for index in 1..=400 {
            send(&mut monitor, f64::from(index) * PERIOD, 20.0, 0.0, &imu);
        }
        monitor.at(4.0)
    };
    for side in [1.0, -1.0] {
        assert_unknown(after_four_seconds(1.0, 0.0, side), UnknownReason::Bank);
        assert_unknown(after_four_seconds(-1.0, 0.0, side), UnknownReason::Bank);
        assert!(after_four_seconds(0.0, 1.0, side).level >= Level::Caution);
    }
}

#[test]
fn a_vehicle_that_lies_on_its_side_is_critical() {
    let mut monitor = cruising();
    let fallen = Imu {
        acceleration: [0.0, 9.3, 3.1],
        ..LEVEL
    };
    for index in 1..=1000 {
        send(&mut monitor, f64::from(index) * PERIOD, 0.0, 0.0, &fallen);
    }
    let seen = monitor.at(10.0);
    assert!(seen.level == Level::Critical && seen.bank > 0.8, "{seen:?}");
}

#[test]
fn after_a_gap_or_a_jump_in_mid_turn_it_is_unknown_and_then_recovers() {
    let samples = drive(&slalom(1.0), 0, 5.0);
    let unbroken = assess(
        &samples,
        &truck(),
        Settings::default(),
        Signals::ImuAndSteering,
    );
    for jump in [0.5, -100.0, 1.8e9] {
        let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
        for (index, mut sample) in samples.iter().copied().enumerate() {
            sample.time += if index >= 200 { jump } else { 0.0 };
            let seen = sample.feed(&mut monitor, Signals::ImuAndSteering);
            match index {
                200 => assert_unknown(seen, UnknownReason::Restart),
                230.. => assert!((seen.ltr - unbroken[index].ltr).abs() < 0.01, "{index}"),
                _ => assert_ne!(seen.level, Level::Unknown),
            }
        }
    }
}

#[test]
fn extreme_input_gives_finite_output_or_unknown() {
    let mut noise = Noise::new(0, "wild");
    let mut monitor = cruising();
    let mut time = 0.0;
    for _ in 0..20_000 {
        time += 0.4 * noise.uniform().powi(8) - 0.001;
        let mut draw = |max: f64| max * noise.normal().powi(5) / 100.0;
        let imu = Imu {
            acceleration: [draw(900.0), draw(900.0), 9.81 + draw(900.0)],
            angular_velocity: [draw(45.0), draw(45.0), draw(45.0)],
        };
        let seen = send(&mut monitor, time, draw(190.0), draw(1.5), &imu);
        let is_valid = (seen.ltr + seen.roll + seen.bank).is_finite()
            && (0.0..=0.5).contains(&seen.time_to_threshold);
        assert!(is_valid == seen.doubt.is_none(), "{seen:?}");
    }
    for index in 0..3000 {
        send(
            &mut monitor,
            time + f64::from(index) * PERIOD,
            10.0,
            0.0,
            &LEVEL,
        );
    }
    let seen = monitor.at(time + 30.0);
    assert!(
        seen.level == Level::Safe && seen.ltr.abs() < 0.01,
        "{seen:?}"
    );
}

#[test]
fn a_sample_allocates_nothing_and_results_after_a_reset_are_bit_identical() {
    let samples = drive(&slalom(1.0), 0, 3.0);
    let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
    monitor.use_lstm(Lstm::truck());
    let mut passes = [(); 2].map(|()| Vec::with_capacity(2 * samples.len()));
    let counted = allocation_counter::measure(|| {
        for pass in &mut passes {
            for signals in [Signals::ImuAndSteering, Signals::Exact] {
                monitor.reset();
                pass.extend(
                    samples
                        .iter()
                        .map(|sample| sample.feed(&mut monitor, signals)),
                );
            }
        }
    });
    assert_eq!(counted.count_total, 0);
    assert_eq!(passes[0], passes[1]);
}
