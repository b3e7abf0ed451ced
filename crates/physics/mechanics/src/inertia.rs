//! The ten inertial parameters of a rigid body.

use std::ops::AddAssign;

use nalgebra::Matrix3;
use twinstep_lanes::{Real, lanewise};

use crate::space::{Axes, Frame, Vec3, vec3};

lanewise! {
    /// A rigid-body inertia about the origin of some frame. No method divides by the mass, which
    /// may be zero.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Inertia<T> {
        /// In kg.
        pub mass: T,
        /// The first moment of mass (mass times centre of mass), in kg·m.
        pub moment: Vec3<T>,
        /// The tensor's xx, yy and zz, in kg·m².
        pub diagonal: Vec3<T>,
        /// The tensor's yz, xz and xy, in kg·m².
        pub products: Vec3<T>,
    }
}

impl Inertia {
    /// A body whose centre of mass is the origin.
    pub fn at_centre_of_mass(mass: f64, tensor: &Matrix3<f64>) -> Self {
        Self {
            mass,
            moment: Vec3::ZERO,
            diagonal: vec3(tensor.m11, tensor.m22, tensor.m33),
            products: vec3(tensor.m23, tensor.m13, tensor.m12),
        }
    }
}

impl<T: Real> Inertia<T> {
    /// The tensor times `vector`.
    #[inline(always)]
    pub fn times(&self, vector: Vec3<T>) -> Vec3<T> {
        let (d, p) = (self.diagonal, self.products);
        vec3(d.x, p.z, p.y) * vector.x
            + vec3(p.z, d.y, p.x) * vector.y
            + vec3(p.y, p.x, d.z) * vector.z
    }

    /// The tensor's trace, which is invariant under rotation.
    #[inline(always)]
    pub fn trace(&self) -> T {
        self.diagonal.x + self.diagonal.y + self.diagonal.z
    }

    /// The same inertia in rotated axes.
    #[inline(always)]
    pub fn rotated(&self, new_from_old: &Axes<T>) -> Self {
        let Axes { x, y, z } = new_from_old.inverse();
        let (along_x, along_y) = (self.times(x), self.times(y));
        let (xx, yy) = (x.dot(along_x), y.dot(along_y));
        Self {
            mass: self.mass,
            moment: new_from_old.apply(self.moment),
            diagonal: vec3(xx, yy, self.trace() - xx - yy),
            products: vec3(z.dot(along_y), z.dot(along_x), y.dot(along_x)),
        }
    }

    /// The same inertia about a new origin (parallel-axis theorem). `offset` leads from the new
    /// origin to the old.
    #[inline(always)]
    pub fn shifted(&self, offset: Vec3<T>) -> Self {
        let (r, old) = (offset, self.moment);
        let new = old + r * self.mass;
        let sum = old + new;
        let (xx, yy, zz) = (r.x * sum.x, r.y * sum.y, r.z * sum.z);
        let products = vec3(
            r.y * new.z + r.z * old.y,
            r.x * new.z + r.z * old.x,
            r.x * new.y + r.y * old.x,
        );
        Self {
            mass: self.mass,
            moment: new,
            diagonal: self.diagonal + vec3(yy + zz, xx + zz, xx + yy),
            products: self.products - products,
        }
    }

    /// The same inertia in another frame.
    pub fn transformed(&self, new_from_old: &Frame<T>) -> Self {
        self.rotated(&new_from_old.axes)
            .shifted(new_from_old.origin)
    }
}

impl<T: Real> AddAssign for Inertia<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.mass += other.mass;
        self.moment += other.moment;
        self.diagonal += other.diagonal;
        self.products += other.products;
    }
}
