//! The URDF against the plant's own kinematics, and the refusal of bad settings.

use std::path::Path;

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use twinstep::BUILTINS;
use twinstep_mechanics::{Posture, Tree};
use twinstep_plants::agriq::urdf;
use twinstep_sim::Noise;

use super::{Rover, load};

#[test]
fn the_shipped_urdf_is_the_generated_one() {
    let generated = urdf(&Rover::new(&[]).spec.robot);
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("agriq.urdf");
    std::fs::write(&copy, &generated).unwrap();
    assert!(Tree::from_urdf(&generated).unwrap().warnings().is_empty());
    let shipped = BUILTINS
        .iter()
        .find(|file| file.file_name() == "agriq.urdf");
    let is_same = shipped.is_some_and(|file| file.text == generated);
    assert!(is_same, "copy {} to urdf/", copy.display());
}

#[test]
fn the_urdf_moves_as_the_plant_does_whatever_the_dimensions() {
    let changed = [
        ".base={wheelbase=1.7, wheel_radius=0.3, track=1.1}",
        ".panel={hinge=[1.0, 0.1, 0.8], arm_mount=[-0.9, 0.2, 0.1, 0.3, -0.2, 1.0]}",
        ".arm={upper_arm=0.5, elbow_offset=-0.03, hand=0.2}",
    ];
    for settings in [&[][..], &changed] {
        let (mut rover, mut noise) = (Rover::new(settings), Noise::new(2, "commands"));
        let interface = rover.world.interface().clone();
        let mechanism = &interface.mechanisms[0];
        let tree = Tree::from_urdf(&mechanism.urdf).unwrap();
        let mut posture = Posture::new(&tree);
        for _ in 0..20 {
            for joint in mechanism
                .joints
                .iter()
                .filter(|joint| *joint != "articulation")
            {
                rover.set(&format!("{joint}.target_velocity"), 2.0 * noise.normal());
            }
            rover.wait(1.5);
            let angle = |name: &str| rover.get(&format!("{name}.true_position"));
            let q: Vec<_> = tree
                .joints()
                .iter()
                .map(|joint| angle(&joint.name))
                .collect();
            assert!(
                tree.joints()
                    .iter()
                    .zip(&q)
                    .all(|(j, q)| (j.lower..=j.upper).contains(q))
            );
            posture.update(&tree, &q);
            let pose = |link| posture.world_from_link(&tree, tree.link(link).unwrap());
            let (tool, back) = (pose(&mechanism.tool), pose("back_link"));
            let [x, y, z, i, j, k, w] =
                rover.each("tool_*", ["x", "y", "z", "qx", "qy", "qz", "qw"]);
            assert!((tool.translation.vector - Vector3::new(x, y, z)).norm() < 1e-9);
            let rotation = UnitQuaternion::new_normalize(Quaternion::new(w, i, j, k));
            assert!((tool.rotation.inverse() * rotation).imag().norm() < 1e-9);
            let [x, y] = rover.each("back_*", ["x", "y"]);
            assert!((back.translation.vector - Vector3::new(x, y, 0.0)).norm() < 1e-9);
        }
    }
}

#[test]
fn bad_settings_are_refused_with_their_place_and_a_fix() {
    let pick = [
        (".camra.noise=0", "did you mean `camera`?"),
        (".pannel.max_pitch_rate=1", "did you mean `panel`?"),
        (".camera.range=[2, 1]", "`camera.range.1` cannot be 1"),
        (".camera.period=0", "`camera.period` cannot be 0"),
        (
            ".start.articulation=0.7",
            "`start.articulation` cannot be 0.7",
        ),
        (".posture=[0, 0, 0, 0, 0, 0, 0]", "`posture.1` cannot be 0"),
        (".posture=[0, 3]", "there are 2 values for 7 joints"),
        (".route=[[0, 0]]", "the route has one waypoint"),
        (
            ".route=[[0, 0], [1, 0], [1, 0]]",
            "within 1 cm of the one before",
        ),
        (".scene.rows.1.width=-1", "width` cannot be -1"),
        (".fruit.0.mass=-1", "`fruit.0.mass` cannot be -1"),
        (
            "controller.picker.period=1 s",
            "too long for steering control",
        ),
        ("controller.picker.settings.speed=0", "`speed` cannot be 0"),
        (
            "controller.picker.settings.lookahead=1",
            "did you mean `look_ahead`?",
        ),
    ];
    let sweep = [
        (
            "controller.sweeper.settings.waypoints=[]",
            "needs from 1 to 2000 waypoints",
        ),
        (
            "controller.sweeper.settings.waypoints.1.time=1",
            "is not after the previous waypoint",
        ),
        (
            "controller.sweeper.kind=vineyard_pick",
            "no key `waypoints`",
        ),
    ];
    for (scenario, cases) in [("vineyard_pick", &pick[..]), ("whole_body", &sweep)] {
        for (setting, words) in cases {
            let error = load(scenario, &[setting]).unwrap_err();
            assert!(
                error.contains(words) && error.contains("help:"),
                "{setting}: {error}"
            );
            assert!(
                !setting.starts_with('.') || error.contains("--set"),
                "{error}"
            );
        }
    }
    assert!(
        load("agriq_idle", &["step=50 ms"])
            .unwrap_err()
            .contains("use at most 20 ms")
    );
    assert!(
        load("vineyard_pick", &[".route=[]"])
            .unwrap_err()
            .contains("no route to follow")
    );
}
