//! The label columns, which record each run's faults and parameters.

use serde_json::Value as Json;
use twinstep_recording::{ColumnKind, Datum};

use super::axis::{Axis, as_number};
use super::grid::{Case, Definition, Grid};

/// The fault kind of a run with no fault.
pub(super) const HEALTHY: &str = "healthy";

/// A key that the campaign sets, other than a fault's kind, target and severity.
pub(super) struct Setting {
    pub column: String,
    pub kind: ColumnKind,
    /// Whether one table gives it several values.
    pub varies: bool,
    origin: Origin,
}

enum Origin {
    Parameter(usize),
    Fault(usize, String),
}

/// One fault of a run, as configured.
pub(super) struct FaultLabel {
    pub kind: String,
    pub target: String,
    pub severity: f64,
}

/// The name of a column about fault number `slot`: `fault_KEY`, `fault2_KEY` and so on.
pub(super) fn fault_column(slot: usize, key: &str) -> String {
    match slot {
        0 => format!("fault_{key}"),
        _ => format!("fault{}_{key}", slot + 1),
    }
}

fn kind_of(axis: &Axis) -> ColumnKind {
    let values: Vec<_> = axis
        .validation_samples()
        .iter()
        .map(|node| node.to_json())
        .collect();
    if values.iter().all(|value| as_number(value).is_some()) {
        ColumnKind::Number
    } else if values.iter().all(Json::is_boolean) {
        ColumnKind::Flag
    } else {
        ColumnKind::Text
    }
}

impl Setting {
    pub fn all(grid: &Grid) -> Vec<Self> {
        let new = |column, axis: &Axis, origin| Self {
            column,
            kind: kind_of(axis),
            varies: axis.validation_count() > 1,
            origin,
        };
        let mut all: Vec<Self> = Vec::new();
        let faults = grid.cases.iter().map(Case::faults);
        for (slot, fault) in faults.flat_map(|faults| faults.iter().enumerate()) {
            for (key, axis) in fault.axes.iter().map(|axis| (axis.name(), axis)) {
                let own = new(
                    fault_column(slot, &key),
                    axis,
                    Origin::Fault(slot, key.clone()),
                );
                match all.iter_mut().find(|other| other.column == own.column) {
                    _ if ["kind", "target", "severity"].contains(&key.as_str()) => {}
                    None => all.push(own),
                    Some(other) => {
                        other.varies |= own.varies;
                        if other.kind != own.kind {
                            other.kind = ColumnKind::Text;
                        }
                    }
                }
            }
        }
        for (index, axis) in grid.parameters.iter().enumerate() {
            let own = new(axis.name(), axis, Origin::Parameter(index));
            all.extend((own.column != "seed").then_some(own));
        }
        all
    }

    pub fn value(&self, definition: &Definition) -> Datum {
        let value = match &self.origin {
            Origin::Parameter(index) => definition.parameters.get(*index).cloned(),
            Origin::Fault(slot, key) => {
                let fault = definition.faults().get(*slot);
                fault.and_then(|it| it.get(key)).map(|it| it.to_json())
            }
        };
        let datum = value.and_then(|value| match (self.kind, value) {
            (ColumnKind::Number, value) => as_number(&value).map(Datum::Number),
            (ColumnKind::Flag, value) => value.as_bool().map(Datum::Flag),
            (_, Json::String(text)) => Some(Datum::Text(text)),
            (_, other) => Some(Datum::Text(other.to_string())),
        });
        datum.unwrap_or(Datum::Missing)
    }
}

impl FaultLabel {
    pub fn all(definition: &Definition) -> Vec<Self> {
        let faults = definition.faults().iter().map(|fault| fault.to_json());
        let labels = faults.map(|fault| {
            let text = |key: &str| fault[key].as_str().unwrap_or_default().to_owned();
            Self {
                kind: text("kind"),
                target: text("target"),
                severity: fault["severity"].as_f64().unwrap_or_default(),
            }
        });
        labels.collect()
    }

    /// The columns of one slot.
    pub fn columns(slot: usize) -> [(String, ColumnKind); 3] {
        [
            ("kind", ColumnKind::Text),
            ("target", ColumnKind::Text),
            ("severity", ColumnKind::Number),
        ]
        .map(|(key, kind)| (fault_column(slot, key), kind))
    }

    /// The values of those columns.
    pub fn cells(faults: &[Self], slot: usize) -> [Datum; 3] {
        match faults.get(slot) {
            Some(fault) => [
                Datum::Text(fault.kind.clone()),
                Datum::Text(fault.target.clone()),
                Datum::Number(fault.severity),
            ],
            None if slot == 0 => [
                Datum::Text(HEALTHY.to_owned()),
                Datum::Missing,
                Datum::Number(0.0),
            ],
            None => [Datum::Missing, Datum::Missing, Datum::Number(0.0)],
        }
    }
}
