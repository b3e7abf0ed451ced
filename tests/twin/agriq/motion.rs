//! The base, the panel and the arm against closed forms and their limits.

use twinstep_sim::{Action, Noise};

use super::{Rover, STEP};
use crate::bench::peak;

#[test]
fn a_steady_circle_gives_the_predicted_articulation() {
    for radius in [2.5, 4.0, -6.0_f64] {
        let mut rover = Rover::new(&[]);
        rover.drive([-0.425, 0.425].map(|side| (1.0 + side / radius) / 0.2));
        rover.wait(35.0);
        let articulation = rover.get("articulation.true_position");
        assert!((articulation.sin() - 1.3 / radius).abs() < 1e-9, "{radius}");
        let ([x, y, _], [back_x, back_y]) = (rover.pose(), rover.each("back_*", ["x", "y"]));
        assert!((x.hypot(y - radius) - radius.abs()).abs() < 1e-9);
        let inner = (radius * radius - 1.3 * 1.3).sqrt();
        assert!((back_x.hypot(back_y - radius) - inner).abs() < 1e-9);
    }
}

#[test]
fn driving_straight_pulls_the_back_module_in_along_a_tractrix() {
    let mut rover = Rover::new(&[".start.articulation=0.5"]);
    rover.drive([3.0; 2]);
    rover.run(5.0, |rover| {
        let expected = 0.25_f64.tan() * (-rover.pose()[0] / 1.3).exp();
        let articulation = rover.get("articulation.true_position");
        assert!(((0.5 * articulation).tan() - expected).abs() < 1e-10);
    });
}

/// With random commands, forwards and backwards, against the end stops and with faults.
#[test]
fn the_back_module_never_slips_sideways_and_the_wheels_keep_their_limits() {
    for fault in [None, Some("wheel_slip"), Some("dead_drive")] {
        let (mut rover, mut noise) = (Rover::new(&[]), Noise::new(1, "commands"));
        fault.inspect(|kind| rover.inject(kind, "left_wheel", 0.7));
        let states = rover.run(100.0, |rover| {
            if rover.world.tick() % 200 == 1 {
                rover.drive([(); 2].map(|()| 6.0 * noise.normal()));
            }
            let articulation = rover.get("articulation.true_position");
            let [x, y] = rover.each("back_*", ["x", "y"]);
            let wheels = rover.each("*_wheel.velocity", ["left", "right"]);
            ([x, y, rover.pose()[2] - articulation], articulation, wheels)
        });
        let sideways = states.windows(2).map(|pair| {
            let ([x0, y0, heading0], [x1, y1, heading1]) = (pair[0].0, pair[1].0);
            let (sin, cos) = (0.5 * (heading0 + heading1)).sin_cos();
            ((y1 - y0) * cos - (x1 - x0) * sin) / STEP
        });
        // A chord differs from its mean tangent by up to v κ′ (v h)² / 12, which is 2e-5 m/s here.
        let sideways = peak(sideways);
        assert!(sideways < 5e-5, "{fault:?}: {sideways} m/s");
        let (bend, limit) = (peak(states.iter().map(|s| s.1)), 35_f64.to_radians());
        assert!(bend <= limit && bend > limit - 1e-6);
        let fastest = peak(states.iter().flat_map(|state| state.2));
        assert!(fastest < 7.5 + 1e-12 && (fastest > 7.4 || fault.is_some()));
        let changes = states
            .windows(2)
            .flat_map(|p| [0, 1].map(|i| p[1].2[i] - p[0].2[i]));
        assert!((peak(changes) / STEP - 4.0).abs() < 1e-9);
    }
}

#[test]
fn turning_on_the_spot_ends_at_the_articulation_limit_with_the_wheels_at_rest() {
    let mut rover = Rover::new(&[".sensors.odometry_noise=0"]);
    rover.drive([-5.0, 5.0]);
    rover.wait(4.0);
    let limit = 35_f64.to_radians();
    assert!((rover.pose()[2] - limit).abs() < 1e-6);
    assert!((rover.get("odometry.heading") - limit).abs() < 1e-6);
    assert!(rover.get("left_wheel.velocity").abs() < 1e-6);
}

#[test]
fn the_panel_and_the_joints_keep_their_range_speed_and_acceleration() {
    let degrees = f64::to_radians;
    for (axis, input, value, end, speed, acceleration) in [
        ("pitch", "velocity", 5.0, 0.6, 0.1, 0.5),
        ("pitch", "position", -3.0, -0.1, 0.1, 0.5),
        ("joint_1", "position", 7.0, 7.0, degrees(36.0), 3.0),
        (
            "joint_2",
            "velocity",
            -9.0,
            degrees(47.0),
            degrees(36.0),
            3.0,
        ),
        (
            "joint_6",
            "position",
            1e300,
            degrees(295.0),
            degrees(48.0),
            3.0,
        ),
    ] {
        let mut rover = Rover::new(&[]);
        let read = |rover: &mut Rover| rover.get(&format!("{axis}.true_position"));
        let start = read(&mut rover);
        rover.set(&format!("{axis}.target_{input}"), value);
        let path = rover.run(9.0, read);
        assert!((path[path.len() - 1] - end).abs() < 1e-9, "{axis}");
        assert!(
            path.iter().all(|q| (end - q) * (end - start) >= 0.0),
            "{axis} overshoots"
        );
        assert!((peak(path.windows(2).map(|q| q[1] - q[0])) / STEP - speed).abs() < 1e-9);
        let hardest = peak(path.windows(3).map(|q| q[2] - 2.0 * q[1] + q[0])) / (STEP * STEP);
        assert!((hardest - acceleration).abs() < 1e-6, "{axis}: {hardest}");
    }
}

#[test]
fn a_braked_machine_stands_until_it_is_released_and_told_again() {
    let mut rover = Rover::new(&[]);
    let go = |rover: &mut Rover| {
        rover.drive([2.0; 2]);
        rover.set("joint_1.target_velocity", 0.3);
        rover.wait(1.0);
    };
    let speeds = |rover: &Rover| rover.each("*.velocity", ["left_wheel", "joint_1"]);
    go(&mut rover);
    rover.world.act(&Action::Brake(0)).unwrap();
    go(&mut rover);
    assert_eq!((speeds(&rover), rover.get("stopped")), ([0.0; 2], 1.0));
    assert!(
        rover
            .world
            .take_notices()
            .any(|text| text.contains("has stopped"))
    );
    rover.set("release", 1.0);
    rover.wait(1.0);
    assert_eq!((speeds(&rover), rover.get("stopped")), ([0.0; 2], 0.0));
    go(&mut rover);
    assert_eq!(speeds(&rover), [2.0, 0.3]);
}

#[test]
fn the_clearance_falls_as_the_base_nears_a_row_and_contact_is_told() {
    let wall = ".scene.rows=[{from=[2, -5], to=[2, 5], width=0.4, height=2}]";
    let mut rover = Rover::new(&[wall]);
    rover.drive([2.0; 2]);
    rover.run(3.0, |rover| {
        let expected = 1.8 - 0.42 - rover.pose()[0];
        assert!((rover.get("base_clearance") - expected).abs() < 1e-9);
        assert_eq!(rover.world.take_notices().count(), 0);
    });
    rover.wait(2.0);
    assert!(
        rover
            .world
            .take_notices()
            .any(|text| text.contains("collision of its base with a row"))
    );
}

#[test]
fn a_side_slope_takes_its_angle_from_the_tip_over_margin() {
    let margin = |slope| Rover::new(&[slope]).get("tip_over_margin");
    let lost = margin(".scene.slope=[0, 0.1]") - margin(".scene.slope=[0, 0.3]");
    assert!((lost - 0.2).abs() < 0.01, "{lost}");
}
