//! The twin beside the arm: its predictions, and its latest verdict.

use std::collections::VecDeque;

use r2r::Publisher;
use r2r::builtin_interfaces::msg::Time;
use r2r::sensor_msgs::msg::JointState;
use twinstep::Robot;
use twinstep_health::{Comparison, Measurement, Monitor, Predictor, Verdict};

use crate::endpoints::{header, readers, send};
use crate::program::Fatal;

/// The motion before the first verdict, and between verdicts, in s of the arm's time.
const FIRST_VERDICT: f64 = 1.0;
const VERDICT_PERIOD: f64 = 0.5;

pub struct Follower {
    robot: Robot,
    /// Of the joints, as the messages have them.
    pub names: Vec<String>,
    monitor: Monitor,
    /// Of the measurements that the monitor has yet to answer, and then its answers.
    stamps: VecDeque<Time>,
    answers: Vec<Comparison>,
    /// The prediction's and the residual's.
    topics: [Publisher<JointState>; 2],
    /// The time of the latest measurement, and how much more is needed for the next verdict.
    time: Option<f64>,
    until_verdict: f64,
    pub verdict: Option<Verdict>,
}

impl Follower {
    pub fn new(
        robot: Robot,
        prefix: &str,
        topics: [Publisher<JointState>; 2],
    ) -> Result<Self, Fatal> {
        let joints = robot.arm().joints.iter();
        Ok(Self {
            names: joints
                .map(|joint| format!("{prefix}{}", joint.name))
                .collect(),
            monitor: Monitor::new(robot.fitted_arm(), robot.baseline()).map_err(Fatal::input)?,
            robot,
            stamps: VecDeque::new(),
            answers: Vec::new(),
            topics,
            time: None,
            until_verdict: FIRST_VERDICT,
            verdict: None,
        })
    }

    /// Forgets the past: the arm may have been changed meanwhile.
    pub fn restart(&mut self) {
        self.flush();
        // Clocks that alternate must not cost a new monitor for each message.
        let has_past = self.verdict.take().is_some() || self.until_verdict < FIRST_VERDICT;
        if has_past
            && let Ok(monitor) = Monitor::new(self.robot.fitted_arm(), self.robot.baseline())
        {
            self.monitor = monitor;
        }
        (self.time, self.until_verdict) = (None, FIRST_VERDICT);
    }

    /// Answers the last measurements without waiting for those after them.
    pub fn flush(&mut self) {
        if self.stamps.len() > self.answers.len() {
            self.monitor.flush(|row| self.answers.push(row.clone()));
        }
    }

    /// Returns whether there is a new verdict.
    pub fn push(&mut self, measurement: &Measurement, stamp: Time) -> bool {
        self.stamps.push_back(stamp);
        (self.monitor).push(measurement, |row| self.answers.push(row.clone()));
        let step = self
            .time
            .replace(measurement.time)
            .map(|last| measurement.time - last);
        let step = step.filter(|step| (0.0..=Predictor::LONGEST_GAP).contains(step));
        self.until_verdict -= step.unwrap_or(0.0);
        if self.until_verdict > 0.0 {
            return false;
        }
        (self.verdict, self.until_verdict) = (Some(self.monitor.live()), VERDICT_PERIOD);
        true
    }

    /// Sends the answers so far, with efforts of which so many make an ampere.
    pub fn publish(&mut self, per_ampere: &[f64]) {
        let in_unit =
            |amperes: &[f64]| amperes.iter().zip(per_ampere).map(|(a, b)| a * b).collect();
        let [prediction, residual] = &self.topics;
        for row in self.answers.drain(..) {
            let bare = JointState {
                header: header(&self.stamps.pop_front().unwrap_or_default(), ""),
                name: self.names.clone(),
                ..JointState::default()
            };
            if readers(residual) > 0 {
                let effort = in_unit(&row.residual);
                send(
                    residual,
                    &JointState {
                        effort,
                        ..bare.clone()
                    },
                );
            }
            if readers(prediction) > 0 {
                let message = JointState {
                    effort: in_unit(&row.predicted),
                    position: row.position,
                    velocity: row.velocity,
                    ..bare
                };
                send(prediction, &message);
            }
        }
    }

    /// Where a joint of the robot file is among the names.
    pub fn place_of(&self, joint: &str) -> Option<usize> {
        let mut joints = self.robot.arm().joints.iter();
        joints.position(|other| other.name == joint)
    }
}
