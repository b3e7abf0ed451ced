//! The incidents and warnings of a run, which the page shows below the verdict.

use twinstep_sim::Nanos;

use super::outcome::time_link;
use super::page::escape;

/// This many incidents are shown here. The table of events lists the later ones.
const MAX_INCIDENTS: usize = 5;

#[derive(Default)]
pub(super) struct Alerts {
    /// The HTML of each row.
    rows: Vec<String>,
    incidents: usize,
}

impl Alerts {
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn incident(&mut self, time: Nanos, text: &str) {
        self.incidents += 1;
        if self.incidents <= MAX_INCIDENTS {
            let (text, time) = (escape(text), time_link(time.seconds()));
            self.rows.push(format!(
                "<p><span class=\"mark fail\">incident</span> <span>At {time}, {text}</span></p>"
            ));
        }
    }

    pub fn warning(&mut self, text: &str) {
        let text = escape(text);
        self.rows.push(format!(
            "<p><span class=\"mark warn\">warning</span> <span>{text}</span></p>"
        ));
    }

    pub fn html(&self) -> String {
        if self.is_empty() {
            return String::new();
        }
        let tone = if self.incidents > 0 { "fail" } else { "warn" };
        let rest = match self.incidents {
            ..=MAX_INCIDENTS => String::new(),
            all => {
                format!("<small>These are the first {MAX_INCIDENTS} of {all} incidents.</small>")
            }
        };
        let rows = self.rows.concat();
        format!("<section id=\"alerts\" class=\"card {tone}\">{rows}{rest}</section>\n")
    }
}
