//! Released names of items that have been renamed.

use twinstep_drives::Calibration;
use twinstep_sim::OutOfRange;

use crate::agriq::Fruit;
use crate::prosthesis::Walk;
use crate::{FittedArm, PayloadSpec};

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

impl FittedArm {
    /// As [`calibration`](Self::calibration).
    #[deprecated(note = "renamed to `calibration`")]
    pub fn quirks(&self, joint: usize) -> &Calibration {
        self.calibration(joint)
    }

    /// As [`calibration_mut`](Self::calibration_mut).
    #[deprecated(note = "renamed to `calibration_mut`")]
    pub fn quirks_mut(&mut self, joint: usize) -> &mut Calibration {
        self.calibration_mut(joint)
    }

    /// As [`check_calibration`](Self::check_calibration).
    #[deprecated(note = "renamed to `check_calibration`")]
    pub fn check_quirks(&self) -> Result<(), OutOfRange> {
        self.check_calibration()
    }
}
