//! What a whole log comes to.

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_rollover::{Assessment, Estimator, Level, Predictor, UnknownReason};

use super::{Contents, Options};

/// The warnings that are listed. The rest are counted.
const MOST_ALARMS: usize = 200;

/// A time during which the level was warning or critical.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Alarm {
    /// Its first sample, in the log's seconds.
    pub start: f64,
    /// Its last.
    pub end: f64,
    /// The first that was critical.
    pub critical: Option<f64>,
    /// The largest size of LTR in it.
    pub peak_ltr: f64,
}

/// What a whole log comes to.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The largest size of LTR, to either side.
    pub peak_ltr: f64,
    /// When, in the log's seconds.
    pub peak_time: f64,
    /// `flat`, `sprung`, `full` or `lstm`.
    pub estimator: &'static str,
    /// Why that one.
    pub reason: &'static str,
    /// How the time to the threshold was found.
    pub predictor: Predictor,
    /// What was read from where, and what was assumed for want of a signal.
    pub notes: Vec<String>,
    /// The rows written.
    pub samples: u64,
    /// Those whose level is unknown.
    pub unknown_samples: u64,
    /// How often the level rose to warning or critical.
    pub warning_count: u64,
    /// The first 200 of those times.
    pub warnings: Vec<Alarm>,
    /// Against `true_ltr`, if the log has it.
    pub mean_absolute_error: Option<f64>,
    /// Likewise.
    pub max_error: Option<f64>,
    /// The phase plane and the history, as HTML.
    #[serde(skip)]
    pub page: String,
    #[serde(skip)]
    scored: u64,
    #[serde(skip)]
    is_warning: bool,
    /// Each reason for an unknown level, how often it held, and when first.
    #[serde(skip)]
    doubts: Vec<(UnknownReason, u64, f64)>,
}

impl Findings {
    pub(super) fn new(options: &Options, contents: &Contents) -> Self {
        let (estimator, reason) = match options.settings.estimator {
            _ if options.lstm.is_some() => (
                "lstm",
                "as asked; it holds only for the vehicle that its weights were trained on",
            ),
            Estimator::Flat => ("flat", "as asked; it leaves out the bank and the wheels"),
            Estimator::Sprung => ("sprung", "as asked; it leaves out the wheels"),
            Estimator::Full if contents.mounting.is_some() => (
                "full",
                "the observer gives it roll and bank from the IMU and the speed",
            ),
            Estimator::Full => (
                "full",
                "the log gives the body's motion, and this estimator uses the most of it",
            ),
        };
        let mut notes = contents.notes.clone();
        if options.settings.predictor == Predictor::Forecast && !contents.has_steering {
            notes.push("without the steering angle, the forecast warns later".to_owned());
        }
        Self {
            estimator,
            reason,
            predictor: options.settings.predictor,
            notes,
            peak_ltr: -1.0,
            ..Self::default()
        }
    }

    /// Counts a sample, and says whether it is the peak so far.
    pub(super) fn add(&mut self, time: f64, assessment: &Assessment, truth: f64) -> bool {
        self.samples += 1;
        if let Some(doubt) = assessment.doubt {
            self.unknown_samples += 1;
            match self.doubts.iter_mut().find(|(known, ..)| *known == doubt) {
                Some((_, count, _)) => *count += 1,
                None => self.doubts.push((doubt, 1, time)),
            }
            return false;
        }
        let error = (assessment.ltr - truth).abs();
        if error.is_finite() {
            self.scored += 1;
            let mean = self.mean_absolute_error.get_or_insert(0.0);
            *mean += (error - *mean) / self.scored as f64;
            self.max_error = Some(self.max_error.map_or(error, |most| most.max(error)));
        }
        self.follow_alarm(time, assessment);
        let is_peak = assessment.ltr.abs() > self.peak_ltr;
        if is_peak {
            (self.peak_ltr, self.peak_time) = (assessment.ltr.abs(), time);
        }
        is_peak
    }

    fn follow_alarm(&mut self, time: f64, assessment: &Assessment) {
        let was_warning = self.is_warning;
        self.is_warning = assessment.level >= Level::Warning;
        self.warning_count += u64::from(self.is_warning && !was_warning);
        if !self.is_warning || self.warning_count > MOST_ALARMS as u64 {
            return;
        }
        if !was_warning {
            self.warnings.push(Alarm {
                start: time,
                end: time,
                critical: None,
                peak_ltr: 0.0,
            });
        }
        if let Some(alarm) = self.warnings.last_mut() {
            let critical = (assessment.level == Level::Critical).then_some(time);
            (alarm.end, alarm.critical) = (time, alarm.critical.or(critical));
            alarm.peak_ltr = alarm.peak_ltr.max(assessment.ltr.abs());
        }
    }

    /// Refuses a log of which next to nothing is known, and warns of any other unknown samples.
    pub(super) fn finish(&mut self) -> Result<(), InputError> {
        self.doubts.sort_by_key(|&(_, count, _)| count);
        let known = self.samples - self.unknown_samples;
        match self.doubts.last() {
            None if known == 0 => return Err(InputError::new("the log holds no samples")),
            Some(&(doubt, ..)) if known * 10 < self.samples || (known == 1 && self.samples > 2) => {
                let (unknown, all) = (self.unknown_samples, self.samples);
                let message = format!("{unknown} of {all} samples cannot be assessed: {doubt}");
                return Err(InputError::new(message).help(remedy(doubt)));
            }
            _ => {}
        }
        for &(doubt, count, first) in self.doubts.iter().rev() {
            let samples = if count == 1 { "sample" } else { "samples" };
            let when = match first.is_finite() {
                true => format!("at {first} s"),
                false => "in a row with no time".to_owned(),
            };
            let note = format!("unknown at {count} {samples}, first {when}: {doubt}");
            tracing::warn!("{note}");
            self.notes.push(note);
        }
        Ok(())
    }

    /// The figures in words, a name and a value to a row.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let row = |name: &str, value: String| vec![name.to_owned(), value];
        let first = self.warnings.first();
        let first = first.map(|alarm| format!(", the first at {:.2} s", alarm.start));
        let mut rows = vec![
            row(
                "peak LTR",
                format!("{:.3} at {:.2} s", self.peak_ltr, self.peak_time),
            ),
            row(
                "warnings",
                format!("{}{}", self.warning_count, first.unwrap_or_default()),
            ),
            row(
                "samples",
                format!(
                    "{}, of which {} unknown",
                    self.samples, self.unknown_samples
                ),
            ),
            row("estimator", format!("{}: {}", self.estimator, self.reason)),
        ];
        if let Some((mean, most)) = self.mean_absolute_error.zip(self.max_error) {
            rows.push(row(
                "error",
                format!("{mean:.4} on average, {most:.4} at most, against true_ltr"),
            ));
        }
        rows.extend(self.notes.iter().map(|note| row("note", note.clone())));
        rows
    }
}

fn remedy(doubt: UnknownReason) -> &'static str {
    match doubt {
        UnknownReason::Restart | UnknownReason::StaleMotion => {
            "times must be in seconds and rise; for a log slower than 4 Hz, raise --timeout"
        }
        UnknownReason::Gravity => {
            "it must read in m/s² with gravity left in; if it is turned, say how with --mounting"
        }
        UnknownReason::Bank => "give m/s and rad/s; if the IMU is turned, say how with --mounting",
        UnknownReason::Speed => {
            "it must be in m/s, on the IMU's clock, and no older than --timeout"
        }
        UnknownReason::Steering => {
            "it must be that of the road wheels in rad, and no older than --timeout"
        }
        _ => "check that every signal is in SI units, with angles in radians",
    }
}
