//! The twelve ways in which a harmonic drive fails, after Costantino (2021).

use twinstep_drives::Condition;

use super::Kind;

/// Those that both gear models have.
pub static OF_ANY: [Kind<Condition>; 8] = [
    Kind {
        name: "wave_generator_interface_wear",
        unit: "",
        range: [0.0, 1.0],
        description: "wear between the bearing and the flexspline; 1 is assumed to make its friction tenfold and take 3% of the deflection",
        symptom: "lower efficiency, and a little play",
        field: |condition| &mut condition.interface_wear,
    },
    Kind {
        name: "rear_section_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the cup's strength that is lost, which is assumed to be its buckling torque",
        symptom: "vibration under load, twice in each motor turn; past the strength that is left, rupture for good",
        field: |condition| &mut condition.cup_crack,
    },
    Kind {
        name: "lubricant_degradation",
        unit: "",
        range: [0.0, 10.0],
        description: "the rise in friction; 1 doubles it",
        symptom: "more current and heat",
        field: |condition| &mut condition.friction_rise,
    },
    Kind {
        name: "tooth_wear",
        unit: "rad",
        range: [0.0, 0.02],
        description: "backlash added at the output",
        symptom: "the two encoders part at each reversal, and teeth share the load unevenly",
        field: |condition| &mut condition.extra_backlash,
    },
    Kind {
        name: "flange_crack",
        unit: "",
        range: [0.0, 0.95],
        description: "the share of the gear's stiffness that is lost",
        symptom: "more wind-up and a lower resonance",
        field: |condition| &mut condition.stiffness_loss,
    },
    Kind {
        name: "wave_generator_wear",
        unit: "",
        range: [0.0, 1.0],
        description: "wear in the bearing; 1 is assumed to triple the balls' drag and take 3% of the deflection at each ball",
        symptom: "more current, and vibration as the balls pass: 12.7 times in each motor turn",
        field: |condition| &mut condition.bearing_wear,
    },
    Kind {
        name: "buckling",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of gear.buckling_torque that is lost",
        symptom: "nothing until the load passes what is left; then a lasting loss of stiffness",
        field: |condition| &mut condition.buckling,
    },
    Kind {
        name: "ratcheting",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the ratcheting torque that is lost",
        symptom: "nothing until the load passes what is left; then a lasting offset of whole teeth between the encoders, and ripple once in each motor turn",
        field: |condition| &mut condition.ratcheting,
    },
];

/// Those of single teeth and links, which a lumped gear does not have.
pub static OF_TEETH: [Kind<Condition>; 4] = [
    Kind {
        name: "tooth_root_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of its stiffness that the tooth gear.teeth.fault_tooth has lost; needs gear.model = \"teeth\"",
        symptom: "a pulse of wind-up as each lobe passes: two in each motor turn",
        field: |condition| &mut condition.root_crack,
    },
    Kind {
        name: "tooth_tip_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "a crack in the tip of gear.teeth.fault_tooth; 1 is assumed to take 30% of its stiffness; needs gear.model = \"teeth\"",
        symptom: "a small pulse of wind-up, twice in each motor turn",
        field: |condition| &mut condition.tip_crack,
    },
    Kind {
        name: "pitting",
        unit: "",
        range: [0.0, 1.0],
        description: "a pit in every tooth; at 1 they are assumed to be up to 4% as deep as the teeth engage, and to double a tooth's friction; needs gear.model = \"teeth\"",
        symptom: "broadband vibration under load, and more friction",
        field: |condition| &mut condition.pitting,
    },
    Kind {
        name: "rim_crack",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the rim's thickness and strength that is lost beside gear.teeth.fault_tooth; needs gear.model = \"teeth\"",
        symptom: "an error of position under load, twice in each motor turn; past the strength that is left, no torque for good",
        field: |condition| &mut condition.rim_crack,
    },
];
