//! Energy balances of a run.

use serde::Serialize;

use super::history::History;
use super::{BusLosses, MotorLosses};

/// Accessor for one term of a balance.
pub type Term = fn(&Balance) -> f64;

/// The energy balance over a time interval, in J.
///
/// `supplied` equals the sum of `copper`, `iron`, `friction`, `transmission`, `converter`, `burnt`,
/// `returned`, `work`, `stored` and `residual`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Balance {
    /// Energy from the supply into the DC bus.
    pub supplied: f64,
    /// Lost in the windings.
    pub copper: f64,
    /// Lost in the motors' iron.
    pub iron: f64,
    /// Lost to friction and brakes.
    pub friction: f64,
    /// Lost to damping, hysteresis and impacts in the transmissions.
    pub transmission: f64,
    /// Lost in the converters, by switching and on standby.
    pub converter: f64,
    /// Work done on the surroundings.
    pub work: f64,
    /// Increase in the energy stored in the machine and its bus.
    pub stored: f64,
    /// Energy into the motor terminals while motoring.
    pub drawn: f64,
    /// Energy out of the motor terminals while braking.
    pub regenerated: f64,
    /// Regenerated energy that the drives reused, directly or through the capacitor.
    pub reused: f64,
    /// Braking-resistor loss.
    pub burnt: f64,
    /// Regenerated energy returned to the supply.
    pub returned: f64,
    /// Balance error: `supplied` minus all other terms of the sum.
    pub residual: f64,
    /// Magnitude of the residual, as a fraction of the energy that entered the motors and the
    /// mechanism. With several plants it is the maximum over them.
    pub residual_share: f64,
}

/// The energy of one motor and its power train, in J. The terms are those of a [`Balance`].
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each field is as in the balance")]
pub struct MotorEnergy {
    pub name: String,
    pub drawn: f64,
    pub regenerated: f64,
    pub copper: f64,
    pub iron: f64,
    pub friction: f64,
    pub transmission: f64,
    pub converter: f64,
}

/// A balance, with its breakdown by motor.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// Duration of the interval.
    pub seconds: f64,
    /// Sum over all plants.
    #[serde(flatten)]
    pub total: Balance,
    /// Each motor's energy, in plant order.
    pub motors: Vec<MotorEnergy>,
}

/// One whole cycle.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cycle {
    /// The scenario's time at its start, in s.
    pub start: f64,
    /// Sum over all plants.
    #[serde(flatten)]
    pub total: Balance,
}

/// The energy of a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Energy {
    /// Number of complete cycles. A run with no cycle time counts as one cycle.
    pub cycles: u64,
    /// Mean over the complete cycles, if there are any.
    pub per_cycle: Option<Account>,
    /// Totals over the whole run.
    pub whole_run: Account,
    /// The first 1000 cycles.
    pub each_cycle: Vec<Cycle>,
    /// Maximum relative residual, over the whole run and every cycle.
    pub worst_residual_share: f64,
    /// The coefficients of each motor.
    pub losses: Vec<MotorLosses>,
    /// The bus of each plant.
    pub buses: Vec<BusLosses>,
    #[serde(skip)]
    pub(super) history: History,
    /// Power log of the requested motor, as CSV.
    #[serde(skip)]
    pub power_log: Option<String>,
}

impl Energy {
    /// Maximum relative residual for a balance to count as closed.
    pub const TOLERANCE: f64 = 0.005;

    /// Whether every balance closes.
    pub fn closes(&self) -> bool {
        self.worst_residual_share <= Self::TOLERANCE
    }

    /// The mean cycle, or the whole run if no cycle was completed.
    pub fn headline(&self) -> &Account {
        self.per_cycle.as_ref().unwrap_or(&self.whole_run)
    }
}

fn add<const N: usize>(sums: [&mut f64; N], terms: [&mut f64; N], factor: f64) {
    for (sum, term) in sums.into_iter().zip(terms) {
        *sum += factor * *term;
    }
}

impl Balance {
    /// The name and accessor of each term.
    #[doc(hidden)]
    pub const TERMS: [(&str, Term); 14] = [
        ("supplied", |it| it.supplied),
        ("copper", |it| it.copper),
        ("iron", |it| it.iron),
        ("friction", |it| it.friction),
        ("transmission", |it| it.transmission),
        ("converter", |it| it.converter),
        ("work", |it| it.work),
        ("stored", |it| it.stored),
        ("drawn", |it| it.drawn),
        ("regenerated", |it| it.regenerated),
        ("reused", |it| it.reused),
        ("burnt", |it| it.burnt),
        ("returned", |it| it.returned),
        ("residual_share", |it| it.residual_share),
    ];

    /// Lower bound on the denominator of the relative residual, in J.
    const MIN_ENERGY: f64 = 1e-3;

    fn terms(&mut self) -> [&mut f64; 13] {
        [
            &mut self.supplied,
            &mut self.copper,
            &mut self.iron,
            &mut self.friction,
            &mut self.transmission,
            &mut self.converter,
            &mut self.work,
            &mut self.stored,
            &mut self.drawn,
            &mut self.regenerated,
            &mut self.reused,
            &mut self.burnt,
            &mut self.returned,
        ]
    }

    pub(super) fn add(&mut self, mut other: Self, factor: f64) {
        add(self.terms(), other.terms(), factor);
    }

    /// Copper, iron, friction, transmission and converter together.
    pub fn losses(&self) -> f64 {
        self.copper + self.iron + self.friction + self.transmission + self.converter
    }

    /// Computes the residual. Converter losses are excluded from its denominator: they balance by
    /// construction, and a large standby power would hide an error.
    fn with_residual(mut self) -> Self {
        let spent = self.losses() + self.burnt + self.returned + self.work + self.stored;
        let entered = self.drawn + (-self.work).max(0.0) + (-self.stored).max(0.0);
        self.residual = self.supplied - spent;
        self.residual_share = self.residual.abs() / entered.max(Self::MIN_ENERGY);
        self
    }
}

impl MotorEnergy {
    fn terms(&mut self) -> [&mut f64; 7] {
        [
            &mut self.drawn,
            &mut self.regenerated,
            &mut self.copper,
            &mut self.iron,
            &mut self.friction,
            &mut self.transmission,
            &mut self.converter,
        ]
    }
}

/// Totals of one plant. `balance` holds only the terms that belong to no single motor.
#[derive(Clone, Default)]
pub(super) struct PlantTotals {
    pub balance: Balance,
    pub motors: Vec<MotorEnergy>,
}

impl PlantTotals {
    fn with_residual(&self) -> Balance {
        let mut balance = self.balance;
        for motor in &self.motors {
            balance.drawn += motor.drawn;
            balance.regenerated += motor.regenerated;
            balance.copper += motor.copper;
            balance.iron += motor.iron;
            balance.friction += motor.friction;
            balance.transmission += motor.transmission;
            balance.converter += motor.converter;
        }
        balance.with_residual()
    }
}

/// Totals over a time interval.
#[derive(Clone, Default)]
pub(super) struct Totals {
    pub seconds: f64,
    pub plants: Vec<PlantTotals>,
}

impl Totals {
    pub fn add(&mut self, other: &mut Self, factor: f64) {
        self.seconds += factor * other.seconds;
        for (own, other) in self.plants.iter_mut().zip(&mut other.plants) {
            own.balance.add(other.balance, factor);
            for (own, other) in own.motors.iter_mut().zip(&mut other.motors) {
                add(own.terms(), other.terms(), factor);
            }
        }
    }

    pub fn clear(&mut self) {
        self.seconds = 0.0;
        for plant in &mut self.plants {
            plant.balance = Balance::default();
            let terms = plant.motors.iter_mut().flat_map(MotorEnergy::terms);
            terms.for_each(|term| *term = 0.0);
        }
    }

    pub fn total(&self) -> Balance {
        let mut total = Balance::default();
        for plant in self.plants.iter().map(PlantTotals::with_residual) {
            total.add(plant, 1.0);
            total.residual += plant.residual;
            total.residual_share = total.residual_share.max(plant.residual_share);
        }
        total
    }

    pub fn account(&self) -> Account {
        let motors = self.plants.iter().flat_map(|plant| &plant.motors);
        Account {
            seconds: (self.seconds * 1e9).round() / 1e9,
            total: self.total(),
            motors: motors.cloned().collect(),
        }
    }
}
