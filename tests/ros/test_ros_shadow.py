"""The shadow node, beside recordings that the tests play as the UR driver would."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from twin_client import JOINTS, TIMEOUT, nanos, refusal

OK, WARN = DiagnosticStatus.OK, DiagnosticStatus.WARN
ERROR, STALE = DiagnosticStatus.ERROR, DiagnosticStatus.STALE
# The driver lists the joints by the alphabet.
ORDER = [2, 1, 0, 3, 4, 5]
# The columns of a recording.
TIME, POSITION, VELOCITY, EFFORT = 0, slice(1, 7), slice(7, 13), slice(13, 19)
TORQUE_PER_AMPERE = 101 * np.array([0.125] * 3 + [0.0922] * 3)
BEST_EFFORT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
# A UR5 moves freely for 4 s, is pushed as it rests, and then carries 3 kg.
SCENARIO = """
format = 1
plant.arm.robot = "ur5"
controller.follower.kind = "follower"
controller.follower.trajectory.waypoints = [
    { time = "2 s", position = [-0.7, -1.0, 1.7, -2.2, -1.0, -0.6] },
    { time = "4 s", position = [0.3, -1.4, 1.0, -1.4, -1.8, 0.5] },
    { time = "9 s", position = [0.3, -1.4, 1.0, -1.4, -1.8, 0.5], payload = 3 },
    { time = "11 s", position = [-0.7, -0.8, 1.4, -2.2, -1.0, -0.6] },
    { time = "13 s", position = [0.3, -1.4, 1.0, -1.4, -1.8, 0.5] },
    { time = "14 s", position = [0.3, -1.4, 1.0, -1.4, -1.8, 0.5] },
]
fault = [{ kind = "collision_x", target = "arm", severity = 90, start = "5 s", duration = "0.6 s" }]
"""


def values(entry):
    return {pair.key: pair.value for pair in entry.values}


class Driver:
    """Publishes an arm's joint states as fast as a shadow answers them, and hears that shadow."""

    def __init__(self, shadow, qos=1000, prefix=""):
        self.shadow, self.names = shadow, [prefix + JOINTS[joint] for joint in ORDER]
        self.answers, self.topic = [], None
        node = shadow.node
        node.create_subscription(JointState, "shadow/residual", self.answers.append, 1000, raw=True)
        self.reports = shadow.collect(DiagnosticArray, "shadow/diagnostics")
        self.restart(qos)

    def restart(self, qos=1000):
        """Makes a new publisher, and waits until the shadow hears it and is heard."""
        if self.topic:
            self.shadow.node.destroy_publisher(self.topic)
        self.topic = self.shadow.node.create_publisher(JointState, "joint_states", qos)
        before, flawed = values(self.entry("input"))["messages unusable"], np.full(19, np.nan)
        flawed[TIME] = 1
        self.shadow.until(
            lambda: self.send(flawed) or values(self.entry("input"))["messages unusable"] != before
        )
        self.shadow.until(lambda: self.shadow.node.count_publishers("shadow/residual"))

    def send(self, row, **changes):
        sec, nanosec = divmod(round(row[TIME] * 1e9), 10**9)
        lists = {"position": POSITION, "velocity": VELOCITY, "effort": EFFORT}
        fields = {key: row[columns][ORDER].tolist() for key, columns in lists.items()}
        fields |= {"name": self.names, "header": Header(stamp=Time(sec=sec, nanosec=nanosec))}
        self.topic.publish(JointState(**fields | changes))

    def answered(self):
        return nanos(deserialize_message(self.answers[-1], JointState).header.stamp) / 1e9

    def play(self, rows, **changes):
        """Plays rows of one stretch, and returns the verdicts on them, each with its time."""
        first = len(self.reports)
        for batch in np.array_split(rows, max(1, len(rows) // 100)):
            for row in batch:
                self.send(row, **changes)
            last = batch[-1, TIME]
            self.shadow.until(lambda t=last: self.answers and -0.01 < t - self.answered() < 0.15)
        self.shadow.until(lambda: -0.01 < last - nanos(self.reports[-1].header.stamp) / 1e9 < 0.6)
        found = [(nanos(one.header.stamp) / 1e9, one.status[1]) for one in self.reports[first:]]
        return [
            (time, arm)
            for time, arm in found
            if arm.level != STALE and rows[0, TIME] < time <= last
        ]

    def entry(self, name):
        return next(one for one in self.reports[-1].status if one.name.endswith(f"shadow: {name}"))

    def until(self, level, words, also=lambda: None):
        """Waits until the input's entry says this."""

        def is_said():
            also()
            return self.entry("input").level == level and words in self.entry("input").message

        self.shadow.until(is_said)


def causes(verdicts):
    return {cause for _, arm in verdicts for cause in values(arm)["causes"].split(", ") if cause}


@pytest.fixture(scope="module")
def simulated(start_shared, tmp_path_factory):
    """The scenario's joint states at 125 Hz, from 100 s on."""
    scenario = tmp_path_factory.mktemp("shadow") / "scenario.toml"
    scenario.write_text(SCENARIO)
    settings = {"paused": True, "use_sim_time": True, "state_rate": 125, "set": "speed=100"}
    twin = start_shared("/source", scenario=scenario, **settings)
    states = twin.collect(JointState, "joint_states")
    # In longer strides the twin would drop samples rather than wait.
    for _ in range(65):
        twin.step(200)
        twin.now(states)
    twin.interrupt()
    rows = [
        [100 + nanos(s.header.stamp) / 1e9, *s.position, *s.velocity, *s.effort] for s in states
    ]
    rows = np.unique(rows, axis=0)
    assert np.diff(rows[:, TIME]).max() < 0.0081
    return rows


@pytest.fixture(scope="module")
def healthy(simulated):
    return simulated[simulated[:, TIME] < 103]


def later(rows, seconds):
    return rows + np.eye(19)[TIME] * seconds


def test_real_recordings_raise_the_right_diagnostics(start, tmp_path):
    if not os.environ.get("TWINSTEP_DATA"):
        pytest.skip("TWINSTEP_DATA does not name the folder of real recordings")
    data, robot = Path(os.environ["TWINSTEP_DATA"]) / "ur10e", tmp_path / "fitted.toml"
    fit = ["identify", data / "fit_a.csv", data / "fit_b.csv", "--robot", "ur10e", "--out", robot]
    subprocess.run(["twinstep", *fit], check=True, capture_output=True, timeout=TIMEOUT)
    driver = Driver(start("/", node="shadow", robot=robot, use_sim_time=True, timeout=30))

    def play(name):
        return driver.play(np.loadtxt(data / f"{name}.csv", delimiter=",", skiprows=1))

    verdicts = play("no_payload")
    assert len(verdicts) > 45 and {arm.level for _, arm in verdicts} == {OK}
    verdicts = play("unknown_payload")
    _, last = verdicts[-1]
    assert causes(verdicts) == {"payload"} and last.level == WARN
    assert float(values(last)["payload (kg)"]) == pytest.approx(2.6, rel=0.1)
    verdicts = play("pushed")
    assert causes(verdicts) == {"contact"} and ERROR in {arm.level for _, arm in verdicts}
    assert verdicts[0][1].level == OK


def test_findings_rise_and_clear_and_predictions_bear_the_arms_stamps(start, simulated):
    shadow = start("/", node="shadow", joint_prefix="ur_", use_sim_time=True, timeout=30)
    predictions = shadow.subscribe(JointState, "/shadow/prediction", 2000)
    driver = Driver(shadow, BEST_EFFORT, "ur_")
    verdicts = driver.play(simulated[simulated[:, TIME] < 109])
    pushed = [time for time, arm in verdicts if arm.level != OK]
    assert causes(verdicts) == {"contact"} and 105 < min(pushed) < 106.2 and max(pushed) < 108.5
    verdicts = driver.play(later(simulated[simulated[:, TIME] > 109.1], 50))
    assert causes(verdicts) == {"payload"} and verdicts[-1][1].level == WARN
    assert float(values(verdicts[-1][1])["payload (kg)"]) == pytest.approx(3, rel=0.1)
    assert WARN in {driver.entry(f"ur_{joint}").level for joint in JOINTS}

    rows = {round(row[TIME] * 1e9): row for row in simulated[simulated[:, TIME] < 104]}
    residuals = [deserialize_message(raw, JointState) for raw in driver.answers]
    residuals = {nanos(one.header.stamp): one.effort for one in residuals}
    found = [one for one in predictions if nanos(one.header.stamp) in rows.keys() & residuals]
    assert len(found) > 400 and found[0].name == [f"ur_{joint}" for joint in JOINTS]
    assert {one.header.frame_id for one in predictions} == {""}
    for one in found:
        row, residual = rows[nanos(one.header.stamp)], residuals[nanos(one.header.stamp)]
        assert np.add(one.effort, residual) == pytest.approx(row[EFFORT])
        assert one.position == pytest.approx(row[POSITION], abs=1e-3)
    assert np.abs([residuals[nanos(one.header.stamp)] for one in found]).mean() < 0.1


def test_it_survives_gaps_restarts_and_jumps_and_says_so(start, healthy):
    shadow = start("/", node="shadow", use_sim_time=True, timeout=30)
    driver = Driver(shadow)

    def is_well_after(rows, words, **changes):
        verdicts = driver.play(rows, **changes)
        assert verdicts and {arm.level for _, arm in verdicts} == {OK}
        assert driver.entry("input").level == WARN and words in driver.entry("input").message

    assert {arm.level for _, arm in driver.play(healthy[:170])} == {OK}
    is_well_after(healthy[230:], "gap of 0.488 s")
    is_well_after(later(healthy, 1e6), "gap of 999997")
    driver.restart(BEST_EFFORT)
    is_well_after(healthy[:170], "jumped back by 1000002", velocity=[])
    driver.send(healthy[170], position=[np.nan] * 6)
    driver.send(healthy[171], effort=[1.0])
    driver.send(healthy[172], effort=[1e308] * 6)
    driver.send(healthy[173], name=["finger"], position=[0.0], velocity=[], effort=[])
    is_well_after(healthy[174:], "an effort is missing")
    assert (values(driver.entry("input"))["gaps"], driver.entry("elbow_joint").level) == ("2", OK)

    # A newer driver gives torques.
    torques = later(healthy, 10)
    torques[:, EFFORT] *= TORQUE_PER_AMPERE
    is_well_after(torques, "gap")
    assert values(driver.entry("input"))["effort unit"] == "N·m"
    degrees = later(healthy, 20)
    degrees[:, POSITION] = np.degrees(degrees[:, POSITION])
    assert not driver.play(degrees[:150])
    assert driver.entry("input").level == ERROR and "degrees" in driver.entry("input").message

    assert shadow.interrupt() == 0
    driver.until(STALE, "the node has exited")
    assert {entry.level for entry in driver.reports[-1].status} == {STALE}


def test_input_that_stops_or_is_of_no_use_is_never_called_well(start, healthy):
    shadow = start("/", node="shadow", use_sim_time=True, timeout=0.3)
    driver = Driver(shadow)
    driver.until(STALE, "no joint states have been received")
    names = [f"left_{joint}" for joint in JOINTS]
    wrong = "no message names the joint `shoulder_pan_joint`, only: left_elbow_joint"
    driver.until(ERROR, wrong, lambda: driver.send(healthy[0], name=names))
    driver.until(ERROR, "an effort is missing", lambda: driver.send(healthy[0], effort=[]))
    for row in healthy[:200]:
        driver.send(row)
    # The last rows are answered too, though none follow them.
    shadow.until(lambda: driver.answers and driver.answered() == pytest.approx(healthy[199, TIME]))
    assert OK in {report.status[1].level for report in driver.reports}
    driver.until(STALE, "have stopped")
    assert {entry.level for entry in driver.reports[-1].status} == {STALE}
    driver.until(STALE, "do not advance", lambda: driver.send(healthy[199]))


@pytest.mark.parametrize(
    "namespace, name", [("/", "shadow"), ("/forward_position_controller", "commands")]
)
def test_it_publishes_no_clock_no_command_and_no_frame(start, namespace, name):
    shadow = start(namespace, f"__node:={name}", node="shadow", use_sim_time=True)
    node, inside = shadow.node, f"{namespace.rstrip('/')}/{name}/"
    states = f"{namespace.rstrip('/')}/joint_states"
    everything = shadow.graph(name, states)
    assert all(one.startswith(inside) for one in everything - {states})
    assert dict(node.get_publisher_names_and_types_by_node(name, namespace)) == {
        f"{inside}prediction": ["sensor_msgs/msg/JointState"],
        f"{inside}residual": ["sensor_msgs/msg/JointState"],
        f"{inside}diagnostics": ["diagnostic_msgs/msg/DiagnosticArray"],
    }
    assert not node.get_client_names_and_types_by_node(name, namespace)
    (reader,) = node.get_subscriptions_info_by_topic(states)
    assert reader.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


def test_no_setting_moves_its_topics_onto_the_robots(start):
    for rule in ["~/prediction:=/joint_states", "shadow:/shadow/residual:=/robot_joint_commands"]:
        assert "cannot be remapped" in refusal("shadow", f"--ros-args -r {rule}")
    assert "no parameter `publish_clock`" in refusal("shadow", "--ros-args -p publish_clock:=true")
    assert "fitted.toml" in refusal("shadow", "--ros-args -p robot:=fitted.toml")
    shadow = start("/cell", node="shadow", global_diagnostics=True)
    assert not shadow.undocumented("The shadow node", "shadow", "/cell/joint_states")
    assert shadow.diagnostic("shadow: input", STALE).hardware_id == "ur5"
