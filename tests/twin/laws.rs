//! What every plant must do, tested through its declarations alone.

use twinstep::{BUILTINS, FileKind, Scenario};
use twinstep_sim::{Action, Command, Fault, Nanos, Noise, World, WorldState};

/// Every shipped plant that is no machine file, as a scenario and settings for it.
const PLANTS: [(&str, &[&str]); 9] = [
    ("hold", &["plant.arm.robot=ur3e"]),
    ("hold", &["plant.arm.robot=ur5"]),
    ("hold", &["plant.arm.robot=ur5e"]),
    ("hold", &["plant.arm.robot=ur10e"]),
    ("hold", &["plant.arm.robot=ur16e"]),
    ("hold", &["plant.arm.robot=ur20"]),
    ("hold", &["plant.arm.joint.*.gear.model=teeth"]),
    ("agriq_idle", &["plant.agriq.start.x=1.5"]),
    ("mountain_road", &["plant.truck.road.roughness=64e-6"]),
];

fn worlds(seed: u64) -> impl Iterator<Item = World> {
    let listed = PLANTS.map(|(name, settings)| {
        let settings = settings.iter().map(|&text| text.to_owned());
        (name, settings.collect::<Vec<_>>())
    });
    let machines = BUILTINS.iter().filter(|b| b.kind == FileKind::Machine);
    let machines = machines.map(|machine| {
        let plant = format!("plant.it.machine={}", machine.name);
        ("hold", vec!["plant={}".into(), "check=[]".into(), plant])
    });
    let plants = listed.into_iter().chain(machines);
    plants.map(move |(name, mut settings)| {
        settings.push(format!("seed={seed}"));
        Scenario::load(name, &settings).unwrap().world().unwrap()
    })
}

/// Injects every fault that the plant declares, each mildly and in its own time.
fn inject_everything(world: &mut World) {
    for (index, site) in world.interface().faults.clone().into_iter().enumerate() {
        let fault = Fault {
            kind: site.kind,
            target: site.target,
            severity: (0.1 * site.max_severity).min(2.0),
            start: Nanos::from_millis(20 * index as u64 % 600),
            ramp: Nanos::from_millis(500),
            ..Fault::default()
        };
        world.act(&Action::Inject(fault)).unwrap();
    }
}

/// Steps on, setting or unsetting a random input at each tick. The choices depend on the tick alone.
fn stir(world: &mut World, steps: u64, size: f64) {
    for _ in 0..steps {
        let mut noise = Noise::new(world.tick(), "stir");
        let input = (noise.uniform() * world.interface().inputs.len() as f64) as u32;
        let value = if noise.uniform() < 0.2 {
            f64::NAN
        } else {
            size * noise.normal()
        };
        world.command(&[Command { input, value }]);
        world.step().unwrap();
    }
}

fn hash_after_stirring(mut world: World) -> String {
    stir(&mut world, 500, 0.1);
    world.trace_hash()
}

#[test]
fn one_seed_gives_one_trace_and_another_seed_another() {
    let hashes = |seed| worlds(seed).map(hash_after_stirring).collect::<Vec<_>>();
    assert_eq!(hashes(1), hashes(1));
    assert!(hashes(1).iter().zip(hashes(2)).all(|(a, b)| *a != b));
}

#[test]
fn a_reset_world_equals_a_fresh_one() {
    for (mut used, fresh) in worlds(1).zip(worlds(1)) {
        inject_everything(&mut used);
        stir(&mut used, 700, 1.0);
        used.act(&Action::Reset).unwrap();
        assert_eq!(hash_after_stirring(used), hash_after_stirring(fresh));
    }
}

#[test]
fn a_state_saved_as_text_carries_on_bit_for_bit() {
    for (mut original, mut other) in worlds(1).zip(worlds(2)) {
        inject_everything(&mut original);
        stir(&mut original, 333, 0.1);
        stir(&mut other, 100, 1.0);
        let saved: WorldState =
            serde_json::from_str(&serde_json::to_string(&original.save()).unwrap()).unwrap();
        other.act(&Action::Restore(Box::new(saved))).unwrap();
        assert_eq!(other.outputs(), original.outputs());
        assert_eq!(hash_after_stirring(other), hash_after_stirring(original));
    }
}

#[test]
fn outputs_stay_finite_under_random_commands_and_every_fault() {
    for size in [0.01, 0.1, 1.0] {
        for mut world in worlds(1) {
            inject_everything(&mut world);
            stir(&mut world, 3000, size);
            assert!(world.outputs().iter().all(|value| value.is_finite()));
        }
    }
}

#[test]
fn a_step_allocates_nothing() {
    for mut world in worlds(1) {
        inject_everything(&mut world);
        assert_eq!(
            allocation_counter::measure(|| stir(&mut world, 1000, 1.0)).count_total,
            0
        );
    }
}

#[test]
fn faults_of_no_severity_change_no_bit() {
    for (mut faulty, healthy) in worlds(1).zip(worlds(1)) {
        for site in faulty.interface().faults.clone() {
            let (kind, target) = (site.kind, site.target);
            let fault = Fault {
                kind,
                target,
                severity: 0.0,
                ..Fault::default()
            };
            faulty.act(&Action::Inject(fault)).unwrap();
        }
        assert_eq!(hash_after_stirring(faulty), hash_after_stirring(healthy));
    }
}

#[test]
fn names_are_unique_and_every_chart_has_signals() {
    for world in worlds(1) {
        let interface = world.interface();
        let names: Vec<_> = interface
            .inputs
            .iter()
            .chain(&interface.outputs)
            .map(|signal| &signal.name)
            .collect();
        assert_eq!(
            names
                .iter()
                .collect::<std::collections::BTreeSet<_>>()
                .len(),
            names.len()
        );
        assert!(
            interface
                .charts
                .iter()
                .all(|chart| !interface.outputs_matching(&chart.signals).is_empty())
        );
    }
}
