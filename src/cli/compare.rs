//! `compare`.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;
use twinstep::health::{Date, HealthRecord, LogComparison};
use twinstep::{Error, Robot};
use twinstep_input::PendingFile;

use super::Answer;
use super::arguments::Destination;
use super::console::table;
use super::log_options::LogArgs;
use super::output::check_output;

/// Predict a log's currents from its motion, and say what is wrong with the arm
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
    /// A robot file, best one from `identify`, or a built-in robot
    #[arg(long)]
    robot: String,
    /// Also write residuals.csv, with a row for each of the log's
    #[arg(long)]
    csv: bool,
    /// Exit with 1 if there is a finding
    #[arg(long)]
    strict: bool,
    /// The arm's operating hours, to be saved for `trend`
    #[arg(long, value_name = "H", value_parser = hours, allow_negative_numbers = true)]
    hours: Option<f64>,
    /// The log's date, such as 2026-03-14, to be saved for `trend` [default: by its stamps]
    #[arg(long)]
    date: Option<Date>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: LogArgs,
}

/// Operating hours.
pub fn hours(text: &str) -> Result<f64, String> {
    let hours = text.trim().parse().ok();
    (hours.filter(|hours| (0.0..=1e6).contains(hours)))
        .ok_or_else(|| "give a number from 0 to 1000000".to_owned())
}

/// Starts the file at `path`, unless it is one of `inputs`.
pub fn start_file(path: &Path, inputs: &[PathBuf], force: bool) -> Result<PendingFile, Error> {
    check_output(path, inputs, force)?;
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    let file = folder.and_then(|()| PendingFile::create(path, force));
    file.map_err(|error| Error::writing(path, &error))
}

/// Ends with `text` the file that was started at `path`.
pub fn end_file(mut file: PendingFile, path: &Path, text: &str) -> Result<(), Error> {
    let written = file.write_all(text.as_bytes()).and_then(|()| file.commit());
    written.map_err(|error| Error::writing(path, &error))
}

/// The findings for a terminal, each with its evidence on a line of its own.
fn findings_text(compared: &LogComparison) -> String {
    let finding = |row: &Vec<String>| {
        format!(
            "{}: {}, {}, from {} s\n  {}\n",
            row[0], row[1], row[2], row[3], row[4]
        )
    };
    compared.findings().iter().skip(1).map(finding).collect()
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let robot = Robot::load(&self.robot)?;
        let folder = self.destination.folder("compare")?;
        (self.compare(&robot, &folder)).inspect_err(|_| self.destination.discard(&folder))
    }

    fn compare(&self, robot: &Robot, folder: &Path) -> Result<Answer, Error> {
        let [report, result, residuals] =
            ["compare.html", HealthRecord::FILE, "residuals.csv"].map(|name| folder.join(name));
        let inputs = [self.log.clone(), PathBuf::from(&self.robot)];
        let start = |path: &Path| start_file(path, &inputs, self.destination.force);
        let (page, saved) = (start(&report)?, start(&result)?);
        let mut csv = self.csv.then(|| start(&residuals)).transpose()?;
        let rows = (csv.as_mut()).map(|csv| (csv as &mut dyn Write, residuals.as_path()));
        let mut compared = LogComparison::new(&self.log, robot, &self.reading.options(), rows)?;
        (compared.hours, compared.date) = (self.hours, self.date.or(compared.date));

        let mut json = json!(compared);
        json["robot"] = self.robot.as_str().into();
        end_file(saved, &result, &format!("{json:#}\n"))?;
        end_file(page, &report, &compared.page())?;
        let mut files = vec![("report", &report), ("result", &result)];
        if let Some(csv) = csv {
            end_file(csv, &residuals, "")?;
            files.push(("csv", &residuals));
        }
        let notes = compared.verdict.notes.iter();
        let mut facts: Vec<_> = notes
            .map(|note| vec!["note".into(), note.clone()])
            .collect();
        for (key, path) in files {
            json[key] = path.to_string_lossy().into();
            facts.push(vec![key.to_owned(), path.display().to_string()]);
        }
        let parts = [
            compared.headline() + "\n",
            findings_text(&compared),
            table(&compared.joints()),
            table(&facts),
        ];
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        Ok(Answer {
            json,
            text: parts.join("\n"),
            code: u8::from(self.strict && !compared.verdict.findings.is_empty()),
        })
    }
}
