//! The outputs of a simulated vehicle that a monitor reads.

use crate::Imu;

#[doc(hidden)]
impl Imu {
    /// The names of a vehicle's sensor signals, after the name of its plant and a dot.
    pub const VEHICLE_SIGNALS: [&str; 8] = [
        "speed",
        "steer",
        "imu.acceleration_x",
        "imu.acceleration_y",
        "imu.acceleration_z",
        "imu.angular_velocity_x",
        "imu.angular_velocity_y",
        "imu.angular_velocity_z",
    ];

    /// The speed, the steering angle and the IMU's sample, from the values of those signals.
    pub fn from_vehicle_signals(values: [f64; 8]) -> (f64, f64, Self) {
        let [speed, steer, ax, ay, az, wx, wy, wz] = values;
        let imu = Self {
            acceleration: [ax, ay, az],
            angular_velocity: [wx, wy, wz],
        };
        (speed, steer, imu)
    }
}
