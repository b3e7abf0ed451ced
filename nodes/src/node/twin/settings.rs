//! The node's parameters, and what they come to.

use std::path::PathBuf;

use twinstep::Scenario;
use twinstep_bridge::Network;
use twinstep_runtime::naming_key;
use twinstep_sim::{Nanos, Signal, matches_pattern, suggest};
use twinstep_trajectory_control::Rules;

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
    /// Whether stamps are the twin's clock, or the wall's.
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
    pub rules: Rules,
}

impl RunSettings {
    fn read(p: &mut Parameters) -> Result<Self, String> {
        let pacings = ["auto", "realtime", "scaled", "lockstep"];
        let mut this = Self {
            scenario: p.text("scenario", "hold", "A built-in scenario or a file.")?,
            plant: p.text(
                "plant",
                "",
                "The plant whose topics lie in the namespace itself. Empty for the scenario's first.",
            )?,
            robot: p.text(
                "robot",
                "",
                "A built-in robot, vehicle or machine, or a file, in place of the scenario's.",
            )?,
            pacing: p.choice(
                "pacing",
                &pacings,
                "`auto` is the scenario's, but `scaled` for `lockstep`.",
            )?,
            set: p.list("set", &[], "Changes to the scenario, each KEY=VALUE.")?,
            paused: p.flag("paused", false, "Whether time stands still at the start.")?,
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

    /// The scenario with every change made, and the name of the plant that ROS sees.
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
            // Unchecked, a run would be over before anyone had subscribed. The trace is the same.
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

fn read_rules(p: &mut Parameters) -> Result<Rules, String> {
    let mut tolerance = |name, default, about: &str| {
        p.number(name, default, 0.0..=1e3, &format!("{about} 0 for none."))
    };
    Ok(Rules {
        path_tolerance: tolerance(
            "path_tolerance",
            0.2,
            "For each joint along a trajectory, in rad.",
        )?,
        goal_tolerance: tolerance("goal_tolerance", 0.1, "For each joint at its end, in rad.")?,
        stopped_velocity_tolerance: tolerance(
            "stopped_velocity_tolerance",
            0.2,
            "At its end, in rad/s.",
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
        let publish_clock = p.flag(
            "publish_clock",
            false,
            "Whether the twin owns time, and publishes /clock.",
        )?;
        let use_sim_time = p.flag(
            "use_sim_time",
            publish_clock,
            "Whether stamps are the twin's time, or the wall's.",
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
            clock_rate: p.number("clock_rate", 100.0, RATES, "Of /clock, in Hz of simulated time.")?,
            state_rate: p.number("state_rate", 500.0, RATES, "Of the joint states and the plant's other sensors, in Hz of simulated time.")?,
            tf_rate: p.number("tf_rate", 50.0, RATES, "Of /tf and the speed scaling, in Hz of simulated time.")?,
            output_rate: p.number("output_rate", 50.0, RATES, "Of the topic `outputs`, in Hz of simulated time.")?,
            outputs: p.list("outputs", &[], "What that topic holds: names in which * stands for any text. Empty for all.")?,
            inputs: p.list("inputs", &[], "What ROS may command, likewise. Empty for all, or none if the scenario has controllers.")?,
            prefixes: Prefixes::read(p)?,
            cmd_vel_timeout: period(1.0 / p.number("cmd_vel_timeout", 0.5, 0.01..=3600.0, "The simulated time without a command after which Agri.Q's base stops, in s.")?),
            map_to_odom: p.flag("map_to_odom", true, "Whether to publish that transform of Agri.Q, without error. False leaves it to a localiser.")?,
            effort_is_torque: p.choice("effort", &["current", "torque"], "What joint states hold: A, as the driver's do, or N·m.")? == "torque",
            driver_controllers: p.flag("driver_controllers", true, "Whether to offer the driver's controllers and joint_states. False leaves them to ros2_control.")?,
            gravity_compensation: p.flag("gravity_compensation", true, "Whether gravity's torque is added to commanded torques, as on the robot.")?,
            rules: read_rules(p)?,
            snapshot_directory: p.text("snapshot_directory", "snapshots", "Where snapshots are saved and looked for.")?.into(),
        })
    }
}

/// The indices of the signals that the parameter `name` asks for. With no pattern, it is all of
/// them or none, as `otherwise` says.
pub fn select(
    name: &str,
    patterns: &[String],
    signals: &[Signal],
    otherwise: bool,
) -> Result<Vec<usize>, String> {
    let mut chosen = vec![otherwise && patterns.is_empty(); signals.len()];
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

/// The time between events that come `rate` times a second.
pub fn period(rate: f64) -> Nanos {
    Nanos((1e9 / rate).round() as u64)
}
