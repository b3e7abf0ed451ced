//! Finds a URDF's gripper and its tool, from the names and the shape of its tree.

use std::iter::successors;

use twinstep_mechanics::Tree;

/// The conventional name of the tool link.
pub(super) const TOOL: &str = "tool0";
/// Words that mark a tool frame, the best first.
const TOOL_WORDS: [&[&str]; 5] = [
    &[TOOL],
    &["tcp"],
    &["ee", "eef", "effector", "endeffector"],
    &["tool"],
    &["flange"],
];
const FINGER_WORDS: [&str; 5] = ["finger", "knuckle", "thumb", "jaw", "claw"];
/// A joint with one of these words turns the whole gripper.
const WRIST_WORDS: [&str; 6] = ["wrist", "roll", "pitch", "yaw", "rot", "tilt"];
const SENSOR_WORDS: [&str; 7] = [
    "cam",
    "optical",
    "realsense",
    "depth",
    "lidar",
    "laser",
    "imu",
];
/// The maximum number of joints in series in a finger.
const MAX_FINGER_JOINTS: usize = 5;

fn contains_any(name: &str, parts: &[&str]) -> bool {
    let name = name.to_lowercase();
    parts.iter().any(|part| name.contains(part))
}

fn words(name: &str) -> impl Iterator<Item = String> {
    (name.split(|c: char| !c.is_alphanumeric())).map(str::to_lowercase)
}

fn is_sensor(name: &str) -> bool {
    words(name).any(|word| SENSOR_WORDS.iter().any(|it| word.starts_with(it)))
}

/// The index in [`TOOL_WORDS`] of a tool frame's name.
fn tool_rank(name: &str) -> Option<usize> {
    let has = |marks: &&[&str]| words(name).any(|word| marks.contains(&word.as_str()));
    TOOL_WORDS.iter().position(has).filter(|_| !is_sensor(name))
}

/// The link that was chosen as the tool.
pub(super) struct ToolGuess {
    pub link: usize,
    /// The other tips that the arm moves, unless the choice is beyond doubt.
    pub alternatives: Vec<usize>,
}

/// The tree of a robot's movable joints.
pub(super) struct Anatomy<'a> {
    tree: &'a Tree,
    /// By link: the nearest joint that moves it.
    carriers: Vec<Option<usize>>,
    /// By joint: its child link, and the nearest joint that moves it.
    links: Vec<usize>,
    parents: Vec<Option<usize>>,
    /// By joint: the number of joints in series from the root to it, and from it to a tip.
    depths: Vec<usize>,
    heights: Vec<usize>,
}

impl<'a> Anatomy<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        let (mut carriers, mut links) = (Vec::<Option<usize>>::new(), Vec::new());
        let (mut parents, mut depths) = (Vec::new(), Vec::<usize>::new());
        for (index, link) in tree.links().iter().enumerate() {
            let above: Option<usize> = link.parent.and_then(|parent| carriers[parent]);
            carriers.push(link.joint.or(above));
            if link.joint.is_some() {
                links.push(index);
                parents.push(above);
                depths.push(above.map_or(0, |joint| depths[joint]) + 1);
            }
        }
        let mut heights = vec![1_usize; parents.len()];
        for (joint, parent) in parents.iter().enumerate().rev() {
            if let Some(parent) = *parent {
                heights[parent] = heights[parent].max(heights[joint] + 1);
            }
        }
        Self {
            tree,
            carriers,
            links,
            parents,
            depths,
            heights,
        }
    }

    /// The joints that move `link`, the nearest first.
    pub fn chain(&self, link: usize) -> impl Iterator<Item = usize> {
        successors(self.carriers[link], |&joint| self.parents[joint])
    }

    fn name(&self, link: usize) -> &str {
        &self.tree.links()[link].name
    }

    fn children(&self, joint: usize) -> impl Iterator<Item = usize> {
        (0..self.parents.len()).filter(move |&child| self.parents[child] == Some(joint))
    }

    fn has_finger_name(&self, joint: usize) -> bool {
        let name = &self.tree.joints()[joint].name;
        contains_any(name, &FINGER_WORDS)
            || contains_any(self.name(self.links[joint]), &FINGER_WORDS)
            || (contains_any(name, &["gripper"]) && !contains_any(name, &WRIST_WORDS))
    }

    /// Whether the longest branches beyond `joint` are a pair, and shorter than the chain to it.
    fn has_paired_branches(&self, joint: usize) -> bool {
        let height = self.heights[joint] - 1;
        let longest = self
            .children(joint)
            .filter(|&it| self.heights[it] == height);
        longest.count() >= 2 && height <= self.depths[joint].min(MAX_FINGER_JOINTS)
    }

    /// Whether each joint belongs to a gripper: by its name, by lying beyond a tool frame, or as
    /// one of a pair of short branches.
    pub fn gripper_joints(&self) -> Vec<bool> {
        let count = self.parents.len();
        let is_named = |joint: usize| {
            let root = self.chain(self.links[joint]).last().unwrap_or(joint);
            self.has_finger_name(joint)
                && !self.has_finger_name(root)
                && self.heights[joint] <= MAX_FINGER_JOINTS
        };
        let named: Vec<bool> = (0..count).map(is_named).collect();
        let (mut moves_tool, mut ends_arm) = (vec![false; count], vec![false; count]);
        for (index, link) in self.tree.links().iter().enumerate() {
            let Some((rank, carrier)) = tool_rank(&link.name).zip(self.carriers[index]) else {
                continue;
            };
            if rank == 0 || !self.chain(index).any(|joint| named[joint]) {
                self.chain(index).for_each(|joint| moves_tool[joint] = true);
                let is_near_tip = rank <= 2 && link.joint.is_none() && self.heights[carrier] <= 3;
                ends_arm[carrier] |= rank == 0 || is_near_tip;
            }
        }
        let mut is_gripper = vec![false; count];
        for joint in (0..count).filter(|&joint| !moves_tool[joint]) {
            let is_on_hand =
                |it: usize| is_gripper[it] || ends_arm[it] || self.has_paired_branches(it);
            is_gripper[joint] = named[joint] || self.parents[joint].is_some_and(is_on_hand);
        }
        is_gripper
    }

    /// The link's distance from the joint that carries it, along the fixed joints between them.
    fn reach(&self, link: usize, zeros: &[f64]) -> f64 {
        let links = self.tree.links();
        let fixed = successors(Some(link), |&it| links[it].parent);
        let fixed = fixed.take_while(|&it| links[it].joint.is_none());
        let length = |it| {
            self.tree
                .parent_from_link(it, zeros)
                .translation
                .vector
                .norm()
        };
        // An empty sum would be −0, whose bits sort last.
        fixed.map(length).fold(0.0, |sum: f64, it: f64| sum + it)
    }

    /// The tool: `conventional` if a joint moves it, or else a named tool frame, the palm of the
    /// gripper, or the farthest tip that is not a sensor, at the end of the longest chain.
    pub fn tool(&self, is_gripper: &[bool], conventional: Option<usize>) -> ToolGuess {
        let links = self.tree.links();
        let certain = |link| ToolGuess {
            link,
            alternatives: Vec::new(),
        };
        if let Some(link) = conventional.filter(|&link| self.carriers[link].is_some()) {
            return certain(link);
        }
        // The links of the arm itself, without its fixed fingers, and those that carry a sensor.
        let (mut is_arm, mut is_on_sensor) = (vec![false; links.len()], vec![false; links.len()]);
        for (index, link) in links.iter().enumerate() {
            (is_arm[index], is_on_sensor[index]) = match (link.joint, link.parent) {
                (Some(joint), _) => (!is_gripper[joint], false),
                (None, Some(parent)) => (
                    is_arm[parent] && !contains_any(&link.name, &FINGER_WORDS),
                    is_on_sensor[parent] || is_sensor(&link.name),
                ),
                (None, None) => (false, false),
            };
        }
        let (mut is_tip, mut is_palm) = (is_arm.clone(), vec![false; links.len()]);
        for (index, link) in links.iter().enumerate() {
            match link.parent {
                Some(parent) if is_arm[index] => is_tip[parent] = false,
                Some(parent) => is_palm[parent] = true,
                None => {}
            }
        }
        let zeros = vec![0.0; self.parents.len()];
        let score = |link: usize| {
            let carrier = self.carriers[link].unwrap_or(0);
            let is_last = self.children(carrier).all(|joint| is_gripper[joint]);
            let rank = tool_rank(self.name(link)).filter(|_| is_last);
            let place = (rank.is_some(), self.depths[carrier], !is_on_sensor[link]);
            let kind = (rank.map(std::cmp::Reverse), is_palm[link] && is_tip[link]);
            (place, kind, self.reach(link, &zeros).to_bits())
        };
        let Some(link) = (0..links.len())
            .filter(|&it| is_arm[it])
            .max_by_key(|&it| score(it))
        else {
            return certain(links.len() - 1);
        };
        let alternatives = (0..links.len()).filter(|&it| is_tip[it] && it != link);
        ToolGuess {
            link,
            alternatives: alternatives.collect(),
        }
    }
}
