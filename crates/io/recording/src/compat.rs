//! Released behaviour from before plants declared their own topics.

use std::path::Path;

use serde_json::Value;
use twinstep_sim::{Interface, JointTopic};

use crate::{Overflow, RecordError, Recorder};

impl Recorder {
    /// [`with_topics`](Self::with_topics) for plants that declare no topics.
    pub fn create(
        path: &Path,
        interface: &Interface,
        scenario: &Value,
        overflow: Overflow,
    ) -> Result<Self, RecordError> {
        Self::with_topics(path, interface, &[], scenario, overflow)
    }
}

/// The topic of a plant that declares none. Version 0.1.0 wrote it for every mechanism with these
/// outputs, and users' plants may rely on that.
pub(crate) fn implicit_topic(plant: &str) -> JointTopic {
    JointTopic::new(
        plant,
        "gear_states",
        "twinstep_msgs/msg/GearState",
        include_str!("msg/GearState.msg"),
        &[
            "wind_up",
            "gear_torque",
            "friction_torque",
            "transmission_error",
            "temperature",
        ],
    )
}
