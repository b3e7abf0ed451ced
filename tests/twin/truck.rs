//! The truck as a plant: its scenarios, inputs, sensors, faults and files. Its physics is tested
//! against closed forms in its own crate.

use twinstep::{Scenario, Twin, load_vehicle};
use twinstep_sim::{Action, Command, World};

/// A scenario with settings changed. Keys other than `seed` and `fault` are the plant's.
fn load(name: &str, settings: &[&str]) -> Result<Scenario, String> {
    let whole = |setting: &&str| match setting.starts_with("seed") || setting.starts_with("fault") {
        true => setting.to_string(),
        false => format!("plant.truck.{setting}"),
    };
    let settings: Vec<_> = settings.iter().map(whole).collect();
    Scenario::load(name, &settings).map_err(|error| error.to_string())
}

struct Drive(World);

impl Drive {
    fn new(name: &str, settings: &[&str]) -> Self {
        Self(load(name, settings).unwrap().world().unwrap())
    }

    /// On a plain, with a fault from the start.
    fn with_fault(kind: &str, target: &str, severity: f64, settings: &[&str]) -> Self {
        let fault = format!("fault=[{{kind='{kind}', target='{target}', severity={severity:?}}}]");
        Self::new("truck_idle", &[settings, &[&fault]].concat())
    }

    fn set(&mut self, name: &str, value: f64) -> &mut Self {
        let input = self.0.interface().input(&format!("truck.{name}")).unwrap() as u32;
        self.0.command(&[Command { input, value }]);
        self
    }

    fn get(&self, name: &str) -> f64 {
        self.0.outputs()[self.0.interface().output(&format!("truck.{name}")).unwrap()]
    }

    /// Each of these outputs at every millisecond.
    fn trace<const N: usize>(&mut self, seconds: f64, names: [&str; N]) -> [Vec<f64>; N] {
        let index = |name| self.0.interface().output(&format!("truck.{name}")).unwrap();
        let (outputs, mut traces) = (names.map(index), names.map(|_| Vec::new()));
        for _ in 0..(seconds * 1000.0) as usize {
            self.0.step().unwrap();
            for (trace, output) in traces.iter_mut().zip(outputs) {
                trace.push(self.0.outputs()[output]);
            }
        }
        traces
    }

    fn after(&mut self, seconds: f64) -> &mut Self {
        self.trace(seconds, []);
        self
    }
}

fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn deviation(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares: Vec<_> = values.iter().map(|v| (v - centre).powi(2)).collect();
    mean(&squares).sqrt()
}

/// How often the values come to meet a condition.
fn onsets(values: &[f64], holds: fn(f64) -> bool) -> usize {
    let is_onset = |pair: &&[f64]| !holds(pair[0]) && holds(pair[1]);
    values.windows(2).filter(is_onset).count()
}

#[test]
fn every_manoeuvre_passes_its_checks() {
    for name in [
        "double_lane_change",
        "rising_bank",
        "one_sided_waves",
        "ramp_steer",
        "fishhook",
        "mountain_road",
    ] {
        let twin = Twin::builder(load(name, &[]).unwrap()).start().unwrap();
        assert!(twin.run().unwrap().passed, "{name}");
    }
}

#[test]
fn the_manoeuvres_show_what_the_paper_s_do() {
    let [ltr] = Drive::new("double_lane_change", &[]).trace(9.0, ["true_ltr"]);
    assert_eq!(onsets(&ltr, |ltr| ltr.abs() > 0.8), 4);

    // 2.56 waves pass in a second.
    let mut waves = Drive::new("one_sided_waves", &[]);
    let [lifted] = waves.after(3.0).trace(5.0, ["wheels_lifted"]);
    assert!((12..=13).contains(&onsets(&lifted, |count| count == 2.0)));

    let [ltr] = Drive::new("ramp_steer", &[])
        .after(1.0)
        .trace(0.5, ["true_ltr"]);
    let milliseconds = ltr.iter().position(|&ltr| ltr >= 0.8).unwrap();
    assert!((200..280).contains(&milliseconds), "{milliseconds}");
}

#[test]
fn a_truck_that_flips_through_the_air_never_reads_as_level() {
    let mut drive = Drive::new("ramp_steer", &[]);
    let [ltr, lifted] = drive.after(1.4).trace(1.0, ["true_ltr", "wheels_lifted"]);
    assert!(lifted.contains(&4.0) && ltr.iter().all(|&ltr| ltr == 1.0));
}

#[test]
fn lifted_wheels_carry_nothing_and_the_run_goes_on_past_a_roll_over() {
    let mut drive = Drive::new("fishhook", &["driver.speed=22"]);
    let [front, rear, ltr] = drive.trace(6.0, ["front_right.load", "rear_right.load", "true_ltr"]);
    assert!(front.iter().chain(&rear).all(|&load| load >= 0.0));
    let lift = ltr.iter().position(|&ltr| ltr == -1.0).unwrap();
    assert_eq!((front[lift], rear[lift]), (0.0, 0.0));
    let notices: Vec<_> = drive.0.take_notices().collect();
    assert!(
        notices[0].contains("rolled over to the left"),
        "{notices:?}"
    );
    assert_eq!(drive.0.take_notices().count(), 0);

    let place = drive.get("x.true_position");
    drive.set("throttle", 1.0).after(1.0);
    let now = ["rolled_over", "true_ltr", "x.true_position"].map(|name| drive.get(name));
    assert_eq!(now, [1.0, -1.0, place]);
    drive.0.act(&Action::Reset).unwrap();
    assert_eq!(drive.get("rolled_over"), 0.0);
}

#[test]
fn starting_stopping_and_reversing_on_full_lock_transfers_little_load() {
    let mut drive = Drive::new("truck_idle", &[]);
    drive.set("target_steer", 10.0);
    for (throttle, brake, sign) in [
        (0.3, 0.0, 1.0),
        (0.0, 1.0, 0.0),
        (-0.3, 0.0, -1.0),
        (0.0, 1.0, 0.0),
    ] {
        drive.set("throttle", throttle).set("brake", brake);
        let [ltr, speed] = drive.trace(3.0, ["true_ltr", "true_speed"]);
        // Full braking on full lock pushes the nose sideways at 0.3 g, for an LTR of about 0.45.
        assert!(peak(&ltr) < 0.5, "{}", peak(&ltr));
        assert!((speed[2999] - 2.2 * sign).abs() < 0.3, "{}", speed[2999]);
    }
    assert_eq!(drive.get("true_steer"), 0.6);
}

#[test]
fn each_input_overrides_the_driver_until_it_is_unset() {
    let mut drive = Drive::new("truck_idle", &["driver.speed=15"]);
    drive.set("target_steer", 0.02).after(2.0);
    assert!(drive.get("offset") > 1.0 && (drive.get("true_speed") - 15.0).abs() < 0.05);

    drive
        .set("target_steer", f64::NAN)
        .set("brake", 0.1)
        .after(6.0);
    assert!(drive.get("offset").abs() < 0.1 && drive.get("true_speed") < 10.0);
    assert_eq!(drive.get("true_throttle"), 0.0);

    drive.set("brake", f64::NAN).after(6.0);
    assert!((drive.get("true_speed") - 15.0).abs() < 0.05);
    drive.set("throttle", 0.5).after(3.0);
    assert!(drive.get("true_speed") > 18.0 && drive.get("true_brake") == 0.0);
    drive
        .set("throttle", f64::NAN)
        .set("target_speed", -2.0)
        .after(8.0);
    assert!((drive.get("true_speed") + 2.0).abs() < 0.05);
}

#[test]
fn a_truck_that_loses_its_controller_stops_and_stays_on_a_hill() {
    let mut drive = Drive::new(
        "truck_idle",
        &["driver.speed=15", "road.profile=[{grade=-0.2}]"],
    );
    drive.set("throttle", 1.0).0.act(&Action::Brake(0)).unwrap();
    let [distance] = drive.after(9.0).trace(3.0, ["distance"]);
    assert!((distance[2999] - distance[0]).abs() < 1e-3);
}

#[test]
fn the_imu_reads_gravity_with_noise_and_a_bias_of_each_seed_s_own() {
    let names = ["imu.acceleration_y", "imu.angular_velocity_z"];
    let mut biases = Vec::new();
    for seed in 0..16 {
        let [sideways, turning] =
            Drive::new("truck_idle", &[&format!("seed={seed}")]).trace(1.0, names);
        assert!((deviation(&sideways) / 0.05 - 1.0).abs() < 0.1);
        assert!((deviation(&turning) / 0.002 - 1.0).abs() < 0.1);
        biases.push(mean(&sideways));
    }
    assert!((deviation(&biases) / 0.03 - 1.0).abs() < 0.4);

    let mut drive = Drive::new(
        "truck_idle",
        &["sensors.scale=0", "road.profile=[{bank=0.3}]"],
    );
    let tilt = drive.after(3.0).get("roll.true_position");
    assert!((drive.get("imu.acceleration_y") - 9.81 * tilt.sin()).abs() < 0.01);
    assert!((drive.get("true_bank") - 0.3).abs() < 1e-4);
    assert!(drive.get("true_lateral_acceleration").abs() < 0.01);
}

#[test]
fn a_shifted_load_leans_the_truck_by_its_moment_and_tips_it_sooner() {
    for shift in [-0.2, 0.05, 0.1, 0.2] {
        let mut drive = Drive::with_fault("shifted_load", "truck", shift, &[]);
        // The body's lean adds to the moment of the shift.
        let moment = -shift * 1923.9 * 9.81 / (1.0 - 1923.9 * 9.81 * 1.0852 / 209_000.0);
        let ltr = moment / (0.837 * 2300.0 * 9.81);
        assert!((drive.after(8.0).get("true_ltr") / ltr - 1.0).abs() < 0.02);
    }
    let turn = ["driver.speed=20", "driver.steering=[[1, 0.0], [3, 0.08]]"];
    let tips = |shift| {
        Drive::with_fault("shifted_load", "truck", shift, &turn)
            .after(7.0)
            .get("rolled_over")
    };
    assert_eq!([-0.25, 0.0, 0.25].map(tips), [1.0, 0.0, 0.0]);
}

#[test]
fn a_failed_damper_lets_the_body_rock_for_longer() {
    let swerve = [
        "driver.speed=20",
        "driver.steering=[[0, 0.0], [0.1, 0.07], [0.3, 0.07], [0.4, 0.0]]",
    ];
    let rocking = [0.0, 0.5, 1.0].map(|loss| {
        let mut drive = Drive::with_fault("failed_damper", "truck.front_left", loss, &swerve);
        deviation(&drive.after(2.0).trace(2.0, ["true_roll_rate"])[0])
    });
    assert!(
        rocking[1] > 1.1 * rocking[0] && rocking[2] > 1.1 * rocking[1],
        "{rocking:?}"
    );
}

#[test]
fn a_soft_tyre_sheds_load_and_changes_the_steering_by_its_axle() {
    let turn = ["driver.speed=20", "driver.steering=[[0, 0.03]]"];
    let measure = |wheel: &str, output: &str, settings: &[&str]| {
        let target = format!("truck.{wheel}");
        [0.0, 0.4, 0.8].map(|loss| {
            Drive::with_fault("soft_tyre", &target, loss, settings)
                .after(4.0)
                .get(output)
        })
    };
    // It sinks further, and twists the truck against all four springs and tyres in series.
    let [soft, across, beside, ahead] = ["rear_left", "front_right", "rear_right", "front_left"]
        .map(|wheel| measure("rear_left", &format!("{wheel}.load"), &[]));
    for (run, loss) in [(1, 0.4), (2, 0.8)] {
        let sinking = soft[run] / 1e6 * loss / (1.0 - loss);
        let expected = sinking / (4.0 * (1.674 * 1.674 / 209_000.0 + 1e-6));
        // Taken between the diagonals, this leaves out the weight that the lean moves sideways.
        let twist = (beside[run] + ahead[run] - soft[run] - across[run]) / 4.0;
        assert!((twist / expected - 1.0).abs() < 0.03, "{twist} {expected}");
        assert!(soft[run] < soft[run - 1]);
    }
    let falls = |[healthy, mild, severe]: [f64; 3]| mild < 0.99 * healthy && severe < 0.99 * mild;
    assert!(falls(measure("front_right", "true_yaw_rate", &turn)));
    assert!(falls(
        measure("rear_right", "true_yaw_rate", &turn).map(f64::recip)
    ));
}

#[test]
fn a_stored_vehicle_file_of_nine_keys_drives_with_the_defaults() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1/vehicle.toml");
    assert_eq!(load_vehicle(path).unwrap().mass(), 50.0);
    let settings = [
        &format!("vehicle={path}"),
        "driver.speed=3",
        "driver.steering=[[0, 0.2]]",
    ];
    let mut drive = Drive::new("truck_idle", &settings);
    let curvature = drive.after(4.0).get("true_yaw_rate") / drive.get("true_speed");
    assert!((curvature * (0.9 + 0.0035 * 9.0) / 0.2 - 1.0).abs() < 0.03);
}

#[test]
fn impossible_settings_are_refused_with_their_place_and_a_fix() {
    for (setting, words) in [
        ("vehicle=truk", "did you mean `truck`?"),
        ("sprung_mas=2000", "did you mean `sprung_mass`?"),
        ("raod.friction=0.5", "did you mean `road`?"),
        ("road.frition=0.5", "did you mean `friction`?"),
        ("track_width=1674", "from 0.05 to 10 m"),
        ("roll_stiffness=3648", "per radian, not per degree"),
        ("unsprung_mass=0", "`unsprung_mass` cannot be 0"),
        ("roll_inertia=0.001", "too stiff for its masses"),
        ("road.profile=[{bank=30}]", "from -0.9 to 0.9 rad"),
        (
            "road.profile=[{distance=9}, {distance=9}]",
            "increasing order",
        ),
        ("road={profile=[{}], mountain={}}", "keep one of them"),
        ("road={mountain={}, width=100}", "from 0.1 to 35 m"),
        ("driver.speed=100", "from -60 to 60 m/s"),
        ("driver.steering=[[2, 0.1], [1, 0.1]]", "increasing order"),
        ("driver.steering=[[1, 90]]", "from -0.6 to 0.6 rad"),
        ("sensors.scale=-1", "from 0 to 100"),
    ] {
        let refusal = load("truck_idle", &[setting]).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
        assert!(
            refusal.contains(setting) || words.contains("too stiff"),
            "{refusal}"
        );
    }
}
