//! Each fault changes the physics, and its symptom grows with its severity.

use twinstep_sim::{Action, Fault, FaultPhase, Nanos};

use crate::bench::{Bench, mean, range};

/// A signal of a swinging joint, for a healthy joint and two severities.
fn traces(
    kind: &str,
    joint: usize,
    severity: f64,
    signal: fn(&Bench, usize) -> f64,
) -> [Vec<f64>; 3] {
    [0.0, 0.5, 1.0].map(|share| {
        let mut bench = Bench::new(&[]);
        bench.inject(kind, joint, share * severity);
        bench.run(4.0, |bench| {
            bench.swing();
            signal(bench, joint)
        })
    })
}

#[test]
fn tooth_wear_opens_a_gap_between_the_two_encoders() {
    let apart = |bench: &Bench, joint| {
        bench.joint(joint, "motor_position") - bench.joint(joint, "position")
    };
    let [healthy, some, more] = traces("tooth_wear", 0, 0.004, apart).map(|trace| range(&trace));
    assert!(
        some > healthy + 0.0015 && more > some + 0.0015,
        "{healthy} {some} {more}"
    );
}

#[test]
fn failing_grease_draws_more_power_and_warms_the_joint() {
    let power = |bench: &Bench, joint| {
        bench.joint(joint, "motor_torque") * bench.joint(joint, "true_velocity")
    };
    let [healthy, some, more] =
        traces("lubricant_degradation", 0, 1.0, power).map(|trace| mean(&trace));
    assert!(
        some > 1.4 * healthy && more > 1.8 * healthy,
        "{healthy} {some} {more}"
    );
    let temperatures = traces("lubricant_degradation", 0, 1.0, |bench, joint| {
        bench.joint(joint, "temperature")
    });
    assert!(temperatures.is_sorted_by(|a, b| a.last() < b.last()));
}

#[test]
fn a_cracked_flange_winds_up_further_under_the_same_load() {
    let wind_up = |bench: &Bench, joint| bench.joint(joint, "wind_up");
    let [healthy, some, more] = traces("flange_crack", 2, 0.5, wind_up).map(|trace| mean(&trace));
    assert!(
        (some / healthy * 0.75 - 1.0).abs() < 0.15 && more / healthy > 1.6,
        "{healthy} {some} {more}"
    );
}

#[test]
fn a_dropping_encoder_repeats_its_reading_and_a_dead_one_stops_the_robot() {
    let valid = |bench: &Bench, joint| bench.joint(joint, "encoder_valid");
    let shares = traces("encoder_dropout", 0, 0.6, valid).map(|trace| mean(&trace));
    assert!(
        shares
            .iter()
            .zip([1.0, 0.7, 0.4])
            .all(|(share, expected)| (share - expected).abs() < 0.03)
    );

    let mut bench = Bench::new(&[]);
    bench.run(0.5, Bench::swing);
    let last = bench.joint(0, "position");
    bench.inject("encoder_dropout", 0, 1.0);
    bench.run(0.5, Bench::swing);
    assert_eq!(
        (bench.joint(0, "position"), bench.get("stop_reason")),
        (last, 6.0)
    );
}

#[test]
fn faults_ramp_add_up_end_and_are_logged_by_step() {
    let mut bench = Bench::new(&[]);
    let at = Nanos::from_millis;
    for (start, ramp, end) in [(100, 0, Some(at(900))), (500, 200, None)] {
        let (kind, target) = ("encoder_dropout".to_owned(), "arm.elbow_joint".to_owned());
        let fault = Fault {
            kind,
            target,
            severity: 0.5,
            start: at(start),
            ramp: at(ramp),
            end,
            ..Fault::default()
        };
        bench.world.act(&Action::Inject(fault)).unwrap();
    }
    let mut log = Vec::new();
    let valid = bench.run(2.0, |bench| {
        log.extend(
            bench
                .world
                .fault_changes()
                .map(|change| (change.status.id, change.status.phase, change.tick)),
        );
        if bench.world.tick() == 1500 {
            bench.world.act(&Action::Clear(Some(1))).unwrap();
        }
        bench.joint(2, "encoder_valid")
    });
    use FaultPhase::{Active, Ended};
    assert_eq!(
        log,
        [
            (0, Active, 100),
            (1, Active, 500),
            (0, Ended, 900),
            (1, Ended, 1500)
        ]
    );
    assert_eq!(
        [
            mean(&valid[..101]),
            mean(&valid[701..901]),
            mean(&valid[1501..])
        ],
        [1.0, 0.0, 1.0]
    );
    assert!((0.1..0.4).contains(&mean(&valid[501..701])));
    assert!(bench.world.act(&Action::Clear(Some(7))).is_err());
}
