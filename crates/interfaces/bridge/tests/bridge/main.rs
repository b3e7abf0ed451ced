//! The bridge, with two integrators as the plant.

mod links;
mod local;
mod memory;
mod pacing;
mod remote;

use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use twinstep_bridge::{Build, Call, ControllerSlot, Event, Hub, Link, Policy, Tick, Timestamp};
use twinstep_sim::{Command, Interface, Nanos, Signal};

const STEP: Nanos = Nanos::from_millis(1);
/// Long enough for anything on a loaded machine. No passing test waits this long.
const TIMEOUT: Duration = Duration::from_secs(60);

/// Two carts, `a` and `b`, that move at the speed that they are given.
struct Carts {
    hub: Hub,
    calls: Receiver<Call>,
    tick: u64,
    speeds: [f64; 2],
    positions: [f64; 2],
    commands: Vec<Command>,
}

impl Carts {
    fn new(slots: Vec<ControllerSlot>, seed: u64) -> Self {
        let signal = |name: &str| Signal {
            name: name.into(),
            unit: "".into(),
            description: "".into(),
        };
        let interface = Interface {
            inputs: ["a.speed", "b.speed"].map(signal).into(),
            outputs: ["a.position", "b.position"].map(signal).into(),
            ..Interface::default()
        };
        let (sender, calls) = crossbeam_channel::bounded(16);
        let hub = Hub::new(interface, STEP, seed, slots, sender);
        Self {
            hub,
            calls,
            tick: 0,
            speeds: [0.0; 2],
            positions: [0.0; 2],
            commands: Vec::new(),
        }
    }

    /// Takes a step if the exchange ends within one call.
    fn try_step(&mut self, deadline: Option<Instant>) -> bool {
        let time = STEP * self.tick;
        let timestamp = Timestamp {
            tick: self.tick,
            time,
            clock: time,
        };
        if !self
            .hub
            .exchange(timestamp, &self.positions, deadline, &mut self.commands)
        {
            return false;
        }
        for &Command { input, value } in &self.commands {
            self.speeds[input as usize] = if value.is_nan() { 0.0 } else { value };
        }
        for (position, speed) in self.positions.iter_mut().zip(self.speeds) {
            *position += speed * STEP.seconds();
        }
        self.tick += 1;
        true
    }

    fn run(&mut self, steps: u64) -> [f64; 2] {
        for _ in 0..steps {
            until(|| self.try_step(None));
        }
        self.positions
    }

    fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.hub.next_event()).collect()
    }
}

fn until(mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < TIMEOUT, "timed out");
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn slot(name: &str, period_ms: u64) -> ControllerSlot {
    ControllerSlot {
        name: name.to_owned(),
        period: Nanos::from_millis(period_ms),
        required: true,
        timeout: TIMEOUT,
        on_silence: Policy::Abort,
        link: Link::default(),
        settings: serde_json::Value::Null,
    }
}

fn lossy_link() -> Link {
    Link {
        delay: STEP * 7,
        jitter: STEP * 5,
        loss: 0.2,
        reorder: 0.1,
    }
}

/// A controller that sets the speed of `cart` by a `law` of the tick and the cart's position.
fn driver(cart: &str, mut law: impl FnMut(&Tick, f64) -> f64 + Send + 'static) -> Build<'static> {
    let cart = cart.to_owned();
    Box::new(move |setup| {
        let position = setup.outputs(&[format!("{cart}.position")])?[0];
        let speed = setup.claim(&[format!("{cart}.speed")])?[0];
        Ok(Box::new(move |tick: &mut Tick| {
            tick.set(speed, law(tick, tick.get(position)))
        }))
    })
}

/// Tracks a sawtooth setpoint, so that every message affects the trace.
fn track_sawtooth(tick: &Tick, position: f64) -> f64 {
    20.0 * (tick.time().seconds() % 0.1 - position) + tick.age().seconds()
}
