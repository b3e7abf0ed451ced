//! An arm's joints among those that `JointState` messages name.

use std::collections::BTreeSet;

use super::super::error::printable;
use super::{InputError, JointRow};

/// Maximum number of names kept for one topic, and maximum bytes in each.
const MAX_NAMES: usize = 1024;
const MAX_NAME_LENGTH: usize = 256;

/// Gathers one arm's state from the messages of a topic.
///
/// They may list the joints in any order, with a prefix, among others, and a few at a time.
#[derive(Clone, Debug)]
pub struct JointPicker {
    joints: Vec<String>,
    /// The prefix of each name, once that is given or chosen.
    prefix: Option<String>,
    seen: BTreeSet<String>,
    /// Each joint's position, velocity and effort, if they have come since the last row.
    fresh: Vec<Option<[f64; 3]>>,
}

impl JointPicker {
    /// A picker for `joints`.
    ///
    /// With no `prefix`, [`choose_prefix`](Self::choose_prefix) must find one.
    pub fn new(joints: &[String], prefix: Option<&str>) -> Self {
        Self {
            joints: joints.to_vec(),
            prefix: prefix.map(str::to_owned),
            seen: BTreeSet::new(),
            fresh: vec![None; joints.len()],
        }
    }

    /// Notes the names in a message.
    pub fn add_names(&mut self, names: &[String]) {
        for name in names.iter().filter(|name| name.len() <= MAX_NAME_LENGTH) {
            if self.seen.len() < MAX_NAMES && !self.seen.contains(name) {
                self.seen.insert(name.clone());
            }
        }
    }

    /// The prefixes with which every joint has been seen. Unprefixed names take precedence.
    pub(super) fn prefixes(&self) -> Vec<&str> {
        let first = self.joints.first().map_or("", String::as_str);
        let has_all = |prefix: &&str| {
            let is_seen = |joint| self.seen.contains(&format!("{prefix}{joint}"));
            self.joints.iter().all(is_seen)
        };
        let found = self.seen.iter().filter_map(|name| name.strip_suffix(first));
        let allowed = found.filter(|&p| self.prefix.as_deref().is_none_or(|given| given == p));
        let found: Vec<_> = allowed.filter(has_all).collect();
        if found.contains(&"") { vec![""] } else { found }
    }

    /// Chooses the prefix from the names seen so far, or says why none fits.
    pub fn choose_prefix(&mut self) -> Result<&str, String> {
        let prefix = match &self.prefixes()[..] {
            [only] => (*only).to_owned(),
            [] => return Err(self.mismatch()),
            several => {
                let several = printable(&several.join("`, `"), MAX_NAME_LENGTH);
                return Err(format!(
                    "there are several arms, with the prefixes `{several}`"
                ));
            }
        };
        Ok(self.prefix.insert(prefix).as_str())
    }

    fn mismatch(&self) -> String {
        let prefix = self.prefix.as_deref();
        let is_seen = |joint: &&String| match prefix {
            Some(prefix) => self.seen.contains(&format!("{prefix}{joint}")),
            None => self.seen.iter().any(|name| name.ends_with(joint.as_str())),
        };
        let lacking = self.joints.iter().find(|joint| !is_seen(joint));
        let lacking = lacking.or(self.joints.first()).map_or("", String::as_str);
        let seen: Vec<_> = self.seen.iter().map(String::as_str).collect();
        let seen = printable(&seen.join(", "), MAX_NAME_LENGTH);
        let prefix = prefix.unwrap_or_default();
        format!("no message names the joint `{prefix}{lacking}`, only: {seen}")
    }

    /// Takes a message's names, with its positions, velocities and efforts. Once every joint has
    /// come, it fills those lists of `row` and returns true. What a message lacks is NaN.
    pub fn pick(&mut self, names: &[String], lists: [&[f64]; 3], row: &mut JointRow) -> bool {
        let Some(prefix) = &self.prefix else {
            return false;
        };
        for (place, name) in names.iter().enumerate() {
            let bare = name.strip_prefix(prefix.as_str());
            let is_match = |joint: &String| Some(joint.as_str()) == bare;
            if let Some(joint) = self.joints.iter().position(is_match) {
                // A list of another length than the names' cannot be matched to them.
                let value = |list: &[f64]| match list.len() == names.len() {
                    true => list[place],
                    false => f64::NAN,
                };
                self.fresh[joint] = Some(lists.map(value));
            }
        }
        if self.fresh.contains(&None) {
            return false;
        }
        for (quantity, list) in row.lists().into_iter().take(3).enumerate() {
            list.clear();
            list.extend(self.fresh.iter().flatten().map(|values| values[quantity]));
        }
        self.fresh.fill(None);
        true
    }
}

/// The error for a `problem` that [`JointPicker::choose_prefix`] has found on a topic.
pub(super) fn prefix_error(topic: &str, problem: &str) -> InputError {
    InputError::new(format!("on `{topic}`, {problem}"))
        .help("check --robot, and give the prefix of its joint names with --prefix")
}
