//! `identify`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::health::Identification;
use twinstep::{Error, Robot};
use twinstep_input::{InputError, check_outputs};

use super::Response;
use super::arguments::write_file;
use super::console::table;
use super::log_options::LogArgs;

/// Identify a robot's inertial parameters, payload and friction from logs of its motion and efforts
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  twinstep identify monday.csv tuesday.csv --robot ur10e --out mine.toml
  twinstep compare friday.csv --robot mine.toml
  twinstep identify panda.bag --robot panda.urdf --effort sensor --out panda.toml")]
pub struct Args {
    /// Logs of the healthy robot, all with the same payload: tables, ROS 2 bags or recordings
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The initial model: a built-in robot, a robot file or a URDF file
    #[arg(long)]
    robot: String,
    /// The robot file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The HTML report of the fit [default: FILE, ending in .html]
    #[arg(long, value_name = "PAGE")]
    report: Option<PathBuf>,
    /// Overwrite existing output files
    #[arg(long)]
    force: bool,
    /// Fit even logs that have too little excitation, or that seem to be from another robot
    #[arg(long, alias = "despite-doubts")]
    skip_checks: bool,
    #[command(flatten)]
    log: LogArgs,
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let robot = Robot::load(&self.robot)?;
        let (out, report) = (
            self.out.clone(),
            self.report.unwrap_or(self.out.with_extension("html")),
        );
        if std::path::absolute(&out).ok() == std::path::absolute(&report).ok() {
            let error = InputError::new(format!("the report would replace {}", out.display()));
            return Err(error
                .help("end --out in .toml, or choose another name with --report")
                .into());
        }
        check_outputs(&[&out, &report], self.force)?;
        robot.report_tool();
        let options = self.log.options();
        let identification = Identification::new(
            (&self.robot, &robot),
            &self.logs,
            &options,
            self.skip_checks,
        )?;
        write_file(&out, identification.robot_file.as_bytes(), self.force)?;
        write_file(&report, identification.page().as_bytes(), self.force)?;

        let (mut json, mut files) = (json!(identification), Vec::new());
        for (key, path) in [("robot_file", &out), ("report", &report)] {
            json[key] = path.to_string_lossy().into();
            files.push(vec![key.replace('_', " "), path.display().to_string()]);
        }
        let summary = identification.summary().replace(". ", ".\n") + "\n";
        let parts = [
            summary,
            table(&identification.errors()),
            table(&identification.undetermined()),
            table(&files),
        ];
        Ok(Response::done(json, parts.join("\n")))
    }
}
