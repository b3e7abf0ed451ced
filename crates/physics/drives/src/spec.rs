//! Every parameter of one joint.

use serde::{Deserialize, Serialize};

use crate::{
    FrictionSpec, GearSpec, LimitSpec, MotorSpec, OutOfRange, SensorSpec, ServoSpec, ThermalSpec,
};

/// The brake on the motor's shaft, which engages when the joint is unpowered.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BrakeSpec {
    /// The holding torque, in N·m at the output.
    pub torque: f64,
}

/// The parameters of one joint, as a robot file gives them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "each field is the type that it is named for")]
pub struct JointSpec {
    pub motor: MotorSpec,
    pub gear: GearSpec,
    pub friction: FrictionSpec,
    pub brake: BrakeSpec,
    pub thermal: ThermalSpec,
    pub sensors: SensorSpec,
    pub servo: ServoSpec,
    pub limits: LimitSpec,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ageing: Option<crate::AgeingSpec>,
}

impl JointSpec {
    /// Rejects the first out-of-range parameter. The models may be built only from a spec that
    /// passes.
    pub fn check(&self) -> Result<(), OutOfRange> {
        let bounds = [
            self.motor.bounds(),
            self.gear.bounds(),
            self.friction.bounds(),
            vec![("brake.torque", self.brake.torque, 0.0, 1e7, "N·m")],
            self.thermal.bounds(),
            self.sensors.bounds(),
            self.servo.bounds(),
            self.limits.bounds(),
            self.ageing
                .as_ref()
                .map_or(Vec::new(), crate::AgeingSpec::bounds),
        ];
        OutOfRange::check(bounds.concat())?;
        self.gear.check_model()
    }

    /// Torque at the output per ampere, before friction, in N·m/A.
    pub fn torque_per_ampere(&self) -> f64 {
        self.motor.torque_constant * self.gear.ratio()
    }

    /// The inertia of the rotor referred to the output, in kg·m².
    pub fn rotor_inertia(&self) -> f64 {
        self.motor.inertia * self.gear.ratio() * self.gear.ratio()
    }
}
