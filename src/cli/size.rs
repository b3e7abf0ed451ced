//! `size`.

use serde_json::{Value, json};
use twinstep::Error;
use twinstep::sizing::{Request, Sizing};
use twinstep_sim::Nanos;

use super::Response;
use super::arguments::{Destination, write_file};
use super::console::{plain, table};
use super::log_options::ColumnArgs;

const PAGE: &str = "sizing.html";

/// Select a motor and a gear for a load cycle, or for a joint of a recorded run
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep size
  twinstep size wire_bender --set load.move.0.time=0.7s
  twinstep size cycle.csv --motors motors.csv --gears gears.csv
  twinstep size out/run.mcap --joint elbow_joint --motors motors.csv --gears gears.csv

`twinstep export wire_bender` writes a sizing file to edit. The exit code is 1 if nothing fits.")]
pub struct Args {
    /// A built-in name, a sizing file, a table of time, speed and torque, or a recording
    #[arg(default_value = "wire_bender")]
    load: String,
    /// A list of motors, as a spreadsheet or a sizing file; may be repeated
    #[arg(long, value_name = "FILE")]
    motors: Vec<String>,
    /// A list of gears, in the same forms; may be repeated
    #[arg(long, value_name = "FILE")]
    gears: Vec<String>,
    /// The joint of a recording
    #[arg(long, value_name = "NAME")]
    joint: Option<String>,
    /// Two outputs of a recording, in place of a joint
    #[arg(long, value_name = "SPEED,TORQUE", conflicts_with = "joint")]
    signals: Option<String>,
    /// The start of the cycle in a table or a recording
    #[arg(long, value_name = "TIME")]
    from: Option<Nanos>,
    /// The end of the cycle
    #[arg(long, value_name = "TIME")]
    until: Option<Nanos>,
    #[command(flatten)]
    columns: ColumnArgs,
    /// Override one key of the sizing file, such as load.inertia=30; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        self.destination.check_writable(&[PAGE])?;
        let mut request = Request::default();
        (request.load, request.settings) = (self.load, self.set);
        (request.motors, request.gears) = (self.motors, self.gears);
        request.settings.extend(self.columns.setting("columns"));
        let time = |time: Nanos| Value::from(time.to_string());
        let names = |list: String| list.split(',').map(str::trim).collect::<Value>();
        for (key, value) in [
            ("joint", self.joint.map(Value::from)),
            ("signals", self.signals.map(names)),
            ("from", self.from.map(time)),
            ("until", self.until.map(time)),
        ] {
            (request.settings).extend(value.map(|value| format!("load.{key}={value}")));
        }
        let sizing = Sizing::new(&request)?;
        let path = self.destination.folder("sizing")?.join(PAGE);
        write_file(&path, sizing.page().as_bytes(), self.destination.force)?;

        let mut json = json!(sizing);
        (json["best"], json["report"]) = (json!(sizing.best()), path.to_string_lossy().into());
        let notes = sizing.notes.iter();
        let mut details: Vec<_> = notes.map(|it| vec!["note".into(), it.clone()]).collect();
        details.push(vec!["report".into(), path.display().to_string()]);
        let mut parts = vec![
            sizing.verdict() + "\n",
            plain(sizing.load_table()),
            plain(sizing.motor_table()),
            plain(sizing.margin_table()),
            table(&details),
        ];
        parts.retain(|part| !part.is_empty());
        Ok(Response {
            json,
            text: parts.join("\n"),
            code: u8::from(!sizing.passed),
        })
    }
}
