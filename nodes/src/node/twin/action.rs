//! An action server, built from the three services and two topics that the ROS 2 design specifies.
//!
//! r2r 0.9.7 has one, but it never expires a finished goal, which leaks memory and leaves its
//! timer always ready, and it shows a canceled goal as canceling for ever.

use std::cell::RefCell;
use std::rc::Rc;

use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::builtin_interfaces::msg::Time;
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Node, Publisher, QosProfile, ServiceRequest, WrappedActionTypeSupport as Action};

use super::context::TwinContext;
use crate::endpoints::{LATCHED, handle_requests, respond, send};

/// How many goals are kept, so that their results can be fetched.
const MAX_GOALS: usize = 128;

const EXECUTING: i8 = GoalStatus::STATUS_EXECUTING as i8;
const CANCELING: i8 = GoalStatus::STATUS_CANCELING as i8;
const UNKNOWN: i8 = GoalStatus::STATUS_UNKNOWN as i8;

/// The final state of a goal.
#[derive(Clone, Copy)]
pub enum TerminalState {
    Succeeded = GoalStatus::STATUS_SUCCEEDED as isize,
    Canceled = GoalStatus::STATUS_CANCELED as isize,
    Aborted = GoalStatus::STATUS_ABORTED as isize,
}

struct Record<T: Action> {
    state: GoalStatus,
    /// A rejected goal is not listed, but its result holds the reason.
    listed: bool,
    result: Option<T::Result>,
    waiting: Vec<ServiceRequest<T::GetResult>>,
}

struct Server<T: Action> {
    context: Rc<TwinContext>,
    /// The oldest first.
    records: RefCell<Vec<Record<T>>>,
    feedback: Publisher<T::FeedbackMessage>,
    status: Publisher<GoalStatusArray>,
}

/// A goal that waits to be accepted or rejected.
pub struct PendingGoal<T: Action> {
    request: ServiceRequest<T::SendGoal>,
    goal: Goal<T>,
}

/// A goal that has been accepted.
pub struct Goal<T: Action> {
    server: Rc<Server<T>>,
    id: UUID,
}

/// Advertises an action. `on_cancel` is called after each cancel request.
pub fn serve<T: Action + 'static>(
    node: &mut Node,
    name: &str,
    context: &Rc<TwinContext>,
    on_goal: impl Fn(T::Goal, PendingGoal<T>) + 'static,
    on_cancel: impl Fn() + 'static,
) -> r2r::Result<()> {
    let part = |part| format!("{name}/_action/{part}");
    let server = Rc::new(Server::<T> {
        context: context.clone(),
        records: RefCell::default(),
        feedback: node.create_publisher(&part("feedback"), QosProfile::default().keep_last(100))?,
        status: node.create_publisher(&part("status"), LATCHED)?,
    });
    let this = server.clone();
    handle_requests::<T::GetResult>(node, &part("get_result"), move |request| {
        this.fetch_result(request)
    })?;
    let this = server.clone();
    handle_requests::<CancelGoal::Service>(node, &part("cancel_goal"), move |request| {
        let response = this.cancel(&request.message.goal_info);
        respond(request, response);
        on_cancel();
    })?;
    handle_requests::<T::SendGoal>(node, &part("send_goal"), move |mut request| {
        let (id, goal) = T::destructure_goal_request_msg(std::mem::take(&mut request.message));
        if server.with_record(&id, |_| ()).is_some() {
            return respond(
                request,
                T::make_goal_response_msg(false, server.context.now()),
            );
        }
        on_goal(
            goal,
            PendingGoal {
                request,
                goal: Goal {
                    server: server.clone(),
                    id,
                },
            },
        );
    })
}

impl<T: Action + 'static> Server<T> {
    fn with_record<R>(&self, id: &UUID, act: impl FnOnce(&mut Record<T>) -> R) -> Option<R> {
        self.records
            .borrow_mut()
            .iter_mut()
            .find(|record| record.state.goal_info.goal_id == *id)
            .map(act)
    }

    fn publish_status(&self) {
        let records = self.records.borrow();
        let listed = records.iter().filter(|record| record.listed);
        send(
            &self.status,
            &GoalStatusArray {
                status_list: listed.map(|record| record.state.clone()).collect(),
            },
        );
    }

    fn fetch_result(&self, request: ServiceRequest<T::GetResult>) {
        let id = T::destructure_result_request_msg(request.message.clone());
        let mut records = self.records.borrow_mut();
        let (status, result) = match records
            .iter_mut()
            .find(|record| record.state.goal_info.goal_id == id)
        {
            Some(Record {
                result: None,
                waiting,
                ..
            }) => return waiting.push(request),
            Some(Record {
                result: Some(result),
                state,
                ..
            }) => (state.status, result.clone()),
            None => (UNKNOWN, T::Result::default()),
        };
        respond(request, T::make_result_response_msg(status, result));
    }

    /// Cancels the goal with this ID and all goals up to this stamp. With neither, cancels all.
    fn cancel(&self, which: &GoalInfo) -> CancelGoal::Response {
        let instant = |time: &Time| (time.sec, time.nanosec);
        let by_id = which.goal_id.uuid.iter().any(|&byte| byte != 0);
        let by_stamp = instant(&which.stamp) != (0, 0);
        let mut goals_canceling = Vec::new();
        for GoalStatus { goal_info, status } in self
            .records
            .borrow_mut()
            .iter_mut()
            .map(|record| &mut record.state)
        {
            let is_selected = goal_info.goal_id == which.goal_id
                || if by_stamp {
                    instant(&goal_info.stamp) <= instant(&which.stamp)
                } else {
                    !by_id
                };
            if is_selected && *status == EXECUTING {
                *status = CANCELING;
                goals_canceling.push(goal_info.clone());
            }
        }
        self.publish_status();
        let return_code = if !by_id || by_stamp || !goals_canceling.is_empty() {
            CancelGoal::Response::ERROR_NONE as i8
        } else if self.with_record(&which.goal_id, |_| ()).is_some() {
            CancelGoal::Response::ERROR_GOAL_TERMINATED as i8
        } else {
            CancelGoal::Response::ERROR_UNKNOWN_GOAL_ID as i8
        };
        CancelGoal::Response {
            return_code,
            goals_canceling,
        }
    }
}

impl<T: Action + 'static> PendingGoal<T> {
    fn send_response(self, accepted: bool) -> Goal<T> {
        let Self { request, goal } = self;
        let goal_info = GoalInfo {
            goal_id: goal.id.clone(),
            stamp: goal.server.context.now(),
        };
        respond(
            request,
            T::make_goal_response_msg(accepted, goal_info.stamp.clone()),
        );
        let mut records = goal.server.records.borrow_mut();
        let oldest = records.iter().position(|record| record.result.is_some());
        if let Some(oldest) = oldest.filter(|_| records.len() >= MAX_GOALS) {
            records.remove(oldest);
        }
        let state = GoalStatus {
            goal_info,
            status: EXECUTING,
        };
        records.push(Record {
            state,
            listed: accepted,
            result: None,
            waiting: Vec::new(),
        });
        drop(records);
        goal
    }

    pub fn accept(self) -> Goal<T> {
        let goal = self.send_response(true);
        goal.server.publish_status();
        goal
    }

    /// A rejection has no field for a reason, so the client gets it by requesting `result`.
    pub fn reject(self, result: T::Result) {
        self.send_response(false)
            .finish(TerminalState::Aborted, result);
    }
}

impl<T: Action + 'static> Goal<T> {
    pub fn is_canceling(&self) -> bool {
        self.server
            .with_record(&self.id, |record| record.state.status)
            == Some(CANCELING)
    }

    pub fn feedback(&self, feedback: T::Feedback) {
        send(
            &self.server.feedback,
            &T::make_feedback_msg(self.id.clone(), feedback),
        );
    }

    pub fn finish(self, end: TerminalState, result: T::Result) {
        let waiting = self.server.with_record(&self.id, |record| {
            (record.state.status, record.result) = (end as i8, Some(result.clone()));
            std::mem::take(&mut record.waiting)
        });
        self.server.publish_status();
        for request in waiting.into_iter().flatten() {
            respond(
                request,
                T::make_result_response_msg(end as i8, result.clone()),
            );
        }
    }
}
