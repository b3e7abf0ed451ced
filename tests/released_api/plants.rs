//! The API of `twinstep_plants` 0.1.0.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::ops::{Deref, DerefMut};

use nalgebra::{Isometry3, Vector2};
use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_drives::screw::ActuatorSpec;
use twinstep_drives::{JointSpec, MotorSpec, Quirks};
use twinstep_lanes::Instructions;
use twinstep_mechanics::{Payload, Tree};
use twinstep_mobile::{Agriq, BasePose, Joints, Scene};
use twinstep_plants::arm::{ArmJoint as _, ArmSpec as _, FittedArm as _, PayloadSpec as _};
use twinstep_plants::ball_screw::ActuatorSpec as _;
use twinstep_plants::prosthesis::Linkage as _;
use twinstep_plants::truck::TruckSpec as _;
use twinstep_plants::{
    ArmJoint, ArmSpec, FittedArm, OutOfRange, PayloadSpec, PlantSpec, agriq, arm, ball_screw,
    build_world, prosthesis, truck,
};
use twinstep_sim::{Fault, Nanos, Plant, World};
use twinstep_vehicle::TruckSpec;

fn concrete() {
    literal! { ArmJoint { name: String, start: f64, drive: JointSpec } }
    implements! { ArmJoint: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { ArmSpec {
        urdf: String, tool: String, mounting: [f64; 6], gravity: f64, payload: PayloadSpec,
        joints: Vec<ArmJoint>
    } }
    implements! { ArmSpec: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    implements! { FittedArm: From<ArmSpec> }
    members! { ArmSpec {
        tree: fn(&ArmSpec) -> Result<(Tree, usize), twinstep_drives::OutOfRange>
    } }
    implements! { FittedArm:
        Clone + Debug + Deref + DerefMut + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { PlantSpec: From<FittedArm> }
    members! { FittedArm {
        build_for: fn(&FittedArm, Instructions, &str, Nanos) -> Result<Box<dyn Plant>,
            twinstep_drives::OutOfRange>
    } }
    members! { FittedArm {
        quirks: fn(&FittedArm, usize) -> &Quirks,
        quirks_mut: fn(&mut FittedArm, usize) -> &mut Quirks,
        check_quirks: fn(&FittedArm) -> Result<(), twinstep_drives::OutOfRange>
    } }
    literal! { PayloadSpec { mass: f64, center: [f64; 3], gyration: f64 } }
    implements! { PayloadSpec:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    members! { PayloadSpec { MOST_MASS: f64, payload: fn(&PayloadSpec) -> Payload } }
    variants! { open PlantSpec {
        Arm(ArmSpec), Agriq(Box<agriq::AgriqSpec>), Truck(Box<TruckSpec>),
        BallScrew(Box<ActuatorSpec>), ProsthesisBench(Box<prosthesis::BenchSpec>),
        FittedArm(Box<FittedArm>), AgriqWithDrives(Box<agriq::AgriqSpec>, Box<agriq::Drives>)
    } }
    implements! { PlantSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { PlantSpec {
        arm: fn(&PlantSpec) -> Option<&ArmSpec>, agriq: fn(&PlantSpec) -> Option<&agriq::AgriqSpec>,
        build: fn(&PlantSpec, &str, Nanos) -> Result<Box<dyn Plant>, twinstep_drives::OutOfRange>
    } }
    literal! { agriq::Accelerations { wheel: f64, pitch: f64, joint: f64 } }
    implements! { agriq::Accelerations:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    literal! { agriq::AgriqSpec {
        robot: Agriq, start: BasePose, posture: Joints, acceleration: agriq::Accelerations,
        sensors: agriq::Sensors, camera: agriq::Camera, gripper: agriq::Gripper, scene: Scene,
        route: agriq::Route, fruit: Vec<agriq::Fruit>
    } }
    implements! { agriq::AgriqSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { agriq::AgriqSpec {
        STOWED: Joints,
        check_posture: fn(&agriq::AgriqSpec, &str, &Joints) -> Result<(),
            twinstep_drives::OutOfRange>
    } }
    literal! { agriq::Camera {
        position: [f64; 3], range: [f64; 2], field_of_view: f64, noise: f64, noise_growth: f64,
        period: Nanos
    } }
    implements! { agriq::Camera:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    members! { agriq::Camera {
        SIGHTINGS: usize, world_from_camera: fn(&agriq::Camera, &Isometry3<f64>) -> Isometry3<f64>
    } }
    members! { agriq::Camera { noise_at: fn(&agriq::Camera, f64) -> f64 } }
    fields! { agriq::Drive {
        ratio: f64, torque_constant: f64, resistance: f64, max_current: f64, coulomb: f64,
        load_factor: f64
    } }
    implements! { agriq::Drive: Clone + Copy + Debug + PartialEq + Send + Serialize + Sync }
    fields! { agriq::Drives {
        rolling_resistance: f64, bus_voltage: f64, wheel: agriq::Drive, pitch: agriq::Drive,
        joint: agriq::Drive
    } }
    implements! { agriq::Drives:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    literal! { agriq::Fruit { position: [f64; 3], mass: f64 } }
    implements! { agriq::Fruit:
        Clone + Copy + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { agriq::Fruit { usual_mass: fn() -> f64 } }
    literal! { agriq::Gripper { closing_time: Nanos, tolerance: f64 } }
    implements! { agriq::Gripper:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    literal! { agriq::Leg { from: Vector2<f64>, direction: Vector2<f64>, start: f64, end: f64 } }
    implements! { agriq::Leg: Clone + Copy + Debug + PartialEq + Send + Sync }
    members! { agriq::Leg {
        along: fn(&agriq::Leg, Vector2<f64>) -> f64, across: fn(&agriq::Leg, Vector2<f64>) -> f64,
        point: fn(&agriq::Leg, f64) -> Vector2<f64>, distance: fn(&agriq::Leg, Vector2<f64>) -> f64
    } }
    literal! { agriq::Route { 0: Vec<[f64; 2]> } }
    items! { agriq::Route => fn(Vec<[f64; 2]>) -> agriq::Route }
    implements! { agriq::Route:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { agriq::Route { nearest: fn(&agriq::Route, Vector2<f64>) -> Option<agriq::Leg> } }
    literal! { agriq::Sensors {
        encoder_step: f64, odometry_noise: f64, position_noise: f64, heading_noise: f64,
        fix_period: Nanos
    } }
    implements! { agriq::Sensors:
        Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync
    }
    variants! { open agriq::Skip {
        Unexplained, OutOfReach, NoSafeStop, StopMissed, NoClearPath, NotFound, NotCaught
    } }
    implements! { agriq::Skip:
        Clone + Copy + Debug + DeserializeOwned + Display + Eq + PartialEq + Send + Serialize + Sync
    }
    fields! { prosthesis::AxisSpec {
        motor: MotorSpec, ratio: f64, peak_torque: f64, rated_torque: f64, max_speed: f64,
        brake_torque: f64, coulomb: f64, load_factor: f64, viscous: f64, travel: [f64; 2],
        stop_stiffness: f64
    } }
    implements! { prosthesis::AxisSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { prosthesis::BenchSpec {
        links: prosthesis::LinkSpec, contact: prosthesis::ContactSpec,
        sensors: prosthesis::SensorSpec, arm: prosthesis::AxisSpec, hip: prosthesis::AxisSpec,
        knee: prosthesis::AxisSpec, slide: prosthesis::AxisSpec, gait: prosthesis::GaitSpec
    } }
    implements! { prosthesis::BenchSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { prosthesis::BenchSpec {
        friction: fn(&prosthesis::BenchSpec, usize, f64, f64, f64) -> f64
    } }
    members! { prosthesis::BenchSpec {
        axes: fn(&prosthesis::BenchSpec) -> [&prosthesis::AxisSpec; 4]
    } }
    fields! { prosthesis::ContactSpec {
        stiffness: f64, shear_stiffness: f64, damping: f64, friction: f64
    } }
    implements! { prosthesis::ContactSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { prosthesis::GaitFit {
        source: String, period: f64, stance: f64, thigh: Vec<f64>, shank: Vec<f64>,
        vertical_force: Vec<f64>, horizontal_force: Vec<f64>
    } }
    implements! { prosthesis::GaitFit:
        Clone + Debug + Default + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { prosthesis::GaitSpec {
        period: Option<Nanos>, load: f64, clearance: f64, fit: prosthesis::GaitFit
    } }
    implements! { prosthesis::GaitSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    members! { prosthesis::GaitSpec {
        period: fn(&prosthesis::GaitSpec) -> f64, stance_time: fn(&prosthesis::GaitSpec) -> f64,
        peak_force: fn(&prosthesis::GaitSpec) -> f64
    } }
    fields! { prosthesis::LinkSpec {
        lengths: [f64; 3], masses: [f64; 3], plate_depth: f64, slide_mass: f64, pulley_radius: f64
    } }
    implements! { prosthesis::LinkSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    fields! { prosthesis::Load {
        time: f64, position: f64, velocity: f64, acceleration: f64, gear_torque: f64, torque: f64
    } }
    implements! { prosthesis::Load: Clone + Copy + Debug + PartialEq + Send + Sync }
    literal! { prosthesis::LoadCycle { 0: Vec<prosthesis::Load> } }
    items! { prosthesis::LoadCycle => fn(Vec<prosthesis::Load>) -> prosthesis::LoadCycle }
    implements! { prosthesis::LoadCycle: Clone + Debug + PartialEq + Send + Sync }
    members! { prosthesis::LoadCycle { rms_torque: fn(&prosthesis::LoadCycle) -> f64 } }
    alias! { prosthesis::PerAxis = [f64; 4] }
    fields! { prosthesis::Reference {
        position: prosthesis::PerAxis, velocity: prosthesis::PerAxis,
        acceleration: prosthesis::PerAxis, force: [f64; 2], phase: f64, is_stance: bool
    } }
    implements! { prosthesis::Reference: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    fields! { prosthesis::SensorSpec {
        cell_spacing: f64, force_noise: f64, current_noise: f64, encoder_noise: f64,
        encoder_ticks: u32, velocity_filter: f64
    } }
    implements! { prosthesis::SensorSpec:
        Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    implements! { prosthesis::Walk: Clone + Debug + Send + Sync }
    members! { prosthesis::Walk {
        loads: fn(&prosthesis::Walk, bool) -> [prosthesis::LoadCycle; 4],
        obstacles: fn(&prosthesis::Walk) -> Vec<(String, &'static str)>
    } }
    members! { prosthesis::Walk {
        LEAD_IN: f64,
        new: fn(&prosthesis::BenchSpec) -> Result<prosthesis::Walk, twinstep_drives::OutOfRange>,
        spec: fn(&prosthesis::Walk) -> &prosthesis::BenchSpec,
        at: fn(&prosthesis::Walk, f64) -> prosthesis::Reference
    } }
    items! {
        build_world => fn(&BTreeMap<String, PlantSpec>, Nanos, u64, &[Fault]) -> Result<World,
            String>,
        agriq::roll => fn(&Agriq, &BasePose, [f64; 2], f64) -> BasePose,
        agriq::urdf => fn(&Agriq) -> String, prosthesis::ARM => usize,
        prosthesis::AXES => [&str; 4], prosthesis::HIP => usize, prosthesis::KNEE => usize,
        prosthesis::SLIDE => usize
    }
}

fn generic()
where
    PayloadSpec: Default,
{
    implements! { PayloadSpec: DeserializeOwned }
}

fn generic_2()
where
    agriq::Accelerations: Default,
{
    implements! { agriq::Accelerations: DeserializeOwned }
}

fn generic_3()
where
    agriq::Camera: Default,
{
    implements! { agriq::Camera: DeserializeOwned }
}

fn generic_4()
where
    agriq::Drives: Default,
{
    implements! { agriq::Drives: DeserializeOwned }
}

fn generic_5()
where
    agriq::Gripper: Default,
{
    implements! { agriq::Gripper: DeserializeOwned }
}

fn generic_6()
where
    agriq::Sensors: Default,
{
    implements! { agriq::Sensors: DeserializeOwned }
}

fn generic_7<'a>() {
    implements! { prosthesis::Linkage<'a>: Clone + Copy + Debug + Send + Sync }
    members! { prosthesis::Linkage<'a> {
        new: fn(&'a prosthesis::BenchSpec, &prosthesis::PerAxis) -> prosthesis::Linkage<'a>,
        foot: fn(&prosthesis::Linkage<'a>) -> [f64; 2],
        jacobian: fn(&prosthesis::Linkage<'a>) -> [prosthesis::PerAxis; 2],
        inverse_dynamics: fn(&prosthesis::Linkage<'a>, &prosthesis::PerAxis, &prosthesis::PerAxis,
            [f64; 2]) -> prosthesis::PerAxis
    } }
}

fn agriq_route_legs(a: &agriq::Route) -> impl Iterator<Item = agriq::Leg> {
    agriq::Route::legs(a)
}

fn prosthesis_load_cycle_peak(
    a: &prosthesis::LoadCycle,
    b: impl Fn(&prosthesis::Load) -> f64,
) -> f64 {
    prosthesis::LoadCycle::peak(a, b)
}
