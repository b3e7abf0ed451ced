//! `excite`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::{Error, Robot};
use twinstep_health::{Excitation, ExcitationSpec};
use twinstep_input::InputError;
use twinstep_sim::OutOfRange;

use super::Answer;
use super::arguments::{Numbers, write_file};
use super::console::table;
use super::output::check_output;

const CAUTION: &str = "The plan knows only the robot's description and the plane of its base, and nothing of the cell\n\
                       or of cables. Check it in the twin, and first play it slowly on the robot.\n";

fn usual() -> ExcitationSpec {
    ExcitationSpec::default()
}

/// Write a motion to record for `identify`; twinstep itself never sends it to a robot
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Example:
  twinstep excite --robot ur10e --out motion.csv --speed 0.4 --range 0.8,0.6,0.8,1.5,1.5,1.5"
)]
pub struct Args {
    /// A built-in name, a robot file or a URDF file, with the payload that it will carry
    #[arg(long)]
    robot: String,
    /// The table to write
    #[arg(long, value_name = "CSV")]
    out: PathBuf,
    /// Replace it if it exists
    #[arg(long)]
    force: bool,
    /// The pose to start and end in, in rad [default: the robot's]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    start: Option<Numbers>,
    /// How far joints may go from there, in rad: one value, or one for each [default: 1.8]
    #[arg(long, value_name = "LIST")]
    range: Option<Numbers>,
    /// The most that it may last, in s
    #[arg(long, value_name = "S", default_value_t = usual().duration)]
    duration: f64,
    /// The share of each joint's speed limit to use
    #[arg(long, value_name = "SHARE", default_value_t = usual().speed)]
    speed: f64,
    /// The most acceleration, in rad/s²
    #[arg(long, value_name = "A", default_value_t = usual().acceleration)]
    acceleration: f64,
    /// The share of each joint's torque limit to use
    #[arg(long, value_name = "SHARE", default_value_t = usual().torque)]
    torque: f64,
    /// The least gap to the floor and between links, in m
    #[arg(long, value_name = "M", default_value_t = usual().clearance)]
    clearance: f64,
    /// How far the tool reaches along its z, in m
    #[arg(long, value_name = "M", default_value_t = usual().tool_length)]
    tool_length: f64,
    /// The tool's radius, in m
    #[arg(long, value_name = "M", default_value_t = usual().tool_radius)]
    tool_radius: f64,
    /// The most speed of the tool's end, in m/s
    #[arg(long, value_name = "V", default_value_t = usual().tool_speed)]
    tool_speed: f64,
    /// Rows a second
    #[arg(long, value_name = "HZ", default_value_t = 125, value_parser = clap::value_parser!(u32).range(10..=1000))]
    rate: u32,
    /// Another seed gives another motion
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Args {
    fn spec(&self) -> ExcitationSpec {
        let mut spec = usual();
        if let Some(range) = &self.range {
            spec.range.clone_from(&range.0);
        }
        (spec.duration, spec.seed, spec.clearance) = (self.duration, self.seed, self.clearance);
        (spec.speed, spec.acceleration, spec.torque) = (self.speed, self.acceleration, self.torque);
        (spec.tool_length, spec.tool_radius) = (self.tool_length, self.tool_radius);
        spec.tool_speed = self.tool_speed;
        spec
    }

    pub fn execute(self) -> Result<Answer, Error> {
        let (robot, inputs) = Robot::load_with_files(&self.robot)?;
        check_output(&self.out, &inputs, self.force)?;
        let (mut arm, count) = (robot.fitted_arm().clone(), robot.arm().joints.len());
        if let Some(Numbers(start)) = &self.start {
            if start.len() != count {
                let error = InputError::new(format!("--start has {} values", start.len()));
                return Err(error
                    .help(format!("give one for each of the {count} joints"))
                    .into());
            }
            for (joint, &position) in arm.joints.iter_mut().zip(start) {
                joint.start = position;
            }
        }
        let refuse = |error: OutOfRange| InputError::new(error.message).help(error.help);
        let Some(motion) = Excitation::plan(&arm, &self.spec()).map_err(refuse)? else {
            let text = "No motion keeps within these limits. Choose another --start, or allow more \
                        --torque, --range, --tool-speed or --duration, or less --clearance.\n";
            return Ok(Answer {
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
        // The lowest and the highest position of each joint, and its top speed and acceleration.
        let mut spans: Vec<_> = arm
            .joints
            .iter()
            .map(|it| [it.start, it.start, 0.0, 0.0])
            .collect();
        let (rate, mut motions) = (f64::from(self.rate), Vec::new());
        let last = (motion.duration() * rate) as u32;
        for time in (0..=last).map(|row| f64::from(row) / rate) {
            motions.clear();
            for (joint, span) in spans.iter_mut().enumerate() {
                let it = motion.motion(joint, time);
                let (q, qd, qdd) = (it.position, it.velocity.abs(), it.acceleration.abs());
                *span = [
                    span[0].min(q),
                    span[1].max(q),
                    span[2].max(qd),
                    span[3].max(qdd),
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
            json[key] = spans.iter().map(|span| span[at]).collect();
        }
        let header = [
            "joint",
            "lowest (rad)",
            "highest (rad)",
            "top speed (rad/s)",
            "top acceleration (rad/s²)",
        ];
        let mut rows = vec![header.map(str::to_owned).to_vec()];
        for (name, span) in names.into_iter().zip(spans) {
            rows.push(
                [name.clone()]
                    .into_iter()
                    .chain(span.map(|it| format!("{it:.2}")))
                    .collect(),
            );
        }
        let room = format!(
            "The arm reaches {:.2} m from the axis of its base, and {:.2} m along it.\n\
             The tool's end comes down to {:.2} m, and moves at up to {:.2} m/s.",
            sweep.radius, sweep.height, sweep.lowest_tool, sweep.tool_speed
        );
        let text = format!(
            "{} holds {duration:.1} s of motion, from rest to rest.\n{room}\n\n{}\n{CAUTION}",
            self.out.display(),
            table(&rows)
        );
        Ok(Answer::done(json, text))
    }
}
