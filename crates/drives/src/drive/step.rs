//! One step of a power train.

use super::{Drive, DriveState};
use crate::gear::{Damage, GearTrial, Seating, TeethStep, ToothGear, Wear};
use crate::memory::Mean;
use crate::motor::{Field, Winding};
use crate::{Failure, JointSpec, flush, ripple, saturate};

/// A step has converged when its torque is right to within this much wind-up, in rad.
const WIND_UP_TOLERANCE: f64 = 2e-8;

/// The mean torque on the link in a step: `torque − stiffness × the link's travel`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coupling {
    /// In N·m.
    pub torque: f64,
    /// In N·m/rad.
    pub stiffness: f64,
}

/// A step under way, and the space for it to work in: see [`Drive::workspace`].
#[derive(Clone, Debug)]
pub struct DriveStep {
    /// How the drive acts on the link, linearised at the latest trial.
    pub coupling: Coupling,
    winding: Winding,
    resistance: f64,
    field: Field,
    /// In W.
    stray_loss: f64,
    /// `None` while nothing weakens the gear.
    damage: Option<Damage>,
    wear: Wear,
    /// The rotor travels `free_travel − compliance × gear torque`.
    free_travel: f64,
    compliance: f64,
    locked: bool,
    /// The gear's unloaded output travels this many times as far as the rotor, and the rotor feels
    /// this many times the gear's torque. So transmission error does no work at all.
    leverage: f64,
    /// The wind-up at the end, were the link to stand still and the gear to carry nothing.
    free_wind_up: f64,
    dry_limit: f64,
    /// The gear torque that the link was last solved with.
    torque: f64,
    wind_up: f64,
    trial: GearTrial,
    /// What the gear takes from the rotor beyond the torque that reaches the link, were it not to move.
    /// With teeth, the two wind-ups above leave out the transmission error.
    gear_drag: Mean,
    teeth: Option<Box<TeethStep>>,
}

impl Drive {
    /// The space for this drive's steps, so that they allocate nothing.
    pub fn workspace(&self) -> DriveStep {
        DriveStep {
            coupling: Coupling::default(),
            winding: Winding::default(),
            resistance: 0.0,
            field: Field::HEALTHY,
            stray_loss: 0.0,
            damage: None,
            wear: Wear::default(),
            free_travel: 0.0,
            compliance: 0.0,
            locked: false,
            leverage: 1.0,
            free_wind_up: 0.0,
            dry_limit: 0.0,
            torque: 0.0,
            wind_up: 0.0,
            trial: GearTrial::default(),
            gear_drag: Mean::default(),
            teeth: self.teeth.as_ref().map(|model| Box::new(model.workspace())),
        }
    }

    /// The gear's teeth, unless it is lumped. A broken gear is lumped, and passes no torque.
    #[inline]
    fn meshing(&self, state: &DriveState) -> Option<&ToothGear> {
        self.teeth.as_deref().filter(|_| !state.harm.is_broken)
    }

    /// Advances the motor at `speed`, to `angle` at the middle of the step.
    #[inline]
    fn energise(
        &self,
        state: &DriveState,
        demand: Option<f64>,
        (angle, speed): (f64, f64),
        step: &mut DriveStep,
    ) {
        let (motor, condition) = (&self.spec.motor, &state.condition);
        let (resistance, speed) = (
            motor.resistance_at(state.temperatures.winding),
            self.ratio * speed,
        );
        let field = motor.field(condition, (self.ratio * angle, speed), resistance);
        (step.resistance, step.field) = (resistance, field);
        (step.winding, step.stray_loss) = demand.map_or((Winding::default(), 0.0), |mut demand| {
            if condition.current_loss > 0.0 {
                demand = saturate(demand, (1.0 - condition.current_loss) * motor.max_current);
            }
            let winding = motor.regulate(
                &state.winding,
                demand,
                (&field, speed),
                resistance,
                self.step,
            );
            (winding, condition.stray_loss)
        });
    }

    /// Starts a step in which the current loop aims at `demand` amperes. With `None` the joint is
    /// unpowered and its brake is on.
    #[inline]
    pub fn begin(
        &self,
        state: &DriveState,
        demand: Option<f64>,
        link_velocity: f64,
        step: &mut DriveStep,
    ) {
        let (h, condition) = (self.step, &state.condition);
        let JointSpec {
            friction, brake, ..
        } = &self.spec;
        let speed = state.rotor_velocity + 0.5 * h * state.rotor_acceleration;
        let expected_travel = h * speed;
        let middle = state.rotor_position + 0.5 * expected_travel;
        self.energise(state, demand, (middle, speed), step);
        step.damage = (state.harm.matters(condition) && !state.harm.is_broken)
            .then(|| state.harm.damage(condition, self.ratio, middle));
        let damage = &step.damage.unwrap_or_default();

        let (leverage, wind_up, guess, sticking, damping);
        let mut drag = Mean::default();
        if let (Some(model), Some(own), Some(work)) =
            (self.meshing(state), &state.teeth, &mut step.teeth)
        {
            (leverage, wind_up) = (1.0, own.lag());
            (sticking, damping) = model.friction(own, friction, condition, speed);
            let lag = wind_up + h * (state.rotor_velocity - link_velocity);
            let rotor = state.rotor_position + expected_travel;
            (drag, guess) = model.begin(own, (condition, damage), (rotor, lag), work);
            drag.value -= drag.slope * expected_travel;
        } else {
            (leverage, wind_up) = (self.leverage(state, damage, expected_travel), state.wind_up);
            let load = state.gear_torque;
            sticking = friction.dry(load) + self.gear.wear_friction(condition, load);
            damping = friction.damping(speed);
            guess = wind_up + h * (leverage * state.rotor_velocity - link_velocity);
            step.wear = self.gear.wear(&state.gear, condition, damage);
            if damage.softening_rate != 0.0 {
                drag.value = self.gear.stiffening_torque(&state.gear, damage);
            }
        }

        let worn = 1.0 + condition.friction_rise;
        let dry_limit = worn * sticking;
        let (_, dry) = self
            .friction
            .slide(&state.friction, expected_travel, dry_limit);
        let damping = worn * friction.viscosity(state.temperatures.housing) * damping
            + self.ratio * self.ratio * step.field.drag;

        // Momentum: J·(ω₁ − ω₀)/h = motor − friction − leverage·gear, with travel = h·(ω₀ + ω₁)/2.
        let momentum = self.inertia * state.rotor_velocity / h;
        let mut dry_at_rest = dry.value - dry.slope * expected_travel + drag.value;
        if !self.spec.ripple.is_empty() {
            dry_at_rest += ripple::torque(&self.spec.ripple, self.ratio * middle, speed);
        }
        let driving = step.field.flux * self.torque_per_ampere * step.winding.current - dry_at_rest;
        let applied = demand.map_or(1.0, |_| condition.brake_drag);
        let holding = condition.jam_torque + applied * (1.0 - condition.brake_slip) * brake.torque;
        let to_stop = momentum + driving - leverage * state.gear_torque;
        let locked = to_stop.abs() < holding;
        let (free_travel, compliance) = if locked {
            (0.5 * h * state.rotor_velocity, 0.0)
        } else {
            let give = 1.0 / ((2.0 * self.inertia / h + damping) / h + dry.slope + drag.slope);
            let push = 2.0 * momentum + driving - holding.copysign(to_stop);
            (give * push, give * leverage)
        };

        (step.free_travel, step.compliance, step.locked) = (free_travel, compliance, locked);
        (step.leverage, step.free_wind_up) = (leverage, wind_up + leverage * free_travel);
        (step.dry_limit, step.gear_drag) = (dry_limit, drag);
        self.linearise(state, step, guess);
    }

    /// The leverage that brings the transmission error onto its curve after `travel`. Over a very
    /// short travel it is the curve's slope, and what is left over waits for a longer one.
    #[inline]
    fn leverage(&self, state: &DriveState, damage: &Damage, travel: f64) -> f64 {
        const SHORT: f64 = 2e-5;
        let (error, slope) =
            self.gear
                .damaged_error(state.rotor_position + travel, &state.condition, damage);
        let left_over = error - slope * travel - state.transmission_error;
        1.0 + slope + left_over * travel / (travel * travel + SHORT * SHORT)
    }

    /// Says whether the gear could be tried at `wind_up` itself.
    #[inline]
    fn linearise(&self, state: &DriveState, step: &mut DriveStep, wind_up: f64) -> bool {
        let mut reached = true;
        step.wind_up = wind_up;
        if state.harm.is_broken {
            step.trial = GearTrial::default();
        } else if let (Some(model), Some(own), Some(work)) =
            (&self.teeth, &state.teeth, &mut step.teeth)
        {
            (step.trial.torque, reached) = model.trial(own, work, wind_up);
        } else {
            step.trial = self.gear.trial(&state.gear, wind_up, &step.wear);
        }
        let torque = step.trial.torque;
        let in_series = 1.0 / (1.0 + torque.slope * step.leverage * step.compliance);
        step.coupling = Coupling {
            torque: in_series * (torque.value + torque.slope * (step.free_wind_up - wind_up)),
            stiffness: in_series * torque.slope,
        };
        reached
    }

    /// Takes the link's travel under the present coupling, and says whether the gear agrees with it.
    /// If not, the gear has passed onto another slope, and the coupling is now a better one.
    #[inline]
    pub fn refine(&self, state: &DriveState, step: &mut DriveStep, link_travel: f64) -> bool {
        step.torque = step.coupling.torque - step.coupling.stiffness * link_travel;
        let wind_up =
            step.free_wind_up - step.leverage * step.compliance * step.torque - link_travel;
        let reached = self.linearise(state, step, wind_up);
        let tolerance = WIND_UP_TOLERANCE * self.spec.gear.stiffness[0];
        reached && (step.trial.torque.value - step.torque).abs() <= tolerance
    }

    /// Ends the step at the travel last given to [`refine`](Self::refine), and says if the gear
    /// gave way in it.
    #[inline]
    pub fn finish(&self, state: &mut DriveState, step: &DriveStep) -> Option<Failure> {
        let (h, motor) = (self.step, &self.spec.motor);
        let travel = step.free_travel - step.compliance * step.torque;
        let velocity = if step.locked {
            0.0
        } else {
            flush(2.0 * travel / h - state.rotor_velocity)
        };
        let acceleration = (velocity - state.rotor_velocity) / h;
        let Winding {
            current, voltage, ..
        } = step.winding;
        let shorted = self.ratio * self.ratio * step.field.drag * travel / h;
        let motor_torque = step.field.flux * self.torque_per_ampere * current - shorted;
        let friction = motor_torque - step.leverage * step.torque - self.inertia * acceleration;

        let charge = motor.phase_factor() * current * h;
        let stray = step.stray_loss * h;
        let copper = charge * step.resistance * current + (shorted * travel + stray);
        let rubbed =
            friction * travel - (step.gear_drag.value + step.gear_drag.slope * travel) * travel;
        let is_prone = step.damage.is_some_and(|damage| damage.ratcheting > 0.0);
        let seating = is_prone.then(|| self.seating(state));
        let mut gear;
        if let (Some(model), Some(own), Some(work)) =
            (self.meshing(state), &mut state.teeth, &step.teeth)
        {
            gear = model.finish(own, work, step.wind_up, step.torque);
            state.transmission_error = model.transmission_error(state.rotor_position + travel);
            state.wind_up = step.wind_up + state.transmission_error;
        } else {
            gear = step.torque * (step.wind_up - state.wind_up) - step.trial.stored;
            state.gear = step.trial.state;
            if step.damage.is_some() {
                gear += self.gear.ratchet(&mut state.gear, step.wind_up, &step.wear);
            }
            state.transmission_error += (step.leverage - 1.0) * travel;
            state.wind_up = step.wind_up;
        }
        state.energy.supplied += charge * voltage + stray;
        state.energy.copper += copper;
        state.energy.friction += rubbed;
        state.energy.gear += gear;
        self.spec
            .thermal
            .warm(&mut state.temperatures, copper, rubbed + gear, h);

        state.friction = self
            .friction
            .slide(&state.friction, travel, step.dry_limit)
            .0;
        state.winding = step.winding;
        state.rotor_position += travel;
        state.rotor_velocity = velocity;
        state.rotor_acceleration = if step.locked { 0.0 } else { acceleration };
        state.gear_torque = step.torque;
        state.motor_torque = motor_torque;
        state.friction_torque = friction;
        self.overload(state, &step.damage?, seating)
    }

    fn seating(&self, state: &DriveState) -> Seating {
        match (&self.teeth, &state.teeth) {
            (Some(model), Some(own)) => model.seating(own),
            _ => self.gear.seating(&state.gear),
        }
    }

    /// Does the harm that a step's load does to a weakened gear. If that is prone to ratchet,
    /// `seating` is where its teeth were before.
    #[cold]
    fn overload(
        &self,
        state: &mut DriveState,
        damage: &Damage,
        seating: Option<Seating>,
    ) -> Option<Failure> {
        let jump = seating.and_then(|before| {
            let after = self.seating(state);
            state.harm.follow(damage, before, after)
        });
        let failure = (state.harm).bear(&self.spec.gear, &state.condition, state.gear_torque);
        if let (Some(Failure::Rupture), Some(teeth)) = (failure, &mut state.teeth) {
            teeth.unload();
        }
        failure.or(jump)
    }
}
