//! `ik`.

use std::f64::consts::TAU;
use std::str::FromStr;

use clap::ValueEnum;
use nalgebra::Isometry3;
use serde::Serialize;
use serde_json::json;
use twinstep::placement::{is_mobile, load_robot};
use twinstep::{Error, Robot};
use twinstep_input::InputError;
use twinstep_mechanics::{Form, pose_from_xyz_rpy};
use twinstep_mobile::{Arm, LIMIT_RESERVE, Reason};

use super::Response;
use super::arguments::Numbers;
use super::console::table;

/// The most solutions that are listed: as many as six revolute joints can have.
const MAX_BRANCHES: usize = 16;

/// A pose as in URDF.
#[derive(Clone, Copy)]
pub struct Pose(pub [f64; 6]);

impl Pose {
    pub fn isometry(self) -> Isometry3<f64> {
        pose_from_xyz_rpy(self.0)
    }
}

impl FromStr for Pose {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Numbers(values) = text.parse()?;
        let count = values.len();
        let values = values.try_into().map_err(|_| {
            format!("a pose has 6 values, not {count}: give x,y,z in m and roll,pitch,yaw in rad")
        })?;
        Ok(Self(values))
    }
}

/// Warns of an angle well over a full turn, which was probably meant in degrees.
pub fn warn_if_degrees(option: &str, angles: &[f64]) {
    if let Some(angle) = angles.iter().find(|angle| angle.abs() > TAU + 0.1) {
        let radians = angle.to_radians();
        tracing::warn!("{option} takes {angle} as rad: for {angle}° write {radians:.4}");
    }
}

/// The Jacobian rows used for manipulability.
#[derive(Clone, Copy, ValueEnum)]
pub enum Rows {
    /// The three rows of linear velocity
    Linear,
    /// All six rows, weighting 1 rad as 1 m
    Full,
}

impl From<Rows> for Form {
    fn from(rows: Rows) -> Self {
        match rows {
            Rows::Linear => Self::Linear,
            Rows::Full => Self::Full,
        }
    }
}

/// Joint angles as a list that `--q` would take.
pub fn angles(q: &[f64]) -> String {
    let angles: Vec<_> = q.iter().map(|angle| format!("{angle:.6}")).collect();
    angles.join(",")
}

/// The response when there is no solution: exit code 1.
pub fn unsolved(reason: &str) -> Response {
    tracing::error!("{reason}");
    Response {
        json: json!({ "error": reason }),
        text: String::new(),
        code: 1,
    }
}

impl Response {
    /// Suggests a reachable pose: the same position with another orientation.
    pub fn suggest(&mut self, option: &str, Pose(values): Pose) {
        let list = values.map(|value| value.to_string()).join(",");
        tracing::info!("the same position is reachable with another orientation: {option} {list}");
        self.json["suggestion"] = json!(values);
    }
}

/// Solve the inverse kinematics of any arm for a tool pose
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  twinstep ik --pose 0.42,0.27,0.81,-0.44,1.11,0.83\n  \
                        twinstep ik --robot ur5 --pose 0.4,0.2,0.3,3.14159,0,0"
)]
pub struct Args {
    /// The pose of the tool, or of its TCP if it has one, as x,y,z,roll,pitch,yaw, in the Jaco2's base frame or a fixed arm's world frame
    #[arg(long, allow_hyphen_values = true)]
    pose: Pose,
    /// Agri.Q for its Jaco2, or any fixed arm: a built-in robot, a robot file or a URDF file
    #[arg(long, default_value = "agriq")]
    robot: String,
    /// List every branch of the Jaco2 at this swivel angle [default: the best solution over all swivel angles]
    #[arg(long, value_name = "RAD", allow_hyphen_values = true)]
    swivel: Option<f64>,
    /// The Jacobian rows used for manipulability
    #[arg(long, default_value = "linear")]
    form: Rows,
}

#[derive(Serialize)]
struct Branch {
    q: Vec<f64>,
    /// The isotropy index with the joint-limit penalty, c_mod.
    manipulability: f64,
    /// The isotropy index, c.
    isotropy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    swivel: Option<f64>,
}

struct Solved {
    joints: Vec<String>,
    branches: Vec<Branch>,
    /// A fixed arm's tool link.
    tool: Option<String>,
    is_closed_form: bool,
    has_prismatic: bool,
}

impl Args {
    fn jaco(&self, arm: &Arm) -> Result<Solved, InputError> {
        let (pose, form) = (self.pose.isometry(), self.form.into());
        let branch = |q, swivel| Branch {
            manipulability: arm.manipulability(&q, form),
            isotropy: arm.isotropy(&q, form),
            q: q.to_vec(),
            swivel: Some(swivel),
        };
        let branches = match self.swivel {
            Some(swivel) if !swivel.is_finite() => {
                return Err(InputError::new("--swivel is not finite").help("give an angle in rad"));
            }
            Some(swivel) => arm
                .solve(&pose, swivel)
                .map(|q| branch(q, swivel))
                .collect(),
            None => Vec::from_iter(
                arm.solve_best(&pose, form)
                    .map(|best| branch(best.q, best.swivel)),
            ),
        };
        Ok(Solved {
            joints: Arm::JOINT_NAMES.map(String::from).to_vec(),
            branches,
            tool: None,
            is_closed_form: true,
            has_prismatic: false,
        })
    }

    /// The solutions of a fixed arm, or else why it has none.
    fn fixed_arm(&self) -> Result<Result<Solved, String>, InputError> {
        let robot = Robot::load(&self.robot)?;
        robot.report_tool();
        let arm = robot.fitted_arm();
        let solver = arm.inverse_kinematics().map_err(|it| robot.locate(it))?;
        if self.swivel.is_some() {
            let error = InputError::new("this arm has no swivel angle, which is the Jaco2's");
            return Err(error.help("leave --swivel out"));
        }
        if solver.degrees_of_freedom() == 0 {
            let error = InputError::new(format!("no free joint moves the tool `{}`", arm.tool));
            return Err(error
                .in_file(&self.robot)
                .help("name another `tool` in a robot file"));
        }
        let near = (arm.joints.iter().enumerate()).map(|(index, joint)| {
            if solver.solves_for(index) {
                0.0
            } else {
                joint.start
            }
        });
        let found = solver.solve(&self.pose.isometry(), &near.collect::<Vec<_>>());
        if found.postures().is_empty() {
            let why = solver.describe_miss(&found);
            return Ok(Err(format!(
                "no solution for `{}`: the pose is {why}",
                arm.tool
            )));
        }
        let mut postures: Vec<_> = found.postures().iter().collect();
        let has_reserve = |q: &&Vec<f64>| {
            solver
                .nearest_limit(q)
                .is_some_and(|it| it.1 >= LIMIT_RESERVE)
        };
        if solver.is_redundant() && postures.iter().any(has_reserve) {
            postures.retain(has_reserve);
        }
        let joints = solver.joints();
        let branch = |q: &Vec<f64>| {
            let [isotropy, manipulability] = solver.manipulability(q, self.form.into());
            Branch {
                q: joints.iter().map(|&joint| q[joint]).collect(),
                manipulability,
                isotropy,
                swivel: None,
            }
        };
        Ok(Ok(Solved {
            branches: postures.into_iter().map(branch).collect(),
            joints: joints
                .iter()
                .map(|&it| arm.joints[it].name.clone())
                .collect(),
            tool: Some(arm.tool.clone()),
            is_closed_form: found.is_closed_form(),
            has_prismatic: joints.iter().any(|&it| arm.is_prismatic(it)),
        }))
    }

    /// Why the Jaco2 has no solution, with a reachable orientation at that position, if there is one.
    fn jaco_unsolved(&self, arm: &Arm) -> Response {
        let is_solved = |pose: &Pose| arm.solve_best(&pose.isometry(), self.form.into()).is_some();
        let reason = Reason::unsolved(arm, &self.pose.isometry());
        if self.swivel.is_some() && is_solved(&self.pose) {
            return unsolved(&format!("the pose {reason} at this swivel angle"));
        }
        let mut response = unsolved(&format!("the pose {reason}"));
        // The hand reaches furthest pointing away from the shoulder, and least across that line.
        let [x, y, z, ..] = self.pose.0;
        let (away, yaw) = (x.hypot(y).atan2(z - arm.shoulder_height), y.atan2(x));
        let round = |angle: f64| (angle * 100.0).round() / 100.0;
        let reoriented = [0.0, 0.8, -0.8, 1.6, -1.6]
            .map(|turn| Pose([x, y, z, 0.0, round(away + turn), round(yaw)]));
        if let Some(pose) = reoriented.into_iter().find(is_solved) {
            response.suggest("--pose", pose);
        }
        response
    }

    pub fn execute(self) -> Result<Response, Error> {
        warn_if_degrees("--pose", &self.pose.0[3..]);
        let mobile = is_mobile(&self.robot).then(|| load_robot(&self.robot));
        let jaco = mobile.transpose()?.map(|robot| robot.arm);
        let mut solved = match &jaco {
            Some(arm) => match self.jaco(arm)? {
                solved if solved.branches.is_empty() => return Ok(self.jaco_unsolved(arm)),
                solved => solved,
            },
            None => match self.fixed_arm()? {
                Ok(solved) => solved,
                Err(reason) => return Ok(unsolved(&reason)),
            },
        };
        (solved.branches).sort_by(|a, b| b.manipulability.total_cmp(&a.manipulability));
        solved.branches.truncate(MAX_BRANCHES);
        let Solved {
            joints, branches, ..
        } = &solved;
        let best = &branches[0];
        let q = if solved.has_prismatic {
            "q (rad or m)"
        } else {
            "q (rad)"
        };
        let mut rows = vec![["c_mod", "c", q].map(String::from).to_vec()];
        rows.extend(branches.iter().map(|branch| {
            vec![
                format!("{:.4}", branch.manipulability),
                format!("{:.4}", branch.isotropy),
                angles(&branch.q),
            ]
        }));
        let swivel = best
            .swivel
            .map_or(String::new(), |swivel| format!("swivel: {swivel:.6} rad\n"));
        let method = if solved.is_closed_form {
            "closed_form"
        } else {
            "numerical"
        };
        let mut text = format!("joints: {}\n{swivel}", joints.join(", "));
        let mut json = json!(best);
        if let Some(tool) = &solved.tool {
            text += &format!("tool: {tool}\nmethod: {}\n", method.replace('_', " "));
            json["tool"] = json!(tool);
        }
        text += &table(&rows);
        json["method"] = json!(method);
        (json["joints"], json["solutions"]) = (json!(joints), json!(branches));
        Ok(Response::done(json, text))
    }
}
