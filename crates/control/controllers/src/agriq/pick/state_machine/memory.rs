//! The state machine's memory, as a snapshot holds it. Settings are not part of it.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use twinstep_mobile::Joints;

use super::{
    AgriqConfig, Commands, FruitMap, Guidance, PathExecutor, Phase, PoseFilter, Settings,
    StallDetector, StateMachine, with_margin,
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Memory {
    commands: Commands,
    arm: PathExecutor,
    /// The fruit at which the panel was found stuck, and its pitch there.
    stuck: Option<(usize, f64)>,
    phase: Phase,
    pose_filter: PoseFilter,
    guidance: (usize, f64),
    stall_detector: StallDetector,
    fruit: FruitMap,
    frames: f64,
    standstill_time: f64,
    retreat: Vec<Joints>,
}

impl StateMachine {
    pub fn save(&self) -> Value {
        json!(Memory {
            commands: self.commands.clone(),
            arm: self.arm.clone(),
            stuck: (self.stuck_at).map(|fruit| (fruit, self.spec.robot.panel.pitch[0])),
            phase: self.phase,
            pose_filter: self.pose_filter.clone(),
            guidance: self.guidance.memory(),
            stall_detector: self.stall_detector.clone(),
            fruit: self.fruit.clone(),
            frames: self.frames,
            standstill_time: self.standstill_time,
            retreat: self.retreat.clone(),
        })
    }

    /// The inverse of [`save`](Self::save).
    pub fn restore(
        config: &AgriqConfig<Settings>,
        period: f64,
        saved: &Value,
    ) -> Result<Self, String> {
        let memory = Memory::deserialize(saved).map_err(|error| error.to_string())?;
        let lacks_retreat = matches!(memory.phase, Phase::Grasp(_)) && memory.retreat.is_empty();
        if lacks_retreat || !memory.arm.is_valid() {
            return Err("a path of the arm is incomplete".to_owned());
        }
        let (mut spec, settings) = (with_margin(config), config.settings);
        let pitch_range = spec.robot.panel.pitch;
        if let Some((_, pitch)) = memory.stuck {
            spec.robot.panel.pitch = [pitch; 2];
        }
        Ok(Self {
            commands: memory.commands,
            arm: memory.arm,
            pitch_range,
            stuck_at: memory.stuck.map(|(fruit, _)| fruit),
            settings,
            period,
            phase: memory.phase,
            pose_filter: memory.pose_filter,
            guidance: Guidance::resume(&spec.route, settings.look_ahead, memory.guidance)
                .ok_or("the current leg is not on the route")?,
            stall_detector: memory.stall_detector,
            fruit: memory.fruit,
            frames: memory.frames,
            standstill_time: memory.standstill_time,
            retreat: memory.retreat,
            spec,
        })
    }
}
