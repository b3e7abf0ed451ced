//! Paths of the arm that keep clear of the machine, the ground and the rows, while the base stands.

use std::array::from_fn;
use std::f64::consts::PI;

use twinstep_mobile::{Agriq, Arm, BasePose, Joints, Scene};
use twinstep_plants::agriq::Fruit;
use twinstep_sim::Noise;

use super::playback::time_between;
use super::wrapped;

/// Between two postures that are checked, the clearance dips by no more than this, in m.
const DIP: f64 = 0.004;
/// The tip-over margin is checked at least this often, in m of the arm's motion.
const LONGEST_STRIDE: f64 = 0.1;
/// How many random postures the search tries, and how far it goes towards each, in s of motion.
const MOST_SAMPLES: usize = 1500;
const GROWTH: f64 = 1.0;

/// `q`, with each endless joint turned by whole turns to lie nearest to `near`.
pub(super) fn unwound(arm: &Arm, q: &Joints, near: &Joints) -> Joints {
    from_fn(|joint| match arm.range(joint) {
        Some(_) => q[joint],
        None => near[joint] + wrapped(q[joint] - near[joint]),
    })
}

fn between(from: &Joints, to: &Joints, share: f64) -> Joints {
    from_fn(|joint| from[joint] + share * (to[joint] - from[joint]))
}

/// Postures, each with the index of the one that it was reached from. The root has its own.
struct Tree(Vec<(Joints, usize)>);

impl Tree {
    /// From the newest posture back to the root.
    fn way_back(&self) -> Vec<Joints> {
        let parent = |&index: &usize| (index > 0).then(|| self.0[index].1);
        let indices = std::iter::successors(Some(self.0.len() - 1), parent);
        indices.map(|index| self.0[index].0).collect()
    }
}

pub(super) struct Planner<'a> {
    pub robot: &'a Agriq,
    pub scene: &'a Scene,
    pub pose: BasePose,
    least_clearance: f64,
    least_margin: f64,
}

impl<'a> Planner<'a> {
    /// Keeps the scene's margins. An arm that has less at `start` may move if it loses no more.
    pub fn new(robot: &'a Agriq, scene: &'a Scene, pose: BasePose, start: &Joints) -> Self {
        let mut planner = Self {
            robot,
            scene,
            pose,
            least_clearance: 0.0,
            least_margin: 0.0,
        };
        let (clearance, margin) = planner.room(start);
        planner.least_clearance = scene.min_clearance.min(clearance - 1e-3).max(DIP);
        planner.least_margin = scene.min_tip_over_margin.min(margin - 1e-3);
        planner
    }

    /// The clearance and the tip-over margin that a posture has to spare.
    fn room(&self, q: &Joints) -> (f64, f64) {
        let (robot, slope) = (self.robot, self.scene.slope);
        (
            robot.clearance(self.scene, &self.pose, q).distance - self.least_clearance,
            robot.tip_over_margin(slope, &self.pose, q, Fruit::default_mass()) - self.least_margin,
        )
    }

    pub fn allows(&self, q: &Joints) -> bool {
        let (clearance, margin) = self.room(q);
        clearance >= 0.0 && margin >= 0.0
    }

    /// Whether the straight line in joint space is allowed. Each stride is so short that no point
    /// of the arm can cross the gap that there is, so even a thin wire is never stepped over.
    pub fn is_clear(&self, from: &Joints, to: &Joints) -> bool {
        let arm = &self.robot.arm;
        let lower = arm.elbow_offset.abs() + arm.forearm + arm.hand;
        let whole = arm.upper_arm + lower;
        let levers = [whole, whole, lower, lower, arm.hand, arm.hand, 0.0];
        let sweep: f64 = (0..7).map(|i| levers[i] * (to[i] - from[i]).abs()).sum();
        let mut share = 0.0;
        while share < 1.0 {
            let (clearance, margin) = self.room(&between(from, to, share));
            if clearance < 0.0 || margin < 0.0 {
                return false;
            }
            share += (clearance + DIP).min(LONGEST_STRIDE) / sweep;
        }
        self.allows(to)
    }

    /// Adds a posture on the way from the tree to `goal`, at most `reach` seconds from the tree.
    fn grow(&self, tree: &mut Tree, goal: &Joints, reach: f64) -> Option<Joints> {
        let times = tree
            .0
            .iter()
            .map(|(q, _)| time_between(&self.robot.arm, q, goal));
        let (parent, time) = times.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let from = tree.0[parent].0;
        let new = between(&from, goal, (reach / time).min(1.0));
        self.is_clear(&from, &new).then(|| {
            tree.0.push((new, parent));
            new
        })
    }

    /// RRT-Connect (Kuffner and LaValle, 2000), with the same random postures every time.
    fn search(&self, from: &Joints, to: &Joints) -> Option<Vec<Joints>> {
        let mut trees = [from, to].map(|root| Tree(vec![(*root, 0)]));
        let (mut noise, middle) = (Noise::new(0, "planner"), between(from, to, 0.5));
        for count in 0..MOST_SAMPLES {
            let sample = from_fn(|joint| {
                let whole_turn = [middle[joint] - PI, middle[joint] + PI];
                let [lower, upper] = self.robot.arm.range(joint).unwrap_or(whole_turn);
                lower + (upper - lower) * noise.uniform()
            });
            if let Some(new) = self.grow(&mut trees[count % 2], &sample, GROWTH)
                && self
                    .grow(&mut trees[1 - count % 2], &new, f64::INFINITY)
                    .is_some()
            {
                let [first, second] = trees.map(|tree| tree.way_back());
                return Some(
                    first
                        .into_iter()
                        .rev()
                        .chain(second.into_iter().skip(1))
                        .collect(),
                );
            }
        }
        None
    }

    /// Postures from `from` to `to`, or to the same place by whole turns, with clear lines between.
    pub fn connect(&self, from: &Joints, to: &Joints) -> Option<Vec<Joints>> {
        let to = unwound(&self.robot.arm, to, from);
        if self.is_clear(from, &to) {
            return Some(vec![*from, to]);
        }
        if !self.allows(from) || !self.allows(&to) {
            return None;
        }
        let (found, mut path, mut here) = (self.search(from, &to)?, vec![*from], 0);
        while here + 1 < found.len() {
            let is_in_sight = |&next: &usize| self.is_clear(&found[here], &found[next]);
            here = (here + 2..found.len())
                .rev()
                .find(is_in_sight)
                .unwrap_or(here + 1);
            path.push(found[here]);
        }
        Some(path)
    }
}

#[cfg(test)]
mod tests {
    use twinstep_input::config::{Node, Source};
    use twinstep_mobile::Row;
    use twinstep_plants::agriq::AgriqSpec;

    use super::*;

    #[test]
    fn a_path_goes_round_a_thin_post_that_blocks_the_straight_line() {
        let file = include_str!("../../../../../config/robots/agriq.toml");
        let mut table = Node::from_file(&Source::inline("agriq", file.to_owned())).unwrap();
        table.take("kind");
        let robot: twinstep_mobile::Agriq = table.read().unwrap();
        let post = Row {
            from: [-1.26, 0.14],
            to: [-1.25, 0.14],
            width: 0.0,
            height: 3.0,
        };
        let scene = Scene {
            rows: vec![post],
            ..Scene::default()
        };
        let (pose, from) = (BasePose::default(), AgriqSpec::STOWED);
        let to = from_fn(|joint| if joint == 0 { 0.5 * PI } else { from[joint] });
        let least_gap = |path: &[Joints]| {
            let postures = path.windows(2).flat_map(|ends| {
                (0..=2000).map(|i| between(&ends[0], &ends[1], f64::from(i) / 2000.0))
            });
            postures
                .map(|q| robot.clearance(&scene, &pose, &q).distance)
                .fold(1.0, f64::min)
        };
        assert!(least_gap(&[from, to]) < 0.0);
        let path = Planner::new(&robot, &scene, pose, &from)
            .connect(&from, &to)
            .unwrap();
        assert!(least_gap(&path) >= scene.min_clearance - DIP);
        assert!(path[0] == from && time_between(&robot.arm, &path[path.len() - 1], &to) < 1e-12);
    }
}
