//! Reports: self-contained HTML pages.

mod alerts;
mod animation;
mod charts;
mod envelope;
mod events;
mod numbers;
mod outcome;
mod page;
mod plan;
mod plots;
mod ring;
mod sheet;

use serde_json::json;
use twinstep_sim::{FaultChange, FaultStatus, Interface, Nanos};

use alerts::Alerts;
use animation::Animation;
use envelope::Envelope;
use events::Events;
pub use numbers::quantity;
pub use outcome::{Grade, Outcome, Verdict};
use plan::PlanHistory;
pub use plots::{HeatMap, Plot, Series, Stroke};
use ring::RingHistory;
pub use sheet::{Cell, Sheet};

/// Gathers a run, in memory that does not grow with it, and presents it as one HTML page.
///
/// `elapsed` is the simulated time since the run began, and must not decrease.
pub struct Report {
    interface: Interface,
    envelope: Envelope,
    animations: Vec<Animation>,
    rings: Vec<RingHistory>,
    plans: Vec<PlanHistory>,
    events: Events,
    alerts: Alerts,
    end: Nanos,
    appendix: Sheet,
}

impl Report {
    /// A report with the charts, rings, plans and mechanisms that `interface` declares.
    pub fn new(interface: &Interface) -> Self {
        let charts = interface.charts.iter();
        let charted = charts.flat_map(|chart| interface.outputs_matching(&chart.signals));
        let mechanisms = interface.mechanisms.iter();
        let (rings, plans) = (interface.rings.iter(), interface.plans.iter());
        Self {
            interface: interface.clone(),
            envelope: Envelope::new(interface.outputs.len(), charted.collect()),
            animations: mechanisms
                .flat_map(|m| Animation::new(m, interface))
                .collect(),
            rings: rings.flat_map(|r| RingHistory::new(r, interface)).collect(),
            plans: plans.map(|p| PlanHistory::new(p, interface)).collect(),
            events: Events::default(),
            alerts: Alerts::default(),
            end: Nanos::ZERO,
            appendix: Sheet::default(),
        }
    }

    /// Samples every output, in the order of the interface. It allocates nothing, and is cheap
    /// enough for every physics step, so that no peak is missed.
    ///
    /// # Panics
    /// If there are fewer values than outputs.
    pub fn sample(&mut self, elapsed: Nanos, outputs: &[f64]) {
        self.end = elapsed;
        self.envelope.sample(elapsed, outputs);
        for animation in &mut self.animations {
            animation.sample(elapsed, outputs);
        }
        for plan in &mut self.plans {
            plan.sample(outputs);
        }
        for ring in &mut self.rings {
            ring.sample(elapsed, outputs);
        }
    }

    /// Marks the start or the end of a fault. The first 200 faults are listed.
    pub fn fault(&mut self, elapsed: Nanos, change: &FaultChange) {
        self.events.fault(elapsed, change, &self.interface.faults);
    }

    /// Takes the final status of the faults, to list the first 200 that never started.
    pub fn final_faults(&mut self, faults: &[FaultStatus]) {
        let idle = faults.iter().filter(|status| status.start_step.is_none());
        self.events.idle = idle.cloned().collect();
    }

    /// Marks something else that happened, such as a reset. The first 200 are listed.
    pub fn note(&mut self, elapsed: Nanos, text: &str) {
        self.events.note(elapsed, text);
    }

    /// As [`note`](Self::note), for an event such as a protective stop, which the verdict shows.
    pub fn incident(&mut self, elapsed: Nanos, text: &str) {
        self.note(elapsed, text);
        self.alerts.incident(elapsed, text);
    }

    /// Qualifies the verdict with a warning about the whole run.
    pub fn warning(&mut self, text: &str) {
        self.alerts.warning(text);
    }

    /// Appends the contents of `sheet` below the charts.
    pub fn end_with(&mut self, sheet: Sheet) {
        self.appendix = sheet;
    }

    /// The page, which needs no other file and no network.
    pub fn html(&self, outcome: &Outcome) -> String {
        let middle = |[first, last]: [Nanos; 2]| Nanos(first.0.midpoint(last.0)).seconds();
        let times: Vec<_> = self.envelope.spans().map(middle).collect();
        let chart = |chart| charts::chart(chart, &self.interface, &self.envelope);
        let (data, empty) = match self.envelope.spans().next() {
            None => (json!({}), "<p>The run has no samples.</p>"),
            Some([start, _]) => {
                let run = json!({
                    "start": start.seconds(),
                    "end": self.end.seconds(),
                    "times": times,
                    "marks": self.events.marks(),
                    "mechanisms": self.animations.iter().filter_map(Animation::data).collect::<Vec<_>>(),
                    "rings": self.rings.iter().map(RingHistory::data).collect::<Vec<_>>(),
                });
                let charts: Vec<_> = self.interface.charts.iter().flat_map(chart).collect();
                let plots = self.plans.iter().map(|plan| plan.plot().data());
                let plots: Vec<_> = plots.chain(self.appendix.charts.clone()).collect();
                (json!({ "run": run, "charts": charts, "plots": plots }), "")
            }
        };
        let header = outcome.header_html(!self.alerts.is_empty()) + &self.alerts.html();
        let checks = outcome.checks_html();
        let (plans, appendix) = (self.plans.len(), &self.appendix.body);
        let (events, lateness) = (self.events.html(), outcome.lateness_html());
        let body = format!(
            "{header}<div id=\"overview\"><div id=\"findings\">{checks}{events}{lateness}</div>\
             <div id=\"views\"></div></div>\n\
             <div class=\"charts\" data-count=\"{plans}\"></div><div id=\"charts\"></div>{empty}\
             {appendix}"
        );
        page::page(&outcome.title, &body, &data)
    }
}
