//! `simulation_interfaces`: features, state, step and reset.

use std::cell::Cell;
use std::rc::Rc;

use r2r::Node;
use r2r::simulation_interfaces::action::SimulateSteps;
use r2r::simulation_interfaces::msg::{
    Result as Outcome, SimulationState, SimulatorFeatures as Features,
};
use r2r::simulation_interfaces::srv::{
    GetSimulationState, GetSimulatorFeatures, ResetSimulation, SetSimulationState, StepSimulation,
};
use twinstep_bridge::{Request, Status};

use super::action::{self, Goal, TerminalState};
use super::context::TwinContext;
use crate::endpoints::advertise;

const STOPPED: u8 = SimulationState::STATE_STOPPED as u8;
const PLAYING: u8 = SimulationState::STATE_PLAYING as u8;
const PAUSED: u8 = SimulationState::STATE_PAUSED as u8;
const QUITTING: u8 = SimulationState::STATE_QUITTING as u8;

/// `SimulateSteps` gives feedback after every step, for goals of up to this many.
const MAX_FEEDBACK_MESSAGES: u64 = 1000;
/// Longer goals go in batches of at most this many steps, so that they can be canceled promptly.
const MAX_BATCH_STEPS: u64 = 100;

fn outcome(result: Result<(), String>) -> Outcome {
    match result {
        Ok(()) => Outcome {
            result: Outcome::RESULT_OK as u8,
            error_message: String::new(),
        },
        Err(error_message) => Outcome {
            result: Outcome::RESULT_OPERATION_FAILED as u8,
            error_message,
        },
    }
}

fn features() -> Features {
    let features = vec![
        Features::SIMULATION_RESET as u16,
        Features::SIMULATION_RESET_TIME as u16,
        Features::SIMULATION_RESET_STATE as u16,
        Features::SIMULATION_STATE_GETTING as u16,
        Features::SIMULATION_STATE_SETTING as u16,
        Features::SIMULATION_STATE_PAUSE as u16,
        Features::STEP_SIMULATION_SINGLE as u16,
        Features::STEP_SIMULATION_MULTIPLE as u16,
        Features::STEP_SIMULATION_ACTION as u16,
    ];
    Features {
        features,
        spawn_formats: Vec::new(),
        custom_info: format!("twinstep {}", env!("CARGO_PKG_VERSION")),
    }
}

struct Simulation {
    context: Rc<TwinContext>,
    /// The epoch that began with a stop request, until another state is requested.
    stopped_in: Cell<Option<u64>>,
    /// The number of step requests in progress.
    stepping: Cell<u32>,
    /// How many times a state has been set. Each transition aborts the steps in progress.
    transitions: Cell<u64>,
}

impl Simulation {
    async fn status(&self) -> Result<(u8, Status), String> {
        let status = self.context.call(Request::Status).await?.status;
        let state = match status.paused {
            false => PLAYING,
            true if status.tick == 0 && self.stopped_in.get() == Some(status.epoch) => STOPPED,
            true => PAUSED,
        };
        Ok((state, status))
    }

    async fn get_state(&self, _: GetSimulationState::Request) -> GetSimulationState::Response {
        let state = self.status().await.map_or(QUITTING, |(state, _)| state);
        GetSimulationState::Response {
            state: SimulationState { state },
            result: outcome(Ok(())),
        }
    }

    async fn enter(&self, state: u8) -> Result<(), String> {
        self.stopped_in.set(None);
        self.transitions.update(|count| count + 1);
        if state == QUITTING {
            self.context.quit();
            return Ok(());
        }
        self.context
            .call_and_flush(if state == PLAYING {
                Request::Resume
            } else {
                Request::Pause
            })
            .await?;
        if state == STOPPED {
            let reply = self
                .context
                .call_and_flush(Request::Reset { keep_clock: false })
                .await?;
            self.stopped_in.set(Some(reply.status.epoch));
        }
        Ok(())
    }

    async fn set_state(
        &self,
        request: SetSimulationState::Request,
    ) -> SetSimulationState::Response {
        use SetSimulationState::Response;
        let state = request.state.state;
        let result = if state > QUITTING {
            let error_message = format!("state {state} cannot be set: use 0 to {QUITTING}");
            Outcome {
                result: Response::INCORRECT_TRANSITION as u8,
                error_message,
            }
        } else if self
            .status()
            .await
            .is_ok_and(|(current, _)| current == state && self.stepping.get() == 0)
        {
            Outcome {
                result: Response::ALREADY_IN_TARGET_STATE as u8,
                error_message: String::new(),
            }
        } else {
            outcome(self.enter(state).await)
        };
        Response { result }
    }

    /// The status, or an error if the simulation is not paused.
    async fn check_paused(&self) -> Result<Status, String> {
        match self.status().await? {
            (PAUSED, status) => Ok(status),
            _ => Err("the simulation is not paused: pause it first".to_owned()),
        }
    }

    /// Runs `steps` and counts it as in progress, so that a pause request interrupts it.
    async fn while_stepping<T>(&self, steps: impl Future<Output = T>) -> T {
        self.stepping.update(|count| count + 1);
        let result = steps.await;
        self.stepping.update(|count| count - 1);
        result
    }

    async fn step(&self, request: StepSimulation::Request) -> StepSimulation::Response {
        let stepped = async {
            self.check_paused().await?;
            self.context
                .call_and_flush(Request::Step {
                    steps: request.steps,
                })
                .await
                .map(drop)
        };
        StepSimulation::Response {
            result: outcome(self.while_stepping(stepped).await),
        }
    }

    async fn simulate(&self, steps: u64, goal: &Goal<SimulateSteps::Action>) -> Result<(), String> {
        let (transitions, epoch) = (self.transitions.get(), self.check_paused().await?.epoch);
        let (batch, mut remaining_steps) = (
            steps.div_ceil(MAX_FEEDBACK_MESSAGES).min(MAX_BATCH_STEPS),
            steps,
        );
        while remaining_steps > 0 && !goal.is_canceling() {
            if self.context.epoch() > epoch || self.transitions.get() != transitions {
                return Err(format!(
                    "interrupted by a reset, a restore or a change of state, with {remaining_steps} steps remaining"
                ));
            }
            let batch = batch.min(remaining_steps);
            self.context
                .call_and_flush(Request::Step { steps: batch })
                .await?;
            remaining_steps -= batch;
            goal.feedback(SimulateSteps::Feedback {
                completed_steps: steps - remaining_steps,
                remaining_steps,
            });
        }
        Ok(())
    }

    /// Time cannot be reset without the state, so `SCOPE_TIME` resets both.
    async fn reset(&self, request: ResetSimulation::Request) -> ResetSimulation::Response {
        use ResetSimulation::Request as Scope;
        let has = |bit: u8| request.scope == Scope::SCOPE_DEFAULT as u8 || request.scope & bit != 0;
        let (time, state) = (has(Scope::SCOPE_TIME as u8), has(Scope::SCOPE_STATE as u8));
        let result = if time || state {
            outcome(
                self.context
                    .call_and_flush(Request::Reset { keep_clock: !time })
                    .await
                    .map(drop),
            )
        } else {
            let error_message = "only the time and the state can be reset".to_owned();
            Outcome {
                result: Outcome::RESULT_FEATURE_UNSUPPORTED as u8,
                error_message,
            }
        };
        ResetSimulation::Response { result }
    }
}

pub fn serve(node: &mut Node, context: &Rc<TwinContext>) -> r2r::Result<()> {
    let this = Rc::new(Simulation {
        context: context.clone(),
        stopped_in: Cell::new(None),
        stepping: Cell::new(0),
        transitions: Cell::new(0),
    });
    advertise::<GetSimulatorFeatures::Service, _>(
        node,
        "get_simulator_features",
        &this,
        async |_, _| GetSimulatorFeatures::Response {
            features: features(),
        },
    )?;
    advertise::<GetSimulationState::Service, _>(
        node,
        "get_simulation_state",
        &this,
        Simulation::get_state,
    )?;
    advertise::<SetSimulationState::Service, _>(
        node,
        "set_simulation_state",
        &this,
        Simulation::set_state,
    )?;
    advertise::<StepSimulation::Service, _>(node, "step_simulation", &this, Simulation::step)?;
    advertise::<ResetSimulation::Service, _>(node, "reset_simulation", &this, Simulation::reset)?;
    let on_goal = move |wanted: SimulateSteps::Goal,
                        pending: action::PendingGoal<SimulateSteps::Action>| {
        let (this, goal) = (this.clone(), pending.accept());
        tokio::task::spawn_local(async move {
            let result = this
                .while_stepping(this.simulate(wanted.steps, &goal))
                .await;
            let end = match result {
                Err(_) => TerminalState::Aborted,
                Ok(()) if goal.is_canceling() => TerminalState::Canceled,
                Ok(()) => TerminalState::Succeeded,
            };
            goal.finish(
                end,
                SimulateSteps::Result {
                    result: outcome(result),
                },
            );
        });
    };
    action::serve(node, "simulate_steps", context, on_goal, || ())
}
