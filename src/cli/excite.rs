//! `excite`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::{Error, Robot};
use twinstep_health::{Excitation, ExcitationSpec, driven_arm};
use twinstep_input::{InputError, check_outputs};
use twinstep_sim::OutOfRange;

use super::Response;
use super::arguments::{Numbers, write_file};
use super::console::table;

const CAUTION: &str = "The planner uses only the robot's description and the plane of its base. It ignores the cell\n\
                       and cables. Check the trajectory in the twin, and first play it slowly on the robot.\n";

fn defaults() -> ExcitationSpec {
    ExcitationSpec::default()
}

/// Plan an excitation trajectory for `identify`; twinstep never sends it to a robot
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Example:
  twinstep excite --robot ur10e --out motion.csv --speed 0.4 --range 0.8,0.6,0.8,1.5,1.5,1.5"
)]
pub struct Args {
    /// A built-in robot, a robot file or a URDF file, with the payload that it will carry
    #[arg(long)]
    robot: String,
    /// The CSV file to write
    #[arg(long, value_name = "CSV")]
    out: PathBuf,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
    /// The initial and final joint positions, in rad [default: the robot's]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    start: Option<Numbers>,
    /// Maximum joint travel from the start, in rad: one value, or one for each [default: 1.8]
    #[arg(long, value_name = "LIST")]
    range: Option<Numbers>,
    /// Maximum duration, in s
    #[arg(long, value_name = "S", default_value_t = defaults().duration)]
    duration: f64,
    /// The fraction of each joint's speed limit to use
    #[arg(long, value_name = "FRACTION", default_value_t = defaults().speed)]
    speed: f64,
    /// Maximum joint acceleration, in rad/s²
    #[arg(long, value_name = "A", default_value_t = defaults().acceleration)]
    acceleration: f64,
    /// The fraction of each joint's torque limit to use
    #[arg(long, value_name = "FRACTION", default_value_t = defaults().torque)]
    torque: f64,
    /// Minimum clearance to the floor and between links, in m
    #[arg(long, value_name = "M", default_value_t = defaults().clearance)]
    clearance: f64,
    /// The tool's length along its z axis, in m
    #[arg(long, value_name = "M", default_value_t = defaults().tool_length)]
    tool_length: f64,
    /// The tool's radius, in m
    #[arg(long, value_name = "M", default_value_t = defaults().tool_radius)]
    tool_radius: f64,
    /// Maximum speed of the tool tip, in m/s
    #[arg(long, value_name = "V", default_value_t = defaults().tool_speed)]
    tool_speed: f64,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 125, value_parser = clap::value_parser!(u32).range(10..=1000))]
    rate: u32,
    /// The random seed of the trajectory
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Args {
    fn spec(&self) -> ExcitationSpec {
        let mut spec = defaults();
        if let Some(range) = &self.range {
            spec.range.clone_from(&range.0);
        }
        (spec.duration, spec.seed, spec.clearance) = (self.duration, self.seed, self.clearance);
        (spec.speed, spec.acceleration, spec.torque) = (self.speed, self.acceleration, self.torque);
        (spec.tool_length, spec.tool_radius) = (self.tool_length, self.tool_radius);
        spec.tool_speed = self.tool_speed;
        spec
    }

    pub fn execute(self) -> Result<Response, Error> {
        let robot = Robot::load(&self.robot)?;
        check_outputs(&[&self.out], self.force)?;
        let mut whole = robot.fitted_arm().clone();
        if let Some(Numbers(start)) = &self.start {
            let lists = whole.joint_lists();
            let Some(names) = lists.iter().find(|names| names.len() == start.len()) else {
                let error = InputError::new(format!("--start has {} values", start.len()));
                let help = format!("give one for each of the arm's {} joints", lists[0].len());
                return Err(error.help(help).into());
            };
            for joint in &mut whole.joints {
                let place = names.iter().position(|name| *name == joint.name);
                joint.start = place.map_or(joint.start, |place| start[place]);
            }
        }
        let refuse = |error: OutOfRange| InputError::new(error.message).help(error.help);
        let arm = driven_arm(&whole).map_err(refuse)?;
        let count = arm.joints.len();
        robot.report_tool();
        let Some(motion) = Excitation::plan(&arm, &self.spec()).map_err(refuse)? else {
            let text = "No trajectory satisfies these limits. Choose another --start, or allow more \
                        --torque, --range, --tool-speed or --duration, or less --clearance.\n";
            return Ok(Response {
                json: json!({ "rows": 0, "error": text.trim_end() }),
                text: text.to_owned(),
                code: 1,
            });
        };
        for note in motion.notes() {
            tracing::warn!("{note}");
        }

        let mut text = String::from("timestamp");
        for stem in ["target_q", "target_qd", "target_qdd"] {
            text.extend((0..count).map(|joint| format!(",{stem}_{joint}")));
        }
        // Each joint's minimum and maximum position, and its peak speed and acceleration.
        let mut extremes: Vec<_> = arm
            .joints
            .iter()
            .map(|it| [it.start, it.start, 0.0, 0.0])
            .collect();
        let (rate, mut motions) = (f64::from(self.rate), Vec::new());
        let last = (motion.duration() * rate) as u32;
        for time in (0..=last).map(|row| f64::from(row) / rate) {
            motions.clear();
            for (joint, extreme) in extremes.iter_mut().enumerate() {
                let it = motion.motion(joint, time);
                let (q, qd, qdd) = (it.position, it.velocity.abs(), it.acceleration.abs());
                *extreme = [
                    extreme[0].min(q),
                    extreme[1].max(q),
                    extreme[2].max(qd),
                    extreme[3].max(qdd),
                ];
                motions.push([q, it.velocity, it.acceleration]);
            }
            text += &format!("\n{time:.6}");
            for kind in 0..3 {
                text.extend(motions.iter().map(|it| format!(",{:.8}", it[kind])));
            }
        }
        write_file(&self.out, (text + "\n").as_bytes(), self.force)?;

        let names: Vec<&String> = arm.joints.iter().map(|joint| &joint.name).collect();
        let duration = f64::from(last) / rate;
        let mut json = json!({ "joints": names, "duration": duration, "rows": last + 1, "notes": motion.notes() });
        json["trajectory"] = self.out.to_string_lossy().into();
        let sweep = motion.sweep();
        json["sweep"] = json!(sweep);
        for (at, key) in ["lowest", "highest", "top_speed", "top_acceleration"]
            .into_iter()
            .enumerate()
        {
            json[key] = extremes.iter().map(|extreme| extreme[at]).collect();
        }
        let has_prismatic = (0..count).any(|joint| arm.is_prismatic(joint));
        let unit = |per: &str| match has_prismatic {
            true => format!("rad{per} or m{per}"),
            false => format!("rad{per}"),
        };
        let mut rows = vec![vec![
            "joint".to_owned(),
            format!("minimum ({})", unit("")),
            format!("maximum ({})", unit("")),
            format!("peak speed ({})", unit("/s")),
            format!("peak acceleration ({})", unit("/s²")),
        ]];
        for (name, extreme) in names.into_iter().zip(extremes) {
            rows.push(
                [name.clone()]
                    .into_iter()
                    .chain(extreme.map(|it| format!("{it:.2}")))
                    .collect(),
            );
        }
        let envelope = format!(
            "The arm reaches {:.2} m from the axis of its base, and {:.2} m along it.\n\
             The tool tip descends to {:.2} m, and moves at up to {:.2} m/s.",
            sweep.radius, sweep.height, sweep.lowest_tool, sweep.tool_speed
        );
        let text = format!(
            "{} holds {duration:.1} s of motion, from rest to rest.\n{envelope}\n\n{}\n{CAUTION}",
            self.out.display(),
            table(&rows)
        );
        Ok(Response::done(json, text))
    }
}
