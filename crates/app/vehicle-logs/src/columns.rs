//! The columns that a vehicle's log may have, by their names and units.

use twinstep_input::{Dimension, InputError, LogReader};
use twinstep_vehicle::WHEELS;

/// A column's index among the selected columns.
#[derive(Clone, Copy)]
pub(super) struct Column(usize);

/// The columns that are read from a log, and their values in the latest row.
pub(super) struct Columns {
    pub reader: LogReader,
    indices: Vec<usize>,
    values: Vec<f64>,
    /// Whether `Ay` is the lateral acceleration, as in vehicle dynamics, and not an IMU's axis.
    pub ay_is_lateral: bool,
}

/// The names and the dimension of `quantity`, which is the first of its names.
fn aliases(quantity: &str) -> (Vec<String>, Dimension) {
    let (stem, axis) = quantity.rsplit_once('_').unwrap_or_default();
    let (others, dimension): (&[&str], Dimension) = match (quantity, stem) {
        ("time", _) => (
            &["timestamp", "stamp", "t", "header_stamp"],
            Dimension::Time,
        ),
        ("speed", _) => (&["velocity", "vx"], Dimension::Speed),
        ("yaw_rate", _) => (&["avz"], Dimension::AngularSpeed),
        ("roll_rate", _) => (&["avx"], Dimension::AngularSpeed),
        ("steer", _) => (
            &["steering", "steering_angle", "steer_angle"],
            Dimension::Angle,
        ),
        ("roll", _) => (&["roll_angle"], Dimension::Angle),
        ("bank", _) => (&["bank_angle"], Dimension::Angle),
        ("true_ltr", _) => (&[], Dimension::Pure),
        (_, "acceleration") => (
            &[
                "linear_acceleration_",
                "imu_acceleration_",
                "accel_",
                "acc_",
                "a",
            ],
            Dimension::Acceleration,
        ),
        (_, "angular_velocity") => (
            &["imu_angular_velocity_", "gyro_", "g", "w"],
            Dimension::AngularSpeed,
        ),
        _ if axis == "rate" => (&[], Dimension::AngularSpeed),
        _ => (&[], Dimension::Acceleration),
    };
    let axis = if axis.len() == 1 { axis } else { "" };
    let others = others.iter().map(|name| format!("{name}{axis}"));
    (
        [quantity.to_owned()].into_iter().chain(others).collect(),
        dimension,
    )
}

impl Columns {
    pub fn new(mut reader: LogReader) -> Self {
        reader.allow_gaps();
        Self {
            reader,
            indices: Vec::new(),
            values: Vec::new(),
            ay_is_lateral: false,
        }
    }

    fn names(&self, quantity: &str) -> (Vec<String>, Dimension) {
        let (mut names, dimension) = aliases(quantity);
        if self.ay_is_lateral {
            names.retain(|name| name != "ay");
            names.extend((quantity == "lateral_acceleration").then(|| "ay".to_owned()));
        }
        (names, dimension)
    }

    /// Takes `Ay` for the lateral acceleration if the log has CarSim's names, or no IMU.
    pub fn interpret_ay(&mut self) -> Result<(), InputError> {
        let has_ay = self
            .reader
            .find(&["ay"], Dimension::Acceleration)?
            .is_some();
        if has_ay && !self.has("lateral_acceleration")? {
            let of_carsim = self.reader.find(&["avz", "avx"], Dimension::AngularSpeed)?;
            self.ay_is_lateral = of_carsim.is_some() || !self.has("acceleration_z")?;
        }
        Ok(())
    }

    /// The index of the column of `quantity`, under the first of its names to occur.
    fn locate(&mut self, quantity: &str) -> Result<Option<usize>, InputError> {
        let (names, dimension) = self.names(quantity);
        self.reader.find(&names, dimension)
    }

    pub fn has(&mut self, quantity: &str) -> Result<bool, InputError> {
        Ok(self.locate(quantity)?.is_some())
    }

    /// Selects the column of `quantity` for reading, if there is one.
    pub fn optional(&mut self, quantity: &str) -> Result<Option<Column>, InputError> {
        Ok(self.locate(quantity)?.map(|found| self.select(found)))
    }

    pub fn required(&mut self, quantity: &str) -> Result<Column, InputError> {
        let (names, dimension) = self.names(quantity);
        let found = self.reader.require(&names, dimension)?;
        Ok(self.select(found))
    }

    /// Each wheel's lateral and vertical acceleration.
    pub fn wheels(&mut self) -> Result<[[Option<Column>; 2]; 4], InputError> {
        let mut columns = [[None; 2]; 4];
        for (wheel, [lateral, vertical]) in WHEELS.iter().zip(&mut columns) {
            *lateral = self.optional(&format!("{wheel}_lateral_acceleration"))?;
            *vertical = self.optional(&format!("{wheel}_vertical_acceleration"))?;
        }
        Ok(columns)
    }

    fn select(&mut self, index: usize) -> Column {
        self.indices.push(index);
        self.values.push(f64::NAN);
        Column(self.indices.len() - 1)
    }

    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let headers = self.reader.columns().iter().enumerate();
        let unused =
            headers.filter(|(index, name)| !self.indices.contains(index) && !name.is_empty());
        unused.map(|(_, name)| name.as_str())
    }

    /// Moves to the next row, or returns false at the end.
    pub fn advance(&mut self) -> Result<bool, InputError> {
        self.reader.next_row(&self.indices, &mut self.values)
    }

    /// In SI units, or NaN for a gap.
    pub fn get(&self, Column(index): Column) -> f64 {
        self.values[index]
    }
}
