//! `ik`.

use std::str::FromStr;

use clap::ValueEnum;
use nalgebra::{Isometry3, Vector6};
use serde::Serialize;
use serde_json::json;
use twinstep::placement::{is_mobile, load_robot};
use twinstep::{Error, Robot};
use twinstep_mechanics::{
    Form, Posture, UrArm, isotropy, jacobian, limit_penalty, pose_from_xyz_rpy,
};
use twinstep_mobile::Arm;
use twinstep_records::InputError;

use super::Answer;
use super::arguments::Numbers;
use super::console::table;

/// A pose as in URDF.
#[derive(Clone)]
pub struct Pose(pub Isometry3<f64>);

impl FromStr for Pose {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Numbers(values) = text.parse()?;
        let count = values.len();
        let values = values.try_into().map_err(|_| {
            format!("a pose has 6 values, not {count}: give x,y,z in m and roll,pitch,yaw in rad")
        })?;
        Ok(Self(pose_from_xyz_rpy(values)))
    }
}

/// Which rows of the Jacobian count.
#[derive(Clone, Copy, ValueEnum)]
pub enum Rows {
    /// The three of the tool's position
    Linear,
    /// All six, weighing 1 rad as 1 m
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

/// The answer when there is no solution, which has exit code 1.
pub fn unsolved(reason: &str) -> Answer {
    tracing::error!("{reason}");
    Answer {
        json: json!({ "error": reason }),
        text: String::new(),
        code: 1,
    }
}

/// Find the joint angles that put a tool at a pose, in closed form
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  twinstep ik --pose 0.42,0.27,0.81,-0.44,1.11,0.83\n  \
                        twinstep ik --robot ur5 --pose 0.4,0.2,0.3,3.14159,0,0"
)]
pub struct Args {
    /// The tool as x,y,z,roll,pitch,yaw: from the Jaco2's foot, or in a fixed arm's world
    #[arg(long, allow_hyphen_values = true)]
    pose: Pose,
    /// Agri.Q for its Jaco2, or an arm shaped like a UR: a built-in name, a robot file or a URDF file
    #[arg(long, default_value = "agriq")]
    robot: String,
    /// List every branch of the Jaco2 at this swivel angle [default: the best posture of all]
    #[arg(long, value_name = "RAD", allow_hyphen_values = true)]
    swivel: Option<f64>,
    /// The rows of the Jacobian that count towards manipulability
    #[arg(long, default_value = "linear")]
    form: Rows,
}

#[derive(Serialize)]
struct Branch {
    q: Vec<f64>,
    /// c_mod.
    manipulability: f64,
    /// c.
    isotropy: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    swivel: Option<f64>,
}

/// The names of the joints, and the postures found.
type Solved = (Vec<String>, Vec<Branch>);

impl Args {
    fn jaco(&self) -> Result<Solved, InputError> {
        let (arm, form) = (load_robot(&self.robot)?.arm, self.form.into());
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
                .solve(&self.pose.0, swivel)
                .map(|q| branch(q, swivel))
                .collect(),
            None => Vec::from_iter(
                arm.solve_best(&self.pose.0, form)
                    .map(|best| branch(best.q, best.swivel)),
            ),
        };
        Ok((Arm::JOINT_NAMES.map(String::from).to_vec(), branches))
    }

    fn ur(&self) -> Result<Solved, InputError> {
        let (tree, tool) = Robot::load(&self.robot)?
            .arm()
            .tree()
            .map_err(|error| InputError::new(error.message).help(error.help))?;
        let arm = UrArm::new(&tree, tool).map_err(|error| {
            InputError::new(error.to_string())
                .in_file(&self.robot)
                .help("give a UR arm's nominal description, without its factory calibration")
        })?;
        if self.swivel.is_some() {
            return Err(
                InputError::new("an arm with six joints has no swivel angle")
                    .help("leave --swivel out"),
            );
        }
        let (mut posture, mut columns) = (Posture::new(&tree), [Vector6::zeros(); 6]);
        let branch = |q: [f64; 6]| {
            posture.update(&tree, &q);
            jacobian(&tree, &posture, tool, &mut columns);
            let plain = isotropy(&columns, self.form.into());
            for ((column, joint), angle) in columns.iter_mut().zip(tree.joints()).zip(q) {
                *column *= limit_penalty(angle, joint.lower, joint.upper);
            }
            Branch {
                q: q.to_vec(),
                manipulability: isotropy(&columns, self.form.into()),
                isotropy: plain,
                swivel: None,
            }
        };
        let branches = arm.solve(&self.pose.0).into_iter().map(branch).collect();
        Ok((
            tree.joints()
                .iter()
                .map(|joint| joint.name.clone())
                .collect(),
            branches,
        ))
    }

    pub fn execute(self) -> Result<Answer, Error> {
        let (joints, mut branches) = if is_mobile(&self.robot) {
            self.jaco()?
        } else {
            self.ur()?
        };
        branches.sort_by(|a, b| b.manipulability.total_cmp(&a.manipulability));
        let Some(best) = branches.first() else {
            let at = self.swivel.map_or("", |_| " at this swivel angle");
            let reason =
                format!("the pose is out of the arm's reach, or past its joint limits{at}");
            return Ok(unsolved(&reason));
        };
        let mut rows = vec![["c_mod", "c", "q (rad)"].map(String::from).to_vec()];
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
        let text = format!("joints: {}\n{swivel}{}", joints.join(", "), table(&rows));
        let mut json = json!(best);
        (json["joints"], json["solutions"]) = (json!(joints), json!(branches));
        Ok(Answer::done(json, text))
    }
}
