"""Descriptions in xacro, laid out as ROS packages, with and without the `xacro` program."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from conftest import ROOT
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

ARM = "packages/arm_description/urdf/arm.urdf.xacro"
BRIEF = ["--in-process", "--set", "duration=1.1", "--set", "fault=[]", "--set", "record_period=1"]
XMLNS = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'


@pytest.fixture(autouse=True)
def workspace(twinstep, monkeypatch):
    """A folder of packages, xacro on the path, and no ROS."""
    shutil.copytree(ROOT / "tests" / "urdf" / "packages", twinstep.folder / "packages")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


def macro(twinstep, body, name="it.xacro"):
    twinstep.write(name, f'<robot name="it" {XMLNS}>{body}</robot>')
    return name


def test_a_packaged_arm_runs_with_the_built_in_drives_and_replays_without_xacro(
    twinstep, monkeypatch
):
    robot = ["--set", "plant.arm.robot=ur5e", "--set", f"plant.arm.urdf={ARM} tf_prefix:=left_"]
    done = twinstep("run", "pick_and_place", *BRIEF, *robot, "--out", "out")
    assert "passed" in done.stdout and "warning" not in done.stderr
    with open(twinstep.folder / "out" / "run.mcap", "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        *_, description = next(reader.iter_decoded_messages(["/twin/robot_description"]))
    assert "<xacro:" not in description.data and str(twinstep.folder) not in description.data

    q, qd, qdd = np.random.default_rng(1).uniform(-2, 2, (3, 6))
    lists = [f"--{k}={','.join(map(str, v))}" for k, v in [("q", q), ("qd", qd), ("qdd", qdd)]]
    found = twinstep.json("inspect", ARM, "tf_prefix:=left_", *lists)
    model = pin.buildModelFromXML(description.data)
    expected = pin.rnea(model, model.createData(), q, qd, qdd)
    np.testing.assert_allclose(found["torque"], expected, rtol=0, atol=1e-9)
    assert found["tool"] == "left_tool0" and found["joints"] == list(model.names[1:])

    monkeypatch.setenv("PATH", "")
    shutil.rmtree(twinstep.folder / "packages")
    assert twinstep.json("replay", "out/run.mcap")["passed"]


def test_an_argument_names_a_file_beside_the_file_that_gives_it(twinstep):
    links = (twinstep.folder / "packages/arm_description/config/links.yaml").read_text()
    (twinstep.folder / "cell").mkdir()
    twinstep.write("cell/my links.yaml", links.replace("mass: 2.0", "mass: 4.0"))
    twinstep.write("cell/robot.toml", f"urdf = '../{ARM} links:=my links.yaml'")
    light, heavy = (twinstep.json("inspect", it)["torque"] for it in [ARM, "cell/robot.toml"])
    assert abs(heavy[1]) > abs(light[1]) + 1


def test_a_package_is_found_in_a_sourced_workspace_or_named(twinstep, monkeypatch):
    share = twinstep.folder / "install" / "share"
    shutil.move(twinstep.folder / "packages" / "parts", share / "arm_parts")
    assert "no package `arm_parts`" in twinstep("inspect", ARM, code=2).stderr
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(share.parent))
    assert len(twinstep.json("inspect", ARM)["joints"]) == 6


def test_xacro_in_a_urdf_is_expanded_and_no_shell_sees_its_name_or_arguments(twinstep):
    name = macro(twinstep, '<link name="$(arg word)"/>', "$(touch a); b.urdf")
    assert twinstep.json("inspect", name, "word:=`touch c`; d")["tool"] == "`touch c`; d"
    assert sorted(path.name for path in twinstep.folder.iterdir()) == [name, "packages"]


def test_errors_are_passed_on_and_a_misspelt_argument_is_pointed_out(twinstep):
    name = macro(twinstep, '<link name="$(arg prefix)base"/>')
    error = twinstep("inspect", name, "prefx:=a", code=2).stderr
    assert "Undefined substitution argument prefix" in error and "did you mean `prefix`" in error
    macro(twinstep, '<link name="a${1}"/><link name="a1"/>')
    assert "it.xacro, as xacro expands it:" in twinstep("inspect", name, code=2).stderr


def test_without_the_program_xacro_is_named_as_the_problem(twinstep, monkeypatch):
    monkeypatch.setenv("PATH", "")
    error = twinstep("inspect", ARM, code=2).stderr
    assert "arm.urdf.xacro:" in error and "`xacro` is not on the PATH" in error


@pytest.mark.parametrize(
    ("expression", "seconds", "cause"),
    [
        ("python.sum(python.range(10**12))", 0.5, "limit of 500 ms"),
        ("'x' * 2**24", 30, "limit of 16 MiB"),
        ("'x' * 2**30", 30, "limit of 1 GiB"),
    ],
)
def test_xacro_is_stopped_at_its_limits(twinstep, monkeypatch, expression, seconds, cause):
    monkeypatch.setenv("TWINSTEP_XACRO_TIMEOUT", str(seconds))
    name = macro(twinstep, f'<link name="${{{expression}}}"/>')
    assert cause in twinstep("inspect", name, code=2).stderr


def test_many_plants_of_one_description_expand_it_once(twinstep):
    twinstep.write("s.toml", "".join(f"plant.{name}.robot = '{ARM}'\n" for name in "abc"))
    assert twinstep("signals", "s.toml").stderr.count("expanding") == 1
