//! Released names that have since been renamed.

use twinstep_plants::{FittedArm, OutOfRange};

use crate::{Dataset, Fit, FitWarning, Prognosis, RemainingLife, SmoothedJoint};
#[doc(hidden)]
pub use crate::{Identifiability as Knowledge, TrendStatus as Course};

/// The former name of [`Dataset`].
#[deprecated(note = "renamed to `Dataset`")]
pub type Evidence = Dataset;

/// The former name of [`FitWarning`].
#[deprecated(note = "renamed to `FitWarning`")]
pub type Doubt = FitWarning;

/// The former name of [`Prognosis`].
#[deprecated(note = "renamed to `Prognosis`")]
pub type Outlook = Prognosis;

/// The former name of [`RemainingLife`].
#[deprecated(note = "renamed to `RemainingLife`")]
pub type Remaining = RemainingLife;

/// The former name of [`SmoothedJoint`].
#[deprecated(note = "renamed to `SmoothedJoint`")]
pub type JointMotion = SmoothedJoint;

impl Dataset {
    /// The former name of [`fit_subset`](Self::fit_subset).
    #[deprecated(note = "renamed to `fit_subset`")]
    pub fn fit_some(
        &self,
        arm: &FittedArm,
        is_selected: &dyn Fn(usize) -> bool,
    ) -> Result<Fit, OutOfRange> {
        self.fit_subset(arm, is_selected)
    }
}
