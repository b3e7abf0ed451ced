//! The power train of a joint: winding, rotor, friction, brake and gear.
//!
//! A step is an implicit midpoint step shared with the links, because the gear is too stiff for an
//! explicit one. [`Drive::begin`] works out all that does not depend on the link. The caller then
//! solves its own equations against [`DriveStep::coupling`], calling [`Drive::refine`] with each
//! answer until that agrees, and ends with [`Drive::finish`].

use serde::{Deserialize, Serialize};

use crate::gear::{GearModel, GearState, GearTrial, LumpedGear, TeethState, TeethStep, ToothGear};
use crate::memory::{Mean, Memory, Sliders};
use crate::motor::Winding;
use crate::thermal::Temperatures;
use crate::{JointSpec, flush};

/// A step has converged when its torque is right to within this much wind-up, in rad.
const WIND_UP_TOLERANCE: f64 = 2e-8;

/// How far a drive is from healthy. The default, all zeros, is as new.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    /// Added to the gear's backlash, in rad.
    pub extra_backlash: f64,
    /// The share of the gear's stiffness that is lost.
    pub stiffness_loss: f64,
    /// The share by which all friction has risen.
    pub friction_rise: f64,
    /// The torque that it takes to turn the rotor against an obstruction, in N·m.
    pub jam_torque: f64,
    /// The share of its stiffness that the gear's `fault_tooth` has lost. A lumped gear has no teeth.
    #[serde(default)]
    pub tooth_stiffness_loss: f64,
}

/// Running totals, in J.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Energy {
    /// Electrical energy into the motor, less what it gave back.
    pub supplied: f64,
    /// Lost in the winding.
    pub copper: f64,
    /// Lost to friction and the brake.
    pub friction: f64,
    /// Lost to the gear's damping and hysteresis or tooth friction, and to impacts across its gap.
    pub gear: f64,
}

/// The state of a [`Drive`]. Torques are means over the latest step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DriveState {
    /// The rotor's angle over the ratio, in rad.
    pub rotor_position: f64,
    /// Its rate, in rad/s.
    pub rotor_velocity: f64,
    rotor_acceleration: f64,
    /// How far the link lags the gear's unloaded output, in rad.
    pub wind_up: f64,
    /// How far that output leads `rotor_position`, in rad.
    pub transmission_error: f64,
    /// On the link, in N·m.
    pub gear_torque: f64,
    /// Against the rotor, the brake's included, in N·m.
    pub friction_torque: f64,
    /// The faults that act on the drive.
    pub condition: Condition,
    /// Totals since the start.
    pub energy: Energy,
    winding: Winding,
    temperatures: Temperatures,
    gear: GearState,
    friction: Memory,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    teeth: Option<Box<TeethState>>,
}

impl DriveState {
    /// The teeth, if the gear is modelled tooth by tooth.
    pub fn teeth(&self) -> Option<&TeethState> {
        self.teeth.as_deref()
    }

    /// In the winding, in A.
    pub fn current(&self) -> f64 {
        self.winding.current
    }

    /// Across one phase, in V.
    pub fn voltage(&self) -> f64 {
        self.winding.voltage
    }

    /// Whether the converter is at its voltage limit.
    pub fn is_saturated(&self) -> bool {
        self.winding.saturated
    }

    /// In °C.
    pub fn housing_temperature(&self) -> f64 {
        self.temperatures.housing
    }

    /// In °C.
    pub fn winding_temperature(&self) -> f64 {
        self.temperatures.winding
    }
}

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
    /// What teeth take from the rotor beyond the torque that reaches the link, were it not to move.
    /// With teeth, the two wind-ups above leave out the transmission error.
    tooth_drag: Mean,
    teeth: Option<Box<TeethStep>>,
}

/// The model of a power train, at one step length.
#[derive(Clone, Debug)]
pub struct Drive {
    spec: JointSpec,
    gear: LumpedGear,
    /// Takes the place of `gear`.
    teeth: Option<Box<ToothGear>>,
    friction: Sliders,
    ratio: f64,
    torque_per_ampere: f64,
    inertia: f64,
    step: f64,
}

impl Drive {
    /// The model for steps of `step` seconds. The spec must have passed [`JointSpec::check`].
    pub fn new(spec: &JointSpec, step: f64) -> Self {
        let friction = &spec.friction;
        let geometry = (spec.gear.teeth.as_ref()).filter(|_| spec.gear.model == GearModel::Teeth);
        let teeth = geometry.map(|teeth| Box::new(ToothGear::new(&spec.gear, teeth, step)));
        let typical = friction.coulomb.max(match &teeth {
            Some(teeth) => teeth.idle_friction,
            None => friction.load_factor * spec.gear.rated_torque,
        });
        Self {
            spec: spec.clone(),
            teeth,
            gear: LumpedGear::new(&spec.gear, step),
            friction: Sliders::new(typical, friction.memory),
            ratio: spec.gear.ratio(),
            torque_per_ampere: spec.torque_per_ampere(),
            inertia: spec.rotor_inertia(),
            step,
        }
    }

    /// The state in which the drive holds its link at `position` with `torque`.
    pub fn at_rest(&self, position: f64, torque: f64) -> DriveState {
        let (gear, mut wind_up) = self.gear.at_rest(torque);
        let (mut angle, mut teeth) = (position + wind_up, None);
        if let Some(model) = &self.teeth {
            let state = model.holding(position, torque);
            angle = position + state.lag();
            wind_up = state.lag() + model.transmission_error(angle);
            teeth = Some(Box::new(state));
        } else {
            for _ in 0..60 {
                angle = position + wind_up - self.gear.transmission_error(angle).0;
            }
        }
        let initial = self.spec.thermal.initial;
        DriveState {
            rotor_position: angle,
            wind_up,
            transmission_error: position + wind_up - angle,
            gear_torque: torque,
            winding: self
                .spec
                .motor
                .at_rest(torque / self.torque_per_ampere, initial),
            temperatures: Temperatures {
                winding: initial,
                housing: initial,
            },
            gear,
            teeth,
            ..DriveState::default()
        }
    }

    /// Whether `state`, such as one from a file, is that of a drive with this kind of gear.
    pub fn fits(&self, state: &DriveState) -> bool {
        match (&self.teeth, &state.teeth) {
            (Some(model), Some(state)) => model.fits(state),
            (model, state) => model.is_none() && state.is_none(),
        }
    }

    /// The space for this drive's steps, so that they allocate nothing.
    pub fn workspace(&self) -> DriveStep {
        DriveStep {
            coupling: Coupling::default(),
            winding: Winding::default(),
            resistance: 0.0,
            free_travel: 0.0,
            compliance: 0.0,
            locked: false,
            leverage: 1.0,
            free_wind_up: 0.0,
            dry_limit: 0.0,
            torque: 0.0,
            wind_up: 0.0,
            trial: GearTrial::default(),
            tooth_drag: Mean::default(),
            teeth: self.teeth.as_ref().map(|model| Box::new(model.workspace())),
        }
    }

    /// The motor's torque at the output, before friction, in N·m.
    #[inline]
    pub fn motor_torque(&self, state: &DriveState) -> f64 {
        self.torque_per_ampere * state.current()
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
        let (
            h,
            JointSpec {
                motor,
                friction,
                brake,
                ..
            },
        ) = (self.step, &self.spec);
        let speed = state.rotor_velocity + 0.5 * h * state.rotor_acceleration;
        let resistance = motor.resistance_at(state.temperatures.winding);
        let winding = demand.map_or(Winding::default(), |demand| {
            motor.regulate(&state.winding, demand, self.ratio * speed, resistance, h)
        });

        let expected_travel = h * speed;
        let (leverage, wind_up, guess, sticking, damping);
        let mut teeth = Mean::default();
        if let (Some(model), Some(own), Some(work)) = (&self.teeth, &state.teeth, &mut step.teeth) {
            (leverage, wind_up) = (1.0, own.lag());
            (sticking, damping) = model.friction(own, friction, speed);
            let lag = wind_up + h * (state.rotor_velocity - link_velocity);
            let rotor = state.rotor_position + expected_travel;
            (teeth, guess) = model.begin(own, &state.condition, (rotor, lag), work);
            teeth.value -= teeth.slope * expected_travel;
        } else {
            (leverage, wind_up) = (self.leverage(state, expected_travel), state.wind_up);
            (sticking, damping) = (friction.dry(state.gear_torque), friction.damping(speed));
            guess = wind_up + h * (leverage * state.rotor_velocity - link_velocity);
        }

        let worn = 1.0 + state.condition.friction_rise;
        let dry_limit = worn * sticking;
        let (_, dry) = self
            .friction
            .slide(&state.friction, expected_travel, dry_limit);
        let damping = worn * friction.viscosity(state.temperatures.housing) * damping;

        // Momentum: J·(ω₁ − ω₀)/h = motor − friction − leverage·gear, with travel = h·(ω₀ + ω₁)/2.
        let momentum = self.inertia * state.rotor_velocity / h;
        let dry_at_rest = dry.value - dry.slope * expected_travel + teeth.value;
        let driving = self.torque_per_ampere * winding.current - dry_at_rest;
        let holding =
            state.condition.jam_torque + if demand.is_none() { brake.torque } else { 0.0 };
        let to_stop = momentum + driving - leverage * state.gear_torque;
        let locked = to_stop.abs() < holding;
        let (free_travel, compliance) = if locked {
            (0.5 * h * state.rotor_velocity, 0.0)
        } else {
            let give = 1.0 / ((2.0 * self.inertia / h + damping) / h + dry.slope + teeth.slope);
            let push = 2.0 * momentum + driving - holding.copysign(to_stop);
            (give * push, give * leverage)
        };

        (step.winding, step.resistance) = (winding, resistance);
        (step.free_travel, step.compliance, step.locked) = (free_travel, compliance, locked);
        (step.leverage, step.free_wind_up) = (leverage, wind_up + leverage * free_travel);
        (step.dry_limit, step.tooth_drag) = (dry_limit, teeth);
        self.linearise(state, step, guess);
    }

    /// The leverage that brings the transmission error onto its curve after `travel`. Over a very
    /// short travel it is the curve's slope, and what is left over waits for a longer one.
    #[inline]
    fn leverage(&self, state: &DriveState, travel: f64) -> f64 {
        const SHORT: f64 = 2e-5;
        let (error, slope) = self.gear.transmission_error(state.rotor_position + travel);
        let left_over = error - slope * travel - state.transmission_error;
        1.0 + slope + left_over * travel / (travel * travel + SHORT * SHORT)
    }

    /// Says whether the gear could be tried at `wind_up` itself.
    #[inline]
    fn linearise(&self, state: &DriveState, step: &mut DriveStep, wind_up: f64) -> bool {
        let mut reached = true;
        step.wind_up = wind_up;
        if let (Some(model), Some(own), Some(work)) = (&self.teeth, &state.teeth, &mut step.teeth) {
            (step.trial.torque, reached) = model.trial(own, work, wind_up);
        } else {
            step.trial = self.gear.trial(&state.gear, wind_up, &state.condition);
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

    /// Ends the step at the travel last given to [`refine`](Self::refine).
    #[inline]
    pub fn finish(&self, state: &mut DriveState, step: &DriveStep) {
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
        let friction = self.torque_per_ampere * current
            - step.leverage * step.torque
            - self.inertia * acceleration;

        let charge = motor.phase_factor() * current * h;
        let copper = charge * step.resistance * current;
        let (mut rubbed, gear);
        rubbed = friction * travel;
        if let (Some(model), Some(own), Some(work)) = (&self.teeth, &mut state.teeth, &step.teeth) {
            rubbed -= (step.tooth_drag.value + step.tooth_drag.slope * travel) * travel;
            gear = model.finish(own, work, step.wind_up, step.torque);
            state.transmission_error = model.transmission_error(state.rotor_position + travel);
            state.wind_up = step.wind_up + state.transmission_error;
        } else {
            gear = step.torque * (step.wind_up - state.wind_up) - step.trial.stored;
            state.gear = step.trial.state;
            state.transmission_error += (step.leverage - 1.0) * travel;
            state.wind_up = step.wind_up;
        }
        state.energy.supplied += charge * voltage;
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
        state.friction_torque = friction;
    }
}
