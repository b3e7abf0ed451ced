//! A servo drive's coefficients from a log of its power, in the three stages of Andrisano, Oliva,
//! Gadaleta, Pellicciari and Berselli (2015): the mechanics, the motor, and the converter.

mod output;
mod regression;
mod stages;
mod windows;

use std::path::PathBuf;

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_report::quantity;
use twinstep_sim::{Nanos, OutOfRange};

use regression::{Estimate, PARTS, Solution};
use windows::{Term, Windows};

/// A stage needs this many windows: three in each part of the jackknife.
const LEAST_WINDOWS: usize = 3 * PARTS;
/// By default a window is this long, in s, or has this many rows if that is longer.
const USUAL_WINDOW: f64 = 0.05;
const USUAL_ROWS: f64 = 5.0;

/// How to fit.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FitOptions {
    /// In N·m/A, if it is known better than the log can tell.
    pub torque_constant: Option<f64>,
    /// The length of the windows over which every signal is averaged. By default it is 50 ms, or
    /// five rows of a slower log.
    pub window: Option<Nanos>,
}

/// One coefficient, at the motor's shaft.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Coefficient {
    /// Its key.
    #[serde(skip)]
    pub name: &'static str,
    /// Its SI unit.
    pub unit: &'static str,
    /// Unless the log does not determine it.
    pub value: Option<f64>,
    /// One standard deviation of that.
    pub uncertainty: Option<f64>,
    /// Why the log does not, and what would help.
    pub undetermined: Option<String>,
}

/// How well one stage's equation fits.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stage {
    /// `mechanics`, `motor` or `converter`; or `drive`, for the last two together.
    pub name: &'static str,
    /// How many windows it used.
    pub windows: usize,
    /// The RMS of what it leaves unexplained.
    pub residual: f64,
    /// Of that: A or W.
    pub unit: &'static str,
    /// The share of its target's variance that it explains.
    pub explained: f64,
    /// The time, the measured value and the fitted one.
    #[serde(skip)]
    points: Vec<[f64; 3]>,
}

/// What logs of power say of one motor and its converter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LossFit {
    /// In all logs together.
    pub rows: u64,
    /// The same in time.
    pub seconds: f64,
    /// In JSON, an object with their names as keys.
    #[serde(serialize_with = "output::by_name")]
    pub coefficients: Vec<Coefficient>,
    /// Those that could be tried.
    pub stages: Vec<Stage>,
    /// What was left out, and what to beware of.
    pub notes: Vec<String>,
}

/// Each is an answer, or why the log gives none.
type Found = Result<Estimate, String>;
type Solved = Result<Solution, String>;

fn coefficient(name: &'static str, unit: &'static str, found: Found) -> Coefficient {
    Coefficient {
        name,
        unit,
        value: found.as_ref().ok().map(Estimate::value),
        uncertainty: found.as_ref().ok().map(Estimate::uncertainty),
        undetermined: found.err(),
    }
}

fn term_of(solution: &Solved, term: Term) -> Found {
    solution.as_ref().map_err(String::clone)?.of(term)
}

/// Fits one motor and its converter to all the `logs` together.
pub fn fit_losses(logs: &[PathBuf], options: &FitOptions) -> Result<LossFit, InputError> {
    let mut length = options.window.map_or(USUAL_WINDOW, Nanos::seconds);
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
            .try_for_each(|path| log.read(path, length))
            .map(|()| log)
    };
    let mut log = read(length)?;
    let of_rows = USUAL_ROWS * log.seconds / log.rows as f64;
    if options.window.is_none() && of_rows > 1.1 * length {
        length = of_rows;
        log = read(length)?;
    }
    if log.all.len() < LEAST_WINDOWS {
        let (found, window) = (log.all.len(), quantity(length, "s"));
        let mut error = InputError::new(format!(
            "the log fills {found} windows of {window}, and a fit needs {LEAST_WINDOWS}"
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
    let weighed = term_of(&mechanics, Term::Load).map(|it| Estimate(it.0.map(f64::recip)));
    let weighed = weighed.and_then(|it| it.is_clear().then_some(it).ok_or_else(String::new));
    let (motor, constant) = fit.motor(&log, given, weighed);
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
