//! Virtual test rigs, which measure a simulated component as a laboratory would.
//!
//! [`test_gear`] measures a harmonic drive's stiffness, hysteresis, transmission error and
//! efficiency. [`test_insertion`] solves for the forces in a flexspline on its wave generator.
//! [`ScrewRig`] runs a ball screw at constant speed and load, and analyses its vibration spectrum.
//! [`test_gait`] computes the drive loads of a gait on the prosthesis bench.
//!
//! Each test returns its results as serialisable values, a text table and an HTML page.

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

/// Maximum number of points in a plotted curve.
const PLOT_POINTS: usize = 600;

fn series(name: &str, points: impl ExactSizeIterator<Item = [f64; 2]>) -> Series {
    let stride = points.len().div_ceil(PLOT_POINTS).max(1);
    Series::new(name, Stroke::Line, points.step_by(stride))
}

/// Locates `error` in the gear file `name_or_path`, if it concerns a key of that file.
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
