//! `placement`: base placement and inverse kinematics for Agri.Q. It commands nothing.

mod markers;
mod settings;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use r2r::twinstep_msgs::srv::{PlaceBase, SolveIk};
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Node, Publisher};
use twinstep_input::FrameTree;
use twinstep_mobile::{Arm, BasePose, Form, Method, Request, Solution, place};

use crate::endpoints::{LATCHED, SENSOR, advertise, send};
use crate::geometry::{from_pose, listen_to_tf, to_pose};
use crate::parameters::Parameters;
use crate::program::{FatalError, Program};
use markers::MarkerBuilder;
use settings::{PlanningScene, Settings};

fn method(code: u8) -> Result<Method, String> {
    let methods = [
        (PlaceBase::Request::BEST as u8, Method::Best),
        (PlaceBase::Request::PAPER as u8, Method::Paper),
        (PlaceBase::Request::PLANAR as u8, Method::Planar),
        (PlaceBase::Request::STAY as u8, Method::Stay),
    ];
    let found = methods.into_iter().find(|method| method.0 == code);
    (found.map(|method| method.1))
        .ok_or_else(|| format!("there is no method {code}: use BEST, PAPER, PLANAR or STAY"))
}

struct Planner {
    planning: Arc<PlanningScene>,
    frames: Rc<RefCell<FrameTree>>,
    frame_prefix: String,
    joint_names: Vec<String>,
    markers: Publisher<MarkerArray>,
}

impl Planner {
    fn frame(&self, name: &str) -> String {
        format!("{}{name}", self.frame_prefix)
    }

    /// The pose of a request's `frame` in the robot's frame `own`. An empty name means `own`.
    fn locate(&self, own: &str, frame: &str) -> Result<nalgebra::Isometry3<f64>, String> {
        let own = self.frame(own);
        let frame = if frame.is_empty() { &own } else { frame };
        self.frames.borrow().look_up(&own, frame)
    }

    /// The latest base pose from tf.
    fn base(&self) -> Option<BasePose> {
        let frames = self.frames.borrow();
        let pose = |parent, child| frames.pose(&self.frame(parent), &self.frame(child));
        let front = pose("map", "base_link")?;
        Some(BasePose {
            x: front.translation.x,
            y: front.translation.y,
            heading: front.rotation.euler_angles().2,
            articulation: pose("back_link", "base_link")?.rotation.euler_angles().2,
            pitch: pose("back_link", "panel_link")?.rotation.euler_angles().1,
        })
    }

    async fn place(&self, query: PlaceBase::Request) -> Result<PlaceBase::Response, String> {
        let map_from_frame = self.locate("map", &query.targets.header.frame_id)?;
        let targets = (1..).zip(&query.targets.poses).map(|(number, pose)| {
            let pose = from_pose(pose).map_err(|why| format!("target {number}: {why}"))?;
            Ok(map_from_frame * pose)
        });
        let (from_tf, map) = (self.base(), self.frame("map"));
        let request = Request {
            targets: targets.collect::<Result<_, String>>()?,
            method: method(query.method)?,
            from: from_tf.unwrap_or(self.planning.start),
            payload: query.payload,
            ..Request::default()
        };
        request.check().map_err(|error| error.to_string())?;

        let planning = self.planning.clone();
        let search = tokio::task::spawn_blocking(move || {
            let outcome = place(&planning.robot, &planning.scene, &request);
            let markers =
                MarkerBuilder::new(map, &planning).with_request(&request, outcome.as_ref().ok());
            (outcome, markers)
        });
        let (outcome, markers) = search.await.map_err(|error| error.to_string())?;
        send(&self.markers, &markers);

        let found = outcome.map_err(|error| error.to_string())?;
        let reaches = || found.reaches.iter();
        let fallback_note = "tf has no transform for the base, so its start pose is assumed";
        Ok(PlaceBase::Response {
            success: true,
            message: from_tf.map_or(fallback_note, |_| "").to_owned(),
            travel: found.travel,
            pitch: found.base.pitch,
            base: to_pose(&found.base.world_from_front()),
            joint_names: self.joint_names.clone(),
            positions: reaches().flat_map(|reach| reach.q).collect(),
            manipulability: reaches().map(|reach| reach.manipulability).collect(),
            tip_over_margin: (reaches().map(|reach| reach.tip_over_margin))
                .fold(f64::INFINITY, f64::min),
        })
    }

    fn solve(&self, query: SolveIk::Request) -> Result<SolveIk::Response, String> {
        let pose = from_pose(&query.pose.pose)?;
        let pose = self.locate("arm_link", &query.pose.header.frame_id)? * pose;
        let (arm, swivel) = (&self.planning.robot.arm, query.swivel);
        if query.use_swivel && !swivel.is_finite() {
            return Err(format!(
                "the swivel angle is {swivel}: give a finite number"
            ));
        }
        let branch = |q| Solution {
            manipulability: arm.manipulability(&q, Form::Linear),
            swivel,
            q,
        };
        let (best, at) = match query.use_swivel {
            true => (
                (arm.solve(&pose, swivel).map(branch))
                    .max_by(|a, b| a.manipulability.total_cmp(&b.manipulability)),
                " at this swivel angle",
            ),
            false => (arm.solve_best(&pose, Form::Linear), ""),
        };
        let best = best.ok_or_else(|| {
            format!("the pose is out of the arm's reach, or past its joint limits{at}")
        })?;
        Ok(SolveIk::Response {
            success: true,
            message: String::new(),
            joint_names: self.joint_names.clone(),
            positions: best.q.into(),
            swivel: best.swivel,
            manipulability: best.manipulability,
        })
    }
}

/// The node. Its services own its state.
pub struct Placement;

impl Program for Placement {
    const NAME: &str = "placement";
    const NAMESPACE: &str = "/twin";
    const ABOUT: &str =
        "A ROS 2 node that places Agri.Q's base, and solves the inverse kinematics of its arm.";
    const EXAMPLE: &str = "-p scenario:=agriq_idle";

    type Settings = Settings;

    fn read(parameters: &mut Parameters) -> Result<Settings, String> {
        Settings::read(parameters)
    }

    fn start(node: &mut Node, settings: Settings) -> Result<Self, FatalError> {
        let prefixes = &settings.prefixes;
        let joint_names = Arm::JOINT_NAMES.map(|name| format!("{}{name}", prefixes.joint));
        let this = Rc::new(Planner {
            planning: Arc::new(settings.load().map_err(FatalError::input)?),
            frames: Rc::default(),
            frame_prefix: prefixes.frame(node)?,
            joint_names: joint_names.into(),
            markers: node.create_publisher("placement_markers", LATCHED)?,
        });
        send(
            &this.markers,
            &MarkerBuilder::new(this.frame("map"), &this.planning).finish(),
        );
        listen_to_tf(node, "/tf_static", LATCHED.keep_last(100), &this.frames)?;
        listen_to_tf(node, "/tf", SENSOR, &this.frames)?;
        advertise::<SolveIk::Service, _>(node, "solve_ik", &this, async |this, request| {
            this.solve(request)
                .unwrap_or_else(|message| SolveIk::Response {
                    message,
                    ..Default::default()
                })
        })?;
        advertise::<PlaceBase::Service, _>(node, "place_base", &this, async |this, request| {
            (this.place(request).await).unwrap_or_else(|message| PlaceBase::Response {
                message,
                ..Default::default()
            })
        })?;
        Ok(Self)
    }
}
