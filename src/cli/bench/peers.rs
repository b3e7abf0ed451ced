//! The UR5 compared with MuJoCo and Pinocchio, which the Python package runs in alternating passes.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use nalgebra::Vector3;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use twinstep::{Error, Scenario, Twin};
use twinstep_input::InputError;
use twinstep_plants::{AnyModel, FittedArm};
use twinstep_sim::Nanos;

use super::arm::RecordedRun;
use super::batch::Batch;
use super::{aborted, median};

const DURATION: Duration = Duration::from_secs(3);
/// Each side's fine step is its normal step divided by this.
const REFINEMENT: u64 = 16;
/// The sample interval for comparing tool paths.
const SAMPLE_INTERVAL: Nanos = Nanos::from_millis(2);

/// How far the tool is from its path at the fine step, in µm.
#[derive(Deserialize)]
struct Accuracy {
    rms: f64,
    peak: f64,
}

/// The peers' reply to the job.
#[derive(Deserialize)]
struct Ready {
    mujoco: String,
    pinocchio: String,
    accuracy: Accuracy,
}

/// The CPU time in µs for a millisecond of MuJoCo, and for one call of Pinocchio.
#[derive(Deserialize)]
struct Pass {
    mujoco: f64,
    pinocchio: f64,
}

/// `python -m twinstep.peers`, which answers each line of JSON with another.
struct Peers {
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
}

fn unavailable(reason: impl std::fmt::Display) -> Error {
    let help = "run `pip install './python[peers]'` in the checkout, and name that Python in \
                TWINSTEP_PYTHON unless it is `python3`";
    InputError::new(format!("MuJoCo and Pinocchio did not run: {reason}"))
        .help(help)
        .into()
}

impl Peers {
    fn start() -> Result<Self, Error> {
        let python = std::env::var_os("TWINSTEP_PYTHON").unwrap_or_else(|| "python3".into());
        let mut child = Command::new(&python)
            .args(["-m", "twinstep.peers"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|error| unavailable(format!("cannot start {}: {error}", python.display())))?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (requests, replies) = pipes.expect("stdin and stdout are piped");
        Ok(Self {
            child,
            requests,
            replies: BufReader::new(replies),
        })
    }

    fn call<T: DeserializeOwned>(&mut self, request: &Value) -> Result<T, Error> {
        let mut line = String::new();
        (self.requests.write_all(format!("{request}\n").as_bytes()))
            .and_then(|()| self.replies.read_line(&mut line))
            .ok()
            .filter(|&length| length > 0)
            .ok_or_else(|| unavailable("Python ended early"))?;
        serde_json::from_str(&line)
            .map_err(|_| unavailable(format!("Python gave the invalid reply {line:?}")))
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// The arm, and the value of each input from each instant at which it was commanded.
fn job(recorded: &RecordedRun) -> Result<Value, Error> {
    let RecordedRun {
        scenario, script, ..
    } = recorded;
    let Some(arm) = scenario
        .models()
        .get("arm")
        .and_then(AnyModel::get::<FittedArm>)
    else {
        return Err(aborted("the default scenario has no arm"));
    };
    let inputs = &scenario.interface().inputs;
    let mut series = vec![Vec::new(); inputs.len()];
    for (step, commands) in script.iter().enumerate() {
        for command in commands.iter().filter(|command| command.value.is_finite()) {
            series[command.input as usize].push((step, command.value));
        }
    }
    let names = inputs.iter().map(|input| input.name.clone());
    let commands: Value = names.zip(series.iter().map(|one| json!(one))).collect();
    Ok(json!({
        "arm": **arm,
        "commands": commands,
        "step": scenario.step().seconds(),
        "steps": script.len(),
        "refinement": REFINEMENT,
    }))
}

/// The tool's path at this `step`. MuJoCo has no such faults, so neither side has any.
fn tool_path(step: Nanos) -> Result<Vec<Vector3<f64>>, Error> {
    let settings = [format!("step={} ns", step.0), "fault=[]".to_owned()];
    let scenario = Scenario::load("pick_and_place", &settings)?;
    let tool = scenario.interface().output("arm.tool_x");
    let tool = tool.ok_or_else(|| aborted("the default scenario has no tool"))?;
    let (mut builder, mut path) = (Twin::builder(scenario), Vec::new());
    let samples = builder.observe(SAMPLE_INTERVAL, 1 << 14);
    builder.start()?.run()?;
    for sample in samples.try_iter() {
        path.push(Vector3::from_row_slice(&sample.outputs[tool..tool + 3]));
    }
    Ok(path)
}

fn accuracy(step: Nanos) -> Result<Accuracy, Error> {
    let (normal, fine) = (tool_path(step)?, tool_path(Nanos(step.0 / REFINEMENT))?);
    let errors = normal.iter().zip(&fine).map(|(a, b)| 1e6 * (a - b).norm());
    Ok(Accuracy {
        rms: (errors.clone().map(|error| error * error).sum::<f64>() / normal.len() as f64).sqrt(),
        peak: errors.fold(0.0, f64::max),
    })
}

/// The median passes, the median of the ratios within each round, and each side's accuracy.
pub fn measure() -> Result<Value, Error> {
    let mut peers = Peers::start()?;
    let mut single = RecordedRun::new(&[])?;
    let mut batch = Batch::new()?;
    let ours = accuracy(single.scenario.step())?;
    let theirs: Ready = peers.call(&job(&single)?)?;
    let (mut rounds, started) = (Vec::new(), Instant::now());
    while started.elapsed() < DURATION {
        let pass: Pass = peers.call(&json!("pass"))?;
        let arm = single.pass()?.0;
        rounds.push([arm, pass.mujoco, batch.pass()?.0, pass.pinocchio]);
    }
    let median_of = |figure: fn(&[f64; 4]) -> f64| median(rounds.iter().map(figure).collect());
    Ok(json!({
        "step_us": median_of(|&[arm, ..]| arm),
        "mujoco_step_us": median_of(|&[_, mujoco, ..]| mujoco),
        "times_faster": median_of(|&[arm, mujoco, ..]| mujoco / arm),
        "batch_step_us": median_of(|&[.., batch, _]| batch),
        "batch_times_faster": median_of(|&[_, mujoco, batch, _]| mujoco / batch),
        "pinocchio_aba_us": median_of(|&[.., pinocchio]| pinocchio),
        "error_rms_um": ours.rms,
        "error_peak_um": ours.peak,
        "mujoco_error_rms_um": theirs.accuracy.rms,
        "mujoco_error_peak_um": theirs.accuracy.peak,
        "mujoco_version": theirs.mujoco,
        "pinocchio_version": theirs.pinocchio,
    }))
}
