//! Simulated links, and their snapshots.

use serde_json::json;
use twinstep_bridge::{ControllerSlot, Link, link_fault_sites};
use twinstep_sim::FaultSite;

use crate::{Carts, STEP, driver, lossy_link, slot, track_sawtooth};

const STEPS: u64 = 20_000;

/// For each command that arrives, the tick at which it was sent and the tick at which it arrived.
fn arrivals(link: Link) -> Vec<(u64, u64)> {
    let mut carts = Carts::new(
        vec![ControllerSlot {
            link,
            ..slot("c", 1)
        }],
        1,
    );
    carts
        .hub
        .attach_local("c", driver("a", |tick, _| tick.tick() as f64))
        .unwrap();
    let mut arrivals = Vec::new();
    for tick in 0..STEPS {
        carts.run(1);
        arrivals.extend(
            carts
                .commands
                .iter()
                .map(|command| (command.value as u64, tick)),
        );
    }
    arrivals
}

fn share(count: usize) -> f64 {
    count as f64 / STEPS as f64
}

#[test]
fn delay_and_jitter_span_their_range_and_keep_the_order() {
    let arrivals = arrivals(Link {
        delay: STEP * 3,
        jitter: STEP * 4,
        ..Link::default()
    });
    let lags = || arrivals.iter().map(|(sent, arrived)| arrived - sent);
    // A command acts at the first step after it arrives, so any jitter at all rounds up.
    assert_eq!((lags().min(), lags().max()), (Some(4), Some(7)));
    assert!(
        arrivals
            .iter()
            .map(|arrival| arrival.0)
            .eq(0..arrivals.len() as u64)
    );
}

#[test]
fn loss_and_reordering_have_their_probabilities() {
    // Four standard deviations of a share of 0.25 in 20,000 draws are 0.012.
    let kept = arrivals(Link {
        loss: 0.25,
        ..Link::default()
    });
    assert!((share(kept.len()) - 0.75).abs() < 0.012);
    let shuffled = arrivals(Link {
        reorder: 0.25,
        ..Link::default()
    });
    let held = shuffled
        .iter()
        .filter(|(sent, arrived)| arrived > sent)
        .count();
    assert!((share(held) - 0.25).abs() < 0.012);
    assert!(!shuffled.is_sorted() && shuffled.len() as u64 >= STEPS - 2);
}

#[test]
fn a_controller_sees_delayed_outputs_and_their_age() {
    let link = Link {
        delay: STEP * 5,
        ..Link::default()
    };
    let mut carts = Carts::new(
        vec![
            ControllerSlot {
                link,
                ..slot("late", 2)
            },
            slot("mover", 1),
        ],
        0,
    );
    let (sender, seen) = crossbeam_channel::unbounded();
    let watch = move |tick: &twinstep_bridge::Tick, _| {
        sender.send(tick.age().0 / STEP.0).unwrap();
        0.0
    };
    carts.hub.attach_local("late", driver("a", watch)).unwrap();
    carts
        .hub
        .attach_local("mover", driver("b", track_sawtooth))
        .unwrap();
    carts.run(12);
    assert_eq!(seen.try_iter().collect::<Vec<_>>(), [0, 2, 4, 6, 6, 6]);
}

fn lossy_carts(seed: u64) -> Carts {
    let slots = vec![
        ControllerSlot {
            link: lossy_link(),
            ..slot("a", 2)
        },
        slot("b", 1),
    ];
    let mut carts = Carts::new(slots, seed);
    carts
        .hub
        .attach_local("a", driver("a", track_sawtooth))
        .unwrap();
    carts
}

fn complete(mut carts: Carts) -> Carts {
    carts
        .hub
        .attach_local("b", driver("b", track_sawtooth))
        .unwrap();
    carts
}

#[test]
fn the_seed_determines_the_trace_and_a_new_epoch_repeats_it() {
    let mut carts = complete(lossy_carts(1));
    let first = carts.run(500);
    assert_ne!(complete(lossy_carts(2)).run(500), first);
    carts.hub.new_epoch();
    (carts.tick, carts.speeds, carts.positions) = (0, [0.0; 2], [0.0; 2]);
    assert_eq!(carts.run(500), first);
}

#[test]
fn a_restored_snapshot_continues_identically_even_from_an_unfinished_exchange() {
    let mut original = complete(lossy_carts(1));
    original.run(100);
    let mut saved = original.hub.save();
    let plant = (original.tick, original.speeds, original.positions);
    let expected = original.run(500);
    for _ in 0..2 {
        let mut copy = lossy_carts(9);
        copy.hub
            .restore(&serde_json::from_str(&saved.to_string()).unwrap())
            .unwrap();
        (copy.tick, copy.speeds, copy.positions) = plant;
        assert!(!copy.try_step(None), "`b` has not joined");
        saved = copy.hub.save();
        assert_eq!(complete(copy).run(500), expected);
    }
}

#[test]
fn a_snapshot_that_does_not_fit_changes_nothing() {
    let mut carts = complete(lossy_carts(1));
    carts.run(100);
    let good = carts.hub.save();
    for (pointer, value, expected) in [
        ("/version", json!(2), "format 2"),
        ("/links", json!({}), "this run to [\"a\"]"),
        ("/links/a/seen/0", json!([1.0]), "do not fit"),
        (
            "/links/a/commands/in_flight/0/body/0/0",
            json!(2),
            "do not fit",
        ),
        ("/links/a/states", json!(null), "damaged"),
    ] {
        let mut bad = good.clone();
        *bad.pointer_mut(pointer).unwrap() = value;
        assert!(
            carts.hub.restore(&bad).unwrap_err().contains(expected),
            "{pointer}"
        );
        assert_eq!((carts.hub.save(), carts.hub.epoch()), (good.clone(), 0));
    }
}

#[test]
fn invalid_links_are_refused() {
    assert_eq!(lossy_link().check(STEP), Ok(()));
    assert!(
        Link {
            loss: f64::NAN,
            ..lossy_link()
        }
        .check(STEP)
        .unwrap_err()
        .contains("`loss`")
    );
    assert!(
        Link {
            delay: STEP * 996,
            ..lossy_link()
        }
        .check(STEP)
        .unwrap_err()
        .contains("1 s")
    );
}

/// As [`arrivals`] over 3 s, with one kind of fault from step 500 until step 2500.
fn arrivals_with(kind: &str, severity: f64) -> Vec<(u64, u64)> {
    let sites = || link_fault_sites("c", STEP);
    let mut carts = Carts::new(vec![slot("c", 1)], 1);
    let stamp = driver("a", |tick, _| tick.tick() as f64);
    carts.hub.attach_local("c", stamp).unwrap();
    let mut arrivals = Vec::new();
    for tick in 0..3000 {
        let acts = |site: FaultSite| site.kind == kind && (500..2500).contains(&tick);
        let severities: Vec<_> = sites().map(|s| severity * f64::from(acts(s))).collect();
        carts.hub.set_link_faults(STEP * tick, &severities);
        carts.run(1);
        arrivals.extend(carts.commands.iter().map(|c| (c.value as u64, tick)));
    }
    arrivals
}

#[test]
fn each_fault_acts_on_messages_as_its_severity_says_and_only_while_it_lasts() {
    let late = |arrivals: &[(u64, u64)]| -> Vec<_> {
        let lags = arrivals.iter().map(|(sent, arrived)| arrived - sent);
        lags.filter(|&lag| lag > 0).collect()
    };
    for steps in [4, 8] {
        let [delayed, jittered] = ["link_delay", "link_jitter"].map(|kind| {
            let arrivals = arrivals_with(kind, (STEP * steps).seconds());
            assert!(arrivals.iter().map(|arrival| arrival.0).eq(0..3000));
            assert_eq!([arrivals[499], arrivals[2510]], [(499, 499), (2510, 2510)]);
            late(&arrivals)
        });
        assert_eq!(delayed[..2000], [steps; 2000]);
        let range = (jittered.iter().min(), jittered.iter().max());
        assert_eq!(range, (Some(&1), Some(&steps)));
    }
    for probability in [0.2, 0.5] {
        // Four standard deviations in 2000 draws are at most 90.
        let expected = (2000.0 * probability) as usize;
        assert!((3000 - arrivals_with("link_loss", probability).len()).abs_diff(expected) < 90);
        let shuffled = arrivals_with("link_reordering", probability);
        assert!(!shuffled.is_sorted() && late(&shuffled).len().abs_diff(expected) < 90);

        let is_cut =
            |tick: u64| (500..2500).contains(&tick) && (tick - 500) % 1000 < expected as u64 / 2;
        let kept = (0..3000).filter(|&tick| !is_cut(tick));
        let kept: Vec<_> = kept.map(|tick| (tick, tick)).collect();
        assert_eq!(arrivals_with("link_outage", probability), kept);
    }
}
