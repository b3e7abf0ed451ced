//! The figures of a metered run.

use serde::Serialize;

use super::history::History;
use super::{BusLosses, MotorLosses};

/// One figure of a balance.
pub type Term = fn(&Balance) -> f64;

/// Where the energy of a span of time came from and went, in J.
///
/// `supplied` equals the sum of `copper`, `iron`, `friction`, `transmission`, `converter`, `burnt`,
/// `returned`, `work`, `stored` and `residual`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Balance {
    /// From the supply into the DC bus.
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
    /// Done on the surroundings.
    pub work: f64,
    /// The rise in the energy that the machine and its bus hold.
    pub stored: f64,
    /// Into the motors' terminals, while they drove.
    pub drawn: f64,
    /// Out of them, while they braked.
    pub regenerated: f64,
    /// The part of that which fed the drives again, at once or through the capacitor.
    pub reused: f64,
    /// The part that a braking resistor burnt.
    pub burnt: f64,
    /// The part that went back to the supply.
    pub returned: f64,
    /// What the other terms leave unexplained.
    pub residual: f64,
    /// Its size, as a share of all that entered the motors and the mechanism. With several plants it
    /// is that of the worst.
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

/// A balance, and each motor's part in it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// How long the span is.
    pub seconds: f64,
    /// Of all plants together.
    #[serde(flatten)]
    pub total: Balance,
    /// In the order of the plants.
    pub motors: Vec<MotorEnergy>,
}

/// One whole cycle.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cycle {
    /// The scenario's time at its start, in s.
    pub start: f64,
    /// Of all plants together.
    #[serde(flatten)]
    pub total: Balance,
}

/// The energy of a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Energy {
    /// How many whole cycles it held. A run with no stated cycle is one.
    pub cycles: u64,
    /// Their mean, unless there was none.
    pub per_cycle: Option<Account>,
    /// From its start to its end.
    pub whole_run: Account,
    /// The first 1000 cycles.
    pub each_cycle: Vec<Cycle>,
    /// The largest residual share, of the whole run or of any cycle.
    pub worst_residual_share: f64,
    /// The coefficients of each motor.
    pub losses: Vec<MotorLosses>,
    /// The bus of each plant.
    pub buses: Vec<BusLosses>,
    #[serde(skip)]
    pub(super) history: History,
    /// The CSV text of the motor that was asked for.
    #[serde(skip)]
    pub power_log: Option<String>,
}

impl Energy {
    /// The residual share within which a balance counts as closed.
    pub const TOLERANCE: f64 = 0.005;

    /// Whether every balance closes.
    pub fn closes(&self) -> bool {
        self.worst_residual_share <= Self::TOLERANCE
    }

    /// The mean cycle, or the whole run if that held none.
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
    /// The name of each figure, and how to get it.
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

    /// Less than this much energy, in J, is too little to judge a balance by.
    const LEAST: f64 = 1e-3;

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

    /// The converters are left out of what entered: their terms close by construction, and a large
    /// standby power would flatter the share.
    fn settled(mut self) -> Self {
        let spent = self.losses() + self.burnt + self.returned + self.work + self.stored;
        let entered = self.drawn + (-self.work).max(0.0) + (-self.stored).max(0.0);
        self.residual = self.supplied - spent;
        self.residual_share = self.residual.abs() / entered.max(Self::LEAST);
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

/// The sums of one plant. Its balance holds only what is no single motor's.
#[derive(Clone, Default)]
pub(super) struct PlantTally {
    pub balance: Balance,
    pub motors: Vec<MotorEnergy>,
}

impl PlantTally {
    fn settled(&self) -> Balance {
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
        balance.settled()
    }
}

/// The sums over a span of time.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub seconds: f64,
    pub plants: Vec<PlantTally>,
}

impl Tally {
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
        for plant in self.plants.iter().map(PlantTally::settled) {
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
