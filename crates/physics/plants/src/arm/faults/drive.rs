//! Faults of the motor, the brake and the supply.

use twinstep_drives::Condition;

use super::Kind;

/// Those of one joint.
pub static OF_JOINT: [Kind<Condition>; 6] = [
    Kind {
        name: "demagnetisation",
        unit: "",
        range: [0.0, 0.9],
        description: "the share of the magnets' flux that is lost",
        symptom: "more current for the same torque, and less voltage for the same speed",
        field: |condition| &mut condition.demagnetisation,
    },
    Kind {
        name: "shorted_turns",
        unit: "",
        range: [0.0, 0.5],
        description: "the share of one phase's turns that is shorted",
        symptom: "drag that grows with speed, a hot winding, and ripple at twice motor.pole_pairs in each motor turn",
        field: |condition| &mut condition.shorted_turns,
    },
    Kind {
        name: "overheating",
        unit: "W",
        range: [0.0, 2000.0],
        description: "a stray loss in the winding while the joint is powered",
        symptom: "the winding heats and takes more voltage, until the robot brakes",
        field: |condition| &mut condition.stray_loss,
    },
    Kind {
        name: "jam",
        unit: "N·m",
        range: [0.0, 1000000.0],
        description: "the torque at the output that it takes to turn the motor",
        symptom: "more current; then following error and a protective stop",
        field: |condition| &mut condition.jam_torque,
    },
    Kind {
        name: "brake_drag",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of brake.torque that stays on while the joint is powered",
        symptom: "more current in motion, and a warm housing",
        field: |condition| &mut condition.brake_drag,
    },
    Kind {
        name: "brake_slip",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of brake.torque that is lost",
        symptom: "nothing under power; once braked, the joint sinks under its load",
        field: |condition| &mut condition.brake_slip,
    },
];

/// Those that all joints of an arm have together.
pub static OF_SUPPLY: [Kind<Condition>; 2] = [
    Kind {
        name: "supply_sag",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the bus voltage that is lost",
        symptom: "a lower top speed, and following error in fast moves",
        field: |condition| &mut condition.supply_sag,
    },
    Kind {
        name: "power_loss",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of motor.max_current that the drives can no longer give; 1 is a blackout",
        symptom: "loaded joints fall behind; in a blackout the brakes go on at once, until a release",
        field: |condition| &mut condition.current_loss,
    },
];
