//! A Cartesian trajectory of the tool in the world frame.

use nalgebra::{Isometry3, Vector6};
use serde::{Deserialize, Serialize};
use twinstep_mechanics::{displaced, displacement, pose_from_xyz_rpy};
use twinstep_sim::numerics::{minimum_jerk, minimum_jerk_expanded};
use twinstep_sim::{Nanos, OutOfRange};

const MAX_WAYPOINTS: usize = 2000;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Waypoint {
    time: Nanos,
    /// x, y, z, roll, pitch and yaw.
    pose: [f64; 6],
}

/// Straight lines and shortest rotations, each with minimum-jerk time scaling.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ToolPath(Vec<Waypoint>);

impl ToolPath {
    pub fn check(&self) -> Result<(), OutOfRange> {
        let refuse = |key: String, message: String, help: &str| {
            let help = help.to_owned();
            Err(OutOfRange { key, message, help })
        };
        if !(1..=MAX_WAYPOINTS).contains(&self.0.len()) {
            return refuse(
                "waypoints".to_owned(),
                format!("the tool's path needs from 1 to {MAX_WAYPOINTS} waypoints"),
                "give settings.waypoints = [{ time = \"5 s\", pose = [x, y, z, roll, pitch, yaw] }]",
            );
        }
        for (index, Waypoint { time, pose }) in self.0.iter().enumerate() {
            let key = format!("waypoints.{index}.pose");
            OutOfRange::check(pose.map(|value| (key.as_str(), value, -1e7, 1e7, "m or rad")))?;
            if index > 0 && *time <= self.0[index - 1].time {
                return refuse(
                    format!("waypoints.{index}.time"),
                    format!("{time} is not after the previous waypoint"),
                    "list the waypoints in time order",
                );
            }
        }
        Ok(())
    }

    pub fn end(&self) -> Option<Nanos> {
        self.0.last().map(|waypoint| waypoint.time)
    }

    /// The pose and the twist at `time`. The first and last poses are held outside the time range.
    pub fn at(&self, time: Nanos) -> (Isometry3<f64>, Vector6<f64>) {
        let next = self.0.partition_point(|waypoint| waypoint.time <= time);
        let before = &self.0[next.saturating_sub(1)];
        let from = pose_from_xyz_rpy(before.pose);
        let Some(after) = self.0.get(next).filter(|_| next > 0) else {
            return (from, Vector6::zeros());
        };
        let span = (after.time - before.time).seconds();
        let s = (time - before.time).seconds() / span;
        let total = displacement(&from, &pose_from_xyz_rpy(after.pose));
        let fraction = minimum_jerk_expanded(1.0, s);
        let rate = minimum_jerk(1.0, 1.0, s)[1] / span;
        (displaced(&from, &(total * fraction)), total * rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_twist_is_the_derivative_of_the_pose_and_the_path_meets_its_waypoints() {
        let poses = [
            [0.0, 1.0, 2.0, 0.3, -0.4, 3.0],
            [1.0, -1.0, 0.5, -1.0, 0.6, -2.5],
        ];
        let waypoint = |index: usize| Waypoint {
            time: Nanos::from_millis(1000 + 2000 * index as u64),
            pose: poses[index],
        };
        let path = ToolPath(vec![waypoint(0), waypoint(1)]);
        let at = |millis| path.at(Nanos::from_millis(millis));
        let (early, late) = (at(1699).0, at(1701).0);
        let rotation = (late.rotation * early.rotation.inverse()).scaled_axis();
        let shift = late.translation.vector - early.translation.vector;
        let rate = Vector6::from_iterator(shift.iter().chain(&rotation).map(|part| part / 0.002));
        assert!((at(1700).1 - rate).norm() < 1e-5);
        for (millis, pose) in [(0, poses[0]), (2999, poses[1])] {
            let error = at(millis).0.to_matrix() - pose_from_xyz_rpy(pose).to_matrix();
            assert!(error.norm() < 1e-7);
        }
    }
}
