//! TOML files: parsing, merging and overriding them, with errors that point at the line.

pub mod joint_values;
mod node;
mod overrides;
mod source;
mod syntax;
mod typed;
mod xacro;

pub use node::Node;
pub use overrides::split_key;
pub use source::{FORMAT, Source};
pub use xacro::split_arguments;
