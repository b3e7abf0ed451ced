//! From settings to Rust types, with errors in the user's terms.

use serde::de::DeserializeOwned;
use twinstep_sim::{DecodeError, DecodeProblem, decode, suggest};

use super::Node;
use crate::InputError;

impl Node {
    /// These settings as a `T`.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        decode(&self.to_json()).map_err(|error| self.explain(&error))
    }

    /// Points an error from decoding these settings at its line, and adds the fix.
    pub fn explain(&self, error: &DecodeError) -> InputError {
        let (place, problem) = (self.along(error.path()), error.problem());
        let plain = place.error(problem.to_string());
        match problem {
            DecodeProblem::UnknownKey(key, valid) => {
                let place = place.get(key).unwrap_or(place);
                place.error(problem.to_string()).help(suggest(key, *valid))
            }
            DecodeProblem::UnknownChoice(choice, valid) => plain.help(suggest(choice, *valid)),
            DecodeProblem::MissingKey(key) => {
                plain.help(format!("add `{key} = ...` to this table"))
            }
            DecodeProblem::Mismatch { found, expected } => {
                place.error(found).help(format!("give {expected}"))
            }
            _ => plain,
        }
    }
}
