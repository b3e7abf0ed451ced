//! What a vehicle file says.

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

use crate::GRAVITY;

/// Declares [`Vehicle`] and the file that it is read from, in which the second group of keys is
/// optional. Each key has its bounds and unit, and each default may use the keys above it.
macro_rules! vehicle {
    (
        { $($(#[$doc:meta])* $key:ident: $least:literal to $most:literal $unit:literal;)* }
        { $($(#[$doc2:meta])* $key2:ident: $least2:literal to $most2:literal $unit2:literal
            = $default:expr;)* }
    ) => {
        /// A two-axle vehicle, in SI units. The first nine fields are all that a file must give.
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
                    $((stringify!($key), self.$key, $least, $most, $unit),)*
                    $((stringify!($key2), self.$key2, $least2, $most2, $unit2),)*
                ])
            }
        }
    };
}

vehicle! {
    {
        /// Between the left and the right tyres, T.
        track_width: 0.05 to 10.0 "m";
        /// Of the body on both axles together, K.
        roll_stiffness: 0.1 to 1e9 "N·m/rad";
        /// Likewise, C.
        roll_damping: 1e-3 to 1e8 "N·m·s/rad";
        /// The body and its load, m_s.
        sprung_mass: 0.1 to 1e6 "kg";
        /// All four wheels with their axles, m_u.
        unsprung_mass: 0.0 to 1e6 "kg";
        /// Of the sprung mass about its own centre, I_s.
        roll_inertia: 1e-4 to 1e8 "kg·m²";
        /// Above the road, h_R.
        roll_centre_height: -2.0 to 10.0 "m";
        /// Of the centre of the sprung mass, h_s.
        sprung_height_above_roll_centre: 0.01 to 10.0 "m";
        /// Of the wheels' centres, h_u: the radius of a loaded tyre.
        unsprung_height: 0.005 to 5.0 "m";
    }
    {
        /// Ahead of the centre of the sprung mass.
        front_axle_distance: 0.02 to 20.0 "m" = 0.9 * track_width;
        /// Behind it.
        rear_axle_distance: 0.02 to 20.0 "m" = 0.9 * track_width;
        /// Of the sprung mass about its own centre.
        pitch_inertia: 1e-5 to 1e9 "kg·m²" = sprung_mass * front_axle_distance * rear_axle_distance;
        /// Likewise.
        yaw_inertia: 1e-5 to 1e9 "kg·m²" = pitch_inertia;
        /// The front axle's part of the unsprung mass.
        front_unsprung_share: 0.1 to 0.9 "" = 0.5;
        /// The front axle's part of the roll stiffness and damping.
        front_roll_share: 0.1 to 0.9 "" = 0.5;
        /// Of one tyre, against the road. By default the vehicle's weight flattens it by a
        /// twentieth of its radius.
        tyre_stiffness: 1.0 to 1e9 "N/m"
            = 5.0 * (sprung_mass + unsprung_mass) * GRAVITY / unsprung_height;
        /// Likewise.
        tyre_damping: 0.0 to 1e7 "N·s/m" = 5e-4 * tyre_stiffness;
        /// A front tyre's side force per radian of slip, as a multiple of its load at rest.
        front_cornering: 1.0 to 50.0 "per rad" = 8.0;
        /// The same of a rear tyre.
        rear_cornering: 1.0 to 50.0 "per rad" = 11.0;
        /// How far a tyre rolls while its side force builds up.
        relaxation_length: 0.005 to 5.0 "m" = unsprung_height;
        /// As a part of the load.
        rolling_resistance: 0.0 to 0.3 "" = 0.012;
        /// The frontal area times the drag coefficient.
        drag_area: 0.0 to 100.0 "m²" = 0.6 * track_width * track_width;
        /// The most that the front wheels steer, on average.
        max_steer: 0.01 to 0.9 "rad" = 0.6;
        /// The fastest that they do.
        max_steer_rate: 0.01 to 100.0 "rad/s" = 1.2;
        /// What full throttle gives, tyres permitting.
        max_acceleration: 0.1 to 20.0 "m/s²" = 3.0;
        /// What full braking gives, tyres permitting.
        max_deceleration: 0.1 to 20.0 "m/s²" = 8.0;
        /// The front axle's part of the braking force.
        front_brake_share: 0.0 to 1.0 "" = 0.65;
        /// The time constant with which the brakes and the engine follow their pedals.
        pedal_lag: 0.0 to 5.0 "s" = 0.08;
    }
}

impl Vehicle {
    /// Refuses the first impossible parameter.
    pub fn check(&self) -> Result<(), OutOfRange> {
        self.check_bounds()?;
        let toppling = self.sprung_mass * GRAVITY * self.sprung_height_above_roll_centre;
        if self.roll_stiffness <= toppling {
            return Err(OutOfRange {
                key: "roll_stiffness".to_owned(),
                message: "the springs are too soft to hold the body upright".to_owned(),
                help: format!("give over {toppling:.0} N·m/rad: per radian, not per degree"),
            });
        }
        Ok(())
    }

    /// Sprung and unsprung together, m.
    pub fn mass(&self) -> f64 {
        self.sprung_mass + self.unsprung_mass
    }

    /// From the front axle to the rear.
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
