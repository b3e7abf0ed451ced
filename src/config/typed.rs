//! From settings to Rust types, with errors in the user's terms.

use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use twinstep_records::InputError;
use twinstep_sim::suggest;

use super::Node;

/// Serde's names for types, and what to call them instead.
const PLAIN_WORDS: [(&str, &str); 10] = [
    ("expected f64", "expected a number"),
    ("expected u32", "expected a whole number from 0 up"),
    ("expected u64", "expected a whole number from 0 up"),
    ("a sequence", "a list"),
    ("sequence", "a list"),
    ("a map", "a table"),
    (": map", ": a table"),
    ("an array", "a list"),
    ("a string", "text in quotes"),
    ("floating point", "number"),
];

impl Node {
    /// These settings as a `T`.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        serde_path_to_error::deserialize(self.to_json()).map_err(|error| {
            let keys = error.path().iter().map(|segment| match segment {
                Segment::Seq { index } => index.to_string(),
                other => other.to_string(),
            });
            self.along(keys).explain(&error.inner().to_string())
        })
    }

    /// Rewords a complaint of serde's about this node. Its names come in backticks.
    fn explain(&self, complaint: &str) -> InputError {
        let mut names = complaint.split('`').skip(1).step_by(2);
        let name = names.next().unwrap_or_default();
        if complaint.starts_with("unknown field") {
            let place = self.get(name).unwrap_or(self);
            place
                .error(format!("there is no key `{name}` here"))
                .help(suggest(name, names))
        } else if complaint.starts_with("unknown variant") {
            self.error(format!("`{name}` is not one of the choices"))
                .help(suggest(name, names))
        } else if complaint.starts_with("missing field") {
            self.error(format!("`{name}` is missing"))
                .help(format!("add `{name} = ...` to this table"))
        } else {
            let plain = |text: String, (from, to): &(&str, &str)| text.replace(from, to);
            let complaint = PLAIN_WORDS.iter().fold(complaint.to_owned(), plain);
            let (problem, expected) = complaint
                .rsplit_once(", expected ")
                .unwrap_or((&complaint, ""));
            match expected {
                "" => self.error(problem),
                _ if expected.starts_with("struct") => {
                    self.error(problem).help("give a table of settings")
                }
                _ => self.error(problem).help(format!("give {expected}")),
            }
        }
    }
}
