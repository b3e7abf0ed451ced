//! A permanent-magnet motor and its current loop, on the q axis only.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twinstep_lanes::{Mask, Real, lanewise};

use crate::{Condition, flush, saturate};
use twinstep_sim::Bound;

/// The rise in copper's resistance per kelvin, as a fraction of its value at 20 °C.
const COPPER_PER_KELVIN: f64 = 0.00393;

/// The motor and the converter that feeds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MotorSpec {
    /// Motor torque per ampere, in N·m/A.
    pub torque_constant: f64,
    /// Phase voltage per motor speed, in V·s/rad.
    pub back_emf_constant: f64,
    /// The phase resistance at 20 °C, in Ω.
    pub resistance: f64,
    /// The phase inductance, in H.
    pub inductance: f64,
    /// The number of pole pairs. It matters only with shorted turns.
    pub pole_pairs: u32,
    /// The inertia of the rotor and the gear's input, about the motor's axis, in kg·m².
    pub inertia: f64,
    /// The maximum current demand of the servo, in A.
    pub max_current: f64,
    /// The DC bus voltage, in V. Space-vector modulation gives a phase at most 1/√3 of it.
    pub bus_voltage: f64,
    /// The bandwidth of the current loop, in rad/s.
    pub current_bandwidth: f64,
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    #[serde(bound = "T: Serialize + DeserializeOwned, T::Mask: Serialize + DeserializeOwned")]
    pub(crate) struct Winding<T> {
        pub current: T,
        pub voltage: T,
        /// The current loop's integrator, in V.
        integral: T,
        /// Whether the voltage is at its limit.
        pub saturated: T::Mask,
    }
}

lanewise! {
    /// The effect of faults on the motor in one step.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Field<T> {
        /// The fraction of the torque constant and of the back-EMF that is left.
        pub flux: T,
        /// The torque of the current in shorted turns divided by the motor's speed, in N·m·s/rad.
        pub drag: T,
        /// The maximum phase voltage, in V.
        max_voltage: T,
    }
}

lanewise! {
    /// A motor and its current loop, at one step length.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Motor<T> {
        resistance: T,
        back_emf_constant: T,
        pub phase_factor: T,
        /// The inductance divided by the step, in Ω.
        reactance: T,
        /// The integrator's change per step for one ampere of error, in V.
        integral_gain: T,
        /// The voltage's change for one ampere of error.
        gain: T,
    }
}

impl<T: Real> Motor<T> {
    #[inline(always)]
    pub fn resistance_at(&self, temperature: T) -> T {
        copper_resistance(self.resistance, temperature)
    }

    /// Advances the winding and its PI loop, which has back-EMF feed-forward.
    ///
    /// The real loop runs far faster than the step, so the two are solved together by backward
    /// Euler. That is stable at any bandwidth, and keeps the loop's mean delay at any step.
    #[inline(always)]
    pub fn regulate(
        &self,
        before: &Winding<T>,
        demand: T,
        (field, motor_speed): (&Field<T>, T),
        resistance: T,
    ) -> Winding<T> {
        let back_emf = field.flux * self.back_emf_constant * motor_speed;
        let (impedance, carried) = (self.reactance + resistance, self.reactance * before.current);

        let wanted = (carried + before.integral + self.gain * demand) / (impedance + self.gain);
        let needed = impedance * wanted - carried + back_emf;
        let voltage = saturate(needed, field.max_voltage);
        let saturated = !voltage.equals(needed);
        let free = Winding {
            current: flush(wanted),
            voltage,
            integral: flush(before.integral + self.integral_gain * (demand - wanted)),
            saturated,
        };
        if !saturated.any() {
            return free;
        }
        let current = (voltage - back_emf + carried) / impedance;
        let limited = Winding {
            current,
            integral: resistance * current,
            ..free
        };
        saturated.select(limited, free)
    }
}

/// At `temperature`, the resistance of copper that has `resistance` at 20 °C.
#[inline(always)]
fn copper_resistance<T: Real>(resistance: T, temperature: T) -> T {
    resistance * ((temperature - 20.0) * COPPER_PER_KELVIN + 1.0)
}

impl MotorSpec {
    /// The model for steps of `step` seconds.
    #[inline]
    pub(crate) fn model(&self, step: f64) -> Motor {
        let integral_gain = self.resistance * self.current_bandwidth * step;
        Motor {
            resistance: self.resistance,
            back_emf_constant: self.back_emf_constant,
            phase_factor: self.phase_factor(),
            reactance: self.inductance / step,
            integral_gain,
            gain: self.inductance * self.current_bandwidth + integral_gain,
        }
    }

    /// The motor in `condition`, ignoring any shorted turns.
    #[inline]
    pub(crate) fn steady_field(&self, condition: &Condition) -> Field {
        Field {
            flux: 1.0 - condition.demagnetisation,
            drag: 0.0,
            max_voltage: (1.0 - condition.supply_sag) * self.bus_voltage / 3.0_f64.sqrt(),
        }
    }

    /// The motor in `condition`, at its own `angle` and `speed`, with a phase of this `resistance`.
    #[inline]
    pub(crate) fn field(
        &self,
        condition: &Condition,
        (angle, speed): (f64, f64),
        resistance: f64,
    ) -> Field {
        let mut field = self.steady_field(condition);
        let shorted = condition.shorted_turns;
        if shorted > 0.0 {
            // The loop has its share of the phase's EMF and resistance, and the square of that
            // share of its inductance.
            let pairs = f64::from(self.pole_pairs);
            let sin = libm::sin(pairs * angle);
            let emf = field.flux * self.back_emf_constant * sin;
            let reactance = shorted * self.inductance * pairs * speed;
            let impedance_squared = resistance * resistance + reactance * reactance;
            field.drag = shorted * emf * emf * resistance / (impedance_squared + 1e-12);
            // One phase makes 2/3·sin² of the torque.
            field.flux *= 1.0 - 2.0 / 3.0 * shorted * sin * sin;
        }
        field
    }

    /// The ratio of power to voltage times current, for all phases together: 1.5 for an ideal motor
    /// whose constants are given as peak values.
    #[inline]
    pub(crate) fn phase_factor(&self) -> f64 {
        self.torque_constant / self.back_emf_constant
    }

    #[inline]
    pub(crate) fn resistance_at(&self, temperature: f64) -> f64 {
        copper_resistance(self.resistance, temperature)
    }

    /// The winding at standstill with a steady `current`.
    pub(crate) fn at_rest(&self, current: f64, temperature: f64) -> Winding {
        let current = saturate(current, self.max_current);
        let voltage = self.resistance_at(temperature) * current;
        Winding {
            current,
            voltage,
            integral: voltage,
            saturated: false,
        }
    }

    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            (
                "motor.torque_constant",
                self.torque_constant,
                1e-4,
                100.0,
                "N·m/A",
            ),
            (
                "motor.back_emf_constant",
                self.back_emf_constant,
                1e-4,
                100.0,
                "V·s/rad",
            ),
            ("motor.resistance", self.resistance, 0.0, 1e3, "Ω"),
            ("motor.inductance", self.inductance, 1e-7, 1.0, "H"),
            (
                "motor.pole_pairs",
                f64::from(self.pole_pairs),
                1.0,
                100.0,
                "",
            ),
            ("motor.inertia", self.inertia, 1e-9, 10.0, "kg·m²"),
            ("motor.max_current", self.max_current, 1e-3, 1e4, "A"),
            ("motor.bus_voltage", self.bus_voltage, 1.0, 1e4, "V"),
            (
                "motor.current_bandwidth",
                self.current_bandwidth,
                100.0,
                1e6,
                "rad/s",
            ),
        ]
    }
}
