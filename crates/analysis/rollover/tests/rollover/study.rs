//! Lead time, misses and false alarms over random manoeuvres.
//!
//! The constants of the observer and the predictors were tuned on seeds below 1000.

use twinstep_rollover::{Level, Predictor, Settings};
use twinstep_vehicle::Vehicle;

use crate::drive::{PERIOD, Sample, Signals, assess, drive, minimal_truck, predicting, truck};
use crate::manoeuvres::{END, manoeuvre};

const FIRST_SEED: u64 = 10_000;
const THRESHOLD: f64 = 0.8;
/// A warning with less lead than this, in seconds, is a miss.
const MIN_LEAD: f64 = 0.1;
/// A manoeuvre that stays below this LTR is well clear of the threshold.
const CLEAR: f64 = 0.65;

#[derive(Debug)]
struct Score {
    /// The lead time of each manoeuvre that crosses the threshold, in increasing order: how long
    /// the warning had been active at the first crossing.
    leads: Vec<f64>,
    /// The number of manoeuvres that do not cross it, and how many of them had a warning at any
    /// time.
    harmless: usize,
    false_alarms: usize,
    /// The same two counts of those that stay below `CLEAR`.
    clear: [usize; 2],
}

impl Score {
    fn new(
        drives: &[Vec<Sample>],
        vehicle: &Vehicle,
        settings: Settings,
        signals: Signals,
    ) -> Self {
        let (mut leads, mut harmless, mut false_alarms) = (Vec::new(), 0, 0);
        let mut clear = [0; 2];
        for samples in drives {
            let crossing = samples.iter().position(|s| s.truth.ltr.abs() >= THRESHOLD);
            let before = &samples[..crossing.unwrap_or(samples.len())];
            let assessments = assess(before, vehicle, settings, signals);
            let mut warnings = assessments.iter().rev().map(|a| a.level >= Level::Warning);
            if crossing.is_some() {
                leads.push(warnings.take_while(|&is_on| is_on).count() as f64 * PERIOD);
            } else {
                harmless += 1;
                let alarms = usize::from(warnings.any(|is_on| is_on));
                false_alarms += alarms;
                if samples.iter().all(|sample| sample.truth.ltr.abs() < CLEAR) {
                    clear = [clear[0] + 1, clear[1] + alarms];
                }
            }
        }
        leads.sort_by(f64::total_cmp);
        Self {
            leads,
            harmless,
            false_alarms,
            clear,
        }
    }

    fn lead(&self, percentile: usize) -> f64 {
        self.leads[self.leads.len() * percentile / 100]
    }

    fn print(&self, name: &str) {
        let ([low, median, high], [clear, alarms]) =
            ([10, 50, 90].map(|p| self.lead(p)), self.clear);
        println!(
            "| {name} | {median:.2} | {low:.2} to {high:.2} | {} of {} | {} of {} | {alarms} of {clear} |",
            self.misses(),
            self.leads.len(),
            self.false_alarms,
            self.harmless,
        );
    }

    fn misses(&self) -> usize {
        self.leads.partition_point(|&lead| lead < MIN_LEAD - 1e-9)
    }
}

/// Each road's roughness is multiplied by `roughness_scale`.
fn drives(count: u64, roughness_scale: f64) -> Vec<Vec<Sample>> {
    let one = |seed| {
        let mut spec = manoeuvre(seed);
        spec.road.roughness *= roughness_scale;
        drive(&spec, seed, END)
    };
    (FIRST_SEED..FIRST_SEED + count).map(one).collect()
}

fn assert_forecast_beats_ilpt(drives: &[Vec<Sample>], signals: Signals) {
    let [ilpt, ours] = [Predictor::Ilpt, Predictor::Forecast]
        .map(|predictor| Score::new(drives, &truck(), predicting(predictor), signals));
    ilpt.print("ILPT");
    ours.print("Forecast");
    assert!((35..=65).contains(&(100 * ours.harmless / drives.len())));
    assert!(ours.lead(50) > ilpt.lead(50), "{signals:?}");
    assert!(ours.misses() <= ilpt.misses(), "{signals:?}");
    assert!(ours.false_alarms <= ilpt.false_alarms, "{signals:?}");
}

#[test]
fn the_forecast_warns_earlier_than_ilpt_with_no_more_misses_or_false_alarms() {
    let drives = drives(210, 1.0);
    assert_forecast_beats_ilpt(&drives, Signals::Exact);
    assert_forecast_beats_ilpt(&drives, Signals::ImuAndSteering);
}

#[test]
#[ignore = "prints the tables of docs/validation/rollover.md"]
fn tables() {
    let (drives, smooth) = (drives(700, 1.0), drives(700, 0.0));
    for signals in [Signals::Exact, Signals::ImuAndSteering, Signals::Imu] {
        println!(
            "\n{signals:?}: median lead, its 10th to 90th percentile, misses, false alarms, and those when clear"
        );
        let score = |vehicle, settings| Score::new(&drives, &vehicle, settings, signals);
        for threshold in [0.8, 0.7, 0.6] {
            let mut settings = predicting(Predictor::Threshold);
            settings.threshold = threshold;
            score(truck(), settings).print(&format!("Threshold at {threshold}"));
        }
        for predictor in [Predictor::Ilpt, Predictor::Forecast] {
            for warning_time in [0.2, 0.3, 0.4, 0.5] {
                let mut settings = predicting(predictor);
                settings.warning_time = warning_time;
                score(truck(), settings).print(&format!("{predictor:?} at {warning_time} s"));
            }
        }
        score(minimal_truck(), Settings::default()).print("Forecast, nine keys");
        for predictor in [Predictor::Ilpt, Predictor::Forecast] {
            for warning_time in [0.3, 0.4] {
                let mut settings = predicting(predictor);
                settings.warning_time = warning_time;
                Score::new(&smooth, &truck(), settings, signals)
                    .print(&format!("{predictor:?} at {warning_time} s, smooth roads"));
            }
        }
    }
}
