//! Whether positions, velocities and time can be in SI units.
//!
//! A failing encoder must get through to the diagnosis, so only what no fault explains is doubted.

use std::f64::consts::{PI, TAU};

use twinstep_input::JointRow;
use twinstep_plants::ArmSpec;

use super::Doubt;

const DEGREES: f64 = 180.0 / PI;
const USE_DEGREES: &str = "check --robot, or add --degrees";
/// Travel is compared over spans of this length, in s. A longer step is a gap.
const SPAN: f64 = 0.1;
const LONGEST_STEP: f64 = 0.25;
/// A span counts if the joint travels this far, in rad, and a verdict takes so many spans.
const LEAST_TRAVEL: f64 = 0.005;
const LEAST_SPANS: u32 = 4;
/// How far beyond its limits a joint can be, in rad, and how many times its speed limit.
const RANGE_MARGIN: f64 = 0.5;
const SPEED_MARGIN: f64 = 1.5;

/// The evidence from one joint.
#[derive(Clone, Default)]
struct Joint {
    name: String,
    /// The greatest size of position and of speed that are believed.
    range: f64,
    top_speed: f64,
    /// The position at the span's start, the latest velocity, and its integral over the span.
    start: f64,
    velocity: f64,
    integral: f64,
    /// Over the spans that count: travel × travel, travel × integral, and integral × integral.
    products: [f64; 3],
    spans: u32,
    /// The latest rows out of range, and spans too fast, in a row.
    rows_beyond: u32,
    spans_too_fast: u32,
    /// A position and a speed that lasted, and are not believed.
    beyond: Option<f64>,
    too_fast: Option<f64>,
    /// For a log that is shorter than those: the latest position, the whole travel from row to row,
    /// and how many of those steps were too fast.
    position: f64,
    travel: f64,
    steps_too_fast: u64,
}

impl Joint {
    fn end_span(&mut self, position: f64, duration: f64) {
        let (travel, integral) = (position - self.start, self.integral);
        let speed = travel.abs() / duration;
        self.spans_too_fast = (self.spans_too_fast + 1) * u32::from(speed > self.top_speed);
        if self.spans_too_fast >= LEAST_SPANS {
            self.too_fast.get_or_insert(speed);
        }
        if travel.abs().max(integral.abs()) > LEAST_TRAVEL {
            self.spans += 1;
            self.products[0] += travel * travel;
            self.products[1] += travel * integral;
            self.products[2] += integral * integral;
        }
    }

    /// A position that is not believed, and has lasted, if only for all of the `rows`.
    fn position_beyond(&self, rows: u64) -> Option<f64> {
        let is_always = rows > 0 && u64::from(self.rows_beyond) == rows;
        self.beyond.or(is_always.then_some(self.position))
    }

    /// The same for a speed. Stamps that come in bursts leave the mean speed as it is.
    fn speed_beyond(&self, rows: u64, duration: f64) -> Option<f64> {
        let is_usual = self.steps_too_fast > u64::from(LEAST_SPANS).max(rows / 2);
        let mean = Some(self.travel / duration).filter(|&mean| is_usual && mean > self.top_speed);
        self.too_fast.or(mean)
    }

    /// The travel over the velocity's integral, if the two keep in proportion.
    fn ratio(&self) -> Option<f64> {
        let [travel, both, integral] = self.products;
        (both * both > 0.9 * travel * integral).then(|| both / integral)
    }

    /// Whether both tell of motion, but not of the same.
    fn is_unrelated(&self) -> bool {
        let [travel, both, integral] = self.products;
        // Swapped, the two run against each other, as a swing's acceleration and position do.
        both < 0.5 * (travel * integral).sqrt() && (0.01..100.0).contains(&(travel / integral))
    }
}

#[derive(Clone)]
pub(super) struct MotionCheck {
    joints: Vec<Joint>,
    /// The times of the span's start and of the latest row.
    span: Option<(f64, f64)>,
    has_velocity: bool,
    /// So far, and their time without its gaps.
    rows: u64,
    duration: f64,
}

impl MotionCheck {
    pub fn new(arm: &ArmSpec) -> Self {
        let joints = arm.joints.iter().map(|joint| {
            let limits = &joint.drive.limits;
            Joint {
                name: joint.name.clone(),
                range: TAU.max(limits.upper).max(-limits.lower) + RANGE_MARGIN,
                top_speed: SPEED_MARGIN * limits.velocity,
                ..Joint::default()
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
        let is_near = |(_, last): &(f64, f64)| (0.0..=LONGEST_STEP).contains(&(row.time - last));
        let span = self.span.filter(is_near);
        let (start, last) = span.unwrap_or((row.time, row.time));
        let ends_span = row.time - start >= SPAN;
        self.has_velocity = !row.velocity.is_empty();
        let step = row.time - last;
        (self.rows, self.duration) = (self.rows + 1, self.duration + step);
        for (index, (joint, &position)) in self.joints.iter_mut().zip(&row.position).enumerate() {
            let travel = span.map_or(0.0, |_| (position - joint.position).abs());
            (joint.position, joint.travel) = (position, joint.travel + travel);
            joint.steps_too_fast += u64::from(travel > joint.top_speed * step);
            joint.rows_beyond = (joint.rows_beyond + 1) * u32::from(position.abs() > joint.range);
            if joint.rows_beyond >= LEAST_SPANS {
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

    pub fn doubt(&self) -> Option<Doubt> {
        let doubt = |message, help| Some(Doubt { message, help });
        let moved = || {
            self.joints
                .iter()
                .filter(|joint| joint.spans >= LEAST_SPANS)
        };
        let is_near = |joint: &&Joint, factor: f64| {
            let ratio = joint.ratio();
            ratio.is_some_and(|ratio| (0.8..1.25).contains(&(ratio / factor)))
        };
        if let Some(Joint { name, .. }) = moved().find(|joint| is_near(joint, DEGREES)) {
            let message = format!(
                "the positions seem to be in degrees: `{name}` moves 57 times as far as its \
                 velocity says"
            );
            return doubt(message, "add both --degrees and --no-velocity");
        }
        let mut joints = self.joints.iter();
        if let Some((name, at)) =
            joints.find_map(|j| Some((&j.name, j.position_beyond(self.rows)?)))
        {
            let message = format!(
                "the positions seem to be in degrees: `{name}` is at {at:.1}, beyond its range in rad"
            );
            return doubt(message, USE_DEGREES);
        }
        if let Some(Joint { name, .. }) = moved().find(|joint| is_near(joint, DEGREES.recip())) {
            let message = format!(
                "the velocities seem to be in degrees a second: `{name}` moves a 57th as far as \
                 they say"
            );
            return doubt(message, "convert them, or add --no-velocity");
        }
        // One joint alone may have a failing encoder.
        let believed = if moved().count() > 1 {
            0.8..1.25
        } else {
            0.1..2.5
        };
        let is_off = |joint: &Joint| joint.ratio().is_some_and(|r| !believed.contains(&r));
        if let Some(ratio) = moved()
            .find_map(Joint::ratio)
            .filter(|_| moved().all(is_off))
        {
            let message = format!(
                "time or velocity is in the wrong unit: the joints move {ratio:.3} times as far as \
                 their velocities say"
            );
            return doubt(
                message,
                "check --time-unit, --rate and --columns, or add --no-velocity",
            );
        }
        if moved().count() > 2 && moved().all(Joint::is_unrelated) {
            let message = "the velocities have nothing to do with the positions".to_owned();
            return doubt(message, "check the columns' order, or add --no-velocity");
        }
        let is_unmeasured = |joint: &Joint| joint.products[2] == 0.0;
        if self.has_velocity && moved().count() > 1 && self.joints.iter().all(is_unmeasured) {
            let message = "the velocities stay zero while the joints move".to_owned();
            return doubt(message, "add --no-velocity");
        }
        let (name, speed) = self
            .joints
            .iter()
            .find_map(|j| Some((&j.name, j.speed_beyond(self.rows, self.duration)?)))?;
        let message = format!(
            "the positions seem to be in degrees, or time in the wrong unit: `{name}` moves at \
             {speed:.1} a second, beyond its limit in rad/s"
        );
        doubt(message, "add --degrees, or check --time-unit and --rate")
    }
}
