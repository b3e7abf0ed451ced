"""The rest of the UR driver's interface, and the topics of ros2_control."""

import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Vector3, Wrench, WrenchStamped
from sensor_msgs.msg import JointState
from simulation_interfaces.msg import SimulationState
from std_msgs.msg import Bool, Float64, Float64MultiArray
from tf2_msgs.msg import TFMessage
from twin_client import AWAY, HOME, JOINTS, LATCHED, goal, nanos, point
from twinstep_msgs.msg import GearState
from twinstep_msgs.srv import ClearFaults, InjectFault, RestoreSnapshot, SaveSnapshot
from ur_dashboard_msgs.msg import RobotMode, SafetyMode
from ur_dashboard_msgs.srv import GetRobotMode, GetSafetyMode

STATUS = "io_and_status_controller"
# d, a and alpha of the UR5, from Universal Robots' table of Denavit–Hartenberg parameters.
DH = [
    (0.089159, 0, math.pi / 2),
    (0, -0.425, 0),
    (0, -0.39225, 0),
    (0.10915, 0, math.pi / 2),
    (0.09465, 0, -math.pi / 2),
    (0.0823, 0, 0),
]


def base_from_tool(positions):
    pose = np.eye(4)
    for angle, (d, a, alpha) in zip(positions, DH, strict=True):
        c, s, ca, sa = math.cos(angle), math.sin(angle), math.cos(alpha), math.sin(alpha)
        pose = pose @ [
            [c, -s * ca, s * sa, a * c],
            [s, c * ca, -c * sa, a * s],
            [0, sa, ca, d],
            [0, 0, 0, 1],
        ]
    return pose


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def matrix(translation, rotation):
    cross = np.cross(np.eye(3), xyz(rotation))
    pose = np.eye(4)
    pose[:3, :3] += 2 * rotation.w * cross + 2 * cross @ cross
    pose[:3, 3] = xyz(translation)
    return pose


def forward(twin, quantity, values, steps):
    publisher = twin.publisher(Float64MultiArray, f"forward_{quantity}_controller/commands")
    twin.stream(publisher, Float64MultiArray(data=[float(value) for value in values]), steps)


def test_forward_positions_take_the_arm_from_a_goal(twin):
    handle = twin.send_goal(goal(point(9, HOME - 0.1)))
    forward(twin, "position", AWAY, 1500)
    assert twin.wait(handle.outcome).status == GoalStatus.STATUS_ABORTED
    assert np.abs(twin.position() - AWAY).max() < 1e-3


def test_a_forward_velocity_stands_until_the_next(twin):
    speeds = np.array([0.3, 0.1, -0.2, 0.0, 0.25, -0.4])
    forward(twin, "velocity", speeds, 500)
    before = twin.position()
    twin.step(1000)
    assert twin.position() - before == pytest.approx(speeds, abs=1e-3)


def test_forward_efforts_are_on_top_of_gravity_compensation(twin):
    assert twin.set_payload(4.0, z=0.1)
    twin.step(500)
    forward(twin, "effort", [0] * 6, 1000)
    assert twin.position() == pytest.approx(HOME, abs=5e-3)
    forward(twin, "effort", [25, 0, 0, 0, 0, 0], 400)
    assert twin.position()[0] > 0.05


def test_without_gravity_compensation_zero_effort_lets_the_arm_fall(start):
    twin = start(paused=True, use_sim_time=True, gravity_compensation=False)
    twin.start_over()
    forward(twin, "effort", [0] * 6, 600)
    assert twin.position()[2] > HOME[2] + 0.05


@pytest.mark.parametrize(
    ("values", "words"),
    [(AWAY[:5], "5 values for 6 joints"), ([*AWAY[:5], math.nan], "is given NaN")],
)
def test_a_malformed_forward_command_moves_nothing(twin, values, words):
    forward(twin, "position", values, 500)
    twin.until(lambda: words in twin.log())
    assert twin.position() == pytest.approx(HOME, abs=2e-4)
    assert (
        "forward_position_controller refused"
        in twin.diagnostic("twin: commands", DiagnosticStatus.WARN).message
    )


def test_ros2_control_commands_the_twin_as_its_hardware(start):
    twin = start(paused=True, use_sim_time=True, driver_controllers=False)
    assert not {"/twin/joint_states", "/twin/controller_manager/switch_controller"} & twin.graph()
    states = twin.collect(JointState, "robot_joint_states", qos=1)
    commands = twin.publisher(JointState, "robot_joint_commands")
    names, unset = JOINTS[::-1], [math.nan] * 6

    twin.stream(commands, JointState(name=names, position=unset), 500)
    assert twin.now(states).position == pytest.approx(HOME, abs=2e-4)
    twin.stream(commands, JointState(name=names, position=list(AWAY[::-1])), 300)
    twin.step(1200)
    assert twin.now(states).position == pytest.approx(AWAY, abs=1e-3)
    twin.stream(commands, JointState(name=names, position=unset, velocity=[0.5, *[0.0] * 5]), 500)
    assert twin.now(states).velocity == pytest.approx([0, 0, 0, 0, 0, 0.5], abs=0.03)
    commands.publish(JointState(name=names[1:], position=unset[1:]))
    twin.until(lambda: "`wrist_3_joint` is missing" in twin.log())


def test_the_frames_and_the_tool_pose_follow_the_makers_kinematics(twin):
    fixed = twin.collect(TFMessage, "/tf_static", LATCHED)[0]
    moving = twin.collect(TFMessage, "/tf", qos=1)
    poses = twin.collect(PoseStamped, "tcp_pose_broadcaster/pose", qos=1)
    twin.send_goal(goal(point(1, AWAY)))
    twin.step(777)
    wanted, pose = base_from_tool(twin.position()), twin.now(poses)
    assert pose.header.frame_id == "cell/base"
    assert matrix(pose.pose.position, pose.pose.orientation) == pytest.approx(wanted, abs=1e-6)

    twin.until(lambda: nanos(moving[-1].transforms[0].header.stamp) == 777_000_000)
    links = {link.child_frame_id: link for link in [*fixed.transforms, *moving[-1].transforms]}

    def world_from(frame):
        if frame == "cell/world":
            return np.eye(4)
        link = links[frame]
        return world_from(link.header.frame_id) @ matrix(
            link.transform.translation, link.transform.rotation
        )

    base_from_world = np.linalg.inv(world_from("cell/base"))
    assert base_from_world @ world_from("cell/base_link") == pytest.approx(np.diag([-1, -1, 1, 1]))
    for tool in ("cell/tool0", "cell/tool0_controller"):
        assert base_from_world @ world_from(tool) == pytest.approx(wanted, abs=1e-6)


def test_the_wrench_is_in_the_tools_frame_and_can_be_zeroed(twin):
    readings = twin.collect(WrenchStamped, "force_torque_sensor_broadcaster/wrench", qos=1)
    push = Wrench(force=Vector3(x=10.0, z=-20.0), torque=Vector3(y=2.0))
    twin.stream(twin.publisher(Wrench, "external_wrench"), push, 500)
    tool_from_world = (np.diag([-1, -1, 1]) @ base_from_tool(twin.position())[:3, :3]).T
    reading = twin.now(readings)
    assert reading.header.frame_id == "cell/tool0_controller"
    assert xyz(reading.wrench.force) == pytest.approx(tool_from_world @ xyz(push.force), abs=1e-5)
    assert xyz(reading.wrench.torque) == pytest.approx(tool_from_world @ xyz(push.torque), abs=1e-5)
    assert twin.trigger(f"{STATUS}/zero_ftsensor").success
    twin.step(10)
    assert np.abs(xyz(twin.now(readings).wrench.force)).max() < 0.01


def test_a_payload_loads_the_elbow_by_its_weight_times_its_reach(twin):
    gears = twin.collect(GearState, "gear_states", qos=1)
    twin.step(500)
    before = twin.now(gears).torque[2]
    assert not any(twin.set_payload(*bad) for bad in [(-1.0,), (math.nan,), (1.0, math.inf)])
    assert twin.set_payload(3.0)
    twin.step(2000)
    # The forearm is level and the tool points down, one wrist offset further out.
    assert before - twin.now(gears).torque[2] == pytest.approx(
        3 * 9.81 * (0.39225 + 0.09465), rel=0.02
    )


def test_a_protective_stop_is_shown_refuses_goals_and_can_be_released(twin):
    safety = twin.collect(SafetyMode, f"{STATUS}/safety_mode", LATCHED)
    running = twin.collect(Bool, f"{STATUS}/robot_program_running", LATCHED)
    scaling = twin.collect(Float64, "speed_scaling_state_broadcaster/speed_scaling")
    assert twin.collect(RobotMode, f"{STATUS}/robot_mode", LATCHED)[-1].mode == RobotMode.RUNNING
    assert safety[-1].mode == SafetyMode.NORMAL and running[-1].data

    twin.call(InjectFault, "inject_fault", kind="jam", target="arm.elbow_joint", severity=500.0)
    twin.send_goal(goal(point(2, AWAY)))
    twin.step(1500)
    twin.until(lambda: safety[-1].mode == SafetyMode.PROTECTIVE_STOP and not running[-1].data)
    twin.until(lambda: scaling[-1].data == 0)
    asked = twin.call(GetSafetyMode, "dashboard_client/get_safety_mode")
    assert asked.safety_mode.mode == SafetyMode.PROTECTIVE_STOP and "elbow_joint" in asked.answer
    assert "elbow_joint" in twin.diagnostic("twin: safety", DiagnosticStatus.ERROR).message
    assert "jam" in twin.diagnostic("twin: elbow_joint", DiagnosticStatus.WARN).message
    assert not twin.trigger("dashboard_client/play").success
    refused = twin.send_goal(goal(point(1, HOME)))
    assert not refused.accepted
    assert "unlock_protective_stop" in twin.wait(refused.outcome).result.error_string

    twin.call(ClearFaults, "clear_faults")
    twin.set_state(SimulationState.STATE_PLAYING)
    assert twin.trigger("dashboard_client/unlock_protective_stop").success
    assert twin.trigger(f"{STATUS}/resend_robot_program").success
    assert (
        twin.wait(twin.send_goal(goal(point(0.5, HOME))).outcome).status
        == GoalStatus.STATUS_SUCCEEDED
    )
    twin.until(lambda: safety[-1].mode == SafetyMode.NORMAL and running[-1].data)


def test_a_velocity_from_before_a_stop_does_not_resume_after_it(twin):
    forward(twin, "velocity", [0.5, 0, 0, 0, 0, 0], 300)
    assert twin.state().velocity[0] > 0.4
    for _ in range(2):
        assert twin.trigger("trigger_protective_stop").success
        twin.step(300)
        assert twin.call(GetSafetyMode, "dashboard_client/get_safety_mode").safety_mode.mode == 3
        assert twin.trigger("dashboard_client/brake_release").success
        stopped_at = twin.position()
        twin.step(500)
        assert twin.trigger("dashboard_client/play").success
        assert twin.position() == pytest.approx(stopped_at, abs=5e-4)
    assert (
        twin.call(GetRobotMode, "dashboard_client/get_robot_mode").robot_mode.mode
        == RobotMode.RUNNING
    )


def test_while_paused_the_later_of_a_stop_and_a_release_wins(twin):
    stop, release = "trigger_protective_stop", "dashboard_client/unlock_protective_stop"

    def mode_after(*names):
        assert all(twin.trigger(name).success for name in names)
        twin.step(10)
        return twin.call(GetSafetyMode, "dashboard_client/get_safety_mode").safety_mode.mode

    assert mode_after(stop, release) == SafetyMode.NORMAL
    assert mode_after(stop) == mode_after(release, stop) == SafetyMode.PROTECTIVE_STOP
    assert twin.trigger(release).success
    handle = twin.send_goal(goal(point(1, AWAY)))
    twin.step(1100)
    assert twin.wait(handle.outcome).status == GoalStatus.STATUS_SUCCEEDED


def test_a_low_state_rate_delays_neither_stops_nor_the_nodes_time(start):
    twin = start(use_sim_time=True, state_rate=0.1, paused=True)
    states = twin.collect(JointState, "joint_states")
    twin.set_state(SimulationState.STATE_PLAYING)
    twin.until(lambda: twin.status().time > 0.5)
    assert len(states) < 25
    assert nanos(twin.send_goal(goal(point(9, AWAY))).stamp) > 0
    assert twin.trigger("trigger_protective_stop").message == "the robot has stopped on request"


def test_the_largest_wrench_is_survived_and_a_larger_one_refused(twin):
    publisher = twin.publisher(Wrench, "external_wrench")
    twin.stream(publisher, Wrench(torque=Vector3(z=1000.0)), 200)
    assert "at most 560 N and 28 N·m" in twin.log()
    assert twin.position() == pytest.approx(HOME, abs=2e-4)
    twin.stream(publisher, Wrench(force=Vector3(z=-560.0), torque=Vector3(z=28.0)), 200)
    twin.step(20_000)
    assert np.abs(twin.position() - HOME).max() > 1e-3


def test_a_restore_withdraws_the_wrench(twin):
    readings = twin.collect(WrenchStamped, "force_torque_sensor_broadcaster/wrench", qos=1)
    twin.stream(twin.publisher(Wrench, "external_wrench"), Wrench(force=Vector3(x=10.0)), 200)
    assert xyz(twin.now(readings).wrench.force).any()
    assert twin.call(SaveSnapshot, "save_snapshot", name="pushed").success
    assert twin.call(RestoreSnapshot, "restore_snapshot", name="pushed").success
    twin.step(10)
    assert not xyz(twin.now(readings).wrench.force).any()
