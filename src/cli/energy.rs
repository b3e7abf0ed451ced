//! `energy` and `energy fit`.

use std::path::PathBuf;

use serde_json::{Value, json};
use twinstep::energy::{FitOptions, fit_losses};
use twinstep::{Error, Scenario, Twin};
use twinstep_input::InputError;
use twinstep_sim::Nanos;

use super::Response;
use super::arguments::{Destination, Overrides, write_file};
use super::console::table;
use super::log_options::ColumnArgs;
use super::run::stop_on_signals;

/// Report a scenario's energy use and losses per cycle, or fit loss coefficients to a log
#[derive(clap::Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "\
Examples:
  twinstep energy pick_and_place
  twinstep energy pick_and_place --log arm.elbow_joint --out elbow
  twinstep energy fit elbow/power.csv --motor arm.elbow_joint --out fitted
  twinstep energy pick_and_place --losses fitted/losses.toml"
)]
pub struct Args {
    #[command(subcommand)]
    fit: Option<Subcommand>,
    /// A built-in scenario or a scenario file
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    /// The length of a cycle [default: the scenario's or the plant's, or else the whole run]
    #[arg(long, value_name = "TIME")]
    cycle: Option<Nanos>,
    /// The start time of the first cycle
    #[arg(long, value_name = "TIME")]
    start: Option<Nanos>,
    /// The loss coefficients: a file from `energy fit`, or `ideal`
    #[arg(long, value_name = "FILE")]
    losses: Option<String>,
    /// Also write this motor's speed, current and power at each step, to power.csv
    #[arg(long, value_name = "MOTOR")]
    log: Option<String>,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    destination: Destination,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    Fit(Fit),
}

/// Fit a servo drive's copper, iron and converter losses to logs of its power
#[derive(clap::Args)]
#[command(after_help = "\
A log is a table with the columns time, speed or position (of the motor's shaft), current, and
motor_power or supply_power or both. It may also have bus_voltage, load_torque and payload_inertia.

Example:
  twinstep energy fit bare.csv loaded.csv --motor arm.elbow_joint --out fitted")]
struct Fit {
    /// Logs of one motor
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The simulated motors that the settings are for; * is a wildcard
    #[arg(long, value_name = "NAME", default_value = "*")]
    motor: String,
    /// Fix the torque constant at this value, in N·m/A
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    torque_constant: Option<f64>,
    /// Average every signal over windows of this length [default: 50 ms, or five rows]
    #[arg(long, value_name = "TIME")]
    window: Option<Nanos>,
    #[command(flatten)]
    columns: ColumnArgs,
    #[command(flatten)]
    destination: Destination,
}

/// Writes each file, and adds its path to the JSON, under its key, and to the printed details.
fn write_outputs(
    files: Vec<(&str, PathBuf, String)>,
    force: bool,
    json: &mut Value,
    details: &mut Vec<(&str, String)>,
) -> Result<(), Error> {
    for (key, path, text) in files {
        write_file(&path, text.as_bytes(), force)?;
        json[key] = path.to_string_lossy().into();
        details.push(("wrote", path.display().to_string()));
    }
    Ok(())
}

fn details_table(details: Vec<(&str, String)>) -> String {
    let row = |(label, text): (&str, String)| vec![label.to_owned(), text];
    table(&details.into_iter().map(row).collect::<Vec<_>>())
}

impl Args {
    fn load(&self) -> Result<Scenario, InputError> {
        let mut settings = self.overrides.set.clone();
        settings.push("pacing=lockstep".to_owned());
        for (key, text) in [
            ("cycle", self.cycle.map(|time| time.to_string())),
            ("start", self.start.map(|time| time.to_string())),
            ("extends", self.losses.clone()),
        ] {
            settings.extend(text.map(|text| format!("energy.{key}={}", Value::from(text))));
        }
        let scenario = Scenario::load(&self.scenario, &settings)?;
        let name = scenario.name();
        if scenario.world()?.motors().iter().all(Vec::is_empty) {
            let error = InputError::new(format!("no plant in `{name}` simulates its motors"));
            return Err(error.help("use a robot or a machine: the truck has no motor"));
        }
        if scenario.duration().is_none() {
            let error = InputError::new(format!("`{name}` has no end"));
            return Err(error.help("give it one, as with --set duration=10s"));
        }
        Ok(scenario)
    }

    pub fn execute(self) -> Result<Response, Error> {
        if let Some(Subcommand::Fit(fit)) = self.fit {
            return fit.execute();
        }
        let scenario = self.load()?;
        let names = ["energy.html", "power.csv"];
        let names = &names[..1 + usize::from(self.log.is_some())];
        self.destination.check_writable(names)?;
        let builder = Twin::builder(scenario).meter_energy(self.log.as_deref());
        let twin = builder.start()?;
        stop_on_signals(&twin.handle().interrupt_flag())?;
        let summary = twin.run()?;
        let energy = match (summary.aborted, summary.energy) {
            (Some(reason), _) => return Err(Error::Aborted(reason)),
            (None, Some(energy)) => energy,
            (None, None) => {
                let error = InputError::new("the run takes no step");
                return Err(error.help("give it a longer `duration`").into());
            }
        };

        let (mut json, mut details) = (json!(energy), energy.brief());
        let passed = summary.passed && energy.closes();
        (json["passed"], json["scenario"]) = (passed.into(), summary.scenario.as_str().into());
        details.extend(summary.notices.into_iter().map(|text| ("notice", text)));
        let failed = summary.checks.into_iter().filter(|check| !check.passed);
        details.extend(failed.map(|check| ("FAILED", check.name)));
        let folder = self.destination.folder("energy")?;
        let page = energy.page(&summary.scenario);
        let mut files = vec![("report", folder.join("energy.html"), page)];
        let motors = table(&energy.motor_table());
        files.extend((energy.power_log).map(|text| ("log", folder.join("power.csv"), text)));
        write_outputs(files, self.destination.force, &mut json, &mut details)?;
        Ok(Response {
            json,
            text: format!("{motors}\n{}", details_table(details)),
            code: u8::from(!passed),
        })
    }
}

impl Fit {
    fn execute(self) -> Result<Response, Error> {
        (self.destination).check_writable(&["fit.html", "losses.toml"])?;
        let mut options = FitOptions::default();
        options.torque_constant = self.torque_constant;
        options.window = self.window;
        options.columns = self.columns.columns;
        let fit = fit_losses(&self.logs, &options)?;

        let mut json = json!(fit);
        let mut details: Vec<_> = fit.notes.iter().map(|it| ("note", it.clone())).collect();
        let folder = self.destination.folder("losses")?;
        let mut files = vec![("report", folder.join("fit.html"), fit.page())];
        let settings = (folder.join("losses.toml"), fit.settings(&self.motor));
        files.extend(
            fit.has_losses()
                .then_some(("losses", settings.0, settings.1)),
        );
        write_outputs(files, self.destination.force, &mut json, &mut details)?;
        let parts = [
            table(&fit.table()),
            table(&fit.stage_table()),
            details_table(details),
        ];
        Ok(Response {
            json,
            text: parts.join("\n"),
            code: u8::from(!fit.has_losses()),
        })
    }
}
