//! A symmetric banded linear system for points around a ring, each coupled to two neighbours on
//! each side.

/// Entries kept in a row: the diagonal and those after it.
const BAND: usize = 10;

/// A vector in the ring's plane.
pub type Vector = [f64; 2];

/// The points are ordered from both ends at once (0, last, 1, last but one, …), which turns the
/// cyclic matrix into a banded one.
pub struct RingSystem {
    count: usize,
    rows: Vec<[f64; BAND]>,
    values: Vec<f64>,
}

impl RingSystem {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            rows: vec![[0.0; BAND]; 2 * count + BAND],
            values: vec![0.0; 2 * count + BAND],
        }
    }

    pub fn clear(&mut self) {
        self.rows.fill([0.0; BAND]);
        self.values.fill(0.0);
    }

    fn row_of(&self, point: usize) -> usize {
        match 2 * point < self.count {
            true => 4 * point,
            false => 4 * (self.count - 1 - point) + 2,
        }
    }

    /// Adds a spring that pushes back with `force` and stiffens by `stiffness` as its coordinate
    /// grows. `gradient` is that coordinate's gradient with respect to each point's position.
    pub fn add(&mut self, force: f64, stiffness: f64, gradient: &[(usize, Vector)]) {
        for (point, along) in gradient {
            for (row, of_row) in (self.row_of(*point)..).zip(along) {
                self.values[row] -= force * of_row;
                for (other, along) in gradient {
                    for (column, of_column) in (self.row_of(*other)..).zip(along) {
                        if column >= row {
                            self.rows[row][column - row] += stiffness * of_row * of_column;
                        }
                    }
                }
            }
        }
    }

    /// Solves for the displacements by Gaussian elimination without pivoting. The matrix must be
    /// positive definite.
    pub fn solve(&mut self) {
        for row in 0..2 * self.count {
            let (pivots, value) = (self.rows[row], self.values[row]);
            for below in 1..BAND {
                let factor = pivots[below] / pivots[0];
                for (entry, pivot) in self.rows[row + below].iter_mut().zip(&pivots[below..]) {
                    *entry -= factor * pivot;
                }
                self.values[row + below] -= factor * value;
            }
        }
        for row in (0..2 * self.count).rev() {
            let known = (1..BAND).map(|after| self.rows[row][after] * self.values[row + after]);
            self.values[row] = (self.values[row] - known.sum::<f64>()) / self.rows[row][0];
        }
    }

    /// How far `point` moves, once solved.
    pub fn movement(&self, point: usize) -> Vector {
        let row = self.row_of(point);
        [self.values[row], self.values[row + 1]]
    }
}
