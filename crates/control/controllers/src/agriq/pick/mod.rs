//! `vineyard_pick`: its settings, and its link to the plant's signals.

mod stall_detector;
mod state_machine;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use twinstep_bridge::{BridgeError, Controller, Input, Output, Setup, Tick};
use twinstep_mobile::{Arm, Joints, LIMIT_RESERVE};
use twinstep_plants::agriq::{AgriqSpec, Camera};
use twinstep_sim::OutOfRange;

use super::AgriqConfig;
use super::signals::{Signals, names};
use state_machine::{GripperState, StateMachine};

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Settings {
    /// Along the route, in m/s.
    speed: f64,
    /// The look-ahead distance Δ of the guidance law, in m.
    look_ahead: f64,
    /// The distance from the tool to the fruit at the pre-grasp pose, in m.
    standoff: f64,
    /// Added to the scene's minimum clearance to allow for estimation and tracking errors, in m.
    margin: f64,
    /// The arm's posture while the base moves.
    stow: Joints,
    /// The distance from the joint limits that base placement prefers, in rad.
    #[serde(skip_serializing_if = "Option::is_none")]
    limit_reserve: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            speed: 0.5,
            look_ahead: 1.0,
            standoff: 0.15,
            margin: 0.02,
            stow: AgriqSpec::STOWED,
            limit_reserve: None,
        }
    }
}

impl Settings {
    fn limit_reserve(&self) -> f64 {
        self.limit_reserve.unwrap_or(LIMIT_RESERVE)
    }

    pub fn check(&self, spec: &AgriqSpec) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("speed", self.speed, 0.01, 10.0, "m/s"),
            ("look_ahead", self.look_ahead, 0.1, 20.0, "m"),
            ("standoff", self.standoff, 0.01, 1.0, "m"),
            ("margin", self.margin, 0.0, 0.5, "m"),
            ("limit_reserve", self.limit_reserve(), 0.0, 0.1, "rad"),
        ])?;
        spec.check_posture("stow", &self.stow)
    }
}

pub(super) struct Picker {
    config: AgriqConfig<Settings>,
    period: f64,
    signals: Signals,
    /// `stopped`, the gripper's closure, whether it holds a fruit, and the count of frames.
    status: Vec<Output>,
    /// The fruit index, x, y and z of each detection.
    detections: Vec<Output>,
    joint_targets: Vec<Input>,
    /// The pitch, the gripper, and the fruit to skip with its reason.
    commands: Vec<Input>,
    /// The state machine, and the epoch that it belongs to.
    state_machine: Option<(u64, StateMachine)>,
}

impl Picker {
    pub fn new(setup: &mut Setup, config: AgriqConfig<Settings>) -> Result<Self, BridgeError> {
        let plant = &config.plant;
        let signal = |name| format!("{plant}.{name}");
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
        let commands = [
            "pitch.target_position",
            "gripper.close",
            "skip.fruit",
            "skip.reason",
        ];
        Ok(Self {
            period: setup.period().seconds(),
            signals: Signals::new(setup, plant)?,
            status: setup.outputs(&status.map(signal))?,
            detections: setup.outputs(&names(plant, &slots, &["fruit", "x", "y", "z"]))?,
            joint_targets: setup.claim(&names(plant, &Arm::JOINT_NAMES, &["target_position"]))?,
            commands: setup.claim(&commands.map(signal))?,
            state_machine: None,
            config,
        })
    }
}

impl Controller for Picker {
    fn save_state(&self) -> Option<Value> {
        let running = self.state_machine.as_ref();
        Some(running.map_or(Value::Null, |(_, state_machine)| state_machine.save()))
    }

    fn restore_state(&mut self, state: &Value, epoch: u64) -> Result<(), String> {
        self.state_machine = match state {
            Value::Null => None,
            _ => Some((
                epoch,
                StateMachine::restore(&self.config, self.period, state)?,
            )),
        };
        Ok(())
    }

    fn control(&mut self, tick: &mut Tick<'_>) {
        let reading = self.signals.read(tick);
        let [stopped, closure, holding, frames] = [0, 1, 2, 3].map(|i| tick.get(self.status[i]));
        let gripper = GripperState {
            closure,
            is_holding: holding > 0.5,
        };
        self.state_machine
            .take_if(|(epoch, _)| *epoch != tick.epoch());
        let initial = || {
            (
                tick.epoch(),
                StateMachine::new(&self.config, self.period, &reading, &gripper),
            )
        };
        let (_, state_machine) = self.state_machine.get_or_insert_with(initial);
        let detections = self.detections.chunks(4).filter_map(|slot| {
            let [fruit, x, y, z] = [0, 1, 2, 3].map(|i| tick.get(slot[i]));
            (fruit >= 0.0).then(|| (fruit as usize, [x, y, z].into()))
        });
        state_machine.perceive(&reading, frames, detections);
        if stopped > 0.5 {
            return;
        }
        state_machine.act(&reading, &gripper);

        let (commands, mut rates) = (&mut state_machine.commands, [0.0; 10]);
        rates[..2].copy_from_slice(&commands.wheels);
        rates[3..].copy_from_slice(&state_machine.arm.velocity);
        self.signals.command(tick, &rates);
        for (&input, position) in self.joint_targets.iter().zip(state_machine.arm.position) {
            tick.set(input, position);
        }
        tick.set(self.commands[0], commands.pitch);
        tick.set(self.commands[1], f64::from(commands.close_gripper));
        if let Some((fruit, reason)) = commands.skip.take() {
            tick.set(self.commands[2], fruit as f64);
            tick.set(self.commands[3], f64::from(reason as u8));
        }
    }
}
