//! The schedule that activates and ends faults.

use crate::condition::Condition;
use crate::{FaultError, FaultPhase, FaultStatus, Interface, Nanos, Noise};

/// The maximum number of faults in a run's schedule.
const MAX_FAULTS: usize = 1024;

/// Data derived from a fault and the interface. It is never saved.
#[derive(Clone, Debug)]
struct Trigger {
    site: usize,
    condition: Option<Condition>,
    burst_and_gap: Option<(Nanos, Nanos)>,
    noise: Noise,
}

/// The time since a fault's onset, at step `tick`.
fn age(status: &FaultStatus, tick: u64, step: Nanos) -> Nanos {
    match (status.start_step, status.phase) {
        (Some(first), _) => step * tick.saturating_sub(first),
        (None, FaultPhase::Pending) => Nanos::ZERO,
        (None, _) => step * tick - status.fault.start,
    }
}

impl Trigger {
    /// The phase of a fault during step `tick`, given the `outputs` before that step.
    fn phase(&self, status: &FaultStatus, tick: u64, step: Nanos, outputs: &[f64]) -> FaultPhase {
        use FaultPhase::{Active, Dormant, Ended, Pending};
        let (fault, time) = (&status.fault, step * tick);
        let is_past_end = fault.end.is_some_and(|end| end <= time);
        match (status.phase, &self.condition) {
            (Ended, _) => return Ended,
            (Pending, _) if time < fault.start => return Pending,
            (Pending, Some(_)) if is_past_end => return Ended,
            (Pending, Some(condition)) if !condition.holds(outputs) => return Pending,
            (Pending, _) => return Active,
            (Active | Dormant, _) => {}
        }
        let age = age(status, tick, step);
        if is_past_end || fault.duration.is_some_and(|duration| duration <= age) {
            return Ended;
        }
        let is_active = match self.burst_and_gap {
            None | Some((_, Nanos::ZERO)) => true,
            Some((burst, gap)) if fault.random => {
                // Each step ends a burst or a gap with the constant probability that gives its mean
                // length.
                let was_active = status.phase == Active;
                let mean = if was_active { burst } else { gap };
                was_active != (self.noise.uniform_at(tick) * (mean.0 as f64) < step.0 as f64)
            }
            Some((burst, gap)) => age.0 % (burst + gap).0 < burst.0,
        };
        if is_active { Active } else { Dormant }
    }

    /// A step before which the fault is certain to stay in its phase.
    fn keeps_phase_until(&self, status: &FaultStatus, step: Nanos) -> u64 {
        let fault = &status.fault;
        let steps = |time: Option<Nanos>| time.map_or(u64::MAX, |time| time.0 / step.0.max(1));
        match (status.phase, status.start_step, self.burst_and_gap) {
            (FaultPhase::Ended, ..) => u64::MAX,
            (FaultPhase::Pending, ..) => steps(Some(fault.start)),
            (FaultPhase::Active, Some(first), None) => {
                steps(fault.end).min(steps(fault.duration).saturating_add(first))
            }
            _ => 0,
        }
    }
}

/// The faults of a run, and the severity that they add up to at each site.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub faults: Vec<FaultStatus>,
    pub next_id: u32,
    /// The parent of each fault's random stream for bursts.
    pub noise: Noise,
    step: Nanos,
    triggers: Vec<Trigger>,
    /// The severity at each site, summed by the latest update.
    severities: Vec<f64>,
    /// Whether the plants have received those severities, and none is ramping.
    is_settled: bool,
    /// Before this step, an update has nothing to do.
    idle_until: u64,
    /// The indices of the faults that the latest update activated or deactivated.
    pub changed: Vec<usize>,
}

impl Schedule {
    pub fn new(step: Nanos, noise: Noise) -> Self {
        Self {
            faults: Vec::new(),
            next_id: 0,
            noise,
            step,
            triggers: Vec::new(),
            severities: Vec::new(),
            is_settled: false,
            idle_until: 0,
            changed: Vec::new(),
        }
    }

    /// Adds a fault, which may be in any phase.
    pub fn push(&mut self, status: FaultStatus, interface: &Interface) -> Result<(), FaultError> {
        let fault = &status.fault;
        // The stream is not named by the fault's id, which changes if a fault is added before it.
        let source = format!("{}.{}.{}", fault.kind, fault.target, fault.start.0);
        let trigger = Trigger {
            site: fault.locate(&interface.faults)?,
            condition: fault.condition(interface)?,
            burst_and_gap: fault.burst_and_gap(),
            noise: self.noise.branch(&source),
        };
        fault.check_times(self.step)?;
        if self.faults.len() == MAX_FAULTS {
            let ended = self
                .faults
                .iter()
                .position(|f| f.phase == FaultPhase::Ended);
            let oldest = ended.ok_or_else(|| FaultError {
                key: "kind",
                message: format!("a run holds at most {MAX_FAULTS} faults at once"),
                help: "clear some first".to_owned(),
            })?;
            self.faults.remove(oldest);
            self.triggers.remove(oldest);
            self.changed.clear();
        }
        self.next_id = self.next_id.max(status.id.wrapping_add(1));
        self.idle_until = 0;
        self.faults.push(status);
        self.triggers.push(trigger);
        self.severities.resize(interface.faults.len(), 0.0);
        self.changed.reserve(self.faults.len());
        Ok(())
    }

    /// Moves each fault to its phase for step `tick`, and reports every site whose severity may differ.
    pub fn update(&mut self, tick: u64, outputs: &[f64], mut set_severity: impl FnMut(usize, f64)) {
        if tick < self.idle_until {
            return;
        }
        self.changed.clear();
        for (index, (status, trigger)) in self.faults.iter_mut().zip(&self.triggers).enumerate() {
            let next = trigger.phase(status, tick, self.step, outputs);
            match (std::mem::replace(&mut status.phase, next), next) {
                (before, next) if before == next => continue,
                (FaultPhase::Pending, FaultPhase::Ended) => continue,
                (FaultPhase::Pending, _) => status.start_step = Some(tick),
                (_, FaultPhase::Ended) => status.end_step = Some(tick),
                _ => {}
            }
            status.bursts = status
                .bursts
                .saturating_add((next == FaultPhase::Active).into());
            self.changed.push(index);
        }
        if self.changed.is_empty() && self.is_settled {
            let faults = self.faults.iter().zip(&self.triggers);
            let ends = faults.map(|(status, trigger)| trigger.keeps_phase_until(status, self.step));
            self.idle_until = ends.min().unwrap_or(u64::MAX);
            return;
        }
        self.is_settled = true;
        for trigger in &self.triggers {
            self.severities[trigger.site] = 0.0;
        }
        for (status, trigger) in self.faults.iter().zip(&self.triggers) {
            if status.phase == FaultPhase::Active {
                let age = age(status, tick, self.step);
                self.severities[trigger.site] += status.fault.severity_at(age);
                self.is_settled &= age >= status.fault.ramp;
            }
        }
        for trigger in &self.triggers {
            set_severity(trigger.site, self.severities[trigger.site]);
        }
    }

    /// The severity of one fault in step `tick`, which must be the step of the latest update.
    pub fn severity(&self, index: usize, tick: u64) -> f64 {
        let status = self.faults.get(index);
        status
            .filter(|status| status.phase == FaultPhase::Active)
            .map_or(0.0, |s| s.fault.severity_at(age(s, tick, self.step)))
    }

    /// The severities that [`update`](Self::update) will find for the sites from `first` on.
    pub fn preview(&self, tick: u64, outputs: &[f64], first: usize, severities: &mut [f64]) {
        severities.fill(0.0);
        for (status, trigger) in self.faults.iter().zip(&self.triggers) {
            if let Some(sum) = (trigger.site.checked_sub(first)).and_then(|i| severities.get_mut(i))
                && trigger.phase(status, tick, self.step, outputs) == FaultPhase::Active
            {
                *sum += status.fault.severity_at(age(status, tick, self.step));
            }
        }
    }

    /// Clears the fault `id`, or all faults, at `time`. A pending fault never starts.
    pub fn clear(&mut self, id: Option<u32>, time: Nanos) -> Result<(), String> {
        if let Some(id) = id.filter(|&id| self.faults.iter().all(|status| status.id != id)) {
            return Err(format!("there is no fault with id {id}"));
        }
        self.idle_until = 0;
        for status in &mut self.faults {
            match status.phase {
                _ if id.is_some_and(|id| id != status.id) => {}
                FaultPhase::Pending => status.phase = FaultPhase::Ended,
                FaultPhase::Active | FaultPhase::Dormant => status.fault.end = Some(time),
                FaultPhase::Ended => {}
            }
        }
        Ok(())
    }
}
