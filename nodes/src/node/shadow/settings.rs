//! The parameters of the `shadow` node.

use std::time::Duration;

use twinstep::health::Effort;

use crate::parameters::Parameters;

pub struct Settings {
    pub robot: String,
    pub joint_prefix: String,
    /// None to tell by the efforts' size.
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
            joint_prefix: p.text(
                "joint_prefix",
                "",
                "Before each joint's name in the messages.",
            )?,
            effort: p.pick(
                "effort",
                &efforts,
                "Whether efforts are in A or in N·m. With auto, their size tells.",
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
                "The silence after which the diagnostics are stale, in s.",
            )?),
            global_diagnostics: p.flag(
                "global_diagnostics",
                false,
                "Whether the diagnostics also go to /diagnostics.",
            )?,
            use_sim_time: p.flag(
                "use_sim_time",
                false,
                "Whether the diagnostics bear the arm's latest stamp, and not the wall's time.",
            )?,
        })
    }
}

/// Refuses a rule that would move one of the node's own `topics`, perhaps onto one of the robot's.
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
                "`{from}` cannot be remapped, so that it never lands on a topic of the robot's\n  \
                 help: move the node, with -r __ns:=/NAMESPACE or -r __node:=NAME"
            ));
        }
    }
    Ok(())
}
