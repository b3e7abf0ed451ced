//! Scalar fallbacks for the parts of a step that few joints need at once: shorted turns, ripple, a
//! worn or weakened gear, and the tooth-level model.
//!
//! The step selects the affected SIMD lanes from the results, so its own values stay in registers.

use twinstep_lanes::{Lanewise, Mask, Real};

use super::step::{GearResult, GearTerms, RotorPrediction, State, Stepper, Work};
use super::{Drive, DriveState, DriveStates};
use crate::gear::{Damage, GearState, GearTrial, Seating, TeethState, TeethStep, ToothGear};
use crate::motor::Field;
use crate::{Failure, ripple};

/// The scratch space of one lane's scalar fallbacks.
#[derive(Clone, Debug)]
pub(super) struct LaneScratch {
    /// Meaningless unless the gear is weakened.
    damage: Damage,
    teeth: Option<Box<TeethStep>>,
}

impl LaneScratch {
    pub fn new(drive: &Drive) -> Self {
        Self {
            damage: Damage::default(),
            teeth: (drive.teeth.as_ref()).map(|model| Box::new(model.workspace())),
        }
    }
}

impl Drive {
    fn meshing<'a>(&'a self, state: &'a DriveState) -> Option<(&'a ToothGear, &'a TeethState)> {
        self.teeth.as_deref().zip(state.teeth())
    }

    /// The strain energy of the gear in `state`, in J. `lumped` and the rotor's `angle` replace the
    /// state's own.
    pub(super) fn strain_energy(&self, state: &DriveState, lumped: &GearState, angle: f64) -> f64 {
        let permanent = &state.permanent_damage;
        match state.teeth() {
            Some(teeth) => teeth.strain_energy(),
            None if permanent.is_broken => 0.0,
            None => {
                let damage = permanent.damage(&state.condition, self.train.ratio, angle);
                self.train.gear.strain_energy(lumped, &damage)
            }
        }
    }

    fn seating(&self, state: &DriveState, lumped: &GearState) -> Seating {
        match self.meshing(state) {
            Some((model, own)) => model.seating(own),
            None => self.train.gear.seating(lumped),
        }
    }
}

impl<T: Real> Stepper<'_, T> {
    #[inline(never)]
    pub fn shorted_field(
        self,
        states: &[DriveState],
        rotor: RotorPrediction<T>,
        resistance: T,
    ) -> Field<T> {
        let mut field = self.health.field;
        for lane in self.health.is_shorted.lanes() {
            let (drive, rotor) = (&self.drives[lane], rotor.lane(lane));
            let (motor, ratio) = (&drive.spec.motor, drive.train.ratio);
            let motion = (ratio * rotor.middle, ratio * rotor.speed);
            let own = motor.field(&states[lane].condition, motion, resistance.lane(lane));
            field.set_lane(lane, &own);
        }
        field
    }

    #[inline(never)]
    pub fn ripple(self, rotor: RotorPrediction<T>) -> T {
        let mut torque = T::ZERO;
        for lane in self.health.has_ripple.lanes() {
            let (drive, rotor) = (&self.drives[lane], rotor.lane(lane));
            let angle = drive.train.ratio * rotor.middle;
            torque.values_mut()[lane] = ripple::torque(&drive.ripple, angle, rotor.speed);
        }
        torque
    }

    /// Finds each weakened gear's damage. Gives a lumped gear's transmission error with its slope,
    /// and its dry friction with its drag, including the effects of wear and damage.
    #[inline(never)]
    pub fn impair(
        self,
        (now, states): State<T>,
        rotor: RotorPrediction<T>,
        (mut curve, sticking): ((T, T), T),
        work: &mut Work<T>,
    ) -> ((T, T), (T, T)) {
        let (health, mut friction) = (self.health, (sticking, T::ZERO));
        for lane in (health.is_worn | health.is_weakened).lanes() {
            let (train, rotor) = (&self.drives[lane].train, rotor.lane(lane));
            let (gear, condition) = (&train.gear, &states[lane].condition);
            let damage = match health.is_weakened.lane(lane) {
                true => {
                    (states[lane].permanent_damage).damage(condition, train.ratio, rotor.middle)
                }
                false => Damage::default(),
            };
            work.scratch[lane].damage = damage;
            if health.is_meshing.lane(lane) {
                continue;
            }
            let error = gear.damaged_error(curve.lane(lane), rotor.end, (condition, &damage));
            curve.set_lane(lane, &error);
            let own = now.gear.lane(lane);
            (work.wear).set_lane(lane, &gear.wear(&own, condition, &damage));
            let added = gear.wear_friction(condition, now.gear_torque.lane(lane));
            let drag = match damage.softening_rate {
                0.0 => 0.0,
                _ => gear.stiffening_torque(&own, &damage),
            };
            friction.set_lane(lane, &(sticking.lane(lane) + added, drag));
        }
        (curve, friction)
    }

    /// Starts the step in the lanes that use the tooth-level model.
    #[inline(never)]
    pub fn engage_teeth(
        self,
        states: &[DriveState],
        rotor: RotorPrediction<T>,
        lane_scratch: &mut [LaneScratch],
    ) -> GearTerms<T> {
        let mut terms = GearTerms::<T>::default();
        for lane in self.health.is_meshing.lanes() {
            let (drive, state, scratch) =
                (&self.drives[lane], &states[lane], &mut lane_scratch[lane]);
            let (Some((model, own)), Some(work)) = (drive.meshing(state), &mut scratch.teeth)
            else {
                continue;
            };
            let (train, condition, rotor) = (&drive.train, &state.condition, rotor.lane(lane));
            let damage = match self.health.is_weakened.lane(lane) {
                true => scratch.damage,
                false => Damage::default(),
            };
            let (sticking, damping) = model.friction(own, &train.friction, condition, rotor.speed);
            let lag = own.lag() + train.step * rotor.slip;
            let (mut drag, guess) = model.begin(own, (condition, &damage), (rotor.end, lag), work);
            drag.value -= drag.slope * rotor.travel;
            let teeth = GearTerms {
                leverage: 1.0,
                wind_up: own.lag(),
                guess,
                sticking,
                damping,
                drag,
            };
            terms.set_lane(lane, &teeth);
        }
        terms
    }

    /// Replaces the trial in the lanes whose gear is broken or has teeth, and returns the lanes
    /// whose trial reached the step's wind-up.
    #[inline(never)]
    pub fn trial_per_lane(self, states: &[DriveState], work: &mut Work<T>) -> T::Mask {
        let mut reached = !T::Mask::NONE;
        for lane in self.health.is_broken.lanes() {
            work.trial.set_lane(lane, &GearTrial::default());
        }
        for lane in self.health.is_meshing.lanes() {
            let teeth = self.drives[lane].meshing(&states[lane]);
            if let (Some((model, own)), Some(step)) = (teeth, &mut work.scratch[lane].teeth) {
                let (torque, is_reached) = model.trial(own, step, work.wind_up.lane(lane));
                work.trial.torque.set_lane(lane, &torque);
                reached.set_lane(lane, &is_reached);
            }
        }
        reached
    }

    /// Corrects the `results` of tooth-level and weakened gears, and updates the permanent damage
    /// of weakened gears from this step's load. In `now` the rotor has moved, and the gear has not.
    #[inline(never)]
    pub fn finish_per_lane(
        self,
        (now, states): (&DriveStates<T>, &mut [DriveState]),
        work: &Work<T>,
        mut results: GearResult<T>,
    ) -> (GearResult<T>, Option<(usize, Failure)>) {
        let (health, mut last) = (self.health, None);
        for lane in (health.is_meshing | health.is_weakened).lanes() {
            let (drive, state, scratch) =
                (&self.drives[lane], &mut states[lane], &work.scratch[lane]);
            let (mut end, torque) = (results.lane(lane), work.torque.lane(lane));
            let (before, is_weakened) = (now.gear.lane(lane), health.is_weakened.lane(lane));
            let can_ratchet = is_weakened && scratch.damage.ratcheting > 0.0;
            let seating = can_ratchet.then(|| drive.seating(state, &before));
            if let (Some(model), Some(own), Some(step)) =
                (&drive.teeth, &mut state.teeth, &scratch.teeth)
            {
                end.lost = model.finish(own, step, end.wind_up, torque);
                end.transmission_error = model.transmission_error(now.rotor_position.lane(lane));
                (end.state, end.wind_up) = (before, end.wind_up + end.transmission_error);
            } else {
                let wear = work.wear.lane(lane);
                end.lost += drive.train.gear.ratchet(&mut end.state, end.wind_up, &wear);
            }
            results.set_lane(lane, &end);
            if !is_weakened {
                continue;
            }
            // The energy that the gear should hold now, given the step's work and losses.
            let angle = now.rotor_position.lane(lane);
            let mut expected = drive.strain_energy(state, &before, angle);
            if state.teeth.is_none() {
                expected += torque * (end.wind_up - now.wind_up.lane(lane)) - end.lost;
            }
            let jump = seating.and_then(|before| {
                let after = drive.seating(state, &end.state);
                state
                    .permanent_damage
                    .count_jumps(&scratch.damage, before, after)
            });
            let failure =
                state
                    .permanent_damage
                    .apply_load(&drive.spec.gear, &state.condition, torque);
            if let (Some(Failure::Rupture), Some(teeth)) = (failure, &mut state.teeth) {
                teeth.unload();
            }
            state.released += expected - drive.strain_energy(state, &end.state, angle);
            last = failure.or(jump).map(|failure| (lane, failure)).or(last);
        }
        (results, last)
    }
}
