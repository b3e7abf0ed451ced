"""A run that is restored from a snapshot equals the unbroken run, for every built-in controller."""

import json

import pytest
from bridge_rig import open_rig

rig = pytest.fixture(open_rig)

# For each kind of controller: a scenario, its duration and the times of the snapshots, in s.
CASES = {
    "follower": ("pick_and_place", 2, [0.7]),
    "computed_torque": ("computed_torque", 2, [0.7]),
    "vineyard_pick": ("vineyard_pick", 60, [12.01, 22, 27]),
    "whole_body": ("whole_body", 10, [4.01]),
    "rollover_brake": ("rollover_brake", 8, [1, 3.003, 4.5]),
    "gait": ("prosthesis_bench", 2, [1.3]),
    "table": ("screw_jam", 2, [0.7]),
}


def snapshots(rig, scenario, step, times):
    """Yields a snapshot of one run at each of the times."""
    remote, now = rig.remote(rig.serve(scenario, "--paused", "--in-process")), 0
    for time in times:
        remote.step(round(time / step) - now)
        now = round(time / step)
        yield remote.snapshot()


@pytest.mark.parametrize("kind", CASES)
def test_a_restored_run_equals_the_unbroken_one(rig, twinstep, kind):
    name, duration, times = CASES[kind]
    step = 0.01 if kind in ("vineyard_pick", "whole_body") else 0.001
    text = f'extends = "{name}"\nduration = {duration}\ncheck = []\nrecord_period = 1'
    scenario = str(rig.write("s.toml", text))
    unbroken = twinstep.json("run", scenario, "--in-process")["trace_hash"]
    for index, snapshot in enumerate(snapshots(rig, scenario, step, times)):
        saved = rig.write("saved.json", json.dumps(snapshot))
        # The last of them restores a controller in a process of its own.
        where = [] if index + 1 == len(times) else ["--in-process"]
        assert twinstep.json("run", scenario, "--restore", saved, *where)["trace_hash"] == unbroken


def test_a_damaged_memory_is_refused(rig, twinstep):
    [snapshot] = snapshots(rig, "vineyard_pick", 0.01, [3])
    picker = snapshot["bridge"]["controllers"]["picker"]
    picker["state"] = json.dumps(json.loads(picker["state"]) | {"guidance": [9, 0]})
    saved = rig.write("saved.json", json.dumps(snapshot))
    done = twinstep("run", "vineyard_pick", "--in-process", "--restore", saved, code=2)
    assert "not on the route" in done.stderr
