//! The `JointState` messages of a bag.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use twinstep_sim::suggest;

use super::names::prefix_error;
use super::{BagReader, InputError, JointPicker, JointRow, LogOptions, counted};

const JOINT_STATE: &str = "sensor_msgs/msg/JointState";
/// Only twinstep's own recordings have it.
const JOURNAL: &str = "twinstep_msgs/msg/JournalEntry";
/// Topics and prefixes are compared over this many messages after the arm is first found.
const MESSAGES_SURVEYED: usize = 4096;
const MAX_TOPICS: usize = 256;

#[derive(Deserialize)]
struct Header {
    sec: i32,
    nanosec: u32,
    _frame: String,
}

#[derive(Deserialize)]
struct JointState {
    header: Header,
    names: Vec<String>,
    position: Vec<f64>,
    velocity: Vec<f64>,
    effort: Vec<f64>,
}

impl JointState {
    /// In ns, unless it is not set.
    fn stamp(&self) -> Option<i64> {
        let stamp = i64::from(self.header.sec) * 1_000_000_000 + i64::from(self.header.nanosec);
        (stamp != 0).then_some(stamp)
    }
}

/// What the first messages of a topic show.
struct Survey {
    picker: JointPicker,
    has_arm: bool,
    has_effort: bool,
    /// The first stamp, and its receive time.
    first: Option<(i64, u64)>,
    stamps_advance: bool,
}

type Surveys = BTreeMap<String, Survey>;

fn same_topic(a: &str, b: &str) -> bool {
    a.trim_start_matches('/') == b.trim_start_matches('/')
}

fn survey(
    bag: &mut BagReader,
    joints: &[String],
    options: &LogOptions,
) -> Result<Surveys, InputError> {
    let (mut topics, mut since_found) = (Surveys::new(), 0);
    let is_allowed = |name: &str| options.topic.as_deref().is_none_or(|t| same_topic(t, name));
    while since_found < MESSAGES_SURVEYED
        && topics.len() < MAX_TOPICS
        && let Some(message) = bag.next_message(|t| t.kind == JOINT_STATE && is_allowed(&t.name))?
    {
        let state: JointState = bag.decode(&message)?;
        let topic = topics.entry(message.topic.name).or_insert_with(|| Survey {
            picker: JointPicker::new(joints, options.prefix.as_deref()),
            has_arm: false,
            has_effort: false,
            first: None,
            stamps_advance: false,
        });
        topic.picker.add_names(&state.names);
        topic.has_arm = topic.has_arm || !topic.picker.prefixes().is_empty();
        let is_of_arm = |name: &String| joints.iter().any(|joint| name.ends_with(joint.as_str()));
        if state.names.iter().any(is_of_arm) {
            topic.has_effort |= state.effort.iter().any(|effort| effort.is_finite());
            if let Some(stamp) = state.stamp() {
                let (first, _) = *topic.first.get_or_insert((stamp, message.log_time));
                topic.stamps_advance |= stamp != first;
            }
        }
        since_found += usize::from(topics.values().any(|topic| topic.has_arm));
    }
    Ok(topics)
}

/// The topic to read: of those that hold the arm, one with efforts and with the usual name.
fn choose(topics: &Surveys, bag: &BagReader, named: Option<&str>) -> Result<String, InputError> {
    let rank = |(name, topic): (&String, &Survey)| {
        let is_usual = (
            name.ends_with("/joint_states"),
            same_topic(name, "joint_states"),
        );
        (topic.has_arm, topic.has_effort, is_usual)
    };
    let top = topics.iter().map(rank).max();
    let best = topics.iter().filter(|&entry| Some(rank(entry)) == top);
    let best: Vec<_> = best.map(|(name, _)| name.as_str()).collect();
    let of_kind = bag.topics().filter(|topic| topic.kind == JOINT_STATE);
    match (&best[..], named) {
        ([], Some(named)) => Err(bag
            .error(format!("the bag has no {JOINT_STATE} on `{named}`"))
            .help(suggest(named, of_kind.map(|topic| &topic.name)))),
        ([], None) if bag.was_cut_off() => Err(bag
            .error(format!("the bag is cut off before any {JOINT_STATE}"))
            .help("copy it again from its source")),
        ([], None) => Err(bag
            .error(format!("the bag has no message of the type {JOINT_STATE}"))
            .help("record the arm's /joint_states")),
        ([first, _, ..], _) if topics[*first].has_arm => Err(bag
            .error(format!("several topics match: {}", best.join(", ")))
            .help("choose one with --topic")),
        ([first, ..], _) => Ok((*first).to_owned()),
    }
}

pub(super) struct States {
    bag: BagReader,
    topic: String,
    picker: JointPicker,
    pub is_simulated: bool,
    has_effort: bool,
    stamps_advance: bool,
    /// The latest stamp minus its receive time, in ns.
    clock_offset: i128,
    unstamped: u64,
    without_effort: u64,
}

impl States {
    /// `bag` is the one at `path`, newly opened.
    pub fn open(
        path: &Path,
        mut bag: BagReader,
        joints: &[String],
        options: &LogOptions,
    ) -> Result<Self, InputError> {
        if !options.columns.is_empty() || options.ticks_per_second.is_some() {
            let error = bag.error("this is a bag, which has no columns and counts time in ns");
            return Err(error.help("leave out --columns and --time-unit"));
        }
        let mut topics = survey(&mut bag, joints, options)?;
        let topic = choose(&topics, &bag, options.topic.as_deref())?;
        let changed = || bag.error("the bag changed while it was read");
        let mut found = topics.remove(&topic).ok_or_else(changed)?;
        if let Err(problem) = found.picker.choose_prefix() {
            return Err(prefix_error(&topic, &problem).in_file(path.display()));
        }
        if !found.has_effort && !options.motion_only {
            let error = bag.error(format!("the arm's messages on `{topic}` have no efforts"));
            return Err(error.help("record the driver's own joint states, which hold the currents"));
        }
        let first = found.first.filter(|_| found.stamps_advance);
        // A bag of a live twin has none, and its efforts may be torques.
        let is_simulated = bag.topics().any(|topic| topic.kind == JOURNAL);
        Ok(Self {
            bag: BagReader::open(path)?.ok_or_else(changed)?,
            topic,
            picker: found.picker,
            is_simulated,
            has_effort: found.has_effort,
            stamps_advance: found.stamps_advance,
            clock_offset: first.map_or(0, |(stamp, time)| i128::from(stamp) - i128::from(time)),
            unstamped: 0,
            without_effort: 0,
        })
    }

    pub fn read(&mut self, row: &mut JointRow) -> Result<bool, InputError> {
        let topic = &self.topic;
        while let Some(message) =
            (self.bag).next_message(|other| other.name == *topic && other.kind == JOINT_STATE)?
        {
            let state: JointState = self.bag.decode(&message)?;
            let lists = [&state.position[..], &state.velocity, &state.effort];
            if !self.picker.pick(&state.names, lists, row) {
                continue;
            }
            // Typically from a node that republishes the driver's positions with its own clock.
            if state.effort.is_empty() && self.has_effort {
                self.without_effort += 1;
                continue;
            }
            let recorded = i128::from(message.log_time);
            match state.stamp().filter(|_| self.stamps_advance) {
                Some(stamp) => self.clock_offset = i128::from(stamp) - recorded,
                None => self.unstamped += u64::from(recorded != 0),
            }
            row.time = (recorded + self.clock_offset) as f64 / 1e9;
            return Ok(true);
        }
        Ok(false)
    }

    pub fn was_cut_off(&self) -> bool {
        self.bag.was_cut_off()
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let unstamped = "messages with no header stamp, timed by their receive time";
        let without_effort = "messages skipped because they have no efforts";
        let notes = [
            counted(self.unstamped, unstamped),
            counted(self.without_effort, without_effort),
        ];
        notes.into_iter().flatten()
    }
}
