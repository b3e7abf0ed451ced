//! The truck's top view and 3D model for reports.

use twinstep_sim::{Mechanism, Outline, Plan};
use twinstep_vehicle::{Truck, Vehicle};

use crate::declare::visual;

/// The maximum number of points on each edge of the road.
const MAX_POINTS: usize = 1500;
/// The joints that carry the body through the world: name, kind and axis.
const FREE_JOINTS: [(&str, &str, &str); 6] = [
    ("x", "prismatic", "1 0 0"),
    ("y", "prismatic", "0 1 0"),
    ("z", "prismatic", "0 0 1"),
    ("yaw", "continuous", "0 0 1"),
    ("pitch", "continuous", "0 1 0"),
    ("roll", "continuous", "1 0 0"),
];
/// The link of the body, whose frame is the IMU's.
const BODY: &str = "base_link";
const PAINT: &str = "0.85 0.55 0.2 1";
const CANVAS: &str = "0.72 0.75 0.79 1";
const RUBBER: &str = "0.2 0.21 0.23 1";

pub(super) fn route(plant: &str, truck: &Truck) -> Plan {
    let edges = truck.road_edges(MAX_POINTS).map(|lines| Outline {
        name: "road".to_owned(),
        lines: lines.into(),
    });
    let position = ["x", "y"].map(|axis| format!("{plant}.{axis}.true_position"));
    Plan {
        title: "Route from above".to_owned(),
        labels: ["x (m)", "y (m)"].map(str::to_owned),
        // With equal axis scales, a swerve on a long straight road would be invisible.
        to_scale: edges.is_some(),
        tracks: vec![(plant.to_owned(), position)],
        outlines: edges.into_iter().collect(),
    }
}

/// A box between two corners, mirrored about the middle of the truck.
fn block([back, front]: [f64; 2], width: f64, [bottom, top]: [f64; 2], colour: &str) -> String {
    let size = format!(r#"<box size="{} {width} {}"/>"#, front - back, top - bottom);
    visual(
        &size,
        [(back + front) / 2.0, 0.0, (bottom + top) / 2.0],
        [0.0; 2],
        colour,
    )
}

fn body(vehicle: &Vehicle) -> String {
    let height = vehicle.roll_centre_height + vehicle.sprung_height_above_roll_centre;
    let (radius, width) = (vehicle.unsprung_height, vehicle.track_width);
    let front = vehicle.front_axle_distance + 1.5 * radius;
    let back = -vehicle.rear_axle_distance - 2.0 * radius;
    let (floor, tall) = (2.3 * radius - height, height.max(2.0 * radius));
    let cab = front - 0.3 * (front - back);
    block([cab, front], width, [floor, floor + 0.9 * tall], PAINT)
        + &block([back, cab], width, [floor, floor + 1.2 * tall], CANVAS)
}

/// An axle and its wheels, from the roll centre.
fn axle(vehicle: &Vehicle) -> String {
    let (radius, track) = (vehicle.unsprung_height, vehicle.track_width);
    let roller = |radius, length, y| {
        let geometry = format!(r#"<cylinder radius="{radius}" length="{length}"/>"#);
        let place = [0.0, y, vehicle.unsprung_height - vehicle.roll_centre_height];
        visual(&geometry, place, [std::f64::consts::FRAC_PI_2, 0.0], RUBBER)
    };
    let wheels = [0.5, -0.5].map(|side| roller(radius, 0.7 * radius, side * track));
    roller(0.2 * radius, 0.85 * track, 0.0) + &wheels.concat()
}

pub(super) fn mechanism(plant: &str, vehicle: &Vehicle) -> Mechanism {
    let mut urdf = format!("<robot name=\"{plant}\">\n<link name=\"start\"/>\n");
    let mut joints = Vec::new();
    // Attaches a link to `parent`, and returns its name.
    let mut add = |(joint, kind, axis): (&str, &str, &str),
                   parent: &str,
                   [x, z]: [f64; 2],
                   shapes: &str| {
        let link = if joint == "roll" {
            BODY.to_owned()
        } else {
            format!("{joint}_link")
        };
        urdf += &format!(
            r#"<link name="{link}">{shapes}</link>
<joint name="{joint}" type="{kind}"><parent link="{parent}"/><child link="{link}"/><origin xyz="{x} 0 {z}"/><axis xyz="{axis}"/><limit lower="-1e6" upper="1e6" effort="0" velocity="0"/></joint>
"#
        );
        joints.push(joint.to_owned());
        link
    };
    let mut parent = "start".to_owned();
    for joint in FREE_JOINTS {
        let shapes = (joint.0 == "roll").then(|| body(vehicle));
        parent = add(joint, &parent, [0.0; 2], &shapes.unwrap_or_default());
    }
    let (front, rear) = (vehicle.front_axle_distance, -vehicle.rear_axle_distance);
    for (end, ahead) in [("front", front), ("rear", rear)] {
        let (roll, bump) = (format!("{end}_roll"), format!("{end}_bump"));
        let pivot = [ahead, -vehicle.sprung_height_above_roll_centre];
        let swing = add((&roll, "continuous", "-1 0 0"), BODY, pivot, "");
        add(
            (&bump, "prismatic", "0 0 1"),
            &swing,
            [0.0; 2],
            &axle(vehicle),
        );
    }
    Mechanism {
        plant: plant.to_owned(),
        urdf: urdf + "</robot>\n",
        joints,
        tool: BODY.to_owned(),
        mounting: [0.0; 6],
    }
}
