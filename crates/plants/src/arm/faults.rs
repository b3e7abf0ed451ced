//! What can go wrong in a joint.

use twinstep_sim::FaultSite;

use super::JointState;

/// A kind of fault, and what its severity changes.
pub struct FaultKind {
    pub name: &'static str,
    pub unit: &'static str,
    pub max_severity: f64,
    pub description: &'static str,
    pub apply: fn(&mut JointState, f64),
}

impl FaultKind {
    pub fn site(&self, target: &str) -> FaultSite {
        FaultSite {
            kind: self.name.to_owned(),
            target: target.to_owned(),
            unit: self.unit.to_owned(),
            min_severity: 0.0,
            symptom: String::new(),
            max_severity: self.max_severity,
            description: self.description.to_owned(),
        }
    }
}

/// A joint accepts these too if its gear is modelled tooth by tooth.
pub const TOOTH_FAULTS: [FaultKind; 1] = [FaultKind {
    name: "weak_tooth",
    unit: "",
    max_severity: 1.0,
    description: "the share of its stiffness that the gear's `fault_tooth` has lost",
    apply: |joint, loss| joint.drive.condition.tooth_stiffness_loss = loss,
}];

/// Every joint accepts each of these.
pub const JOINT_FAULTS: [FaultKind; 5] = [
    FaultKind {
        name: "tooth_wear",
        unit: "rad",
        max_severity: 0.02,
        description: "backlash added at the output",
        apply: |joint, gap| joint.drive.condition.extra_backlash = gap,
    },
    FaultKind {
        name: "lubricant_degradation",
        unit: "",
        max_severity: 10.0,
        description: "the rise in friction; 1 doubles it",
        apply: |joint, rise| joint.drive.condition.friction_rise = rise,
    },
    FaultKind {
        name: "flange_crack",
        unit: "",
        max_severity: 0.95,
        description: "the share of the gear's stiffness that is lost",
        apply: |joint, loss| joint.drive.condition.stiffness_loss = loss,
    },
    FaultKind {
        name: "jam",
        unit: "N·m",
        max_severity: 1e6,
        description: "the torque at the output that it takes to turn the motor",
        apply: |joint, torque| joint.drive.condition.jam_torque = torque,
    },
    FaultKind {
        name: "encoder_dropout",
        unit: "",
        max_severity: 1.0,
        description: "the share of the output encoder's readings that are lost",
        apply: |joint, share| joint.dropout = share,
    },
];
