//! Released types and names that have a successor. No other module matches on them.

mod renamed;
mod spec;

pub(crate) use spec::StoredForm;
pub use spec::{PlantSpec, build_world};
