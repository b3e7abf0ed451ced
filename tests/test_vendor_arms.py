"""Vendors' unedited descriptions, from the package example-robot-data, against Pinocchio."""

import importlib.metadata
import re
import shutil

import numpy as np
import pinocchio as pin
import pytest
from arm_rig import recorded, run, scenario
from conftest import ROOT

# The tool, and a pose of the arm's joints.
ARMS = {
    "panda": ("panda_hand_tcp", [0, -0.4, 0, -2, 0, 1.6, 0.8]),
    "kinova": ("j2s6s200_end_effector", [0.3, 2.9, 1.3, -2, 1.4, 0]),
    "xarm7": ("link_eef", [0, -0.3, 0, 0.8, 0, 1.1, 0]),
    "ur5_gripper": ("tool0", [0, -1.4, 1.5, -1.6, -1.5, 0.4]),
    "z1": ("gripperStator", [0, 1, -1, 0.2, 0, 0]),
    "so101": ("gripper_frame_link", [0, 0.2, -0.2, 0.3, 0]),
}


def description(name):
    (path,) = [it for it in importlib.metadata.files("example-robot-data") if it.name == name]
    return path.locate()


@pytest.mark.parametrize("name", ARMS)
def test_an_arm_carries_a_payload_with_the_torques_that_pinocchio_gives(twinstep, name):
    urdf, (tool, start) = description(f"{name}.urdf"), ARMS[name]
    found, count = twinstep.json("inspect", urdf), len(start)
    assert found["tool"] == tool and found["roles"].count("arm") == count
    mass, goal = 0.2 if name == "so101" else 1.0, [angle + 0.25 for angle in start]
    plant = f"start = {start}\npayload.mass = {mass}"
    path = scenario(twinstep, urdf, plant, [(1.0, goal)], duration=1.2)
    joints = found["joints"]
    finals = [f"{joint}.{it}" for it in ["true_position", "true_velocity"] for joint in joints]
    _, (stopped, error) = run(twinstep, path, ["safety_state peak", "*.tracking_error peak"])
    assert not stopped and error < 0.003
    assert recorded(twinstep, "joint_states", "position")[-1, :count] == pytest.approx(
        goal, abs=1e-3
    )

    # One step in mid-move, in which only the gears act on the links.
    plant += '\njoint."*".friction.bearing_share = 0.0'
    path = scenario(twinstep, urdf, plant, [(1.0, goal)], duration=0.3)
    finals += [f"{joint}.{it}" for it in ["vibration", "gear_torque"] for joint in joints]
    q, qd, qdd, torque = np.reshape(run(twinstep, path, finals)[1], (4, -1))
    model = pin.buildModelFromUrdf(str(urdf))
    frame = model.frames[model.getFrameId(tool, pin.FrameType.BODY)]
    load = pin.Inertia(mass, np.zeros(3), np.zeros((3, 3)))
    model.appendBodyToJoint(frame.parentJoint, load, frame.placement)
    assert list(model.names)[1:] == joints
    q, qd = q - 0.5e-3 * qd, qd - 0.5e-3 * qdd
    posture = pin.integrate(model, pin.neutral(model), q)
    expected = pin.rnea(model, model.createData(), posture, qd, qdd)
    assert np.abs(qd[:count]).min() > 0.1
    assert torque[:count] == pytest.approx(expected[:count], abs=1e-3)


def test_the_guide_runs_as_written(twinstep):
    shutil.copy(description("panda.urdf"), twinstep.folder)
    guide = (ROOT / "docs" / "guides" / "own-robot.md").read_text()
    twinstep.write("first.toml", re.search(r"```toml\n(.*?)```", guide, re.DOTALL)[1])
    commands = re.findall(r"^twinstep (.*)", guide, re.MULTILINE)
    inspected, ran = (twinstep(*command.split()).stdout for command in commands)
    assert "gripper: panda_finger_joint1" in inspected and "passed" in ran
