//! Opens a log for the joints and the kind of effort that it turns out to have.

use std::path::Path;

use twinstep_input::{BagReader, InputError, JointLog, JointRow, LogOptions};
use twinstep_plants::FittedArm;

use super::{effort, joint_names};

/// The rows of a log, with values for the arm's joints alone.
pub(super) struct Source {
    pub log: JointLog,
    /// The place of each of the arm's joints in the log's rows, if those have other joints too.
    places: Option<Vec<usize>>,
}

/// Reads the link-side torques if `arm` has such sensors, unless the options or the log say that
/// the efforts are the motors'.
fn open_efforts(
    path: &Path,
    arm: &FittedArm,
    joints: &[String],
    options: &LogOptions,
) -> Result<JointLog, InputError> {
    if effort::sensor_signs(arm).is_some() && options.effort.is_none() && !options.link_torque {
        let mut options = options.clone();
        options.link_torque = true;
        let log = JointLog::open(path, joints, &options);
        if let Some(log) = log.ok().filter(|log| !log.is_simulated()) {
            return Ok(log);
        }
    }
    JointLog::open(path, joints, options)
}

impl Source {
    /// `lists` are the longer lists of joints that a table's numbered columns may stand for.
    pub fn open(
        path: &Path,
        arm: &FittedArm,
        lists: &[Vec<String>],
        options: &LogOptions,
    ) -> Result<Self, InputError> {
        let names = joint_names(arm);
        let mut options = options.clone();
        let prismatic = (0..names.len()).filter(|&joint| arm.is_prismatic(joint));
        (options.prismatic_joints).extend(prismatic.map(|joint| names[joint].clone()));
        let open = |joints: &[String]| open_efforts(path, arm, joints, &options);
        let mut longer: Vec<_> = lists.iter().filter(|it| it.len() > names.len()).collect();
        if !longer.is_empty() && BagReader::open(path)?.is_some() {
            longer.clear();
        }
        longer.sort_by_key(|list| std::cmp::Reverse(list.len()));
        let open_list = |list: &Vec<String>| {
            let place = |name: &String| list.iter().position(|other| other == name);
            Some(Self {
                places: Some(names.iter().map(place).collect::<Option<_>>()?),
                log: open(list).ok()?,
            })
        };
        // The first columns are the arm's only if no other joint comes between its own.
        let (extending, interleaved): (Vec<_>, Vec<_>) =
            longer.into_iter().partition(|it| it.starts_with(&names));
        if let Some(source) = interleaved.into_iter().find_map(open_list) {
            return Ok(source);
        }
        match open(&names) {
            Ok(log) => Ok(Self { log, places: None }),
            Err(error) => extending.into_iter().find_map(open_list).ok_or(error),
        }
    }

    /// Replaces `row` with the next, or returns false at the end.
    pub fn next_row(&mut self, row: &mut JointRow) -> Result<bool, InputError> {
        let has_more = self.log.next_row(row)?;
        if let Some(places) = self.places.as_ref().filter(|_| has_more) {
            let lists = [
                &mut row.position,
                &mut row.velocity,
                &mut row.effort,
                &mut row.target_current,
                &mut row.temperature,
            ];
            for list in lists.into_iter().filter(|list| !list.is_empty()) {
                *list = places.iter().map(|&place| list[place]).collect();
            }
        }
        Ok(has_more)
    }
}
