//! All that defines the plant: the machine, what it senses with, and the vineyard around it.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};
use twinstep_mobile::{Agriq, BasePose, Joints, Scene};
use twinstep_sim::Nanos;

use super::Route;
use crate::OutOfRange;

const LONGEST_STEP: Nanos = Nanos::from_millis(20);
const MOST_FRUIT: usize = 1024;
/// How far from the origin anything may lie, in m. It leaves room for UTM coordinates.
pub(super) const AFIELD: f64 = 1e7;

/// Agri.Q in a vineyard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AgriqSpec {
    /// The dimensions, masses and limits of the machine.
    pub robot: Agriq,
    /// Where the base is at the start.
    pub start: BasePose,
    /// The arm's joints at the start, in rad.
    pub posture: Joints,
    /// How quickly the drives change speed.
    pub acceleration: Accelerations,
    /// The encoders, the odometry and the localisation.
    pub sensors: Sensors,
    /// The camera on the hand.
    pub camera: Camera,
    /// The gripper.
    pub gripper: Gripper,
    /// The rows and the slope.
    pub scene: Scene,
    /// The line that the front module is meant to follow.
    pub route: Route,
    /// What there is to pick.
    pub fruit: Vec<Fruit>,
}

/// The most that each drive accelerates, in rad/s². The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Accelerations {
    /// Of either wheel.
    pub wheel: f64,
    /// Of the panel.
    pub pitch: f64,
    /// Of each joint of the arm.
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

/// How well the machine knows where it is. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Sensors {
    /// The resolution of every angle encoder, in rad. Zero is exact.
    pub encoder_step: f64,
    /// The standard deviation of the distance that odometry counts for a wheel, in m after 1 m.
    /// It grows with the root of the distance.
    pub odometry_noise: f64,
    /// The standard deviation of a fix's x and of its y, in m.
    pub position_noise: f64,
    /// The standard deviation of a fix's heading, in rad.
    pub heading_noise: f64,
    /// Between fixes.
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
    /// Its place in the tool's frame, whose axes it shares, in m.
    pub position: [f64; 3],
    /// The least and the most distance at which it sees a fruit, in m.
    pub range: [f64; 2],
    /// The whole angle of the cone that it sees, in rad.
    pub field_of_view: f64,
    /// The standard deviation of each coordinate of a sighting at no distance, in m.
    pub noise: f64,
    /// What that grows by with the square of the distance, in m/m².
    pub noise_growth: f64,
    /// Between frames.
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
    /// The standard deviation of each coordinate of a sighting at this distance, in m.
    pub fn noise_at(&self, distance: f64) -> f64 {
        self.noise + self.noise_growth * distance * distance
    }
}

/// The fingers. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Gripper {
    /// From open to closed, and back.
    pub closing_time: Nanos,
    /// How far from the tool a fruit may be and still be caught, in m.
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

/// Something to pick.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fruit {
    /// Where the fingers must close, in the world, in m.
    pub position: [f64; 3],
    /// In kg.
    #[serde(default = "Fruit::usual_mass")]
    pub mass: f64,
}

impl Fruit {
    /// Assumed, for a bunch of grapes.
    pub const fn usual_mass() -> f64 {
        0.3
    }
}

fn within(key: &str, value: f64, [least, most]: [f64; 2], unit: &str) -> Result<(), OutOfRange> {
    OutOfRange::check([(key, value, least, most, unit)])
}

/// Refuses the first coordinate that is further than `most` from zero.
pub(super) fn check_point(key: &str, point: &[f64], most: f64) -> Result<(), OutOfRange> {
    let mut axes = point.iter().enumerate();
    axes.try_for_each(|(axis, &value)| within(&format!("{key}.{axis}"), value, [-most, most], "m"))
}

/// Refuses a list that is too long.
pub(super) fn check_length(key: &str, length: usize, most: usize) -> Result<(), OutOfRange> {
    match length <= most {
        true => Ok(()),
        false => Err(OutOfRange {
            key: key.to_owned(),
            message: format!("`{key}` has over {most} entries"),
            help: "split the vineyard between scenarios".to_owned(),
        }),
    }
}

impl AgriqSpec {
    /// The arm folded over the panel, with the hand and its camera looking ahead.
    pub const STOWED: Joints = [PI, PI * 5.0 / 6.0, 0.0, PI / 3.0, 0.0, PI, 0.0];

    /// Refuses a posture that the arm cannot take. `key` is what the settings call it.
    pub fn check_posture(&self, key: &str, posture: &Joints) -> Result<(), OutOfRange> {
        posture.iter().enumerate().try_for_each(|(joint, &angle)| {
            let range = self.robot.arm.range(joint).unwrap_or([-100.0, 100.0]);
            within(&format!("{key}.{joint}"), angle, range, "rad")
        })
    }

    pub(super) fn check(&self, step: Nanos) -> Result<(), OutOfRange> {
        if step > LONGEST_STEP {
            return Err(OutOfRange {
                key: "step".to_owned(),
                message: format!("a step of {step} is too long for Agri.Q"),
                help: format!("use at most {LONGEST_STEP}"),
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
        check_length("fruit", self.fruit.len(), MOST_FRUIT)?;
        self.fruit.iter().enumerate().try_for_each(|(index, one)| {
            check_point(&format!("fruit.{index}.position"), &one.position, AFIELD)?;
            within(&format!("fruit.{index}.mass"), one.mass, [0.0, 100.0], "kg")
        })
    }

    fn check_start(&self) -> Result<(), OutOfRange> {
        let (start, bend) = (&self.start, self.robot.base.max_articulation);
        within("start.x", start.x, [-AFIELD, AFIELD], "m")?;
        within("start.y", start.y, [-AFIELD, AFIELD], "m")?;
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
        let (most, sensors, camera) = (&self.acceleration, &self.sensors, &self.camera);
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
            ("acceleration.wheel", most.wheel, 0.01, 1e6, "rad/s²"),
            ("acceleration.pitch", most.pitch, 0.01, 1e6, "rad/s²"),
            ("acceleration.joint", most.joint, 0.01, 1e6, "rad/s²"),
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
