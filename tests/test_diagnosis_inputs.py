"""Logs and names that once gave `compare`, `identify` and `life` a wrong or inconsistent answer."""

from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pytest

PENDULUM = """<robot name="pendulum">
  <link name="stand"/>
  <link name={name}><inertial><origin xyz="0 0 0.4"/><mass value="3"/></inertial></link>
  <joint name={name} type="revolute">
    <parent link="stand"/><child link={name}/><origin xyz="0 0 1"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" effort="100" velocity="2"/>
  </joint>
</robot>"""
SWING = """[plant.arm]
robot = "arm.urdf"

[controller.follower]
kind = "follower"
trajectory.waypoints = [{ time = 1.5, position = [1.0] }, { time = 3, position = [0.0] }]
"""


@pytest.fixture
def real(data):
    return lambda name: pd.read_csv(data / "ur10e" / f"{name}.csv")


@pytest.fixture
def compare(twinstep):
    def run(table, robot="ur10e"):
        table.to_csv(twinstep.folder / "log.csv", index=False)
        return twinstep.json("compare", "log.csv", "--robot", robot)

    return run


def causes(answer):
    return sorted(finding["cause"] for finding in answer["findings"])


def with_jump(table, after):
    late = table.timestamp > table.timestamp[0] + after
    return table.assign(actual_q_5=table.actual_q_5 + 0.03 * late)


def test_an_encoder_jump_does_not_hide_a_payload(compare, real):
    answer = compare(with_jump(real("unknown_payload"), 14.6))
    assert causes(answer) == ["encoder", "payload"]
    assert answer["payload_kg"] == pytest.approx(2.8, abs=0.1)


def test_a_payload_that_an_encoder_fault_could_cause_is_unknown(twinstep, compare, real):
    table = real("unknown_payload")
    noise = np.random.default_rng(0).normal(0, 0.01, len(table))
    answer = compare(table.assign(actual_q_1=table.actual_q_1 + noise))
    assert causes(answer) == ["encoder"] and answer["payload_kg"] is None
    assert any("payload is unknown" in note for note in answer["notes"])
    assert "payload: unknown" in twinstep("compare", "log.csv", "--robot", "ur10e").stdout


@pytest.mark.parametrize("resolution", [1, 0.1])
def test_coarse_timestamps_give_a_warning_and_no_encoder_fault(compare, real, resolution):
    table = real("unknown_payload")
    answer = compare(table.assign(timestamp=table.timestamp // resolution * resolution))
    assert causes(answer) == ["payload"] and answer["payload_kg"] == pytest.approx(2.8, abs=0.1)
    assert any("timestamps are too coarse" in note for note in answer["notes"])
    assert all(joint["backlash"] is None for joint in answer["joints"])


def test_the_garbage_at_the_start_of_a_real_log_is_skipped(twinstep, data):
    command = ["compare", data / "ur10e/stale_start.csv", "--robot", "ur10e"]
    assert "corrupt rows skipped" in twinstep(*command).stderr
    answer = twinstep.json(*command)
    assert causes(answer) == ["payload"] and answer["payload_kg"] == pytest.approx(2.8, rel=0.15)
    assert max(answer["current_rmse"]) < 2.5 and 15 < answer["log"]["duration"] < 17


@pytest.mark.parametrize("start", [0, 1200, -9])
def test_garbage_anywhere_in_a_log_changes_no_result(compare, real, start):
    table = real("unknown_payload")
    clean, rows = compare(table), table.index[start:][:9]
    garbage = np.random.default_rng(1).choice([0, 2, 27.5, 253], (len(rows), table.shape[1]))
    table.loc[rows] = garbage
    answer = compare(table)
    assert causes(answer) == ["payload"]
    assert answer["current_rmse"] == pytest.approx(clean["current_rmse"], rel=0.02)
    assert answer["log"]["duration"] == pytest.approx(clean["log"]["duration"], abs=0.2)
    assert any("corrupt rows" in note for note in answer["log"]["notes"])


def declaring(table, mass):
    return table.assign(payload=mass, payload_cog_0=0.04, payload_cog_1=0.03, payload_cog_2=0.03)


def in_sequence(first, second):
    return pd.concat(
        [
            first,
            second.assign(
                timestamp=second.timestamp - second.timestamp.min() + first.timestamp.max() + 1
            ),
        ]
    )


def test_the_declared_payload_follows_the_log(compare, real):
    bare, laden = real("no_payload"), real("unknown_payload")
    answer = compare(in_sequence(declaring(bare, 0.0), declaring(laden, 2.6)))
    assert causes(answer) == [] and abs(answer["payload_kg"]) < 0.3
    assert any("0.00 to 2.60 kg" in note for note in answer["notes"])
    assert compare(declaring(laden, 0.5))["payload_kg"] == pytest.approx(2.3, abs=0.1)
    (missing,) = compare(declaring(bare, 2.6))["findings"]
    assert missing["symptom"] == "missing" and missing["size"] == pytest.approx(-2.6, abs=0.3)


def test_a_fit_follows_the_logged_payload_and_remembers_its_error(twinstep, compare, real):
    # The controller is told of 1 kg too much in both logs.
    bare, laden = declaring(real("no_payload"), 1.0), declaring(real("unknown_payload"), 3.6)
    in_sequence(laden[300:1800], bare[300:1800]).to_csv(twinstep.folder / "both.csv", index=False)
    fit = twinstep.json("identify", "both.csv", "--robot", "ur10e", "--out", "fit.toml")
    assert fit["warnings"] == [] and fit["payload_kg"] == pytest.approx(2.6, abs=0.35)
    for table in (bare, laden):
        answer = compare(table, "fit.toml")
        assert causes(answer) == [] and abs(answer["payload_kg"]) < 0.15


@pytest.mark.parametrize("name", ["a=b", "a'\"b", "a\nb", "a.b\\"])
def test_any_joint_name_passes_through_identify_and_life(twinstep, name):
    twinstep.write("arm.urdf", PENDULUM.format(name=quoteattr(name)))
    twinstep("run", twinstep.write("swing.toml", SWING), "--in-process", "--out", "run")
    fit = twinstep.json("identify", "run/run.mcap", "--robot", "arm.urdf", "--out", "fit.toml")
    answer = twinstep.json("compare", "run/run.mcap", "--robot", "fit.toml")
    assert fit["joints"] == [name] == [joint["joint"] for joint in answer["joints"]]
    life = twinstep.json("life", "swing.toml", "--stages", 1)
    assert life["joints"][0]["joint"] == f"arm.{name}" and life["joints"][0]["age"]["wear"] > 0
    aged = twinstep.json("run", life["aged_scenario"], "--in-process")
    assert aged["trace_hash"] == life["trace_hash"]


def test_backlash_that_starts_in_a_run_has_one_size_and_its_onset(twinstep):
    fault = 'kind="tooth_wear", target="arm.shoulder_pan_joint", severity=0.008'
    changes = [f'--set=fault=[{{{fault}, start="5.5 s", ramp="1 s"}}]', "--set=check=[]"]
    twinstep("run", "pick_and_place", *changes, "--in-process", "--out", "worn")
    answer = twinstep.json("compare", "worn/run.mcap", "--robot", "ur5")
    (finding,) = (it for it in answer["findings"] if it["cause"] == "backlash")
    assert finding["size"] == answer["joints"][0]["backlash"] == pytest.approx(0.008, rel=0.1)
    # The backlash grows over a second.
    assert 5.5 <= finding["start"] <= 6.5
