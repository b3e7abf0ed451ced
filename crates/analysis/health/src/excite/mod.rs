//! A motion to record, chosen to tell a fit the most.
//!
//! It grows leg by leg. Of some random legs that the arm may run, and from which it can get home,
//! the one is taken that most raises the determinant of the fit's information (D-optimality).

mod bounds;
mod clearance;
mod leg;

use nalgebra::DMatrix;
use serde::Serialize;
use twinstep_drives::Motion;
use twinstep_plants::{FittedArm, OutOfRange};
use twinstep_sim::Noise;

use crate::Smoothed;
use crate::fit::{CORRELATION_TIME, Trial, Unknowns, fittable, prior};
use bounds::{Bounds, fill};
use leg::{Knot, Leg};

/// The arm rests this long at both ends and at each stop, in s.
const REST: f64 = 1.0;
/// How many allowed legs are compared, and how many are drawn at most to find them.
const CHOICES: (usize, usize) = (16, 200);
/// The error that a fit is expected to be left with, as a share of the gear's rated torque.
const EXPECTED_ERROR: f64 = 0.02;
/// A crawl stays below this, in rad/s, so that the current follows the ripple.
const CRAWL_SPEED: f64 = 0.14;
/// A motion that lasts less than this share of the time allowed has run out of room.
const SHORT: f64 = 0.6;

/// The kinds of leg.
#[derive(Clone, Copy, PartialEq)]
enum Pace {
    /// As fast as allowed.
    Free,
    /// The same to a stop, and then a rest.
    Stop,
    Crawl,
}

const PACES: [Pace; 7] = {
    use Pace::{Crawl, Free, Stop};
    [Free, Free, Free, Stop, Crawl, Crawl, Free]
};

/// What an excitation must keep within.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExcitationSpec {
    /// In s.
    pub duration: f64,
    /// The share of each joint's speed limit.
    pub speed: f64,
    /// In rad/s².
    pub acceleration: f64,
    /// The share of each joint's torque limit, gravity and friction included.
    pub torque: f64,
    /// How far each joint may go from its start, in rad: one value, or one for each joint.
    pub range: Vec<f64>,
    /// The least gap to the floor and between links, in m.
    pub clearance: f64,
    /// How far the tool reaches along the z of its link, in m.
    pub tool_length: f64,
    /// The tool's radius around that line, in m.
    pub tool_radius: f64,
    /// The most speed of that line's end, in m/s.
    pub tool_speed: f64,
    /// Another seed gives another motion.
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
            ("speed", self.speed, 0.01, 1.0, "as a share of the limit"),
            ("acceleration", self.acceleration, 0.05, 100.0, "rad/s²"),
            ("torque", self.torque, 0.01, 1.0, "as a share of the limit"),
            ("clearance", self.clearance, 0.0, 2.0, "m"),
            ("tool-length", self.tool_length, 0.0, 5.0, "m"),
            ("tool-radius", self.tool_radius, 0.0, 2.0, "m"),
            ("tool-speed", self.tool_speed, 0.05, 100.0, "m/s"),
        ])
    }
}

/// The room that a motion takes, in m and in the frame of the arm's base.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The furthest that any part comes from the z axis.
    pub radius: f64,
    /// The highest z of any part.
    pub height: f64,
    /// The lowest z of the tool's end.
    pub lowest_tool: f64,
    /// The top speed of the tool's end, in m/s.
    pub tool_speed: f64,
}

/// A motion from rest at an arm's start back to rest there, with continuous accelerations.
#[derive(Clone, Debug)]
pub struct Excitation {
    /// Each with the time at which it begins.
    legs: Vec<(f64, Leg)>,
    notes: Vec<String>,
    sweep: Sweep,
}

struct Planner {
    bounds: Bounds,
    home: Knot,
    chance: Noise,
}

impl Planner {
    fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.chance.uniform()
    }

    /// A random leg in which each joint keeps to its own bounds, if one is found. It aims at
    /// speeds up to the share `vigour` of those.
    fn draw(&mut self, from: &Knot, pace: Pace, vigour: f64) -> Option<Leg> {
        let mut leg = Leg {
            from: from.clone(),
            to: from.clone(),
            duration: self.between(1.2, 2.6),
        };
        for joint in 0..from.position.len() {
            let (bounds, here) = (self.bounds.joints[joint], from.position[joint]);
            let top = vigour * bounds.speed.min(bounds.acceleration * leg.duration);
            let top = if pace == Pace::Crawl {
                top.min(CRAWL_SPEED)
            } else {
                top
            };
            let reach = 0.8 * top * leg.duration;
            (0..40).find(|_| {
                let (least, most) = (
                    (here - reach).max(bounds.lowest),
                    (here + reach).min(bounds.highest),
                );
                let there = self.between(least, most);
                // No faster than leaves room to turn round.
                let most = |room: f64| {
                    top.min(1.5 * room)
                        .min((0.5 * bounds.acceleration * room).sqrt())
                };
                let speed = self.between(
                    -most((there - bounds.lowest).max(0.0)),
                    most((bounds.highest - there).max(0.0)),
                );
                leg.to.position[joint] = there;
                leg.to.velocity[joint] = if pace == Pace::Stop { 0.0 } else { speed };
                self.bounds.allow_joint(&leg, joint)
            })?;
        }
        Some(leg)
    }

    /// The way home within `time`: to a stop, and from there straight in joint space.
    fn way_home(&mut self, from: &Knot, time: f64) -> Option<[Leg; 2]> {
        let limits = from.velocity.iter().zip(&self.bounds.joints);
        let braking = limits.fold(0.3, |most: f64, (speed, it)| {
            most.max(1.6 * speed.abs() / it.acceleration)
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
        let returning = limits.fold(1.0, |most: f64, (distance, it)| {
            most.max(2.0 * distance / it.speed)
                .max((12.0 * distance / it.acceleration).sqrt())
        });
        let leg = |from: &Knot, to: &Knot, duration| Leg {
            from: from.clone(),
            to: to.clone(),
            duration,
        };
        let stop = Knot::at_rest(&stop);
        let (brake, mut back) = (leg(from, &stop, braking), leg(&stop, &self.home, returning));
        if braking + returning > time || !self.bounds.allow(&brake) {
            return None;
        }
        back.duration *= self.bounds.haste(&back).max(1.0);
        (braking + back.duration <= time && self.bounds.allow(&back)).then_some([brake, back])
    }
}

/// A fit that has seen the legs so far.
#[derive(Clone)]
struct Informed<'a> {
    trial: Trial<'a>,
    /// Its lower triangle is kept.
    information: DMatrix<f64>,
}

impl Informed<'_> {
    /// Sees `leg` too, and gives the logarithm of the information's determinant.
    fn see(&mut self, leg: &Leg, arm: &FittedArm) -> f64 {
        let ((times, step), mut row) = (leg.steps(0.1), Smoothed::default());
        for time in times {
            fill(&mut row, leg, time, step);
            for (point, joint) in self.trial.advance(&row).iter().zip(&arm.joints) {
                let error = EXPECTED_ERROR * joint.drive.gear.rated_torque;
                point.inform(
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
        let (links, start) = (fittable(arm)?, arm.joints.iter().map(|joint| joint.start));
        let home = Knot::at_rest(&start.collect::<Vec<_>>());
        let unknowns = Unknowns::new(arm, &links.0.tree, &[]);
        let Some(prior) = prior(&unknowns, &unknowns.nominal()) else {
            return Ok(None);
        };
        let mut planner = Planner {
            bounds: Bounds::new(arm, links.clone(), &home.position, spec)?,
            home: home.clone(),
            chance: Noise::new(spec.seed, "excitation"),
        };
        let mut informed = Informed {
            trial: Trial::new(&unknowns, links, &unknowns.nominal()),
            information: prior.hessian,
        };
        let mut this = Self {
            legs: Vec::new(),
            notes: std::mem::take(&mut planner.bounds.clearance.notes),
            sweep: Sweep::default(),
        };
        this.rest(&home, REST);
        let (mut here, mut known) = (home.clone(), informed.see(&this.legs[0].1, arm));
        let (mut way_home, mut failures) = (Vec::<Leg>::new(), 0);
        for pace in PACES.into_iter().cycle() {
            let pause = if pace == Pace::Stop { REST } else { 0.0 };
            let left = spec.duration - REST - pause - this.duration();
            let allowed = (0..CHOICES.1).filter_map(|tries| {
                // Tight bounds need gentler legs.
                let vigour = 1.0 - 0.9 * tries as f64 / CHOICES.1 as f64;
                let leg = planner.draw(&here, pace, vigour.powi(1 + failures as i32))?;
                let back = planner.way_home(&leg.to, left - leg.duration)?;
                planner.bounds.allow(&leg).then_some((leg, back))
            });
            let scored = allowed.take(CHOICES.0).map(|(leg, back)| {
                let mut informed = informed.clone();
                let score = informed.see(&leg, arm);
                ((score - known) / leg.duration, score, informed, leg, back)
            });
            let Some(best) = scored.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                failures += 1;
                if failures == PACES.len() {
                    // In a dead end, take the first leg of the way home and go on from there.
                    let [next, _] = &way_home[..] else { break };
                    (known, here, failures) = (informed.see(next, arm), next.to.clone(), 0);
                    this.push(way_home.remove(0));
                }
                continue;
            };
            (known, informed, here) = (best.1, best.2, best.3.to.clone());
            (way_home, failures) = (best.4.into(), 0);
            this.push(best.3);
            if pace == Pace::Stop {
                this.rest(&here, pause);
            }
        }
        let has_room = (planner.bounds.joints.iter()).any(|it| it.highest > it.lowest);
        Ok((has_room && !way_home.is_empty()).then(|| {
            for leg in way_home {
                this.push(leg);
            }
            this.rest(&home, REST);
            this.sweep = planner.bounds.sweep(this.legs.iter().map(|it| &it.1));
            if this.duration() < SHORT * spec.duration {
                let note = "the motion ends early, for want of room within the limits";
                this.notes.push(note.into());
            }
            this
        }))
    }

    fn push(&mut self, leg: Leg) {
        self.legs.push((self.duration(), leg));
    }

    fn rest(&mut self, at: &Knot, duration: f64) {
        self.push(Leg {
            from: at.clone(),
            to: at.clone(),
            duration,
        });
    }

    /// In s. It is at most what was asked for.
    pub fn duration(&self) -> f64 {
        (self.legs.last()).map_or(0.0, |(start, leg)| start + leg.duration)
    }

    /// The motion of `joint` at `time`, in s from the start.
    pub fn motion(&self, joint: usize, time: f64) -> Motion {
        let after = self.legs.partition_point(|(start, _)| *start <= time);
        let (start, leg) = &self.legs[after.saturating_sub(1)];
        leg.motion(joint, (time - start).max(0.0))
    }

    /// The room that it takes.
    pub fn sweep(&self) -> Sweep {
        self.sweep
    }

    /// What was assumed of the arm's shape and what fell short, in sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
