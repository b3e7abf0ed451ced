//! When faults come and go, and what faults on a link do to an arm.

use twinstep::{Scenario, Twin};
use twinstep_sim::{
    Action, Fault, FaultPhase, FaultSite, Interface, Nanos, Plant, Signal, World, WorldState,
};

use crate::bench::{distances, mean, tool_path};

/// Puts out the severity that it is given, and a saw-tooth that counts steps from 0 to 99.
#[derive(Default)]
struct Probe([f64; 2]);

impl Plant for Probe {
    fn interface(&self) -> Interface {
        let signal = |name: &str| Signal {
            name: name.to_owned(),
            unit: String::new(),
            description: String::new(),
        };
        let site = FaultSite {
            kind: "bias".to_owned(),
            target: "probe".to_owned(),
            unit: String::new(),
            min_severity: -1.0,
            max_severity: 2.0,
            description: String::new(),
            symptom: String::new(),
        };
        Interface {
            outputs: ["probe.severity", "probe.saw"].map(signal).into(),
            faults: vec![site],
            ..Interface::default()
        }
    }

    fn reset(&mut self, _: u64) {
        *self = Self::default();
    }

    fn command(&mut self, _: usize, _: f64) {}

    fn set_fault(&mut self, _: usize, severity: f64) {
        self.0[0] = severity;
    }

    fn brake(&mut self) {}

    fn step(&mut self) {
        self.0[1] = (self.0[1] + 1.0) % 100.0;
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        outputs.copy_from_slice(&self.0);
    }

    fn save(&self) -> serde_json::Value {
        self.0.into()
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        self.0 = serde_json::from_value(state.clone()).map_err(|error| error.to_string())?;
        Ok(())
    }
}

/// A bias of the probe's, with these keys in TOML.
fn bias(keys: &str) -> Fault {
    let keys = keys.replace("; ", "\n");
    toml::from_str(&format!("kind = 'bias'\ntarget = 'probe'\n{keys}")).unwrap()
}

fn probe(seed: u64, faults: &[&str]) -> World {
    let faults: Vec<_> = faults.iter().map(|keys| bias(keys)).collect();
    let plants: Vec<Box<dyn Plant>> = vec![Box::new(Probe::default())];
    World::new(plants, Nanos::from_millis(1), seed, &faults).unwrap()
}

/// The severity in each of the next steps.
fn severities(world: &mut World, steps: usize) -> Vec<f64> {
    let step = |_| {
        world.step().unwrap();
        world.outputs()[0]
    };
    (0..steps).map(step).collect()
}

/// The step and the new phase of each change in the next steps.
fn changes(world: &mut World, steps: usize) -> Vec<(u64, FaultPhase)> {
    let mut log = Vec::new();
    for _ in 0..steps {
        world.step().unwrap();
        log.extend(world.fault_changes().map(|c| (c.tick, c.status.phase)));
    }
    log
}

#[test]
fn a_condition_latches_and_ramp_and_duration_count_from_when_it_holds() {
    let keys = "severity = 1; start = '100 ms'; when = 'probe.saw >= 90'; ramp = '20 ms'; \
                duration = '50 ms'";
    let mut world = probe(0, &[keys]);
    let trace = severities(&mut world, 400);
    let expected = |step: usize| match step {
        190..240 => ((step - 190) as f64 / 20.0).min(1.0),
        _ => 0.0,
    };
    assert_eq!(trace, (0..400).map(expected).collect::<Vec<_>>());
    let status = &world.faults()[0];
    assert_eq!((status.start_step, status.end_step), (Some(190), Some(240)));
}

#[test]
fn a_condition_that_comes_after_the_end_brings_nothing_on() {
    let mut world = probe(0, &["severity = 1; when = 'probe.saw > 50'; end = '40 ms'"]);
    assert_eq!(changes(&mut world, 200), []);
    assert!(world.faults()[0].to_string().ends_with("never started"));
}

#[test]
fn regular_bursts_are_each_logged_and_so_is_the_end() {
    use FaultPhase::{Active, Dormant, Ended};
    let keys = "severity = 1; start = '5 ms'; period = '10 ms'; duty = 0.3; duration = '25 ms'";
    let mut world = probe(0, &[keys]);
    let bursts = [5, 15, 25].map(|step| [(step, Active), (step + 3, Dormant)]);
    let expected = [bursts.concat(), vec![(30, Ended)]].concat();
    assert_eq!(changes(&mut world, 100), expected);
    assert_eq!(world.faults()[0].bursts, 3);
}

const FLICKER: &str = "severity = 1; period = '20 ms'; duty = 0.25; random = true";

#[test]
fn random_bursts_have_their_means_and_follow_the_seed_alone() {
    let mut world = probe(1, &[FLICKER]);
    let trace = severities(&mut world, 200_000);
    // Four standard deviations of each, for 10,000 geometric bursts and gaps.
    assert!((mean(&trace) - 0.25).abs() < 0.01);
    assert!(world.faults()[0].bursts.abs_diff(10_000) < 310);
    let mut crowded = probe(1, &["severity = 0; start = '1 ms'", FLICKER]);
    assert_eq!(severities(&mut crowded, 1000), trace[..1000]);
    assert_ne!(severities(&mut probe(2, &[FLICKER]), 1000), trace[..1000]);
}

#[test]
fn every_trigger_carries_on_from_a_snapshot_and_starts_over_at_a_reset() {
    let late = "severity = -1; when = 'probe.saw == 70'; ramp = '90 ms'; duration = '200 ms'; \
                period = '7 ms'";
    let whole = severities(&mut probe(1, &[FLICKER, late]), 400);
    for taken in [30, 75, 100] {
        let mut world = probe(1, &[FLICKER, late]);
        severities(&mut world, taken);
        let text = serde_json::to_string(&world.save()).unwrap();
        let state: WorldState = serde_json::from_str(&text).unwrap();
        let mut other = probe(2, &[]);
        other.act(&Action::Restore(Box::new(state))).unwrap();
        let mut rest = Vec::with_capacity(400);
        let counted = allocation_counter::measure(|| {
            while other.tick() < 400 {
                other.step().unwrap();
                rest.push(other.outputs()[0]);
            }
        });
        assert_eq!((&rest[..], counted.count_total), (&whole[taken..], 0));
        world.act(&Action::Reset).unwrap();
        assert_eq!(severities(&mut world, 400), whole);
    }
}

#[test]
fn severities_add_with_their_signs_and_are_clamped_on_both_sides() {
    let faults = [
        "severity = -0.75; end = '2 ms'",
        "severity = -0.75; start = '1 ms'; end = '4 ms'",
        "severity = 2; start = '3 ms'",
        "severity = 2; start = '4 ms'",
    ];
    let trace = severities(&mut probe(0, &faults), 5);
    assert_eq!(trace, [-0.75, -1.0, -0.75, 1.25, 2.0]);
}

#[test]
fn an_impossible_fault_is_refused_by_its_key() {
    let mut world = probe(0, &[]);
    for (keys, key, words) in [
        ("severity = -1.5", "severity", "-1 to 2"),
        ("severity = nan", "severity", "-1 to 2"),
        (
            "severity = 1; when = 'probe.sew > 1'",
            "when",
            "`probe.saw`",
        ),
        ("severity = 1; duration = 0", "duration", "zero duration"),
        ("severity = 1; duty = 0.5", "duty", "`period`"),
        ("severity = 1; random = true", "random", "`period`"),
        ("severity = 1; period = 1; duty = 50", "duty", "up to 1"),
        ("severity = 1; period = 0", "period", "finer than"),
        ("severity = 1; period = 1; duty = 1e-4", "period", "finer"),
    ] {
        let fault = bias(keys);
        let error = fault.check(world.interface(), Nanos::from_millis(1));
        assert_eq!(error.unwrap_err().key, key);
        let refusal = world.act(&Action::Inject(fault)).unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
    assert!(world.faults().is_empty());
}

/// The first move of the pick-and-place, with one fault on the follower's link or with none.
fn first_move(fault: Option<(&str, f64)>) -> Scenario {
    let fault = fault.map(|(kind, severity)| {
        let place = "target = 'controller.follower', start = '0.2 s'";
        format!("{{ kind = '{kind}', severity = {severity:?}, {place} }}")
    });
    let faults = format!("fault=[{}]", fault.unwrap_or_default());
    Scenario::load("pick_and_place", &[faults, "duration=1".to_owned()]).unwrap()
}

#[test]
fn each_link_fault_takes_the_tool_further_from_its_path_the_worse_it_is() {
    let (path, healthy) = tool_path(first_move(None));
    // The servos ride through short gaps in the commands, so it takes much loss to show.
    for (kind, severities) in [
        ("link_delay", [0.005, 0.01, 0.02]),
        ("link_jitter", [0.005, 0.01, 0.02]),
        ("link_loss", [0.8, 0.9, 0.95]),
        ("link_reordering", [0.125, 0.25, 0.5]),
        ("link_outage", [0.1, 0.2, 0.4]),
    ] {
        let unharmed = Twin::builder(first_move(Some((kind, 0.0))));
        let unharmed = unharmed.start().unwrap().run().unwrap();
        assert_eq!(unharmed.trace_hash, healthy.trace_hash, "{kind}");
        let [little, some, more] = severities.map(|severity| {
            let (faulty, _) = tool_path(first_move(Some((kind, severity))));
            assert_eq!(faulty[..=100], path[..=100], "{kind} acts before its start");
            mean(&distances(&faulty, &path))
        });
        // Any disturbance at all moves the tool by about 1 µm, through the encoders' steps.
        assert!(
            little > 3e-6 && some > 1.3 * little && more > 1.3 * some,
            "{kind}: {little} {some} {more}"
        );
    }
}
