//! The plant's parameters: the robot, its sensors and the vineyard.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};
use twinstep_mobile::{Agriq, BasePose, Joints, Scene};
use twinstep_sim::Nanos;

use super::Route;
use crate::OutOfRange;

const MAX_STEP: Nanos = Nanos::from_millis(20);
const MAX_FRUIT: usize = 1024;
/// The maximum magnitude of a coordinate, in m. It allows UTM coordinates.
pub(super) const MAX_COORDINATE: f64 = 1e7;

/// Agri.Q in a vineyard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AgriqSpec {
    /// The dimensions, masses and limits of the machine.
    pub robot: Agriq,
    /// The initial pose of the base.
    pub start: BasePose,
    /// The arm's joints at the start, in rad.
    pub posture: Joints,
    /// The acceleration limits of the drives.
    pub acceleration: Accelerations,
    /// The encoders, the odometry and the localisation.
    pub sensors: Sensors,
    /// The camera on the hand.
    pub camera: Camera,
    /// The gripper.
    pub gripper: Gripper,
    /// The rows and the slope.
    pub scene: Scene,
    /// The reference path of the front module.
    pub route: Route,
    /// The fruit to pick.
    pub fruit: Vec<Fruit>,
}

/// The maximum acceleration of each drive, in rad/s². The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Accelerations {
    /// The limit of each wheel.
    pub wheel: f64,
    /// The limit of the panel's pitch.
    pub pitch: f64,
    /// The limit of each arm joint.
    pub joint: f64,
}

impl Default for Accelerations {
    fn default() -> Self {
        Self {
            wheel: 4.0,
            pitch: 0.5,
            joint: 3.0,
        }
    }
}

/// The resolution and noise of the navigation sensors. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Sensors {
    /// The resolution of every angle encoder, in rad. Zero is exact.
    pub encoder_step: f64,
    /// The standard deviation of the distance that odometry counts for a wheel, in m after 1 m.
    /// It grows with the square root of the distance.
    pub odometry_noise: f64,
    /// The standard deviation of a fix's x and of its y, in m.
    pub position_noise: f64,
    /// The standard deviation of a fix's heading, in rad.
    pub heading_noise: f64,
    /// The interval between fixes.
    pub fix_period: Nanos,
}

impl Default for Sensors {
    fn default() -> Self {
        Self {
            encoder_step: 1e-4,
            odometry_noise: 0.005,
            position_noise: 0.03,
            heading_noise: 0.02,
            fix_period: Nanos::from_millis(100),
        }
    }
}

/// A depth camera that looks along the hand. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Camera {
    /// The camera's position in the tool frame, in m. It has the tool's orientation.
    pub position: [f64; 3],
    /// The minimum and maximum detection distance, in m.
    pub range: [f64; 2],
    /// The full angle of the viewing cone, in rad.
    pub field_of_view: f64,
    /// The standard deviation of each coordinate of a detection at zero distance, in m.
    pub noise: f64,
    /// The growth of `noise` with the square of the distance, in m/m².
    pub noise_growth: f64,
    /// The interval between frames.
    pub period: Nanos,
}

impl Default for Camera {
    fn default() -> Self {
        Self {
            position: [0.0, 0.0, -0.15],
            range: [0.1, 3.0],
            field_of_view: 1.6,
            noise: 0.003,
            noise_growth: 0.015,
            period: Nanos::from_millis(100),
        }
    }
}

impl Camera {
    /// The standard deviation of each coordinate of a detection at this distance, in m.
    pub fn noise_at(&self, distance: f64) -> f64 {
        self.noise + self.noise_growth * distance * distance
    }
}

/// The gripper's parameters. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Gripper {
    /// The time to close, or to open.
    pub closing_time: Nanos,
    /// The maximum distance from the tool at which a fruit is grasped, in m.
    pub tolerance: f64,
}

impl Default for Gripper {
    fn default() -> Self {
        Self {
            closing_time: Nanos::from_millis(1000),
            tolerance: 0.01,
        }
    }
}

/// A fruit to pick.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fruit {
    /// The grasp position in the world, in m.
    pub position: [f64; 3],
    /// In kg.
    #[serde(default = "Fruit::default_mass")]
    pub mass: f64,
}

impl Fruit {
    /// The default mass in kg, assumed for a bunch of grapes.
    pub const fn default_mass() -> f64 {
        0.3
    }
}

fn within(key: &str, value: f64, [min, max]: [f64; 2], unit: &str) -> Result<(), OutOfRange> {
    OutOfRange::check([(key, value, min, max, unit)])
}

/// Refuses the first coordinate whose magnitude exceeds `max`.
pub(super) fn check_point(key: &str, point: &[f64], max: f64) -> Result<(), OutOfRange> {
    let mut axes = point.iter().enumerate();
    axes.try_for_each(|(axis, &value)| within(&format!("{key}.{axis}"), value, [-max, max], "m"))
}

/// Refuses a list that is too long.
pub(super) fn check_length(key: &str, length: usize, max: usize) -> Result<(), OutOfRange> {
    match length <= max {
        true => Ok(()),
        false => Err(OutOfRange {
            key: key.to_owned(),
            message: format!("`{key}` has over {max} entries"),
            help: "split the vineyard between scenarios".to_owned(),
        }),
    }
}

impl AgriqSpec {
    /// The arm folded over the panel, with the hand and its camera looking ahead.
    pub const STOWED: Joints = [PI, PI * 5.0 / 6.0, 0.0, PI / 3.0, 0.0, PI, 0.0];

    /// Refuses a posture outside the joint limits. `key` is the setting's name in the error.
    pub fn check_posture(&self, key: &str, posture: &Joints) -> Result<(), OutOfRange> {
        posture.iter().enumerate().try_for_each(|(joint, &angle)| {
            let range = self.robot.arm.range(joint).unwrap_or([-100.0, 100.0]);
            within(&format!("{key}.{joint}"), angle, range, "rad")
        })
    }

    pub(super) fn check(&self, step: Nanos) -> Result<(), OutOfRange> {
        if step > MAX_STEP {
            return Err(OutOfRange {
                key: "step".to_owned(),
                message: format!("a step of {step} is too long for Agri.Q"),
                help: format!("use at most {MAX_STEP}"),
            });
        }
        self.robot.check()?;
        self.scene.check().map_err(|error| OutOfRange {
            key: format!("scene.{}", error.key),
            ..error
        })?;
        self.route.check()?;
        self.check_start()?;
        self.check_equipment()?;
        check_length("fruit", self.fruit.len(), MAX_FRUIT)?;
        self.fruit.iter().enumerate().try_for_each(|(index, one)| {
            check_point(
                &format!("fruit.{index}.position"),
                &one.position,
                MAX_COORDINATE,
            )?;
            within(&format!("fruit.{index}.mass"), one.mass, [0.0, 100.0], "kg")
        })
    }

    fn check_start(&self) -> Result<(), OutOfRange> {
        let (start, bend) = (&self.start, self.robot.base.max_articulation);
        within("start.x", start.x, [-MAX_COORDINATE, MAX_COORDINATE], "m")?;
        within("start.y", start.y, [-MAX_COORDINATE, MAX_COORDINATE], "m")?;
        within("start.heading", start.heading, [-TAU, TAU], "rad")?;
        within(
            "start.articulation",
            start.articulation,
            [-bend, bend],
            "rad",
        )?;
        within("start.pitch", start.pitch, self.robot.panel.pitch, "rad")?;
        self.check_posture("posture", &self.posture)
    }

    fn check_equipment(&self) -> Result<(), OutOfRange> {
        let (max, sensors, camera) = (&self.acceleration, &self.sensors, &self.camera);
        let ([near, far], gripper) = (camera.range, &self.gripper);
        check_point("camera.position", &camera.position, 1.0)?;
        for (key, time) in [
            ("sensors.fix_period", sensors.fix_period),
            ("camera.period", camera.period),
            ("gripper.closing_time", gripper.closing_time),
        ] {
            within(key, time.seconds(), [1e-3, 60.0], "s")?;
        }
        OutOfRange::check([
            ("acceleration.wheel", max.wheel, 0.01, 1e6, "rad/s²"),
            ("acceleration.pitch", max.pitch, 0.01, 1e6, "rad/s²"),
            ("acceleration.joint", max.joint, 0.01, 1e6, "rad/s²"),
            (
                "sensors.encoder_step",
                sensors.encoder_step,
                0.0,
                0.01,
                "rad",
            ),
            (
                "sensors.odometry_noise",
                sensors.odometry_noise,
                0.0,
                1.0,
                "m",
            ),
            (
                "sensors.position_noise",
                sensors.position_noise,
                0.0,
                10.0,
                "m",
            ),
            (
                "sensors.heading_noise",
                sensors.heading_noise,
                0.0,
                1.0,
                "rad",
            ),
            ("camera.range.0", near, 0.0, 100.0, "m"),
            ("camera.range.1", far, near, 100.0, "m"),
            (
                "camera.field_of_view",
                camera.field_of_view,
                0.0,
                TAU,
                "rad",
            ),
            ("camera.noise", camera.noise, 0.0, 1.0, "m"),
            ("camera.noise_growth", camera.noise_growth, 0.0, 1.0, "m/m²"),
            ("gripper.tolerance", gripper.tolerance, 0.0, 0.5, "m"),
        ])
    }
}
