//! Reads the plants after each step, and accumulates their energy balances.

use std::fmt::Write;

use twinstep_input::InputError;
use twinstep_sim::{Action, MotorReading, Nanos, World, suggest};

use super::account::{PlantTotals, Totals};
use super::bus::Bus;
use super::history::History;
use super::{Cycle, Energy, MotorEnergy, MotorLosses, Settings};

/// Maximum number of cycles listed in a summary. The mean includes every cycle.
const MAX_CYCLES: usize = 1000;
/// Maximum number of rows in a power log.
const MAX_ROWS: u64 = 1_000_000;

/// One plant that has motors.
struct MeteredPlant {
    /// The plant's index in the world.
    index: usize,
    losses: Vec<MotorLosses>,
    bus: Bus,
    now: Vec<MotorReading>,
    before: Vec<MotorReading>,
    /// The running total of its work, as of the latest step.
    work: f64,
    /// Energy stored in the plant and its bus at the start of the current interval.
    stored: f64,
}

/// Energy drawn by one motor and its converter in a step, in J, and the mean speed.
#[derive(Clone, Copy)]
struct StepEnergy {
    terminals: f64,
    converter: f64,
    speed: f64,
}

/// CSV log of one motor's signals, as a power meter would record them.
struct PowerLog {
    plant: usize,
    motor: usize,
    text: String,
}

/// Accumulates the energy balances of a run.
pub struct Meter {
    plants: Vec<MeteredPlant>,
    step: Nanos,
    start: Nanos,
    cycle: Option<Nanos>,
    /// Totals of the current interval: since the latest cycle start, reset or restore.
    interval: Totals,
    /// Start of the current interval, if it is also the start of a cycle.
    cycle_began: Option<Nanos>,
    /// When the next cycle starts.
    next_cycle: Option<Nanos>,
    /// Totals of all finished intervals, and of those that were complete cycles.
    run: Totals,
    in_cycles: Totals,
    cycles: u64,
    each_cycle: Vec<Cycle>,
    max_residual: f64,
    history: History,
    power_log: Option<PowerLog>,
}

impl MotorLosses {
    /// Accumulates a step of `h` seconds between two readings.
    fn accumulate(
        &self,
        [before, now]: [&MotorReading; 2],
        h: f64,
        sums: &mut MotorEnergy,
    ) -> StepEnergy {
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
        StepEnergy {
            terminals,
            converter,
            speed,
        }
    }
}

impl MeteredPlant {
    /// Accumulates the latest step. Returns the `logged` motor's energy and the supply's net
    /// energy.
    fn accumulate(
        &mut self,
        world: &mut World,
        h: f64,
        logged: Option<usize>,
        totals: &mut PlantTotals,
    ) -> Option<(StepEnergy, f64)> {
        std::mem::swap(&mut self.now, &mut self.before);
        let work = world.read_power(self.index, &mut self.now);
        let balance = &mut totals.balance;
        balance.work += work - std::mem::replace(&mut self.work, work);
        let (mut demand, mut regenerated, mut found) = (0.0, 0.0, None);
        for (index, (losses, sums)) in self.losses.iter().zip(&mut totals.motors).enumerate() {
            let energy = losses.accumulate([&self.before[index], &self.now[index]], h, sums);
            demand += energy.terminals.max(0.0) + energy.converter;
            regenerated += (-energy.terminals).max(0.0);
            if logged == Some(index) {
                found = Some(energy);
            }
        }
        let net = balance.supplied - balance.returned;
        self.bus.exchange(demand, regenerated, balance);
        found.map(|energy| (energy, balance.supplied - balance.returned - net))
    }

    fn stored_energy(&self, world: &mut World) -> f64 {
        world.stored_energy(self.index) + self.bus.charge
    }
}

impl Meter {
    /// A meter that starts at the current state of `world`, or `None` if it has no motors.
    pub fn new(world: &mut World, settings: &Settings, step: Nanos) -> Option<Self> {
        let (mut plants, mut totals) = (Vec::new(), Totals::default());
        for (index, motors) in world.motors().iter().enumerate() {
            let Some(bus) = settings.bus(motors) else {
                continue;
            };
            let sums = motors.iter().map(|motor| MotorEnergy {
                name: motor.name.clone(),
                ..MotorEnergy::default()
            });
            totals.plants.push(PlantTotals {
                motors: sums.collect(),
                ..PlantTotals::default()
            });
            plants.push(MeteredPlant {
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
            interval: totals.clone(),
            cycle_began: None,
            next_cycle: None,
            run: totals.clone(),
            in_cycles: totals,
            cycles: 0,
            each_cycle: Vec::with_capacity(MAX_CYCLES),
            max_residual: 0.0,
            history: History::new(),
            power_log: None,
        };
        meter.resume(world);
        (!meter.plants.is_empty()).then_some(meter)
    }

    /// Also logs the motor called `name` at each step of a run of this `duration`.
    pub fn log(&mut self, name: &str, duration: Option<Nanos>) -> Result<(), InputError> {
        if duration.is_none_or(|duration| duration.0 / self.step.0 > MAX_ROWS) {
            let error = InputError::new(format!("a power log has at most {MAX_ROWS} rows"));
            return Err(error.help(format!(
                "set `duration` to {} or less",
                self.step * MAX_ROWS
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
        self.power_log = Some(PowerLog { plant, motor, text });
        Ok(())
    }

    /// Starts an interval at the world's current state.
    fn resume(&mut self, world: &mut World) {
        for plant in &mut self.plants {
            plant.work = world.read_power(plant.index, &mut plant.now);
            plant.bus.charge = 0.0;
            plant.stored = plant.stored_energy(world);
        }
        self.begin_interval(world.time());
    }

    /// A cycle starts with the first step that ends at or after its time.
    fn begin_interval(&mut self, now: Nanos) {
        (self.cycle_began, self.next_cycle) = match self.cycle {
            _ if now < self.start => (None, Some(self.start)),
            None => (Some(now), None),
            Some(cycle) => {
                let into = Nanos((now - self.start).0 % cycle.0);
                ((into < self.step).then_some(now), Some(now - into + cycle))
            }
        };
    }

    /// Performs a reset or a restore. The interrupted cycle is not counted.
    pub fn across_jump(&mut self, world: &mut World, jump: &Action) -> Result<(), String> {
        self.end_interval(world, false);
        let done = world.act(jump);
        self.resume(world);
        done
    }

    fn end_interval(&mut self, world: &mut World, ends_cycle: bool) {
        for (plant, totals) in self.plants.iter_mut().zip(&mut self.interval.plants) {
            let stored = plant.stored_energy(world);
            totals.balance.stored += stored - std::mem::replace(&mut plant.stored, stored);
        }
        self.run.add(&mut self.interval, 1.0);
        if let Some(began) = self.cycle_began
            && ends_cycle
            && self.interval.seconds > 0.0
        {
            let (start, total) = (began.seconds(), self.interval.total());
            self.in_cycles.add(&mut self.interval, 1.0);
            self.cycles += 1;
            self.max_residual = self.max_residual.max(total.residual_share);
            if self.each_cycle.len() < MAX_CYCLES {
                self.each_cycle.push(Cycle { start, total });
            }
        }
        self.interval.clear();
    }

    /// Accumulates the step that `world` has just taken. Allocates only if a motor is logged.
    pub fn step(&mut self, world: &mut World) {
        let (h, now) = (self.step.seconds(), world.time());
        self.interval.seconds += h;
        let plants = self.plants.iter_mut().zip(&mut self.interval.plants);
        for (index, (plant, totals)) in plants.enumerate() {
            let power_log = self
                .power_log
                .as_mut()
                .filter(|power_log| power_log.plant == index);
            let logged = plant.accumulate(
                world,
                h,
                power_log.as_ref().map(|power_log| power_log.motor),
                totals,
            );
            if let Some((power_log, (energy, supplied))) = power_log.zip(logged) {
                power_log.write(now, plant, energy, supplied, h);
            }
        }
        self.history.step(|| {
            let mut totals = self.run.total();
            totals.add(self.interval.total(), 1.0);
            (self.run.seconds + self.interval.seconds, totals)
        });
        if self.next_cycle.is_some_and(|next| now >= next) {
            self.end_interval(world, true);
            self.begin_interval(now);
        }
    }

    /// The run's energy, or `None` if it took no step or its state is not finite.
    pub fn finish(mut self, world: &mut World) -> Option<Energy> {
        self.end_interval(world, self.cycle.is_none());
        let whole_run = self.run.account();
        // The current interval is now empty, so it is reused for the mean.
        let weight = 1.0 / self.cycles.max(1) as f64;
        self.interval.add(&mut self.in_cycles, weight);
        let plants = self.plants.iter();
        let is_valid = whole_run.seconds > 0.0 && whole_run.total.residual.is_finite();
        is_valid.then(|| Energy {
            cycles: self.cycles,
            per_cycle: (self.cycles > 0).then(|| self.interval.account()),
            worst_residual_share: self.max_residual.max(whole_run.total.residual_share),
            whole_run,
            each_cycle: self.each_cycle,
            losses: plants.clone().flat_map(|it| it.losses.clone()).collect(),
            buses: plants.map(|it| it.bus.spec.clone()).collect(),
            history: self.history,
            power_log: self.power_log.map(|power_log| power_log.text),
        })
    }
}

impl PowerLog {
    /// A motor that shares its bus is logged from the DC side of its own converter.
    fn write(
        &mut self,
        now: Nanos,
        plant: &MeteredPlant,
        energy: StepEnergy,
        supplied: f64,
        h: f64,
    ) {
        let is_only_motor = plant.losses.len() == 1;
        let supplied = match is_only_motor {
            true => supplied,
            false => energy.terminals + energy.converter,
        };
        let current = plant.now[self.motor].current;
        let values = [energy.speed, current, energy.terminals / h, supplied / h];
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{}", now.seconds());
        for value in (values.into_iter()).chain(is_only_motor.then(|| plant.bus.voltage())) {
            let _ = write!(self.text, ",{value:.6e}");
        }
        self.text.push('\n');
    }
}
