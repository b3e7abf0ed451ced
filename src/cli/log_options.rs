//! How the commands that read an arm's log are told about it.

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

/// What is not given is found from the log.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading a log")]
pub struct LogArgs {
    /// A table's columns, in place of a header, such as timestamp,actual_q,_*6,actual_current.
    /// A vector is one column for each joint; _ skips one, _*6 six, and ... the rest
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<String>,
    /// In a bag, the topic of the joint states
    #[arg(long)]
    topic: Option<String>,
    /// What stands before the name of each joint, such as left_
    #[arg(long)]
    prefix: Option<String>,
    /// What the efforts are [default: by the columns' names, or else by their size]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    effort: Option<EffortUnit>,
    /// The unit of a table's time [default: by the header, or else by the rows' spacing]
    #[arg(long, value_name = "UNIT", conflicts_with_all = ["rate", "at_rest"])]
    time_unit: Option<TimeUnit>,
    /// Ignore the log's times, and take it to have this many rows in a second
    #[arg(long, value_name = "HZ", value_parser = rate, conflicts_with = "at_rest")]
    rate: Option<f64>,
    /// Take each row as a pose at rest
    #[arg(long)]
    at_rest: bool,
    /// Take positions to be in degrees, and velocities in degrees a second
    #[arg(long)]
    degrees: bool,
    /// Ignore the log's velocities
    #[arg(long)]
    no_velocity: bool,
    /// Read values that seem to be in the wrong units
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
            EffortUnit::Torque => Effort::Torque,
        });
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
