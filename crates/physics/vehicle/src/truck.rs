//! A vehicle, its road, its driver and its sensors, stepped together.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector2, Vector3};
use serde::{Deserialize, Serialize};
use twinstep_sim::Nanos;
use twinstep_sim::OutOfRange;
use twinstep_sim::numerics::smoothstep;

use crate::chassis::{Actuators, Chassis, ChassisState, Response};
use crate::driver::{Driver, Observation};
use crate::road::{Road, left_of};
use crate::sensors::Sensors;
use crate::{Controls, DriverSpec, GRAVITY, Health, Readings, RoadSpec, SensorSpec, Vehicle};

const MAX_STEP: Nanos = Nanos::from_millis(10);
/// The maximum integration step.
const MAX_SUBSTEP: Nanos = Nanos::from_millis(1);
/// The maximum phase advance of the fastest mode in one substep, in rad.
const MAX_PHASE_PER_SUBSTEP: f64 = 0.25;
/// A vehicle that needs shorter substeps than this, in s, is refused.
const MIN_SUBSTEP: f64 = 2e-5;
/// The duration of the settling run before the start, in s. The slope is ramped in over its first
/// half.
const LEAD_IN: f64 = 6.0;
/// The cosine of the tilt from the road's normal, 60°, beyond which the truck has rolled over.
const ROLLOVER_COSINE: f64 = 0.5;

/// The parameters of a [`Truck`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "each field is the type that it is named for")]
pub struct TruckSpec {
    pub vehicle: Vehicle,
    pub road: RoadSpec,
    pub driver: DriverSpec,
    pub sensors: SensorSpec,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Driving,
    RolledOver,
    OffRoad,
}

/// A snapshot from which a [`Truck`] continues bit-identically.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TruckState {
    time: Nanos,
    #[serde(rename = "fate")]
    pub(crate) status: Status,
    pub(crate) motion: ChassisState,
    /// Unwrapped, so it counts whole turns.
    pub(crate) yaw: f64,
    pub(crate) actuators: Actuators,
    pub(crate) health: Health,
    sensors: Sensors,
}

#[derive(Debug)]
pub(crate) struct Model {
    pub chassis: Chassis,
    pub road: Road,
    driver: Driver,
    sensors: SensorSpec,
    step: Nanos,
    substeps: u32,
}

/// A vehicle on a road, with a driver and sensors. A clone is cheap, and shares the road.
#[derive(Clone, Debug)]
pub struct Truck {
    pub(crate) model: Arc<Model>,
    start: TruckState,
    pub(crate) state: TruckState,
    pub(crate) response: Response,
}

/// The longest substep in s that the vehicle allows.
fn max_substep(chassis: &Chassis) -> Result<f64, OutOfRange> {
    let Vehicle {
        sprung_mass,
        unsprung_mass,
        ..
    } = chassis.vehicle;
    let (min, max) = (sprung_mass / 100.0, sprung_mass * 10.0);
    OutOfRange::check([("unsprung_mass", unsprung_mass, min, max, "kg")])?;
    let longest = MAX_PHASE_PER_SUBSTEP / chassis.fastest_rate();
    if longest < MIN_SUBSTEP {
        return Err(OutOfRange {
            key: "tyre_stiffness".to_owned(),
            message: "the vehicle is too stiff for its masses to be simulated".to_owned(),
            help: "check the units of its stiffnesses, dampings, masses and inertias".to_owned(),
        });
    }
    Ok(longest.min(MAX_SUBSTEP.seconds()))
}

/// The initial state: aligned with the straight before the start, far enough back to reach the
/// start after the lead-in.
fn lead_in_state(model: &Model, speed: f64) -> ChassisState {
    let (road, vehicle) = (&model.road, &model.chassis.vehicle);
    let up = road.locate(Vector2::zeros(), -1.0).normal();
    let forward = Vector3::y().cross(&up).normalize();
    // A truck that will reverse starts from where the road is known to be straight.
    let distance = -speed.max(0.0) * forward.x * LEAD_IN;
    let ground = Vector2::new(distance, model.driver.lane(distance)[0]);
    let ground = ground.push(road.locate(ground, -1.0).height);
    let height = vehicle.roll_centre_height + vehicle.sprung_height_above_roll_centre;
    // The driver keeps the body over the path, so on a bank the wheels run above it.
    let position = ground + Vector3::z() * (height / up.z);
    let axes = Matrix3::from_columns(&[forward, up.cross(&forward), up]);
    let attitude = UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(axes));
    ChassisState {
        position: position.into(),
        velocity: (forward * speed).into(),
        attitude: attitude.coords.into(),
        distance,
        wheel_distances: [distance; 4],
        ..ChassisState::default()
    }
}

impl Truck {
    /// A truck at the start of its road, at its speed and settled on its springs, with seed 0.
    pub fn new(spec: &TruckSpec, step: Nanos) -> Result<Self, OutOfRange> {
        spec.vehicle.check()?;
        spec.road.check()?;
        spec.driver.check(spec.vehicle.max_steer)?;
        spec.sensors.check()?;
        if step == Nanos::ZERO || step > MAX_STEP {
            return Err(OutOfRange {
                key: "step".to_owned(),
                message: format!("a vehicle cannot be simulated with a step of {step}"),
                help: format!("use up to {MAX_STEP}"),
            });
        }
        let (chassis, road) = (Chassis::new(&spec.vehicle), Road::new(&spec.road));
        let longest = max_substep(&chassis)?;
        let count = |time: f64| libm::ceil(time / longest - 1e-9).max(1.0) as u32;
        let model = Model {
            driver: Driver::new(&spec.driver, &road),
            chassis,
            road,
            sensors: spec.sensors.clone(),
            step,
            substeps: count(step.seconds()),
        };
        let state = TruckState {
            time: Nanos::ZERO,
            status: Status::Driving,
            motion: lead_in_state(&model, spec.driver.speed),
            yaw: 0.0,
            actuators: Actuators::default(),
            health: Health::default(),
            sensors: Sensors::new(0, ""),
        };
        let mut truck = Self {
            model: Arc::new(model),
            start: state.clone(),
            state,
            response: Response::default(),
        };
        truck.lead_in(count(LEAD_IN));
        Ok(truck)
    }

    /// Rotates gravity slowly from the road's normal to the vertical, because a step onto a steep
    /// bank would make the truck overshoot and tip.
    fn lead_in(&mut self, steps: u32) {
        self.respond();
        let (normal, step) = (self.response.surface.normal(), LEAD_IN / f64::from(steps));
        for index in 0..steps {
            let elapsed = f64::from(index) * step;
            let t = (2.0 * elapsed / LEAD_IN).min(1.0);
            let gravity = normal.lerp(&Vector3::z(), smoothstep(t)) * -GRAVITY;
            self.substep(elapsed - LEAD_IN, &Controls::default(), &gravity, step);
        }
        self.start = self.state.clone();
    }

    /// Returns to the start, healthy, with the sensors' errors drawn from `seed`.
    pub fn reset(&mut self, seed: u64) {
        self.reset_as("", seed);
    }

    /// As [`reset`](Self::reset). Trucks with different names get different errors from one seed.
    pub fn reset_as(&mut self, name: &str, seed: u64) {
        self.restore(TruckState {
            sensors: Sensors::new(seed, name),
            ..self.start.clone()
        });
    }

    /// Whether the truck has rolled over or left the road, and so no longer moves.
    pub fn has_ended(&self) -> bool {
        self.state.status != Status::Driving
    }

    /// The whole state.
    pub fn state(&self) -> &TruckState {
        &self.state
    }

    /// Restores a snapshot of this truck.
    pub fn restore(&mut self, state: TruckState) {
        self.state = state;
        self.respond();
    }

    /// The vehicle's faults. A change applies from the next step.
    pub fn health_mut(&mut self) -> &mut Health {
        &mut self.state.health
    }

    /// Advances by one step, without allocating.
    pub fn step(&mut self, controls: &Controls) {
        let (time, substeps) = (self.state.time.seconds(), self.model.substeps);
        let step = self.model.step.seconds() / f64::from(substeps);
        let gravity = Vector3::z() * -GRAVITY;
        for index in 1..=substeps {
            self.substep(time + f64::from(index) * step, controls, &gravity, step);
        }
        let (state, attitude) = (&mut self.state, &self.response.world_from_body);
        let yaw = libm::atan2(attitude[(1, 0)], attitude[(0, 0)]);
        state.yaw = yaw + TAU * libm::round((state.yaw - yaw) / TAU);
        state.time = state.time + self.model.step;
        state.sensors.advance();
    }

    /// Advances to `time`.
    fn substep(&mut self, time: f64, controls: &Controls, gravity: &Vector3<f64>, step: f64) {
        if self.state.status == Status::Driving {
            self.drive(time, controls, step);
            let (model, state) = (&self.model, &mut self.state);
            let motion = &mut state.motion;
            model.chassis.advance(motion, &self.response, gravity, step);

            let (surface, attitude) = (&self.response.surface, &self.response.world_from_body);
            let is_past = |width: f64| surface.offset.abs() > width / 2.0;
            if surface.normal().dot(&attitude.column(2)) < ROLLOVER_COSINE {
                state.status = Status::RolledOver;
            } else if model.road.width.is_some_and(is_past) {
                state.status = Status::OffRoad;
            }
            if state.status != Status::Driving {
                (motion.velocity, motion.angular_velocity) = Default::default();
                motion.travel_rate = Default::default();
            }
        }
        self.respond();
    }

    /// Moves the steering and the pedals towards their commands.
    fn drive(&mut self, time: f64, controls: &Controls, step: f64) {
        let Model { chassis, road, .. } = &*self.model;
        let (surface, road_from_world) = (&self.response.surface, self.response.road_from_world());
        let velocity = Vector3::from(self.state.motion.velocity);
        let observation = Observation {
            time,
            speed: (road_from_world * velocity).x,
            distance: surface.distance,
            offset: surface.offset,
            offset_rate: left_of(surface.tangent).dot(&velocity.xy()),
            slopes: [road_from_world[(0, 2)], road_from_world[(1, 2)]],
        };
        let target = self.model.driver.act(chassis, road, &observation, controls);
        let (actuators, vehicle) = (&mut self.state.actuators, &chassis.vehicle);
        let max = vehicle.max_steer_rate * step;
        actuators.steer += (target.steer - actuators.steer).clamp(-max, max);
        let follow = |pedal: &mut f64, target: f64| {
            let error = (*pedal - target) * vehicle.pedal_lag / (vehicle.pedal_lag + step);
            // An error that decayed for ever would reach subnormal numbers, which are slow.
            *pedal = if error.abs() < 1e-9 {
                target
            } else {
                target + error
            };
        };
        follow(&mut actuators.throttle, target.throttle);
        follow(&mut actuators.brake, target.brake);
    }

    fn respond(&mut self) {
        let (Model { chassis, road, .. }, state) = (&*self.model, &self.state);
        let mut response = chassis.respond(road, &state.motion, &state.actuators, &state.health);
        if state.status != Status::Driving {
            response.acceleration = response.world_from_body.row(2).transpose() * GRAVITY;
            response.travel_acceleration = Default::default();
        }
        self.response = response;
    }

    /// The readings without noise or bias.
    pub fn exact_readings(&self) -> Readings {
        let motion = &self.state.motion;
        Readings {
            acceleration: self.response.acceleration.into(),
            angular_velocity: motion.angular_velocity,
            speed: (self.response.road_from_world() * Vector3::from(motion.velocity)).x,
            steer: self.state.actuators.steer,
        }
    }

    /// The readings with noise and bias.
    pub fn readings(&self) -> Readings {
        let sensors = &self.state.sensors;
        sensors.read(&self.model.sensors, &self.exact_readings())
    }

    /// The road's left and right edges from above, at most `count` points each, if it has edges.
    pub fn road_edges(&self, count: usize) -> Option<[Vec<[f64; 2]>; 2]> {
        let road = &self.model.road;
        let edges = |width: f64| [0.5, -0.5].map(|side| road.line(side * width, count));
        road.width.map(edges)
    }
}
