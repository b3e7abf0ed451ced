"""The node as a process: its defaults, its parameters and its end."""

import time
from xml.etree import ElementTree

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import Parameter, ParameterType
from rcl_interfaces.srv import (
    DescribeParameters,
    GetParameters,
    GetParameterTypes,
    ListParameters,
    SetParameters,
    SetParametersAtomically,
)
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from simulation_interfaces.msg import SimulationState
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from twin_client import AWAY, HOME, JOINTS, LATCHED, TIMEOUT, goal, nanos, point, refusal
from twinstep_msgs.msg import GearState

GLOBAL_TOPICS = {"/tf", "/tf_static", "/diagnostics"}


def test_with_no_parameters_it_is_a_ur5_holding_its_pose_in_real_time(start):
    began = time.time()
    twin = start()
    states = twin.collect(JointState, "/twin/joint_states", qos=1)
    twin.until(lambda: twin.status().time > 1)
    assert twin.status().time < time.time() - began
    for state in states:
        assert state.name == JOINTS
        assert np.abs(state.position - HOME).max() < 2e-4
        assert began < nanos(state.header.stamp) / 1e9 < time.time()
    gears = twin.collect(GearState, "gear_states", qos=1)[-1]
    # Gravity twists the loaded joints, and not the base.
    assert gears.name == JOINTS and abs(gears.torque[2]) > 10 > 0.5 > abs(gears.torque[0])
    assert 0 < gears.wind_up[2] / gears.torque[2] < 1e-3 and 15 < gears.temperature[2] < 45
    urdf = twin.collect(String, "robot_description", LATCHED)[0].data
    assert ElementTree.fromstring(urdf).get("name") == "ur5"


def test_by_default_nothing_collides_with_a_real_robot(start):
    twin = start()
    assert {name for name in twin.graph() if not name.startswith("/twin/")} == GLOBAL_TOPICS
    for topic, qos in [("/tf", 1), ("/tf_static", LATCHED)]:
        for transform in twin.collect(TFMessage, topic, qos)[0].transforms:
            assert transform.header.frame_id.startswith("twin/")
            assert transform.child_frame_id.startswith("twin/")
    entries = twin.collect(DiagnosticArray, "/diagnostics")[0].status
    assert entries and all(entry.name.startswith("twin/twin: ") for entry in entries)


def test_sigint_aborts_the_goal_closes_the_recording_and_exits_cleanly(start):
    twin = start(output="out")
    handle = twin.send_goal(goal(point(600, AWAY)))
    twin.status()
    assert twin.interrupt() == 0
    outcome = twin.wait(handle.outcome)
    assert outcome.status == GoalStatus.STATUS_ABORTED and "ended" in outcome.result.error_string
    assert (twin.folder / "out/run.mcap").read_bytes().endswith(b"\x89MCAP0\r\n")
    assert (twin.folder / "out/report.html").exists() and "ERROR" not in twin.log()

    again = start(output="out")
    assert again.process.wait(TIMEOUT) == 2 and "parameter `overwrite`" in again.log()


def test_it_quits_when_asked_to(start):
    twin = start()
    assert twin.set_state(SimulationState.STATE_QUITTING) == 1
    assert twin.process.wait(TIMEOUT) == 0


def test_a_failed_check_sets_the_exit_code(start):
    twin = start(scenario="pick_and_place", pacing="lockstep", set="check.0.max=1e-9")
    assert twin.process.wait(TIMEOUT) == 1
    assert "Tracks closely while healthy" in twin.log()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--ros-args -p robto:=ur5", "no parameter `robto`: did you mean `robot`?"),
        ("--ros-args -p robot:=ur55", "ur55"),
        ("--ros-args -p scenario:=nowhere.toml", "nowhere.toml"),
        ("--ros-args -p plant:=leg", "no plant `leg`"),
        ("--ros-args -p pacing:=real_time", "did you mean `realtime`?"),
        ("--ros-args -p state_rate:=0", "`state_rate` cannot be 0: use 0.1 to 10000"),
        ("--ros-args -p paused:=3", "`paused` must be true or false"),
        ("--ros-args -p frame_prefix:=/twin", "`frame_prefix` cannot be `/twin`"),
        ("--ros-args -p bridge_endpoint:=here", "`here` is not an endpoint"),
        ("--ros-args -p publish_clock:=true -p use_sim_time:=false", "cannot be false"),
        ("--ros-args -p outputs:=arm.*.curent", "`outputs`, nothing matches `arm.*.curent`"),
        ("--ros-args -p robot", "ROS cannot start"),
        ("robot:=ur5", "--ros-args -p NAME:=VALUE"),
    ],
)
def test_a_bad_parameter_is_explained(ros, arguments, words):
    assert words in refusal("twin", arguments)


def test_parameters_are_declared_described_and_read_only(twin):
    names = twin.call(ListParameters, "twin/list_parameters").result.names
    described = twin.call(DescribeParameters, "twin/describe_parameters", names=names).descriptors
    assert all(one.description and one.read_only for one in described)
    assert described[names.index("state_rate")].floating_point_range[0].to_value == 10_000
    asked = ["paused", "state_rate", "nothing"]
    paused, rate, _ = twin.call(GetParameters, "twin/get_parameters", names=asked).values
    assert paused.bool_value and rate.double_value == 500
    types = twin.call(GetParameterTypes, "twin/get_parameter_types", names=asked).types
    assert list(types) == [ParameterType.PARAMETER_BOOL, ParameterType.PARAMETER_DOUBLE, 0]
    change = [Parameter(name="state_rate", value=rate)]
    (one,) = twin.call(SetParameters, "twin/set_parameters", parameters=change).results
    whole = twin.call(SetParametersAtomically, "twin/set_parameters_atomically", parameters=change)
    assert not one.successful and "read-only" in one.reason and not whole.result.successful


def test_a_parameter_file_is_matched_by_the_rules_of_ros(start, tmp_path):
    (tmp_path / "site.yaml").write_text("""
/**/twin: {ros__parameters: {clock_rate: 1, set: []}}
/site/**: {ros__parameters: {state_rate: 2, start_type_description_service: false}}
/*/*/twin: {ros__parameters: {tf_rate: 3, qos_overrides./tf.publisher.depth: 5}}
site: {a: {twin: {ros__parameters: {goal_tolerance: 4}}}}
twin: {ros__parameters: {path_tolerance: 5}}
/*/twin: {ros__parameters: {path_tolerance: 6}}
""")
    twin = start("/site/a", params_file="site.yaml")
    names = ["clock_rate", "state_rate", "tf_rate", "goal_tolerance", "path_tolerance"]
    values = twin.call(GetParameters, "twin/get_parameters", names=names).values
    assert [value.double_value for value in values] == [1, 2, 3, 4, 0.2]
    assert "under `twin` are not for /site/a/twin" in twin.log()


def test_the_manual_lists_every_name_and_parameter(twin):
    assert not twin.undocumented("UR arms")


def test_effort_is_current_unless_torque_is_asked_for(twin, start):
    other = start(paused=True, use_sim_time=True, effort="torque")
    other.start_over()
    for each in (twin, other):
        each.step(100)
    # The UR5's torque constants in N·m/A, times its gear ratio.
    per_ampere = 101 * np.array([0.125] * 3 + [0.0922] * 3)
    assert other.state().effort == pytest.approx(twin.state().effort * per_ampere)
    assert 0.5 < abs(twin.state().effort[2]) < 3


def test_prefixes_reach_joints_frames_and_the_description(start):
    twin = start(joint_prefix="left_", frame_prefix="left_", pacing="lockstep")
    names = [f"left_{joint}" for joint in JOINTS]
    assert twin.collect(JointState, "joint_states", qos=1)[0].name == names
    urdf = ElementTree.fromstring(twin.collect(String, "robot_description", LATCHED)[0].data)
    assert [one.get("name") for one in urdf.findall("joint[@type='revolute']")] == names
    frames = twin.subscribe(TFMessage, "/tf", qos=1)
    twin.until(
        lambda: any(one.transforms[0].child_frame_id == "left_shoulder_link" for one in frames)
    )
    twin.forget_topics()
    outcome = twin.wait(twin.send_goal(goal(point(2, AWAY), names=names)).outcome)
    assert outcome.status == GoalStatus.STATUS_SUCCEEDED


def test_a_second_publisher_of_the_clock_is_reported(twin):
    twin.topics.append(twin.node.create_publisher(Clock, "/clock", 1))
    reports = twin.collect(DiagnosticArray, "/diagnostics")
    twin.until(lambda: reports[-1].status[0].level == DiagnosticStatus.ERROR)
    assert "2 nodes publish /clock" in reports[-1].status[0].message
