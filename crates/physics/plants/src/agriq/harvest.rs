//! The gripper, and the status of each fruit.

use std::fmt;

use nalgebra::Point3;
use serde::{Deserialize, Serialize};

use super::AgriqSpec;

/// Why a controller skips a fruit. The value is its code on the input `skip.reason`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Skip {
    /// For a reason that has no code.
    Unexplained = 0,
    /// The arm cannot reach the pose from any base position.
    OutOfReach = 1,
    /// Every base position in reach is forbidden, too close to an obstacle or too close to tipping
    /// over.
    NoSafeStop = 2,
    /// The base cannot drive to the chosen position.
    StopMissed = 3,
    /// The arm has no collision-free path.
    NoClearPath = 4,
    /// The camera does not detect the fruit again from close range.
    NotFound = 5,
    /// The grasp fails repeatedly.
    NotCaught = 6,
}

impl Skip {
    pub(super) fn from_code(code: f64) -> Self {
        use Skip::{NoClearPath, NoSafeStop, NotCaught, NotFound, OutOfReach, StopMissed};
        let all = [
            OutOfReach,
            NoSafeStop,
            StopMissed,
            NoClearPath,
            NotFound,
            NotCaught,
        ];
        let found = all.into_iter().find(|&skip| f64::from(skip as u8) == code);
        found.unwrap_or(Self::Unexplained)
    }
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unexplained => "its controller gives no reason",
            Self::OutOfReach => "it is out of reach from every base position",
            Self::NoSafeStop => {
                "no base position in reach of it is allowed, collision-free and stable"
            }
            Self::StopMissed => "the base cannot drive to a position for picking it",
            Self::NoClearPath => "the arm has no collision-free path to it",
            Self::NotFound => "the camera did not detect it again from close range",
            Self::NotCaught => "the fingers closed on nothing",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum FruitStatus {
    Hanging,
    Skipped(Skip),
    Picked,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Harvest {
    /// The status of each fruit.
    #[serde(rename = "fates")]
    pub statuses: Vec<FruitStatus>,
    #[serde(rename = "is_told_to_close")]
    pub is_close_commanded: bool,
    /// From 0, open, to 1.
    pub closure: f64,
    /// The mass of the fruit in the hand, if there is one.
    pub held: Option<f64>,
    /// The number of failed grasps.
    pub misses: f64,
    /// Distance from the tool to the nearest unpicked fruit when the gripper last closed.
    pub grasp_error: f64,
    /// The inputs `skip.fruit` and `skip.reason`.
    pub skip: [Option<f64>; 2],
}

impl Harvest {
    pub fn new(spec: &AgriqSpec) -> Self {
        Self {
            statuses: vec![FruitStatus::Hanging; spec.fruit.len()],
            is_close_commanded: false,
            closure: 0.0,
            held: None,
            misses: 0.0,
            grasp_error: 0.0,
            skip: [None; 2],
        }
    }

    /// The index and position of each fruit that has not been picked.
    pub fn hanging(&self, spec: &AgriqSpec) -> impl Iterator<Item = (usize, Point3<f64>)> {
        let all = spec
            .fruit
            .iter()
            .map(|fruit| fruit.position.into())
            .enumerate();
        all.filter(|(index, _)| self.statuses[*index] != FruitStatus::Picked)
    }

    pub fn count(&self, counts: impl Fn(FruitStatus) -> bool) -> f64 {
        self.statuses
            .iter()
            .filter(|&&status| counts(status))
            .count() as f64
    }

    /// Advances the gripper by `step` seconds. When it closes, it grasps the nearest fruit within
    /// the tolerance, judged by true positions.
    pub fn move_fingers(&mut self, spec: &AgriqSpec, tool: impl Fn() -> Point3<f64>, step: f64) {
        let travel = step / spec.gripper.closing_time.seconds();
        if !self.is_close_commanded {
            (self.closure, self.held) = ((self.closure - travel).max(0.0), None);
            return;
        }
        let was_closed = self.closure >= 1.0;
        self.closure = (self.closure + travel).min(1.0);
        if was_closed || self.closure < 1.0 {
            return;
        }
        let tool = tool();
        let distances = self
            .hanging(spec)
            .map(|(index, place)| (index, (place - tool).norm()));
        let nearest = distances.min_by(|a, b| a.1.total_cmp(&b.1));
        self.grasp_error = nearest.map_or(0.0, |(_, distance)| distance);
        match nearest.filter(|(_, distance)| *distance <= spec.gripper.tolerance) {
            Some((index, _)) => {
                self.statuses[index] = FruitStatus::Picked;
                self.held = Some(spec.fruit[index].mass);
            }
            None => self.misses += 1.0,
        }
    }

    /// Records the fruit that the controller reports as skipped.
    pub fn record_skip(&mut self) {
        let [fruit, reason] = self.skip;
        let index = fruit.filter(|fruit| *fruit == *fruit as usize as f64);
        if let Some(status) = index.and_then(|index| self.statuses.get_mut(index as usize))
            && *status != FruitStatus::Picked
        {
            *status = FruitStatus::Skipped(Skip::from_code(reason.unwrap_or(0.0)));
        }
    }
}
