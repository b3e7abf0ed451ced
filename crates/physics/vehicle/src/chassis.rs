//! The equations of motion: a free body on two beam axles, ten degrees of freedom in all.
//!
//! Each axle rotates about the body's roll axis and translates towards it. It has a mass, a spring,
//! a damper and a tyre at each end. There is no small-angle approximation. Vectors are in the
//! body's frame, whose origin is the centre of the sprung mass while the load has not shifted.

use nalgebra::{Matrix3, Matrix6, Quaternion, UnitQuaternion, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use crate::road::{Road, SurfacePoint};
use crate::tyre::{Contact, Tread, Tyre};
use crate::{GRAVITY, Vehicle};

/// In kg/m³.
const AIR_DENSITY: f64 = 1.2;
/// The sign of y at the left and at the right wheel.
const SIDES: [f64; 2] = [1.0, -1.0];

/// A vehicle's faults. All zeros is healthy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Health {
    /// How far the centre of the sprung mass has moved to the left, in m.
    pub load_shift: f64,
    /// The fraction of its force that each damper has lost, from 0 to 1.
    pub damper_loss: [f64; 4],
    /// The fraction of its pressure that each tyre has lost, from 0 to under 1.
    pub tyre_softness: [f64; 4],
}

/// The steering angle and the pedal positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Actuators {
    pub steer: f64,
    pub throttle: f64,
    pub brake: f64,
}

/// An axle's suspension travel relative to the body, or a time derivative of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Travel {
    /// The body's roll relative to the axle, in rad.
    pub roll: f64,
    /// The axle's displacement towards the body, in m from its static position.
    pub bump: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChassisState {
    /// In the world's frame.
    pub position: [f64; 3],
    /// In the world's frame.
    pub velocity: [f64; 3],
    /// A quaternion's x, y, z and w.
    pub attitude: [f64; 4],
    pub angular_velocity: [f64; 3],
    pub travel: [Travel; 2],
    pub travel_rate: [Travel; 2],
    pub treads: [Tread; 4],
    /// The body's distance along the road at the previous substep.
    pub distance: f64,
    /// The same for each wheel.
    pub wheel_distances: [f64; 4],
}

impl ChassisState {
    fn quaternion(&self) -> Quaternion<f64> {
        Quaternion::from(self.attitude)
    }

    pub fn world_from_body(&self) -> Matrix3<f64> {
        let attitude = UnitQuaternion::new_unchecked(self.quaternion());
        attitude.to_rotation_matrix().into_inner()
    }
}

/// The accelerations and tyre forces at one [`ChassisState`]. Accelerations are specific forces: they
/// include the reaction to gravity, as an accelerometer's reading does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Response {
    pub world_from_body: Matrix3<f64>,
    /// The road under the body.
    pub surface: SurfacePoint,
    pub acceleration: Vector3<f64>,
    pub angular_acceleration: Vector3<f64>,
    pub travel_acceleration: [Travel; 2],
    pub wheels: [WheelResponse; 4],
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WheelResponse {
    pub load: f64,
    pub contact: Contact,
    distance: f64,
    pub centre: Vector3<f64>,
    /// The partial velocities of the centre with respect to the roll rate and the bump rate.
    pub partials: [Vector3<f64>; 2],
    /// The velocity-product (Coriolis and centripetal) part of the centre's acceleration.
    pub bias: Vector3<f64>,
}

#[derive(Debug)]
pub(crate) struct Axle {
    /// The point of the roll axis above the axle.
    pub pivot: Vector3<f64>,
    /// This and the following fields are for one end of the axle.
    pub mass: f64,
    pub preload: f64,
    pub stiffness: f64,
    damping: f64,
    full_drive: f64,
    full_brake: f64,
    pub tyre: Tyre,
}

#[derive(Debug)]
pub(crate) struct Chassis {
    pub vehicle: Vehicle,
    pub axles: [Axle; 2],
}

/// A force and its moment about the origin.
fn wrench(at: &Vector3<f64>, force: &Vector3<f64>) -> Vector6<f64> {
    let moment = at.cross(force);
    Vector6::new(force.x, force.y, force.z, moment.x, moment.y, moment.z)
}

/// The body's mass matrix, and the applied wrench minus the velocity-product terms.
struct Equations {
    mass: Matrix6<f64>,
    force: Vector6<f64>,
}

impl Equations {
    fn add_mass(&mut self, mass: f64, at: &Vector3<f64>, bias: &Vector3<f64>) {
        let arm = at.cross_matrix() * mass;
        let inertia = (Matrix3::identity() * at.norm_squared() - at * at.transpose()) * mass;
        for row in 0..3 {
            self.mass[(row, row)] += mass;
            for column in 0..3 {
                // The solver reads only the lower triangle.
                self.mass[(row + 3, column)] += arm[(row, column)];
                self.mass[(row + 3, column + 3)] += inertia[(row, column)];
            }
        }
        self.force -= wrench(at, &(bias * mass));
    }
}

/// The equation for one of an axle's degrees of freedom. It is coupled only to the body's six.
#[derive(Clone, Copy, Default)]
struct AxleDof {
    coupling: Vector6<f64>,
    mass: f64,
    force: f64,
}

impl Chassis {
    pub fn new(vehicle: &Vehicle) -> Self {
        let v = vehicle;
        let axle = |index: usize| {
            let share = |front: f64| [front, 1.0 - front][index];
            let per_end = share(v.front_roll_share) * 2.0 / (v.track_width * v.track_width);
            let carried = share(v.rear_axle_distance / v.wheelbase()) * v.sprung_mass;
            let ahead = [v.front_axle_distance, -v.rear_axle_distance][index];
            Axle {
                pivot: Vector3::new(ahead, 0.0, -v.sprung_height_above_roll_centre),
                mass: share(v.front_unsprung_share) * v.unsprung_mass / 2.0,
                preload: carried * GRAVITY / 2.0,
                stiffness: v.roll_stiffness * per_end,
                damping: v.roll_damping * per_end,
                full_drive: v.axle_masses()[index] * v.max_acceleration / 2.0,
                full_brake: share(v.front_brake_share) * v.mass() * v.max_deceleration / 2.0,
                tyre: Tyre::new(v, index),
            }
        };
        Self {
            vehicle: vehicle.clone(),
            axles: [axle(0), axle(1)],
        }
    }

    /// An estimate of the highest natural frequency or decay rate, in 1/s.
    pub fn fastest_rate(&self) -> f64 {
        let v = &self.vehicle;
        // The ratio of the sprung mass to the body's effective mass at a wheel.
        let reach = v.front_axle_distance.max(v.rear_axle_distance);
        let arm = v.sprung_height_above_roll_centre.max(v.track_width / 2.0);
        let turning = reach * reach / v.pitch_inertia.min(v.yaw_inertia);
        let mass_ratio = 1.0 + v.sprung_mass * (turning + arm * arm / v.roll_inertia);
        let rates = self.axles.iter().flat_map(|axle| {
            let mass = axle.mass.min(v.sprung_mass / mass_ratio / 4.0);
            [
                (v.tyre_stiffness / axle.mass + 2.0 * axle.stiffness / mass).sqrt(),
                v.tyre_damping / axle.mass + 2.0 * axle.damping / mass,
                axle.tyre.standstill_frequency * mass_ratio,
            ]
        });
        rates.fold(0.0, f64::max)
    }

    /// The aerodynamic drag and rolling resistance at a steady speed on a level road.
    pub fn resistance(&self, speed: f64) -> f64 {
        let rolling = self.vehicle.rolling_resistance * self.vehicle.mass() * GRAVITY;
        rolling * (10.0 * speed).clamp(-1.0, 1.0) + self.drag(speed)
    }

    fn drag(&self, speed: f64) -> f64 {
        0.5 * AIR_DENSITY * self.vehicle.drag_area * speed * speed.abs()
    }

    /// The sine and the cosine of each front wheel's angle, by Ackermann geometry.
    fn steering(&self, steer: f64) -> [(f64, f64); 2] {
        let (sin, cos) = libm::sincos(steer);
        let inwards = sin * self.vehicle.track_width / 2.0 / self.vehicle.wheelbase();
        SIDES.map(|side| {
            let cos = cos - side * inwards;
            let length = (sin * sin + cos * cos).sqrt();
            (sin / length, cos / length)
        })
    }

    /// Kane's equations, with the axles' four degrees of freedom eliminated before the body's six
    /// are solved.
    pub fn respond(
        &self,
        road: &Road,
        motion: &ChassisState,
        actuators: &Actuators,
        health: &Health,
    ) -> Response {
        let v = &self.vehicle;
        let world_from_body = motion.world_from_body();
        let body_from_world = world_from_body.transpose();
        let position = Vector3::from(motion.position);
        let velocity = body_from_world * Vector3::from(motion.velocity);
        let omega = Vector3::from(motion.angular_velocity);
        let centripetal = |at: &Vector3<f64>| omega.cross(&omega.cross(at));

        let inertia = Vector3::new(v.roll_inertia, v.pitch_inertia, v.yaw_inertia);
        let gyroscopic = inertia.component_mul(&omega).cross(&omega);
        let drag = -self.drag(velocity.x);
        let mut body = Equations {
            mass: Matrix6::from_diagonal(&[0.0, 0.0, 0.0, inertia.x, inertia.y, inertia.z].into()),
            force: [drag, 0.0, 0.0, gyroscopic.x, gyroscopic.y, gyroscopic.z].into(),
        };
        let centre = Vector3::y() * health.load_shift;
        body.add_mass(v.sprung_mass, &centre, &centripetal(&centre));

        let steering = [self.steering(actuators.steer), [(0.0, 1.0); 2]];
        let mut wheels = [WheelResponse::default(); 4];
        let mut dofs = [[AxleDof::default(); 2]; 2];
        for (index, axle) in self.axles.iter().enumerate() {
            let (travel, rate) = (motion.travel[index], motion.travel_rate[index]);
            let (sin, cos) = libm::sincos(travel.roll);
            let (left, up) = (Vector3::new(0.0, cos, -sin), Vector3::new(0.0, sin, cos));
            let partials = |at: &Vector3<f64>| [(at - axle.pivot).cross(&Vector3::x()), up];
            let relative_velocity =
                |[roll, bump]: [Vector3<f64>; 2]| roll * rate.roll + bump * rate.bump;
            for (track, side) in SIDES.into_iter().enumerate() {
                let (wheel, reach) = (2 * index + track, side * v.track_width / 2.0);
                let rise = v.unsprung_height - v.roll_centre_height + travel.bump;
                let from_pivot = left * reach + up * rise;
                let centre = axle.pivot + from_pivot;
                let bias = centripetal(&centre)
                    + omega.cross(&relative_velocity(partials(&centre))) * 2.0
                    - from_pivot * (rate.roll * rate.roll)
                    + left * (2.0 * rate.roll * rate.bump);

                // The tyre is a thin disc, which meets the road at its lowest point.
                let in_world = position + world_from_body * centre;
                let surface = road.under_wheel(in_world.xy(), motion.wheel_distances[wheel], track);
                let normal = surface.normal();
                let clearance = (in_world.z - surface.height) * normal.z;
                let normal = body_from_world * normal;
                let (sin, cos) = steering[index][track];
                let hub = left * cos - Vector3::x() * sin;
                let forward = hub.cross(&normal);
                let upright = forward.norm().max(1e-6);
                let forward = forward / upright;
                let directions = [forward, normal.cross(&forward), normal];
                let patch =
                    centre + hub.cross(&forward) * axle.tyre.radius.min(clearance / upright);
                let patch_velocity =
                    velocity + omega.cross(&patch) + relative_velocity(partials(&patch));
                let contact = Contact {
                    deflection: axle.tyre.radius * upright - clearance,
                    velocity: directions.map(|direction| direction.dot(&patch_velocity)),
                    friction: road.friction,
                    drive: axle.full_drive * actuators.throttle,
                    brake: axle.full_brake * actuators.brake,
                    softness: health.tyre_softness[wheel],
                };
                let [along, across, load] = axle.tyre.force(&motion.treads[wheel], &contact);
                let force = forward * along + directions[1] * across + normal * load;

                let damping = axle.damping * (1.0 - health.damper_loss[wheel]);
                let strut = axle.preload
                    + axle.stiffness * (travel.bump - reach * travel.roll)
                    + damping * (rate.bump - reach * rate.roll);

                body.add_mass(axle.mass, &centre, &bias);
                body.force += wrench(&patch, &force);
                for (which, dof) in dofs[index].iter_mut().enumerate() {
                    let momentum = partials(&centre)[which] * axle.mass;
                    dof.coupling += wrench(&centre, &momentum);
                    dof.mass += momentum.dot(&partials(&centre)[which]);
                    dof.force += partials(&patch)[which].dot(&force) - momentum.dot(&bias)
                        + strut * [reach, -1.0][which];
                }
                wheels[wheel] = WheelResponse {
                    load,
                    contact,
                    distance: surface.distance,
                    centre,
                    partials: partials(&centre),
                    bias,
                };
            }
        }

        for dof in dofs.as_flattened() {
            let share = dof.coupling / dof.mass;
            body.mass -= share * dof.coupling.transpose();
            body.force -= share * dof.force;
        }
        let solver = body.mass.cholesky();
        let solution = solver.map_or(Vector6::repeat(f64::NAN), |mass| mass.solve(&body.force));
        let solve = |row: AxleDof| (row.force - row.coupling.dot(&solution)) / row.mass;
        Response {
            world_from_body,
            surface: road.locate(position.xy(), motion.distance),
            acceleration: solution.fixed_rows::<3>(0).into(),
            angular_acceleration: solution.fixed_rows::<3>(3).into(),
            travel_acceleration: dofs.map(|[roll, bump]| Travel {
                roll: solve(roll),
                bump: solve(bump),
            }),
            wheels,
        }
    }

    /// One step of the semi-implicit Euler method: velocities first, then positions.
    pub fn advance(
        &self,
        motion: &mut ChassisState,
        response: &Response,
        gravity: &Vector3<f64>,
        step: f64,
    ) {
        let acceleration = response.world_from_body * response.acceleration + gravity;
        for axis in 0..3 {
            motion.velocity[axis] += acceleration[axis] * step;
            motion.position[axis] += motion.velocity[axis] * step;
            motion.angular_velocity[axis] += response.angular_acceleration[axis] * step;
        }
        let half_turn = Vector3::from(motion.angular_velocity) * (step / 2.0);
        let attitude = motion.quaternion() * Quaternion::from_parts(1.0, half_turn);
        motion.attitude = attitude.normalize().coords.into();
        for (axle, acceleration) in response.travel_acceleration.iter().enumerate() {
            let (travel, rate) = (&mut motion.travel[axle], &mut motion.travel_rate[axle]);
            rate.roll += acceleration.roll * step;
            rate.bump += acceleration.bump * step;
            travel.roll += rate.roll * step;
            travel.bump += rate.bump * step;
        }
        for (index, wheel) in response.wheels.iter().enumerate() {
            let tyre = &self.axles[index / 2].tyre;
            tyre.advance(&mut motion.treads[index], &wheel.contact, wheel.load, step);
            motion.wheel_distances[index] = wheel.distance;
        }
        motion.distance = response.surface.distance;
    }
}
