//! `place`.

use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;
use twinstep::Error;
use twinstep::placement::{load_robot, load_scene, page};
use twinstep_input::InputError;
use twinstep_mobile::{
    Agriq, Arm, BasePose, Method, Placement, Reach, Reason, Request, Scene, place,
};

use super::Response;
use super::arguments::{Destination, Numbers, write_file};
use super::console::table;
use super::ik::{Pose, Rows, angles, unsolved, warn_if_degrees};

/// Find Agri.Q's base position and pitch for reaching one or several targets
#[derive(clap::Args)]
#[command(after_help = "\
The robot starts with its front axle over the world's origin. x runs along the aisle, y to its left
and z up from the ground. The tool's z points out of the hand: a roll of -1.57 points it to the left.

Examples:
  twinstep place --target 3,0.8,1.1,-1.57,0,0
  twinstep place --target 3,0.8,1.1,-1.57,0,0 --target 3.3,-0.7,0.9,1.57,0,0 --set slope=0,0.2")]
pub struct Args {
    /// The tool pose in the world, as x,y,z,roll,pitch,yaw; repeat it to reach several targets from one base position
    #[arg(long, required = true, value_name = "POSE", allow_hyphen_values = true)]
    target: Vec<Pose>,
    /// The base placement method
    #[arg(long, default_value = "best")]
    method: MethodName,
    /// A file of rows, regions, slope and margins, or a scenario with Agri.Q [default: level, empty ground]
    #[arg(long, value_name = "FILE")]
    scene: Option<PathBuf>,
    /// Override one key of the scene, such as min_clearance=0.05; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The initial pose of the front axle, which sets the line of travel, and the initial pitch
    #[arg(
        long,
        value_name = "X,Y,HEADING,PITCH",
        default_value = "0,0,0,0",
        allow_hyphen_values = true
    )]
    from: Numbers,
    /// The payload mass
    #[arg(
        long,
        value_name = "KG",
        default_value_t = 0.0,
        allow_hyphen_values = true
    )]
    payload: f64,
    /// A built-in robot or a robot file
    #[arg(long, default_value = "agriq")]
    robot: String,
    /// The Jacobian rows used for manipulability
    #[arg(long, default_value = "linear")]
    form: Rows,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// The travel and pitch that maximise the minimum manipulability over the targets
    Best,
    /// The method of Colucci et al. (2022)
    Paper,
    /// As best, but with any base position and heading
    Planar,
    /// Move only the arm
    Stay,
}

fn response(
    Placement {
        travel,
        base,
        reaches,
    }: &Placement,
) -> Response {
    let minimum =
        |figure: fn(&Reach) -> f64| reaches.iter().map(figure).fold(f64::INFINITY, f64::min);
    let targets = reaches.iter().map(|reach| {
        json!({
            "q": reach.q, "swivel": reach.swivel, "manipulability": reach.manipulability,
            "clearance": reach.clearance, "tip_over_margin": reach.tip_over_margin,
        })
    });
    let json = json!({
        "travel": travel, "pitch": base.pitch, "base": base,
        "joints": Arm::JOINT_NAMES, "q": reaches[0].q,
        "manipulability": minimum(|reach| reach.manipulability),
        "clearance": minimum(|reach| reach.clearance),
        "tip_over_margin": minimum(|reach| reach.tip_over_margin),
        "targets": targets.collect::<Vec<_>>(),
    });
    let header = ["target", "c_mod", "clearance", "tip-over margin", "q (rad)"];
    let mut rows = vec![header.map(String::from).to_vec()];
    rows.extend((1..).zip(reaches).map(|(number, reach)| {
        vec![
            number.to_string(),
            format!("{:.4}", reach.manipulability),
            format!("{:.3} m", reach.clearance),
            format!("{:.3} rad", reach.tip_over_margin),
            angles(&reach.q),
        ]
    }));
    let BasePose {
        x,
        y,
        heading,
        pitch,
        ..
    } = base;
    let text = format!(
        "travel {travel:.4} m, pitch {pitch:.4} rad\n\
         front axle at x {x:.4} m, y {y:.4} m, heading {heading:.4} rad\n{}",
        table(&rows)
    );
    Response::done(json, text)
}

/// The target's position with an orientation that has a feasible base position. The hand points out
/// of the aisle: level if possible, or else tilted down or up, or straight down.
fn reachable_orientation(
    robot: &Agriq,
    scene: &Scene,
    request: &Request,
    target: Pose,
) -> Option<Pose> {
    let ([x, y, z, ..], from) = (target.0, request.from);
    let (sin, cos) = from.heading.sin_cos();
    let side = ((y - from.y) * cos - (x - from.x) * sin).signum();
    let poses = [1.57, 2.0, 1.1, 2.4, 0.7, 3.1]
        .map(|roll| Pose([x, y, z, -side * roll, 0.0, from.heading]));
    poses.into_iter().find(|pose| {
        let single = Request {
            targets: vec![pose.isometry()],
            ..request.clone()
        };
        place(robot, scene, &single).is_ok()
    })
}

impl Args {
    fn request(&self) -> Result<Request, InputError> {
        let [x, y, heading, pitch] = self.from.0[..] else {
            let error = InputError::new(format!("--from has {} values, not 4", self.from.0.len()));
            return Err(error.help("give one for each of x, y, heading, pitch"));
        };
        let request = Request {
            targets: self.target.iter().map(|pose| pose.isometry()).collect(),
            method: match self.method {
                MethodName::Best => Method::Best,
                MethodName::Paper => Method::Paper,
                MethodName::Planar => Method::Planar,
                MethodName::Stay => Method::Stay,
            },
            from: BasePose {
                x,
                y,
                heading,
                articulation: 0.0,
                pitch,
            },
            payload: self.payload,
            form: self.form.into(),
        };
        request
            .check()
            .map_err(|error| InputError::new(error.message).help(error.help))?;
        Ok(request)
    }

    pub fn execute(self) -> Result<Response, Error> {
        let (request, robot) = (self.request()?, load_robot(&self.robot)?);
        warn_if_degrees("--from", &[request.from.heading]);
        for target in &self.target {
            warn_if_degrees("--target", &target.0[3..]);
        }
        let [min, max] = robot.panel.pitch;
        if request.method == Method::Stay && !(min..=max).contains(&request.from.pitch) {
            let error = InputError::new("the pitch in --from is outside the panel's range");
            return Err(error
                .help(format!("use a value from {min} to {max} rad"))
                .into());
        }
        let scene = load_scene(self.scene.as_deref(), &self.set)?;
        self.destination.check_writable(&["place.html"])?;
        let outcome = place(&robot, &scene, &request);
        let path = self.destination.folder("place")?.join("place.html");
        write_file(
            &path,
            page(&robot, &scene, &request, &outcome).as_bytes(),
            self.destination.force,
        )?;
        let mut response = match &outcome {
            Ok(placement) => response(placement),
            Err(error) => {
                let mut response = unsolved(&error.to_string());
                if error.reason != Reason::Conflict
                    && let Some(pose) =
                        reachable_orientation(&robot, &scene, &request, self.target[error.target])
                {
                    response.suggest("--target", pose);
                }
                if matches!(error.reason, Reason::OutOfReach(_)) && request.method == Method::Best {
                    tracing::info!("--method planar lets the base leave its line of travel");
                }
                response.json["failed_target"] = (error.target + 1).into();
                response
            }
        };
        response.json["report"] = path.to_string_lossy().into();
        response.text += &format!("plots in {}\n", path.display());
        Ok(response)
    }
}
