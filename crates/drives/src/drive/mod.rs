//! The power train of a joint: winding, rotor, friction, brake and gear.
//!
//! A step is an implicit midpoint step shared with the links, because the gear is too stiff for an
//! explicit one. [`Drive::begin`] works out all that does not depend on the link. The caller then
//! solves its own equations against [`DriveStep::coupling`], calling [`Drive::refine`] with each
//! answer until that agrees, and ends with [`Drive::finish`].

mod state;
mod step;

pub use state::{DriveState, Energy};
pub use step::{Coupling, DriveStep};

use crate::JointSpec;
use crate::gear::{GearModel, LumpedGear, ToothGear};
use crate::memory::Sliders;
use crate::thermal::Temperatures;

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
        let winding = (self.spec.motor).at_rest(torque / self.torque_per_ampere, initial);
        DriveState {
            rotor_position: angle,
            wind_up,
            transmission_error: position + wind_up - angle,
            gear_torque: torque,
            motor_torque: self.torque_per_ampere * winding.current,
            winding,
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
}
