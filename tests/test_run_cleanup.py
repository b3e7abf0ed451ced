"""What a run that is refused, fails to start or is killed leaves behind."""

import json
import os
import signal
from pathlib import Path

import pytest
from bridge_rig import ARM, open_rig, settings, until
from conftest import BINARY

rig = pytest.fixture(open_rig)

SHORT = ("run", "--in-process", *settings(duration=0.1, check="[]"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_second_run_into_one_folder_is_refused_until_the_first_is_killed(rig, twinstep):
    first = rig.serve(ARM, "--paused", "--force")
    rig.remote(first).step(10)
    (rig.folder / "alias").symlink_to(first.folder)
    recording = (first.folder / "run.mcap").stat().st_ino
    for folder in (first.folder, "alias"):
        refusal = twinstep(*SHORT, "--out", folder, "--force", code=2).stderr
        assert f"another run is writing to {folder}" in refusal
    assert (first.folder / "run.mcap").stat().st_ino == recording
    first.child.kill()
    first.child.wait()
    twinstep(*SHORT, "--out", first.folder, "--force")
    assert sorted(contents(first.folder)) == ["report.html", "run.mcap"]


@pytest.mark.parametrize("ending", ["fails", signal.SIGINT, signal.SIGKILL])
def test_force_keeps_the_earlier_run_if_no_controller_joins(rig, twinstep, ending):
    twinstep(*SHORT, "--out", "out")
    before = contents(rig.folder / "out")
    options = ("external", "--out", "out", "--force", "--json")
    if ending == "fails":
        failing = settings(controller__controller__command="['false']")
        summary = twinstep.json("run", *options[:-1], *failing, code=3)
        assert "had not joined" in summary["aborted"] and summary["recording"] is None
    else:
        twin = rig.start(BINARY, "serve", *options, "--listen", rig.endpoint())
        until(lambda: "waiting for" in twin.log)
        twin.child.send_signal(ending)
        twin.finish(code=3 if ending == signal.SIGINT else -ending)
    assert contents(rig.folder / "out") == before


def test_what_precedes_the_first_step_of_a_forced_run_is_recorded(rig, twinstep):
    twinstep(*SHORT, "--out", "twin0")
    twin = rig.serve("pick_and_place", "--force", *settings(duration=0.2, check="[]"))
    rig.remote(twin).inject("tooth_wear", "arm.elbow_joint", 0.002, start=0.05)
    rig.follower(twin.endpoint)
    summary = twin.finish()
    replayed = twinstep.json("replay", "twin0")
    assert replayed["passed"] and replayed["trace_hash"] == summary["trace_hash"]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def assert_ends(pid):
    try:
        until(lambda: not is_alive(pid))
    finally:
        if is_alive(pid):
            os.kill(pid, signal.SIGKILL)


def children(process):
    pid = process.child.pid
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def test_killing_a_run_ends_its_built_in_controller(rig):
    run = rig.start(BINARY, "run", "--paused", "--listen", rig.endpoint())
    [controller] = until(lambda: children(run))
    run.child.kill()
    assert_ends(controller)
    # By itself it would have timed out, and said so.
    assert "answered" not in run.log


def test_killing_a_run_ends_a_command_that_has_not_joined_and_what_that_started(rig):
    script = "trap '' TERM; sleep 600 & echo $$ $! > pids.part; mv pids.part pids; wait"
    slot = f"[controller.own]\ncommand = {json.dumps(['sh', '-c', script])}\n"
    run = rig.start(BINARY, "run", rig.write("s.toml", f"duration = 1\n{ARM}{slot}"))
    until(lambda: (rig.folder / "pids").exists() and len(children(run)) == 2)
    started = children(run) + [int(pid) for pid in (rig.folder / "pids").read_text().split()]
    run.child.kill()
    for pid in started:
        assert_ends(pid)
