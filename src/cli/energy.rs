//! `energy`. SKELETON.

use twinstep::Error;

use super::Answer;

/// SKELETON
#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        unimplemented!()
    }
}
