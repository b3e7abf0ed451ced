//! What Tota et al. (2022) find in their four manoeuvres, found again on the shipped scenarios.
//!
//! As in the paper, the estimators are given the true motion. Run with `--nocapture` for figures.

use twinstep::Scenario;
use twinstep_plants::truck::TruckSpec;
use twinstep_rollover::{Assessment, Estimator, Level, Measurements, Monitor, Predictor, Settings};
use twinstep_sim::Nanos;
use twinstep_vehicle::{Controls, Truck, Truth, Vehicle};

const PERIOD: f64 = 0.002;

struct Drive {
    vehicle: Vehicle,
    truths: Vec<Truth>,
}

impl Drive {
    fn new(name: &str) -> Self {
        let scenario = Scenario::load(name, &[]).unwrap();
        let Some(spec) = scenario.models()["truck"].get::<TruckSpec>() else {
            panic!("{name} has no truck");
        };
        let mut truck = Truck::new(spec, Nanos::from_millis(2)).unwrap();
        let truths = (0..index(scenario.duration().unwrap().seconds())).map(|_| {
            let truth = truck.truth();
            truck.step(&Controls::default());
            truth
        });
        Self {
            truths: truths.collect(),
            vehicle: spec.vehicle.clone(),
        }
    }

    fn assess(&self, estimator: Estimator, predictor: Predictor) -> Vec<Assessment> {
        let mut settings = Settings::default();
        (settings.estimator, settings.predictor) = (estimator, predictor);
        let mut monitor = Monitor::new(&self.vehicle, settings).unwrap();
        let feed = |(index, truth): (usize, &Truth)| {
            let time = index as f64 * PERIOD;
            monitor.speed(time, truth.speed);
            monitor.steer(time, truth.steer);
            monitor.measured(time, &Measurements::from(truth))
        };
        self.truths.iter().enumerate().map(feed).collect()
    }

    /// The mean errors of flat, sprung and full from the time `from` on, as `measure` sees each.
    fn errors(&self, from: f64, measure: fn(f64) -> f64) -> [f64; 3] {
        let errors = [Estimator::Flat, Estimator::Sprung, Estimator::Full].map(|estimator| {
            let seen = self.assess(estimator, Predictor::Threshold);
            let pairs = seen.iter().zip(&self.truths).skip(index(from));
            let count = pairs.len() as f64;
            pairs
                .map(|(seen, truth)| measure(seen.ltr - truth.ltr))
                .sum::<f64>()
                / count
        });
        println!("flat, sprung and full are off by {errors:.4?}");
        errors
    }

    /// The samples at which the size of the true LTR reaches 0.8 from below.
    fn crossings(&self) -> Vec<usize> {
        let is_over = |index: usize| self.truths[index].ltr.abs() >= 0.8;
        (1..self.truths.len())
            .filter(|&index| is_over(index) && !is_over(index - 1))
            .collect()
    }
}

fn index(time: f64) -> usize {
    (time / PERIOD).round() as usize
}

fn seconds(samples: usize) -> f64 {
    samples as f64 * PERIOD
}

/// By how much the predicted time at a sample exceeds the true time left until a crossing.
fn lateness(seen: &[Assessment], sample: usize, crossing: usize) -> f64 {
    seen[sample].time_to_threshold - seconds(crossing - sample)
}

/// Its mean over the last 0.1 s.
fn final_lateness(seen: &[Assessment], crossing: usize) -> f64 {
    let samples = crossing - index(0.1)..crossing;
    samples
        .map(|sample| lateness(seen, sample, crossing))
        .sum::<f64>()
        / index(0.1) as f64
}

#[test]
fn in_the_double_lane_change_the_estimators_nearly_agree_and_each_crossing_is_foreseen() {
    let drive = Drive::new("double_lane_change");
    let [flat, sprung, full] = drive.errors(0.0, f64::abs);
    assert!(full < 0.005 && sprung < 0.03 && (flat - sprung).abs() < 1e-6);
    let crossings = drive.crossings();
    assert_eq!(crossings.len(), 4);
    for predictor in [Predictor::Ilpt, Predictor::Forecast] {
        // As in the paper, an alarm is a time below the cap, with no hysteresis.
        let seen = drive.assess(Estimator::Full, predictor);
        let is_on = |index: &usize| seen[*index].time_to_threshold < 0.5;
        let lead =
            |&crossing: &usize| (0..crossing).rev().take_while(is_on).count() as f64 * PERIOD;
        let leads: Vec<_> = crossings.iter().map(lead).collect();
        let starts = (1..seen.len()).filter(|index| is_on(index) && !is_on(&(index - 1)));
        let is_false = |&start: &usize| {
            (start..seen.len())
                .take_while(is_on)
                .all(|index| !crossings.contains(&index))
        };
        let false_alarms: Vec<_> = starts
            .filter(is_false)
            .map(|start| start as f64 * PERIOD)
            .collect();
        println!("{predictor:?} leads by {leads:.2?}, with false alarms at {false_alarms:.2?}");
        assert!(leads.iter().all(|&lead| lead > 0.2));
        assert!(false_alarms.len() <= 1);
        let late: Vec<_> = crossings
            .iter()
            .map(|&crossing| final_lateness(&seen, crossing))
            .collect();
        println!("and ends {late:.3?} s late");
        assert!(late.iter().all(|late| (-0.05..0.0).contains(late)));
        assert_eq!(seen.last().unwrap().level, Level::Safe);
    }
}

#[test]
fn on_the_rising_bank_full_follows_and_sprung_falls_short_and_flat_fails() {
    let drive = Drive::new("rising_bank");
    let [flat, sprung, full] = drive.errors(18.0, |error| error);
    // Full takes the tyres to be rigid, and so misses the little that the truck leans on them.
    assert!(full.abs() < 0.01 && (-0.06..-0.02).contains(&sprung) && flat < -0.15);
    let last = drive
        .assess(Estimator::Full, Predictor::Threshold)
        .pop()
        .unwrap();
    println!(
        "full ends at an LTR of {:.4} and a roll of {:.4}",
        last.ltr, last.roll
    );
    assert!((last.ltr / 0.835 - 1.0).abs() < 0.02 && (last.roll / 0.053 - 1.0).abs() < 0.02);
}

#[test]
fn on_one_sided_waves_only_full_follows() {
    let [flat, sprung, full] = Drive::new("one_sided_waves").errors(3.0, f64::abs);
    assert!(full < 0.05 && flat.min(sprung) > 0.2);
}

#[test]
fn in_the_ramp_steer_both_predictors_settle_on_the_true_time() {
    let drive = Drive::new("ramp_steer");
    let (start, crossing) = (index(1.0), drive.crossings()[0]);
    assert!((seconds(crossing - start) - 0.24).abs() < 0.02);
    // In the paper ILPT errs early here. On this truck it is a little late, as LTR is still
    // gathering pace when it crosses, and so runs ahead of its tangent.
    for (predictor, within, last) in [
        (Predictor::Ilpt, 0.13, 0.0..0.01),
        (Predictor::Forecast, 0.05, -0.01..0.0),
    ] {
        let seen = drive.assess(Estimator::Full, predictor);
        let is_off = |&index: &usize| lateness(&seen, index, crossing).abs() > 0.05;
        let settled = seconds((start..crossing).rfind(is_off).unwrap() + 1 - start);
        let late = final_lateness(&seen, crossing);
        println!("{predictor:?} is within 0.05 s after {settled:.3} s, and ends {late:.4} s late");
        assert!(settled < within && last.contains(&late));
    }
}
