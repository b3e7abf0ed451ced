//! `vineyard_pick` and `whole_body`, judged by true values.

use nalgebra::{Quaternion, UnitQuaternion};
use twinstep::{Sample, Summary, Twin};
use twinstep_sim::{Interface, Nanos};

use super::load;
use crate::bench::{mean, peak, range};

/// A lane that bends by 11° and back, with fruit before, in and after the bends.
const BENT: [&str; 4] = [
    ".route=[[0, 0], [4, 0], [9, 1], [14, 1]]",
    ".scene.rows=[{from=[0.8, 1.1], to=[3.89, 1.1], width=0.4, height=2.4}, \
     {from=[3.89, 1.1], to=[8.89, 2.1], width=0.4, height=2.4}, \
     {from=[8.89, 2.1], to=[12, 2.1], width=0.4, height=2.4}, \
     {from=[0.8, -1.1], to=[4.11, -1.1], width=0.4, height=2.4}, \
     {from=[4.11, -1.1], to=[9.11, -0.1], width=0.4, height=2.4}, \
     {from=[9.11, -0.1], to=[12, -0.1], width=0.4, height=2.4}]",
    ".fruit=[{position=[2.5, -0.82, 1.1]}, {position=[4.3, 0.88, 1.3]}, \
     {position=[7.5, -0.1, 0.9]}, {position=[10.2, 1.8, 1.2]}]",
    ".start={y=-0.25, heading=0.1}",
];
const NO_FRUIT: [&str; 3] = [".fruit=[]", "check=[]", "duration=70 s"];

struct Run {
    summary: Summary,
    interface: Interface,
    /// Every 100 ms.
    samples: Vec<Sample>,
}

impl Run {
    fn new(name: &str, settings: &[&str]) -> Self {
        let scenario = load(name, settings).unwrap();
        let interface = scenario.interface().clone();
        let mut builder = Twin::builder(scenario);
        let samples = builder.observe(Nanos::from_millis(100), 10_000);
        Self {
            summary: builder.start().unwrap().run().unwrap(),
            interface,
            samples: samples.try_iter().collect(),
        }
    }

    /// `vineyard_pick`, which must pass its checks.
    fn pick(settings: &[&str]) -> Self {
        let run = Self::new("vineyard_pick", settings);
        let Summary {
            checks, notices, ..
        } = &run.summary;
        assert!(run.summary.passed, "{settings:?}: {checks:?} {notices:#?}");
        run
    }

    fn trace(&self, name: &str) -> Vec<f64> {
        let index = self.interface.output(&format!("agriq.{name}")).expect(name);
        self.samples
            .iter()
            .map(|sample| sample.outputs[index])
            .collect()
    }

    fn last(&self, name: &str) -> f64 {
        self.trace(name).pop().unwrap()
    }

    fn least(&self, name: &str) -> f64 {
        self.trace(name).into_iter().fold(f64::MAX, f64::min)
    }

    fn tells(&self, words: &str) -> bool {
        self.summary
            .notices
            .iter()
            .any(|notice| notice.contains(words))
    }
}

fn fault(kind: &str, part: &str, severity: f64, start: f64) -> String {
    format!("fault=[{{kind='{kind}', target='agriq.{part}', severity={severity}, start={start}}}]")
}

#[test]
fn the_task_picks_what_it_can_reach_and_says_why_it_skips_the_rest() {
    let run = Run::pick(&[]);
    assert!(run.tells("skipped fruit 2: it is out of reach"));
    assert_eq!(run.last("fruit.missed"), 0.0);
    let (speeds, joint) = (run.trace("true_speed"), run.trace("joint_1.velocity"));
    assert!(
        speeds
            .iter()
            .zip(joint)
            .all(|(base, arm)| base.abs().min(arm.abs()) < 1e-3)
    );
}

/// Prints the figures of the docs.
fn study(seeds: std::ops::Range<u64>) {
    for (name, settings) in [("straight", &[][..]), ("bent", &BENT)] {
        let run = |seed| {
            let run = Run::pick(&[settings, &[format!("seed={seed}").as_str()]].concat());
            [
                run.last("mean_cross_track_error"),
                peak(run.trace("grasp_error")),
                run.least("arm_clearance"),
                run.least("base_clearance"),
                run.least("tip_over_margin"),
                run.last("fruit.missed"),
                0.1 * run
                    .trace("progress")
                    .iter()
                    .filter(|&&along| along < 13.8)
                    .count() as f64,
            ]
        };
        let runs: Vec<_> = seeds.clone().map(run).collect();
        let titles = [
            "cross-track",
            "grasp",
            "arm gap",
            "base gap",
            "margin",
            "misses",
            "time",
        ];
        for (index, title) in titles.into_iter().enumerate() {
            let values: Vec<_> = runs.iter().map(|run| run[index]).collect();
            let most = peak(values.clone());
            println!(
                "{name} {title}: {:.4} to {most:.4}, mean {:.4}",
                most - range(&values),
                mean(&values)
            );
        }
    }
}

#[test]
fn the_task_holds_for_other_seeds_a_bent_row_and_top_speed() {
    study(2..4);
    Run::pick(&["controller.picker.settings.speed=1.5"]);
}

#[test]
#[ignore = "the study behind the figures in docs/validation/agriq.md"]
fn the_task_holds_for_a_hundred_seeds() {
    study(0..100);
}

#[test]
fn with_a_poor_camera_nothing_is_picked() {
    let one = [
        ".fruit=[{position=[2, 0.82, 1.05]}]",
        "check=[]",
        "duration=70 s",
    ];
    let run = Run::pick(&[&one[..], &[".camera.noise=0.05"]].concat());
    assert!(run.last("fruit.picked") == 0.0 && run.tells("skipped fruit 0"));
    let run = Run::pick(&[&one[..], &[".camera.range=[0.6, 3]"]].concat());
    assert!(run.tells("skipped fruit 0: the camera did not detect it again from close range"));
}

#[test]
fn fruit_in_a_cluster_are_all_picked_and_one_beside_a_keep_out_region_is_skipped() {
    let run = Run::pick(&[
        ".fruit=[{position=[2, 0.8, 1.5]}, {position=[2.05, -0.8, 0.8]}, {position=[2.1, 0.8, 1.0]}, \
         {position=[2.15, -0.8, 1.3]}, {position=[9, 0.8, 1.1]}]",
        ".scene.keep_out=[{corners=[[7, -1], [11, -1], [11, 1], [7, 1]]}]",
    ]);
    assert!(run.tells("skipped fruit 4: no base position in reach of it is allowed"));
}

/// The best stop for each leaves the wrist straight, and for some the shoulder too.
#[test]
fn a_reach_from_a_singular_posture_succeeds_at_the_first_try() {
    Run::pick(&[
        ".fruit=[{position=[2, -0.66, 1.36]}, {position=[4, -0.82, 1.29]}, \
         {position=[7, 0.61, 1.53]}, {position=[9, 0.75, 1.1]}]",
        "duration=115 s",
    ]);
}

#[test]
fn the_task_survives_slip_drift_and_a_stuck_panel() {
    Run::pick(&[&fault("wheel_slip", "left_wheel", 0.2, 0.0)]);
    Run::pick(&[&fault("odometry_drift", "odometry", 0.1, 0.0)]);
    let run = Run::pick(&[&fault("stuck_pitch", "pitch", 1.0, 0.0), "check.0.min=3"]);
    assert_eq!(peak(run.trace("pitch.true_position")), 0.0);
    assert_eq!(run.last("fruit.picked") + run.last("fruit.skipped"), 5.0);
}

#[test]
fn a_panel_that_comes_free_is_used_again() {
    let stuck = "fault=[{kind='stuck_pitch', target='agriq.pitch', severity=1, duration=20}]";
    let fruit = ".fruit=[{position=[2, 0.82, 1.05]}, {position=[4.2, -0.8, 1.7]}]";
    Run::pick(&[stuck, fruit, "check.0.min=2", "duration=90 s"]);
}

/// With the hand level, the base is in the way of each.
#[test]
fn low_fruit_are_picked_with_the_hand_tilted() {
    let fruit = ".fruit=[{position=[3, 0.76, 0.44]}, {position=[5, -0.6, 0.5]}]";
    Run::pick(&[fruit, "check.0.min=2", "duration=100 s"]);
}

#[test]
fn the_base_halts_short_of_a_row_with_a_dead_drive_or_a_bad_route() {
    let dead = fault("dead_drive", "left_wheel", 1.0, 8.0);
    for setting in [&dead, ".route=[[0, 0], [3, 0], [9, 3]]"] {
        let run = Run::pick(&[&NO_FRUIT[..], &[setting]].concat());
        assert!(run.least("base_clearance") > 0.0 && run.last("progress") < 6.0);
        assert!(run.last("true_speed").abs() < 1e-3, "{setting}");
    }
}

/// The corners are tighter than the base can turn, so it passes well wide of their waypoints.
#[test]
fn a_missed_waypoint_is_never_orbited() {
    let route = ".route=[[0, 0], [6, 0], [6.3, 0.3], [6, 0.6], [6, 8], [20, 8]]";
    let rough = [
        route,
        ".scene.rows=[]",
        ".start={y=-2, heading=-0.5}",
        ".sensors.position_noise=0.2",
    ];
    let run = Run::pick(&[&NO_FRUIT[..], &rough, &["duration=120 s"]].concat());
    assert!(range(&run.trace("base_heading.true_position")) < 4.0);
    let [x, y] = ["x", "y"].map(|axis| run.last(&format!("base_{axis}.true_position")));
    assert!((x - 20.0).hypot(y - 8.0) < 0.15, "{x}, {y}");
}

#[test]
fn the_whole_body_follows_a_path_that_the_arm_alone_cannot() {
    let run = Run::new("whole_body", &[]);
    assert!(run.summary.passed, "{:#?}", run.summary.checks);
    assert!(range(&run.trace("tool_x")) > 7.9 && range(&run.trace("pitch.position")) > 0.3);
    let [i, j, k, w] = ["x", "y", "z", "w"].map(|axis| run.trace(&format!("tool_q{axis}")));
    for (sample, yaw) in [(140, 0.0), (280, 0.25), (410, 0.0)] {
        let tool = Quaternion::new(w[sample], i[sample], j[sample], k[sample]);
        let goal = UnitQuaternion::from_euler_angles(-std::f64::consts::FRAC_PI_2, 0.0, yaw);
        assert!(UnitQuaternion::new_normalize(tool).angle_to(&goal) < 0.03);
    }
    assert!(
        Run::new("whole_body", &["controller.sweeper.link.delay=40 ms"])
            .summary
            .passed
    );
    let exact = ".sensors={position_noise=0, heading_noise=0, odometry_noise=0}";
    assert!(
        peak(
            Run::new("whole_body", &[exact])
                .trace("tool_error")
                .split_off(20)
        ) < 0.002
    );
    let parked = Run::new("whole_body", &[".base.max_wheel_speed=0.01"]);
    assert!(parked.last("tool_error") > 6.0);
}

#[test]
fn the_whole_body_comes_back_in_reverse_and_from_a_goal_that_it_cannot_reach() {
    let waypoint =
        |time, [x, y, z]: [f64; 3]| format!("{{time={time}, pose=[{x}, {y}, {z}, -1.5708, 0, 0]}}");
    let path = [
        waypoint(0, [-1.41, 0.6, 1.14]),
        waypoint(10, [-1.41, 0.6, 4.0]),
        waypoint(20, [-1.41, 0.6, 1.14]),
        waypoint(45, [-6.0, 1.3, 1.14]),
    ];
    let path = format!("controller.sweeper.settings.waypoints=[{}]", path.join(","));
    let errors = Run::new("whole_body", &[&path]).trace("tool_error");
    assert!(errors[100] > 1.0);
    assert!(peak(errors[250..].to_vec()) < 0.05, "{:?}", &errors[250..]);
}
