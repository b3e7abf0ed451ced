//! The driver's motion controllers, and the topic through which ros2_control commands its hardware.
//!
//! All are active at once: the latest valid command takes the arm, and aborts any goal.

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
use twinstep_trajectory_control::{Failure, Goal, Order, Progress, Targets};

use super::{Driver, Inbox};
use crate::endpoints::{listen, offer, readers, send};
use crate::twin::action::{self, End, Proposal};
use crate::twin::body::HARDWARE_COMMANDS;
use crate::twin::host::Host;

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
/// What else of the driver's the twin offers. A switch may name these, but they never stop.
const BROADCASTERS: [&str; 5] = [
    "joint_state_broadcaster",
    "io_and_status_controller",
    "speed_scaling_state_broadcaster",
    "force_torque_sensor_broadcaster",
    "tcp_pose_broadcaster",
];

/// The order that the pilot was given last.
struct Active {
    controller: &'static str,
    number: u64,
    epoch: u64,
    goal: Option<action::Goal<Follow::Action>>,
}

pub(super) struct Controllers {
    pub driver: Rc<Driver>,
    host: Rc<Host>,
    active: RefCell<Option<Active>>,
    orders: Cell<u64>,
    /// The controllers that have been switched off, each with the epoch for which that holds.
    deactivated: RefCell<BTreeMap<&'static str, u64>>,
}

impl Controllers {
    pub fn serve(node: &mut Node, driver: &Rc<Driver>, inbox: Inbox) -> r2r::Result<Rc<Self>> {
        let host = &driver.host;
        let this = Rc::new(Self {
            driver: driver.clone(),
            host: host.clone(),
            active: RefCell::default(),
            orders: Cell::new(0),
            deactivated: RefCell::default(),
        });
        listen(
            node,
            HARDWARE_COMMANDS,
            &this,
            |this, command: JointState| {
                let lists =
                    [&command.position, &command.velocity, &command.effort].map(Vec::as_slice);
                this.keep(
                    HARDWARE_COMMANDS,
                    Targets::named(&command.name, lists, &this.driver.arm.joints),
                );
            },
        )?;
        let mut state_topics = Vec::new();
        if host.settings.driver_controllers {
            for name in TRAJECTORY_CONTROLLERS {
                this.serve_trajectories(node, name)?;
                state_topics.push(node.create_publisher(
                    &format!("{name}/controller_state"),
                    QosProfile::default(),
                )?);
            }
            for (quantity, name) in FORWARD_CONTROLLERS.into_iter().enumerate() {
                listen(
                    node,
                    &format!("{name}/commands"),
                    &this,
                    move |this, command: Float64MultiArray| {
                        this.keep(
                            name,
                            Targets::forward(quantity, &command.data, &this.driver.arm.joints),
                        );
                    },
                )?;
            }
            offer::<SwitchController::Service, _>(
                node,
                "controller_manager/switch_controller",
                &this,
                Self::switch,
            )?;
        }
        tokio::task::spawn_local(this.clone().attend(inbox, state_topics));
        Ok(this)
    }

    fn serve_trajectories(self: &Rc<Self>, node: &mut Node, name: &'static str) -> r2r::Result<()> {
        let (for_goals, for_cancels) = (self.clone(), self.clone());
        action::serve::<Follow::Action>(
            node,
            &format!("{name}/follow_joint_trajectory"),
            &self.host,
            move |goal, proposal| for_goals.follow(name, goal, Some(proposal)),
            move || for_cancels.cancel(),
        )?;
        listen(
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

    /// Passes on a valid command, if the arm can obey it now.
    fn admit<T>(&self, controller: &str, command: Result<T, Failure>) -> Result<T, Failure> {
        let epoch = self.host.epoch();
        let is_off = self.deactivated.borrow().get(controller) == Some(&epoch);
        let off = is_off.then(|| {
            "it has been deactivated: call controller_manager/switch_controller".to_owned()
        });
        let advice = |why| format!("{why}: call dashboard_client/unlock_protective_stop");
        let ready = self.driver.check_authority().and(
            self.driver
                .obstacle()
                .map(advice)
                .or(off)
                .map_or(Ok(()), Err),
        );
        let admitted =
            command.and_then(|command| ready.map(|()| command).map_err(Failure::invalid));
        admitted.inspect_err(|failure| self.host.refuse(controller, &failure.reason))
    }

    fn take_over(
        &self,
        controller: &'static str,
        order: impl FnOnce(u64) -> Order,
        goal: Option<action::Goal<Follow::Action>>,
    ) {
        self.preempt(&format!("pre-empted by a command to {controller}"));
        let number = self.orders.replace(self.orders.get() + 1);
        let order = Some(order(number));
        let epoch = self.host.post(|mail| mail.order = order);
        self.active.replace(Some(Active {
            controller,
            number,
            epoch,
            goal,
        }));
    }

    fn keep(&self, controller: &'static str, targets: Result<Targets, Failure>) {
        if let Ok(targets) = self.admit(controller, targets) {
            self.take_over(controller, |_| Order::Keep(targets), None);
        }
    }

    fn follow(
        &self,
        controller: &'static str,
        goal: Follow::Goal,
        proposal: Option<Proposal<Follow::Action>>,
    ) {
        let (arm, settings) = (&self.driver.arm, &self.host.settings);
        let goal = messages::request(goal, &self.host.now())
            .and_then(|request| Goal::new(request, &arm.joints, &settings.rules));
        match (self.admit(controller, goal), proposal) {
            (Ok(goal), proposal) => {
                self.take_over(
                    controller,
                    |number| Order::Follow(number, goal),
                    proposal.map(Proposal::accept),
                );
            }
            (Err(failure), Some(proposal)) => proposal.reject(messages::result(Err(failure))),
            (Err(_), None) => {}
        }
    }

    /// Forgets the active order if `is_over` says so, and ends its goal.
    fn end(
        &self,
        is_over: impl FnOnce(&Active) -> bool,
        end: End,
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

    /// Aborts the active goal, with the code that `joint_trajectory_controller` gives then.
    pub fn preempt(&self, reason: &str) {
        self.end(|_| true, End::Aborted, Err(Failure::invalid(reason)));
    }

    fn hold(&self) {
        self.host.post(|mail| mail.order = Some(Order::Hold));
    }

    fn cancel(&self) {
        if self.end(
            |active| active.goal.as_ref().is_some_and(action::Goal::is_canceling),
            End::Canceled,
            Ok(()),
        ) {
            self.hold();
        }
    }

    /// Every controller starts active. Deactivating the one that has the arm stops the arm.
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
            .host
            .admit("switch_controller", refusal.map_or(Ok(()), Err));
        let epoch = self.host.epoch();
        for name in known().filter(|_| ok) {
            let is_in = |list: &[String]| list.iter().any(|listed| listed == name);
            if is_in(&request.activate_controllers) {
                self.deactivated.borrow_mut().remove(name);
            } else if is_in(&request.deactivate_controllers) {
                self.deactivated.borrow_mut().insert(name, epoch);
            }
        }
        let deactivated = |active: &Active| {
            request
                .deactivate_controllers
                .iter()
                .any(|name| name == active.controller)
        };
        if ok
            && self.end(
                deactivated,
                End::Aborted,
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

    /// Passes on what the pilot reports, and aborts a goal that a reset has made void.
    async fn attend(
        self: Rc<Self>,
        mut inbox: Inbox,
        state_topics: Vec<Publisher<JointTrajectoryControllerState>>,
    ) {
        let mut epochs = self.host.epochs.clone();
        loop {
            tokio::select! {
                biased;
                Ok(()) = epochs.changed() => {
                    let epoch = *epochs.borrow_and_update();
                    let failure = Failure::invalid("the simulation was reset or restored");
                    self.end(|active| active.epoch != epoch, End::Aborted, Err(failure));
                }
                Some((number, outcome)) = inbox.outcomes.recv() => {
                    // A client that has its result expects to have been sent the states that led to it.
                    self.host.flush().await;
                    while let Ok(progress) = inbox.progress.try_recv() {
                        self.report(&progress, &state_topics);
                    }
                    if let Err(failure) = &outcome {
                        tracing::warn!("trajectory aborted: {}", failure.reason);
                    }
                    let end = if outcome.is_ok() { End::Succeeded } else { End::Aborted };
                    self.end(|active| active.number == number, end, outcome);
                }
                Some(progress) = inbox.progress.recv() => self.report(&progress, &state_topics),
                else => return,
            }
        }
    }

    fn report(
        &self,
        progress: &Progress,
        state_topics: &[Publisher<JointTrajectoryControllerState>],
    ) {
        let feedback = || {
            messages::feedback(
                progress,
                self.host.stamp(progress.clock),
                &self.driver.arm.joints,
            )
        };
        for topic in state_topics.iter().filter(|topic| readers(topic) > 0) {
            send(topic, &messages::state(feedback(), progress.speed));
        }
        if let Some(Active {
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
