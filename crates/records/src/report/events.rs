//! The faults and the notes of a run.

use serde_json::{Value, json};
use twinstep_sim::{FaultChange, FaultPhase, FaultSite, FaultStatus, Nanos};

use super::numbers::quantity;
use super::outcome::time_link;
use super::page::{escape, table};

/// A report lists this many faults, and as many notes. It counts the rest.
const MOST_OF_A_KIND: usize = 200;
const LONGEST_NOTE: usize = 500;

struct Event {
    start: Nanos,
    end: Option<Nanos>,
    /// The id of a fault, and its label on the charts.
    fault: Option<(u32, String)>,
    text: String,
}

#[derive(Default)]
pub(super) struct Events {
    listed: Vec<Event>,
    faults: usize,
    notes: usize,
}

impl Events {
    pub fn fault(&mut self, time: Nanos, change: &FaultChange, sites: &[FaultSite]) {
        let FaultStatus { id, fault, phase } = &change.status;
        let is_it = |event: &&mut Event| event.fault.as_ref().is_some_and(|f| f.0 == *id);
        if *phase != FaultPhase::Active {
            if let Some(event) = self.listed.iter_mut().rfind(is_it) {
                event.end.get_or_insert(time);
            }
            return;
        }
        self.faults += 1;
        if self.faults > MOST_OF_A_KIND {
            return;
        }
        let unit = fault.locate(sites).map_or("", |site| &sites[site].unit);
        let (kind, severity) = (&fault.kind, quantity(fault.severity, unit));
        let mut text = format!("{kind} at {}, severity {severity}", fault.target);
        if fault.ramp > Nanos::ZERO {
            text += &format!(", growing over {}", fault.ramp);
        }
        self.listed.push(Event {
            start: time,
            end: None,
            fault: Some((*id, format!("F{}", self.faults))),
            text,
        });
    }

    pub fn note(&mut self, time: Nanos, text: &str) {
        self.notes += 1;
        if self.notes <= MOST_OF_A_KIND {
            self.listed.push(Event {
                start: time,
                end: None,
                fault: None,
                text: text.chars().take(LONGEST_NOTE).collect(),
            });
        }
    }

    /// What the charts mark.
    pub fn marks(&self) -> Vec<Value> {
        let mark = |event: &Event| {
            json!({
                "start": event.start.seconds(),
                "end": event.end.map(Nanos::seconds),
                "label": event.fault.as_ref().map(|fault| &fault.1),
                "text": event.text,
            })
        };
        self.listed.iter().map(mark).collect()
    }

    pub fn html(&self) -> String {
        if self.listed.is_empty() {
            return String::new();
        }
        let row = |event: &Event| {
            let mark = match &event.fault {
                Some((_, label)) => format!("<span class=\"mark warn\">{label}</span>"),
                None => "<span class=\"mark\">note</span>".to_owned(),
            };
            let link = |time: Nanos| time_link(time.seconds());
            let end = event.end.map(link).unwrap_or_default();
            vec![mark, escape(&event.text), link(event.start), end]
        };
        let table = table(&["", "Event", "From", "To"], self.listed.iter().map(row));
        let rest = match self.faults + self.notes - self.listed.len() {
            0 => String::new(),
            count => format!("<small>{count} later events are not listed.</small>"),
        };
        format!(
            "<section id=\"events\" class=\"card\"><h2>Faults and events</h2>{table}{rest}\
             </section>\n"
        )
    }
}
