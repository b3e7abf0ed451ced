//! The three regression stages, and the selection of valid windows for each.

use twinstep_sim::numerics::upper_median;

use super::regression::{Estimate, Regression, Solution};
use super::windows::{Term, Window, Windows};
use super::{EstimateResult, LossFit, MIN_WINDOWS, Stage, StageResult};

/// Minimum R². A lower value indicates a wrong model.
const MIN_EXPLAINED: f64 = 0.9;
/// Below this fraction of the maximum speed, the motor may be in static friction.
const STICKING: f64 = 0.02;
/// Below this fraction of its maximum power, the supply may be idle.
const IDLE_SUPPLY: f64 = 0.01;
/// Maximum number of points in a stage's plot.
const MAX_POINTS: usize = 2000;

impl LossFit {
    /// Solves a stage, and records its goodness of fit.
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
        let mean_square_error = mean_of(&|it| (it[1] - it[2]).powi(2));
        let explained = (1.0 - mean_square_error / variance.max(f64::MIN_POSITIVE)).max(0.0);
        let stride = points.len().div_ceil(MAX_POINTS);
        self.stages.push(Stage {
            name,
            windows: windows.len(),
            residual: mean_square_error.sqrt(),
            unit,
            explained,
            points: points.into_iter().step_by(stride).collect(),
        });
        (solution, explained)
    }

    /// current = (inertia·acceleration + dry·direction + viscous·speed + load) / torque constant
    pub(super) fn mechanics(&mut self, log: &Windows) -> StageResult {
        let speeds = log.all.iter().map(|it| it.mean(Term::AbsoluteSpeed));
        let threshold = STICKING * speeds.fold(0.0, f64::max);
        let moving: Vec<_> = log
            .all
            .iter()
            .filter(|it| it.min_speed > threshold)
            .collect();
        if moving.len() < MIN_WINDOWS {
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
            (solution, MIN_EXPLAINED..) => Ok(solution),
            (_, explained) => Err(format!(
                "inertia and friction explain {:.0}% of the current: vary the speed, and give the \
                 rest of the load as `load_torque`",
                100.0 * explained
            )),
        }
    }

    /// motor power = torque constant·current·speed + copper·current² + iron·|speed|
    ///
    /// Unless it is `given`, the torque constant is the less uncertain of two estimates: the
    /// mechanical stage's and this stage's. If the log has only supply power, the converter losses
    /// are included in the equation.
    pub(super) fn motor(
        &mut self,
        log: &Windows,
        given: Option<f64>,
        from_load: EstimateResult,
    ) -> (StageResult, EstimateResult) {
        let columns = [
            Term::AbsoluteCurrent,
            Term::One,
            Term::CurrentSquared,
            Term::AbsoluteSpeed,
            Term::Magnetising,
            Term::CurrentTimesSpeed,
        ];
        let (name, target, columns, windows) = match log.has_motor_power {
            true => (
                "motor",
                Term::MotorPower,
                &columns[2..],
                log.all.iter().collect(),
            ),
            false => (
                "drive",
                Term::ConverterPower,
                &columns[..],
                self.while_supplied(log),
            ),
        };
        if windows.len() < MIN_WINDOWS {
            let why = "the supply is idle for most of the log: add gentler moves".to_owned();
            return (Err(why.clone()), given.map(Estimate::exact).ok_or(why));
        }
        let mut regression = Regression {
            target,
            known: None,
            columns,
            free_offset: false,
        };
        let own = regression.solve(&windows).of(Term::CurrentTimesSpeed);
        let (other, source) = match given {
            Some(value) => (Some(Estimate::exact(value)), "--torque-constant"),
            None => (from_load.ok(), "the known load"),
        };
        if let (Ok(own), Some(other)) = (&own, &other) {
            let gap = own.with(other, |own, other| (own / other - 1.0).abs());
            if gap.value() > 0.02 && gap.is_significant() {
                self.notes.push(format!(
                    "the torque constant is {:.4} N·m/A by the power, and {:.4} by {source}: check \
                     the meter's gain, and whether the current is peak or RMS",
                    own.value(),
                    other.value()
                ));
            }
        }
        let uncertainty = own.as_ref().map_or(f64::INFINITY, Estimate::uncertainty);
        let other = other.filter(|other| other.uncertainty() <= uncertainty);
        if let Some(other) = other {
            regression.known = Some((Term::CurrentTimesSpeed, other));
            regression.columns = &columns[..columns.len() - 1];
        }
        let source = other.map_or("the power", |_| source);
        let constant = other.map_or(own, Ok);
        let (solution, explained) = self.stage((name, "W"), &regression, &windows);
        // Constant power has no variance to explain, so a low R² alone does not indicate a wrong
        // model.
        let sizes = windows.iter().map(|it| it.mean(target).abs());
        let size = sizes.sum::<f64>() / windows.len() as f64;
        let is_large = |stage: &Stage| stage.residual > (1.0 - MIN_EXPLAINED) * size;
        if explained < MIN_EXPLAINED && self.stages.last().is_some_and(is_large) {
            let why = format!(
                "the model explains {:.0}% of the {name}'s power: check that current and speed have \
                 the same sign when motoring, and are synchronised",
                100.0 * explained
            );
            return (Err(why.clone()), other.ok_or(why));
        }
        if constant.is_ok() {
            (self.notes).push(format!("the torque constant comes from {source}"));
        }
        (Ok(solution), constant)
    }

    /// The windows in which supply power equals drive power, for a log without motor power. A
    /// non-regenerative supply reads zero while the motor brakes and while the capacitor
    /// discharges.
    fn while_supplied<'a>(&mut self, log: &'a Windows) -> Vec<&'a Window> {
        let supply = |it: &Window| it.mean(Term::ConverterPower);
        let threshold = IDLE_SUPPLY * log.all.iter().map(supply).fold(0.0, f64::max);
        let is_valid = |at: &usize| {
            let near = &log.all[at.saturating_sub(2)..log.all.len().min(at + 3)];
            near.iter().all(|it| supply(it) > threshold)
        };
        let is_regenerative = log.all.iter().any(|it| supply(it) < -5.0 * threshold);
        let kept = (0..log.all.len()).filter(|at| is_regenerative || is_valid(at));
        let kept: Vec<_> = kept.map(|at| &log.all[at]).collect();
        self.notes.push(format!(
            "with no `motor_power`, the motor and its converter are fitted together, to the {} of \
             {} windows in which the supply feeds them",
            kept.len(),
            log.all.len()
        ));
        kept
    }

    /// supply power − motor power = capacitance·voltage·d(voltage)/dt + switching·|current| + standby
    ///
    /// The equation excludes a braking resistor, and needs the bus voltage to model the capacitor.
    pub(super) fn converter(&mut self, log: &Windows) -> StageResult {
        if !log.has_supply {
            return Err("the log has no `supply_power`".to_owned());
        }
        let extreme = |of: fn(&Window) -> f64| log.all.iter().map(of).fold(f64::MIN, f64::max);
        let supply = |it: &Window| it.mean(Term::ConverterPower) + it.mean(Term::MotorPower);
        let returned = extreme(|it| -it.mean(Term::ConverterPower) - it.mean(Term::MotorPower));
        let is_regenerative = returned > 0.25 * extreme(|it| -it.mean(Term::MotorPower)).max(0.0);
        let (top, floor) = (extreme(|it| it.max_voltage), -extreme(|it| -it.min_voltage));
        let excess = |it: &Window| it.mean(Term::ConverterPower);
        let mut excesses: Vec<_> = log.all.iter().map(excess).collect();
        // While the capacitor feeds the drive, the supply reading is only noise.
        let threshold = 0.1 * upper_median(&mut excesses).unwrap_or(0.0).max(0.0);
        let is_valid = |at: &usize| {
            let window = &log.all[*at];
            let near = &log.all[at.saturating_sub(2)..log.all.len().min(at + 3)];
            let brakes = near.iter().any(|it| it.mean(Term::MotorPower) < 0.0);
            match log.has_voltage {
                _ if is_regenerative => true,
                true => !(brakes && window.max_voltage >= top - 0.15 * (top - floor)),
                false => !brakes && near.iter().all(|it| excess(it).min(supply(it)) > threshold),
            }
        };
        let kept = (0..log.all.len()).filter(is_valid);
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
        if kept.len() < MIN_WINDOWS {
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
