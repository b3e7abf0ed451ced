//! Every parameter of a linear actuator.

use serde::{Deserialize, Serialize};

use super::{AccelerometerSpec, ScrewFrictionSpec, ScrewSpec};
use crate::{
    BrakeSpec, FrictionSpec, GearModel, GearSpec, JointSpec, LimitSpec, MotorSpec, OutOfRange,
    SensorSpec, ServoSpec, ThermalSpec,
};
use twinstep_sim::Bound;

/// The parameters of a linear actuator, as a machine file gives them.
///
/// The motor turns the screw directly, so the brake's torque and the encoders' ticks are the screw's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[expect(missing_docs, reason = "a table is the type that it is named for")]
pub struct ActuatorSpec {
    /// The servo keeps the nut between zero and this, in m.
    pub stroke: f64,
    /// The nut's initial position, in m.
    pub start: f64,
    /// A constant force on the nut towards zero that the servo compensates, such as a weight, in N.
    pub weight: f64,
    pub screw: ScrewSpec,
    pub friction: ScrewFrictionSpec,
    pub carriage: CarriageSpec,
    pub bumpers: BumperSpec,
    pub motor: MotorSpec,
    pub brake: BrakeSpec,
    pub thermal: ThermalSpec,
    pub sensors: SensorSpec,
    pub accelerometer: AccelerometerSpec,
    pub servo: ServoSpec,
    pub limits: TravelLimits,
}

/// The nut and all that moves with it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CarriageSpec {
    /// The mass, in kg.
    pub mass: f64,
    /// The dry friction of its guides, in N.
    pub friction: f64,
}

/// The end stops of the carriage, beyond either end of the stroke.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BumperSpec {
    /// The distance from an end of the stroke to its bumper, in m.
    pub clearance: f64,
    /// The stiffness, in N/m.
    pub stiffness: f64,
    /// The damping, in N·s/m.
    pub damping: f64,
}

/// The limits that the actuator's controller enforces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TravelLimits {
    /// The maximum speed, in m/s.
    pub velocity: f64,
    /// The maximum acceleration, in m/s². With a heavy carriage the motor's torque lowers it.
    pub acceleration: f64,
    /// The maximum commanded force, in N.
    pub force: f64,
    /// The distance from the reference at which the actuator brakes, in m.
    pub following_error: f64,
    /// The winding temperature at which it brakes, in °C.
    pub winding_temperature: f64,
}

impl ActuatorSpec {
    /// Rejects the first out-of-range parameter.
    pub fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check(self.screw.bounds())?;
        let bounds = [
            self.own_bounds(),
            self.friction.bounds(),
            self.motor.bounds(),
            self.thermal.bounds(),
            self.sensors.bounds(),
            self.servo.bounds(),
        ];
        OutOfRange::check(bounds.concat())
    }

    #[rustfmt::skip]
    fn own_bounds(&self) -> Vec<Bound<'static>> {
        let Self { carriage, bumpers, limits, .. } = self;
        let rating = self.screw.static_rating;
        vec![
            ("stroke", self.stroke, 1e-3, 100.0, "m"),
            ("start", self.start, 0.0, self.stroke, "m"),
            ("weight", self.weight, -rating, rating, "N"),
            ("carriage.mass", carriage.mass, 0.01, 1e5, "kg"),
            ("carriage.friction", carriage.friction, 0.0, rating, "N"),
            ("bumpers.clearance", bumpers.clearance, 0.0, 1.0, "m"),
            ("bumpers.stiffness", bumpers.stiffness, 1e3, 1e10, "N/m"),
            ("bumpers.damping", bumpers.damping, 0.0, 1e7, "N·s/m"),
            ("brake.torque", self.brake.torque, 0.0, 1e7, "N·m"),
            ("accelerometer.noise", self.accelerometer.noise, 0.0, 1.0, "m/s² per √Hz"),
            ("limits.velocity", limits.velocity, 1e-6, 10.0, "m/s"),
            ("limits.acceleration", limits.acceleration, 1e-3, 1e3, "m/s²"),
            ("limits.force", limits.force, 1.0, rating, "N"),
            ("limits.following_error", limits.following_error, 1e-6, 100.0, "m"),
            ("limits.winding_temperature", limits.winding_temperature, 0.0, 1e3, "°C"),
        ]
    }

    /// The inertia of the rotor and the screw together, in kg·m².
    pub(super) fn shaft_inertia(&self) -> f64 {
        self.motor.inertia + self.screw.inertia
    }

    /// The actuator as its servo models it: a direct-drive joint.
    pub(super) fn as_joint(&self) -> JointSpec {
        let (per_radian, limits) = (self.screw.travel_per_radian(), &self.limits);
        let none = LimitSpec::NONE;
        JointSpec {
            motor: MotorSpec {
                inertia: self.shaft_inertia(),
                ..self.motor.clone()
            },
            gear: GearSpec {
                model: GearModel::Lumped,
                // A ratio of 1.
                flexspline_teeth: 0,
                circular_spline_teeth: 1,
                rated_torque: none,
                peak_torque: none,
                ratcheting_torque: none,
                buckling_torque: none,
                stiffness: [none; 3],
                breakpoints: [none; 2],
                damping: 0.0,
                hysteresis: 0.0,
                backlash: 0.0,
                transmission_error: Vec::new(),
                teeth: None,
            },
            friction: FrictionSpec {
                coulomb: self.friction.drag + per_radian * self.carriage.friction,
                bearing_share: 0.0,
                load_factor: 0.0,
                root: 0.0,
                viscous: self.friction.viscous,
                memory: 0.0,
                temperature: self.friction.temperature,
                thinning: self.friction.thinning,
            },
            brake: self.brake.clone(),
            thermal: self.thermal.clone(),
            sensors: self.sensors.clone(),
            servo: self.servo.clone(),
            limits: LimitSpec {
                lower: 0.0,
                upper: self.stroke / per_radian,
                velocity: limits.velocity / per_radian,
                acceleration: limits.acceleration / per_radian,
                torque: limits.force * per_radian,
                following_error: limits.following_error / per_radian,
                winding_temperature: limits.winding_temperature,
            },
            ageing: None,
        }
    }
}
