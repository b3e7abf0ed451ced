//! The faults and the notes of a run.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use twinstep_sim::{Fault, FaultChange, FaultPhase, FaultSite, FaultStatus, Nanos};

use super::numbers::quantity;
use super::outcome::time_link;
use super::page::{escape, table};

/// A report lists this many faults, and as many notes. It counts the rest.
const MAX_LISTED: usize = 200;
const MAX_NOTE_LENGTH: usize = 500;
/// A report marks and lists this many bursts, of all faults together.
const MAX_BURSTS: usize = 1000;

/// A start, and an end unless it is still active: each as the elapsed time and the step.
#[derive(Clone, Copy)]
struct Span((Nanos, u64), Option<(Nanos, u64)>);

impl Span {
    fn steps(self) -> String {
        match self {
            Self((_, first), None) => format!("from {first}"),
            Self((_, first), Some((_, last))) => format!("{first} to {last}"),
        }
    }
}

struct Event {
    span: Span,
    /// The id of a fault, and its label on the charts.
    fault: Option<(u32, String)>,
    text: String,
    /// The first bursts of an intermittent fault, and how many it had.
    bursts: (Vec<Span>, usize),
}

impl Event {
    fn steps_html(&self) -> String {
        let (steps, (listed, count)) = (self.span.steps(), &self.bursts);
        let mut spans: Vec<_> = listed.iter().map(|span| span.steps()).collect();
        spans.extend((*count > listed.len()).then(|| format!("{} more", count - listed.len())));
        let spans = spans.join("<br>");
        let bursts = match (&self.fault, count) {
            (None, _) => return String::new(),
            (_, 0) => String::new(),
            _ => format!("<details><summary>bursts: {count}</summary>{spans}</details>"),
        };
        format!("<div style=\"white-space:nowrap\">{steps}{bursts}</div>")
    }
}

#[derive(Default)]
pub(super) struct Events {
    listed: Vec<Event>,
    faults: usize,
    notes: usize,
    bursts: usize,
    /// The ids of the faults that have started and not ended.
    active: BTreeSet<u32>,
    /// The faults that never started.
    pub idle: Vec<FaultStatus>,
}

impl Events {
    pub fn fault(&mut self, time: Nanos, change: &FaultChange, sites: &[FaultSite]) {
        let FaultStatus {
            id, fault, phase, ..
        } = &change.status;
        let now = (time, change.tick);
        match phase {
            FaultPhase::Active if self.active.insert(*id) => self.list(now, *id, fault, sites),
            FaultPhase::Ended => drop(self.active.remove(id)),
            _ => {}
        }
        let is_it = |event: &&mut Event| {
            event.span.1.is_none() && event.fault.as_ref().is_some_and(|f| f.0 == *id)
        };
        let Some(Event { span, bursts, .. }) = self.listed.iter_mut().rfind(is_it) else {
            return;
        };
        if *phase != FaultPhase::Active {
            span.1 = (*phase == FaultPhase::Ended).then_some(now);
            if let Some(burst) = bursts.0.last_mut() {
                burst.1.get_or_insert(now);
            }
        } else if fault.period.is_some() {
            // A fault's first burst is always marked, however many the others have had.
            if self.bursts < MAX_BURSTS || bursts.1 == 0 {
                bursts.0.push(Span(now, None));
            }
            (self.bursts, bursts.1) = (self.bursts + 1, bursts.1 + 1);
        }
    }

    fn list(&mut self, start: (Nanos, u64), id: u32, fault: &Fault, sites: &[FaultSite]) {
        self.faults += 1;
        if self.faults > MAX_LISTED {
            return;
        }
        let unit = fault.locate(sites).map_or("", |site| &sites[site].unit);
        let Fault { kind, target, .. } = fault;
        let (severity, timing) = (quantity(fault.severity, unit), fault.describe_timing());
        self.listed.push(Event {
            span: Span(start, None),
            fault: Some((id, format!("F{}", self.faults))),
            text: format!("{kind} at {target}, severity {severity}{timing}"),
            bursts: Default::default(),
        });
    }

    pub fn note(&mut self, time: Nanos, text: &str) {
        self.notes += 1;
        if self.notes <= MAX_LISTED {
            self.listed.push(Event {
                span: Span((time, 0), None),
                fault: None,
                text: text.chars().take(MAX_NOTE_LENGTH).collect(),
                bursts: Default::default(),
            });
        }
    }

    /// What the charts mark.
    pub fn marks(&self) -> Vec<Value> {
        let mut marks = Vec::new();
        for event in &self.listed {
            let spans = match &event.bursts.0[..] {
                [] => std::slice::from_ref(&event.span),
                bursts => bursts,
            };
            marks.extend(spans.iter().map(|Span((start, _), end)| {
                json!({
                    "start": start.seconds(),
                    "end": end.map(|end| end.0.seconds()),
                    "label": event.fault.as_ref().map(|fault| &fault.1),
                    "text": event.text,
                })
            }));
        }
        marks
    }

    pub fn html(&self) -> String {
        let idle = &self.idle;
        if self.listed.is_empty() && idle.is_empty() {
            return String::new();
        }
        let row = |event: &Event| {
            let mark = match &event.fault {
                Some((_, label)) => format!("<span class=\"mark warn\">{label}</span>"),
                None => "<span class=\"mark\">note</span>".to_owned(),
            };
            let link = |time: Nanos| time_link(time.seconds());
            let Span((start, _), end) = event.span;
            let end = end.map(|end| link(end.0)).unwrap_or_default();
            vec![
                mark,
                escape(&event.text),
                link(start),
                end,
                event.steps_html(),
            ]
        };
        let header = ["", "Event", "From", "To", "Steps"];
        let idle_row = |status: &FaultStatus| {
            let mark = "<span class=\"mark\">never</span>".to_owned();
            let mut cells = vec![mark, escape(&status.to_string())];
            cells.resize(header.len(), String::new());
            cells
        };
        let idle_rows = idle.iter().take(MAX_LISTED).map(idle_row);
        let table = table(&header, self.listed.iter().map(row).chain(idle_rows));
        let unlisted = idle.len().saturating_sub(MAX_LISTED);
        let rest = match self.faults + self.notes - self.listed.len() + unlisted {
            0 => String::new(),
            count => format!("<small>{count} later events are not listed.</small>"),
        };
        format!(
            "<section id=\"events\" class=\"card\"><h2>Faults and events</h2>{table}{rest}\
             </section>\n"
        )
    }
}
