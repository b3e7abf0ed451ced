//! The symptom of each fault.

use super::{Stand, amplitude, assert_near, mean, on_rig, rms};

#[test]
fn spalls_in_the_nut_and_on_the_screw_ring_at_their_own_frequencies() {
    for (rpm, load) in [(1070.0, 2000.0), (2500.0, 500.0), (300.0, 5000.0)] {
        // Both from the contact angles that the thesis solves for, where the model's are fixed.
        let [nut, screw] = [121.58, 160.3].map(|hz| hz * rpm / 1070.0);
        let run = |faults: &[_]| on_rig(&[], faults, rpm, load);
        let healthy = run(&[]);
        let in_nut = run(&[("nut_spalling", 0.001)]);
        let on_screw = run(&[("screw_spalling", 0.001)]);
        for run in [&in_nut, &on_screw] {
            assert_near(run.ball_pass_hz.unwrap(), nut, 0.005);
            assert!(run.vibration_rms > 3.0 * healthy.vibration_rms);
        }
        let line = |run: &twinstep::ScrewRun| run.ball_pass_amplitude.unwrap();
        assert!(line(&in_nut) > 2.0 * line(&healthy));
        assert_eq!(in_nut.screw_defect_hz, None);
        assert_near(line(&on_screw), line(&healthy), 0.05);
        assert_near(on_screw.screw_defect_hz.unwrap(), screw, 0.005);
    }
}

#[test]
fn a_longer_spall_is_louder() {
    let run = |length| on_rig(&[], &[("nut_spalling", length)], 1070.0, 2000.0);
    let lines = [0.0, 0.0002, 0.0005, 0.002].map(|mm| run(mm).ball_pass_amplitude.unwrap());
    assert!(lines.is_sorted_by(|a, b| a < b), "{lines:?}");
}

#[test]
fn spalls_on_a_part_of_the_screw_are_heard_there_alone() {
    let mut stand = Stand::new("0.25 ms", &["screw.spalled_span=0.2,0.25"]);
    stand.inject("screw_spalling", 0.001).set("load", 2000.0);
    stand.set("nut.target_velocity", 0.1).wait(0.7);
    let heard = [0.3, 0.3, 0.0].map(|pause| {
        let line = amplitude(&stand.watch("nut.vibration", 0.45), 179.8 * 0.25e-3);
        stand.wait(pause + 0.1);
        line
    });
    assert!(heard[1] > 20.0 * heard[0].max(heard[2]), "{heard:?}");
}

#[test]
fn wear_takes_the_preload_and_then_opens_a_gap() {
    let play = |wear: f64, load: f64| {
        let run = |load| {
            on_rig(
                &["screw.preload=500"],
                &[("screw_wear", wear)],
                1070.0,
                load,
            )
        };
        run(load).lag - run(-load).lag
    };
    assert!(play(6e-6, 50.0) > 1.8 * play(0.0, 50.0));
    assert_near(play(2e-4, 500.0) - play(1e-4, 500.0), 1e-4, 1e-3);
    let efficiency = |wear| on_rig(&[], &[("screw_wear", wear)], 1070.0, 2000.0).efficiency;
    assert!(efficiency(2e-4) < efficiency(0.0) - 0.03);
}

#[test]
fn a_dry_screw_draws_more_current_and_warms_its_housing() {
    let [wet, half, dry] = [0.0, 0.5, 1.0].map(|lost| {
        let mut stand = Stand::new("1 ms", &[]);
        stand.inject("lubricant_loss", lost).set("load", 2000.0);
        stand.set("nut.target_velocity", 0.1).wait(0.5);
        [
            mean(&stand.watch("nut.current", 2.0)),
            stand.get("temperature"),
        ]
    });
    assert!(wet[0] < half[0] && 1.3 * wet[0] < dry[0], "{wet:?} {dry:?}");
    assert!(wet[1] < half[1] && half[1] < dry[1]);
}

#[test]
fn a_dent_in_the_return_channel_drags_at_each_ball_and_at_last_jams() {
    let dented = |force| {
        on_rig(
            &[],
            &[("return_channel_deformation", force)],
            1070.0,
            1000.0,
        )
    };
    let (healthy, mild) = (dented(0.0), dented(200.0));
    assert!(mild.efficiency < 0.8 && dented(20.0).efficiency < healthy.efficiency - 0.01);
    assert_near(mild.ball_pass_hz.unwrap(), 121.21, 0.002);
    assert!(mild.ball_pass_amplitude.unwrap() > 10.0 * healthy.ball_pass_amplitude.unwrap());
    assert!(
        dented(6000.0)
            .stalled
            .unwrap()
            .contains("following-error limit")
    );
}

#[test]
fn a_nut_that_rattles_in_its_gap_gives_no_false_frequency() {
    let run = on_rig(&[], &[("return_channel_deformation", 300.0)], 3529.0, 0.0);
    if let Some(read) = run.ball_pass_hz {
        assert_near(read, 121.21 * 3529.0 / 1070.0, 0.002);
    }
    assert!(run.vibration_rms > 0.1 && run.stalled.is_none());
}

#[test]
fn a_jam_takes_current_and_then_trips_the_brake_until_a_release() {
    let mut stand = Stand::new("1 ms", &[]);
    stand.set("nut.target_velocity", 0.05).wait(0.5);
    let free = mean(&stand.watch("nut.current", 0.2));
    stand.inject("jam", 3.0).wait(0.3);
    assert_near(
        mean(&stand.watch("nut.current", 0.2)) - free,
        3.0 / 0.856,
        0.01,
    );

    stand.inject("jam", 20.0).wait(0.2);
    assert_eq!(stand.get("stop_reason"), 4.0);
    let notice: String = stand.0.take_notices().collect();
    assert_eq!(
        notice,
        "`actuator` brakes: it exceeds its following-error limit"
    );
    stand.0.act(&twinstep_sim::Action::Clear(None)).unwrap();
    assert_eq!(rms(&stand.watch("screw.true_velocity", 0.2)), 0.0);

    stand.set("release", 1.0).wait(0.1);
    stand.set("nut.target_position", 0.2).wait(1.5);
    assert_eq!(stand.get("stop_reason"), 0.0);
    assert_near(stand.get("nut.true_position"), 0.2, 1e-4);
}

/// Lifts 2 kN at 0.1 m/s, with this fault.
fn lifting(kind: &str, severity: f64) -> Stand {
    let mut stand = Stand::new("0.25 ms", &["weight=2000"]);
    stand.inject(kind, severity);
    stand.set("nut.target_velocity", 0.1).wait(0.6);
    stand
}

#[test]
fn faults_of_the_motor_and_its_sensor_show_in_the_current() {
    let current = |kind, severity| mean(&lifting(kind, severity).watch("nut.current", 0.2));
    let healthy = current("jam", 0.0);
    assert_near(current("demagnetisation", 0.2), healthy / 0.8, 0.005);
    assert_near(current("brake_drag", 0.1) - healthy, 1.2 / 0.856, 0.01);
    assert_near(current("current_sensor_bias", 0.5), healthy + 0.5, 0.005);
    assert_near(current("current_sensor_gain", 0.1), 1.1 * healthy, 0.005);
    assert!(current("shorted_turns", 0.05) > 1.05 * healthy);
    // Twice five pole pairs in each of twenty turns a second.
    let line = |severity| {
        let vibration = lifting("shorted_turns", severity).watch("nut.vibration", 0.2);
        amplitude(&vibration, 200.0 * 0.25e-3)
    };
    assert!(line(0.05) > 20.0 * line(0.0));
}

#[test]
fn faults_of_the_scale_end_up_in_the_nut_and_those_of_the_encoder_do_not() {
    for (kind, severity, settled) in [
        ("scale_bias", 0.0005, 0.0995),
        ("scale_gain", 0.01, 0.1 / 1.01),
        ("motor_encoder_slip", 0.02, 0.1),
    ] {
        let mut stand = Stand::new("1 ms", &[]);
        stand.inject(kind, severity);
        stand.set("nut.target_position", 0.1).wait(1.5);
        assert_near(stand.get("nut.true_position"), settled, 3e-4);
        assert_near(stand.get("nut.position"), 0.1, 3e-4);
    }
    let scatter = |kind, severity, output| {
        let values = lifting(kind, severity).watch(output, 0.1);
        let bends = values
            .windows(3)
            .map(|near| near[0] - 2.0 * near[1] + near[2]);
        rms(&bends.collect::<Vec<_>>()) / 6.0_f64.sqrt()
    };
    assert_near(scatter("scale_noise", 5e-5, "nut.position"), 5e-5, 0.15);
    assert_near(
        scatter("motor_encoder_noise", 1e-3, "screw.position"),
        1e-3,
        0.15,
    );
}

#[test]
fn a_stuck_scale_or_a_lost_supply_trips_the_brake_which_holds_unless_it_slips() {
    for kind in ["scale_stuck", "supply_sag"] {
        let mut stand = lifting(kind, 1.0);
        assert_ne!(stand.wait(0.6).get("stop_reason"), 0.0, "{kind}");
        assert_eq!(stand.get("screw.true_velocity"), 0.0);
        stand.inject("brake_slip", 0.95).wait(0.01);
        assert!(stand.get("screw.true_velocity") < -1.0);
    }
}
