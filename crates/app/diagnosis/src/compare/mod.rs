//! Compares a log with the twin: the prediction error of its currents, and a diagnosis of the arm.

mod history;
mod page;

use std::io::Write;
use std::path::Path;

use serde::Serialize;
use twinstep_health::{Comparison, Finding, Monitor, OrderSpectrum, Predictor, Verdict};
use twinstep_input::InputError;
use twinstep_plants::ArmSpec;
use twinstep_report::quantity;
use twinstep_runtime::{Error, Robot};
use twinstep_sim::OutOfRange;
use twinstep_sim::numerics::lower_median;

use super::log::{DeclaredPayload, sensor_signs};
use super::model::{EffortLabel, driven_arm, logged_payload, set_torque_sensors};
use super::{LogOptions, LogSummary, RobotLog};
use history::History;

/// The version of a saved [`LogComparison`].
pub(super) const VERSION: u32 = 1;
/// An error above this multiple of the controller's suggests that an unfitted robot file is wrong.
const MAX_ERROR_RATIO: f64 = 2.0;
/// Torques with less than this fraction of the robot file's friction seem to be link-side.
pub(crate) const MIN_MOTOR_FRICTION: f64 = 0.3;
/// The advice for such torques.
pub(crate) const NO_FRICTION: &str = "the torques show almost no friction: add --effort sensor if \
                                      they come from link-side sensors";

/// The result of comparing a log with the twin. Its JSON is what `trend` reads.
#[derive(Serialize)]
#[non_exhaustive]
pub struct LogComparison {
    twinstep_compare: u32,
    /// The name of the log's file.
    pub source: String,
    /// The arm's operating hours at the log, if they are known.
    pub hours: Option<f64>,
    /// The log's date, if it is known.
    pub date: Option<super::Date>,
    /// Whether the efforts are link-side torques. Every current then stands for a torque in N·m.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub link_torque: bool,
    /// The rms of measured minus predicted current over all rows, for each joint, in A.
    pub current_rmse: Vec<f64>,
    /// The same for the current that the robot's controller expected, if the log has it.
    pub controller_current_rmse: Option<Vec<f64>>,
    /// The mean over the joints of `current_rmse` divided by `controller_current_rmse`.
    pub rmse_ratio: Option<f64>,
    /// Whether the thresholds come from healthy logs of this arm.
    pub has_baseline: bool,
    /// The payload, the findings and each joint's indicators.
    #[serde(flatten)]
    pub verdict: Verdict,
    /// A summary of the log.
    pub log: LogSummary,
    #[serde(skip)]
    history: History,
    #[serde(skip)]
    spectra: Vec<[OrderSpectrum; 2]>,
}

/// `value` to this many decimals, and never −0.
pub(super) fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale + 0.0
}

/// Writes a row for each [`Comparison`], and keeps the first error.
struct Csv<'a> {
    out: &'a mut dyn Write,
    result: std::io::Result<()>,
}

impl<'a> Csv<'a> {
    const COLUMNS: [&'static str; 5] = [
        "measured",
        "predicted",
        "residual",
        "unexplained",
        "threshold",
    ];

    fn new(out: &'a mut dyn Write, arm: &ArmSpec) -> Self {
        // A joint's name comes last, so that no spreadsheet takes it for a formula.
        let column = |column: &str, joint: &str| match joint.contains([',', '"', '\n', '\r', ';']) {
            true => format!(",\"{column}_{}\"", joint.replace('"', "\"\"")),
            false => format!(",{column}_{joint}"),
        };
        let joints = &arm.joints;
        let columns = Self::COLUMNS
            .iter()
            .flat_map(|name| joints.iter().map(move |joint| column(name, &joint.name)));
        let result = writeln!(out, "time{}", columns.collect::<String>());
        Self { out, result }
    }

    fn write(&mut self, row: &Comparison) -> std::io::Result<()> {
        write!(self.out, "{:.6}", row.time)?;
        let lists = [
            &row.measured,
            &row.predicted,
            &row.residual,
            &row.unexplained,
            &row.threshold,
        ];
        for value in lists.into_iter().flatten() {
            write!(self.out, ",{value:.6}")?;
        }
        writeln!(self.out)
    }
}

impl LogComparison {
    /// Compares the log at `path` with `robot`, in bounded memory. Each row's currents are written
    /// to `csv`, if given, whose path is used in errors.
    pub fn new(
        path: &Path,
        robot: &Robot,
        options: &LogOptions,
        csv: Option<(&mut dyn Write, &Path)>,
    ) -> Result<Self, Error> {
        let mut arm = driven_arm(robot)?;
        let (joints, lists) = (arm.joints.len(), robot.fitted_arm().joint_lists());
        let refuse = |error: OutOfRange| InputError::new(error.message).help(error.help);
        Predictor::new(&arm).map_err(refuse)?;
        let mut log = RobotLog::of_arm(path, &arm, &lists, options)?;
        let link_torque = log.torque_signs().is_some();
        // A baseline holds either currents or link-side torques.
        let is_as_fitted = link_torque == sensor_signs(&arm).is_some();
        let baseline = robot.baseline().filter(|_| is_as_fitted);
        set_torque_sensors(&mut arm, log.torque_signs());
        let mut monitor = Monitor::new(&arm, baseline).map_err(refuse)?;
        monitor.set_stamp_resolution(log.coarse_stamps().unwrap_or(0.0));
        let mut payload = DeclaredPayload::new(logged_payload(robot).unwrap_or(arm.payload));
        let mut csv = csv.map(|(out, path)| (Csv::new(out, &arm), path));
        let mut history = History::new(joints);
        let mut each = |history: &mut History, row: &Comparison| {
            history.add(row);
            if let Some((csv, _)) = csv.as_mut().filter(|(csv, _)| csv.result.is_ok()) {
                csv.result = csv.write(row);
            }
        };
        // For each joint, the sum of the controller's squared errors, and their count.
        let mut controller = vec![[0.0; 2]; joints];
        while let Some(row) = log.next_row()? {
            let pairs = row.controller_current.iter().zip(&row.measurement.current);
            for (sums, (expected, measured)) in controller.iter_mut().zip(pairs) {
                if expected.is_finite() {
                    *sums = [sums[0] + (measured - expected).powi(2), sums[1] + 1.0];
                }
            }
            history.expect(&row.controller_current);
            monitor.set_temperatures(&row.temperature);
            monitor.set_payload_change(payload.change(row));
            monitor.push(&row.measurement, |row| each(&mut history, row));
        }
        monitor.flush(|row| each(&mut history, row));
        history.finish();
        if let Some((csv, path)) = csv {
            csv.result.map_err(|error| Error::writing(path, &error))?;
        }

        let mut verdict = monitor.verdict();
        let current_rmse: Vec<f64> = verdict
            .joints
            .iter()
            .map(|joint| joint.current_rmse)
            .collect();
        if !current_rmse.iter().all(|rmse| rmse.is_finite()) {
            let error = InputError::new("the log holds values that are too large to predict from");
            return Err(error.in_file(path.display()).help("check its units").into());
        }
        let rmse = |&[squares, count]: &[f64; 2]| (count > 0.0).then(|| (squares / count).sqrt());
        let controller: Option<Vec<f64>> = controller.iter().map(rmse).collect();
        let ratio = controller.as_ref().map(|theirs| {
            let ratios = current_rmse
                .iter()
                .zip(theirs)
                .map(|(ours, theirs)| ours / theirs);
            ratios.sum::<f64>() / joints as f64
        });
        if baseline.is_none() && ratio.is_some_and(|ratio| ratio > MAX_ERROR_RATIO) {
            let note = "the arm's own controller predicts its currents far better than the twin: \
                        check that --robot is this arm, with its tool";
            verdict.notes.push(note.to_owned());
        }
        verdict.notes.extend(payload.note());
        if robot.baseline().is_some() && !is_as_fitted {
            let [logged, fitted] = [link_torque, !link_torque].map(EffortLabel::new);
            verdict.notes.push(format!(
                "the robot is fitted to {}s and this log has {}s, so its baseline is not used",
                fitted.quantity, logged.quantity
            ));
        }
        let mut rises: Vec<_> = verdict.joints.iter().filter_map(|it| it.friction).collect();
        let lacks_friction =
            lower_median(&mut rises).is_some_and(|it| 1.0 + it < MIN_MOTOR_FRICTION);
        if log.has_motor_torques() && lacks_friction {
            verdict.notes.push(NO_FRICTION.to_owned());
        }
        let name = path.file_name().unwrap_or(path.as_os_str());
        Ok(Self {
            twinstep_compare: VERSION,
            source: name.to_string_lossy().into_owned(),
            hours: None,
            date: super::Date::from_timestamp(log.summary().start),
            link_torque,
            current_rmse,
            controller_current_rmse: controller,
            rmse_ratio: ratio.filter(|ratio| ratio.is_finite()),
            has_baseline: baseline.is_some(),
            verdict,
            log: log.summary().clone(),
            history,
            spectra: monitor.spectra(),
        })
    }

    /// How many findings there are, and the payload, in a sentence or two.
    pub fn headline(&self) -> String {
        let findings = match self.verdict.findings.len() {
            0 => "No finding".to_owned(),
            1 => "1 finding".to_owned(),
            count => format!("{count} findings"),
        };
        let ratio = self.rmse_ratio.map_or(String::new(), |ratio| {
            format!(" The twin's error is {ratio:.2} of the controller's.")
        });
        let (mass, deviation) = (self.verdict.payload_kg, self.verdict.payload_deviation_kg);
        let payload = match mass.is_nan() {
            true => "unknown".to_owned(),
            false => format!("{:.2} ± {deviation:.2} kg", rounded(mass, 2)),
        };
        let seconds = self.log.duration;
        format!("{findings} in {seconds:.1} s. Undeclared payload: {payload}.{ratio}")
    }

    /// A table of the findings, with a header row.
    pub fn findings(&self) -> Vec<Vec<String>> {
        let header = ["Joint", "Cause", "Size", "When (s)", "Evidence"].map(String::from);
        let row = |finding: &Finding| {
            vec![
                finding.joint.clone(),
                format!(
                    "{} ({})",
                    finding.cause.name().replace('_', " "),
                    finding.symptom
                ),
                finding.amount(),
                format!("{:.1} to {:.1}", finding.start, finding.end),
                finding.evidence.clone(),
            ]
        };
        let rows = self.verdict.findings.iter().map(row);
        [header.to_vec()].into_iter().chain(rows).collect()
    }

    /// A table of each joint's errors and indicators, with a header row.
    pub fn joints(&self) -> Vec<Vec<String>> {
        let header = [
            "Joint",
            "Twin rms error",
            "Controller rms error",
            "Friction",
            "Backlash",
            "Vibration",
        ];
        let unit = EffortLabel::new(self.link_torque).unit;
        let or_dash = |text: Option<String>| text.unwrap_or("-".to_owned());
        let rows = self
            .verdict
            .joints
            .iter()
            .enumerate()
            .map(|(index, joint)| {
                let controller = self
                    .controller_current_rmse
                    .as_ref()
                    .map(|rmse| rmse[index]);
                let vibration = joint.vibration.zip(joint.vibration_order);
                vec![
                    joint.joint.clone(),
                    format!("{:.3} {unit}", joint.current_rmse),
                    or_dash(controller.map(|rmse| format!("{rmse:.3} A"))),
                    or_dash(
                        joint
                            .friction
                            .map(|rise| format!("{:+}%", rounded(100.0 * rise, 0))),
                    ),
                    or_dash(
                        joint
                            .backlash
                            .map(|backlash| format!("{:.2} mrad", rounded(1e3 * backlash, 2))),
                    ),
                    or_dash(vibration.map(|(fraction, order)| {
                        format!(
                            "{:.0}% of threshold, order {}",
                            100.0 * fraction,
                            quantity(order, "")
                        )
                    })),
                ]
            });
        [header.map(String::from).to_vec()]
            .into_iter()
            .chain(rows)
            .collect()
    }
}
