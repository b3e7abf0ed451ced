//! The power train of a joint: winding, rotor, friction, brake and gear.
//!
//! A step is an implicit midpoint step shared with the links, because the gear is too stiff for an
//! explicit one. [`Drive::begin`] works out all that does not depend on the link. The caller then
//! solves its own equations against [`DriveStep::coupling`], calling [`Drive::refine`] with each
//! answer until that agrees, and ends with [`Drive::finish`].

use serde::{Deserialize, Serialize};

use crate::gear::{GearState, GearTrial, LumpedGear};
use crate::memory::{Memory, Sliders};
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
    /// Lost to the gear's damping and hysteresis, and to impacts across its gap.
    pub gear: f64,
}

/// The state of a [`Drive`]. Torques are means over the latest step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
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
}

impl DriveState {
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

/// A step under way.
#[derive(Clone, Copy, Debug, Default)]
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
}

/// The model of a power train, at one step length.
#[derive(Clone, Debug)]
pub struct Drive {
    spec: JointSpec,
    gear: LumpedGear,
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
        let typical = friction
            .coulomb
            .max(friction.load_factor * spec.gear.rated_torque);
        Self {
            spec: spec.clone(),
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
        let (gear, wind_up) = self.gear.at_rest(torque);
        let mut angle = position + wind_up;
        for _ in 0..60 {
            angle = position + wind_up - self.gear.transmission_error(angle).0;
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
            ..DriveState::default()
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
    pub fn begin(&self, state: &DriveState, demand: Option<f64>, link_velocity: f64) -> DriveStep {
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
        let leverage = self.leverage(state, expected_travel);

        let worn = 1.0 + state.condition.friction_rise;
        let dry_limit = worn * friction.dry(state.gear_torque);
        let (_, dry) = self
            .friction
            .slide(&state.friction, expected_travel, dry_limit);
        let damping =
            worn * friction.viscosity(state.temperatures.housing) * friction.damping(speed);

        // Momentum: J·(ω₁ − ω₀)/h = motor − friction − leverage·gear, with travel = h·(ω₀ + ω₁)/2.
        let momentum = self.inertia * state.rotor_velocity / h;
        let dry_at_rest = dry.value - dry.slope * expected_travel;
        let driving = self.torque_per_ampere * winding.current - dry_at_rest;
        let holding =
            state.condition.jam_torque + if demand.is_none() { brake.torque } else { 0.0 };
        let to_stop = momentum + driving - leverage * state.gear_torque;
        let locked = to_stop.abs() < holding;
        let (free_travel, compliance) = if locked {
            (0.5 * h * state.rotor_velocity, 0.0)
        } else {
            let give = 1.0 / ((2.0 * self.inertia / h + damping) / h + dry.slope);
            let push = 2.0 * momentum + driving - holding.copysign(to_stop);
            (give * push, give * leverage)
        };

        let mut step = DriveStep {
            winding,
            resistance,
            free_travel,
            compliance,
            locked,
            leverage,
            free_wind_up: state.wind_up + leverage * free_travel,
            dry_limit,
            ..DriveStep::default()
        };
        let guess = state.wind_up + h * (leverage * state.rotor_velocity - link_velocity);
        self.linearise(state, &mut step, guess);
        step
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

    #[inline]
    fn linearise(&self, state: &DriveState, step: &mut DriveStep, wind_up: f64) {
        step.wind_up = wind_up;
        step.trial = self.gear.trial(&state.gear, wind_up, &state.condition);
        let torque = step.trial.torque;
        let in_series = 1.0 / (1.0 + torque.slope * step.leverage * step.compliance);
        step.coupling = Coupling {
            torque: in_series * (torque.value + torque.slope * (step.free_wind_up - wind_up)),
            stiffness: in_series * torque.slope,
        };
    }

    /// Takes the link's travel under the present coupling, and says whether the gear agrees with it.
    /// If not, the gear has passed onto another slope, and the coupling is now a better one.
    #[inline]
    pub fn refine(&self, state: &DriveState, step: &mut DriveStep, link_travel: f64) -> bool {
        step.torque = step.coupling.torque - step.coupling.stiffness * link_travel;
        let wind_up =
            step.free_wind_up - step.leverage * step.compliance * step.torque - link_travel;
        self.linearise(state, step, wind_up);
        let tolerance = WIND_UP_TOLERANCE * self.spec.gear.stiffness[0];
        (step.trial.torque.value - step.torque).abs() <= tolerance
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
        let gear = step.torque * (step.wind_up - state.wind_up) - step.trial.stored;
        state.energy.supplied += charge * voltage;
        state.energy.copper += copper;
        state.energy.friction += friction * travel;
        state.energy.gear += gear;
        self.spec
            .thermal
            .warm(&mut state.temperatures, copper, friction * travel + gear, h);

        state.friction = self
            .friction
            .slide(&state.friction, travel, step.dry_limit)
            .0;
        state.gear = step.trial.state;
        state.winding = step.winding;
        state.rotor_position += travel;
        state.rotor_velocity = velocity;
        state.rotor_acceleration = if step.locked { 0.0 } else { acceleration };
        state.wind_up = step.wind_up;
        state.transmission_error += (step.leverage - 1.0) * travel;
        state.gear_torque = step.torque;
        state.friction_torque = friction;
    }
}
