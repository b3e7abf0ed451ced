//! How a run ended, and that part of the page.

use serde::Serialize;

use super::numbers::{quantity, seconds, with_prefix};
use super::page::{escape, table};

/// What a report says about a run besides its signals.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The name of the scenario.
    pub title: String,
    /// What the scenario is about, or nothing.
    pub description: String,
    /// Whether every check passed.
    pub passed: bool,
    /// Why the run stopped early, if it did.
    pub aborted: Option<String>,
    /// Labels and values, such as the seed and the trace hash.
    pub facts: Vec<(String, String)>,
    /// The result of each check.
    pub checks: Vec<Verdict>,
    /// For a real-time run, ranges of lateness and how many ticks fell into each.
    pub lateness: Vec<(String, u64)>,
}

/// The overall result of a run, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Grade {
    /// It did not reach its end.
    Aborted,
    /// A check failed, or a controller did after the end.
    Failed,
    /// It reached its end, but had no checks.
    Unchecked,
    /// Every check passed, but it had incidents or warnings.
    PassedWithWarnings,
    /// Every check passed.
    Passed,
}

impl Grade {
    /// The grade of a run with these `checks`. `has_warnings` covers incidents too.
    pub fn new(is_aborted: bool, passed: bool, checks: &[Verdict], has_warnings: bool) -> Self {
        match (is_aborted, passed) {
            (true, _) => Self::Aborted,
            (_, false) => Self::Failed,
            _ if checks.is_empty() => Self::Unchecked,
            _ if has_warnings => Self::PassedWithWarnings,
            _ => Self::Passed,
        }
    }
}

/// The result of one check.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    /// The name of the check.
    pub name: String,
    /// The signal that it watches.
    pub signal: String,
    /// Its requirement, in words.
    pub requirement: String,
    /// Whether that was met.
    pub passed: bool,
    /// The value that decided it, if there was one.
    pub value: Option<f64>,
    /// The SI unit of that value.
    pub unit: String,
    /// When that value occurred, in seconds.
    pub time: Option<f64>,
}

/// A time that moves the cursor there when it is clicked.
pub(super) fn time_link(time: f64) -> String {
    let text = seconds(time);
    format!("<button class=\"time\" data-time=\"{time}\">{text}</button>")
}

impl Outcome {
    pub(super) fn header_html(&self, has_warnings: bool) -> String {
        let total = self.checks.len();
        let failed = self.checks.iter().filter(|check| !check.passed).count();
        let tally = match (total, failed) {
            (0, _) => "Nothing was checked: the scenario has no checks.".to_owned(),
            (1, 0) => "The only check passed.".to_owned(),
            (1, _) => "The only check failed.".to_owned(),
            (_, 0) => format!("All {total} checks passed."),
            _ => format!("{failed} of {total} checks failed."),
        };
        let grade = Grade::new(
            self.aborted.is_some(),
            self.passed,
            &self.checks,
            has_warnings,
        );
        let (class, word) = match grade {
            Grade::Aborted => ("warn", "Aborted"),
            Grade::Failed => ("fail", "Failed"),
            Grade::Unchecked => ("warn", "Not checked"),
            Grade::PassedWithWarnings => ("warn", "Passed with warnings"),
            Grade::Passed => ("pass", "Passed"),
        };
        let detail = self.aborted.as_deref().map_or(tally, escape);
        let fact = |(label, value): &(String, String)| {
            let (label, value) = (escape(label), escape(value));
            format!("<div><dt>{label}</dt><dd>{value}</dd></div>")
        };
        let facts: String = self.facts.iter().map(fact).collect();
        let (title, description) = (escape(&self.title), escape(&self.description));
        format!(
            "<header><h1>{title}</h1><p id=\"verdict\" class=\"{class}\"><strong>{word}</strong> \
             <span>{detail}</span></p><p class=\"description\">{description}</p>\
             <dl>{facts}</dl></header>\n"
        )
    }

    pub(super) fn checks_html(&self) -> String {
        if self.checks.is_empty() {
            return String::new();
        }
        let row = |check: &Verdict| {
            let mark = match check.passed {
                true => "<span class=\"mark pass\">pass</span>",
                false => "<span class=\"mark fail\">fail</span>",
            };
            let value = check.value.map(|value| quantity(value, &check.unit));
            let value = escape(value.as_deref().unwrap_or("no value"));
            let time = check.time.map(time_link);
            let time = time.map(|link| format!("<small>at {link}</small>"));
            let (name, signal) = (escape(&check.name), escape(&check.signal));
            vec![
                mark.to_owned(),
                format!("{name}<small>{signal}</small>"),
                escape(&with_prefix(&check.requirement, &check.unit)),
                format!("<b>{value}</b>{}", time.unwrap_or_default()),
            ]
        };
        let header = ["", "Check", "Requirement", "Measured"];
        let table = table(&header, self.checks.iter().map(row));
        format!("<section id=\"checks\" class=\"card\"><h2>Checks</h2>{table}</section>\n")
    }

    pub(super) fn lateness_html(&self) -> String {
        let Some(max_count) = self.lateness.iter().map(|bin| bin.1).max() else {
            return String::new();
        };
        let bar = |(range, count): &(String, u64)| {
            // On a linear scale the rare late ticks, which are the point, would not show.
            let width = 100.0 * (*count as f64).ln_1p() / (max_count.max(1) as f64).ln_1p();
            let range = escape(range);
            format!("<span>{range}</span><i style=\"width:{width:.1}%\"></i><b>{count}</b>")
        };
        let bars: String = self.lateness.iter().map(bar).collect();
        format!(
            "<section id=\"lateness\" class=\"card\"><h2>Ticks by lateness \
             <small>logarithmic bars</small></h2><div class=\"bars\">{bars}</div></section>\n"
        )
    }
}
