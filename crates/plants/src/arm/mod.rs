//! A fixed-base arm with a servo and a harmonic drive in each joint.

mod ageing;
mod faults;
mod power;
mod safety;
mod sensing;
mod signals;
mod spec;
mod step;
mod teeth;

use std::iter::successors;

use serde::{Deserialize, Serialize};
use twinstep_drives::{Drive, DriveState, Failure, OutOfRange, Servo, ServoState};
use twinstep_mechanics::Tree;
use twinstep_sim::{Interface, Motor, MotorReading, Nanos, Noise, Plant};

pub(crate) use ageing::build;
use faults::Site;
use power::Audit;
use safety::{Reason, Safety};
use sensing::SensorFaults;
pub use spec::{ArmJoint, ArmSpec, PayloadSpec};
use step::Work;

struct JointModel {
    servo: Servo,
    drive: Drive,
    /// The link whose origin is at the far end of the one that the joint turns.
    far_link: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct JointState {
    /// Of the link.
    position: f64,
    velocity: f64,
    acceleration: f64,
    /// Of the links about this joint as the servo knows them, in the latest step.
    inertia: f64,
    /// For how long the gear has carried too much, in s.
    overloaded: f64,
    servo: ServoState,
    drive: DriveState,
    current_noise: Noise,
    #[serde(default)]
    sensor_faults: SensorFaults,
    /// The force of a collision with the link, in N along the world's axes.
    #[serde(default)]
    collision: [f64; 3],
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct State {
    joints: Vec<JointState>,
    payload: PayloadSpec,
    /// Carried as well, but unknown to the servos, in kg.
    #[serde(default)]
    undeclared_mass: f64,
    wrench: [f64; 6],
    /// The force of a collision with the tool, in N along the world's axes.
    #[serde(default)]
    collision: [f64; 3],
    safety: Safety,
    stop_input: f64,
    release_input: bool,
    release_due: bool,
}

impl State {
    /// The commanded wrench and the collision together.
    fn wrench_on_tool(&self) -> [f64; 6] {
        let mut wrench = self.wrench;
        for (total, force) in wrench.iter_mut().zip(self.collision) {
            *total += force;
        }
        wrench
    }
}

pub(crate) struct Arm {
    name: String,
    spec: ArmSpec,
    /// In seconds.
    step: f64,
    joints: Vec<JointModel>,
    sites: Vec<Site>,
    /// The links, with all that they carry.
    tree: Tree,
    /// The same as the servos know them, while some mass is undeclared.
    declared_tree: Tree,
    tool: usize,
    state: State,
    work: Work,
    audit: Box<Audit>,
    /// The safety state that was last given notice of.
    reported: Safety,
    /// A gear that has given way and is yet to be given notice of, by its joint.
    failure: Option<(usize, Failure)>,
}

/// The first link beyond `joint` that another joint turns. Failing that it is the tool, if `joint`
/// carries it, or else the link that `joint` turns.
fn far_link(tree: &Tree, joint: usize, tool: usize) -> usize {
    let links = tree.links();
    let turned_by = |link: usize| {
        successors(Some(link), |&link| links[link].parent).find_map(|link| links[link].joint)
    };
    let is_next = |&link: &usize| {
        links[link].joint.is_some() && links[link].parent.and_then(turned_by) == Some(joint)
    };
    let mut own = std::iter::once(tool).chain(0..links.len());
    let next = (0..links.len()).find(is_next);
    next.or_else(|| own.find(|&link| turned_by(link) == Some(joint)))
        .unwrap_or(tool)
}

impl Arm {
    pub fn new(name: &str, spec: &ArmSpec, step: Nanos) -> Result<Self, OutOfRange> {
        let (tree, tool) = spec.tree()?;
        spec.check_joints(&tree, step)?;
        let step = step.seconds();
        let model = |(index, joint): (usize, &ArmJoint)| JointModel {
            far_link: far_link(&tree, index, tool),
            servo: Servo::new(&joint.drive, step),
            drive: Drive::new(&joint.drive, step),
        };
        let joints: Vec<_> = spec.joints.iter().enumerate().map(model).collect();
        let mut arm = Self {
            name: name.to_owned(),
            spec: spec.clone(),
            step,
            work: Work::new(&tree, &joints),
            audit: Box::new(Audit::new(&tree, spec.payload)),
            joints,
            sites: spec.fault_sites(),
            declared_tree: tree.clone(),
            tree,
            tool,
            state: State::default(),
            reported: Safety::default(),
            failure: None,
        };
        arm.reset(0);
        Ok(arm)
    }

    fn adopt(&mut self, state: State) {
        (self.state, self.failure) = (state, None);
        self.load_tool();
        self.locate_tool();
    }

    /// Puts the state's payload on the links.
    fn load_tool(&mut self) {
        let declared = self.state.payload;
        let carried = PayloadSpec {
            mass: declared.mass + self.state.undeclared_mass,
            ..declared
        };
        self.tree.set_payload(self.tool, &carried.payload());
        (self.declared_tree).set_payload(self.tool, &declared.payload());
    }
}

impl Plant for Arm {
    fn interface(&self) -> Interface {
        self.declare()
    }

    fn reset(&mut self, seed: u64) {
        self.tree
            .set_payload(self.tool, &self.spec.payload.payload());
        let loads = self.loads_at_start();
        let joints = self.spec.joints.iter().zip(&self.joints).zip(loads);
        let joints = joints.map(|((ArmJoint { name, start, .. }, model), load)| {
            let noise = |source: &str| Noise::new(seed, &format!("{}.{name}.{source}", self.name));
            let drive = model.drive.at_rest(*start, load.torque);
            JointState {
                position: *start,
                velocity: 0.0,
                acceleration: 0.0,
                inertia: load.inertia,
                overloaded: 0.0,
                servo: model.servo.at_rest(*start, &drive, load),
                drive,
                current_noise: noise("current"),
                sensor_faults: SensorFaults::new(noise),
                collision: [0.0; 3],
            }
        });
        let joints = joints.collect();
        self.adopt(State {
            joints,
            payload: self.spec.payload,
            ..State::default()
        });
    }

    fn command(&mut self, input: usize, value: f64) {
        self.set_input(input, Some(value).filter(|value| value.is_finite()));
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        self.apply_fault(self.sites[site], severity);
    }

    fn brake(&mut self) {
        self.state.safety.brake(Reason::Requested, None);
    }

    fn step(&mut self) {
        self.obey_stop_inputs();
        self.supervise();
        self.control();
        self.move_links();
        self.sense();
        self.locate_tool();
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        self.read_outputs(outputs);
    }

    fn take_notice(&mut self) -> Option<String> {
        if let Some((joint, failure)) = self.failure.take() {
            let event = match failure {
                Failure::Rupture => "breaks",
                Failure::Buckling => "buckles",
                Failure::Ratcheting => "jumps a tooth",
            };
            let joint = &self.spec.joints[joint].name;
            return Some(format!("the gear in `{}.{joint}` {event}", self.name));
        }
        let safety = self.state.safety;
        let before = std::mem::replace(&mut self.reported, safety);
        (before.signals() != safety.signals())
            .then(|| format!("`{}` {}", self.name, safety.describe(&self.spec.joints)))
    }

    fn motors(&self) -> Vec<Motor> {
        self.declare_motors()
    }

    fn read_power(&mut self, motors: &mut [MotorReading]) -> f64 {
        self.read_motors(motors)
    }

    fn stored_energy(&mut self) -> f64 {
        self.energy_held()
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self.state)
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        let state = State::deserialize(state).map_err(|e| format!("plant `{}`: {e}", self.name))?;
        let (saved, here) = (state.joints.len(), self.joints.len());
        if saved != here {
            return Err(format!(
                "the state has {saved} joints, and `{}` has {here}",
                self.name
            ));
        }
        let mut pairs = self.joints.iter().zip(&state.joints);
        if let Some(index) = pairs.position(|(model, saved)| !model.drive.fits(&saved.drive)) {
            let (plant, joint) = (&self.name, &self.spec.joints[index].name);
            return Err(format!(
                "the state is of another model of the gear in `{plant}.{joint}`"
            ));
        }
        self.adopt(state);
        Ok(())
    }
}
