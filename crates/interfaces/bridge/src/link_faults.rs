//! Faults of the simulated link to a controller.

use twinstep_sim::{FaultSite, Nanos};

use crate::Link;

/// The maximum delay, and the maximum jitter, that faults add.
const MAX_DELAY: Nanos = Nanos::from_millis(1000);
/// The same in controller periods, because a link holds a limited number of messages.
const MAX_DELAY_PERIODS: u64 = 500;

/// A kind's name, unit, description and symptom, in the order of [`LinkFaults`]' severities.
const KINDS: [[&str; 4]; 5] = [
    [
        "link_delay",
        "s",
        "extra delay of each message, in each direction",
        "the controller sees old outputs and acts late: lag, then oscillation",
    ],
    [
        "link_jitter",
        "s",
        "increase in the maximum random delay of a message",
        "commands arrive in bursts, and the motion becomes jerky",
    ],
    [
        "link_loss",
        "",
        "increase in the probability that a message is lost",
        "outputs repeat and commands go missing, at random",
    ],
    [
        "link_reordering",
        "",
        "increase in the probability that a message is overtaken by the next two",
        "old commands undo newer ones, and outputs step back in time",
    ],
    [
        "link_outage",
        "",
        "the fraction of each second in which nothing is sent; 1 cuts the link",
        "the controller's outputs freeze, and the plant is left with its last command",
    ],
];

/// The severity of each kind of fault on one link.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LinkFaults(pub [f64; KINDS.len()]);

impl LinkFaults {
    pub const COUNT: usize = KINDS.len();

    /// `link` at `now` with these faults applied. `cut_since` stores the start of an outage.
    pub fn apply(self, link: &Link, now: Nanos, cut_since: &mut Option<Nanos>) -> Link {
        const SECOND: u64 = 1_000_000_000;
        let [delay, jitter, loss, reorder, outage] = self.0;
        *cut_since = (outage > 0.0).then(|| cut_since.unwrap_or(now));
        if self.0 == [0.0; KINDS.len()] {
            return *link;
        }
        let time = |seconds| Nanos::from_seconds(seconds).unwrap_or_default();
        let is_cut = cut_since.is_some_and(|since| (now - since).0 % SECOND < time(outage).0);
        Link {
            delay: link.delay + time(delay),
            jitter: link.jitter + time(jitter),
            loss: if is_cut { 1.0 } else { link.loss + loss },
            reorder: link.reorder + reorder,
        }
    }
}

/// Whether faults of this `kind` act on a link, and not on a plant.
pub fn is_link_fault(kind: &str) -> bool {
    KINDS.iter().any(|[name, ..]| *name == kind)
}

/// The faults that the link to the controller called `name`, with this `period`, accepts.
/// [`Hub::set_link_faults`](crate::Hub::set_link_faults) applies them.
pub fn link_fault_sites(name: &str, period: Nanos) -> impl Iterator<Item = FaultSite> {
    let max_delay = MAX_DELAY.min(period * MAX_DELAY_PERIODS).seconds();
    let site = move |[kind, unit, description, symptom]: [&str; 4]| FaultSite {
        kind: kind.to_owned(),
        target: format!("controller.{name}"),
        unit: unit.to_owned(),
        min_severity: 0.0,
        max_severity: if unit == "s" { max_delay } else { 1.0 },
        description: description.to_owned(),
        symptom: symptom.to_owned(),
    };
    KINDS.into_iter().map(site)
}
