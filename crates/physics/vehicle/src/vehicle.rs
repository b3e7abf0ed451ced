//! The parameters in a vehicle file.

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

use crate::GRAVITY;

/// Declares [`Vehicle`] and the file that it is read from, in which the second group of keys is
/// optional. Each key has its bounds and unit, and each default may use the keys above it.
macro_rules! vehicle {
    (
        { $($(#[$doc:meta])* $key:ident: $min:literal to $max:literal $unit:literal;)* }
        { $($(#[$doc2:meta])* $key2:ident: $min2:literal to $max2:literal $unit2:literal
            = $default:expr;)* }
    ) => {
        /// A two-axle vehicle, in SI units. Only the first nine fields are required in a file.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(from = "File")]
        #[non_exhaustive]
        pub struct Vehicle {
            $($(#[$doc])* pub $key: f64,)*
            $($(#[$doc2])* pub $key2: f64,)*
        }

        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct File {
            $($key: f64,)*
            $($key2: Option<f64>,)*
        }

        impl From<File> for Vehicle {
            fn from(file: File) -> Self {
                $(let $key = file.$key;)*
                $(let $key2 = file.$key2.unwrap_or($default);)*
                Self { $($key,)* $($key2,)* }
            }
        }

        impl Vehicle {
            fn check_bounds(&self) -> Result<(), OutOfRange> {
                OutOfRange::check([
                    $((stringify!($key), self.$key, $min, $max, $unit),)*
                    $((stringify!($key2), self.$key2, $min2, $max2, $unit2),)*
                ])
            }
        }
    };
}

vehicle! {
    {
        /// The distance between the left and the right tyres, T.
        track_width: 0.05 to 10.0 "m";
        /// The suspension's roll stiffness, for both axles together, K.
        roll_stiffness: 0.1 to 1e9 "N·m/rad";
        /// The suspension's roll damping, for both axles together, C.
        roll_damping: 1e-3 to 1e8 "N·m·s/rad";
        /// The mass of the body and its load, m_s.
        sprung_mass: 0.1 to 1e6 "kg";
        /// The mass of all four wheels with their axles, m_u.
        unsprung_mass: 0.0 to 1e6 "kg";
        /// The roll inertia of the sprung mass about its own centre, I_s.
        roll_inertia: 1e-4 to 1e8 "kg·m²";
        /// The roll centre's height above the road, h_R.
        roll_centre_height: -2.0 to 10.0 "m";
        /// The height of the centre of the sprung mass above the roll centre, h_s.
        sprung_height_above_roll_centre: 0.01 to 10.0 "m";
        /// The height of the wheels' centres, h_u: the radius of a loaded tyre.
        unsprung_height: 0.005 to 5.0 "m";
    }
    {
        /// The distance from the centre of the sprung mass forward to the front axle.
        front_axle_distance: 0.02 to 20.0 "m" = 0.9 * track_width;
        /// The distance from the centre of the sprung mass back to the rear axle.
        rear_axle_distance: 0.02 to 20.0 "m" = 0.9 * track_width;
        /// The pitch inertia of the sprung mass about its own centre.
        pitch_inertia: 1e-5 to 1e9 "kg·m²" = sprung_mass * front_axle_distance * rear_axle_distance;
        /// The yaw inertia of the sprung mass about its own centre.
        yaw_inertia: 1e-5 to 1e9 "kg·m²" = pitch_inertia;
        /// The front axle's share of the unsprung mass.
        front_unsprung_share: 0.1 to 0.9 "" = 0.5;
        /// The front axle's share of the roll stiffness and damping.
        front_roll_share: 0.1 to 0.9 "" = 0.5;
        /// The vertical stiffness of one tyre. By default the vehicle's weight compresses it by a
        /// twentieth of its radius.
        tyre_stiffness: 1.0 to 1e9 "N/m"
            = 5.0 * (sprung_mass + unsprung_mass) * GRAVITY / unsprung_height;
        /// The vertical damping of one tyre.
        tyre_damping: 0.0 to 1e7 "N·s/m" = 5e-4 * tyre_stiffness;
        /// A front tyre's cornering stiffness: its side force per radian of slip, as a multiple of
        /// its load at rest.
        front_cornering: 1.0 to 50.0 "per rad" = 8.0;
        /// The same for a rear tyre.
        rear_cornering: 1.0 to 50.0 "per rad" = 11.0;
        /// How far a tyre rolls while its side force builds up.
        relaxation_length: 0.005 to 5.0 "m" = unsprung_height;
        /// The rolling resistance coefficient, as a fraction of the load.
        rolling_resistance: 0.0 to 0.3 "" = 0.012;
        /// The frontal area times the drag coefficient.
        drag_area: 0.0 to 100.0 "m²" = 0.6 * track_width * track_width;
        /// The limit on the mean steering angle of the front wheels.
        max_steer: 0.01 to 0.9 "rad" = 0.6;
        /// The limit on the steering rate.
        max_steer_rate: 0.01 to 100.0 "rad/s" = 1.2;
        /// The acceleration at full throttle, if the tyres have enough grip.
        max_acceleration: 0.1 to 20.0 "m/s²" = 3.0;
        /// The deceleration at full braking, if the tyres have enough grip.
        max_deceleration: 0.1 to 20.0 "m/s²" = 8.0;
        /// The front axle's share of the braking force.
        front_brake_share: 0.0 to 1.0 "" = 0.65;
        /// The time constant with which the brakes and the engine follow their pedals.
        pedal_lag: 0.0 to 5.0 "s" = 0.08;
    }
}

impl Vehicle {
    /// Rejects the first invalid parameter.
    pub fn check(&self) -> Result<(), OutOfRange> {
        self.check_bounds()?;
        let min_stiffness = self.sprung_mass * GRAVITY * self.sprung_height_above_roll_centre;
        if self.roll_stiffness <= min_stiffness {
            return Err(OutOfRange {
                key: "roll_stiffness".to_owned(),
                message: "the springs are too soft to hold the body upright".to_owned(),
                help: format!(
                    "give more than {min_stiffness:.0} N·m/rad: per radian, not per degree"
                ),
            });
        }
        Ok(())
    }

    /// The total mass, sprung and unsprung, m.
    pub fn mass(&self) -> f64 {
        self.sprung_mass + self.unsprung_mass
    }

    /// The distance from the front axle to the rear.
    pub fn wheelbase(&self) -> f64 {
        self.front_axle_distance + self.rear_axle_distance
    }

    /// The steering that a steady, gentle turn needs beyond wheelbase ÷ radius, in rad per m/s².
    pub fn understeer_gradient(&self) -> f64 {
        (1.0 / self.front_cornering - 1.0 / self.rear_cornering) / GRAVITY
    }

    /// The masses that the front and the rear tyres carry at rest.
    pub fn axle_masses(&self) -> [f64; 2] {
        let front = self.sprung_mass * self.rear_axle_distance / self.wheelbase()
            + self.unsprung_mass * self.front_unsprung_share;
        [front, self.mass() - front]
    }
}
