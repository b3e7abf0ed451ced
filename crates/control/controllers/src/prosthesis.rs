//! The gait controller of the prosthesis bench: force control in stance, position control in swing.
//!
//! The control law is stateless, so a restart or a restore does not affect it.

use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Controller, Input, Output, Setup, Tick};
use twinstep_input::InputError;
use twinstep_plants::prosthesis::{
    ARM, AXES, BenchSpec, HIP, KNEE, Linkage, PerAxis, Reference, SLIDE, Walk,
};
use twinstep_sim::numerics::smoothstep;
use twinstep_sim::{Nanos, OutOfRange};

use crate::registry::{Built, Configured};
use crate::{ControllerConfig, ControllerEntry, joined_settings};

/// Maximum product of a loop's natural frequency and its delay, in rad.
const MAX_PHASE_LAG: f64 = 0.3;
/// The horizontal force setpoint stays within this fraction of the friction cone.
const FRICTION_FRACTION: f64 = 0.9;
/// The default of [`Tuning::contact`], as fractions of the gait's peak force.
const DEFAULT_CONTACT: [f64; 2] = [0.01, 0.35];

/// A scenario's `settings`. Frequencies are in rad/s.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tuning {
    /// The run ends after this many gait cycles, unless it has a duration.
    cycles: u32,
    /// Natural frequency of the hip and knee loops.
    leg_frequency: f64,
    /// Natural frequency of the arm and slide loops under position control.
    swing_frequency: f64,
    /// Natural frequency of the arm and slide loops under force control.
    force_frequency: f64,
    damping_ratio: f64,
    /// The measured vertical forces at which the blend to force control starts and ends, in N.
    contact: Option<[f64; 2]>,
    /// Whether to run a gait that is infeasible for the bench.
    attempt: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            cycles: 10,
            leg_frequency: 80.0,
            swing_frequency: 40.0,
            force_frequency: 110.0,
            damping_ratio: 0.7,
            contact: None,
            attempt: false,
        }
    }
}

#[derive(Serialize, Deserialize)]
struct GaitConfig {
    plant: String,
    bench: BenchSpec,
    tuning: Tuning,
}

/// Rejects an infeasible gait, and warns if a gear would exceed its peak torque.
fn check_feasibility(walk: &Walk, plant: &str) -> Result<(), InputError> {
    let (spec, problems) = (walk.spec(), walk.feasibility_problems());
    if let Some((_, help)) = problems.first() {
        let reasons: Vec<_> = problems.iter().map(|(reason, _)| &reason[..]).collect();
        let (source, reasons) = (&spec.gait.fit.source, reasons.join("; "));
        let error = InputError::new(format!(
            "`{plant}` cannot walk this gait ({source}): {reasons}"
        ));
        let help = format!("{help} (the controller's `settings.attempt = true` tries anyway)");
        return Err(error.help(help));
    }
    for ((axis, unit), cycle) in AXES.iter().zip(spec.axes()).zip(walk.loads(false)) {
        let (peak, rated) = (cycle.peak(|load| load.gear_torque), unit.peak_torque);
        if peak > rated {
            tracing::warn!("this gait puts {peak:.0} N·m on the {axis}'s gear, rated for {rated}");
        }
    }
    Ok(())
}

pub(super) fn configure(entry: &ControllerEntry) -> Configured {
    let spec: &BenchSpec = entry.model()?;
    let tuning: Tuning = entry.settings()?;
    let [touch, firm] = tuning.contact.unwrap_or([0.0, 1.0]);
    OutOfRange::check([
        ("cycles", f64::from(tuning.cycles), 1.0, 1e7, ""),
        ("leg_frequency", tuning.leg_frequency, 1.0, 1e3, "rad/s"),
        ("swing_frequency", tuning.swing_frequency, 1.0, 1e3, "rad/s"),
        ("force_frequency", tuning.force_frequency, 1.0, 1e3, "rad/s"),
        ("damping_ratio", tuning.damping_ratio, 0.1, 3.0, ""),
        ("contact.0", touch, 0.0, 1e6, "N"),
        ("contact.1", firm, touch + 1.0, 1e7, "N"),
    ])
    .map_err(|error| entry.table.nearest("settings").refuse(error))?;
    // Invalid plant parameters are reported when the plant is built, with their line.
    if let Ok(walk) = Walk::new(spec)
        && !tuning.attempt
    {
        check_feasibility(&walk, entry.plant)?;
    }
    let end = Walk::LEAD_IN + f64::from(tuning.cycles) * spec.gait.period();
    let config = GaitConfig {
        plant: entry.plant.to_owned(),
        bench: spec.clone(),
        tuning,
    };
    Ok(ControllerConfig::new(config, Nanos::from_seconds(end)))
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let config = joined_settings(setup)?;
    Ok(Box::new(GaitController::new(setup, &config)?))
}

/// The sensor readings.
struct Measured {
    position: PerAxis,
    velocity: PerAxis,
    /// The ground reaction force: forward, then upward.
    force: [f64; 2],
}

struct GaitController {
    walk: Walk,
    tuning: Tuning,
    contact: [f64; 2],
    period: f64,
    positions: Vec<Output>,
    velocities: Vec<Output>,
    forces: Vec<Output>,
    efforts: Vec<Input>,
}

impl GaitController {
    fn new(setup: &mut Setup, config: &GaitConfig) -> Result<Self, BridgeError> {
        let walk = Walk::new(&config.bench).map_err(|e| BridgeError::Controller(e.to_string()))?;
        let signal = |part: &str, quantity: &str| format!("{}.{part}.{quantity}", config.plant);
        let mut efforts = AXES.map(|axis| signal(axis, "target_torque"));
        efforts[SLIDE] = signal(AXES[SLIDE], "target_force");
        let forces = ["horizontal_force", "vertical_force"].map(|force| signal("foot", force));
        let default_contact =
            DEFAULT_CONTACT.map(|fraction| fraction * config.bench.gait.peak_force());
        Ok(Self {
            walk,
            tuning: config.tuning,
            contact: config.tuning.contact.unwrap_or(default_contact),
            period: setup.period().seconds(),
            positions: setup.outputs(&AXES.map(|axis| signal(axis, "position")))?,
            velocities: setup.outputs(&AXES.map(|axis| signal(axis, "velocity")))?,
            forces: setup.outputs(&forces)?,
            efforts: setup.claim(&efforts)?,
        })
    }

    /// The weight of force control at this measured vertical force: a smoothstep from 0 to 1.
    fn force_weight(&self, force: f64) -> f64 {
        let [touch, firm] = self.contact;
        smoothstep(((force - touch) / (firm - touch)).clamp(0.0, 1.0))
    }

    /// The force setpoint: the gait's force, limited to the friction cone.
    fn force_target(&self, reference: &Reference, vertical: f64) -> [f64; 2] {
        let limit = FRICTION_FRACTION * self.walk.spec().contact.friction * vertical.max(0.0);
        [
            reference.force[0].min(limit).max(-limit),
            reference.force[1],
        ]
    }

    /// The PD feedback accelerations for the errors from `reference`, given the loop's `delay`.
    fn corrections(
        &self,
        reference: &Reference,
        measured: &Measured,
        linkage: &Linkage,
        delay: f64,
    ) -> PerAxis {
        let (spec, tuning) = (self.walk.spec(), &self.tuning);
        let pd = |frequency: f64, error: f64, rate: f64| {
            let frequency = frequency.min(MAX_PHASE_LAG / delay);
            frequency * (frequency * error + 2.0 * tuning.damping_ratio * rate)
        };
        // Compensate for the lag of the velocity filter.
        let lag = spec.sensors.velocity_filter;
        let velocity_error: PerAxis = std::array::from_fn(|axis| {
            reference.velocity[axis] - lag * reference.acceleration[axis] - measured.velocity[axis]
        });
        let mut corrections: PerAxis = std::array::from_fn(|axis| {
            let frequency = match axis {
                HIP | KNEE => tuning.leg_frequency,
                _ => tuning.swing_frequency,
            };
            pd(
                frequency,
                reference.position[axis] - measured.position[axis],
                velocity_error[axis],
            )
        });
        // The foot is a spring, so a force error is equivalent to a position error.
        let (force_weight, force_target) = (
            self.force_weight(measured.force[1]),
            self.force_target(reference, measured.force[1]),
        );
        let stiffness = [spec.contact.shear_stiffness, spec.contact.stiffness];
        for (direction, axis) in [(1, ARM), (0, SLIDE)] {
            let row = linkage.jacobian()[direction];
            let along = |of: &PerAxis| row.iter().zip(of).map(|(a, b)| a * b).sum::<f64>();
            let error =
                (measured.force[direction] - force_target[direction]) / stiffness[direction];
            let foot_acceleration = pd(tuning.force_frequency, error, along(&velocity_error));
            corrections[axis] +=
                force_weight * (foot_acceleration - along(&corrections)) / row[axis];
        }
        corrections
    }
}

impl Controller for GaitController {
    fn control(&mut self, tick: &mut Tick<'_>) {
        let measured = Measured {
            position: std::array::from_fn(|axis| tick.get(self.positions[axis])),
            velocity: std::array::from_fn(|axis| tick.get(self.velocities[axis])),
            force: std::array::from_fn(|direction| tick.get(self.forces[direction])),
        };
        let (spec, now, age) = (
            self.walk.spec(),
            tick.time().seconds(),
            tick.age().seconds(),
        );
        // The mean delay until a command takes effect. The command's transport delay is assumed to
        // equal the measurement's.
        let lead = age + 0.5 * self.period + 1.0 / spec.arm.motor.current_bandwidth;
        let (at_measurement, at_actuation) = (self.walk.at(now - age), self.walk.at(now + lead));
        let delay = age + lead + spec.sensors.velocity_filter;
        let corrections = self.corrections(
            &at_measurement,
            &measured,
            &Linkage::new(spec, &measured.position),
            delay,
        );

        // Until contact is firm, the measured force predicts the load better than the setpoint
        // does.
        let (force_weight, force_target) = (
            self.force_weight(measured.force[1]),
            self.force_target(&at_actuation, measured.force[1]),
        );
        let ground = [0, 1].map(|direction| {
            measured.force[direction]
                + force_weight * (force_target[direction] - measured.force[direction])
        });
        let acceleration =
            std::array::from_fn(|axis| at_actuation.acceleration[axis] + corrections[axis]);
        let position = std::array::from_fn(|axis| {
            measured.position[axis] + at_actuation.position[axis] - at_measurement.position[axis]
        });
        let linkage = Linkage::new(spec, &position);
        let efforts = linkage.inverse_dynamics(&at_actuation.velocity, &acceleration, ground);
        for (axis, (input, effort)) in self.efforts.iter().zip(efforts).enumerate() {
            let friction = spec.friction(
                axis,
                at_actuation.velocity[axis],
                acceleration[axis],
                effort,
            );
            tick.set(*input, effort + friction);
        }
    }
}
