//! Which columns of a table hold which quantity of which joint.

use std::collections::BTreeSet;

use super::super::{Dimension, LogReader};
use super::InputError;

/// What each quantity may be called. RTDE's name comes first.
pub(super) const TIME: [&str; 7] = [
    "timestamp",
    "time",
    "stamp",
    "t",
    "header_stamp",
    "sec",
    "secs",
];
pub(super) const POSITION: [&str; 4] = ["actual_q", "position", "q", "pos"];
pub(super) const VELOCITY: [&str; 5] = ["actual_qd", "velocity", "qd", "dq", "vel"];
pub(super) const CURRENT: [&str; 2] = ["actual_current", "current"];
pub(super) const TORQUE: [&str; 4] = ["actual_current_as_torque", "actual_torque", "torque", "tau"];
pub(super) const LINK_TORQUE: [&str; 5] = [
    "sensor_torque",
    "link_torque",
    "joint_torque",
    "tau_J",
    "measured_torque",
];
pub(super) const TARGET_POSITION: [&str; 1] = ["target_q"];
pub(super) const TARGET_VELOCITY: [&str; 1] = ["target_qd"];
pub(super) const EFFORT: [&str; 1] = ["effort"];
pub(super) const TARGET_CURRENT: [&str; 1] = ["target_current"];
pub(super) const TEMPERATURE: [&str; 2] = ["joint_temperatures", "temperature"];

/// RTDE's other vectors, by their lengths. A column list may name them to skip them.
const UNUSED_VECTORS: [(usize, &str); 2] = [
    (
        6,
        "target_q target_qd target_qdd target_moment joint_control_output actual_TCP_pose \
         actual_TCP_speed actual_TCP_force target_TCP_pose target_TCP_speed joint_mode \
         actual_joint_voltage ft_raw_wrench actual_current_window payload_inertia tcp_offset",
    ),
    (
        3,
        "actual_tool_accelerometer payload_cog elbow_position elbow_velocity",
    ),
];

/// How many columns a name in a column list stands for, if it is that of a vector.
pub(super) fn vector_length(name: &str, joints: usize, reads_targets: bool) -> Option<usize> {
    let used = [
        &POSITION[..],
        &VELOCITY,
        &CURRENT,
        &TORQUE,
        &LINK_TORQUE,
        &EFFORT,
        &TARGET_CURRENT,
        &TEMPERATURE,
    ];
    let is_match = |known: &str| known.eq_ignore_ascii_case(name);
    let is_target = TARGET_POSITION
        .into_iter()
        .chain(TARGET_VELOCITY)
        .any(is_match);
    if used.concat().into_iter().any(is_match) || (is_target && reads_targets) {
        return Some(joints);
    }
    let mut unused = UNUSED_VECTORS.iter();
    unused.find_map(|(length, names)| names.split(' ').any(is_match).then_some(*length))
}

/// Finds the columns of one quantity at a time.
pub(super) struct Finder<'a> {
    pub reader: &'a mut LogReader,
    pub joints: &'a [String],
    pub prefix: &'a str,
    /// The index of each element to find, in a numbered vector.
    pub indices: Vec<usize>,
    /// Whether each element belongs to a prismatic joint.
    pub is_prismatic: Vec<bool>,
}

impl Finder<'_> {
    /// The ways to spell a quantity's columns: first by number, then by the joints' names.
    fn spellings(&self, stem: &str) -> [Vec<Vec<String>>; 2] {
        let numbered = [(0, "_"), (0, ""), (1, "_"), (1, "")].map(|(first, link)| {
            let numbers = self.indices.iter().map(|index| first + index);
            numbers.map(|i| format!("{stem}{link}{i}")).collect()
        });
        let named = |before: &str, after: &str| {
            let joints = self.joints.iter();
            joints
                .map(|joint| format!("{before}{joint}_{after}"))
                .collect()
        };
        let titles = self.reader.columns().iter();
        let leads = titles.filter_map(|title| Some(title.split_once(self.joints[0].as_str())?.0));
        let leads: BTreeSet<_> = leads.filter(|lead| lead.ends_with(self.prefix)).collect();
        let mut by_name: Vec<_> = leads
            .iter()
            .take(64)
            .map(|lead| named(lead, stem))
            .collect();
        by_name.push(named(&format!("{stem}_{}", self.prefix), ""));
        [numbered.to_vec(), by_name]
    }

    /// Whether the user's mapping gives any of these names.
    pub fn is_mapped(&self, stems: &[&str]) -> bool {
        stems.iter().any(|stem| self.reader.is_mapped(stem))
    }

    /// A column for each joint under the first of `stems` that has them all. If none has, the
    /// inner error is the name that the nearest spelling lacks, if any comes near.
    pub fn find(
        &mut self,
        stems: &[&str],
        dimension: Dimension,
    ) -> Result<Result<Vec<usize>, Option<String>>, InputError> {
        let mut nearest = (0, None);
        let is_mapped = self.is_mapped(stems);
        let linear = match dimension {
            Dimension::Angle => Dimension::Length,
            Dimension::AngularSpeed => Dimension::Speed,
            Dimension::Torque => Dimension::Force,
            other => other,
        };
        for group in stems
            .iter()
            .filter(|stem| !is_mapped || self.reader.is_mapped(stem))
            .flat_map(|stem| self.spellings(stem))
            .collect::<Vec<_>>()
        {
            let mut whole: Vec<(Vec<usize>, String)> = Vec::new();
            for names in group {
                let found = names.iter().zip(&self.is_prismatic).map(|(name, &slides)| {
                    let dimension = if slides { linear } else { dimension };
                    self.reader.find(&[name], dimension)
                });
                let found = found.collect::<Result<Vec<_>, _>>()?;
                let columns: Vec<_> = found.iter().flatten().copied().collect();
                match found.iter().position(Option::is_none) {
                    None if whole.iter().any(|(other, _)| *other == columns) => {}
                    None => whole.push((columns, names[0].clone())),
                    Some(lacking) if columns.len() > nearest.0 => {
                        nearest = (columns.len(), Some(names[lacking].clone()));
                    }
                    Some(_) => {}
                }
            }
            if let [(_, first), (_, second), ..] = &whole[..] {
                let message =
                    format!("both `{first}` and `{second}` could be the first joint's column");
                let help = "check --robot; choose among arms with --prefix, or use --columns";
                return Err(self.reader.error_here(message).help(help));
            }
            if let Some((columns, _)) = whole.pop() {
                return Ok(Ok(columns));
            }
        }
        Ok(Err(nearest.1))
    }
}
