//! The ratios that a motor allows, and the check of one motor with one gear.

use serde::{Serialize, Serializer};

use super::Load;
use super::catalogue::{Gear, Motor, RPM};
use super::cycle::{Sample, peak, rms};

/// A figure that equals its limit but for rounding is within it.
const ROUNDING: f64 = 1e-9;

/// One motor, with an ideal gear.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Candidate {
    /// As in its list.
    pub name: String,
    /// Its rated torque squared over its inertia, in W/s.
    pub motor_factor: f64,
    /// The least ratio at which its RMS torque is within its rating, if there is one.
    pub min_ratio: Option<f64>,
    /// The greatest.
    pub max_ratio: Option<f64>,
    /// The ratio at which its RMS torque is least.
    pub optimal_ratio: f64,
    /// The least ratio at which it is fast enough.
    pub speed_ratio: f64,
    /// The optimal ratio, or the nearest that the speed allows, unless no ratio will do.
    pub best_ratio: Option<f64>,
    /// The gears' ratios that it allows, rising.
    pub admissible_ratios: Vec<f64>,
}

impl Candidate {
    pub(super) fn new(motor: &Motor, load: &Load, gears: &[Gear]) -> Self {
        let motor_factor = motor.rated_torque * motor.rated_torque / motor.inertia;
        let spare = motor_factor - load.load_factor;
        let optimal_ratio = (motor.inertia * load.rms_acceleration / load.rms_torque).sqrt();
        let max_ratio = (spare >= 0.0).then(|| {
            let wide = (spare + 4.0 * load.rms_acceleration * load.rms_torque).sqrt();
            motor.inertia.sqrt() / (2.0 * load.rms_torque) * (wide + spare.sqrt())
        });
        let speed_ratio = load.peak_speed / (motor.max_rpm * RPM);
        let best_ratio = max_ratio.filter(|&most| speed_ratio <= most);
        let mut candidate = Self {
            name: motor.name.clone(),
            motor_factor,
            // The two ends lie evenly about the optimum, on a logarithmic scale.
            min_ratio: max_ratio.map(|most| optimal_ratio * optimal_ratio / most),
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

    /// The least and the greatest ratio that both its torque and its speed allow.
    pub(super) fn range(&self) -> Option<[f64; 2]> {
        self.best_ratio?;
        Some([self.min_ratio?.max(self.speed_ratio), self.max_ratio?])
    }

    pub(super) fn admits(&self, ratio: f64) -> bool {
        let near = |[least, most]: [f64; 2]| least * (1.0 - ROUNDING)..=most * (1.0 + ROUNDING);
        self.range().is_some_and(|it| near(it).contains(&ratio))
    }
}

/// What the cycle needs of a part, against its rating.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Margin {
    /// Such as `motor_rms` or `gear_speed`.
    #[serde(skip)]
    pub name: &'static str,
    /// In `unit`.
    pub needed: f64,
    /// The same.
    pub rating: f64,
    /// N·m or rpm.
    pub unit: &'static str,
    /// The share of the rating that is left: below zero if it is exceeded.
    pub margin: f64,
}

/// One motor with one gear, with the gear's inertia and efficiency.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Pairing {
    /// Its name.
    pub motor: String,
    /// Its name.
    pub gear: String,
    /// The gear's.
    pub ratio: f64,
    /// Its inverse.
    pub reduction: f64,
    /// Whether no rating is exceeded.
    pub fits: bool,
    /// Of both, or of the motor if no gear has one.
    pub price: Option<f64>,
    /// One for each rating that the lists give. In JSON, an object with their names as keys.
    #[serde(serialize_with = "by_name")]
    pub margins: Vec<Margin>,
    /// The places of the motor and the gear in their lists.
    #[serde(skip)]
    pub(super) places: (usize, usize),
}

fn by_name<S: Serializer>(margins: &[Margin], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(margins.iter().map(|it| (it.name, it)))
}

impl Motor {
    /// The most torque at this speed, either way.
    pub fn peak_torque_at(&self, rpm: f64) -> f64 {
        let corner = self.corner_rpm.filter(|&corner| rpm.abs() > corner);
        self.peak_torque * corner.map_or(1.0, |corner| corner / rpm.abs())
    }

    /// The torque that it takes to drive a `sample` of the load through `gear`.
    pub fn torque(&self, gear: &Gear, sample: &Sample) -> f64 {
        let (direct, reverse) = gear.efficiencies();
        (self.inertia + gear.inertia) * sample.acceleration / gear.ratio
            + gear.ratio * sample.torque_through(direct, reverse)
    }
}

impl Pairing {
    pub(super) fn new(
        places: (usize, usize),
        (motors, gears): (&[Motor], &[Gear]),
        load: &Load,
        samples: &[Sample],
    ) -> Self {
        let (motor, gear) = (&motors[places.0], &gears[places.1]);
        let rpm = |speed: f64| speed / (gear.ratio * RPM);
        let torque = |sample: &Sample| motor.torque(gear, sample);
        let limit = |sample: &Sample| motor.peak_torque_at(rpm(sample.speed));
        // The instant that comes nearest to the edge of the torque and speed that the drive allows.
        let nearest = peak(samples, |it| torque(it) / limit(it));
        let worst = (samples.iter()).find(|it| (torque(it) / limit(it)).abs() == nearest);
        let edge = worst.map_or(motor.peak_torque, limit);
        let (fastest, usual) = (rpm(load.peak_speed), rpm(load.mean_speed));
        let heating = rms(samples, torque);
        let checks = [
            ("motor_rms", heating, Some(motor.rated_torque), "N·m"),
            ("motor_peak", nearest * edge, Some(edge), "N·m"),
            ("motor_speed", fastest, Some(motor.max_rpm), "rpm"),
            ("gear_rms", load.rms_torque, gear.rated_torque, "N·m"),
            ("gear_peak", load.peak_torque, gear.peak_torque, "N·m"),
            ("gear_speed", fastest, gear.max_rpm, "rpm"),
            ("gear_mean_speed", usual, gear.rated_rpm, "rpm"),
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
            fits: margins.iter().all(|it| it.margin >= -ROUNDING),
            price: (motor.price.zip(gear.price.or(unpriced))).map(|(a, b)| a + b),
            margins,
            places,
        }
    }

    pub(super) fn least_margin(&self) -> f64 {
        self.margins.iter().map(|it| it.margin).fold(1.0, f64::min)
    }
}

/// Puts the pairs that fit first, from the cheapest or the smallest. Those that do not follow from
/// the nearest miss.
pub(super) fn rank(pairings: &mut [Pairing], motors: &[Motor]) {
    let are_priced = pairings.iter().all(|it| it.price.is_some());
    let cost = |it: &Pairing| match it.price.filter(|_| are_priced) {
        _ if !it.fits => f64::INFINITY,
        Some(price) => price,
        None => motors[it.places.0].rated_torque,
    };
    pairings.sort_by(|a, b| {
        let by_margin = b.least_margin().total_cmp(&a.least_margin());
        cost(a).total_cmp(&cost(b)).then(by_margin)
    });
}
