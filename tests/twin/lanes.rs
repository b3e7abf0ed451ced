//! Vector lanes change no bit: not of a released trace, not with their width, not with company.

use std::collections::BTreeSet;

use twinstep::{Scenario, Twin};
use twinstep_drives::Harmonic;
use twinstep_lanes::Instructions;
use twinstep_plants::FittedArm;
use twinstep_sim::{Action, Command, Fault, Nanos, Noise, NonFinite, World};

use crate::bench::scenario;

const STEP: Nanos = Nanos::from_millis(1);

const MANY_FAULTS: &str = r#"fault=[
    { kind = "tooth_wear", target = "arm.wrist_2_joint", severity = 0.004 },
    { kind = "flange_crack", target = "arm.shoulder_lift_joint", severity = 0.6, ramp = "0.3 s" },
    { kind = "ratcheting", target = "arm.elbow_joint", severity = 0.98, start = "0.6 s" },
    { kind = "shorted_turns", target = "arm.shoulder_pan_joint", severity = 0.2 },
    { kind = "wave_generator_wear", target = "arm.wrist_1_joint", severity = 0.7 },
    { kind = "encoder_dropout", target = "arm.wrist_3_joint", severity = 0.3 },
    { kind = "collision_x", target = "arm", severity = 40, start = "0.2 s" },
    { kind = "undeclared_payload", target = "arm", severity = 1.5, start = "0.1 s" },
    { kind = "supply_sag", target = "arm", severity = 0.7 },
]"#;

#[test]
fn traces_have_the_hashes_that_the_first_release_gave_with_scalar_arithmetic() {
    let teeth = "plant.arm.joint.*.gear.model=teeth";
    let cases: [(&str, &[&str], &str); 5] = [
        ("pick_and_place", &[], "c79be4f51db172721bc72d772651102a"),
        ("computed_torque", &[], "327996c58f3e3a131eae7f0f074dae2d"),
        (
            "hold",
            &["duration=2", "pacing=lockstep"],
            "50a972e987000bcd18511339309785cd",
        ),
        (
            "pick_and_place",
            &["duration=0.5", teeth],
            "e831ed1189f40b948677d58185dee841",
        ),
        (
            "pick_and_place",
            &["duration=1.5", "settled_start=false", MANY_FAULTS],
            "e435dae0d6a7132d06d134c776e93e71",
        ),
    ];
    for (name, settings, hash) in cases {
        let settings: Vec<_> = settings.iter().map(|&text| text.to_owned()).collect();
        let twin = Twin::builder(Scenario::load(name, &settings).unwrap()).start();
        let summary = twin.unwrap().run().unwrap();
        assert_eq!(summary.trace_hash, hash, "{name} {settings:?}");
    }
}

fn arm(settings: &[&str]) -> FittedArm {
    let scenario = scenario("hold", settings);
    scenario.models()["arm"].get().cloned().expect("an arm")
}

/// A chain of so many `joints`, each with the drive of the UR5's elbow. With `forks`, the last two
/// hang from one link.
fn chain(joints: usize, forks: bool) -> FittedArm {
    let mut spec = arm(&[]);
    spec.urdf = r#"<robot name="chain"><link name="link0"/>"#.to_owned();
    for index in 1..=joints {
        let parent = index - 1 - usize::from(forks && index == joints);
        spec.urdf += &format!(
            r#"<link name="link{index}"><inertial><origin xyz="0.05 0 0.02"/><mass value="1"/>
            <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>
            <joint name="joint{index}" type="continuous"><origin xyz="0.1 0 0" rpy="1 0 0"/>
            <parent link="link{parent}"/><child link="link{index}"/><axis xyz="0 0 1"/></joint>"#
        );
    }
    spec.urdf += "</robot>";
    spec.tool = format!("link{joints}");
    spec.joints = vec![spec.joints[2].clone(); joints];
    for (index, joint) in spec.joints.iter_mut().enumerate() {
        joint.name = format!("joint{}", index + 1);
    }
    spec
}

/// One run of a campaign.
struct Run {
    spec: FittedArm,
    faults: Vec<Fault>,
    seed: u64,
    steps: u64,
}

impl Run {
    fn world(&self, instructions: Instructions) -> World {
        let plant = self.spec.build_for(instructions, "arm", STEP).unwrap();
        World::new(vec![plant], STEP, self.seed, &self.faults).unwrap()
    }

    /// A swing of every joint. Later on, any input may get any value, or be unset.
    fn command(&self, world: &mut World) {
        let mut noise = Noise::new((self.seed << 32) | world.tick(), "commands");
        let swing = 0.3 * (1.0 - libm::cos(5.0 * world.time().seconds()));
        if world.tick().is_multiple_of(1 + self.seed % 4) {
            for (joint, input) in self.spec.joints.iter().zip((0..).step_by(5)) {
                let value = joint.start - swing;
                world.command(&[Command { input, value }]);
            }
        }
        if world.tick() > 200 {
            let input = (noise.uniform() * world.interface().inputs.len() as f64) as u32;
            let values = [f64::NAN, 0.0, 0.0, 1.0, 2.0, 3.0, noise.normal()];
            let value = values[(noise.uniform() * values.len() as f64) as usize];
            world.command(&[Command { input, value }]);
        }
    }

    fn alone(&self, instructions: Instructions) -> World {
        let mut world = self.world(instructions);
        while world.tick() < self.steps {
            self.command(&mut world);
            world.step().unwrap();
        }
        world
    }
}

/// Arms of many kinds, each with every kind of fault that it takes: one at a time, and mild or grave.
fn campaign() -> Vec<Run> {
    let mut rippled = arm(&["robot=ur5e", "joint.*.thermal.initial=95"]);
    rippled.calibration_mut(1).ripple.push(Harmonic {
        order: 3,
        amplitude: 2.0,
        phase: 0.4,
    });
    let ur5 = arm(&[]);
    let specs = [
        ur5.clone(),
        arm(&["robot=ur10e", "joint.*.gear.backlash=0.001"]),
        chain(9, false),
        ur5.clone(),
        rippled,
        arm(&["joint.*.ageing.acceleration=1e8"]),
        chain(6, true),
        arm(&["joint.elbow_joint.gear.transmission_error=[{order=7, amplitude=2e-5}]"]),
        arm(&["joint.*.ageing.acceleration=1e7"]),
        chain(1, false),
        chain(9, false),
    ];
    let sites = |spec: &FittedArm| {
        let plant = spec.build_for(Instructions::widest(), "arm", STEP);
        plant.unwrap().interface().faults
    };
    let kinds: BTreeSet<_> = sites(&ur5).into_iter().map(|site| site.kind).collect();
    assert!(kinds.len() >= 43, "{}", kinds.len());
    let cases = kinds.iter().flat_map(|kind| [(kind, 0.1), (kind, 0.99)]);
    let mut runs = Vec::new();
    for (seed, ((kind, share), spec)) in (0..).zip(cases.zip(specs.iter().cycle())) {
        let sites: Vec<_> = (sites(spec).into_iter().filter(|it| it.kind == *kind)).collect();
        let site = sites[seed as usize % sites.len()].clone();
        let fault = Fault {
            kind: site.kind,
            target: site.target,
            severity: share * site.max_severity,
            start: Nanos::from_millis(7 * seed % 100),
            ramp: Nanos::from_millis(50 * (seed % 3)),
            ..Fault::default()
        };
        runs.push(Run {
            spec: spec.clone(),
            faults: vec![fault],
            seed,
            steps: 250 + 37 * seed % 200,
        });
    }
    runs.push(Run {
        spec: arm(&["joint.elbow_joint.gear.model=teeth"]),
        faults: Vec::new(),
        seed: 0,
        steps: 100,
    });
    runs
}

/// Does `runs` with `width` of them under way. As one ends, the next takes its place.
fn together(runs: &[Run], instructions: Instructions, width: usize) -> Vec<World> {
    let (mut waiting, mut under_way, mut done) = (0..runs.len(), Vec::new(), Vec::new());
    while done.len() < runs.len() {
        let fresh = waiting.by_ref().take(width - under_way.len());
        under_way.extend(fresh.map(|index| (index, runs[index].world(instructions))));
        for (index, world) in &mut under_way {
            runs[*index].command(world);
        }
        let worlds = under_way.iter_mut().map(|(_, world)| world);
        World::step_batch(worlds, |_, stepped| stepped.unwrap());
        done.extend(under_way.extract_if(.., |(index, world)| world.tick() == runs[*index].steps));
    }
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, world)| world).collect()
}

#[test]
fn every_width_and_any_company_give_the_scalar_run_with_every_kind_of_fault() {
    let runs = campaign();
    let scalar = Instructions::available().next().unwrap();
    let expected: Vec<_> = runs.iter().map(|run| run.alone(scalar)).collect();
    let stops = expected
        .iter()
        .map(|world| world.outputs()[world.interface().output("arm.stop_reason").unwrap()] as u8);
    assert!(stops.collect::<BTreeSet<_>>().len() >= 5);
    for instructions in Instructions::available().skip(1) {
        for width in [1, 3, 11] {
            let found = together(&runs, instructions, width);
            for ((run, found), expected) in runs.iter().zip(found).zip(&expected) {
                // A saved state has the trace hash in it.
                let what = (instructions, width, &run.faults);
                assert!(found.save() == expected.save(), "{what:?}");
            }
        }
    }
}

#[test]
fn a_run_that_blows_up_says_so_as_it_does_alone_and_spares_the_others() {
    let run = |seed| Run {
        spec: arm(&[]),
        faults: Vec::new(),
        seed,
        steps: 60,
    };
    let blow = |world: &mut World| {
        let input = world.interface().input("arm.external_force_z").unwrap() as u32;
        let value = 1e300;
        world.command(&[Command { input, value }]);
    };
    let (runs, instructions) = ([0, 1, 2].map(run), Instructions::widest());
    let mut alone = runs[0].world(instructions);
    blow(&mut alone);
    let expected = alone.step().unwrap_err();

    let mut worlds = runs.each_ref().map(|run| run.world(instructions));
    let mut failures: Vec<(usize, NonFinite)> = Vec::new();
    blow(&mut worlds[0]);
    for _ in 0..runs[0].steps {
        for (run, world) in runs.iter().zip(&mut worlds).skip(1) {
            run.command(world);
        }
        World::step_batch(&mut worlds, |place, stepped| {
            failures.extend(stepped.err().map(|failure| (place, failure)));
        });
    }
    assert!(failures.iter().all(|(place, _)| *place == 0));
    assert_eq!(failures[0].1.to_string(), expected.to_string());
    for (run, world) in runs.iter().zip(&worlds).skip(1) {
        assert_eq!(world.trace_hash(), run.alone(instructions).trace_hash());
    }
}

#[test]
fn a_state_saved_at_one_width_goes_on_at_another() {
    let run = Run {
        spec: arm(&[]),
        faults: Vec::new(),
        seed: 5,
        steps: 400,
    };
    let mut state = run.world(Instructions::widest()).save();
    for instructions in Instructions::available()
        .collect::<Vec<_>>()
        .repeat(8)
        .iter()
        .take(8)
    {
        let mut world = run.world(*instructions);
        world.act(&Action::Restore(Box::new(state))).unwrap();
        for _ in 0..run.steps / 8 {
            run.command(&mut world);
            world.step().unwrap();
        }
        state = world.save();
    }
    assert!(state == run.alone(Instructions::widest()).save());
}

#[test]
fn stepping_together_allocates_nothing() {
    let world = |_| scenario("pick_and_place", &[]).world().unwrap();
    let mut worlds = [(); 5].map(world);
    let counted = allocation_counter::measure(|| {
        for _ in 0..50 {
            World::step_batch(&mut worlds, |_, stepped| stepped.unwrap());
        }
    });
    assert_eq!(counted.count_total, 0);
}
