//! Commands that name only some joints, such as the arm's without its gripper.

use crate::{Failure, Goal, GoalConstraints, GoalRequest, Targets};

/// All the joints of a robot, and those that every command must name. The others hold their
/// positions when a command leaves them out.
#[derive(Clone, Debug)]
pub struct JointSelection {
    all: Vec<String>,
    required: Vec<String>,
}

impl JointSelection {
    /// `required` are indices into `all`.
    pub fn new(all: &[String], required: &[usize]) -> Self {
        let required = required.iter().filter_map(|&index| all.get(index));
        Self {
            all: all.to_vec(),
            required: required.cloned().collect(),
        }
    }

    /// The joints that a command with these `names` is for, and the place among them of each joint.
    fn commanded(&self, names: &[String]) -> (Vec<String>, Vec<Option<usize>>) {
        let is_commanded = |it: &&String| self.required.contains(it) || names.contains(it);
        let joints: Vec<String> = self.all.iter().filter(is_commanded).cloned().collect();
        let place = |joint: &String| joints.iter().position(|it| it == joint);
        let places = self.all.iter().map(place).collect();
        (joints, places)
    }

    /// As [`Goal::new`].
    pub fn goal(&self, request: GoalRequest, rules: &GoalConstraints) -> Result<Goal, Failure> {
        let (joints, places) = self.commanded(&request.joint_names);
        Ok(Goal::new(request, &joints, rules)?.spread(&places))
    }

    /// As [`Targets::forward`], with a value for every joint or for the required ones.
    pub fn forward(&self, quantity: usize, values: &[f64]) -> Result<Targets, Failure> {
        let is_complete = values.len() == self.all.len();
        let (joints, places) = self.commanded(if is_complete {
            &self.all
        } else {
            &self.required
        });
        Ok(Targets::forward(quantity, values, &joints)?.spread(&places))
    }

    /// As [`Targets::named`].
    pub fn named(&self, names: &[String], lists: [&[f64]; 3]) -> Result<Targets, Failure> {
        let (joints, places) = self.commanded(names);
        Ok(Targets::named(names, lists, &joints)?.spread(&places))
    }
}

impl Targets {
    fn spread(self, places: &[Option<usize>]) -> Self {
        let own = |place: &Option<usize>| place.map_or([None; 3], |place| self.0[place]);
        Self(places.iter().map(own).collect())
    }
}

impl Goal {
    fn spread(mut self, places: &[Option<usize>]) -> Self {
        fn spread<T: Copy>(list: &mut Vec<T>, places: &[Option<usize>], absent: T) {
            if !list.is_empty() {
                let own = |place: &Option<usize>| place.map_or(absent, |place| list[place]);
                *list = places.iter().map(own).collect();
            }
        }
        for point in &mut self.points {
            point.positions.resize(point.positions.len().max(1), 0.0);
            spread(&mut point.positions, places, 0.0);
            spread(&mut point.velocities, places, 0.0);
            spread(&mut point.accelerations, places, 0.0);
        }
        for tolerances in [&mut self.path, &mut self.end] {
            tolerances.resize(tolerances.len().max(1), [f64::INFINITY; 2]);
            spread(tolerances, places, [f64::INFINITY; 2]);
        }
        self.held = (0..places.len())
            .filter(|&it| places[it].is_none())
            .collect();
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Waypoint;

    fn names(list: &[&str]) -> Vec<String> {
        list.iter().map(|&name| name.to_owned()).collect()
    }

    #[test]
    fn a_command_may_leave_out_the_gripper_but_no_joint_of_the_arm() {
        let selection = JointSelection::new(&names(&["a", "finger", "b"]), &[0, 2]);
        let targets = selection.forward(0, &[1.0, 2.0]).unwrap();
        let expected = [[Some(1.0), None, None], [None; 3], [Some(2.0), None, None]];
        assert_eq!(targets.0, expected);
        let named = |list: &[&str]| selection.named(&names(list), [&[2.0, 1.0], &[], &[]]);
        assert_eq!(named(&["b", "a"]).unwrap().0, expected);
        assert!(
            named(&["b", "finger"])
                .unwrap_err()
                .reason
                .contains("`a` is missing")
        );

        let point = Waypoint {
            time: 1.0,
            positions: vec![2.0, 1.0],
            ..Waypoint::default()
        };
        let request = GoalRequest {
            joint_names: names(&["b", "a"]),
            points: vec![point],
            ..GoalRequest::default()
        };
        let rules = GoalConstraints {
            path_tolerance: 0.1,
            goal_tolerance: 0.1,
            stopped_velocity_tolerance: 0.0,
            goal_time_tolerance: 0.0,
            allow_moving_end: false,
        };
        let goal = selection.goal(request, &rules).unwrap();
        assert_eq!(goal.points[0].positions, [1.0, 0.0, 2.0]);
        assert_eq!(goal.held, [1]);
        assert_eq!([goal.end[1][0], goal.end[2][0]], [f64::INFINITY, 0.1]);
    }
}
