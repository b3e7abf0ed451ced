//! The summary, tables and plots of a life estimate.

use twinstep_drives::Age;
use twinstep_report::{Cell, Plot, Series, Sheet, Stroke, Verdict};

use super::{JointLife, Life, Limit};

/// Longer lives, of over a century, are shown as a lower bound. In h.
const MAX_HOURS: f64 = 1e6;

/// A number to three significant digits.
fn round_significant(value: f64) -> String {
    let short: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match short.abs() {
        0.0 | 1e-4..1e9 => short.to_string(),
        _ => format!("{short:e}"),
    }
}

fn hours(life: Option<f64>) -> String {
    life.filter(|&hours| hours <= MAX_HOURS)
        .map_or(format!("> {MAX_HOURS}"), round_significant)
}

impl Limit {
    fn label(self) -> &'static str {
        match self {
            Self::BearingFatigue => "bearing fatigue",
            Self::ToothWear => "tooth wear",
        }
    }
}

impl Life {
    /// In two sentences: whether the aged arm passes its checks, and which joint fails first.
    pub fn verdict(&self) -> String {
        let has_checks = self.stages.iter().any(|stage| !stage.checks.is_empty());
        let checks = match (self.passed, self.first_failure_hours) {
            (true, _) if !has_checks => "it has no checks to fail".to_owned(),
            (true, None) => "its checks still pass".to_owned(),
            (true, Some(at)) => format!("its checks pass, though they fail at {at:.0} h"),
            (false, at) => format!("its checks FAIL, first at {:.0} h", at.unwrap_or(0.0)),
        };
        let lives = self.joints.iter();
        let lives = lives.filter_map(|j| Some((j.life_hours?, j.governed_by?.label(), &j.joint)));
        let weakest = match lives.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((life, limit, joint)) if life <= MAX_HOURS => {
                let life = round_significant(life);
                format!("The shortest life is {life} h: {limit} in {joint}.")
            }
            _ => format!("No joint's life is under {MAX_HOURS} h."),
        };
        let (name, hours) = (&self.scenario, self.hours);
        format!("{name} after {hours} h: {checks}. {weakest}")
    }

    /// Each joint's duty and lives, with a header row. A life shorter than the service hours is
    /// shaded.
    pub fn lives(&self) -> Vec<Vec<Cell>> {
        let header = [
            "Joint",
            "Input rpm",
            "Torque N·m",
            "Housing °C",
            "L10 h",
            "L50 h",
            "Wear limit h",
            "Grease h",
            "Governed by",
        ];
        let life = |life: Option<f64>| Cell {
            text: hours(life),
            alarm: Some(f64::from(life.is_some_and(|life| life < self.hours))),
        };
        let row = |joint: &JointLife| {
            let duty = [joint.mean_input_rpm, joint.mean_torque, joint.temperature];
            let lives = [
                joint.l10_hours,
                joint.l50_hours,
                joint.wear_hours,
                joint.grease_hours,
            ];
            let mut row = vec![Cell::from(joint.joint.clone())];
            row.extend(duty.map(|value| Cell::from(round_significant(value))));
            row.extend(lives.map(life));
            row.push(joint.governed_by.map_or("", Limit::label).to_owned().into());
            row
        };
        let header = header.map(|text| Cell::from(text.to_owned())).into();
        std::iter::once(header)
            .chain(self.joints.iter().map(row))
            .collect()
    }

    /// Each check before and after, with a header row. Empty if there are none.
    pub fn checks(&self) -> Vec<Vec<Cell>> {
        let (Some(first), Some(last)) = (self.stages.first(), self.stages.last()) else {
            return Vec::new();
        };
        let value = |check: &Verdict| {
            let mark = if check.passed { "ok" } else { "FAIL" };
            let value = check.value.map(round_significant).unwrap_or_default();
            Cell {
                text: format!("{mark} {value} {}", check.unit)
                    .trim_end()
                    .to_owned(),
                alarm: Some(f64::from(!check.passed)),
            }
        };
        let row = |(new, old): (&Verdict, &Verdict)| {
            let (name, requirement) = (new.name.clone(), new.requirement.clone());
            vec![name.into(), requirement.into(), value(new), value(old)]
        };
        let mut rows: Vec<_> = first.checks.iter().zip(&last.checks).map(row).collect();
        if !rows.is_empty() {
            let header = [
                "Check",
                "Requirement",
                "At 0 h",
                &format!("At {} h", self.hours),
            ];
            rows.insert(0, header.map(|text| Cell::from(text.to_owned())).into());
        }
        rows
    }

    fn age_plot(&self, title: &str, label: &str, part: fn(&Age) -> f64) -> Plot {
        let series = self.joints.iter().enumerate().map(|(index, joint)| {
            let stages = self.stages.iter();
            let points = stages.map(|stage| [stage.hours, part(&stage.ages[index])]);
            Series::new(&joint.joint, Stroke::Line, points)
        });
        Plot::new(title, "service (h)", label, series.collect())
    }

    fn check_plot(&self, index: usize, check: &Verdict) -> Plot {
        let points = |only_failed: bool| {
            self.stages.iter().filter_map(move |stage| {
                let check = &stage.checks[index];
                let value = check.value.filter(|_| !(only_failed && check.passed))?;
                Some([stage.hours, value])
            })
        };
        let mut series = vec![Series::new(&check.requirement, Stroke::Line, points(false))];
        let failed = Series::new("failed", Stroke::Marks, points(true));
        series.extend((!failed.points.is_empty()).then_some(failed));
        Plot::new(&check.name, "service (h)", &check.unit, series)
    }

    /// A self-contained HTML page.
    pub fn page(&self) -> String {
        let mut sheet = Sheet::new(&format!("{} after {} hours", self.scenario, self.hours));
        sheet.text(&self.verdict());
        for note in &self.notes {
            sheet.text(&format!("Note: {note}."));
        }
        sheet.heading("Expected life").text(
            "Nine in ten wave-generator bearings reach L10, and half reach L50, by the maker's \
             formula. Tooth wear uses an assumed coefficient, so use it only as a comparison \
             between joints and cycles. Lives past the last stage are extrapolated. The grease is \
             never changed.",
        );
        sheet.table(&self.lives()).plots(&[
            self.age_plot("Bearing fatigue", "fraction of L10 used", |age| age.fatigue),
            self.age_plot("Tooth wear", "backlash (mrad)", |age| 1e3 * age.wear),
            self.age_plot("Grease", "fraction of change interval used", |age| {
                age.grease
            }),
        ]);
        let checks = self.stages.iter().take(1).flat_map(|stage| &stage.checks);
        let plots: Vec<_> = (checks.enumerate())
            .map(|(index, check)| self.check_plot(index, check))
            .collect();
        if !plots.is_empty() {
            sheet.heading("Checks").table(&self.checks()).plots(&plots);
        }
        sheet.html()
    }
}
