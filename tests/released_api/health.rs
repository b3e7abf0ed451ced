//! The API of `twinstep_health` 0.1.0.

use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;

use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_drives::{Motion, OutOfRange};
use twinstep_health::{
    Baseline, BaselineLearner, Cause, Comparison, Course, Coverage, Doubt, Evidence, Excitation,
    ExcitationSpec, Finding, Fit, Indicators, JointMotion, JointPrediction, Knowledge, Measurement,
    Monitor, OrderSpectrum, Outlook, Parameter, Prediction, Predictor, Remaining, Smoothed,
    Smoother, Sweep, Verdict,
};
use twinstep_plants::FittedArm;

fn concrete() {
    fields! { Baseline { version: u32, seconds: f64 } }
    implements! { Baseline: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    members! { Baseline {
        VERSION: u32, check: fn(&Baseline, &FittedArm) -> Result<(), OutOfRange>
    } }
    implements! { BaselineLearner: Send + Sync }
    members! { BaselineLearner {
        new: fn(&FittedArm) -> Result<BaselineLearner, OutOfRange>,
        use_arm: fn(&mut BaselineLearner, &FittedArm) -> Result<(), OutOfRange>,
        push: fn(&mut BaselineLearner, &Measurement),
        set_temperatures: fn(&mut BaselineLearner, &[f64]), end_log: fn(&mut BaselineLearner),
        finish: fn(BaselineLearner) -> Baseline
    } }
    variants! { open Cause {
        Payload, Contact, Friction, Backlash, Vibration, CurrentSensor, Encoder, Unexplained
    } }
    implements! { Cause:
        Clone + Copy + Debug + DeserializeOwned + Eq + Ord + PartialEq + PartialOrd + Send +
        Serialize + Sync
    }
    members! { Cause { name: fn(Cause) -> &'static str } }
    fields! { Comparison {
        time: f64, position: Vec<f64>, velocity: Vec<f64>, measured: Vec<f64>, predicted: Vec<f64>,
        residual: Vec<f64>, unexplained: Vec<f64>, threshold: Vec<f64>
    } }
    implements! { Comparison: Clone + Debug + Default + PartialEq + Send + Sync }
    variants! { open Course { TooFew, NoTrend, Rising, AtLimit } }
    implements! { Course: Clone + Copy + Debug + Eq + PartialEq + Send + Serialize + Sync }
    fields! { Coverage { lowest: f64, highest: f64, top_speed: f64, moving: [f64; 2] } }
    implements! { Coverage: Clone + Debug + Send + Serialize + Sync }
    fields! { Doubt { message: String, help: &'static str, is_grave: bool } }
    implements! { Doubt: Clone + Debug + PartialEq + Send + Sync }
    implements! { Evidence: Debug + Send + Sync }
    members! { Evidence {
        new: fn(usize) -> Evidence, set_temperatures: fn(&mut Evidence, &[f64]),
        push: fn(&mut Evidence, &Measurement), end_log: fn(&mut Evidence),
        coverage: fn(&Evidence) -> &[Coverage]
    } }
    members! { Evidence {
        fit: fn(&Evidence, &FittedArm) -> Result<Fit, OutOfRange>,
        fit_some: fn(&Evidence, &FittedArm, &dyn Fn(usize) -> bool) -> Result<Fit, OutOfRange>
    } }
    implements! { Excitation: Clone + Debug + Send + Sync }
    members! { Excitation {
        plan: fn(&FittedArm, &ExcitationSpec) -> Result<Option<Excitation>, OutOfRange>,
        duration: fn(&Excitation) -> f64, motion: fn(&Excitation, usize, f64) -> Motion,
        sweep: fn(&Excitation) -> Sweep, notes: fn(&Excitation) -> &[String]
    } }
    fields! { ExcitationSpec {
        duration: f64, speed: f64, acceleration: f64, torque: f64, range: Vec<f64>, clearance: f64,
        tool_length: f64, tool_radius: f64, tool_speed: f64, seed: u64
    } }
    implements! { ExcitationSpec: Clone + Debug + Default + Send + Sync }
    fields! { Finding {
        joint: String, cause: Cause, symptom: String, size: f64, unit: String, start: f64, end: f64,
        evidence: String
    } }
    implements! { Finding:
        Clone + Debug + DeserializeOwned + Display + PartialEq + Send + Serialize + Sync
    }
    members! { Finding { amount: fn(&Finding) -> String } }
    fields! { Fit {
        arm: FittedArm, parameters: Vec<Parameter>, combinations: f64, doubts: Vec<Doubt>
    } }
    implements! { Fit: Clone + Debug + Send + Sync }
    fields! { Indicators {
        joint: String, current_rmse: f64, friction: Option<f64>, backlash: Option<f64>,
        vibration: Option<f64>, vibration_order: Option<f64>
    } }
    implements! { Indicators:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { JointMotion { position: f64, velocity: f64, acceleration: f64 } }
    implements! { JointMotion: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    fields! { JointPrediction {
        position: f64, velocity: f64, acceleration: f64, current: f64, torque_per_ampere: f64,
        links: f64, rotor: f64, dry: f64, drag: f64, ripple: f64, reaction: f64, sliding: f64,
        stiction: f64, load_slope: f64, payload: [f64; 4]
    } }
    implements! { JointPrediction: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    variants! { open Knowledge { Determined, Combined, Unchanged, Undetermined } }
    implements! { Knowledge: Clone + Copy + Debug + Eq + PartialEq + Send + Serialize + Sync }
    literal! { Measurement {
        time: f64, position: Vec<f64>, velocity: Vec<f64>, current: Vec<f64>
    } }
    implements! { Measurement: Clone + Debug + Default + PartialEq + Send + Sync }
    implements! { Monitor: Send + Sync }
    members! { Monitor {
        new: fn(&FittedArm, Option<&Baseline>) -> Result<Monitor, OutOfRange>,
        set_temperatures: fn(&mut Monitor, &[f64]), live: fn(&Monitor) -> Verdict,
        verdict: fn(&Monitor) -> Verdict, spectra: fn(&Monitor) -> Vec<[OrderSpectrum; 2]>
    } }
    fields! { OrderSpectrum { lines: Vec<[f64; 2]>, thresholds: Vec<[f64; 2]> } }
    implements! { OrderSpectrum: Clone + Debug + Default + PartialEq + Send + Sync }
    fields! { Outlook { course: Course, remaining: Option<Remaining> } }
    implements! { Outlook: Clone + Debug + Send + Serialize + Sync }
    members! { Outlook {
        new: fn(&[[f64; 2]], f64) -> Outlook, at: fn(&Outlook, f64) -> Option<[f64; 3]>
    } }
    fields! { Parameter {
        owner: String, key: String, unit: &'static str, nominal: f64, value: f64, deviation: f64,
        knowledge: Knowledge
    } }
    implements! { Parameter: Clone + Debug + Send + Serialize + Sync }
    fields! { Prediction {
        time: f64, starts_stretch: bool, near_edge: bool, joints: Vec<JointPrediction>
    } }
    implements! { Prediction: Clone + Debug + Default + PartialEq + Send + Sync }
    implements! { Predictor: Clone + Debug + Send + Sync }
    members! { Predictor {
        DELAY: f64, LONGEST_GAP: f64, TEMPERATURES: RangeInclusive<f64>,
        new: fn(&FittedArm) -> Result<Predictor, OutOfRange>,
        set_temperatures: fn(&mut Predictor, &[f64]), push: fn(&mut Predictor, f64, &[f64], &[f64]),
        finish: fn(&mut Predictor), pop: fn(&mut Predictor) -> Option<&Prediction>
    } }
    fields! { Remaining { low: Option<f64>, median: Option<f64>, high: Option<f64> } }
    implements! { Remaining: Clone + Copy + Debug + PartialEq + Send + Serialize + Sync }
    fields! { Smoothed {
        time: f64, step: Option<f64>, near_edge: bool, has_velocity: bool, joints: Vec<JointMotion>
    } }
    implements! { Smoothed: Clone + Debug + Default + PartialEq + Send + Sync }
    implements! { Smoother: Clone + Debug + Send + Sync }
    members! { Smoother {
        new: fn(usize) -> Smoother, broad: fn(usize) -> Smoother,
        push: fn(&mut Smoother, f64, &[f64], &[f64]), finish: fn(&mut Smoother),
        pop: fn(&mut Smoother) -> Option<&Smoothed>
    } }
    fields! { Sweep { radius: f64, height: f64, lowest_tool: f64, tool_speed: f64 } }
    implements! { Sweep: Clone + Copy + Debug + Default + Send + Serialize + Sync }
    fields! { Verdict {
        payload_kg: f64, payload_deviation_kg: f64, findings: Vec<Finding>, joints: Vec<Indicators>,
        notes: Vec<String>
    } }
    implements! { Verdict:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
}

fn monitor_push(a: &mut Monitor, b: &Measurement, c: impl FnMut(&Comparison)) {
    Monitor::push(a, b, c)
}

fn monitor_flush(a: &mut Monitor, b: impl FnMut(&Comparison)) {
    Monitor::flush(a, b)
}
