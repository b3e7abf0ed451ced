"""`ik` on any arm, against Pinocchio's forward kinematics.

TWINSTEP_IK_POSES sets the number of random poses for each arm.
"""

import os

import numpy as np
import pytest
from arms import ARMS, UR5, Model, matrix_of, xyz_rpy

POSES = int(os.environ.get("TWINSTEP_IK_POSES", "25"))


def solve(twinstep, robot, pose, code=0):
    return twinstep.json("ik", "--robot", robot, "--pose", ",".join(map(repr, pose)), code=code)


def postures(answer):
    return [dict(zip(answer["joints"], it["q"], strict=True)) for it in answer["solutions"]]


@pytest.mark.parametrize("name", ARMS)
def test_random_reachable_poses_solve_to_a_nanometre_within_the_limits(twinstep, name):
    urdf, method = ARMS[name]
    model, robot, random = Model(urdf), twinstep.write("arm.urdf", urdf), np.random.default_rng(1)
    worst = 0
    for _ in range(POSES):
        given = model.random_posture(random)
        pose = xyz_rpy(model.tool_pose(given))
        answer = solve(twinstep, robot, pose)
        assert answer["method"] == method and answer["q"] == answer["solutions"][0]["q"]
        assert "left" not in answer["joints"]
        gaps = []
        for q in postures(answer):
            worst = max(worst, np.abs(model.tool_pose(q) - matrix_of(pose)).max())
            for joint, lower, upper in zip(model.names, model.lower, model.upper, strict=True):
                assert lower <= q.get(joint, 0) <= upper
            gaps.append(max(abs(np.sin((q[joint] - given[joint]) / 2)) for joint in q))
        # Without redundancy, the posture that gave the pose is among the branches.
        assert min(gaps) < 1e-4 or len(answer["joints"]) > 6
    print(f"{name}: {POSES} poses, worst error {worst:.1e}")
    assert worst < 1e-9
    assert solve(twinstep, robot, pose) == answer


def test_a_calibrated_ur_has_eight_branches_near_the_nominal_ones(twinstep):
    pose = [0.4, 0.2, 0.3, 3, 0.2, -1]
    robot = twinstep.write("arm.urdf", ARMS["calibrated_ur5"][0])
    own, nominal = (
        np.array([it["q"] for it in solve(twinstep, arm, pose)["solutions"]])
        for arm in (robot, "ur5")
    )
    gaps = np.abs(np.sin((own[:, None] - nominal) / 2)).max(axis=2).min(axis=0)
    assert len(own) == 8 and gaps.min() > 1e-5 and gaps.max() < 0.02


@pytest.mark.parametrize("name", ["spherical_wrist", "calibrated_ur5", "offset_wrist", "rail"])
def test_singular_postures_and_postures_on_the_limits_solve(twinstep, name):
    model, robot = Model(ARMS[name][0]), twinstep.write("arm.urdf", ARMS[name][0])
    for positions in (0 * model.lower, model.lower, model.upper):
        pose = xyz_rpy(model.tool_pose(dict(zip(model.names, positions, strict=True))))
        best = postures(solve(twinstep, robot, pose))[0]
        assert np.abs(model.tool_pose(best) - matrix_of(pose)).max() < 1e-9


def test_the_pose_is_the_tcps_in_the_world_and_a_locked_joint_stays(twinstep):
    tcp, mounting = [0.01, 0.02, 0.15, 0.3, 0, 1], [0.1, 0, 0.5, 0, 0.4, 0]
    twinstep.write("arm.urdf", ARMS["rail"][0])
    keys = f"tcp = {tcp}\nmounting = {mounting}\nstart = [0.3, 0, 0, 0, 0, 0, 0]\n"
    robot = twinstep.write("arm.toml", f'urdf = "arm.urdf"\n{keys}joint.j1.locked = true')
    pose = [0.9, 0.2, 0.8, 3, 0.2, -1]
    for q in postures(solve(twinstep, robot, pose)):
        reached = matrix_of(mounting) @ Model(ARMS["rail"][0]).tool_pose(q) @ matrix_of(tcp)
        assert q["j1"] == 0.3 and np.abs(reached - matrix_of(pose)).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "pose", "words"),
    [
        ("seven_joints", [3, 0, 0, 0, 0, 0], "misses it by"),
        ("calibrated_ur5", [1e300, 0, 0, 0, 0, 0], "reach"),
        ("scara", [0.4, 0.1, 0.4, 0.5, 0, 0], "only 4 of 6 degrees of freedom"),
        ("scara", [0.4, 0.1, 0.6, 0, 0, 0], "1.0e-1 m"),
    ],
)
def test_no_solution_exits_with_1_and_says_why(twinstep, name, pose, words):
    error = solve(twinstep, twinstep.write("arm.urdf", ARMS[name][0]), pose, code=1)["error"]
    assert "no solution" in error and words in error


def test_a_description_without_masses_solves(twinstep):
    bare = UR5.replace("<inertial>", "<!--").replace("</inertial>", "-->")
    answer = solve(twinstep, twinstep.write("arm.urdf", bare), [0.4, 0.2, 0.3, 3, 0.2, -1])
    assert len(answer["solutions"]) == 8
