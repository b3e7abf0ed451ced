"""Trace hashes and files from release 0.1.0, for every plant and every built-in controller.

A failure here means that a released scenario no longer gives bit-identical results.
"""

import pytest
from conftest import ROOT

STORED = ROOT / "tests" / "stored" / "1"

# These run in real time until they are stopped, so the test gives them a duration.
ENDLESS = {"agriq_idle": "2s", "hold": "1s", "screw_idle": "1s", "truck_idle": "1s"}

# Every released scenario except `external`, which needs a user's controller.
BUILT_IN = {
    "agriq_idle": "16658dfae657a2386afb5de77979bae0",
    "computed_torque": "327996c58f3e3a131eae7f0f074dae2d",
    "double_lane_change": "932edfd159534a5e2870cc9b3e95a9a0",
    "fishhook": "0d392668af1b88de3caa59ebdbb28362",
    "hold": "0bdf78c1c186a928eb00a9e3a040449d",
    "mountain_road": "2c9d7ca48c2582791e6d7391b3df2a10",
    "one_sided_waves": "d6c11f7fe3559b2a77f9f56858a666cc",
    "pick_and_place": "c79be4f51db172721bc72d772651102a",
    "prosthesis_bench": "030f2b30a0b391680be90617302c2c49",
    "ramp_steer": "de5b9f84e685e5bebfe3fb1f6940e19a",
    "rising_bank": "1e3fc96be667d52300a0dfdeb0a3f2ee",
    "rollover_brake": "99d1f3b756da4c1902d92a209deb4303",
    "screw_idle": "315f2ffb4a3ad11f133d1c93c48cb4f4",
    "screw_jam": "f3088dce76367628ef0627a73a91371b",
    "screw_spalls": "7d0b24758803602f382d7b378b4ba682",
    "steady_lift": "acd9c119dd14d1b3143367d7d4ba83d7",
    "truck_idle": "29324c6659ec38beb5517c0826163994",
    "vineyard_pick": "37fb5843bf5becf6260a7b214156686f",
    "whole_body": "95e1aa118fff1cbde1bc28aaa113f87e",
}

# Scenario, override, exit code and trace hash. At 20 m/s the truck rolls over and fails a check.
VARIANTS = [
    ("pick_and_place", "plant.arm.robot=ur5e_v1", 0, "43a91435ffb0eb9e5abb5ea0f6d4b051"),
    ("pick_and_place", "plant.arm.robot=ur10e", 0, "da975667310af378aa749cd49e507ce1"),
    ("pick_and_place", "plant.arm.joint.*.gear.model=teeth", 0, "169f4a4dc38b7cac75f4bb2942bada0a"),
    ("fishhook", "plant.truck.driver.speed=20", 1, "6338300901528aee105fb7bbde734ff9"),
]

STORED_SCENARIOS = {
    "scenario.toml": "9f18bbb16d39c2f71c36a32de826ea1a",
    "fitted_scenario.toml": "425b918a4e22a37d2c7d2045e1091f15",
    "bench_scenario.toml": "3861f7dfa4cb93d4b0ad4b94b6f54633",
    "screw_scenario.toml": "1a9d82aa166b0274f8d42b2ba22eaed6",
    "truck_scenario.toml": "b69d93417c3764df5843dfe69e4a0046",
    "agriq_pick_scenario.toml": "dc9e9b13d91063b5e53aa39c4649bf39",
}

# A released snapshot holds no controller state, so these differ from an uninterrupted run.
AFTER_RESTORE = {
    "truck": "0a191a28090a48a220b7b291a75c5214",
    "agriq_pick": "3feaa80071b08fd04ff528eb572c9b8a",
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_scenario_keeps_its_trace_hash(twinstep, name):
    limit = ["--pacing=lockstep", f"--set=duration={ENDLESS[name]}"] if name in ENDLESS else []
    assert twinstep.json("run", name, "--in-process", *limit)["trace_hash"] == BUILT_IN[name]


@pytest.mark.parametrize(("name", "override", "code", "trace_hash"), VARIANTS)
def test_a_variant_keeps_its_trace_hash(twinstep, name, override, code, trace_hash):
    summary = twinstep.json("run", name, "--in-process", "--set", override, code=code)
    assert summary["trace_hash"] == trace_hash


@pytest.mark.parametrize("name", STORED_SCENARIOS)
def test_a_stored_scenario_keeps_its_trace_hash(twinstep, name):
    summary = twinstep.json("run", STORED / name, "--in-process")
    assert summary["trace_hash"] == STORED_SCENARIOS[name]


@pytest.mark.parametrize("name", ["truck", "agriq_pick"])
def test_a_stored_recording_replays_to_its_trace_hash(twinstep, name):
    replay = twinstep.json("replay", STORED / f"{name}_run.mcap")
    assert replay["passed"] and not replay["cut_short"]
    assert replay["trace_hash"] == STORED_SCENARIOS[f"{name}_scenario.toml"]


@pytest.mark.parametrize("name", AFTER_RESTORE)
def test_a_stored_snapshot_runs_on_to_its_trace_hash(twinstep, name):
    restore = ["--restore", STORED / f"{name}_snapshot.json"]
    summary = twinstep.json("run", STORED / f"{name}_scenario.toml", "--in-process", *restore)
    assert summary["passed"] and summary["trace_hash"] == AFTER_RESTORE[name]


def test_agriq_with_its_own_drives_keeps_its_energy(twinstep):
    """The drives do not act on the motion, so the trace hash does not cover them."""
    cycle = twinstep.json("energy", STORED / "agriq_pick_scenario.toml")["per_cycle"]
    assert (cycle["copper"], cycle["work"]) == (209.29420897443325, 226.3253193604003)
