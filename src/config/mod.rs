//! TOML files: finding them, layering them, and pointing at the line that is wrong.

mod builtin;
mod node;
mod overrides;
mod source;
mod syntax;
mod typed;
mod xacro;

pub use builtin::{BUILTINS, Builtin, FileKind};
pub(crate) use node::Node;
pub(crate) use overrides::split_key;
pub(crate) use source::{FORMAT, Source};
pub(crate) use xacro::split_arguments;
