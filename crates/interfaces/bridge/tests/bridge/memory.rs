//! Controllers' memory in snapshots.

use serde_json::{Value, json};
use twinstep_bridge::{Controller, Input, Network, run_controller};

use super::*;

/// Speeds up with each of its ticks, so that one tick too many or too few shows.
struct Counter {
    speed: Input,
    count: u64,
    epoch: u64,
}

impl Controller for Counter {
    fn control(&mut self, tick: &mut Tick<'_>) {
        if std::mem::replace(&mut self.epoch, tick.epoch()) != tick.epoch() {
            self.count = 0;
        }
        self.count += 1;
        tick.set(self.speed, self.count as f64);
    }

    fn save_state(&self) -> Option<Value> {
        Some(json!(self.count))
    }

    fn restore_state(&mut self, state: &Value, epoch: u64) -> Result<(), String> {
        (self.count, self.epoch) = (state.as_u64().ok_or("it is not a count")?, epoch);
        Ok(())
    }
}

fn counter(name: &str) -> Build<'_> {
    Box::new(move |setup| {
        let speed = setup.claim(&[format!("{name}.speed")])?[0];
        Ok(Box::new(Counter {
            speed,
            count: 0,
            epoch: 0,
        }))
    })
}

fn counters(attached: &[&str]) -> Carts {
    let mut carts = Carts::new(vec![slot("a", 1), slot("b", 2)], 0);
    for name in attached {
        carts.hub.attach_local(name, counter(name)).unwrap();
    }
    carts
}

#[test]
fn a_snapshot_during_an_exchange_does_not_repeat_its_tick() {
    let mut first = counters(&["a"]);
    assert!(
        !first.try_step(None),
        "`a` has answered, and `b` is awaited"
    );
    let saved = first.hub.snapshot().unwrap();
    let mut second = counters(&["a", "b"]);
    second.hub.restore(&saved).unwrap();
    assert_eq!(second.hub.snapshot().unwrap(), saved);
    assert_eq!(second.run(10), counters(&["a", "b"]).run(10));
}

#[test]
fn a_refused_state_leaves_every_controller_as_it_was() {
    let mut carts = counters(&["a", "b"]);
    carts.run(3);
    let mut saved = carts.hub.snapshot().unwrap();
    saved["controllers"]["b"]["state"] = json!("[]");
    carts.run(3);
    let refusal = carts.hub.restore(&saved).unwrap_err();
    assert_eq!(
        refusal,
        "controller `b` cannot restore its state: it is not a count"
    );
    assert_eq!(carts.run(4), counters(&["a", "b"]).run(10));
}

#[test]
fn a_reset_starts_afresh_even_directly_after_a_restore() {
    let mut carts = counters(&["a", "b"]);
    carts.run(4);
    let saved = carts.hub.snapshot().unwrap();
    carts.hub.restore(&saved).unwrap();
    carts.hub.new_epoch();
    assert_eq!(carts.hub.snapshot().unwrap().get("controllers"), None);
    carts.run(1);
    assert_eq!(carts.speeds, [1.0, 1.0]);
}

#[test]
fn a_remote_controller_saves_and_restores_as_a_local_one_does() {
    let mut local = counters(&["a", "b"]);
    local.run(5);
    let saved = local.hub.snapshot().unwrap();
    let plant = (local.tick, local.speeds, local.positions);
    local.run(5);

    let mut remote = counters(&["b"]);
    remote.hub.restore(&saved).unwrap();
    (remote.tick, remote.speeds, remote.positions) = plant;
    let listen = vec!["tcp/127.0.0.1:0".to_owned()];
    let connect = remote
        .hub
        .open(&Network {
            listen,
            ..Network::default()
        })
        .unwrap();
    let network = Network {
        connect,
        ..Network::default()
    };
    let client = std::thread::spawn(move || run_controller("a", &network, TIMEOUT, counter("a")));
    remote.run(5);
    assert_eq!(remote.speeds, [10.0, 5.0]);
    assert_eq!(remote.hub.snapshot(), local.hub.snapshot());
    remote.hub.finish(None);
    assert_eq!(client.join().unwrap(), Ok(()));
}
