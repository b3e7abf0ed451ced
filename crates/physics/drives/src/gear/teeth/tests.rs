use twinstep_lanes::Instructions;

use super::*;

/// The whole state after each step of a run through both directions, a fault and ratcheting.
fn trace(instructions: Instructions, teeth: u32) -> Vec<String> {
    let file = include_str!("../../../../../../config/gears/hfus25.toml");
    let mut file: toml::Table = file.parse().unwrap();
    file.remove("format");
    let mut gear: GearSpec = file.try_into().unwrap();
    (gear.flexspline_teeth, gear.circular_spline_teeth) = (teeth, teeth + 2);
    let mut model = ToothGear::new(&gear, gear.teeth.as_ref().unwrap(), 1e-3);
    model.mesh.instructions = instructions;
    let mut state = model.holding(0.3, 20.0, &crate::Condition::default());
    let mut step = model.workspace();
    let advance = |index: u32| {
        let time = f64::from(index) / 300.0;
        let rotor = 0.3 + 0.1 * libm::sin(7.0 * time);
        let lag = 0.05 * time * time * libm::cos(19.0 * time);
        let condition = Condition {
            root_crack: time,
            bearing_wear: time,
            pitting: time,
            extra_backlash: 1e-3 * time,
            ..Condition::default()
        };
        let (drag, _) = model.begin(
            &state,
            (&condition, &Damage::default()),
            (rotor, 0.9 * lag),
            &mut step,
        );
        let (torque, _) = model.trial(&state, &mut step, lag);
        let lost = model.finish(&mut state, &step, lag, torque.value);
        // Distinct floats always print differently.
        format!("{drag:?} {torque:?} {lost:?} {state:?}")
    };
    (0..300).map(advance).collect()
}

#[test]
fn every_instruction_set_is_bit_identical() {
    // The second count leaves its last block partly empty.
    for teeth in [200, 187] {
        let widest = trace(Instructions::widest(), teeth);
        assert!(!widest.concat().contains("NaN"));
        for instructions in Instructions::available() {
            assert!(trace(instructions, teeth) == widest, "{instructions:?}");
        }
    }
}
