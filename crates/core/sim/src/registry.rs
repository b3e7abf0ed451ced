//! A process-wide table of named kinds, such as kinds of plant or of controller.

use std::fmt;
use std::sync::{PoisonError, RwLock};

/// A kind could not be registered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RegistryError(String);

impl fmt::Display for RegistryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for RegistryError {}

/// The built-in entries, and those that a program has added. No entry is ever replaced, so a name
/// in a stored file means one thing for the life of the process.
pub struct Registry<T: 'static> {
    noun: &'static str,
    built_in: &'static [(&'static str, T)],
    reserved: &'static [&'static str],
    added: RwLock<Vec<(&'static str, T)>>,
}

impl<T: Copy> Registry<T> {
    /// A registry of the kinds of `noun`. The `reserved` names have a meaning of their own in files.
    pub const fn new(
        noun: &'static str,
        built_in: &'static [(&'static str, T)],
        reserved: &'static [&'static str],
    ) -> Self {
        Self {
            noun,
            built_in,
            reserved,
            added: RwLock::new(Vec::new()),
        }
    }

    /// Adds an entry, unless its name is taken.
    pub fn register(&self, name: &'static str, entry: T) -> Result<(), RegistryError> {
        let mut added = self.added.write().unwrap_or_else(PoisonError::into_inner);
        let mut all = self.built_in.iter().chain(added.iter());
        if all.any(|other| other.0 == name) || self.reserved.contains(&name) {
            return Err(RegistryError(format!(
                "the {} kind `{name}` is already registered: choose another name",
                self.noun
            )));
        }
        added.push((name, entry));
        Ok(())
    }

    /// All entries, the built-in ones first.
    pub fn entries(&self) -> Vec<(&'static str, T)> {
        let added = self.added.read().unwrap_or_else(PoisonError::into_inner);
        [self.built_in, &added].concat()
    }

    /// The entry called `name`.
    pub fn get(&self, name: &str) -> Option<T> {
        let mut entries = self.entries().into_iter();
        entries.find(|entry| entry.0 == name).map(|entry| entry.1)
    }
}
