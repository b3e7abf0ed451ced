//! The API of `twinstep_drives` 0.1.0.

use std::fmt::{Debug, Display};

use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_drives::lanes::{
    Couplings as _, DriveStates as _, Drives as _, Energies as _, Limits as _, Loads as _,
    Modes as _, Motions as _, ReadingLanes as _, SensedLanes as _, ServoStates as _, Servos as _,
};
use twinstep_drives::{
    Age, Ageing, AgeingSpec, Bending, BrakeSpec, Condition, Coupling, Drive, DriveState, DriveStep,
    Energy, Failure, Flaw, FrictionSpec, GearModel, GearSpec, Harmonic, Insertion, JointFriction,
    JointSpec, LimitSpec, Load, LoadSharing, Mode, Motion, MotorSpec, OutOfRange, PredictionSpec,
    Quirks, Readings, Resistance, Sensed, SensorSpec, Servo, ServoSpec, ServoState, Target,
    TeethSpec, TeethState, ThermalSpec, TorqueMotor, lanes, screw, stored_energy,
};
use twinstep_lanes::{Lanewise, Maybe, Real};

fn concrete() {
    literal! { Age { wear: f64, fatigue: f64, grease: f64 } }
    implements! { Age: Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { Age { after: fn(Age, Age, f64) -> Age } }
    implements! { Ageing: Clone + Debug + Send + Sync }
    members! { Ageing {
        new: fn(&AgeingSpec, &GearSpec) -> Ageing, spec: fn(&Ageing) -> &AgeingSpec,
        rate: fn(&Ageing, f64, f64, f64, f64) -> Age, friction_rise: fn(&Ageing, &Age) -> f64,
        spalling: fn(&Ageing, &Age) -> f64
    } }
    literal! { AgeingSpec {
        acceleration: f64, initial: Age, rated_life: f64, wear_coefficient: f64, wear_limit: f64,
        grease_turns: f64, grease_halving: f64, grease_friction: f64
    } }
    implements! { AgeingSpec: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { AgeingSpec { L50_OVER_L10: f64, OLDEST: f64 } }
    variants! { exhaustive Bending { Thesis, Curvature } }
    implements! { Bending: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    literal! { BrakeSpec { torque: f64 } }
    implements! { BrakeSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { Condition {
        extra_backlash: f64, stiffness_loss: f64, friction_rise: f64, interface_wear: f64,
        bearing_wear: f64, cup_crack: f64, buckling: f64, ratcheting: f64, root_crack: f64,
        tip_crack: f64, rim_crack: f64, pitting: f64, demagnetisation: f64, shorted_turns: f64,
        stray_loss: f64, supply_sag: f64, current_loss: f64, jam_torque: f64, brake_drag: f64,
        brake_slip: f64
    } }
    implements! { Condition: Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync }
    literal! { Coupling { torque: f64, stiffness: f64 } }
    implements! { Coupling: Clone + Copy + Debug + Default + Send + Sync }
    implements! { Drive: Clone + Debug + Send + Sync }
    members! { Drive {
        new: fn(&JointSpec, f64) -> Drive, with_quirks: fn(Drive, &Quirks) -> Drive,
        at_rest: fn(&Drive, f64, f64) -> DriveState, fits: fn(&Drive, &DriveState) -> bool,
        workspace: fn(&Drive) -> DriveStep,
        begin: fn(&Drive, &DriveState, Option<f64>, f64, &mut DriveStep),
        refine: fn(&Drive, &DriveState, &mut DriveStep, f64) -> bool,
        finish: fn(&Drive, &mut DriveState, &DriveStep) -> Option<Failure>
    } }
    fields! { DriveState {
        rotor_position: f64, rotor_velocity: f64, wind_up: f64, transmission_error: f64,
        motor_torque: f64, gear_torque: f64, friction_torque: f64, condition: Condition,
        energy: Energy
    } }
    implements! { DriveState:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { DriveState {
        teeth: fn(&DriveState) -> Option<&TeethState>, current: fn(&DriveState) -> f64,
        voltage: fn(&DriveState) -> f64, is_saturated: fn(&DriveState) -> bool,
        housing_temperature: fn(&DriveState) -> f64, winding_temperature: fn(&DriveState) -> f64
    } }
    fields! { DriveStep { coupling: Coupling } }
    implements! { DriveStep: Clone + Debug + Send + Sync }
    literal! { Energy { supplied: f64, copper: f64, friction: f64, gear: f64 } }
    implements! { Energy:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    variants! { exhaustive Failure { Rupture, Buckling, Ratcheting } }
    implements! { Failure: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    literal! { Flaw {
        tooth: u32, stiffness_loss: f64, link_stiffness_loss: f64, gap: f64, friction_rise: f64
    } }
    implements! { Flaw:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    literal! { FrictionSpec {
        coulomb: f64, bearing_share: f64, load_factor: f64, root: f64, viscous: f64, memory: f64,
        temperature: f64, thinning: f64
    } }
    implements! { FrictionSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { FrictionSpec {
        feed_forward: fn(&FrictionSpec, f64, f64) -> f64,
        bearing_damping: fn(&FrictionSpec, f64) -> f64
    } }
    variants! { exhaustive GearModel { Lumped, Teeth } }
    implements! { GearModel:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    literal! { GearSpec {
        model: GearModel, flexspline_teeth: u32, circular_spline_teeth: u32, rated_torque: f64,
        peak_torque: f64, ratcheting_torque: f64, buckling_torque: f64, stiffness: [f64; 3],
        breakpoints: [f64; 2], damping: f64, hysteresis: f64, backlash: f64,
        transmission_error: Vec<Harmonic>, teeth: Option<TeethSpec>
    } }
    implements! { GearSpec: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    members! { GearSpec { ratio: fn(&GearSpec) -> f64 } }
    literal! { Harmonic { order: u32, amplitude: f64, phase: f64 } }
    implements! { Harmonic: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    fields! { Insertion { points: Vec<[f64; 2]>, contact_forces: Vec<f64>, link_forces: Vec<f64> } }
    implements! { Insertion: Clone + Debug + Send + Sync }
    members! { Insertion { solve: fn(&GearSpec, Bending, f64) -> Result<Insertion, OutOfRange> } }
    implements! { JointFriction: Clone + Debug + Send + Sync }
    members! { JointFriction {
        new: fn(&JointSpec) -> JointFriction, set_temperature: fn(&mut JointFriction, f64),
        fade: fn(&mut JointFriction, f64),
        advance: fn(&mut JointFriction, f64, f64, f64) -> Resistance,
        motor_angle: fn(&JointFriction, f64, f64) -> f64, ripple: fn(&[Harmonic], f64, f64) -> f64
    } }
    literal! { JointSpec {
        motor: MotorSpec, gear: GearSpec, friction: FrictionSpec, brake: BrakeSpec,
        thermal: ThermalSpec, sensors: SensorSpec, servo: ServoSpec, limits: LimitSpec,
        ageing: Option<AgeingSpec>
    } }
    implements! { JointSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { JointSpec {
        check: fn(&JointSpec) -> Result<(), OutOfRange>, torque_per_ampere: fn(&JointSpec) -> f64,
        rotor_inertia: fn(&JointSpec) -> f64
    } }
    literal! { LimitSpec {
        lower: f64, upper: f64, velocity: f64, acceleration: f64, torque: f64, following_error: f64,
        winding_temperature: f64
    } }
    implements! { LimitSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { LimitSpec { NONE: f64 } }
    literal! { Load { torque: f64, inertia: f64 } }
    implements! { Load:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { LoadSharing { loads: Vec<f64>, lag: f64 } }
    implements! { LoadSharing: Clone + Debug + Send + Sync }
    members! { LoadSharing {
        reduced: fn(&GearSpec, f64, f64) -> Result<LoadSharing, OutOfRange>,
        full: fn(&GearSpec, f64, f64) -> Result<LoadSharing, OutOfRange>
    } }
    variants! { exhaustive Mode { Hold, Position, Velocity, Torque, Off } }
    implements! { Mode:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    literal! { Motion { position: f64, velocity: f64, acceleration: f64 } }
    implements! { Motion:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { Motion { after: fn(&Motion, f64) -> Motion } }
    literal! { MotorSpec {
        torque_constant: f64, back_emf_constant: f64, resistance: f64, inductance: f64,
        pole_pairs: u32, inertia: f64, max_current: f64, bus_voltage: f64, current_bandwidth: f64
    } }
    implements! { MotorSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { MotorSpec { magnetic_energy: fn(&MotorSpec, f64) -> f64 } }
    literal! { OutOfRange { key: String, message: String, help: String } }
    implements! { OutOfRange:
        Clone + Debug + Display + PartialEq + Send + Sync + std::error::Error
    }
    members! { OutOfRange { in_joint: fn(OutOfRange, &str) -> OutOfRange } }
    fields! { PredictionSpec { reaction: [f64; 3], forgetting: f64 } }
    implements! { PredictionSpec:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    fields! { Quirks { ripple: Vec<Harmonic>, prediction: PredictionSpec } }
    implements! { Quirks: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { Quirks { KEYS: [&str; 2], check: fn(&Quirks) -> Result<(), OutOfRange> } }
    literal! { Readings {
        position: f64, position_age: f64, motor_position: f64, motor_position_age: f64,
        velocity: f64, current: f64
    } }
    implements! { Readings:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { Resistance { dry: f64, drag: f64, limit: f64, sliding: f64 } }
    implements! { Resistance: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    literal! { Sensed { link: Option<f64>, rotor: Option<f64>, current: f64 } }
    implements! { Sensed: Clone + Copy + Debug + Send + Sync }
    literal! { SensorSpec {
        motor_ticks: u32, output_ticks: u32, current_step: f64, current_noise: f64,
        velocity_filter: f64
    } }
    implements! { SensorSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { Servo: Clone + Debug + Send + Sync }
    members! { Servo {
        new: fn(&JointSpec, f64) -> Servo,
        at_rest: fn(&Servo, f64, &DriveState, Load) -> ServoState,
        sense: fn(&Servo, &mut ServoState, Sensed),
        plan: fn(&Servo, &mut ServoState, Mode) -> Motion,
        is_leaving_range: fn(&Servo, &ServoState, Mode) -> bool,
        regulate: fn(&Servo, &mut ServoState, Mode, Load, &DriveState) -> Option<f64>
    } }
    literal! { ServoSpec {
        position_gain: f64, velocity_bandwidth: f64, integral_rate: f64, encoder_crossover: f64,
        friction_compensation: f64, handover: f64
    } }
    implements! { ServoSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { ServoSpec { longest_step: fn(&ServoSpec) -> f64 } }
    fields! { ServoState {
        readings: Readings, reference: Motion, following_error: f64, chosen_mode: Option<Mode>
    } }
    implements! { ServoState:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { ServoState {
        command: fn(&mut ServoState, Target, Option<f64>), forget_commands: fn(&mut ServoState),
        commanded_mode: fn(&ServoState) -> Mode, wanted_position: fn(&ServoState) -> Option<f64>,
        yield_to_load: fn(&mut ServoState)
    } }
    variants! { exhaustive Target { Position, Velocity, Acceleration, Torque } }
    implements! { Target: Clone + Copy + Debug + Eq + PartialEq + Send + Sync }
    literal! { TeethSpec {
        inner_radius: f64, rim_thickness: f64, face_width: f64, youngs_modulus: f64,
        pitch_radius: f64, tooth_height: f64, spline_tip_radius: f64, spline_tooth_height: f64,
        deflection: f64, ball_circle_radius: f64, ball_diameter: f64, balls: u32,
        link_stiffness: f64, contact_stiffness: f64, cup_stiffness: f64, tooth_stiffness: f64,
        tip_stiffness: f64, stick_stiffness: f64, interference: f64, relief: f64, tip_relief: f64,
        pitch_error: f64, friction: f64, bearing_viscous_factor: f64, bearing_load_factor: f64,
        viscosity: f64, fault_tooth: u32, flaws: Vec<Flaw>
    } }
    implements! { TeethSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { TeethState:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { TeethState {
        write_loads: fn(&TeethState, &mut [f64]), share_in_mesh: fn(&TeethState) -> f64,
        strain_energy: fn(&TeethState) -> f64
    } }
    literal! { ThermalSpec {
        winding_capacity: f64, housing_capacity: f64, winding_resistance: f64,
        housing_resistance: f64, idle_power: f64, ambient: f64, initial: f64
    } }
    implements! { ThermalSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { TorqueMotor:
        Clone + Copy + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { TorqueMotor {
        check: fn(&MotorSpec) -> Result<(), OutOfRange>, current: fn(&TorqueMotor) -> f64,
        step: fn(&mut TorqueMotor, (&MotorSpec, &Condition), f64, (f64, f64), f64, &mut Energy) ->
            f64
    } }
    fields! { screw::AccelerometerSpec { noise: f64 } }
    implements! { screw::AccelerometerSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { screw::Actuator: Clone + Debug + Send + Sync }
    members! { screw::Actuator {
        new: fn(&screw::ActuatorSpec, f64) -> Result<screw::Actuator, OutOfRange>,
        spec: fn(&screw::Actuator) -> &screw::ActuatorSpec,
        at_rest: fn(&screw::Actuator) -> screw::ActuatorState,
        whole_load: fn(&screw::Actuator, f64) -> f64,
        lag: fn(&screw::Actuator, &screw::ActuatorState) -> f64,
        deflection: fn(&screw::Actuator, &screw::ActuatorState) -> f64,
        stored_energy: fn(&screw::Actuator, &screw::ActuatorState) -> f64
    } }
    fields! { screw::ActuatorSpec {
        stroke: f64, start: f64, weight: f64, screw: screw::ScrewSpec,
        friction: screw::ScrewFrictionSpec, carriage: screw::CarriageSpec,
        bumpers: screw::BumperSpec, motor: MotorSpec, brake: BrakeSpec, thermal: ThermalSpec,
        sensors: SensorSpec, accelerometer: screw::AccelerometerSpec, servo: ServoSpec,
        limits: screw::TravelLimits
    } }
    implements! { screw::ActuatorSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { screw::ActuatorSpec { check: fn(&screw::ActuatorSpec) -> Result<(), OutOfRange> } }
    fields! { screw::ActuatorState {
        angle: f64, speed: f64, position: f64, velocity: f64, vibration: f64, force: f64,
        bumper_force: f64, motor_torque: f64, friction_torque: f64, servo: ServoState,
        condition: screw::ScrewCondition, motor_condition: Condition, energy: Energy, work: f64
    } }
    implements! { screw::ActuatorState:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { screw::ActuatorState {
        current: fn(&screw::ActuatorState) -> f64, voltage: fn(&screw::ActuatorState) -> f64,
        temperatures: fn(&screw::ActuatorState) -> [f64; 2]
    } }
    fields! { screw::BumperSpec { clearance: f64, stiffness: f64, damping: f64 } }
    implements! { screw::BumperSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { screw::CarriageSpec { mass: f64, friction: f64 } }
    implements! { screw::CarriageSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { screw::ScrewCondition {
        wear: f64, lubricant_loss: f64, screw_spall: f64, nut_spall: f64, channel_force: f64,
        jam_torque: f64
    } }
    implements! { screw::ScrewCondition:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    fields! { screw::ScrewFrictionSpec {
        drag: f64, viscous: f64, rolling: f64, boundary: f64, dry: f64, film_speed: f64,
        temperature: f64, thinning: f64
    } }
    implements! { screw::ScrewFrictionSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { screw::ScrewSpec {
        pitch_radius: f64, lead: f64, ball_diameter: f64, conformity: f64, contact_angle: f64,
        loaded_turns: f64, entry_length: f64, youngs_modulus: f64, poisson_ratio: f64, inertia: f64,
        static_rating: f64, backlash: f64, preload: f64, damping_time: f64, gap_damping: f64,
        spalled_span: Option<[f64; 2]>
    } }
    implements! { screw::ScrewSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { screw::ScrewSpec {
        travel_per_radian: fn(&screw::ScrewSpec) -> f64, ball_spacing: fn(&screw::ScrewSpec) -> f64,
        loaded_balls: fn(&screw::ScrewSpec) -> f64, orbit_ratio: fn(&screw::ScrewSpec) -> f64,
        passes_per_turn: fn(&screw::ScrewSpec) -> [f64; 2]
    } }
    fields! { screw::TravelLimits {
        velocity: f64, acceleration: f64, force: f64, following_error: f64, winding_temperature: f64
    } }
    implements! { screw::TravelLimits:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    items! { stored_energy => fn(&JointSpec, &DriveState) -> f64, screw::PASS_BAND => f64 }
}

fn generic()
where
    Age: Default,
{
    implements! { Age: DeserializeOwned }
}

fn generic_2()
where
    AgeingSpec: Default,
{
    implements! { AgeingSpec: DeserializeOwned }
}

fn generic_3()
where
    Condition: Default,
{
    implements! { Condition: DeserializeOwned }
}

fn generic_4()
where
    PredictionSpec: Default,
{
    implements! { PredictionSpec: DeserializeOwned }
}

fn generic_5()
where
    Quirks: Default,
{
    implements! { Quirks: DeserializeOwned }
}

fn generic_6()
where
    screw::ScrewCondition: Default,
{
    implements! { screw::ScrewCondition: DeserializeOwned }
}

fn generic_7<T: Clone + Real>() {
    implements! { lanes::Couplings<T>: Clone }
    implements! { lanes::DriveStates<T>: Clone }
    implements! { lanes::Drives<T>: Clone }
    implements! { lanes::Energies<T>: Clone }
    implements! { lanes::Limits<T>: Clone }
    implements! { lanes::Loads<T>: Clone }
    implements! { lanes::Motions<T>: Clone }
    implements! { lanes::ReadingLanes<T>: Clone }
    implements! { lanes::SensedLanes<T>: Clone }
    implements! { lanes::Servos<T>: Clone }
}

fn generic_8<T: Clone + Real>()
where
    T::Mask: Clone,
{
    implements! { lanes::Modes<T>: Clone }
    implements! { lanes::ServoStates<T>: Clone }
}

fn generic_9<T: Copy + Real>() {
    implements! { lanes::Couplings<T>: Copy }
    implements! { lanes::Energies<T>: Copy }
    implements! { lanes::Limits<T>: Copy }
    implements! { lanes::Loads<T>: Copy }
    implements! { lanes::Motions<T>: Copy }
    implements! { lanes::ReadingLanes<T>: Copy }
    implements! { lanes::SensedLanes<T>: Copy }
}

fn generic_10<T: Copy + Real>()
where
    T::Mask: Copy,
{
    implements! { lanes::Modes<T>: Copy }
    implements! { lanes::ServoStates<T>: Copy }
}

fn generic_11<T: Debug + Real>() {
    implements! { lanes::Couplings<T>: Debug }
    implements! { lanes::DriveStates<T>: Debug }
    implements! { lanes::Drives<T>: Debug }
    implements! { lanes::Energies<T>: Debug }
    implements! { lanes::Limits<T>: Debug }
    implements! { lanes::Loads<T>: Debug }
    implements! { lanes::Motions<T>: Debug }
    implements! { lanes::ReadingLanes<T>: Debug }
    implements! { lanes::SensedLanes<T>: Debug }
    implements! { lanes::Servos<T>: Debug }
}

fn generic_12<T: Debug + Real>()
where
    T::Mask: Debug,
{
    implements! { lanes::Modes<T>: Debug }
    implements! { lanes::ServoStates<T>: Debug }
}

fn generic_13<T: Default + Real>() {
    implements! { lanes::Couplings<T>: Default }
    implements! { lanes::DriveStates<T>: Default }
    implements! { lanes::Energies<T>: Default }
    implements! { lanes::Limits<T>: Default }
    implements! { lanes::Loads<T>: Default }
    implements! { lanes::Motions<T>: Default }
    implements! { lanes::ReadingLanes<T>: Default }
    implements! { lanes::SensedLanes<T>: Default }
    implements! { lanes::Servos<T>: Default }
}

fn generic_14<T: Default + Real>()
where
    T::Mask: Default,
{
    implements! { lanes::Modes<T>: Default }
    implements! { lanes::ServoStates<T>: Default }
}

fn generic_15<T: Real>() {
    literal! { lanes::Couplings<T> { torque: T, stiffness: T } }
    implements! { lanes::Couplings<T>: Lanewise }
    fields! { lanes::DriveStates<T> {
        rotor_position: T, rotor_velocity: T, rotor_acceleration: T, wind_up: T,
        transmission_error: T, motor_torque: T, gear_torque: T, friction_torque: T,
        energy: lanes::Energies<T>
    } }
    members! { lanes::DriveStates<T> {
        current: fn(&lanes::DriveStates<T>) -> &T, voltage: fn(&lanes::DriveStates<T>) -> &T,
        housing_temperature: fn(&lanes::DriveStates<T>) -> &T,
        winding_temperature: fn(&lanes::DriveStates<T>) -> &T
    } }
    fields! { lanes::Drives<T> { now: lanes::DriveStates<T> } }
    members! { lanes::Drives<T> {
        new: fn(Vec<Drive>) -> lanes::Drives<T>, drive: fn(&lanes::Drives<T>, usize) -> &Drive,
        state: fn(&lanes::Drives<T>, usize) -> DriveState,
        set_state: fn(&mut lanes::Drives<T>, usize, DriveState),
        teeth: fn(&lanes::Drives<T>, usize) -> Option<&TeethState>,
        is_blacked_out: fn(&lanes::Drives<T>) -> T::Mask,
        bearing_damping: fn(&lanes::Drives<T>, T) -> T,
        coupling: fn(&lanes::Drives<T>) -> lanes::Couplings<T>,
        begin: fn(&mut lanes::Drives<T>, Maybe<T>, T),
        refine: fn(&mut lanes::Drives<T>, T) -> T::Mask,
        finish: fn(&mut lanes::Drives<T>) -> Option<(usize, Failure)>
    } }
    literal! { lanes::Energies<T> { supplied: T, copper: T, friction: T, gear: T } }
    implements! { lanes::Energies<T>: Lanewise }
    literal! { lanes::Limits<T> {
        lower: T, upper: T, velocity: T, acceleration: T, torque: T, following_error: T,
        winding_temperature: T
    } }
    implements! { lanes::Limits<T>: Lanewise }
    literal! { lanes::Loads<T> { torque: T, inertia: T } }
    implements! { lanes::Loads<T>: Lanewise }
    implements! { lanes::Modes<T>: Lanewise }
    members! { lanes::Modes<T> { all: fn(Mode) -> lanes::Modes<T> } }
    literal! { lanes::Motions<T> { position: T, velocity: T, acceleration: T } }
    implements! { lanes::Motions<T>: Lanewise }
    literal! { lanes::ReadingLanes<T> {
        position: T, position_age: T, motor_position: T, motor_position_age: T, velocity: T,
        current: T
    } }
    implements! { lanes::ReadingLanes<T>: Lanewise }
    literal! { lanes::SensedLanes<T> { link: Maybe<T>, rotor: Maybe<T>, current: T } }
    implements! { lanes::SensedLanes<T>: Lanewise }
    fields! { lanes::ServoStates<T> {
        readings: lanes::ReadingLanes<T>, reference: lanes::Motions<T>, following_error: T,
        chosen_mode: lanes::Modes<T>
    } }
    implements! { lanes::ServoStates<T>: Lanewise }
    members! { lanes::ServoStates<T> {
        set_target: fn(&mut lanes::ServoStates<T>, Target, Maybe<T>),
        unset_target: fn(&mut lanes::ServoStates<T>, usize, Target),
        forget_commands: fn(&mut lanes::ServoStates<T>),
        commanded_mode: fn(&lanes::ServoStates<T>) -> lanes::Modes<T>,
        wanted_position: fn(&lanes::ServoStates<T>) -> Maybe<T>,
        yield_to_load: fn(&mut lanes::ServoStates<T>, T::Mask)
    } }
    fields! { lanes::Servos<T> { limits: lanes::Limits<T> } }
    implements! { lanes::Servos<T>: Lanewise }
    members! { lanes::Servos<T> {
        new: fn(&[Servo]) -> lanes::Servos<T>,
        sense: fn(&lanes::Servos<T>, &mut lanes::ServoStates<T>, lanes::SensedLanes<T>),
        plan: fn(&lanes::Servos<T>, &mut lanes::ServoStates<T>, &lanes::Modes<T>) ->
            lanes::Motions<T>,
        is_leaving_range: fn(&lanes::Servos<T>, &lanes::ServoStates<T>, &lanes::Modes<T>) ->
            T::Mask,
        regulate: fn(&lanes::Servos<T>, &mut lanes::ServoStates<T>, &lanes::Modes<T>,
            lanes::Loads<T>, &lanes::DriveStates<T>) -> Maybe<T>
    } }
}

fn out_of_range_check<'a>(
    a: impl IntoIterator<Item = (&'a str, f64, f64, f64, &'a str)>,
) -> Result<(), OutOfRange> {
    OutOfRange::check(a)
}

fn lanes_drives_change_condition<T: Real>(
    a: &mut lanes::Drives<T>,
    b: usize,
    c: impl FnOnce(&mut Condition),
) {
    <lanes::Drives<T>>::change_condition(a, b, c)
}

fn screw_actuator_step(
    a: &screw::Actuator,
    b: &mut screw::ActuatorState,
    c: Mode,
    d: f64,
    e: impl FnOnce([f64; 3]) -> Sensed,
) {
    screw::Actuator::step(a, b, c, d, e)
}
