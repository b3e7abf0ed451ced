//! The speed of the ball-screw actuator, with its servo, its sensors and the trace hash.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use twinstep::{Error, Scenario};
use twinstep_sim::{Action, Command};

use super::{aborted, arm, median};

const DURATION: Duration = Duration::from_secs(1);
/// The time of one stroke, out or back, in s.
const STROKE: f64 = 1.0;

/// Strokes out and back at 2500 rpm against 2000 N, and gives the median pass's speed.
fn real_time_factor(settings: &[&str]) -> Result<f64, Error> {
    let settings: Vec<_> = settings.iter().map(|&text| text.to_owned()).collect();
    let scenario = Scenario::load("screw_spalls", &settings)?;
    let mut world = scenario.world()?;
    let speed = world.interface().input("actuator.nut.target_velocity");
    let input = speed.unwrap_or_default() as u32;
    let steps = (STROKE / scenario.step().seconds()) as u64;
    let (mut passes, started) = (Vec::new(), Instant::now());
    while started.elapsed() < DURATION {
        world.act(&Action::Reset).map_err(aborted)?;
        let start = Instant::now();
        for value in [0.2083, -0.2083] {
            world.command(&[Command { input, value }]);
            (0..steps).try_for_each(|_| world.step()).map_err(aborted)?;
        }
        passes.push(start.elapsed().as_secs_f64());
    }
    Ok(world.time().seconds() / median(passes))
}

/// At the scenario's step of 0.25 ms, healthy and with faults, and at the default step. The lumped
/// UR5 is the reference.
pub fn measure() -> Result<Value, Error> {
    const FAULTS: &str = "fault=[\
        { kind = 'screw_spalling', target = 'actuator', severity = 0.001 }, \
        { kind = 'nut_spalling', target = 'actuator', severity = 0.001 }, \
        { kind = 'return_channel_deformation', target = 'actuator', severity = 50 }]";
    let healthy = real_time_factor(&["fault=[]"])?;
    let arm = arm::measure(&[])?["real_time_factor"].as_f64();
    Ok(json!({
        "real_time_factor": healthy,
        "faulty_real_time_factor": real_time_factor(&[FAULTS])?,
        "millisecond_real_time_factor":
            real_time_factor(&["fault=[]", "step=1 ms", "record_period=1 ms"])?,
        "times_arm": arm.map(|arm| arm / healthy),
    }))
}
