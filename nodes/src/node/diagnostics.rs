//! `/diagnostics`, once a second of wall time, as REP 107 has it.

use std::rc::Rc;
use std::time::Duration;

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::std_msgs::msg::Header;
use r2r::{Node, QosProfile};
use tokio::time::MissedTickBehavior;
use twinstep::Sample;
use twinstep_bridge::{Request, Status};
use twinstep_sim::FaultPhase;

use crate::endpoints::send;
use crate::host::Host;

const OK: u8 = DiagnosticStatus::OK as u8;
const WARN: u8 = DiagnosticStatus::WARN as u8;
const ERROR: u8 = DiagnosticStatus::ERROR as u8;

/// A refused command stays a warning for this long.
const REFUSAL_TIME: Duration = Duration::from_secs(5);
/// A winding this near to the temperature at which the robot stops is a warning, in K.
const HEAT_MARGIN: f64 = 10.0;

/// One component. Its level and message are those of the worst of `troubles`.
fn entry(
    name: &str,
    troubles: impl IntoIterator<Item = (u8, String)>,
    values: &[(&str, String)],
) -> DiagnosticStatus {
    let (level, message) = troubles
        .into_iter()
        .max_by_key(|trouble| trouble.0)
        .unwrap_or((OK, "OK".to_owned()));
    let values = values.iter().map(|(key, value)| KeyValue {
        key: (*key).to_owned(),
        value: value.clone(),
    });
    DiagnosticStatus {
        level,
        name: name.to_owned(),
        message,
        hardware_id: String::new(),
        values: values.collect(),
    }
}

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

fn of_joints(host: &Host, status: &Status, sample: &Sample) -> Vec<DiagnosticStatus> {
    let arm = &host.arm;
    let [housing, winding, current, error] = [
        "temperature",
        "winding_temperature",
        "current",
        "tracking_error",
    ]
    .map(|name| arm.of_joints(name).read(sample));
    let active = || {
        status
            .faults
            .iter()
            .filter(|status| status.phase == FaultPhase::Active)
    };
    let entries = arm.spec.joints.iter().enumerate().map(|(index, joint)| {
        let target = format!("{}.{}", arm.plant, joint.name);
        let faults = active()
            .map(|status| &status.fault)
            .filter(|fault| fault.target == target);
        let faults: Vec<_> = faults.map(|fault| fault.kind.as_str()).collect();
        let is_hot = winding[index] > joint.drive.limits.winding_temperature - HEAT_MARGIN;
        let troubles = [
            (!faults.is_empty()).then(|| (WARN, format!("injected: {}", faults.join(", ")))),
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
    entries.collect()
}

pub fn publish(node: &mut Node, host: &Rc<Host>) -> r2r::Result<()> {
    let topic = node.create_publisher("/diagnostics", QosProfile::default())?;
    let (host, owner) = (host.clone(), node.fully_qualified_name()?);
    tokio::task::spawn_local(async move {
        let mut seconds = tokio::time::interval(Duration::from_secs(1));
        seconds.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            seconds.tick().await;
            let Ok(reply) = host.call(Request::Status).await else {
                return;
            };
            let stop = host.condition.borrow().safety.stop.clone();
            let safety = entry("safety", stop.map(|why| (ERROR, why)), &[]);
            let mut status = vec![of_run(&host, &reply.status), safety, of_commands(&host)];
            let latest = host.latest.borrow().clone();
            status.extend(
                latest
                    .iter()
                    .flat_map(|sample| of_joints(&host, &reply.status, sample)),
            );
            for entry in &mut status {
                entry.name = format!("{}: {}", owner.trim_start_matches('/'), entry.name);
                entry.hardware_id = format!("twinstep {}", host.arm.tree.name());
            }
            send(
                &topic,
                &DiagnosticArray {
                    header: Header {
                        stamp: host.now(),
                        frame_id: String::new(),
                    },
                    status,
                },
            );
        }
    });
    Ok(())
}
