//! Faults of the two encoders and the current sensor.

use super::{Kind, SensorFault};

/// In the order of [`SensorFaults`](crate::sensor_faults::SensorFaults).
pub static BY_SENSOR: [&[Kind<SensorFault>]; 3] = [&OUTPUT, &MOTOR, &CURRENT];

/// The servo trusts this encoder at low frequency, so its errors end up in the link.
static OUTPUT: [Kind<SensorFault>; 7] = [
    Kind {
        name: "encoder_bias",
        unit: "rad",
        range: [-0.5, 0.5],
        description: "added to the reading of the output's encoder",
        symptom: "`position` returns to its target, and the link stands off by as much the other way",
        field: |fault| &mut fault.bias,
    },
    Kind {
        name: "encoder_drift",
        unit: "rad/s",
        range: [-0.1, 0.1],
        description: "how fast an error grows in the output's encoder",
        symptom: "the link creeps the other way while `position` stays on target",
        field: |fault| &mut fault.drift,
    },
    Kind {
        name: "encoder_gain",
        unit: "",
        range: [-0.5, 0.5],
        description: "the share by which the output's encoder reads too much, counted from zero",
        symptom: "the link is off by that share of its angle",
        field: |fault| &mut fault.gain,
    },
    Kind {
        name: "encoder_noise",
        unit: "rad",
        range: [0.0, 0.05],
        description: "the standard deviation of noise in the output's encoder",
        symptom: "`position` scatters, and the link trembles",
        field: |fault| &mut fault.noise,
    },
    Kind {
        name: "encoder_stuck",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of each 0.1 s for which the output's encoder is frozen, unnoticed; 1 is always",
        symptom: "`position` stands still and is still called valid; the link runs ahead, and the robot may stop",
        field: |fault| &mut fault.stuck,
    },
    Kind {
        name: "encoder_slip",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the motion that the output's encoder misses",
        symptom: "the link travels further than commanded, and the offset stays",
        field: |fault| &mut fault.slip,
    },
    Kind {
        name: "encoder_dropout",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the readings of the output's encoder that are lost",
        symptom: "`position` repeats and `encoder_valid` is 0; after 0.1 s of silence, a protective stop",
        field: |fault| &mut fault.dropout,
    },
];

/// The servo trusts this one at high frequency, and takes its speed from it. Its angles are over the ratio.
static MOTOR: [Kind<SensorFault>; 7] = [
    Kind {
        name: "motor_encoder_bias",
        unit: "rad",
        range: [-0.5, 0.5],
        description: "added to the reading of the motor's encoder",
        symptom: "a jolt, which the output's encoder corrects; the two encoders stay apart",
        field: |fault| &mut fault.bias,
    },
    Kind {
        name: "motor_encoder_drift",
        unit: "rad/s",
        range: [-0.1, 0.1],
        description: "how fast an error grows in the motor's encoder",
        symptom: "the two encoders part steadily, and `velocity` is off",
        field: |fault| &mut fault.drift,
    },
    Kind {
        name: "motor_encoder_gain",
        unit: "",
        range: [-0.5, 0.5],
        description: "the share by which the motor's encoder reads too much, counted from zero",
        symptom: "`velocity` is off by that share, and the encoders part with the angle",
        field: |fault| &mut fault.gain,
    },
    Kind {
        name: "motor_encoder_noise",
        unit: "rad",
        range: [0.0, 0.01],
        description: "the standard deviation of noise in the motor's encoder",
        symptom: "`velocity` and the current scatter",
        field: |fault| &mut fault.noise,
    },
    Kind {
        name: "motor_encoder_stuck",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of each 0.1 s for which the motor's encoder is frozen, unnoticed; 1 is always",
        symptom: "`velocity` falls to zero and the motor surges; the robot may stop",
        field: |fault| &mut fault.stuck,
    },
    Kind {
        name: "motor_encoder_slip",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the motion that the motor's encoder misses",
        symptom: "`velocity` reads low, and the encoders part for good",
        field: |fault| &mut fault.slip,
    },
    Kind {
        name: "motor_encoder_dropout",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the readings of the motor's encoder that are lost",
        symptom: "`motor_position` repeats; after 0.1 s of silence, the brakes",
        field: |fault| &mut fault.dropout,
    },
];

/// The current loop believes this sensor. It has nothing that could slip.
static CURRENT: [Kind<SensorFault>; 6] = [
    Kind {
        name: "current_sensor_bias",
        unit: "A",
        range: [-10.0, 10.0],
        description: "added to the reading of the current",
        symptom: "`current` is off by as much for the same torque; in torque mode, the torque is off",
        field: |fault| &mut fault.bias,
    },
    Kind {
        name: "current_sensor_drift",
        unit: "A/s",
        range: [-10.0, 10.0],
        description: "how fast an error grows in the reading of the current",
        symptom: "`current` creeps under a steady load",
        field: |fault| &mut fault.drift,
    },
    Kind {
        name: "current_sensor_gain",
        unit: "",
        range: [-0.5, 0.5],
        description: "the share by which the current reads too high",
        symptom: "`current` is off by that share for the same torque",
        field: |fault| &mut fault.gain,
    },
    Kind {
        name: "current_sensor_noise",
        unit: "A",
        range: [0.0, 5.0],
        description: "the standard deviation of noise added to the reading of the current",
        symptom: "the true torque scatters, and the joint vibrates",
        field: |fault| &mut fault.noise,
    },
    Kind {
        name: "current_sensor_stuck",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of each 0.1 s for which the reading of the current is frozen; 1 is always",
        symptom: "`current` stands still while the true current swings; the robot may stop",
        field: |fault| &mut fault.stuck,
    },
    Kind {
        name: "current_sensor_dropout",
        unit: "",
        range: [0.0, 1.0],
        description: "the share of the readings of the current that are lost, and read as zero",
        symptom: "spikes of true torque under load; the robot may stop",
        field: |fault| &mut fault.dropout,
    },
];
