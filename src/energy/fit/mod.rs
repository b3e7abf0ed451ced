//! A servo drive's coefficients from a log of its power, in the three stages of Andrisano, Oliva,
//! Gadaleta, Pellicciari and Berselli (2015): the mechanics, the motor, and the converter.

mod output;
mod regression;
mod windows;

use std::path::PathBuf;

use serde::Serialize;
use twinstep_plants::OutOfRange;
use twinstep_records::InputError;
use twinstep_sim::Nanos;

use regression::{Estimate, PARTS, Regression, Solution};
use windows::{Term, Window, Windows};

/// A stage needs this many windows: three in each part of the jackknife.
const LEAST_WINDOWS: usize = 3 * PARTS;
/// A stage that explains less of its target's variance than this has the wrong model.
const LEAST_EXPLAINED: f64 = 0.9;
/// Below this share of the highest speed, friction may be sticking.
const STICKING: f64 = 0.02;
/// The most points of a stage that its plot shows.
const MOST_POINTS: usize = 2000;

/// How to fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitOptions {
    /// In N·m/A, if it is known better than the log can tell.
    pub torque_constant: Option<f64>,
    /// The length of the windows over which every signal is averaged.
    pub window: Nanos,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            torque_constant: None,
            window: Nanos::from_millis(50),
        }
    }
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
    /// `mechanics`, `motor` or `converter`.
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

type Found = Result<Estimate, String>;

fn coefficient(name: &'static str, unit: &'static str, found: Found) -> Coefficient {
    Coefficient {
        name,
        unit,
        value: found.as_ref().ok().map(Estimate::value),
        uncertainty: found.as_ref().ok().map(Estimate::uncertainty),
        undetermined: found.err(),
    }
}

fn term_of(solution: &Result<Solution, String>, term: Term) -> Found {
    solution.as_ref().map_err(String::clone)?.of(term)
}

impl LossFit {
    /// Solves a stage, and notes how well it fits.
    fn stage(
        &mut self,
        (name, unit): (&'static str, &'static str),
        regression: &Regression<'_>,
        windows: &[&Window],
    ) -> (Solution, f64) {
        let solution = regression.solve(windows);
        let point = |window: &&Window| {
            let fitted = regression.predict(&solution, window);
            [window.time, window.mean(regression.target), fitted]
        };
        let points: Vec<_> = windows.iter().map(point).collect();
        let mean_of = |of: &dyn Fn(&[f64; 3]) -> f64| {
            points.iter().map(of).sum::<f64>() / points.len() as f64
        };
        let mean = mean_of(&|it| it[1]);
        let variance = mean_of(&|it| (it[1] - mean).powi(2));
        let left = mean_of(&|it| (it[1] - it[2]).powi(2));
        let explained = (1.0 - left / variance.max(f64::MIN_POSITIVE)).max(0.0);
        let stride = points.len().div_ceil(MOST_POINTS);
        self.stages.push(Stage {
            name,
            windows: windows.len(),
            residual: left.sqrt(),
            unit,
            explained,
            points: points.into_iter().step_by(stride).collect(),
        });
        (solution, explained)
    }

    /// current = (inertia·acceleration + dry·direction + viscous·speed + load) / torque constant
    fn mechanics(&mut self, log: &Windows) -> Result<Solution, String> {
        let speeds = log.all.iter().map(|it| it.mean(Term::AbsoluteSpeed));
        let least = STICKING * speeds.fold(0.0, f64::max);
        let moving: Vec<_> = log.all.iter().filter(|it| it.slowest > least).collect();
        if moving.len() < LEAST_WINDOWS {
            return Err("the motor moves for too short a time: log longer moves".to_owned());
        }
        let columns = [
            Term::Acceleration,
            Term::Direction,
            Term::Speed,
            Term::One,
            Term::Load,
        ];
        let regression = Regression {
            target: Term::Current,
            known: None,
            columns: &columns[..4 + usize::from(log.has_load)],
            free_offset: true,
        };
        match self.stage(("mechanics", "A"), &regression, &moving) {
            (solution, LEAST_EXPLAINED..) => Ok(solution),
            (_, explained) => Err(format!(
                "inertia and friction explain {:.0}% of the current: vary the speed, and give the \
                 rest of the load as `load_torque`",
                100.0 * explained
            )),
        }
    }

    /// motor power = torque constant·current·speed + copper·current² + iron·|speed|
    ///
    /// The torque constant is the surer of the mechanics' and this stage's own, unless it is `given`.
    fn motor(&mut self, log: &Windows, given: Option<f64>, weighed: Found) -> (Solution, Found) {
        let windows: Vec<_> = log.all.iter().collect();
        let columns = [
            Term::CurrentSquared,
            Term::AbsoluteSpeed,
            Term::Magnetising,
            Term::Driving,
        ];
        let mut regression = Regression {
            target: Term::MotorPower,
            known: None,
            columns: &columns,
            free_offset: false,
        };
        let own = regression.solve(&windows).of(Term::Driving);
        let (other, source) = match given {
            Some(value) => (Some(Estimate::exact(value)), "--torque-constant"),
            None => (weighed.ok(), "the known load"),
        };
        if let (Ok(own), Some(other)) = (&own, &other) {
            let gap = own.with(other, |own, other| (own / other - 1.0).abs());
            if gap.value() > 0.02 && gap.is_clear() {
                self.notes.push(format!(
                    "the torque constant is {:.4} N·m/A by the power, and {:.4} by {source}: check \
                     the meter's gain, and whether the current is peak or RMS",
                    own.value(),
                    other.value()
                ));
            }
        }
        let doubt = own.as_ref().map_or(f64::INFINITY, Estimate::uncertainty);
        let other = other.filter(|other| other.uncertainty() <= doubt);
        if let Some(other) = other {
            (regression.known, regression.columns) = (Some((Term::Driving, other)), &columns[..3]);
        }
        let source = other.map_or("the motor's power", |_| source);
        let constant = other.map_or(own, Ok);
        if constant.is_ok() {
            (self.notes).push(format!("the torque constant comes from {source}"));
        }
        let (solution, explained) = self.stage(("motor", "W"), &regression, &windows);
        if explained < LEAST_EXPLAINED {
            self.notes.push(format!(
                "the model explains only {:.0}% of the changes in the motor's power: check that \
                 current and speed have the same sign when it drives, and that the signals share \
                 one clock",
                100.0 * explained
            ));
        }
        (solution, constant)
    }

    /// supply power − motor power = capacitance·voltage·its rate + switching·|current| + standby
    ///
    /// That leaves out a braking resistor, and without the voltage it cannot follow the capacitor.
    fn converter(&mut self, log: &Windows) -> Result<Solution, String> {
        if !log.has_supply {
            return Err("the log has no `supply_power`".to_owned());
        }
        let extreme = |of: fn(&Window) -> f64| log.all.iter().map(of).fold(f64::MIN, f64::max);
        let supply = |it: &Window| it.mean(Term::ConverterPower) + it.mean(Term::MotorPower);
        let returned = extreme(|it| -it.mean(Term::ConverterPower) - it.mean(Term::MotorPower));
        let takes_back = returned > 0.25 * extreme(|it| -it.mean(Term::MotorPower)).max(0.0);
        let (top, floor) = (
            extreme(|it| it.highest_voltage),
            -extreme(|it| -it.lowest_voltage),
        );
        let excess = |it: &Window| it.mean(Term::ConverterPower);
        let is_sound = |at: &usize| {
            let window = &log.all[*at];
            let near = &log.all[at.saturating_sub(2)..log.all.len().min(at + 3)];
            let brakes = near.iter().any(|it| it.mean(Term::MotorPower) < 0.0);
            match log.has_voltage {
                _ if takes_back => true,
                true => !(brakes && window.highest_voltage >= top - 0.15 * (top - floor)),
                false => !brakes && near.iter().all(|it| excess(it) > 0.0 && supply(it) > 0.0),
            }
        };
        let kept = (0..log.all.len()).filter(is_sound);
        let kept: Vec<_> = kept.map(|at| &log.all[at]).collect();
        if kept.len() < log.all.len() {
            self.notes.push(format!(
                "the converter's stage leaves out {} of {} windows, in which {}",
                log.all.len() - kept.len(),
                log.all.len(),
                match log.has_voltage {
                    true => "a braking resistor may be on",
                    false => "braking energy goes to the capacitor or a resistor",
                }
            ));
        }
        if kept.len() < LEAST_WINDOWS {
            return Err("the motor brakes for most of the log: add gentler moves".to_owned());
        }
        let columns = [Term::AbsoluteCurrent, Term::One, Term::Charging];
        let regression = Regression {
            target: Term::ConverterPower,
            known: None,
            columns: &columns[..2 + usize::from(log.has_voltage)],
            free_offset: false,
        };
        Ok(self.stage(("converter", "W"), &regression, &kept).0)
    }
}

/// Fits one motor and its converter to all the `logs` together.
pub fn fit_losses(logs: &[PathBuf], options: &FitOptions) -> Result<LossFit, InputError> {
    let (length, given) = (options.window.seconds(), options.torque_constant);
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
    let mut log = Windows::default();
    for path in logs {
        log.read(path, length)?;
    }
    if log.all.len() < LEAST_WINDOWS {
        let (found, window) = (log.all.len(), options.window);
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
    let converter = fit.converter(&log);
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
        coefficient("copper", "W/A²", motor.of(Term::CurrentSquared)),
        coefficient("iron", "W·s/rad", motor.of(Term::AbsoluteSpeed)),
        coefficient(
            "switching",
            "W/A",
            term_of(&converter, Term::AbsoluteCurrent),
        ),
        coefficient("standby", "W", term_of(&converter, Term::One)),
        coefficient("capacitance", "F", term_of(&converter, Term::Charging)),
    ];
    Ok(fit)
}
