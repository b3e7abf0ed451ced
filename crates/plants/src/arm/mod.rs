//! A fixed-base arm with a servo and a harmonic drive in each joint.

mod faults;
mod safety;
mod signals;
mod spec;
mod step;
mod teeth;

use serde::{Deserialize, Serialize};
use twinstep_drives::{Drive, DriveState, OutOfRange, Servo, ServoState};
use twinstep_mechanics::Tree;
use twinstep_sim::{Interface, Nanos, Noise, Plant};

use faults::{JOINT_FAULTS, TOOTH_FAULTS};
use safety::{Reason, Safety};
pub use spec::{ArmJoint, ArmSpec, PayloadSpec};
use step::Work;

struct JointModel {
    servo: Servo,
    drive: Drive,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct JointState {
    /// Of the link.
    position: f64,
    velocity: f64,
    acceleration: f64,
    /// Of the links about this joint, as the latest step found it.
    inertia: f64,
    /// For how long the gear has carried too much, in s.
    overloaded: f64,
    servo: ServoState,
    drive: DriveState,
    current_noise: Noise,
    /// The chance that the output's encoder loses a reading.
    dropout: f64,
    dropout_noise: Noise,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct State {
    joints: Vec<JointState>,
    payload: PayloadSpec,
    wrench: [f64; 6],
    safety: Safety,
    stop_input: f64,
    release_input: bool,
    release_due: bool,
}

pub(crate) struct Arm {
    name: String,
    spec: ArmSpec,
    /// In seconds.
    step: f64,
    joints: Vec<JointModel>,
    /// The links, carrying `state.payload`.
    tree: Tree,
    tool: usize,
    state: State,
    work: Work,
    /// The safety state that was last given notice of.
    reported: Safety,
}

impl Arm {
    pub fn new(name: &str, spec: &ArmSpec, step: Nanos) -> Result<Self, OutOfRange> {
        let (tree, tool) = spec.tree()?;
        spec.check_joints(&tree, step)?;
        let step = step.seconds();
        let model = |joint: &ArmJoint| JointModel {
            servo: Servo::new(&joint.drive, step),
            drive: Drive::new(&joint.drive, step),
        };
        let joints: Vec<_> = spec.joints.iter().map(model).collect();
        let mut arm = Self {
            name: name.to_owned(),
            spec: spec.clone(),
            step,
            work: Work::new(&tree, &joints),
            joints,
            tree,
            tool,
            state: State::default(),
            reported: Safety::default(),
        };
        arm.reset(0);
        Ok(arm)
    }

    fn adopt(&mut self, state: State) {
        self.state = state;
        self.tree
            .set_payload(self.tool, &self.state.payload.payload());
        self.locate_tool();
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
            let noise = |source| Noise::new(seed, &format!("{}.{name}.{source}", self.name));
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
                dropout: 0.0,
                dropout_noise: noise("dropout"),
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
        let (common, of_teeth) = (JOINT_FAULTS.len(), TOOTH_FAULTS.len());
        let (joint, kind) = match site.checked_sub(common * self.joints.len()) {
            None => (site / common, &JOINT_FAULTS[site % common]),
            Some(site) => {
                let Some((joint, _)) = self.joints_with_teeth().nth(site / of_teeth) else {
                    return;
                };
                (joint, &TOOTH_FAULTS[site % of_teeth])
            }
        };
        (kind.apply)(&mut self.state.joints[joint], severity);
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
        let safety = self.state.safety;
        let before = std::mem::replace(&mut self.reported, safety);
        (before.signals() != safety.signals())
            .then(|| format!("`{}` {}", self.name, safety.describe(&self.spec.joints)))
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
