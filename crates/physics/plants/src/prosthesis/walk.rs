//! The reference trajectory of each axis that makes the foot follow the gait.

use twinstep_sim::numerics::smoothstep;

use super::gait::Jet;
use super::linkage::GRAVITY;
use super::swing::Swing;
use super::{BenchSpec, PerAxis};
use crate::OutOfRange;

/// The fraction of the arm's peak torque that the swing may use.
const SWING_TORQUE: f64 = 0.85;
/// The cosine of the arm's angle is clamped to this, for a hip height that is out of reach.
const MAX_COSINE: f64 = 0.99;

/// The reference state of the bench at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reference {
    /// The position of each axis.
    pub position: PerAxis,
    /// The velocity of each axis.
    pub velocity: PerAxis,
    /// The acceleration of each axis.
    pub acceleration: PerAxis,
    /// The ground reaction force, forwards and upwards, in N.
    pub force: [f64; 2],
    /// The fraction of the cycle since heel strike.
    pub phase: f64,
    /// Whether the gait is in its stance phase.
    pub is_stance: bool,
}

/// A bench and the reference trajectory for its gait.
///
/// The gait gives the hip and knee angles. In stance, the arm and the slide deflect the elastic
/// foot to produce the gait's forces. In swing, the arm lifts the foot clear, and the slide
/// returns.
#[derive(Clone, Debug)]
pub struct Walk {
    spec: BenchSpec,
    lift: Swing,
    slide: Swing,
}

/// The far end of a link of this `length` at this `angle`, in x and y.
fn link_end(length: f64, [angle, speed, rate]: Jet) -> [Jet; 2] {
    let (sin, cos) = libm::sincos(angle);
    let (x, y, inward) = (length * sin, -length * cos, speed * speed);
    [
        [x, -y * speed, -y * rate - x * inward],
        [y, x * speed, x * rate - y * inward],
    ]
}

/// The vector from the hip to the sole.
fn leg(spec: &BenchSpec, angles: [Jet; 2]) -> [Jet; 2] {
    let [thigh, shank] = [0, 1].map(|link| link_end(spec.links.lengths[link + 1], angles[link]));
    [0, 1].map(|dim| [0, 1, 2].map(|order| thigh[dim][order] + shank[dim][order]))
}

/// The angle of the arm that puts the hip at a height above the plate.
fn arm_angle(spec: &BenchSpec, [height, speed, rate]: Jet) -> Jet {
    let length = spec.links.lengths[0];
    let cos = ((spec.links.plate_depth - height) / length).clamp(-MAX_COSINE, MAX_COSINE);
    let sin = (1.0 - cos * cos).sqrt();
    let turning = speed / (length * sin);
    let turning_rate = (rate / length - cos * turning * turning) / sin;
    [libm::acos(cos), turning, turning_rate]
}

/// The hip's height and the slide's position in stance.
fn stance_pose(spec: &BenchSpec, angles: [Jet; 2], forces: [Jet; 2]) -> [Jet; 2] {
    let ([ahead, above], contact) = (leg(spec, angles), &spec.contact);
    let height = [0, 1, 2].map(|order| -above[order] - forces[1][order] / contact.stiffness);
    let [hip, _] = link_end(spec.links.lengths[0], arm_angle(spec, height));
    let mut slide = [0, 1, 2]
        .map(|order| hip[order] + ahead[order] + forces[0][order] / contact.shear_stiffness);
    slide[0] -= spec.links.lengths[0];
    [height, slide]
}

impl Walk {
    /// The time of the first heel strike, in s. Until then the bench accelerates from mid-swing.
    pub const LEAD_IN: f64 = 0.5;

    /// Plans the walk, or refuses the first impossible parameter of `spec`.
    pub fn new(spec: &BenchSpec) -> Result<Self, OutOfRange> {
        spec.check()?;
        let (gait, stance) = (&spec.gait, spec.gait.stance_time());
        let swing = gait.period() - stance;
        let [off, on] =
            [stance, 0.0].map(|time| stance_pose(spec, gait.angles(time), gait.forces(time)));
        // The sole leaves and meets the plate no faster than the foot extends and compresses.
        let pace = |time| 0.5 * gait.forces(time)[1][1].abs() / spec.contact.stiffness;
        let (rising, falling) = (pace(stance), pace(0.0));
        let floor = |time: f64| {
            let arch = 4.0 * time * (swing - time) / (swing * swing);
            let ends = (rising * time).min(falling * (swing - time));
            let gap = (gait.clearance * arch).min(ends);
            let gap = gap.max(gait.clearance * arch * arch * arch);
            gap - leg(spec, gait.angles(stance + time))[1][0]
        };
        let moment = spec.links.masses.iter().sum::<f64>() * spec.links.lengths[0];
        let max = SWING_TORQUE * spec.arm.peak_torque / moment;
        let limits = [-max - GRAVITY, max - GRAVITY];
        Ok(Self {
            lift: Swing::plan([off[0], on[0]], swing, floor, limits),
            slide: Swing::plan([off[1], on[1]], swing, |_| -1e9, [-1e9, 1e9]),
            spec: spec.clone(),
        })
    }

    /// The bench and its gait.
    pub fn spec(&self) -> &BenchSpec {
        &self.spec
    }

    /// At a `time` from zero up to one period after a heel strike.
    pub(super) fn in_cycle(&self, time: f64) -> Reference {
        let (spec, gait) = (&self.spec, &self.spec.gait);
        let (angles, in_swing) = (gait.angles(time), time - gait.stance_time());
        let (forces, [height, slide]) = if in_swing < 0.0 {
            let forces = gait.forces(time);
            (forces, stance_pose(spec, angles, forces))
        } else {
            let paths = [self.lift.at(in_swing), self.slide.at(in_swing)];
            ([[0.0; 3]; 2], paths)
        };
        let (arm, [thigh, shank]) = (arm_angle(spec, height), angles);
        let [position, velocity, acceleration] =
            [0, 1, 2].map(|i| [arm[i], thigh[i], shank[i] - thigh[i], slide[i]]);
        Reference {
            position,
            velocity,
            acceleration,
            force: [forces[0][0], forces[1][0].max(0.0)],
            phase: time / gait.period(),
            is_stance: in_swing < 0.0,
        }
    }

    /// At a `time` after the start of the run, in s.
    pub fn at(&self, time: f64) -> Reference {
        let period = self.spec.gait.period();
        if time >= Self::LEAD_IN {
            return self.in_cycle((time - Self::LEAD_IN) % period);
        }
        // Gait time accelerates smoothly from rest, and covers half of the ramp's duration.
        let ramp = (period - self.spec.gait.stance_time()).min(Self::LEAD_IN);
        let u = (1.0 + (time - Self::LEAD_IN) / ramp).max(0.0);
        let (pace, gain) = (smoothstep(u), 6.0 * u * (1.0 - u) / ramp);
        let mut reference = self.in_cycle(period + ramp * (u * u * u * (1.0 - 0.5 * u) - 0.5));
        let rates = reference.velocity.iter_mut();
        for (velocity, acceleration) in rates.zip(&mut reference.acceleration) {
            *acceleration = *acceleration * pace * pace + *velocity * gain;
            *velocity *= pace;
        }
        reference
    }
}
