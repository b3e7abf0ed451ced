//! The tables and the HTML report of an identification.

use twinstep_health::{Identifiability, Parameter};
use twinstep_report::{Plot, Series, Sheet, Stroke};

use super::Identification;
use super::score::Curves;
use super::syntax::round_significant;
use crate::model::EffortLabel;

fn format_number(value: f64) -> String {
    let text = format!("{:?}", round_significant(value, 3));
    text.trim_end_matches(".0").to_owned()
}

fn strings(strings: &[&str]) -> Vec<String> {
    strings.iter().copied().map(str::to_owned).collect()
}

fn label(knowledge: Identifiability) -> &'static str {
    match knowledge {
        Identifiability::Determined => "determined",
        Identifiability::Combined => "weakly, or in combination",
        Identifiability::Unchanged => "no significant change",
        _ => "undetermined",
    }
}

fn efforts(name: &str, curves: &Curves, label: &str) -> Plot {
    let series = |name: &str, of: fn(&[f64; 3]) -> f64| {
        Series::new(
            name,
            Stroke::Line,
            curves.currents.iter().map(|it| [it[0], of(it)]),
        )
    };
    let all = vec![
        series("measured", |it| it[1]),
        series("predicted", |it| it[2]),
        series("residual", |it| it[1] - it[2]),
    ];
    Plot::new(name, "Time (s)", label, all)
}

fn friction(name: &str, curves: &Curves, is_prismatic: bool) -> Plot {
    let series = |name: &str, stroke: Stroke, at: usize| {
        let bins = curves.friction.values().filter(|sums| sums[0] >= 10.0);
        Series::new(
            name,
            stroke,
            bins.map(|sums| [sums[1] / sums[0], sums[at] / sums[0]]),
        )
    };
    let all = vec![
        series("measured", Stroke::Marks, 2),
        series("fitted", Stroke::Line, 3),
    ];
    match is_prismatic {
        true => Plot::new(name, "Speed (m/s)", "Friction (N)", all),
        false => Plot::new(name, "Speed (rad/s)", "Friction (N·m)", all),
    }
}

impl Identification {
    /// The result in a few sentences.
    pub fn summary(&self) -> String {
        let count = |knowledge| {
            self.parameters
                .iter()
                .filter(|it| it.knowledge == knowledge)
                .count()
        };
        let seconds: f64 = self.logs.iter().map(|log| log.summary.duration).sum();
        let drives = match self.link_torque {
            true => " Link-side torques do not show the drives, which stay nominal.",
            false => "",
        };
        format!(
            "Fitted to {seconds:.0} s of logs. They determine {} parameters, {} more only weakly \
             or in combination, and {} not at all. The payload is {} kg.{drives}",
            count(Identifiability::Determined),
            count(Identifiability::Combined),
            count(Identifiability::Undetermined),
            format_number(self.payload_kg),
        )
    }

    /// Each joint's rms error in A and its range of motion, with a header row.
    pub fn errors(&self) -> Vec<Vec<String>> {
        let columns = [
            ("fitted", Some(&self.current_rmse)),
            ("held out", self.held_out_current_rmse.as_ref()),
            ("before", Some(&self.nominal_current_rmse)),
            ("controller", self.controller_current_rmse.as_ref()),
        ];
        let columns: Vec<_> = columns
            .into_iter()
            .filter_map(|(name, it)| Some((name, it?)))
            .collect();
        let mut header = strings(&["joint"]);
        let unit = EffortLabel::new(self.link_torque).unit;
        header.extend(
            columns
                .iter()
                .map(|column| format!("{} ({unit})", column.0)),
        );
        header.extend(strings(match self.prismatic.contains(&true) {
            true => &["range (rad or m)", "max speed (rad/s or m/s)"],
            false => &["range (rad)", "max speed (rad/s)"],
        }));
        let rows = self
            .joints
            .iter()
            .zip(&self.coverage)
            .enumerate()
            .map(|(at, (name, moved))| {
                let mut row = vec![name.clone()];
                row.extend(columns.iter().map(|column| format!("{:.3}", column.1[at])));
                row.push(format!("{:.2} to {:.2}", moved.lowest, moved.highest));
                row.push(format!("{:.2}", moved.top_speed));
                row
            });
        [header].into_iter().chain(rows).collect()
    }

    /// The undetermined parameters, grouped by owner, with a header row.
    pub fn undetermined(&self) -> Vec<Vec<String>> {
        let mut rows = vec![strings(&["owner", "undetermined, left at nominal"])];
        for group in self.parameters.chunk_by(|a, b| a.owner == b.owner) {
            let (mut keys, mut orders) = (Vec::new(), Vec::new());
            for parameter in group
                .iter()
                .filter(|it| it.knowledge == Identifiability::Undetermined)
            {
                match parameter.key.split('.').collect::<Vec<_>>()[..] {
                    ["ripple", order, _] => orders.push(order),
                    ["prediction", "reaction", _] => keys.push("prediction.reaction".to_owned()),
                    _ => keys.push(parameter.key.clone()),
                }
            }
            keys.dedup();
            orders.dedup();
            keys.extend(
                (!orders.is_empty()).then(|| format!("ripple of order {}", orders.join(" "))),
            );
            if !keys.is_empty() {
                rows.push(vec![group[0].owner.clone(), keys.join(", ")]);
            }
        }
        rows
    }

    fn table(&self, is_wanted: fn(&Parameter) -> bool) -> Vec<Vec<String>> {
        let header = strings(&[
            "owner",
            "parameter",
            "before",
            "fitted",
            "±",
            "unit",
            "identifiability",
        ]);
        let rows = self.parameters.iter().filter(|it| is_wanted(it)).map(|it| {
            let [before, value, deviation] =
                [it.nominal, it.value, it.deviation].map(format_number);
            strings(&[
                &it.owner,
                &it.key,
                &before,
                &value,
                &deviation,
                it.unit,
                label(it.knowledge),
            ])
        });
        [header].into_iter().chain(rows).collect()
    }

    /// The whole result as one HTML page.
    pub fn page(&self) -> String {
        let mut sheet = Sheet::new(&format!("Identification of {}", self.robot));
        sheet.text(&self.summary());
        for warning in &self.warnings {
            sheet.text(&format!("Warning: {warning}."));
        }
        for log in &self.logs {
            let (path, summary) = (&log.path, &log.summary);
            let notes: String = summary
                .notes
                .iter()
                .map(|note| format!("; {note}"))
                .collect();
            sheet.text(&format!(
                "{path}: {} rows over {:.1} s{notes}.",
                summary.rows, summary.duration
            ));
        }
        let effort = EffortLabel::new(self.link_torque);
        sheet.heading(&format!("Error in the {}", effort.quantity));
        sheet.text(match self.held_out_current_rmse {
            Some(_) => {
                "The rms over all rows. When held out, a log is predicted by a fit to the others."
            }
            None => "The rms over all rows.",
        });
        sheet.table(&self.errors());
        let plots = |plot: &dyn Fn(&str, &Curves, bool) -> Plot| -> Vec<Plot> {
            self.joints
                .iter()
                .zip(&self.curves)
                .zip(&self.prismatic)
                .map(|((name, it), &is_prismatic)| plot(name, it, is_prismatic))
                .collect()
        };
        sheet
            .heading(&format!("{}s", effort.title))
            .text("The logs are shown in sequence. Long ones are decimated.");
        let label = format!("{} ({})", effort.title, effort.unit);
        sheet.plots(&plots(&|name, curves, _| efforts(name, curves, &label)));
        if !self.link_torque {
            sheet.heading("Friction").text(
                "Mean friction at each speed, over the rows in full sliding, at their actual loads.",
            );
            sheet.plots(&plots(&friction));
        }
        sheet
            .heading("Undetermined parameters")
            .table(&self.undetermined());
        sheet.heading("Payload and joints").table(&self.table(|it| {
            !it.owner.starts_with("link.") && (!it.key.starts_with("ripple.") || it.value != 0.0)
        }));
        sheet
            .heading("Links")
            .text("Moments and inertias are about each link's origin.");
        sheet.table(&self.table(|it| {
            it.owner.starts_with("link.") && it.knowledge != Identifiability::Undetermined
        }));
        sheet.html()
    }
}
