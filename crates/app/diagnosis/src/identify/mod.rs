//! Identification: fits a robot file to the logs of a real arm.

mod file;
mod page;
mod score;
mod syntax;

use std::path::PathBuf;

use serde::Serialize;
use twinstep_health::{BaselineLearner, Coverage, Dataset, Fit, Parameter, Predictor};
use twinstep_input::InputError;
use twinstep_plants::{FittedArm, PayloadSpec};
use twinstep_runtime::Robot;
use twinstep_sim::OutOfRange;

use super::compare::{MIN_MOTOR_FRICTION, NO_FRICTION};
use super::log::DeclaredPayload;
use super::model::{EffortLabel, driven_arm, logged_payload, set_torque_sensors};
use super::{LogOptions, LogSummary, RobotLog};
use file::RobotFile;
use score::{Curves, Errors, Score, Worst};

const MAX_LOGS: usize = 256;
/// The maximum number of cross-validation folds.
const MAX_FOLDS: usize = 3;
/// A fold's fit is used if it determines at least this fraction of what the full fit does.
const MIN_FOLD_COVERAGE: f64 = 0.7;
/// A row is an outlier if its error exceeds this multiple of the gear's rated torque.
const OUTLIER_RATIO: f64 = 2.0;

/// A log's path and summary.
#[derive(Clone, Debug, Serialize)]
struct UsedLog {
    path: String,
    #[serde(flatten)]
    summary: LogSummary,
}

/// A robot fitted to its logs. Errors are each joint's rms over all their rows, in A.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Identification {
    /// The joint names, in the order of every list.
    pub joints: Vec<String>,
    /// Whether the efforts are link-side torques. Errors are then in N·m.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub link_torque: bool,
    /// The error of the fitted robot.
    pub current_rmse: Vec<f64>,
    /// The cross-validated error, with each log predicted by a fit to the others, if those suffice.
    pub held_out_current_rmse: Option<Vec<f64>>,
    /// The error of the robot before the fit.
    pub nominal_current_rmse: Vec<f64>,
    /// The error of the controller's `target_current`, if the logs have it.
    pub controller_current_rmse: Option<Vec<f64>>,
    /// The total mass on the tool.
    pub payload_kg: f64,
    /// The effective number of combinations of parameters that the logs determine.
    pub combinations: f64,
    /// Every parameter that the fit considered.
    pub parameters: Vec<Parameter>,
    /// How each joint moved.
    pub coverage: Vec<Coverage>,
    /// Warnings about the fit's reliability.
    pub warnings: Vec<String>,
    /// The text of the robot file.
    #[serde(skip)]
    pub robot_file: String,
    robot: String,
    logs: Vec<UsedLog>,
    #[serde(skip)]
    curves: Vec<Curves>,
    /// Whether each joint is prismatic.
    #[serde(skip)]
    prismatic: Vec<bool>,
}

/// Reads the logs once, and gives `arm` the mean temperatures, the kind of effort and the first
/// payload that they hold. Also returns the logged payload that corresponds to that of `arm`.
fn read_logs(
    robot: &Robot,
    arm: &mut FittedArm,
    paths: &[PathBuf],
    options: &LogOptions,
) -> Result<(Dataset, Vec<RobotLog>, Option<PayloadSpec>), InputError> {
    let (mut dataset, mut logs) = (Dataset::new(arm.joints.len()), Vec::<RobotLog>::new());
    let (lists, mut reference) = (robot.fitted_arm().joint_lists(), logged_payload(robot));
    let mut temperature_sums = vec![(0.0_f64, 0.0_f64); arm.joints.len()];
    for path in paths {
        let mut log = RobotLog::of_arm(path, arm, &lists, options)?;
        match logs.first() {
            None => set_torque_sensors(arm, log.torque_signs()),
            Some(first) if first.torque_signs().is_some() != log.torque_signs().is_some() => {
                let error = InputError::new("only some of the logs hold link-side torques");
                let help = "fit logs with one kind of effort, and choose it with --effort";
                return Err(error.in_file(path.display()).help(help));
            }
            Some(_) => {}
        }
        while let Some(row) = log.next_row()? {
            if let (None, Some(first)) = (reference, row.declared_payload(&arm.payload)) {
                (reference, arm.payload) = (Some(first), first);
            }
            let mut payload = DeclaredPayload::new(reference.unwrap_or(arm.payload));
            dataset.set_payload_change(payload.change(row));
            dataset.set_temperatures(&row.temperature);
            dataset.push(&row.measurement);
            for (sums, temperature) in temperature_sums.iter_mut().zip(&row.temperature) {
                if Predictor::TEMPERATURES.contains(temperature) {
                    *sums = (sums.0 + temperature, sums.1 + 1.0);
                }
            }
        }
        dataset.end_log();
        logs.push(log);
    }
    for (joint, (sum, count)) in arm.joints.iter_mut().zip(temperature_sums) {
        if count > 0.0 {
            joint.drive.thermal.initial = (10.0 * sum / count).round() / 10.0;
        }
    }
    Ok((dataset, logs, reference))
}

/// Whether `fitted` has almost none of the friction of `nominal`, as if the logs were link-side.
fn lacks_friction(fitted: &FittedArm, nominal: &FittedArm) -> bool {
    let total = |arm: &FittedArm| -> f64 {
        let frictions = arm.joints.iter().map(|joint| &joint.drive.friction);
        frictions.map(|it| it.coulomb + it.root + it.viscous).sum()
    };
    total(fitted) < MIN_MOTOR_FRICTION * total(nominal)
}

/// For each fold, the arm fitted to the other logs. Empty unless every fold's fit is adequate.
fn held_out(dataset: &Dataset, arm: &FittedArm, whole: &Fit, logs: usize) -> Vec<FittedArm> {
    let folds = if logs > 1 { logs.min(MAX_FOLDS) } else { 0 };
    let fit = &|fold: usize| {
        let fit = dataset.fit_subset(arm, &|log| log % folds != fold).ok()?;
        (fit.combinations > MIN_FOLD_COVERAGE * whole.combinations).then_some(fit.arm)
    };
    std::thread::scope(|scope| {
        let fits = (0..folds).map(|fold| scope.spawn(move || fit(fold)));
        let ends = Vec::from_iter(fits).into_iter().map(|it| it.join());
        let arms = ends.map(|end| end.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        arms.collect::<Option<_>>().unwrap_or_default()
    })
}

/// A warning about the worst outlier in the log called `name`, if it has one. Clears `worst`.
fn outlier_warning(name: &str, arm: &FittedArm, worst: &mut [Worst]) -> Option<String> {
    let rows = arm.joints.iter().zip(worst).map(|(joint, worst)| {
        let worst = std::mem::take(worst);
        (worst.error / joint.drive.gear.rated_torque, joint, worst)
    });
    let (fraction, joint, Worst { error, time }) = rows.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (fraction > OUTLIER_RATIO).then(|| {
        format!(
            "at {time:.2} s of {}, `{}` is {error:.0} N·m from its prediction; remove that glitch \
             or collision, or it will make diagnosis less sensitive",
            file_name(name),
            joint.name
        )
    })
}

/// `path` without its folders.
fn file_name(path: &str) -> &str {
    let last = path.trim_end_matches('/').rsplit('/').next();
    last.unwrap_or(path)
}

impl Identification {
    /// Fits `robot`, which is called `name`, to the logs at `paths`. Logs that barely move or seem
    /// to be another robot's are refused, unless `skip_checks`.
    pub fn new(
        (name, robot): (&str, &Robot),
        paths: &[PathBuf],
        options: &LogOptions,
        skip_checks: bool,
    ) -> Result<Self, InputError> {
        if !(1..=MAX_LOGS).contains(&paths.len()) {
            let error = InputError::new(format!("{} logs were given", paths.len()));
            return Err(error.help(format!("give from 1 to {MAX_LOGS}")));
        }
        let names: Vec<String> = paths.iter().map(|it| it.display().to_string()).collect();
        let of_logs = |message: &str, help: &str| {
            InputError::new(message)
                .in_file(names.join(", "))
                .help(help)
        };
        let refuse = |error: OutOfRange| match error.key.as_str() {
            "log" => of_logs(&error.message, &error.help),
            _ => robot.locate(error),
        };
        let mut arm = driven_arm(robot)?;
        Predictor::new(&arm).map_err(refuse)?;
        let (dataset, mut logs, reference) = read_logs(robot, &mut arm, paths, options)?;
        let fit = dataset.fit(&arm).map_err(refuse)?;
        if let Some(warning) = fit
            .doubts
            .iter()
            .find(|warning| warning.is_grave && !skip_checks)
        {
            let help = format!("{}; --skip-checks fits them anyway", warning.help);
            return Err(of_logs(&warning.message, &help));
        }
        let mut warnings: Vec<String> = (fit.doubts.iter())
            .map(|warning| format!("{}; {}", warning.message, warning.help))
            .collect();
        if logs.iter().all(RobotLog::has_motor_torques) && lacks_friction(&fit.arm, &arm) {
            warnings.push(NO_FRICTION.to_owned());
        }
        for warning in &warnings {
            tracing::warn!("{warning}");
        }

        // Score the robot as the file stores it, with rounded values.
        let (file, loaded) = RobotFile::new(robot, &fit)?;
        let fitted = driven_arm(&loaded)?;
        let folds = held_out(&dataset, &arm, &fit, paths.len());
        let predictor = |arm: &FittedArm| Predictor::new(arm).map_err(refuse);
        let mut learner = BaselineLearner::new(&fitted).map_err(refuse)?;
        let mut scores = vec![
            Score::new(predictor(&fitted)?, arm.joints.len()),
            Score::new(predictor(&arm)?, 0),
        ];
        if let Some(first) = folds.first() {
            scores.push(Score::new(predictor(first)?, 0));
        }
        let mut controller = Errors::default();
        let mut payload = DeclaredPayload::new(reference.unwrap_or(arm.payload));
        for (index, log) in logs.iter_mut().enumerate() {
            let unseen = folds.get(index % folds.len().max(1)).unwrap_or(&fitted);
            learner.use_arm(unseen).map_err(refuse)?;
            for (score, arm) in scores.iter_mut().zip([&fitted, &arm, unseen]) {
                score.predictor = predictor(arm)?;
            }
            log.rewind()?;
            while let Some(row) = log.next_row()? {
                learner.set_temperatures(&row.temperature);
                let change = payload.change(row);
                learner.set_payload_change(change);
                learner.push(&row.measurement);
                let pairs = row.measurement.current.iter().zip(&row.controller_current);
                controller.add(pairs.map(|(current, expected)| current - expected));
                for score in &mut scores {
                    score.push(row, change);
                }
            }
            for score in &mut scores {
                score.end_log();
            }
            let outlier = outlier_warning(&names[index], &arm, &mut scores[0].worst);
            warnings.extend(outlier.inspect(|warning| tracing::warn!("{warning}")));
        }

        let rms = |at: usize| scores.get(at).and_then(|score| score.errors.rms());
        let used = names.iter().zip(&logs).map(|(path, log)| UsedLog {
            path: path.clone(),
            summary: log.summary().clone(),
        });
        let mut this = Self {
            joints: arm.joints.iter().map(|joint| joint.name.clone()).collect(),
            link_torque: logs[0].torque_signs().is_some(),
            current_rmse: rms(0).unwrap_or(vec![f64::NAN; arm.joints.len()]),
            held_out_current_rmse: rms(2),
            nominal_current_rmse: rms(1).unwrap_or(vec![f64::NAN; arm.joints.len()]),
            controller_current_rmse: controller.rms(),
            payload_kg: fitted.payload.mass,
            combinations: fit.combinations,
            parameters: fit.parameters.clone(),
            coverage: dataset.coverage().to_vec(),
            warnings,
            robot_file: String::new(),
            robot: name.to_owned(),
            logs: used.collect(),
            curves: scores.swap_remove(0).curves,
            prismatic: (0..arm.joints.len())
                .map(|at| arm.is_prismatic(at))
                .collect(),
        };
        let mut baseline = learner.finish();
        baseline.logged_payload = reference;
        this.robot_file = file.text(&this.notes(), Some(&baseline))?;
        file::load(this.robot_file.clone()).map_err(|_| {
            let help = "look for outliers in them, and check their units";
            of_logs(
                "the residuals of these logs exceed the range that a robot file allows",
                help,
            )
        })?;
        Ok(this)
    }

    /// The header comments of the robot file. They name files without their folders.
    fn notes(&self) -> Vec<String> {
        let logs: Vec<_> = self.logs.iter().map(|log| file_name(&log.path)).collect();
        let errors: Vec<_> = self
            .current_rmse
            .iter()
            .map(|it| format!("{it:.3}"))
            .collect();
        let EffortLabel { quantity, unit, .. } = EffortLabel::new(self.link_torque);
        let mut notes = vec![
            format!(
                "Written by `twinstep identify` from {} and the robot {}.",
                logs.join(", "),
                file_name(&self.robot)
            ),
            self.summary(),
            format!(
                "The rms errors of its {quantity}s on those logs are {} {unit}. Each ± is one \
                 standard deviation.",
                errors.join(", ")
            ),
        ];
        notes.extend(self.warnings.iter().map(|it| format!("Warning: {it}.")));
        notes
    }
}
