"""Waypoints with tool poses and straight lines, grippers, and logs as trajectories."""

import json
import re
import sys

import numpy as np
import pinocchio
import pytest
from arms import ARMS, UR5, Model, matrix_of, xyz_rpy
from conftest import ROOT
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

START = [0.3, -1.2, 1.5, -1.8, -1.4, 0.2]
BENT = [0.2, 0.5, 1.2, 0.3, 0.9, 0.1]
STARTS = {
    "ur5": START,
    "calibrated_ur5": START,
    "seven_joints": [0.2, 0.3, 0.1, 1.6, 0.1, 1.2, 0],
    "rail": [0.5, *BENT],
    "gripper": BENT,
    "scara": [-0.9, 1.4, -0.05, 0],
    "parallelogram": [0, 0.3, 0],
}
NAMES = Model(UR5).names


def scenario(twinstep, name, trajectory, kind="follower", plant=None):
    twinstep.write("arm.urdf", ARMS[name][0])
    plant = f"start = {STARTS[name]}" if plant is None else plant
    robot = "ur5" if name == "ur5" else "arm.urdf"
    controller = f'[controller.c]\nkind = "{kind}"\n[controller.c.trajectory]\n{trajectory}\n'
    return twinstep.write("s.toml", f'[plant.arm]\nrobot = "{robot}"\n{plant}\n{controller}')


def run(twinstep, path, *more):
    """The times, each joint's positions by name, and the warnings."""
    done = twinstep("run", path, "--out", "out", "--force", "--json", *more)
    assert not json.loads(done.stdout)["notices"]
    with (twinstep.folder / "out/run.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        found = list(reader.iter_decoded_messages(topics=["/twin/joint_states"]))
    positions = np.array([item.decoded_message.position for item in found]).T
    times = np.array([item.message.log_time / 1e9 for item in found])
    return times, dict(zip(found[0].decoded_message.name, positions, strict=True)), done.stderr


def at(positions, index):
    return {name: values[index] for name, values in positions.items()}


def ur5_pose(q):
    return xyz_rpy(Model(UR5).tool_pose(dict(zip(NAMES, q, strict=True))))


@pytest.mark.parametrize("name", ["ur5", "calibrated_ur5", "seven_joints", "rail", "scara"])
def test_a_linear_move_keeps_the_tcp_on_the_line_there_and_back(twinstep, name):
    model, tcp = Model(ARMS[name][0]), [0.02, 0, 0.1, 0, 0, 0.5]
    start = model.tool_pose(dict(zip(model.names, STARTS[name], strict=True))) @ matrix_of(tcp)
    shift, goal = np.array([-0.1, 0.2, -0.05]), start.copy()
    goal[:3, 3] += shift
    goal[:3, :3] = pinocchio.exp3(np.array([0, 0, 0.4])) @ start[:3, :3]
    waypoints = f"""waypoints = [
        {{ time = 1.5, pose = {xyz_rpy(goal)}, move = "linear" }},
        {{ time = 3, position = {STARTS[name]}, move = "linear" }},
    ]"""
    path = scenario(twinstep, name, waypoints, plant=f"start = {STARTS[name]}\ntcp = {tcp}")
    times, positions, _ = run(twinstep, path)
    worst = 0
    for index in range(0, len(times), 10):
        s = 1 - abs(times[index] / 1.5 - 1)
        fraction = s**3 * (10 - 15 * s + 6 * s * s)
        reached = model.tool_pose(at(positions, index)) @ matrix_of(tcp)
        worst = max(worst, np.linalg.norm(reached[:3, 3] - start[:3, 3] - fraction * shift))
        turn = pinocchio.log3(reached[:3, :3] @ start[:3, :3].T)
        assert turn == pytest.approx([0, 0, 0.4 * fraction], abs=3e-3)
    print(f"{name}: {1e3 * worst:.2f} mm")
    assert worst < 1e-3


def test_a_joint_move_to_a_pose_takes_the_nearest_branch_and_turn(twinstep):
    start, goal = [5.5, -1.2, 1.5, -1.8, -1.4, -4], [4.6, -1.6, 1.0, -1.2, -1.0, -5]
    waypoints = f"waypoints = [{{ time = 1.5, pose = {ur5_pose(goal)} }}]"
    _, positions, _ = run(twinstep, scenario(twinstep, "ur5", waypoints, plant=f"start = {start}"))
    assert list(at(positions, -1).values()) == pytest.approx(goal, abs=1e-3)


def test_a_repeated_linear_move_starts_from_the_last_waypoint(twinstep):
    first, last = (np.add(ur5_pose(START), [0, y, z, 0, 0, 0]) for y, z in ((0, 0.1), (0.3, 0.1)))
    waypoints = f"""repeat = true\nwaypoints = [
        {{ time = 1, pose = {first.tolist()}, move = "linear" }},
        {{ time = 2, pose = {last.tolist()} }},
    ]"""
    _, positions, _ = run(twinstep, scenario(twinstep, "ur5", waypoints), "--set", "duration=2.5")
    assert ur5_pose(at(positions, -1).values())[:3] == pytest.approx(
        (first + last)[:3] / 2, abs=1e-3
    )


def changed(**angles):
    return [angles.get(f"q{number}", angle) for number, angle in enumerate(START, 1)]


def line(key, values, time=4):
    return f'{{ time = {time}, {key} = {values}, move = "linear" }}'


REFUSALS = [
    (START, "{ time = 2, pose = [2, 0, 0, 0, 0, 0] }", "out of the arm's reach"),
    (START, line("pose", [2, 0, 0, 0, 0, 0]), "out of the arm's reach"),
    (START, line("pose", ur5_pose(changed(q1=0.3 + np.pi - 0.2))), "goes out of the arm's reach"),
    (changed(q5=0), line("pose", ur5_pose(START)), "starts at a singularity"),
    ([0, -1.2, 1.5, -0.3, 0.3, 0], line("position", [0, -1.2, 1.5, -0.3, -0.3, 0]), "singularity"),
    (START, line("position", changed(q2=0.2, q3=-1.5, q4=-0.2)), "another branch"),
    (changed(q6=6), line("pose", ur5_pose(changed(q6=7))), "`wrist_3_joint` to its limit"),
    (START, line("pose", ur5_pose(changed(q1=1.3)), 0.3), "speed limit"),
    (START, f"{{ time = 2, pose = {ur5_pose(START)}, position = {START} }}", "either a `pose`"),
    (START, "{ time = 2 }", "TCP's `pose`"),
    (START, f'{{ time = 2, position = {START}, move = "liner" }}', "linear"),
]


@pytest.mark.parametrize(("start", "waypoint", "words"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_an_impossible_move_is_refused_at_its_line(twinstep, start, waypoint, words):
    path = scenario(twinstep, "ur5", f"waypoints = [{waypoint}]", plant=f"start = {start}")
    error = twinstep("run", path, code=2).stderr
    assert "s.toml:7" in error and words in error.replace(waypoint, "")


def test_the_advised_duration_of_a_line_is_the_shortest(twinstep):
    def check(time, code):
        waypoints = f"waypoints = [{line('pose', ur5_pose(changed(q1=1.3)), time)}]"
        return twinstep("signals", scenario(twinstep, "ur5", waypoints), code=code).stderr

    advised = float(re.search(r"at least ([\d.]+) s", check(0.3, 2))[1])
    check(advised, 0)
    check(round(advised - 0.01, 2), 2)


@pytest.mark.parametrize("kind", ["follower", "computed_torque"])
def test_a_gripper_holds_until_it_is_named(twinstep, kind):
    moved = [0.5, 0.4, 1.0, 0.5, 0.7, 0.3]
    waypoints = f"""waypoints = [
        {{ time = 1, position = {moved} }},
        {{ time = 1.5, position = {{ left = 0.03 }} }},
        {{ time = 2.5, position = {BENT} }},
        {{ time = 3.5, position = {[*moved, 0.01]} }},
    ]"""
    times, positions, _ = run(twinstep, scenario(twinstep, "gripper", waypoints, kind))
    for time, arm, finger in [
        (1, moved, 0),
        (1.5, moved, 0.03),
        (2.5, BENT, 0.03),
        (3.5, moved, 0.01),
    ]:
        q = list(at(positions, np.argmin(np.abs(times - time))).values())
        assert q[:6] == pytest.approx(arm, abs=5e-3)
        assert q[6:] == pytest.approx([finger, -finger], abs=5e-4)


def test_another_controller_may_drive_a_gripper_that_is_not_named(twinstep):
    source = """import twinstep
with twinstep.Controller() as controller:
    finger = controller.claim(["arm.left.target_position"])
    for tick in controller:
        tick.set(finger, [0.02])"""
    command = json.dumps([sys.executable, str(twinstep.write("own.py", source))])
    table = f'[controller.g]\ncommand = {command}\nperiod = "100 ms"'
    waypoints = f"waypoints = [{{ time = 1, position = {BENT} }}]\n{table}"
    _, positions, _ = run(twinstep, scenario(twinstep, "gripper", waypoints), "--in-process")
    assert positions["left"][-1] == pytest.approx(0.02, abs=5e-4)


@pytest.mark.parametrize("kind", ["follower", "computed_torque"])
@pytest.mark.parametrize(
    ("name", "lock", "goal", "expected"),
    [
        ("rail", "", [0.8, 0.5, *BENT[1:]], [0.8, 0.5, *BENT[1:]]),
        ("rail", "joint.j1.locked = true", [0.5, *BENT[1:]], [0.5, 0.5, *BENT[1:]]),
        ("parallelogram", "", [0.3, 0.8, 0.4], [0.3, 0.8, -0.8, 0.4]),
    ],
)
def test_prismatic_locked_and_mimic_joints_track(twinstep, kind, name, lock, goal, expected):
    waypoints = f"waypoints = [{{ time = 1.5, position = {goal} }}]"
    path = scenario(twinstep, name, waypoints, kind, f"start = {STARTS[name]}\n{lock}")
    _, positions, _ = run(twinstep, path, "--in-process")
    assert list(at(positions, -1).values()) == pytest.approx(expected, abs=2e-3)


def swing(times):
    return np.array(START) + 0.1 * np.arange(1, 7) * (1 - np.cos(2 * times))[:, None]


def follow(twinstep, log, keys="", name="ur5"):
    return run(twinstep, scenario(twinstep, name, f'log = "{log}"\n{keys}', plant=""))


def save(twinstep, header, rows):
    np.savetxt(twinstep.folder / "log.csv", rows, "%.7f", ",", header=",".join(header), comments="")


def test_plotjugglers_export_and_our_own_recording_are_followed(twinstep):
    stamps, order = np.arange(0, np.pi, 0.004), np.argsort(NAMES)
    header = ["__time", *(f"/joint_states/{NAMES[joint]}/position" for joint in order)]
    save(twinstep, header, np.c_[1.7e9 + stamps, swing(stamps)[:, order]])
    for log in ("log.csv", "first/run.mcap"):
        times, positions, _ = follow(twinstep, log)
        assert np.abs(np.array(list(positions.values())).T - swing(times)).max() < 3e-3
        (twinstep.folder / "out").rename(twinstep.folder / ("first" if "csv" in log else "second"))


def test_a_log_takes_the_column_mapping_and_the_units_of_compare(twinstep):
    stamps = np.arange(0, np.pi, 0.004)
    header = ["clock", *(f"angle_{joint}" for joint in range(6))]
    save(twinstep, header, np.c_[1e3 * stamps, np.degrees(swing(stamps))])
    keys = 'columns = { timestamp = "clock", actual_q = "angle" }\ntime_unit = "ms"\ndegrees = true'
    times, positions, _ = follow(twinstep, "log.csv", keys)
    assert np.abs(np.array(list(positions.values())).T - swing(times)).max() < 3e-3


def test_poses_at_rest_of_the_arms_joints_alone_are_visited(twinstep):
    poses = np.array([BENT, [0.9, 0, 0.5, 0.3, 0.2, 0.8]])
    save(twinstep, [f"actual_q_{joint}" for joint in range(6)], poses)
    path = scenario(twinstep, "gripper", 'log = "log.csv"\nat_rest = true', plant="")
    _, positions, _ = run(twinstep, path, "--set", "record_period=5")
    expected = np.c_[[poses[0], poses.mean(axis=0), poses[1]], np.zeros((3, 2))]
    assert np.abs(np.array(list(positions.values())).T - expected).max() < 2e-3


def test_only_a_log_that_passes_the_speed_limit_is_warned_of(twinstep):
    stamps = np.arange(0, 1, 0.004)
    header = ["timestamp", *(f"target_q_{joint}" for joint in range(6))]
    for speed in (3.1, 3.3):
        save(twinstep, header, np.c_[stamps, START + np.outer(stamps, [speed, 0, 0, 0, 0, 0])])
        log = twinstep("signals", scenario(twinstep, "ur5", 'log = "log.csv"', plant="")).stderr
        warning = "`shoulder_pan_joint` will lag, because the log passes its speed limit of 3.14"
        assert (warning in log) == (speed > np.pi) == ("reaches 3.30 rad/s" in log)


def test_the_fast_log_of_a_real_ur5_is_warned_of(twinstep, data):
    for name in ("fast", "slow"):
        log = json.dumps(str(data / f"ur5/motion/{name}.csv"))
        warnings = twinstep("signals", scenario(twinstep, "ur5", f"log = {log}", plant="")).stderr
        assert ("the log passes its speed limit" in warnings) == (name == "fast")


def test_a_table_of_the_arms_joints_alone_moves_an_arm_with_a_mimic_gripper(twinstep):
    inputs = ROOT / "tests" / "inputs"
    robot, log = inputs / "robots/mimic_gripper.urdf", inputs / "tables/arm_joints_only.csv"
    text = f"record_period = 10\nplant.arm.robot = '{robot}'\n[controller.c]\nkind = 'follower'\n"
    path = twinstep.write("s.toml", f"{text}trajectory.log = '{log}'")
    _, positions, _ = run(twinstep, path, "--in-process")
    expected = [[0, 0.5, -0.6], [0, 0.2, 0.9], [0, 0, 0], [0, 0, 0]]
    assert np.abs(np.array(list(positions.values())) - expected).max() < 2e-3
