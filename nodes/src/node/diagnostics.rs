//! `/diagnostics`, as specified by REP 107.

use std::time::Duration;

use r2r::builtin_interfaces::msg::Time;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::{Node, Publisher, QosProfile};

use crate::endpoints::{header, send};

pub const OK: u8 = DiagnosticStatus::OK as u8;
pub const WARN: u8 = DiagnosticStatus::WARN as u8;
pub const ERROR: u8 = DiagnosticStatus::ERROR as u8;
pub const STALE: u8 = DiagnosticStatus::STALE as u8;

/// Interval between reports, in wall time.
pub const PERIOD: Duration = Duration::from_secs(1);

/// The status of one component, with the level and message of the worst of `problems`.
pub fn entry(
    name: &str,
    problems: impl IntoIterator<Item = (u8, String)>,
    values: &[(&str, String)],
) -> DiagnosticStatus {
    let (level, message) = problems
        .into_iter()
        .max_by_key(|problem| problem.0)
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

/// Publishes entries with the node's name and hardware ID.
pub struct Reporter {
    topic: Publisher<DiagnosticArray>,
    node: String,
    hardware: String,
}

impl Reporter {
    pub fn new(node: &mut Node, hardware: String) -> r2r::Result<Self> {
        Self::on_topic(node, "/diagnostics", hardware)
    }

    pub fn on_topic(node: &mut Node, topic: &str, hardware: String) -> r2r::Result<Self> {
        Ok(Self {
            topic: node.create_publisher(topic, QosProfile::default())?,
            node: node.fully_qualified_name()?,
            hardware,
        })
    }

    pub fn report(&self, stamp: &Time, mut status: Vec<DiagnosticStatus>) {
        for entry in &mut status {
            entry.name = format!("{}: {}", self.node.trim_start_matches('/'), entry.name);
            entry.hardware_id = self.hardware.clone();
        }
        let header = header(stamp, "");
        send(&self.topic, &DiagnosticArray { header, status });
    }
}
