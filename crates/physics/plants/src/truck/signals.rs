//! The truck's inputs, outputs, faults and charts.

use twinstep_sim::{FaultSite, Interface};
use twinstep_vehicle::{Controls, Health, Readings, Truck, Truth, Vehicle, WHEELS, Wheel};

use crate::declare::{Row, charts, signals};

type Input = Row<fn(&mut Controls) -> &mut Option<f64>>;
type Output<Source> = Row<fn(&Source) -> f64>;

#[rustfmt::skip]
const INPUTS: [Input; 4] = [
    ("target_steer", "rad", "Mean steering angle setpoint of the front wheels, positive to the left. If unset, the driver model steers.", |c| &mut c.steer),
    ("throttle", "", "From -1 to 1; negative drives backwards. If unset, the driver model controls it.", |c| &mut c.throttle),
    ("brake", "", "From 0 to 1; above 0 the driver lifts off the throttle. If unset, the driver model controls it.", |c| &mut c.brake),
    ("target_speed", "m/s", "Speed setpoint for the driver model. If unset, the scenario's speed applies.", |c| &mut c.speed),
];

#[rustfmt::skip]
const READINGS: [Output<Readings>; 8] = [
    ("imu.acceleration_x", "m/s²", "Accelerometer, forward", |r| r.acceleration[0]),
    ("imu.acceleration_y", "m/s²", "Accelerometer, left", |r| r.acceleration[1]),
    ("imu.acceleration_z", "m/s²", "Accelerometer, up; 9.81 at rest", |r| r.acceleration[2]),
    ("imu.angular_velocity_x", "rad/s", "Gyroscope, roll", |r| r.angular_velocity[0]),
    ("imu.angular_velocity_y", "rad/s", "Gyroscope, pitch", |r| r.angular_velocity[1]),
    ("imu.angular_velocity_z", "rad/s", "Gyroscope, yaw", |r| r.angular_velocity[2]),
    ("speed", "m/s", "Speedometer; negative in reverse", |r| r.speed),
    ("steer", "rad", "Measured mean steering angle of the front wheels", |r| r.steer),
];

#[rustfmt::skip]
const TRUE_VALUES: [Output<Truth>; 31] = [
    ("true_ltr", "", "Load transfer ratio: right minus left tyre loads, divided by their sum", |t| t.ltr),
    ("true_front_ltr", "", "Load transfer ratio of the front tyres", |t| t.front_ltr),
    ("true_rear_ltr", "", "Load transfer ratio of the rear tyres", |t| t.rear_ltr),
    ("true_roll", "rad", "Roll of the body on its axles, positive to the right", |t| t.roll),
    ("true_roll_rate", "rad/s", "Roll rate of the body on its axles", |t| t.roll_rate),
    ("true_roll_acceleration", "rad/s²", "Roll acceleration of the body on its axles", |t| t.roll_acceleration),
    ("true_bank", "rad", "Slope of the road across the truck; positive raises the left", |t| t.bank),
    ("true_grade", "rad", "Slope of the road along the truck; positive climbs", |t| t.grade),
    ("true_speed", "m/s", "Forward speed", |t| t.speed),
    ("true_steer", "rad", "Mean angle of the front wheels", |t| t.steer),
    ("true_yaw_rate", "rad/s", "Yaw rate about the road's normal", |t| t.yaw_rate),
    ("true_longitudinal_acceleration", "m/s²", "Acceleration of the sprung mass, forward along the road, without gravity", |t| t.longitudinal_acceleration),
    ("true_lateral_acceleration", "m/s²", "Acceleration of the sprung mass, left along the road, without gravity", |t| t.lateral_acceleration),
    ("true_vertical_acceleration", "m/s²", "Acceleration of the sprung mass, along the road's normal, without gravity", |t| t.vertical_acceleration),
    ("true_throttle", "", "Applied throttle", |t| t.throttle),
    ("true_brake", "", "Applied brake", |t| t.brake),
    ("distance", "m", "Distance along the road", |t| t.distance),
    ("offset", "m", "Lateral offset to the left of the road's centre line", |t| t.offset),
    ("wheels_lifted", "", "Number of tyres that carry no load", |t| t.wheels_lifted.into()),
    ("rolled_over", "", "1 once the truck has tilted 60° from the road", |t| t.rolled_over.into()),
    ("off_road", "", "1 once the truck has passed the road's edge", |t| t.off_road.into()),
    ("x.true_position", "m", "True position of the IMU in the world", |t| t.position[0]),
    ("y.true_position", "m", "True position of the IMU in the world", |t| t.position[1]),
    ("z.true_position", "m", "True position of the IMU in the world", |t| t.position[2]),
    ("yaw.true_position", "rad", "True yaw of the body in the world, unwrapped", |t| t.attitude[2]),
    ("pitch.true_position", "rad", "True pitch of the body in the world; positive lowers the nose", |t| t.attitude[1]),
    ("roll.true_position", "rad", "True roll of the body in the world", |t| t.attitude[0]),
    ("front_roll.true_position", "rad", "Roll of the body on the front axle", |t| t.axles[0].roll),
    ("front_bump.true_position", "m", "Travel of the front axle towards the body", |t| t.axles[0].bump),
    ("rear_roll.true_position", "rad", "Roll of the body on the rear axle", |t| t.axles[1].roll),
    ("rear_bump.true_position", "m", "Travel of the rear axle towards the body", |t| t.axles[1].bump),
];

#[rustfmt::skip]
const WHEEL_OUTPUTS: [Output<Wheel>; 3] = [
    ("load", "N", "True load on the tyre; zero in the air", |w| w.load),
    ("true_lateral_acceleration", "m/s²", "Acceleration of the wheel, left along the road, without gravity", |w| w.lateral_acceleration),
    ("true_vertical_acceleration", "m/s²", "Acceleration of the wheel, along the road's normal, without gravity", |w| w.vertical_acceleration),
];

const CHARTS: [(&str, &str); 8] = [
    ("Load transfer ratio", "true*_ltr"),
    ("Tyre loads", "*.load"),
    ("Roll on the axles", "true_roll"),
    ("Bank of the road", "true_bank"),
    ("Speed", "true_speed"),
    ("Steering", "true_steer"),
    ("Accelerometer", "imu.acceleration_*"),
    ("Offset from the centre line", "offset"),
];

pub(super) fn set_input(controls: &mut Controls, input: usize, value: Option<f64>) {
    if let Some((.., field)) = INPUTS.get(input) {
        *field(controls) = value;
    }
}

pub(super) fn write(truck: &Truck, outputs: &mut [f64]) {
    let (readings, truth) = (truck.readings(), truck.truth());
    let of_wheel = |wheel: Wheel| WHEEL_OUTPUTS.map(|(.., read)| read(&wheel));
    let values = (READINGS.iter().map(|(.., read)| read(&readings)))
        .chain(TRUE_VALUES.iter().map(|(.., read)| read(&truth)))
        .chain(truth.wheels.into_iter().flat_map(of_wheel));
    for (output, value) in outputs.iter_mut().zip(values) {
        *output = value;
    }
}

/// The sites are in the order of [`faults`].
pub(super) fn set_fault(health: &mut Health, site: usize, severity: f64) {
    let mut sites = std::iter::once(&mut health.load_shift)
        .chain(&mut health.damper_loss)
        .chain(&mut health.tyre_softness);
    if let Some(site) = sites.nth(site) {
        *site = severity;
    }
}

fn faults(plant: &str, vehicle: &Vehicle) -> Vec<FaultSite> {
    let reach = vehicle.track_width / 2.0;
    let shifted_load = crate::fault::site(
        plant.to_owned(),
        [-reach, reach],
        [
            "shifted_load",
            "m",
            "lateral shift of the sprung mass's centre; positive is to the left",
            "the body leans, the LTR is not zero on a straight road, and the truck rolls over sooner in turns away from the load",
        ],
    );
    let at_wheels = |kind, max, description, symptom| {
        let texts = [kind, "", description, symptom];
        WHEELS.map(|wheel| crate::fault::site(format!("{plant}.{wheel}"), [0.0, max], texts))
    };
    let dampers = at_wheels(
        "failed_damper",
        1.0,
        "fraction of the damper's force that is lost",
        "the body oscillates for longer after a swerve or a bump",
    );
    let tyres = at_wheels(
        "soft_tyre",
        0.9,
        "fraction of the tyre's pressure that is lost",
        "that corner sinks and carries less load; understeer increases with a front tyre, and decreases with a rear one",
    );
    [&[shifted_load][..], &dampers, &tyres].concat()
}

pub(super) fn declare(plant: &str, vehicle: &Vehicle) -> Interface {
    let wheels = WHEELS.map(|wheel| signals(&format!("{plant}.{wheel}"), &WHEEL_OUTPUTS));
    Interface {
        inputs: signals(plant, &INPUTS),
        outputs: [
            signals(plant, &READINGS),
            signals(plant, &TRUE_VALUES),
            wheels.concat(),
        ]
        .concat(),
        faults: faults(plant, vehicle),
        charts: charts(plant, &CHARTS),
        ..Interface::default()
    }
}
