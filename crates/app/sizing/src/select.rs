//! A motor's admissible ratios, and the margins of one motor with one gear.

use serde::{Serialize, Serializer};

use super::Load;
use super::catalogue::{Gear, Motor, RPM};
use super::cycle::{Sample, peak, rms};

/// Relative tolerance for rounding error when a value is compared with its limit.
const TOLERANCE: f64 = 1e-9;

/// One motor, with an ideal gear.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// The motor's name in the catalogue.
    pub name: String,
    /// Rated torque squared over rotor inertia, in W/s.
    pub motor_factor: f64,
    /// The minimum ratio at which the RMS torque is within the rating, if there is one.
    pub min_ratio: Option<f64>,
    /// The maximum such ratio.
    pub max_ratio: Option<f64>,
    /// The ratio that minimises the RMS torque.
    pub optimal_ratio: f64,
    /// The minimum ratio at which the motor is fast enough.
    pub speed_ratio: f64,
    /// The ratio nearest to the optimum that the speed limit allows, if any ratio is admissible.
    pub best_ratio: Option<f64>,
    /// The gear ratios that are admissible for this motor, in ascending order.
    pub admissible_ratios: Vec<f64>,
}

impl Candidate {
    pub(super) fn new(motor: &Motor, load: &Load, gears: &[Gear]) -> Self {
        let motor_factor = motor.rated_torque * motor.rated_torque / motor.inertia;
        let surplus = motor_factor - load.load_factor;
        let optimal_ratio = (motor.inertia * load.rms_acceleration / load.rms_torque).sqrt();
        let max_ratio = (surplus >= 0.0).then(|| {
            let root = (surplus + 4.0 * load.rms_acceleration * load.rms_torque).sqrt();
            motor.inertia.sqrt() / (2.0 * load.rms_torque) * (root + surplus.sqrt())
        });
        let speed_ratio = load.peak_speed / (motor.max_rpm * RPM);
        let best_ratio = max_ratio.filter(|&max| speed_ratio <= max);
        let mut candidate = Self {
            name: motor.name.clone(),
            motor_factor,
            // The optimum is the geometric mean of the two bounds.
            min_ratio: max_ratio.map(|max| optimal_ratio * optimal_ratio / max),
            max_ratio,
            optimal_ratio,
            speed_ratio,
            best_ratio: best_ratio.map(|_| optimal_ratio.max(speed_ratio)),
            admissible_ratios: Vec::new(),
        };
        let ratios = gears.iter().map(|gear| gear.ratio);
        let mut ratios: Vec<_> = ratios.filter(|&ratio| candidate.admits(ratio)).collect();
        ratios.sort_by(f64::total_cmp);
        ratios.dedup();
        candidate.admissible_ratios = ratios;
        candidate
    }

    /// The minimum and maximum ratio that meet both the torque and the speed limit.
    pub(super) fn range(&self) -> Option<[f64; 2]> {
        self.best_ratio?;
        Some([self.min_ratio?.max(self.speed_ratio), self.max_ratio?])
    }

    pub(super) fn admits(&self, ratio: f64) -> bool {
        let near = |[min, max]: [f64; 2]| min * (1.0 - TOLERANCE)..=max * (1.0 + TOLERANCE);
        self.range().is_some_and(|it| near(it).contains(&ratio))
    }
}

/// A requirement of the cycle, compared with a motor's or gear's rating.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Margin {
    /// Such as `motor_rms` or `gear_speed`.
    #[serde(skip)]
    pub name: &'static str,
    /// The required value, in `unit`.
    pub needed: f64,
    /// The rated value, in `unit`.
    pub rating: f64,
    /// N·m or rpm.
    pub unit: &'static str,
    /// The unused fraction of the rating, negative if the rating is exceeded.
    pub margin: f64,
}

/// One motor with one gear, including the gear's inertia and efficiency.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Pairing {
    /// The motor's name.
    pub motor: String,
    /// The gear's name.
    pub gear: String,
    /// The gear's ratio.
    pub ratio: f64,
    /// The inverse of the ratio.
    pub reduction: f64,
    /// Whether no rating is exceeded.
    pub fits: bool,
    /// The price of both, or of the motor alone if no gear has a price.
    pub price: Option<f64>,
    /// One for each rating that the lists give. In JSON, an object with their names as keys.
    #[serde(serialize_with = "by_name")]
    pub margins: Vec<Margin>,
    /// The indices of the motor and the gear in their catalogues.
    #[serde(skip)]
    pub(super) indices: (usize, usize),
}

fn by_name<S: Serializer>(margins: &[Margin], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(margins.iter().map(|it| (it.name, it)))
}

impl Motor {
    /// The peak torque available at this speed, in either direction.
    pub fn peak_torque_at(&self, rpm: f64) -> f64 {
        let corner = self.corner_rpm.filter(|&corner| rpm.abs() > corner);
        self.peak_torque * corner.map_or(1.0, |corner| corner / rpm.abs())
    }

    /// The motor torque required to drive a `sample` of the load through `gear`.
    pub fn torque(&self, gear: &Gear, sample: &Sample) -> f64 {
        let (direct, reverse) = gear.efficiencies();
        (self.inertia + gear.inertia) * sample.acceleration / gear.ratio
            + gear.ratio * sample.torque_through(direct, reverse)
    }
}

impl Pairing {
    pub(super) fn new(
        indices: (usize, usize),
        (motors, gears): (&[Motor], &[Gear]),
        load: &Load,
        samples: &[Sample],
    ) -> Self {
        let (motor, gear) = (&motors[indices.0], &gears[indices.1]);
        let rpm = |speed: f64| speed / (gear.ratio * RPM);
        let torque = |sample: &Sample| motor.torque(gear, sample);
        let limit = |sample: &Sample| motor.peak_torque_at(rpm(sample.speed));
        // The sample nearest to the motor's torque-speed envelope.
        let utilisation = peak(samples, |it| torque(it) / limit(it));
        let worst = (samples.iter()).find(|it| (torque(it) / limit(it)).abs() == utilisation);
        let torque_limit = worst.map_or(motor.peak_torque, limit);
        let (peak_rpm, mean_rpm) = (rpm(load.peak_speed), rpm(load.mean_speed));
        let rms_torque = rms(samples, torque);
        let checks = [
            ("motor_rms", rms_torque, Some(motor.rated_torque), "N·m"),
            (
                "motor_peak",
                utilisation * torque_limit,
                Some(torque_limit),
                "N·m",
            ),
            ("motor_speed", peak_rpm, Some(motor.max_rpm), "rpm"),
            ("gear_rms", load.rms_torque, gear.rated_torque, "N·m"),
            ("gear_peak", load.peak_torque, gear.peak_torque, "N·m"),
            ("gear_speed", peak_rpm, gear.max_rpm, "rpm"),
            ("gear_mean_speed", mean_rpm, gear.rated_rpm, "rpm"),
        ];
        let margin = |(name, needed, rating, unit): (_, f64, Option<f64>, _)| {
            rating.map(|rating| Margin {
                name,
                needed,
                rating,
                unit,
                margin: 1.0 - needed / rating,
            })
        };
        let margins: Vec<_> = checks.into_iter().filter_map(margin).collect();
        let unpriced = gears.iter().all(|it| it.price.is_none()).then_some(0.0);
        Self {
            motor: motor.name.clone(),
            gear: gear.name.clone(),
            ratio: gear.ratio,
            reduction: (1e9 / gear.ratio).round() / 1e9,
            fits: margins.iter().all(|it| it.margin >= -TOLERANCE),
            price: (motor.price.zip(gear.price.or(unpriced))).map(|(a, b)| a + b),
            margins,
            indices,
        }
    }

    pub(super) fn min_margin(&self) -> f64 {
        self.margins.iter().map(|it| it.margin).fold(1.0, f64::min)
    }
}

/// Sorts the pairs that fit first, by price or else by rated torque. The others follow, by
/// decreasing minimum margin.
pub(super) fn rank(pairings: &mut [Pairing], motors: &[Motor]) {
    let are_priced = pairings.iter().all(|it| it.price.is_some());
    let cost = |it: &Pairing| match it.price.filter(|_| are_priced) {
        _ if !it.fits => f64::INFINITY,
        Some(price) => price,
        None => motors[it.indices.0].rated_torque,
    };
    pairings.sort_by(|a, b| {
        let by_margin = b.min_margin().total_cmp(&a.min_margin());
        cost(a).total_cmp(&cost(b)).then(by_margin)
    });
}
