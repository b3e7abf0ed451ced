"""`ik` and `place`, checked against a model of the robot that is written out again here."""

import json
import re

import numpy as np
import pinocchio
import pytest
from conftest import ROOT
from scipy.spatial.transform import Rotation

LEFT = "3,0.8,1.1,-1.57,0,0"
RIGHT = "3.3,-0.7,0.9,1.57,0,0"


def transform(x=0.0, y=0.0, z=0.0, roll=0.0, pitch=0.0, yaw=0.0):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", [roll, pitch, yaw]).as_matrix()
    matrix[:3, 3] = x, y, z
    return matrix


def pose(text):
    return transform(*map(float, text.split(",")))


def arm_from_tool(q):
    matrix = transform(roll=np.pi)
    offsets = [-0.2755, 0, -0.41, -0.0098, -0.3111, 0, -0.2638]
    for angle, offset, twist in zip(q, offsets, [-np.pi / 2] * 6 + [-np.pi], strict=True):
        matrix = matrix @ transform(z=offset, yaw=angle) @ transform(roll=twist)
    return matrix


def world_from_tool(base, q):
    front = transform(base["x"], base["y"], yaw=base["heading"])
    panel = front @ transform(-0.2, 0, 0.6, pitch=base["pitch"])
    return panel @ transform(-1.2, 0, 0.02) @ arm_from_tool(q)


def strip(start, end):
    return f"corners = [[{start}, -2], [{end}, -2], [{end}, 2], [{start}, 2]]\n"


def test_ik_gives_the_best_posture_or_every_branch_of_a_swivel(twinstep):
    target = "-0.21,0.27,0.5,-1.75,-1.35,1.28"
    best = twinstep.json("ik", "--pose", target)
    assert np.allclose(arm_from_tool(best["q"]), pose(target), rtol=0, atol=1e-9)
    target = "0.418512,0.270045,0.806880,-0.435930,1.112699,0.830410"
    assert twinstep.json("ik", "--pose", target)["manipulability"] >= 0.277724
    branches = twinstep.json("ik", "--pose", target, "--swivel", "-0.5")["solutions"]
    assert len({tuple(branch["q"]) for branch in branches}) == 8
    for branch in branches:
        assert np.allclose(arm_from_tool(branch["q"]), pose(target), rtol=0, atol=1e-9)
    full = twinstep.json("ik", "--pose", target, "--form", "full")
    assert 0 < full["manipulability"] <= full["isotropy"] < 0.2


def test_the_eight_branches_of_a_ur5_agree_with_pinocchio(twinstep):
    target = "0.4,0.2,0.3,3,0.2,-1"
    answer = twinstep.json("ik", "--robot", "ur5", "--pose", target)
    model = pinocchio.buildModelFromUrdf(str(ROOT / "urdf" / "ur5.urdf"))
    data = model.createData()
    assert len({tuple(branch["q"]) for branch in answer["solutions"]}) == 8
    for branch in answer["solutions"]:
        pinocchio.framesForwardKinematics(model, data, np.array(branch["q"]))
        tool = data.oMf[model.getFrameId("tool0")].homogeneous
        assert np.allclose(tool, pose(target), rtol=0, atol=1e-9)
        assert branch["manipulability"] <= answer["manipulability"]


@pytest.mark.parametrize("robot", ["agriq", "ur10e"])
def test_ik_exits_with_1_when_there_is_no_solution(twinstep, robot):
    answer = twinstep.json("ik", "--robot", robot, "--pose", "2,0,0,0,0,0", code=1)
    assert "reach" in answer["error"]


@pytest.mark.parametrize(
    ("command", "option", "target", "why"),
    [
        ("ik", "--pose", "0.9,0,0.3,0,0,0", "out of reach by 0.210 m"),
        ("ik", "--pose", "0.1,0,0.54,0,0,0", "too near the shoulder"),
        ("place", "--target", "3,0.8,1.1,0,0,0", "out of reach by 0.079 m"),
        ("place", "--target", "3,-0.6,0.4,0,0,0", "out of reach"),
    ],
)
def test_a_point_in_reach_with_the_hand_turned_gets_a_pose_that_works(
    twinstep, command, option, target, why
):
    answer = twinstep.json(command, option, target, code=1)
    assert why in answer["error"]
    assert answer["suggestion"][:3] == list(pose(target)[:3, 3])
    assert twinstep.json(command, option, ",".join(map(str, answer["suggestion"])))["q"]
    assert "suggestion" not in twinstep.json(command, option, "0,3,1,0,0,0", code=1)


def test_an_angle_that_looks_like_degrees_gives_a_warning(twinstep):
    assert "for -90° write -1.5708" in twinstep("place", "--target", "3,0.8,1.1,-90,0,0").stderr
    assert "°" not in twinstep("ik", "--pose", "0.4,0.2,0.5,0,0,6.2832").stderr


def test_a_placement_needs_no_map_and_leaves_only_its_picture(twinstep):
    answer = twinstep.json("place", "--target", LEFT)
    base = {"x": answer["travel"], "y": 0, "heading": 0, "pitch": answer["pitch"]}
    assert np.allclose(world_from_tool(base, answer["q"]), pose(LEFT), rtol=0, atol=1e-9)
    files = [path for path in twinstep.folder.rglob("*") if path.is_file()]
    assert files == [twinstep.folder / answer["report"]]

    page = files[0].read_text(encoding="utf-8")
    data = json.JSONDecoder().raw_decode(page, re.search(r'\{"plots":', page).start())[0]
    heat, series = data["plots"][0]["heat"], data["plots"][0]["series"]
    assert heat["cell"] == [0.025, 0.025]
    column, row = (round((at - heat["origin"][i]) / 0.025) for i, at in enumerate([3, 1.1]))
    assert heat["rows"][row][column] == pytest.approx(answer["manipulability"], abs=0.02)
    names = {curve["name"].split(",")[0] for curve in series}
    assert names >= {"reachable", "best region", "its centre", "target", "arm"}
    # The map fills the picture.
    drawn = [x for curve in series for x in curve["x"] if x is not None]
    assert max(drawn) - min(drawn) < 0.025 * len(heat["rows"][0]) + 0.21
    assert any(row[0] is not None for row in heat["rows"])


@pytest.mark.parametrize("method", ["best", "planar"])
def test_one_stop_serves_both_sides_from_any_lane(twinstep, method):
    targets = ["--target", LEFT, "--target", RIGHT]
    answer = twinstep.json("place", *targets, "--method", method, "--from", "-1,-0.2,0.05,0.1")
    for target, reach in zip([LEFT, RIGHT], answer["targets"], strict=True):
        tool = world_from_tool(answer["base"], reach["q"])
        assert np.allclose(tool, pose(target), rtol=0, atol=1e-9)
    assert answer["manipulability"] == min(reach["manipulability"] for reach in answer["targets"])


def test_regions_are_obeyed_and_an_infeasible_task_names_its_target(twinstep):
    scene = twinstep.write(
        "scene.toml", f"[[keep_in]]\n{strip(-3, 12)}[[keep_out]]\n{strip(4.6, 9)}"
    )
    free = twinstep.json("place", "--target", LEFT)
    fenced = twinstep.json("place", "--target", LEFT, "--scene", scene)
    nose = 0.42
    assert fenced["travel"] + nose < 4.6 < free["travel"] + nose
    for x, why in [(7, "on keep-out region 1"), (14, "outside every keep-in region")]:
        targets = ["--target", LEFT, "--target", f"{x},0.8,1.1,-1.57,0,0"]
        answer = twinstep.json("place", *targets, "--scene", scene, code=1)
        assert answer["failed_target"] == 2
        assert answer["error"] == f"target 2 needs the base to stand {why}"


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "stored").iterdir()))
def test_a_stored_scene_and_mobile_robot_open(twinstep, folder):
    files = ["--scene", folder / "scene.toml", "--robot", folder / "mobile.toml"]
    answer = twinstep.json("place", "--target", LEFT, *files)
    assert 0 <= answer["pitch"] <= 0.2 and answer["clearance"] >= 0.03 - 1e-9


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["ik", "--pose", "1,2,3"], "6 values"),
        (["ik", "--pose", LEFT, "--swivel", "nan"], "not finite"),
        (["ik", "--pose", LEFT, "--robot", "ur5", "--swivel", "1"], "no swivel"),
        (["place", "--target", LEFT, "--robot", "ur5"], "not a mobile manipulator"),
        (["place", "--target", LEFT, "--set", "keepout=[]"], "keep_out"),
        (["place", "--target", LEFT, "--set", "slope=0,15"], "rad"),
        (["place", "--target", LEFT, "--set", "keep_in.0.corners=[]"], "list"),
        (["place", "--target", LEFT, "--scene", "none.toml"], "none.toml"),
        (["place", "--target", LEFT, "--payload", "-1"], "payload"),
        (["place", "--target", LEFT, "--from", "1,2"], "heading"),
        (["place", "--target", "1e300,0,0,0,0,0"], "target"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(twinstep, args, words):
    assert words in twinstep(*args, code=2).stderr
    assert not list(twinstep.folder.iterdir())


def test_an_empty_scene_file_is_not_taken_for_open_ground(twinstep):
    scene = twinstep.write("scene.toml", "")
    assert "no settings" in twinstep("place", "--target", LEFT, "--scene", scene, code=2).stderr


@pytest.mark.parametrize(
    "args", [["place", "--target", LEFT, "--robot"], ["ik", "--pose", LEFT, "--robot"], ["inspect"]]
)
def test_an_unknown_robot_is_not_blamed_on_a_setting(twinstep, args):
    error = twinstep(*args, "agirq", code=2).stderr
    assert "did you mean `agriq`?" in error and "--set" not in error


def test_a_scenario_lends_its_scene(twinstep):
    def stop(*args):
        answer = twinstep.json("place", "--target", LEFT, *args)
        return answer["base"], answer["clearance"], answer["tip_over_margin"]

    assert stop("--scene", "vineyard_pick") != stop()
    twinstep.write("mine.toml", 'extends = "vineyard_pick"\nplant.agriq.scene.rows = []')
    assert stop("--scene", "mine.toml") == stop("--set", "slope=0.05,0.03")
    assert stop("--scene", "mine.toml", "--set", "slope=0,0") == stop()
    twinstep.write("slip.toml", '[plant.agriq]\nrobot = "agriq"\nscen.slope = [0, 0.1]')
    for scene, words in [
        ("hold", "0 Agri.Q plants"),
        ("vinyard_pick", "did you mean `vineyard_pick`?"),
        ("slip.toml", "did you mean `scene`?"),
    ]:
        assert words in twinstep("place", "--target", LEFT, "--scene", scene, code=2).stderr
