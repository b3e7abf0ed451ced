//! The power train of a joint: winding, rotor, friction, brake and gear.
//!
//! A step is an implicit midpoint step shared with the links, because the gear is too stiff for an
//! explicit one. [`Drive::begin`] computes everything that does not depend on the link. The caller
//! then solves its own equations against [`DriveStep::coupling`], calling [`Drive::refine`] with
//! each solution until it converges, and ends with [`Drive::finish`].

mod fault_effects;
mod lanes;
mod rest;
mod state;
mod step;
mod train;

use std::slice::{from_mut, from_ref};

use twinstep_lanes::{Lanewise, Maybe};

pub use lanes::{DriveStates, Drives, Energies};
pub use state::{DriveState, Energy};
pub use step::Couplings;
use step::{Stepper, Work};
use train::{Health, PowerTrain};

use crate::gear::{GearModel, ToothGear};
use crate::{Calibration, Failure, Harmonic, JointSpec};

/// The mean torque on the link in a step: `torque − stiffness × the link's travel`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coupling {
    /// The torque, in N·m.
    pub torque: f64,
    /// The stiffness, in N·m/rad.
    pub stiffness: f64,
}

/// A step in progress, with its scratch space: see [`Drive::workspace`].
#[derive(Clone, Debug)]
pub struct DriveStep {
    /// How the drive acts on the link, linearised at the latest trial.
    pub coupling: Coupling,
    health: Health,
    work: Work,
}

/// The model of a power train, at one step length.
#[derive(Clone, Debug)]
pub struct Drive {
    spec: JointSpec,
    ripple: Vec<Harmonic>,
    train: PowerTrain,
    /// The tooth-level gear model, which replaces the lumped one.
    teeth: Option<Box<ToothGear>>,
}

impl Drive {
    /// The model for steps of `step` seconds. The spec must have passed [`JointSpec::check`].
    pub fn new(spec: &JointSpec, step: f64) -> Self {
        let geometry = (spec.gear.teeth.as_ref()).filter(|_| spec.gear.model == GearModel::Teeth);
        let teeth = geometry.map(|teeth| Box::new(ToothGear::new(&spec.gear, teeth, step)));
        Self {
            spec: spec.clone(),
            ripple: Vec::new(),
            train: PowerTrain::new(spec, teeth.as_deref(), step),
            teeth,
        }
    }

    /// This drive with the ripple of `calibration`, which must have passed [`Calibration::check`].
    pub fn with_calibration(mut self, calibration: &Calibration) -> Self {
        self.ripple.clone_from(&calibration.ripple);
        self
    }

    /// Whether `state`, such as one from a file, is that of a drive with this kind of gear.
    pub fn fits(&self, state: &DriveState) -> bool {
        match (&self.teeth, &state.teeth) {
            (Some(model), Some(state)) => model.fits(state),
            (model, state) => model.is_none() && state.is_none(),
        }
    }

    /// The scratch space for this drive's steps, so that they allocate nothing.
    pub fn workspace(&self) -> DriveStep {
        DriveStep {
            coupling: Coupling::default(),
            health: Health::default(),
            work: Work::new(from_ref(self)),
        }
    }

    #[inline(always)]
    fn stepper<'a>(&'a self, health: &'a Health) -> Stepper<'a, f64> {
        Stepper {
            train: &self.train,
            health,
            drives: from_ref(self),
        }
    }

    /// Starts a step in which the current loop tracks `demand` amperes. With `None` the joint is
    /// unpowered and its brake is on.
    pub fn begin(
        &self,
        state: &DriveState,
        demand: Option<f64>,
        link_velocity: f64,
        step: &mut DriveStep,
    ) {
        step.health = self.health(state);
        let state = (&DriveStates::single(state), from_ref(state));
        let stepper = self.stepper(&step.health);
        stepper.begin(state, Maybe::of(&demand), link_velocity, &mut step.work);
        step.coupling = step.work.coupling.lane(0);
    }

    /// Takes the link's travel under the current coupling, and returns whether the step has
    /// converged. If not, the gear has moved to another stiffness segment, and the coupling has
    /// been relinearised.
    pub fn refine(&self, state: &DriveState, step: &mut DriveStep, link_travel: f64) -> bool {
        step.work.coupling = Couplings::of(&step.coupling);
        let state = (&DriveStates::single(state), from_ref(state));
        let has_converged = (self.stepper(&step.health)).refine(state, &mut step.work, link_travel);
        step.coupling = step.work.coupling.lane(0);
        has_converged
    }

    /// Ends the step at the travel last given to [`refine`](Self::refine), and returns the gear's
    /// failure in this step, if any.
    pub fn finish(&self, state: &mut DriveState, step: &DriveStep) -> Option<Failure> {
        let mut now = DriveStates::single(state);
        let failure = (self.stepper(&step.health)).finish((&mut now, from_mut(state)), &step.work);
        now.write(0, state);
        failure.map(|(_, failure)| failure)
    }
}
