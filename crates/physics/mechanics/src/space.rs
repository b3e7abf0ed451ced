//! Vectors, rotations and frames for the inner loops.
//!
//! They replace nalgebra's types there because they always inline, and because they fix the order
//! of every operation, on which the trace hash depends.

use std::ops::{Add, AddAssign, Mul, Sub};

use nalgebra::{Isometry3, Matrix3, Quaternion, Rotation3, UnitQuaternion, Vector3};
use twinstep_lanes::{Real, lanewise};

/// The pose that URDF writes as `xyz` (m) and `rpy` (rad, about the fixed axes x, y, then z).
pub fn pose_from_xyz_rpy(pose: [f64; 6]) -> Isometry3<f64> {
    let [x, y, z, roll, pitch, yaw] = pose;
    let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(|a| libm::sincos(0.5 * a));
    let rotation = Quaternion::new(
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    );
    Isometry3::from_parts([x, y, z].into(), UnitQuaternion::new_normalize(rotation))
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub(crate) struct Vec3<T> {
        pub x: T,
        pub y: T,
        pub z: T,
    }
}

#[inline(always)]
pub(crate) const fn vec3<T: Real>(x: T, y: T, z: T) -> Vec3<T> {
    Vec3 { x, y, z }
}

impl<T: Real> Vec3<T> {
    pub const ZERO: Self = vec3(T::ZERO, T::ZERO, T::ZERO);

    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        vec3(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )
    }

    pub fn normalized(self) -> Self {
        let length = self.dot(self).sqrt();
        vec3(self.x / length, self.y / length, self.z / length)
    }
}

impl<T: Real> Add for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        vec3(self.x + other.x, self.y + other.y, self.z + other.z)
    }
}

impl<T: Real> AddAssign for Vec3<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Real> Sub for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        vec3(self.x - other.x, self.y - other.y, self.z - other.z)
    }
}

impl<T: Real> Mul<T> for Vec3<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        vec3(self.x * factor, self.y * factor, self.z * factor)
    }
}

impl From<Vector3<f64>> for Vec3 {
    #[inline(always)]
    fn from(vector: Vector3<f64>) -> Self {
        vec3(vector.x, vector.y, vector.z)
    }
}

impl From<Vec3> for Vector3<f64> {
    #[inline(always)]
    fn from(vector: Vec3) -> Self {
        Self::new(vector.x, vector.y, vector.z)
    }
}

lanewise! {
    /// A rotation `a_from_b`, as the axes of b expressed in a.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Axes<T> {
        pub x: Vec3<T>,
        pub y: Vec3<T>,
        pub z: Vec3<T>,
    }
}

impl Axes {
    pub const IDENTITY: Self = Self {
        x: vec3(1.0, 0.0, 0.0),
        y: vec3(0.0, 1.0, 0.0),
        z: vec3(0.0, 0.0, 1.0),
    };

    /// Right-handed axes whose z is the unit vector `z`.
    pub fn with_z(z: Vec3) -> Self {
        let Self { x, y, .. } = Self::IDENTITY;
        let y = z.cross(if z.x.abs() < 0.7 { x } else { y }).normalized();
        let x = y.cross(z);
        Self { x, y, z }
    }
}

impl<T: Real> Axes<T> {
    /// Rotates a vector from frame b to frame a.
    #[inline(always)]
    pub fn apply(&self, vector: Vec3<T>) -> Vec3<T> {
        self.x * vector.x + self.y * vector.y + self.z * vector.z
    }

    /// Rotates a vector from frame a to frame b.
    #[inline(always)]
    pub fn apply_inverse(&self, vector: Vec3<T>) -> Vec3<T> {
        vec3(self.x.dot(vector), self.y.dot(vector), self.z.dot(vector))
    }

    /// The rotation `a_from_c`.
    #[inline(always)]
    pub fn then(&self, b_from_c: &Self) -> Self {
        Self {
            x: self.apply(b_from_c.x),
            y: self.apply(b_from_c.y),
            z: self.apply(b_from_c.z),
        }
    }

    #[inline(always)]
    pub fn inverse(&self) -> Self {
        let Self { x, y, z } = self;
        Self {
            x: vec3(x.x, y.x, z.x),
            y: vec3(x.y, y.y, z.y),
            z: vec3(x.z, y.z, z.z),
        }
    }
}

lanewise! {
    /// A pose `a_from_b`: the axes and the origin of b expressed in a.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Frame<T> {
        pub axes: Axes<T>,
        pub origin: Vec3<T>,
    }
}

impl Frame {
    pub const IDENTITY: Self = Self::from_axes(Axes::IDENTITY);

    pub const fn from_axes(axes: Axes) -> Self {
        let origin = Vec3::ZERO;
        Self { axes, origin }
    }
}

impl<T: Real> Frame<T> {
    /// The pose `a_from_c`.
    #[inline(always)]
    pub fn then(&self, b_from_c: &Self) -> Self {
        Self {
            axes: self.axes.then(&b_from_c.axes),
            origin: self.origin + self.axes.apply(b_from_c.origin),
        }
    }
}

impl From<Isometry3<f64>> for Frame {
    fn from(pose: Isometry3<f64>) -> Self {
        let matrix = pose.rotation.to_rotation_matrix().into_inner();
        let [x, y, z] = [0, 1, 2].map(|column| matrix.column(column).into_owned().into());
        Self {
            axes: Axes { x, y, z },
            origin: pose.translation.vector.into(),
        }
    }
}

impl From<Frame> for Isometry3<f64> {
    #[inline]
    fn from(frame: Frame) -> Self {
        let Axes { x, y, z } = frame.axes;
        let matrix = Matrix3::new(x.x, y.x, z.x, x.y, y.y, z.y, x.z, y.z, z.z);
        let rotation = Rotation3::from_matrix_unchecked(matrix);
        Self::from_parts(
            Vector3::from(frame.origin).into(),
            UnitQuaternion::from_rotation_matrix(&rotation),
        )
    }
}
