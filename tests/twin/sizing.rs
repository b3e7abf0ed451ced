//! Drive sizing, against the worked example of Giberti, Cinquemani and Legnani (2011).

use std::f64::consts::PI;

use twinstep::sizing::{Request, Sizing};

fn size(settings: &[&str]) -> Sizing {
    let mut request = Request::default();
    request.load = "wire_bender".to_owned();
    request.settings = settings.iter().map(|&text| text.to_owned()).collect();
    Sizing::new(&request).unwrap()
}

#[test]
fn the_wire_bender_gives_the_published_figures() {
    let sizing = size(&[]);
    let (load, motor, best) = (&sizing.load, &sizing.motors[0], sizing.best().unwrap());
    let needed = |name| {
        best.margins
            .iter()
            .find(|it| it.name == name)
            .unwrap()
            .needed
    };
    // Each with the size of its last digit.
    for (found, expected, digit) in [
        (load.load_factor, 78_573.0, 1.0),
        (load.rms_acceleration, 130.90, 0.01),
        (load.peak_acceleration, 261.8, 0.1),
        (load.peak_speed, 39.3, 0.1),
        (motor.motor_factor, 154_976.0, 1.0),
        (motor.min_ratio.unwrap(), 0.0265, 1e-4),
        (motor.optimal_ratio, 0.0633, 1e-4),
        (motor.max_ratio.unwrap(), 0.1514, 1e-4),
        (motor.speed_ratio, 0.075, 1e-3),
        (needed("motor_rms"), 21.8, 0.1),
        (needed("motor_peak"), 44.5, 0.1),
        (needed("gear_rms"), 150.06, 0.01),
        (needed("gear_peak"), 300.1, 0.1),
        (needed("gear_speed"), 3750.0, 1.0),
        (needed("gear_mean_speed"), 1875.0, 1.0),
    ] {
        assert!(
            (found - expected).abs() <= 0.5 * digit,
            "{found} {expected}"
        );
    }
    assert_eq!(sizing.admissible_ratios, [1.0 / 10.0, 1.0 / 7.0]);
    assert_eq!((best.motor.as_str(), best.ratio), ("Mavilor BLS 144", 0.1));
    assert!(sizing.pairings.iter().all(|pairing| pairing.fits));
}

#[test]
fn each_motion_law_has_its_textbook_coefficients() {
    for (law, speed, peak, rms) in [
        ("cubic", 1.5, 6.0, 12_f64.sqrt()),
        (
            "quintic",
            1.875,
            10.0 / 3_f64.sqrt(),
            (120.0 / 7_f64).sqrt(),
        ),
        ("harmonic", PI / 2.0, PI * PI / 2.0, PI * PI / 8_f64.sqrt()),
        ("cycloidal", 2.0, 2.0 * PI, PI * 2_f64.sqrt()),
        ("trapezoidal", 1.5, 4.5, 13.5_f64.sqrt()),
    ] {
        let moves = format!("load.move=[{{law='{law}', distance=-1, time=1}}]");
        let load = size(&[&moves, "load.stage.reduction=1"]).load;
        for (found, expected) in [
            (load.mean_speed, 1.0),
            (load.peak_speed, speed),
            (load.peak_acceleration, peak),
            (load.rms_acceleration, rms),
        ] {
            assert!((found / expected - 1.0).abs() < 1e-4, "{law}: {found}");
        }
    }
}

#[test]
fn the_closed_form_agrees_with_a_sweep_of_the_ratio() {
    let sizing = size(&["load={torque=300, friction=80, viscous=15}"]);
    // The same cycle, from its definition.
    let rms_at = |ratio: f64| {
        let square = |index: u32| {
            let at = (f64::from(index) + 0.5) / 600.0;
            let (speed, rate, rubbing) = match at < 1.0 {
                true => (
                    10.0 * PI * at * (1.0 - at),
                    PI * (6.0 - 12.0 * at) / 0.36,
                    80.0,
                ),
                false => (0.0, 0.0, 0.0),
            };
            let load = (28.47 * rate + 300.0 + rubbing + 15.0 * speed) / 5.0 + 0.0076 * 5.0 * rate;
            (0.0046 * 5.0 * rate / ratio + ratio * load).powi(2)
        };
        ((0..800).map(square).sum::<f64>() / 800.0).sqrt()
    };
    let ratios = (0..4000).map(|step| 0.01 * 1.001_f64.powi(step));
    let swept: Vec<_> = ratios.map(|ratio| (ratio, rms_at(ratio))).collect();
    let within: Vec<_> = swept.iter().filter(|it| it.1 <= 26.7).collect();
    let least = swept.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    let motor = &sizing.motors[0];
    for (found, expected) in [
        (motor.min_ratio.unwrap(), within[0].0),
        (motor.optimal_ratio, least.0),
        (motor.max_ratio.unwrap(), within[within.len() - 1].0),
    ] {
        assert!(
            (found / expected - 1.0).abs() < 1.1e-3,
            "{found} {expected}"
        );
    }
}
