//! The path of a tooth through the circular spline, and the flanks that it meets there.
//!
//! A tooth is a point. `across` is its position along the pitch circle, and `depth` how far its tip
//! reaches past the tips of the circular spline. The flanks bound where that point can go, so they
//! represent the profiles of both teeth.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use twinstep_lanes::{Block, Lanewise, Real};

use super::ring::Ring;
use super::spec::TeethSpec;

/// The flank is a polynomial of the fourth degree, and its tip relief of the sixth.
const NODES: usize = 5;
const TERMS: usize = 7;

/// Where the wave generator puts an unloaded tooth: the first harmonics of the full ring's shape.
#[derive(Clone, Debug)]
pub struct Path {
    /// The amplitudes of sin 2α and sin 4α, where α is the tooth's angle from the major axis.
    across: [f64; 2],
    /// The mean, and the amplitudes of cos 2α and cos 4α.
    depth: [f64; 3],
}

/// A point on the path, in m, and its derivatives with respect to the wave generator's angle, in
/// m/rad.
pub struct PathPoint {
    pub across: Block,
    pub depth: Block,
    pub across_rate: Block,
    pub depth_rate: Block,
}

impl Path {
    /// The path of `ring` in unloaded equilibrium.
    pub fn new(spec: &TeethSpec, ring: &Ring) -> Self {
        let mut path = Self {
            across: [spec.lean(), 0.0],
            depth: [spec.tip_overlap(), 0.0, 0.0],
        };
        let count = ring.points.len();
        let fraction = 1.0 / count as f64;
        for tooth in 0..count {
            let (turn, rise) = ring.displacement(tooth);
            path.depth[0] += fraction * rise;
            for (wave, order) in [2.0, 4.0].into_iter().enumerate() {
                let (sin, cos) = libm::sincos(order * ring.round_angle(tooth));
                path.across[wave] += 2.0 * fraction * sin * turn * spec.pitch_radius;
                path.depth[wave + 1] += 2.0 * fraction * cos * rise;
            }
        }
        path
    }

    /// The path points of teeth with the given cos 2α and sin 2α.
    #[inline(always)]
    pub fn at(&self, cos: Block, sin: Block) -> PathPoint {
        let (cos4, sin4) = (cos * cos - sin * sin, sin * cos * 2.0);
        let ([across2, across4], [mean, depth2, depth4]) = (self.across, self.depth);
        PathPoint {
            across: sin * across2 + sin4 * across4,
            depth: cos * depth2 + cos4 * depth4 + mean,
            across_rate: cos * (-2.0 * across2) - cos4 * (4.0 * across4),
            depth_rate: sin * (2.0 * depth2) + sin4 * (4.0 * depth4),
        }
    }

    /// The depth of a tooth on a flexspline that is not bent at all.
    pub fn round_depth(&self) -> f64 {
        self.depth[0]
    }

    /// `across` and `depth` at `angle` from the major axis.
    fn at_angle(&self, angle: f64) -> (f64, f64) {
        let (sin, cos) = libm::sincos(2.0 * angle);
        let point = self.at(Block::from(cos), Block::from(sin));
        (point.across.lane(0), point.depth.lane(0))
    }

    /// The angle from the major axis at which a tooth has withdrawn to `depth`.
    fn angle_at(&self, depth: f64) -> f64 {
        let (mut low, mut high) = (0.0, FRAC_PI_2);
        for _ in 0..50 {
            let middle = 0.5 * (low + high);
            match self.at_angle(middle).1 > depth {
                true => low = middle,
                false => high = middle,
            }
        }
        low
    }
}

/// The shape of every gap in the circular spline.
#[derive(Clone, Debug)]
pub struct Flank {
    /// The distance from one gap to the next, in m.
    pub pitch: f64,
    /// The depth of a tooth on the major axis, in m.
    pub full_depth: f64,
    /// Half a tooth's clearance, as a polynomial in how far it has withdrawn, from 0 to 1.
    clearance: [f64; TERMS],
    /// A unit radial deflection of a tooth stores as much energy as a tangential deflection of this
    /// size.
    hardness: f64,
}

/// How far a tooth is pressed into a flank, in m, and the derivatives of that overlap.
pub struct Overlap {
    pub amount: Block,
    /// The derivative as the tooth moves toward the flank.
    pub by_approach: Block,
    /// The second derivative in the same direction, times `amount`.
    pub bend: Block,
    /// The derivative as the tooth goes deeper.
    pub by_depth: Block,
}

impl Flank {
    /// The envelope of `path`, relieved as `spec` says. Past a tooth, the gaps drift by `drift`
    /// metres for each radian that it lies from the major axis.
    pub fn new(spec: &TeethSpec, path: &Path, gaps: u32, drift: f64) -> Self {
        let full_depth = path.at_angle(0.0).1;
        let node = |k: usize| 0.5 - 0.5 * libm::cos(PI * (k as f64 + 0.5) / NODES as f64);
        let mut clearance = [0.0; TERMS];
        // Lagrange interpolation at Chebyshev nodes.
        for k in 0..NODES {
            let angle = path.angle_at((1.0 - node(k)) * full_depth);
            let mut term = [0.0; NODES];
            term[0] = (drift * angle + path.at_angle(angle).0).abs();
            for other in (0..NODES).filter(|&other| other != k) {
                for power in (0..NODES).rev() {
                    let raised = if power > 0 { term[power - 1] } else { 0.0 };
                    term[power] = (raised - node(other) * term[power]) / (node(k) - node(other));
                }
            }
            (clearance.iter_mut().zip(term)).for_each(|(sum, part)| *sum += part);
        }
        clearance[0] -= spec.interference;
        // The relief is 1 − (1 − withdrawn)⁴ of the whole.
        for (term, factor) in clearance[1..].iter_mut().zip([4.0, -6.0, 4.0, -1.0]) {
            *term += factor * spec.relief;
        }
        clearance[TERMS - 1] += spec.tip_relief;
        Self {
            pitch: TAU * spec.pitch_radius / f64::from(gaps),
            full_depth,
            clearance,
            hardness: (spec.tip_stiffness / spec.tooth_stiffness).sqrt(),
        }
    }

    /// Half the clearance at `depth`, and the tangent of the pressure angle there.
    #[inline(always)]
    pub fn clearance(&self, depth: Block) -> (Block, Block) {
        let withdrawn = depth * (-1.0 / self.full_depth) + 1.0;
        let (mut clearance, mut slope) = (Block::from(self.clearance[TERMS - 1]), Block::ZERO);
        for power in (0..TERMS - 1).rev() {
            slope = slope * withdrawn + clearance;
            clearance = clearance * withdrawn + self.clearance[power];
        }
        (clearance, slope * (1.0 / self.full_depth))
    }

    /// `across`, measured from the middle of the nearest gap. This is all that ties a tooth to a
    /// gap, so a tooth that is forced over a tip continues in the next gap.
    #[inline(always)]
    pub fn within_gap(&self, across: Block) -> Block {
        across - (across * (1.0 / self.pitch)).round() * self.pitch
    }

    /// The overlap of a tooth that is `past` a flank of the given `slope`, at `depth`. It deflects
    /// in the softer direction, sideways or out over the tip, and the corner between the two is
    /// rounded: amount⁻⁴ = past⁻⁴ + (hardness × depth)⁻⁴. The fraction `firmness` of the hardness
    /// is left.
    #[inline(always)]
    pub fn overlap(&self, past: Block, depth: Block, slope: Block, firmness: f64) -> Overlap {
        let hardness = self.hardness * firmness;
        let (past, depth) = (
            past.if_above(Block::ZERO),
            depth.if_above(Block::ZERO) * hardness,
        );
        let fourth = |value: Block| (value * value) * (value * value);
        let scale = Block::ONE / (fourth(past) + fourth(depth) + 1e-60).sqrt().sqrt();
        let (sideways, outward) = (depth * scale, past * scale);
        let amount = past * sideways;
        let by_approach = (fourth(sideways) * sideways).where_positive(amount);
        let over_tip = (fourth(outward) * outward * hardness).where_positive(amount);
        Overlap {
            amount,
            by_approach,
            bend: by_approach * sideways * fourth(outward) * -5.0,
            by_depth: by_approach * slope + over_tip,
        }
    }
}
