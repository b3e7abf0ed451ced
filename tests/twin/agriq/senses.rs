//! Odometry, localisation, the camera and the gripper.

use super::Rover;
use crate::bench::mean;

fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(&values.into_iter().map(|v| v * v).collect::<Vec<_>>()).sqrt()
}

/// A rover with fruit at these offsets from its stowed tool, in the world's axes.
fn with_fruit(offsets: &[[f64; 3]], settings: &[&str]) -> Rover {
    let tool = Rover::new(&[]).each("tool_*", ["x", "y", "z"]);
    let entry =
        |offset: &[f64; 3]| format!("{{position={:?}}}", [0, 1, 2].map(|i| tool[i] + offset[i]));
    let fruit = format!(
        ".fruit=[{}]",
        offsets.iter().map(entry).collect::<Vec<_>>().join(",")
    );
    Rover::new(&[&[fruit.as_str()], settings].concat())
}

#[test]
fn odometry_strays_with_the_root_of_the_distance_and_fixes_do_not() {
    let errors = |seed| {
        let mut rover = Rover::new(&[&format!("seed={seed}")]);
        rover.drive([7.5; 2]);
        [1.5, 3.5].map(|seconds| {
            rover.wait(seconds);
            let [x, _, heading] = rover.pose();
            let odometry = (rover.get("odometry.heading") - heading) / x.sqrt();
            [
                odometry,
                rover.get("localisation.x") - x,
                rover.get("localisation.heading") - heading,
            ]
        })
    };
    let runs: Vec<_> = (0..150).map(errors).collect();
    for moment in 0..2 {
        for (index, expected) in [0.005 * 2_f64.sqrt() / 0.85, 0.03, 0.02]
            .into_iter()
            .enumerate()
        {
            let spread = rms(runs.iter().map(|run| run[moment][index]));
            assert!((spread / expected - 1.0).abs() < 0.2, "{index}: {spread}");
        }
    }
}

#[test]
fn the_camera_sees_the_nearest_first_and_nothing_out_of_range_view_or_behind_a_row() {
    let offsets = [
        [2.0, 0.0, 0.0],
        [2.9, 0.0, 0.0],   // 3.05 m from the camera
        [0.35, 0.0, 0.55], // 48° off its axis
        [0.35, 0.0, 0.45], // 42°
        [-1.0, 0.0, 0.0],
        [2.2, 1.4, 0.0], // behind the left row
        [2.2, 0.8, 0.0],
    ];
    let rover = with_fruit(&offsets, &[".scene.rows.0.from=[-3, 1.1]"]);
    let seen = rover.each("sighting_*.fruit", ["0", "1", "2", "3"]);
    assert_eq!(seen, [3.0, 0.0, 6.0, -1.0]);
    let crowd: Vec<_> = (0..12)
        .map(|i| [2.5 - 0.1 * f64::from(i), 0.0, 0.0])
        .collect();
    assert_eq!(
        with_fruit(&crowd, &[]).each("sighting_*.fruit", ["0", "7"]),
        [11.0, 4.0]
    );
}

#[test]
fn perception_noise_grows_with_the_square_of_the_distance() {
    let mut rover = with_fruit(
        &[[0.15, 0.0, 0.0], [1.85, 0.0, 0.0]],
        &[".camera.period=10 ms"],
    );
    let depths = rover.run(20.0, |rover| rover.each("sighting_*.z", ["0", "1"]));
    for (slot, distance, expected) in [(0, 0.3, 0.00435), (1, 2.0, 0.063)] {
        let spread = rms(depths.iter().map(|depth| depth[slot] - distance));
        assert!((spread / expected - 1.0).abs() < 0.06, "{spread}");
    }
}

#[test]
fn a_pick_counts_only_if_the_true_tool_is_at_the_fruit_as_the_fingers_meet() {
    let outcome =
        |rover: &Rover| rover.each("*", ["fruit.picked", "fruit.missed", "gripper.holding"]);
    let closed_at = |distance| {
        let mut rover = with_fruit(&[[distance, 0.0, 0.0]], &[]);
        rover.set("gripper.close", 1.0);
        rover.wait(0.9);
        assert_eq!(outcome(&rover), [0.0; 3]);
        rover.wait(0.2);
        assert!((rover.get("grasp_error") - distance).abs() < 1e-9);
        rover
    };
    let (mut near, mut far) = (closed_at(0.009), closed_at(0.011));
    assert_eq!(
        (outcome(&near), outcome(&far)),
        ([1.0, 0.0, 1.0], [0.0, 1.0, 0.0])
    );
    assert_eq!(near.get("sighting_0.fruit"), -1.0);
    // Closed fingers that pass through a fruit catch nothing, and no fruit is picked twice.
    far.drive([0.5; 2]);
    far.wait(1.0);
    for close in [0.0, 1.0] {
        near.set("gripper.close", close);
        near.wait(1.1);
    }
    assert_eq!(
        (outcome(&near), outcome(&far)),
        ([1.0, 1.0, 0.0], [0.0, 1.0, 0.0])
    );
}
