"""Resuming from a snapshot with a scenario that has changed."""

import json

import pytest
from bridge_rig import ARM, ELBOW, open_rig, settings

rig = pytest.fixture(open_rig)

SCENARIO = f"""duration = "1 s"
{ARM}
[[fault]]
kind = "lubricant_degradation"
target = "{ELBOW}"
severity = 1.0
start = "200 ms"

[[fault]]
kind = "tooth_wear"
target = "{ELBOW}"
severity = 0.001
start = "500 ms"
ramp = "100 ms"

[[check]]
signal = "arm.*.current"
statistic = "rms"
max = 100
"""


@pytest.fixture
def run(rig, twinstep):
    """Runs the scenario with some keys changed, by default from a snapshot at 500 ms."""
    scenario = rig.write("wear.toml", SCENARIO)
    remote = rig.remote(rig.serve(str(scenario), "--paused"))
    remote.step(500)
    rig.write("saved.json", json.dumps(remote.snapshot()))

    def run(snapshot="saved.json", code=0, **keys):
        restore = ["--restore", snapshot] if snapshot else []
        return twinstep.json("run", scenario, *restore, *settings(**keys), code=code)

    return run


def test_faults_that_have_not_begun_follow_the_scenario(run, twinstep):
    hashes = set()
    for change in ({}, {"fault__1__severity": 0.004}, {"fault__1__start": "700 ms"}):
        restored = run(**change)
        assert restored["trace_hash"] == run(None, **change)["trace_hash"]
        assert twinstep.json("replay", restored["recording"])["passed"]
        hashes.add(restored["trace_hash"])
    assert len(hashes) == 3


def test_a_fault_that_has_begun_stays_and_the_summary_says_so(run):
    summary = run(fault="[]")
    assert [fault["phase"] for fault in summary["faults"]] == ["active", "ended"]
    assert "it has begun, so it stays" in summary["notices"][1]
    assert "it is cancelled" in summary["notices"][2]


def test_a_change_that_cannot_take_effect_is_refused(run):
    for change, expected in (
        ({"seed": 99}, "seed 99 would have no effect"),
        ({"fault__0__severity": 0.5}, "too late to add or change the fault lubricant_degradation"),
        ({"duration": "400 ms"}, "this run ends at 400 ms"),
    ):
        assert expected in run(code=2, **change)["error"]


def test_a_changed_check_is_evaluated_over_its_whole_interval(run):
    for code, change in (
        (0, {"check__0__name": "Renamed"}),
        (1, {"check__0__statistic": "peak", "check__0__max": 0.1}),
        (0, {"check__0__signal": f"{ELBOW}.current", "check__0__until": "800 ms"}),
        (0, {"check__0__from": "600 ms"}),
    ):
        assert run(code=code, **change)["checks"] == run(None, code=code, **change)["checks"]


def test_a_check_that_missed_part_of_its_interval_says_so(run):
    for change in ({"check__0__signal": "arm.*.velocity"}, {"check__0__from": "100 ms"}):
        [check] = run(**change)["checks"]
        assert check["requirement"].endswith("evaluated only after the snapshot at 500 ms")


def test_a_snapshot_survives_a_tool_that_knows_only_doubles(run, rig):
    saved = json.loads((rig.folder / "saved.json").read_text(), parse_int=float)
    rig.write("doubles.json", json.dumps(saved))
    assert run("doubles.json")["trace_hash"] == run(None)["trace_hash"]
