//! One run of the duty cycle, and the load that it puts on each gear.

use std::f64::consts::TAU;

use twinstep_drives::{Age, AgeingSpec, JointSpec};
use twinstep_plants::{FittedArm, JointRole};
use twinstep_runtime::{Error, Scenario, Summary, Twin};

/// A joint of one of a scenario's arms that has a harmonic drive. A gripper's, a mimic, a locked and
/// a prismatic joint have none that turns.
#[derive(Clone)]
pub(super) struct Joint {
    pub plant: String,
    pub name: String,
    pub drive: JointSpec,
}

fn has_gear(arm: &FittedArm, joint: usize) -> bool {
    arm.role(joint) == JointRole::Arm && !arm.is_prismatic(joint)
}

impl Joint {
    /// The names of the joints that [`all_in`](Self::all_in) leaves out.
    pub fn skipped_in(scenario: &Scenario) -> Vec<String> {
        let mut names = Vec::new();
        for (plant, model) in scenario.models() {
            if let Some(arm) = model.get::<FittedArm>() {
                let skipped = (0..arm.joints.len()).filter(|&joint| !has_gear(arm, joint));
                names.extend(skipped.map(|joint| format!("{plant}.{}", arm.joints[joint].name)));
            }
        }
        names
    }

    pub fn all_in(scenario: &Scenario) -> Vec<Self> {
        let mut joints = Vec::new();
        for (plant, model) in scenario.models() {
            let Some(arm) = model.get::<FittedArm>() else {
                continue;
            };
            let geared = arm
                .joints
                .iter()
                .enumerate()
                .filter(|(index, _)| has_gear(arm, *index));
            joints.extend(geared.map(|(_, joint)| Self {
                plant: plant.clone(),
                name: joint.name.clone(),
                drive: joint.drive.clone(),
            }));
        }
        joints
    }

    pub fn target(&self) -> String {
        format!("{}.{}", self.plant, self.name)
    }

    pub fn ageing(&self) -> AgeingSpec {
        self.drive.ageing.clone().unwrap_or_default()
    }
}

/// The load of a cycle on one gear.
#[derive(Clone, Copy, Debug)]
pub(super) struct Duty {
    /// The ageing rate, per hour.
    pub rate: Age,
    /// The motor's mean speed, pauses included, in rpm.
    pub mean_speed: f64,
    /// The cube root of the mean cubed torque, weighted by speed, in N·m.
    pub mean_torque: f64,
    pub peak_torque: f64,
    /// The steady-state housing and winding temperatures if the cycle repeats, in °C.
    pub housing: f64,
    pub winding: f64,
}

const SIGNALS: [&str; 7] = [
    "gear_torque",
    "true_motor_velocity",
    "temperature",
    "winding_temperature",
    "wear",
    "fatigue",
    "grease_age",
];

/// Sums over the steps of a cycle, for one joint.
#[derive(Default)]
struct CycleSums {
    outputs: [usize; SIGNALS.len()],
    steps: f64,
    speed: f64,
    cubed_torque: f64,
    peak_torque: f64,
    temperatures: [f64; 2],
    latest: [f64; SIGNALS.len()],
}

impl CycleSums {
    fn add(&mut self, outputs: &[f64]) {
        self.latest = self.outputs.map(|index| outputs[index]);
        let [torque, speed, housing, winding, ..] = self.latest;
        self.steps += 1.0;
        self.speed += speed.abs();
        self.cubed_torque += (speed * torque * torque * torque).abs();
        self.peak_torque = self.peak_torque.max(torque.abs());
        self.temperatures[0] += housing;
        self.temperatures[1] += winding;
    }

    fn duty(&self, joint: &Joint, seconds: f64) -> Duty {
        let (thermal, start) = (&joint.drive.thermal, joint.ageing().initial);
        let [_, _, housing, winding, wear, fatigue, grease] = self.latest;
        let gained = Age {
            wear,
            fatigue,
            grease,
        }
        .after(start, -1.0);
        // The heat into a thermal mass is what it stores plus what it conducts away.
        let stored = |capacity: f64, end: f64| capacity * (end - thermal.initial) / seconds;
        let [mean_housing, mean_winding] = self.temperatures.map(|sum| sum / self.steps);
        let in_winding = stored(thermal.winding_capacity, winding);
        let copper = in_winding + (mean_winding - mean_housing) / thermal.winding_resistance;
        let stored_power = in_winding + stored(thermal.housing_capacity, housing);
        let settled = mean_housing + stored_power * thermal.housing_resistance;
        Duty {
            rate: Age::default().after(gained, 3600.0 / seconds),
            mean_speed: self.speed / self.steps * joint.drive.gear.ratio() * 60.0 / TAU,
            mean_torque: libm::cbrt(self.cubed_torque / self.speed.max(f64::MIN_POSITIVE)),
            peak_torque: self.peak_torque,
            housing: settled,
            winding: settled + copper * thermal.winding_resistance,
        }
    }
}

/// The result of one run of the cycle.
pub(super) struct Cycle {
    pub summary: Summary,
    /// Whether an arm made a protective stop or braked.
    pub stopped: bool,
    /// In the order of [`Joint::all_in`].
    pub duties: Vec<Duty>,
}

impl Cycle {
    /// Runs a scenario in which every joint ages with no acceleration.
    pub fn run(scenario: Scenario) -> Result<Self, Error> {
        let (joints, interface) = (Joint::all_in(&scenario), scenario.interface());
        let index = |name: String| interface.output(&name).expect("an ageing arm declares it");
        let sums = |joint: &Joint| CycleSums {
            outputs: SIGNALS.map(|quantity| index(format!("{}.{quantity}", joint.target()))),
            ..CycleSums::default()
        };
        let mut all_sums: Vec<_> = joints.iter().map(sums).collect();
        let safety = |joint: &Joint| index(format!("{}.safety_state", joint.plant));
        let (safety, mut stopped) = (joints.iter().map(safety).collect::<Vec<_>>(), false);
        let mut run = Twin::builder(scenario.in_lockstep()).start()?.stepper();
        while run.step() {
            let outputs = run.world().outputs();
            stopped |= safety.iter().any(|&index| outputs[index] != 0.0);
            all_sums.iter_mut().for_each(|sums| sums.add(outputs));
        }
        let summary = run.finish()?;
        let duty = |(sums, joint): (&CycleSums, _)| sums.duty(joint, summary.simulated_seconds);
        Ok(Self {
            duties: all_sums.iter().zip(&joints).map(duty).collect(),
            stopped,
            summary,
        })
    }
}
