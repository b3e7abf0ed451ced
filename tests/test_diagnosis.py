"""`compare` and `trend`, on recordings of a real UR10e and on simulated ones."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, Twinstep

JOINTS = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
JOINTS = [f"{name}_joint" for name in JOINTS]
CURRENTS = [f"actual_current_{joint}" for joint in range(6)]
STORED = ROOT / "tests" / "stored" / "1" / "compare.json"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, data):
    """A robot file for the real UR10e."""
    runner = Twinstep(tmp_path_factory.mktemp("fitted"))
    logs = [data / "ur10e" / name for name in ("fit_a.csv", "fit_b.csv")]
    runner("identify", *logs, "--robot", "ur10e", "--out", "real.toml")
    return runner.folder / "real.toml"


@pytest.fixture
def real(data):
    return lambda name: pd.read_csv(data / "ur10e" / f"{name}.csv")


@pytest.fixture
def compare(twinstep, fitted):
    def run(table, *more, robot=fitted):
        table.to_csv(twinstep.folder / "log.csv", index=False)
        return twinstep.json("compare", "log.csv", "--robot", robot, *more)

    return run


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    """A recording of a simulated UR5 that picks up 3 kg twice, with a gripper of 0.5 kg."""
    runner = Twinstep(tmp_path_factory.mktemp("loaded"))
    runner("run", "--in-process", "--set=fault=[]", "--set=check=[]", "--out=.")
    return runner.folder / "run.mcap"


def causes(answer):
    return [(finding["cause"], finding["joint"]) for finding in answer["findings"]]


@pytest.mark.parametrize("name", ["check", "no_payload"])
def test_a_healthy_real_arm_has_no_finding(compare, real, name):
    table = real(name)
    answer = compare(table, "--strict")
    assert answer["findings"] == [] and abs(answer["payload_kg"]) < 0.15
    theirs = table[CURRENTS].to_numpy() - table.filter(like="target_current").to_numpy()
    assert answer["controller_current_rmse"] == pytest.approx(np.sqrt((theirs**2).mean(0)))
    assert compare(table, robot="ur10e")["findings"] == []


@pytest.mark.parametrize("name", ["check", "no_payload"])
def test_no_slice_of_a_healthy_log_has_a_finding(compare, real, name):
    table = real(name)
    for rows in (100, 700):
        for start in range(0, len(table) - rows, 450):
            assert compare(table[start : start + rows])["findings"] == [], (start, rows)


@pytest.mark.parametrize("change", [-0.3, 0.3])
def test_a_colder_or_warmer_arm_has_no_finding(compare, real, change):
    table = real("no_payload")
    # The controller's current, minus that for its target torque, is its estimate of friction.
    per_ampere = 101 * np.array([0.11968, 0.11968, 0.098322, 0.10756, 0.10756, 0.10756])
    torques = table.filter(like="target_moment").to_numpy()
    table[CURRENTS] += change * (table[CURRENTS].to_numpy() - torques / per_ampere)
    answer = compare(table)
    assert answer["findings"] == []
    assert answer["joints"][0]["friction"] == pytest.approx(change, abs=0.1)


def test_the_real_load_is_found_and_nothing_else(compare, real):
    answer = compare(real("unknown_payload"))
    assert [cause for cause, _ in causes(answer)] == ["payload"]
    assert answer["payload_kg"] == pytest.approx(2.6, rel=0.1)


def test_each_real_push_is_a_contact_at_its_time(compare, real):
    findings = compare(real("pushed"))["findings"]
    assert {finding["cause"] for finding in findings} == {"contact"}
    # The peaks of the base's current, and then of the shoulder's.
    peaks = [2.3, 5.3, 9.1, 12.6]
    assert len(findings) == len(peaks)
    for finding, peak in zip(findings, peaks, strict=True):
        assert finding["start"] <= peak <= finding["end"] < finding["start"] + 2


def test_a_real_push_that_is_held_is_not_a_payload(compare, real):
    table = real("pushed")
    top = table.index[(table.timestamp - table.timestamp[0]).between(5.3, 5.6)]
    held = pd.concat([table[: top[0]], *[table.loc[top]] * 14, table[top[-1] : top[-1] + 200]])
    answer = compare(held.assign(timestamp=0.0106 * np.arange(len(held))))
    assert {cause for cause, _ in causes(answer)} == {"contact"} and abs(answer["payload_kg"]) < 1
    assert max(finding["end"] - finding["start"] for finding in answer["findings"]) > 4


def test_a_long_stop_high_in_the_static_friction_band_is_healthy(compare, real):
    table = real("check")
    stop = table[-200:]
    table = pd.concat([table, *[stop] * 15], ignore_index=True)
    table["timestamp"] = np.cumsum(np.abs(np.diff(table.timestamp, prepend=0)).clip(0, 0.1))
    stuck = table.index >= len(table) - 16 * len(stop)
    idle = stop.filter(like="target_current").mean().to_numpy()
    table.loc[stuck, CURRENTS] = idle + 1.8 * (table.loc[stuck, CURRENTS] - idle)
    assert compare(table)["findings"] == []


def test_timestamp_jitter_is_not_an_encoder_or_gear_fault(compare, real):
    table = real("no_payload")
    errors = np.random.default_rng(1).normal(0, 0.004, len(table))
    assert compare(table.assign(timestamp=np.sort(table.timestamp + errors)))["findings"] == []
    table = real("fit_b")
    even = np.linspace(table.timestamp.min(), table.timestamp.max(), len(table))
    assert compare(table.assign(timestamp=even))["findings"] == []


def test_the_wrong_robot_is_one_finding(compare, real):
    findings = compare(real("check"), robot="ur5e")["findings"]
    assert [finding["cause"] for finding in findings] == ["unexplained"]
    assert "robot file" in findings[0]["evidence"]


def test_the_prediction_reads_no_current(twinstep, compare, real):
    def predicted(table, out):
        answer = compare(table, "--csv", "--out", out)
        rows = pd.read_csv(twinstep.folder / answer["csv"])
        errors = rows.filter(like="residual_").to_numpy()
        assert len(rows) == len(table)
        assert answer["current_rmse"] == pytest.approx(np.sqrt((errors**2).mean(0)), abs=1e-5)
        return answer, rows.filter(like="predicted_")

    table = real("unknown_payload")
    _, before = predicted(table, "before")
    table = table.drop(columns=table.filter(like="target_").columns)
    table[CURRENTS] *= 0.8
    answer, after = predicted(table, "after")
    assert before.equals(after) and answer["controller_current_rmse"] is None


def test_faults_injected_into_a_real_log_are_identified(compare, real):
    table = real("check")
    late = table.timestamp > table.timestamp[0] + 30
    angle = 101 * table.actual_q_2
    changes = [
        ("actual_current_1", 1.0 * late, "current_sensor", "bias"),
        ("actual_current_2", 0.25 * table.actual_current_2, "current_sensor", "gain"),
        ("actual_current_3", 0.3 * np.tanh(table.actual_qd_3 / 0.005), "friction", "raised"),
        ("actual_current_2", 1.5 * np.sin(2 * angle), "vibration", "order 2"),
        ("actual_q_2", 0.0005 * np.sin(angle), "vibration", "order 1"),
        ("actual_q_4", 0.02 * late, "encoder", "jump"),
    ]
    for column, change, cause, symptom in changes:
        answer = compare(table.assign(**{column: table[column] + change}))
        assert causes(answer) == [(cause, JOINTS[int(column[-1])])], answer["findings"]
        assert answer["findings"][0]["symptom"] == symptom


def test_a_recording_is_compared_with_a_built_in_robot(twinstep, loaded):
    answer = twinstep.json("compare", loaded, "--robot", "ur5")
    assert [cause for cause, _ in causes(answer)] == ["payload"]
    assert answer["payload_kg"] == pytest.approx(3.5, rel=0.1)
    assert answer["controller_current_rmse"] is None and len(answer["current_rmse"]) == 6
    assert not answer["has_baseline"] and "conservative" in answer["notes"][0]
    assert "Order spectra" in (twinstep.folder / answer["report"]).read_text()
    assert "payload" in twinstep("compare", loaded, "--robot", "ur5", "--strict", code=1).stdout


def test_outputs_need_force_to_be_overwritten_and_inputs_never_are(twinstep, loaded):
    command = ["compare", loaded, "--robot", "ur5", "--out", "out", "--csv"]
    twinstep(*command)
    assert "--force" in twinstep(*command, code=2).stderr
    twinstep(*command, "--force")
    command[1] = "out/residuals.csv"
    assert "is an input" in twinstep(*command, "--force", code=2).stderr
    twinstep("compare", "missing.csv", "--robot", "ur5", code=2)
    assert list((twinstep.folder / "runs").iterdir()) == []


def saved(twinstep, name, friction, **keys):
    result = json.loads(STORED.read_text()) | keys
    result["joints"][1]["friction"] = 0
    result["joints"][2]["friction"] = friction
    return twinstep.write(f"{name}.json", json.dumps(result))


def test_a_rise_gives_a_remaining_useful_life_and_noise_does_not(twinstep):
    scatter = [0.01, -0.01, 0.0, 0.012, -0.008, 0.0]
    files = [saved(twinstep, n, 0.05 * n + scatter[n], hours=1000 * n) for n in range(6)]
    answer = twinstep.json("trend", *reversed(files))
    life = answer["remaining_life"]
    assert (life["joint"], life["indicator"], answer["unit"]) == (JOINTS[2], "friction", "h")
    assert life["low"] < 5000 < life["high"] and life["median"] == pytest.approx(5000, rel=0.2)
    assert "90% interval" in (twinstep.folder / answer["report"]).read_text()
    assert "reached its limit" in twinstep("trend", *files, "--friction-limit", 0.2).stdout
    assert "No trend yet" in twinstep("trend", *files[:3]).stdout
    files = [saved(twinstep, n, 5 * scatter[n], hours=1000 * n) for n in range(6)]
    assert twinstep.json("trend", *files)["remaining_life"] is None


def test_logs_and_saved_results_are_trended_by_date(twinstep, loaded):
    twinstep("compare", loaded, "--robot", "ur5", "--date", "2024-02-28", "--out", "first")
    twinstep("compare", loaded, "--robot", "ur5", "--date", "2024-03-01T12:00", "--out", "second")
    answer = twinstep.json("trend", "first", "second/compare.json")
    assert (answer["unit"], answer["first_date"], answer["now"]) == ("days", "2024-02-28", 2.5)
    mixed = twinstep.json("trend", "first", loaded, "--robot=ur5", "--dates=2023-12-31,2025-01-01")
    (_, early), (days, late) = mixed["trends"][0]["points"]
    assert days == 367 and early == late


def test_results_of_different_robot_files_give_a_warning(twinstep):
    robots = ["old.toml", "robots/old.toml", "new.toml"]
    files = [saved(twinstep, n, 0, hours=n, robot=robot) for n, robot in enumerate(robots)]
    assert "different robots" not in twinstep("trend", *files[:2]).stderr
    assert "different robots" in twinstep("trend", *files).stderr


def test_a_stored_result_opens(twinstep):
    answer = twinstep.json("trend", STORED)
    stored = json.loads(STORED.read_text())
    assert answer["trends"][0]["points"] == [[stored["hours"], stored["joints"][0]["friction"]]]


def test_what_cannot_be_trended_is_refused(twinstep, loaded):
    cases = [
        ([saved(twinstep, "newer", 0, twinstep_compare=2)], "version 2"),
        ([saved(twinstep, "untimed", 0, hours=None, date=None)], "--hours"),
        ([saved(twinstep, "negative", 0, hours=-1)], "hours are out of range"),
        ([saved(twinstep, "wordy", "high")], "joints[2].friction"),
        ([twinstep.write("other.json", "[]")], "not a comparison result"),
        ([twinstep.write("cut.json", STORED.read_text()[:200])], "not JSON"),
        ([STORED, STORED, "--hours", "1"], "1 values for 2 files"),
        ([STORED, "--dates", "2025-02-29"], "is not a date"),
        ([loaded, "--hours", "1"], "--robot"),
    ]
    for arguments, words in cases:
        assert words in twinstep("trend", *arguments, code=2).stderr
