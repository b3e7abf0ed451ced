//! Identifies a servo drive's loss coefficients from a power log, in the three stages of Andrisano,
//! Oliva, Gadaleta, Pellicciari and Berselli (2015): mechanics, motor and converter.

mod output;
mod regression;
mod stages;
mod windows;

use std::path::PathBuf;

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_report::quantity;
use twinstep_sim::{Nanos, OutOfRange};

use regression::{BLOCKS, Estimate, Solution};
use windows::{Term, Windows};

/// Minimum number of windows for a stage: three in each jackknife block.
const MIN_WINDOWS: usize = 3 * BLOCKS;
/// By default a window is this long, in s, or has this many rows if that is longer.
const DEFAULT_WINDOW: f64 = 0.05;
const DEFAULT_ROWS: f64 = 5.0;

/// Options of [`fit_losses`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// Torque constant in N·m/A, if it is known more accurately than the log can identify it.
    pub torque_constant: Option<f64>,
    /// The length of the windows over which every signal is averaged. By default it is 50 ms, or
    /// five rows of a slower log.
    pub window: Option<Nanos>,
    /// The logs' column mapping, as in [`twinstep_input::LogReader::open_with`].
    pub columns: Vec<String>,
}

/// One coefficient, at the motor's shaft.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Coefficient {
    /// The coefficient's key in a settings file.
    #[serde(skip)]
    pub name: &'static str,
    /// Its SI unit.
    pub unit: &'static str,
    /// The estimate, or `None` if the log does not identify it.
    pub value: Option<f64>,
    /// Standard deviation of the estimate.
    pub uncertainty: Option<f64>,
    /// Why the coefficient is not identifiable, and what would help.
    pub undetermined: Option<String>,
}

/// Goodness of fit of one stage.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stage {
    /// `mechanics`, `motor` or `converter`; or `drive`, for the last two together.
    pub name: &'static str,
    /// How many windows it used.
    pub windows: usize,
    /// RMS residual.
    pub residual: f64,
    /// Unit of the residual: A or W.
    pub unit: &'static str,
    /// Coefficient of determination, R².
    pub explained: f64,
    /// The time, the measured value and the fitted one.
    #[serde(skip)]
    points: Vec<[f64; 3]>,
}

/// The identified coefficients of one motor and its converter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LossFit {
    /// Total number of rows in the logs.
    pub rows: u64,
    /// Total duration of the logs.
    pub seconds: f64,
    /// The coefficients. In JSON, an object keyed by name.
    #[serde(serialize_with = "output::by_name")]
    pub coefficients: Vec<Coefficient>,
    /// The stages that had enough data to run.
    pub stages: Vec<Stage>,
    /// Notes on excluded data, and warnings.
    pub notes: Vec<String>,
}

/// An estimate, or why the log does not identify it.
type EstimateResult = Result<Estimate, String>;
type StageResult = Result<Solution, String>;

fn coefficient(name: &'static str, unit: &'static str, found: EstimateResult) -> Coefficient {
    Coefficient {
        name,
        unit,
        value: found.as_ref().ok().map(Estimate::value),
        uncertainty: found.as_ref().ok().map(Estimate::uncertainty),
        undetermined: found.err(),
    }
}

fn term_of(solution: &StageResult, term: Term) -> EstimateResult {
    solution.as_ref().map_err(String::clone)?.of(term)
}

/// Fits one motor and its converter to all the `logs` together.
pub fn fit_losses(logs: &[PathBuf], options: &FitOptions) -> Result<LossFit, InputError> {
    let mut length = options.window.map_or(DEFAULT_WINDOW, Nanos::seconds);
    let given = options.torque_constant;
    let bounds = [
        ("--window", length, 1e-4, 100.0, "s"),
        (
            "--torque-constant",
            given.unwrap_or(1.0),
            1e-4,
            1e3,
            "N·m/A",
        ),
    ];
    OutOfRange::check(bounds).map_err(|error| InputError::new(error.message).help(error.help))?;
    let read = |length: f64| {
        let mut log = Windows::default();
        logs.iter()
            .try_for_each(|path| log.read(path, &options.columns, length))
            .map(|()| log)
    };
    let mut log = read(length)?;
    let of_rows = DEFAULT_ROWS * log.seconds / log.rows as f64;
    if options.window.is_none() && of_rows > 1.1 * length {
        length = of_rows;
        log = read(length)?;
    }
    if log.all.len() < MIN_WINDOWS {
        let (found, window) = (log.all.len(), quantity(length, "s"));
        let mut error = InputError::new(format!(
            "the log fills {found} windows of {window}, and a fit needs {MIN_WINDOWS}"
        ));
        if let [path] = logs {
            error = error.in_file(path.display());
        }
        return Err(error.help(format!(
            "it has {} rows in {:.3} s: log for longer, or choose a --window that spans four rows \
             or more and fits 31 times",
            log.rows, log.seconds
        )));
    }
    let mut fit = LossFit {
        rows: log.rows,
        seconds: log.seconds,
        coefficients: Vec::new(),
        stages: Vec::new(),
        notes: Vec::new(),
    };
    let mechanics = fit.mechanics(&log);
    let from_load = term_of(&mechanics, Term::Load).map(|it| Estimate(it.0.map(f64::recip)));
    let from_load =
        from_load.and_then(|it| it.is_significant().then_some(it).ok_or_else(String::new));
    let (motor, constant) = fit.motor(&log, given, from_load);
    let own_converter = log.has_motor_power.then(|| fit.converter(&log));
    let converter = own_converter.as_ref().unwrap_or(&motor);
    let capacitance = match &own_converter {
        Some(converter) => term_of(converter, Term::Charging),
        None => Err("it needs `motor_power` too".to_owned()),
    };
    let in_torque = |term| {
        let per_ampere = term_of(&mechanics, term)?;
        let constant = constant.as_ref();
        let constant = constant.map_err(|_| "it needs the torque constant".to_owned())?;
        Ok(per_ampere.with(constant, |a, b| a * b))
    };
    fit.coefficients = vec![
        coefficient("torque_constant", "N·m/A", constant.clone()),
        coefficient("inertia", "kg·m²", in_torque(Term::Acceleration)),
        coefficient("dry_friction", "N·m", in_torque(Term::Direction)),
        coefficient("viscous_friction", "N·m·s/rad", in_torque(Term::Speed)),
        coefficient("copper", "W/A²", term_of(&motor, Term::CurrentSquared)),
        coefficient("iron", "W·s/rad", term_of(&motor, Term::AbsoluteSpeed)),
        coefficient(
            "switching",
            "W/A",
            term_of(converter, Term::AbsoluteCurrent),
        ),
        coefficient("standby", "W", term_of(converter, Term::One)),
        coefficient("capacitance", "F", capacitance),
    ];
    Ok(fit)
}
