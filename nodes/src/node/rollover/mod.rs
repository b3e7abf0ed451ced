//! `rollover`: watches any vehicle through its IMU and its odometry. It commands nothing.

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
use crate::endpoints::{LATCHED, SENSOR, header, instant, repeat, send, subscribe, wall_time};
use crate::geometry::{follow_frames, from_vector};
use crate::parameters::Parameters;
use crate::program::{Fatal, Program};
use settings::Settings;

/// Between looks at whether the IMU has fallen silent, and between messages while it is.
const WATCH_PERIOD: Duration = Duration::from_millis(50);

/// An assessment that can be trusted, or why there is none.
type Verdict = Result<Assessment, String>;

fn level(verdict: &Verdict) -> Level {
    verdict.as_ref().map_or(Level::Unknown, |known| known.level)
}

struct Watch {
    settings: Settings,
    monitor: Monitor,
    frames: Rc<RefCell<FrameTree>>,
    /// The frame of the body, once it is known.
    base: Option<String>,
    /// The latest of /clock.
    clock: Option<Time>,
    /// The latest stamp of the IMU, and when it came.
    heard: Option<(Time, Instant)>,
    has_steering: bool,
    verdict: Verdict,
    /// When the diagnostics were last published, and the level in them.
    reported: Option<(Instant, Level)>,
    is_closed: bool,
    topic: Publisher<msg::Rollover>,
    reporter: Reporter,
}

impl Watch {
    /// The node's time, unless that is simulated and has not been heard yet.
    fn now(&self) -> Option<Time> {
        match self.settings.use_sim_time {
            true => self.clock.clone(),
            false => Some(wall_time()),
        }
    }

    fn take_odometry(&mut self, odometry: Odometry) {
        let child = odometry.child_frame_id;
        let base = self.settings.base_frame.as_ref().unwrap_or(&child);
        let base_from_child = self.frames.borrow().pose(base, &child).unwrap_or_default();
        let velocity = base_from_child.rotation * from_vector(&odometry.twist.twist.linear);
        self.monitor
            .speed(instant(&odometry.header.stamp), velocity.x);
        self.base = Some(base.clone());
    }

    /// A message without the steering joints is passed over, since several nodes may share a topic.
    fn take_steering(&mut self, joints: JointState) {
        let wanted = &self.settings.steering_joints;
        let angle = |name| {
            let place = joints.name.iter().position(|joint| joint == name)?;
            Some(*joints.position.get(place).unwrap_or(&f64::NAN))
        };
        if let Some(sum) = wanted.iter().map(angle).sum::<Option<f64>>() {
            let mean = sum / wanted.len() as f64;
            self.monitor.steer(instant(&joints.header.stamp), mean);
            self.has_steering = true;
        }
    }

    fn check_age(&self, stamp: &Time) -> Result<(), String> {
        let most = self.settings.max_age;
        match self.now().map(|now| instant(&now) - instant(stamp)) {
            _ if most == 0.0 => Ok(()),
            Some(age) if age.abs() <= most => Ok(()),
            Some(age) => Err(format!(
                "the IMU's stamp is {age:.1} s old by the node's clock: check `use_sim_time` and `max_age`"
            )),
            None => Err("`use_sim_time` is set, but no /clock has come".to_owned()),
        }
    }

    fn mounting(&self, frame: &str) -> Result<Mounting, String> {
        let base_from_imu: Isometry3<f64> = match (self.settings.imu_mounting, &self.base) {
            (Some(pose), _) => pose,
            (None, None) => return Err("no odometry has come".to_owned()),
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

    fn assess(&mut self, imu: &Imu) -> Verdict {
        self.check_age(&imu.header.stamp)?;
        let covariances = [
            &imu.linear_acceleration_covariance,
            &imu.angular_velocity_covariance,
        ];
        if covariances.iter().any(|list| list.first() == Some(&-1.0)) {
            return Err("the IMU says that it lacks acceleration or angular velocity".to_owned());
        }
        self.monitor.mount(self.mounting(&imu.header.frame_id)?);
        let sample = rollover::Imu {
            acceleration: from_vector(&imu.linear_acceleration).into(),
            angular_velocity: from_vector(&imu.angular_velocity).into(),
        };
        let assessment = self.monitor.imu(instant(&imu.header.stamp), &sample);
        (assessment.doubt).map_or(Ok(assessment), |doubt| Err(doubt.to_string()))
    }

    fn take_imu(&mut self, imu: Imu) {
        let stamp = &imu.header.stamp;
        // A stamp that stands still is no sign of life.
        if self.heard.as_ref().is_none_or(|(last, _)| last != stamp) {
            self.heard = Some((stamp.clone(), Instant::now()));
            let verdict = self.assess(&imu);
            self.announce(stamp, verdict);
        }
    }

    /// This goes by the wall's clock, which no one can stop or turn back.
    fn look(&mut self) {
        let (now, timeout) = (
            self.now().unwrap_or_default(),
            self.settings.monitor.timeout,
        );
        match &self.heard {
            None => self.announce(&now, Err("no sample of the IMU has come".to_owned())),
            Some((_, came)) if came.elapsed().as_secs_f64() > timeout => {
                self.announce(&now, Err("the IMU has fallen silent".to_owned()));
            }
            Some(_) => {}
        }
        let is_due = |(when, shown): (Instant, Level)| {
            shown != level(&self.verdict) || when.elapsed() >= PERIOD
        };
        if self.reported.is_none_or(is_due) {
            self.report(&now);
        }
    }

    fn announce(&mut self, stamp: &Time, verdict: Verdict) {
        if self.is_closed {
            return;
        }
        let figure = |read: fn(&Assessment) -> f64| verdict.as_ref().map_or(f64::NAN, read);
        let message = msg::Rollover {
            header: header(stamp, self.base.as_deref().unwrap_or_default()),
            level: level(&verdict) as u8,
            ltr: figure(|known| known.ltr),
            time_to_threshold: figure(|known| known.time_to_threshold),
            roll: figure(|known| known.roll),
            bank: figure(|known| known.bank),
        };
        send(&self.topic, &message);
        self.verdict = verdict;
    }

    fn report(&mut self, now: &Time) {
        let level = level(&self.verdict);
        let severity = match level {
            Level::Unknown => STALE,
            Level::Safe => OK,
            Level::Caution => WARN,
            Level::Warning | Level::Critical => ERROR,
        };
        let mut values = vec![("uses steering", self.has_steering.to_string())];
        let message = match &self.verdict {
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

pub struct Rollover(Rc<RefCell<Watch>>);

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

    fn start(node: &mut Node, settings: Settings) -> Result<Self, Fatal> {
        let vehicle = twinstep::load_vehicle(&settings.vehicle).map_err(Fatal::input)?;
        let monitor = Monitor::new(&vehicle, settings.monitor).map_err(Fatal::input)?;
        tracing::info!(
            "the masses and dimensions are those of `{}`",
            settings.vehicle
        );
        let (frames, use_sim_time) = (Rc::default(), settings.use_sim_time);
        follow_frames(node, "/tf_static", LATCHED.keep_last(100), &frames)?;
        let watch = Rc::new(RefCell::new(Watch {
            base: settings.base_frame.clone(),
            clock: None,
            heard: None,
            has_steering: false,
            verdict: Err(String::new()),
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
                &watch,
                |watch, Clock { clock }| {
                    watch.borrow_mut().clock = Some(clock);
                },
            )?;
        }
        subscribe(node, "odom", SENSOR, &watch, |watch, odometry| {
            watch.borrow_mut().take_odometry(odometry);
        })?;
        subscribe(node, "steering", SENSOR, &watch, |watch, joints| {
            watch.borrow_mut().take_steering(joints);
        })?;
        subscribe(node, "imu/data", SENSOR, &watch, |watch, imu| {
            watch.borrow_mut().take_imu(imu);
        })?;
        repeat(WATCH_PERIOD, &watch, |watch| watch.borrow_mut().look());
        Ok(Self(watch))
    }

    /// The last word is never that all is safe.
    async fn finish(self) -> Result<u8, Fatal> {
        let mut watch = self.0.borrow_mut();
        let now = watch.now().unwrap_or_default();
        watch.announce(&now, Err("the node has ended".to_owned()));
        watch.report(&now);
        watch.is_closed = true;
        Ok(0)
    }
}
