"""What the packages ship: launch files, configuration, colcon's build and the stand-in types."""

import contextlib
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
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from twin_client import AWAY, HOME, JOINTS, LATCHED, PATIENCE, ROOT, Twin, executable, goal, point

SHARE = Path(get_package_share_directory("twinstep_ros"))


def commands_in(element, variables):
    """The command of each node that a launch file starts, for where there is no `ros2 launch`."""

    def expand(text):
        text = text.replace("$(find-pkg-share twinstep_ros)", str(SHARE))
        return re.sub(r"\$\(var (\w+)\)", lambda match: variables[match[1]], text)

    for child in element:
        if child.tag == "arg":
            variables.setdefault(child.get("name"), expand(child.get("default")))
        elif child.tag == "group":
            yield from commands_in(child, dict(variables))
        elif child.tag == "include":
            variables |= {arg.get("name"): expand(arg.get("value")) for arg in child}
            yield from commands_in(
                ElementTree.parse(expand(child.get("file"))).getroot(), variables
            )
        elif expand(child.get("if", "true")) == "true":
            assert (child.tag, child.get("pkg"), child.get("exec")) == (
                "node",
                "twinstep_ros",
                "twin",
            )
            command = [executable(), "--ros-args", "-r", f"__ns:=/{expand(child.get('namespace'))}"]
            for param in child:
                value = expand(param.get("value"))
                command += [
                    "-p",
                    f"{param.get('name')}:={repr(value) if param.get('type') == 'str' else value}",
                ]
            yield command


@pytest.fixture
def launch(ros, tmp_path):
    """Starts a launch file, and returns a client for each of the namespaces."""
    with contextlib.ExitStack() as stack:

        def launch(file, namespaces, **arguments):
            if shutil.which("ros2"):
                words = [f"{name}:={value}" for name, value in arguments.items()]
                commands = [["ros2", "launch", "--noninteractive", "twinstep_ros", file, *words]]
                commands += [None] * (len(namespaces) - 1)
            else:
                commands = commands_in(
                    ElementTree.parse(SHARE / "launch" / file).getroot(), arguments
                )
            pairs = zip(namespaces, commands, strict=True)
            return [stack.enter_context(Twin(name, command, tmp_path)) for name, command in pairs]

        yield launch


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


def test_colcon_finds_both_packages_and_installs_the_node(tmp_path):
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
    assert b"state_rate" in subprocess.check_output(
        [installed / "lib/twinstep_ros/twin", "--help"], timeout=PATIENCE
    )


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
