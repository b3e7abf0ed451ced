//! Gait tables for the prosthesis bench.

mod cycle;
mod fit;
mod table;

use serde_json::json;
use twinstep_input::config::{Node, Source};
use twinstep_input::{InputError, LogOptions};

use self::cycle::Cycle;

/// Replaces `gait.file` in the `settings` of a bench with the fit of that table, so that the
/// resolved scenario needs no file.
pub(super) fn read_table(settings: &mut Node) -> Result<(), InputError> {
    let Some(gait) = settings.get_mut("gait") else {
        return Ok(());
    };
    if let Ok(name) = gait.read::<String>() {
        let help = format!("write gait.file = {name:?}");
        return Err(gait.error("`gait` is a table of settings").help(help));
    }
    let (mapping, columns) = (LogOptions::read_columns(gait)?, gait.take("columns"));
    let Some(file) = gait.take("file") else {
        let stray = |node: Node| node.error("`columns` applies to a gait table");
        let help = "give a table as `gait.file`, or leave it out";
        return columns.map_or(Ok(()), |node| Err(stray(node).help(help)));
    };
    let path = file.path_to(&file.read::<String>()?);
    Source::note_file(&path);
    let in_table = |error: InputError| error.in_file(path.display());
    let cycle = Cycle::of(table::read(&path, &mapping)?).map_err(in_table)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let period = match cycle.period {
        Some(period) => period,
        None => {
            let default_period: f64 = gait.nearest("fit.period").read()?;
            if gait.get("period").is_none() {
                tracing::warn!(
                    "{name} has no times, so a cycle takes {default_period} s: set `gait.period`"
                );
            }
            default_period
        }
    };
    let fit = fit::fit(&cycle, period, &name).map_err(in_table)?;
    gait.merge(file.with_entry("fit".to_owned(), file.with_scalar(json!(fit))));
    Ok(())
}
