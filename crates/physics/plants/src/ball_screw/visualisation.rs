//! The actuator's shapes, for a report and for RViz.

use std::f64::consts::FRAC_PI_2;

use twinstep_sim::Mechanism;

use super::ActuatorSpec;
use crate::declare::visual;

const STEEL: &str = "0.72 0.75 0.79 1";
const CASTING: &str = "0.42 0.45 0.5 1";
const MOTOR: &str = "0.2 0.21 0.23 1";
const PAINT: &str = "0.36 0.56 0.78 1";

/// The screw lies along x. Other parts are scaled to its radius.
pub(super) fn mechanism(plant: &str, spec: &ActuatorSpec) -> Mechanism {
    let (unit, stroke) = (spec.screw.pitch_radius, spec.stroke);
    let block = |[back, front]: [f64; 2], width: f64, [bottom, top]: [f64; 2], colour| {
        let (length, height) = (front - back, unit * (top - bottom));
        let size = format!(r#"<box size="{length} {} {height}"/>"#, unit * width);
        let centre = [0.5 * (back + front), 0.0, 0.5 * unit * (bottom + top)];
        visual(&size, centre, [0.0; 2], colour)
    };
    let rod = |[back, front]: [f64; 2], radius: f64, colour| {
        let (radius, length) = (unit * radius, front - back);
        let size = format!(r#"<cylinder radius="{radius}" length="{length}"/>"#);
        let centre = [0.5 * (back + front), 0.0, 0.0];
        visual(&size, centre, [0.0, FRAC_PI_2], colour)
    };
    let half = 4.0 * unit;
    let reach = half + spec.bumpers.clearance;
    let (near, far, wall) = (-reach, stroke + reach, 2.5 * unit);
    let frame = [
        block([near - wall, far + wall], 10.0, [0.0, 1.5], CASTING),
        block([near - wall, near], 10.0, [1.5, 10.0], CASTING),
        block([far, far + wall], 10.0, [1.5, 8.0], CASTING),
    ];
    let drive = rod([near, far], 1.0, STEEL) + &rod([near - 8.0 * wall, near - wall], 4.5, MOTOR);
    let carriage = rod([-half, half], 2.0, STEEL)
        + &block([-0.6 * half, 0.6 * half], 6.0, [-3.5, 3.0], PAINT)
        + &block([-half, half], 10.0, [3.0, 4.0], PAINT);
    let (frame, height) = (frame.concat(), 5.0 * unit);
    let (effort, velocity) = (spec.limits.force, spec.limits.velocity);
    let urdf = format!(
        r#"<robot name="{plant}">
<link name="base_link">{frame}</link>
<link name="screw">{drive}</link>
<link name="carriage">{carriage}</link>
<joint name="bearings" type="fixed"><parent link="base_link"/><child link="screw"/><origin xyz="0 0 {height}"/></joint>
<joint name="nut" type="prismatic"><parent link="screw"/><child link="carriage"/><axis xyz="1 0 0"/><limit lower="0" upper="{stroke}" effort="{effort}" velocity="{velocity}"/></joint>
</robot>
"#
    );
    Mechanism {
        plant: plant.to_owned(),
        urdf,
        joints: vec!["nut".to_owned()],
        tool: "carriage".to_owned(),
        mounting: [0.0; 6],
    }
}
