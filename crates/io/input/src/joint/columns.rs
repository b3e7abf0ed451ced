//! Which columns of a table hold which quantity of which joint.

use std::collections::BTreeSet;

use super::super::{Dimension, LogReader};
use super::InputError;

/// What each quantity may be called. RTDE's name comes first.
pub(super) const TIME: [&str; 4] = ["timestamp", "time", "stamp", "t"];
pub(super) const POSITION: [&str; 4] = ["actual_q", "position", "q", "pos"];
pub(super) const VELOCITY: [&str; 5] = ["actual_qd", "velocity", "qd", "dq", "vel"];
pub(super) const CURRENT: [&str; 2] = ["actual_current", "current"];
pub(super) const TORQUE: [&str; 4] = ["actual_current_as_torque", "actual_torque", "torque", "tau"];
pub(super) const EFFORT: [&str; 1] = ["effort"];
pub(super) const NAME: [&str; 1] = ["name"];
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
fn vector_length(name: &str, joints: usize) -> Option<usize> {
    let used = [
        &POSITION[..],
        &VELOCITY,
        &CURRENT,
        &TORQUE,
        &EFFORT,
        &TARGET_CURRENT,
        &TEMPERATURE,
    ];
    let is_match = |known: &str| known.eq_ignore_ascii_case(name);
    if used.concat().into_iter().any(is_match) {
        return Some(joints);
    }
    let mut unused = UNUSED_VECTORS.iter();
    unused.find_map(|(length, names)| names.split(' ').any(is_match).then_some(*length))
}

/// A name for each of a table's `width` columns, from a column list.
pub(super) fn expand(
    list: &[String],
    joints: usize,
    width: usize,
) -> Result<Vec<String>, InputError> {
    let (mut names, mut count) = (Vec::new(), 0_usize);
    for (place, entry) in list.iter().map(|entry| entry.trim()).enumerate() {
        let (name, unit) = entry.split_at(entry.find(['[', '(']).unwrap_or(entry.len()));
        let skipped = match entry {
            "..." if place + 1 == list.len() => Some(width.saturating_sub(count)),
            "_" | "" => Some(1),
            _ => entry.strip_prefix("_*").and_then(|n| n.parse().ok()),
        };
        let is_indexed = unit.contains(|c: char| c.is_ascii_digit());
        let length = vector_length(name.trim(), joints).filter(|_| !is_indexed);
        count = count.saturating_add(skipped.or(length).unwrap_or(1));
        match (skipped, length) {
            (Some(_), _) => names.resize(count.min(width), "_".to_owned()),
            (_, Some(length)) => names.extend((0..length).map(|i| format!("{name}_{i} {unit}"))),
            _ => names.push(entry.to_owned()),
        }
    }
    if count != width {
        let message = format!("--columns expands to {count} columns, but the log has {width}");
        return Err(InputError::new(message).help(format!(
            "a vector such as actual_q is {joints} columns, `_` skips one, `_*6` six, and a last \
             `...` the rest"
        )));
    }
    Ok(names.iter().map(|name| name.trim().to_owned()).collect())
}

/// Finds the columns of one quantity at a time.
pub(super) struct Finder<'a> {
    pub reader: &'a mut LogReader,
    pub joints: &'a [String],
    pub prefix: &'a str,
}

impl Finder<'_> {
    /// The ways to spell a quantity's columns: first by number, then by the joints' names.
    fn spellings(&self, stem: &str) -> [Vec<Vec<String>>; 2] {
        let count = self.joints.len();
        let numbered = [(0, "_"), (0, ""), (1, "_"), (1, "")].map(|(first, link)| {
            let numbers = first..first + count;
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

    /// A column for each joint under the first of `stems` that has them all. If none has, the
    /// inner error is the name that the nearest spelling lacks, if any comes near.
    pub fn find(
        &mut self,
        stems: &[&str],
        dimension: Dimension,
    ) -> Result<Result<Vec<usize>, Option<String>>, InputError> {
        let mut nearest = (0, None);
        for group in stems
            .iter()
            .flat_map(|stem| self.spellings(stem))
            .collect::<Vec<_>>()
        {
            let mut whole: Vec<(Vec<usize>, String)> = Vec::new();
            for names in group {
                let found = names
                    .iter()
                    .map(|name| self.reader.find(&[name], dimension));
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
