//! What holds for every kind of fault. Their symptoms are in `symptoms`.

use twinstep_sim::{Action, Fault, FaultPhase, Nanos, WorldState};

use crate::bench::{Bench, JOINTS, mean};

/// The most and the least loaded joint of a stretched arm, with either model of the gear.
fn benches() -> [Bench; 2] {
    ["lumped", "teeth"].map(|model| {
        let [large, small] =
            [1, 5].map(|joint| format!("joint.{}.gear.model={model}", JOINTS[joint]));
        Bench::new(&["start=[0, 0, 0, 0, 0, 0]", &large, &small])
    })
}

/// Every kind at both ends of its range, at those two joints or at the whole arm.
fn extremes(bench: &Bench) -> Vec<Fault> {
    let sites = bench.world.interface().faults.iter();
    let sites = sites.filter(|site| {
        ["arm", JOINTS[1], JOINTS[5]]
            .iter()
            .any(|end| site.target.ends_with(end))
    });
    let ends = sites.flat_map(|site| {
        [site.min_severity, site.max_severity].map(|severity| Fault {
            kind: site.kind.clone(),
            target: site.target.clone(),
            severity,
            start: Nanos::from_millis(100),
            ..Fault::default()
        })
    });
    ends.filter(|fault| fault.severity != 0.0).collect()
}

#[test]
fn every_kind_at_its_worst_stays_finite_and_carries_on_from_a_snapshot() {
    for mut bench in benches() {
        for fault in extremes(&bench) {
            bench.world.act(&Action::Reset).unwrap();
            bench.world.act(&Action::Inject(fault.clone())).unwrap();
            bench.run(0.15, Bench::swing);
            let saved = serde_json::to_string(&bench.world.save()).unwrap();
            bench.run(0.25, Bench::swing);
            let hash = bench.world.trace_hash();
            // A step fails if an output is not finite.
            bench.wait(0.6);
            let saved: WorldState = serde_json::from_str(&saved).unwrap();
            bench.world.act(&Action::Restore(Box::new(saved))).unwrap();
            bench.run(0.25, Bench::swing);
            assert_eq!(bench.world.trace_hash(), hash, "{fault:?}");
        }
    }
}

#[test]
fn all_kinds_at_their_worst_together_stay_finite_and_allocate_nothing() {
    for mut bench in benches() {
        for fault in extremes(&bench) {
            // The rest would hardly matter with the motors held or the power off.
            if fault.severity > 0.0 && !["jam", "power_loss"].contains(&&*fault.kind) {
                bench.world.act(&Action::Inject(fault)).unwrap();
            }
        }
        let steps = || (0..3000).for_each(|_| bench.world.step().unwrap());
        assert_eq!(allocation_counter::measure(steps).count_total, 0);
    }
}

#[test]
fn a_site_says_that_it_needs_teeth_exactly_when_a_lumped_gear_lacks_it() {
    let [lumped, teeth] = benches().map(|bench| bench.world.interface().faults.clone());
    assert_eq!(teeth.len(), lumped.len() + 2 * 4);
    for site in teeth {
        let needs_teeth = !lumped.contains(&site);
        assert_eq!(
            site.description.contains("gear.model = \"teeth\""),
            needs_teeth
        );
    }
}

#[test]
fn faults_ramp_add_up_end_and_are_logged_by_step() {
    let mut bench = Bench::new(&[]);
    let at = Nanos::from_millis;
    for (start, ramp, end) in [(100, 0, Some(at(900))), (500, 200, None)] {
        let (kind, target) = ("encoder_dropout".to_owned(), "arm.elbow_joint".to_owned());
        let fault = Fault {
            kind,
            target,
            severity: 0.5,
            start: at(start),
            ramp: at(ramp),
            end,
            ..Fault::default()
        };
        bench.world.act(&Action::Inject(fault)).unwrap();
    }
    let mut log = Vec::new();
    let valid = bench.run(2.0, |bench| {
        log.extend(
            bench
                .world
                .fault_changes()
                .map(|change| (change.status.id, change.status.phase, change.tick)),
        );
        if bench.world.tick() == 1500 {
            bench.world.act(&Action::Clear(Some(1))).unwrap();
        }
        bench.joint(2, "encoder_valid")
    });
    use FaultPhase::{Active, Ended};
    assert_eq!(
        log,
        [
            (0, Active, 100),
            (1, Active, 500),
            (0, Ended, 900),
            (1, Ended, 1500)
        ]
    );
    assert_eq!(
        [
            mean(&valid[..101]),
            mean(&valid[701..901]),
            mean(&valid[1501..])
        ],
        [1.0, 0.0, 1.0]
    );
    assert!((0.1..0.4).contains(&mean(&valid[501..701])));
    assert!(bench.world.act(&Action::Clear(Some(7))).is_err());
}
