//! Statics of the gear: the flexspline on its wave generator, and how the teeth share a steady
//! load.

use std::f64::consts::TAU;

use twinstep_lanes::{Block, Lanewise, Real};

use super::band::RingSystem;
use super::distortion::Distortion;
use super::mesh::{Angles, SIDES};
use super::ring::{Bending, Ring, length, perpendicular, scaled};
use super::spec::{TeethSpec, out_of_range};
use super::{TeethState, TeethStep, ToothGear};
use crate::gear::{Damage, PermanentDamage};
use crate::{Condition, GearSpec, OutOfRange, saturate};

/// The number of wave-generator angles at which the unloaded gear is sampled.
const UNLOADED_SAMPLES: usize = 96;
/// The largest deflection that the ring is solved for, as a fraction of its radius.
const MAX_DEFLECTION: f64 = 0.1;

fn geometry(gear: &GearSpec) -> Result<&TeethSpec, OutOfRange> {
    let spec = gear.teeth.as_ref().ok_or_else(|| {
        let message = "this gear has no tooth geometry, so it cannot be modelled tooth by tooth";
        let help = "use the `lumped` model, or add a [teeth] table like the one in `hfus25`";
        out_of_range("model", message.into(), help.into())
    })?;
    OutOfRange::check(gear.bounds())?;
    spec.check_parts(gear.flexspline_teeth)?;
    Ok(spec)
}

fn inserted<'a>(spec: &'a TeethSpec, count: u32, bending: Bending) -> Result<Ring<'a>, OutOfRange> {
    let mut ring = Ring::new(spec, count as usize, bending, 0.0);
    ring.soften_flawed_links();
    if ring.solve_equilibrium(Ring::hold_mean_turn) {
        return Ok(ring);
    }
    let message =
        "no static equilibrium was found for the flexspline on this wave generator".into();
    let help = "use a smaller deflection, or check the rim's dimensions and stiffnesses".into();
    Err(out_of_range("teeth.deflection", message, help))
}

/// Rejects a gear that cannot run tooth by tooth.
pub(crate) fn check(gear: &GearSpec) -> Result<(), OutOfRange> {
    let spec = geometry(gear)?;
    spec.check_mesh(gear)?;
    inserted(spec, gear.flexspline_teeth, Bending::Curvature).map(drop)
}

/// The flexspline at rest on its wave generator, with no circular spline. Each list has one entry
/// for each tooth, anticlockwise from the major axis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Insertion {
    /// Where the tooth lies, in m, with x along the major axis.
    pub points: Vec<[f64; 2]>,
    /// The wave generator's contact force on it, in N.
    pub contact_forces: Vec<f64>,
    /// The tension in its link to the next, in N.
    pub link_forces: Vec<f64>,
}

impl Insertion {
    /// Solves the full ring of `gear` on an ellipse that is `deflection` metres out of round.
    pub fn solve(gear: &GearSpec, bending: Bending, deflection: f64) -> Result<Self, OutOfRange> {
        let mut spec = geometry(gear)?.clone();
        let max = libm::round(1e6 * MAX_DEFLECTION * spec.inner_radius) / 1e6;
        OutOfRange::check([("deflection", deflection, 0.0, max, "m")])?;
        spec.deflection = deflection;
        let ring = inserted(&spec, gear.flexspline_teeth, bending)?;
        let teeth = || 0..ring.points.len();
        Ok(Self {
            contact_forces: teeth().map(|tooth| ring.contact(tooth).0).collect(),
            link_forces: teeth().map(|tooth| ring.tension(tooth)).collect(),
            points: ring.points,
        })
    }
}

/// How the teeth share a steady torque, without friction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadSharing {
    /// The force of each tooth on the circular spline, along the pitch circle, in N.
    pub loads: Vec<f64>,
    /// How far the output lags the wave generator's angle divided by the gear ratio, in rad.
    pub lag: f64,
}

impl LoadSharing {
    /// Solves with the reduced ring, which the simulation uses. The wave generator is at
    /// `wave_angle`.
    pub fn reduced(gear: &GearSpec, wave_angle: f64, torque: f64) -> Result<Self, OutOfRange> {
        check(gear)?;
        let model = ToothGear::new(gear, geometry(gear)?, 1.0);
        let state = model.at_rest(wave_angle / model.ratio, torque);
        let mut loads = vec![0.0; state.count];
        state.write_loads(&mut loads);
        let lag = state.lag();
        Ok(Self { loads, lag })
    }

    /// The same with the full ring, which may lift off the wave generator and sink into it.
    pub fn full(gear: &GearSpec, wave_angle: f64, torque: f64) -> Result<Self, OutOfRange> {
        check(gear)?;
        let (spec, count) = (geometry(gear)?, gear.flexspline_teeth as usize);
        let model = ToothGear::new(gear, spec, 1.0);
        let health = model.as_built.health();
        let mut ring = Ring::new(spec, count, Bending::Curvature, wave_angle);
        ring.soften_flawed_links();
        // The circular spline is held, and the cup turns the ring against it. It can be held at any
        // angle near the solution.
        let rotor = wave_angle / model.ratio;
        let spline = model.at_rest(rotor, torque).equilibrium.angles.spline;
        let flanks = |ring: &Ring, tooth| model.flank_springs(spec, ring, tooth, spline);
        let add_loads = |ring: &Ring, system: &mut RingSystem| {
            for (tooth, &point) in ring.points.iter().enumerate() {
                let outward = scaled(point, 1.0 / length(point));
                let turn = scaled(perpendicular(outward), 1.0 / length(point));
                system.add(-torque / count as f64, 0.0, &[(tooth, turn)]);
                for spring in flanks(ring, tooth) {
                    let along = |axis: usize| {
                        spring.by_across * spec.pitch_radius * turn[axis]
                            + spring.by_depth * outward[axis]
                    };
                    system.add(
                        spring.force,
                        spring.stiffness,
                        &[(tooth, [along(0), along(1)])],
                    );
                }
            }
        };
        if !ring.solve_equilibrium(add_loads) {
            let message =
                format!("no static equilibrium was found for the full ring under {torque} N·m");
            return Err(out_of_range(
                "teeth",
                message,
                "the teeth must be stiff and deep enough to carry that torque".into(),
            ));
        }
        let load = |tooth| flanks(&ring, tooth).map(|spring| spring.force * spring.by_across);
        Ok(Self {
            loads: (0..count).map(|tooth| load(tooth).iter().sum()).collect(),
            lag: rotor - spline + ring.mean_turn() + health.cup_compliance * torque,
        })
    }
}

/// One flank's contact spring on a tooth of the full ring.
struct FlankSpring {
    force: f64,
    stiffness: f64,
    by_across: f64,
    by_depth: f64,
}

impl ToothGear {
    fn flank_springs(
        &self,
        spec: &TeethSpec,
        ring: &Ring,
        tooth: usize,
        spline: f64,
    ) -> [FlankSpring; 2] {
        let (teeth, lane) = (
            &self.as_built.health().teeth[tooth / Block::LANES],
            tooth % Block::LANES,
        );
        let (turn, rise) = ring.displacement(tooth);
        let angle = TAU * tooth as f64 / self.rim.count as f64 + turn - spline;
        let lean = spec.lean() * libm::sin(2.0 * ring.round_angle(tooth));
        let across = self
            .mesh
            .flank
            .within_gap(Block::from(spec.pitch_radius * angle + lean));
        let depth = Block::from(rise + spec.tip_overlap());
        let (clearance, slope) = self.mesh.flank.clearance(depth);
        [0, 1].map(|flank| {
            let past = across * SIDES[flank] - clearance - teeth.gap[flank];
            let overlap = self.mesh.flank.overlap(past, depth, slope, 1.0);
            FlankSpring {
                force: teeth.stiffness.lane(lane) * overlap.amount.lane(lane),
                stiffness: teeth.stiffness.lane(lane),
                by_across: SIDES[flank] * overlap.by_approach.lane(lane),
                by_depth: overlap.by_depth.lane(lane),
            }
        })
    }

    /// As [`worn_at_rest`](Self::worn_at_rest), for a healthy gear.
    fn at_rest(&self, rotor: f64, torque: f64) -> TeethState {
        self.worn_at_rest(rotor, torque, &Condition::default())
    }

    /// The gear in `condition` carrying `torque` with its rotor at `rotor`, and no friction in its
    /// teeth. If they cannot carry that much, they are left about to jump.
    fn worn_at_rest(&self, rotor: f64, torque: f64, condition: &Condition) -> TeethState {
        let mut step = self.workspace();
        let damage = PermanentDamage::default().damage(condition, self.ratio, rotor);
        self.as_built.wear(&mut step.health, condition, &damage);
        let mut state = TeethState {
            count: self.rim.count,
            equilibrium: step.equilibrium,
            contacts: step.contacts.clone(),
        };
        step.rotor = rotor;
        let (wave, scatter) = (self.ratio * rotor, &self.as_built.scatter);
        step.equilibrium.angles.wave = wave;
        let distortion = Distortion::new(condition, (self.ball_pass, 0.0), scatter, wave);
        self.mesh.place(wave, distortion, &mut step.poses);
        let pitch = self.mesh.pitch_angle();
        let mut spline = rotor;
        for _ in 0..200 {
            self.evaluate_without_friction(&mut state, &mut step, spline);
            let totals = step.equilibrium.totals;
            let excess = totals.torque - torque;
            if excess.abs() <= 1e-12 * totals.stiffness {
                break;
            }
            spline += saturate(excess / (totals.stiffness + 1e-9), 0.02 * pitch);
            spline = rotor + saturate(spline - rotor, 0.4 * pitch);
        }
        let Angles { spline, .. } = step.equilibrium.angles;
        let lag = rotor - spline + step.health.cup_compliance * step.equilibrium.totals.torque;
        self.solve_equilibrium(&state, &mut step, lag);
        (state.equilibrium, state.contacts) = (step.equilibrium, step.contacts);
        state
    }

    /// The same with the link at `position`.
    pub(crate) fn holding(&self, position: f64, torque: f64, condition: &Condition) -> TeethState {
        let mut state = self.worn_at_rest(position, torque, condition);
        // The lag hardly depends on the rotor's angle, so each iteration gains a few digits.
        for _ in 0..4 {
            state = self.worn_at_rest(position + state.lag(), torque, condition);
        }
        state
    }

    /// Friction needs slip, so setting the previous angles to the current ones removes it.
    fn evaluate_without_friction(&self, state: &mut TeethState, step: &mut TeethStep, spline: f64) {
        state.equilibrium.angles = Angles {
            spline,
            ..step.equilibrium.angles
        };
        self.evaluate_contacts(state, step, spline);
        self.stretch_rim(step);
        self.evaluate_contacts(state, step, spline);
    }

    /// Finds the transmission error and the dry friction of the unloaded gear.
    pub(super) fn sample_unloaded(&mut self) {
        let (mut step, healthy) = (self.workspace(), Condition::default());
        for point in 0..UNLOADED_SAMPLES {
            let rotor = TAU * point as f64 / UNLOADED_SAMPLES as f64 / self.ratio;
            let state = self.at_rest(rotor, 0.0);
            self.leads.push(-state.lag());
            // A turn through one tooth is enough for the flanks to slide.
            let onward = rotor + TAU / self.rim.count as f64 / self.ratio;
            let (teeth, _) = self.begin(
                &state,
                (&healthy, &Damage::default()),
                (onward, state.lag()),
                &mut step,
            );
            let bearing = self.ratio
                * self
                    .bearing
                    .dry(state.equilibrium.totals.radial_load, &healthy);
            self.idle_friction += (teeth.value + bearing) / UNLOADED_SAMPLES as f64;
        }
    }
}
