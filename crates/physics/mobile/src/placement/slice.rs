//! The map of c_mod over a slice of the workspace.

use nalgebra::Isometry3;

use crate::clearance::transform_point;
use crate::{Agriq, BasePose, Form, Vector};

/// The best c_mod over a vertical plane through a target, parallel to the robot, at the target's
/// orientation. It respects the joint limits, but ignores obstacles.
#[derive(Clone, Debug, PartialEq)]
pub struct Slice {
    /// The centre of the first cell, in the world.
    pub origin: Vector,
    /// The horizontal direction in which each row runs.
    pub along: Vector,
    /// From the bottom up. A cell is `None` where the pose is out of reach.
    pub rows: Vec<Vec<Option<f64>>>,
}

impl Slice {
    /// The side of a cell, in m.
    pub const CELL: f64 = 0.025;
    /// The c_mod above which Colucci et al. (2022) assign a cell to the best region.
    pub const PAPER_THRESHOLD: f64 = 0.4;

    /// Maps the slice through `world_from_tool` for the base pose `base`.
    pub fn new(
        robot: &Agriq,
        base: &BasePose,
        world_from_tool: &Isometry3<f64>,
        form: Form,
    ) -> Self {
        let (arm, world_from_arm) = (&robot.arm, robot.world_from_arm(base));
        let along = robot.world_from_back(base).rotation * Vector::x();
        let across = Vector::z().cross(&along);
        // At a fixed orientation, the tool reaches a ball around this point.
        let middle = transform_point(&world_from_arm, arm.shoulder())
            + world_from_tool.rotation * Vector::z() * arm.hand;
        let middle = middle + across * across.dot(&(world_from_tool.translation.vector - middle));
        let half = (arm.wrist_range()[1] / Self::CELL).ceil();
        let origin = middle - (along + Vector::z()) * half * Self::CELL;
        let mut slice = Self {
            origin,
            along,
            rows: Vec::new(),
        };
        let cells = || 0..=2 * half as usize;
        let value = |row, column| {
            let pose =
                Isometry3::from_parts(slice.point(row, column).into(), world_from_tool.rotation);
            let best = arm.solve_best(&world_from_arm.inv_mul(&pose), form)?;
            Some(best.manipulability)
        };
        slice.rows = cells()
            .map(|row| cells().map(|column| value(row, column)).collect())
            .collect();
        slice
    }

    fn point(&self, row: usize, column: usize) -> Vector {
        self.origin + (self.along * column as f64 + Vector::z() * row as f64) * Self::CELL
    }

    /// Each reachable cell's centre in the world, with its c_mod.
    pub fn cells(&self) -> impl Iterator<Item = (Vector, f64)> {
        self.rows.iter().enumerate().flat_map(move |(row, values)| {
            let values = values.iter().enumerate();
            values.filter_map(move |(column, &value)| Some((self.point(row, column), value?)))
        })
    }

    /// The c_mod above which a cell belongs to the best region. It is the paper's unless that
    /// leaves the region empty, and then two thirds of the peak, as 0.4 is of the paper's 0.6.
    pub fn threshold(&self) -> f64 {
        let peak = self.cells().map(|cell| cell.1).fold(0.0, f64::max);
        if peak > Self::PAPER_THRESHOLD {
            Self::PAPER_THRESHOLD
        } else {
            peak * 2.0 / 3.0
        }
    }

    /// The c_mod-weighted centre of the best region in the world, unless no cell is in reach.
    pub fn centre(&self) -> Option<Vector> {
        let threshold = self.threshold();
        let best = self.cells().filter(|cell| cell.1 > threshold);
        let (moment, weight) = best.fold(
            (Vector::zeros(), 0.0),
            |(moment, weight), (point, value)| (moment + point * value, weight + value),
        );
        (weight > 0.0).then(|| moment / weight)
    }
}
