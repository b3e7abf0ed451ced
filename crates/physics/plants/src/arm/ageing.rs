//! An arm whose gears age under the loads that they carry.
//!
//! Age acts through the arm's own faults, to whose injected severities it adds. An arm in which
//! nothing ages is not wrapped at all.

use std::any::Any;

use serde::{Deserialize, Serialize};
use twinstep_drives::{Age, Ageing, OutOfRange};
use twinstep_lanes::{Instructions, Real, Task};
use twinstep_sim::{
    Chart, FaultSite, Interface, JointTopic, Motor, MotorReading, Nanos, Plant, Signal,
};

use super::batch::ArmPlant;
use super::{Arm, FittedArm};

/// The faults through which age acts.
const KINDS: [&str; 3] = ["tooth_wear", "lubricant_degradation", "wave_generator_wear"];
/// Age is applied in increments of this size, because recomputing the teeth is expensive.
const RESOLUTION: [f64; 3] = [1e-7, 1e-4, 1e-4];

/// A name, a unit, a description and the title of its chart.
const OUTPUTS: [[&str; 4]; 3] = [
    ["wear", "rad", "true backlash from worn teeth", "Tooth wear"],
    [
        "fatigue",
        "",
        "true fraction of the wave-generator bearing's L10 life that is used",
        "Bearing life used",
    ],
    [
        "grease_age",
        "",
        "true fraction of the grease change interval that is used",
        "Grease life used",
    ],
];

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct GearState {
    age: Age,
    /// The injected severity of each of [`KINDS`].
    injected: [f64; 3],
    /// The total severity of each that is applied to the arm.
    applied: [f64; 3],
}

struct Gear {
    joint: usize,
    model: Ageing,
    /// The site of each of [`KINDS`], and its index.
    sites: [Option<(usize, FaultSite)>; 3],
    state: GearState,
}

impl Gear {
    /// Applies each severity that has changed to the arm.
    fn apply<T: Real>(&mut self, arm: &mut Arm<T>) {
        let (age, model) = (&self.state.age, &self.model);
        let aged = [age.wear, model.friction_rise(age), model.spalling(age)];
        for (kind, site) in self.sites.iter().enumerate() {
            let Some((index, site)) = site else { continue };
            let steps = (aged[kind] / RESOLUTION[kind]) as u64;
            let severity = site.limit(self.state.injected[kind] + steps as f64 * RESOLUTION[kind]);
            if std::mem::replace(&mut self.state.applied[kind], severity) != severity {
                arm.set_fault(*index, severity);
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Saved {
    arm: serde_json::Value,
    ageing: Vec<GearState>,
}

struct AgeingArm<T: Real> {
    arm: Arm<T>,
    gears: Vec<Gear>,
}

impl FittedArm {
    /// Builds the arm called `name`, for steps of length `step`. Its trace is bit-identical for all
    /// SIMD `instructions`, and [`PlantSpec::build`](crate::PlantSpec::build) uses the widest.
    #[doc(hidden)]
    pub fn build_for(
        &self,
        instructions: Instructions,
        name: &str,
        step: Nanos,
    ) -> Result<Box<dyn Plant>, OutOfRange> {
        struct Build<'a>(&'a str, &'a FittedArm, Nanos);

        impl Task for Build<'_> {
            type Output = Result<Box<dyn Plant>, OutOfRange>;

            fn run<T: Real>(self) -> Self::Output {
                build::<T>(self.0, self.1, self.2)
            }
        }

        instructions.dispatch(Build(name, self, step))
    }
}

/// The arm called `name`, which ages if any of its joints is set to.
fn build<T: Real>(name: &str, spec: &FittedArm, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
    let arm = Arm::<T>::new(name, spec, step)?;
    if spec.joints.iter().all(|joint| joint.drive.ageing.is_none()) {
        return Ok(Box::new(arm));
    }
    let faults = arm.interface().faults;
    let gears = spec.joints.iter().enumerate().filter_map(|(index, joint)| {
        let target = format!("{name}.{}", joint.name);
        let site = |kind| {
            let mut sites = faults.iter().cloned().enumerate();
            sites.find(|(_, site)| site.kind == kind && site.target == target)
        };
        Some(Gear {
            joint: index,
            model: Ageing::new(joint.drive.ageing.as_ref()?, &joint.drive.gear),
            sites: KINDS.map(site),
            state: GearState::default(),
        })
    });
    let gears = gears.collect();
    let mut arm = AgeingArm { arm, gears };
    arm.reset(0);
    Ok(Box::new(arm))
}

impl<T: Real> ArmPlant<T> for AgeingArm<T> {
    fn arm(&mut self) -> &mut Arm<T> {
        &mut self.arm
    }

    fn after_step(&mut self) {
        for gear in &mut self.gears {
            let (joints, lane) = self.arm.joint(gear.joint);
            let (drive, state) = (&joints.drives.now, &mut gear.state);
            let rate = gear.model.rate(
                drive.gear_torque.lane(lane),
                drive.rotor_velocity.lane(lane),
                drive.housing_temperature().lane(lane),
                state.injected[1] + gear.model.friction_rise(&state.age),
            );
            let service = gear.model.spec().acceleration * self.arm.step;
            state.age = state.age.after(rate, service);
            gear.apply(&mut self.arm);
        }
    }
}

impl<T: Real> Plant for AgeingArm<T> {
    fn interface(&self) -> Interface {
        let (mut interface, plant) = (self.arm.interface(), &self.arm.name);
        for gear in &self.gears {
            let joint = &self.arm.spec.joints[gear.joint].name;
            let signals = OUTPUTS.map(|[name, unit, description, _]| Signal {
                name: format!("{plant}.{joint}.{name}"),
                unit: unit.to_owned(),
                description: description.to_owned(),
            });
            interface.outputs.extend(signals);
        }
        interface
            .charts
            .extend(OUTPUTS.map(|[name, .., title]| Chart {
                title: title.to_owned(),
                signals: format!("{plant}.*.{name}"),
            }));
        interface
    }

    fn reset(&mut self, seed: u64) {
        self.arm.reset(seed);
        for gear in &mut self.gears {
            gear.state = GearState {
                age: gear.model.spec().initial,
                ..GearState::default()
            };
            gear.apply(&mut self.arm);
        }
    }

    fn command(&mut self, input: usize, value: f64) {
        self.arm.command(input, value);
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        for gear in &mut self.gears {
            let is_it = |own: &Option<(usize, _)>| own.as_ref().is_some_and(|own| own.0 == site);
            if let Some(kind) = gear.sites.iter().position(is_it) {
                gear.state.injected[kind] = severity;
                return gear.apply(&mut self.arm);
            }
        }
        self.arm.set_fault(site, severity);
    }

    fn settle(&mut self) -> bool {
        self.arm.settle()
    }

    fn brake(&mut self) {
        self.arm.brake();
    }

    fn step(&mut self) {
        self.step_alone();
    }

    fn step_with(&mut self, others: &mut [Option<&mut dyn Plant>]) {
        self.step_batched(others);
    }

    fn as_any(&mut self) -> Option<&mut dyn Any> {
        Some(self)
    }

    fn diverged_output(&self) -> Option<usize> {
        self.arm.diverged_output()
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        let count = outputs.len() - OUTPUTS.len() * self.gears.len();
        let (of_arm, of_gears) = outputs.split_at_mut(count);
        self.arm.write_outputs(of_arm);
        for (row, gear) in of_gears.chunks_exact_mut(OUTPUTS.len()).zip(&self.gears) {
            let age = gear.state.age;
            row.copy_from_slice(&[age.wear, age.fatigue, age.grease]);
        }
    }

    fn take_notice(&mut self) -> Option<String> {
        self.arm.take_notice()
    }

    fn notice_is_incident(&self) -> bool {
        self.arm.notice_is_incident()
    }

    fn joint_topics(&self) -> Vec<JointTopic> {
        self.arm.joint_topics()
    }

    fn motors(&self) -> Vec<Motor> {
        self.arm.motors()
    }

    fn read_power(&mut self, motors: &mut [MotorReading]) -> f64 {
        self.arm.read_power(motors)
    }

    fn stored_energy(&mut self) -> f64 {
        self.arm.stored_energy()
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(Saved {
            arm: self.arm.save(),
            ageing: self.gears.iter().map(|gear| gear.state).collect(),
        })
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        let plant = &self.arm.name;
        let saved = Saved::deserialize(state).map_err(|e| format!("plant `{plant}`: {e}"))?;
        let (there, here) = (saved.ageing.len(), self.gears.len());
        if there != here {
            return Err(format!(
                "the state has {there} joints that age, and `{plant}` has {here}"
            ));
        }
        self.arm.restore(&saved.arm)?;
        for (gear, state) in self.gears.iter_mut().zip(saved.ageing) {
            gear.state = state;
        }
        Ok(())
    }
}
