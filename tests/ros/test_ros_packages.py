"""What the packages ship: launch files, configuration, colcon's build and the stand-in types."""

import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import xacro
import yaml
from action_msgs.msg import GoalStatus
from ament_index_python import get_package_share_directory
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion
from launch_files import SHARE
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from twin_client import AWAY, HOME, JOINTS, LATCHED, ROOT, TIMEOUT, executable, goal, point
from twinstep_msgs.msg import Rollover
from twinstep_msgs.srv import PlaceBase
from visualization_msgs.msg import MarkerArray


def robot_of(twin):
    return ElementTree.fromstring(twin.collect(String, "robot_description", LATCHED)[0].data).get(
        "name"
    )


def test_the_launch_file_starts_a_ur5_in_the_namespace_twin(launch):
    (twin,) = launch("ur5.launch.xml", ["/twin"])
    assert twin.collect(JointState, "/twin/joint_states", qos=1)[0].name == JOINTS
    assert robot_of(twin) == "ur5" and not twin.status().paused
    assert twin.interrupt() == 0 and "ERROR" not in twin.log()


def test_the_launch_arguments_reach_the_node(launch):
    wanted = {
        "robot": "ur5e",
        "scenario": "pick_and_place",
        "pacing": "realtime",
        "joint_prefix": "a_",
        "bridge_endpoint": "tcp/127.0.0.1:0",
    }
    (twin,) = launch(
        "ur5.launch.xml", ["/lab"], namespace="lab", paused="true", set="seed=3;speed=2", **wanted
    )
    *values, changes = twin.call(
        GetParameters, "twin/get_parameters", names=[*wanted, "set"]
    ).values
    assert [value.string_value for value in values] == list(wanted.values())
    assert changes.string_array_value == ["seed=3", "speed=2"]
    assert robot_of(twin) == "ur5e" and twin.status().paused
    twin.until(lambda: "the bridge listens on tcp/127.0.0.1:" in twin.log())


def test_two_twins_run_side_by_side(launch):
    ports = dict.fromkeys(["left_endpoint", "right_endpoint"], "tcp/127.0.0.1:0")
    left, right = launch("two_twins.launch.xml", ["/left", "/right"], output="shared", **ports)
    assert (robot_of(left), robot_of(right)) == ("ur5", "ur10e")
    assert (
        left.wait(left.send_goal(goal(point(1, AWAY))).outcome).status
        == GoalStatus.STATUS_SUCCEEDED
    )
    assert left.collect(JointState, "joint_states", qos=1)[0].position == pytest.approx(
        AWAY, abs=2e-3
    )
    assert right.collect(JointState, "joint_states", qos=1)[0].position == pytest.approx(
        HOME, abs=2e-4
    )
    frames = left.collect(TFMessage, "/tf_static", LATCHED)
    left.until(
        lambda: (
            {one.transforms[0].header.frame_id for one in frames} >= {"left/world", "right/world"}
        )
    )


def test_agriq_is_launched_with_its_placement_node_and_all_that_rviz_shows(launch):
    twin, placement = launch("agriq.launch.xml", ["/twin"] * 2, set="plant.agriq.start.x=1")
    odometry = twin.collect(Odometry, "odom", qos=1)[0]
    assert robot_of(twin) == "agriq" and odometry.pose.pose.position.x == 1
    to_the_left = Quaternion(x=-0.7071, w=0.7071)
    fruit = PoseArray(poses=[Pose(position=Point(x=2.0, y=0.82, z=1.05), orientation=to_the_left)])
    stop = twin.call(PlaceBase, "place_base", targets=fruit)
    assert stop.success and stop.base.position.x == pytest.approx(1 + stop.travel)

    text = (SHARE / "config/agriq.rviz").read_text()
    shown = set(re.findall(r"Value: (/\S+)", text))
    assert len(shown) == 3 and shown < twin.graph() | twin.graph("placement", "/twin/place_base")
    fixed = yaml.safe_load(text)["Visualization Manager"]["Global Options"]["Fixed Frame"]
    markers = twin.collect(MarkerArray, "placement_markers", LATCHED)[0].markers
    assert {marker.header.frame_id for marker in markers} == {fixed}
    for node in filter(lambda node: node.process, (twin, placement)):
        assert node.interrupt() == 0 and "ERROR" not in node.log()


def test_the_rollover_monitor_is_launched_with_the_truck(launch):
    twin, _ = launch("rollover.launch.xml", ["/twin"] * 2)
    verdicts = twin.collect(Rollover, "rollover")
    safe = twin.until(lambda: [one for one in verdicts if one.level == Rollover.SAFE])[0]
    assert safe.header.frame_id == "twin/base_link" and abs(safe.ltr) < 0.05


def test_the_rollover_monitor_is_launched_alone_on_a_robots_topics(launch):
    topics = {"imu": "/van/imu", "odom": "/van/wheels", "steering": "/van/joint_states"}
    (monitor,) = launch(
        "rollover.launch.xml", ["/monitor"], truck="false", imu_mounting="0,0,1,0,0,1.5", **topics
    )
    assert set(topics.values()) < monitor.graph("rollover", "/van/imu")
    assert (
        "no IMU sample" in monitor.diagnostic("rollover: roll-over", DiagnosticStatus.STALE).message
    )
    names = ["max_age", "imu_mounting"]
    age, mounting = monitor.call(GetParameters, "rollover/get_parameters", names=names).values
    assert age.double_value == 1 and list(mounting.double_array_value) == [0, 0, 1, 0, 0, 1.5]
    assert monitor.interrupt() == 0 and "ERROR" not in monitor.log()


def test_the_shadow_is_launched_beside_a_robot(launch):
    (shadow,) = launch("shadow.launch.xml", ["/"])
    assert "/joint_states" in shadow.graph("shadow", "/joint_states")
    assert shadow.interrupt() == 0 and "ERROR" not in shadow.log()

    wanted = {"robot": "ur10e", "joint_prefix": "left_", "effort": "torque"}
    where = {"namespace": "cell", "joint_states": "/ur/states", "global_diagnostics": "true"}
    (shadow,) = launch("shadow.launch.xml", ["/cell"], **where, **wanted)
    assert {"/diagnostics", "/cell/shadow/residual"} < shadow.graph("shadow", "/ur/states")
    assert shadow.diagnostic("shadow: left_elbow_joint", DiagnosticStatus.STALE)
    values = shadow.call(GetParameters, "shadow/get_parameters", names=list(wanted)).values
    assert [value.string_value for value in values] == list(wanted.values())


def test_the_configuration_names_what_the_twin_offers(start, tmp_path):
    twin = start()
    offered = twin.graph()
    (tmp_path / "robot.xacro").write_text(f"""
        <robot name="ur5" xmlns:xacro="http://www.ros.org/wiki/xacro">
          <xacro:include filename="{SHARE}/config/twin.ros2_control.xacro"/>
          <xacro:twin_ros2_control/>
        </robot>""")
    system = ElementTree.fromstring(xacro.process_file(str(tmp_path / "robot.xacro")).toxml())
    topics = {one.text for one in system.iter("param") if one.get("name").endswith("_topic")}
    assert len(topics) == 2 and topics < offered
    assert [joint.get("name") for joint in system.iter("joint")] == JOINTS
    controllers = yaml.safe_load((SHARE / "config/controllers.yaml").read_text())
    assert controllers["/**/joint_trajectory_controller"]["ros__parameters"]["joints"] == JOINTS

    text = (SHARE / "config/twin.rviz").read_text()
    shown = set(re.findall(r"Value: (/\S+)", text))
    assert len(shown) == 3 and shown < offered
    fixed = yaml.safe_load(text)["Visualization Manager"]["Global Options"]["Fixed Frame"]
    assert twin.collect(TFMessage, "/tf_static", LATCHED)[0].transforms[0].header.frame_id == fixed


def test_colcon_finds_both_packages_and_installs_the_nodes(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/twinstep").symlink_to(ROOT)
    # With the environment of scripts/ros, cargo finds everything built.
    kept = [f"{name}={os.environ[name]}" for name in ("AMENT_PREFIX_PATH", "IDL_PACKAGE_FILTER")]
    prefixes = os.environ.get("CMAKE_PREFIX_PATH")
    kept.insert(0, f"CMAKE_PREFIX_PATH={prefixes}" if prefixes else "--unset=CMAKE_PREFIX_PATH")
    cargo = tmp_path / "cargo"
    cargo.write_text(f'#!/bin/sh\nexec env {shlex.join([*kept, shutil.which("cargo")])} "$@"\n')
    cargo.chmod(0o755)

    # scripts/ros has built twinstep_msgs from the same CMake file.
    command = [
        "colcon",
        "build",
        "--packages-ignore",
        "twinstep_msgs",
        "--cmake-args",
        f"-DCARGO={cargo}",
    ]
    environment = os.environ | {"CARGO_TARGET_DIR": str(executable().resolve().parents[1])}
    done = subprocess.run(
        command,
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
        timeout=240,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("Starting >>>") == 1 and "unknown package" not in done.stderr
    installed = tmp_path / "install/twinstep_ros"
    for file in ("launch/ur5.launch.xml", "config/twin.rviz", "package.xml"):
        assert (installed / "share/twinstep_ros" / file).exists()
    for node, parameter in [
        ("twin", "state_rate"),
        ("placement", "scene"),
        ("rollover", "horizon"),
        ("shadow", "global_diagnostics"),
    ]:
        command = [installed / "lib/twinstep_ros" / node, "--help"]
        text = subprocess.check_output(command, text=True, timeout=TIMEOUT)
        assert f"Usage: {node} " in text and f"  {parameter} (default" in text


def test_the_manifest_depends_on_every_interface_package():
    depends = {one.text for one in ElementTree.parse(SHARE / "package.xml").findall("depend")}
    assert set((ROOT / "nodes/interface_packages.txt").read_text().split()) < depends


@pytest.mark.skipif(
    not os.environ.get("TWINSTEP_ROS_SPACE", "").endswith("wheels"),
    reason="the real packages are in use",
)
def test_the_stand_in_types_have_upstreams_hashes():
    lines = Path(__file__).with_name("upstream_type_hashes.txt").read_text().splitlines()
    wanted = dict(line.split() for line in lines if not line.startswith("#"))
    folder, built = ROOT / "scripts/wheels/interfaces", {}
    for file in folder.glob("*/*/*"):
        name = file.relative_to(folder).with_suffix("")
        description = Path(get_package_share_directory(name.parts[0])).parent / f"{name}.json"
        built[str(name)] = json.loads(description.read_text())["type_hashes"][0]["hash_string"]
    assert built == wanted
