//! Faults of the motor, the brake and the supply.

use twinstep_drives::Condition;

use super::Kind;

/// Faults of one joint.
pub static JOINT_FAULTS: [Kind<Condition>; 6] = [
    Kind {
        name: "demagnetisation",
        unit: "",
        range: [0.0, 0.9],
        description: "fraction of the magnet flux that is lost",
        symptom: "more current for the same torque, and less voltage for the same speed",
        field: |condition| &mut condition.demagnetisation,
    },
    Kind {
        name: "shorted_turns",
        unit: "",
        range: [0.0, 0.5],
        description: "fraction of the turns of one phase that is short-circuited",
        symptom: "drag that grows with speed, a hot winding, and torque ripple at 2 × motor.pole_pairs cycles per motor revolution",
        field: |condition| &mut condition.shorted_turns,
    },
    Kind {
        name: "overheating",
        unit: "W",
        range: [0.0, 2000.0],
        description: "extra heat dissipated in the winding while the joint is powered",
        symptom: "the winding heats up and needs more voltage, until the robot brakes",
        field: |condition| &mut condition.stray_loss,
    },
    Kind {
        name: "jam",
        unit: "N·m",
        range: [0.0, 1000000.0],
        description: "torque needed to turn the jammed motor, referred to the output",
        symptom: "more current; then following error and a protective stop",
        field: |condition| &mut condition.jam_torque,
    },
    Kind {
        name: "brake_drag",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of brake.torque that stays applied while the joint is powered",
        symptom: "more current in motion, and a warm housing",
        field: |condition| &mut condition.brake_drag,
    },
    Kind {
        name: "brake_slip",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of brake.torque that is lost",
        symptom: "none while powered; once braked, the joint slips under its load",
        field: |condition| &mut condition.brake_slip,
    },
];

/// Faults that affect all joints of an arm together.
pub static SUPPLY_FAULTS: [Kind<Condition>; 2] = [
    Kind {
        name: "supply_sag",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the bus voltage that is lost",
        symptom: "a lower top speed, and following error in fast moves",
        field: |condition| &mut condition.supply_sag,
    },
    Kind {
        name: "power_loss",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of motor.max_current that the drives can no longer supply; 1 is a blackout",
        symptom: "following error in loaded joints; in a blackout the brakes engage at once, until a release",
        field: |condition| &mut condition.current_loss,
    },
];
