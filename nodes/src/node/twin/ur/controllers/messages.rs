//! Conversions between `FollowJointTrajectory` messages and the trajectory controller's types.

use r2r::WrappedTypesupport;
use r2r::builtin_interfaces::msg::{Duration, Time};
use r2r::control_msgs::action::FollowJointTrajectory as Follow;
use r2r::control_msgs::msg::{self as control, JointTrajectoryControllerState};
use r2r::std_msgs::msg::Header;
use r2r::trajectory_msgs::msg::JointTrajectoryPoint;
use twinstep_sim::Nanos;
use twinstep_trajectory_control::{
    ArmFeedback, Failure, GoalRequest, JointKinematics, JointTolerance, Waypoint,
};

use crate::endpoints::{seconds, to_stamp};

/// Converts a goal that arrives at time `now`.
pub fn request(goal: Follow::Goal, now: &Time) -> Result<GoalRequest, Failure> {
    let (trajectory, time_tolerance) = (goal.trajectory, goal.goal_time_tolerance);
    if let Some(index) = trajectory
        .points
        .iter()
        .position(|point| !point.effort.is_empty())
    {
        return Err(Failure::invalid(format!(
            "point {index} has efforts: leave them out"
        )));
    }
    let tolerances = |list: Vec<control::JointTolerance>| {
        let convert = |control::JointTolerance {
                           name,
                           position,
                           velocity,
                           ..
                       }| JointTolerance {
            name,
            position,
            velocity,
        };
        list.into_iter().map(convert).collect()
    };
    let points = trajectory.points.into_iter().map(|point| Waypoint {
        time: seconds(point.time_from_start.sec, point.time_from_start.nanosec),
        positions: point.positions,
        velocities: point.velocities,
        accelerations: point.accelerations,
    });
    let start = seconds(trajectory.header.stamp.sec, trajectory.header.stamp.nanosec);
    Ok(GoalRequest {
        joint_names: trajectory.joint_names,
        points: points.collect(),
        delay: if start == 0.0 {
            0.0
        } else {
            start - seconds(now.sec, now.nanosec)
        },
        path_tolerance: tolerances(goal.path_tolerance),
        goal_tolerance: tolerances(goal.goal_tolerance),
        goal_time_tolerance: seconds(time_tolerance.sec, time_tolerance.nanosec),
    })
}

pub fn result(outcome: Result<(), Failure>) -> Follow::Result {
    outcome
        .err()
        .map_or_else(Follow::Result::default, |failure| Follow::Result {
            error_code: failure.kind as i32,
            error_string: failure.reason,
        })
}

pub fn feedback(progress: &ArmFeedback, stamp: Time, joints: &[String]) -> Follow::Feedback {
    let time = progress
        .goal
        .and_then(|(_, time)| Nanos::from_seconds(time))
        .unwrap_or_default();
    let Time { sec, nanosec } = to_stamp(time.duration());
    let point = |motions: &[JointKinematics]| JointTrajectoryPoint {
        positions: motions.iter().map(|motion| motion.position).collect(),
        velocities: motions.iter().map(|motion| motion.velocity).collect(),
        time_from_start: Duration { sec, nanosec },
        ..Default::default()
    };
    let (mut desired, actual) = (point(&progress.desired), point(&progress.actual));
    let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect();
    let error = JointTrajectoryPoint {
        positions: difference(&desired.positions, &actual.positions),
        velocities: difference(&desired.velocities, &actual.velocities),
        ..desired.clone()
    };
    desired.accelerations = progress
        .desired
        .iter()
        .map(|motion| motion.acceleration)
        .collect();
    let header = Header {
        stamp,
        frame_id: String::new(),
    };
    Follow::Feedback {
        header,
        joint_names: joints.to_vec(),
        desired,
        actual,
        error,
        ..Default::default()
    }
}

/// A message with `field` set, if this ROS distribution has that field.
fn with_optional<T: WrappedTypesupport>(message: T, field: &str, value: f64) -> T {
    let mut fields = serde_json::json!(message);
    fields[field] = value.into();
    serde_json::from_value(fields).unwrap_or(message)
}

/// Converts feedback to a `controller_state` message.
pub fn state(feedback: Follow::Feedback, speed: f64) -> JointTrajectoryControllerState {
    JointTrajectoryControllerState {
        header: feedback.header,
        joint_names: feedback.joint_names,
        output: feedback.desired.clone(),
        reference: feedback.desired,
        feedback: feedback.actual,
        error: feedback.error,
        ..with_optional(
            JointTrajectoryControllerState::default(),
            "speed_scaling_factor",
            speed,
        )
    }
}
