//! One row of a real arm's log.

/// An arm's sensor readings at one instant. Each list is in the robot's joint order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurement {
    /// In s, from any origin.
    pub time: f64,
    /// In rad.
    pub position: Vec<f64>,
    /// In rad/s. It is empty if the log has none, and is then estimated from the positions.
    pub velocity: Vec<f64>,
    /// The motor currents, in A. For an arm with link-side torque sensors, here and in every
    /// result, a current stands for the torque that drives the link, in N·m.
    pub current: Vec<f64>,
}
