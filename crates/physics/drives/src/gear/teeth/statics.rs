//! The gear at rest: the flexspline on its wave generator, and how the teeth share a steady load.

use std::f64::consts::TAU;

use twinstep_lanes::{Block, Lanewise, Real};

use super::band::RingSystem;
use super::mesh::{Angles, SIDES};
use super::ring::{Bending, Ring, across, length, scaled};
use super::spec::{TeethSpec, refusal};
use super::{TeethState, TeethStep, ToothGear};
use crate::gear::Damage;
use crate::{Condition, GearSpec, OutOfRange, saturate};

/// At how many angles of the wave generator the unloaded gear is surveyed.
const SURVEY_POINTS: usize = 96;
/// The largest deflection that the ring is solved for, as a share of its radius.
const MOST_DEFLECTION: f64 = 0.1;

fn geometry(gear: &GearSpec) -> Result<&TeethSpec, OutOfRange> {
    let spec = gear.teeth.as_ref().ok_or_else(|| {
        let message = "this gear has no tooth geometry, so it cannot be modelled tooth by tooth";
        let help = "use the `lumped` model, or add a [teeth] table like the one in `hfus25`";
        refusal("model", message.into(), help.into())
    })?;
    OutOfRange::check(gear.bounds())?;
    spec.check_parts(gear.flexspline_teeth)?;
    Ok(spec)
}

fn inserted<'a>(spec: &'a TeethSpec, count: u32, bending: Bending) -> Result<Ring<'a>, OutOfRange> {
    let mut ring = Ring::new(spec, count as usize, bending, 0.0);
    ring.soften_flawed_links();
    if ring.settle(Ring::hold_mean_turn) {
        return Ok(ring);
    }
    let message = "the flexspline finds no rest on this wave generator".into();
    let help = "use a smaller deflection, or check the rim's dimensions and stiffnesses".into();
    Err(refusal("teeth.deflection", message, help))
}

/// Refuses a gear that cannot run tooth by tooth.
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
    /// The wave generator's push on it, in N.
    pub contact_forces: Vec<f64>,
    /// The tension in its link to the next, in N.
    pub link_forces: Vec<f64>,
}

impl Insertion {
    /// Solves the full ring of `gear` on an ellipse that is `deflection` metres out of round.
    pub fn solve(gear: &GearSpec, bending: Bending, deflection: f64) -> Result<Self, OutOfRange> {
        let mut spec = geometry(gear)?.clone();
        let most = libm::round(1e6 * MOST_DEFLECTION * spec.inner_radius) / 1e6;
        OutOfRange::check([("deflection", deflection, 0.0, most, "m")])?;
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
    /// How far the output lags the wave generator's angle over the ratio, in rad.
    pub lag: f64,
}

impl LoadSharing {
    /// With the reduced ring, which the running gear uses. The wave generator is at `wave_angle`.
    pub fn reduced(gear: &GearSpec, wave_angle: f64, torque: f64) -> Result<Self, OutOfRange> {
        check(gear)?;
        let model = ToothGear::new(gear, geometry(gear)?, 1.0);
        let state = model.at_rest(wave_angle / model.referral, torque);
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
        let health = model.as_made.health();
        let mut ring = Ring::new(spec, count, Bending::Curvature, wave_angle);
        ring.soften_flawed_links();
        // The circular spline is held, and the cup turns the ring against it. Any angle near the
        // answer would do to hold it at.
        let rotor = wave_angle / model.referral;
        let spline = model.at_rest(rotor, torque).balance.angles.spline;
        let flanks = |ring: &Ring, tooth| model.flank_springs(spec, ring, tooth, spline);
        let add_loads = |ring: &Ring, system: &mut RingSystem| {
            for (tooth, &point) in ring.points.iter().enumerate() {
                let outward = scaled(point, 1.0 / length(point));
                let turn = scaled(across(outward), 1.0 / length(point));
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
        if !ring.settle(add_loads) {
            let message = format!("the full ring finds no rest under {torque} N·m");
            return Err(refusal(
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

/// One flank's hold on a tooth of the full ring.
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
            &self.as_made.health().teeth[tooth / Block::LANES],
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
        let (room, slope) = self.mesh.flank.room(depth);
        [0, 1].map(|flank| {
            let past = across * SIDES[flank] - room - teeth.gap[flank];
            let overlap = self.mesh.flank.overlap(past, depth, slope, 1.0);
            FlankSpring {
                force: teeth.stiffness.lane(lane) * overlap.amount.lane(lane),
                stiffness: teeth.stiffness.lane(lane),
                by_across: SIDES[flank] * overlap.by_approach.lane(lane),
                by_depth: overlap.by_depth.lane(lane),
            }
        })
    }

    /// The healthy gear carrying `torque` with its rotor at `rotor`, and no friction in its teeth.
    /// If they cannot carry that much, they are left about to jump.
    fn at_rest(&self, rotor: f64, torque: f64) -> TeethState {
        let mut step = self.workspace();
        let mut state = TeethState {
            count: self.rim.count,
            balance: step.balance,
            contacts: step.contacts.clone(),
        };
        step.rotor = rotor;
        step.balance.angles.wave = self.referral * rotor;
        self.mesh
            .place(step.balance.angles.wave, None, &mut step.poses);
        let pitch = self.mesh.pitch_angle();
        let mut spline = rotor;
        for _ in 0..200 {
            self.press_without_friction(&mut state, &mut step, spline);
            let totals = step.balance.totals;
            let excess = totals.torque - torque;
            if excess.abs() <= 1e-12 * totals.stiffness {
                break;
            }
            spline += saturate(excess / (totals.stiffness + 1e-9), 0.02 * pitch);
            spline = rotor + saturate(spline - rotor, 0.4 * pitch);
        }
        let Angles { spline, .. } = step.balance.angles;
        let lag = rotor - spline + step.health.cup_compliance * step.balance.totals.torque;
        self.balance(&state, &mut step, lag);
        (state.balance, state.contacts) = (step.balance, step.contacts);
        state
    }

    /// The same with the link at `position`.
    pub(crate) fn holding(&self, position: f64, torque: f64) -> TeethState {
        let mut state = self.at_rest(position, torque);
        // The lag hardly depends on the rotor's angle, so each round gains a few digits.
        for _ in 0..4 {
            state = self.at_rest(position + state.lag(), torque);
        }
        state
    }

    /// Friction comes of slip, so there is none when the gear has always been where it is.
    fn press_without_friction(&self, state: &mut TeethState, step: &mut TeethStep, spline: f64) {
        state.balance.angles = Angles {
            spline,
            ..step.balance.angles
        };
        self.press(state, step, spline);
        self.stretch_rim(step);
        self.press(state, step, spline);
    }

    /// Finds the transmission error and the dry friction of the unloaded gear.
    pub(super) fn survey_unloaded(&mut self) {
        let (mut step, healthy) = (self.workspace(), Condition::default());
        for point in 0..SURVEY_POINTS {
            let rotor = TAU * point as f64 / SURVEY_POINTS as f64 / self.referral;
            let state = self.at_rest(rotor, 0.0);
            self.leads.push(-state.lag());
            // A turn through one tooth is enough for the flanks to slide.
            let onward = rotor + TAU / self.rim.count as f64 / self.referral;
            let (teeth, _) = self.begin(
                &state,
                (&healthy, &Damage::default()),
                (onward, state.lag()),
                &mut step,
            );
            let bearing =
                self.referral * self.bearing.dry(state.balance.totals.radial_load, &healthy);
            self.idle_friction += (teeth.value + bearing) / SURVEY_POINTS as f64;
        }
    }
}
