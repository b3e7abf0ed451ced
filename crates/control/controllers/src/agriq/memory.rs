//! Serialisation of nalgebra's types, for a controller's memory in a snapshot.

/// A vector as the list of its components.
pub(super) mod vector {
    use nalgebra::Vector3;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(vector: &Vector3<f64>, to: S) -> Result<S::Ok, S::Error> {
        vector.as_slice().serialize(to)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vector3<f64>, D::Error> {
        <[f64; 3]>::deserialize(from).map(Vector3::from)
    }
}

/// A rotation as its quaternion's x, y, z and w. Normalising it again would change its last bits.
pub(super) mod rotation {
    use nalgebra::{Quaternion, UnitQuaternion};
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer>(it: &UnitQuaternion<f64>, to: S) -> Result<S::Ok, S::Error> {
        it.coords.as_slice().serialize(to)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<UnitQuaternion<f64>, D::Error> {
        let quaternion = Quaternion::from(<[f64; 4]>::deserialize(from)?);
        match (quaternion.norm() - 1.0).abs() < 1e-9 {
            true => Ok(UnitQuaternion::new_unchecked(quaternion)),
            false => Err(D::Error::custom("a quaternion does not have unit length")),
        }
    }
}
