//! Range checks for parameters.

use std::fmt;

/// A parameter whose value is impossible.
#[derive(Clone, Debug, PartialEq)]
pub struct OutOfRange {
    /// The dotted key of the parameter, such as `gear.backlash`.
    pub key: String,
    /// What is wrong.
    pub message: String,
    /// How to fix it.
    pub help: String,
}

impl fmt::Display for OutOfRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.message, self.help)
    }
}

impl std::error::Error for OutOfRange {}

/// A parameter's key, value, minimum, maximum and unit.
pub type Bound<'a> = (&'a str, f64, f64, f64, &'a str);

impl OutOfRange {
    /// This error, attributed to the joint called `name`. Its key becomes `joint.NAME.KEY`.
    pub fn in_joint(self, name: &str) -> Self {
        let (key, message) = (
            format!("joint.{name}.{}", self.key),
            format!("joint `{name}`: {}", self.message),
        );
        Self {
            key,
            message,
            ..self
        }
    }

    /// Rejects the first parameter that lies outside its [`Bound`].
    pub fn check<'a>(bounds: impl IntoIterator<Item = Bound<'a>>) -> Result<(), Self> {
        let mut bounds = bounds.into_iter();
        match bounds.find(|&(_, value, min, max, _)| !(min..=max).contains(&value)) {
            None => Ok(()),
            Some((key, value, min, max, unit)) => {
                let short = |number: f64| format!("{number:?}").trim_end_matches(".0").to_owned();
                let help = format!("use a value from {} to {} {unit}", short(min), short(max));
                Err(Self {
                    key: key.to_owned(),
                    message: format!("`{key}` cannot be {}", short(value)),
                    help: help.trim_end().to_owned(),
                })
            }
        }
    }
}
