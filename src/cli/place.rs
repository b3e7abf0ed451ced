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

use super::Answer;
use super::arguments::{Destination, Numbers, write_file};
use super::console::table;
use super::ik::{Pose, Rows, angles, unsolved, warn_of_degrees};

/// Choose where Agri.Q stops, and how far it pitches, to reach one or several targets
#[derive(clap::Args)]
#[command(after_help = "\
The robot starts with its front axle over the world's origin. x runs along its lane, y to its left
and z up from the ground. The tool's z points out of the hand: a roll of -1.57 points it to the left.

Examples:
  twinstep place --target 3,0.8,1.1,-1.57,0,0
  twinstep place --target 3,0.8,1.1,-1.57,0,0 --target 3.3,-0.7,0.9,1.57,0,0 --set slope=0,0.2")]
pub struct Args {
    /// The tool in the world, as x,y,z,roll,pitch,yaw; repeat it for one stop that serves several
    #[arg(long, required = true, value_name = "POSE", allow_hyphen_values = true)]
    target: Vec<Pose>,
    /// How to choose the stop
    #[arg(long, default_value = "best")]
    method: Choice,
    /// A file of rows, regions, slope and margins, or a scenario with Agri.Q [default: level, empty ground]
    #[arg(long, value_name = "FILE")]
    scene: Option<PathBuf>,
    /// Change one key of the scene, such as min_clearance=0.05; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Where the front axle starts, which sets the lane, and the pitch there
    #[arg(
        long,
        value_name = "X,Y,HEADING,PITCH",
        default_value = "0,0,0,0",
        allow_hyphen_values = true
    )]
    from: Numbers,
    /// The mass in the hand
    #[arg(
        long,
        value_name = "KG",
        default_value_t = 0.0,
        allow_hyphen_values = true
    )]
    payload: f64,
    /// A built-in name or a robot file
    #[arg(long, default_value = "agriq")]
    robot: String,
    /// The rows of the Jacobian that count towards manipulability
    #[arg(long, default_value = "linear")]
    form: Rows,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Clone, Copy, ValueEnum)]
enum Choice {
    /// The travel and pitch with the best manipulability at the worst target
    Best,
    /// The method of Colucci et al. (2022)
    Paper,
    /// As best, but free to stand anywhere, at any heading
    Planar,
    /// Move the arm alone
    Stay,
}

fn answer(
    Placement {
        travel,
        base,
        reaches,
    }: &Placement,
) -> Answer {
    let least =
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
        "manipulability": least(|reach| reach.manipulability),
        "clearance": least(|reach| reach.clearance),
        "tip_over_margin": least(|reach| reach.tip_over_margin),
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
    Answer::done(json, text)
}

/// The target's point with an orientation that has a stop: the hand points out of the lane, level
/// if it can, or else tilted down or up, or straight down.
fn turned(robot: &Agriq, scene: &Scene, request: &Request, target: Pose) -> Option<Pose> {
    let ([x, y, z, ..], from) = (target.0, request.from);
    let (sin, cos) = from.heading.sin_cos();
    let side = ((y - from.y) * cos - (x - from.x) * sin).signum();
    let poses = [1.57, 2.0, 1.1, 2.4, 0.7, 3.1]
        .map(|roll| Pose([x, y, z, -side * roll, 0.0, from.heading]));
    poses.into_iter().find(|pose| {
        let alone = Request {
            targets: vec![pose.isometry()],
            ..request.clone()
        };
        place(robot, scene, &alone).is_ok()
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
                Choice::Best => Method::Best,
                Choice::Paper => Method::Paper,
                Choice::Planar => Method::Planar,
                Choice::Stay => Method::Stay,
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

    pub fn execute(self) -> Result<Answer, Error> {
        let (request, robot) = (self.request()?, load_robot(&self.robot)?);
        warn_of_degrees("--from", &[request.from.heading]);
        for target in &self.target {
            warn_of_degrees("--target", &target.0[3..]);
        }
        let [least, most] = robot.panel.pitch;
        if request.method == Method::Stay && !(least..=most).contains(&request.from.pitch) {
            let error = InputError::new("the pitch in --from is outside the panel's range");
            return Err(error
                .help(format!("use a value from {least} to {most} rad"))
                .into());
        }
        let scene = load_scene(self.scene.as_deref(), &self.set)?;
        let outcome = place(&robot, &scene, &request);
        let path = self.destination.folder("place")?.join("place.html");
        write_file(
            &path,
            page(&robot, &scene, &request, &outcome).as_bytes(),
            self.destination.force,
        )?;
        let mut answer = match &outcome {
            Ok(placement) => answer(placement),
            Err(error) => {
                let mut answer = unsolved(&error.to_string());
                if error.reason != Reason::Conflict
                    && let Some(pose) = turned(&robot, &scene, &request, self.target[error.target])
                {
                    answer.suggest("--target", pose);
                }
                if matches!(error.reason, Reason::OutOfReach(_)) && request.method == Method::Best {
                    tracing::info!("--method planar lets the base leave its lane");
                }
                answer.json["failed_target"] = (error.target + 1).into();
                answer
            }
        };
        answer.json["report"] = path.to_string_lossy().into();
        answer.text += &format!("plots in {}\n", path.display());
        Ok(answer)
    }
}
