//! The parameters of a road.

use serde::{Deserialize, Serialize};
use twinstep_sim::Noise;
use twinstep_sim::OutOfRange;

/// The maximum length of a road, in m.
const MAX_LENGTH: f64 = 100_000.0;
const MAX_POINTS: usize = 10_000;
/// The default width of a road with bends, in m.
const DEFAULT_WIDTH: f64 = 14.0;
/// The limit on width times maximum curvature. At 2 the inner edge would shrink to a point.
const MAX_RELATIVE_WIDTH: f64 = 1.4;

/// A road that starts at the origin, along x. By default it is straight, level and smooth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RoadSpec {
    /// The friction coefficient between the tyres and the road.
    pub friction: f64,
    /// The shape, which blends smoothly from each point to the next and is constant beyond the
    /// ends.
    pub profile: Vec<RoadPoint>,
    /// A random shape, in place of `profile`.
    pub mountain: Option<MountainSpec>,
    /// The power spectral density of random bumps at 0.1 cycles/m, in m³, as in ISO 8608.
    pub roughness: f64,
    /// Regular bumps.
    pub waves: Option<WaveSpec>,
    /// The seed for the mountain road and the random bumps.
    pub seed: u64,
    /// In m. By default a straight road has no edge, and one with bends is 14 m wide.
    pub width: Option<f64>,
}

impl Default for RoadSpec {
    fn default() -> Self {
        Self {
            friction: 0.9,
            profile: Vec::new(),
            mountain: None,
            roughness: 0.0,
            waves: None,
            seed: 0,
            width: None,
        }
    }
}

/// The shape of a road at one distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RoadPoint {
    /// The horizontal distance from the start, in m.
    pub distance: f64,
    /// One over the radius, in 1/m. Positive turns left.
    pub curvature: f64,
    /// In rad. Positive raises the left edge.
    pub bank: f64,
    /// In rad. Positive climbs.
    pub grade: f64,
}

/// Random bends, banks and climbs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MountainSpec {
    /// In m. Beyond it the road runs straight.
    pub length: f64,
    /// The minimum radius of a bend, in m.
    pub min_radius: f64,
    /// In rad.
    pub max_bank: f64,
    /// In rad.
    pub max_grade: f64,
}

impl Default for MountainSpec {
    fn default() -> Self {
        Self {
            length: 3000.0,
            min_radius: 25.0,
            max_bank: 0.1,
            max_grade: 0.1,
        }
    }
}

/// Sine waves along the road.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WaveSpec {
    /// From trough to crest, in m.
    pub height: f64,
    /// From crest to crest, in m.
    pub length: f64,
    /// The wheels that run over them.
    pub side: Side,
    /// The distance at which they begin, in m. They reach full height two waves later.
    #[serde(default)]
    pub start: f64,
}

/// Which wheels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(missing_docs, reason = "the names are self-explanatory")]
pub enum Side {
    Left,
    Right,
    Both,
}

/// Rejects a list under `key` that is too long, or not strictly increasing.
pub(crate) fn check_order(
    key: &str,
    positions: impl ExactSizeIterator<Item = f64>,
) -> Result<(), OutOfRange> {
    if positions.len() > MAX_POINTS {
        return Err(OutOfRange {
            key: key.to_owned(),
            message: format!("`{key}` has more than {MAX_POINTS} points"),
            help: "use fewer points".to_owned(),
        });
    }
    let mut previous = f64::NEG_INFINITY;
    for (index, position) in positions.enumerate() {
        if position <= std::mem::replace(&mut previous, position) {
            return Err(OutOfRange {
                key: format!("{key}.{index}"),
                message: format!("point {index} of `{key}` does not come after the one before"),
                help: "list the points in increasing order, each distance or time once".to_owned(),
            });
        }
    }
    Ok(())
}

impl RoadSpec {
    pub(crate) fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("road.friction", self.friction, 0.05, 2.0, ""),
            ("road.roughness", self.roughness, 0.0, 0.005, "m³"),
        ])?;
        for (index, point) in self.profile.iter().enumerate() {
            let key = |name| format!("road.profile.{index}.{name}");
            OutOfRange::check([
                (&*key("distance"), point.distance, 0.0, MAX_LENGTH, "m"),
                (&key("curvature"), point.curvature, -0.1, 0.1, "1/m"),
                (&key("bank"), point.bank, -0.9, 0.9, "rad"),
                (&key("grade"), point.grade, -0.6, 0.6, "rad"),
            ])?;
        }
        check_order("road.profile", self.profile.iter().map(|p| p.distance))?;
        if let Some(waves) = &self.waves {
            let steepest = 0.25 * waves.length;
            OutOfRange::check([
                ("road.waves.length", waves.length, 0.2, 1000.0, "m"),
                ("road.waves.height", waves.height, 0.0, steepest, "m"),
                ("road.waves.start", waves.start, 0.0, MAX_LENGTH, "m"),
            ])?;
        }
        if let Some(road) = &self.mountain {
            OutOfRange::check([
                ("road.mountain.length", road.length, 1.0, MAX_LENGTH, "m"),
                ("road.mountain.min_radius", road.min_radius, 10.0, 1e4, "m"),
                ("road.mountain.max_bank", road.max_bank, 0.0, 0.6, "rad"),
                ("road.mountain.max_grade", road.max_grade, 0.0, 0.4, "rad"),
            ])?;
            if !self.profile.is_empty() {
                return Err(OutOfRange {
                    key: "road.mountain".to_owned(),
                    message: "the road has both a `profile` and a `mountain`".to_owned(),
                    help: "keep one of them".to_owned(),
                });
            }
        }
        let widest = (MAX_RELATIVE_WIDTH / self.max_curvature()).min(MAX_LENGTH);
        let bound = |width| ("road.width", width, 0.1, widest.round(), "m");
        OutOfRange::check(self.width.map(bound))
    }

    fn max_curvature(&self) -> f64 {
        let drawn = self.mountain.as_ref().map(|road| 1.0 / road.min_radius);
        let given = self.profile.iter().map(|point| point.curvature.abs());
        given.chain(drawn).fold(0.0, f64::max)
    }

    /// The width, if the road has edges.
    pub(super) fn resolved_width(&self) -> Option<f64> {
        let has_bends = self.max_curvature() > 0.0;
        self.width.or(has_bends.then_some(DEFAULT_WIDTH))
    }

    /// The shape as at least one point.
    pub(super) fn points(&self) -> Vec<RoadPoint> {
        match &self.mountain {
            Some(mountain) => mountain.generate(self.seed),
            None if self.profile.is_empty() => vec![RoadPoint::default()],
            None => self.profile.clone(),
        }
    }
}

impl MountainSpec {
    /// Alternating straights and bends. Each bend ends within 100° of the initial heading, so the
    /// road keeps its overall direction. Most bends are banked inwards, and some outwards.
    fn generate(&self, seed: u64) -> Vec<RoadPoint> {
        let mut noise = Noise::new(seed, "road.mountain");
        let mut between = |low: f64, high: f64| low + (high - low) * noise.uniform();
        let mut point = RoadPoint::default();
        let (mut points, mut heading) = (vec![point], 0.0);
        while point.distance < self.length {
            let turn = between(-1.75, 1.75) - heading;
            heading += turn;
            let transition = between(25.0, 45.0);
            let spread = between(1.0, 2.2);
            let radius = self.min_radius * spread * spread;
            let arc = (turn.abs() * radius - transition).max(5.0);
            let curvature = turn / (transition + arc);
            let superelevation = -turn.signum() * between(-0.4, 1.0) * self.max_bank;
            let camber = between(-0.3, 0.3) * self.max_bank;
            for (length, curvature, bank) in [
                (between(10.0, 70.0), 0.0, point.bank),
                (transition, curvature, superelevation),
                (arc, curvature, superelevation),
                (transition, 0.0, camber),
            ] {
                let grade = point.grade + between(-0.012, 0.012) * length * self.max_grade;
                point = RoadPoint {
                    distance: point.distance + length,
                    curvature,
                    bank,
                    grade: grade.clamp(-self.max_grade, self.max_grade),
                };
                points.push(point);
            }
        }
        points
    }
}
