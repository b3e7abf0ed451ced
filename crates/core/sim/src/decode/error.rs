//! Why parameters could not be decoded, as data rather than as text.

use std::fmt;

use serde::de::{self, Expected, Unexpected};

/// What is wrong with a value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum DecodeProblem {
    /// A table has this key, which is not among the valid ones.
    UnknownKey(String, &'static [&'static str]),
    /// A text has this value, which is not among the valid ones.
    UnknownChoice(String, &'static [&'static str]),
    /// A table lacks this key.
    MissingKey(&'static str),
    /// The value has the wrong type, range or length.
    Mismatch {
        /// What is wrong with it.
        found: String,
        /// What belongs there, such as `a number`.
        expected: String,
    },
    /// The type's own message.
    Other(String),
}

/// A [`DecodeProblem`], and where it is.
#[derive(Clone, Debug, PartialEq)]
pub struct DecodeError {
    path: Vec<String>,
    problem: DecodeProblem,
}

impl DecodeError {
    /// The keys and list indices that lead to the value, outermost first.
    pub fn path(&self) -> &[String] {
        &self.path
    }

    /// What is wrong there.
    pub fn problem(&self) -> &DecodeProblem {
        &self.problem
    }

    pub(super) fn under(mut self, key: &str) -> Self {
        self.path.insert(0, key.to_owned());
        self
    }

    /// Replaces the name of the Rust type that the outermost value should have had.
    pub(super) fn expecting(mut self, description: &str) -> Self {
        if let (DecodeProblem::Mismatch { expected, .. }, []) = (&mut self.problem, &*self.path) {
            description.clone_into(expected);
        }
        self
    }

    fn mismatch(found: String, expected: &dyn Expected) -> Self {
        let expected = expected.to_string();
        DecodeProblem::Mismatch { found, expected }.into()
    }
}

impl From<DecodeProblem> for DecodeError {
    fn from(problem: DecodeProblem) -> Self {
        let path = Vec::new();
        Self { path, problem }
    }
}

impl fmt::Display for DecodeProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownKey(key, _) => write!(f, "there is no key `{key}` here"),
            Self::UnknownChoice(choice, _) => write!(f, "`{choice}` is not one of the choices"),
            Self::MissingKey(key) => write!(f, "`{key}` is missing"),
            Self::Mismatch { found, expected } => write!(f, "{found}, expected {expected}"),
            Self::Other(message) => f.write_str(message),
        }
    }
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.is_empty() {
            true => self.problem.fmt(f),
            false => write!(f, "{}: {}", self.path.join("."), self.problem),
        }
    }
}

impl std::error::Error for DecodeError {}

fn describe(value: Unexpected<'_>) -> String {
    match value {
        Unexpected::Seq => "a list".to_owned(),
        Unexpected::Map => "a table".to_owned(),
        Unexpected::Unit => "null".to_owned(),
        Unexpected::Float(number) => format!("number `{number:?}`"),
        other => other.to_string(),
    }
}

impl de::Error for DecodeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        DecodeProblem::Other(message.to_string()).into()
    }

    fn invalid_type(value: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::mismatch(format!("invalid type: {}", describe(value)), expected)
    }

    fn invalid_value(value: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::mismatch(format!("invalid value: {}", describe(value)), expected)
    }

    fn invalid_length(length: usize, expected: &dyn Expected) -> Self {
        Self::mismatch(format!("invalid length {length}"), expected)
    }

    fn unknown_variant(choice: &str, valid: &'static [&'static str]) -> Self {
        DecodeProblem::UnknownChoice(choice.to_owned(), valid).into()
    }

    fn unknown_field(key: &str, valid: &'static [&'static str]) -> Self {
        DecodeProblem::UnknownKey(key.to_owned(), valid).into()
    }

    fn missing_field(key: &'static str) -> Self {
        DecodeProblem::MissingKey(key).into()
    }
}
