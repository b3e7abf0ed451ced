//! Controllers and run control over Zenoh, on loopback.

use std::thread::{JoinHandle, sleep, spawn};
use std::time::{Duration, Instant};

use crossbeam_channel::{Sender, unbounded};
use twinstep_bridge::{
    BridgeError, ControllerSlot, Event, Network, Policy, Remote, Reply, Request, Status, Tick,
    run_controller,
};

use crate::{Carts, TIMEOUT, driver, lossy_link, slot, track_sawtooth, until};

type ClientThread = JoinHandle<Result<(), BridgeError>>;

fn listening(endpoint: &str) -> Network {
    Network {
        listen: vec![endpoint.to_owned()],
        ..Network::default()
    }
}

/// A twin on a free port, and the network that reaches it.
fn serve(slots: Vec<ControllerSlot>) -> (Carts, Network) {
    let mut carts = Carts::new(slots, 1);
    let connect = carts.hub.open(&listening("tcp/127.0.0.1:0")).unwrap();
    (
        carts,
        Network {
            connect,
            ..Network::default()
        },
    )
}

/// Starts a controller for the cart of the same name.
fn start(
    name: &'static str,
    network: &Network,
    law: impl FnMut(&Tick, f64) -> f64 + Send + 'static,
) -> ClientThread {
    let network = network.clone();
    spawn(move || run_controller(name, &network, TIMEOUT, driver(name, law)))
}

fn await_join(carts: &mut Carts) {
    until(|| {
        carts.hub.idle();
        matches!(carts.hub.next_event(), Some(Event::Joined { .. }))
    });
}

/// Starts `a`, which commands its tick plus one, but needs a permit for each until they are dropped.
fn start_gated(carts: &mut Carts, network: &Network) -> (Sender<()>, ClientThread) {
    let (permits, gate) = unbounded();
    let client = start("a", network, move |tick, _| {
        let _ = gate.recv();
        tick.tick() as f64 + 1.0
    });
    await_join(carts);
    (permits, client)
}

#[test]
fn remote_controllers_give_the_trace_of_local_ones() {
    let slots = vec![
        ControllerSlot {
            link: lossy_link(),
            ..slot("a", 2)
        },
        slot("b", 5),
    ];
    let mut local = Carts::new(slots.clone(), 1);
    let (mut remote, network) = serve(slots);
    let clients = ["b", "a"].map(|name| {
        local
            .hub
            .attach_local(name, driver(name, track_sawtooth))
            .unwrap();
        start(name, &network, track_sawtooth)
    });
    assert_eq!(remote.run(500), local.run(500));
    remote.hub.finish(None);
    assert_eq!(
        clients.map(|client| client.join().unwrap()),
        [Ok(()), Ok(())]
    );
}

#[test]
fn a_resent_state_is_computed_once() {
    let (mut carts, network) = serve(vec![slot("a", 1)]);
    let (permits, client) = start_gated(&mut carts, &network);
    until(|| !carts.try_step(None) && carts.hub.counters().resent >= 2);
    assert_eq!(carts.hub.waiting_for(), ["a"]);
    // With one permit for each tick, a second computation would starve the last.
    (0..3).for_each(|_| permits.send(()).unwrap());
    carts.run(3);
    assert_eq!(carts.speeds[0], 3.0);
    carts.hub.finish(Some("the rig caught fire"));
    let error = client.join().unwrap().unwrap_err();
    assert!(!error.is_bad_input() && error.to_string().ends_with("the rig caught fire"));
}

#[test]
fn a_command_from_before_a_reset_has_no_effect() {
    let (mut carts, network) = serve(vec![slot("a", 1)]);
    let (started, has_started) = unbounded();
    let (permits, gate) = unbounded::<()>();
    start("a", &network, move |tick, _| {
        let _ = (started.send(()), gate.recv());
        tick.epoch() as f64
    });
    until(|| !carts.try_step(None) && !has_started.is_empty());
    carts.hub.new_epoch();
    drop(permits);
    carts.run(1);
    assert_eq!(carts.speeds[0], 1.0);
    assert!(carts.hub.counters().stale >= 1);
}

#[test]
fn a_silent_controller_gets_a_warning_then_the_policy_and_may_rejoin() {
    let timeout = Duration::from_secs(1);
    let (mut carts, network) = serve(vec![ControllerSlot {
        timeout,
        on_silence: Policy::Brake,
        ..slot("a", 1)
    }]);
    let (permits, _) = start_gated(&mut carts, &network);
    permits.send(()).unwrap();
    carts.run(1);
    assert!(!carts.try_step(None));
    carts.events();
    sleep(timeout);
    assert!(
        !carts.try_step(None) && carts.events().is_empty(),
        "a pause does not count towards the timeout"
    );
    carts.run(1);
    let events = carts.events();
    assert!(matches!(&events[0], Event::Warning(text) if text.contains("`a` is silent at step 1")));
    let silent = Event::Silent {
        name: "a".into(),
        tick: 1,
        policy: Policy::Brake,
        inputs: vec![0],
    };
    assert_eq!(events[1..], [silent]);
    assert!(carts.commands[0].value.is_nan() && carts.try_step(None));
    drop(permits);
    await_join(&mut carts);
    carts.run(1);
    assert_eq!(carts.speeds[0], 4.0);
}

#[test]
fn a_late_command_is_a_miss_and_acts_at_the_next_step() {
    let (mut carts, network) = serve(vec![slot("a", 100_000)]);
    let (permits, _) = start_gated(&mut carts, &network);
    assert!(carts.try_step(Some(Instant::now() + Duration::from_millis(1))));
    assert_eq!((carts.hub.counters().missed, carts.commands.len()), (1, 0));
    drop(permits);
    until(|| carts.try_step(Some(Instant::now())) && carts.speeds[0] == 1.0);
    assert_eq!(carts.hub.counters().missed, 1);
}

#[test]
fn a_controller_that_is_not_required_neither_blocks_nor_aborts_the_run() {
    let timeout = Duration::from_millis(100);
    let (mut carts, network) = serve(vec![ControllerSlot {
        required: false,
        timeout,
        ..slot("a", 1)
    }]);
    assert!(carts.hub.absent().is_empty() && carts.try_step(None));
    let (_permits, _) = start_gated(&mut carts, &network);
    until(|| {
        assert!(carts.try_step(None));
        matches!(
            carts.hub.next_event(),
            Some(Event::Silent {
                policy: Policy::Hold,
                ..
            })
        )
    });
}

#[test]
fn a_busy_controller_keeps_its_slot_against_a_second_process() {
    let (mut carts, network) = serve(vec![slot("a", 1)]);
    let (permits, _) = start_gated(&mut carts, &network);
    let second = start("a", &network, |_, _| -1.0);
    until(|| !carts.try_step(None) && second.is_finished());
    assert!(
        second
            .join()
            .unwrap()
            .unwrap_err()
            .to_string()
            .contains("`a` is already running")
    );
    drop(permits);
    assert!(carts.run(1)[0] > 0.0);
}

#[test]
fn a_request_that_outlasts_its_query_acts_once() {
    let (carts, network) = serve(Vec::new());
    let caller = spawn(move || {
        let remote = Remote::connect(&network, TIMEOUT).unwrap();
        [Request::Step { steps: 7 }, Request::Clear { id: None }]
            .map(|request| remote.call(&request))
    });
    let call = carts.calls.recv_timeout(TIMEOUT).unwrap();
    assert_eq!(call.request, Request::Step { steps: 7 });
    assert!(
        carts
            .calls
            .recv_timeout(Duration::from_millis(2500))
            .is_err()
    );
    let reply = Reply {
        status: Status {
            tick: 7,
            ..Status::default()
        },
        snapshot: None,
    };
    call.answer(Ok(reply.clone()));
    carts
        .calls
        .recv_timeout(TIMEOUT)
        .unwrap()
        .answer(Err("no faults".to_owned()));
    assert_eq!(
        caller.join().unwrap(),
        [Ok(reply), Err(BridgeError::Refused("no faults".into()))]
    );
}

#[test]
fn a_network_that_cannot_be_opened_says_why() {
    let (_first, taken) = serve(Vec::new());
    let folder = tempfile::tempdir().unwrap();
    let configured = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        Network {
            config_file: Some(folder.path().join(name)),
            ..listening("tcp/127.0.0.1:0")
        }
    };
    for (network, expected) in [
        (listening(&taken.connect[0]), "the port is in use"),
        (listening("127.0.0.1:7750"), "write tcp/HOST:PORT"),
        (
            Network {
                twin: Some("a/*".into()),
                ..listening("tcp/127.0.0.1:0")
            },
            "cannot name a twin",
        ),
        (
            configured("typo.json5", "{ scuoting: {} }"),
            "unknown field `scuoting`",
        ),
        (
            configured("deep.json5", &"[".repeat(100_000)),
            "deep.json5: it nests deeper",
        ),
        (
            configured(
                "tls.json5",
                "{transport: {link: {tls: {listen_certificate: 'absent.pem'}}}}",
            ),
            "`listen_certificate` names absent.pem",
        ),
    ] {
        let error = Carts::new(Vec::new(), 0).hub.open(&network).unwrap_err();
        let text = error.to_string();
        assert!(
            error.is_bad_input() && text.contains(expected) && !text.contains(".rs"),
            "{text}"
        );
    }
}
