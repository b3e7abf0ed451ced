//! What surrounds the robot, and the margins that it must keep.

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

use crate::spec::{all_within, within};

const MOST_ROWS: usize = 256;
/// Of each sort.
const MOST_REGIONS: usize = 32;
const MOST_CORNERS: usize = 64;
/// What any coordinate in the world may be, in m. It leaves room for UTM coordinates.
pub(crate) const AFIELD: [f64; 2] = [-1e7, 1e7];

/// A row of vines, or any other obstacle: an upright slab that stands on the ground.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Row {
    /// One end of its centre line, as x and y in m.
    pub from: [f64; 2],
    /// The other end.
    pub to: [f64; 2],
    /// From face to face, in m.
    pub width: f64,
    /// In m.
    pub height: f64,
}

impl Row {
    /// Its outline on the ground.
    pub fn corners(&self) -> [[f64; 2]; 4] {
        let (x, y) = (self.to[0] - self.from[0], self.to[1] - self.from[1]);
        let half = 0.5 * self.width / libm::hypot(x, y);
        [
            (self.from, -half),
            (self.to, -half),
            (self.to, half),
            (self.from, half),
        ]
        .map(|(end, aside)| [end[0] - aside * y, end[1] + aside * x])
    }
}

/// A polygon on the ground, which need not be convex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Region {
    /// In order around it, each as x and y in m.
    pub corners: Vec<[f64; 2]>,
}

/// The ground and what is on it. By default it is level and empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Scene {
    /// Neither the base nor the arm may touch these.
    pub rows: Vec<Row>,
    /// If there are any, the whole base must stand inside one of them.
    pub keep_in: Vec<Region>,
    /// No part of the base may stand on these.
    pub keep_out: Vec<Region>,
    /// The angles by which the world's x and y axes rise above the horizontal, in rad.
    pub slope: [f64; 2],
    /// The least gap around the arm, and between the base and a row, in m. The default is 0.02.
    pub min_clearance: f64,
    /// The least tip-over margin, in rad. The default is 0.17, about 10°.
    pub min_tip_over_margin: f64,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            keep_in: Vec::new(),
            keep_out: Vec::new(),
            slope: [0.0; 2],
            min_clearance: 0.02,
            min_tip_over_margin: 0.17,
        }
    }
}

pub(crate) fn refusal(key: String, message: String, help: &str) -> Result<(), OutOfRange> {
    let help = help.to_owned();
    Err(OutOfRange { key, message, help })
}

impl Scene {
    /// Refuses the first impossible value. Keys are relative to the scene's own table.
    pub fn check(&self) -> Result<(), OutOfRange> {
        all_within("slope", &self.slope, [-0.78, 0.78], "rad")?;
        within("min_clearance", self.min_clearance, [0.0, 1.0], "m")?;
        within(
            "min_tip_over_margin",
            self.min_tip_over_margin,
            [0.0, 1.5],
            "rad",
        )?;
        let regions = [("keep_in", &self.keep_in), ("keep_out", &self.keep_out)];
        let counts = regions.map(|(key, list)| (key, list.len(), MOST_REGIONS));
        for (key, count, most) in counts
            .into_iter()
            .chain([("rows", self.rows.len(), MOST_ROWS)])
        {
            if count > most {
                let message = format!("`{key}` has over {most} entries");
                return refusal(key.into(), message, "keep those near the robot");
            }
        }
        for (index, row) in self.rows.iter().enumerate() {
            let key = |name: &str| format!("rows.{index}.{name}");
            all_within(&key("from"), &row.from, AFIELD, "m")?;
            all_within(&key("to"), &row.to, AFIELD, "m")?;
            within(&key("width"), row.width, [0.0, 100.0], "m")?;
            within(&key("height"), row.height, [0.0, 100.0], "m")?;
            if libm::hypot(row.to[0] - row.from[0], row.to[1] - row.from[1]) < 1e-3 {
                let message = "this row ends where it starts".to_owned();
                return refusal(key("to"), message, "make it at least 1 mm long");
            }
        }
        for (key, list) in regions {
            for (index, Region { corners }) in list.iter().enumerate() {
                let key = format!("{key}.{index}.corners");
                if !(3..=MOST_CORNERS).contains(&corners.len()) {
                    let message = format!("a region has from 3 to {MOST_CORNERS} corners");
                    return refusal(key, message, "list them in order, each as [x, y]");
                }
                for (index, corner) in corners.iter().enumerate() {
                    all_within(&format!("{key}.{index}"), corner, AFIELD, "m")?;
                }
            }
        }
        Ok(())
    }
}
