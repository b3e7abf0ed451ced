//! The gripper, and what has become of each fruit.

use std::fmt;

use nalgebra::Point3;
use serde::{Deserialize, Serialize};

use super::AgriqSpec;

/// Why a controller leaves a fruit hanging. The value is its code on the input `skip.reason`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Skip {
    /// For a reason that has no code.
    Unexplained = 0,
    /// The arm cannot take the pose, wherever the base stands.
    OutOfReach = 1,
    /// Every stop in reach is forbidden, too close to something or too near to tipping.
    NoSafeStop = 2,
    /// The base cannot get to the stop.
    StopMissed = 3,
    /// Every path of the arm comes too close to something.
    NoClearPath = 4,
    /// It is not there at the second look.
    NotFound = 5,
    /// The fingers keep closing on nothing.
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
            Self::OutOfReach => "it is out of reach from every stop",
            Self::NoSafeStop => "no stop in reach of it is allowed, clear and stable",
            Self::StopMissed => "the base cannot get to a stop for it",
            Self::NoClearPath => "the arm has no clear path to it",
            Self::NotFound => "it was not there at the second look",
            Self::NotCaught => "the fingers closed on nothing",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Fate {
    Hanging,
    Skipped(Skip),
    Picked,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Harvest {
    /// Of each fruit.
    pub fates: Vec<Fate>,
    pub is_told_to_close: bool,
    /// From 0, open, to 1.
    pub closure: f64,
    /// The mass of the fruit in the hand, if there is one.
    pub held: Option<f64>,
    /// How often the fingers have closed on nothing.
    pub misses: f64,
    /// From the tool to the nearest hanging fruit, when the fingers last closed.
    pub grasp_error: f64,
    /// The inputs `skip.fruit` and `skip.reason`.
    pub skip: [Option<f64>; 2],
}

impl Harvest {
    pub fn new(spec: &AgriqSpec) -> Self {
        Self {
            fates: vec![Fate::Hanging; spec.fruit.len()],
            is_told_to_close: false,
            closure: 0.0,
            held: None,
            misses: 0.0,
            grasp_error: 0.0,
            skip: [None; 2],
        }
    }

    /// The index and the place of each fruit that has not been picked.
    pub fn hanging(&self, spec: &AgriqSpec) -> impl Iterator<Item = (usize, Point3<f64>)> {
        let all = spec
            .fruit
            .iter()
            .map(|fruit| fruit.position.into())
            .enumerate();
        all.filter(|(index, _)| self.fates[*index] != Fate::Picked)
    }

    pub fn count(&self, counts: impl Fn(Fate) -> bool) -> f64 {
        self.fates.iter().filter(|&&fate| counts(fate)).count() as f64
    }

    /// Moves the fingers on by `step` seconds. As they meet, they catch what is truly between them.
    pub fn move_fingers(&mut self, spec: &AgriqSpec, tool: impl Fn() -> Point3<f64>, step: f64) {
        let travel = step / spec.gripper.closing_time.seconds();
        if !self.is_told_to_close {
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
                self.fates[index] = Fate::Picked;
                self.held = Some(spec.fruit[index].mass);
            }
            None => self.misses += 1.0,
        }
    }

    /// Notes the fruit that the controller says it leaves.
    pub fn note_skip(&mut self) {
        let [fruit, reason] = self.skip;
        let index = fruit.filter(|fruit| *fruit == *fruit as usize as f64);
        if let Some(fate) = index.and_then(|index| self.fates.get_mut(index as usize))
            && *fate != Fate::Picked
        {
            *fate = Fate::Skipped(Skip::from_code(reason.unwrap_or(0.0)));
        }
    }
}
