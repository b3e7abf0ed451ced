//! The scenarios, robots and parts that are compiled into twinstep, and the lookup of a name.
//!
//! Wherever a file names another, the name is that of a [`Builtin`] or else a path. [`open`]
//! resolves it, and [`Extends`] follows a chain of `extends` keys.

mod extends;
mod files;
mod open;
mod versions;

pub use extends::Extends;
pub use files::{BUILTINS, Builtin, FileKind};
pub use open::open;
