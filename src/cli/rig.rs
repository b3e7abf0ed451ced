//! `rig`.

use twinstep::{Error, test_gear};

use super::Answer;
use super::arguments::{Destination, write_file};
use super::console::table;

/// Measure one part on a simulated test bench
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep rig gear")]
pub struct Args {
    #[command(subcommand)]
    rig: Rig,
}

#[derive(clap::Subcommand)]
enum Rig {
    /// Measure and plot a gear's stiffness, hysteresis, transmission error and efficiency
    #[command(after_help = "Example:\n  twinstep rig gear --gear hfus14 --out wrist")]
    Gear {
        /// A built-in gear or a gear file
        #[arg(long, default_value = "hfus25")]
        gear: String,
        /// How the gear is modelled
        #[arg(long, default_value = "lumped", value_parser = ["lumped"])]
        model: String,
        #[command(flatten)]
        destination: Destination,
    },
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let Rig::Gear {
            gear, destination, ..
        } = self.rig;
        let test = test_gear(&gear)?;
        let path = destination.folder("gear")?.join("gear.html");
        write_file(&path, test.page.as_bytes(), destination.force)?;
        let mut json = serde_json::json!(test);
        json["report"] = path.to_string_lossy().into();
        Ok(Answer::done(
            json,
            format!("{}plots in {}\n", table(&test.table), path.display()),
        ))
    }
}
