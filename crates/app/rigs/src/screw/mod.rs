//! A ball screw run at a steady speed against a steady load.

mod lines;
mod page;

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_plants::ball_screw::ActuatorSpec;
use twinstep_plants::{AnyModel, PlantModel, assemble_world};
use twinstep_sim::{Command, Fault, Nanos, OutOfRange, World};

pub use lines::SpectralLine;
pub use page::ScrewTest;

use twinstep_runtime::{Error, load_machine};

use lines::Spectrum;

const PLANT: &str = "actuator";
const LEAST_RPM: f64 = 5.0;
/// The load comes on over this long, in s.
const RAMP: f64 = 0.25;
/// The screw has this long to reach its speed, and the record begins this long after it has, in s.
const PATIENCE: f64 = 5.0;
const SETTLING: f64 = 1.0;
/// The record lasts for this many turns of the screw, and at least this long in s.
const TURNS: f64 = 16.0;
const SHORTEST_RECORD: f64 = 0.5;
/// The rig takes the longest of these steps, in µs, that leaves this many in a turn.
const STEPS: [u64; 5] = [1000, 500, 200, 100, 50];
const STEPS_PER_TURN: f64 = 400.0;
const LISTED_LINES: usize = 8;

/// An actuator on a bench that has ideal instruments, and a screw as long as a run needs.
pub struct ScrewRig {
    name: String,
    spec: ActuatorSpec,
    faults: Vec<Fault>,
    /// Of their severities.
    units: Vec<String>,
}

/// What the rig measures at one speed and load.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ScrewRun {
    /// Asked of the screw.
    pub rpm: f64,
    /// Against the nut's travel, in N.
    pub load: f64,
    /// Why the screw did not run as asked, if it did not. All that follows is then empty or zero.
    pub stalled: Option<String>,
    /// The fundamental of the nut's vibration. There is none if the balls carry nothing.
    pub ball_pass_hz: Option<f64>,
    /// Of that line, in m/s².
    pub ball_pass_amplitude: Option<f64>,
    /// The next line that is no multiple of it, as a defect on the screw makes.
    pub screw_defect_hz: Option<f64>,
    /// The work done on the load over the work of the motor's torque, or under a load that drives
    /// the screw, the reverse.
    pub efficiency: f64,
    /// The motor's mean torque in the direction of travel, in N·m.
    pub torque: f64,
    /// The mean lag of the nut behind the screw, the gap included, in m.
    pub lag: f64,
    /// The elastic part of it, in m.
    pub deflection: f64,
    /// In m/s².
    pub vibration_rms: f64,
    /// The tallest lines, in the order of frequency.
    pub lines: Vec<SpectralLine>,
    /// The accelerometer's readings, and the time between two in s.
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
        let shortest = Nanos(1000 * STEPS[STEPS.len() - 1]);
        let plant = spec.build(PLANT, shortest);
        let sites = plant.map_err(|e| settings.refuse(e))?.interface().faults;
        let faults = faults.iter().map(|(kind, severity)| {
            if sites
                .iter()
                .any(|it| it.kind == *kind && it.target != PLANT)
            {
                let error = InputError::new(format!("`{kind}` is no fault of the screw"));
                return Err(
                    error.help("the rig's motor and sensors are sound: give it in a scenario")
                );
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

    fn top_rpm(&self) -> f64 {
        (60.0 * self.spec.limits.velocity / self.spec.screw.lead).round()
    }

    /// Runs the screw at `rpm` against `load` newtons, if both are within the actuator's limits.
    pub fn run(&self, rpm: f64, load: f64) -> Result<ScrewRun, Error> {
        let (most, top) = (self.spec.limits.force, self.top_rpm());
        let speeds = if rpm < 0.0 {
            [-top, -LEAST_RPM]
        } else {
            [LEAST_RPM, top]
        };
        OutOfRange::check([
            ("--rpm", rpm, speeds[0], speeds[1], "rpm"),
            ("--load", load, -most, most, "N"),
        ])
        .map_err(|error| InputError::new(error.message).help(error.help))?;
        self.measure(rpm, load)
    }

    /// The actuator with room to travel at `velocity` for this `duration`.
    fn world(&self, velocity: f64, duration: f64, step: Nanos) -> Result<World, Error> {
        let mut spec = self.spec.clone();
        // The servo would begin to brake if the end were near.
        spec.stroke = (velocity.abs() * (duration + 2.0 * PATIENCE) + 0.1).min(100.0);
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
        let longest = (turn / STEPS_PER_TURN).min(self.spec.servo.max_step());
        let steps = STEPS.map(|micros| Nanos(1000 * micros));
        let step = steps.into_iter().find(|step| step.seconds() <= longest);
        let step = step.unwrap_or(steps[STEPS.len() - 1]);
        let (h, direction) = (step.seconds(), rpm.signum());
        let length = (TURNS * turn).max(SHORTEST_RECORD);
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
        let (mut waiting, count) = ((SETTLING / h) as u64, (length / h) as usize);
        let mut has_reached_speed = false;
        let (mut record, mut last) = (Vec::with_capacity(count), [0.0; 2]);
        let [
            mut driven,
            mut worked,
            mut turned,
            mut lags,
            mut deflections,
        ] = [0.0; 5];
        world.command(&[command(speed, velocity)]);
        while record.len() < count {
            let time = world.time().seconds();
            let share = (time / RAMP).min(1.0);
            world.command(&[command(push, direction * load * share)]);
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
            if !has_reached_speed && time > PATIENCE {
                run.stalled = Some(format!(
                    "the screw does not reach its speed in {PATIENCE} s"
                ));
                return Ok(run);
            } else if waiting > 0 {
                waiting -= u64::from(has_reached_speed);
            } else {
                turned += (angle - last_angle).abs();
                driven += torque * (angle - last_angle);
                worked += work - last_work;
                lags += lag;
                deflections += deflection;
                record.push(vibration);
            }
        }
        let count = count as f64;
        let efficiency = if load < 0.0 {
            driven / worked
        } else {
            worked / driven
        };
        (run.efficiency, run.torque) = (efficiency.max(0.0), driven / turned);
        (run.lag, run.deflection) = (direction * lags / count, direction * deflections / count);
        run.vibration_rms = (record.iter().map(|a| a * a).sum::<f64>() / count).sqrt();
        run.record = (record, h);
        run.read_lines();
        Ok(run)
    }
}

impl ScrewRun {
    fn spectrum(&self) -> Spectrum {
        Spectrum::of(&self.record.0, self.record.1)
    }

    fn read_lines(&mut self) {
        let spectrum = self.spectrum();
        let Some(fundamental) = spectrum.fundamental() else {
            return;
        };
        self.ball_pass_hz = Some(fundamental.hz);
        self.ball_pass_amplitude = Some(fundamental.amplitude);
        self.screw_defect_hz = spectrum.stranger().map(|line| line.hz);
        self.lines = spectrum.lines;
        (self.lines).sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        self.lines.truncate(LISTED_LINES);
        self.lines.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    }
}
