//! Streamed commands from the forward controllers and ros2_control. Each holds until the next.

use crate::Failure;
use crate::goal::match_names;

/// For each joint, a position in rad, a velocity in rad/s and a torque in N·m.
///
/// The first value given selects the control mode, and the later ones are feed-forward. With none,
/// the joint holds its position.
#[derive(Clone, Debug, PartialEq)]
pub struct Targets(pub(crate) Vec<[Option<f64>; 3]>);

fn check_length(values: &[f64], joints: &[String]) -> Result<(), Failure> {
    if values.len() == joints.len() {
        return Ok(());
    }
    let reason = format!(
        "there are {} values for {} joints",
        values.len(),
        joints.len()
    );
    Err(Failure::invalid(reason))
}

fn non_finite(value: f64, joint: &str) -> Failure {
    Failure::invalid(format!("`{joint}` is given {value}: give a finite number"))
}

impl Targets {
    /// From one value for each of `joints`, in their order. `quantity` is 0 for positions,
    /// 1 for velocities and 2 for torques.
    pub fn forward(quantity: usize, values: &[f64], joints: &[String]) -> Result<Self, Failure> {
        check_length(values, joints)?;
        let targets = values.iter().zip(joints).map(|(&value, joint)| {
            let mut targets = [None; 3];
            targets[quantity] = Some(value);
            value
                .is_finite()
                .then_some(targets)
                .ok_or_else(|| non_finite(value, joint))
        });
        targets.collect::<Result<_, _>>().map(Self)
    }

    /// From positions, velocities and torques in the order of `names`.
    ///
    /// A list may be empty and a value NaN, which is how ros2_control leaves out an interface.
    pub fn named(names: &[String], lists: [&[f64]; 3], joints: &[String]) -> Result<Self, Failure> {
        let indices = match_names(joints, names)?;
        for values in lists.into_iter().filter(|values| !values.is_empty()) {
            check_length(values, names)?;
            if let Some(source) = values.iter().position(|value| value.is_infinite()) {
                return Err(non_finite(values[source], &names[source]));
            }
        }
        let at =
            |source: usize| lists.map(|list| list.get(source).copied().filter(|v| !v.is_nan()));
        Ok(Self(indices.into_iter().map(at).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(list: [&str; 2]) -> [String; 2] {
        list.map(String::from)
    }

    #[test]
    fn a_forward_command_needs_a_finite_value_for_each_joint() {
        let forward = |values: &[f64]| Targets::forward(1, values, &names(["a", "b"]));
        let expected = [[None, Some(1.0), None], [None, Some(2.0), None]];
        assert_eq!(forward(&[1.0, 2.0]).unwrap().0, expected);
        assert!(
            forward(&[1.0])
                .unwrap_err()
                .reason
                .contains("1 values for 2 joints")
        );
        assert!(
            forward(&[1.0, f64::NAN])
                .unwrap_err()
                .reason
                .contains("`b` is given NaN")
        );
    }

    #[test]
    fn named_commands_are_reordered_and_nan_means_unset() {
        let named = |lists| Targets::named(&names(["b", "a"]), lists, &names(["a", "b"]));
        let targets = named([&[f64::NAN, 1.0], &[], &[3.0, f64::NAN]]).unwrap();
        assert_eq!(
            targets.0,
            [[Some(1.0), None, None], [None, None, Some(3.0)]]
        );
        assert!(named([&[1.0], &[], &[]]).is_err());
        assert!(named([&[], &[0.0, f64::INFINITY], &[]]).is_err());
    }
}
