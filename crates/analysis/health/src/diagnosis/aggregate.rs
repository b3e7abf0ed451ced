//! Merges the assessments of many windows into one verdict.

use super::verdict::{Cause, Finding, Indicators, Verdict};
use super::window::Assessment;

/// The maximum number of contacts listed. Beyond it, the weakest are dropped.
const MAX_CONTACTS: usize = 100;

/// A weighted mean.
#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn add(&mut self, value: Option<f64>, weight: f64) {
        if let Some(value) = value.filter(|value| value.is_finite()) {
            self.sum += weight * value;
            self.weight += weight;
        }
    }

    fn get(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Aggregate {
    /// Each finding, with its longest duration in s.
    findings: Vec<(Finding, f64)>,
    unlisted: usize,
    payload: Mean,
    payload_variance: Mean,
    found_variance: f64,
    has_masked_payload: bool,
    /// For each joint: the latest indicators, and the means of friction, backlash and vibration.
    joints: Vec<(Indicators, [Mean; 3])>,
    has_timing_error: bool,
}

impl Aggregate {
    /// Adds a window, of which `weight` blocks are new.
    pub fn add(&mut self, assessment: Assessment, weight: f64) {
        let payload = assessment.payload;
        self.payload
            .add(Some(payload.value), weight / payload.variance);
        // The errors of a model do not average out over a longer log.
        self.payload_variance
            .add(Some(payload.variance), weight / payload.variance);
        self.found_variance = self.found_variance.max(assessment.payload_variance);
        self.has_masked_payload |= assessment.has_masked_payload;
        self.has_timing_error |= assessment.has_timing_error;
        self.joints
            .resize(assessment.joints.len(), Default::default());
        for ((latest, means), joint) in self.joints.iter_mut().zip(assessment.joints) {
            let values = [joint.friction, joint.backlash, joint.vibration];
            for (mean, value) in means.iter_mut().zip(values) {
                mean.add(value, weight);
            }
            *latest = Indicators {
                vibration_order: joint.vibration_order.or(latest.vibration_order),
                ..joint
            };
        }
        for finding in assessment.findings {
            self.merge(finding);
        }
    }

    /// A persistent cause is one finding, however often it comes back. Each contact is a separate
    /// finding.
    fn merge(&mut self, finding: Finding) {
        let is_same = |known: &Finding| {
            known.cause == finding.cause
                && match finding.cause {
                    Cause::Contact => known.overlaps(&finding, 0.0),
                    Cause::Payload => known.symptom == finding.symptom,
                    Cause::Unexplained => true,
                    Cause::CurrentSensor | Cause::TorqueSensor => {
                        known.joint == finding.joint && known.symptom == finding.symptom
                    }
                    _ => known.joint == finding.joint,
                }
        };
        let seconds = (finding.end - finding.start).abs();
        if let Some((known, longest)) = self.findings.iter_mut().find(|known| is_same(&known.0)) {
            let (start, end) = (known.start.min(finding.start), known.end.max(finding.end));
            // The size is that of the latest interval, unless that is much shorter.
            if seconds > 0.5 * *longest {
                (*known, *longest) = (finding, seconds.max(*longest));
            }
            (known.start, known.end) = (start, end);
            return;
        }
        self.findings.push((finding, seconds));
        let contacts = || {
            let findings = self.findings.iter().map(|known| &known.0).enumerate();
            findings.filter(|(_, finding)| finding.cause == Cause::Contact)
        };
        if contacts().count() > MAX_CONTACTS
            && let Some((weakest, _)) = contacts().min_by(|a, b| a.1.size.total_cmp(&b.1.size))
        {
            self.findings.remove(weakest);
            self.unlisted += 1;
        }
    }

    pub fn verdict(self) -> Verdict {
        let payloads = self
            .findings
            .iter()
            .filter(|known| known.0.cause == Cause::Payload);
        let (payload_kg, variance) = match payloads.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((finding, _)) => (finding.size, self.found_variance),
            None if self.has_masked_payload => (f64::NAN, f64::NAN),
            None => (
                self.payload.get().unwrap_or(0.0),
                self.payload_variance.get().unwrap_or(0.0),
            ),
        };
        let mut findings: Vec<Finding> = self.findings.into_iter().map(|known| known.0).collect();
        findings.sort_by(|a, b| a.start.total_cmp(&b.start));
        let indicators = |(latest, means): (Indicators, [Mean; 3])| {
            let [friction, backlash, vibration] = means.map(Mean::get);
            // A finding covers only the time since the onset, so its size is the present one.
            let is_own = |it: &&Finding| it.cause == Cause::Backlash && it.joint == latest.joint;
            let found = findings.iter().find(is_own).map(|finding| finding.size);
            Indicators {
                friction,
                backlash: found.or(backlash),
                vibration,
                ..latest
            }
        };
        let mut notes = Vec::new();
        if self.has_timing_error {
            let note = "position and velocity disagree in several joints, which points to the \
                        timestamps or the velocity source: encoders and backlash are not checked";
            notes.push(note.to_owned());
        }
        if payload_kg.is_nan() {
            let note = "the payload is unknown: the residuals fit one, but another finding could \
                        cause them";
            notes.push(note.to_owned());
        }
        if self.unlisted > 0 {
            notes.push(format!("{} weaker contacts are not listed", self.unlisted));
        }
        Verdict {
            payload_kg,
            payload_deviation_kg: variance.sqrt(),
            joints: self.joints.into_iter().map(indicators).collect(),
            findings,
            notes,
        }
    }
}
