//! Test benches, which measure a part from outside as a laboratory would.

mod gear;
mod stand;

pub use gear::{GearTest, test_gear};
