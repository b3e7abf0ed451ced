//! `replay`.

use std::path::PathBuf;

use twinstep::{Error, Replay};

use super::Response;

/// Replay a recording's commands, and verify its trace hash
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep replay runs/pick_and_place-1/run.mcap")]
pub struct Args {
    /// A run.mcap, or the folder that holds one
    recording: PathBuf,
}

impl Args {
    pub fn execute(mut self) -> Result<Response, Error> {
        if self.recording.is_dir() {
            self.recording.push("run.mcap");
        }
        let replay = twinstep::replay(&self.recording)?;
        let Replay {
            trace_hash,
            recorded_hash,
            simulated_seconds: seconds,
            ..
        } = &replay;
        if replay.cut_short {
            tracing::warn!("the recording is truncated, so it is compared up to its last hash");
        }
        let text = match replay.passed {
            true => format!("the replay matches over {seconds} s: {trace_hash}\n"),
            false => format!(
                "the replay DIFFERS by {seconds} s: {trace_hash}, recorded as {recorded_hash}\n"
            ),
        };
        Ok(Response {
            json: serde_json::json!(replay),
            text,
            code: u8::from(!replay.passed),
        })
    }
}
