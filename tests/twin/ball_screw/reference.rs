//! The healthy screw on its rig.

use std::f64::consts::TAU;

use super::{assert_near, on_rig};

const SPEEDS: [f64; 4] = [1070.0, 1496.0, 2100.0, 2500.0];
/// As many turns as hold the 27 balls that the reference deflections are worked out for.
const WHOLE_BALLS: &str = "screw.loaded_turns=1.70817";

#[test]
fn the_spectrum_has_the_thesis_s_ball_pass_frequencies() {
    // By its formula, and as the peaks of its multi-body model in bins of 4 Hz.
    let published = [
        [121.0, 120.0],
        [169.0, 172.0],
        [237.0, 240.0],
        [282.0, 284.0],
    ];
    for (rpm, [formula, multi_body]) in SPEEDS.into_iter().zip(published) {
        let run = on_rig(&[], &[], rpm, 2000.0);
        assert_near(run.ball_pass_hz.unwrap(), formula, 0.02);
        assert_near(run.ball_pass_hz.unwrap(), multi_body, 0.02);
        assert_eq!(run.screw_defect_hz, None);
    }
}

#[test]
fn the_frequency_is_read_at_any_speed_and_load() {
    for rpm in [30.0, 333.0, -1070.0, 3000.0, 4170.0, 5000.0] {
        for load in [-3000.0, 0.0, 40.0, 700.0, 8200.0] {
            let run = on_rig(&[], &[], rpm, load);
            let read = run
                .ball_pass_hz
                .unwrap_or_else(|| panic!("{rpm} rpm, {load} N"));
            assert!(
                (read / rpm.abs() * 1070.0 - 121.21).abs() < 0.1,
                "{rpm} {load} {read}"
            );
            assert_eq!(run.screw_defect_hz, None, "{rpm} rpm, {load} N");
        }
    }
}

#[test]
fn another_geometry_has_its_own_frequency() {
    let screw = [
        "screw.pitch_radius=0.0207",
        "screw.lead=0.02",
        "screw.ball_diameter=0.00635",
        "screw.conformity=0.54",
    ];
    // A thrust bearing's formula, with the balls in a turn of the helix.
    let balls = (TAU * 20.7_f64).hypot(20.0) / 6.35;
    let expected = 0.5 * balls * (1.0 - 6.35 / 41.4 * 0.78767_f64.cos()) * 1000.0 / 60.0;
    let run = on_rig(&screw, &[], 1000.0, 1000.0);
    assert_near(run.ball_pass_hz.unwrap(), expected, 0.005);
}

#[test]
fn efficiency_exceeds_nine_tenths_with_the_thesis_s_trends() {
    let of_load = |load| SPEEDS.map(|rpm| on_rig(&[], &[], rpm, load).efficiency);
    let map = [500.0, 1000.0, 1500.0, 2000.0].map(of_load);
    assert!(
        map.concat().iter().all(|e| (0.9..1.0).contains(e)),
        "{map:?}"
    );
    for pair in map.windows(2) {
        assert!(
            pair[0]
                .iter()
                .zip(pair[1])
                .all(|(light, heavy)| *light < heavy)
        );
    }
    let best = map.map(|row| (0..4).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap());
    assert!(best.is_sorted() && best[0] < best[3], "{best:?}");
    assert!(map.iter().all(|row| row[3] < row[2]), "{map:?}");
}

#[test]
fn one_coefficient_gives_the_efficiency_of_an_inclined_plane_both_ways() {
    let plain = [
        "friction={drag=0, viscous=0, rolling=0.01, boundary=0.01}",
        "carriage.friction=0",
    ];
    let (helix, friction) = (5.679_f64.to_radians(), 0.01_f64.atan());
    let [driving, driven] = [2000.0, -2000.0].map(|load| on_rig(&plain, &[], 1070.0, load));
    assert_near(
        driving.efficiency,
        helix.tan() / (helix + friction).tan(),
        2e-4,
    );
    assert_near(
        driven.efficiency,
        (helix - friction).tan() / helix.tan(),
        2e-4,
    );
    assert_near(driving.torque * driving.efficiency, 1.592, 5e-4);
}

#[test]
fn deflection_and_stiffness_are_those_of_the_curve_fit_to_hertz() {
    let lag = |settings: &[&str], load| on_rig(settings, &[], 1070.0, load).deflection;
    for (load, deflection, stiffness) in [(500.0, 4.1e-6, 181e6), (2000.0, 10.4e-6, 288e6)] {
        for (settings, share) in [(&[WHOLE_BALLS][..], 0.012), (&[], 0.025)] {
            assert_near(lag(settings, load), deflection, share);
            let slope = 20.0 / (lag(settings, load + 10.0) - lag(settings, load - 10.0));
            assert_near(slope, stiffness, share);
        }
    }
}

#[test]
fn a_preload_takes_up_the_backlash_until_one_flank_lets_go() {
    let lag = |settings: &[&str], load| on_rig(settings, &[], 1070.0, load).lag;
    let single = on_rig(&[], &[], 1070.0, 500.0);
    assert_near(single.lag - single.deflection, 25e-6, 1e-6);
    assert_near(lag(&[], -500.0), -single.lag, 0.002);

    // Two springs in parallel; one is free at 2^1.5 times the preload, and twice its deflection.
    let preloaded = ["screw.preload=502"];
    let stiffness = 40.0 / (lag(&preloaded, 20.0) - lag(&preloaded, -20.0));
    assert_near(stiffness, 2.0 * 1.5 * 502.0 / single.deflection, 0.002);
    let release = 502.0 * 8.0_f64.sqrt() - 2.0;
    assert_near(lag(&preloaded, release), single.deflection, 0.002);
    assert!(on_rig(&preloaded, &[], 1070.0, 500.0).efficiency < single.efficiency - 0.03);
}
