//! Options of the commands that read a log or a table.

use clap::ValueEnum;
use twinstep::health::{Effort, LogOptions};

#[derive(Clone, Copy, ValueEnum)]
enum EffortUnit {
    /// The motor's current, in A
    #[value(alias = "a", alias = "amperes")]
    Current,
    /// The motor's torque, in N·m at the gear's output
    #[value(alias = "nm")]
    Torque,
    /// The link-side torque from a sensor in the joint, in N·m
    #[value(aliases = ["link", "link-torque", "sensor-torque", "joint-torque"])]
    Sensor,
}

#[derive(Clone, Copy, ValueEnum)]
enum TimeUnit {
    S,
    Ms,
    Us,
    Ns,
}

fn rate(text: &str) -> Result<f64, String> {
    let rate = text.trim_end_matches("Hz").trim().parse().ok();
    rate.filter(|rate| (4.0..=1e5).contains(rate))
        .ok_or_else(|| "give a number from 4 to 100000".to_owned())
}

/// The column mapping of a table that is not an arm's log.
#[derive(clap::Args)]
pub struct ColumnArgs {
    /// A table's columns: NAME=HEADER pairs such as time=clock[ms], or all of them in order, where
    /// _ skips one and ... the rest
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub columns: Vec<String>,
}

impl ColumnArgs {
    /// The mapping as an override of `key`, if one is given.
    pub fn setting(&self, key: &str) -> Option<String> {
        let setting = format!("{key}={}", serde_json::json!(self.columns));
        (!self.columns.is_empty()).then_some(setting)
    }
}

/// Options that are not given are inferred from the log.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading a log")]
pub struct LogArgs {
    /// A table's columns: NAME=HEADER pairs such as actual_q=angle,timestamp=clock[ms], or all of
    /// them in order, such as timestamp,actual_q,_*6,actual_current.
    /// A vector is one column for each joint; _ skips one, _*6 six, and ... the rest
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<String>,
    /// In a bag, the topic of the joint states
    #[arg(long)]
    topic: Option<String>,
    /// The prefix of the joint names, such as left_
    #[arg(long)]
    prefix: Option<String>,
    /// The quantity in the effort columns [default: inferred from their names, or else their magnitude]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    effort: Option<EffortUnit>,
    /// The unit of a table's time [default: inferred from the header, or else the sample interval]
    #[arg(long, value_name = "UNIT", conflicts_with_all = ["rate", "at_rest"])]
    time_unit: Option<TimeUnit>,
    /// Ignore the log's timestamps, and assume this sample rate
    #[arg(long, value_name = "HZ", value_parser = rate, conflicts_with = "at_rest")]
    rate: Option<f64>,
    /// Treat each row as a static pose
    #[arg(long)]
    at_rest: bool,
    /// Read positions in degrees, and velocities in degrees per second
    #[arg(long)]
    degrees: bool,
    /// Ignore the log's velocities
    #[arg(long)]
    no_velocity: bool,
    /// Accept values that seem to be in the wrong units
    #[arg(long)]
    trust_units: bool,
}

impl LogArgs {
    pub fn options(&self) -> LogOptions {
        let mut options = LogOptions::default();
        options.columns.clone_from(&self.columns);
        options.topic.clone_from(&self.topic);
        options.prefix.clone_from(&self.prefix);
        options.effort = self.effort.map(|unit| match unit {
            EffortUnit::Current => Effort::Current,
            EffortUnit::Torque | EffortUnit::Sensor => Effort::Torque,
        });
        options.link_torque = matches!(self.effort, Some(EffortUnit::Sensor));
        options.ticks_per_second = self.time_unit.map(|unit| match unit {
            TimeUnit::S => 1.0,
            TimeUnit::Ms => 1e3,
            TimeUnit::Us => 1e6,
            TimeUnit::Ns => 1e9,
        });
        options.rate = self.rate;
        options.at_rest = self.at_rest;
        options.degrees = self.degrees;
        options.no_velocity = self.no_velocity;
        options.trust_units = self.trust_units;
        options
    }
}
