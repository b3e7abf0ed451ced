//! Checks that positions, velocities and time are in SI units.
//!
//! A faulty encoder must reach the diagnosis, so only errors that no fault explains are reported.

use std::f64::consts::{PI, TAU};

use twinstep_input::JointRow;
use twinstep_plants::ArmSpec;

use super::UnitWarning;

const DEGREES: f64 = 180.0 / PI;
const USE_DEGREES: &str = "check --robot, or add --degrees";
/// Travel is compared over spans of this length, in s. A longer step is a gap.
const SPAN: f64 = 0.1;
const MAX_STEP: f64 = 0.25;
/// A span counts if the joint travels this far, in rad, and a decision needs this many spans.
const MIN_TRAVEL: f64 = 0.005;
const MIN_SPANS: u32 = 4;
/// How far beyond its limits a joint can be, in rad, and how many times its speed limit.
const RANGE_MARGIN: f64 = 0.5;
const SPEED_MARGIN: f64 = 1.5;

/// The statistics of one joint.
#[derive(Clone, Default)]
struct JointStatistics {
    name: String,
    /// The maximum plausible magnitudes of position and speed.
    range: f64,
    max_speed: f64,
    /// The position at the span's start, the latest velocity, and its integral over the span.
    start: f64,
    velocity: f64,
    integral: f64,
    /// Over the spans that count: travel × travel, travel × integral, and integral × integral.
    products: [f64; 3],
    spans: u32,
    /// The counts of consecutive rows out of range, and of consecutive spans that are too fast.
    rows_beyond: u32,
    spans_too_fast: u32,
    /// An implausible position and an implausible speed that persisted.
    beyond: Option<f64>,
    too_fast: Option<f64>,
    /// For a log that is shorter than those: the latest position, the whole travel from row to row,
    /// and how many of those steps were too fast.
    position: f64,
    travel: f64,
    steps_too_fast: u64,
}

impl JointStatistics {
    fn end_span(&mut self, position: f64, duration: f64) {
        let (travel, integral) = (position - self.start, self.integral);
        let speed = travel.abs() / duration;
        self.spans_too_fast = (self.spans_too_fast + 1) * u32::from(speed > self.max_speed);
        if self.spans_too_fast >= MIN_SPANS {
            self.too_fast.get_or_insert(speed);
        }
        if travel.abs().max(integral.abs()) > MIN_TRAVEL {
            self.spans += 1;
            self.products[0] += travel * travel;
            self.products[1] += travel * integral;
            self.products[2] += integral * integral;
        }
    }

    /// An implausible position that persisted, or that was present in all `rows` of a short log.
    fn position_beyond(&self, rows: u64) -> Option<f64> {
        let is_always = rows > 0 && u64::from(self.rows_beyond) == rows;
        self.beyond.or(is_always.then_some(self.position))
    }

    /// The same for a speed. Timestamps that come in bursts leave the mean speed as it is.
    fn speed_beyond(&self, rows: u64, duration: f64) -> Option<f64> {
        let is_usual = self.steps_too_fast > u64::from(MIN_SPANS).max(rows / 2);
        let mean = Some(self.travel / duration).filter(|&mean| is_usual && mean > self.max_speed);
        self.too_fast.or(mean)
    }

    /// The travel over the velocity's integral, if the two keep in proportion.
    fn ratio(&self) -> Option<f64> {
        let [travel, both, integral] = self.products;
        (both * both > 0.9 * travel * integral).then(|| both / integral)
    }

    /// Whether position and velocity both show motion, but are uncorrelated.
    fn is_unrelated(&self) -> bool {
        let [travel, both, integral] = self.products;
        // If the columns are swapped, the two are anti-correlated, like the acceleration and
        // position of an oscillation.
        both < 0.5 * (travel * integral).sqrt() && (0.01..100.0).contains(&(travel / integral))
    }
}

#[derive(Clone)]
pub(super) struct MotionCheck {
    joints: Vec<JointStatistics>,
    /// The times of the span's start and of the latest row.
    span: Option<(f64, f64)>,
    has_velocity: bool,
    /// The number of rows so far, and their duration excluding gaps.
    rows: u64,
    duration: f64,
}

impl MotionCheck {
    pub fn new(arm: &ArmSpec) -> Self {
        let joints = arm.joints.iter().map(|joint| {
            let limits = &joint.drive.limits;
            JointStatistics {
                name: joint.name.clone(),
                range: TAU.max(limits.upper).max(-limits.lower) + RANGE_MARGIN,
                max_speed: SPEED_MARGIN * limits.velocity,
                ..JointStatistics::default()
            }
        });
        let mut joints: Vec<_> = joints.collect();
        // A tool flange may be set to turn without end.
        if let [_, .., last] = &mut joints[..] {
            last.range = f64::INFINITY;
        }
        Self {
            joints,
            span: None,
            has_velocity: false,
            rows: 0,
            duration: 0.0,
        }
    }

    pub fn take(&mut self, row: &JointRow) {
        let is_near = |(_, last): &(f64, f64)| (0.0..=MAX_STEP).contains(&(row.time - last));
        let span = self.span.filter(is_near);
        let (start, last) = span.unwrap_or((row.time, row.time));
        let ends_span = row.time - start >= SPAN;
        self.has_velocity = !row.velocity.is_empty();
        let step = row.time - last;
        (self.rows, self.duration) = (self.rows + 1, self.duration + step);
        for (index, (joint, &position)) in self.joints.iter_mut().zip(&row.position).enumerate() {
            let travel = span.map_or(0.0, |_| (position - joint.position).abs());
            (joint.position, joint.travel) = (position, joint.travel + travel);
            joint.steps_too_fast += u64::from(travel > joint.max_speed * step);
            joint.rows_beyond = (joint.rows_beyond + 1) * u32::from(position.abs() > joint.range);
            if joint.rows_beyond >= MIN_SPANS {
                joint.beyond.get_or_insert(position);
            }
            let velocity = row.velocity.get(index).copied().unwrap_or(0.0);
            joint.integral += (joint.velocity + velocity) / 2.0 * step;
            joint.velocity = velocity;
            if ends_span {
                joint.end_span(position, row.time - start);
            }
            if ends_span || span.is_none() {
                (joint.start, joint.integral) = (position, 0.0);
            }
        }
        self.span = Some((if ends_span { row.time } else { start }, row.time));
    }

    pub fn unit_warning(&self) -> Option<UnitWarning> {
        let unit_warning = |message, help| Some(UnitWarning { message, help });
        let moved = || self.joints.iter().filter(|joint| joint.spans >= MIN_SPANS);
        let is_near = |joint: &&JointStatistics, factor: f64| {
            let ratio = joint.ratio();
            ratio.is_some_and(|ratio| (0.8..1.25).contains(&(ratio / factor)))
        };
        if let Some(JointStatistics { name, .. }) = moved().find(|joint| is_near(joint, DEGREES)) {
            let message = format!(
                "the positions seem to be in degrees: `{name}` moves 57 times as far as its \
                 velocity says"
            );
            return unit_warning(message, "add both --degrees and --no-velocity");
        }
        let mut joints = self.joints.iter();
        if let Some((name, at)) =
            joints.find_map(|j| Some((&j.name, j.position_beyond(self.rows)?)))
        {
            let message = format!(
                "the positions seem to be in degrees: `{name}` is at {at:.1}, beyond its range in \
                 rad"
            );
            return unit_warning(message, USE_DEGREES);
        }
        if let Some(JointStatistics { name, .. }) =
            moved().find(|joint| is_near(joint, DEGREES.recip()))
        {
            let message = format!(
                "the velocities seem to be in degrees per second: `{name}` moves 1/57 as far as \
                 they say"
            );
            return unit_warning(message, "convert them, or add --no-velocity");
        }
        // One joint alone may have a failing encoder.
        let plausible = if moved().count() > 1 {
            0.8..1.25
        } else {
            0.1..2.5
        };
        let is_off =
            |joint: &JointStatistics| joint.ratio().is_some_and(|r| !plausible.contains(&r));
        if let Some(ratio) = moved()
            .find_map(JointStatistics::ratio)
            .filter(|_| moved().all(is_off))
        {
            let message = format!(
                "time or velocity is in the wrong unit: the joints move {ratio:.3} times as far as \
                 their velocities say"
            );
            return unit_warning(
                message,
                "check --time-unit, --rate and --columns, or add --no-velocity",
            );
        }
        if moved().count() > 2 && moved().all(JointStatistics::is_unrelated) {
            let message = "the velocities are unrelated to the positions".to_owned();
            return unit_warning(message, "check the columns' order, or add --no-velocity");
        }
        let is_unmeasured = |joint: &JointStatistics| joint.products[2] == 0.0;
        if self.has_velocity && moved().count() > 1 && self.joints.iter().all(is_unmeasured) {
            let message = "the velocities stay zero while the joints move".to_owned();
            return unit_warning(message, "add --no-velocity");
        }
        let (name, speed) = self
            .joints
            .iter()
            .find_map(|j| Some((&j.name, j.speed_beyond(self.rows, self.duration)?)))?;
        let message = format!(
            "the positions seem to be in degrees, or time in the wrong unit: `{name}` moves at \
             {speed:.1} per second, beyond its limit in rad/s"
        );
        unit_warning(message, "add --degrees, or check --time-unit and --rate")
    }
}
