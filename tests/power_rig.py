"""A servo drive in NumPy, which shares no code with the twin, and the logs that it would give."""

import numpy as np

TRUTH = {
    "torque_constant": 1.6,
    "inertia": 0.02,
    "dry_friction": 0.6,
    "viscous_friction": 0.03,
    "copper": 2.1,
    "iron": 0.25,
    "switching": 4.5,
    "standby": 28.0,
    "capacitance": 470e-6,
}
# The standard deviation of each signal's noise.
NOISE = {"speed": 0.1, "current": 0.03, "motor_power": 3, "supply_power": 3, "bus_voltage": 0.5}
MAINS, BRAKING, RATE = 560.0, 620.0, 2000


def drive(seconds=12.0, payload=0.0, steady=False):
    """The exact signals along five harmonics of 1 rad/s, with a payload of this inertia."""
    c = TRUTH
    time = np.arange(int(seconds * RATE)) / RATE
    orders, sizes = np.arange(1, 6)[:, None], np.array([[18], [9], [14], [12], [16]])
    angles = orders * time + np.array([[0.3], [2.0], [4.1], [1.2], [5.0]])
    speed = (sizes * np.sin(angles)).sum(0)
    acceleration = (sizes * orders * np.cos(angles)).sum(0)
    if steady:
        speed, acceleration = np.full_like(time, 30.0), np.zeros_like(time)
    torque = (c["inertia"] + payload) * acceleration
    torque += c["dry_friction"] * np.sign(speed) + c["viscous_friction"] * speed
    current = torque / c["torque_constant"]
    motor = torque * speed + c["copper"] * current**2 + c["iron"] * np.abs(speed)
    wanted = motor + c["switching"] * np.abs(current) + c["standby"]
    # A diode feeds the bus, and a resistor caps it.
    low, high = (0.5 * c["capacitance"] * volts**2 for volts in (MAINS, BRAKING))
    held, supply, voltage = low, [], []
    for power in wanted.tolist():
        held -= power / RATE
        supply.append(max(low - held, 0.0) * RATE)
        held = min(max(held, low), high)
        voltage.append((2 * held / c["capacitance"]) ** 0.5)
    return {
        "time": time,
        "speed": speed,
        "current": current,
        "motor_power": motor,
        "supply_power": np.array(supply),
        "bus_voltage": np.array(voltage),
        "payload_inertia": np.full_like(time, payload),
    }


def write_log(path, signals, seed, without=(), noise=NOISE):
    """Writes the signals with noise, and returns the path."""
    random = np.random.default_rng(seed)
    names = [name for name in signals if name not in without]
    columns = [random.normal(signals[name], noise.get(name, 0.0)) for name in names]
    np.savetxt(path, np.transpose(columns), "%.7g", ",", header=",".join(names), comments="")
    return path
