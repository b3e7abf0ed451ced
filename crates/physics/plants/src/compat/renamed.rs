//! Released names of items that have been renamed.

use crate::PayloadSpec;
use crate::agriq::Fruit;
use crate::prosthesis::Walk;

impl PayloadSpec {
    /// The former name of [`MAX_MASS`](Self::MAX_MASS).
    #[deprecated(note = "renamed to `MAX_MASS`")]
    pub const MOST_MASS: f64 = Self::MAX_MASS;
}

impl Fruit {
    /// The former name of [`default_mass`](Self::default_mass).
    #[deprecated(note = "renamed to `default_mass`")]
    pub const fn usual_mass() -> f64 {
        Self::default_mass()
    }
}

impl Walk {
    /// The former name of [`feasibility_problems`](Self::feasibility_problems).
    #[deprecated(note = "renamed to `feasibility_problems`")]
    pub fn obstacles(&self) -> Vec<(String, &'static str)> {
        self.feasibility_problems()
    }
}
