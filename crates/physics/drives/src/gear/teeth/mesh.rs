//! The contact of every tooth with the circular spline, on both flanks, with friction.
//!
//! The mesh is given the angles of the wave generator and of the circular spline, and returns the
//! torque on each. It uses the two tooth counts only: the gear ratio emerges from the contacts.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Block, Instructions, Real};

use super::distortion::Distortion;
use super::flank::{Flank, Path, PathPoint};
use super::health::{Health, Teeth};
use super::ring::Ring;
use super::spec::TeethSpec;
use crate::GearSpec;

/// The direction along the pitch circle in which the leading and the trailing flank lie.
pub const SIDES: [f64; 2] = [1.0, -1.0];
/// The stiffness of the rim's friction on the bearing before it slips, relative to the tooth's
/// stiffness. Assumed.
const RIM_FRICTION_STIFFNESS: f64 = 0.5;

/// Where a block of teeth sits on the round flexspline.
#[derive(Clone, Copy, Debug)]
struct NominalPosition {
    /// The cosine and sine of twice the tooth's angle.
    cos: Block,
    sin: Block,
    /// The position along the pitch circle, in m.
    across: Block,
}

/// Where the wave generator holds a block of teeth. The names are those of [`Path`] and [`Flank`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Pose {
    across: Block,
    depth: Block,
    across_rate: Block,
    depth_rate: Block,
    clearance: Block,
    slope: Block,
}

/// The contact state of a block of teeth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    /// How far the rim's stretch has moved the tooth along the pitch circle, in m.
    pub shift: Block,
    /// The friction along the leading and the trailing flank, in N.
    friction: [Block; 2],
    /// The friction that opposes the tooth's deflection on each flank, from the rim's slip on the
    /// bearing, in N.
    #[serde(rename = "rub")]
    rim_friction: [Block; 2],
    /// The force on the circular spline, along the pitch circle, in N.
    pub load: Block,
}

/// The angles of the two parts that turn, relative to the flexspline's rim, in rad.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Angles {
    pub wave: f64,
    pub spline: f64,
}

/// The sums over all teeth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// The torque on the circular spline, in N·m.
    pub torque: f64,
    /// The rate at which that torque falls as the circular spline turns, in N·m/rad.
    pub stiffness: f64,
    /// The torque against the wave generator, in N·m: the signed sum of the contacts' moments.
    pub moment: f64,
    /// The rate at which sticking flanks raise that torque as the wave generator turns, in N·m/rad.
    #[serde(rename = "grip")]
    pub stick_stiffness: f64,
    /// The radial force of the teeth on the bearing, in N.
    pub radial_load: f64,
    /// The strain energy in the teeth, in J.
    pub strain_energy: f64,
    /// The work of friction since the earlier angles, in J.
    pub friction_work: f64,
    /// How many teeth touch a flank.
    pub touching: f64,
}

/// [`Totals`] for each SIMD lane, before lengths turn forces into torques.
#[derive(Default)]
struct Sums {
    load: Block,
    stiffness: Block,
    moment: Block,
    stick_stiffness: Block,
    radial_load: Block,
    strain_energy: Block,
    friction_work: Block,
    touching: Block,
}

#[derive(Clone, Debug)]
pub struct Mesh {
    pub instructions: Instructions,
    pub flank: Flank,
    /// The pitch radius, in m.
    pub radius: f64,
    /// A tooth's stiffness along a flank that sticks, relative to its stiffness against the flank.
    stick: f64,
    /// The bent rim's force on the bearing under one tooth, in N.
    seating: f64,
    path: Path,
    nominal_positions: Vec<NominalPosition>,
}

impl Mesh {
    /// `ring` is the full ring at rest with no load.
    pub fn new(gear: &GearSpec, spec: &TeethSpec, ring: &Ring) -> Self {
        let (count, radius) = (ring.points.len(), spec.pitch_radius);
        let angle = |tooth: usize| TAU * tooth as f64 / count as f64;
        let nominal = |block| NominalPosition {
            cos: Block::padded(block, count, |tooth| libm::cos(2.0 * angle(tooth))),
            sin: Block::padded(block, count, |tooth| libm::sin(2.0 * angle(tooth))),
            across: Block::padded(block, count, |tooth| radius * angle(tooth)),
        };
        let (path, gaps) = (Path::new(spec, ring), gear.circular_spline_teeth);
        let drift = radius * (1.0 - count as f64 / f64::from(gaps));
        Self {
            instructions: Instructions::widest(),
            flank: Flank::new(spec, &path, gaps, drift),
            radius,
            stick: spec.stick_stiffness / spec.tooth_stiffness,
            seating: ring.preload() / count as f64,
            path,
            nominal_positions: (0..count.div_ceil(Block::LANES)).map(nominal).collect(),
        }
    }

    /// The angle from one gap of the circular spline to the next, in rad.
    pub fn pitch_angle(&self) -> f64 {
        self.flank.pitch / self.radius
    }

    /// The number of blocks of teeth.
    pub fn blocks(&self) -> usize {
        self.nominal_positions.len()
    }

    /// Puts the teeth where a wave generator at `angle` holds them.
    pub fn place(&self, angle: f64, distortion: Option<Distortion>, poses: &mut [Pose]) {
        let turn = libm::sincos(2.0 * angle);
        let Some(distortion) = distortion else {
            return self.instructions.run(
                #[inline(always)]
                || {
                    for (pose, nominal) in poses.iter_mut().zip(&self.nominal_positions) {
                        *pose = self.pose(nominal, self.point(nominal, turn));
                    }
                },
            );
        };
        self.instructions.run(
            #[inline(always)]
            || {
                for (block, (pose, nominal)) in
                    poses.iter_mut().zip(&self.nominal_positions).enumerate()
                {
                    let point =
                        distortion.shift(self.point(nominal, turn), self.path.round_depth());
                    *pose = self.pose(nominal, point);
                    let (clearance, slope) =
                        distortion.pit(block, pose.depth, self.flank.full_depth);
                    pose.clearance += clearance;
                    pose.slope += slope;
                }
            },
        );
    }

    /// `turn` is the sine and the cosine of twice the wave generator's angle.
    #[inline(always)]
    fn point(&self, nominal: &NominalPosition, (sin, cos): (f64, f64)) -> PathPoint {
        self.path.at(
            (nominal.cos * cos + nominal.sin * sin).opaque(),
            (nominal.sin * cos - nominal.cos * sin).opaque(),
        )
    }

    #[inline(always)]
    fn pose(&self, nominal: &NominalPosition, point: PathPoint) -> Pose {
        let (clearance, slope) = self.flank.clearance(point.depth);
        Pose {
            across: nominal.across + point.across,
            depth: point.depth,
            across_rate: point.across_rate,
            depth_rate: point.depth_rate,
            clearance,
            slope,
        }
    }

    /// Finds the `contacts` once the gear has moved from its earlier angles and contacts to `now`.
    /// `poses` are those of the wave generator now, and `contacts` already hold the rim's stretch.
    pub fn evaluate_contacts(
        &self,
        health: &Health,
        poses: &[Pose],
        (then, earlier): (Angles, &[Contact]),
        now: Angles,
        contacts: &mut [Contact],
    ) -> Totals {
        let travel = Angles {
            wave: now.wave - then.wave,
            spline: now.spline - then.spline,
        };
        let (mut sums, firmness) = (Sums::default(), 1.0 - health.damage.ratcheting);
        self.instructions.run(
            #[inline(always)]
            || {
                let blocks = health.teeth.iter().zip(poses).zip(earlier).zip(contacts);
                for (((teeth, pose), earlier), contact) in blocks {
                    *contact = Contact {
                        shift: contact.shift,
                        ..Contact::default()
                    };
                    if pose.depth.any_positive() {
                        self.evaluate_block(
                            (teeth, firmness),
                            pose,
                            earlier,
                            (now, travel),
                            contact,
                            &mut sums,
                        );
                    }
                }
            },
        );
        Totals {
            torque: sums.load.sum() * self.radius,
            stiffness: sums.stiffness.sum().max(0.0) * self.radius * self.radius,
            moment: sums.moment.sum(),
            stick_stiffness: sums.stick_stiffness.sum(),
            radial_load: sums.radial_load.sum(),
            strain_energy: 0.5 * sums.strain_energy.sum(),
            friction_work: sums.friction_work.sum(),
            touching: sums.touching.sum(),
        }
    }

    #[inline(always)]
    fn evaluate_block(
        &self,
        (teeth, firmness): (&Teeth, f64),
        pose: &Pose,
        earlier: &Contact,
        (now, travel): (Angles, Angles),
        contact: &mut Contact,
        sums: &mut Sums,
    ) {
        let across = pose.across + contact.shift - self.radius * now.spline;
        let across = self.flank.within_gap(across);
        let mut pressed = Block::ZERO;
        for (flank, side) in SIDES.into_iter().enumerate() {
            let past = across * side - pose.clearance - teeth.gap[flank];
            if !past.if_below(pose.depth).any_positive() {
                continue;
            }
            let overlap = self.flank.overlap(past, pose.depth, pose.slope, firmness);
            let spring = teeth.stiffness * overlap.amount;
            let (approach, deepen) = (overlap.by_approach, overlap.by_depth);
            let steepness = (approach * approach + deepen * deepen + 1e-30).sqrt();

            // As the tooth deflects, the rim under it rubs on the bearing. That friction builds up
            // through a spring of its own, and ends with the contact.
            let closing = (pose.across_rate * travel.wave - self.radius * travel.spline) * side;
            let give = approach * closing + deepen * pose.depth_rate * travel.wave;
            let rim_stuck =
                earlier.rim_friction[flank] + teeth.stiffness * RIM_FRICTION_STIFFNESS * give;
            let rim_limit = teeth.friction * (spring * deepen.abs() + self.seating);
            let max = rim_limit.if_below(spring * RIM_FRICTION_STIFFNESS);
            let rim_friction = rim_stuck.if_below(max).if_above(Block::ZERO - max);
            let pressure = spring + rim_friction;

            // Another spring holds the tooth along the flank, until it slides.
            let inverse = Block::ONE / steepness;
            let (along, outward) = (deepen * inverse * -side, approach * inverse);
            let slip_rate = along * pose.across_rate + outward * pose.depth_rate;
            let slip = slip_rate * travel.wave - along * (self.radius * travel.spline);
            let hold = teeth.stiffness * self.stick;
            let stuck = earlier.friction[flank] + hold * slip;
            let limit = teeth.friction * pressure * steepness;
            let friction = stuck.if_below(limit).if_above(Block::ZERO - limit);
            let stick_stiffness = hold.where_positive(limit - stuck.abs());

            let load = pressure * approach * side + friction * along;
            let radial_load = pressure * deepen + friction * outward;
            (contact.friction[flank], contact.rim_friction[flank]) = (friction, rim_friction);
            contact.load += load;
            pressed += spring;

            let per_overlap = Block::ONE / (overlap.amount + 1e-30);
            let sliding = (friction * along * approach * side * per_overlap)
                .where_positive(stuck.abs() - limit);
            let pressing = teeth.stiffness * (approach * approach + overlap.bend);
            let building =
                (teeth.stiffness * RIM_FRICTION_STIFFNESS).where_positive(max - rim_stuck.abs());
            let following = (rim_friction * per_overlap)
                .where_positive((rim_limit - max).if_below(rim_stuck.abs() - max));
            let rubbing = (building + following) * approach * approach;
            sums.stiffness += pressing + rubbing + sliding + stick_stiffness * along * along;
            sums.moment += load * pose.across_rate + radial_load * pose.depth_rate;
            sums.stick_stiffness += stick_stiffness * slip_rate * slip_rate;
            sums.radial_load += radial_load;
            sums.strain_energy += spring * overlap.amount;
            sums.friction_work += friction * slip + rim_friction * give;
        }
        sums.load += contact.load;
        sums.touching += Block::ONE.where_positive(pressed);
    }
}
