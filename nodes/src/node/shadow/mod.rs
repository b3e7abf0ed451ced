//! `shadow`: compares a real arm with its twin as it works. It commands nothing.
//!
//! Its topics are private, so whatever its namespace, none can be one of the robot's.

mod follower;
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
use crate::endpoints::{SENSOR, instant, repeat, subscribe, wall_time};
use crate::parameters::Parameters;
use crate::program::{Fatal, Program};
use follower::Follower;
use input::Input;
use settings::{Settings, refuse_remapping};

/// Between looks at whether the arm has fallen silent.
const WATCH_PERIOD: Duration = Duration::from_millis(50);
/// Between reports that differ in their words, but in no level.
const SHORTEST_PERIOD: Duration = Duration::from_millis(200);
/// How many messages may wait, either way: two seconds of an e-Series arm's.
const QUEUE: usize = 1000;

struct Watch {
    settings: Settings,
    stream: JointStream,
    input: Input,
    follower: Follower,
    /// Of the latest measurement.
    stamp: Time,
    reporters: Vec<Reporter>,
    /// When the diagnostics were last published, and what they said.
    reported: Option<(Instant, Vec<DiagnosticStatus>)>,
    is_closed: bool,
}

impl Watch {
    fn take(&mut self, message: &JointState) {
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
        let arrival = self.stream.take(instant(&stamp), &message.name, lists);
        let is_break = self.input.note(&arrival, is_stamped);
        if let Arrival::Measured {
            measurement,
            voids_earlier,
        } = arrival
        {
            if is_break || voids_earlier {
                self.follower.restart();
            }
            let has_verdict = self.follower.push(measurement, stamp.clone());
            self.follower.publish(self.stream.per_ampere());
            self.stamp = stamp;
            if has_verdict {
                self.reported = None;
                self.report_if_due();
            }
        }
    }

    /// This goes by the wall's clock, which no one can stop or turn back.
    fn look(&mut self) {
        if self.input.is_silent() {
            self.follower.flush();
            self.follower.publish(self.stream.per_ampere());
        }
        self.report_if_due();
    }

    fn report_if_due(&mut self) {
        let (input, blind) = self.input.entry(&mut self.stream);
        let mut entries = vec![input];
        entries.extend(report::entries(&self.follower, blind));
        let is_due = |(when, shown): &(Instant, Vec<DiagnosticStatus>)| {
            let changes = || shown.iter().zip(&entries);
            let is_reworded = changes().any(|(old, new)| old.message != new.message);
            changes().any(|(old, new)| old.level != new.level)
                || when.elapsed() >= if is_reworded { SHORTEST_PERIOD } else { PERIOD }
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

pub struct Shadow(Rc<RefCell<Watch>>);

impl Program for Shadow {
    const NAME: &str = "shadow";
    const NAMESPACE: &str = "/";
    const ABOUT: &str =
        "A ROS 2 node that predicts a real arm's currents, and says what is wrong with it.";
    const EXAMPLE: &str = "-p robot:=fitted.toml -r joint_states:=/ur/joint_states";

    type Settings = Settings;

    fn read(parameters: &mut Parameters) -> Result<Settings, String> {
        Settings::read(parameters)
    }

    fn start(node: &mut Node, settings: Settings) -> Result<Self, Fatal> {
        refuse_remapping(&node.name()?, &["prediction", "residual", "diagnostics"])
            .map_err(Fatal::input)?;
        let robot = Robot::load(&settings.robot).map_err(Fatal::input)?;
        let stream = JointStream::new(robot.arm(), &settings.joint_prefix, settings.effort);
        let stream = stream.map_err(Fatal::input)?;
        tracing::info!("the twin is `{}`", settings.robot);
        let qos = QosProfile::default().keep_last(QUEUE);
        let topics = [
            node.create_publisher("~/prediction", qos.clone())?,
            node.create_publisher("~/residual", qos)?,
        ];
        let mut reporters = vec![Reporter::on(node, "~/diagnostics", settings.robot.clone())?];
        if settings.global_diagnostics {
            reporters.push(Reporter::new(node, settings.robot.clone())?);
        }
        let watch = Rc::new(RefCell::new(Watch {
            follower: Follower::new(robot, &settings.joint_prefix, topics)?,
            input: Input::new(settings.timeout),
            settings,
            stream,
            stamp: Time::default(),
            reporters,
            reported: None,
            is_closed: false,
        }));
        // A best-effort reader hears any publisher, and can never hold the driver back.
        subscribe(
            node,
            "joint_states",
            SENSOR.keep_last(QUEUE),
            &watch,
            |watch, message: JointState| {
                watch.borrow_mut().take(&message);
            },
        )?;
        repeat(WATCH_PERIOD, &watch, |watch| watch.borrow_mut().look());
        Ok(Self(watch))
    }

    /// The last word is never that all is well.
    async fn finish(self) -> Result<u8, Fatal> {
        let mut watch = self.0.borrow_mut();
        let why = "the node has ended";
        let mut entries = vec![input::ended(why)];
        entries.extend(report::entries(&watch.follower, Some(why)));
        watch.report(&entries);
        watch.is_closed = true;
        Ok(0)
    }
}
