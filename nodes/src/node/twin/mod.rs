//! `twin`: hosts any scenario.
//!
//! The generic topics and services need only the scenario's `Interface`. An adapter adds the topics
//! that users of one kind of machine expect.
//!
//! Three threads do the work. One steps the physics. One turns its samples into messages. The main
//! one answers ROS, with a worker thread that spins the node.

mod action;
mod agriq;
mod broadcast;
mod context;
mod diagnostics;
mod faults;
mod publishers;
mod robot_model;
mod settings;
mod signals;
mod simulation;
mod truck;
mod ur;

use std::rc::Rc;
use std::thread::{self, JoinHandle};

use r2r::Node;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use twinstep::{Sample, Summary};
use twinstep_bridge::Status;
use twinstep_plants::truck::TruckSpec;
use twinstep_plants::{AgriqModel, FittedArm};

use crate::parameters::Parameters;
use crate::program::{FatalError, Program};
use context::TwinContext;
use publishers::Publishers;
use settings::Settings;

/// Behaviour specific to one kind of plant, after its endpoints have been created.
trait Adapter {
    /// Its entries in the diagnostics.
    fn diagnose(&self, _: &Status, _: &Sample) -> Vec<DiagnosticStatus> {
        Vec::new()
    }

    /// Called when the run has ended.
    fn close(&self) {}
}

/// For a plant that has no adapter of its own.
struct GenericAdapter;

impl Adapter for GenericAdapter {}

pub struct TwinNode {
    context: Rc<TwinContext>,
    adapter: Rc<dyn Adapter>,
    physics: JoinHandle<Result<Summary, twinstep::Error>>,
}

impl Program for TwinNode {
    const NAME: &str = "twin";
    const NAMESPACE: &str = "/twin";
    const ABOUT: &str =
        "A ROS 2 node that hosts a twinstep scenario. With an arm, it emulates the UR driver.";
    const EXAMPLE: &str = "-p robot:=ur5e -p publish_clock:=true";

    type Settings = Settings;

    fn read(parameters: &mut Parameters) -> Result<Settings, String> {
        Settings::read(parameters)
    }

    fn start(node: &mut Node, settings: Settings) -> Result<Self, FatalError> {
        if node.namespace()? == "/" {
            tracing::warn!(
                "in the root namespace the twin's topics, such as /joint_states, collide with a \
                 real robot's: keep it off that robot's network"
            );
        }
        // Until the node has started, so that its recording cannot replace a log that it follows.
        let _guard = twinstep_input::InputGuard::start();
        let (scenario, plant) = settings.run.load().map_err(FatalError::input)?;
        let model = scenario.models()[&plant].clone();
        let transient_inputs = match model.get::<AgriqModel>() {
            Some(_) => agriq::wheel_inputs(&plant).into(),
            None => Vec::new(),
        };
        let (arm_control, driver_parts) = match model.get::<FittedArm>() {
            Some(arm) => Some(ur::prepare(&scenario, &plant, arm, &settings)?),
            None => None,
        }
        .unzip();
        let (context, twin, broadcaster) = TwinContext::new(
            node,
            scenario,
            plant,
            settings,
            arm_control,
            transient_inputs,
        )?;
        let (context, publishers) = (&Rc::new(context), &mut Publishers::default());
        let adapter: Rc<dyn Adapter> = if let Some(driver_parts) = driver_parts {
            ur::serve(node, context, publishers, driver_parts)?
        } else if let Some(agriq) = model.get::<AgriqModel>() {
            agriq::serve(node, context, publishers, agriq)?
        } else if let Some(truck) = model.get::<TruckSpec>() {
            truck::serve(node, context, publishers, truck)?
        } else {
            robot_model::serve(node, context, publishers)?;
            Rc::new(GenericAdapter)
        };
        robot_model::add_secondary_plants(node, context, publishers)?;
        signals::serve(node, context, publishers)?;
        simulation::serve(node, context)?;
        faults::serve(node, context)?;
        diagnostics::publish(node, context, &adapter)?;

        let publishers = std::mem::take(publishers);
        let named = |name: &str| thread::Builder::new().name(name.to_owned());
        named("broadcast").spawn(move || broadcaster.run(publishers))?;
        Ok(Self {
            physics: named("physics").spawn(move || twin.run())?,
            context: context.clone(),
            adapter,
        })
    }

    fn should_exit(&self, node: &Node, interrupted: bool) -> bool {
        if interrupted {
            self.context.quit();
        }
        self.context.check_clock_publishers(node);
        self.physics.is_finished()
    }

    async fn finish(self) -> Result<u8, FatalError> {
        let summary =
            (self.physics.join()).map_err(|_| FatalError("the run panicked".to_owned(), 3))?;
        self.adapter.close();
        self.context.flush().await;
        Ok(report_summary(&summary?, self.context.is_quitting()))
    }
}

/// Logs the run's summary, and returns the same exit code as `twinstep run`.
fn report_summary(summary: &Summary, on_request: bool) -> u8 {
    let Summary {
        simulated_seconds,
        trace_hash,
        ..
    } = summary;
    tracing::info!("simulated {simulated_seconds} s, with trace hash {trace_hash}");
    for file in [&summary.recording, &summary.report].into_iter().flatten() {
        tracing::info!("wrote {}", file.display());
    }
    match &summary.aborted {
        Some(reason) if on_request => {
            tracing::warn!("{reason}");
            0
        }
        Some(reason) => {
            tracing::error!("{reason}");
            3
        }
        None => {
            for check in summary.checks.iter().filter(|check| !check.passed) {
                tracing::error!("the check \"{}\" failed", check.name);
            }
            u8::from(!summary.passed)
        }
    }
}
