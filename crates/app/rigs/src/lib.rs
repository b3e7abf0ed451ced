//! Test benches, which measure a part from outside as a laboratory would.

mod gait;
mod gear;
mod insertion;
mod screw;
mod stand;
mod teeth;

use twinstep_builtins::Extends;
use twinstep_input::InputError;
use twinstep_report::{Series, Stroke};
use twinstep_sim::OutOfRange;

pub use gait::{AxisLoads, GaitTest, test_gait};
pub use gear::{GearTest, test_gear};
pub use insertion::{InsertionTest, test_insertion};
pub use screw::{ScrewRig, ScrewRun, ScrewTest, SpectralLine};
pub use teeth::TeethTest;

use twinstep_builtins::FileKind;
use twinstep_input::config::Node;

/// About how many points a plotted curve keeps.
const PLOT_POINTS: usize = 600;

fn series(name: &str, points: impl ExactSizeIterator<Item = [f64; 2]>) -> Series {
    let stride = points.len().div_ceil(PLOT_POINTS).max(1);
    Series::new(name, Stroke::Line, points.step_by(stride))
}

/// `error` at its place in the file of the gear called `name_or_path`, if it has one there.
fn in_gear_file(name_or_path: &str, error: OutOfRange) -> InputError {
    let Some(key) = error.key.strip_prefix("gear.") else {
        return InputError::new(error.message).help(error.help);
    };
    let file = twinstep_builtins::open(FileKind::Gear, name_or_path, None)
        .and_then(|source| Node::from_file(&source)?.extended(FileKind::Gear));
    match file {
        Ok(gear) => gear.nearest(key).error(error.message).help(error.help),
        Err(unreadable) => unreadable,
    }
}
