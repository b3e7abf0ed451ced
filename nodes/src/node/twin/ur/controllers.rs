//! The driver's motion controllers, and the topic through which ros2_control commands its hardware.
//!
//! All are active at once: the latest valid command takes control of the arm, and aborts any goal.

mod messages;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use r2r::control_msgs::action::FollowJointTrajectory as Follow;
use r2r::control_msgs::msg::JointTrajectoryControllerState;
use r2r::controller_manager_msgs::srv::SwitchController;
use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg::Float64MultiArray;
use r2r::trajectory_msgs::msg::JointTrajectory;
use r2r::{Node, Publisher, QosProfile};
use twinstep_sim::suggest;
use twinstep_trajectory_control::{ArmCommand, ArmFeedback, Failure, Targets};

use super::{Driver, ReportReceivers};
use crate::endpoints::{advertise, send, subscribe_latest, subscriber_count};
use crate::twin::action::{self, PendingGoal, TerminalState};
use crate::twin::context::TwinContext;
use crate::twin::robot_model::HARDWARE_COMMANDS;

/// The driver's default up to Kilted, and from Lyrical on.
const TRAJECTORY_CONTROLLERS: [&str; 2] = [
    "scaled_joint_trajectory_controller",
    "joint_trajectory_controller",
];
/// In the order of the quantities of [`Targets`].
const FORWARD_CONTROLLERS: [&str; 3] = [
    "forward_position_controller",
    "forward_velocity_controller",
    "forward_effort_controller",
];
/// The driver's other controllers. A switch may name these, but they never stop.
const BROADCASTERS: [&str; 5] = [
    "joint_state_broadcaster",
    "io_and_status_controller",
    "speed_scaling_state_broadcaster",
    "force_torque_sensor_broadcaster",
    "tcp_pose_broadcaster",
];

/// The latest command sent to the arm controller.
struct ActiveCommand {
    controller: &'static str,
    number: u64,
    epoch: u64,
    goal: Option<action::Goal<Follow::Action>>,
}

pub(super) struct Controllers {
    pub driver: Rc<Driver>,
    context: Rc<TwinContext>,
    active: RefCell<Option<ActiveCommand>>,
    command_count: Cell<u64>,
    /// The deactivated controllers, each with the epoch in which it was deactivated.
    deactivated: RefCell<BTreeMap<&'static str, u64>>,
}

impl Controllers {
    pub fn serve(
        node: &mut Node,
        driver: &Rc<Driver>,
        receivers: ReportReceivers,
    ) -> r2r::Result<Rc<Self>> {
        let context = &driver.context;
        let this = Rc::new(Self {
            driver: driver.clone(),
            context: context.clone(),
            active: RefCell::default(),
            command_count: Cell::new(0),
            deactivated: RefCell::default(),
        });
        subscribe_latest(
            node,
            HARDWARE_COMMANDS,
            &this,
            |this, command: JointState| {
                let lists =
                    [&command.position, &command.velocity, &command.effort].map(Vec::as_slice);
                this.set_targets(
                    HARDWARE_COMMANDS,
                    this.driver.arm.selection.named(&command.name, lists),
                );
            },
        )?;
        let mut state_topics = Vec::new();
        if context.settings.driver_controllers {
            for name in TRAJECTORY_CONTROLLERS {
                this.serve_trajectories(node, name)?;
                state_topics.push(node.create_publisher(
                    &format!("{name}/controller_state"),
                    QosProfile::default(),
                )?);
            }
            for (quantity, name) in FORWARD_CONTROLLERS.into_iter().enumerate() {
                subscribe_latest(
                    node,
                    &format!("{name}/commands"),
                    &this,
                    move |this, command: Float64MultiArray| {
                        this.set_targets(
                            name,
                            this.driver.arm.selection.forward(quantity, &command.data),
                        );
                    },
                )?;
            }
            advertise::<SwitchController::Service, _>(
                node,
                "controller_manager/switch_controller",
                &this,
                Self::switch,
            )?;
        }
        tokio::task::spawn_local(this.clone().forward_reports(receivers, state_topics));
        Ok(this)
    }

    fn serve_trajectories(self: &Rc<Self>, node: &mut Node, name: &'static str) -> r2r::Result<()> {
        let (for_goals, for_cancels) = (self.clone(), self.clone());
        action::serve::<Follow::Action>(
            node,
            &format!("{name}/follow_joint_trajectory"),
            &self.context,
            move |goal, pending| for_goals.follow(name, goal, Some(pending)),
            move || for_cancels.cancel(),
        )?;
        subscribe_latest(
            node,
            &format!("{name}/joint_trajectory"),
            self,
            move |this, trajectory: JointTrajectory| {
                this.follow(
                    name,
                    Follow::Goal {
                        trajectory,
                        ..Default::default()
                    },
                    None,
                );
            },
        )
    }

    /// Passes on a valid command, if the arm can execute it now.
    fn validate<T>(&self, controller: &str, command: Result<T, Failure>) -> Result<T, Failure> {
        let epoch = self.context.epoch();
        let is_off = self.deactivated.borrow().get(controller) == Some(&epoch);
        let off = is_off.then(|| {
            "the controller has been deactivated: call controller_manager/switch_controller"
                .to_owned()
        });
        let advice = |why| format!("{why}: call dashboard_client/unlock_protective_stop");
        let ready = self.driver.check_authority().and(
            self.driver
                .stop_reason()
                .map(advice)
                .or(off)
                .map_or(Ok(()), Err),
        );
        let validated =
            command.and_then(|command| ready.map(|()| command).map_err(Failure::invalid));
        validated.inspect_err(|failure| self.context.report_refusal(controller, &failure.reason))
    }

    fn take_over(
        &self,
        controller: &'static str,
        order: impl FnOnce(u64) -> ArmCommand,
        goal: Option<action::Goal<Follow::Action>>,
    ) {
        self.preempt(&format!("pre-empted by a command to {controller}"));
        let number = self.command_count.replace(self.command_count.get() + 1);
        let order = Some(order(number));
        let epoch = self.context.post(|pending| pending.order = order);
        self.active.replace(Some(ActiveCommand {
            controller,
            number,
            epoch,
            goal,
        }));
    }

    fn set_targets(&self, controller: &'static str, targets: Result<Targets, Failure>) {
        if let Ok(targets) = self.validate(controller, targets) {
            self.take_over(controller, |_| ArmCommand::Keep(targets), None);
        }
    }

    fn follow(
        &self,
        controller: &'static str,
        goal: Follow::Goal,
        pending: Option<PendingGoal<Follow::Action>>,
    ) {
        let (arm, settings) = (&self.driver.arm, &self.context.settings);
        let goal = messages::request(goal, &self.context.now())
            .and_then(|request| arm.selection.goal(request, &settings.rules));
        match (self.validate(controller, goal), pending) {
            (Ok(goal), pending) => {
                self.take_over(
                    controller,
                    |number| ArmCommand::Follow(number, goal),
                    pending.map(PendingGoal::accept),
                );
            }
            (Err(failure), Some(pending)) => pending.reject(messages::result(Err(failure))),
            (Err(_), None) => {}
        }
    }

    /// Clears the active command and ends its goal, if `is_over` returns true for it.
    fn end(
        &self,
        is_over: impl FnOnce(&ActiveCommand) -> bool,
        end: TerminalState,
        outcome: Result<(), Failure>,
    ) -> bool {
        let Some(active) = self.active.borrow_mut().take_if(|active| is_over(active)) else {
            return false;
        };
        if let Some(goal) = active.goal {
            goal.finish(end, messages::result(outcome));
        }
        true
    }

    /// Aborts the active goal, with `joint_trajectory_controller`'s code for pre-emption.
    pub fn preempt(&self, reason: &str) {
        self.end(
            |_| true,
            TerminalState::Aborted,
            Err(Failure::invalid(reason)),
        );
    }

    fn hold(&self) {
        self.context
            .post(|pending| pending.order = Some(ArmCommand::Hold));
    }

    fn cancel(&self) {
        if self.end(
            |active| active.goal.as_ref().is_some_and(action::Goal::is_canceling),
            TerminalState::Canceled,
            Ok(()),
        ) {
            self.hold();
        }
    }

    /// Every controller starts active. Deactivating the one in control stops the arm.
    async fn switch(&self, request: SwitchController::Request) -> SwitchController::Response {
        let known = || {
            TRAJECTORY_CONTROLLERS
                .into_iter()
                .chain(FORWARD_CONTROLLERS)
                .chain(BROADCASTERS)
        };
        let mut names = request
            .activate_controllers
            .iter()
            .chain(&request.deactivate_controllers);
        let strict = request.strictness >= SwitchController::Request::STRICT as i32;
        let unknown = names.find(|name| strict && !known().any(|known| known == *name));
        let refusal = unknown.map(|name| {
            format!(
                "there is no controller `{name}`: {}",
                suggest(name, known())
            )
        });
        let ok = self
            .context
            .check_accepted("switch_controller", refusal.map_or(Ok(()), Err));
        let epoch = self.context.epoch();
        for name in known().filter(|_| ok) {
            let is_in = |list: &[String]| list.iter().any(|listed| listed == name);
            if is_in(&request.activate_controllers) {
                self.deactivated.borrow_mut().remove(name);
            } else if is_in(&request.deactivate_controllers) {
                self.deactivated.borrow_mut().insert(name, epoch);
            }
        }
        let deactivated = |active: &ActiveCommand| {
            request
                .deactivate_controllers
                .iter()
                .any(|name| name == active.controller)
        };
        if ok
            && self.end(
                deactivated,
                TerminalState::Aborted,
                Err(Failure::invalid("its controller was deactivated")),
            )
        {
            self.hold();
        }
        #[allow(
            clippy::needless_update,
            reason = "the fields differ between distributions"
        )]
        SwitchController::Response {
            ok,
            ..Default::default()
        }
    }

    /// Forwards the arm controller's reports, and aborts a goal that a reset has invalidated.
    async fn forward_reports(
        self: Rc<Self>,
        mut receivers: ReportReceivers,
        state_topics: Vec<Publisher<JointTrajectoryControllerState>>,
    ) {
        let mut epochs = self.context.epochs.clone();
        loop {
            tokio::select! {
                biased;
                Ok(()) = epochs.changed() => {
                    let epoch = *epochs.borrow_and_update();
                    let failure = Failure::invalid("the simulation was reset or restored");
                    self.end(|active| active.epoch != epoch, TerminalState::Aborted, Err(failure));
                }
                Some((number, outcome)) = receivers.outcomes.recv() => {
                    // Publish the states that led to the result before the result itself.
                    self.context.flush().await;
                    while let Ok(progress) = receivers.progress.try_recv() {
                        self.report(&progress, &state_topics);
                    }
                    if let Err(failure) = &outcome {
                        tracing::warn!("trajectory aborted: {}", failure.reason);
                    }
                    let end = match outcome {
                        Ok(()) => TerminalState::Succeeded,
                        Err(_) => TerminalState::Aborted,
                    };
                    self.end(|active| active.number == number, end, outcome);
                }
                Some(progress) = receivers.progress.recv() => self.report(&progress, &state_topics),
                else => return,
            }
        }
    }

    fn report(
        &self,
        progress: &ArmFeedback,
        state_topics: &[Publisher<JointTrajectoryControllerState>],
    ) {
        let feedback = || {
            messages::feedback(
                progress,
                self.context.stamp(progress.clock),
                &self.driver.arm.joints,
            )
        };
        for topic in state_topics
            .iter()
            .filter(|topic| subscriber_count(topic) > 0)
        {
            send(topic, &messages::state(feedback(), progress.speed));
        }
        if let Some(ActiveCommand {
            goal: Some(goal),
            number,
            ..
        }) = &*self.active.borrow()
            && progress
                .goal
                .is_some_and(|(reported, _)| reported == *number)
        {
            goal.feedback(feedback());
        }
    }
}
