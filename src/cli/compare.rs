//! `compare`.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;
use twinstep::health::{Date, HealthRecord, LogComparison};
use twinstep::{Error, Robot};
use twinstep_input::PendingFile;

use super::Response;
use super::arguments::Destination;
use super::console::table;
use super::log_options::LogArgs;
use super::output::create_pending;

/// Diagnose an arm's faults by comparing a log's currents with the model's prediction
#[derive(clap::Args)]
#[command(after_help = "\
It writes compare.html, with plots, and compare.json, which `twinstep trend` reads.

Examples:
  twinstep identify monday.csv tuesday.csv --robot ur10e --out mine.toml
  twinstep compare today.csv --robot mine.toml
  twinstep compare bag/ --robot mine.toml --hours 4200 --out checks/4200 --csv --strict")]
pub struct Args {
    /// A table, a ROS 2 bag or its folder, or a recording
    log: PathBuf,
    /// A robot file, preferably from `identify`, or a built-in robot
    #[arg(long)]
    robot: String,
    /// Also write residuals.csv, with a row for each sample
    #[arg(long)]
    csv: bool,
    /// Exit with 1 if there is a finding
    #[arg(long)]
    strict: bool,
    /// The arm's operating hours, to be saved for `trend`
    #[arg(long, value_name = "H", value_parser = hours, allow_negative_numbers = true)]
    hours: Option<f64>,
    /// The log's date, such as 2026-03-14, to be saved for `trend` [default: from its timestamps]
    #[arg(long)]
    date: Option<Date>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    log_args: LogArgs,
}

/// Parses operating hours.
pub fn hours(text: &str) -> Result<f64, String> {
    let hours = text.trim().parse().ok();
    (hours.filter(|hours| (0.0..=1e6).contains(hours)))
        .ok_or_else(|| "give a number from 0 to 1000000".to_owned())
}

/// Appends `text` to the pending file at `path`, and commits it.
pub fn commit_pending(mut file: PendingFile, path: &Path, text: &str) -> Result<(), Error> {
    let written = file.write_all(text.as_bytes()).and_then(|()| file.commit());
    written.map_err(|error| Error::writing(path, &error))
}

/// The findings for a terminal, each with its evidence on a line of its own.
fn findings_text(comparison: &LogComparison) -> String {
    let finding = |row: &Vec<String>| {
        format!(
            "{}: {}, {}, from {} s\n  {}\n",
            row[0], row[1], row[2], row[3], row[4]
        )
    };
    comparison.findings().iter().skip(1).map(finding).collect()
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let robot = Robot::load(&self.robot)?;
        robot.report_tool();
        let folder = self.destination.folder("compare")?;
        (self.compare(&robot, &folder)).inspect_err(|_| self.destination.discard(&folder))
    }

    fn compare(&self, robot: &Robot, folder: &Path) -> Result<Response, Error> {
        let [report, result, residuals] =
            ["compare.html", HealthRecord::FILE, "residuals.csv"].map(|name| folder.join(name));
        let start = |path: &Path| create_pending(path, self.destination.force);
        let (page, saved) = (start(&report)?, start(&result)?);
        let mut csv = self.csv.then(|| start(&residuals)).transpose()?;
        let rows = (csv.as_mut()).map(|csv| (csv as &mut dyn Write, residuals.as_path()));
        let mut comparison = LogComparison::new(&self.log, robot, &self.log_args.options(), rows)?;
        (comparison.hours, comparison.date) = (self.hours, self.date.or(comparison.date));

        let mut json = json!(comparison);
        json["robot"] = self.robot.as_str().into();
        commit_pending(saved, &result, &format!("{json:#}\n"))?;
        commit_pending(page, &report, &comparison.page())?;
        let mut files = vec![("report", &report), ("result", &result)];
        if let Some(csv) = csv {
            commit_pending(csv, &residuals, "")?;
            files.push(("csv", &residuals));
        }
        let notes = comparison.verdict.notes.iter();
        let mut details: Vec<_> = notes
            .map(|note| vec!["note".into(), note.clone()])
            .collect();
        for (key, path) in files {
            json[key] = path.to_string_lossy().into();
            details.push(vec![key.to_owned(), path.display().to_string()]);
        }
        let parts = [
            comparison.headline() + "\n",
            findings_text(&comparison),
            table(&comparison.joints()),
            table(&details),
        ];
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        Ok(Response {
            json,
            text: parts.join("\n"),
            code: u8::from(self.strict && !comparison.verdict.findings.is_empty()),
        })
    }
}
