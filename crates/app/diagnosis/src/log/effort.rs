//! Whether efforts are currents or torques, by their size beside gravity and friction.

use twinstep_drives::JointSpec;
use twinstep_health::Measurement;
use twinstep_input::{Effort, InputError, JointRow};
use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics};
use twinstep_plants::ArmSpec;

use super::Doubt;

/// Between the rows that are looked at, in s. After a longer time a speed is not known.
const PERIOD: f64 = 0.05;
const LONGEST_STEP: f64 = 0.3;
/// Below this speed in rad/s, friction may have any value up to its limit.
const LEAST_SPEED: f64 = 0.02;
/// A joint has a say after so many rows.
const LEAST_ROWS: u32 = 4;
/// What a joint may need beside what is expected: a load may be missing or undeclared, and
/// acceleration is left out.
const LEAST_SHARE: f64 = 0.1;
const MOST_SHARE: f64 = 4.0;
/// The least share at which efforts count as torques, since less could be a heavy load's currents.
const LEAST_TORQUE_SHARE: f64 = 0.5;

/// How many of an `effort` make an ampere, for each joint.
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

/// Sums of squares over the rows in which a joint's torque is clear of its friction's doubt.
#[derive(Clone, Copy, Default)]
struct Sizes {
    effort: f64,
    torque: f64,
    rows: u32,
}

/// Sums of squares that tell whether gravity fits the positions better as degrees.
#[derive(Clone, Copy, Default)]
struct Misfit {
    effort: f64,
    /// The expected torque, times itself and times the effort.
    torque: f64,
    product: f64,
}

impl Misfit {
    fn add(&mut self, effort: f64, torque: f64) {
        self.effort += effort * effort;
        self.torque += torque * torque;
        self.product += effort * torque;
    }

    /// The share of the efforts' square that the torques leave unexplained, at any positive scale.
    fn share(&self) -> f64 {
        1.0 - self.product.max(0.0).powi(2) / (self.effort * self.torque)
    }
}

#[derive(Clone)]
pub(super) struct EffortCheck {
    tree: Tree,
    posture: Posture,
    scratch: Scratch,
    drives: Vec<JointSpec>,
    /// The last row that was looked at.
    last: Option<(f64, Vec<f64>)>,
    sizes: Vec<Sizes>,
    /// With the positions as radians and as degrees, for each joint.
    misfits: Vec<[Misfit; 2]>,
    rows: u32,
}

fn lower_median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().checked_sub(1)? / 2).copied()
}

impl EffortCheck {
    pub fn new(arm: &ArmSpec) -> Result<Self, InputError> {
        let (tree, _) = (arm.tree()).map_err(|e| InputError::new(e.message).help(e.help))?;
        Ok(Self {
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            tree,
            drives: arm.joints.iter().map(|joint| joint.drive.clone()).collect(),
            last: None,
            sizes: vec![Sizes::default(); arm.joints.len()],
            misfits: vec![[Misfit::default(); 2]; arm.joints.len()],
            rows: 0,
        })
    }

    fn gravity(&mut self, position: &[f64]) -> Vec<f64> {
        let (rest, mut torque) = (vec![0.0; position.len()], vec![0.0; position.len()]);
        self.posture.update(&self.tree, position);
        inverse_dynamics(
            &self.tree,
            &self.posture,
            &rest,
            &rest,
            &mut self.scratch,
            &mut torque,
        );
        torque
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
        let before = before.filter(|_| (PERIOD..LONGEST_STEP).contains(&step));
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
            let (torque, least) = match speed.abs() > LEAST_SPEED {
                true => (
                    gravity[joint] + friction.feed_forward(speed, gravity[joint]),
                    1.0,
                ),
                false => (gravity[joint], 2.0),
            };
            if torque.abs() > least * friction.coulomb {
                let sizes = &mut self.sizes[joint];
                sizes.effort += effort * effort;
                sizes.torque += torque * torque;
                sizes.rows = sizes.rows.saturating_add(1);
            }
            self.misfits[joint][0].add(effort, torque);
            self.misfits[joint][1].add(effort, other_gravity[joint]);
        }
    }

    /// The efforts' size over what is expected of this `unit`, in the middle one of the joints.
    fn share(&self, unit: Effort) -> Option<f64> {
        let joints = self.sizes.iter().zip(&self.drives);
        let heard = joints.filter(|(sizes, _)| sizes.rows >= LEAST_ROWS);
        lower_median(heard.map(|(sizes, drive)| {
            let share = (sizes.effort / sizes.torque).sqrt();
            match unit {
                Effort::Current => share * drive.torque_per_ampere(),
                Effort::Torque => share,
            }
        }))
    }

    /// The efforts' unit, if just one fits.
    pub fn unit(&self) -> Option<Effort> {
        let fits = |unit, least| {
            self.share(unit)
                .is_some_and(|s| (least..MOST_SHARE).contains(&s))
        };
        match (
            fits(Effort::Current, LEAST_SHARE),
            fits(Effort::Torque, LEAST_TORQUE_SHARE),
        ) {
            (true, false) => Some(Effort::Current),
            (false, true) => Some(Effort::Torque),
            _ => None,
        }
    }

    /// Whether gravity explains the most loaded joint only if the positions are degrees.
    fn fits_degrees(&self) -> bool {
        let most_loaded = (self.misfits.iter()).max_by(|a, b| a[1].torque.total_cmp(&b[1].torque));
        let fits = |[radians, degrees]: &[Misfit; 2]| {
            // A pose that is held fits any torque at some scale, and a wrong sign is a mounting.
            let varies = radians.product.powi(2) < 0.5 * radians.effort * radians.torque;
            varies && degrees.share() < 0.05 && radians.torque > 0.1 * degrees.torque
        };
        self.rows >= 10 * LEAST_ROWS && most_loaded.is_some_and(fits)
    }

    /// Why the efforts cannot be in the unit that they are `read_as`.
    pub fn doubt(&self, read_as: Effort) -> Option<Doubt> {
        let doubt = |message, help| Some(Doubt { message, help });
        if self.rows > 1 && self.misfits.iter().all(|misfit| misfit[0].effort == 0.0) {
            let help = "record a real arm, or a simulator that reports its motors' efforts";
            return doubt("every effort is zero".to_owned(), help);
        }
        if self.fits_degrees() {
            let message =
                "the positions seem to be in degrees: only then does gravity fit the efforts";
            return doubt(message.to_owned(), "add --degrees");
        }
        let share = self.share(read_as)?;
        let size = format!("they are {share:.2} times what gravity and friction need");
        match (read_as, self.unit()) {
            (Effort::Current, Some(Effort::Torque)) => doubt(
                format!("the efforts seem to be torques in N·m, not currents: in A, {size}"),
                "read them with --effort torque",
            ),
            (Effort::Torque, Some(Effort::Current)) if share < 0.25 => doubt(
                format!("the efforts seem to be currents in A, not torques: in N·m, {size}"),
                "read them with --effort current",
            ),
            (_, None) if !(LEAST_SHARE..4.0 * MOST_SHARE).contains(&share) => doubt(
                format!("the efforts seem to be neither in A nor in N·m: as they are read, {size}"),
                "check --robot and the columns' order, or give their unit, as in `effort_0 [mA]`",
            ),
            _ => None,
        }
    }
}
