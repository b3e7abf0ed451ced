//! The services of `twinstep_msgs`: faults, snapshots, and the run's status.

use std::path::PathBuf;
use std::rc::Rc;

use r2r::Node;
use r2r::twinstep_msgs::msg;
use r2r::twinstep_msgs::srv::{
    ClearFaults, GetRunStatus, InjectFault, ListFaults, RestoreSnapshot, SaveSnapshot,
};
use twinstep_bridge::{Request, Status};
use twinstep_sim::{Fault, FaultPhase, FaultSite, FaultStatus, Nanos};

use super::context::TwinContext;
use crate::endpoints::advertise;

/// The `success` and `message` of a response, and its other content.
fn split<T: Default>(result: Result<T, String>) -> (bool, String, T) {
    match result {
        Ok(value) => (true, String::new(), value),
        Err(message) => (false, message, T::default()),
    }
}

/// Once the run has ended there is no status, but the node is about to exit too.
async fn status(context: &TwinContext) -> Status {
    context
        .call(Request::Status)
        .await
        .map(|reply| reply.status)
        .unwrap_or_default()
}

async fn inject(context: &TwinContext, request: InjectFault::Request) -> Result<u32, String> {
    let InjectFault::Request {
        kind,
        target,
        severity,
        delay,
        ramp,
        duration,
        when,
        period,
        duty,
        random,
    } = request;
    let span = |name: &str, seconds: f64| {
        Nanos::from_seconds(seconds)
            .ok_or_else(|| format!("`{name}` is {seconds}: give a non-negative time in seconds"))
    };
    let optional = |name, seconds| (seconds != 0.0).then(|| span(name, seconds)).transpose();
    let fault = Fault {
        kind,
        target,
        severity,
        start: span("delay", delay)? + span("time", status(context).await.time)?,
        when: Some(when).filter(|when| !when.trim().is_empty()),
        ramp: span("ramp", ramp)?,
        duration: optional("duration", duration)?,
        end: None,
        period: optional("period", period)?,
        duty: Some(duty).filter(|&duty| duty != 0.0),
        random,
    };
    let reply = context.call(Request::Inject { fault }).await?;
    Ok(reply.status.faults.last().map_or(0, |newest| newest.id))
}

fn describe(status: FaultStatus, step: Nanos) -> msg::Fault {
    let fault = status.fault;
    // A fault with no condition begins at its start time.
    let began = (status.start_step.map(|first| step * first))
        .or(fault.when.is_none().then_some(fault.start));
    let due = began.zip(fault.duration).map(|(began, span)| began + span);
    let ends = [status.end_step.map(|last| step * last), fault.end, due];
    msg::Fault {
        id: status.id,
        severity: fault.severity,
        start: fault.start.seconds(),
        ramp: fault.ramp.seconds(),
        end: (ends.into_iter().flatten().min()).map_or(f64::INFINITY, Nanos::seconds),
        period: fault.period.map_or(0.0, Nanos::seconds),
        duty: fault.duty_cycle(),
        random: fault.random,
        bursts: status.bursts,
        phase: match status.phase {
            FaultPhase::Pending => msg::Fault::PENDING as u8,
            FaultPhase::Active => msg::Fault::ACTIVE as u8,
            FaultPhase::Dormant => msg::Fault::DORMANT as u8,
            FaultPhase::Ended => msg::Fault::ENDED as u8,
        },
        kind: fault.kind,
        target: fault.target,
        when: fault.when.unwrap_or_default(),
    }
}

async fn list(context: &TwinContext, _: ListFaults::Request) -> ListFaults::Response {
    let faults = status(context).await.faults.into_iter();
    let faults = faults.map(|status| describe(status, context.step));
    let sites = context.interface.faults.iter().cloned().map(
        |FaultSite {
             kind,
             target,
             unit,
             min_severity,
             max_severity,
             description,
             symptom,
         }| {
            msg::FaultSite {
                kind,
                target,
                unit,
                min_severity,
                max_severity,
                description,
                symptom,
            }
        },
    );
    ListFaults::Response {
        faults: faults.collect(),
        sites: sites.collect(),
    }
}

/// Clears all of `ids`, or none if one is unknown.
async fn clear(context: &TwinContext, ids: Vec<u32>) -> Result<(), String> {
    if ids.is_empty() {
        return context.call(Request::Clear { id: None }).await.map(drop);
    }
    let faults = status(context).await.faults;
    if let Some(id) = ids
        .iter()
        .find(|&&id| faults.iter().all(|fault| fault.id != id))
    {
        return Err(format!(
            "there is no fault with id {id}: call list_faults for the ids"
        ));
    }
    for fault in faults.iter().filter(|fault| ids.contains(&fault.id)) {
        context.call(Request::Clear { id: Some(fault.id) }).await?;
    }
    Ok(())
}

/// Any node may call a service, so a caller names a snapshot and never a path.
fn snapshot_path(context: &TwinContext, name: &str) -> Result<PathBuf, String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    if !(1..=100).contains(&name.len()) || name.starts_with('.') || !name.chars().all(allowed) {
        return Err(format!(
            "`{name:.100}` cannot name a snapshot: use up to 100 letters, digits, `_`, `-` and `.`, with no leading `.`"
        ));
    }
    let path = context
        .settings
        .snapshot_directory
        .join(format!("{}.json", name.trim_end_matches(".json")));
    std::path::absolute(path).map_err(|error| error.to_string())
}

async fn save(context: &TwinContext, request: SaveSnapshot::Request) -> Result<String, String> {
    let path = snapshot_path(context, &request.name)?;
    if path.exists() && !request.overwrite {
        return Err(format!(
            "{} exists already: choose another name, or set `overwrite`",
            path.display()
        ));
    }
    let snapshot = context
        .call(Request::Snapshot)
        .await?
        .snapshot
        .unwrap_or_default();
    let folder = &context.settings.snapshot_directory;
    std::fs::create_dir_all(folder)
        .map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
    twinstep::snapshot::write(&path, &snapshot, request.overwrite)
        .map_err(|error| error.to_string())?;
    Ok(path.display().to_string())
}

async fn restore(context: &TwinContext, name: &str) -> Result<(), String> {
    let snapshot = twinstep::snapshot::read(&snapshot_path(context, name)?)
        .map_err(|error| error.to_string())?;
    context
        .call_and_flush(Request::Restore { snapshot })
        .await
        .map(drop)
}

pub fn serve(node: &mut Node, context: &Rc<TwinContext>) -> r2r::Result<()> {
    advertise::<ListFaults::Service, _>(node, "list_faults", context, list)?;
    advertise::<InjectFault::Service, _>(
        node,
        "inject_fault",
        context,
        async |context, request| {
            let (success, message, id) = split(inject(context, request).await);
            InjectFault::Response {
                success,
                message,
                id,
            }
        },
    )?;
    advertise::<ClearFaults::Service, _>(
        node,
        "clear_faults",
        context,
        async |context, request| {
            let (success, message, ()) = split(clear(context, request.ids).await);
            ClearFaults::Response { success, message }
        },
    )?;
    advertise::<SaveSnapshot::Service, _>(
        node,
        "save_snapshot",
        context,
        async |context, request| {
            let (success, message, path) = split(save(context, request).await);
            SaveSnapshot::Response {
                success,
                message,
                path,
            }
        },
    )?;
    advertise::<RestoreSnapshot::Service, _>(
        node,
        "restore_snapshot",
        context,
        async |context, request| {
            let (success, message, ()) = split(restore(context, &request.name).await);
            RestoreSnapshot::Response { success, message }
        },
    )?;
    advertise::<GetRunStatus::Service, _>(node, "get_run_status", context, async |context, _| {
        let Status {
            tick,
            time,
            epoch,
            paused,
            trace_hash,
            ..
        } = status(context).await;
        GetRunStatus::Response {
            tick,
            time,
            epoch,
            paused,
            trace_hash,
        }
    })
}
