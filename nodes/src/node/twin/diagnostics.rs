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
use super::context::TwinContext;
use crate::diagnostics::{ERROR, OK, PERIOD, Reporter, WARN, entry};

/// A refused command stays a warning for this long.
const WARNING_DURATION: Duration = Duration::from_secs(5);

fn run_entry(context: &TwinContext, status: &Status) -> DiagnosticStatus {
    let is_waiting = status.tick == 0 && !status.paused && !status.waiting_for.is_empty();
    let problems = [
        status.paused.then(|| (OK, "paused".to_owned())),
        is_waiting.then(|| {
            (
                WARN,
                format!("waiting for {}", status.waiting_for.join(", ")),
            )
        }),
        context
            .clock_conflict
            .borrow()
            .clone()
            .map(|text| (ERROR, text)),
    ];
    let values = [
        ("time (s)", status.time.to_string()),
        ("epoch", status.epoch.to_string()),
        ("trace hash", status.trace_hash.clone()),
        ("missed commands", status.counters.missed.to_string()),
    ];
    entry("simulation", problems.into_iter().flatten(), &values)
}

fn commands_entry(context: &TwinContext) -> DiagnosticStatus {
    let recent = context
        .refusal
        .borrow()
        .clone()
        .filter(|(when, _)| when.elapsed() < WARNING_DURATION);
    entry("commands", recent.map(|(_, text)| (WARN, text)), &[])
}

/// A warning that lists the faults in progress for which `describe` returns a text.
pub fn fault_warning(
    status: &Status,
    describe: impl Fn(&Fault) -> Option<String>,
) -> Option<(u8, String)> {
    let in_progress = status.faults.iter().filter(|one| one.phase.is_under_way());
    let faults: Vec<_> = in_progress.filter_map(|one| describe(&one.fault)).collect();
    (!faults.is_empty()).then(|| (WARN, format!("injected: {}", faults.join(", "))))
}

/// The hardware ID: the name of the main plant's robot, or else of the plant.
fn hardware_id(context: &TwinContext) -> String {
    let tree = context
        .mechanism()
        .and_then(|own| Tree::from_urdf(&own.urdf).ok());
    format!(
        "twinstep {}",
        tree.as_ref().map_or(&*context.plant, Tree::name)
    )
}

pub(super) fn publish(
    node: &mut Node,
    context: &Rc<TwinContext>,
    adapter: &Rc<dyn Adapter>,
) -> r2r::Result<()> {
    let reporter = Reporter::new(node, hardware_id(context))?;
    let (context, adapter) = (context.clone(), adapter.clone());
    tokio::task::spawn_local(async move {
        let mut seconds = tokio::time::interval(PERIOD);
        seconds.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            seconds.tick().await;
            let Ok(reply) = context.call(Request::Status).await else {
                return;
            };
            let (status, latest) = (&reply.status, context.latest.borrow().clone());
            let faults = fault_warning(status, |one| {
                Some(format!("{} at {}", one.kind, one.target))
            });
            let mut entries = vec![run_entry(&context, status), commands_entry(&context)];
            entries.extend(
                latest
                    .iter()
                    .flat_map(|sample| adapter.diagnose(status, sample)),
            );
            entries.push(entry("faults", faults, &[]));
            reporter.report(&context.now(), entries);
        }
    });
    Ok(())
}
