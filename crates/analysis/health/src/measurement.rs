//! One row of a real arm's log.

/// What an arm's sensors read at one instant. Each list follows the robot's joints.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurement {
    /// In s, from any origin.
    pub time: f64,
    /// In rad.
    pub position: Vec<f64>,
    /// In rad/s. It is empty if the log has none, and is then found from the positions.
    pub velocity: Vec<f64>,
    /// Of each motor, in A.
    pub current: Vec<f64>,
}
