"""`identify` and `compare` on link-side torques: Pinocchio's, and those of a real Kinova Gen3."""

import numpy as np
import pandas as pd
import pinocchio
import pytest
import tomllib
from conftest import ROOT, Twinstep

OFFSETS = np.array([0.8, -1.5, 1.0, 0.3, -0.2, 0.25])
TORQUES = [f"sensor_torque_{joint}" for joint in range(6)]


def record(seed, payload=2.0, sign=-1, seconds=20):
    """A UR10e with noisy, offset sensors, and a point mass 0.1 m from its flange."""
    model = pinocchio.buildModelFromUrdf(str(ROOT / "urdf/ur10e.urdf"))
    tool = model.frames[model.getFrameId("tool0")]
    mass = pinocchio.Inertia(payload, np.array([0, 0, 0.1]), np.zeros((3, 3)))
    model.appendBodyToJoint(tool.parentJoint, mass, tool.placement)
    work, random = model.createData(), np.random.default_rng(seed)
    time = np.arange(0, seconds, 0.01)
    rates = random.uniform(0.6, 1.6, 6)
    angle = time[:, None] * rates + random.uniform(0, 6, 6)
    q = [0, -1.2, 1.2, -1.5, -1.5, 0] + 0.8 * np.sin(angle)
    qd, qdd = 0.8 * rates * np.cos(angle), -0.8 * rates**2 * np.sin(angle)
    links = [pinocchio.rnea(model, work, *row).copy() for row in zip(q, qd, qdd, strict=True)]
    torque = sign * (links + OFFSETS + random.normal(0, 0.05, q.shape))
    lists = {"actual_q": q, "actual_qd": qd, "sensor_torque": torque}
    columns = {f"{stem}_{at}": it[:, at] for stem, it in lists.items() for at in range(6)}
    return pd.DataFrame({"timestamp": time} | columns)


def save(twinstep, table, name="log.csv"):
    table.to_csv(twinstep.folder / name, index=False)
    return twinstep.folder / name


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    runner = Twinstep(tmp_path_factory.mktemp("sensors"))
    logs = [save(runner, record(seed), f"{seed}.csv") for seed in (1, 2)]
    result = runner.json("identify", *logs, "--robot", "ur10e", "--out", "fit.toml")
    return runner.folder / "fit.toml", result


@pytest.fixture
def compare(twinstep, fitted):
    def run(table, *more, robot=fitted[0]):
        return twinstep.json("compare", save(twinstep, table), "--robot", robot, *more)

    return run


def found(answer):
    return [(it["cause"], it["symptom"]) for it in answer["findings"]]


def test_the_fit_finds_the_payload_the_offsets_and_the_sign_and_no_friction(fitted):
    path, result = fitted
    assert result["link_torque"] and result["warnings"] == []
    assert result["payload_kg"] == pytest.approx(2.0, rel=0.1)
    assert max(result["held_out_current_rmse"]) < 0.1
    assert not any(it["key"].startswith(("friction", "motor")) for it in result["parameters"])
    joints = tomllib.loads(path.read_text())["joint"].values()
    sensors = [joint["prediction"]["torque_sensor"] for joint in joints]
    assert [sensor["sign"] for sensor in sensors] == [-1] * 6
    assert [sensor["offset"] for sensor in sensors] == pytest.approx(OFFSETS, abs=0.1)


def test_the_fitted_file_remembers_the_sensors_and_claims_nothing_about_the_drives(compare):
    table = record(3).rename(columns=lambda name: name.replace("sensor_torque", "effort"))
    answer = compare(table)
    assert answer["link_torque"] and answer["has_baseline"] and found(answer) == []
    assert max(answer["current_rmse"]) < 0.1 and abs(answer["payload_kg"]) < 0.05
    for joint in answer["joints"]:
        assert joint["friction"] is joint["backlash"] is joint["vibration"] is None
    assert any("not checked" in note for note in answer["notes"])


def test_a_log_with_the_other_sign_is_read_with_a_note(compare):
    answer = compare(record(3, sign=1))
    assert found(answer) == [] and "opposite sign" in answer["log"]["notes"][0]


def test_a_payload_a_push_and_a_sensor_bias_are_found(compare):
    answer = compare(record(4, payload=3.0))
    assert found(answer) == [("payload", "undeclared")]
    assert answer["payload_kg"] == pytest.approx(1.0, rel=0.05)
    table = record(4)
    pushed = table.copy()
    pushed.loc[table.timestamp.between(8, 8.6), TORQUES[:3]] += [12, 15, 8]
    assert found(compare(pushed)) == [("contact", "push")]
    answer = compare(table.assign(sensor_torque_3=table.sensor_torque_3 - 2))
    (bias,) = answer["findings"]
    assert (bias["cause"], bias["joint"], bias["unit"]) == ("torque_sensor", "wrist_1_joint", "N·m")
    assert bias["size"] == pytest.approx(2, rel=0.1)


def test_a_torque_that_opposes_the_motion_is_not_called_friction(compare):
    table = record(5)
    answer = compare(
        table.assign(sensor_torque_0=table.sensor_torque_0 - 8 * np.sign(table.actual_qd_0))
    )
    assert answer["findings"] and all(it["cause"] != "friction" for it in answer["findings"])


def test_unnamed_link_torques_get_a_hint_and_the_option_reads_them(twinstep, compare):
    table = record(6, payload=0, sign=1).rename(columns=lambda it: it.replace("sensor_", ""))
    refusal = twinstep("compare", save(twinstep, table), "--robot", "ur10e", code=2)
    assert "--effort sensor" in refusal.stderr
    assert found(compare(table, "--effort", "sensor", robot="ur10e")) == []


def test_a_baseline_of_torques_is_not_applied_to_currents(twinstep, fitted):
    plant = f"--set=plant.arm.robot={fitted[0]}"
    twinstep("run", "hold", plant, "--set=duration=1", "--out", "held")
    answer = twinstep.json("compare", "held/run.mcap", "--robot", fitted[0])
    assert "link_torque" not in answer and not answer["has_baseline"] and found(answer) == []
    logs = [save(twinstep, record(1, seconds=2)), "held/run.mcap"]
    refusal = twinstep("identify", *logs, "--robot", "ur10e", "--out", "mixed.toml", code=2)
    assert "only some of the logs" in refusal.stderr


def fit_gen3(twinstep, data, *options):
    """The fit, and a function that compares `check` with a robot."""
    folder = data / "gen3"
    logs, urdf = [folder / "fit_a.csv", folder / "fit_b.csv"], folder / "gen3.urdf"
    fit = twinstep.json("identify", *logs, "--robot", urdf, *options, "--out", "gen3.toml")

    def check(*more, robot="gen3.toml"):
        answer = twinstep.json("compare", folder / "check.csv", "--robot", robot, *more)
        print(robot, *more, np.round(answer["current_rmse"], 2))
        return answer

    return fit, check, check(*options, robot=urdf)


def test_the_motor_torques_of_a_real_gen3_are_predicted_better_after_the_fit(twinstep, data):
    _, check, before = fit_gen3(twinstep, data)
    after = check()
    assert len(after["joints"]) == 7 and after["findings"] == []
    assert np.less(after["current_rmse"], before["current_rmse"]).all()


def test_the_link_torques_of_a_real_gen3_are_fitted(twinstep, data):
    fit, check, before = fit_gen3(twinstep, data, "--effort", "sensor")
    assert np.less(fit["held_out_current_rmse"], fit["nominal_current_rmse"]).all()
    assert "exactly zero: 21" in fit["logs"][1]["notes"][0]
    # The fast motion in `check` is not predicted well, but its static torques are.
    assert check()["link_torque"]
    assert np.less(check("--at-rest")["current_rmse"], before["current_rmse"]).all()
