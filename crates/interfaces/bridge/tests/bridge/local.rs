//! Controllers inside the twin's process.

use twinstep_bridge::{Build, ControllerSlot, Link, Tick};

use crate::{Carts, driver, lossy_link, slot, track_sawtooth};

#[test]
fn each_controller_is_called_at_its_own_period_and_commands_come_in_slot_order() {
    let mut carts = Carts::new(vec![slot("slow", 3), slot("fast", 2)], 0);
    carts
        .hub
        .attach_local("fast", driver("a", |_, _| 1.0))
        .unwrap();
    carts
        .hub
        .attach_local("slow", driver("b", |_, _| 1.0))
        .unwrap();
    let inputs = (0..7).map(|_| {
        carts.run(1);
        carts.commands.iter().map(|command| command.input).collect()
    });
    let expected: [&[u32]; 7] = [&[1, 0], &[], &[0], &[1], &[0], &[], &[1, 0]];
    assert_eq!(inputs.collect::<Vec<Vec<_>>>(), expected);
}

#[test]
fn wrong_names_are_refused_by_name() {
    let mut carts = Carts::new(vec![slot("left", 1), slot("right", 1)], 0);
    carts
        .hub
        .attach_local("left", driver("a", track_sawtooth))
        .unwrap();
    let claiming = |names: &'static [&str]| -> Build {
        Box::new(move |setup| setup.claim(names).and(Ok(Box::new(|_: &mut Tick| {}))))
    };
    for (name, inputs, expected) in [
        (
            "rigth",
            &[][..],
            "no controller `rigth`: did you mean `right`?",
        ),
        (
            "right",
            &["b.sped"],
            "no input `b.sped`: did you mean `b.speed`?",
        ),
        (
            "right",
            &["b.speed", "b.speed"],
            "`b.speed` is claimed twice",
        ),
        (
            "right",
            &["a.speed"],
            "`right` claims `a.speed`, which controller `left` owns",
        ),
        ("left", &[], "`left` is already running"),
    ] {
        let error = carts.hub.attach_local(name, claiming(inputs)).unwrap_err();
        assert!(
            error.is_bad_input() && error.to_string().contains(expected),
            "{error}"
        );
    }
    assert_eq!(carts.hub.absent(), ["right"]);
    assert!(!carts.try_step(None));
}

#[test]
fn a_value_that_is_not_finite_unsets_its_input() {
    let mut carts = Carts::new(vec![slot("c", 1)], 0);
    let law = |tick: &Tick, _| [1.0, f64::NAN, f64::INFINITY][tick.tick() as usize];
    carts.hub.attach_local("c", driver("a", law)).unwrap();
    let unset = [(); 3].map(|()| {
        carts.run(1);
        carts.commands[0].value.is_nan()
    });
    assert_eq!(unset, [false, true, true]);
}

#[test]
fn an_exchange_with_local_controllers_does_not_allocate() {
    let steady = Link {
        jitter: Default::default(),
        loss: 0.0,
        reorder: 0.0,
        ..lossy_link()
    };
    let mut carts = Carts::new(
        vec![
            slot("a", 1),
            ControllerSlot {
                link: steady,
                ..slot("b", 2)
            },
        ],
        0,
    );
    for name in ["a", "b"] {
        carts
            .hub
            .attach_local(name, driver(name, track_sawtooth))
            .unwrap();
    }
    carts.run(100);
    assert_eq!(
        allocation_counter::measure(|| _ = carts.run(1000)).count_total,
        0
    );
}
