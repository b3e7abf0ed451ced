//! Compares the arm with its model: predictions, residuals and the latest verdict.

use std::collections::VecDeque;

use r2r::Publisher;
use r2r::builtin_interfaces::msg::Time;
use r2r::sensor_msgs::msg::JointState;
use twinstep::Robot;
use twinstep_health::{Comparison, Measurement, Monitor, Predictor, Verdict};

use crate::endpoints::{header, send, subscriber_count};
use crate::program::FatalError;

/// Time before the first verdict, and between verdicts, in s of the arm's time.
const FIRST_VERDICT_DELAY: f64 = 1.0;
const VERDICT_PERIOD: f64 = 0.5;

pub struct Comparator {
    robot: Robot,
    /// The joint names, with their prefix.
    pub names: Vec<String>,
    monitor: Monitor,
    /// The stamps of the measurements whose comparisons have not been published yet.
    stamps: VecDeque<Time>,
    comparisons: Vec<Comparison>,
    /// For the prediction and the residual.
    topics: [Publisher<JointState>; 2],
    /// The time of the latest measurement, and the time left until the next verdict.
    time: Option<f64>,
    until_verdict: f64,
    pub verdict: Option<Verdict>,
}

impl Comparator {
    pub fn new(
        robot: Robot,
        prefix: &str,
        topics: [Publisher<JointState>; 2],
    ) -> Result<Self, FatalError> {
        let joints = robot.arm().joints.iter();
        Ok(Self {
            names: joints
                .map(|joint| format!("{prefix}{}", joint.name))
                .collect(),
            monitor: Monitor::new(robot.fitted_arm(), robot.baseline())
                .map_err(FatalError::input)?,
            robot,
            stamps: VecDeque::new(),
            comparisons: Vec::new(),
            topics,
            time: None,
            until_verdict: FIRST_VERDICT_DELAY,
            verdict: None,
        })
    }

    /// Clears the history, since the arm may have been changed meanwhile.
    pub fn restart(&mut self) {
        self.flush();
        // Stamps that alternate between two clocks must not rebuild the monitor for each message.
        let has_history = self.verdict.take().is_some() || self.until_verdict < FIRST_VERDICT_DELAY;
        if has_history
            && let Ok(monitor) = Monitor::new(self.robot.fitted_arm(), self.robot.baseline())
        {
            self.monitor = monitor;
        }
        (self.time, self.until_verdict) = (None, FIRST_VERDICT_DELAY);
    }

    /// Compares the buffered measurements without waiting for later ones.
    pub fn flush(&mut self) {
        if self.stamps.len() > self.comparisons.len() {
            self.monitor.flush(|row| self.comparisons.push(row.clone()));
        }
    }

    /// Returns whether there is a new verdict.
    pub fn push(&mut self, measurement: &Measurement, stamp: Time) -> bool {
        self.stamps.push_back(stamp);
        (self.monitor).push(measurement, |row| self.comparisons.push(row.clone()));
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

    /// Publishes the pending comparisons. `per_ampere` converts each current to the input's unit.
    pub fn publish(&mut self, per_ampere: &[f64]) {
        let in_unit =
            |amperes: &[f64]| amperes.iter().zip(per_ampere).map(|(a, b)| a * b).collect();
        let [prediction, residual] = &self.topics;
        for row in self.comparisons.drain(..) {
            let template = JointState {
                header: header(&self.stamps.pop_front().unwrap_or_default(), ""),
                name: self.names.clone(),
                ..JointState::default()
            };
            if subscriber_count(residual) > 0 {
                let effort = in_unit(&row.residual);
                send(
                    residual,
                    &JointState {
                        effort,
                        ..template.clone()
                    },
                );
            }
            if subscriber_count(prediction) > 0 {
                let message = JointState {
                    effort: in_unit(&row.predicted),
                    position: row.position,
                    velocity: row.velocity,
                    ..template
                };
                send(prediction, &message);
            }
        }
    }

    /// The index in `names` of a joint of the robot file.
    pub fn joint_index(&self, joint: &str) -> Option<usize> {
        let mut joints = self.robot.arm().joints.iter();
        joints.position(|other| other.name == joint)
    }
}
