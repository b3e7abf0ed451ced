//! Values precomputed from a drive's parameters and faults.

use twinstep_lanes::lanewise;

use super::{Drive, DriveState};
use crate::JointSpec;
use crate::friction::Friction;
use crate::gear::{Damage, LumpedGear, ToothGear, Wear};
use crate::memory::Sliders;
use crate::motor::{Field, Motor};
use crate::thermal::Thermal;

/// A step has converged when its torque is accurate to within this much wind-up, in rad.
const WIND_UP_TOLERANCE: f64 = 2e-8;

lanewise! {
    /// The constants of a power train, at one step length.
    #[derive(Clone, Debug, Default)]
    pub(super) struct PowerTrain<T> {
        pub step: T,
        pub ratio: T,
        pub torque_per_ampere: T,
        /// The rotor's inertia.
        pub inertia: T,
        /// Twice the inertia, divided by the step.
        pub inertia_rate: T,
        /// The convergence tolerance of the gear's torque, in N·m.
        pub tolerance: T,
        pub motor: Motor<T>,
        pub friction: Friction<T>,
        pub sliders: Sliders<T>,
        pub thermal: Thermal<T>,
        pub gear: LumpedGear<T>,
    }
}

impl PowerTrain {
    pub fn new(spec: &JointSpec, teeth: Option<&ToothGear>, step: f64) -> Self {
        let friction = &spec.friction;
        Self {
            step,
            ratio: spec.gear.ratio(),
            torque_per_ampere: spec.torque_per_ampere(),
            inertia: spec.rotor_inertia(),
            inertia_rate: 2.0 * spec.rotor_inertia() / step,
            tolerance: WIND_UP_TOLERANCE * spec.gear.stiffness[0],
            motor: spec.motor.model(step),
            friction: friction.law(),
            sliders: match teeth {
                Some(teeth) => {
                    Sliders::new(friction.coulomb.max(teeth.idle_friction), friction.memory)
                }
                None => friction.sliders(spec.gear.rated_torque),
            },
            thermal: spec.thermal.model(),
            gear: LumpedGear::new(&spec.gear, step),
        }
    }
}

lanewise! {
    /// Values derived from a drive's faults and permanent damage. With the default, no current
    /// flows and nothing moves.
    #[derive(Clone, Copy, Debug, Default)]
    pub(super) struct Health<T> {
        pub field: Field<T>,
        /// The maximum current of the converter, in A.
        pub max_current: T,
        /// The stray loss, in W.
        pub stray_loss: T,
        /// The factor on all friction.
        pub friction: T,
        /// The torque that a jam and the brake hold, in N·m: with power, and without.
        pub holding: (T, T),
        /// The wear of a lumped gear, ignoring any [`Damage`].
        pub wear: Wear<T>,
        pub is_blacked_out: T::Mask,
        pub is_broken: T::Mask,
        // The SIMD lanes in these masks take a scalar fallback for part of each step.
        pub is_shorted: T::Mask,
        pub has_ripple: T::Mask,
        /// The wave generator is worn.
        pub is_worn: T::Mask,
        /// The gear has a [`Damage`].
        pub is_weakened: T::Mask,
        /// The gear is modelled tooth by tooth. A broken gear is lumped, and transmits no torque.
        pub is_meshing: T::Mask,
    }
}

impl Drive {
    #[inline]
    pub(super) fn health(&self, state: &DriveState) -> Health {
        let (spec, condition, is_broken) = (
            &self.spec,
            &state.condition,
            state.permanent_damage.is_broken,
        );
        let holding = |applied: f64| {
            condition.jam_torque + applied * (1.0 - condition.brake_slip) * spec.brake.torque
        };
        Health {
            field: spec.motor.steady_field(condition),
            max_current: match condition.current_loss > 0.0 {
                true => (1.0 - condition.current_loss) * spec.motor.max_current,
                false => f64::INFINITY,
            },
            stray_loss: condition.stray_loss,
            friction: 1.0 + condition.friction_rise,
            holding: (holding(condition.brake_drag), holding(1.0)),
            wear: (self.train.gear).wear(&state.gear, condition, &Damage::default()),
            is_blacked_out: condition.current_loss >= 1.0,
            is_broken,
            is_shorted: condition.shorted_turns > 0.0,
            has_ripple: !self.ripple.is_empty(),
            is_worn: condition.interface_wear != 0.0 || condition.bearing_wear != 0.0,
            is_weakened: state.permanent_damage.has_effect(condition) && !is_broken,
            is_meshing: self.teeth.is_some() && state.teeth.is_some() && !is_broken,
        }
    }
}
