//! One of several equal partitions of a campaign's runs.

use std::str::FromStr;

use super::grid::MAX_RUNS;

/// The runs whose number is I modulo N, written `I/N`.
///
/// Job arrays count from 0 or from 1, so `N/N` is accepted and means `0/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    remainder: u64,
    count: u64,
}

impl Shard {
    /// Every run.
    pub const ALL: Self = Self {
        remainder: 0,
        count: 1,
    };

    pub(super) fn contains(self, run: u64) -> bool {
        run % self.count == self.remainder
    }

    /// The shard's runs, in a campaign of `total` runs.
    pub(super) fn runs(self, total: u64) -> impl Iterator<Item = u64> {
        (self.remainder..total).step_by(self.count as usize)
    }

    pub(super) fn name(self) -> String {
        format!("{}-of-{}", self.remainder, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |word: &str| word.trim().parse::<u64>().ok();
        match text.split_once('/').map(|(i, n)| (number(i), number(n))) {
            Some((Some(index), Some(count @ 1..=MAX_RUNS))) if index <= count => Ok(Self {
                remainder: index % count,
                count,
            }),
            _ => Err("write I/N, such as 3/8, with I from 0 to N − 1 or from 1 to N".to_owned()),
        }
    }
}
