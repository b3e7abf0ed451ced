//! Excitation trajectories for parameter identification.
//!
//! The trajectory is built greedily, one segment at a time. The candidates are random feasible
//! segments from which the arm can return to its start. The one that most increases the determinant
//! of the Fisher information is chosen (D-optimality).

mod bounds;
mod clearance;
mod segment;

use nalgebra::DMatrix;
use serde::Serialize;
use twinstep_drives::JointMotion;
use twinstep_plants::{FittedArm, OutOfRange};
use twinstep_sim::Noise;

use crate::Smoothed;
use crate::fit::{CORRELATION_TIME, Linearisation, Unknowns, check_fittable, prior};
use bounds::{Bounds, fill};
use segment::{Knot, Segment};

/// The arm rests this long at both ends and at each stop, in s.
const REST: f64 = 1.0;
/// The number of feasible segments to compare, and the maximum number of draws to find them.
const CANDIDATES: (usize, usize) = (16, 200);
/// The expected residual of a fit, as a fraction of the gear's rated torque.
const EXPECTED_ERROR: f64 = 0.02;
/// A crawl stays below this, in rad/s, so that the current follows the ripple.
const CRAWL_SPEED: f64 = 0.14;
/// A trajectory shorter than this fraction of the requested duration gets a note.
const MIN_DURATION_FRACTION: f64 = 0.6;

/// The kinds of segment.
#[derive(Clone, Copy, PartialEq)]
enum SegmentKind {
    /// As fast as allowed.
    Free,
    /// As fast as allowed to a stop, followed by a rest.
    Stop,
    Crawl,
}

const SEGMENT_CYCLE: [SegmentKind; 7] = {
    use SegmentKind::{Crawl, Free, Stop};
    [Free, Free, Free, Stop, Crawl, Crawl, Free]
};

/// The limits of an excitation trajectory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExcitationSpec {
    /// In s.
    pub duration: f64,
    /// The fraction of each joint's speed limit.
    pub speed: f64,
    /// In rad/s².
    pub acceleration: f64,
    /// The fraction of each joint's torque limit, gravity and friction included.
    pub torque: f64,
    /// How far each joint may go from its start, in rad: one value, or one for each joint.
    pub range: Vec<f64>,
    /// The minimum gap to the floor and between links, in m.
    pub clearance: f64,
    /// How far the tool reaches along the z of its link, in m.
    pub tool_length: f64,
    /// The tool's radius around that line, in m.
    pub tool_radius: f64,
    /// The maximum speed of the tool tip, in m/s.
    pub tool_speed: f64,
    /// The random seed. Each seed gives a different trajectory.
    pub seed: u64,
}

impl Default for ExcitationSpec {
    fn default() -> Self {
        Self {
            duration: 60.0,
            speed: 0.6,
            acceleration: 4.0,
            torque: 0.7,
            range: vec![1.8],
            clearance: 0.1,
            tool_length: 0.1,
            tool_radius: 0.04,
            tool_speed: 1.5,
            seed: 0,
        }
    }
}

impl ExcitationSpec {
    fn check(&self, joints: usize) -> Result<(), OutOfRange> {
        if self.range.len() != 1 && self.range.len() != joints {
            return Err(OutOfRange {
                key: "range".into(),
                message: format!("`range` has {} values", self.range.len()),
                help: format!("give one for all joints, or one for each of the {joints}"),
            });
        }
        OutOfRange::check([
            ("duration", self.duration, 10.0, 600.0, "s"),
            ("speed", self.speed, 0.01, 1.0, "as a fraction of the limit"),
            ("acceleration", self.acceleration, 0.05, 100.0, "rad/s²"),
            (
                "torque",
                self.torque,
                0.01,
                1.0,
                "as a fraction of the limit",
            ),
            ("clearance", self.clearance, 0.0, 2.0, "m"),
            ("tool-length", self.tool_length, 0.0, 5.0, "m"),
            ("tool-radius", self.tool_radius, 0.0, 2.0, "m"),
            ("tool-speed", self.tool_speed, 0.05, 100.0, "m/s"),
        ])
    }
}

/// The envelope that a trajectory sweeps, in m in the arm's base frame.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The maximum distance of any part from the z axis.
    pub radius: f64,
    /// The highest z of any part.
    pub height: f64,
    /// The lowest z of the tool tip.
    pub lowest_tool: f64,
    /// The maximum speed of the tool tip, in m/s.
    pub tool_speed: f64,
}

/// An excitation trajectory with continuous acceleration, which starts and ends at rest at the
/// arm's start position.
#[derive(Clone, Debug)]
pub struct Excitation {
    /// Each with the time at which it begins.
    segments: Vec<(f64, Segment)>,
    notes: Vec<String>,
    sweep: Sweep,
}

struct Planner {
    bounds: Bounds,
    home: Knot,
    random: Noise,
}

impl Planner {
    fn uniform(&mut self, min: f64, max: f64) -> f64 {
        min + (max - min) * self.random.uniform()
    }

    /// A random segment within each joint's limits, if one is found. Its target speeds are at most
    /// `speed_scale` times those limits.
    fn draw(&mut self, from: &Knot, kind: SegmentKind, speed_scale: f64) -> Option<Segment> {
        let mut segment = Segment {
            from: from.clone(),
            to: from.clone(),
            duration: self.uniform(1.2, 2.6),
        };
        for joint in 0..from.position.len() {
            let (bounds, here) = (self.bounds.joints[joint], from.position[joint]);
            let top = speed_scale * bounds.speed.min(bounds.acceleration * segment.duration);
            let top = if kind == SegmentKind::Crawl {
                top.min(CRAWL_SPEED)
            } else {
                top
            };
            let reach = 0.8 * top * segment.duration;
            (0..40).find(|_| {
                let (min, max) = (
                    (here - reach).max(bounds.lowest),
                    (here + reach).min(bounds.highest),
                );
                let there = self.uniform(min, max);
                // Limit the speed so that the joint can reverse within its range.
                let max = |room: f64| {
                    top.min(1.5 * room)
                        .min((0.5 * bounds.acceleration * room).sqrt())
                };
                let speed = self.uniform(
                    -max((there - bounds.lowest).max(0.0)),
                    max((bounds.highest - there).max(0.0)),
                );
                segment.to.position[joint] = there;
                segment.to.velocity[joint] = if kind == SegmentKind::Stop {
                    0.0
                } else {
                    speed
                };
                self.bounds.allow_joint(&segment, joint)
            })?;
        }
        Some(segment)
    }

    /// The return to the start within `time`: a stop, and then a straight line in joint space.
    fn return_path(&mut self, from: &Knot, time: f64) -> Option<[Segment; 2]> {
        let limits = from.velocity.iter().zip(&self.bounds.joints);
        let braking = limits.fold(0.3, |max: f64, (speed, it)| {
            max.max(1.6 * speed.abs() / it.acceleration)
        });
        let moving = from.position.iter().zip(&from.velocity);
        let stop: Vec<f64> = moving
            .map(|(here, speed)| here + 0.5 * speed * braking)
            .collect();
        let distances = stop
            .iter()
            .zip(&self.home.position)
            .map(|(a, b)| (a - b).abs());
        let limits = distances.zip(&self.bounds.joints);
        let returning = limits.fold(1.0, |max: f64, (distance, it)| {
            max.max(2.0 * distance / it.speed)
                .max((12.0 * distance / it.acceleration).sqrt())
        });
        let segment = |from: &Knot, to: &Knot, duration| Segment {
            from: from.clone(),
            to: to.clone(),
            duration,
        };
        let stop = Knot::at_rest(&stop);
        let (brake, mut back) = (
            segment(from, &stop, braking),
            segment(&stop, &self.home, returning),
        );
        if braking + returning > time || !self.bounds.allow(&brake) {
            return None;
        }
        back.duration *= self.bounds.tool_speed_ratio(&back).max(1.0);
        (braking + back.duration <= time && self.bounds.allow(&back)).then_some([brake, back])
    }
}

/// The Fisher information of the segments so far.
#[derive(Clone)]
struct Information<'a> {
    linearisation: Linearisation<'a>,
    /// Its lower triangle is kept.
    information: DMatrix<f64>,
}

impl Information<'_> {
    /// Adds `segment`, and returns the log-determinant of the information matrix.
    fn add(&mut self, segment: &Segment, arm: &FittedArm) -> f64 {
        let ((times, step), mut row) = (segment.steps(0.1), Smoothed::default());
        for time in times {
            fill(&mut row, segment, time, step);
            for (point, joint) in self.linearisation.advance(&row).iter().zip(&arm.joints) {
                let error = EXPECTED_ERROR * joint.drive.gear.rated_torque;
                point.add_information(
                    step / CORRELATION_TIME / (error * error),
                    &mut self.information,
                );
            }
        }
        let factors = self.information.clone().cholesky();
        factors.map_or(0.0, |it| {
            it.l_dirty()
                .diagonal()
                .map(|root| 2.0 * libm::log(root))
                .sum()
        })
    }
}

impl Excitation {
    /// Plans a motion for `arm` from its start. It is `None` if `spec` leaves no room to move.
    pub fn plan(arm: &FittedArm, spec: &ExcitationSpec) -> Result<Option<Self>, OutOfRange> {
        spec.check(arm.joints.len())?;
        // The torque limits are the motors', and a motion that excites them excites the links too.
        let arm = &crate::sensor::without_torque_sensors(arm);
        let (links, start) = (
            check_fittable(arm)?,
            arm.joints.iter().map(|joint| joint.start),
        );
        let home = Knot::at_rest(&start.collect::<Vec<_>>());
        let unknowns = Unknowns::new(arm, &links.0.tree, &[]);
        let Some(prior) = prior(&unknowns, &unknowns.nominal()) else {
            return Ok(None);
        };
        let mut planner = Planner {
            bounds: Bounds::new(arm, links.clone(), &home.position, spec)?,
            home: home.clone(),
            random: Noise::new(spec.seed, "excitation"),
        };
        let mut state = Information {
            linearisation: Linearisation::new(&unknowns, links, &unknowns.nominal()),
            information: prior.hessian,
        };
        let mut this = Self {
            segments: Vec::new(),
            notes: std::mem::take(&mut planner.bounds.clearance.notes),
            sweep: Sweep::default(),
        };
        this.rest(&home, REST);
        let (mut here, mut log_det) = (home.clone(), state.add(&this.segments[0].1, arm));
        let (mut return_path, mut failures) = (Vec::<Segment>::new(), 0);
        for kind in SEGMENT_CYCLE.into_iter().cycle() {
            let pause = if kind == SegmentKind::Stop { REST } else { 0.0 };
            let left = spec.duration - REST - pause - this.duration();
            let allowed = (0..CANDIDATES.1).filter_map(|tries| {
                // Tight bounds need gentler segments.
                let speed_scale = 1.0 - 0.9 * tries as f64 / CANDIDATES.1 as f64;
                let segment = planner.draw(&here, kind, speed_scale.powi(1 + failures as i32))?;
                let back = planner.return_path(&segment.to, left - segment.duration)?;
                planner.bounds.allow(&segment).then_some((segment, back))
            });
            let scored = allowed.take(CANDIDATES.0).map(|(segment, back)| {
                let mut state = state.clone();
                let score = state.add(&segment, arm);
                (
                    (score - log_det) / segment.duration,
                    score,
                    state,
                    segment,
                    back,
                )
            });
            let Some(best) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                failures += 1;
                if failures == SEGMENT_CYCLE.len() {
                    // In a dead end, take the first segment of the return path and go on from
                    // there.
                    let [next, _] = &return_path[..] else { break };
                    (log_det, here, failures) = (state.add(next, arm), next.to.clone(), 0);
                    this.push(return_path.remove(0));
                }
                continue;
            };
            (log_det, state, here) = (best.1, best.2, best.3.to.clone());
            (return_path, failures) = (best.4.into(), 0);
            this.push(best.3);
            if kind == SegmentKind::Stop {
                this.rest(&here, pause);
            }
        }
        let has_room = (planner.bounds.joints.iter()).any(|it| it.highest > it.lowest);
        Ok((has_room && !return_path.is_empty()).then(|| {
            for segment in return_path {
                this.push(segment);
            }
            this.rest(&home, REST);
            this.sweep = planner.bounds.sweep(this.segments.iter().map(|it| &it.1));
            if this.duration() < MIN_DURATION_FRACTION * spec.duration {
                let note = "the trajectory ends early, because the limits leave too little room";
                this.notes.push(note.into());
            }
            this
        }))
    }

    fn push(&mut self, segment: Segment) {
        self.segments.push((self.duration(), segment));
    }

    fn rest(&mut self, at: &Knot, duration: f64) {
        self.push(Segment {
            from: at.clone(),
            to: at.clone(),
            duration,
        });
    }

    /// The duration in s, which is at most the requested one.
    pub fn duration(&self) -> f64 {
        (self.segments.last()).map_or(0.0, |(start, segment)| start + segment.duration)
    }

    /// The motion of `joint` at `time`, in s from the start.
    pub fn motion(&self, joint: usize, time: f64) -> JointMotion {
        let after = self.segments.partition_point(|(start, _)| *start <= time);
        let (start, segment) = &self.segments[after.saturating_sub(1)];
        segment.motion(joint, (time - start).max(0.0))
    }

    /// The envelope that the trajectory sweeps.
    pub fn sweep(&self) -> Sweep {
        self.sweep
    }

    /// Assumptions about the arm's shape, and shortfalls of the plan, as sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
