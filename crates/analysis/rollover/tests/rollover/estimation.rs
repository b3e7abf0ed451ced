//! The estimators and the observer.

use nalgebra::{UnitQuaternion, Vector3};
use twinstep_rollover::learned::Lstm;
use twinstep_rollover::{Estimator, Imu, Level, Measurements, Monitor, Mounting, Settings, State};
use twinstep_vehicle::{GRAVITY, MountainSpec};

use crate::drive::{PERIOD, Sample, Signals, assess, drive, mean_error, slalom, steered, truck};

#[test]
fn at_rest_on_30_degrees_roll_and_ltr_match_the_closed_form() {
    let (vehicle, bank) = (truck(), 30_f64.to_radians());
    let arm = vehicle.sprung_mass * GRAVITY * vehicle.sprung_height_above_roll_centre;
    let settle = |roll: f64, _| arm * (bank + roll).sin() / vehicle.roll_stiffness;
    let roll = (0..50).fold(0.0, settle);
    let state = State {
        roll,
        bank,
        ..State::default()
    };
    assert!((roll - 0.053).abs() < 0.001, "{roll}");
    assert!((Estimator::Full.ltr(&vehicle, &state) - 0.835).abs() < 0.001);

    // An accelerometer reads the bank as a lateral force. That must count once.
    let mut monitor = Monitor::new(&vehicle, Settings::default()).unwrap();
    let (sin, cos) = (bank + roll).sin_cos();
    let imu = Imu {
        acceleration: [0.0, GRAVITY * sin, GRAVITY * cos],
        angular_velocity: [0.0; 3],
    };
    for time in (0..300).map(|index| f64::from(index) * PERIOD) {
        monitor.speed(time, 0.0);
        let seen = monitor.imu(time, &imu);
        assert!(
            (seen.ltr - 0.835).abs() < 0.001 && (seen.roll - roll).abs() < 1e-9,
            "{seen:?}"
        );
        assert!((seen.bank - bank).abs() < 0.01, "{seen:?}");
    }
}

#[test]
fn the_observer_tracks_roll_and_bank_on_a_mountain_road_despite_gyro_bias() {
    let mut spec = steered(14.0, &[]);
    spec.road.mountain = Some(MountainSpec::default());
    (spec.road.seed, spec.sensors.gyro_bias) = (10_000, 0.0);
    let unbiased = drive(&spec, 10_000, 60.0);
    for gyro_bias in [0.0, 0.005] {
        let mut samples = unbiased.clone();
        let rates = samples
            .iter_mut()
            .flat_map(|sample| &mut sample.readings.angular_velocity);
        rates.for_each(|rate| *rate += gyro_bias);
        let seen = assess(&samples, &truck(), Settings::default(), Signals::Imu);
        let errors = [
            mean_error(&samples, &seen, |truth, seen| truth.ltr - seen.ltr),
            mean_error(&samples, &seen, |truth, seen| truth.roll - seen.roll),
            mean_error(&samples, &seen, |truth, seen| truth.bank - seen.bank),
        ];
        let bank = mean_error(&samples, &seen, |truth, _| truth.bank);
        println!("gyro bias {gyro_bias}: LTR, roll and bank {errors:.4?}, on banks of {bank:.3}");
        assert!(samples.len() == 6000 && bank > 0.025);
        assert!(errors[0] < 0.015 && errors[1] < 0.001 && errors[2] < 0.015);
    }
}

#[test]
fn the_yaw_gyro_bias_is_estimated_at_a_standstill() {
    let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
    for time in (0..4000).map(|index| f64::from(index) * PERIOD) {
        let acceleration = if (10.0..20.0).contains(&time) {
            2.0
        } else {
            0.0
        };
        monitor.speed(time, 2.0 * (time - 10.0).clamp(0.0, 10.0));
        monitor.imu(
            time,
            &Imu {
                acceleration: [acceleration, 0.0, GRAVITY],
                angular_velocity: [0.02; 3],
            },
        );
    }
    // Uncorrected, the bias would look like a turn at 0.4 m/s² on a bank of 0.04.
    let seen = monitor.at(40.0);
    assert!(
        seen.bank.abs() < 0.002 && seen.ltr.abs() < 0.002,
        "{seen:?}"
    );
}

#[test]
fn a_rotated_and_offset_imu_gives_the_same_ltr() {
    let mut spec = slalom(1.0);
    spec.sensors.scale = 0.0;
    let samples = drive(&spec, 0, 5.0);
    let centred = assess(&samples, &truck(), Settings::default(), Signals::Imu);
    let rotation = UnitQuaternion::from_euler_angles(2.9, -0.4, 1.3);
    let offset = Vector3::new(1.8, -0.5, -0.6);
    let worst = |declared: Vector3<f64>| {
        let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
        monitor.mount(Mounting::new(rotation.coords.into(), declared.into()).unwrap());
        let errors = samples
            .windows(3)
            .zip(&centred[1..])
            .map(|(three, centred)| {
                let rate = |index: usize| Vector3::from(three[index].readings.angular_velocity);
                let force = Vector3::from(three[1].readings.acceleration)
                    + ((rate(2) - rate(0)) / (2.0 * PERIOD)).cross(&offset)
                    + rate(1).cross(&rate(1).cross(&offset));
                let imu = Imu {
                    acceleration: (rotation.inverse() * force).into(),
                    angular_velocity: (rotation.inverse() * rate(1)).into(),
                };
                monitor.speed(three[1].time, three[1].readings.speed);
                (monitor.imu(three[1].time, &imu).ltr - centred.ltr).abs()
            });
        errors.fold(0.0, f64::max)
    };
    let (right, wrong) = (worst(offset), worst(Vector3::zeros()));
    assert!(right < 0.03 && wrong > 5.0 * right, "{right} {wrong}");
}

#[test]
fn slow_and_uneven_samples_give_nearly_the_same_ltr() {
    let samples = drive(&slalom(1.0), 0, 6.0);
    for (has_lstm, pattern, tolerance) in [
        (false, &[0, 1, 4, 6][..], 0.025),
        (false, &[0][..], 0.06),
        (true, &[0, 1, 4, 6][..], 0.025),
    ] {
        let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
        if has_lstm {
            monitor.use_lstm(Lstm::truck());
        }
        let kept = samples
            .chunks(10)
            .flat_map(|ten| pattern.iter().map(move |&index| ten[index]));
        let kept: Vec<_> = kept.collect();
        let feed = |sample: &Sample| sample.feed(&mut monitor, Signals::ImuAndSteering);
        let seen: Vec<_> = kept.iter().map(feed).collect();
        let error = mean_error(&kept, &seen, |truth, seen| truth.ltr - seen.ltr);
        assert!(error < tolerance, "{has_lstm} {pattern:?}: {error}");
    }
}

#[test]
fn a_missing_roll_or_roll_rate_is_estimated() {
    let samples = drive(&slalom(1.0), 0, 6.0);
    for (has_roll, has_rate) in [(true, false), (false, true), (false, false)] {
        let mut monitor = Monitor::new(&truck(), Settings::default()).unwrap();
        let feed = |Sample { time, truth, .. }: &Sample| {
            let measured = Measurements {
                lateral_acceleration: truth.lateral_acceleration,
                roll: has_roll.then_some(truth.roll),
                roll_rate: has_rate.then_some(truth.roll_rate),
                ..Measurements::default()
            };
            monitor.measured(*time, &measured)
        };
        let seen: Vec<_> = samples.iter().map(feed).collect();
        let error = mean_error(&samples, &seen, |truth, seen| truth.ltr - seen.ltr);
        assert!(error < 0.02, "{has_roll} {has_rate}: {error}");
        assert!(seen.iter().any(|seen| seen.level == Level::Warning));
    }
}
