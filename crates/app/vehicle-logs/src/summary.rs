//! Summary statistics of an assessed log.

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_rollover::{Assessment, Estimator, Level, Predictor, UnknownReason};

use super::{Contents, Options};

/// Maximum number of warnings listed. Later ones are only counted.
const MAX_ALARMS: usize = 200;

/// An interval during which the level was warning or critical.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Alarm {
    /// Time of the first sample, in s on the log's clock.
    pub start: f64,
    /// Time of the last sample.
    pub end: f64,
    /// Time of the first critical sample, if any.
    pub critical: Option<f64>,
    /// Maximum absolute LTR in the interval.
    pub peak_ltr: f64,
}

/// The roll-over assessment of a whole log.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct LogSummary {
    /// Maximum absolute LTR.
    pub peak_ltr: f64,
    /// Time of that maximum, in s on the log's clock.
    pub peak_time: f64,
    /// `flat`, `sprung`, `full` or `lstm`.
    pub estimator: &'static str,
    /// Why that estimator was used.
    pub reason: &'static str,
    /// How the time to the threshold was found.
    pub predictor: Predictor,
    /// The source of each signal, and the assumptions made for missing ones.
    pub notes: Vec<String>,
    /// Number of samples, and of CSV rows written.
    pub samples: u64,
    /// Number of samples whose level is unknown.
    pub unknown_samples: u64,
    /// How often the level rose to warning or critical.
    pub warning_count: u64,
    /// The first 200 warning intervals.
    pub warnings: Vec<Alarm>,
    /// Mean absolute error against `true_ltr`, if the log has it.
    pub mean_absolute_error: Option<f64>,
    /// Maximum absolute error against `true_ltr`, if the log has it.
    pub max_error: Option<f64>,
    /// The phase plane and the history, as HTML.
    #[serde(skip)]
    pub page: String,
    #[serde(skip)]
    scored: u64,
    #[serde(skip)]
    is_warning: bool,
    /// Each reason for an unknown level, with its count and the time of its first occurrence.
    #[serde(skip)]
    unknown_reasons: Vec<(UnknownReason, u64, f64)>,
}

impl LogSummary {
    pub(super) fn new(options: &Options, contents: &Contents) -> Self {
        let (estimator, reason) = match options.settings.estimator {
            _ if options.lstm.is_some() => (
                "lstm",
                "as requested; it is valid only for the vehicle that its weights were trained on",
            ),
            Estimator::Flat => ("flat", "as requested; it ignores the bank and the wheels"),
            Estimator::Sprung => ("sprung", "as requested; it ignores the wheels"),
            Estimator::Full if contents.mounting.is_some() => (
                "full",
                "the observer estimates roll and bank from the IMU and the speed",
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
        if let Some(reason) = assessment.doubt {
            self.unknown_samples += 1;
            match self
                .unknown_reasons
                .iter_mut()
                .find(|(known, ..)| *known == reason)
            {
                Some((_, count, _)) => *count += 1,
                None => self.unknown_reasons.push((reason, 1, time)),
            }
            return false;
        }
        let error = (assessment.ltr - truth).abs();
        if error.is_finite() {
            self.scored += 1;
            let mean = self.mean_absolute_error.get_or_insert(0.0);
            *mean += (error - *mean) / self.scored as f64;
            self.max_error = Some(self.max_error.map_or(error, |max| max.max(error)));
        }
        self.update_alarm(time, assessment);
        let is_peak = assessment.ltr.abs() > self.peak_ltr;
        if is_peak {
            (self.peak_ltr, self.peak_time) = (assessment.ltr.abs(), time);
        }
        is_peak
    }

    fn update_alarm(&mut self, time: f64, assessment: &Assessment) {
        let was_warning = self.is_warning;
        self.is_warning = assessment.level >= Level::Warning;
        self.warning_count += u64::from(self.is_warning && !was_warning);
        if !self.is_warning || self.warning_count > MAX_ALARMS as u64 {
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

    /// Rejects a log with almost no assessable samples. Otherwise warns about any unknown samples.
    pub(super) fn finish(&mut self) -> Result<(), InputError> {
        self.unknown_reasons.sort_by_key(|&(_, count, _)| count);
        let known = self.samples - self.unknown_samples;
        match self.unknown_reasons.last() {
            None if known == 0 => return Err(InputError::new("the log holds no samples")),
            Some(&(reason, ..))
                if known * 10 < self.samples || (known == 1 && self.samples > 2) =>
            {
                let (unknown, all) = (self.unknown_samples, self.samples);
                let message = format!("{unknown} of {all} samples cannot be assessed: {reason}");
                return Err(InputError::new(message).help(help_for(reason)));
            }
            _ => {}
        }
        for &(reason, count, first) in self.unknown_reasons.iter().rev() {
            let samples = if count == 1 { "sample" } else { "samples" };
            let when = match first.is_finite() {
                true => format!("at {first} s"),
                false => "in a row with no time".to_owned(),
            };
            let note = format!("unknown at {count} {samples}, first {when}: {reason}");
            tracing::warn!("{note}");
            self.notes.push(note);
        }
        Ok(())
    }

    /// The summary as text rows of label and value.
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
        if let Some((mean, max)) = self.mean_absolute_error.zip(self.max_error) {
            rows.push(row(
                "error",
                format!("{mean:.4} on average, {max:.4} at most, against true_ltr"),
            ));
        }
        rows.extend(self.notes.iter().map(|note| row("note", note.clone())));
        rows
    }
}

fn help_for(reason: UnknownReason) -> &'static str {
    match reason {
        UnknownReason::Restart | UnknownReason::StaleMotion => {
            "times must be in seconds and increasing; for a log slower than 4 Hz, raise --timeout"
        }
        UnknownReason::Gravity => {
            "it must read in m/s² including gravity; if it is rotated, give its pose with --mounting"
        }
        UnknownReason::Bank => {
            "give m/s and rad/s; if the IMU is rotated, give its pose with --mounting"
        }
        UnknownReason::Speed => {
            "it must be in m/s, on the IMU's clock, and no older than --timeout"
        }
        UnknownReason::Steering => {
            "it must be the road-wheel angle in rad, and no older than --timeout"
        }
        _ => "check that every signal is in SI units, with angles in radians",
    }
}
