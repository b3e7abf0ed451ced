"""Snapshots hold the state of controllers that run in processes of their own."""

import json
import sys

import pytest
from bridge_rig import ARM, ELBOW, MAX_WAIT, open_rig, settings, until
from twinstep import RefusedError

rig = pytest.fixture(open_rig)

#: An integral controller. Its settings choose what else it saves, and where it waits for a file.
INTEGRATOR = f"""
import pathlib, sys, time, numpy as np, twinstep
with twinstep.Controller(None, *sys.argv[1:], timeout={MAX_WAIT}) as controller:
    options = controller.settings or {{}}
    angle = controller.outputs(["{ELBOW}.position"])
    speed = controller.claim(["{ELBOW}.target_velocity"])
    integral = np.zeros(1)

    def save():
        padding = {{1}} if options.get("unsavable") else "x" * options.get("padding", 0)
        return {{"integral": integral, "padding": padding, "seed": 2**64 - 1}}

    def restore(state):
        assert state["seed"] == 2**64 - 1
        integral[:] = state["integral"]

    if not options.get("forgets"):
        controller.keep_state(save, restore)
    for tick in controller:
        if tick.starts_afresh:
            integral[:] = 0
        while tick.tick == options.get("wait_at") and not pathlib.Path("go").exists():
            time.sleep(0.01)
        integral += 1.6 - tick.get(angle)
        tick.set(speed, 0.01 * integral)
"""


def scenario(rig):
    rig.write("integrator.py", INTEGRATOR)
    command = json.dumps([sys.executable, "integrator.py"])
    slot = f'[controller.own]\ncommand = {command}\ntimeout = "60 s"\n'
    return str(rig.write("own.toml", f'duration = "200 ms"\n{ARM}{slot}'))


def paused(rig, **options):
    """A paused twin that the integrator has been started for, and its remote."""
    keys = {f"controller__own__settings__{key}": value for key, value in options.items()}
    twin = rig.serve(scenario(rig), "--paused", *settings(**keys))
    rig.python(INTEGRATOR, twin.endpoint)
    return twin, rig.remote(twin)


def test_a_restore_continues_exactly_and_a_reset_starts_afresh(rig, twinstep):
    twin, remote = paused(rig, padding=1_000_000)
    remote.step(101)
    saved = remote.snapshot()
    later = remote.step(50).trace_hash
    remote.restore(saved)
    assert remote.snapshot() == saved
    assert remote.step(50).trace_hash == later
    remote.restore(saved)
    remote.reset()
    assert "controllers" not in remote.snapshot()["bridge"]
    assert remote.step(151).trace_hash == later
    remote.resume()
    unbroken = twin.finish()["trace_hash"]

    rig.write("saved.json", json.dumps(json.loads(json.dumps(saved), parse_int=float)))
    run = ("run", scenario(rig), "--json", "--restore")
    assert json.loads(twinstep(*run, "saved.json").stdout)["trace_hash"] == unbroken
    forgetful = twinstep(*run, "saved.json", *settings(controller__own__settings__forgets="true"))
    del saved["bridge"]["controllers"]
    older = twinstep(*run, rig.write("older.json", json.dumps(saved)))
    for done in (forgetful, older):
        assert "controller `own` starts afresh" in done.stderr
        assert json.loads(done.stdout)["trace_hash"] != unbroken


def test_a_snapshot_while_the_controller_computes_does_not_repeat_that_tick(rig):
    twin, remote = paused(rig, wait_at=100)
    remote.resume()
    until(lambda: (status := remote.status()).tick == 100 and status.waiting_for)
    remote.pause()
    rig.write("go", "")
    saved = remote.snapshot()
    later = remote.step(50).trace_hash
    remote.restore(saved)
    assert remote.step(50).trace_hash == later
    assert "warning" not in twin.log.replace("warning: controller `own` is silent", "")


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"padding": 5_000_000}, "the limit is 4 MiB"), ({"unsavable": "true"}, "a `set`")],
)
def test_a_state_that_cannot_be_saved_refuses_only_the_snapshot(rig, options, reason):
    twin, remote = paused(rig, **options)
    remote.step(10)
    with pytest.raises(RefusedError, match=f"controller `own` cannot be saved.*{reason}"):
        remote.snapshot()
    remote.resume()
    assert twin.finish()["aborted"] is None
