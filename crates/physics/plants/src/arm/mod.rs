//! A fixed-base arm with a servo and a drive in each joint, and perhaps a gripper.

mod ageing;
mod batch;
mod check;
mod coupling;
mod end_stops;
mod faults;
mod fitted;
mod interface;
mod inverse_kinematics;
mod joints;
mod links;
mod power;
mod roles;
mod safety;
mod settle;
mod signals;
mod spec;
mod step;
mod teeth;
mod topics;
mod units;

use std::any::Any;
use std::iter::successors;
use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::Isometry3;
use serde::{Deserialize, Serialize};
use twinstep_drives::{Failure, OutOfRange, Servo};
use twinstep_lanes::{Lanewise, Real};
use twinstep_mechanics::Tree;
use twinstep_sim::{Interface, JointTopic, Motor, MotorReading, Nanos, Noise, Plant};

use crate::sensor_faults::SensorFaults;
use batch::ArmPlant;
use coupling::Coupling;
use faults::Site;
pub use fitted::FittedArm;
use joints::{JointState, Joints};
use links::Links;
use power::EnergyMeter;
pub use roles::JointRole;
use safety::{Reason, Safety};
pub use spec::{ArmJoint, ArmSpec, PayloadSpec};
use step::Workspace;

/// The next [`Arm::revision`]. Only uniqueness matters.
static REVISIONS: AtomicU64 = AtomicU64::new(0);

#[derive(Serialize, Deserialize)]
struct Saved {
    joints: Vec<JointState>,
    #[serde(flatten)]
    state: State,
}

/// The arm's state, apart from its joints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct State {
    payload: PayloadSpec,
    /// Extra payload mass that is unknown to the servos, in kg.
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
    /// The sum of the commanded wrench and the collision force.
    fn wrench_on_tool(&self) -> [f64; 6] {
        let mut wrench = self.wrench;
        for (total, force) in wrench.iter_mut().zip(self.collision) {
            *total += force;
        }
        wrench
    }
}

struct Arm<T: Real> {
    name: String,
    spec: FittedArm,
    /// In seconds.
    step: f64,
    joints: Vec<Joints<T>>,
    /// For each joint, the link whose origin is at the distal end of the joint's child link.
    distal_links: Vec<usize>,
    /// The mimic and locked joints.
    couplings: Vec<Coupling>,
    sites: Vec<Site>,
    /// The true links and payload.
    tree: Tree,
    /// The links and payload in the servos' model.
    declared_tree: Tree,
    /// A unique identifier of these two trees, which changes whenever they do.
    revision: u64,
    tool: usize,
    state: State,
    /// Whether any external force acts. Derived from the state.
    has_external_force: bool,
    /// The tool pose. Derived from the state.
    world_from_tool: Isometry3<f64>,
    tool_from_tcp: Option<Isometry3<f64>>,
    workspace: Workspace,
    /// Scratch space for stepping alone, and for stepping in a batch if there are several SIMD
    /// lanes.
    solo_links: Option<Box<Links<T::Pair>>>,
    batch_links: Option<Box<Links<T>>>,
    meter: Box<EnergyMeter>,
    /// The safety state that was last reported.
    reported: Safety,
    /// Whether the latest notice was of the end of a stop.
    has_resumed: bool,
    /// A gear failure that has not been reported yet, with the index of its joint.
    failure: Option<(usize, Failure)>,
    /// A joint that has hit an end stop, if that has not been reported yet.
    impact: Option<usize>,
    /// The joint whose integration diverged in the latest step.
    diverged: Option<usize>,
}

/// The first link beyond `joint` that another joint turns. Failing that it is the tool, if `joint`
/// carries it, or else the link that `joint` turns.
fn distal_link(tree: &Tree, joint: usize, tool: usize) -> usize {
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

impl<T: Real> Arm<T> {
    fn new(name: &str, spec: &FittedArm, step: Nanos) -> Result<Self, OutOfRange> {
        let (tree, tool) = spec.tree()?;
        spec.check_joints(&tree, step)?;
        spec.check_calibration()?;
        let step = step.seconds();
        let blocks = (0..spec.joints.len()).step_by(T::LANES);
        let joints = blocks.map(|first| Joints::new(spec, &tree, first, step));
        let distal_links = (0..spec.joints.len()).map(|joint| distal_link(&tree, joint, tool));
        let couplings = spec.couplings();
        let can_batch = T::LANES > 1 && couplings.is_empty();
        let mut arm = Self {
            name: name.to_owned(),
            spec: spec.clone(),
            step,
            workspace: Workspace::new(&tree, &couplings),
            solo_links: Some(Box::new(Links::new(&tree, tool, &couplings))),
            batch_links: can_batch.then(|| Box::new(Links::new(&tree, tool, &[]))),
            meter: Box::new(EnergyMeter::new(&tree, spec.payload)),
            joints: joints.collect(),
            distal_links: distal_links.collect(),
            couplings,
            sites: spec.fault_sites(),
            declared_tree: tree.clone(),
            tree,
            revision: 0,
            tool,
            state: State::default(),
            has_external_force: false,
            world_from_tool: Isometry3::identity(),
            tool_from_tcp: spec.tcp().map(|_| spec.tool_from_tcp()),
            reported: Safety::default(),
            has_resumed: false,
            failure: None,
            impact: None,
            diverged: None,
        };
        arm.reset(0);
        Ok(arm)
    }

    /// The block and the SIMD lane of the joint at `index`.
    #[inline(always)]
    fn joint(&self, index: usize) -> (&Joints<T>, usize) {
        (&self.joints[index / T::LANES], index % T::LANES)
    }

    #[inline(always)]
    fn joint_mut(&mut self, index: usize) -> (&mut Joints<T>, usize) {
        (&mut self.joints[index / T::LANES], index % T::LANES)
    }

    fn each_joint(&self) -> impl Iterator<Item = (&Joints<T>, usize)> {
        (0..self.spec.joints.len()).map(|index| self.joint(index))
    }

    fn set_state(&mut self, Saved { joints, state }: Saved) {
        let position: Vec<_> = joints.iter().map(|joint| joint.position).collect();
        for (index, joint) in joints.into_iter().enumerate() {
            let (joints, lane) = self.joint_mut(index);
            joints.set_state(lane, joint);
        }
        (self.state, self.failure) = (state, None);
        (self.impact, self.diverged) = (None, None);
        self.update_payload();
        self.update_external_force_flag();
        self.workspace.posture.update(&self.tree, &position);
        self.world_from_tool = self
            .workspace
            .posture
            .world_from_link(&self.tree, self.tool);
    }

    fn update_external_force_flag(&mut self) {
        let mut collisions = self.joints.iter().flat_map(|joints| &joints.collisions);
        self.has_external_force =
            self.state.wrench_on_tool() != [0.0; 6] || collisions.any(|force| *force != [0.0; 3]);
    }

    /// Applies the state's payload to both trees.
    fn update_payload(&mut self) {
        let declared = self.state.payload;
        let carried = PayloadSpec {
            mass: declared.mass + self.state.undeclared_mass,
            ..declared
        };
        self.tree.set_payload(self.tool, &carried.payload());
        (self.declared_tree).set_payload(self.tool, &declared.payload());
        self.revision = REVISIONS.fetch_add(1, Ordering::Relaxed);
    }
}

impl<T: Real> Plant for Arm<T> {
    fn interface(&self) -> Interface {
        self.declare()
    }

    fn reset(&mut self, seed: u64) {
        self.tree
            .set_payload(self.tool, &self.spec.payload.payload());
        let start = self.spec.start();
        let loads = self.workspace.loads_at_rest(&self.tree, &start);
        let joints = self.spec.joints.iter().zip(self.each_joint());
        let joints = joints.zip(loads.into_iter().zip(&start));
        let joints = joints.map(|((joint, (joints, lane)), (load, start))| {
            let name = &joint.name;
            let noise = |source: &str| Noise::new(seed, &format!("{}.{name}.{source}", self.name));
            let mut drive = joints.drives.drive(lane).at_rest(*start, load.torque);
            if joints.is_passive.lane(lane) {
                drive.rotor_position = *start;
            }
            JointState {
                position: *start,
                velocity: 0.0,
                acceleration: 0.0,
                inertia: load.inertia,
                overloaded: 0.0,
                servo: Servo::new(&joint.drive, self.step).at_rest(*start, &drive, load),
                drive,
                current_noise: noise("current"),
                sensor_faults: SensorFaults::new(noise),
                collision: [0.0; 3],
            }
        });
        let joints = joints.collect();
        let state = State {
            payload: self.spec.payload,
            ..State::default()
        };
        self.set_state(Saved { joints, state });
    }

    #[inline(always)]
    fn command(&mut self, input: usize, value: f64) {
        self.set_input(input, Some(value).filter(|value| value.is_finite()));
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        self.apply_fault(self.sites[site], severity);
    }

    fn settle(&mut self) -> bool {
        self.settle_faults()
    }

    fn brake(&mut self) {
        self.state.safety.brake(Reason::Requested, None);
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
        self.diverged.map(interface::true_velocity_output)
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        self.read_outputs(outputs);
    }

    fn take_notice(&mut self) -> Option<String> {
        self.has_resumed = false;
        if let Some((joint, failure)) = self.failure.take() {
            let event = match failure {
                Failure::Rupture => "breaks",
                Failure::Buckling => "buckles",
                Failure::Ratcheting => "jumps a tooth",
            };
            let joint = &self.spec.joints[joint].name;
            return Some(format!("the gear in `{}.{joint}` {event}", self.name));
        }
        if let Some(joint) = self.impact.take() {
            let joint = &self.spec.joints[joint].name;
            return Some(format!("`{}.{joint}` hits its end stop", self.name));
        }
        let safety = self.state.safety;
        if safety == self.reported {
            return None;
        }
        let before = std::mem::replace(&mut self.reported, safety);
        self.has_resumed = !safety.is_stopped();
        (before.signals() != safety.signals())
            .then(|| format!("`{}` {}", self.name, safety.describe(&self.spec.joints)))
    }

    fn notice_is_incident(&self) -> bool {
        !self.has_resumed
    }

    fn joint_topics(&self) -> Vec<JointTopic> {
        vec![topics::gear_states(&self.name)]
    }

    fn motors(&self) -> Vec<Motor> {
        self.declare_motors()
    }

    fn read_power(&mut self, motors: &mut [MotorReading]) -> f64 {
        self.read_motors(motors)
    }

    fn stored_energy(&mut self) -> f64 {
        self.total_stored_energy()
    }

    fn save(&self) -> serde_json::Value {
        let joints = self.each_joint().map(|(joints, lane)| joints.state(lane));
        serde_json::json!(Saved {
            joints: joints.collect(),
            state: self.state.clone(),
        })
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        let state = Saved::deserialize(state).map_err(|e| format!("plant `{}`: {e}", self.name))?;
        let (saved, here) = (state.joints.len(), self.spec.joints.len());
        if saved != here {
            return Err(format!(
                "the state has {saved} joints, and `{}` has {here}",
                self.name
            ));
        }
        let mismatch = (self.each_joint().zip(&state.joints))
            .position(|((own, lane), it)| !own.drives.drive(lane).fits(&it.drive));
        if let Some(index) = mismatch {
            let (plant, joint) = (&self.name, &self.spec.joints[index].name);
            return Err(format!(
                "the state is for a different gear model in `{plant}.{joint}`"
            ));
        }
        self.set_state(state);
        Ok(())
    }
}
