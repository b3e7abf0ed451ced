//! Control of a run from outside: pause, step, reset, snapshots and faults.

use twinstep_bridge::{Call, Hub, Reply, Request, Status};
use twinstep_controllers::ControllerKind;
use twinstep_sim::{Action, FaultChange, FaultPhase, FaultStatus, Nanos};

use super::Twin;
use crate::checks::CheckEvaluator;
use crate::scenario::{check_fault, warn_if_too_late};
use crate::snapshot::{FaultChanges, Snapshot};
use crate::{Error, Launch, Scenario};

/// Whether a request was carried out, or why not. A refusal does not disturb the run.
type Done = Result<(), String>;

impl Twin {
    pub(super) fn serve(&mut self, call: Call) -> Result<(), Error> {
        let mut snapshot = None;
        let done = match &call.request {
            Request::Status => Ok(()),
            Request::Pause => self.set_paused(true)?,
            Request::Resume => self.set_paused(false)?,
            Request::Step { .. } if !self.paused => {
                Err("the run is not paused: pause it first".to_owned())
            }
            Request::Step { .. } if self.stepping.is_some() => {
                let awaited = match self.hub.waiting_for().join("`, `") {
                    names if names.is_empty() => names,
                    names => format!(", waiting for controller `{names}`"),
                };
                Err(format!(
                    "a step request is already in progress{awaited}: `twinstep ctl pause` cancels it"
                ))
            }
            Request::Step { steps: 0 } => Ok(()),
            &Request::Step { steps } => {
                self.stepping = Some((steps, call));
                return Ok(());
            }
            Request::Reset { keep_clock } => self.reset(*keep_clock)?,
            Request::Snapshot => self.hub.snapshot().map(|bridge| {
                let saved =
                    Snapshot::new(&self.scenario, self.world.save(), bridge, &self.evaluators);
                snapshot = Some(serde_json::json!(saved));
            }),
            Request::Restore { snapshot } => match self.begin_restore(snapshot) {
                Ok(accepted) => Ok(self.complete_restore(accepted)?),
                Err(reason) => Err(reason),
            },
            Request::Inject { fault } => {
                match check_fault(fault, self.world.interface(), self.scenario.step) {
                    Ok(()) => self
                        .act(&Action::Inject(fault.clone()))?
                        .map(|()| warn_if_too_late(fault, self.scenario.duration)),
                    Err(error) => Err(error.to_string()),
                }
            }
            Request::Clear { id } => self.act(&Action::Clear(*id))?,
            Request::Stop => {
                self.stopping = Some(call);
                return Ok(());
            }
        };
        call.answer(done.map(|()| Reply {
            status: self.status(),
            snapshot,
        }));
        Ok(())
    }

    pub(super) fn status(&self) -> Status {
        let moment = self.timestamp();
        Status {
            paused: self.paused,
            tick: moment.tick,
            time: moment.time.seconds(),
            clock: moment.clock.seconds(),
            epoch: self.hub.epoch(),
            trace_hash: self.world.trace_hash(),
            waiting_for: self.hub.waiting_for(),
            faults: self.world.faults().to_vec(),
            counters: self.hub.counters(),
        }
    }

    fn set_paused(&mut self, paused: bool) -> Result<Done, Error> {
        self.cancel_steps(if paused { "a pause" } else { "a resume" });
        if std::mem::replace(&mut self.paused, paused) != paused {
            self.stop_timing();
            self.publish_state()?;
        }
        Ok(Ok(()))
    }

    pub(super) fn cancel_steps(&mut self, cause: &str) {
        if let Some((left, call)) = self.stepping.take() {
            call.answer(Err(format!(
                "{cause} cancelled the request with {left} steps remaining"
            )));
        }
    }

    /// After a step: answers a step request that is now complete, once its last state is published.
    pub(super) fn count_requested_step(&mut self) -> Result<(), Error> {
        match self.stepping.take() {
            Some((1, call)) => {
                self.publish_state()?;
                call.answer(Ok(Reply {
                    status: self.status(),
                    snapshot: None,
                }));
            }
            Some((left, call)) => self.stepping = Some((left - 1, call)),
            None => {}
        }
        Ok(())
    }

    fn reset(&mut self, keep_clock: bool) -> Result<Done, Error> {
        let clock = if keep_clock {
            self.timestamp().clock
        } else {
            Nanos::ZERO
        };
        self.hub.new_epoch();
        self.jump(&Action::Reset, clock, &[], "reset").map(Ok)
    }

    /// Restores the hub from a snapshot, if the world can be restored too. Otherwise nothing changes.
    pub(super) fn begin_restore(
        &mut self,
        snapshot: &serde_json::Value,
    ) -> Result<(Snapshot, FaultChanges), String> {
        let tried = Snapshot::parse(snapshot, &self.scenario).and_then(|snapshot| {
            let changes = snapshot.validate(&self.scenario)?;
            self.try_on_built_in_children(&snapshot.bridge)?;
            self.hub.restore(&snapshot.bridge)?;
            Ok((snapshot, changes))
        });
        tried.map_err(|reason| format!("the snapshot cannot be restored: {reason}"))
    }

    /// Restores copies of the built-in controllers that run as child processes. Those themselves
    /// could refuse their memory only by ending the run.
    fn try_on_built_in_children(&self, bridge: &serde_json::Value) -> Result<(), String> {
        if bridge.get("controllers").is_none() {
            return Ok(());
        }
        let Scenario { step, seed, .. } = self.scenario;
        let (interface, calls) = (self.world.interface().clone(), self.handle.calls.clone());
        let mut trial = Hub::new(
            interface,
            step,
            seed,
            self.hub.slots().cloned().collect(),
            calls,
        );
        for (name, spec) in &self.scenario.controllers {
            if let Launch::Registered(kind) = &spec.launch
                && let Some(kind) = ControllerKind::named(kind).filter(|_| self.children.has(name))
            {
                trial
                    .attach_local(name, kind.build())
                    .map_err(|error| error.to_string())?;
            }
        }
        trial.restore(bridge)
    }

    /// Restores the world from the snapshot that `begin_restore` has accepted.
    pub(super) fn complete_restore(
        &mut self,
        (snapshot, changes): (Snapshot, FaultChanges),
    ) -> Result<(), Error> {
        let action = Action::Restore(Box::new(snapshot.world));
        self.jump(&action, self.timestamp().clock, &snapshot.checks, "restore")?;
        for action in &changes.actions {
            self.act(action)?.map_err(Error::Aborted)?;
        }
        for notice in changes.notices {
            self.observers.notice(self.elapsed, notice);
        }
        Ok(())
    }

    /// Applies a reset or a restore. The published clock then reads at least `clock`.
    fn jump(
        &mut self,
        action: &Action,
        clock: Nanos,
        evaluators: &[CheckEvaluator],
        what: &str,
    ) -> Result<(), Error> {
        let _span = tracing::debug_span!("jump", cause = what, from = %self.world.time()).entered();
        self.cancel_steps(&format!("a {what}"));
        self.publish_active_faults_as(FaultPhase::Ended)?;
        self.act(action)?.map_err(Error::Aborted)?;
        self.publish_active_faults_as(FaultPhase::Active)?;
        self.clock_offset = clock - self.world.time();
        self.commands.clear();
        for evaluator in &mut self.evaluators {
            evaluator.restart(self.world.time(), evaluators);
        }
        self.observers
            .notice(self.elapsed, format!("{what} to {}", self.world.time()));
        for (name, policy, inputs) in self.hub.lost() {
            self.apply_policy(
                format!("controller `{name}` is still silent"),
                policy,
                &inputs,
            )?;
        }
        self.publish_state()
    }

    fn publish_active_faults_as(&mut self, phase: FaultPhase) -> Result<(), Error> {
        for status in self
            .world
            .faults()
            .iter()
            .filter(|status| match status.phase {
                FaultPhase::Dormant => phase == FaultPhase::Ended,
                own => own == FaultPhase::Active,
            })
        {
            let status = FaultStatus {
                phase,
                ..status.clone()
            };
            self.observers.fault(
                self.elapsed,
                FaultChange {
                    status,
                    tick: self.world.tick(),
                },
            )?;
        }
        Ok(())
    }
}
