//! A motor under its current loop, for a plant that has mechanics of its own.

use serde::{Deserialize, Serialize};

use crate::motor::Winding;
use crate::{Condition, Energy, MotorSpec, OutOfRange, saturate};

/// The state of a motor under torque control. Its winding stays at 20 °C.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TorqueMotor {
    winding: Winding,
}

impl MotorSpec {
    /// The electrical energy supplied in a `step` that brings the winding from `before` to `after`,
    /// in J.
    #[inline]
    pub(crate) fn supplied(&self, before: &Winding, after: &Winding, step: f64) -> f64 {
        // The current builds up during the step, so the inductance absorbs less energy than the
        // final current implies.
        let unspent = self.magnetic_energy(after.current - before.current);
        self.phase_factor() * after.voltage * after.current * step - unspent
    }
}

impl TorqueMotor {
    /// Rejects the first out-of-range parameter, under its key `motor.NAME`.
    pub fn check(spec: &MotorSpec) -> Result<(), OutOfRange> {
        OutOfRange::check(spec.bounds())
    }

    /// The current that makes torque, in A.
    pub fn current(&self) -> f64 {
        self.winding.current
    }

    /// Advances by `step` seconds, and returns the shaft torque during the step, in N·m.
    ///
    /// `demand` is in N·m, and `shaft` is the angle and the speed of the motor itself. The supplied
    /// energy and the copper loss are added to `energy`.
    pub fn step(
        &mut self,
        (spec, condition): (&MotorSpec, &Condition),
        demand: f64,
        shaft: (f64, f64),
        step: f64,
        energy: &mut Energy,
    ) -> f64 {
        let (before, speed) = (self.winding, shaft.1);
        let field = spec.field(condition, shaft, spec.resistance);
        let demand = saturate(demand / spec.torque_constant, spec.max_current);
        self.winding =
            (spec.model(step)).regulate(&before, demand, (&field, speed), spec.resistance);
        let (current, phases) = (self.winding.current, spec.phase_factor());
        energy.supplied += spec.supplied(&before, &self.winding, step);
        let heat = phases * spec.resistance * current * current + field.drag * speed * speed;
        energy.copper += heat * step;
        field.flux * spec.torque_constant * current - field.drag * speed
    }
}
