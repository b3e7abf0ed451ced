//! Release 0.1's structs with public fields, which programs build and take apart field by field.
//! What is new must stand beside them, and still reach the simulator.

use twinstep_drives::JointSpec;
use twinstep_plants::{ArmJoint, ArmSpec, PlantSpec};

use crate::bench::{Bench, scenario};

#[test]
#[expect(deprecated, reason = "it is the released accessor")]
fn an_arm_is_built_from_the_fields_that_it_was_released_with() {
    let plant = scenario("hold", &[]).plants()["arm"].clone();
    let PlantSpec::Arm(arm) = plant.clone() else {
        panic!("not a plain arm")
    };
    let rebuilt = |ArmJoint { name, start, drive }| {
        let drive = JointSpec {
            motor: drive.motor,
            gear: drive.gear,
            friction: drive.friction,
            brake: drive.brake,
            thermal: drive.thermal,
            sensors: drive.sensors,
            servo: drive.servo,
            limits: drive.limits,
            ageing: drive.ageing,
        };
        ArmJoint { name, start, drive }
    };
    let again = ArmSpec {
        urdf: arm.urdf,
        tool: arm.tool,
        mounting: arm.mounting,
        gravity: arm.gravity,
        payload: arm.payload,
        joints: arm.joints.into_iter().map(rebuilt).collect(),
    };
    assert_eq!(PlantSpec::Arm(again), plant);
}

#[test]
fn a_ripple_in_a_robot_file_shakes_its_own_joint() {
    let currents = |settings: &[&str]| {
        Bench::new(settings).run(1.0, |bench| {
            bench.swing();
            bench.joints("current")
        })
    };
    let plain = currents(&[]);
    let rippled = currents(&["joint.wrist_2_joint.ripple=[{order=1, amplitude=2}]"]);
    let change = |joint: usize| -> f64 {
        let pairs = plain.iter().zip(&rippled);
        pairs.map(|(a, b)| (a[joint] - b[joint]).abs()).sum()
    };
    for other in [0, 1, 2, 3, 5] {
        assert!(change(4) > 3.0 * change(other), "joint {other}");
    }
}

#[test]
#[expect(deprecated, reason = "it is the released accessor")]
fn an_arm_from_a_users_urdf_is_still_a_plain_arm() {
    let urdf = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/inputs/robots/heavy_arm.urdf"
    );
    let settings = ["plant={}".to_owned(), format!("plant.arm.robot={urdf}")];
    let scenario = twinstep::Scenario::load("hold", &settings).unwrap();
    assert!(matches!(scenario.plants()["arm"], PlantSpec::Arm(_)));
}
