//! The topics that the arm adds to a recording.

use twinstep_sim::JointTopic;

const GEAR_STATE: &str = include_str!("GearState.msg");

pub(super) fn gear_states(plant: &str) -> JointTopic {
    JointTopic::new(
        plant,
        "gear_states",
        "twinstep_msgs/msg/GearState",
        GEAR_STATE,
        &[
            "wind_up",
            "gear_torque",
            "friction_torque",
            "transmission_error",
            "temperature",
        ],
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_embedded_message_type_matches_the_ros_package() {
        let package = include_str!("../../../../../msgs/msg/GearState.msg");
        assert_eq!(GEAR_STATE, package);
    }
}
