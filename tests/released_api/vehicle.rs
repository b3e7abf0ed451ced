//! The API of `twinstep_vehicle` 0.1.0.

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_drives::OutOfRange;
use twinstep_sim::Nanos;
use twinstep_vehicle::{
    Controls, DriverSpec, GRAVITY, Health, MountainSpec, Readings, RoadPoint, RoadSpec, SensorSpec,
    Side, Travel, Truck, TruckSpec, TruckState, Truth, Vehicle, WHEELS, WaveSpec, Wheel,
};

fn concrete() {
    literal! { Controls {
        steer: Option<f64>, throttle: Option<f64>, brake: Option<f64>, speed: Option<f64>
    } }
    implements! { Controls:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    literal! { DriverSpec {
        speed: f64, speeds: Vec<(Nanos, f64)>, coast: Option<Nanos>, cornering: f64,
        lanes: Vec<(f64, f64)>, preview: f64, steering: Vec<(Nanos, f64)>
    } }
    implements! { DriverSpec: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    fields! { Health { load_shift: f64, damper_loss: [f64; 4], tyre_softness: [f64; 4] } }
    implements! { Health:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    literal! { MountainSpec { length: f64, min_radius: f64, max_bank: f64, max_grade: f64 } }
    implements! { MountainSpec: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    literal! { Readings {
        acceleration: [f64; 3], angular_velocity: [f64; 3], speed: f64, steer: f64
    } }
    implements! { Readings:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    literal! { RoadPoint { distance: f64, curvature: f64, bank: f64, grade: f64 } }
    implements! { RoadPoint: Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync }
    literal! { RoadSpec {
        friction: f64, profile: Vec<RoadPoint>, mountain: Option<MountainSpec>, roughness: f64,
        waves: Option<WaveSpec>, seed: u64, width: Option<f64>
    } }
    implements! { RoadSpec: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    literal! { SensorSpec {
        scale: f64, accelerometer_noise: f64, accelerometer_bias: f64, gyro_noise: f64,
        gyro_bias: f64, speed_noise: f64, steer_noise: f64
    } }
    implements! { SensorSpec: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    variants! { exhaustive Side { Left, Right, Both } }
    implements! { Side:
        Clone + Copy + Debug + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    literal! { Travel { roll: f64, bump: f64 } }
    implements! { Travel:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { Truck: Clone + Debug + Send + Sync }
    members! { Truck {
        new: fn(&TruckSpec, Nanos) -> Result<Truck, OutOfRange>, reset: fn(&mut Truck, u64),
        reset_as: fn(&mut Truck, &str, u64), has_ended: fn(&Truck) -> bool,
        state: fn(&Truck) -> &TruckState, restore: fn(&mut Truck, TruckState),
        health_mut: fn(&mut Truck) -> &mut Health, step: fn(&mut Truck, &Controls),
        exact_readings: fn(&Truck) -> Readings, readings: fn(&Truck) -> Readings,
        road_edges: fn(&Truck, usize) -> Option<[Vec<[f64; 2]>; 2]>
    } }
    members! { Truck { truth: fn(&Truck) -> Truth } }
    literal! { TruckSpec {
        vehicle: Vehicle, road: RoadSpec, driver: DriverSpec, sensors: SensorSpec
    } }
    implements! { TruckSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { TruckState:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { Truth {
        ltr: f64, front_ltr: f64, rear_ltr: f64, roll: f64, roll_rate: f64, roll_acceleration: f64,
        bank: f64, grade: f64, speed: f64, steer: f64, yaw_rate: f64,
        longitudinal_acceleration: f64, lateral_acceleration: f64, vertical_acceleration: f64,
        wheels: [Wheel; 4], axles: [Travel; 2], position: [f64; 3], attitude: [f64; 3],
        distance: f64, offset: f64, throttle: f64, brake: f64, wheels_lifted: u8, rolled_over: bool,
        off_road: bool
    } }
    implements! { Truth: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    fields! { Vehicle {
        track_width: f64, roll_stiffness: f64, roll_damping: f64, sprung_mass: f64,
        unsprung_mass: f64, roll_inertia: f64, roll_centre_height: f64,
        sprung_height_above_roll_centre: f64, unsprung_height: f64, front_axle_distance: f64,
        rear_axle_distance: f64, pitch_inertia: f64, yaw_inertia: f64, front_unsprung_share: f64,
        front_roll_share: f64, tyre_stiffness: f64, tyre_damping: f64, front_cornering: f64,
        rear_cornering: f64, relaxation_length: f64, rolling_resistance: f64, drag_area: f64,
        max_steer: f64, max_steer_rate: f64, max_acceleration: f64, max_deceleration: f64,
        front_brake_share: f64, pedal_lag: f64
    } }
    implements! { Vehicle: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    members! { Vehicle {
        check: fn(&Vehicle) -> Result<(), OutOfRange>, mass: fn(&Vehicle) -> f64,
        wheelbase: fn(&Vehicle) -> f64, understeer_gradient: fn(&Vehicle) -> f64,
        axle_masses: fn(&Vehicle) -> [f64; 2]
    } }
    literal! { WaveSpec { height: f64, length: f64, side: Side, start: f64 } }
    implements! { WaveSpec: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    fields! { Wheel { load: f64, lateral_acceleration: f64, vertical_acceleration: f64 } }
    implements! { Wheel: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    items! { GRAVITY => f64, WHEELS => [&str; 4] }
}

fn generic()
where
    DriverSpec: Default,
{
    implements! { DriverSpec: DeserializeOwned }
}

fn generic_2()
where
    MountainSpec: Default,
{
    implements! { MountainSpec: DeserializeOwned }
}

fn generic_3()
where
    RoadPoint: Default,
{
    implements! { RoadPoint: DeserializeOwned }
}

fn generic_4()
where
    RoadSpec: Default,
{
    implements! { RoadSpec: DeserializeOwned }
}

fn generic_5()
where
    SensorSpec: Default,
{
    implements! { SensorSpec: DeserializeOwned }
}
