//! Kinematics and dynamics of the parallelogram, the leg and the slide.
//!
//! The plane has x forwards and y up, from the parallelogram's pivot. The slide is at zero when the
//! plate's centre is under the hip of a level arm.

use nalgebra::Matrix4;

use super::{ARM, BenchSpec, HIP, KNEE, PerAxis, SLIDE};

pub(super) const GRAVITY: f64 = 9.81;

type Vector = [f64; 2];

fn cross(a: Vector, b: Vector) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub(super) fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The rates of the arm, the thigh and the shank relative to the frame.
fn absolute(rates: &PerAxis) -> [f64; 3] {
    [rates[ARM], rates[HIP], rates[HIP] + rates[KNEE]]
}

/// The bench at one position of its axes.
#[derive(Clone, Copy, Debug)]
pub struct Linkage<'a> {
    spec: &'a BenchSpec,
    /// Along the arm, the thigh and the shank.
    links: [Vector; 3],
    slide: f64,
}

impl BenchSpec {
    /// The travel of each axis per radian of its gear's output: 1, or the pulley's radius.
    pub(super) fn levers(&self) -> PerAxis {
        [1.0, 1.0, 1.0, self.links.pulley_radius]
    }

    /// The motor's rotation per unit of its axis's travel, in rad.
    pub(super) fn gearing(&self, axis: usize) -> f64 {
        self.axes()[axis].ratio / self.levers()[axis]
    }

    /// The rotor's inertia, reflected to its axis.
    pub(super) fn rotor_inertia(&self, axis: usize) -> f64 {
        self.axes()[axis].motor.inertia * self.gearing(axis) * self.gearing(axis)
    }

    /// The Coulomb friction of an axis whose gear carries `load`, and its viscous coefficient.
    pub(super) fn friction_terms(&self, axis: usize, load: f64) -> (f64, f64) {
        let (unit, lever) = (self.axes()[axis], self.levers()[axis]);
        let dry = unit.coulomb / lever + unit.load_factor * load.abs();
        (dry, unit.viscous / (lever * lever))
    }

    /// The effort that overcomes the friction of an axis at `speed`, while its motor gives `effort`
    /// for this `acceleration`. It passes smoothly through zero.
    pub fn friction(&self, axis: usize, speed: f64, acceleration: f64, effort: f64) -> f64 {
        let load = effort - self.rotor_inertia(axis) * acceleration;
        let (dry, drag) = self.friction_terms(axis, load);
        speed * (dry / (speed.abs() + 0.02) + drag)
    }
}

impl<'a> Linkage<'a> {
    /// The bench of `spec` with its axes at `position`.
    pub fn new(spec: &'a BenchSpec, position: &PerAxis) -> Self {
        let (angles, lengths) = (absolute(position), spec.links.lengths);
        let links = std::array::from_fn(|link| {
            let (sin, cos) = libm::sincos(angles[link]);
            [lengths[link] * sin, -lengths[link] * cos]
        });
        let slide = position[SLIDE];
        Self { spec, links, slide }
    }

    /// The position of the unloaded sole: ahead of the plate's centre, and above it, in m.
    pub fn foot(&self) -> [f64; 2] {
        let [x, y] = [0, 1].map(|dim| self.links.iter().map(|link| link[dim]).sum::<f64>());
        let links = &self.spec.links;
        [x - links.lengths[0] - self.slide, y + links.plate_depth]
    }

    /// The Jacobian of [`foot`](Self::foot): its rows are forwards and upwards.
    pub fn jacobian(&self) -> [PerAxis; 2] {
        let [arm, thigh, shank] = self.links;
        [
            [-arm[1], -thigh[1] - shank[1], -shank[1], -1.0],
            [arm[0], thigh[0] + shank[0], shank[0], 0.0],
        ]
    }

    /// The motor efforts for this motion and this `ground` reaction force, without friction. The
    /// rotors' inertia is included.
    pub fn inverse_dynamics(
        &self,
        velocity: &PerAxis,
        acceleration: &PerAxis,
        ground: [f64; 2],
    ) -> PerAxis {
        let (speeds, rates) = (absolute(velocity), absolute(acceleration));
        let mut specific_force = [0.0, GRAVITY];
        let forces: [Vector; 3] = std::array::from_fn(|link| {
            let ([x, y], inward) = (self.links[link], speeds[link] * speeds[link]);
            specific_force[0] += -y * rates[link] - x * inward;
            specific_force[1] += x * rates[link] - y * inward;
            specific_force.map(|part| self.spec.links.masses[link] * part)
        });
        let on_shank = [0, 1].map(|dim| forces[2][dim] - ground[dim]);
        let on_thigh = [0, 1].map(|dim| forces[1][dim] + on_shank[dim]);
        let on_arm = [0, 1].map(|dim| forces[0][dim] + on_thigh[dim]);
        let knee = cross(self.links[2], on_shank);
        let loads = [
            cross(self.links[0], on_arm),
            cross(self.links[1], on_thigh) + knee,
            knee,
            self.spec.links.slide_mass * acceleration[SLIDE] + ground[0],
        ];
        std::array::from_fn(|axis| loads[axis] + self.spec.rotor_inertia(axis) * acceleration[axis])
    }

    /// The mass matrix, including the rotors' inertia.
    pub(super) fn mass_matrix(&self) -> Matrix4<f64> {
        let ([arm, thigh, shank], links) = (&self.links, &self.spec.links);
        let [at_hip, at_knee, at_foot] = links.masses;
        let leg = [thigh[0] + shank[0], thigh[1] + shank[1]];
        let arm_hip = at_knee * dot(arm, thigh) + at_foot * dot(arm, &leg);
        let (arm_knee, hip_knee) = (at_foot * dot(arm, shank), at_foot * dot(&leg, shank));
        let own = [
            (at_hip + at_knee + at_foot) * dot(arm, arm),
            at_knee * dot(thigh, thigh) + at_foot * dot(&leg, &leg),
            at_foot * dot(shank, shank),
            links.slide_mass,
        ];
        let own: PerAxis = std::array::from_fn(|axis| own[axis] + self.spec.rotor_inertia(axis));
        Matrix4::from([
            [own[ARM], arm_hip, arm_knee, 0.0],
            [arm_hip, own[HIP], hip_knee, 0.0],
            [arm_knee, hip_knee, own[KNEE], 0.0],
            [0.0, 0.0, 0.0, own[SLIDE]],
        ])
    }

    /// The inverse of the mass matrix.
    pub(super) fn inverse_mass(&self) -> [PerAxis; 4] {
        let inverse = self.mass_matrix().try_inverse();
        inverse.map_or([[f64::NAN; 4]; 4], Into::into)
    }

    /// Kinetic plus potential energy, in J.
    pub(super) fn energy(&self, velocity: &PerAxis) -> f64 {
        let mass: [PerAxis; 4] = self.mass_matrix().into();
        let mut energy = 0.5 * dot(&mass.map(|row| dot(&row, velocity)), velocity);
        let mut height = 0.0;
        for (link, mass) in self.links.iter().zip(self.spec.links.masses) {
            height += link[1];
            energy += mass * GRAVITY * height;
        }
        energy
    }
}
