//! Infers whether efforts are currents or torques, by comparing them with gravity and friction.

use twinstep_drives::JointSpec;
use twinstep_health::{JointMap, Measurement};
use twinstep_input::{Effort, InputError, JointRow};
use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics};
use twinstep_plants::{ArmSpec, FittedArm};
use twinstep_sim::OutOfRange;
use twinstep_sim::numerics::lower_median;

use super::UnitWarning;

/// The interval between sampled rows, in s. After more than [`MAX_STEP`] the speed is unknown.
const PERIOD: f64 = 0.05;
const MAX_STEP: f64 = 0.3;
/// Below this speed in rad/s, friction may have any value up to its limit.
const MIN_SPEED: f64 = 0.02;
/// A joint counts after this many rows.
const MIN_ROWS: u32 = 4;
/// The plausible range of measured over expected effort. A load may be missing or undeclared, and
/// acceleration is neglected.
const MIN_RATIO: f64 = 0.1;
const MAX_RATIO: f64 = 4.0;
/// The minimum ratio at which efforts count as torques. Below it they could be the currents for a
/// heavy load.
const MIN_TORQUE_RATIO: f64 = 0.5;

/// Gravity determines a sensor's sign if their correlation is at least this strong.
const MIN_CORRELATION: f64 = 0.7;

/// The sign of each joint's link-side torque sensor, if the arm has them.
pub(crate) fn sensor_signs(arm: &FittedArm) -> Option<Vec<f64>> {
    let sign = |joint| Some(arm.calibration(joint).prediction.torque_sensor?.sign);
    (0..arm.joints.len()).map(sign).collect()
}

/// Units of `effort` per ampere, for each joint.
pub(super) fn per_ampere(arm: &ArmSpec, effort: Effort) -> Vec<f64> {
    let joints = arm.joints.iter().map(|joint| match effort {
        Effort::Current => 1.0,
        Effort::Torque => joint.drive.torque_per_ampere(),
    });
    joints.collect()
}

pub(super) fn measure(row: &JointRow, per_ampere: &[f64], measurement: &mut Measurement) {
    measurement.time = row.time;
    measurement.position.clone_from(&row.position);
    measurement.velocity.clone_from(&row.velocity);
    measurement.current.clear();
    let currents = row.effort.iter().zip(per_ampere).map(|(e, per)| e / per);
    measurement.current.extend(currents);
}

/// Sums of squares over the rows in which a joint's torque exceeds the uncertainty of its friction.
#[derive(Clone, Copy, Default)]
struct Magnitudes {
    effort: f64,
    torque: f64,
    rows: u32,
}

/// Sums of squares that tell whether gravity fits the positions better as degrees.
#[derive(Clone, Copy, Default)]
struct Correlation {
    effort: f64,
    /// The expected torque, times itself and times the effort.
    torque: f64,
    product: f64,
}

impl Correlation {
    fn add(&mut self, effort: f64, torque: f64) {
        self.effort += effort * effort;
        self.torque += torque * torque;
        self.product += effort * torque;
    }

    /// The fraction of the efforts' square that the torques leave unexplained, at any positive
    /// scale.
    fn unexplained(&self) -> f64 {
        1.0 - self.product.max(0.0).powi(2) / (self.effort * self.torque)
    }
}

#[derive(Clone)]
pub(super) struct EffortCheck {
    tree: Tree,
    map: JointMap,
    posture: Posture,
    scratch: Scratch,
    drives: Vec<JointSpec>,
    /// Whether the efforts come from link-side sensors, which friction does not load.
    is_link_side: bool,
    /// The last row that was sampled.
    last: Option<(f64, Vec<f64>)>,
    magnitudes: Vec<Magnitudes>,
    /// With the positions as radians and as degrees, for each joint.
    correlations: Vec<[Correlation; 2]>,
    rows: u32,
}

impl EffortCheck {
    pub fn new(arm: &ArmSpec, is_link_side: bool) -> Result<Self, InputError> {
        let refuse = |error: OutOfRange| InputError::new(error.message).help(error.help);
        let (tree, _) = arm.tree().map_err(refuse)?;
        Ok(Self {
            map: JointMap::new(arm, &tree).map_err(refuse)?,
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            tree,
            drives: arm.joints.iter().map(|joint| joint.drive.clone()).collect(),
            is_link_side,
            last: None,
            magnitudes: vec![Magnitudes::default(); arm.joints.len()],
            correlations: vec![[Correlation::default(); 2]; arm.joints.len()],
            rows: 0,
        })
    }

    fn gravity(&mut self, position: &[f64]) -> Vec<f64> {
        let (mut driven, position) = (vec![0.0; position.len()], self.map.positions(position));
        let (rest, mut torque) = (vec![0.0; position.len()], vec![0.0; position.len()]);
        self.posture.update(&self.tree, &position);
        inverse_dynamics(
            &self.tree,
            &self.posture,
            &rest,
            &rest,
            &mut self.scratch,
            &mut torque,
        );
        self.map.project(&torque, &mut driven);
        driven
    }

    pub fn take(&mut self, row: &JointRow) {
        let step = self
            .last
            .as_ref()
            .map_or(f64::MAX, |last| row.time - last.0);
        if (0.0..PERIOD).contains(&step) {
            return;
        }
        let before = self.last.replace((row.time, row.position.clone()));
        let before = before.filter(|_| (PERIOD..MAX_STEP).contains(&step));
        let gravity = self.gravity(&row.position);
        let as_degrees: Vec<_> = row.position.iter().map(|q| q.to_radians()).collect();
        let other_gravity = self.gravity(&as_degrees);
        self.rows = self.rows.saturating_add(1);
        for (joint, drive) in self.drives.iter().enumerate() {
            let travel = before
                .as_ref()
                .map(|last| row.position[joint] - last.1[joint]);
            let speed = travel.map_or(0.0, |travel| travel / step);
            let (effort, friction) = (row.effort[joint], &drive.friction);
            let (torque, min) = match speed.abs() > MIN_SPEED && !self.is_link_side {
                true => (
                    gravity[joint] + friction.feed_forward(speed, gravity[joint]),
                    1.0,
                ),
                false => (gravity[joint], 2.0),
            };
            if torque.abs() > min * friction.coulomb {
                let magnitudes = &mut self.magnitudes[joint];
                magnitudes.effort += effort * effort;
                magnitudes.torque += torque * torque;
                magnitudes.rows = magnitudes.rows.saturating_add(1);
            }
            self.correlations[joint][0].add(effort, torque);
            self.correlations[joint][1].add(effort, other_gravity[joint]);
        }
    }

    /// The median over the joints of measured over expected effort, if efforts are in `unit`.
    fn ratio(&self, unit: Effort) -> Option<f64> {
        let joints = self.magnitudes.iter().zip(&self.drives);
        let counted = joints.filter(|(magnitudes, _)| magnitudes.rows >= MIN_ROWS);
        let ratios = counted.map(|(magnitudes, drive)| {
            let ratio = (magnitudes.effort / magnitudes.torque).sqrt();
            match unit {
                Effort::Current => ratio * drive.torque_per_ampere(),
                Effort::Torque => ratio,
            }
        });
        lower_median(&mut ratios.collect::<Vec<_>>())
    }

    /// The efforts' unit, if just one fits.
    pub fn unit(&self) -> Option<Effort> {
        let fits = |unit, min| {
            self.ratio(unit)
                .is_some_and(|s| (min..MAX_RATIO).contains(&s))
        };
        match (
            fits(Effort::Current, MIN_RATIO),
            fits(Effort::Torque, MIN_TORQUE_RATIO),
        ) {
            (true, false) => Some(Effort::Current),
            (false, true) => Some(Effort::Torque),
            _ => None,
        }
    }

    /// The most loaded joint, and 1 if its efforts follow the torque that it needs or −1 if they
    /// oppose it. `None` if the load is too light or does not explain them.
    pub fn sign(&self) -> Option<(usize, f64)> {
        let joints = self.correlations.iter().map(|it| it[0]).enumerate();
        let (joint, sums) = joints.max_by(|a, b| a.1.torque.total_cmp(&b.1.torque))?;
        let is_loaded =
            sums.torque > f64::from(self.rows) * self.drives[joint].friction.coulomb.powi(2);
        let correlation = sums.product / (sums.effort * sums.torque).sqrt();
        (is_loaded && correlation.abs() > MIN_CORRELATION).then(|| (joint, correlation.signum()))
    }

    /// Whether gravity explains the most loaded joint only if the positions are degrees.
    fn fits_degrees(&self) -> bool {
        let most_loaded =
            (self.correlations.iter()).max_by(|a, b| a[1].torque.total_cmp(&b[1].torque));
        let fits = |[radians, degrees]: &[Correlation; 2]| {
            // A static pose fits any torque at some scale, and a wrong sign indicates the mounting.
            let varies = radians.product.powi(2) < 0.5 * radians.effort * radians.torque;
            varies && degrees.unexplained() < 0.05 && radians.torque > 0.1 * degrees.torque
        };
        self.rows >= 10 * MIN_ROWS && most_loaded.is_some_and(fits)
    }

    /// Why the efforts cannot be in the unit that they are `read_as`.
    pub fn unit_warning(&self, read_as: Effort) -> Option<UnitWarning> {
        let unit_warning = |message, help| Some(UnitWarning { message, help });
        if self.rows > 1
            && self
                .correlations
                .iter()
                .all(|correlation| correlation[0].effort == 0.0)
        {
            let help = "record a real arm, or a simulator that reports its motors' efforts";
            return unit_warning("every effort is zero".to_owned(), help);
        }
        if self.fits_degrees() {
            let message =
                "the positions seem to be in degrees: only then does gravity fit the efforts";
            return unit_warning(message.to_owned(), "add --degrees");
        }
        let ratio = self.ratio(read_as)?;
        let size = format!("they are {ratio:.2} times what gravity and friction need");
        match (read_as, self.unit()) {
            (Effort::Current, Some(Effort::Torque)) => unit_warning(
                format!("the efforts seem to be torques in N·m, not currents: in A, {size}"),
                "read them with --effort torque",
            ),
            (Effort::Torque, Some(Effort::Current)) if ratio < 0.25 => unit_warning(
                format!("the efforts seem to be currents in A, not torques: in N·m, {size}"),
                "read them with --effort current, or --effort sensor for link-side torques",
            ),
            (_, None) if !(MIN_RATIO..4.0 * MAX_RATIO).contains(&ratio) => unit_warning(
                format!("the efforts seem to be neither in A nor in N·m: as they are read, {size}"),
                "check --robot and the columns' order, or give their unit, as in `effort_0 [mA]`",
            ),
            _ => None,
        }
    }
}
