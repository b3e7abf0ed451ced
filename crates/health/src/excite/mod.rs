//! A motion to record, chosen to tell a fit the most.
//!
//! It grows leg by leg. Of some random legs that the arm may run, and from which it can get home,
//! the one is taken that most raises the determinant of the fit's information (D-optimality).

mod bounds;
mod clearance;
mod leg;

use nalgebra::DMatrix;
use twinstep_drives::Motion;
use twinstep_plants::{ArmSpec, OutOfRange};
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
        ])
    }
}

/// A motion from rest at an arm's start back to rest there, with continuous accelerations.
#[derive(Clone, Debug)]
pub struct Excitation {
    /// Each with the time at which it begins.
    legs: Vec<(f64, Leg)>,
    notes: Vec<String>,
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

    /// A random leg in which each joint keeps to its own bounds, if one is found.
    fn draw(&mut self, from: &Knot, pace: Pace) -> Option<Leg> {
        let mut leg = Leg {
            from: from.clone(),
            to: from.clone(),
            duration: self.between(1.2, 2.6),
        };
        for joint in 0..from.position.len() {
            let (bounds, here) = (self.bounds.joints[joint], from.position[joint]);
            let top = bounds.speed.min(bounds.acceleration * leg.duration);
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
        let legs = [leg(from, &stop, braking), leg(&stop, &self.home, returning)];
        (braking + returning <= time && legs.iter().all(|leg| self.bounds.allow(leg)))
            .then_some(legs)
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
    fn see(&mut self, leg: &Leg, arm: &ArmSpec) -> f64 {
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
    pub fn plan(arm: &ArmSpec, spec: &ExcitationSpec) -> Result<Option<Self>, OutOfRange> {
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
        };
        this.rest(&home, REST);
        let (mut here, mut known) = (home.clone(), informed.see(&this.legs[0].1, arm));
        let (mut way_home, mut failures) = (None::<[Leg; 2]>, 0);
        for pace in PACES.into_iter().cycle() {
            let pause = if pace == Pace::Stop { REST } else { 0.0 };
            let left = spec.duration - REST - pause - this.duration();
            let allowed = (0..CHOICES.1).filter_map(|_| {
                let leg = planner.draw(&here, pace)?;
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
                    break;
                }
                continue;
            };
            (known, informed, here) = (best.1, best.2, best.3.to.clone());
            (way_home, failures) = (Some(best.4), 0);
            this.push(best.3);
            if pace == Pace::Stop {
                this.rest(&here, pause);
            }
        }
        Ok(way_home.map(|legs| {
            for leg in legs {
                this.push(leg);
            }
            this.rest(&home, REST);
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

    /// What was assumed of the arm's shape, in sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
