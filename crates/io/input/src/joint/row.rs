//! One row of a joint log.

/// One instant of a log. Each list follows the robot's joints, or is empty if the log has none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JointRow {
    /// In s since the first row.
    pub time: f64,
    /// In rad, or m.
    pub position: Vec<f64>,
    /// In rad/s, or m/s.
    pub velocity: Vec<f64>,
    /// In A or N·m.
    pub effort: Vec<f64>,
    /// The current that the robot's controller expected, in A. It may hold NaN.
    pub target_current: Vec<f64>,
    /// In °C. It may hold NaN.
    pub temperature: Vec<f64>,
    /// The log's own timestamp before any repair, in s, or NaN.
    pub stamp: f64,
    /// The payload that the robot's controller was told of, in kg.
    pub payload: Option<f64>,
    /// That payload's centre of gravity in the flange's frame, in m.
    pub payload_cog: Option<[f64; 3]>,
    /// Its line in a table, or 0.
    pub(super) line: usize,
}

impl JointRow {
    pub(super) fn lists(&mut self) -> [&mut Vec<f64>; 5] {
        [
            &mut self.position,
            &mut self.velocity,
            &mut self.effort,
            &mut self.target_current,
            &mut self.temperature,
        ]
    }

    /// Whether every position and effort is zero, as a driver publishes them before the robot
    /// connects.
    pub fn is_unset(&self) -> bool {
        self.position.iter().chain(&self.effort).all(|&x| x == 0.0)
    }

    pub(super) fn repeats(&self, other: &Self) -> bool {
        self.time == other.time && self.position == other.position && self.effort == other.effort
    }
}
