"""MuJoCo's closest model of the arm: six rotors with LuGre friction, on springs, under PID servos.

It is built for speed. A rotor and its spring are two hinges of one body, nothing collides, there
is no constraint to solve, and the feed-forward is precomputed. It has no winding, heat,
hysteresis, transmission error, sensor noise or fault.
"""

import time
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco  # type: ignore[import-untyped]
import numpy as np
from mujoco import rollout

from ._job import Array, Job
from ._pinocchio import links

VERSION: str = mujoco.__version__
# The Stribeck curve is flat here, so this value has no effect. In rad/s.
STRIBECK_SPEED = 0.01


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    texts = {key: " ".join(map(str, np.ravel(value))) for key, value in attributes.items()}
    return SubElement(parent, tag, texts)


def _ratio(drive: dict[str, Any]) -> float:
    outer, inner = drive["gear"]["circular_spline_teeth"], drive["gear"]["flexspline_teeth"]
    return float(outer / (outer - inner))


def _rotor_inertia(drive: dict[str, Any]) -> float:
    return float(_ratio(drive) ** 2 * drive["motor"]["inertia"])


def _stiffness(drive: dict[str, Any]) -> float:
    """The lowest of the three stiffnesses. The next one needs a slower integrator than Euler."""
    return float(drive["gear"]["stiffness"][0])


def _add_link(parent: Element, rigid: Any, index: int) -> Element:
    placement, inertia = rigid.jointPlacements[index], rigid.inertias[index]
    body = _add(parent, "body", pos=placement.translation, xyaxes=placement.rotation.T[:2])
    tensor = inertia.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    _add(body, "inertial", pos=inertia.lever, mass=inertia.mass, fullinertia=tensor)
    return body


def _add_drive(body: Element, actuators: Element, name: str, drive: dict[str, Any]) -> None:
    """Every joint of a UR arm turns about its own z, which is a hinge's default."""
    motor, friction, servo = drive["motor"], drive["friction"], drive["servo"]
    rotor, damping = _rotor_inertia(drive), friction["root"] + friction["viscous"]
    _add(body, "joint", name=name, armature=rotor, damping=damping)
    _add(body, "joint", stiffness=_stiffness(drive), damping=drive["gear"]["damping"])
    derivative = servo["velocity_bandwidth"] * rotor
    proportional = (servo["position_gain"] + servo["integral_rate"]) * derivative
    integral = servo["position_gain"] * servo["integral_rate"] * derivative
    dry = friction["coulomb"]
    _add(
        actuators,
        "dcmotor",
        name=name,
        joint=name,
        input="pos vel ff",
        resistance=motor["resistance"],
        motorconst=_ratio(drive) * motor["torque_constant"],
        controller=[proportional, integral, derivative],
        lugre=[dry / friction["memory"], 0, dry, dry, STRIBECK_SPEED],
    )


def _model(job: Job, payload: float, step: float) -> Any:
    rigid, root = links(job, payload), Element("mujoco")
    option = _add(root, "option", timestep=step, gravity=rigid.gravity.linear)
    _add(option, "flag", constraint="disable", contact="disable")
    body, actuators, sensors = (_add(root, tag) for tag in ("worldbody", "actuator", "sensor"))
    _add(sensors, "framepos", objtype="site", objname="tool")
    for index, joint in enumerate(job.arm["joints"], start=1):
        body = _add_link(body, rigid, index)
        _add_drive(body, actuators, joint["name"], joint["drive"])
        _add(sensors, "jointpos", joint=joint["name"])
        _add(sensors, "jointvel", joint=joint["name"])
        _add(sensors, "actuatorfrc", actuator=joint["name"])
    tool = rigid.frames[rigid.getFrameId(job.arm["tool"])]
    _add(body, "site", name="tool", pos=tool.placement.translation)
    return mujoco.MjModel.from_xml_string(tostring(root, encoding="unicode"))


def _controls(job: Job, torques: Array, parts: int) -> Array:
    """Position, speed and torque for each servo, at each sub-step."""
    drives = [joint["drive"] for joint in job.arm["joints"]]
    speed = job.targets("velocity", parts)
    rotors = np.array([_rotor_inertia(drive) for drive in drives])
    forward = np.repeat(torques, parts, axis=0) + rotors * job.targets("acceleration", parts)
    controls = np.stack([job.targets("position", parts), speed, forward], axis=2)
    return controls.reshape(len(speed), -1)


class Simulation:
    """The job at its step divided by `parts`, with one model for each payload."""

    def __init__(self, job: Job, torques: Array, parts: int = 1) -> None:
        self._seconds, self._parts = job.steps * job.step, parts
        controls = _controls(job, torques, parts)
        self._segments = []
        for steps, payload in job.loads():
            model = _model(job, payload, job.step / parts)
            own = controls[None, steps.start * parts : steps.stop * parts].copy()
            states = np.zeros((1, own.shape[1], 1 + model.nq + model.nv + model.na))
            readings = np.zeros((1, own.shape[1], model.nsensordata))
            self._segments.append((model, mujoco.MjData(model), own, states, readings))
        # The state is the time, then each joint's rotor angle and wind-up, then zeros.
        self._start = np.zeros_like(states[:, 0])
        for index, joint in enumerate(job.arm["joints"]):
            wind_up = -torques[0, index] / _stiffness(joint["drive"])
            self._start[0, 1 + 2 * index : 3 + 2 * index] = joint["start"], wind_up

    def time(self) -> float:
        """Runs the job in MuJoCo's own C++ loop. Returns the CPU time per simulated ms, in µs."""
        began, state = time.thread_time(), self._start
        for model, data, controls, states, readings in self._segments:
            rollout.rollout(model, data, state, controls, state=states, sensordata=readings)
            state = states[:, -1]
        spent = time.thread_time() - began
        # After a non-finite value MuJoCo stops or resets, which would make it seem fast.
        if abs(state[0, 0] - self._seconds) > 1e-6:
            raise ArithmeticError("MuJoCo's simulation diverged")
        return 1e3 * spent / self._seconds

    def tool_path(self) -> Array:
        """The tool position at the start of each of the job's steps."""
        self.time()
        paths = [readings[0, :: self._parts, :3] for *_, readings in self._segments]
        return np.concatenate(paths)
