//! Faults of the two encoders and the current sensor.

use super::{Kind, SensorFault};

/// In the order of [`SensorFaults`](crate::sensor_faults::SensorFaults).
pub static BY_SENSOR: [&[Kind<SensorFault>]; 3] = [&OUTPUT, &MOTOR, &CURRENT];

/// The servo relies on the output encoder at low frequency, so its errors become link position
/// errors.
static OUTPUT: [Kind<SensorFault>; 7] = [
    Kind {
        name: "encoder_bias",
        unit: "rad",
        range: [-0.5, 0.5],
        description: "offset added to the output encoder's reading",
        symptom: "`position` returns to its target, and the link is offset by the bias in the opposite direction",
        field: |fault| &mut fault.bias,
    },
    Kind {
        name: "encoder_drift",
        unit: "rad/s",
        range: [-0.1, 0.1],
        description: "drift rate of the output encoder's reading",
        symptom: "the link drifts in the opposite direction while `position` stays on target",
        field: |fault| &mut fault.drift,
    },
    Kind {
        name: "encoder_gain",
        unit: "",
        range: [-0.5, 0.5],
        description: "relative gain error of the output encoder, about zero",
        symptom: "the link's position error is that fraction of its angle",
        field: |fault| &mut fault.gain,
    },
    Kind {
        name: "encoder_noise",
        unit: "rad",
        range: [0.0, 0.05],
        description: "standard deviation of the output encoder's noise",
        symptom: "`position` is noisy, and the link vibrates",
        field: |fault| &mut fault.noise,
    },
    Kind {
        name: "encoder_stuck",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of each 0.1 s for which the output encoder is frozen, undetected; 1 is always",
        symptom: "`position` is constant and still marked valid; the link runs ahead, and the robot may stop",
        field: |fault| &mut fault.stuck,
    },
    Kind {
        name: "encoder_slip",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the motion that the output encoder misses",
        symptom: "the link travels further than commanded, and the offset stays",
        field: |fault| &mut fault.slip,
    },
    Kind {
        name: "encoder_dropout",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the output encoder's readings that are lost",
        symptom: "`position` repeats and `encoder_valid` is 0; a protective stop after 0.1 s without a reading",
        field: |fault| &mut fault.dropout,
    },
];

/// The servo relies on the motor encoder at high frequency, and for velocity. Its angles are
/// divided by the gear ratio.
static MOTOR: [Kind<SensorFault>; 7] = [
    Kind {
        name: "motor_encoder_bias",
        unit: "rad",
        range: [-0.5, 0.5],
        description: "offset added to the motor encoder's reading",
        symptom: "a jolt, which the output encoder corrects; a constant encoder mismatch remains",
        field: |fault| &mut fault.bias,
    },
    Kind {
        name: "motor_encoder_drift",
        unit: "rad/s",
        range: [-0.1, 0.1],
        description: "drift rate of the motor encoder's reading",
        symptom: "the encoder mismatch grows steadily, and `velocity` is biased",
        field: |fault| &mut fault.drift,
    },
    Kind {
        name: "motor_encoder_gain",
        unit: "",
        range: [-0.5, 0.5],
        description: "relative gain error of the motor encoder, about zero",
        symptom: "`velocity` is wrong by that fraction, and the encoder mismatch grows with the angle",
        field: |fault| &mut fault.gain,
    },
    Kind {
        name: "motor_encoder_noise",
        unit: "rad",
        range: [0.0, 0.01],
        description: "standard deviation of the motor encoder's noise",
        symptom: "`velocity` and the current are noisy",
        field: |fault| &mut fault.noise,
    },
    Kind {
        name: "motor_encoder_stuck",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of each 0.1 s for which the motor encoder is frozen, undetected; 1 is always",
        symptom: "`velocity` falls to zero and the motor surges; the robot may stop",
        field: |fault| &mut fault.stuck,
    },
    Kind {
        name: "motor_encoder_slip",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the motion that the motor encoder misses",
        symptom: "`velocity` reads low, and the encoder mismatch is permanent",
        field: |fault| &mut fault.slip,
    },
    Kind {
        name: "motor_encoder_dropout",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the motor encoder's readings that are lost",
        symptom: "`motor_position` repeats; the brakes engage after 0.1 s without a reading",
        field: |fault| &mut fault.dropout,
    },
];

/// The current sensor closes the current loop. It has no slip fault.
static CURRENT: [Kind<SensorFault>; 6] = [
    Kind {
        name: "current_sensor_bias",
        unit: "A",
        range: [-10.0, 10.0],
        description: "offset added to the current reading",
        symptom: "`current` is offset by the bias for the same torque; in torque mode, the torque is wrong",
        field: |fault| &mut fault.bias,
    },
    Kind {
        name: "current_sensor_drift",
        unit: "A/s",
        range: [-10.0, 10.0],
        description: "drift rate of the current reading",
        symptom: "`current` drifts under a constant load",
        field: |fault| &mut fault.drift,
    },
    Kind {
        name: "current_sensor_gain",
        unit: "",
        range: [-0.5, 0.5],
        description: "relative gain error of the current sensor",
        symptom: "`current` is wrong by that fraction for the same torque",
        field: |fault| &mut fault.gain,
    },
    Kind {
        name: "current_sensor_noise",
        unit: "A",
        range: [0.0, 5.0],
        description: "standard deviation of the noise added to the current reading",
        symptom: "the true torque is noisy, and the joint vibrates",
        field: |fault| &mut fault.noise,
    },
    Kind {
        name: "current_sensor_stuck",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of each 0.1 s for which the current reading is frozen; 1 is always",
        symptom: "`current` is constant while the true current oscillates; the robot may stop",
        field: |fault| &mut fault.stuck,
    },
    Kind {
        name: "current_sensor_dropout",
        unit: "",
        range: [0.0, 1.0],
        description: "fraction of the current readings that are lost, and read as zero",
        symptom: "spikes of true torque under load; the robot may stop",
        field: |fault| &mut fault.dropout,
    },
];
