//! `trend`.

use std::path::{Path, PathBuf};

use serde_json::json;
use twinstep::health::{Date, HealthRecord, LifeLimits, LogComparison, Trend};
use twinstep::{Error, Robot};
use twinstep_input::InputError;

use super::Response;
use super::arguments::Destination;
use super::compare::{commit_pending, hours};
use super::console::table;
use super::log_options::LogArgs;
use super::output::create_pending;

/// The maximum number of files in one trend.
const MAX_FILES: usize = 10_000;

/// Track an arm's friction, backlash and vibration across logs, and estimate its remaining useful life
#[derive(clap::Args)]
#[command(after_help = "\
It writes trend.html, with plots.

Examples:
  twinstep trend jan.csv feb.csv mar.csv apr.csv --robot mine.toml --hours 0,600,1300,1900
  twinstep compare today.csv --robot mine.toml --hours 2500 --out checks/2500
  twinstep trend checks/*")]
pub struct Args {
    /// Logs, or results of `compare`: its folders or their compare.json
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The robot file to compare logs with; saved results need none
    #[arg(long)]
    robot: Option<String>,
    /// The arm's operating hours at each file, in their order [default: those saved]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = hours, allow_hyphen_values = true)]
    hours: Vec<f64>,
    /// The date of each file, such as 2026-03-14, in place of hours [default: those saved, or from the logs' timestamps]
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        conflicts_with = "hours"
    )]
    dates: Vec<Date>,
    /// The end-of-life threshold for the relative rise in friction; 1 means doubled
    #[arg(long, value_name = "RATIO", value_parser = limit, default_value_t = LifeLimits::default().friction)]
    friction_limit: f64,
    /// The end-of-life threshold for backlash [default: 3 arcmin]
    #[arg(long, value_name = "RAD", value_parser = limit)]
    backlash_limit: Option<f64>,
    /// The end-of-life threshold for vibration; 1 is the threshold for a finding
    #[arg(long, value_name = "RATIO", value_parser = limit, default_value_t = LifeLimits::default().vibration)]
    vibration_limit: f64,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    log_args: LogArgs,
}

fn limit(text: &str) -> Result<f64, String> {
    let limit = text.trim().parse().ok();
    (limit.filter(|limit| (1e-6..=100.0).contains(limit)))
        .ok_or_else(|| "give a number from 0.000001 to 100".to_owned())
}

impl Args {
    fn check_counts(&self) -> Result<(), InputError> {
        let files = self.files.len();
        if files > MAX_FILES {
            let error = InputError::new(format!("there are {files} files"));
            return Err(error.help(format!("a trend takes at most {MAX_FILES}")));
        }
        for (flag, count) in [("--hours", self.hours.len()), ("--dates", self.dates.len())] {
            if count != 0 && count != files {
                let error = InputError::new(format!("{flag} has {count} values for {files} files"));
                return Err(error.help("give one for each file, in their order"));
            }
        }
        Ok(())
    }

    fn record(&self, index: usize, robot: Option<&Robot>) -> Result<HealthRecord, Error> {
        let path = &self.files[index];
        let mut record = match (HealthRecord::read(path)?, robot) {
            (Some(saved), _) => saved,
            (None, Some(robot)) => {
                tracing::info!("{} of {}: {}", index + 1, self.files.len(), path.display());
                HealthRecord::new(
                    path,
                    LogComparison::new(path, robot, &self.log_args.options(), None)?,
                )
            }
            (None, None) => {
                let error = match path.exists() {
                    true => InputError::new("this is not a saved result, and a log needs a robot")
                        .help("add --robot, with the file that `twinstep identify` wrote"),
                    false => InputError::new("there is no such file").help("check its name"),
                };
                return Err(error.in_file(path.display()).into());
            }
        };
        record.hours = self.hours.get(index).copied().or(record.hours);
        if let Some(&date) = self.dates.get(index) {
            (record.hours, record.date) = (None, Some(date));
        }
        Ok(record)
    }

    pub fn execute(self) -> Result<Response, Error> {
        self.check_counts()?;
        let robot = self.robot.as_deref().map(Robot::load).transpose()?;
        let folder = self.destination.folder("trend")?;
        (self.trend(robot.as_ref(), &folder)).inspect_err(|_| self.destination.discard(&folder))
    }

    fn trend(&self, robot: Option<&Robot>, folder: &Path) -> Result<Response, Error> {
        let report = folder.join("trend.html");
        let page = create_pending(&report, self.destination.force)?;
        let records = (0..self.files.len()).map(|index| self.record(index, robot));
        let records: Vec<HealthRecord> = records.collect::<Result<_, _>>()?;
        let mut limits = LifeLimits::default();
        (limits.friction, limits.vibration) = (self.friction_limit, self.vibration_limit);
        limits.backlash = self.backlash_limit.unwrap_or(limits.backlash);
        let trend = Trend::new(&records, &limits)?;
        commit_pending(page, &report, &trend.page())?;

        let mut json = json!(trend);
        json["report"] = report.to_string_lossy().into();
        let (headline, rows) = (trend.headline(), table(&trend.table()));
        Ok(Response::done(
            json,
            format!("{headline}\n\n{rows}\nreport  {}\n", report.display()),
        ))
    }
}
