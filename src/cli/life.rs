//! `life`.

use serde_json::json;
use twinstep::Error;
use twinstep::life::Life;

use super::Response;
use super::arguments::{Destination, Overrides, write_file};
use super::console::{plain, table};

/// The report, and the scenario with the aged arm.
const FILES: [&str; 2] = ["life.html", "aged.toml"];

/// Simulate an arm's ageing over a repeated cycle, and estimate each joint's life
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  twinstep life pick_and_place --hours 20000 --set 'fault=[]' --out old
  twinstep run old/aged.toml")]
pub struct Args {
    /// One work cycle: a built-in scenario or a scenario file
    #[arg(default_value = "pick_and_place")]
    scenario: String,
    /// The operating hours to simulate
    #[arg(
        long,
        value_name = "H",
        default_value_t = 20_000.0,
        allow_negative_numbers = true
    )]
    hours: f64,
    /// The number of ageing stages; the cycle is simulated again after each
    #[arg(long, value_name = "N", default_value_t = 10)]
    stages: u32,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        self.destination.check_writable(&FILES)?;
        let (folder, force) = (self.destination.folder("life")?, self.destination.force);
        let [report, aged] = FILES.map(|name| folder.join(name));
        let (settings, hours) = (&self.overrides.set, self.hours);
        let life = Life::estimate(&self.scenario, settings, hours, self.stages, |stage| {
            let verdict = if stage.passed { "passed" } else { "failed" };
            tracing::info!("{:.0} h of {hours}: {verdict}", stage.hours);
        });
        let life = life.inspect_err(|_| self.destination.discard(&folder))?;
        write_file(&report, life.page().as_bytes(), force)?;
        write_file(&aged, life.aged_scenario.as_bytes(), force)?;

        let mut json = json!(life);
        let notes = life.notes.iter();
        let mut details: Vec<_> = notes
            .map(|note| vec!["note".into(), note.clone()])
            .collect();
        for (key, path) in [("report", &report), ("aged_scenario", &aged)] {
            json[key] = path.to_string_lossy().into();
            details.push(vec![key.replace('_', " "), path.display().to_string()]);
        }
        let verdict = life.verdict() + "\n";
        let parts = [
            verdict,
            plain(life.lives()),
            plain(life.checks()),
            table(&details),
        ];
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        Ok(Response {
            json,
            text: parts.join("\n"),
            code: u8::from(!life.passed),
        })
    }
}
