//! Walks the prosthesis bench: force control while the foot is felt, and position control while not.
//!
//! The law has no memory, so it carries on exactly after a restart or a restore.

use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Controller, Input, Output, Setup, Tick};
use twinstep_input::InputError;
use twinstep_plants::prosthesis::{
    ARM, AXES, BenchSpec, HIP, KNEE, Linkage, PerAxis, Reference, SLIDE, Walk,
};
use twinstep_sim::{Nanos, OutOfRange};

use crate::registry::{Built, Configured};
use crate::{ControllerConfig, ControllerEntry, joined_settings};

/// No loop is given a frequency above this many radians for each delay round it.
const MOST_PHASE_LAG: f64 = 0.3;
/// The horizontal force that is asked for keeps within this share of the friction cone.
const GRIP: f64 = 0.9;
/// The default of [`Tuning::contact`], as shares of the gait's peak force.
const CONTACT: [f64; 2] = [0.01, 0.35];

/// A scenario's `settings`. Frequencies are in rad/s.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tuning {
    /// After so many the run ends, unless it has a duration.
    cycles: u32,
    /// Of the hip and the knee.
    leg_frequency: f64,
    /// Of the arm and the slide under position control.
    swing_frequency: f64,
    /// Of the arm and the slide under force control.
    force_frequency: f64,
    damping_ratio: f64,
    /// The measured forces at which force control begins and has taken over, in N.
    contact: Option<[f64; 2]>,
    /// Whether to try a gait that the bench cannot walk.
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
struct Task {
    plant: String,
    bench: BenchSpec,
    tuning: Tuning,
}

/// Refuses a gait that the bench cannot walk, and warns of one that would harm a gear.
fn vet(walk: &Walk, plant: &str) -> Result<(), InputError> {
    let (spec, obstacles) = (walk.spec(), walk.feasibility_problems());
    if let Some((_, help)) = obstacles.first() {
        let reasons: Vec<_> = obstacles.iter().map(|(reason, _)| &reason[..]).collect();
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
    // An impossible parameter is refused when the plant is built, at the line that gives it.
    if let Ok(walk) = Walk::new(spec)
        && !tuning.attempt
    {
        vet(&walk, entry.plant)?;
    }
    let end = Walk::LEAD_IN + f64::from(tuning.cycles) * spec.gait.period();
    let task = Task {
        plant: entry.plant.to_owned(),
        bench: spec.clone(),
        tuning,
    };
    Ok(ControllerConfig::new(task, Nanos::from_seconds(end)))
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let task = joined_settings(setup)?;
    Ok(Box::new(Walker::new(setup, &task)?))
}

/// What the sensors read.
struct Measured {
    position: PerAxis,
    velocity: PerAxis,
    /// Forwards and upwards.
    force: [f64; 2],
}

struct Walker {
    walk: Walk,
    tuning: Tuning,
    contact: [f64; 2],
    period: f64,
    positions: Vec<Output>,
    velocities: Vec<Output>,
    forces: Vec<Output>,
    efforts: Vec<Input>,
}

impl Walker {
    fn new(setup: &mut Setup, task: &Task) -> Result<Self, BridgeError> {
        let walk = Walk::new(&task.bench).map_err(|e| BridgeError::Controller(e.to_string()))?;
        let signal = |part: &str, quantity: &str| format!("{}.{part}.{quantity}", task.plant);
        let mut efforts = AXES.map(|axis| signal(axis, "target_torque"));
        efforts[SLIDE] = signal(AXES[SLIDE], "target_force");
        let forces = ["horizontal_force", "vertical_force"].map(|force| signal("foot", force));
        let by_default = CONTACT.map(|share| share * task.bench.gait.peak_force());
        Ok(Self {
            walk,
            tuning: task.tuning,
            contact: task.tuning.contact.unwrap_or(by_default),
            period: setup.period().seconds(),
            positions: setup.outputs(&AXES.map(|axis| signal(axis, "position")))?,
            velocities: setup.outputs(&AXES.map(|axis| signal(axis, "velocity")))?,
            forces: setup.outputs(&forces)?,
            efforts: setup.claim(&efforts)?,
        })
    }

    /// The weight of force control at this measured vertical force: a smooth step from 0 to 1.
    fn weight(&self, force: f64) -> f64 {
        let [touch, firm] = self.contact;
        let u = ((force - touch) / (firm - touch)).clamp(0.0, 1.0);
        u * u * (3.0 - 2.0 * u)
    }

    /// The force to aim for: the gait's, as far as the sole can hold it.
    fn aim(&self, wanted: &Reference, vertical: f64) -> [f64; 2] {
        let most = GRIP * self.walk.spec().contact.friction * vertical.max(0.0);
        [wanted.force[0].min(most).max(-most), wanted.force[1]]
    }

    /// The accelerations that mend the errors against `wanted`, with this `delay` round the loop.
    fn corrections(
        &self,
        wanted: &Reference,
        seen: &Measured,
        linkage: &Linkage,
        delay: f64,
    ) -> PerAxis {
        let (spec, tuning) = (self.walk.spec(), &self.tuning);
        let law = |frequency: f64, error: f64, rate: f64| {
            let frequency = frequency.min(MOST_PHASE_LAG / delay);
            frequency * (frequency * error + 2.0 * tuning.damping_ratio * rate)
        };
        // The sensor's filter makes the speed that it gives a little old.
        let lag = spec.sensors.velocity_filter;
        let slower: PerAxis = std::array::from_fn(|axis| {
            wanted.velocity[axis] - lag * wanted.acceleration[axis] - seen.velocity[axis]
        });
        let mut corrections: PerAxis = std::array::from_fn(|axis| {
            let frequency = match axis {
                HIP | KNEE => tuning.leg_frequency,
                _ => tuning.swing_frequency,
            };
            law(
                frequency,
                wanted.position[axis] - seen.position[axis],
                slower[axis],
            )
        });
        // The foot is a spring, so a force that is missing is a distance that it has still to give.
        let (weight, aim) = (self.weight(seen.force[1]), self.aim(wanted, seen.force[1]));
        let stiffness = [spec.contact.shear_stiffness, spec.contact.stiffness];
        for (way, axis) in [(1, ARM), (0, SLIDE)] {
            let row = linkage.jacobian()[way];
            let along = |of: &PerAxis| row.iter().zip(of).map(|(a, b)| a * b).sum::<f64>();
            let error = (seen.force[way] - aim[way]) / stiffness[way];
            let of_foot = law(tuning.force_frequency, error, along(&slower));
            corrections[axis] += weight * (of_foot - along(&corrections)) / row[axis];
        }
        corrections
    }
}

impl Controller for Walker {
    fn control(&mut self, tick: &mut Tick<'_>) {
        let seen = Measured {
            position: std::array::from_fn(|axis| tick.get(self.positions[axis])),
            velocity: std::array::from_fn(|axis| tick.get(self.velocities[axis])),
            force: std::array::from_fn(|way| tick.get(self.forces[way])),
        };
        let (spec, now, age) = (
            self.walk.spec(),
            tick.time().seconds(),
            tick.age().seconds(),
        );
        // A command acts, on average, this long after it is given. The way back is taken to be as
        // slow as the way here.
        let lead = age + 0.5 * self.period + 1.0 / spec.arm.motor.current_bandwidth;
        let (then, coming) = (self.walk.at(now - age), self.walk.at(now + lead));
        let delay = age + lead + spec.sensors.velocity_filter;
        let corrections =
            self.corrections(&then, &seen, &Linkage::new(spec, &seen.position), delay);

        // Until the foot is firmly down, what is felt is a better guess than what is wanted.
        let (weight, aim) = (self.weight(seen.force[1]), self.aim(&coming, seen.force[1]));
        let ground = [0, 1].map(|way| seen.force[way] + weight * (aim[way] - seen.force[way]));
        let acceleration =
            std::array::from_fn(|axis| coming.acceleration[axis] + corrections[axis]);
        let position = std::array::from_fn(|axis| {
            seen.position[axis] + coming.position[axis] - then.position[axis]
        });
        let linkage = Linkage::new(spec, &position);
        let efforts = linkage.inverse_dynamics(&coming.velocity, &acceleration, ground);
        for (axis, (input, effort)) in self.efforts.iter().zip(efforts).enumerate() {
            let friction = spec.friction(axis, coming.velocity[axis], acceleration[axis], effort);
            tick.set(*input, effort + friction);
        }
    }
}
