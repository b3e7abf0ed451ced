//! `vineyard_pick`: its settings, and its link to the plant's signals.

mod headway;
mod task;

use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Controller, Input, Output, Setup, Tick};
use twinstep_mobile::{Arm, Joints};
use twinstep_plants::agriq::{AgriqSpec, Camera};
use twinstep_sim::OutOfRange;

use super::Brief;
use super::wiring::{Wiring, names};
use task::{Hand, Task};

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Settings {
    /// Along the route, in m/s.
    speed: f64,
    /// The guidance's Δ, in m.
    look_ahead: f64,
    /// From the tool to the fruit at the second look, in m.
    standoff: f64,
    /// Added to the scene's least clearance, for what the controller gets wrong, in m.
    margin: f64,
    /// The arm's posture while the base moves.
    stow: Joints,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            speed: 0.5,
            look_ahead: 1.0,
            standoff: 0.15,
            margin: 0.02,
            stow: AgriqSpec::STOWED,
        }
    }
}

impl Settings {
    pub fn check(&self, spec: &AgriqSpec) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("speed", self.speed, 0.01, 10.0, "m/s"),
            ("look_ahead", self.look_ahead, 0.1, 20.0, "m"),
            ("standoff", self.standoff, 0.01, 1.0, "m"),
            ("margin", self.margin, 0.0, 0.5, "m"),
        ])?;
        spec.check_posture("stow", &self.stow)
    }
}

pub(super) struct Picker {
    brief: Brief<Settings>,
    period: f64,
    wiring: Wiring,
    /// `stopped`, the gripper's closure, whether it holds a fruit, and the count of frames.
    status: Vec<Output>,
    /// The index, x, y and z of each sighting.
    sightings: Vec<Output>,
    joint_targets: Vec<Input>,
    /// The pitch, the gripper, and the fruit to skip with its reason.
    orders: Vec<Input>,
    /// With the epoch that it belongs to.
    task: Option<(u64, Task)>,
}

impl Picker {
    pub fn new(setup: &mut Setup, brief: Brief<Settings>) -> Result<Self, BridgeError> {
        let plant = &brief.plant;
        let own = |name| format!("{plant}.{name}");
        let slots: Vec<_> = (0..Camera::SIGHTINGS)
            .map(|i| format!("sighting_{i}"))
            .collect();
        let slots: Vec<_> = slots.iter().map(String::as_str).collect();
        let status = [
            "stopped",
            "gripper.closure",
            "gripper.holding",
            "camera.frames",
        ];
        let orders = [
            "pitch.target_position",
            "gripper.close",
            "skip.fruit",
            "skip.reason",
        ];
        Ok(Self {
            period: setup.period().seconds(),
            wiring: Wiring::new(setup, plant)?,
            status: setup.outputs(&status.map(own))?,
            sightings: setup.outputs(&names(plant, &slots, &["fruit", "x", "y", "z"]))?,
            joint_targets: setup.claim(&names(plant, &Arm::JOINT_NAMES, &["target_position"]))?,
            orders: setup.claim(&orders.map(own))?,
            task: None,
            brief,
        })
    }
}

impl Controller for Picker {
    fn control(&mut self, tick: &mut Tick<'_>) {
        let reading = self.wiring.read(tick);
        let [stopped, closure, holding, frames] = [0, 1, 2, 3].map(|i| tick.get(self.status[i]));
        let hand = Hand {
            closure,
            is_holding: holding > 0.5,
        };
        self.task.take_if(|(epoch, _)| *epoch != tick.epoch());
        let afresh = || {
            (
                tick.epoch(),
                Task::new(&self.brief, self.period, &reading, &hand),
            )
        };
        let (_, task) = self.task.get_or_insert_with(afresh);
        let sightings = self.sightings.chunks(4).filter_map(|slot| {
            let [fruit, x, y, z] = [0, 1, 2, 3].map(|i| tick.get(slot[i]));
            (fruit >= 0.0).then(|| (fruit as usize, [x, y, z].into()))
        });
        task.perceive(&reading, frames, sightings);
        if stopped > 0.5 {
            return;
        }
        task.act(&reading, &hand);

        let (orders, mut rates) = (&mut task.orders, [0.0; 10]);
        rates[..2].copy_from_slice(&orders.wheels);
        rates[3..].copy_from_slice(&task.arm.velocity);
        self.wiring.command(tick, &rates);
        for (&input, position) in self.joint_targets.iter().zip(task.arm.position) {
            tick.set(input, position);
        }
        tick.set(self.orders[0], orders.pitch);
        tick.set(self.orders[1], f64::from(orders.grips));
        if let Some((fruit, reason)) = orders.skip.take() {
            tick.set(self.orders[2], fruit as f64);
            tick.set(self.orders[3], f64::from(reason as u8));
        }
    }
}
