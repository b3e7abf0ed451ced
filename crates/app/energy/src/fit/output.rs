//! Output of a fit: tables, an HTML page, and a losses file for scenarios.

use serde::Serializer;
use twinstep_input::config::FORMAT;
use twinstep_report::{Plot, Series, Sheet, Stroke, quantity};

use super::{Coefficient, LossFit, Stage};

/// The keys of a scenario's `[energy.motor.NAME]`.
const MOTOR_KEYS: [&str; 4] = ["copper", "iron", "switching", "standby"];

pub(super) fn by_name<S: Serializer>(
    all: &[Coefficient],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(all.iter().map(|it| (it.name, it)))
}

impl Coefficient {
    fn uncertainty_text(&self) -> Option<String> {
        let percent = 100.0 * self.uncertainty? / self.value?;
        Some(format!("± {:.2}%", percent.max(0.01)))
    }

    /// The coefficient's line in a losses file: commented out unless it is identified and
    /// `is_active`.
    fn line(&self, is_active: bool) -> String {
        let Self { name, unit, .. } = self;
        let mark = if is_active { "" } else { "# " };
        match (self.value, self.uncertainty_text(), &self.undetermined) {
            (Some(value), Some(uncertainty_text), _) => {
                let value: f64 = format!("{value:.4e}").parse().unwrap_or(value);
                format!("{mark}{name} = {value:?}  # {unit}; fitted, {uncertainty_text}\n")
            }
            (.., why) => format!(
                "# {name} is not determined: {}\n",
                why.as_deref().unwrap_or_default()
            ),
        }
    }
}

impl Stage {
    fn plot(&self) -> Plot {
        let series = |name, stroke, at: usize| {
            Series::new(name, stroke, self.points.iter().map(|it| [it[0], it[at]]))
        };
        let target = match self.name {
            "mechanics" => "Current while moving",
            "motor" => "Motor power",
            "drive" => "Supply power",
            _ => "Supply power minus motor power",
        };
        let both = vec![
            series("measured", Stroke::Line, 1),
            series("fitted", Stroke::Dashed, 2),
        ];
        Plot::new(target, "time (s)", self.unit, both)
    }
}

impl LossFit {
    /// Whether the logs determine any coefficient of a loss.
    pub fn has_losses(&self) -> bool {
        let mut known = self.coefficients.iter().filter(|it| it.value.is_some());
        known.any(|it| MOTOR_KEYS.contains(&it.name))
    }

    /// Each coefficient with its uncertainty, or why it has none.
    pub fn table(&self) -> Vec<Vec<String>> {
        let row = |it: &Coefficient| {
            let value = it.value.map(|value| quantity(value, it.unit));
            let remark = it.uncertainty_text().or(it.undetermined.clone());
            let value = value.unwrap_or("unknown".to_owned());
            vec![it.name.to_owned(), value, remark.unwrap_or_default()]
        };
        let header = ["Coefficient", "Value", "Uncertainty"].map(str::to_owned);
        let rows = self.coefficients.iter().map(row);
        [header.to_vec()].into_iter().chain(rows).collect()
    }

    /// How well each stage fits.
    pub fn stage_table(&self) -> Vec<Vec<String>> {
        let row = |it: &Stage| {
            vec![
                it.name.to_owned(),
                it.windows.to_string(),
                quantity(it.residual, it.unit),
                format!("{:.2}%", 100.0 * it.explained),
            ]
        };
        let header = ["Stage", "Windows", "RMS residual", "Explained"].map(str::to_owned);
        let rows = self.stages.iter().map(row);
        [header.to_vec()].into_iter().chain(rows).collect()
    }

    /// A losses file for the motors that match `motor`, and for their bus.
    pub fn settings(&self, motor: &str) -> String {
        let lines = |is_in: &dyn Fn(&str) -> bool, is_active: bool| -> String {
            let chosen = self.coefficients.iter().filter(|it| is_in(it.name));
            chosen.map(|it| it.line(is_active)).collect()
        };
        let quoted = |name: &str| serde_json::Value::from(name).to_string();
        let bus = quoted(motor.split('.').next().unwrap_or(motor));
        let (motor, rows, seconds) = (quoted(motor), self.rows, self.seconds);
        let of_motor = lines(&|name| MOTOR_KEYS.contains(&name), true);
        let of_bus = lines(&|name| name == "capacitance", true);
        let of_plant = lines(
            &|name| name != "capacitance" && !MOTOR_KEYS.contains(&name),
            false,
        );
        format!(
            "# Fitted by `twinstep energy fit` to {rows} rows in {seconds:.1} s. \
             What is not set here stays assumed.\n\
             format = {FORMAT}\n\n[motor.{motor}]\n{of_motor}\n[bus.{bus}]\n{of_bus}\n\
             # These affect the motion, so they belong in the plant's own file. \
             All are at the motor's shaft.\n{of_plant}"
        )
    }

    /// A self-contained HTML page.
    pub fn page(&self) -> String {
        let mut sheet = Sheet::new("Losses of a servo drive");
        sheet.text(&format!(
            "Fitted to {} rows in {:.1} s. Each uncertainty is one standard deviation, and excludes \
             instrument calibration error.",
            self.rows, self.seconds
        ));
        for note in &self.notes {
            sheet.text(&format!("Note: {note}."));
        }
        let plots: Vec<_> = self.stages.iter().map(Stage::plot).collect();
        sheet.table(&self.table()).heading("Goodness of fit");
        sheet.table(&self.stage_table()).plots(&plots).html()
    }
}
