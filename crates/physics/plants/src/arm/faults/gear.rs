//! The twelve failure modes of a harmonic drive, after Costantino (2021).

use twinstep_drives::Condition;

use super::Kind;

/// Faults of both gear models.
pub static COMMON_FAULTS: [Kind<Condition>; 8] = [
    Kind {
        name: "wave_generator_interface_wear",
        unit: "",
        range: [0.0, 1.0],
        description: "wear between the wave-generator bearing and the flexspline; 1 is assumed to multiply the friction there by 10 and reduce the deflection by 3%",
        symptom: "lower efficiency, and a little backlash",
        field: |condition| &mut condition.interface_wear,
    },
    Kind {
        name: "rear_section_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the cup's strength that is lost; the strength is assumed equal to the buckling torque",
        symptom: "vibration under load, twice per motor revolution; permanent rupture if the load exceeds the remaining strength",
        field: |condition| &mut condition.cup_crack,
    },
    Kind {
        name: "lubricant_degradation",
        unit: "",
        range: [0.0, 10.0],
        description: "relative increase in friction; 1 doubles it",
        symptom: "more current and heat",
        field: |condition| &mut condition.friction_rise,
    },
    Kind {
        name: "tooth_wear",
        unit: "rad",
        range: [0.0, 0.02],
        description: "backlash added at the output",
        symptom: "encoder mismatch at each reversal, and uneven load sharing between the teeth",
        field: |condition| &mut condition.extra_backlash,
    },
    Kind {
        name: "flange_crack",
        unit: "",
        range: [0.0, 0.95],
        description: "fraction of the gear's stiffness that is lost",
        symptom: "more wind-up and a lower resonance frequency",
        field: |condition| &mut condition.stiffness_loss,
    },
    Kind {
        name: "wave_generator_wear",
        unit: "",
        range: [0.0, 1.0],
        description: "wear in the wave-generator bearing; 1 is assumed to triple the ball drag and reduce the deflection at each ball by 3%",
        symptom: "more current, and vibration at the ball-pass frequency: 12.7 times per motor revolution",
        field: |condition| &mut condition.bearing_wear,
    },
    Kind {
        name: "buckling",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of gear.buckling_torque that is lost",
        symptom: "none until the load exceeds the remaining buckling torque; then a permanent loss of stiffness",
        field: |condition| &mut condition.buckling,
    },
    Kind {
        name: "ratcheting",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the ratcheting torque that is lost",
        symptom: "none until the load exceeds the remaining ratcheting torque; then a permanent encoder mismatch of a whole number of teeth, and ripple once per motor revolution",
        field: |condition| &mut condition.ratcheting,
    },
];

/// Faults of single teeth and links, which the lumped gear model does not have.
pub static TOOTH_FAULTS: [Kind<Condition>; 4] = [
    Kind {
        name: "tooth_root_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the stiffness of tooth gear.teeth.fault_tooth that is lost; needs gear.model = \"teeth\"",
        symptom: "a wind-up pulse as each lobe passes: two per motor revolution",
        field: |condition| &mut condition.root_crack,
    },
    Kind {
        name: "tooth_tip_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "a crack in the tip of gear.teeth.fault_tooth; 1 is assumed to reduce its stiffness by 30%; needs gear.model = \"teeth\"",
        symptom: "a small wind-up pulse, twice per motor revolution",
        field: |condition| &mut condition.tip_crack,
    },
    Kind {
        name: "pitting",
        unit: "",
        range: [0.0, 1.0],
        description: "a pit in every tooth; at 1 the pits are assumed to reach 4% of the engagement depth, and to double the tooth friction; needs gear.model = \"teeth\"",
        symptom: "broadband vibration under load, and more friction",
        field: |condition| &mut condition.pitting,
    },
    Kind {
        name: "rim_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the rim's thickness and strength that is lost beside gear.teeth.fault_tooth; needs gear.model = \"teeth\"",
        symptom: "position error under load, twice per motor revolution; permanent loss of torque if the load exceeds the remaining strength",
        field: |condition| &mut condition.rim_crack,
    },
];
