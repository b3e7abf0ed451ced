//! The task, phase by phase: drive, stand, swing, look, reach, close, retreat, stow and let go.

use nalgebra::{Isometry3, Point3};
use twinstep_mobile::Joints;
use twinstep_plants::agriq::{AgriqSpec, Skip, roll};

use super::Settings;
use super::headway::Headway;
use crate::agriq::Brief;
use crate::agriq::estimate::Estimate;
use crate::agriq::fruit_map::FruitMap;
use crate::agriq::guidance::Guidance;
use crate::agriq::planner::Planner;
use crate::agriq::playback::Playback;
use crate::agriq::stop::{self, Stop, arm_setback};
use crate::agriq::wiring::Reading;

/// For how long everything stands before the arm moves, in s, so that the fixes average out.
const REST: f64 = 1.5;
/// A drive that is slower than this, in rad/s, stands.
const STANDING: f64 = 2e-3;
/// How many frames the second look takes.
const LOOK_FRAMES: f64 = 8.0;
/// How often a fruit may fail before it is skipped.
const MOST_FAILURES: u32 = 2;
/// A stop is chosen when the fruit is this far ahead of the arm, in m, besides the way to brake.
const LEAD: f64 = 1.0;
/// The base has arrived when it is this near, in m.
const ARRIVED: f64 = 0.01;
/// Near a row the base slows to this, in m/s. It allows itself this long to react, in s.
const CRAWL: f64 = 0.05;
const REACTION: f64 = 0.3;
/// A panel further than this from its command, in rad, is not there.
const PITCH_TOLERANCE: f64 = 0.05;

/// What the gripper's sensors say.
pub(super) struct Hand {
    pub closure: f64,
    pub is_holding: bool,
}

/// What to command, besides the arm.
pub(super) struct Orders {
    pub wheels: [f64; 2],
    pub pitch: f64,
    pub grips: bool,
    pub skip: Option<(usize, Skip)>,
}

/// What to do next, once the arm has made the moves that are queued.
#[derive(Clone, Copy)]
enum Phase {
    Wake,
    Stow,
    LetGo,
    Follow,
    Approach(Stop),
    Stand(Stop),
    /// With the count of frames at which the look ends, once it has begun.
    Look(Stop, Option<f64>),
    Close(Stop),
    Halted,
}

pub(super) struct Task {
    pub orders: Orders,
    pub arm: Playback,
    /// With the margin added to its clearance, and the range of pitch that is found to work.
    spec: AgriqSpec,
    /// The range of a sound panel, and the fruit at which the panel was last found stuck.
    pitch_range: [f64; 2],
    stuck_at: Option<usize>,
    settings: Settings,
    period: f64,
    phase: Phase,
    estimate: Estimate,
    guidance: Guidance,
    headway: Headway,
    fruit: FruitMap,
    frames: f64,
    /// For how long every drive has stood, in s.
    rested: f64,
    /// From the fruit back to where the hand looked from.
    retreat: Vec<Joints>,
}

impl Task {
    /// Starts from wherever the machine is, and whatever it is doing.
    pub fn new(brief: &Brief<Settings>, period: f64, reading: &Reading, hand: &Hand) -> Self {
        let (mut spec, settings) = (brief.spec.clone(), brief.settings);
        spec.scene.min_clearance += settings.margin;
        let estimate = Estimate::new(&spec.sensors, reading);
        Self {
            orders: Orders {
                wheels: [0.0; 2],
                pitch: reading.pitch,
                grips: hand.is_holding,
                skip: None,
            },
            arm: Playback::holding(reading.q),
            guidance: Guidance::new(&spec.route, settings.look_ahead, &estimate.pose),
            headway: Headway::default(),
            pitch_range: spec.robot.panel.pitch,
            stuck_at: None,
            spec,
            settings,
            period,
            phase: Phase::Wake,
            estimate,
            fruit: FruitMap::default(),
            frames: 0.0,
            rested: 0.0,
            retreat: Vec::new(),
        }
    }

    pub fn perceive(
        &mut self,
        reading: &Reading,
        frames: f64,
        sightings: impl Iterator<Item = (usize, Point3<f64>)>,
    ) {
        self.estimate.predict(reading);
        // From the look to the grasp the pose is held, so that its error cancels between the two.
        if !matches!(self.phase, Phase::Look(..) | Phase::Close(_)) {
            self.estimate.correct(reading);
        }
        self.guidance.pass_waypoints(&self.estimate.pose);
        if std::mem::replace(&mut self.frames, frames) != frames {
            let tool = self
                .spec
                .robot
                .world_from_tool(&self.estimate.pose, &reading.q);
            let camera = self.spec.camera.world_from_camera(&tool);
            sightings.for_each(|(fruit, seen)| self.fruit.add(&self.spec, &camera, fruit, seen));
        }
    }

    pub fn act(&mut self, reading: &Reading, hand: &Hand) {
        let stands = reading.rates.iter().all(|rate| rate.abs() < STANDING);
        self.rested = if stands {
            self.rested + self.period
        } else {
            0.0
        };
        self.orders.wheels = [0.0; 2];
        if self.arm.advance(&self.spec, &reading.q, self.period) {
            return;
        }
        self.phase = match self.phase {
            Phase::Wake | Phase::Stand(_) if self.rested < REST => self.phase,
            Phase::Wake | Phase::Stow => self.stow(),
            Phase::LetGo => {
                self.orders.grips = false;
                if hand.closure > 0.0 {
                    Phase::LetGo
                } else {
                    Phase::Follow
                }
            }
            Phase::Follow => self.follow(reading),
            Phase::Approach(stop) => match self.drive_to(stop.along, reading) {
                None => {
                    self.rested = 0.0;
                    Phase::Stand(stop)
                }
                Some(phase) => phase,
            },
            Phase::Stand(stop) => self.swing(stop),
            Phase::Look(stop, None) => {
                self.fruit.track(stop.fruit).weight = 0.0;
                Phase::Look(stop, Some(self.frames + LOOK_FRAMES))
            }
            Phase::Look(_, Some(last)) if self.frames < last => self.phase,
            Phase::Look(stop, _) => self.reach(stop),
            Phase::Close(stop) => self.close(stop, hand),
            Phase::Halted => Phase::Halted,
        };
    }

    fn planner(&self) -> Planner<'_> {
        let AgriqSpec { robot, scene, .. } = &self.spec;
        Planner::new(robot, scene, self.estimate.pose, &self.arm.position)
    }

    fn skip(&mut self, fruit: usize, reason: Skip) {
        self.fruit.track(fruit).is_done = true;
        self.orders.skip = Some((fruit, reason));
    }

    /// Stows the arm, to try again from the choice of a stop or else to go on.
    fn fail(&mut self, fruit: usize, reason: Skip) -> Phase {
        tracing::info!("a try at fruit {fruit} fails: {reason}");
        let track = self.fruit.track(fruit);
        track.failures += 1;
        track.is_blocked |= matches!(reason, Skip::NoClearPath);
        if track.failures >= MOST_FAILURES {
            self.skip(fruit, reason);
        }
        Phase::Stow
    }

    fn stow(&mut self) -> Phase {
        let Some(path) = self
            .planner()
            .connect(&self.arm.position, &self.settings.stow)
        else {
            tracing::warn!("the picker halts: the arm has no clear, stable path to `stow`");
            return Phase::Halted;
        };
        self.arm.visit(&self.spec, &path);
        Phase::LetGo
    }

    /// The rate at which the base can change its speed, in m/s².
    fn acceleration(&self) -> f64 {
        self.spec.acceleration.wheel * self.spec.robot.base.wheel_radius
    }

    fn follow(&mut self, reading: &Reading) -> Phase {
        let (AgriqSpec { robot, scene, .. }, pose) = (&self.spec, &self.estimate.pose);
        let (progress, end) = (self.guidance.progress(pose), self.guidance.length());
        let [speed, _] = robot.front_velocity([reading.rates[0], reading.rates[1]]);
        let horizon = progress - arm_setback(robot) + LEAD + speed * speed / self.acceleration();
        let is_due = |along| along < horizon || progress > end - ARRIVED;
        if let Some(next) = self.fruit.next().filter(|(_, track)| is_due(track.along)) {
            return match stop::choose(robot, scene, &self.guidance, pose, next) {
                Ok(stop) => {
                    self.orders.pitch = stop.pitch;
                    Phase::Approach(stop)
                }
                // The panel may have come free, so it is tried again before a fruit is given up.
                Err(_) if self.stuck_at.is_some_and(|fruit| fruit != next.0) => {
                    (self.spec.robot.panel.pitch, self.stuck_at) = (self.pitch_range, None);
                    Phase::Follow
                }
                Err((reason, words)) => {
                    tracing::info!("fruit {} has no stop: {words}", next.0);
                    self.skip(next.0, reason);
                    Phase::Follow
                }
            };
        }
        // A tilted camera would miss fruit, so the base waits while the panel comes down briskly.
        self.orders.pitch = 0.0;
        let is_levelling = reading.rates[2].abs() > 0.25 * robot.panel.max_pitch_rate;
        if is_levelling && reading.pitch.abs() > PITCH_TOLERANCE {
            return Phase::Follow;
        }
        self.drive_to(end.max(progress), reading)
            .unwrap_or(Phase::Follow)
    }

    /// Drives towards a distance along the route. Gives the next phase, or `None` once it is there.
    fn drive_to(&mut self, along: f64, reading: &Reading) -> Option<Phase> {
        let (robot, pose) = (&self.spec.robot, &self.estimate.pose);
        let gap = along - self.guidance.progress(pose);
        if gap.abs() < ARRIVED {
            self.headway = Headway::default();
            return None;
        }
        let braking = (self.acceleration() * gap.abs())
            .sqrt()
            .min(2.0 * gap.abs());
        let mut speed = self.settings.speed.min(braking);
        if self.is_about_to_hit_a_row(reading) {
            let [now, _] = robot.front_velocity([reading.rates[0], reading.rates[1]]);
            if now.abs() < 2.0 * CRAWL {
                let (x, y) = (pose.x, pose.y);
                tracing::warn!(
                    "the picker halts at {x:.2}, {y:.2}: the base is heading into a row"
                );
                return Some(Phase::Halted);
            }
            speed = speed.min(CRAWL);
        }
        let velocity = self
            .guidance
            .steer(robot, pose, speed.copysign(gap), self.period);
        self.headway.watch(pose, velocity[0], self.period);
        self.orders.wheels = robot.wheel_speeds(velocity);
        Some(self.phase)
    }

    /// Whether the base would end too near a row if it braked along its present curve.
    fn is_about_to_hit_a_row(&self, reading: &Reading) -> bool {
        let (AgriqSpec { robot, scene, .. }, pose) = (&self.spec, &self.estimate.pose);
        let [left, right, ..] = reading.rates;
        let braking = left.abs().max(right.abs()) / self.spec.acceleration.wheel;
        let ahead = roll(robot, pose, [left, right], REACTION + 0.5 * braking);
        let gap = robot.base_clearance(scene, &ahead);
        gap < scene.min_clearance + self.settings.margin && gap < robot.base_clearance(scene, pose)
    }

    fn swing(&mut self, stop: Stop) -> Phase {
        let pitch = self.estimate.pose.pitch;
        self.orders.pitch = pitch;
        let is_stuck = (pitch - stop.pitch).abs() > PITCH_TOLERANCE;
        if is_stuck && self.spec.robot.panel.pitch != [pitch; 2] {
            tracing::warn!("the panel stays at {pitch:.2} rad, so the picker plans with that");
            (self.spec.robot.panel.pitch, self.stuck_at) = ([pitch; 2], Some(stop.fruit));
            return Phase::Follow;
        }
        let position = self.fruit.track(stop.fruit).position;
        let target = Isometry3::from_parts(position.into(), stop.grasp);
        match self
            .planner()
            .swing(&self.arm.position, &target, self.settings.standoff)
        {
            Some(path) => {
                self.arm.visit(&self.spec, &path);
                Phase::Look(stop, None)
            }
            None if stop.along >= self.guidance.length() => self.fail(stop.fruit, Skip::StopMissed),
            None => self.fail(stop.fruit, Skip::NoClearPath),
        }
    }

    fn reach(&mut self, stop: Stop) -> Phase {
        let track = *self.fruit.track(stop.fruit);
        if track.weight == 0.0 {
            return self.fail(stop.fruit, Skip::NotFound);
        }
        let Some(mut line) = self.planner().line(&self.arm.position, &track.position) else {
            return self.fail(stop.fruit, Skip::NoClearPath);
        };
        self.arm.sweep(&self.spec, &line);
        line.reverse();
        self.retreat = line;
        Phase::Close(stop)
    }

    fn close(&mut self, stop: Stop, hand: &Hand) -> Phase {
        self.orders.grips = hand.closure < 1.0 || hand.is_holding;
        if hand.closure < 1.0 {
            return Phase::Close(stop);
        }
        self.arm.sweep(&self.spec, &self.retreat);
        if !hand.is_holding {
            return self.fail(stop.fruit, Skip::NotCaught);
        }
        self.fruit.track(stop.fruit).is_done = true;
        Phase::Stow
    }
}
