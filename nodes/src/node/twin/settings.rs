//! The parameters of the `twin` node, and the scenario that they select.

use std::path::PathBuf;

use twinstep::Scenario;
use twinstep_bridge::Network;
use twinstep_runtime::naming_key;
use twinstep_sim::{Nanos, Signal, matches_pattern, suggest};
use twinstep_trajectory_control::GoalConstraints;

use crate::geometry::Prefixes;
use crate::parameters::Parameters;

/// What to run.
pub struct RunSettings {
    scenario: String,
    plant: String,
    robot: String,
    pacing: String,
    set: Vec<String>,
    pub paused: bool,
    pub in_process: bool,
    pub network: Option<Network>,
    pub output: Option<PathBuf>,
    pub overwrite: bool,
}

/// Every parameter of the node. Rates are in Hz of simulated time.
pub struct Settings {
    pub run: RunSettings,
    pub snapshot_directory: PathBuf,
    pub publish_clock: bool,
    /// Whether stamps use the twin's clock instead of wall time.
    pub simulated_stamps: bool,
    pub clock_rate: f64,
    pub state_rate: f64,
    pub tf_rate: f64,
    pub output_rate: f64,
    /// Patterns of the outputs on the topic `outputs`, and of the inputs that ROS commands.
    pub outputs: Vec<String>,
    pub inputs: Vec<String>,
    pub prefixes: Prefixes,
    pub cmd_vel_timeout: Nanos,
    pub map_to_odom: bool,
    pub effort_is_torque: bool,
    pub driver_controllers: bool,
    pub gravity_compensation: bool,
    pub rules: GoalConstraints,
}

impl RunSettings {
    fn read(p: &mut Parameters) -> Result<Self, String> {
        let pacings = ["auto", "realtime", "scaled", "lockstep"];
        let mut this = Self {
            scenario: p.text("scenario", "hold", "A built-in scenario or a file.")?,
            plant: p.text(
                "plant",
                "",
                "The main plant, whose topics are directly in the namespace. Empty for the scenario's first.",
            )?,
            robot: p.text(
                "robot",
                "",
                "A built-in robot, vehicle or machine, or a file, in place of the scenario's.",
            )?,
            pacing: p.choice(
                "pacing",
                &pacings,
                "`auto` is the scenario's pacing, with `scaled` replacing `lockstep`.",
            )?,
            set: p.list("set", &[], "Scenario overrides, each KEY=VALUE.")?,
            paused: p.flag("paused", false, "Whether the simulation starts paused.")?,
            in_process: p.flag(
                "in_process",
                true,
                "Whether built-in controllers run in the node, or join over the bridge.",
            )?,
            output: (p.optional("output", "A folder for the recording and the report.")?).map(PathBuf::from),
            overwrite: p.flag(
                "overwrite",
                false,
                "Whether an earlier run in `output` may be replaced.",
            )?,
            network: None,
        };
        let endpoint = p.optional(
            "bridge_endpoint",
            "Where the bridge listens, such as tcp/127.0.0.1:7751.",
        )?;
        let config = p.optional("zenoh_config", "A Zenoh config file for the bridge.")?;
        let network = Network {
            listen: endpoint.into_iter().collect(),
            config_file: config.map(PathBuf::from),
            ..Network::default()
        };
        this.network = Some(network).filter(|network| *network != Network::default());
        Ok(this)
    }

    /// The scenario with every override applied, and the name of the main plant.
    pub fn load(&self) -> Result<(Scenario, String), String> {
        let load =
            |changes: &[String]| Scenario::load(&self.scenario, changes).map_err(|e| e.to_string());
        let plain = load(&self.set)?;
        let plants = || plain.models().keys();
        let Some(plant) = plants().find(|name| self.plant.is_empty() || **name == self.plant)
        else {
            return Err(format!(
                "the scenario has no plant `{}`: {}",
                self.plant,
                suggest(&self.plant, plants())
            ));
        };
        let mut changes = Vec::new();
        match self.pacing.as_str() {
            // An unpaced run would end before any node had subscribed. The trace is the same.
            "auto" if plain.pacing() == twinstep_bridge::Pacing::Lockstep => {
                changes.push("pacing=scaled".to_owned())
            }
            "auto" => {}
            pacing => changes.push(format!("pacing={pacing}")),
        }
        if !self.robot.is_empty() {
            let key = naming_key(plain.models()[plant].kind());
            changes.push(format!(
                "plant.\"{plant}\".{key}={}",
                serde_json::json!(self.robot)
            ));
        }
        changes.extend_from_slice(&self.set);
        Ok((load(&changes)?, plant.clone()))
    }
}

fn read_rules(p: &mut Parameters) -> Result<GoalConstraints, String> {
    let mut tolerance = |name, default, about: &str| {
        p.number(name, default, 0.0..=1e3, &format!("{about} 0 disables it."))
    };
    Ok(GoalConstraints {
        path_tolerance: tolerance(
            "path_tolerance",
            0.2,
            "Position tolerance of each joint along a trajectory, in rad.",
        )?,
        goal_tolerance: tolerance(
            "goal_tolerance",
            0.1,
            "Position tolerance of each joint at a trajectory's end, in rad.",
        )?,
        stopped_velocity_tolerance: tolerance(
            "stopped_velocity_tolerance",
            0.2,
            "Velocity tolerance at a trajectory's end, in rad/s.",
        )?,
        goal_time_tolerance: tolerance(
            "goal_time_tolerance",
            0.0,
            "How late the arm may arrive, in s.",
        )?,
        allow_moving_end: p.flag(
            "allow_nonzero_velocity_at_trajectory_end",
            false,
            "Whether the last point of a trajectory may have a velocity.",
        )?,
    })
}

impl Settings {
    /// Declares and reads every parameter.
    pub fn read(p: &mut Parameters) -> Result<Self, String> {
        const RATES: std::ops::RangeInclusive<f64> = 0.1..=10_000.0;
        let run = RunSettings::read(p)?;
        let publish_clock = p.flag("publish_clock", false, "Whether the twin publishes /clock.")?;
        let use_sim_time = p.flag(
            "use_sim_time",
            publish_clock,
            "Whether stamps use the twin's time instead of wall time.",
        )?;
        if publish_clock && !use_sim_time {
            return Err(
                "with `publish_clock`, parameter `use_sim_time` cannot be false: leave it out"
                    .to_owned(),
            );
        }
        Ok(Self {
            run,
            publish_clock,
            simulated_stamps: use_sim_time,
            clock_rate: p.number("clock_rate", 100.0, RATES, "Rate of /clock, in Hz of simulated time.")?,
            state_rate: p.number("state_rate", 500.0, RATES, "Rate of the joint states and the plant's other sensors, in Hz of simulated time.")?,
            tf_rate: p.number("tf_rate", 50.0, RATES, "Rate of /tf and the speed scaling, in Hz of simulated time.")?,
            output_rate: p.number("output_rate", 50.0, RATES, "Rate of the topic `outputs`, in Hz of simulated time.")?,
            outputs: p.list("outputs", &[], "Signals on the topic `outputs`, with * as a wildcard. Empty for all.")?,
            inputs: p.list("inputs", &[], "Inputs that ROS may command, with * as a wildcard. Empty for all, or none if the scenario has controllers.")?,
            prefixes: Prefixes::read(p)?,
            cmd_vel_timeout: period(1.0 / p.number("cmd_vel_timeout", 0.5, 0.01..=3600.0, "The simulated time without a command after which Agri.Q's base stops, in s.")?),
            map_to_odom: p.flag("map_to_odom", true, "Whether to publish Agri.Q's error-free transform from map to odom. False leaves it to a localiser.")?,
            effort_is_torque: p.choice("effort", &["current", "torque"], "Effort in joint states: current in A, as in the UR driver, or torque in N·m.")? == "torque",
            driver_controllers: p.flag("driver_controllers", true, "Whether to offer the UR driver's controllers and joint_states. False leaves them to ros2_control.")?,
            gravity_compensation: p.flag("gravity_compensation", true, "Whether the gravity torque is added to commanded torques, as on the robot.")?,
            rules: read_rules(p)?,
            snapshot_directory: p.text("snapshot_directory", "snapshots", "The folder for snapshots.")?.into(),
        })
    }
}

/// The indices of the signals that the parameter `name` selects. With no pattern, it selects all
/// of them if `all_by_default`, and otherwise none.
pub fn select(
    name: &str,
    patterns: &[String],
    signals: &[Signal],
    all_by_default: bool,
) -> Result<Vec<usize>, String> {
    let mut chosen = vec![all_by_default && patterns.is_empty(); signals.len()];
    for pattern in patterns.iter().map(|pattern| pattern.trim()) {
        let names = || signals.iter().map(|signal| &signal.name);
        if !names().any(|name| matches_pattern(pattern, name)) {
            let advice = suggest(pattern, names());
            return Err(format!(
                "in parameter `{name}`, nothing matches `{pattern}`: {advice}"
            ));
        }
        for (is_chosen, name) in chosen.iter_mut().zip(names()) {
            *is_chosen |= matches_pattern(pattern, name);
        }
    }
    Ok((0..signals.len()).filter(|&index| chosen[index]).collect())
}

/// The period of a rate in Hz.
pub fn period(rate: f64) -> Nanos {
    Nanos((1e9 / rate).round() as u64)
}
