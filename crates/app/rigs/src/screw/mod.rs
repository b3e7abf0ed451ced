//! A ball screw run at a steady speed against a steady load.

mod page;
mod spectrum;

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_plants::ball_screw::ActuatorSpec;
use twinstep_plants::{AnyModel, PlantModel, assemble_world};
use twinstep_sim::{Command, Fault, Nanos, OutOfRange, World};

pub use page::ScrewTest;
pub use spectrum::SpectralLine;

use twinstep_runtime::{Error, load_machine};

use spectrum::Spectrum;

const PLANT: &str = "actuator";
const MIN_RPM: f64 = 5.0;
/// Duration of the load ramp, in s.
const RAMP: f64 = 0.25;
/// Timeout for reaching the target speed, in s.
const RUN_UP_TIMEOUT: f64 = 5.0;
/// Settling time from reaching the speed to the start of the record, in s.
const SETTLING: f64 = 1.0;
/// The record lasts for this many turns of the screw, and at least this long in s.
const TURNS: f64 = 16.0;
const MIN_RECORD_DURATION: f64 = 0.5;
/// Candidate time steps, in µs. The rig uses the longest that gives `STEPS_PER_TURN` steps in a
/// turn.
const STEPS: [u64; 5] = [1000, 500, 200, 100, 50];
const STEPS_PER_TURN: f64 = 400.0;
const LISTED_LINES: usize = 8;

/// A ball-screw actuator on a rig with ideal sensors. The stroke is extended to fit each run.
pub struct ScrewRig {
    name: String,
    spec: ActuatorSpec,
    faults: Vec<Fault>,
    /// The unit of each fault's severity.
    units: Vec<String>,
}

/// Measurements at one speed and load.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ScrewRun {
    /// Commanded screw speed.
    pub rpm: f64,
    /// Axial load opposing the nut's travel, in N.
    pub load: f64,
    /// Why the screw stalled, if it did. The remaining fields are then empty or zero.
    pub stalled: Option<String>,
    /// Fundamental frequency of the nut's vibration. `None` if the balls are unloaded.
    pub ball_pass_hz: Option<f64>,
    /// Amplitude of the fundamental, in m/s².
    pub ball_pass_amplitude: Option<f64>,
    /// Frequency of the first non-harmonic line, which indicates a defect on the screw shaft.
    pub screw_defect_hz: Option<f64>,
    /// Work on the load over the motor's work, or the inverse when the load back-drives the screw.
    pub efficiency: f64,
    /// The motor's mean torque in the direction of travel, in N·m.
    pub torque: f64,
    /// Mean lag of the nut behind the screw, including backlash, in m.
    pub lag: f64,
    /// The elastic part of the lag, in m.
    pub deflection: f64,
    /// RMS acceleration of the nut, in m/s².
    pub vibration_rms: f64,
    /// The largest spectral lines, sorted by frequency.
    pub lines: Vec<SpectralLine>,
    /// Accelerometer samples, and the sample period in s.
    #[serde(skip)]
    record: (Vec<f64>, f64),
}

fn aborted(reason: impl ToString) -> Error {
    Error::Aborted(reason.to_string())
}

impl ScrewRig {
    /// The rig for a built-in machine or a machine file, with each `KEY=VALUE` of `overrides`
    /// applied to it, and with `faults` of these kinds and severities.
    pub fn new(
        name_or_path: &str,
        overrides: &[String],
        faults: &[(String, f64)],
    ) -> Result<Self, Error> {
        let (model, settings) = load_machine(name_or_path, overrides)?;
        let Some(mut spec) = model.get::<ActuatorSpec>().cloned() else {
            let error = InputError::new(format!("`{name_or_path}` is not a ball screw"));
            return Err(error.help("give a machine of kind \"ball_screw\"").into());
        };
        let min_step = Nanos(1000 * STEPS[STEPS.len() - 1]);
        let plant = spec.build(PLANT, min_step);
        let sites = plant.map_err(|e| settings.refuse(e))?.interface().faults;
        let faults = faults.iter().map(|(kind, severity)| {
            if sites
                .iter()
                .any(|it| it.kind == *kind && it.target != PLANT)
            {
                let error = InputError::new(format!("`{kind}` is not a fault of the screw"));
                return Err(error
                    .help("the rig's motor and sensors are fault-free: inject it in a scenario"));
            }
            let fault = Fault {
                kind: kind.clone(),
                target: PLANT.to_owned(),
                severity: *severity,
                ..Fault::default()
            };
            let site = fault.locate(&sites);
            site.map(|site| (fault, sites[site].unit.clone()))
                .map_err(|error| InputError::new(error.message).help(error.help))
        });
        let (faults, units) = faults.collect::<Result<_, _>>()?;
        (spec.weight, spec.screw.spalled_span) = (0.0, None);
        (spec.sensors.motor_ticks, spec.sensors.output_ticks) = (0, 0);
        (spec.sensors.current_step, spec.sensors.current_noise) = (0.0, 0.0);
        spec.accelerometer.noise = 0.0;
        Ok(Self {
            name: name_or_path.to_owned(),
            spec,
            faults,
            units,
        })
    }

    fn max_rpm(&self) -> f64 {
        (60.0 * self.spec.limits.velocity / self.spec.screw.lead).round()
    }

    /// Runs the screw at `rpm` against `load` newtons, if both are within the actuator's limits.
    pub fn run(&self, rpm: f64, load: f64) -> Result<ScrewRun, Error> {
        let (max_force, max_rpm) = (self.spec.limits.force, self.max_rpm());
        let speeds = if rpm < 0.0 {
            [-max_rpm, -MIN_RPM]
        } else {
            [MIN_RPM, max_rpm]
        };
        OutOfRange::check([
            ("--rpm", rpm, speeds[0], speeds[1], "rpm"),
            ("--load", load, -max_force, max_force, "N"),
        ])
        .map_err(|error| InputError::new(error.message).help(error.help))?;
        self.measure(rpm, load)
    }

    /// Builds the actuator with enough stroke to travel at `velocity` for `duration`.
    fn world(&self, velocity: f64, duration: f64, step: Nanos) -> Result<World, Error> {
        let mut spec = self.spec.clone();
        // The servo would begin to brake if the end were near.
        spec.stroke = (velocity.abs() * (duration + 2.0 * RUN_UP_TIMEOUT) + 0.1).min(100.0);
        spec.start = if velocity < 0.0 {
            spec.stroke - 0.05
        } else {
            0.05
        };
        let plants = BTreeMap::from([(PLANT.to_owned(), AnyModel::new(spec))]);
        assemble_world(&plants, step, 0, &self.faults).map_err(aborted)
    }

    fn measure(&self, rpm: f64, load: f64) -> Result<ScrewRun, Error> {
        let (turn, velocity) = (60.0 / rpm.abs(), rpm / 60.0 * self.spec.screw.lead);
        let max_step = (turn / STEPS_PER_TURN).min(self.spec.servo.max_step());
        let steps = STEPS.map(|micros| Nanos(1000 * micros));
        let step = steps.into_iter().find(|step| step.seconds() <= max_step);
        let step = step.unwrap_or(steps[STEPS.len() - 1]);
        let (h, direction) = (step.seconds(), rpm.signum());
        let length = (TURNS * turn).max(MIN_RECORD_DURATION);
        let mut world = self.world(velocity, SETTLING + length, step)?;

        let interface = world.interface();
        let inputs = ["nut.target_velocity", "load"];
        let [speed, push] = inputs.map(|name| interface.input(&format!("{PLANT}.{name}")));
        let command = |input: Option<usize>, value| Command {
            input: input.expect("the actuator has this input") as u32,
            value,
        };
        #[rustfmt::skip]
        let outputs = [
            "stop_reason", "screw.true_position", "screw.motor_torque", "work", "nut.lag",
            "nut.deflection", "nut.vibration",
        ];
        let outputs = outputs.map(|name| {
            (interface.output(&format!("{PLANT}.{name}"))).expect("the actuator has this output")
        });
        let mut run = ScrewRun {
            rpm,
            load,
            ..ScrewRun::default()
        };
        let (mut settling_steps, count) = ((SETTLING / h) as u64, (length / h) as usize);
        let mut has_reached_speed = false;
        let (mut record, mut last) = (Vec::with_capacity(count), [0.0; 2]);
        let [
            mut motor_work,
            mut load_work,
            mut turned,
            mut lags,
            mut deflections,
        ] = [0.0; 5];
        world.command(&[command(speed, velocity)]);
        while record.len() < count {
            let time = world.time().seconds();
            let fraction = (time / RAMP).min(1.0);
            world.command(&[command(push, direction * load * fraction)]);
            world.step().map_err(aborted)?;
            let [stop, angle, torque, work, lag, deflection, vibration] =
                outputs.map(|index| world.outputs()[index]);
            if stop != 0.0 {
                run.stalled = Some(world.take_notices().collect());
                return Ok(run);
            }
            let [last_angle, last_work] = std::mem::replace(&mut last, [angle, work]);
            has_reached_speed |=
                direction * (angle - last_angle) * turn > 0.99 * TAU * h && time > 0.0;
            if !has_reached_speed && time > RUN_UP_TIMEOUT {
                run.stalled = Some(format!(
                    "the screw does not reach its speed in {RUN_UP_TIMEOUT} s"
                ));
                return Ok(run);
            } else if settling_steps > 0 {
                settling_steps -= u64::from(has_reached_speed);
            } else {
                turned += (angle - last_angle).abs();
                motor_work += torque * (angle - last_angle);
                load_work += work - last_work;
                lags += lag;
                deflections += deflection;
                record.push(vibration);
            }
        }
        let count = count as f64;
        let efficiency = if load < 0.0 {
            motor_work / load_work
        } else {
            load_work / motor_work
        };
        (run.efficiency, run.torque) = (efficiency.max(0.0), motor_work / turned);
        (run.lag, run.deflection) = (direction * lags / count, direction * deflections / count);
        run.vibration_rms = (record.iter().map(|a| a * a).sum::<f64>() / count).sqrt();
        run.record = (record, h);
        run.detect_lines();
        Ok(run)
    }
}

impl ScrewRun {
    fn spectrum(&self) -> Spectrum {
        Spectrum::of(&self.record.0, self.record.1)
    }

    fn detect_lines(&mut self) {
        let spectrum = self.spectrum();
        let Some(fundamental) = spectrum.fundamental() else {
            return;
        };
        self.ball_pass_hz = Some(fundamental.hz);
        self.ball_pass_amplitude = Some(fundamental.amplitude);
        self.screw_defect_hz = spectrum.non_harmonic().map(|line| line.hz);
        self.lines = spectrum.lines;
        (self.lines).sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        self.lines.truncate(LISTED_LINES);
        self.lines.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    }
}
