"""Arms of many geometries as URDF text, and their forward kinematics by Pinocchio."""

import re

import numpy as np
import pinocchio
from conftest import ROOT

X, Y, Z = "1 0 0", "0 1 0", "0 0 1"
INERTIAL = (
    '<inertial><mass value="{mass}"/>'
    '<inertia ixx="{i}" iyy="{i}" izz="{i}" ixy="0" ixz="0" iyz="0"/></inertial>'
)
UR5 = (ROOT / "urdf" / "ur5.urdf").read_text()


def joint(name, parent, xyz, axis, limits, kind="revolute", more="", mass=1.0):
    """A joint, and its child link of the same name with `_link` appended."""
    return (
        f'<link name="{name}_link">{INERTIAL.format(mass=mass, i=0.005 * mass)}</link>'
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{name}_link"/>'
        f'<origin xyz="{xyz}"/><axis xyz="{axis}"/>{more}'
        f'<limit lower="{limits[0]}" upper="{limits[1]}" effort="150" velocity="2"/></joint>'
    )


def serial(*joints, more=""):
    """A chain of joints j1, j2 and so on, with `tool0` beyond the last."""
    text, parent = '<robot name="arm"><link name="base"/>', "base"
    for number, arguments in enumerate(joints, 1):
        text += joint(f"j{number}", parent, *arguments)
        parent = f"j{number}_link"
    return (
        f'{text}<link name="tool0"/><joint name="flange" type="fixed"><parent link="{parent}"/>'
        f'<child link="tool0"/><origin xyz="0.02 0 0.1"/></joint>{more}</robot>'
    )


def calibrated_ur5():
    """A UR5 with errors of about 1 mm and 1 mrad in every joint's origin, as a real one has."""
    random = np.random.default_rng(3)

    def perturb(match):
        given = dict(re.findall(r'(\w+)="([^"]*)"', match[2]))
        xyz, rpy = (
            " ".join(map(str, np.array(given.get(key, "0 0 0").split(), float) + error))
            for key, error in zip(("xyz", "rpy"), random.normal(0, 1e-3, (2, 3)), strict=True)
        )
        return f'{match[1]}<origin xyz="{xyz}" rpy="{rpy}"/>'

    pattern = r'(<joint [^>]*type="revolute">(?:(?!</joint>).)*?)<origin([^>]*)/>'
    text, count = re.subn(pattern, perturb, UR5, flags=re.S)
    assert count == 6
    return text


WIDE = (-2.9, 2.9)
SHOULDER = [("0 0 0.4", Z, WIDE), ("0.05 0 0", Y, (-2, 2)), ("0 0 0.45", Y, (-2.6, 2.6))]
FOREARM = [("0.03 0 0.2", Z, WIDE), ("0 0 0.22", Y, (-2.1, 2.1))]
SPHERICAL = [*SHOULDER, *FOREARM, ("0 0 0.08", Z, (-6, 6))]
SEVEN = [
    ("0 0 0.33", Z, WIDE),
    ("0 0 0", Y, (-1.76, 1.76)),
    ("0 0 0.32", Z, WIDE),
    ("0.08 0 0", Y, (0.07, 3.07)),
    ("-0.08 0 0.38", Z, WIDE),
    ("0 0 0", Y, (-0.6, 3.1)),
    ("0.09 0 0", Z, WIDE),
]
MIMIC = '<mimic joint="{}" multiplier="-1"/>'
FINGERS = joint("left", "j6_link", "0 0.02 0.05", Y, (0, 0.04), "prismatic", mass=0.05) + joint(
    "right", "j6_link", "0 -0.02 0.05", Y, (-0.04, 0), "prismatic", MIMIC.format("left"), 0.05
)

# The description of each arm, and the method that solves it.
ARMS = {
    "ur5": (UR5, "closed_form"),
    "spherical_wrist": (serial(*SPHERICAL), "closed_form"),
    "gripper": (serial(*SPHERICAL, more=FINGERS), "closed_form"),
    "calibrated_ur5": (calibrated_ur5(), "numerical"),
    "offset_wrist": (serial(*SHOULDER, *FOREARM, ("0.08 0 0.08", Z, WIDE)), "numerical"),
    "seven_joints": (serial(*SEVEN), "numerical"),
    "rail": (serial(("0 0 0", X, (0, 2), "prismatic"), *SPHERICAL), "numerical"),
    "scara": (
        serial(
            ("0 0 0.4", Z, (-2.3, 2.3)),
            ("0.3 0 0", Z, (-2.5, 2.5)),
            ("0.25 0 0", Z, (-0.2, 0), "prismatic"),
            ("0 0 0", Z, (-6, 6)),
        ),
        "numerical",
    ),
    "parallelogram": (
        serial(
            *SHOULDER[:2],
            ("0 0 0.4", Y, (-2, 2), "revolute", MIMIC.format("j2")),
            ("0.3 0 0", Z, WIDE),
        ),
        "numerical",
    ),
}


class Model:
    """Pinocchio's view of a description."""

    def __init__(self, urdf, tool="tool0"):
        self.model = pinocchio.buildModelFromXML(urdf)
        self.data = self.model.createData()
        self.tool = self.model.getFrameId(tool)
        self.names = list(self.model.names)[1:]
        self.lower, self.upper = self.model.lowerPositionLimit, self.model.upperPositionLimit
        self.mimics = re.findall(r'<joint name="(\w+)"(?:(?!</joint>).)*<mimic joint="(\w+)"', urdf)

    def random_posture(self, random):
        q = dict(zip(self.names, random.uniform(self.lower, self.upper), strict=True))
        return q | {follower: -q[leader] for follower, leader in self.mimics}

    def tool_pose(self, q):
        """The homogeneous matrix for positions by name. Other joints are at zero."""
        positions = np.array([q.get(name, 0.0) for name in self.names])
        pinocchio.framesForwardKinematics(self.model, self.data, positions)
        return self.data.oMf[self.tool].homogeneous.copy()


def xyz_rpy(matrix):
    return [float(x) for x in (*matrix[:3, 3], *pinocchio.rpy.matrixToRpy(matrix[:3, :3]))]


def matrix_of(pose):
    rotation = pinocchio.rpy.rpyToMatrix(*pose[3:])
    return pinocchio.SE3(rotation, np.array(pose[:3], float)).homogeneous
