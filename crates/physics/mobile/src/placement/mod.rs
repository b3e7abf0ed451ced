//! Where the base should stand for the arm to reach its targets.

mod infeasible;
mod paper;
mod search;
mod slice;
mod stop;

use nalgebra::Isometry3;
use twinstep_sim::OutOfRange;

pub use infeasible::{Infeasible, Reason};
pub use slice::Slice;

use crate::scene::{AFIELD, refusal};
use crate::spec::{all_within, within};
use crate::{Agriq, BasePose, Form, Joints, Scene};
use stop::Task;

const MOST_TARGETS: usize = 32;

/// How to choose where the base stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// The travel and pitch with the best c_mod at the worst target.
    #[default]
    Best,
    /// The method of Colucci et al. (2022). It chooses its stop for the first target.
    Paper,
    /// As `Best`, but free to stand anywhere, at any heading.
    Planar,
    /// The base stays exactly as it is, and only the arm moves.
    Stay,
}

/// What to reach, and how.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Each `world_from_tool`. One stop serves them all.
    pub targets: Vec<Isometry3<f64>>,
    /// How to choose the stop.
    pub method: Method,
    /// Where the base is now. Its lane is the line through it along its heading.
    pub from: BasePose,
    /// The mass in the hand, in kg.
    pub payload: f64,
    /// The form of c_mod.
    pub form: Form,
}

impl Request {
    /// Refuses the first impossible value.
    pub fn check(&self) -> Result<(), OutOfRange> {
        if !(1..=MOST_TARGETS).contains(&self.targets.len()) {
            let message = format!("a request has from 1 to {MOST_TARGETS} targets");
            return refusal(
                "targets".into(),
                message,
                "give those that one stop is to serve",
            );
        }
        for target in &self.targets {
            all_within("target", target.translation.vector.as_slice(), AFIELD, "m")?;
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
        all_within("from", &[x, y], AFIELD, "m")?;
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
    /// Each from 0 to 2π.
    pub q: Joints,
    /// In rad.
    pub swivel: f64,
    /// c_mod.
    pub manipulability: f64,
    /// In m.
    pub clearance: f64,
    /// In rad.
    pub tip_over_margin: f64,
}

/// Where to stop, and how to reach each target from there.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement {
    /// Along the lane from [`Request::from`], in m.
    pub travel: f64,
    /// Where the base stands, with its pitch.
    pub base: BasePose,
    /// In the order of the targets.
    pub reaches: Vec<Reach>,
}

/// Chooses where the base stands, and a posture for each target. Whatever the method, the result
/// keeps the scene's regions, clearance and tip-over margin. The way there is not checked.
pub fn place(robot: &Agriq, scene: &Scene, request: &Request) -> Result<Placement, Infeasible> {
    let first_fails = |reason| Infeasible { target: 0, reason };
    request
        .check()
        .map_err(|error| first_fails(Reason::Invalid(error)))?;
    let task = Task {
        robot,
        scene,
        request,
        targets: &request.targets,
    };
    match request.method {
        Method::Stay => task.placement(request.from),
        Method::Paper => task.placement(paper::stop(&task).map_err(first_fails)?),
        Method::Best | Method::Planar => search::place(&task),
    }
}
