//! `identify`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::health::Identification;
use twinstep::{Error, Robot};
use twinstep_input::InputError;

use super::Answer;
use super::arguments::write_file;
use super::console::table;
use super::log_options::LogArgs;
use super::output::check_output;

/// Fit a robot's links, payload and friction to logs of its motion and currents
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  twinstep identify monday.csv tuesday.csv --robot ur10e --out mine.toml
  twinstep compare friday.csv --robot mine.toml")]
pub struct Args {
    /// Logs of the healthy robot, all with the same payload: tables, ROS 2 bags or recordings
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Where to start from: a built-in name, a robot file or a URDF file
    #[arg(long)]
    robot: String,
    /// The robot file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The page with plots of the fit [default: FILE, ending in .html]
    #[arg(long, value_name = "PAGE")]
    report: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    force: bool,
    /// Fit logs that barely move, or that seem to be another robot's
    #[arg(long)]
    despite_doubts: bool,
    #[command(flatten)]
    log: LogArgs,
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let (robot, mut inputs) = Robot::load_with_files(&self.robot)?;
        inputs.extend(self.logs.iter().cloned());
        let (out, report) = (
            self.out.clone(),
            self.report.unwrap_or(self.out.with_extension("html")),
        );
        if std::path::absolute(&out).ok() == std::path::absolute(&report).ok() {
            let error = InputError::new(format!("the page would replace {}", out.display()));
            return Err(error
                .help("end --out in .toml, or choose another name with --report")
                .into());
        }
        for path in [&out, &report] {
            check_output(path, &inputs, self.force)?;
        }
        let options = self.log.options();
        let found = Identification::new(
            (&self.robot, &robot),
            &self.logs,
            &options,
            self.despite_doubts,
        )?;
        write_file(&out, found.robot_file.as_bytes(), self.force)?;
        write_file(&report, found.page().as_bytes(), self.force)?;

        let (mut json, mut files) = (json!(found), Vec::new());
        for (key, path) in [("robot_file", &out), ("report", &report)] {
            json[key] = path.to_string_lossy().into();
            files.push(vec![key.replace('_', " "), path.display().to_string()]);
        }
        let summary = found.summary().replace(". ", ".\n") + "\n";
        let parts = [
            summary,
            table(&found.errors()),
            table(&found.undetermined()),
            table(&files),
        ];
        Ok(Answer::done(json, parts.join("\n")))
    }
}
