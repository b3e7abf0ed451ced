//! From logs of a real arm to a robot file that matches it.

mod file;
mod page;
mod score;

use std::path::PathBuf;

use serde::Serialize;
use twinstep_health::{BaselineLearner, Coverage, Dataset, Fit, Parameter, Predictor};
use twinstep_input::InputError;
use twinstep_plants::FittedArm;
use twinstep_runtime::Robot;
use twinstep_sim::OutOfRange;

use super::{LogOptions, LogSummary, RobotLog};
use score::{Curves, Errors, Score, Worst};

const MOST_LOGS: usize = 256;
/// Logs are held out in at most this many groups.
const MOST_FOLDS: usize = 3;
/// A fit without some logs stands for the whole if it determines this share as much.
const LEAST_SHARE: f64 = 0.7;
/// A row is wild if its error is this many times the gear's rated torque.
const WILD: f64 = 2.0;

/// A log, and what it held.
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
    /// In the order of every list.
    pub joints: Vec<String>,
    /// Of the fitted robot.
    pub current_rmse: Vec<f64>,
    /// With each log predicted by a fit that has not seen it, if the others suffice for that.
    pub held_out_current_rmse: Option<Vec<f64>>,
    /// Of the robot as it was given.
    pub nominal_current_rmse: Vec<f64>,
    /// Of the controller's `target_current`, where the logs have it.
    pub controller_current_rmse: Option<Vec<f64>>,
    /// The whole load on the tool.
    pub payload_kg: f64,
    /// The effective number of combinations of parameters that the logs determine.
    pub combinations: f64,
    /// All that was looked for.
    pub parameters: Vec<Parameter>,
    /// How each joint moved.
    pub coverage: Vec<Coverage>,
    /// Reasons to distrust the fit.
    pub warnings: Vec<String>,
    /// The text of the robot file.
    #[serde(skip)]
    pub robot_file: String,
    robot: String,
    logs: Vec<UsedLog>,
    #[serde(skip)]
    curves: Vec<Curves>,
}

/// Reads the logs once, and gives `arm` the mean temperatures that they hold.
fn gather(
    arm: &mut FittedArm,
    paths: &[PathBuf],
    options: &LogOptions,
) -> Result<(Dataset, Vec<RobotLog>), InputError> {
    let (mut evidence, mut logs) = (Dataset::new(arm.joints.len()), Vec::new());
    let mut warmth = vec![(0.0_f64, 0.0_f64); arm.joints.len()];
    for path in paths {
        let mut log = RobotLog::open(path, arm, options)?;
        while let Some(row) = log.next_row()? {
            evidence.set_temperatures(&row.temperature);
            evidence.push(&row.measurement);
            for (sums, temperature) in warmth.iter_mut().zip(&row.temperature) {
                if Predictor::TEMPERATURES.contains(temperature) {
                    *sums = (sums.0 + temperature, sums.1 + 1.0);
                }
            }
        }
        evidence.end_log();
        logs.push(log);
    }
    for (joint, (sum, count)) in arm.joints.iter_mut().zip(warmth) {
        if count > 0.0 {
            joint.drive.thermal.initial = (10.0 * sum / count).round() / 10.0;
        }
    }
    Ok((evidence, logs))
}

/// For each group of logs, the arm fitted to the others. It is empty unless they all suffice.
fn held_out(evidence: &Dataset, arm: &FittedArm, whole: &Fit, logs: usize) -> Vec<FittedArm> {
    let folds = if logs > 1 { logs.min(MOST_FOLDS) } else { 0 };
    let fit = &|fold: usize| {
        let fit = evidence.fit_subset(arm, &|log| log % folds != fold).ok()?;
        (fit.combinations > LEAST_SHARE * whole.combinations).then_some(fit.arm)
    };
    std::thread::scope(|scope| {
        let fits = (0..folds).map(|fold| scope.spawn(move || fit(fold)));
        let ends = Vec::from_iter(fits).into_iter().map(|it| it.join());
        let arms = ends.map(|end| end.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        arms.collect::<Option<_>>().unwrap_or_default()
    })
}

/// A warning of the wildest row in the log called `name`, if it has one. It clears `worst`.
fn wild_row(name: &str, arm: &FittedArm, worst: &mut [Worst]) -> Option<String> {
    let rows = arm.joints.iter().zip(worst).map(|(joint, worst)| {
        let worst = std::mem::take(worst);
        (worst.error / joint.drive.gear.rated_torque, joint, worst)
    });
    let (share, joint, Worst { error, time }) = rows.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (share > WILD).then(|| {
        format!(
            "at {time:.2} s of {}, `{}` is {error:.0} N·m from its prediction; cut out that glitch \
             or collision, or it will blunt the diagnosis",
            short(name),
            joint.name
        )
    })
}

/// `path` without its folders.
fn short(path: &str) -> &str {
    let last = path.trim_end_matches('/').rsplit('/').next();
    last.unwrap_or(path)
}

impl Identification {
    /// Fits `robot`, which is called `name`, to the logs at `paths`. Logs that barely move or seem
    /// to be another robot's are refused, unless `despite_doubts`.
    pub fn new(
        (name, robot): (&str, &Robot),
        paths: &[PathBuf],
        options: &LogOptions,
        despite_doubts: bool,
    ) -> Result<Self, InputError> {
        if !(1..=MOST_LOGS).contains(&paths.len()) {
            let error = InputError::new(format!("{} logs were given", paths.len()));
            return Err(error.help(format!("give from 1 to {MOST_LOGS}")));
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
        let mut arm = robot.fitted_arm().clone();
        Predictor::new(&arm).map_err(refuse)?;
        let (evidence, mut logs) = gather(&mut arm, paths, options)?;
        let fit = evidence.fit(&arm).map_err(refuse)?;
        if let Some(doubt) = fit
            .doubts
            .iter()
            .find(|doubt| doubt.is_grave && !despite_doubts)
        {
            let help = format!("{}; --despite-doubts fits them all the same", doubt.help);
            return Err(of_logs(&doubt.message, &help));
        }
        let mut warnings: Vec<String> = (fit.doubts.iter())
            .map(|doubt| format!("{}; {}", doubt.message, doubt.help))
            .collect();
        for warning in &warnings {
            tracing::warn!("{warning}");
        }

        // What is scored is the robot that the file gives, with its rounded figures.
        let fitted = Robot::from_text(file::text(robot, &fit, &[], None)?)?
            .fitted_arm()
            .clone();
        let folds = held_out(&evidence, &arm, &fit, paths.len());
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
        for (index, log) in logs.iter_mut().enumerate() {
            let unseen = folds.get(index % folds.len().max(1)).unwrap_or(&fitted);
            learner.use_arm(unseen).map_err(refuse)?;
            for (score, arm) in scores.iter_mut().zip([&fitted, &arm, unseen]) {
                score.predictor = predictor(arm)?;
            }
            log.rewind()?;
            while let Some(row) = log.next_row()? {
                learner.set_temperatures(&row.temperature);
                learner.push(&row.measurement);
                let pairs = row.measurement.current.iter().zip(&row.controller_current);
                controller.add(pairs.map(|(current, expected)| current - expected));
                for score in &mut scores {
                    score.push(row);
                }
            }
            for score in &mut scores {
                score.end_log();
            }
            let wild = wild_row(&names[index], &arm, &mut scores[0].worst);
            warnings.extend(wild.inspect(|warning| tracing::warn!("{warning}")));
        }

        let rms = |at: usize| scores.get(at).and_then(|score| score.errors.rms());
        let used = names.iter().zip(&logs).map(|(path, log)| UsedLog {
            path: path.clone(),
            summary: log.summary().clone(),
        });
        let mut this = Self {
            joints: arm.joints.iter().map(|joint| joint.name.clone()).collect(),
            current_rmse: rms(0).unwrap_or(vec![f64::NAN; arm.joints.len()]),
            held_out_current_rmse: rms(2),
            nominal_current_rmse: rms(1).unwrap_or(vec![f64::NAN; arm.joints.len()]),
            controller_current_rmse: controller.rms(),
            payload_kg: fitted.payload.mass,
            combinations: fit.combinations,
            parameters: fit.parameters.clone(),
            coverage: evidence.coverage().to_vec(),
            warnings,
            robot_file: String::new(),
            robot: name.to_owned(),
            logs: used.collect(),
            curves: scores.swap_remove(0).curves,
        };
        this.robot_file = file::text(robot, &fit, &this.notes(), Some(&learner.finish()))?;
        Robot::from_text(this.robot_file.clone()).map_err(|_| {
            let help = "look for wild values in them, and check their units";
            of_logs("the logs stray further than any robot file allows", help)
        })?;
        Ok(this)
    }

    /// What the robot file says of itself. It names files without their folders.
    fn notes(&self) -> Vec<String> {
        let logs: Vec<_> = self.logs.iter().map(|log| short(&log.path)).collect();
        let errors: Vec<_> = self
            .current_rmse
            .iter()
            .map(|it| format!("{it:.3}"))
            .collect();
        let mut notes = vec![
            format!(
                "Written by `twinstep identify` from {} and the robot {}.",
                logs.join(", "),
                short(&self.robot)
            ),
            self.summary(),
            format!(
                "The rms errors of its currents on those logs are {} A. Each ± is one standard deviation.",
                errors.join(", ")
            ),
        ];
        notes.extend(self.warnings.iter().map(|it| format!("Warning: {it}.")));
        notes
    }
}
