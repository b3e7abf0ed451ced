//! The predictors and the levels.

use twinstep_rollover::{
    Assessment, Estimator, Level, Measurements, Monitor, Predictor, Settings, State,
};

use crate::drive::{
    PERIOD, Signals, assess, drive, minimal_truck, predicting, script, slalom, steered, truck,
};

const PREDICTORS: [Predictor; 3] = [Predictor::Threshold, Predictor::Ilpt, Predictor::Forecast];
const SIGNALS: [Signals; 3] = [Signals::Exact, Signals::ImuAndSteering, Signals::Imu];

fn rolled(roll: f64, roll_rate: f64) -> Measurements {
    Measurements {
        roll: Some(roll),
        roll_rate: Some(roll_rate),
        ..Measurements::default()
    }
}

#[test]
fn ilpt_is_exact_where_ltr_rises_steadily_and_is_capped_where_it_falls() {
    let vehicle = truck();
    for rate in [0.04, -0.04] {
        let state = |time: f64| State {
            roll: rate * time,
            roll_rate: rate,
            ..State::default()
        };
        let size = |time| Estimator::Full.ltr(&vehicle, &state(time)).abs();
        let crossing = (0.8 - size(0.0)) / (size(1.0) - size(0.0));
        let mut rising = Monitor::new(&vehicle, predicting(Predictor::Ilpt)).unwrap();
        let mut falling = Monitor::new(&vehicle, predicting(Predictor::Ilpt)).unwrap();
        for time in (0..200).map(|index| f64::from(index) * PERIOD) {
            let seen = rising.measured(time, &rolled(rate * time, rate));
            assert!((seen.time_to_threshold - (crossing - time).clamp(0.0, 0.5)).abs() < 1e-9);
            let seen = falling.measured(time, &rolled(rate * (1.7 - time), -rate));
            assert_eq!(seen.time_to_threshold, 0.5);
        }
        let line = rising.iso_line(0.8).unwrap();
        let on_line = State {
            roll: 0.03,
            roll_rate: line.slope * 0.03 + line.intercept,
            ..State::default()
        };
        assert!((Estimator::Full.ltr(&vehicle, &on_line) - 0.8).abs() < 1e-12);
    }
}

#[test]
fn ilpt_has_no_singularity_at_zero_roll_rate() {
    let mut monitor = Monitor::new(&truck(), predicting(Predictor::Ilpt)).unwrap();
    for time in [0.0, 0.01, 0.02] {
        assert_eq!(
            monitor.measured(time, &rolled(0.05, 0.0)).time_to_threshold,
            0.5
        );
    }
}

#[test]
fn a_level_rises_immediately_and_falls_with_hysteresis() {
    let vehicle = truck();
    let per_ltr = 0.01
        / Estimator::Full.ltr(
            &vehicle,
            &State {
                roll: 0.01,
                ..State::default()
            },
        );
    let mut monitor = Monitor::new(&vehicle, predicting(Predictor::Threshold)).unwrap();
    let mut time = 0.0;
    let mut after = |ltr: f64, samples: u32| {
        let levels = (0..samples).map(|_| {
            time += PERIOD;
            monitor.measured(time, &rolled(ltr * per_ltr, 0.0)).level
        });
        levels.fold(Level::Unknown, |_, level| level)
    };
    assert_eq!(after(0.59, 100), Level::Safe);
    assert_eq!(after(0.61, 1), Level::Caution);
    assert_eq!(after(0.79, 100), Level::Caution);
    assert_eq!(after(0.81, 1), Level::Critical);
    assert_eq!(after(0.76, 100), Level::Critical);
    assert_eq!(after(0.56, 29), Level::Critical);
    assert_eq!(after(0.56, 3), Level::Caution);
    assert_eq!(after(0.56, 100), Level::Caution);
    assert_eq!(after(0.54, 32), Level::Safe);
}

#[test]
fn left_and_right_turns_mirror_each_other() {
    let [left, right] = [1.0, -1.0].map(|side| {
        let mut spec = slalom(side);
        spec.sensors.scale = 0.0;
        drive(&spec, 0, 6.0)
    });
    for (predictor, signals) in PREDICTORS.into_iter().flat_map(|p| SIGNALS.map(|s| (p, s))) {
        let [left, right] =
            [&left, &right].map(|side| assess(side, &truck(), predicting(predictor), signals));
        assert!(left.iter().any(|seen| seen.level == Level::Critical));
        for (left, right) in left.iter().zip(&right) {
            let sums = [
                left.ltr + right.ltr,
                left.bank + right.bank,
                left.time_to_threshold - right.time_to_threshold,
            ];
            assert!(
                left.level == right.level && sums.iter().all(|sum| sum.abs() < 1e-6),
                "{left:?} {right:?}"
            );
        }
    }
}

#[test]
fn steering_gives_an_early_warning_even_with_a_minimal_vehicle_file() {
    let samples = drive(&steered(20.0, &[(1.0, 0.0), (1.6, 0.12)]), 0, 3.0);
    let crossing = samples
        .iter()
        .position(|sample| sample.truth.ltr >= 0.8)
        .unwrap();
    let warning = |vehicle, predictor, signals| {
        let seen = assess(&samples, &vehicle, predicting(predictor), signals);
        seen.iter()
            .position(|seen| seen.level >= Level::Warning)
            .unwrap()
    };
    let ilpt = warning(truck(), Predictor::Ilpt, Signals::ImuAndSteering);
    for vehicle in [truck(), minimal_truck()] {
        let first = warning(
            vehicle.clone(),
            Predictor::Forecast,
            Signals::ImuAndSteering,
        );
        assert!(100 < first && first < ilpt, "{first} {ilpt} {crossing}");
        assert!(warning(vehicle, Predictor::Forecast, Signals::Imu) + 20 < crossing);
    }
}

#[test]
fn starting_stopping_and_reversing_on_full_lock_raises_no_alarm() {
    let lock = [
        (0.5, 0.0),
        (1.0, 0.6),
        (7.0, 0.6),
        (8.0, -0.6),
        (11.0, -0.6),
        (14.0, 0.6),
    ];
    let mut spec = steered(0.0, &lock);
    let speeds = [
        (1.5, 0.0),
        (3.0, 3.0),
        (5.0, 3.0),
        (6.0, 0.0),
        (8.0, 0.0),
        (10.0, -3.0),
        (15.0, -3.0),
        (16.0, 0.0),
    ];
    spec.driver.speeds = script(&speeds);
    let samples = drive(&spec, 0, 18.0);
    assert!(
        samples.iter().any(|s| s.truth.speed > 2.5) && samples.iter().any(|s| s.truth.speed < -2.5)
    );
    for (predictor, signals) in PREDICTORS.into_iter().flat_map(|p| SIGNALS.map(|s| (p, s))) {
        for vehicle in [truck(), minimal_truck()] {
            for (seen, sample) in assess(&samples, &vehicle, predicting(predictor), signals)
                .iter()
                .zip(&samples)
            {
                let Assessment {
                    ltr,
                    time_to_threshold,
                    roll,
                    bank,
                    ..
                } = *seen;
                assert!((ltr + time_to_threshold + roll + bank).is_finite());
                assert_eq!(
                    seen.level,
                    Level::Safe,
                    "{predictor:?} {signals:?} at {}",
                    sample.time
                );
            }
        }
    }
}

#[test]
fn the_warning_precedes_wheel_lift_and_lasts_through_the_rollover() {
    let samples = drive(&steered(22.0, &[(1.0, 0.0), (1.5, 0.2)]), 0, 6.0);
    let lift = samples
        .iter()
        .position(|sample| sample.truth.wheels_lifted > 0)
        .unwrap();
    assert!(
        samples.len() > lift + 50 && samples.len() < 600,
        "the truck must continue after wheel lift, then roll over"
    );
    assert!(
        samples
            .iter()
            .flat_map(|sample| sample.truth.wheels)
            .all(|wheel| wheel.load >= 0.0)
    );
    for predictor in [Predictor::Ilpt, Predictor::Forecast] {
        for signals in SIGNALS {
            let seen = assess(&samples, &truck(), predicting(predictor), signals);
            for (index, seen) in seen.iter().enumerate().skip(lift - 15) {
                assert!(
                    seen.level >= Level::Warning && seen.ltr.abs() <= 1.0,
                    "{predictor:?} {signals:?} {index} {lift} {seen:?}"
                );
            }
        }
    }
}

#[test]
fn invalid_settings_are_refused_by_name() {
    let mut settings = Settings::default();
    settings.warning_time = 0.6;
    assert_eq!(
        Monitor::new(&truck(), settings).err().unwrap().key,
        "warning_time"
    );
    settings.threshold = f64::NAN;
    assert_eq!(
        Monitor::new(&truck(), settings).err().unwrap().key,
        "threshold"
    );
}
