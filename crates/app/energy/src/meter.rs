//! Reads the plants after each step, and keeps the accounts.

use std::fmt::Write;

use twinstep_input::InputError;
use twinstep_sim::{Action, MotorReading, Nanos, World, suggest};

use super::account::{PlantTally, Tally};
use super::bus::Bus;
use super::history::History;
use super::{Cycle, Energy, MotorEnergy, MotorLosses, Settings};

/// A summary lists no more cycles than this. The mean is of them all.
const MOST_CYCLES: usize = 1000;
/// The most rows in a log of power.
const MOST_ROWS: u64 = 1_000_000;

/// One plant that has motors.
struct Metered {
    /// Its place in the world.
    index: usize,
    losses: Vec<MotorLosses>,
    bus: Bus,
    now: Vec<MotorReading>,
    before: Vec<MotorReading>,
    /// The running total of its work, as of the latest step.
    work: f64,
    /// What it held when the open span began, with its bus.
    stored: f64,
}

/// What one motor and its converter took in a step, in J, and its mean speed.
#[derive(Clone, Copy)]
struct Intake {
    terminals: f64,
    converter: f64,
    speed: f64,
}

/// The signals of one motor, as instruments on it would log them.
struct Tap {
    plant: usize,
    motor: usize,
    text: String,
}

/// Keeps the energy accounts of a run.
pub struct Meter {
    plants: Vec<Metered>,
    step: Nanos,
    start: Nanos,
    cycle: Option<Nanos>,
    /// Since the latest start of a cycle or jump in time.
    open: Tally,
    /// When that was, if it was the start of a cycle.
    cycle_began: Option<Nanos>,
    /// When the next cycle starts.
    next_cycle: Option<Nanos>,
    /// Of all closed spans, and of those that were whole cycles.
    run: Tally,
    in_cycles: Tally,
    cycles: u64,
    each_cycle: Vec<Cycle>,
    worst: f64,
    history: History,
    tap: Option<Tap>,
}

impl MotorLosses {
    /// Books a step of `h` seconds between two readings.
    fn book(&self, [before, now]: [&MotorReading; 2], h: f64, sums: &mut MotorEnergy) -> Intake {
        let speed = 0.5 * (before.speed + now.speed);
        let own_copper = now.copper - before.copper;
        let copper = (self.copper).map_or(own_copper, |k| k * now.current * now.current * h);
        let iron = self.iron * speed.abs() * h;
        let converter = (self.switching * now.current.abs() + self.standby) * h;
        let terminals = now.supplied - before.supplied + (copper - own_copper) + iron;
        sums.drawn += terminals.max(0.0);
        sums.regenerated += (-terminals).max(0.0);
        sums.copper += copper;
        sums.iron += iron;
        sums.converter += converter;
        sums.friction += now.friction - before.friction;
        sums.transmission += now.transmission - before.transmission;
        Intake {
            terminals,
            converter,
            speed,
        }
    }
}

impl Metered {
    /// Books the latest step. Returns the intake of the `tapped` motor, and the supply's net energy.
    fn book(
        &mut self,
        world: &mut World,
        h: f64,
        tapped: Option<usize>,
        tally: &mut PlantTally,
    ) -> Option<(Intake, f64)> {
        std::mem::swap(&mut self.now, &mut self.before);
        let work = world.read_power(self.index, &mut self.now);
        let balance = &mut tally.balance;
        balance.work += work - std::mem::replace(&mut self.work, work);
        let (mut taken, mut given, mut found) = (0.0, 0.0, None);
        for (index, (losses, sums)) in self.losses.iter().zip(&mut tally.motors).enumerate() {
            let intake = losses.book([&self.before[index], &self.now[index]], h, sums);
            taken += intake.terminals.max(0.0) + intake.converter;
            given += (-intake.terminals).max(0.0);
            if tapped == Some(index) {
                found = Some(intake);
            }
        }
        let net = balance.supplied - balance.returned;
        self.bus.exchange(taken, given, balance);
        found.map(|intake| (intake, balance.supplied - balance.returned - net))
    }

    fn holds(&self, world: &mut World) -> f64 {
        world.stored_energy(self.index) + self.bus.charge
    }
}

impl Meter {
    /// A meter for `world` as it stands, unless it has no motors.
    pub fn new(world: &mut World, settings: &Settings, step: Nanos) -> Option<Self> {
        let (mut plants, mut tally) = (Vec::new(), Tally::default());
        for (index, motors) in world.motors().iter().enumerate() {
            let Some(bus) = settings.bus(motors) else {
                continue;
            };
            let sums = motors.iter().map(|motor| MotorEnergy {
                name: motor.name.clone(),
                ..MotorEnergy::default()
            });
            tally.plants.push(PlantTally {
                motors: sums.collect(),
                ..PlantTally::default()
            });
            plants.push(Metered {
                index,
                losses: motors.iter().map(|motor| settings.motor(motor)).collect(),
                bus: Bus::new(bus),
                now: vec![MotorReading::default(); motors.len()],
                before: vec![MotorReading::default(); motors.len()],
                work: 0.0,
                stored: 0.0,
            });
        }
        let own = world.cycle().filter(|own| own.1 >= step);
        let mut meter = Self {
            plants,
            step,
            start: (settings.start.or(own.map(|own| own.0))).unwrap_or_default(),
            cycle: settings.cycle.or(own.map(|own| own.1)),
            open: tally.clone(),
            cycle_began: None,
            next_cycle: None,
            run: tally.clone(),
            in_cycles: tally,
            cycles: 0,
            each_cycle: Vec::with_capacity(MOST_CYCLES),
            worst: 0.0,
            history: History::new(),
            tap: None,
        };
        meter.resume(world);
        (!meter.plants.is_empty()).then_some(meter)
    }

    /// Also logs the motor called `name` at each step of a run of this `duration`.
    pub fn log(&mut self, name: &str, duration: Option<Nanos>) -> Result<(), InputError> {
        if duration.is_none_or(|duration| duration.0 / self.step.0 > MOST_ROWS) {
            let error = InputError::new(format!("a log of power has at most {MOST_ROWS} rows"));
            return Err(error.help(format!(
                "set `duration` to {} or less",
                self.step * MOST_ROWS
            )));
        }
        let found = self.plants.iter().enumerate().find_map(|(index, plant)| {
            let motor = plant.losses.iter().position(|own| own.name == name)?;
            Some((index, motor))
        });
        let Some((plant, motor)) = found else {
            let motors = self.plants.iter().flat_map(|plant| &plant.losses);
            let help = suggest(name, motors.map(|own| &own.name));
            return Err(InputError::new(format!("there is no motor `{name}`")).help(help));
        };
        let mut text = "time,speed,current,motor_power,supply_power".to_owned();
        if self.plants[plant].losses.len() == 1 {
            text += ",bus_voltage";
        }
        text += "\n";
        self.tap = Some(Tap { plant, motor, text });
        Ok(())
    }

    /// Starts a span at the world's present state.
    fn resume(&mut self, world: &mut World) {
        for plant in &mut self.plants {
            plant.work = world.read_power(plant.index, &mut plant.now);
            plant.bus.charge = 0.0;
            plant.stored = plant.holds(world);
        }
        self.begin_span(world.time());
    }

    /// A cycle starts with the first step that ends at or after its time.
    fn begin_span(&mut self, now: Nanos) {
        (self.cycle_began, self.next_cycle) = match self.cycle {
            _ if now < self.start => (None, Some(self.start)),
            None => (Some(now), None),
            Some(cycle) => {
                let into = Nanos((now - self.start).0 % cycle.0);
                ((into < self.step).then_some(now), Some(now - into + cycle))
            }
        };
    }

    /// Carries out a reset or a restore. The cycle that it cuts short does not count as one.
    pub fn across_jump(&mut self, world: &mut World, jump: &Action) -> Result<(), String> {
        self.end_span(world, false);
        let done = world.act(jump);
        self.resume(world);
        done
    }

    fn end_span(&mut self, world: &mut World, ends_cycle: bool) {
        for (plant, tally) in self.plants.iter_mut().zip(&mut self.open.plants) {
            let stored = plant.holds(world);
            tally.balance.stored += stored - std::mem::replace(&mut plant.stored, stored);
        }
        self.run.add(&mut self.open, 1.0);
        if let Some(began) = self.cycle_began
            && ends_cycle
            && self.open.seconds > 0.0
        {
            let (start, total) = (began.seconds(), self.open.total());
            self.in_cycles.add(&mut self.open, 1.0);
            self.cycles += 1;
            self.worst = self.worst.max(total.residual_share);
            if self.each_cycle.len() < MOST_CYCLES {
                self.each_cycle.push(Cycle { start, total });
            }
        }
        self.open.clear();
    }

    /// Books the step that `world` has just taken. It allocates nothing, unless a motor is logged.
    pub fn step(&mut self, world: &mut World) {
        let (h, now) = (self.step.seconds(), world.time());
        self.open.seconds += h;
        let plants = self.plants.iter_mut().zip(&mut self.open.plants);
        for (index, (plant, tally)) in plants.enumerate() {
            let tap = self.tap.as_mut().filter(|tap| tap.plant == index);
            let booked = plant.book(world, h, tap.as_ref().map(|tap| tap.motor), tally);
            if let Some((tap, (intake, supplied))) = tap.zip(booked) {
                tap.write(now, plant, intake, supplied, h);
            }
        }
        self.history.step(|| {
            let mut totals = self.run.total();
            totals.add(self.open.total(), 1.0);
            (self.run.seconds + self.open.seconds, totals)
        });
        if self.next_cycle.is_some_and(|next| now >= next) {
            self.end_span(world, true);
            self.begin_span(now);
        }
    }

    /// The figures of the run, unless it took no step or its state is no longer finite.
    pub fn finish(mut self, world: &mut World) -> Option<Energy> {
        self.end_span(world, self.cycle.is_none());
        let whole_run = self.run.account();
        // The open span is empty now, and so can take the mean.
        let share = 1.0 / self.cycles.max(1) as f64;
        self.open.add(&mut self.in_cycles, share);
        let plants = self.plants.iter();
        let is_sound = whole_run.seconds > 0.0 && whole_run.total.residual.is_finite();
        is_sound.then(|| Energy {
            cycles: self.cycles,
            per_cycle: (self.cycles > 0).then(|| self.open.account()),
            worst_residual_share: self.worst.max(whole_run.total.residual_share),
            whole_run,
            each_cycle: self.each_cycle,
            losses: plants.clone().flat_map(|it| it.losses.clone()).collect(),
            buses: plants.map(|it| it.bus.spec.clone()).collect(),
            history: self.history,
            power_log: self.tap.map(|tap| tap.text),
        })
    }
}

impl Tap {
    /// A motor that shares its bus is logged from the DC side of its own converter.
    fn write(&mut self, now: Nanos, plant: &Metered, intake: Intake, supplied: f64, h: f64) {
        let is_alone = plant.losses.len() == 1;
        let supplied = match is_alone {
            true => supplied,
            false => intake.terminals + intake.converter,
        };
        let current = plant.now[self.motor].current;
        let values = [intake.speed, current, intake.terminals / h, supplied / h];
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{}", now.seconds());
        for value in (values.into_iter()).chain(is_alone.then(|| plant.bus.voltage())) {
            let _ = write!(self.text, ",{value:.6e}");
        }
        self.text.push('\n');
    }
}
