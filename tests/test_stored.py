"""Files as earlier releases stored them. Never rewrite one: add a folder for a new version."""

import re
import shutil

import pandas as pd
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


def test_a_stored_campaign_gives_the_tables_and_trace_hashes_that_it_gave(twinstep, stored):
    twinstep("campaign", stored / "campaign.toml", "--jobs", 1, "--out", "out")
    for name in ("runs.parquet", "windows.parquet", "spectra.parquet"):
        then, now = (pd.read_parquet(at / name) for at in (stored, twinstep.folder / "out"))
        pd.testing.assert_frame_equal(now[list(then)], then, check_exact=True)


def test_a_fitted_arm_keeps_its_ripple_in_its_recording(twinstep, stored):
    replay = twinstep.json("replay", stored / "fitted_run.mcap")
    run = ["run", stored / "fitted_scenario.toml", "--in-process"]
    assert replay["passed"] and twinstep.json(*run)["trace_hash"] == replay["trace_hash"]
    smooth = twinstep.json(*run, "--set", "plant.arm.joint.*.ripple=[]")
    assert smooth["trace_hash"] != replay["trace_hash"]
    misspelt = twinstep(*run, "--set", "plant.arm.joint.*.riple=[]", code=2)
    assert "did you mean `ripple`" in misspelt.stderr


def test_a_recording_of_agriq_with_drives_of_its_own_replays(twinstep, stored):
    replay = twinstep.json("replay", stored / "agriq_run.mcap")
    assert replay["passed"] and replay["simulated_seconds"] == 0.1


def with_version_2(content):
    """`content` with its own version raised, and whatever it holds of other formats as it was."""
    keys = rb'^format = |^version = |"twinstep_(?:snapshot|compare|journal|lstm|drives)": ?"?'
    matches = list(re.finditer(b"(?:" + keys + b")1", content, re.MULTILINE))
    assert matches
    end = matches[-1].end()
    return content[: end - 1] + b"2" + content[end:]


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("scenario.toml", "run scenario.toml"),
        ("robot.toml", "run scenario.toml"),
        ("drive.toml", "run scenario.toml"),
        ("gear.toml", "run scenario.toml"),
        ("fitted.toml", "inspect fitted.toml"),
        ("vehicle.toml", "run truck_idle --set plant.truck.vehicle=vehicle.toml"),
        ("mobile.toml", "place --robot mobile.toml --target 1,0.7,1,0,0,0"),
        ("scene.toml", "place --scene scene.toml --target 1,0.7,1,0,0,0"),
        ("screw_machine.toml", "run screw_scenario.toml"),
        ("bench_machine.toml", "run bench_scenario.toml"),
        ("losses.toml", "energy --losses losses.toml"),
        ("sizing.toml", "size sizing.toml"),
        ("campaign.toml", "campaign campaign.toml"),
        ("journal/journal.runs", "campaign campaign.toml --out ."),
        ("snapshot.json", "run scenario.toml --restore snapshot.json"),
        ("compare.json", "trend compare.json"),
        ("lstm.safetensors", "lstm score --weights lstm.safetensors"),
    ],
)
def test_a_newer_version_is_refused_by_the_name_of_its_file(twinstep, name, command):
    shutil.copytree(VERSIONS[0], twinstep.folder, dirs_exist_ok=True)
    path = twinstep.folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(with_version_2((VERSIONS[0] / path.name).read_bytes()))
    error = twinstep(*command.split(), code=2).stderr
    assert path.name in error and re.search("this (release|twinstep) reads", error), error
