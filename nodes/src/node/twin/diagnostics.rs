//! The twin's entries in `/diagnostics`.

use std::rc::Rc;
use std::time::Duration;

use r2r::Node;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use tokio::time::MissedTickBehavior;
use twinstep_bridge::{Request, Status};
use twinstep_mechanics::Tree;
use twinstep_sim::Fault;

use super::Adapter;
use super::host::Host;
use crate::diagnostics::{ERROR, OK, PERIOD, Reporter, WARN, entry};

/// A refused command stays a warning for this long.
const REFUSAL_TIME: Duration = Duration::from_secs(5);

fn of_run(host: &Host, status: &Status) -> DiagnosticStatus {
    let is_held_up = status.tick == 0 && !status.paused && !status.waiting_for.is_empty();
    let troubles = [
        status.paused.then(|| (OK, "paused".to_owned())),
        is_held_up.then(|| {
            (
                WARN,
                format!("waiting for {}", status.waiting_for.join(", ")),
            )
        }),
        host.rival_clock.borrow().clone().map(|text| (ERROR, text)),
    ];
    let values = [
        ("time (s)", status.time.to_string()),
        ("epoch", status.epoch.to_string()),
        ("trace hash", status.trace_hash.clone()),
        ("missed commands", status.counters.missed.to_string()),
    ];
    entry("simulation", troubles.into_iter().flatten(), &values)
}

fn of_commands(host: &Host) -> DiagnosticStatus {
    let recent = host
        .refusal
        .borrow()
        .clone()
        .filter(|(when, _)| when.elapsed() < REFUSAL_TIME);
    entry("commands", recent.map(|(_, text)| (WARN, text)), &[])
}

/// A warning of the faults that are under way, but for those that `describe` passes over.
pub fn injected(
    status: &Status,
    describe: impl Fn(&Fault) -> Option<String>,
) -> Option<(u8, String)> {
    let under_way = status.faults.iter().filter(|one| one.phase.is_under_way());
    let faults: Vec<_> = under_way.filter_map(|one| describe(&one.fault)).collect();
    (!faults.is_empty()).then(|| (WARN, format!("injected: {}", faults.join(", "))))
}

/// The name of the robot that ROS sees, or else of its plant.
fn hardware(host: &Host) -> String {
    let tree = host
        .mechanism()
        .and_then(|own| Tree::from_urdf(&own.urdf).ok());
    format!(
        "twinstep {}",
        tree.as_ref().map_or(&*host.plant, Tree::name)
    )
}

pub(super) fn publish(
    node: &mut Node,
    host: &Rc<Host>,
    adapter: &Rc<dyn Adapter>,
) -> r2r::Result<()> {
    let reporter = Reporter::new(node, hardware(host))?;
    let (host, adapter) = (host.clone(), adapter.clone());
    tokio::task::spawn_local(async move {
        let mut seconds = tokio::time::interval(PERIOD);
        seconds.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            seconds.tick().await;
            let Ok(reply) = host.call(Request::Status).await else {
                return;
            };
            let (status, latest) = (&reply.status, host.latest.borrow().clone());
            let faults = injected(status, |one| {
                Some(format!("{} at {}", one.kind, one.target))
            });
            let mut entries = vec![of_run(&host, status), of_commands(&host)];
            entries.extend(
                latest
                    .iter()
                    .flat_map(|sample| adapter.diagnose(status, sample)),
            );
            entries.push(entry("faults", faults, &[]));
            reporter.report(&host.now(), entries);
        }
    });
    Ok(())
}
