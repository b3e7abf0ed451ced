//! The drive of a joint that no file gives one. Every figure here is assumed.

use std::f64::consts::TAU;

use twinstep_drives::{
    BrakeSpec, FrictionSpec, GearModel, GearSpec, JointSpec, LimitSpec, MotorSpec, SensorSpec,
    ServoSpec, ThermalSpec,
};

use super::loads::JointLoad;

/// The built-in drives, each with the maximum joint torque in N·m for which it is chosen.
const SIZES: [(&str, f64); 4] = [
    ("ur_size1", 28.0),
    ("ur_size2", 80.0),
    ("ur_size3", 160.0),
    ("ur_size4", 330.0),
];
/// The factors by which a built-in drive can be scaled with its parameters still in range.
const SCALES: [f64; 2] = [0.003, 240.0];
/// A drive is sized for this multiple of its gravity load, if the URDF gives no effort.
const LOAD_MARGIN: f64 = 2.0;
/// An effort above this multiple of the arm's largest gravity load is a placeholder.
const MAX_LOAD_MARGIN: f64 = 20.0;
/// The range of a ball screw's lead, in m.
pub(super) const LEADS: [f64; 2] = [TAU / 1001.0, 0.25];

/// The built-in drive for `torque`.
pub(super) fn size(torque: f64) -> &'static str {
    let fitting = SIZES.iter().find(|size| torque <= size.1);
    fitting.unwrap_or(&SIZES[3]).0
}

/// `needed` rounded up to `unit` times a power of two, so that small changes of mass keep the drive.
fn rounded_up(needed: f64, unit: f64) -> f64 {
    let mut series = (0..30).map(|power| unit * f64::from(1u32 << power) / 256.0);
    series.find(|&it| it >= needed).unwrap_or(needed)
}

/// The torque for which to size a harmonic drive. `effort` is infinite if it is unknown.
pub(super) fn design_torque(effort: f64, load: impl FnOnce() -> JointLoad) -> f64 {
    let [(_, smallest), .., (_, largest)] = SIZES;
    match effort {
        _ if effort <= largest => effort,
        f64::INFINITY => rounded_up(LOAD_MARGIN * load().of_arm(), smallest),
        _ => effort.min(rounded_up(MAX_LOAD_MARGIN * load().largest, largest).max(largest)),
    }
}

/// The factor on the drive of this [`size`], unless it suits `torque` as it is.
pub(super) fn scale(torque: f64) -> Option<f64> {
    let [(_, smallest), .., (_, largest)] = SIZES;
    let factor = match torque {
        _ if torque > largest => torque / largest,
        _ if torque < 0.5 * smallest => torque / smallest,
        _ => return None,
    };
    Some(factor.clamp(SCALES[0], SCALES[1]))
}

/// The drive that equals `factor` of these in parallel: torques, inertias and currents scale, and
/// speeds, voltages and temperatures stay.
pub(super) fn scaled(mut drive: JointSpec, factor: f64) -> JointSpec {
    let JointSpec {
        motor,
        gear,
        friction,
        brake,
        thermal,
        sensors,
        ..
    } = &mut drive;
    let extensive = [
        &mut motor.inertia,
        &mut motor.max_current,
        &mut gear.rated_torque,
        &mut gear.peak_torque,
        &mut gear.ratcheting_torque,
        &mut gear.buckling_torque,
        &mut gear.damping,
        &mut friction.coulomb,
        &mut friction.root,
        &mut friction.viscous,
        &mut brake.torque,
        &mut thermal.idle_power,
        &mut sensors.current_step,
        &mut sensors.current_noise,
    ];
    for value in extensive.into_iter().chain(&mut gear.breakpoints) {
        *value *= factor;
    }
    motor.resistance /= factor;
    motor.inductance /= factor;
    gear.stiffness = gear.stiffness.map(|it| (it * factor).max(100.0));
    for capacity in [&mut thermal.winding_capacity, &mut thermal.housing_capacity] {
        *capacity = (*capacity * factor).max(1.0);
    }
    for resistance in [
        &mut thermal.winding_resistance,
        &mut thermal.housing_resistance,
    ] {
        *resistance = (*resistance / factor).clamp(0.02, 1e3);
    }
    drive
}

/// A servo motor on a plain elastic transmission. Its units are the joint's.
struct Axis {
    effort: f64,
    speed: f64,
    /// The motor's angle per unit of travel.
    ratio: f64,
    /// The rotor's inertia at the joint.
    inertia: f64,
    /// The transmission's deflection under `effort`.
    deflection: f64,
    /// The motor's peak as a multiple of `effort`.
    peak: f64,
    bus_voltage: f64,
}

impl Axis {
    /// A transmission with no backlash, hysteresis or transmission error. The tooth counts only
    /// express its ratio, to about 0.1%.
    fn gear(&self) -> GearSpec {
        let difference = (1000.0 / (self.ratio - 1.0)).floor().max(1.0);
        let driven = (self.ratio * difference).round().min(1000.0 + difference);
        let stiffness = (self.effort / self.deflection).clamp(100.0, 1e10);
        GearSpec {
            model: GearModel::Lumped,
            flexspline_teeth: (driven - difference) as u32,
            circular_spline_teeth: driven as u32,
            rated_torque: self.effort,
            peak_torque: self.peak * self.effort,
            ratcheting_torque: 10.0 * self.effort,
            buckling_torque: 10.0 * self.effort,
            stiffness: [stiffness; 3],
            breakpoints: [self.effort, 2.0 * self.effort],
            damping: (0.3 * (stiffness * self.inertia).sqrt()).min(1e6),
            hysteresis: 0.0,
            backlash: 0.0,
            transmission_error: Vec::new(),
            teeth: None,
        }
    }

    /// At full speed the back-EMF takes half the voltage, and at peak force the winding a tenth.
    fn motor(&self, ratio: f64) -> MotorSpec {
        let voltage = self.bus_voltage / 3f64.sqrt();
        let back_emf_constant = (0.5 * voltage / (ratio * self.speed)).min(50.0);
        let torque_constant = 1.5 * back_emf_constant;
        let max_current = (self.peak * self.effort / (torque_constant * ratio)).clamp(1e-3, 1e4);
        let resistance = (0.1 * voltage / max_current).min(900.0);
        MotorSpec {
            torque_constant,
            back_emf_constant,
            resistance,
            inductance: 1e-3 * resistance,
            pole_pairs: 4,
            inertia: (self.inertia / (ratio * ratio)).clamp(1e-9, 10.0),
            max_current,
            bus_voltage: self.bus_voltage,
            current_bandwidth: 3000.0,
        }
    }

    /// With ideal sensors, and no limit.
    fn drive(&self) -> JointSpec {
        let gear = self.gear();
        let motor = self.motor(gear.ratio());
        // At peak force the winding settles 60 K above ambient.
        let loss = 1.5 * motor.resistance * motor.max_current * motor.max_current;
        let resistance = (30.0 / loss).clamp(0.02, 30.0);
        let none = LimitSpec::NONE;
        JointSpec {
            motor,
            gear,
            friction: FrictionSpec {
                coulomb: 0.01 * self.effort,
                bearing_share: 0.1,
                load_factor: 0.08,
                root: 0.0,
                viscous: (0.02 * self.effort / self.speed).min(1e5),
                memory: 0.1 * self.deflection,
                temperature: 30.0,
                thinning: 0.0,
            },
            brake: BrakeSpec {
                torque: 2.0 * self.effort,
            },
            thermal: ThermalSpec {
                winding_capacity: 100.0 / resistance,
                housing_capacity: 2000.0 / resistance,
                winding_resistance: resistance,
                housing_resistance: resistance,
                idle_power: 0.0,
                ambient: 22.0,
                initial: 30.0,
            },
            sensors: SensorSpec {
                motor_ticks: 0,
                output_ticks: 0,
                current_step: 0.0,
                current_noise: 0.0,
                velocity_filter: 0.001,
            },
            servo: ServoSpec {
                position_gain: 35.0,
                velocity_bandwidth: 250.0,
                integral_rate: 15.0,
                encoder_crossover: 10.0,
                friction_compensation: 1.0,
                handover: 0.02,
            },
            limits: LimitSpec {
                lower: -none,
                upper: none,
                velocity: self.speed,
                acceleration: none,
                torque: self.effort,
                following_error: none,
                winding_temperature: 130.0,
            },
            ageing: None,
        }
    }
}

fn or_assumed(limit: f64, assumed: f64) -> f64 {
    if limit.is_finite() { limit } else { assumed }
}

/// A servo motor on a ball screw, for a `force` and a `speed` that are infinite if unknown. The
/// default lead gives that speed at 3000 rpm.
pub(super) fn ball_screw(
    [force, speed]: [f64; 2],
    lead: Option<f64>,
    load: JointLoad,
) -> JointSpec {
    let max = rounded_up(MAX_LOAD_MARGIN * load.largest, 1000.0).max(1e4);
    let effort = or_assumed(force, rounded_up(LOAD_MARGIN * load.effort, 1000.0));
    let effort = effort.min(max).clamp(1.0, 4e5);
    let speed = or_assumed(speed, 0.5).clamp(0.01, 10.0);
    let lead = lead.unwrap_or(speed / 50.0).clamp(LEADS[0], LEADS[1]);
    let axis = Axis {
        effort,
        speed,
        ratio: TAU / lead,
        inertia: (0.03 * effort / speed).max(rounded_up(0.25 * load.mass, 1.0)),
        deflection: 1e-4,
        peak: 1.5,
        bus_voltage: if effort * speed > 500.0 { 560.0 } else { 48.0 },
    };
    let mut drive = axis.drive();
    drive.sensors.motor_ticks = 1 << 17;
    // A linear scale of 1 µm.
    drive.sensors.output_ticks = (TAU * 1e6) as u32;
    drive.sensors.current_noise = (1e-3 * drive.motor.max_current).min(10.0);
    (drive.limits.acceleration, drive.limits.following_error) = (10.0, 0.01);
    drive
}

/// A force-limited position actuator, for an `effort` and a `speed` that are infinite if unknown.
pub(super) fn finger([effort, speed]: [f64; 2], is_prismatic: bool, load: JointLoad) -> JointSpec {
    // Descriptions of grippers often have a placeholder, such as 1000 N·m.
    let (usual_effort, usual_speed, ratio, deflection) = match is_prismatic {
        true => (100.0, 0.1, 601.0, 2e-4),
        false => (5.0, 1.0, 101.0, 5e-3),
    };
    let least = rounded_up(LOAD_MARGIN * load.effort, usual_effort);
    let effort = or_assumed(effort, least.max(usual_effort)).min(least.max(10.0 * usual_effort));
    let effort = effort.clamp(0.01, 4e5);
    let speed = or_assumed(speed, usual_speed).clamp(0.01 * usual_speed, 20.0 * usual_speed);
    let axis = Axis {
        effort,
        speed,
        ratio,
        inertia: 0.02 * effort / speed,
        deflection,
        peak: 1.0,
        bus_voltage: 24.0,
    };
    axis.drive()
}
