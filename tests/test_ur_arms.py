"""The built-in Universal Robots arms against the maker's figures, and their earlier versions."""

import shutil

import numpy as np
import pinocchio
import pytest
from conftest import ROOT

STORED = ROOT / "tests" / "stored" / "1"

# The maker's rated payload in kg, and Denavit-Hartenberg lengths a2, a3, d1, d4, d5 and d6 in m.
ARMS = {
    "ur3e": (3, [-0.24355, -0.2132, 0.15185, 0.13105, 0.08535, 0.0921]),
    "ur5": (5, [-0.425, -0.39225, 0.089159, 0.10915, 0.09465, 0.0823]),
    "ur5e": (5, [-0.425, -0.3922, 0.1625, 0.1333, 0.0997, 0.0996]),
    "ur10e": (12.5, [-0.6127, -0.57155, 0.1807, 0.17415, 0.11985, 0.11655]),
    "ur16e": (16, [-0.4784, -0.36, 0.1807, 0.17415, 0.11985, 0.11655]),
    "ur20": (20, [-0.862, -0.7287, 0.2363, 0.201, 0.1593, 0.1543]),
}
# Level and stretched, with wrist 2 pointing outwards.
FULL_REACH = [0, 0, 0, -np.pi / 2, 0, 0]
each_arm = pytest.mark.parametrize("robot", ARMS)


def base_from_tool(robot, q):
    a2, a3, d1, d4, d5, d6 = ARMS[robot][1]
    alphas = np.array([1, 0, 0, 1, -1, 0]) * np.pi / 2
    pose = pinocchio.SE3.Identity()
    for angle, a, d, alpha in zip(
        q, [0, a2, a3, 0, 0, 0], [d1, 0, 0, d4, d5, d6], alphas, strict=True
    ):
        pose *= pinocchio.SE3(pinocchio.utils.rotate("z", angle), np.array([0.0, 0, d]))
        pose *= pinocchio.SE3(pinocchio.utils.rotate("x", alpha), np.array([a, 0.0, 0]))
    return pose


def listed(values):
    return ",".join(repr(float(value)) for value in values)


def pose_of(twinstep, robot, q, link):
    found = twinstep.json("inspect", robot, f"--q={listed(q)}", "--tool", link)
    return np.array(found["tool_pose"])


def laden(twinstep, robot, text):
    """Runs the arm with its rated payload from full reach, and returns the summary."""
    head = f"""
        [plant.arm]
        robot = "{robot}"
        start = [{listed(FULL_REACH)}]
        payload = {{ mass = {ARMS[robot][0]}, center = [0, 0, 0.05], gyration = 0.05 }}
        [[check]]
        signal = "arm.safety_state"
        max = 0
    """
    done = twinstep(
        "run", twinstep.write("laden.toml", text.replace("PLANT", head)), "--in-process"
    )
    assert "warning" not in done.stderr
    return done.stdout


def test_the_table_covers_every_built_in_arm(twinstep):
    robots = {it["name"] for it in twinstep.json("export")["builtins"] if it["kind"] == "robot"}
    assert robots == {*ARMS, "ur5e_v1", "agriq"}
    for page in ("launch/ur5.launch.xml", "docs/models/ur-arms.md", "docs/reference/scenarios.md"):
        assert all(name in (ROOT / page).read_text() for name in ARMS), page


@each_arm
def test_base_to_tool0_is_the_makers_model_and_ik_inverts_it(twinstep, robot):
    for q in np.random.default_rng(0).uniform(-3, 3, (3, 6)):
        base, tool = (pose_of(twinstep, robot, q, link) for link in ("base", "tool0"))
        found = pinocchio.XYZQUATToSE3(base).inverse() * pinocchio.XYZQUATToSE3(tool)
        assert found.homogeneous == pytest.approx(base_from_tool(robot, q).homogeneous, abs=1e-12)

        angles = pinocchio.rpy.matrixToRpy(pinocchio.XYZQUATToSE3(tool).rotation)
        solved = twinstep.json("ik", "--robot", robot, f"--pose={listed([*tool[:3], *angles])}")
        errors = np.array([it["q"] for it in solved["solutions"]]) - q
        assert abs(np.exp(1j * errors) - 1).max(axis=1).min() < 1e-8


@each_arm
def test_an_arm_holds_its_rated_payload_at_full_reach(twinstep, robot):
    text = """
        duration = 3
        PLANT
        [[check]]
        signal = "arm.*.tracking_error"
        statistic = "peak"
        max = 1e-4
    """
    assert "passed" in laden(twinstep, robot, text)


@each_arm
def test_an_arm_tracks_a_move_with_its_rated_payload(twinstep, robot):
    text = f"""
        PLANT
        [controller.follower]
        kind = "follower"
        trajectory.waypoints = [
            {{ time = 2, position = [1, -1.2, 1.3, -0.5, 1.2, 1.5] }},
            {{ time = 4, position = [{listed(FULL_REACH)}] }},
        ]
        [[check]]
        signal = "arm.*.tracking_error"
        statistic = "rms"
        max = 5e-4
    """
    assert "passed" in laden(twinstep, robot, text)


def test_the_ur5e_has_the_makers_inertias_of_2025_and_v1_the_cylinders():
    for name, moments in [("ur5e", [0.334, 0.0788]), ("ur5e_v1", [0.1339, 0.0312])]:
        model = pinocchio.buildModelFromUrdf(str(ROOT / f"urdf/{name}.urdf"))
        found = [model.inertias[joint].inertia[1, 1] for joint in (2, 3)]
        assert found == pytest.approx(moments, rel=1e-3)


@pytest.mark.parametrize("robot", ["ur3e", "ur5e", "ur16e", "ur20"])
def test_the_elbow_has_one_turn_and_the_root_is_world(twinstep, robot):
    start = ["--set", f"plant.arm.robot={robot}", "--set", "plant.arm.start=0,-1,3.2,0,0,0"]
    assert "3.1416" in twinstep("signals", "hold", *start, code=2).stderr
    poses = [pose_of(twinstep, robot, FULL_REACH, link) for link in ("world", "base_link")]
    assert np.array(poses) == pytest.approx(np.array([[0, 0, 0, 0, 0, 0, 1]] * 2))


def test_a_robot_file_keeps_the_version_that_it_was_written_for(twinstep):
    def inertia(robot):
        return twinstep.json("inspect", robot)["mass_matrix"]

    old, new = inertia("ur5e_v1"), inertia("ur5e")
    assert old != new == inertia("ur5e_v2")
    for key in ("extends", "urdf"):
        for name, wanted in [("ur5e", old), ("ur5e_v1", old), ("ur5e_v2", new)]:
            file = twinstep.write("mine.toml", f'{key} = "{name}"')
            assert inertia(file) == wanted
            assert ("ur5e_v2" in twinstep("inspect", file).stderr) == (name == "ur5e")
    twinstep("export", "ur5e_v2", "--out", "copy.toml")
    assert inertia("copy.toml") == new


def test_a_released_snapshot_restores_with_the_ur5e_that_it_was_taken_with(twinstep):
    """The stored robot file's settings move into the scenario, where `ur5e` is the newest."""
    shutil.copytree(STORED, twinstep.folder, dirs_exist_ok=True)
    run = ["run", "scenario.toml", "--in-process", "--restore", "snapshot.json"]
    wanted = twinstep.json(*run)["trace_hash"]
    for setting in [
        "robot=ur5e",
        "tool=flange",
        "joint.shoulder_pan_joint.extends=drive.toml",
        "joint.elbow_joint.gear={model='teeth', teeth.flaws=[{tooth=17, stiffness_loss=0.5}]}",
    ]:
        run.append(f"--set=plant.arm.{setting}")
    done = twinstep(*run)
    assert wanted in done.stdout and "ur5e_v1" in done.stderr
    other = twinstep(*run, "--set=plant.arm.robot=ur5", code=2)
    assert "not the same" in other.stderr and "ur5e_v1" not in other.stderr
