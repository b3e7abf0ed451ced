//! The cost of a physics step with all six gears of the UR5 modelled tooth by tooth.

use serde_json::Value;
use twinstep::Error;

use super::arm;

/// The scenario of `bench arm`, with lumped gears as the reference.
pub fn measure() -> Result<Value, Error> {
    let mut figures = arm::measure(&["plant.arm.joint.*.gear.model=teeth".to_owned()])?;
    let lumped = arm::measure(&[])?["step_us"].take();
    let both = figures["step_us"].as_f64().zip(lumped.as_f64());
    figures["times_lumped"] = both.map(|(teeth, lumped)| teeth / lumped).into();
    figures["lumped_step_us"] = lumped;
    Ok(figures)
}
