//! Controllers' memory in snapshots.

use serde_json::{Value, json};
use twinstep_bridge::{Controller, Input};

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

fn attach(carts: &mut Carts, name: &str) {
    let build: Build = Box::new(|setup| {
        let speed = setup.claim(&[format!("{name}.speed")])?[0];
        Ok(Box::new(Counter {
            speed,
            count: 0,
            epoch: 0,
        }))
    });
    carts.hub.attach_local(name, build).unwrap();
}

fn counters(attached: &[&str]) -> Carts {
    let mut carts = Carts::new(vec![slot("a", 1), slot("b", 2)], 0);
    for name in attached {
        attach(&mut carts, name);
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
