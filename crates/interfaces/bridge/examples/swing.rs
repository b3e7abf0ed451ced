//! Swings the elbow back and forth, with a velocity command that closes the loop on its encoder.
//!
//! Start `twinstep serve`, then `cargo run --release -p twinstep-bridge --example swing`.
//! `python/examples/swing.py` is the same controller, and gives the same trace hash.

use std::process::ExitCode;
use std::time::Duration;

use twinstep_bridge::{BridgeError, Controller, Network, Setup, Tick, run_controller};

fn swing(setup: &mut Setup) -> Result<Box<dyn Controller>, BridgeError> {
    let angle = setup.outputs(&["arm.elbow_joint.position"])?[0];
    let speed = setup.claim(&["arm.elbow_joint.target_velocity"])?[0];
    Ok(Box::new(move |tick: &mut Tick| {
        let goal = if tick.time().seconds() % 4.0 < 2.0 {
            1.2
        } else {
            1.8
        };
        tick.set(speed, 2.0 * (goal - tick.get(angle)));
    }))
}

fn main() -> ExitCode {
    let name = std::env::var("TWINSTEP_CONTROLLER").unwrap_or_else(|_| "controller".to_owned());
    let timeout = Duration::from_secs(10);
    match run_controller(&name, &Network::from_env(), timeout, Box::new(swing)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
