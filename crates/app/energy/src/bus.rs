//! A DC bus: a unidirectional supply, a capacitor, and a braking resistor or regenerative unit.

use super::{Balance, BusLosses};

pub(super) struct Bus {
    pub spec: BusLosses,
    /// Capacitor energy above its value at the supply voltage, in J.
    pub charge: f64,
    /// The value of `charge` at the braking voltage.
    capacity: f64,
}

impl Bus {
    pub fn new(spec: BusLosses) -> Self {
        let [low, high] = [spec.voltage, spec.braking_voltage];
        Self {
            capacity: 0.5 * spec.capacitance * (high * high - low * low),
            charge: 0.0,
            spec,
        }
    }

    /// Bus voltage, in V.
    pub fn voltage(&self) -> f64 {
        let BusLosses {
            voltage,
            capacitance,
            ..
        } = self.spec;
        match self.charge > 0.0 {
            true => (voltage * voltage + 2.0 * self.charge / capacitance).sqrt(),
            false => voltage,
        }
    }

    /// One step, in which the drives draw `demand` joules and braking motors return `regenerated`.
    /// Demand is met first by those motors, then by the capacitor, then by the supply.
    pub fn exchange(&mut self, demand: f64, regenerated: f64, balance: &mut Balance) {
        let shared = demand.min(regenerated);
        let discharged = (demand - shared).min(self.charge);
        let charged = (regenerated - shared).min(self.capacity - self.charge);
        let surplus = regenerated - shared - charged;
        self.charge += charged - discharged;
        balance.supplied += demand - shared - discharged;
        balance.reused += shared + discharged;
        match self.spec.regenerative {
            true => balance.returned += surplus,
            false => balance.burnt += surplus,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braking_energy_is_shared_then_stored_then_dissipated() {
        // It holds 0.5 × 0.01 × (50² − 40²) = 4.5 J.
        let mut bus = Bus::new(BusLosses {
            name: String::new(),
            voltage: 40.0,
            capacitance: 0.01,
            braking_voltage: 50.0,
            regenerative: false,
            assumed: Vec::new(),
        });
        let mut balance = Balance::default();
        bus.exchange(2.0, 10.0, &mut balance);
        assert_eq!(
            [balance.supplied, balance.reused, balance.burnt],
            [0.0, 2.0, 3.5]
        );
        assert_eq!(bus.voltage(), 50.0);
        bus.exchange(7.0, 1.0, &mut balance);
        assert_eq!(
            [balance.supplied, balance.reused, balance.burnt],
            [1.5, 7.5, 3.5]
        );
        assert_eq!(bus.voltage(), 40.0);
    }
}
