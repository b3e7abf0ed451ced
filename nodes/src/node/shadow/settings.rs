//! The parameters of the `shadow` node.

use std::time::Duration;

use twinstep::health::Effort;

use crate::parameters::Parameters;

pub struct Settings {
    pub robot: String,
    pub joint_prefix: String,
    /// `None` detects the unit from the efforts' magnitude.
    pub effort: Option<Effort>,
    pub use_velocity: bool,
    pub timeout: Duration,
    pub global_diagnostics: bool,
    pub use_sim_time: bool,
}

impl Settings {
    pub fn read(p: &mut Parameters) -> Result<Self, String> {
        let efforts = [
            ("auto", None),
            ("current", Some(Effort::Current)),
            ("torque", Some(Effort::Torque)),
        ];
        Ok(Self {
            robot: p.text(
                "robot",
                "ur5",
                "The file that `twinstep identify` has fitted to the arm, or a built-in robot.",
            )?,
            joint_prefix: p.text("joint_prefix", "", "Joint name prefix in the messages.")?,
            effort: p.pick(
                "effort",
                &efforts,
                "Whether efforts are in A or in N·m. `auto` detects the unit from their magnitude.",
            )?,
            use_velocity: p.flag(
                "use_velocity",
                true,
                "Whether the messages' velocities are used.",
            )?,
            timeout: Duration::from_secs_f64(p.number(
                "timeout",
                1.0,
                0.05..=3600.0,
                "Time without input after which the diagnostics are stale, in s.",
            )?),
            global_diagnostics: p.flag(
                "global_diagnostics",
                false,
                "Whether the diagnostics also go to /diagnostics.",
            )?,
            use_sim_time: p.flag(
                "use_sim_time",
                false,
                "Whether the diagnostics use the arm's latest stamp instead of wall time.",
            )?,
        })
    }
}

/// Refuses to remap the node's private `topics`, which could then collide with the robot's.
pub fn refuse_remapping(node: &str, topics: &[&str]) -> Result<(), String> {
    for word in std::env::args() {
        let from = word.split_once(":=").map_or("", |(from, _)| from);
        let mut parts = from.rsplit(['/', ':']);
        if let (Some(topic), Some(owner)) = (parts.next(), parts.next())
            && topics.contains(&topic)
            && ["~", "{node}", node].contains(&owner)
            && from.ends_with(&format!("/{topic}"))
        {
            return Err(format!(
                "`{from}` cannot be remapped, because it could collide with one of the robot's topics\n  \
                 help: move the node, with -r __ns:=/NAMESPACE or -r __node:=NAME"
            ));
        }
    }
    Ok(())
}
