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
use twinstep_plants::ArmSpec;
use twinstep_trajectory_control::{Button, Failure, PilotOptions, Progress, Reports};

use super::Adapter;
use super::diagnostics::injected;
use super::feeds::Feeds;
use super::host::Host;
use super::settings::Settings;
use crate::diagnostics::{ERROR, WARN, entry};
use crate::program::Fatal;
use arm::{Arm, Safety};
use controllers::Controllers;

/// A winding this near to the temperature at which the robot stops is a warning, in K.
const HEAT_MARGIN: f64 = 10.0;

/// The other end of the pilot's [`Reports`].
struct Inbox {
    progress: mpsc::Receiver<Progress>,
    outcomes: mpsc::UnboundedReceiver<(u64, Result<(), Failure>)>,
}

/// What is made with the pilot, before the twin starts.
pub struct Cockpit {
    arm: Arm,
    inbox: Inbox,
    drives: bool,
}

/// What the driver's controllers and services share.
struct Driver {
    host: Rc<Host>,
    arm: Arc<Arm>,
    /// Whether ROS commands the joints. If not, the scenario's own controllers do.
    drives: bool,
    /// The pace of trajectories, and the epoch for which it was set.
    speed: watch::Sender<(u64, f64)>,
    /// The sample whose wrench reads as zero, until the end of its epoch.
    tare: watch::Sender<Option<Sample>>,
}

impl Driver {
    /// As ROS has been shown it.
    fn safety(&self) -> Safety {
        let latest = self.host.latest.borrow();
        let safety = latest.as_ref().map(|sample| self.arm.safety(sample));
        safety.unwrap_or_default()
    }

    /// Why the robot is stopped, unless a release is waiting for the next step.
    fn obstacle(&self) -> Option<String> {
        let mut is_released = false;
        self.host
            .post(|mail| is_released = mail.button == Some(Button::Release));
        self.safety().stop.filter(|_| !is_released)
    }

    /// Fails if the scenario's own controllers have the arm.
    fn check_authority(&self) -> Result<(), String> {
        let reason = "the scenario's own controllers command the arm: use one without any";
        self.drives.then_some(()).ok_or_else(|| reason.to_owned())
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
        .map(|name| arm.of_joints(name).read(sample));
        let joints = arm.spec.joints.iter().enumerate().map(|(index, joint)| {
            let target = format!("{}.{}", arm.plant, joint.name);
            let is_hot = winding[index] > joint.drive.limits.winding_temperature - HEAT_MARGIN;
            let troubles = [
                injected(status, |one| {
                    (one.target == target).then(|| one.kind.clone())
                }),
                is_hot.then(|| (WARN, "the winding is near its limit".to_owned())),
            ];
            let values = [
                ("housing temperature (°C)", format!("{:.2}", housing[index])),
                ("winding temperature (°C)", format!("{:.2}", winding[index])),
                ("current (A)", format!("{:.3}", current[index])),
                ("tracking error (rad)", format!("{:.6}", error[index])),
            ];
            entry(&arm.joints[index], troubles.into_iter().flatten(), &values)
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

/// What the relay needs to seat a pilot, and what [`serve`] needs to talk to it.
pub fn prepare(
    scenario: &Scenario,
    plant: &str,
    spec: &ArmSpec,
    settings: &Settings,
) -> Result<((PilotOptions, Reports), Cockpit), Fatal> {
    let arm = Arm::new(scenario, plant, spec, &settings.prefixes.joint).map_err(Fatal::input)?;
    let drives = !scenario.has_controllers();
    let options = PilotOptions {
        plant: plant.to_owned(),
        tree: arm.tree.clone(),
        tool: arm.tool,
        payload_center: spec.payload.center,
        gravity_compensation: settings.gravity_compensation,
        drives,
    };
    let (progress, outcomes) = (mpsc::channel(16), mpsc::unbounded_channel());
    let reports = Reports {
        progress: progress.0,
        outcomes: outcomes.0,
    };
    let inbox = Inbox {
        progress: progress.1,
        outcomes: outcomes.1,
    };
    Ok(((options, reports), Cockpit { arm, inbox, drives }))
}

pub(super) fn serve(
    node: &mut Node,
    host: &Rc<Host>,
    feeds: &mut Feeds,
    Cockpit { arm, inbox, drives }: Cockpit,
) -> Result<Rc<dyn Adapter>, Fatal> {
    let driver = Rc::new(Driver {
        host: host.clone(),
        arm: Arc::new(arm),
        drives,
        speed: watch::Sender::new((0, 1.0)),
        tare: watch::Sender::default(),
    });
    states::show(node, &driver, feeds)?;
    safety::serve(node, &driver)?;
    Ok(Controllers::serve(node, &driver, inbox)?)
}
