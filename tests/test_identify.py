"""`twinstep identify` and `excite`, as a user would run them."""

import json
import re
import shutil
import xml.etree.ElementTree as ET

import numpy as np
import pinocchio
import pytest
import tomllib
from conftest import ROOT, Twinstep
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

TRUTH = """extends = "ur5e_v2"
payload = { mass = 1.5, center = [0.02, -0.01, 0.08] }
link.upper_arm_link.center = [-0.23, 0.005, 0.11336]

[joint.elbow_joint]
friction = { coulomb = 7.0, root = 3.0, viscous = 4.0, load_factor = 0.12, memory = 5e-4 }
ripple = [{ order = 6, amplitude = 1.0, phase = 0.5 }]
gear.transmission_error = [{ order = 2, amplitude = 1e-4, phase = -2.0 }]
"""
PENDULUM = """<robot name="pendulum">
  <link name="stand"/>
  <link name="hub"/>
  <link name="bob"><inertial><origin xyz="0 0 0.4"/><mass value="3"/></inertial></link>
  <joint name="main pivot" type="revolute">
    <parent link="stand"/><child link="hub"/><origin xyz="0 0 1"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" effort="100" velocity="2"/>
  </joint>
  <joint name="rod" type="fixed"><parent link="hub"/><child link="bob"/></joint>
</robot>"""


def play(twinstep, robot, log, out):
    """Has `robot` follow `log`, and returns the recording."""
    plant = f"[plant.arm]\nrobot = {json.dumps(str(robot))}\n"
    follower = f'[controller.f]\nkind = "follower"\ntrajectory.log = {json.dumps(str(log))}\n'
    check = '[[check]]\nsignal = "arm.safety_state"\nmax = 0\n'
    twinstep(
        "run", twinstep.write("play.toml", plant + follower + check), "--in-process", "--out", out
    )
    return twinstep.folder / out / "run.mcap"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def save(path, log):
    np.savetxt(path, log, "%.6f", ",", header=",".join(log.dtype.names), comments="")
    return path


def columns(log, stem):
    return np.array([log[f"{stem}_{joint}"] for joint in range(6)]).T


def rms(values):
    return np.sqrt(np.mean(values**2, axis=0))


def parameter(result, owner, key):
    return next(it for it in result["parameters"] if (it["owner"], it["key"]) == (owner, key))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A folder with an excitation, the true robot's run along it, and the fit to that."""
    twinstep = Twinstep(tmp_path_factory.mktemp("simulated"))
    twinstep("excite", "--robot", twinstep.write("truth.toml", TRUTH), "--out", "motion.csv")
    log = play(twinstep, "truth.toml", "motion.csv", "excited")
    return twinstep, twinstep.json("identify", log, "--robot", "ur5e", "--out", "fitted.toml")


@pytest.fixture(scope="module")
def real(tmp_path_factory, data):
    """A folder with the real UR10e's robot file, and the result of its fit."""
    twinstep = Twinstep(tmp_path_factory.mktemp("real"))
    logs = [data / "ur10e" / name for name in ("fit_a.csv", "fit_b.csv")]
    return twinstep, twinstep.json("identify", *logs, "--robot", "ur10e", "--out", "fitted.toml")


def test_known_parameters_are_recovered_from_a_recording(simulated):
    twinstep, result = simulated
    fitted = tomllib.loads((twinstep.folder / "fitted.toml").read_text())
    elbow, true = (it["joint"]["elbow_joint"] for it in (fitted, tomllib.loads(TRUTH)))
    for key, share in dict(
        coulomb=0.05, root=0.15, viscous=0.1, load_factor=0.1, memory=0.2
    ).items():
        assert elbow["friction"][key] == pytest.approx(true["friction"][key], rel=share), key
    assert elbow["ripple"] == [pytest.approx(true["ripple"][0], abs=0.15)]
    error = elbow["gear"]["transmission_error"][0]
    assert error == pytest.approx(true["gear"]["transmission_error"][0], rel=0.1)
    assert fitted["payload"]["mass"] == pytest.approx(1.5, rel=0.1)
    assert not result["warnings"] and max(result["current_rmse"]) < 0.2

    state = ["--q", "0.3,-0.5,0.4,-1,0.7,0", "--qd", "1,-1,1,1,-1,1", "--qdd", "2,2,-3,2,3,1"]
    found, true = (twinstep.json("inspect", it, *state) for it in ("fitted.toml", "truth.toml"))
    assert found["torque"] == pytest.approx(true["torque"], rel=0.01, abs=0.1)


def test_unidentifiable_parameters_are_reported_and_left_at_nominal(simulated):
    _, result = simulated
    # The first link only turns about the vertical, so its mass takes no torque.
    assert parameter(result, "link.shoulder_link", "mass")["knowledge"] == "undetermined"
    assert parameter(result, "joint.elbow_joint", "friction.coulomb")["knowledge"] == "determined"
    for it in result["parameters"]:
        assert it["knowledge"] not in ("undetermined", "unchanged") or it["value"] == it["nominal"]


def test_the_excitation_determines_more_than_a_working_cycle(simulated, twinstep):
    _, excited = simulated
    twinstep.write("truth.toml", TRUTH)
    cycle = (ROOT / "config/scenarios/pick_and_place.toml").read_text()
    twinstep.write("cycle.toml", re.sub(r", payload = [\d.]+", "", cycle))
    changes = ["fault=[]", "check=[]", "plant.arm.robot=truth.toml", "duration=60"]
    changes.append("controller.follower.trajectory.repeat=true")
    twinstep("run", "cycle.toml", *(f"--set={it}" for it in changes), "--in-process", "--out", "o")
    working = twinstep.json("identify", "o/run.mcap", "--robot", "ur5e", "--out", "cycle_fit.toml")

    def determined(result):
        # Ripple is kept where it happens to show, and the reaction shows in any motion.
        known = (it for it in result["parameters"] if it["knowledge"] == "determined")
        return sum(not it["key"].startswith(("ripple", "prediction")) for it in known)

    print(f"{determined(excited)} against {determined(working)}")
    assert determined(excited) > determined(working)
    for joint in excited["joints"]:
        ours, theirs = (
            parameter(it, f"joint.{joint}", "friction.viscous") for it in (excited, working)
        )
        assert ours["deviation"] < theirs["deviation"], joint


def axis_points(urdf):
    """Points along the axis of each cylinder of a link, with its radius."""
    for link in ET.parse(urdf).iter("link"):
        for shape in link.iter("visual"):
            if (cylinder := shape.find("geometry/cylinder")) is not None:
                xyz, rpy = (
                    np.fromstring(shape.find("origin").get(it, "0 0 0"), sep=" ")
                    for it in ("xyz", "rpy")
                )
                axis = pinocchio.rpy.rpyToMatrix(rpy)[:, 2] * float(cylinder.get("length"))
                for share in np.linspace(-0.5, 0.5, 7):
                    yield link.get("name"), xyz + share * axis, float(cylinder.get("radius"))


def test_an_excitation_keeps_to_its_limits_and_clear_of_floor_and_arm(twinstep):
    limits = ["--speed", 0.4, "--acceleration", 2, "--torque", 0.55, "--range", "0.5,3,3,3,3,3"]
    limits += ["--duration", 30, "--tool-speed", 0.7, "--clearance", 0.1]
    sweep = twinstep.json("excite", "--robot", "ur10e", "--out", "m.csv", *limits)["sweep"]
    log = table(twinstep.folder / "m.csv")
    time = log["timestamp"]
    q, qd, qdd = (columns(log, stem) for stem in ("target_q", "target_qd", "target_qdd"))
    model = pinocchio.buildModelFromUrdf(str(ROOT / "urdf/ur10e.urdf"))
    assert 25 < time[-1] <= 30 and (q[0] == q[-1]).all() and not qd[[0, -1]].any()
    assert np.abs(np.gradient(q, time, axis=0) - qd).max() < 1e-3
    assert np.abs(np.gradient(qd, time, axis=0) - qdd).max() < 0.2
    assert np.abs(q[:, 0]).max() <= 0.5 and np.abs(qdd).max() <= 2
    assert (np.abs(qd) <= 0.4 * model.velocityLimit).all()
    assert (np.sum(qd[1:] * qd[:-1] < 0, axis=0) >= 4).all()
    assert (np.mean((np.abs(qd) > 0.005) & (np.abs(qd) < 0.15), axis=0) > 0.15).all()

    work = model.createData()
    names, points, radii = map(np.array, zip(*axis_points(ROOT / "urdf/ur10e.urdf"), strict=True))
    frames = [model.getFrameId(name) for name in names]
    body = np.array([model.frames[frame].parentJoint for frame in frames])
    apart = body[:, None] - body >= 3
    tool, speeds = model.getFrameId("tool0"), []
    for row in range(0, len(time), 20):
        torque = pinocchio.rnea(model, work, q[row], qd[row], qdd[row])
        assert (np.abs(torque) < 0.55 * model.effortLimit).all()
        pinocchio.framesForwardKinematics(model, work, q[row])
        placed = np.array(
            [work.oMf[it].act(point) for it, point in zip(frames, points, strict=True)]
        )
        assert (placed[:, 2] - radii)[body >= 3].min() > 0.1 - 1e-3
        gaps = np.linalg.norm(placed[:, None] - placed, axis=2) - radii[:, None] - radii
        assert gaps[apart].min() > 0.01
        assert (np.hypot(*placed.T[:2]) + radii).max() < sweep["radius"] + 1e-3
        assert (placed[:, 2] + radii).max() < sweep["height"] + 1e-3
        pinocchio.forwardKinematics(model, work, q[row], qd[row])
        twist = pinocchio.getFrameVelocity(model, work, tool)
        speeds.append(np.linalg.norm(twist.linear + np.cross(twist.angular, [0, 0, 0.1])))
    assert max(speeds) <= 0.7 and max(speeds) == pytest.approx(sweep["tool_speed"], rel=0.05)


def test_an_excitation_with_no_room_or_bad_limits_writes_nothing(twinstep):
    command = ["excite", "--robot", "ur5", "--out", "m.csv"]
    assert "--torque" in twinstep(*command, "--torque", 0.02, code=1).stdout
    assert "--range" in twinstep(*command, "--range", 0, "--duration", 10, code=1).stdout
    for bad in (["--speed", 2], ["--range", "1,1"], ["--start", "0,0"], ["--duration", "nan"]):
        assert bad[0][2:] in twinstep(*command, *bad, code=2).stderr
    assert not (twinstep.folder / "m.csv").exists()


def test_a_start_at_which_links_touch_is_reported(twinstep):
    command = ["excite", "--robot", "ur10e", "--duration", 10, "--out"]
    assert twinstep.json(*command, "clear.csv")["notes"] == []
    folded = twinstep.json(*command, "folded.csv", "--start", "0,-1.57,2.85,0,0,0")
    assert "touch at the start" in folded["notes"][0]


def test_the_file_of_a_users_own_robot_stands_alone_and_can_be_refined(twinstep):
    (twinstep.folder / "own").mkdir()
    twinstep.write("own/arm.urdf", PENDULUM)
    own = 'urdf = "arm.urdf"\ngravity = 9.8\njoint."main pivot".thermal.ambient = 31.5\n'
    twinstep.write("own/arm.toml", own)
    twinstep.write("own/true.toml", 'extends = "arm.toml"\njoint."*".friction.coulomb = 8.0\n')
    twinstep("excite", "--robot", "own/arm.toml", "--out", "m.csv", "--duration", 20)
    log = play(twinstep, "own/true.toml", "m.csv", "first")
    twinstep("identify", log, "--robot", "own/arm.toml", "--out", "a/one.toml")
    shutil.rmtree(twinstep.folder / "own")
    shutil.move(twinstep.folder / "a/one.toml", twinstep.folder)

    play(twinstep, "one.toml", "m.csv", "second")
    again = twinstep.json("identify", log, "--robot", "one.toml", "--out", "b/two.toml")
    assert again["current_rmse"] == pytest.approx(again["nominal_current_rmse"], rel=0.03)
    (twinstep.folder / "one.toml").unlink()
    assert twinstep.json("compare", log, "--robot", "b/two.toml")["findings"] == []
    two = tomllib.loads((twinstep.folder / "b/two.toml").read_text())
    joint = two["joint"]["main pivot"]
    assert (two["gravity"], joint["thermal"]["ambient"]) == (9.8, 31.5)
    assert joint["friction"]["coulomb"] == pytest.approx(8.0, rel=0.05)


def test_logs_that_stand_still_or_are_another_robots_are_refused(simulated, twinstep):
    twinstep("run", "hold", "--set", "duration=1", "--out", "still")
    still = ["identify", "still/run.mcap", "--robot", "ur5", "--out", "r.toml"]
    assert "barely moves" in twinstep(*still, code=2).stderr
    other = ["identify", simulated[0].folder / "excited/run.mcap", "--robot", "ur10e"]
    assert "another robot" in twinstep(*other, "--out", "r.toml", code=2).stderr
    assert not (twinstep.folder / "r.toml").exists()
    forced = twinstep.json(*still, "--despite-doubts")
    friction = [it for it in forced["parameters"] if it["key"].startswith("friction.")]
    assert forced["warnings"] and all(it["knowledge"] == "undetermined" for it in friction)


def test_no_input_is_replaced_and_no_other_file_without_force(simulated):
    twinstep, _ = simulated
    command = ["identify", "excited/run.mcap", "--robot", "truth.toml", "--out"]
    for name in ("truth.toml", "excited/run.mcap"):
        assert "is an input" in twinstep(*command, name, "--force", code=2).stderr
    assert "--force" in twinstep(*command, "fitted.toml", code=2).stderr
    assert "the report would replace" in twinstep(*command, "new.html", code=2).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("link.forarm_link.mass = 1.0", "forearm_link"),
        ("link.forearm_link.mass = -1.0", "`mass` cannot be"),
        ("link.forearm_link.inertia = [1.0, 1.0, 3.0, 0.0, 0.0, 0.0]", "no real body"),
        ("baseline = { version = 99, novelty = 1 }", "later release"),
    ],
)
def test_a_bad_link_or_a_newer_baseline_is_refused_at_its_line(twinstep, text, words):
    twinstep.write("bad.toml", f'extends = "ur5"\n{text}\n')
    error = twinstep("inspect", "bad.toml", code=2).stderr
    assert words in error and "bad.toml:2" in error


def test_a_stored_fitted_robot_opens_and_runs(twinstep):
    robot = ROOT / "tests/stored/1/fitted.toml"
    link = tomllib.loads(robot.read_text())["link"]["bob"]
    weight = 9.8 * link["mass"] * link["center"][2]
    assert twinstep.json("inspect", robot, "--q", -np.pi / 2)["torque"] == [pytest.approx(weight)]
    twinstep("run", "hold", "--set", f"plant.arm.robot={robot}", "--set", "duration=0.1")


def moving(log):
    return np.flatnonzero(abs(columns(log, "actual_qd")).max(axis=1) > 0.005)


def opening_rest(log):
    return log[: moving(log)[0] - 5]


def first_move(log):
    rows = moving(log)
    return log[rows[0] - 20 : rows[np.argmax(np.diff(rows) > 50) + 1]]


def long_stop(log):
    """The last 3 s of motion, the stop, and then the opening rest over and over for a minute.

    Each recording opens at rest in the very pose in which it ends.
    """
    time, rest = log["timestamp"], np.resize(opening_rest(log), 6000)
    rest["timestamp"] = time[-1] + 0.01 * np.arange(1, len(rest) + 1)
    for joint in range(6):
        rest[f"actual_qd_{joint}"] = 0  # Repeated, a creep of one tick would add up to a drift.
    return np.concatenate([log[time > time[moving(log)[-1]] - 3], rest])


CUTS = {
    "whole": lambda log: log,
    "half the rows": lambda log: log[::2],
    "no speeds": lambda log: log[[it for it in log.dtype.names if "_qd_" not in it]],
    "first move": first_move,
    "long stop": long_stop,
}


def ratio(twinstep, data, name, cut):
    log = save(twinstep.folder / "cut.csv", cut(table(data / f"ur10e/{name}.csv")))
    result = twinstep.json("compare", log, "--robot", "fitted.toml", "--force")
    ratios = np.divide(result["current_rmse"], result["controller_current_rmse"])
    print(name, np.round(ratios, 2), f"mean {ratios.mean():.3f}")
    return ratios.mean()


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("name", ["check", "no_payload"])
def test_the_real_ur10e_is_predicted_better_than_by_its_controller(real, data, name, cut):
    print(cut, end=": ")
    assert ratio(real[0], data, name, CUTS[cut]) <= 0.80


@pytest.mark.parametrize("name", ["check", "no_payload"])
def test_an_opening_rest_is_predicted_about_as_by_the_controller(real, data, name):
    print("opening rest", end=": ")
    assert ratio(real[0], data, name, opening_rest) <= 1.1


def test_the_prediction_reads_no_current(real, data):
    twinstep, _ = real
    log = table(data / "ur10e/no_payload.csv")[:1200]

    def predicted(out):
        options = ["--effort", "current", "--trust-units", "--csv", "--out", out]
        twinstep(
            "compare", save(twinstep.folder / "x.csv", log), "--robot", "fitted.toml", *options
        )
        rows = table(twinstep.folder / out / "residuals.csv")
        return np.array([rows[it] for it in rows.dtype.names if it.startswith("predicted")])

    before, random = predicted("plain"), np.random.default_rng(0)
    for name in log.dtype.names:
        if "current" in name or "moment" in name:
            log[name] = random.normal(1, 3, len(log))
    assert before.shape == (6, len(log)) and (predicted("scrambled") == before).all()


def test_an_outlier_is_reported_and_does_not_spoil_the_fit(twinstep, data):
    log = table(data / "ur10e/fit_a.csv")[600:2200]
    command = ["identify", "log.csv", "--robot", "ur10e", "--out", "r.toml", "--force"]

    def fitted():
        save(twinstep.folder / "log.csv", log)
        warnings = twinstep.json(*command)["warnings"]
        result = twinstep.json("compare", data / "ur10e/check.csv", "--robot", "r.toml", "--force")
        return warnings, result["current_rmse"]

    warnings, clean = fitted()
    assert warnings == []
    log["actual_qd_1"][900] = 50
    (warning,), errors = fitted()
    assert re.match(r"at 9\.\d+ s of log.csv", warning) and errors == pytest.approx(clean, rel=0.05)


def test_logs_with_two_payloads_or_too_little_motion_give_warnings(real, data, twinstep):
    def identify(*logs):
        return "identify", *logs, "--robot", "ur10e", "--out", "r.toml", "--force"

    assert real[1]["warnings"] == []
    bare, laden = (table(data / f"ur10e/{it}.csv") for it in ("no_payload", "unknown_payload"))
    both = [
        save(twinstep.folder / f"{at}.csv", it[300:1500]) for at, it in enumerate([bare, laden])
    ]
    assert "the load on the tool seems to change" in twinstep(*identify(*both)).stderr
    assert "moves for only" in twinstep(*identify(save(both[0], bare[400:700]))).stderr
    sparse = identify(save(both[0], bare[400:2400:28]), "--at-rest")
    assert "determine no parameter" in twinstep(*sparse, code=2).stderr


def test_the_fitted_ur10e_in_closed_loop_is_no_worse_than_its_controller(real, data):
    twinstep, _ = real
    path = data / "ur10e/check.csv"
    with play(twinstep, "fitted.toml", path, "closed").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        topics = [it.topic for it in reader.get_summary().channels.values()]
        states = reader.iter_decoded_messages([it for it in topics if it.endswith("joint_states")])
        rows = np.array([(1e-9 * it.message.log_time, *it.decoded_message.effort) for it in states])
    log = table(path)
    time, measured = log["timestamp"] - log["timestamp"][0], columns(log, "actual_current")
    simulated = np.array([np.interp(time, rows[:, 0] - rows[0, 0], it) for it in rows.T[1:]]).T
    ratios = rms(simulated - measured) / rms(columns(log, "target_current") - measured)
    print(np.round(ratios, 2), f"mean {ratios.mean():.3f}")
    assert ratios.mean() <= 1.0


def test_a_real_tool_is_weighed_from_poses_at_rest(twinstep, data):
    command = ["identify", data / "ur5/poses_at_rest.csv", "--robot", "ur5", "--at-rest"]
    assert twinstep.json(*command, "--out", "r.toml")["payload_kg"] == pytest.approx(1.96, rel=0.1)
