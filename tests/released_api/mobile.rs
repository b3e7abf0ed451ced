//! The API of `twinstep_mobile` 0.1.0.

use std::fmt::{Debug, Display};

use nalgebra::{Isometry3, SMatrix, Vector3};
use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_drives::OutOfRange;
use twinstep_mobile::{
    Agriq, Arm, Base, BasePose, Body, Clearance, Cuboid, Form, Infeasible, Joints, Method,
    Obstacle, Panel, Placement, Reach, Reason, Region, Request, Row, Scene, Slice, Solution,
    Trespass, place,
};

fn concrete() {
    literal! { Agriq { base: Base, panel: Panel, arm: Arm } }
    implements! { Agriq: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    members! { Agriq {
        front_velocity: fn(&Agriq, [f64; 2]) -> [f64; 2],
        wheel_speeds: fn(&Agriq, [f64; 2]) -> [f64; 2],
        base_rates: fn(&Agriq, &BasePose, [f64; 3]) -> BasePose,
        world_from_back: fn(&Agriq, &BasePose) -> Isometry3<f64>,
        world_from_panel: fn(&Agriq, &BasePose) -> Isometry3<f64>,
        world_from_arm: fn(&Agriq, &BasePose) -> Isometry3<f64>,
        world_from_tool: fn(&Agriq, &BasePose, &Joints) -> Isometry3<f64>,
        jacobian: fn(&Agriq, &BasePose, &Joints) -> SMatrix<f64, 6, 10>
    } }
    members! { Agriq { clearance: fn(&Agriq, &Scene, &BasePose, &Joints) -> Clearance } }
    members! { Agriq {
        footprint: fn(&Agriq, &BasePose) -> [[[f64; 2]; 4]; 3],
        base_clearance: fn(&Agriq, &Scene, &BasePose) -> f64,
        trespass: fn(&Agriq, &Scene, &BasePose) -> Option<Trespass>
    } }
    members! { Agriq { check: fn(&Agriq) -> Result<(), OutOfRange> } }
    members! { Agriq { tip_over_margin: fn(&Agriq, [f64; 2], &BasePose, &Joints, f64) -> f64 } }
    literal! { Arm {
        shoulder_height: f64, upper_arm: f64, elbow_offset: f64, forearm: f64, hand: f64,
        max_bend: [f64; 3], max_speed: [f64; 7], masses: [f64; 4], radii: [f64; 4], fingers: f64
    } }
    implements! { Arm: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    members! { Arm {
        JOINT_NAMES: [&str; 7], range: fn(&Arm, usize) -> Option<[f64; 2]>,
        skeleton: fn(&Arm, &Joints) -> [Vector3<f64>; 5],
        arm_from_tool: fn(&Arm, &Joints) -> Isometry3<f64>,
        jacobian: fn(&Arm, &Joints) -> SMatrix<f64, 6, 7>,
        isotropy: fn(&Arm, &Joints, twinstep_mechanics::Form) -> f64,
        manipulability: fn(&Arm, &Joints, twinstep_mechanics::Form) -> f64
    } }
    members! { Arm { swivel: fn(&Arm, &Joints) -> f64 } }
    members! { Arm {
        solve_best: fn(&Arm, &Isometry3<f64>, twinstep_mechanics::Form) -> Option<Solution>
    } }
    literal! { Base {
        wheel_radius: f64, track: f64, wheelbase: f64, max_articulation: f64, max_wheel_speed: f64,
        front: Body, back: Body
    } }
    implements! { Base: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { BasePose { x: f64, y: f64, heading: f64, articulation: f64, pitch: f64 } }
    implements! { BasePose: Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { BasePose { world_from_front: fn(&BasePose) -> Isometry3<f64> } }
    literal! { Body { mass: f64, centre: [f64; 3], shape: Cuboid } }
    implements! { Body: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Clearance { distance: f64, obstacle: Obstacle } }
    implements! { Clearance: Clone + Copy + Debug + PartialEq + Send + Sync }
    literal! { Cuboid { min: [f64; 3], max: [f64; 3] } }
    implements! { Cuboid:
        Clone + Copy + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync
    }
    literal! { Infeasible { target: usize, reason: Reason } }
    implements! { Infeasible:
        Clone + Debug + Display + PartialEq + Send + Sync + std::error::Error
    }
    alias! { Joints = [f64; 7] }
    variants! { exhaustive Method { Best, Paper, Planar, Stay } }
    implements! { Method: Clone + Copy + Debug + Default + Eq + PartialEq + Send + Sync }
    variants! { exhaustive Obstacle { Ground, Base, Panel, Arm, Row(usize) } }
    implements! { Obstacle: Clone + Copy + Debug + Display + Eq + PartialEq + Send + Sync }
    literal! { Panel {
        hinge: [f64; 3], pitch: [f64; 2], max_pitch_rate: f64, arm_mount: [f64; 6], body: Body
    } }
    implements! { Panel: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Placement { travel: f64, base: BasePose, reaches: Vec<Reach> } }
    implements! { Placement: Clone + Debug + PartialEq + Send + Sync }
    literal! { Reach {
        q: Joints, swivel: f64, manipulability: f64, clearance: f64, tip_over_margin: f64
    } }
    implements! { Reach: Clone + Copy + Debug + PartialEq + Send + Sync }
    variants! { open Reason {
        OutOfReach(f64), JointLimits, Collision(Clearance), TipOver(f64), Trespass(Trespass),
        Conflict, EmptySlice, Invalid(OutOfRange)
    } }
    implements! { Reason: Clone + Debug + Display + PartialEq + Send + Sync }
    members! { Reason { unsolved: fn(&Arm, &Isometry3<f64>) -> Reason } }
    literal! { Region { corners: Vec<[f64; 2]> } }
    implements! { Region: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    literal! { Request {
        targets: Vec<Isometry3<f64>>, method: Method, from: BasePose, payload: f64,
        form: twinstep_mechanics::Form
    } }
    implements! { Request: Clone + Debug + Default + Send + Sync }
    members! { Request { check: fn(&Request) -> Result<(), OutOfRange> } }
    literal! { Row { from: [f64; 2], to: [f64; 2], width: f64, height: f64 } }
    implements! { Row: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync }
    members! { Row { corners: fn(&Row) -> [[f64; 2]; 4] } }
    literal! { Scene {
        rows: Vec<Row>, keep_in: Vec<Region>, keep_out: Vec<Region>, slope: [f64; 2],
        min_clearance: f64, min_tip_over_margin: f64
    } }
    implements! { Scene: Clone + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { Scene { check: fn(&Scene) -> Result<(), OutOfRange> } }
    literal! { Slice { origin: Vector3<f64>, along: Vector3<f64>, rows: Vec<Vec<Option<f64>>> } }
    implements! { Slice: Clone + Debug + PartialEq + Send + Sync }
    members! { Slice {
        CELL: f64, PAPER_THRESHOLD: f64,
        new: fn(&Agriq, &BasePose, &Isometry3<f64>, twinstep_mechanics::Form) -> Slice,
        threshold: fn(&Slice) -> f64, centre: fn(&Slice) -> Option<Vector3<f64>>
    } }
    literal! { Solution { q: Joints, swivel: f64, manipulability: f64 } }
    implements! { Solution: Clone + Copy + Debug + PartialEq + Send + Sync }
    variants! { exhaustive Trespass { Row(usize), KeepOut(usize), KeepIn } }
    implements! { Trespass: Clone + Copy + Debug + Display + Eq + PartialEq + Send + Sync }
    items! { place => fn(&Agriq, &Scene, &Request) -> Result<Placement, Infeasible> }
}

fn generic()
where
    BasePose: Default,
{
    implements! { BasePose: DeserializeOwned }
}

fn generic_2()
where
    Scene: Default,
{
    implements! { Scene: DeserializeOwned }
}

fn arm_solve(a: &Arm, b: &Isometry3<f64>, c: f64) -> impl Iterator<Item = Joints> {
    Arm::solve(a, b, c)
}

fn slice_cells(a: &Slice) -> impl Iterator<Item = (Vector3<f64>, f64)> {
    Slice::cells(a)
}
