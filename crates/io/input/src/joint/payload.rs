//! The payload that a robot's controller was told of, as RTDE logs it.

use super::super::{Dimension, LogReader};
use super::JointRow;

/// The columns of the mass and of the centre of gravity, each with its latest value.
pub(super) struct Payload([(Option<usize>, Option<f64>); 4]);

impl Payload {
    pub fn find(reader: &mut LogReader) -> Self {
        // The payload is optional, so a column of that name with other contents is ignored.
        let mut find =
            |names: &[&str], dimension| (reader.find(names, dimension).ok().flatten(), None);
        Self([
            find(&["payload", "payload_mass"], Dimension::Mass),
            find(&["payload_cog_0", "payload_cog_x"], Dimension::Length),
            find(&["payload_cog_1", "payload_cog_y"], Dimension::Length),
            find(&["payload_cog_2", "payload_cog_z"], Dimension::Length),
        ])
    }

    /// Takes the payload from the reader's row. A gap holds the latest value.
    pub fn read(&mut self, reader: &mut LogReader, row: &mut JointRow) {
        for (column, latest) in &mut self.0 {
            let value = column.and_then(|column| reader.value(column).ok().flatten());
            *latest = value.filter(|it| it.abs() <= super::MAX_VALUE).or(*latest);
        }
        let [mass, x, y, z] = self.0.map(|(_, latest)| latest);
        row.payload = mass;
        row.payload_cog = x.zip(y).zip(z).map(|((x, y), z)| [x, y, z]);
    }
}
