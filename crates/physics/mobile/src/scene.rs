//! The robot's environment, and the safety margins that it must keep.

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

use crate::spec::{all_within, within};

const MAX_ROWS: usize = 256;
/// For each of `keep_in` and `keep_out`.
const MAX_REGIONS: usize = 32;
const MAX_CORNERS: usize = 64;
/// The range of a world coordinate, in m. It leaves room for UTM coordinates.
pub(crate) const WORLD_COORDINATE_RANGE: [f64; 2] = [-1e7, 1e7];

/// A row of vines, or any other obstacle: an upright slab that stands on the ground.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Row {
    /// One end of its centre line, as x and y in m.
    pub from: [f64; 2],
    /// The other end.
    pub to: [f64; 2],
    /// The width from face to face, in m.
    pub width: f64,
    /// The height, in m.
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
        .map(|(end, lateral)| [end[0] - lateral * y, end[1] + lateral * x])
    }
}

/// A polygon on the ground, which need not be convex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Region {
    /// The vertices in order, each as x and y in m.
    pub corners: Vec<[f64; 2]>,
}

/// The ground and what is on it. By default it is level and empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Scene {
    /// Neither the base nor the arm may touch these.
    pub rows: Vec<Row>,
    /// If there are any, the whole base must be inside one of them.
    pub keep_in: Vec<Region>,
    /// No part of the base may overlap these.
    pub keep_out: Vec<Region>,
    /// The angles by which the world's x and y axes rise above the horizontal, in rad.
    pub slope: [f64; 2],
    /// The minimum clearance around the arm, and between the base and a row, in m. The default is
    /// 0.02.
    pub min_clearance: f64,
    /// The minimum static tip-over margin, in rad. The default is 0.17, about 10°.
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

pub(crate) fn out_of_range(key: String, message: String, help: &str) -> Result<(), OutOfRange> {
    let help = help.to_owned();
    Err(OutOfRange { key, message, help })
}

impl Scene {
    /// Rejects the first invalid value. Keys are relative to the scene's own table.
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
        let counts = regions.map(|(key, list)| (key, list.len(), MAX_REGIONS));
        for (key, count, max) in counts
            .into_iter()
            .chain([("rows", self.rows.len(), MAX_ROWS)])
        {
            if count > max {
                let message = format!("`{key}` has more than {max} entries");
                return out_of_range(key.into(), message, "keep those near the robot");
            }
        }
        for (index, row) in self.rows.iter().enumerate() {
            let key = |name: &str| format!("rows.{index}.{name}");
            all_within(&key("from"), &row.from, WORLD_COORDINATE_RANGE, "m")?;
            all_within(&key("to"), &row.to, WORLD_COORDINATE_RANGE, "m")?;
            within(&key("width"), row.width, [0.0, 100.0], "m")?;
            within(&key("height"), row.height, [0.0, 100.0], "m")?;
            if libm::hypot(row.to[0] - row.from[0], row.to[1] - row.from[1]) < 1e-3 {
                let message = "this row has zero length".to_owned();
                return out_of_range(key("to"), message, "make it at least 1 mm long");
            }
        }
        for (key, list) in regions {
            for (index, Region { corners }) in list.iter().enumerate() {
                let key = format!("{key}.{index}.corners");
                if !(3..=MAX_CORNERS).contains(&corners.len()) {
                    let message = format!("a region must have from 3 to {MAX_CORNERS} corners");
                    return out_of_range(key, message, "list them in order, each as [x, y]");
                }
                for (index, corner) in corners.iter().enumerate() {
                    all_within(
                        &format!("{key}.{index}"),
                        corner,
                        WORLD_COORDINATE_RANGE,
                        "m",
                    )?;
                }
            }
        }
        Ok(())
    }
}
