"""Users' own URDFs: the tool, grippers, rails, end stops and assumed drives."""

import re
import zipfile

import numpy as np
import pytest
from arm_rig import ROBOTS, edited, fault, recorded, run, scenario
from pytest import approx

G = 9.81


def fixed_link(name, parent, x):
    joint = f'<parent link="{parent}"/><child link="{name}"/><origin xyz="{x} 0 0"/>'
    link = f'<link name="{name}"/><joint name="to_{name}" type="fixed">{joint}</joint>'
    return "</robot>", f"{link}</robot>"


def test_a_static_link_is_never_the_tool(twinstep):
    for names in [[], [('"base"', '"tool0"')], [("ee_link", "tip")]]:
        robot = edited(twinstep, "tool_on_base.urdf", *names)
        found = twinstep.json("inspect", robot, "--payload", "5,0,0,0")
        assert found["torque"][0] == approx(-G * (3 * 0.2 + 0.55 + 5 * 0.7))


@pytest.mark.parametrize("tip", ["ee_link", "tip"])
def test_a_guess_among_several_tips_is_named_and_is_not_the_camera(twinstep, tip):
    camera = fixed_link("camera_bracket", "hand", 0.5)
    robot = edited(twinstep, "tool_on_base.urdf", ("ee_link", tip), camera)
    assert f"tool is link `{tip}`, and not `camera_bracket`" in twinstep("inspect", robot).stderr
    assert not twinstep("inspect", robot, "--tool", "camera_bracket").stderr


def test_a_tcp_moves_neither_the_flange_nor_the_payload(twinstep):
    plant = "payload.mass = 2.0\ntcp = [0.1, 0.0, 0.05]"
    path = scenario(twinstep, ROBOTS / "tool_on_base.urdf", plant, duration=0.2)
    _, values = run(twinstep, path, ["tool_x", "tcp_x", "tcp_z", "shoulder.gear_torque mean"])
    assert values[:3] == approx([0.7, 0.8, 0.25], abs=1e-4)
    assert values[3] == approx(-G * (0.6 + 0.55 + 2 * 0.7), rel=0.01)


@pytest.mark.parametrize(("name", "goal"), [("sliding_fingers", 0.02), ("mimic_gripper", 0.4)])
def test_a_mimic_finger_follows_its_leader(twinstep, name, goal):
    mimic = ('joint="finger_a"/>', 'joint="finger_a" multiplier="0.5" offset="0.01"/>')
    robot = edited(twinstep, f"{name}.urdf", mimic)
    assert twinstep.json("inspect", robot)["roles"] == ["arm", "arm", "gripper", "mimic"]
    path = scenario(twinstep, robot, "start = [0.1, 0.2]", [(0.8, [0.5, -0.3, goal, 0.01])])
    summary, values = run(twinstep, path, ["finger_a.true_position", "safety_state peak"])
    assert values == approx([goal, 0], rel=0.002)
    position = recorded(twinstep, "joint_states", "position")
    assert position[:, 3] == approx(0.5 * position[:, 2] + 0.01, abs=1e-12)
    assert position[-1, :2] == approx([0.5, -0.3], abs=1e-3)
    assert twinstep.json("replay", "out")["trace_hash"] == summary["trace_hash"]
    worn = fault("tooth_wear", "arm.finger_a", 0.001)
    twinstep("run", scenario(twinstep, robot, rest=worn), code=2)


def test_a_leader_carries_the_load_and_the_inertia_of_its_follower(twinstep):
    """Two weights on vertical slides, of which the second moves twice as far."""

    def weight(name, mass, mimic):
        return f"""<link name="{name}"><inertial><mass value="{mass}"/></inertial></link>
            <joint name="{name}" type="prismatic"><parent link="floor"/><child link="{name}"/>
            <axis xyz="0 0 1"/><limit lower="-2" upper="2" effort="900" velocity="1"/>{mimic}
            </joint>"""

    weights = weight("a", 3, "") + weight("b", 5, '<mimic joint="a" multiplier="2"/>')
    robot = twinstep.write("w.urdf", f'<robot name="w"><link name="floor"/>{weights}</robot>')
    plant = "joint.a.friction.bearing_share = 0.0"
    path = scenario(twinstep, robot, plant, [(1.0, [0.3, 0.6])], duration=0.2)
    measures = ["a.true_velocity", "a.gear_torque", "a.vibration"]
    _, (velocity, force, acceleration) = run(twinstep, path, measures)
    assert velocity > 0.1 and acceleration > 1
    assert force == approx((3 + 2 * 5) * G + (3 + 4 * 5) * acceleration, rel=1e-9)


def test_a_lift_is_driven_in_metres_and_newtons(twinstep):
    robot = edited(twinstep, "rail.urdf", ('<axis xyz="1 0 0"/>', '<axis xyz="0 0 1"/>'))
    path = scenario(twinstep, robot, "payload.mass = 6.0", [(1.2, [0.5, 0.4, -0.4])], duration=2)
    measures = ["rail.true_position", "rail.gear_torque mean 1.6", "rail.tracking_error peak"]
    _, (position, force, error) = run(twinstep, path, measures)
    assert position == approx(0.5, abs=1e-4) and error < 1e-3
    assert force == approx(10 * G, rel=0.02)
    report = (twinstep.folder / "out/report.html").read_text()
    assert re.findall(r'"title":"Joint positions","unit":"m?(m|rad)"', report) == ["m", "rad"]
    signals = twinstep.json("signals", path)
    units = {it["name"]: it["unit"] for it in signals["inputs"] + signals["outputs"]}
    names = ["position", "velocity", "gear_torque", "target_torque"]
    assert [units[f"arm.rail.{name}"] for name in names] == ["m", "m/s", "N", "N"]
    assert "use metres" in twinstep("run", path, "--set", "plant.arm.start=3,0,0", code=2).stderr


def test_a_rail_is_exported_to_an_fmu_in_metres(twinstep):
    twinstep("fmu", scenario(twinstep, ROBOTS / "rail.urdf"), "--out", "rail.fmu")
    description = zipfile.ZipFile(twinstep.folder / "rail.fmu").read("modelDescription.xml")
    (line,) = [it for it in description.decode().splitlines() if '"arm.rail.velocity"' in it]
    assert 'unit="m/s"' in line


def test_a_locked_joint_stays_where_it_starts(twinstep):
    plant = "start = [0.5, 0.0, 0.3]\njoint.elbow.locked = true"
    push = fault("collision_z", "arm", -40, start=0.1)
    path = scenario(twinstep, ROBOTS / "rail.urdf", plant, rest=push)
    _, (elbow, torque) = run(
        twinstep, path, ["elbow.true_position", "shoulder.gear_torque mean 0.6"]
    )
    reach = np.cos(0.3)
    assert elbow == 0.3
    assert torque == approx(-G * (1.0 + 0.15 * reach) - 40 * (0.4 + 0.3 * reach), rel=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_falling_link_comes_to_rest_on_its_end_stop(twinstep, sign):
    limits = ('lower="-3" upper="3"', 'lower="-0.5" upper="0.5"')
    robot = edited(twinstep, "tool_on_base.urdf", limits, ('"0 1 0"', f'"0 {sign} 0"'))
    faults = fault("brake_slip", "arm.shoulder", 1) + fault("power_loss", "arm", 1, start=0.05)
    path = scenario(twinstep, robot, "payload.mass = 5.0", rest=faults, duration=2)
    measures = ["shoulder.true_position", "shoulder.true_position peak", "shoulder.true_velocity"]
    _, (final, peak, velocity) = run(twinstep, path, measures)
    assert sign * final == approx(0.5, abs=0.003) and peak < 0.503 and abs(velocity) < 1e-6
    assert "`arm.shoulder` hits its end stop" in twinstep("run", path).stdout
    for setting in ["end_stops = false", "revision = 1"]:
        path = scenario(twinstep, robot, f"payload.mass = 5.0\n{setting}", rest=faults, duration=2)
        assert run(twinstep, path, measures)[1][1] > 0.6


@pytest.mark.parametrize("efforts", [[], [('"740"', '"0"'), ('"430"', '"0"')]])
def test_a_heavy_arm_holds_its_rated_load(twinstep, efforts):
    path = scenario(twinstep, edited(twinstep, "heavy_arm.urdf", *efforts), "payload.mass = 20.0")
    measures = ["shoulder.gear_torque mean", "*.tracking_error peak", "safety_state peak"]
    _, (torque, error, stopped) = run(twinstep, path, measures)
    assert torque == approx(-G * (30 * 0.5 + 12 * 1.3 + 20 * 1.65), rel=0.002)
    assert error < 1e-4 and not stopped


@pytest.mark.parametrize("effort", ["0.5", "0"])
def test_a_small_arm_gets_small_drives_and_tracks(twinstep, effort):
    masses = [
        ('value="3"', 'value="0.03"'),
        ('value="1"', 'value="0.01"'),
        ('"0.01" i', '"1e-5" i'),
    ]
    robot = edited(twinstep, "tool_on_base.urdf", ('"100"', f'"{effort}"'), *masses)
    path = scenario(twinstep, robot, waypoints=[(0.8, [0.5, -0.5])])
    measures = ["*.tracking_error peak", "shoulder.motor_torque peak", "safety_state peak"]
    _, (error, torque, stopped) = run(twinstep, path, measures)
    assert error < 2e-3 and torque < 0.5 and not stopped


def test_missing_masses_are_reported_with_the_key_that_gives_them(twinstep):
    robot = ROBOTS / "no_inertials.urdf"
    assert "link.NAME" in twinstep("inspect", robot).stderr
    assert "link.NAME" in twinstep("run", scenario(twinstep, robot), code=2).stderr
    body = "{ mass = 2.0, center = [0.2, 0.0, 0.0] }"
    path = scenario(twinstep, robot, f"link.upper = {body}\nlink.hand = {body}", duration=0.3)
    _, (torque,) = run(twinstep, path, ["shoulder.gear_torque mean"])
    assert torque == approx(-G * 2 * 0.8, rel=0.01)


def test_an_impossible_payload_is_warned_of_and_its_divergence_aborts_the_run(twinstep):
    hold = ["run", "hold", "--pacing", "lockstep", "--set", "plant.arm.payload.mass=3000"]
    for duration in [0.492, 1]:
        done = twinstep(*hold, "--set", f"duration={duration}", code=3)
        assert "overloaded" in done.stderr and "3000 kg" in done.stderr
        assert "the integration diverged" in done.stdout + done.stderr
