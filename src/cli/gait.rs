//! `rig gait`.

use serde_json::json;
use twinstep::{Error, test_gait};

use super::Response;
use super::arguments::{Destination, write_file};
use super::console::table;
use super::log_options::ColumnArgs;

const PAGE: &str = "gait.html";

/// Compute the load cycle of each drive of the prosthesis bench for a gait
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep rig gait --out loads
  twinstep rig gait walk.csv --set gait.load=1.2")]
pub struct Args {
    /// A gait table [default: the machine's own gait]
    table: Option<String>,
    /// A built-in machine or a machine file
    #[arg(long, default_value = "prosthesis_bench")]
    machine: String,
    #[command(flatten)]
    columns: ColumnArgs,
    /// Override one key of the machine, such as gait.period=1.2; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub(super) fn execute(self) -> Result<Response, Error> {
        let file = self
            .table
            .iter()
            .map(|file| format!("gait.file={}", json!(file)));
        let file = file.chain(self.columns.setting("gait.columns"));
        let settings: Vec<_> = file.chain(self.set.iter().cloned()).collect();
        let test = test_gait(&self.machine, &settings)?;

        let cycles = test.axes.keys().map(|axis| format!("{axis}.csv"));
        let cycles: Vec<_> = cycles.collect();
        let names: Vec<_> = cycles.iter().map(String::as_str).chain([PAGE]).collect();
        self.destination.check_writable(&names)?;
        let (folder, force) = (self.destination.folder("gait")?, self.destination.force);
        let (page, mut json) = (folder.join(PAGE), json!(test));
        write_file(&page, test.page.as_bytes(), force)?;
        for ((axis, loads), name) in test.axes.iter().zip(&cycles) {
            let path = folder.join(name);
            write_file(&path, loads.csv.as_bytes(), force)?;
            json["axes"][*axis]["load_cycle"] = path.to_string_lossy().into();
        }
        json["report"] = page.to_string_lossy().into();
        let mut text = table(&test.table);
        for problem in &test.obstacles {
            text += &format!("the bench cannot walk this gait: {problem}\n");
        }
        text += &format!("load cycles and plots in {}\n", folder.display());
        let code = u8::from(!test.obstacles.is_empty());
        Ok(Response { json, text, code })
    }
}
