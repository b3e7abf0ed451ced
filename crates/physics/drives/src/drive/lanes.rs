//! A SIMD batch of drives, with their states.

use twinstep_lanes::{Lanewise, Mask, Maybe, Real, lanewise};

use super::step::{Couplings, Stepper, Work};
use super::train::{Health, PowerTrain};
use super::{Drive, DriveState, Energy};
use crate::gear::{GearState, TeethState};
use crate::memory::Memory;
use crate::motor::Winding;
use crate::thermal::Temperatures;
use crate::{Condition, Failure};

lanewise! {
    /// The [`Energy`] of each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `Energy`")]
    pub struct Energies<T> for Energy {
        pub supplied: T,
        pub copper: T,
        pub friction: T,
        pub gear: T,
    }
}

macro_rules! drive_states {
    ($($vis:vis $field:ident: $type:ty,)*) => {
        /// For each lane, the part of a [`DriveState`] that changes in every step.
        #[derive(Clone, Debug, Default)]
        #[expect(missing_docs, reason = "they are those of `DriveState`")]
        pub struct DriveStates<T: Real = f64> {
            $($vis $field: $type,)*
        }

        impl<T: Real> DriveStates<T> {
            #[inline(always)]
            fn read(&mut self, lane: usize, state: &DriveState) {
                $(self.$field.set_lane(lane, &state.$field);)*
            }

            #[inline(always)]
            pub(super) fn write(&self, lane: usize, state: &mut DriveState) {
                $(state.$field = self.$field.lane(lane);)*
            }
        }
    };
}

drive_states! {
    pub rotor_position: T,
    pub rotor_velocity: T,
    pub rotor_acceleration: T,
    pub wind_up: T,
    pub transmission_error: T,
    pub motor_torque: T,
    pub gear_torque: T,
    pub friction_torque: T,
    pub energy: Energies<T>,
    pub(crate) winding: Winding<T>,
    pub(super) temperatures: Temperatures<T>,
    pub(super) gear: GearState<T>,
    pub(super) friction: Memory<T>,
}

impl DriveStates {
    #[inline(always)]
    pub(super) fn single(state: &DriveState) -> Self {
        let mut now = Self::default();
        now.read(0, state);
        now
    }
}

impl<T: Real> DriveStates<T> {
    /// The winding current, in A.
    #[inline(always)]
    pub fn current(&self) -> &T {
        &self.winding.current
    }

    /// The phase voltage, in V.
    #[inline(always)]
    pub fn voltage(&self) -> &T {
        &self.winding.voltage
    }

    /// The housing temperature, in °C.
    #[inline(always)]
    pub fn housing_temperature(&self) -> &T {
        &self.temperatures.housing
    }

    /// The winding temperature, in °C.
    #[inline(always)]
    pub fn winding_temperature(&self) -> &T {
        &self.temperatures.winding
    }
}

/// A [`Drive`] in each of the first lanes, with its state and its scratch space. Any other lanes
/// stand still.
#[derive(Clone, Debug)]
pub struct Drives<T: Real> {
    /// The state after the latest step.
    pub now: DriveStates<T>,
    train: PowerTrain<T>,
    health: Health<T>,
    work: Work<T>,
    drives: Vec<Drive>,
    /// Only the fields that `now` lacks are kept up to date here.
    states: Vec<DriveState>,
}

impl<T: Real> Drives<T> {
    /// At most as many `drives` as there are lanes. Each still needs a
    /// [`set_state`](Self::set_state).
    pub fn new(drives: Vec<Drive>) -> Self {
        let (mut train, mut now) = (PowerTrain::default(), DriveStates::<T>::default());
        let padded = drives.iter().chain(drives.last().into_iter().cycle());
        for (lane, Drive { train: own, .. }) in padded.take(T::LANES).enumerate() {
            train.set_lane(lane, own);
            // Start at values where the sine and the exponential need no scalar fallback, which
            // would slow the other lanes.
            now.rotor_position.set_lane(lane, &(0.5 / own.gear.rate));
            (now.temperatures.housing).set_lane(lane, &own.friction.temperature);
        }
        Self {
            now,
            train,
            health: Health::default(),
            work: Work::new(&drives),
            states: vec![DriveState::default(); drives.len()],
            drives,
        }
    }

    /// The drive in `lane`.
    pub fn drive(&self, lane: usize) -> &Drive {
        &self.drives[lane]
    }

    /// The state of the drive in `lane`.
    pub fn state(&self, lane: usize) -> DriveState {
        let mut state = self.states[lane].clone();
        self.now.write(lane, &mut state);
        state
    }

    /// Sets the state of the drive in `lane`. The state must [fit](Drive::fits).
    pub fn set_state(&mut self, lane: usize, state: DriveState) {
        self.now.read(lane, &state);
        self.states[lane] = state;
        self.refresh_health(lane);
    }

    /// The tooth state of the drive in `lane`, if its gear is modelled tooth by tooth.
    #[inline]
    pub fn teeth(&self, lane: usize) -> Option<&TeethState> {
        self.states[lane].teeth()
    }

    /// Lets `change` set the faults of the drive in `lane`.
    pub fn change_condition(&mut self, lane: usize, change: impl FnOnce(&mut Condition)) {
        let (drive, state) = (&self.drives[lane], &mut self.states[lane]);
        let (gear, angle) = (self.now.gear.lane(lane), self.now.rotor_position.lane(lane));
        let before = drive.strain_energy(state, &gear, angle);
        change(&mut state.condition);
        state.released += before - drive.strain_energy(state, &gear, angle);
        self.refresh_health(lane);
    }

    /// The running total of the strain energy that the gear in `lane` has lost by cracking,
    /// buckling, breaking or jumping teeth, in J. It is in addition to [`Energy::gear`].
    #[doc(hidden)]
    #[inline]
    pub fn released_energy(&self, lane: usize) -> f64 {
        self.states[lane].released
    }

    #[inline(never)]
    fn refresh_health(&mut self, lane: usize) {
        let health = self.drives[lane].health(&self.states[lane]);
        self.health.set_lane(lane, &health);
    }

    /// The lanes whose converter has lost all its power.
    #[inline(always)]
    pub fn is_blacked_out(&self) -> T::Mask {
        self.health.is_blacked_out
    }

    /// The lanes whose gear has ruptured.
    #[inline(always)]
    pub fn is_broken(&self) -> T::Mask {
        self.health.is_broken
    }

    /// As [`FrictionSpec::bearing_damping`](crate::FrictionSpec::bearing_damping).
    #[inline(always)]
    pub fn bearing_damping(&self, speed: T) -> T {
        self.train.friction.bearing_damping(speed)
    }

    /// How the drives act on their links, linearised at the latest trial.
    #[inline(always)]
    pub fn coupling(&self) -> Couplings<T> {
        self.work.coupling
    }

    #[inline(always)]
    #[expect(clippy::type_complexity, reason = "it is the fields, borrowed apart")]
    fn split(
        &mut self,
    ) -> (
        Stepper<'_, T>,
        (&mut DriveStates<T>, &mut [DriveState]),
        &mut Work<T>,
    ) {
        let stepper = Stepper {
            train: &self.train,
            health: &self.health,
            drives: &self.drives,
        };
        (stepper, (&mut self.now, &mut self.states), &mut self.work)
    }

    /// As [`Drive::begin`].
    #[inline(always)]
    pub fn begin(&mut self, demand: Maybe<T>, link_velocity: T) {
        let (stepper, (now, states), work) = self.split();
        stepper.begin((now, states), demand, link_velocity, work);
    }

    /// As [`Drive::refine`].
    #[inline(always)]
    pub fn refine(&mut self, link_travel: T) -> T::Mask {
        let (stepper, (now, states), work) = self.split();
        stepper.refine((now, states), work, link_travel)
    }

    /// As [`Drive::finish`]. If gears fail in several lanes, it reports the last.
    #[inline(always)]
    pub fn finish(&mut self) -> Option<(usize, Failure)> {
        let (stepper, state, work) = self.split();
        let failure = stepper.finish(state, work);
        for lane in self.health.is_weakened.lanes() {
            self.refresh_health(lane);
        }
        failure
    }
}
