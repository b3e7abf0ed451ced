//! The API of `twinstep_ros` 0.1.0, which must keep compiling. Nothing here is run.

#![allow(deprecated, dead_code, unused_imports)]
#![allow(clippy::extra_unused_lifetimes, clippy::extra_unused_type_parameters)]
#![allow(
    clippy::init_numbered_fields,
    clippy::too_many_arguments,
    clippy::type_complexity
)]

#[allow(unused_macros)]
#[macro_use]
#[path = "../../tests/released_api/macros.rs"]
mod macros;

use std::collections::BTreeMap;
use std::fmt::Debug;

use twinstep_bridge::{BridgeError, Controller, Setup};
use twinstep_mechanics::Tree;
use twinstep_ros::{
    Button, Failure, FailureKind, FrameTree, Goal, GoalRequest, JointTolerance, Mail, Mailbox,
    Motion, Order, PilotOptions, Progress, Relay, Reports, Rules, Setting, Targets, Waypoint,
    checked_pose, describe_stop,
};
use twinstep_sim::Nanos;

fn concrete() {
    variants! { exhaustive Button { Stop, Release } }
    implements! { Button: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    literal! { Failure { kind: FailureKind, reason: String } }
    implements! { Failure: Clone + Debug + PartialEq + Send + Sync }
    variants! { exhaustive FailureKind {
        InvalidGoal, InvalidJoints, OldHeaderTimestamp, PathToleranceViolated, GoalToleranceViolated
    } }
    implements! { FailureKind: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    implements! { Goal: Clone + Debug + PartialEq + Send + Sync }
    members! { Goal { new: fn(GoalRequest, &[String], &Rules) -> Result<Goal, Failure> } }
    literal! { GoalRequest {
        joint_names: Vec<String>, points: Vec<Waypoint>, delay: f64,
        path_tolerance: Vec<JointTolerance>, goal_tolerance: Vec<JointTolerance>,
        goal_time_tolerance: f64
    } }
    implements! { GoalRequest: Clone + Debug + Default + Send + Sync }
    literal! { JointTolerance { name: String, position: f64, velocity: f64 } }
    implements! { JointTolerance: Clone + Debug + Default + Send + Sync }
    literal! { Mail {
        order: Option<Order>, speed: Option<f64>, payload: Option<[f64; 4]>,
        wrench: Option<[f64; 6]>, button: Option<Button>, inputs: BTreeMap<String, Setting>
    } }
    implements! { Mail: Debug + Default + PartialEq + Send + Sync }
    implements! { Mailbox: Clone + Debug + Default + Send + Sync }
    literal! { Motion { position: f64, velocity: f64, acceleration: f64 } }
    implements! { Motion: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    variants! { exhaustive Order { Hold, Follow(u64, Goal), Keep(Targets) } }
    implements! { Order: Clone + Debug + PartialEq + Send + Sync }
    literal! { PilotOptions {
        plant: String, tree: Tree, tool: usize, payload_center: [f64; 3], drives: bool,
        gravity_compensation: bool
    } }
    implements! { PilotOptions: Send + Sync }
    literal! { Progress {
        goal: Option<(u64, f64)>, speed: f64, clock: Nanos, desired: Vec<Motion>,
        actual: Vec<Motion>
    } }
    implements! { Progress: Clone + Debug + Send + Sync }
    implements! { Relay: Controller + Send + Sync }
    members! { Relay {
        new: fn(&mut Setup, Mailbox, &[String], &[String], Option<(PilotOptions, Reports)>) ->
            Result<Relay, BridgeError>
    } }
    literal! { Reports {
        progress: tokio::sync::mpsc::Sender<Progress>,
        outcomes: tokio::sync::mpsc::UnboundedSender<(u64, Result<(), Failure>)>
    } }
    implements! { Reports: Send + Sync }
    literal! { Rules {
        path_tolerance: f64, goal_tolerance: f64, stopped_velocity_tolerance: f64,
        goal_time_tolerance: f64, allow_moving_end: bool
    } }
    implements! { Rules: Clone + Copy + Debug + Send + Sync }
    literal! { Setting { value: Option<f64>, lifetime: Option<Nanos> } }
    implements! { Setting: Clone + Copy + Debug + PartialEq + Send + Sync }
    implements! { Targets: Clone + Debug + PartialEq + Send + Sync }
    members! { Targets {
        forward: fn(usize, &[f64], &[String]) -> Result<Targets, Failure>,
        named: fn(&[String], [&[f64]; 3], &[String]) -> Result<Targets, Failure>
    } }
    literal! { Waypoint {
        time: f64, positions: Vec<f64>, velocities: Vec<f64>, accelerations: Vec<f64>
    } }
    implements! { Waypoint: Clone + Debug + Default + PartialEq + Send + Sync }
    items! { describe_stop => fn(f64, f64, &[String]) -> String }
}

fn failure_invalid(a: impl Into<String>) -> Failure {
    Failure::invalid(a)
}

fn mailbox_post(a: &Mailbox, b: u64, c: impl FnOnce(&mut Mail)) {
    Mailbox::post(a, b, c)
}
