//! Plans arm paths that avoid the robot's body, the ground and the rows, with the base at rest.

use std::array::from_fn;
use std::f64::consts::PI;

use twinstep_mobile::{Agriq, Arm, BasePose, Joints, Scene};
use twinstep_plants::agriq::Fruit;
use twinstep_sim::Noise;

use super::path_executor::travel_time;
use super::wrap_angle;

/// Maximum loss of clearance between two checked postures, in m.
const CLEARANCE_TOLERANCE: f64 = 0.004;
/// Maximum arm motion between two checks of the tip-over margin, in m.
const MAX_STEP: f64 = 0.1;
/// The RRT's sample limit, and its step size in s of travel time.
const MAX_SAMPLES: usize = 1500;
const RRT_STEP: f64 = 1.0;

/// `q`, with each continuous joint shifted by whole turns to lie nearest to `near`.
pub(super) fn nearest_equivalent(arm: &Arm, q: &Joints, near: &Joints) -> Joints {
    from_fn(|joint| match arm.range(joint) {
        Some(_) => q[joint],
        None => near[joint] + wrap_angle(q[joint] - near[joint]),
    })
}

fn lerp(from: &Joints, to: &Joints, fraction: f64) -> Joints {
    from_fn(|joint| from[joint] + fraction * (to[joint] - from[joint]))
}

/// An RRT: postures, each with its parent's index. The root is its own parent.
struct Tree(Vec<(Joints, usize)>);

impl Tree {
    /// From the newest posture back to the root.
    fn path_to_root(&self) -> Vec<Joints> {
        let parent = |&index: &usize| (index > 0).then(|| self.0[index].1);
        let indices = std::iter::successors(Some(self.0.len() - 1), parent);
        indices.map(|index| self.0[index].0).collect()
    }
}

pub(super) struct Planner<'a> {
    pub robot: &'a Agriq,
    pub scene: &'a Scene,
    pub pose: BasePose,
    min_clearance: f64,
    min_margin: f64,
}

impl<'a> Planner<'a> {
    /// Enforces the scene's margins. If `start` already violates one, its own margin is the limit.
    pub fn new(robot: &'a Agriq, scene: &'a Scene, pose: BasePose, start: &Joints) -> Self {
        let mut planner = Self {
            robot,
            scene,
            pose,
            min_clearance: 0.0,
            min_margin: 0.0,
        };
        let (clearance, margin) = planner.slack(start);
        planner.min_clearance = scene
            .min_clearance
            .min(clearance - 1e-3)
            .max(CLEARANCE_TOLERANCE);
        planner.min_margin = scene.min_tip_over_margin.min(margin - 1e-3);
        planner
    }

    /// A posture's clearance and tip-over margin in excess of their minimums.
    fn slack(&self, q: &Joints) -> (f64, f64) {
        let (robot, slope) = (self.robot, self.scene.slope);
        (
            robot.clearance(self.scene, &self.pose, q).distance - self.min_clearance,
            robot.tip_over_margin(slope, &self.pose, q, Fruit::default_mass()) - self.min_margin,
        )
    }

    pub fn is_valid(&self, q: &Joints) -> bool {
        let (clearance, margin) = self.slack(q);
        clearance >= 0.0 && margin >= 0.0
    }

    /// Whether the straight line in joint space is valid, by conservative advancement: no point of
    /// the arm moves much further than the clearance in one step, so even a thin wire is found.
    pub fn is_path_valid(&self, from: &Joints, to: &Joints) -> bool {
        let arm = &self.robot.arm;
        let lower = arm.elbow_offset.abs() + arm.forearm + arm.hand;
        let whole = arm.upper_arm + lower;
        let levers = [whole, whole, lower, lower, arm.hand, arm.hand, 0.0];
        let max_travel: f64 = (0..7).map(|i| levers[i] * (to[i] - from[i]).abs()).sum();
        let mut fraction = 0.0;
        while fraction < 1.0 {
            let (clearance, margin) = self.slack(&lerp(from, to, fraction));
            if clearance < 0.0 || margin < 0.0 {
                return false;
            }
            fraction += (clearance + CLEARANCE_TOLERANCE).min(MAX_STEP) / max_travel;
        }
        self.is_valid(to)
    }

    /// Extends the tree towards `goal`, by at most `max_time` seconds of travel.
    fn extend(&self, tree: &mut Tree, goal: &Joints, max_time: f64) -> Option<Joints> {
        let times = tree
            .0
            .iter()
            .map(|(q, _)| travel_time(&self.robot.arm, q, goal));
        let (parent, time) = times.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let from = tree.0[parent].0;
        let new = lerp(&from, goal, (max_time / time).min(1.0));
        self.is_path_valid(&from, &new).then(|| {
            tree.0.push((new, parent));
            new
        })
    }

    /// RRT-Connect (Kuffner and LaValle, 2000), with a fixed seed.
    fn search(&self, from: &Joints, to: &Joints) -> Option<Vec<Joints>> {
        let mut trees = [from, to].map(|root| Tree(vec![(*root, 0)]));
        let (mut noise, middle) = (Noise::new(0, "planner"), lerp(from, to, 0.5));
        for count in 0..MAX_SAMPLES {
            let sample = from_fn(|joint| {
                let whole_turn = [middle[joint] - PI, middle[joint] + PI];
                let [lower, upper] = self.robot.arm.range(joint).unwrap_or(whole_turn);
                lower + (upper - lower) * noise.uniform()
            });
            if let Some(new) = self.extend(&mut trees[count % 2], &sample, RRT_STEP)
                && self
                    .extend(&mut trees[1 - count % 2], &new, f64::INFINITY)
                    .is_some()
            {
                let [first, second] = trees.map(|tree| tree.path_to_root());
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

    /// A collision-free path from `from` to `to`, modulo whole turns, shortened by greedy
    /// shortcuts.
    pub fn connect(&self, from: &Joints, to: &Joints) -> Option<Vec<Joints>> {
        let to = nearest_equivalent(&self.robot.arm, to, from);
        if self.is_path_valid(from, &to) {
            return Some(vec![*from, to]);
        }
        if !self.is_valid(from) || !self.is_valid(&to) {
            return None;
        }
        let (found, mut path, mut here) = (self.search(from, &to)?, vec![*from], 0);
        while here + 1 < found.len() {
            let is_reachable = |&next: &usize| self.is_path_valid(&found[here], &found[next]);
            here = (here + 2..found.len())
                .rev()
                .find(is_reachable)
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
        let min_gap = |path: &[Joints]| {
            let postures = path.windows(2).flat_map(|ends| {
                (0..=2000).map(|i| lerp(&ends[0], &ends[1], f64::from(i) / 2000.0))
            });
            postures
                .map(|q| robot.clearance(&scene, &pose, &q).distance)
                .fold(1.0, f64::min)
        };
        assert!(min_gap(&[from, to]) < 0.0);
        let path = Planner::new(&robot, &scene, pose, &from)
            .connect(&from, &to)
            .unwrap();
        assert!(min_gap(&path) >= scene.min_clearance - CLEARANCE_TOLERANCE);
        assert!(path[0] == from && travel_time(&robot.arm, &path[path.len() - 1], &to) < 1e-12);
    }
}
