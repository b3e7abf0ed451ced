//! The tooth-level model of a harmonic drive.
//!
//! The ring's own modes lie far above anything that a joint excites, so the model is quasi-static:
//! at the end of each step the teeth, the rim and the cup are in equilibrium.

mod band;
mod bearing;
mod distortion;
mod flank;
mod health;
mod mesh;
mod rim;
mod ring;
mod spec;
mod statics;

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Block, Real};

use bearing::Bearing;
use distortion::Distortion;
use health::{AsBuilt, Health};
use mesh::{Angles, Contact, Mesh, Pose, Totals};
use rim::Rim;
pub use ring::Bending;
use ring::Ring;
pub use spec::{Flaw, TeethSpec};
pub(crate) use statics::check;
pub use statics::{Insertion, LoadSharing};

use super::{Damage, Seating};
use crate::friction::Friction;
use crate::memory::Mean;
use crate::{Condition, GearSpec, saturate};

/// The contacts are recomputed once the circular spline has moved this far, in rad. Within that
/// distance, the torque is extrapolated with their stiffness.
const RECOMPUTE_THRESHOLD: f64 = 3e-7;
/// The cup and the teeth are in equilibrium when the spline's angle has converged to within this,
/// in rad.
const EQUILIBRIUM_TOLERANCE: f64 = 1e-5;
const MAX_EQUILIBRIUM_ITERATIONS: usize = 8;
/// One trial moves the teeth by at most this fraction of their pitch.
const MAX_TRIAL_MOVE: f64 = 0.125;
/// The temperature at which a gear file gives the lubricant's viscosity, in °C.
const VISCOSITY_TEMPERATURE: f64 = 25.0;

/// The gear's model. As in [`Drive`](crate::Drive), the rotor's angle and torque are referred to
/// the output, and the lag is the rotor's angle less the link's.
#[derive(Clone, Debug)]
pub(crate) struct ToothGear {
    mesh: Mesh,
    rim: Rim,
    bearing: Bearing,
    as_built: AsBuilt,
    /// The wave generator's angle for each radian of the rotor's angle referred to the output.
    ratio: f64,
    /// How many balls pass the major axis in each of its turns.
    ball_pass: f64,
    /// The weight of a step's last torque in its mean: a half, and more for the damping.
    weight: f64,
    /// The gear's damping divided by the step.
    damper: f64,
    /// The unloaded output's lead over the rotor through one turn of the wave generator. It is
    /// found from the contacts for output only, and does not act on the gear.
    leads: Vec<f64>,
    /// The dry friction of the unloaded bearing and teeth, in N·m.
    pub idle_friction: f64,
}

/// The gear in equilibrium at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Equilibrium {
    /// The angles at which `totals` were computed.
    angles: Angles,
    totals: Totals,
    lag: f64,
    /// The torque at that lag, in N·m.
    torque: f64,
    /// The stiffness of the teeth and the cup in series, in N·m/rad.
    stiffness: f64,
    /// The strain energy in the teeth, the rim and the cup at that lag, in J.
    strain_energy: f64,
}

/// The state of a gear that is modelled tooth by tooth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TeethState {
    count: usize,
    #[serde(rename = "balance")]
    equilibrium: Equilibrium,
    contacts: Vec<Contact>,
}

impl TeethState {
    /// Writes the force of each tooth on the circular spline, along the pitch circle, in N. `loads`
    /// has one element for each tooth of the flexspline.
    pub fn write_loads(&self, loads: &mut [f64]) {
        let (blocks, rest) = loads.as_chunks_mut::<{ Block::LANES }>();
        for (loads, contact) in blocks.iter_mut().zip(&self.contacts) {
            loads.copy_from_slice(contact.load.values());
        }
        if let Some(last) = self.contacts.get(blocks.len()) {
            rest.copy_from_slice(&last.load.values()[..rest.len()]);
        }
    }

    /// The fraction of the teeth that touch a flank.
    pub fn share_in_mesh(&self) -> f64 {
        self.equilibrium.totals.touching / self.count as f64
    }

    /// The strain energy in the teeth, the rim and the cup, in J.
    pub fn strain_energy(&self) -> f64 {
        self.equilibrium.strain_energy
    }

    pub(crate) fn lag(&self) -> f64 {
        self.equilibrium.lag
    }

    /// Unloads all teeth, when the flexspline breaks.
    pub(crate) fn unload(&mut self) {
        self.equilibrium = Equilibrium::default();
        self.contacts.fill(Contact::default());
    }
}

/// The scratch space of a step. Nothing in it persists from one step to the next.
#[derive(Clone, Debug)]
pub(crate) struct TeethStep {
    health: Health,
    poses: Vec<Pose>,
    contacts: Vec<Contact>,
    rim_work: Vec<Block>,
    /// The strain energy in the rim's links, in J.
    rim_energy: f64,
    /// The rotor's angle at which the wave generator is held for this step's trials.
    rotor: f64,
    equilibrium: Equilibrium,
}

impl ToothGear {
    /// The spec must have passed [`check`].
    pub fn new(gear: &GearSpec, spec: &TeethSpec, step: f64) -> Self {
        let count = gear.flexspline_teeth as usize;
        let mut ring = Ring::new(spec, count, Bending::Curvature, 0.0);
        ring.solve_equilibrium(|_, _| {});
        let mut model = Self {
            mesh: Mesh::new(gear, spec, &ring),
            rim: Rim {
                count,
                lever: spec.pitch_radius / spec.inner_radius,
            },
            bearing: Bearing::new(spec, ring.preload()),
            as_built: AsBuilt::new(gear, spec),
            ratio: gear.ratio(),
            ball_pass: spec.ball_pass(),
            weight: 0.5 + gear.damping / (gear.stiffness[1] * step),
            damper: gear.damping / step,
            leads: Vec::new(),
            idle_friction: 0.0,
        };
        model.sample_unloaded();
        model
    }

    pub fn workspace(&self) -> TeethStep {
        let blocks = self.mesh.blocks();
        TeethStep {
            health: self.as_built.health().clone(),
            poses: vec![Pose::default(); blocks],
            contacts: vec![Contact::default(); blocks],
            rim_work: vec![Block::ZERO; blocks],
            rim_energy: 0.0,
            rotor: 0.0,
            equilibrium: Equilibrium::default(),
        }
    }

    /// Whether `state` is that of a gear with as many teeth.
    pub fn fits(&self, state: &TeethState) -> bool {
        (state.count, state.contacts.len()) == (self.rim.count, self.mesh.blocks())
    }

    /// How far the healthy, unloaded output leads a rotor at `angle`.
    pub fn transmission_error(&self, angle: f64) -> f64 {
        let turns = self.ratio * angle / TAU;
        let place = (turns - libm::floor(turns)) * self.leads.len() as f64;
        let index = place as usize;
        let [before, after] = [index, index + 1].map(|index| self.leads[index % self.leads.len()]);
        before + (place - index as f64) * (after - before)
    }

    /// The friction on the rotor apart from that of the teeth: the dry friction in N·m, and the
    /// lubricant's drag divided by `speed` at the temperature of `joint`.
    ///
    /// `joint` was measured with the gear in it. So the bearing's drag counts in full, and of the
    /// joint's law only what an unloaded gear leaves unexplained.
    pub fn friction(
        &self,
        state: &TeethState,
        joint: &Friction,
        condition: &Condition,
        speed: f64,
    ) -> (f64, f64) {
        let dry = self.ratio
            * self
                .bearing
                .dry(state.equilibrium.totals.radial_load, condition);
        let damping = self.ratio * self.ratio * self.bearing.damping(self.ratio * speed);
        let damping = damping / joint.viscosity(VISCOSITY_TEMPERATURE);
        (
            dry + (joint.dry(0.0) - self.idle_friction).max(0.0),
            damping.max(joint.damping(speed)),
        )
    }

    /// Starts a step that is expected to end with the rotor at `rotor` and near `lag`. Returns the
    /// torque against the rotor beyond the one that reaches the link, and its derivative with
    /// respect to the rotor's angle: the teeth's friction, and their ripple. Returns the lag that
    /// it tried as well.
    pub fn begin(
        &self,
        state: &TeethState,
        (condition, damage): (&Condition, &Damage),
        (rotor, lag): (f64, f64),
        step: &mut TeethStep,
    ) -> (Mean, f64) {
        self.as_built.wear(&mut step.health, condition, damage);
        // The contact evaluation recomputes all other fields.
        for (contact, earlier) in step.contacts.iter_mut().zip(&state.contacts) {
            contact.shift = earlier.shift;
        }
        (step.rotor, step.equilibrium) = (rotor, state.equilibrium);
        let lag = self.limit_move(step, lag);

        // The first guess has the teeth bent as they were, even if the cup's compliance has
        // changed.
        let angles = &mut step.equilibrium.angles;
        angles.spline += rotor - angles.wave / self.ratio;
        angles.wave = self.ratio * rotor;
        let orders = (self.ball_pass, damage.off_centre * self.mesh.radius);
        let distortion = Distortion::new(condition, orders, &self.as_built.scatter, angles.wave);
        self.mesh.place(angles.wave, distortion, &mut step.poses);
        self.evaluate_contacts(state, step, self.spline_at(step, lag));
        self.stretch_rim(step);
        let spline = self.spline_at(step, lag);
        self.evaluate_contacts(state, step, spline);
        self.solve_equilibrium(state, step, lag);

        let totals = &step.equilibrium.totals;
        // A cup that softens as the wave generator turns releases some of its strain energy to the
        // rotor.
        let released =
            0.5 * totals.torque * totals.torque * self.as_built.compliance(damage.softening_rate);
        let drag = Mean {
            value: self.ratio * totals.moment - totals.torque - released,
            slope: self.ratio * self.ratio * totals.stick_stiffness,
        };
        (drag, lag)
    }

    /// `lag`, limited to the maximum move of one trial. A jump across the gap could land beyond a
    /// tooth that would have stopped the link.
    fn limit_move(&self, step: &TeethStep, lag: f64) -> f64 {
        let reach = MAX_TRIAL_MOVE * self.mesh.pitch_angle();
        let reach = reach * (1.0 + step.equilibrium.totals.stiffness * step.health.cup_compliance);
        match lag - step.equilibrium.lag {
            change if change.abs() > reach => step.equilibrium.lag + saturate(change, reach),
            _ => lag,
        }
    }

    fn evaluate_contacts(&self, state: &TeethState, step: &mut TeethStep, spline: f64) {
        step.equilibrium.angles.spline = spline;
        step.equilibrium.totals = self.mesh.evaluate_contacts(
            &step.health,
            &step.poses,
            (state.equilibrium.angles, &state.contacts),
            step.equilibrium.angles,
            &mut step.contacts,
        );
    }

    fn stretch_rim(&self, step: &mut TeethStep) {
        let stiffness = step.equilibrium.totals.stiffness / (self.mesh.radius * self.mesh.radius);
        let (teeth, work) = (&step.health.teeth, &mut step.rim_work);
        step.rim_energy = self.mesh.instructions.run(
            #[inline(always)]
            || self.rim.stretch(teeth, stiffness, &mut step.contacts, work),
        );
    }

    /// The spline's angle from the rim at which the cup and the teeth carry the same torque, if the
    /// teeth keep their current stiffness.
    fn spline_at(&self, step: &TeethStep, lag: f64) -> f64 {
        let (Equilibrium { angles, totals, .. }, cup) =
            (&step.equilibrium, step.health.cup_compliance);
        let excess = step.rotor - lag + cup * totals.torque - angles.spline;
        let change = excess / (1.0 + totals.stiffness * cup);
        angles.spline + saturate(change, MAX_TRIAL_MOVE * self.mesh.pitch_angle())
    }

    /// Divides `lag` between the cup and the teeth, by Newton's method.
    fn solve_equilibrium(&self, state: &TeethState, step: &mut TeethStep, lag: f64) {
        let (mut spline, mut tolerance) = (self.spline_at(step, lag), RECOMPUTE_THRESHOLD);
        for _ in 0..MAX_EQUILIBRIUM_ITERATIONS {
            if (spline - step.equilibrium.angles.spline).abs() < tolerance {
                break;
            }
            self.evaluate_contacts(state, step, spline);
            (spline, tolerance) = (self.spline_at(step, lag), EQUILIBRIUM_TOLERANCE);
        }
        let (equilibrium, cup) = (&mut step.equilibrium, step.health.cup_compliance);
        let Totals {
            torque, stiffness, ..
        } = equilibrium.totals;
        equilibrium.lag = lag;
        equilibrium.torque = torque - stiffness * (spline - equilibrium.angles.spline);
        equilibrium.stiffness = stiffness / (1.0 + stiffness * cup);
        let onward = 0.5 * (torque + equilibrium.torque) * (equilibrium.angles.spline - spline);
        let in_cup = 0.5 * cup * equilibrium.torque * equilibrium.torque;
        equilibrium.strain_energy =
            equilibrium.totals.strain_energy + onward + step.rim_energy + in_cup;
    }

    /// The mean torque on the link in a step that ends at `lag`, and whether the contacts were
    /// found there. If not, the torque is extrapolated along the tangent from the furthest lag
    /// reached.
    pub fn trial(&self, state: &TeethState, step: &mut TeethStep, lag: f64) -> (Mean, bool) {
        let reached = self.limit_move(step, lag);
        if reached != step.equilibrium.lag {
            self.solve_equilibrium(state, step, reached);
        }
        let mut mean = self.mean_torque(&state.equilibrium, &step.equilibrium);
        // Damping is proportional to stiffness, but a crack must not reduce it, as in a lumped
        // gear. Weakened teeth that ride over one another have no stiffness, and are damped by
        // their impacts.
        let damage = &step.health.damage;
        if state.equilibrium.stiffness > 0.0 || damage.is_unseated {
            let damper = self.damper * damage.stiffness_loss.max(f64::from(damage.is_unseated));
            mean.value += damper * (reached - state.equilibrium.lag);
            mean.slope += damper;
        }
        mean.value += mean.slope * (lag - reached);
        (mean, reached == lag)
    }

    fn mean_torque(&self, before: &Equilibrium, after: &Equilibrium) -> Mean {
        let mut earlier = Mean {
            value: (1.0 - self.weight) * before.torque,
            slope: 0.0,
        };
        // Teeth that come free within the step push for only a part of it. Otherwise a light link
        // would leave each impact across the backlash faster than it arrived.
        let travel = after.lag - before.lag;
        let release = -travel * before.stiffness * before.torque;
        if self.weight < 1.0 && release > before.torque * before.torque {
            earlier.value *= before.torque * before.torque / release;
            earlier.slope = -earlier.value / travel;
        }
        let mut mean = Mean {
            value: self.weight * after.torque + earlier.value,
            slope: self.weight * after.stiffness + earlier.slope,
        };
        let pitch = self.mesh.pitch_angle();
        if travel.abs() < pitch / 16.0 {
            return mean;
        }
        // While the teeth ratchet, the torques at the two ends of a step say little of those
        // between. The mean must do at least the work of strain and friction, or it would add
        // energy to the link.
        let work = after.strain_energy - before.strain_energy + after.totals.friction_work;
        if mean.value * travel < work {
            mean.value = work / travel;
            mean.slope = ((after.torque - mean.value) / travel).max(0.0);
        }
        // Teeth that are skipped within a step lose energy in impacts, which the damper represents.
        let skipped = travel - saturate(travel, 0.75 * pitch);
        if skipped != 0.0 {
            mean.value += self.damper * skipped;
            mean.slope += self.damper;
        }
        mean
    }

    pub fn seating(&self, state: &TeethState) -> Seating {
        let Angles { wave, spline } = state.equilibrium.angles;
        let pitches = (wave / self.ratio - spline) / self.mesh.pitch_angle();
        let gap = libm::round(pitches);
        Seating {
            gap,
            offset: pitches - gap,
        }
    }

    /// Ends the step at `lag`, with `torque` as its mean. Returns the loss to friction and damping,
    /// in J.
    pub fn finish(&self, state: &mut TeethState, step: &TeethStep, lag: f64, torque: f64) -> f64 {
        let (before, after) = (state.equilibrium, step.equilibrium);
        let damping = (torque - 0.5 * (before.torque + after.torque)) * (lag - before.lag);
        state.equilibrium = Equilibrium { lag, ..after };
        state.contacts.copy_from_slice(&step.contacts);
        after.totals.friction_work + damping
    }
}

#[cfg(test)]
mod tests;
