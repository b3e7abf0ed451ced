//! The picking state machine: drive, settle, move to the pre-grasp pose, observe, reach, grasp,
//! retreat, stow and release.

mod memory;

use nalgebra::{Isometry3, Point3};
use serde::{Deserialize, Serialize};
use twinstep_mobile::Joints;
use twinstep_plants::agriq::{AgriqSpec, Skip, roll};

use super::Settings;
use super::stall_detector::StallDetector;
use crate::agriq::AgriqConfig;
use crate::agriq::base_position::{self, BasePosition, arm_offset};
use crate::agriq::fruit_map::FruitMap;
use crate::agriq::guidance::Guidance;
use crate::agriq::path_executor::PathExecutor;
use crate::agriq::planner::Planner;
use crate::agriq::pose_filter::PoseFilter;
use crate::agriq::signals::Reading;

/// Time at standstill before the arm moves, in s, to average the localisation noise.
const SETTLING_TIME: f64 = 1.5;
/// A drive slower than this, in rad/s, is at standstill.
const STANDSTILL_RATE: f64 = 2e-3;
/// The number of camera frames taken at the pre-grasp pose.
const OBSERVATION_FRAMES: f64 = 8.0;
/// A fruit is skipped after this many failed attempts.
const MAX_FAILURES: u32 = 2;
/// A base position is planned when the fruit is this far ahead of the arm, in m, plus an allowance
/// for braking.
const PLANNING_DISTANCE: f64 = 1.0;
/// The tolerance of the base position along the route, in m.
const ARRIVAL_TOLERANCE: f64 = 0.01;
/// The speed limit near a row, in m/s, and the reaction time allowed, in s.
const CREEP_SPEED: f64 = 0.05;
const REACTION_TIME: f64 = 0.3;
/// The tolerance of the panel's pitch, in rad.
const PITCH_TOLERANCE: f64 = 0.05;

/// The gripper's sensor readings.
pub(super) struct GripperState {
    pub closure: f64,
    pub is_holding: bool,
}

/// The commands for everything but the arm.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Commands {
    pub wheels: [f64; 2],
    pub pitch: f64,
    pub close_gripper: bool,
    pub skip: Option<(usize, Skip)>,
}

/// The next step, which starts when the arm has finished its queued moves.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    Start,
    Stow,
    Release,
    Follow,
    Approach(BasePosition),
    Settle(BasePosition),
    /// Holds the frame count at which the observation ends, once it has begun.
    Observe(BasePosition, Option<f64>),
    Grasp(BasePosition),
    Halted,
}

pub(super) struct StateMachine {
    pub commands: Commands,
    pub arm: PathExecutor,
    /// The plant's parameters, with `margin` added to the clearance, and the pitch range narrowed
    /// while the panel is stuck.
    spec: AgriqSpec,
    /// The nominal pitch range, and the fruit at which the panel was last found stuck.
    pitch_range: [f64; 2],
    stuck_at: Option<usize>,
    settings: Settings,
    period: f64,
    phase: Phase,
    pose_filter: PoseFilter,
    guidance: Guidance,
    stall_detector: StallDetector,
    fruit: FruitMap,
    frames: f64,
    /// Time for which every drive has been at standstill, in s.
    standstill_time: f64,
    /// The path from the fruit back to the pre-grasp pose.
    retreat: Vec<Joints>,
}

/// The plant's parameters, with `margin` added to the clearance.
fn with_margin(config: &AgriqConfig<Settings>) -> AgriqSpec {
    let mut spec = config.spec.clone();
    spec.scene.min_clearance += config.settings.margin;
    spec
}

impl StateMachine {
    /// Starts from the measured state, whatever it is.
    pub fn new(
        config: &AgriqConfig<Settings>,
        period: f64,
        reading: &Reading,
        gripper: &GripperState,
    ) -> Self {
        let (spec, settings) = (with_margin(config), config.settings);
        let pose_filter = PoseFilter::new(&spec.sensors, reading);
        Self {
            commands: Commands {
                wheels: [0.0; 2],
                pitch: reading.pitch,
                close_gripper: gripper.is_holding,
                skip: None,
            },
            arm: PathExecutor::holding(reading.q),
            guidance: Guidance::new(&spec.route, settings.look_ahead, &pose_filter.pose),
            stall_detector: StallDetector::default(),
            pitch_range: spec.robot.panel.pitch,
            stuck_at: None,
            spec,
            settings,
            period,
            phase: Phase::Start,
            pose_filter,
            fruit: FruitMap::default(),
            frames: 0.0,
            standstill_time: 0.0,
            retreat: Vec::new(),
        }
    }

    pub fn perceive(
        &mut self,
        reading: &Reading,
        frames: f64,
        detections: impl Iterator<Item = (usize, Point3<f64>)>,
    ) {
        self.pose_filter.predict(reading);
        // Skip corrections from observation to grasp, so that the pose error cancels between them.
        if !matches!(self.phase, Phase::Observe(..) | Phase::Grasp(_)) {
            self.pose_filter.correct(reading);
        }
        self.guidance.pass_waypoints(&self.pose_filter.pose);
        if std::mem::replace(&mut self.frames, frames) != frames {
            let tool = self
                .spec
                .robot
                .world_from_tool(&self.pose_filter.pose, &reading.q);
            let camera = self.spec.camera.world_from_camera(&tool);
            detections.for_each(|(fruit, detection)| {
                self.fruit.add(&self.spec, &camera, fruit, detection)
            });
        }
    }

    pub fn act(&mut self, reading: &Reading, gripper: &GripperState) {
        let is_still = reading
            .rates
            .iter()
            .all(|rate| rate.abs() < STANDSTILL_RATE);
        self.standstill_time = if is_still {
            self.standstill_time + self.period
        } else {
            0.0
        };
        self.commands.wheels = [0.0; 2];
        if self.arm.advance(&self.spec, &reading.q, self.period) {
            return;
        }
        self.phase = match self.phase {
            Phase::Start | Phase::Settle(_) if self.standstill_time < SETTLING_TIME => self.phase,
            Phase::Start | Phase::Stow => self.stow(),
            Phase::Release => {
                self.commands.close_gripper = false;
                if gripper.closure > 0.0 {
                    Phase::Release
                } else {
                    Phase::Follow
                }
            }
            Phase::Follow => self.follow(reading),
            Phase::Approach(base_position) => match self.drive_to(base_position.along, reading) {
                None => {
                    self.standstill_time = 0.0;
                    Phase::Settle(base_position)
                }
                Some(phase) => phase,
            },
            Phase::Settle(base_position) => self.move_to_pregrasp(base_position),
            Phase::Observe(base_position, None) => {
                self.fruit.track(base_position.fruit).weight = 0.0;
                Phase::Observe(base_position, Some(self.frames + OBSERVATION_FRAMES))
            }
            Phase::Observe(_, Some(last)) if self.frames < last => self.phase,
            Phase::Observe(base_position, _) => self.reach(base_position),
            Phase::Grasp(base_position) => self.grasp(base_position, gripper),
            Phase::Halted => Phase::Halted,
        };
    }

    fn planner(&self) -> Planner<'_> {
        let AgriqSpec { robot, scene, .. } = &self.spec;
        Planner::new(robot, scene, self.pose_filter.pose, &self.arm.position)
    }

    fn skip(&mut self, fruit: usize, reason: Skip) {
        self.fruit.track(fruit).is_done = true;
        self.commands.skip = Some((fruit, reason));
    }

    /// Stows the arm after a failed attempt, then replans the base position or skips the fruit.
    fn fail(&mut self, fruit: usize, reason: Skip) -> Phase {
        tracing::info!("an attempt to pick fruit {fruit} failed: {reason}");
        let track = self.fruit.track(fruit);
        track.failures += 1;
        track.is_blocked |= matches!(reason, Skip::NoClearPath);
        if track.failures >= MAX_FAILURES {
            self.skip(fruit, reason);
        }
        Phase::Stow
    }

    fn stow(&mut self) -> Phase {
        let Some(path) = self
            .planner()
            .connect(&self.arm.position, &self.settings.stow)
        else {
            tracing::warn!("the picker halts: no collision-free, stable path to `stow`");
            return Phase::Halted;
        };
        self.arm.queue_each(&self.spec, &path);
        Phase::Release
    }

    /// The base's acceleration limit, in m/s².
    fn acceleration(&self) -> f64 {
        self.spec.acceleration.wheel * self.spec.robot.base.wheel_radius
    }

    fn follow(&mut self, reading: &Reading) -> Phase {
        let (AgriqSpec { robot, scene, .. }, pose) = (&self.spec, &self.pose_filter.pose);
        let (progress, end) = (self.guidance.progress(pose), self.guidance.length());
        let [speed, _] = robot.front_velocity([reading.rates[0], reading.rates[1]]);
        let horizon =
            progress - arm_offset(robot) + PLANNING_DISTANCE + speed * speed / self.acceleration();
        let is_due = |along| along < horizon || progress > end - ARRIVAL_TOLERANCE;
        if let Some(next) = self.fruit.next().filter(|(_, track)| is_due(track.along)) {
            let reserve = self.settings.limit_reserve();
            return match base_position::choose(robot, scene, &self.guidance, pose, next, reserve) {
                Ok(base_position) => {
                    self.commands.pitch = base_position.pitch;
                    Phase::Approach(base_position)
                }
                // The panel may no longer be stuck, so retry its full range before skipping a
                // fruit.
                Err(_) if self.stuck_at.is_some_and(|fruit| fruit != next.0) => {
                    (self.spec.robot.panel.pitch, self.stuck_at) = (self.pitch_range, None);
                    Phase::Follow
                }
                Err((reason, message)) => {
                    tracing::info!("no feasible base position for fruit {}: {message}", next.0);
                    self.skip(next.0, reason);
                    Phase::Follow
                }
            };
        }
        // A tilted camera would miss fruit, so the base waits while the panel is levelling fast.
        self.commands.pitch = 0.0;
        let is_levelling = reading.rates[2].abs() > 0.25 * robot.panel.max_pitch_rate;
        if is_levelling && reading.pitch.abs() > PITCH_TOLERANCE {
            return Phase::Follow;
        }
        self.drive_to(end.max(progress), reading)
            .unwrap_or(Phase::Follow)
    }

    /// Drives towards a distance along the route. Returns the next phase, or `None` on arrival.
    fn drive_to(&mut self, along: f64, reading: &Reading) -> Option<Phase> {
        let (robot, pose) = (&self.spec.robot, &self.pose_filter.pose);
        let gap = along - self.guidance.progress(pose);
        if gap.abs() < ARRIVAL_TOLERANCE {
            self.stall_detector = StallDetector::default();
            return None;
        }
        let braking = (self.acceleration() * gap.abs())
            .sqrt()
            .min(2.0 * gap.abs());
        let mut speed = self.settings.speed.min(braking);
        if self.is_about_to_hit_a_row(reading) {
            let [now, _] = robot.front_velocity([reading.rates[0], reading.rates[1]]);
            if now.abs() < 2.0 * CREEP_SPEED {
                let (x, y) = (pose.x, pose.y);
                tracing::warn!(
                    "the picker halts at {x:.2}, {y:.2}: the base is heading into a row"
                );
                return Some(Phase::Halted);
            }
            speed = speed.min(CREEP_SPEED);
        }
        let velocity = self
            .guidance
            .steer(robot, pose, speed.copysign(gap), self.period);
        self.stall_detector.update(pose, velocity[0], self.period);
        self.commands.wheels = robot.wheel_speeds(velocity);
        Some(self.phase)
    }

    /// Whether the base would stop too near a row if it braked along its current arc.
    fn is_about_to_hit_a_row(&self, reading: &Reading) -> bool {
        let (AgriqSpec { robot, scene, .. }, pose) = (&self.spec, &self.pose_filter.pose);
        let [left, right, ..] = reading.rates;
        let braking = left.abs().max(right.abs()) / self.spec.acceleration.wheel;
        let ahead = roll(robot, pose, [left, right], REACTION_TIME + 0.5 * braking);
        let gap = robot.base_clearance(scene, &ahead);
        gap < scene.min_clearance + self.settings.margin && gap < robot.base_clearance(scene, pose)
    }

    fn move_to_pregrasp(&mut self, base_position: BasePosition) -> Phase {
        let pitch = self.pose_filter.pose.pitch;
        self.commands.pitch = pitch;
        let is_stuck = (pitch - base_position.pitch).abs() > PITCH_TOLERANCE;
        if is_stuck && self.spec.robot.panel.pitch != [pitch; 2] {
            tracing::warn!("the panel is stuck at {pitch:.2} rad: planning with that pitch");
            (self.spec.robot.panel.pitch, self.stuck_at) = ([pitch; 2], Some(base_position.fruit));
            return Phase::Follow;
        }
        let position = self.fruit.track(base_position.fruit).position;
        let target = Isometry3::from_parts(position.into(), base_position.grasp);
        match self.planner().path_to_pregrasp(
            &self.arm.position,
            &target,
            self.settings.standoff,
            self.settings.limit_reserve(),
        ) {
            Some(path) => {
                self.arm.queue_each(&self.spec, &path);
                Phase::Observe(base_position, None)
            }
            None if base_position.along >= self.guidance.length() => {
                self.fail(base_position.fruit, Skip::StopMissed)
            }
            None => self.fail(base_position.fruit, Skip::NoClearPath),
        }
    }

    fn reach(&mut self, base_position: BasePosition) -> Phase {
        let track = *self.fruit.track(base_position.fruit);
        if track.weight == 0.0 {
            return self.fail(base_position.fruit, Skip::NotFound);
        }
        let Some(mut line) = self
            .planner()
            .straight_line(&self.arm.position, &track.position)
        else {
            return self.fail(base_position.fruit, Skip::NoClearPath);
        };
        self.arm.queue_path(&self.spec, &line);
        line.reverse();
        self.retreat = line;
        Phase::Grasp(base_position)
    }

    fn grasp(&mut self, base_position: BasePosition, gripper: &GripperState) -> Phase {
        self.commands.close_gripper = gripper.closure < 1.0 || gripper.is_holding;
        if gripper.closure < 1.0 {
            return Phase::Grasp(base_position);
        }
        self.arm.queue_path(&self.spec, &self.retreat);
        if !gripper.is_holding {
            return self.fail(base_position.fruit, Skip::NotCaught);
        }
        self.fruit.track(base_position.fruit).is_done = true;
        Phase::Stow
    }
}
