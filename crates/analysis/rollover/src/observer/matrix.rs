//! Serialisation of a matrix of three rows, as the list of its entries by column.

use nalgebra::SMatrix;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(super) fn serialize<S: Serializer, const C: usize>(
    matrix: &SMatrix<f64, 3, C>,
    to: S,
) -> Result<S::Ok, S::Error> {
    matrix.as_slice().serialize(to)
}

pub(super) fn deserialize<'a, D: Deserializer<'a>, const C: usize>(
    from: D,
) -> Result<SMatrix<f64, 3, C>, D::Error> {
    match Vec::<f64>::deserialize(from)? {
        entries if entries.len() == 3 * C => Ok(SMatrix::from_column_slice(&entries)),
        _ => Err(D::Error::custom("a matrix has the wrong size")),
    }
}
