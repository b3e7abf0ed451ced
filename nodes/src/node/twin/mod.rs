//! `twin`: hosts any scenario.
//!
//! What is general works from the scenario's `Interface` alone. An adapter adds the topics that
//! users of one kind of machine expect.
//!
//! Three threads do the work. One steps the physics. One turns its samples into messages. The main
//! one answers ROS, with a helper that waits for the middleware.

mod action;
mod agriq;
mod body;
mod broadcast;
mod diagnostics;
mod faults;
mod feeds;
mod host;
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
use twinstep_plants::{AgriqModel, FittedArm};

use crate::parameters::Parameters;
use crate::program::{Fatal, Program};
use feeds::Feeds;
use host::Host;
use settings::Settings;

/// What is particular to one kind of plant, once its endpoints are made.
trait Adapter {
    /// Its entries in the diagnostics.
    fn diagnose(&self, _: &Status, _: &Sample) -> Vec<DiagnosticStatus> {
        Vec::new()
    }

    /// Called when the run has ended.
    fn close(&self) {}
}

/// For a plant that has no adapter of its own.
struct Plain;

impl Adapter for Plain {}

pub struct TwinNode {
    host: Rc<Host>,
    adapter: Rc<dyn Adapter>,
    physics: JoinHandle<Result<Summary, twinstep::Error>>,
}

impl Program for TwinNode {
    const NAME: &str = "twin";
    const NAMESPACE: &str = "/twin";
    const ABOUT: &str =
        "A ROS 2 node that hosts a twinstep scenario. With an arm, it stands in for the UR driver.";
    const EXAMPLE: &str = "-p robot:=ur5e -p publish_clock:=true";

    type Settings = Settings;

    fn read(parameters: &mut Parameters) -> Result<Settings, String> {
        Settings::read(parameters)
    }

    fn start(node: &mut Node, settings: Settings) -> Result<Self, Fatal> {
        if node.namespace()? == "/" {
            tracing::warn!(
                "in the root namespace the twin's topics, such as /joint_states, are those of a \
                 real robot: keep it off that robot's network"
            );
        }
        let (scenario, plant) = settings.run.load().map_err(Fatal::input)?;
        let spec = scenario.models()[&plant].clone();
        let fleeting = match spec.agriq() {
            Some(_) => agriq::wheels(&plant).into(),
            None => Vec::new(),
        };
        let (pilot, cockpit) = match spec.get::<FittedArm>() {
            Some(arm) => Some(ur::prepare(&scenario, &plant, arm, &settings)?),
            None => None,
        }
        .unzip();
        let (host, twin, broadcaster) =
            Host::new(node, scenario, plant, settings, pilot, fleeting)?;
        let (host, feeds) = (&Rc::new(host), &mut Feeds::default());
        let adapter: Rc<dyn Adapter> = if let Some(cockpit) = cockpit {
            ur::serve(node, host, feeds, cockpit)?
        } else if let Some(agriq) = spec.get::<AgriqModel>() {
            agriq::serve(node, host, feeds, agriq)?
        } else if let Some(truck) = spec.get() {
            truck::serve(node, host, feeds, truck)?
        } else {
            body::serve(node, host, feeds)?;
            Rc::new(Plain)
        };
        body::show_others(node, host, feeds)?;
        signals::serve(node, host, feeds)?;
        simulation::serve(node, host)?;
        faults::serve(node, host)?;
        diagnostics::publish(node, host, &adapter)?;

        let feeds = std::mem::take(feeds);
        let named = |name: &str| thread::Builder::new().name(name.to_owned());
        named("broadcast").spawn(move || broadcaster.run(feeds))?;
        Ok(Self {
            physics: named("physics").spawn(move || twin.run())?,
            host: host.clone(),
            adapter,
        })
    }

    fn is_over(&self, node: &Node, interrupted: bool) -> bool {
        if interrupted {
            self.host.quit();
        }
        self.host.watch_clock(node);
        self.physics.is_finished()
    }

    async fn finish(self) -> Result<u8, Fatal> {
        let summary = (self.physics.join()).map_err(|_| Fatal("the run panicked".to_owned(), 3))?;
        self.adapter.close();
        self.host.flush().await;
        Ok(conclude(&summary?, self.host.is_quitting()))
    }
}

/// Logs how the run went, and gives the exit code that `twinstep run` would.
fn conclude(summary: &Summary, on_request: bool) -> u8 {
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
