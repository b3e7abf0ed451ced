//! The units of a prismatic joint.

use twinstep_sim::OutOfRange;

use super::FittedArm;

/// Each rotary unit and its linear counterpart. A unit comes before any that is a part of it.
const LINEAR: [(&str, &str); 7] = [
    ("N·m·s/rad", "N·s/m"),
    ("N·m/rad", "N/m"),
    ("kg·m²", "kg"),
    ("rad/s²", "m/s²"),
    ("rad/s", "m/s"),
    ("N·m", "N"),
    ("rad", "m"),
];

impl FittedArm {
    /// The unit at `joint` of a quantity whose unit is `rotary` in a revolute joint.
    pub fn unit<'a>(&self, joint: usize, rotary: &'a str) -> &'a str {
        let pair = LINEAR.iter().find(|pair| pair.0 == rotary);
        pair.filter(|_| self.is_prismatic(joint))
            .map_or(rotary, |pair| pair.1)
    }

    /// Refuses the first invalid parameter of a drive, by the key `joint.NAME.KEY`.
    pub fn check_drives(&self) -> Result<(), OutOfRange> {
        self.joints.iter().enumerate().try_for_each(|(index, it)| {
            it.drive.check().map_err(|mut error| {
                // The motor still turns, and the servo's bandwidths are angular frequencies.
                let is_rotary = ["motor.", "servo."]
                    .iter()
                    .any(|key| error.key.starts_with(key));
                let pair = LINEAR.iter().find(|pair| error.help.contains(pair.0));
                if let Some((rotary, linear)) =
                    pair.filter(|_| self.is_prismatic(index) && !is_rotary)
                {
                    error.help = error.help.replace(rotary, linear);
                }
                error.in_joint(&it.name)
            })
        })
    }
}
