//! The ground truth: the true state, without sensor errors.

use nalgebra::{Matrix3, Vector3};

use crate::GRAVITY;
use crate::chassis::{Response, Travel};
use crate::truck::{Status, Truck};

/// The height difference between the sides, in track widths, that gives an LTR of ±1 while
/// airborne.
const AIRBORNE_FULL_LTR_HEIGHT: f64 = 0.01;

/// The true state of a truck, in SI units.
///
/// Accelerations are kinematic, so zero at rest. They lie along the road's plane and its normal,
/// with x along the truck's heading. That plane excludes the road's bumps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    /// The load transfer ratio: the right tyres' load minus the left tyres', over their sum. While
    /// airborne it tends to ±1 as one side drops below the other, so a flipping truck never reads
    /// as level.
    pub ltr: f64,
    /// The LTR of the front axle.
    pub front_ltr: f64,
    /// The LTR of the rear axle.
    pub rear_ltr: f64,
    /// The body's roll relative to the axles, averaged with their roll stiffnesses as weights.
    pub roll: f64,
    /// Its first derivative.
    pub roll_rate: f64,
    /// Its second derivative.
    pub roll_acceleration: f64,
    /// The slope of the road across the truck. Positive raises the left.
    pub bank: f64,
    /// The slope along the truck. Positive raises the front.
    pub grade: f64,
    /// The forward speed. Negative is backwards.
    pub speed: f64,
    /// The mean angle of the front wheels.
    pub steer: f64,
    /// The yaw rate about the road's normal.
    pub yaw_rate: f64,
    /// The forward acceleration of the centre of the sprung mass.
    pub longitudinal_acceleration: f64,
    /// The leftward acceleration of the centre of the sprung mass.
    pub lateral_acceleration: f64,
    /// The upward acceleration of the centre of the sprung mass.
    pub vertical_acceleration: f64,
    /// In the order of [`WHEELS`](crate::WHEELS).
    pub wheels: [Wheel; 4],
    /// The front and the rear axle.
    pub axles: [Travel; 2],
    /// The IMU's position in the world.
    pub position: [f64; 3],
    /// The body's roll, pitch and yaw in the world, as in URDF. Yaw counts whole turns.
    pub attitude: [f64; 3],
    /// The distance along the road.
    pub distance: f64,
    /// The offset to the left of the road's centre line.
    pub offset: f64,
    /// The applied throttle, from −1 to 1.
    pub throttle: f64,
    /// The applied brake, from 0 to 1.
    pub brake: f64,
    /// How many tyres carry no load.
    pub wheels_lifted: u8,
    /// Whether the truck has tipped over. Its state is then frozen, with every LTR at ±1.
    pub rolled_over: bool,
    /// Whether it has passed the road's edge. Its state is then frozen.
    pub off_road: bool,
}

/// The true state of one wheel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Wheel {
    /// The normal force from the road, in N. Never negative.
    pub load: f64,
    /// The leftward acceleration of the wheel's centre.
    pub lateral_acceleration: f64,
    /// The upward acceleration of the wheel's centre.
    pub vertical_acceleration: f64,
}

impl Response {
    /// The road's plane under the truck, with x along the truck's heading.
    pub(crate) fn road_from_world(&self) -> Matrix3<f64> {
        let up = self.surface.normal();
        let left = up.cross(&self.world_from_body.column(0)).normalize();
        Matrix3::from_columns(&[left.cross(&up), left, up]).transpose()
    }
}

impl Truck {
    /// The true values.
    pub fn truth(&self) -> Truth {
        let (state, response) = (&self.state, &self.response);
        let (motion, attitude) = (&state.motion, &response.world_from_body);
        let road_from_world = response.road_from_world();
        let road_from_body = road_from_world * attitude;
        let upwards = road_from_world.column(2);
        let omega = Vector3::from(motion.angular_velocity);
        let acceleration = |at: &Vector3<f64>, rest: Vector3<f64>| match state.status {
            Status::Driving => {
                let specific_force =
                    response.acceleration + response.angular_acceleration.cross(at) + rest;
                road_from_body * specific_force - upwards * GRAVITY
            }
            _ => Vector3::zeros(),
        };
        let centre = Vector3::y() * state.health.load_shift;
        let sprung = acceleration(&centre, omega.cross(&omega.cross(&centre)));
        let wheels = std::array::from_fn(|index| {
            let (wheel, travel) = (&response.wheels[index], response.travel_acceleration);
            let Travel { roll, bump } = travel[index / 2];
            let relative = wheel.partials[0] * roll + wheel.partials[1] * bump;
            let acceleration = acceleration(&wheel.centre, wheel.bias + relative);
            Wheel {
                load: wheel.load,
                lateral_acceleration: acceleration.y,
                vertical_acceleration: acceleration.z,
            }
        });
        let loads = wheels.map(|wheel: Wheel| wheel.load);
        let vehicle = &self.model.chassis.vehicle;
        let ltr = |axles: &[usize]| {
            let (mut total, mut transfer, mut height_difference) = (0.0, 0.0, 0.0);
            for axle in axles {
                let [left, right] = [0, 1].map(|side| &response.wheels[2 * axle + side]);
                total += right.load + left.load;
                transfer += right.load - left.load;
                height_difference += right.contact.deflection - left.contact.deflection;
            }
            match state.status {
                Status::RolledOver => road_from_body[(2, 1)].signum(),
                _ if total > 0.0 => transfer / total,
                _ => (height_difference / (AIRBORNE_FULL_LTR_HEIGHT * vehicle.track_width))
                    .clamp(-1.0, 1.0),
            }
        };
        let share = vehicle.front_roll_share;
        let roll = |[front, rear]: [Travel; 2]| share * front.roll + (1.0 - share) * rear.roll;
        let angle = |sine: f64| libm::asin(sine.clamp(-1.0, 1.0));
        let body_roll = libm::atan2(attitude[(2, 1)], attitude[(2, 2)]);
        Truth {
            ltr: ltr(&[0, 1]),
            front_ltr: ltr(&[0]),
            rear_ltr: ltr(&[1]),
            roll: roll(motion.travel),
            roll_rate: roll(motion.travel_rate),
            roll_acceleration: roll(response.travel_acceleration),
            bank: angle(upwards.y),
            grade: angle(upwards.x),
            speed: (road_from_world * Vector3::from(motion.velocity)).x,
            steer: state.actuators.steer,
            yaw_rate: (road_from_body * omega).z,
            longitudinal_acceleration: sprung.x,
            lateral_acceleration: sprung.y,
            vertical_acceleration: sprung.z,
            wheels,
            axles: motion.travel,
            position: motion.position,
            attitude: [body_roll, -angle(attitude[(2, 0)]), state.yaw],
            distance: response.surface.distance,
            offset: response.surface.offset,
            throttle: state.actuators.throttle,
            brake: state.actuators.brake,
            wheels_lifted: loads.iter().filter(|&&load| load == 0.0).count() as u8,
            rolled_over: state.status == Status::RolledOver,
            off_road: state.status == Status::OffRoad,
        }
    }
}
