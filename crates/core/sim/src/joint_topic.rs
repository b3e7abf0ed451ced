//! Per-joint topics that a plant adds to a recording.

/// A recorded topic with one array for each of several quantities of a mechanism's joints.
///
/// The message has a `std_msgs/Header`, the joint names, and then a `float64[]` for each quantity.
/// Quantity `Q` of joint `J` is the output `PLANT.J.Q`. The topic lists the joints that have the
/// first two quantities. If one of those joints lacks another quantity, that array is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct JointTopic {
    plant: String,
    name: &'static str,
    message_type: &'static str,
    definition: &'static str,
    quantities: &'static [&'static str],
}

impl JointTopic {
    /// Declares the topic `name` for the [`Mechanism`](crate::Mechanism) of `plant`.
    pub fn new(
        plant: &str,
        name: &'static str,
        message_type: &'static str,
        definition: &'static str,
        quantities: &'static [&'static str],
    ) -> Self {
        Self {
            plant: plant.to_owned(),
            name,
            message_type,
            definition,
            quantities,
        }
    }

    /// The name of the plant.
    pub fn plant(&self) -> &str {
        &self.plant
    }

    /// The name of the topic, without a namespace.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The ROS 2 message type, such as `sensor_msgs/msg/JointState`.
    pub fn message_type(&self) -> &'static str {
        self.message_type
    }

    /// The text of the message type's `.msg` file, ending in a newline.
    pub fn definition(&self) -> &'static str {
        self.definition
    }

    /// The quantity that fills each array, in the order of the message's fields.
    pub fn quantities(&self) -> &'static [&'static str] {
        self.quantities
    }
}
