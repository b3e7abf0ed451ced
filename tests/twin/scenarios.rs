//! Joints match by name, whatever the order.

use std::collections::BTreeSet;

use twinstep::{Scenario, Twin};
use twinstep_bridge::{ControllerSlot, Tick};
use twinstep_sim::Nanos;

use crate::bench::JOINTS;

const MOVE: [f64; 6] = [0.001, -1.572, 1.573, -1.574, -1.575, 0.006];

fn orders(items: &[usize]) -> Vec<Vec<usize>> {
    if items.is_empty() {
        return vec![vec![]];
    }
    let starting_with = |first: &usize| {
        let rest: Vec<_> = items.iter().copied().filter(|item| item != first).collect();
        orders(&rest)
            .into_iter()
            .map(|order| [vec![*first], order].concat())
            .collect::<Vec<_>>()
    };
    items.iter().flat_map(starting_with).collect()
}

fn with_waypoint(joints: &[&str], position: &[f64]) -> Result<Scenario, String> {
    let trajectory =
        format!("{{joints={joints:?}, waypoints=[{{time=0.02, position={position:?}}}]}}");
    let settings = [
        "pacing=lockstep".to_owned(),
        format!("controller.c={{kind='follower', trajectory={trajectory}}}"),
    ];
    Scenario::load("hold", &settings).map_err(|error| error.to_string())
}

#[test]
fn all_720_orders_of_a_trajectory_give_the_same_motion() {
    let hash = |order: &Vec<usize>| {
        let (names, position): (Vec<_>, Vec<_>) =
            order.iter().map(|&i| (JOINTS[i], MOVE[i])).unzip();
        Twin::builder(with_waypoint(&names, &position).unwrap())
            .start()
            .unwrap()
            .run()
            .unwrap()
            .trace_hash
    };
    let orders = orders(&[0, 1, 2, 3, 4, 5]);
    assert_eq!(
        (
            orders.len(),
            orders.iter().map(hash).collect::<BTreeSet<_>>().len()
        ),
        (720, 1)
    );
}

#[test]
fn all_720_orders_of_a_controller_s_claims_give_the_same_motion() {
    let scenario =
        Scenario::load("hold", &["pacing=lockstep".into(), "duration=20 ms".into()]).unwrap();
    let hash = |order: Vec<usize>| {
        let mut builder = Twin::builder(scenario.clone());
        let slot = ControllerSlot {
            name: "c".to_owned(),
            period: Nanos::from_millis(2),
            required: true,
            timeout: std::time::Duration::from_secs(5),
            on_silence: Default::default(),
            link: Default::default(),
            settings: Default::default(),
        };
        builder.local_controller(
            slot,
            Box::new(move |setup| {
                let names: Vec<_> = order
                    .iter()
                    .map(|&i| format!("arm.{}.target_position", JOINTS[i]))
                    .collect();
                let inputs = setup.claim(&names)?;
                Ok(Box::new(move |tick: &mut Tick| {
                    inputs
                        .iter()
                        .zip(&order)
                        .for_each(|(input, &i)| tick.set(*input, MOVE[i]))
                }))
            }),
        );
        builder.start().unwrap().run().unwrap().trace_hash
    };
    let hashes: BTreeSet<_> = orders(&[0, 1, 2, 3, 4, 5]).into_iter().map(hash).collect();
    let untouched = Twin::builder(scenario.clone())
        .start()
        .unwrap()
        .run()
        .unwrap()
        .trace_hash;
    assert!(hashes.len() == 1 && !hashes.contains(&untouched));
}

#[test]
fn unknown_repeated_and_missing_joints_are_refused_by_name() {
    let refusal = |last: &[&str]| with_waypoint(&[&JOINTS[..5], last].concat(), &MOVE).unwrap_err();
    assert!(refusal(&["wrist3_joint"]).contains("there is no joint `wrist3_joint`"));
    assert!(refusal(&["wrist3_joint"]).contains("did you mean `wrist_3_joint`?"));
    assert!(refusal(&["elbow_joint"]).contains("joint `elbow_joint` is named twice"));
    assert!(refusal(&[]).contains("joint `wrist_3_joint` is missing"));
}
