"""Files as earlier releases stored them. Never rewrite one: add a folder for a new version."""

import pytest
from conftest import ROOT

VERSIONS = sorted((ROOT / "tests" / "stored").iterdir())


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def stored(request):
    return request.param


def test_a_stored_scenario_runs_with_its_robot_drive_and_gear(twinstep, stored):
    summary = twinstep.json("run", stored / "scenario.toml", "--in-process")
    assert summary["passed"] and summary["simulated_seconds"] == 1.2
    assert [status["phase"] for status in summary["faults"]] == ["ended"]


def test_a_stored_snapshot_carries_on_to_the_end(twinstep, stored):
    restore = ["--restore", stored / "snapshot.json"]
    summary = twinstep.json("run", stored / "scenario.toml", "--in-process", *restore)
    assert summary["passed"] and summary["simulated_seconds"] == 0.695


def test_a_recording_made_on_another_machine_replays_bit_for_bit(twinstep, stored):
    replay = twinstep.json("replay", stored / "run.mcap")
    assert replay["passed"] and replay["simulated_seconds"] == 1.2 and not replay["cut_short"]
