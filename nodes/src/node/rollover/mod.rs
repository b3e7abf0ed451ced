//! `rollover`: monitors roll-over risk from a vehicle's IMU and odometry. It commands nothing.

mod settings;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use nalgebra::Isometry3;
use r2r::builtin_interfaces::msg::Time;
use r2r::nav_msgs::msg::Odometry;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::{Imu, JointState};
use r2r::twinstep_msgs::msg;
use r2r::{Node, Publisher, QosProfile};
use twinstep_input::FrameTree;
use twinstep_rollover::{self as rollover, Assessment, Level, Monitor, Mounting};

use crate::diagnostics::{ERROR, OK, PERIOD, Reporter, STALE, WARN, entry};
use crate::endpoints::{
    LATCHED, SENSOR, header, send, spawn_timer, stamp_seconds, subscribe, wall_time,
};
use crate::geometry::{from_vector, listen_to_tf};
use crate::parameters::Parameters;
use crate::program::{FatalError, Program};
use settings::Settings;

/// Interval between checks for an IMU timeout, and between messages during one.
const WATCHDOG_PERIOD: Duration = Duration::from_millis(50);

/// A valid assessment, or the reason why there is none.
type Estimate = Result<Assessment, String>;

fn level(estimate: &Estimate) -> Level {
    estimate
        .as_ref()
        .map_or(Level::Unknown, |known| known.level)
}

struct State {
    settings: Settings,
    monitor: Monitor,
    frames: Rc<RefCell<FrameTree>>,
    /// The body frame, once it is known.
    base: Option<String>,
    /// The latest time on /clock.
    clock: Option<Time>,
    /// The latest IMU stamp, and its arrival time.
    last_imu: Option<(Time, Instant)>,
    has_steering: bool,
    estimate: Estimate,
    /// When the diagnostics were last published, and the level in them.
    reported: Option<(Instant, Level)>,
    is_closed: bool,
    topic: Publisher<msg::Rollover>,
    reporter: Reporter,
}

impl State {
    /// The node's time, or `None` if it is simulated and no /clock message has arrived.
    fn now(&self) -> Option<Time> {
        match self.settings.use_sim_time {
            true => self.clock.clone(),
            false => Some(wall_time()),
        }
    }

    fn on_odometry(&mut self, odometry: Odometry) {
        let child = odometry.child_frame_id;
        let base = self.settings.base_frame.as_ref().unwrap_or(&child);
        let base_from_child = self.frames.borrow().pose(base, &child).unwrap_or_default();
        let velocity = base_from_child.rotation * from_vector(&odometry.twist.twist.linear);
        self.monitor
            .speed(stamp_seconds(&odometry.header.stamp), velocity.x);
        self.base = Some(base.clone());
    }

    /// A message without the steering joints is ignored, since several nodes may share a topic.
    fn on_steering(&mut self, joints: JointState) {
        let wanted = &self.settings.steering_joints;
        let angle = |name| {
            let index = joints.name.iter().position(|joint| joint == name)?;
            Some(*joints.position.get(index).unwrap_or(&f64::NAN))
        };
        if let Some(sum) = wanted.iter().map(angle).sum::<Option<f64>>() {
            let mean = sum / wanted.len() as f64;
            self.monitor
                .steer(stamp_seconds(&joints.header.stamp), mean);
            self.has_steering = true;
        }
    }

    fn check_age(&self, stamp: &Time) -> Result<(), String> {
        let max_age = self.settings.max_age;
        match self
            .now()
            .map(|now| stamp_seconds(&now) - stamp_seconds(stamp))
        {
            _ if max_age == 0.0 => Ok(()),
            Some(age) if age.abs() <= max_age => Ok(()),
            Some(age) => Err(format!(
                "the IMU's stamp is {age:.1} s old by the node's clock: check `use_sim_time` and `max_age`"
            )),
            None => {
                Err("`use_sim_time` is set, but no /clock message has been received".to_owned())
            }
        }
    }

    fn mounting(&self, frame: &str) -> Result<Mounting, String> {
        let base_from_imu: Isometry3<f64> = match (self.settings.imu_mounting, &self.base) {
            (Some(pose), _) => pose,
            (None, None) => return Err("no odometry has been received".to_owned()),
            (None, Some(base)) if base.is_empty() && !frame.is_empty() => {
                return Err("the odometry names no child frame: set `base_frame`".to_owned());
            }
            (None, Some(base)) => self.frames.borrow().pose(base, frame).ok_or_else(|| {
                format!("/tf_static has no transform from `{base}` to the IMU's `{frame}`: publish one, or set `imu_mounting`")
            })?,
        };
        let offset = base_from_imu.translation.vector - self.settings.sprung_centre;
        Mounting::new(base_from_imu.rotation.coords.into(), offset.into())
            .map_err(|error| error.to_string())
    }

    fn assess(&mut self, imu: &Imu) -> Estimate {
        self.check_age(&imu.header.stamp)?;
        let covariances = [
            &imu.linear_acceleration_covariance,
            &imu.angular_velocity_covariance,
        ];
        if covariances.iter().any(|list| list.first() == Some(&-1.0)) {
            return Err(
                "the IMU's covariance marks its acceleration or angular velocity as unavailable"
                    .to_owned(),
            );
        }
        self.monitor.mount(self.mounting(&imu.header.frame_id)?);
        let sample = rollover::Imu {
            acceleration: from_vector(&imu.linear_acceleration).into(),
            angular_velocity: from_vector(&imu.angular_velocity).into(),
        };
        let assessment = self.monitor.imu(stamp_seconds(&imu.header.stamp), &sample);
        (assessment.doubt).map_or(Ok(assessment), |reason| Err(reason.to_string()))
    }

    fn on_imu(&mut self, imu: Imu) {
        let stamp = &imu.header.stamp;
        // A repeated stamp does not reset the timeout.
        if self.last_imu.as_ref().is_none_or(|(last, _)| last != stamp) {
            self.last_imu = Some((stamp.clone(), Instant::now()));
            let estimate = self.assess(&imu);
            self.publish(stamp, estimate);
        }
    }

    /// Checks the IMU timeout in wall time, which cannot pause or jump back.
    fn watchdog(&mut self) {
        let (now, timeout) = (
            self.now().unwrap_or_default(),
            self.settings.monitor.timeout,
        );
        match &self.last_imu {
            None => self.publish(&now, Err("no IMU sample has been received".to_owned())),
            Some((_, arrived)) if arrived.elapsed().as_secs_f64() > timeout => {
                self.publish(&now, Err("the IMU has timed out".to_owned()));
            }
            Some(_) => {}
        }
        let is_due = |(when, last_level): (Instant, Level)| {
            last_level != level(&self.estimate) || when.elapsed() >= PERIOD
        };
        if self.reported.is_none_or(is_due) {
            self.report(&now);
        }
    }

    fn publish(&mut self, stamp: &Time, estimate: Estimate) {
        if self.is_closed {
            return;
        }
        let value = |read: fn(&Assessment) -> f64| estimate.as_ref().map_or(f64::NAN, read);
        let message = msg::Rollover {
            header: header(stamp, self.base.as_deref().unwrap_or_default()),
            level: level(&estimate) as u8,
            ltr: value(|known| known.ltr),
            time_to_threshold: value(|known| known.time_to_threshold),
            roll: value(|known| known.roll),
            bank: value(|known| known.bank),
        };
        send(&self.topic, &message);
        self.estimate = estimate;
    }

    fn report(&mut self, now: &Time) {
        let level = level(&self.estimate);
        let severity = match level {
            Level::Unknown => STALE,
            Level::Safe => OK,
            Level::Caution => WARN,
            Level::Warning | Level::Critical => ERROR,
        };
        let mut values = vec![("uses steering", self.has_steering.to_string())];
        let message = match &self.estimate {
            Ok(known) => {
                values.push(("LTR", format!("{:.3}", known.ltr)));
                values.push((
                    "time to threshold (s)",
                    format!("{:.3}", known.time_to_threshold),
                ));
                level.to_string()
            }
            Err(why) => format!("{level}: {why}"),
        };
        let entries = vec![entry("roll-over", [(severity, message)], &values)];
        self.reporter.report(now, entries);
        self.reported = Some((Instant::now(), level));
    }
}

pub struct Rollover(Rc<RefCell<State>>);

impl Program for Rollover {
    const NAME: &str = "rollover";
    const NAMESPACE: &str = "/";
    const ABOUT: &str =
        "A ROS 2 node that warns of a roll-over, from any vehicle's IMU and odometry.";
    const EXAMPLE: &str = "-p vehicle:=van.toml -r imu/data:=/imu -r odom:=/wheel/odometry";

    type Settings = Settings;

    fn read(parameters: &mut Parameters) -> Result<Settings, String> {
        Settings::read(parameters)
    }

    fn start(node: &mut Node, settings: Settings) -> Result<Self, FatalError> {
        let vehicle = twinstep::load_vehicle(&settings.vehicle).map_err(FatalError::input)?;
        let monitor = Monitor::new(&vehicle, settings.monitor).map_err(FatalError::input)?;
        tracing::info!("using the masses and dimensions of `{}`", settings.vehicle);
        let (frames, use_sim_time) = (Rc::default(), settings.use_sim_time);
        listen_to_tf(node, "/tf_static", LATCHED.keep_last(100), &frames)?;
        let state = Rc::new(RefCell::new(State {
            base: settings.base_frame.clone(),
            clock: None,
            last_imu: None,
            has_steering: false,
            estimate: Err(String::new()),
            reported: None,
            is_closed: false,
            topic: node.create_publisher("rollover", QosProfile::default().keep_last(100))?,
            reporter: Reporter::new(node, settings.vehicle.clone())?,
            settings,
            monitor,
            frames,
        }));
        if use_sim_time {
            subscribe(
                node,
                "/clock",
                SENSOR.keep_last(1),
                &state,
                |state, Clock { clock }| {
                    state.borrow_mut().clock = Some(clock);
                },
            )?;
        }
        subscribe(node, "odom", SENSOR, &state, |state, odometry| {
            state.borrow_mut().on_odometry(odometry);
        })?;
        subscribe(node, "steering", SENSOR, &state, |state, joints| {
            state.borrow_mut().on_steering(joints);
        })?;
        subscribe(node, "imu/data", SENSOR, &state, |state, imu| {
            state.borrow_mut().on_imu(imu);
        })?;
        spawn_timer(WATCHDOG_PERIOD, &state, |state| {
            state.borrow_mut().watchdog()
        });
        Ok(Self(state))
    }

    /// Publishes a final `UNKNOWN`, so that the last message never reports a safe state.
    async fn finish(self) -> Result<u8, FatalError> {
        let mut state = self.0.borrow_mut();
        let now = state.now().unwrap_or_default();
        state.publish(&now, Err("the node has exited".to_owned()));
        state.report(&now);
        state.is_closed = true;
        Ok(0)
    }
}
