//! `shadow`: compares a real arm with its twin, live. It commands nothing.
//!
//! Its topics are private, so they cannot collide with the robot's in any namespace.

mod comparator;
mod input;
mod report;
mod settings;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use r2r::builtin_interfaces::msg::Time;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use r2r::sensor_msgs::msg::JointState;
use r2r::{Node, QosProfile};
use twinstep::Robot;
use twinstep::health::{Arrival, JointStream};

use crate::diagnostics::{PERIOD, Reporter};
use crate::endpoints::{SENSOR, spawn_timer, stamp_seconds, subscribe, wall_time};
use crate::parameters::Parameters;
use crate::program::{FatalError, Program};
use comparator::Comparator;
use input::InputMonitor;
use settings::{Settings, refuse_remapping};

/// Interval between checks for an input timeout.
const WATCHDOG_PERIOD: Duration = Duration::from_millis(50);
/// Minimum interval between reports that differ in a message but in no level.
const MIN_REPORT_INTERVAL: Duration = Duration::from_millis(200);
/// Depth of the input and output queues: two seconds of an e-Series arm's messages.
const QUEUE_DEPTH: usize = 1000;

struct State {
    settings: Settings,
    stream: JointStream,
    input: InputMonitor,
    comparator: Comparator,
    /// The stamp of the latest measurement.
    stamp: Time,
    reporters: Vec<Reporter>,
    /// When the diagnostics were last published, and their entries.
    reported: Option<(Instant, Vec<DiagnosticStatus>)>,
    is_closed: bool,
}

impl State {
    fn on_joint_state(&mut self, message: &JointState) {
        let is_stamped = message.header.stamp != Time::default();
        let stamp = match is_stamped {
            true => message.header.stamp.clone(),
            false => wall_time(),
        };
        let velocity = match self.settings.use_velocity {
            true => &message.velocity[..],
            false => &[],
        };
        let lists = [&message.position[..], velocity, &message.effort];
        let arrival = self
            .stream
            .take(stamp_seconds(&stamp), &message.name, lists);
        let is_discontinuous = self.input.record(&arrival, is_stamped);
        if let Arrival::Measured {
            measurement,
            voids_earlier,
        } = arrival
        {
            if is_discontinuous || voids_earlier {
                self.comparator.restart();
            }
            let has_verdict = self.comparator.push(measurement, stamp.clone());
            self.comparator.publish(self.stream.per_ampere());
            self.stamp = stamp;
            if has_verdict {
                self.reported = None;
                self.report_if_due();
            }
        }
    }

    /// Checks the input timeout in wall time, which cannot pause or jump back.
    fn watchdog(&mut self) {
        if self.input.has_timed_out() {
            self.comparator.flush();
            self.comparator.publish(self.stream.per_ampere());
        }
        self.report_if_due();
    }

    fn report_if_due(&mut self) {
        let (input, stale_reason) = self.input.entry(&mut self.stream);
        let mut entries = vec![input];
        entries.extend(report::entries(&self.comparator, stale_reason));
        let is_due = |(when, previous): &(Instant, Vec<DiagnosticStatus>)| {
            let changes = || previous.iter().zip(&entries);
            let has_new_message = changes().any(|(old, new)| old.message != new.message);
            changes().any(|(old, new)| old.level != new.level)
                || when.elapsed()
                    >= if has_new_message {
                        MIN_REPORT_INTERVAL
                    } else {
                        PERIOD
                    }
        };
        if !self.is_closed && self.reported.as_ref().is_none_or(is_due) {
            self.report(&entries);
            self.reported = Some((Instant::now(), entries));
        }
    }

    fn report(&self, entries: &[DiagnosticStatus]) {
        let now = match self.settings.use_sim_time {
            true => self.stamp.clone(),
            false => wall_time(),
        };
        for reporter in &self.reporters {
            reporter.report(&now, entries.to_vec());
        }
    }
}

pub struct Shadow(Rc<RefCell<State>>);

impl Program for Shadow {
    const NAME: &str = "shadow";
    const NAMESPACE: &str = "/";
    const ABOUT: &str =
        "A ROS 2 node that predicts a real arm's currents, and diagnoses its faults.";
    const EXAMPLE: &str = "-p robot:=fitted.toml -r joint_states:=/ur/joint_states";

    type Settings = Settings;

    fn read(parameters: &mut Parameters) -> Result<Settings, String> {
        Settings::read(parameters)
    }

    fn start(node: &mut Node, settings: Settings) -> Result<Self, FatalError> {
        refuse_remapping(&node.name()?, &["prediction", "residual", "diagnostics"])
            .map_err(FatalError::input)?;
        let robot = Robot::load(&settings.robot).map_err(FatalError::input)?;
        let robot = robot.arm_only().map_err(FatalError::input)?;
        let stream =
            JointStream::of_fitted(robot.fitted_arm(), &settings.joint_prefix, settings.effort);
        let stream = stream.map_err(FatalError::input)?;
        tracing::info!("the twin is `{}`", settings.robot);
        let qos = QosProfile::default().keep_last(QUEUE_DEPTH);
        let topics = [
            node.create_publisher("~/prediction", qos.clone())?,
            node.create_publisher("~/residual", qos)?,
        ];
        let mut reporters = vec![Reporter::on_topic(
            node,
            "~/diagnostics",
            settings.robot.clone(),
        )?];
        if settings.global_diagnostics {
            reporters.push(Reporter::new(node, settings.robot.clone())?);
        }
        let state = Rc::new(RefCell::new(State {
            comparator: Comparator::new(robot, &settings.joint_prefix, topics)?,
            input: InputMonitor::new(settings.timeout),
            settings,
            stream,
            stamp: Time::default(),
            reporters,
            reported: None,
            is_closed: false,
        }));
        // A best-effort subscriber matches any publisher, and never blocks the driver.
        subscribe(
            node,
            "joint_states",
            SENSOR.keep_last(QUEUE_DEPTH),
            &state,
            |state, message: JointState| {
                state.borrow_mut().on_joint_state(&message);
            },
        )?;
        spawn_timer(WATCHDOG_PERIOD, &state, |state| {
            state.borrow_mut().watchdog()
        });
        Ok(Self(state))
    }

    /// Publishes a final `STALE`, so that the last message never reports a healthy arm.
    async fn finish(self) -> Result<u8, FatalError> {
        let mut state = self.0.borrow_mut();
        let why = "the node has exited";
        let mut entries = vec![input::exited(why)];
        entries.extend(report::entries(&state.comparator, Some(why)));
        state.report(&entries);
        state.is_closed = true;
        Ok(0)
    }
}
