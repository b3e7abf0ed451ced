//! Base placement: choosing a base pose from which the arm reaches its targets.

mod evaluate;
mod infeasible;
mod paper;
mod search;
mod slice;

use nalgebra::Isometry3;
use twinstep_sim::OutOfRange;

pub use infeasible::{Infeasible, Reason};
pub use slice::Slice;

use crate::scene::{WORLD_COORDINATE_RANGE, out_of_range};
use crate::spec::{all_within, within};
use crate::{Agriq, BasePose, Form, Joints, LIMIT_RESERVE, Scene};
use evaluate::Task;

const MAX_TARGETS: usize = 32;

/// How to choose the base pose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The travel and pitch that maximise the minimum c_mod over the targets.
    #[default]
    Best,
    /// The method of Colucci et al. (2022). It chooses the base pose for the first target only.
    Paper,
    /// As `Best`, but the base may take any position and heading.
    Planar,
    /// The base stays exactly as it is, and only the arm moves.
    Stay,
}

/// The targets to reach, and the placement options.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Each `world_from_tool`. One base pose must reach them all.
    pub targets: Vec<Isometry3<f64>>,
    /// How to choose the base pose.
    pub method: Method,
    /// The current base pose. The travel line passes through it along its heading.
    pub from: BasePose,
    /// The mass in the hand, in kg.
    pub payload: f64,
    /// The form of c_mod.
    pub form: Form,
}

impl Request {
    /// Rejects the first invalid value.
    pub fn check(&self) -> Result<(), OutOfRange> {
        if !(1..=MAX_TARGETS).contains(&self.targets.len()) {
            let message = format!("a request must have from 1 to {MAX_TARGETS} targets");
            return out_of_range(
                "targets".into(),
                message,
                "give only the targets to reach from one base position",
            );
        }
        for target in &self.targets {
            all_within(
                "target",
                target.translation.vector.as_slice(),
                WORLD_COORDINATE_RANGE,
                "m",
            )?;
            let length = target.rotation.coords.norm();
            within(
                "target.quaternion_length",
                length,
                [0.999_999, 1.000_001],
                "",
            )?;
        }
        let BasePose {
            x,
            y,
            heading,
            articulation,
            pitch,
        } = self.from;
        all_within("from", &[x, y], WORLD_COORDINATE_RANGE, "m")?;
        OutOfRange::check([
            ("from.heading", heading, -1e6, 1e6, "rad"),
            ("from.articulation", articulation, -1.6, 1.6, "rad"),
            ("from.pitch", pitch, -1.6, 1.6, "rad"),
            ("payload", self.payload, 0.0, 1e3, "kg"),
        ])
    }
}

/// How the arm reaches one target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    /// The joint angles, each from 0 to 2π.
    pub q: Joints,
    /// The swivel angle, in rad.
    pub swivel: f64,
    /// The manipulability index c_mod.
    pub manipulability: f64,
    /// The arm's minimum clearance, in m.
    pub clearance: f64,
    /// The static tip-over margin, in rad.
    pub tip_over_margin: f64,
}

/// A base pose, and the arm posture for each target.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    /// The distance along the travel line from [`Request::from`], in m.
    pub travel: f64,
    /// The base pose, including the pitch.
    pub base: BasePose,
    /// In the order of the targets.
    pub reaches: Vec<Reach>,
}

/// Chooses a base pose, and a posture for each target. With every method, the result respects the
/// scene's regions, clearance and tip-over margin. The path to the base pose is not checked.
///
/// The postures keep [`LIMIT_RESERVE`] from the joint limits wherever that is feasible.
pub fn place(robot: &Agriq, scene: &Scene, request: &Request) -> Result<Placement, Infeasible> {
    place_with_reserve(robot, scene, request, LIMIT_RESERVE)
}

/// As [`place`], with another `limit_reserve`, from 0 to 0.1 rad.
pub fn place_with_reserve(
    robot: &Agriq,
    scene: &Scene,
    request: &Request,
    limit_reserve: f64,
) -> Result<Placement, Infeasible> {
    let first_fails = |reason| Infeasible { target: 0, reason };
    request
        .check()
        .and_then(|()| within("limit_reserve", limit_reserve, [0.0, 0.1], "rad"))
        .map_err(|error| first_fails(Reason::Invalid(error)))?;
    let task = Task {
        robot,
        scene,
        request,
        targets: &request.targets,
        limit_reserve,
    };
    match request.method {
        Method::Stay => task.placement(request.from),
        Method::Paper => task.placement(paper::base_pose(&task).map_err(first_fails)?),
        Method::Best | Method::Planar => search::place(&task),
    }
}
