//! The interface of the Universal Robots driver, for a plant that is an arm.

mod arm;
mod controllers;
mod safety;
mod states;

use std::rc::Rc;
use std::sync::Arc;

use r2r::Node;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use tokio::sync::{mpsc, watch};
use twinstep::{Sample, Scenario};
use twinstep_bridge::Status;
use twinstep_plants::FittedArm;
use twinstep_trajectory_control::{
    ArmControllerOptions, ArmFeedback, Failure, FeedbackChannels, SafetyInput,
};

use super::Adapter;
use super::context::TwinContext;
use super::diagnostics::fault_warning;
use super::publishers::Publishers;
use super::settings::Settings;
use crate::diagnostics::{ERROR, WARN, entry};
use crate::program::FatalError;
use arm::{Arm, Safety};
use controllers::Controllers;

/// The diagnostics warn when a winding is within this margin of its temperature limit, in K.
const TEMPERATURE_MARGIN: f64 = 10.0;

/// The receiving ends of the arm controller's [`FeedbackChannels`].
struct ReportReceivers {
    progress: mpsc::Receiver<ArmFeedback>,
    outcomes: mpsc::UnboundedReceiver<(u64, Result<(), Failure>)>,
}

/// The parts of the driver that must be created before the twin starts.
pub struct DriverParts {
    arm: Arm,
    receivers: ReportReceivers,
    commands_joints: bool,
}

/// State shared by the driver's controllers and services.
struct Driver {
    context: Rc<TwinContext>,
    arm: Arc<Arm>,
    /// Whether ROS commands the joints. If not, the scenario's own controllers do.
    commands_joints: bool,
    /// The epoch in which the speed scaling was set, and its value.
    speed: watch::Sender<(u64, f64)>,
    /// The sample whose wrench reads as zero, until the end of its epoch.
    tare: watch::Sender<Option<Sample>>,
}

impl Driver {
    /// The safety state in the latest published sample.
    fn safety(&self) -> Safety {
        let latest = self.context.latest.borrow();
        let safety = latest.as_ref().map(|sample| self.arm.safety(sample));
        safety.unwrap_or_default()
    }

    /// Why the robot is stopped, unless a release is waiting for the next step.
    fn stop_reason(&self) -> Option<String> {
        let mut is_released = false;
        self.context
            .post(|pending| is_released = pending.button == Some(SafetyInput::Release));
        self.safety().stop.filter(|_| !is_released)
    }

    /// Fails if the scenario's own controllers command the arm.
    fn check_authority(&self) -> Result<(), String> {
        let reason =
            "the scenario's own controllers command the arm: use a scenario without controllers";
        self.commands_joints
            .then_some(())
            .ok_or_else(|| reason.to_owned())
    }
}

impl Adapter for Controllers {
    fn diagnose(&self, status: &Status, sample: &Sample) -> Vec<DiagnosticStatus> {
        let arm = &self.driver.arm;
        let [housing, winding, current, error] = [
            "temperature",
            "winding_temperature",
            "current",
            "tracking_error",
        ]
        .map(|name| arm.joint_outputs(name).read(sample));
        let joints = arm.spec.joints.iter().enumerate().map(|(index, joint)| {
            let target = format!("{}.{}", arm.plant, joint.name);
            let is_hot =
                winding[index] > joint.drive.limits.winding_temperature - TEMPERATURE_MARGIN;
            let problems = [
                fault_warning(status, |one| {
                    (one.target == target).then(|| one.kind.clone())
                }),
                is_hot.then(|| (WARN, "the winding is near its temperature limit".to_owned())),
            ];
            let values = [
                ("housing temperature (°C)", format!("{:.2}", housing[index])),
                ("winding temperature (°C)", format!("{:.2}", winding[index])),
                ("current (A)", format!("{:.3}", current[index])),
                ("tracking error (rad)", format!("{:.6}", error[index])),
            ];
            entry(&arm.joints[index], problems.into_iter().flatten(), &values)
        });
        let stop = arm.safety(sample).stop.map(|why| (ERROR, why));
        [entry("safety", stop, &[])]
            .into_iter()
            .chain(joints)
            .collect()
    }

    fn close(&self) {
        self.preempt("the run has ended");
    }
}

/// Creates the arm controller's options and channels, and the parts that [`serve`] needs.
pub fn prepare(
    scenario: &Scenario,
    plant: &str,
    spec: &FittedArm,
    settings: &Settings,
) -> Result<((ArmControllerOptions, FeedbackChannels), DriverParts), FatalError> {
    let arm =
        Arm::new(scenario, plant, spec, &settings.prefixes.joint).map_err(FatalError::input)?;
    let commands_joints = !scenario.has_controllers();
    let options = ArmControllerOptions {
        plant: plant.to_owned(),
        tree: arm.tree.clone(),
        tool: arm.tool,
        payload_center: spec.payload.center,
        gravity_compensation: settings.gravity_compensation,
        drives: commands_joints,
    };
    let (progress, outcomes) = (mpsc::channel(16), mpsc::unbounded_channel());
    let reports = FeedbackChannels {
        progress: progress.0,
        outcomes: outcomes.0,
    };
    let receivers = ReportReceivers {
        progress: progress.1,
        outcomes: outcomes.1,
    };
    Ok((
        (options, reports),
        DriverParts {
            arm,
            receivers,
            commands_joints,
        },
    ))
}

pub(super) fn serve(
    node: &mut Node,
    context: &Rc<TwinContext>,
    publishers: &mut Publishers,
    DriverParts {
        arm,
        receivers,
        commands_joints,
    }: DriverParts,
) -> Result<Rc<dyn Adapter>, FatalError> {
    let driver = Rc::new(Driver {
        context: context.clone(),
        arm: Arc::new(arm),
        commands_joints,
        speed: watch::Sender::new((0, 1.0)),
        tare: watch::Sender::default(),
    });
    states::add_publishers(node, &driver, publishers)?;
    safety::serve(node, &driver)?;
    Ok(Controllers::serve(node, &driver, receivers)?)
}
