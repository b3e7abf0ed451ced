"""Agri.Q on the twin node, and the placement node beside it."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import (
    Point,
    Pose,
    PoseArray,
    PoseStamped,
    PoseWithCovarianceStamped,
    Quaternion,
    Twist,
    TwistStamped,
    Vector3,
)
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64, Float64MultiArray, Header
from tf2_msgs.msg import TFMessage
from twin_client import LATCHED, climb, matrix, nanos, refusal
from twinstep_msgs.msg import Signals
from twinstep_msgs.srv import InjectFault, PlaceBase, RestoreSnapshot, SaveSnapshot, SolveIk
from visualization_msgs.msg import MarkerArray

ARM = [f"joint_{number}" for number in range(1, 8)]
TO_THE_LEFT = Quaternion(x=-math.sqrt(0.5), w=math.sqrt(0.5))
FRUIT = Pose(position=Point(x=2.0, y=0.82, z=1.05), orientation=TO_THE_LEFT)
ZERO = Quaternion(w=0.0)


@pytest.fixture(scope="module")
def shared_twin(start_shared):
    """Its step is 10 ms."""
    return start_shared("/farm", scenario="agriq_idle", paused=True, use_sim_time=True)


@pytest.fixture(scope="module")
def placement(start_shared):
    return start_shared("/farm", node="placement", scenario="agriq_idle")


def twist(speed, yaw_rate=0.0):
    return Twist(linear=Vector3(x=speed), angular=Vector3(z=yaw_rate))


def drive(twin, publisher, command, steps):
    for _ in range(steps // 10):
        publisher.publish(command)
        twin.step(10)


def joints(twin):
    state = twin.state()
    return dict(zip(state.name, state.position, strict=True))


def frames(twin):
    """The transforms of the present instant."""
    fixed, moving = twin.collect(TFMessage, "/tf_static", LATCHED), twin.collect(TFMessage, "/tf")
    instant = nanos(twin.state().header.stamp)

    def fresh():
        return [one for one in moving if nanos(one.transforms[0].header.stamp) == instant]

    twin.until(lambda: "farm/world" in climb(fixed + fresh(), "farm/tool0")[0])
    return fixed + fresh()


def place(placement, *poses, frame="", **fields):
    targets = PoseArray(header=Header(frame_id=frame), poses=list(poses))
    return placement.call(PlaceBase, "place_base", targets=targets, **fields)


def solve(placement, pose, frame="", **fields):
    pose = PoseStamped(header=Header(frame_id=frame), pose=pose)
    return placement.call(SolveIk, "solve_ik", pose=pose, **fields)


def test_cmd_vel_drives_a_circle_until_it_falls_silent(twin):
    odometry = twin.collect(Odometry, "odom")
    commands = twin.publisher(Twist, "cmd_vel", twist(math.nan))
    # Twice the wheels' limit, on a circle of 5 m.
    drive(twin, commands, twist(3.0, 0.6), 600)
    now = twin.now(odometry)
    speed, yaw_rate = now.twist.twist.linear.x, now.twist.twist.angular.z
    assert 1.3 < speed < 1.5 and speed / yaw_rate == pytest.approx(5)
    assert (now.header.frame_id, now.child_frame_id) == ("farm/odom", "farm/base_link")
    assert math.sin(joints(twin)["articulation"]) == pytest.approx(1.3 / 5, abs=5e-3)
    twin.step(20)
    assert twin.now(odometry).twist.twist.linear.x == speed
    twin.step(300)
    assert twin.now(odometry).twist.twist.linear.x == 0


def test_a_stale_stamp_or_a_restored_snapshot_leaves_the_base_standing(twin):
    truth = twin.collect(Odometry, "ground_truth")
    twin.step(200)
    stale = TwistStamped(header=Header(stamp=Time(sec=1)), twist=twist(1.0))
    commands = twin.publisher(TwistStamped, "cmd_vel_stamped", stale)
    twin.step(20)
    assert "`cmd_vel_timeout`" in twin.log() and twin.now(truth).pose.pose.position.x == 0
    drive(twin, commands, TwistStamped(twist=twist(-0.4)), 100)
    assert twin.now(truth).twist.twist.linear.x == pytest.approx(-0.4)
    assert twin.call(SaveSnapshot, "save_snapshot", name="rolling").success
    assert twin.call(RestoreSnapshot, "restore_snapshot", name="rolling").success
    twin.step(100)
    assert twin.now(truth).twist.twist.linear.x == 0


def test_odometry_drifts_and_the_map_does_not(twin):
    odometry, truth = twin.collect(Odometry, "odom"), twin.collect(Odometry, "ground_truth")
    fixes = twin.collect(PoseWithCovarianceStamped, "localisation", LATCHED)
    drift = {"kind": "odometry_drift", "target": "agriq.odometry", "severity": 0.05}
    assert twin.call(InjectFault, "inject_fault", **drift).success
    twin.set_inputs({f"agriq.{side}_wheel.target_velocity": 5.0 for side in ("left", "right")})
    twin.step(500)
    reckoned, true = (matrix(twin.now(topic).pose.pose) for topic in (odometry, truth))
    assert reckoned[1, 3] - true[1, 3] > 0.2
    transforms = frames(twin)
    chain, pose = climb(transforms, "farm/base_link")
    assert chain == ["farm/odom", "farm/map", "farm/world"] and pose == pytest.approx(true)
    assert climb(transforms, "farm/odom")[1] @ reckoned == pytest.approx(true)
    assert matrix(twin.now(fixes).pose.pose) == pytest.approx(true, abs=0.15)


def test_joints_are_commanded_by_name_and_the_gripper_closes(twin):
    outputs, start = twin.collect(Signals, "outputs"), joints(twin)
    twin.topics.append(gripper := twin.node.create_publisher(Bool, "cmd_gripper", 1))
    commands = twin.publisher(JointState, "robot_joint_commands")
    commands.publish(JointState(name=["articulation"], position=[0.1]))
    twin.until(lambda: "`articulation` takes no position command" in twin.log())
    mixed = JointState(name=["joint_7", "pitch"], position=[0.5, math.nan], velocity=[0.0, 0.05])
    drive(twin, commands, mixed, 200)
    now = joints(twin)
    assert now["joint_7"] == pytest.approx(0.5, abs=1e-3) and 0.08 < now["pitch"] < 0.1
    assert now["joint_2"] == start["joint_2"]
    closure = outputs[0].names.index("agriq.gripper.closure")
    twin.until(
        lambda: drive(twin, gripper, Bool(data=True), 10) or outputs[-1].values[closure] == 1
    )


def test_a_stop_shows_in_the_diagnostics(twin):
    twin.set_inputs({"agriq.stop": 1.0})
    twin.step(2)
    assert "stopped" in twin.diagnostic("twin: safety", DiagnosticStatus.ERROR).message


def test_the_chosen_stop_and_posture_bring_the_tool_to_the_fruit(twin, placement):
    twin.until(lambda: frames(twin) and solve(placement, FRUIT, "farm/map").message.count("reach"))
    stop = place(placement, FRUIT)
    assert stop.success and not stop.message and stop.joint_names == ARM
    pitch = twin.publisher(Float64, "cmd_pitch", Float64(data=2.0))
    arm = twin.publisher(Float64MultiArray, "cmd_arm")
    # The wheels speed up and slow down alike, so the base covers speed times time.
    wheels = [f"agriq.{side}_wheel.target_velocity" for side in ("left", "right")]
    twin.set_inputs(dict.fromkeys(wheels, stop.travel / 0.2 / 10))
    twin.stream(pitch, Float64(data=stop.pitch), 1000)
    twin.set_inputs(dict.fromkeys(wheels, 0.0))
    twin.stream(arm, Float64MultiArray(data=stop.positions), 1000)
    assert climb(frames(twin), "farm/tool0")[1] == pytest.approx(matrix(FRUIT), abs=2e-3)
    margin = twin.collect(Float64, "tip_over_margin")[-1].data
    assert margin == pytest.approx(stop.tip_over_margin, abs=1e-3)

    # Asked again, it knows that the base is there, and can work in the robot's frames.
    twin.until(lambda: abs(place(placement, FRUIT).travel) < 0.02)
    here = place(placement, Pose(), frame="farm/tool0", method=PlaceBase.Request.STAY)
    assert here.success and here.manipulability == pytest.approx(stop.manipulability, abs=0.01)
    assert solve(placement, FRUIT, "farm/map").manipulability >= here.manipulability[0] - 0.01

    markers = placement.collect(MarkerArray, "placement_markers", LATCHED)[-1].markers
    named = {marker.ns: marker for marker in markers}
    assert set(named) == {"", "rows", "map", "centre", "targets", "base", "arm"}
    assert len(named["map"].points) == len(named["map"].colors) > 500
    assert [cell.y for cell in named["map"].points[::50]] == pytest.approx(
        [0.82] * len(named["map"].points[::50]), abs=0.01
    )
    assert named["arm"].points[-1].z == pytest.approx(1.05, abs=2e-3)


def test_inverse_kinematics_finds_the_authors_posture(placement):
    # From their program: 30, 120, 45, 100, 60, 200 and 10 degrees, with a c_mod of 0.277724.
    (cr, cp, cy), (sr, sp, sy) = (
        f(np.array([-0.435930, 1.112699, 0.830410]) / 2) for f in (np.cos, np.sin)
    )
    rotation = Quaternion(
        x=sr * cp * cy - cr * sp * sy,
        y=cr * sp * cy + sr * cp * sy,
        z=cr * cp * sy - sr * sp * cy,
        w=cr * cp * cy + sr * sp * sy,
    )
    pose = Pose(position=Point(x=0.418512, y=0.270045, z=0.806880), orientation=rotation)
    best = solve(placement, pose)
    assert best.success and best.manipulability >= 0.277724
    assert abs(best.positions[3] - math.pi) == pytest.approx(math.radians(80), abs=1e-4)
    turned = solve(placement, pose, use_swivel=True, swivel=best.swivel + 0.1)
    assert turned.swivel == best.swivel + 0.1 and 0 < turned.manipulability < best.manipulability


def test_a_malformed_or_impossible_request_is_refused_with_the_reason(placement):
    high = Pose(position=Point(x=2.0, y=0.8, z=3.5), orientation=TO_THE_LEFT)
    for answer, words in [
        (place(placement), "from 1 to 32 targets"),
        (place(placement, FRUIT, high), "target 2 is out of reach"),
        (place(placement, FRUIT, Pose(orientation=ZERO)), "target 2: the quaternion has length 0"),
        (place(placement, Pose(position=Point(x=math.nan))), "target 1: the position is [NaN"),
        (place(placement, FRUIT, frame="map"), "did you mean `farm/map`"),
        (place(placement, FRUIT, method=9), "no method 9"),
        (place(placement, FRUIT, payload=-1.0), "payload"),
        (solve(placement, high), "out of the arm's reach"),
        (solve(placement, Pose(orientation=ZERO)), "quaternion"),
        (solve(placement, FRUIT, "moon"), "to `moon`"),
        (solve(placement, FRUIT, use_swivel=True, swivel=math.nan), "swivel angle is NaN"),
    ]:
        assert not answer.success and words in answer.message and not answer.positions


def test_placement_works_alone_from_a_scene_file(start, tmp_path):
    (tmp_path / "scene.toml").write_text(
        "format = 1\n[[keep_out]]\ncorners = [[1, -1], [9, -1], [9, 1], [1, 1]]"
    )
    alone = start("/alone", node="placement", scene="scene.toml")
    assert "needs the base to stand" in place(alone, FRUIT).message
    behind = place(alone, Pose(position=Point(x=-3.0, y=0.8, z=1.0), orientation=TO_THE_LEFT))
    assert behind.success and behind.travel < 0 and "start pose is assumed" in behind.message
    assert alone.interrupt() == 0
    assert "has no Agri.Q" in refusal("placement", "--ros-args -p scenario:=hold")
    assert "use `set`" in refusal("placement", "--ros-args -p scenario:=hold -p robot:=agriq")


def test_cmd_vel_is_never_the_global_one(twin, start):
    outside = {name for name in twin.graph() if not name.startswith("/farm/")}
    assert outside == {"/tf", "/tf_static", "/diagnostics"}
    bare = start("/", scenario="agriq_idle")
    names = bare.graph()
    assert {"/odom", "/twin/cmd_vel"} < names and "/cmd_vel" not in names
    assert bare.collect(Odometry, "/odom", qos=1)[0].child_frame_id == "twin/base_link"
    assert "in the root namespace" in bare.log()


def test_the_manual_lists_every_name_and_parameter(twin, placement):
    assert not twin.undocumented("Agri.Q")
    assert not placement.undocumented("Agri.Q", "placement", "/farm/place_base")
