//! The API of `twinstep_sim` 0.1.0.

use std::any::Any;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Mul, Range, Sub};
use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use twinstep_sim::{
    Action, Chart, Command, Fault, FaultChange, FaultError, FaultPhase, FaultSite, FaultStatus,
    Interface, Mechanism, Motor, MotorReading, Nanos, Noise, NonFinite, Outline, Plan, Plant, Ring,
    Signal, World, WorldState, is_misspelling, matches_pattern, suggest,
};

fn concrete() {
    variants! { exhaustive Action {
        Brake(u32), Inject(Fault), Clear(Option<u32>), Reset, Restore(Box<WorldState>)
    } }
    implements! { Action: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Chart { title: String, signals: String } }
    implements! { Chart: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Command { input: u32, value: f64 } }
    implements! { Command: Clone + Copy + Debug + PartialEq + Send + Sync }
    literal! { Fault {
        kind: String, target: String, severity: f64, start: Nanos, when: Option<String>,
        ramp: Nanos, duration: Option<Nanos>, end: Option<Nanos>, period: Option<Nanos>,
        duty: Option<f64>, random: bool
    } }
    implements! { Fault:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { Fault {
        locate: fn(&Fault, &[FaultSite]) -> Result<usize, FaultError>,
        check: fn(&Fault, &Interface, Nanos) -> Result<(), FaultError>,
        share_of_time: fn(&Fault) -> f64, manner: fn(&Fault) -> String
    } }
    literal! { FaultChange { status: FaultStatus, tick: u64 } }
    implements! { FaultChange:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    literal! { FaultError { key: &'static str, message: String, help: String } }
    implements! { FaultError:
        Clone + Debug + Display + PartialEq + Send + Sync + std::error::Error
    }
    variants! { exhaustive FaultPhase { Pending, Active, Dormant, Ended } }
    implements! { FaultPhase:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    members! { FaultPhase { is_under_way: fn(FaultPhase) -> bool } }
    literal! { FaultSite {
        kind: String, target: String, unit: String, min_severity: f64, max_severity: f64,
        description: String, symptom: String
    } }
    implements! { FaultSite:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { FaultSite { range: fn(&FaultSite) -> String, limit: fn(&FaultSite, f64) -> f64 } }
    literal! { FaultStatus {
        id: u32, fault: Fault, phase: FaultPhase, start_step: Option<u64>, end_step: Option<u64>,
        bursts: u64
    } }
    implements! { FaultStatus:
        Clone + Debug + Default + DeserializeOwned + Display + PartialEq + Send + Serialize + Sync
    }
    literal! { Interface {
        inputs: Vec<Signal>, outputs: Vec<Signal>, faults: Vec<FaultSite>, charts: Vec<Chart>,
        rings: Vec<Ring>, plans: Vec<Plan>, mechanisms: Vec<Mechanism>
    } }
    implements! { Interface:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { Interface {
        input: fn(&Interface, &str) -> Option<usize>, output: fn(&Interface, &str) -> Option<usize>,
        outputs_matching: fn(&Interface, &str) -> Vec<usize>
    } }
    literal! { Mechanism {
        plant: String, urdf: String, joints: Vec<String>, tool: String, mounting: [f64; 6]
    } }
    implements! { Mechanism:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { Motor {
        name: String, torque_constant: f64, max_current: f64, bus_voltage: f64,
        standby_power: Option<f64>
    } }
    implements! { Motor: Clone + Debug + PartialEq + Send + Sync }
    members! { Motor { new: fn(String, f64, f64, f64) -> Motor } }
    fields! { MotorReading {
        current: f64, speed: f64, supplied: f64, copper: f64, friction: f64, transmission: f64
    } }
    implements! { MotorReading: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    literal! { Nanos { 0: u64 } }
    items! { Nanos => fn(u64) -> Nanos }
    implements! { Nanos:
        Add + Clone + Copy + Debug + Default + DeserializeOwned + Display + Eq + FromStr + Hash +
        Mul<u64> + Ord + PartialEq + PartialOrd + Send + Serialize + Sub + Sync
    }
    members! { Nanos {
        ZERO: Nanos, LIMIT: Nanos, from_millis: fn(u64) -> Nanos,
        from_seconds: fn(f64) -> Option<Nanos>, seconds: fn(Nanos) -> f64,
        duration: fn(Nanos) -> Duration, is_multiple_of: fn(Nanos, Nanos) -> bool
    } }
    implements! { Noise:
        Clone + Debug + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    members! { Noise {
        new: fn(u64, &str) -> Noise, uniform: fn(&mut Noise) -> f64, normal: fn(&mut Noise) -> f64
    } }
    literal! { NonFinite { signal: String, value: f64, time: Nanos } }
    implements! { NonFinite: Clone + Debug + Display + PartialEq + Send + Sync + std::error::Error }
    literal! { Outline { name: String, lines: Vec<Vec<[f64; 2]>> } }
    implements! { Outline: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Plan {
        title: String, labels: [String; 2], to_scale: bool, tracks: Vec<(String, [String; 2])>,
        outlines: Vec<Outline>
    } }
    implements! { Plan: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    implements! { dyn Plant: Plant }
    literal! { Ring { title: String, part: String, signals: String } }
    implements! { Ring: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Signal { name: String, unit: String, description: String } }
    implements! { Signal: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    implements! { World: Send }
    members! { World {
        new: fn(Vec<Box<dyn Plant>>, Nanos, u64, &[Fault]) -> Result<World, FaultError>,
        with_faults: fn(World, Vec<FaultSite>, &[Fault]) -> Result<World, FaultError>,
        write_outside_faults: fn(&World, &mut [f64]), interface: fn(&World) -> &Interface,
        tick: fn(&World) -> u64, time: fn(&World) -> Nanos, outputs: fn(&World) -> &[f64],
        trace_hash: fn(&World) -> String, faults: fn(&World) -> &[FaultStatus],
        fault_severity: fn(&World, usize) -> f64, motors: fn(&World) -> Vec<Vec<Motor>>,
        cycle: fn(&World) -> Option<(Nanos, Nanos)>,
        read_power: fn(&mut World, usize, &mut [MotorReading]) -> f64,
        stored_energy: fn(&mut World, usize) -> f64, command: fn(&mut World, &[Command]),
        act: fn(&mut World, &Action) -> Result<(), String>,
        step: fn(&mut World) -> Result<(), NonFinite>, save: fn(&World) -> WorldState
    } }
    implements! { WorldState:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    items! { is_misspelling => fn(&str, &str) -> bool, matches_pattern => fn(&str, &str) -> bool }
}

fn generic<It: Plant>() {
    members! { It {
        interface: fn(&It) -> Interface, reset: fn(&mut It, u64), command: fn(&mut It, usize, f64),
        take_commands: fn(&mut It, &[Command], Range<usize>) -> usize,
        set_fault: fn(&mut It, usize, f64), brake: fn(&mut It), step: fn(&mut It),
        step_with: fn(&mut It, &mut [Option<&mut dyn Plant>]),
        as_any: fn(&mut It) -> Option<&mut dyn Any>, write_outputs: fn(&It, &mut [f64]),
        take_notice: fn(&mut It) -> Option<String>, motors: fn(&It) -> Vec<Motor>,
        read_power: fn(&mut It, &mut [MotorReading]) -> f64, stored_energy: fn(&mut It) -> f64,
        cycle: fn(&It) -> Option<(Nanos, Nanos)>, save: fn(&It) -> Value,
        restore: fn(&mut It, &Value) -> Result<(), String>
    } }
}

fn world_step_together<'a>(
    a: impl IntoIterator<Item = &'a mut World>,
    b: impl FnMut(usize, Result<(), NonFinite>),
) {
    World::step_together(a, b)
}

fn world_fault_changes(a: &World) -> impl Iterator<Item = FaultChange> {
    World::fault_changes(a)
}

fn world_take_notices(a: &mut World) -> impl Iterator<Item = String> {
    World::take_notices(a)
}

fn call_suggest<S: AsRef<str>>(a: &str, b: impl IntoIterator<Item = S>) -> String {
    suggest::<S>(a, b)
}

#[derive(Clone, Default)]
struct UsersPlant;

impl Plant for UsersPlant {
    fn interface(&self) -> Interface {
        crate::macros::any()
    }
    fn reset(&mut self, _: u64) {
        crate::macros::any()
    }
    fn command(&mut self, _: usize, _: f64) {
        crate::macros::any()
    }
    fn set_fault(&mut self, _: usize, _: f64) {
        crate::macros::any()
    }
    fn brake(&mut self) {
        crate::macros::any()
    }
    fn step(&mut self) {
        crate::macros::any()
    }
    fn write_outputs(&self, _: &mut [f64]) {
        crate::macros::any()
    }
    fn save(&self) -> Value {
        crate::macros::any()
    }
    fn restore(&mut self, _: &Value) -> Result<(), String> {
        crate::macros::any()
    }
}
