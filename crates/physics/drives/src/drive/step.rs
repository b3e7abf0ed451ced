//! One step of a power train, with a joint in each SIMD lane.

use twinstep_lanes::{Mask, Maybe, Real, lanewise};

use super::fault_effects::LaneScratch;
use super::train::{Health, PowerTrain};
use super::{Coupling, Drive, DriveState, DriveStates};
use crate::gear::{GearState, GearTrial, Wear};
use crate::memory::Mean;
use crate::motor::{Field, Winding};
use crate::{Failure, flush, saturate};

lanewise! {
    /// A [`Coupling`] in each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `Coupling`")]
    pub struct Couplings<T> for Coupling {
        pub torque: T,
        pub stiffness: T,
    }
}

/// A step in progress.
#[derive(Clone, Debug, Default)]
pub(super) struct Work<T: Real = f64> {
    pub coupling: Couplings<T>,
    winding: Winding<T>,
    resistance: T,
    field: Field<T>,
    /// The stray loss, in W.
    stray_loss: T,
    pub wear: Wear<T>,
    /// The rotor travels `free_travel − compliance × gear torque`.
    free_travel: T,
    compliance: T,
    locked: T::Mask,
    /// The gear's unloaded output travels this many times as far as the rotor, and the rotor feels
    /// this many times the gear's torque. So transmission error does no work at all.
    leverage: T,
    /// The wind-up at the end, if the link stood still and the gear carried no torque.
    free_wind_up: T,
    dry_limit: T,
    /// The gear torque that the link was last solved with.
    pub torque: T,
    pub wind_up: T,
    pub trial: GearTrial<T>,
    /// The gear's torque on the rotor in excess of the torque on the link, at zero rotor travel. In
    /// the tooth-level model, the two wind-ups above leave out the transmission error.
    gear_drag: Mean<T>,
    /// The scalar scratch space of each lane that has a drive.
    pub scratch: Vec<LaneScratch>,
}

impl<T: Real> Work<T> {
    pub fn new(drives: &[Drive]) -> Self {
        Self {
            scratch: drives.iter().map(LaneScratch::new).collect(),
            ..Self::default()
        }
    }
}

lanewise! {
    /// The predicted motion of the rotor in the step.
    #[derive(Clone, Copy, Default)]
    pub(super) struct RotorPrediction<T> {
        pub speed: T,
        pub travel: T,
        /// Its angle at the middle of the step, and at the end.
        pub middle: T,
        pub end: T,
        /// Its speed at the start, less the link's.
        pub slip: T,
    }
}

lanewise! {
    /// The gear's terms at the start of a step.
    #[derive(Clone, Copy, Default)]
    pub(super) struct GearTerms<T> {
        pub leverage: T,
        pub wind_up: T,
        /// The wind-up to try first.
        pub guess: T,
        /// The rotor's dry friction in N·m, and the lubricant's drag divided by its speed.
        pub sticking: T,
        pub damping: T,
        pub drag: Mean<T>,
    }
}

lanewise! {
    /// The gear at the end of a step.
    #[derive(Clone, Copy, Default)]
    pub(super) struct GearResult<T> {
        pub state: GearState<T>,
        pub wind_up: T,
        pub transmission_error: T,
        /// The energy dissipated in the step, in J.
        pub lost: T,
    }
}

/// The state of each lane: what changes in every step, and the rest.
pub(super) type State<'a, T> = (&'a DriveStates<T>, &'a [DriveState]);

/// The model of each lane.
#[derive(Clone, Copy)]
pub(super) struct Stepper<'a, T: Real> {
    pub train: &'a PowerTrain<T>,
    pub health: &'a Health<T>,
    pub drives: &'a [Drive],
}

impl<T: Real> Stepper<'_, T> {
    /// As [`Drive::begin`].
    #[inline(always)]
    pub fn begin(self, state: State<T>, demand: Maybe<T>, link_velocity: T, work: &mut Work<T>) {
        let (Self { train, health, .. }, now, h) = (self, state.0, self.train.step);
        let speed = now.rotor_velocity + h * 0.5 * now.rotor_acceleration;
        let rotor = RotorPrediction {
            speed,
            travel: h * speed,
            middle: now.rotor_position + h * speed * 0.5,
            end: now.rotor_position + h * speed,
            slip: now.rotor_velocity - link_velocity,
        };
        let gear = self.engage(state, rotor, link_velocity, work);
        let viscosity = train.friction.viscosity(now.temperatures.housing);
        self.energise(state, demand, rotor, work);

        let dry_limit = health.friction * gear.sticking;
        let (_, dry) = train.sliders.slide(&now.friction, rotor.travel, dry_limit);
        let damping = health.friction * viscosity * gear.damping
            + train.ratio * train.ratio * work.field.drag;

        // Momentum: J·(ω₁ − ω₀)/h = motor − friction − leverage·gear, with travel = h·(ω₀ + ω₁)/2.
        let momentum = train.inertia * now.rotor_velocity / h;
        let mut dry_at_rest = dry.value - dry.slope * rotor.travel + gear.drag.value;
        if health.has_ripple.any() {
            dry_at_rest = (health.has_ripple).select(dry_at_rest + self.ripple(rotor), dry_at_rest);
        }
        let motor = work.field.flux * train.torque_per_ampere * work.winding.current;
        let driving = motor - dry_at_rest;
        let holding = demand.is_some.select(health.holding.0, health.holding.1);
        let to_stop = momentum + driving - gear.leverage * now.gear_torque;
        let give = T::ONE / ((train.inertia_rate + damping) / h + dry.slope + gear.drag.slope);
        let push = momentum * 2.0 + driving - holding.copysign(to_stop);
        work.locked = to_stop.abs().below(holding);
        (work.free_travel, work.compliance) = work.locked.select(
            (h * 0.5 * now.rotor_velocity, T::ZERO),
            (give * push, give * gear.leverage),
        );

        work.free_wind_up = gear.wind_up + gear.leverage * work.free_travel;
        (work.leverage, work.dry_limit, work.gear_drag) = (gear.leverage, dry_limit, gear.drag);
        self.linearise(state, work, gear.guess);
    }

    /// Advances the motor.
    #[inline(always)]
    fn energise(
        self,
        state: State<T>,
        demand: Maybe<T>,
        rotor: RotorPrediction<T>,
        work: &mut Work<T>,
    ) {
        let (Self { train, health, .. }, now) = (self, state.0);
        work.resistance = train.motor.resistance_at(now.temperatures.winding);
        work.field = health.field;
        if health.is_shorted.any() {
            let shorted = self.shorted_field(state.1, rotor, work.resistance);
            work.field = health.is_shorted.select(shorted, health.field);
        }
        let winding = train.motor.regulate(
            &now.winding,
            saturate(demand.value, health.max_current),
            (&work.field, train.ratio * rotor.speed),
            work.resistance,
        );
        work.winding = demand.is_some.select(winding, Winding::default());
        work.stray_loss = demand.is_some.select(health.stray_loss, T::ZERO);
    }

    /// Computes the gear's and the friction's terms for the step.
    ///
    /// The leverage brings the transmission error onto its curve after the expected travel. Over a
    /// very short travel it is the curve's slope, and the residual is corrected in a later, longer
    /// travel.
    #[inline(always)]
    fn engage(
        self,
        state: State<T>,
        rotor: RotorPrediction<T>,
        link_velocity: T,
        work: &mut Work<T>,
    ) -> GearTerms<T> {
        const SHORT_TRAVEL: f64 = 2e-5;
        let (Self { train, health, .. }, now) = (self, state.0);
        let mut curve = train.gear.transmission_error(rotor.end);
        let (mut sticking, mut drag) = (train.friction.dry(now.gear_torque), Mean::default());
        work.wear = health.wear;
        let is_impaired = health.is_worn | health.is_weakened;
        if is_impaired.any() {
            let impaired = self.impair(state, rotor, (curve, sticking), work);
            (curve, (sticking, drag.value)) =
                is_impaired.select(impaired, (curve, (sticking, T::ZERO)));
        }
        let ((error, slope), travel) = (curve, rotor.travel);
        let residual = error - slope * travel - now.transmission_error;
        let leverage =
            slope + 1.0 + residual * travel / (travel * travel + SHORT_TRAVEL * SHORT_TRAVEL);
        let lumped = GearTerms {
            leverage,
            wind_up: now.wind_up,
            guess: now.wind_up + train.step * (leverage * now.rotor_velocity - link_velocity),
            sticking,
            damping: train.friction.damping(rotor.speed),
            drag,
        };
        if !health.is_meshing.any() {
            return lumped;
        }
        let teeth = self.engage_teeth(state.1, rotor, &mut work.scratch);
        health.is_meshing.select(teeth, lumped)
    }

    /// Linearises the gear at `wind_up`, and returns the lanes whose trial reached that wind-up.
    #[inline(always)]
    fn linearise(self, state: State<T>, work: &mut Work<T>, wind_up: T) -> T::Mask {
        let mut reached = !T::Mask::NONE;
        work.wind_up = wind_up;
        work.trial = self.train.gear.trial(&state.0.gear, wind_up, &work.wear);
        if (self.health.is_meshing | self.health.is_broken).any() {
            reached = self.trial_per_lane(state.1, work);
        }
        let Mean { value, slope } = work.trial.torque;
        let in_series = T::ONE / (slope * work.leverage * work.compliance + 1.0);
        work.coupling = Couplings {
            torque: in_series * (value + slope * (work.free_wind_up - wind_up)),
            stiffness: in_series * slope,
        };
        reached
    }

    /// As [`Drive::refine`].
    #[inline(always)]
    pub fn refine(self, state: State<T>, work: &mut Work<T>, link_travel: T) -> T::Mask {
        work.torque = work.coupling.torque - work.coupling.stiffness * link_travel;
        let wind_up =
            work.free_wind_up - work.leverage * work.compliance * work.torque - link_travel;
        let reached = self.linearise(state, work, wind_up);
        let error = (work.trial.torque.value - work.torque).abs();
        reached & error.at_most(self.train.tolerance)
    }

    /// As [`Drive::finish`]. If gears fail in several lanes, it reports the last.
    #[inline(always)]
    pub fn finish(
        self,
        (now, states): (&mut DriveStates<T>, &mut [DriveState]),
        work: &Work<T>,
    ) -> Option<(usize, Failure)> {
        let (Self { train, health, .. }, h) = (self, self.train.step);
        let travel = work.free_travel - work.compliance * work.torque;
        let velocity = flush(travel * 2.0 / h - now.rotor_velocity);
        let velocity = work.locked.select(T::ZERO, velocity);
        let acceleration = (velocity - now.rotor_velocity) / h;
        let (current, voltage) = (work.winding.current, work.winding.voltage);
        let mut shorted = train.ratio * train.ratio * work.field.drag * travel;
        // Otherwise it is zero, which the division leaves as it is.
        if health.is_shorted.any() {
            shorted = shorted / h;
        }
        let motor_torque = work.field.flux * train.torque_per_ampere * current - shorted;
        let friction = motor_torque - work.leverage * work.torque - train.inertia * acceleration;

        let charge = train.motor.phase_factor * current * h;
        let stray = work.stray_loss * h;
        let copper = charge * work.resistance * current + (shorted * travel + stray);
        let friction_loss =
            friction * travel - (work.gear_drag.value + work.gear_drag.slope * travel) * travel;
        let mut gear = GearResult {
            state: work.trial.state,
            wind_up: work.wind_up,
            transmission_error: now.transmission_error + (work.leverage - 1.0) * travel,
            lost: work.torque * (work.wind_up - now.wind_up) - work.trial.stored,
        };
        let mut failure = None;
        now.rotor_position += travel;
        let needs_fallback = health.is_meshing | health.is_weakened;
        if needs_fallback.any() {
            let corrected;
            (corrected, failure) = self.finish_per_lane((now, states), work, gear);
            gear = needs_fallback.select(corrected, gear);
        }
        now.energy.supplied += charge * voltage + stray;
        now.energy.copper += copper;
        now.energy.friction += friction_loss;
        now.energy.gear += gear.lost;
        (train.thermal).advance(&mut now.temperatures, copper, friction_loss + gear.lost, h);

        (now.gear, now.wind_up) = (gear.state, gear.wind_up);
        now.transmission_error = gear.transmission_error;
        (now.friction, _) = train.sliders.slide(&now.friction, travel, work.dry_limit);
        now.winding = work.winding;
        now.rotor_velocity = velocity;
        now.rotor_acceleration = work.locked.select(T::ZERO, acceleration);
        now.gear_torque = work.torque;
        now.motor_torque = motor_torque;
        now.friction_torque = friction;
        failure
    }
}
