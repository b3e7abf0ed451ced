//! Each fault against a healthy run.

use super::Rover;

/// Checks that a symptom is what `expected` says at each severity, and so grows with it. With no
/// severity, the run must equal the healthy one bit for bit.
fn assert_symptom(
    [kind, part]: [&str; 2],
    symptom: impl Fn(&Rover) -> Vec<f64>,
    expected: impl Fn(f64) -> Vec<f64>,
) {
    let run = |severity: Option<f64>| {
        let mut rover = Rover::new(&[".sensors.odometry_noise=0"]);
        severity.inspect(|&severity| rover.inject(kind, part, severity));
        rover.drive([2.5; 2]);
        rover.set("pitch.target_velocity", 0.08);
        rover.wait(1.0);
        rover
    };
    assert_eq!(
        run(Some(0.0)).world.trace_hash(),
        run(None).world.trace_hash()
    );
    for severity in [0.0, 0.05, 0.3, 1.0] {
        let (found, expected) = (symptom(&run(Some(severity))), expected(severity));
        let error = crate::bench::largest_difference(&found, &expected);
        assert!(
            error < 1e-9,
            "{kind} {severity}: {found:?} for {expected:?}"
        );
    }
}

/// The true and the reckoned speed and yaw rate.
fn velocities(rover: &Rover) -> Vec<f64> {
    let names = [
        "true_speed",
        "true_yaw_rate",
        "odometry.speed",
        "odometry.yaw_rate",
    ];
    rover.each("*", names).into()
}

/// The speed and the yaw rate when one rim gives 0.5 m/s and the other loses a share of it.
fn veering(side: f64, share: f64) -> [f64; 2] {
    [0.5 - 0.25 * share, side * 0.5 * share / 0.85]
}

#[test]
fn a_slipping_wheel_turns_the_base_and_the_odometry_does_not_know() {
    for (part, side) in [("left_wheel", 1.0), ("right_wheel", -1.0)] {
        let expected = |share| [veering(side, share), [0.5, 0.0]].concat();
        assert_symptom(["wheel_slip", part], velocities, expected);
    }
}

#[test]
fn a_dead_drive_turns_the_base_and_the_odometry_knows() {
    for (part, side) in [("left_wheel", 1.0), ("right_wheel", -1.0)] {
        assert_symptom(["dead_drive", part], velocities, |share| {
            veering(side, share).repeat(2)
        });
    }
}

#[test]
fn a_stuck_pitch_actuator_slows_the_panel_and_then_holds_it() {
    let rate = |rover: &Rover| vec![rover.get("pitch.velocity")];
    assert_symptom(["stuck_pitch", "pitch"], rate, |share| {
        vec![0.08 * (1.0 - share)]
    });
}

#[test]
fn drifting_odometry_curves_while_the_base_goes_straight() {
    let headings = |rover: &Rover| {
        let [x, _, heading] = rover.pose();
        vec![heading, rover.get("odometry.heading") / x]
    };
    assert_symptom(["odometry_drift", "odometry"], headings, |drift| {
        vec![0.0, drift]
    });
}
