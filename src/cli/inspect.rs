//! `inspect`.

use nalgebra::{Isometry3, Vector6};
use serde_json::json;
use twinstep::{Error, Robot};
use twinstep_input::InputError;
use twinstep_mechanics::{
    Posture, Scratch, add_wrench_torque, forward_dynamics, inverse_dynamics, jacobian, mass_matrix,
};
use twinstep_plants::{FittedArm, JointRole, PayloadSpec};

use super::Response;
use super::arguments::Numbers;
use super::console::table;

/// Compute a robot's rigid-body kinematics and dynamics, without its drives
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  twinstep inspect ur5 --q 0,-1.57,1.57,0,0,0 --payload 2,0,0,0.1"
)]
pub struct Args {
    /// A built-in robot, a robot file, or a URDF or xacro file
    robot: String,
    /// Arguments for a xacro file
    #[arg(value_name = "NAME:=VALUE", value_parser = xacro_argument)]
    arguments: Vec<String>,
    /// Joint positions, in rad or m, of every joint or of the arm's alone [default: zeros]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    q: Option<Numbers>,
    /// Joint velocities [default: zeros]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    qd: Option<Numbers>,
    /// Joint accelerations [default: zeros]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    qdd: Option<Numbers>,
    /// Joint torques, for which to compute the forward dynamics too
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    torque: Option<Numbers>,
    /// The link that carries the payload and the wrench [default: the robot's tool]
    #[arg(long, value_name = "LINK")]
    tool: Option<String>,
    /// The tool centre point in the tool frame, as x,y,z or x,y,z,roll,pitch,yaw
    #[arg(long, value_name = "POSE", allow_hyphen_values = true)]
    tcp: Option<Numbers>,
    /// A point mass in kg, and its position in the tool frame
    #[arg(long, value_name = "M,X,Y,Z", allow_hyphen_values = true)]
    payload: Option<Numbers>,
    /// The pose of the root link in the world, as x,y,z,roll,pitch,yaw
    #[arg(long, value_name = "POSE", allow_hyphen_values = true)]
    mounting: Option<Numbers>,
    /// Force and torque on the tool, in world axes
    #[arg(long, value_name = "FX,FY,FZ,TX,TY,TZ", allow_hyphen_values = true)]
    wrench: Option<Numbers>,
    /// Gravitational acceleration, in m/s² [default: 9.81]
    #[arg(long, value_name = "G")]
    gravity: Option<f64>,
}

fn xacro_argument(text: &str) -> Result<String, &'static str> {
    let argument = text.contains(":=").then(|| text.to_owned());
    argument.ok_or("give one robot, and put commas between the numbers of a list")
}

/// The list given to `flag`, which must have one value for each of `names`.
fn sized(
    flag: &str,
    list: &Option<Numbers>,
    names: &[&str],
) -> Result<Option<Vec<f64>>, InputError> {
    match list {
        Some(Numbers(values)) if values.len() != names.len() => {
            let error = InputError::new(format!(
                "--{flag} has {} values, not {}",
                values.len(),
                names.len()
            ));
            Err(error.help(format!("give one for each of {}", names.join(", "))))
        }
        _ => Ok(list.as_ref().map(|list| list.0.clone())),
    }
}

/// The list given to `flag` as a value for every joint. It may have any of the arm's
/// [`joint_lists`](FittedArm::joint_lists), and `fill` completes one that leaves joints out.
fn joint_values(
    (flag, list): (&str, &Option<Numbers>),
    arm: &FittedArm,
    mut values: Vec<f64>,
    fill: impl Fn(&mut [f64]),
) -> Result<Option<Vec<f64>>, InputError> {
    let (lists, length) = (arm.joint_lists(), list.as_ref().map(|list| list.0.len()));
    let names = lists.iter().find(|names| Some(names.len()) == length);
    let names: Vec<&str> = names
        .unwrap_or(&lists[0])
        .iter()
        .map(String::as_str)
        .collect();
    let Some(given) = sized(flag, list, &names)? else {
        return Ok(None);
    };
    for (value, joint) in values.iter_mut().zip(&arm.joints) {
        let place = names.iter().position(|name| *name == joint.name);
        *value = place.map_or(*value, |place| given[place]);
    }
    if given.len() < values.len() {
        fill(&mut values);
    }
    Ok(Some(values))
}

/// The position and the quaternion.
fn pose_values(pose: &Isometry3<f64>) -> Vec<f64> {
    [
        pose.translation.vector.as_slice(),
        pose.rotation.coords.as_slice(),
    ]
    .concat()
}

/// A line for each role that some joint has, unless all are the arm's.
fn role_lines(arm: &FittedArm) -> String {
    use JointRole::{Arm, Gripper, Locked, Mimic};
    let line = |(role, label): (JointRole, &str)| {
        let joints = (0..arm.joints.len()).filter(|&joint| arm.role(joint) == role);
        let names: Vec<&str> = joints.map(|it| arm.joints[it].name.as_str()).collect();
        (!names.is_empty() && names.len() < arm.joints.len())
            .then(|| format!("  {label}: {}\n", names.join(", ")))
    };
    let roles = [
        (Arm, "arm"),
        (Gripper, "gripper"),
        (Mimic, "mimic"),
        (Locked, "locked"),
    ];
    roles.into_iter().filter_map(line).collect()
}

fn row<'a>(label: &str, values: impl IntoIterator<Item = &'a f64>) -> Vec<String> {
    let cells = values
        .into_iter()
        .map(|value| format!("{:>10.4}", if value.abs() < 5e-5 { 0.0 } else { *value }));
    [label.to_owned()].into_iter().chain(cells).collect()
}

impl Args {
    fn arm(&self) -> Result<FittedArm, InputError> {
        let words = [std::slice::from_ref(&self.robot), &self.arguments].concat();
        let robot = Robot::load(&words.join(" "))?;
        let mut arm = robot.fitted_arm().clone();
        match &self.tool {
            Some(tool) => arm.tool.clone_from(tool),
            None => robot.report_tool(),
        }
        let axes = ["x", "y", "z", "roll", "pitch", "yaw"];
        let count = self
            .tcp
            .as_ref()
            .map_or(0, |it| if it.0.len() == 3 { 3 } else { 6 });
        if let Some(given) = sized("tcp", &self.tcp, &axes[..count])? {
            let tcp = std::array::from_fn(|axis| given.get(axis).copied().unwrap_or(0.0));
            (arm.set_tcp(Some(tcp)))
                .map_err(|error| InputError::new(error.message).help(error.help))?;
        }
        arm.gravity = self.gravity.unwrap_or(arm.gravity);
        if let Some(pose) = sized("mounting", &self.mounting, &axes)? {
            arm.mounting.copy_from_slice(&pose);
        }
        if let Some(&[mass, x, y, z]) =
            sized("payload", &self.payload, &["mass", "x", "y", "z"])?.as_deref()
        {
            arm.payload = PayloadSpec {
                mass,
                center: [x, y, z],
                gyration: 0.0,
            };
        }
        Ok(arm)
    }

    pub fn execute(self) -> Result<Response, Error> {
        let arm = self.arm()?;
        let (tree, tool) = arm
            .tree()
            .map_err(|error| InputError::new(error.message).help(error.help))?;
        let joints: Vec<&str> = tree
            .joints()
            .iter()
            .map(|joint| joint.name.as_str())
            .collect();
        let count = joints.len();
        if let Err(error) = arm.check_inertia() {
            tracing::warn!("this robot cannot be simulated, because {error}");
        }
        let zeros = || vec![0.0; count];
        let mut origin = zeros();
        arm.follow_leaders(&mut origin);
        let follow = |values: &mut [f64]| arm.follow_leaders(values);
        // The couplings are affine, so rates follow them without their offsets.
        let follow_rates = |values: &mut [f64]| {
            follow(values);
            values
                .iter_mut()
                .zip(&origin)
                .for_each(|(value, offset)| *value -= offset);
        };
        let rates = |list| joint_values(list, &arm, zeros(), follow_rates);
        let q = joint_values(("q", &self.q), &arm, arm.start(), follow)?;
        let q = q.unwrap_or_else(|| origin.clone());
        let qd = rates(("qd", &self.qd))?.unwrap_or_else(zeros);
        let qdd = rates(("qdd", &self.qdd))?.unwrap_or_else(zeros);
        let wrench = sized(
            "wrench",
            &self.wrench,
            &["fx", "fy", "fz", "tx", "ty", "tz"],
        )?;
        let wrench = wrench.map_or(Vector6::zeros(), Vector6::from_vec);

        let (mut posture, mut scratch) = (Posture::new(&tree), Scratch::new(&tree));
        let (mut torque, mut mass) = (vec![0.0; count], vec![0.0; count * count]);
        let mut columns = vec![Vector6::zeros(); count];
        posture.update(&tree, &q);
        inverse_dynamics(&tree, &posture, &qd, &qdd, &mut scratch, &mut torque);
        add_wrench_torque(&tree, &posture, tool, &-wrench, &mut torque);
        mass_matrix(&tree, &posture, &mut scratch, &mut mass);
        jacobian(&tree, &posture, tool, &mut columns);
        if !torque.iter().chain(&mass).all(|value| value.is_finite()) {
            return Err(InputError::new("the result overflows")
                .help("give smaller values, in SI units")
                .into());
        }
        let mass: Vec<&[f64]> = mass.chunks(count.max(1)).collect();
        let jacobian: Vec<Vec<f64>> = (0..6)
            .map(|row| columns.iter().map(|column| column[row]).collect())
            .collect();
        let world_from_tool = posture.world_from_link(&tree, tool);
        let pose = pose_values(&world_from_tool);
        let roles: Vec<_> = (0..count).map(|joint| arm.role(joint)).collect();

        let mut json = json!({
            "joints": joints, "roles": roles, "torque": torque, "mass_matrix": mass,
            "tool": arm.tool, "tool_pose": pose, "jacobian": jacobian,
        });
        let mut rows = vec![row("torque", &torque)];
        if let Some(mut applied) = sized("torque", &self.torque, &joints)? {
            let mut acceleration = vec![0.0; count];
            add_wrench_torque(&tree, &posture, tool, &wrench, &mut applied);
            forward_dynamics(
                &tree,
                &posture,
                &qd,
                &applied,
                &mut scratch,
                &mut acceleration,
            )
            .map_err(|error| InputError::new(error.to_string()).in_file(&self.robot))?;
            rows.push(row("acceleration", &acceleration));
            json["acceleration"] = acceleration.into();
        }
        let labels = ["mass matrix"].into_iter().chain(std::iter::repeat(""));
        rows.extend(labels.zip(mass).map(|(label, values)| row(label, values)));
        let labels = ["Jacobian, linear", "", "", "Jacobian, angular", "", ""];
        rows.extend(
            labels
                .into_iter()
                .zip(&jacobian)
                .map(|(label, values)| row(label, values)),
        );
        rows.push(row(&format!("{} x, y, z", arm.tool), &pose[..3]));
        rows.push(row(&format!("{} qx, qy, qz, qw", arm.tool), &pose[3..]));
        if arm.tcp().is_some() {
            let pose = pose_values(&(world_from_tool * arm.tool_from_tcp()));
            rows.push(row("TCP x, y, z", &pose[..3]));
            rows.push(row("TCP qx, qy, qz, qw", &pose[3..]));
            json["tcp_pose"] = pose.into();
        }
        let (joints, roles, tool) = (joints.join(", "), role_lines(&arm), &arm.tool);
        let text = format!("joints: {joints}\n{roles}tool: {tool}\n{}", table(&rows));
        Ok(Response::done(json, text))
    }
}
