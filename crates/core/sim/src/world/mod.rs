//! Several plants on one clock.

mod batch;
mod settle;

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::schedule::Schedule;
use crate::trace::Trace;
use crate::{
    Action, Command, Fault, FaultChange, FaultError, FaultSite, FaultStatus, Interface, JointTopic,
    Motor, MotorReading, Nanos, Noise, Plant,
};

/// A plant, and where its signals and faults lie in the world's lists.
struct Member {
    plant: Box<dyn Plant>,
    inputs: Range<usize>,
    outputs: Range<usize>,
    faults: Range<usize>,
}

/// The plants of a scenario, with their faults and the hash of all their outputs so far.
pub struct World {
    members: Vec<Member>,
    interface: Interface,
    step: Nanos,
    seed: u64,
    scenario_faults: Schedule,
    schedule: Schedule,
    tick: u64,
    trace: Trace,
    /// Whether a reset settles the plants under the faults that act from time zero.
    starts_settled: bool,
}

/// A snapshot, from which a [`World`] continues bit-identically.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WorldState {
    tick: u64,
    trace_hash: String,
    faults: Vec<FaultStatus>,
    #[serde(default)]
    fault_noise: Option<Noise>,
    plants: Vec<serde_json::Value>,
}

/// An output that is NaN or infinite, or that has [run away](Plant::diverged_output). The run cannot
/// continue.
#[derive(Clone, Debug, PartialEq)]
pub struct NonFinite {
    /// The first such output.
    pub signal: String,
    /// Its value.
    pub value: f64,
    /// The end of the step that produced it.
    pub time: Nanos,
}

impl fmt::Display for NonFinite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            signal,
            value,
            time,
        } = self;
        if !value.is_finite() {
            return write!(f, "`{signal}` became {value} at {time}");
        }
        write!(
            f,
            "the integration diverged at {time}: `{signal}` became {value:.3e}, which is too fast \
             for the step. Check the payload and the external forces, or shorten the step"
        )
    }
}

impl std::error::Error for NonFinite {}

impl World {
    /// A world at its start. The plants must have been built for this `step`.
    pub fn new(
        plants: Vec<Box<dyn Plant>>,
        step: Nanos,
        seed: u64,
        faults: &[Fault],
    ) -> Result<Self, FaultError> {
        let mut interface = Interface::default();
        let mut members = Vec::new();
        for plant in plants {
            let own = plant.interface();
            let after = |start: usize, count: usize| start..start + count;
            members.push(Member {
                plant,
                inputs: after(interface.inputs.len(), own.inputs.len()),
                outputs: after(interface.outputs.len(), own.outputs.len()),
                faults: after(interface.faults.len(), own.faults.len()),
            });
            interface.append(own);
        }
        let schedule = Schedule::new(step, Noise::new(seed, "faults"));
        let world = Self {
            members,
            trace: Trace::new(interface.outputs.len()),
            interface,
            step,
            seed,
            scenario_faults: schedule.clone(),
            schedule,
            tick: 0,
            starts_settled: false,
        };
        world.with_faults(Vec::new(), faults)
    }

    /// This world at its start, with more `faults` and more `external` sites, which belong to no
    /// plant: a link to a controller, for example. The world schedules their faults like any other,
    /// and its owner applies them: see [`write_external_faults`](Self::write_external_faults).
    pub fn with_faults(
        mut self,
        external: Vec<FaultSite>,
        faults: &[Fault],
    ) -> Result<Self, FaultError> {
        self.interface.faults.extend(external);
        self.reset();
        for fault in faults {
            self.inject(fault.clone())?;
        }
        self.scenario_faults = self.schedule.clone();
        Ok(self)
    }

    /// Writes the severity that each external site has in the next step, in the order of the sites.
    pub fn write_external_faults(&self, severities: &mut [f64]) {
        let first = self.members.last().map_or(0, |member| member.faults.end);
        self.schedule
            .preview(self.tick, self.trace.outputs(), first, severities);
        for (severity, site) in severities.iter_mut().zip(&self.interface.faults[first..]) {
            *severity = site.limit(*severity);
        }
    }

    /// The signals and faults of all plants, in the order of the plants.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// The number of steps taken since the start.
    #[inline]
    pub fn tick(&self) -> u64 {
        self.tick
    }

    /// The time since the start.
    #[inline]
    pub fn time(&self) -> Nanos {
        self.step * self.tick
    }

    /// The current value of every output.
    #[inline]
    pub fn outputs(&self) -> &[f64] {
        self.trace.outputs()
    }

    /// A hash of the bits of every output at every step since the start, as 32 hex digits.
    pub fn trace_hash(&self) -> String {
        format!("{:032x}", self.trace.hash())
    }

    /// The faults of this run, in the order of injection.
    pub fn faults(&self) -> &[FaultStatus] {
        &self.schedule.faults
    }

    /// The severity with which the fault at `index` in [`faults`](Self::faults) acted in the
    /// latest step: zero before it, after it and between its bursts.
    pub fn fault_severity(&self, index: usize) -> f64 {
        self.schedule.severity(index, self.tick.saturating_sub(1))
    }

    /// The faults, and the bursts of faults, that started or ended with the latest step.
    pub fn fault_changes(&self) -> impl Iterator<Item = FaultChange> {
        self.schedule.changed.iter().map(|&index| FaultChange {
            status: self.schedule.faults[index].clone(),
            tick: self.tick.saturating_sub(1),
        })
    }

    /// The plants' messages for the operator since the last call.
    pub fn take_notices(&mut self) -> impl Iterator<Item = String> {
        self.take_flagged_notices().map(|(notice, _)| notice)
    }

    /// As [`take_notices`](Self::take_notices), each with [`Plant::notice_is_incident`].
    pub fn take_flagged_notices(&mut self) -> impl Iterator<Item = (String, bool)> {
        self.members.iter_mut().filter_map(|Member { plant, .. }| {
            Some((plant.take_notice()?, plant.notice_is_incident()))
        })
    }

    /// [`Plant::joint_topics`] of all plants.
    pub fn joint_topics(&self) -> Vec<JointTopic> {
        let members = self.members.iter();
        members.flat_map(|m| m.plant.joint_topics()).collect()
    }

    /// The motors of each plant, in the order of the plants.
    pub fn motors(&self) -> Vec<Vec<Motor>> {
        self.members.iter().map(|m| m.plant.motors()).collect()
    }

    /// [`Plant::cycle`] of the first plant that has one.
    pub fn cycle(&self) -> Option<(Nanos, Nanos)> {
        self.members.iter().find_map(|member| member.plant.cycle())
    }

    /// [`Plant::read_power`] of the plant at `index`.
    pub fn read_power(&mut self, index: usize, motors: &mut [MotorReading]) -> f64 {
        self.members[index].plant.read_power(motors)
    }

    /// [`Plant::stored_energy`] of the plant at `index`.
    pub fn stored_energy(&mut self, index: usize) -> f64 {
        self.members[index].plant.stored_energy()
    }

    /// Passes each command to its plant, in order. A command for an unknown input has no effect.
    pub fn command(&mut self, commands: &[Command]) {
        let mut left = commands;
        while let Some(first) = left.first() {
            let taken = (self.member_with_input(first.input)).map_or(1, |member| {
                member.plant.take_commands(left, member.inputs.clone())
            });
            left = &left[taken..];
        }
    }

    fn member_with_input(&mut self, input: u32) -> Option<&mut Member> {
        let input = input as usize;
        let index = self.members.partition_point(|m| m.inputs.end <= input);
        self.members.get_mut(index)
    }

    /// Applies an action. On failure it returns the reason and changes nothing.
    pub fn act(&mut self, action: &Action) -> Result<(), String> {
        match action {
            Action::Brake(input) => match self.member_with_input(*input) {
                Some(member) => member.plant.brake(),
                None => return Err(format!("there is no input {input}")),
            },
            Action::Inject(fault) => self.inject(fault.clone()).map_err(|e| e.to_string())?,
            Action::Clear(id) => self.schedule.clear(*id, self.time())?,
            Action::Reset => self.reset(),
            Action::Restore(state) => self.restore(state)?,
        }
        Ok(())
    }

    fn inject(&mut self, mut fault: Fault) -> Result<(), FaultError> {
        fault.start = fault.start.max(self.time());
        let status = FaultStatus {
            id: self.schedule.next_id,
            fault,
            ..FaultStatus::default()
        };
        self.schedule.push(status, &self.interface)
    }

    fn reset(&mut self) {
        for member in &mut self.members {
            member.plant.reset(self.seed);
        }
        self.resume_from(self.scenario_faults.clone(), 0, 0);
        if self.starts_settled {
            self.settle();
        }
    }

    fn resume_from(&mut self, schedule: Schedule, tick: u64, hash: u128) {
        (self.schedule, self.tick) = (schedule, tick);
        self.trace.set_hash(hash);
        self.schedule.changed.reserve(self.schedule.faults.len());
        self.read_outputs();
    }

    /// Applies the faults that are due, then advances every plant by one step.
    pub fn step(&mut self) -> Result<(), NonFinite> {
        self.apply_faults();
        for member in &mut self.members {
            member.plant.step();
        }
        self.read_outputs();
        self.end_step()
    }

    fn apply_faults(&mut self) {
        self.schedule
            .update(self.tick, self.trace.outputs(), |site, severity| {
                let index = self.members.partition_point(|m| m.faults.end <= site);
                if let Some(Member { plant, faults, .. }) = self.members.get_mut(index) {
                    let severity = self.interface.faults[site].limit(severity);
                    plant.set_fault(site - faults.start, severity);
                }
            });
    }

    fn read_outputs(&mut self) {
        for Member { plant, outputs, .. } in &self.members {
            plant.write_outputs(&mut self.trace.outputs_mut()[outputs.clone()]);
        }
    }

    fn end_step(&mut self) -> Result<(), NonFinite> {
        self.tick += 1;
        if !self.trace.extend() {
            let finite = self.outputs().iter().take_while(|v| v.is_finite());
            return Err(self.failure_of(finite.count()));
        }
        let diverged =
            |member: &Member| Some(member.outputs.start + member.plant.diverged_output()?);
        match self.members.iter().find_map(diverged) {
            None => Ok(()),
            Some(index) => Err(self.failure_of(index)),
        }
    }

    #[cold]
    fn failure_of(&self, index: usize) -> NonFinite {
        NonFinite {
            signal: self.interface.outputs[index].name.clone(),
            value: self.outputs()[index],
            time: self.time(),
        }
    }

    /// A snapshot, for [`Action::Restore`].
    pub fn save(&self) -> WorldState {
        WorldState {
            tick: self.tick,
            trace_hash: self.trace_hash(),
            faults: self.schedule.faults.clone(),
            fault_noise: Some(self.schedule.noise.clone()),
            plants: self.members.iter().map(|m| m.plant.save()).collect(),
        }
    }

    fn restore(&mut self, state: &WorldState) -> Result<(), String> {
        let (saved, here) = (state.plants.len(), self.members.len());
        if saved != here {
            return Err(format!(
                "the snapshot has {saved} plants, but this run has {here}"
            ));
        }
        if self.step * state.tick > Nanos::LIMIT {
            return Err(format!(
                "tick {} is beyond the limit of 100 years",
                state.tick
            ));
        }
        let hash = u128::from_str_radix(&state.trace_hash, 16)
            .map_err(|_| "the trace hash is not 32 hex digits")?;
        let noise = state.fault_noise.as_ref();
        let mut schedule = Schedule::new(self.step, noise.unwrap_or(&self.schedule.noise).clone());
        for status in &state.faults {
            let pushed = schedule.push(status.clone(), &self.interface);
            pushed.map_err(|error| error.to_string())?;
        }
        let before = self.save().plants;
        let mut load = |states: &[serde_json::Value]| {
            let mut pairs = self.members.iter_mut().zip(states);
            pairs.try_for_each(|(member, state)| member.plant.restore(state))
        };
        if let Err(error) = load(&state.plants) {
            load(&before)?;
            return Err(error);
        }
        self.resume_from(schedule, state.tick, hash);
        Ok(())
    }
}
