//! The files that ship inside the binary.

/// What a file describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// Plants, controllers, faults and checks.
    Scenario,
    /// Many runs of a scenario, with faults, parameters and seeds varied.
    Campaign,
    /// An arm, as a URDF description and the drive in each of its joints, or a mobile manipulator.
    Robot,
    /// The masses, suspension and tyres of a road vehicle.
    Vehicle,
    /// The motor, gear, friction, sensors and servo of a joint.
    Drive,
    /// A harmonic drive.
    Gear,
    /// A URDF description.
    Urdf,
    /// A plant that is no robot or vehicle, such as an actuator: its `kind`, and its parameters.
    Machine,
    /// The loss coefficients of motors and their converters.
    Losses,
    /// A load cycle, and the motors and gears to choose from.
    Sizing,
}

impl FileKind {
    /// The word for this kind.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Scenario => "scenario",
            Self::Campaign => "campaign",
            Self::Robot => "robot",
            Self::Vehicle => "vehicle",
            Self::Machine => "machine",
            Self::Drive => "drive",
            Self::Gear => "gear",
            Self::Urdf => "URDF",
            Self::Losses => "losses file",
            Self::Sizing => "sizing file",
        }
    }
}

/// A file that ships inside the binary. Its name stands wherever a path to such a file may.
#[derive(Debug)]
#[non_exhaustive]
pub struct Builtin {
    /// What it describes.
    pub kind: FileKind,
    /// Unique within its kind.
    pub name: &'static str,
    /// Its contents.
    pub text: &'static str,
}

impl Builtin {
    /// What a copy of it is called.
    pub fn file_name(&self) -> String {
        let is_namesake =
            |other: &Self| other.kind == FileKind::Scenario && other.name == self.name;
        let extension = match self.kind {
            FileKind::Urdf => "urdf",
            FileKind::Machine if BUILTINS.iter().any(is_namesake) => "machine.toml",
            _ => "toml",
        };
        format!("{}.{extension}", self.name)
    }
}

/// Every built-in file, grouped by kind.
pub const BUILTINS: &[Builtin] = include!(concat!(env!("OUT_DIR"), "/builtins.rs"));

#[cfg(test)]
mod tests {
    use super::*;

    /// Each number stands under, or beside, a comment on where it comes from.
    #[test]
    fn every_shipped_parameter_states_its_source() {
        let physical = [
            FileKind::Robot,
            FileKind::Vehicle,
            FileKind::Machine,
            FileKind::Drive,
            FileKind::Gear,
        ];
        for file in BUILTINS.iter().filter(|file| physical.contains(&file.kind)) {
            let mut explained = false;
            for line in file
                .text
                .lines()
                .skip_while(|line| !line.starts_with("format"))
                .skip(1)
            {
                let (setting, comment) = line.split_once('#').unwrap_or((line, ""));
                let value = setting
                    .split_once('=')
                    .map_or("", |(_, value)| value.trim());
                if line.starts_with('#') {
                    explained = true;
                } else if line.is_empty() && file.kind != FileKind::Robot {
                    explained = false;
                } else if !value.is_empty() && !value.starts_with('"') {
                    let beside = comment.contains(';') || comment.contains("assumed");
                    assert!(explained || beside, "{}: {line}", file.name);
                }
            }
        }
    }
}
