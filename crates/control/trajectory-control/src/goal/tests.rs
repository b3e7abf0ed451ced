use super::FailureKind::*;
use super::*;

const CONSTRAINTS: GoalConstraints = GoalConstraints {
    path_tolerance: 0.2,
    goal_tolerance: 0.1,
    stopped_velocity_tolerance: 0.2,
    goal_time_tolerance: 0.0,
    allow_moving_end: false,
};

fn joints() -> Vec<String> {
    ["pan", "lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
        .map(String::from)
        .into()
}

/// Two points, at 1 s and 2 s, with distinct values for each joint. `order` lists the joints.
fn request(order: &[usize]) -> GoalRequest {
    let values = |scale: f64| order.iter().map(|&joint| scale * joint as f64).collect();
    let point = |time, speed| Waypoint {
        time,
        positions: values(time),
        velocities: values(speed),
        accelerations: values(-time),
    };
    GoalRequest {
        joint_names: order.iter().map(|&joint| joints()[joint].clone()).collect(),
        points: vec![point(1.0, 0.5), point(2.0, 0.0)],
        ..GoalRequest::default()
    }
}

fn changed(change: impl FnOnce(&mut GoalRequest)) -> Result<Goal, Failure> {
    let mut request = request(&[0, 1, 2, 3, 4, 5]);
    change(&mut request);
    Goal::new(request, &joints(), &CONSTRAINTS)
}

fn tolerance(name: &str, position: f64) -> Vec<JointTolerance> {
    vec![JointTolerance {
        name: name.into(),
        position,
        velocity: 0.0,
    }]
}

#[test]
fn all_720_orders_of_the_names_give_the_same_goal() {
    for mut code in 0..720 {
        let mut left: Vec<usize> = (0..6).collect();
        let mut order = Vec::new();
        for count in (1..=6).rev() {
            order.push(left.remove(code % count));
            code /= count;
        }
        assert_eq!(
            Goal::new(request(&order), &joints(), &CONSTRAINTS),
            changed(|_| ())
        );
    }
}

#[test]
fn a_malformed_goal_is_refused_with_its_reason() {
    type Change = fn(&mut GoalRequest);
    let cases: [(Change, FailureKind, &str); 16] = [
        (
            |r| r.joint_names[2] = "elbo".into(),
            InvalidJoints,
            "no joint `elbo`",
        ),
        (
            |r| r.joint_names[2] = "pan".into(),
            InvalidJoints,
            "`pan` is named twice",
        ),
        (
            |r| r.joint_names.truncate(5),
            InvalidJoints,
            "`wrist_3` is missing",
        ),
        (|r| r.points.clear(), InvalidGoal, "has 0 points"),
        (
            |r| r.points[1].positions.clear(),
            InvalidGoal,
            "point 1 has 0 positions",
        ),
        (
            |r| r.points[0].velocities.push(0.0),
            InvalidGoal,
            "point 0 has 7 velocities",
        ),
        (
            |r| r.points[0].positions[1] = f64::NAN,
            InvalidGoal,
            "NaN among its positions",
        ),
        (
            |r| r.points[1].accelerations[2] = 1e300,
            InvalidGoal,
            "accelerations, for `elbow`",
        ),
        (
            |r| r.points[1].time = 1.0,
            InvalidGoal,
            "times must increase",
        ),
        (|r| r.points[0].time = -1.0, InvalidGoal, "negative time"),
        (
            |r| r.points[1].velocities[0] = 0.1,
            InvalidGoal,
            "end at rest",
        ),
        (|r| r.delay = -2.5, OldHeaderTimestamp, "ended 0.500 s ago"),
        (
            |r| r.path_tolerance = tolerance("knee", 0.1),
            InvalidJoints,
            "no joint `knee`",
        ),
        (
            |r| r.goal_tolerance = tolerance("pan", -0.5),
            InvalidGoal,
            "of `pan` is -0.5",
        ),
        (
            |r| r.goal_tolerance = tolerance("pan", f64::NAN),
            InvalidGoal,
            "of `pan` is NaN",
        ),
        (
            |r| r.goal_time_tolerance = -2.0,
            InvalidGoal,
            "time tolerance is -2",
        ),
    ];
    for (change, kind, words) in cases {
        let failure = changed(change).unwrap_err();
        assert!(
            failure.kind == kind && failure.reason.contains(words),
            "{failure:?}"
        );
    }
}

/// The result when only the elbow has an error, of `position` and `velocity`.
fn result(goal: &Goal, time: f64, position: f64, velocity: f64) -> Option<Option<FailureKind>> {
    let mut actual = [JointKinematics::default(); 6];
    actual[2] = JointKinematics {
        position,
        velocity,
        acceleration: 0.0,
    };
    let result = goal.check_tolerances(
        (time > 0.0).then_some(time - 0.002),
        time,
        &joints(),
        [JointKinematics::default(); 6].into_iter(),
        &actual,
    );
    result.map(|result| result.err().map(|failure| failure.kind))
}

#[test]
fn default_tolerances_abort_on_the_path_and_wait_at_the_goal() {
    let goal = changed(|_| ()).unwrap();
    assert_eq!(result(&goal, 1.0, 0.19, 9.0), None);
    assert_eq!(
        result(&goal, 1.0, -0.21, 0.0),
        Some(Some(PathToleranceViolated))
    );
    assert_eq!(result(&goal, 2.0, 0.09, 0.19), Some(None));
    assert_eq!(result(&goal, 2.0, 0.0, 0.21), None);
    assert_eq!(result(&goal, 1e3, 0.5, 0.0), None);
}

#[test]
fn a_goal_tightens_or_disables_the_tolerances() {
    let goal = changed(|request| {
        request.path_tolerance = tolerance("elbow", -1.0);
        request.goal_tolerance = tolerance("elbow", 0.01);
        request.goal_time_tolerance = 0.5;
    });
    let goal = goal.unwrap();
    assert_eq!(result(&goal, 1.0, 3.0, 0.0), None);
    assert_eq!(result(&goal, 2.4, 0.02, 0.0), None);
    assert_eq!(
        result(&goal, 2.6, 0.02, 0.0),
        Some(Some(GoalToleranceViolated))
    );
}

#[test]
fn the_path_tolerance_applies_to_a_goal_shorter_than_a_period() {
    let brief = changed(|request| request.delay = -1.999).unwrap();
    assert_eq!(
        result(&brief, 0.002, 1.0, 0.0),
        Some(Some(PathToleranceViolated))
    );
    let goal = changed(|request| request.delay = -2.0).unwrap();
    assert_eq!(
        result(&goal, 0.0, 1.0, 0.0),
        Some(Some(PathToleranceViolated))
    );
}
