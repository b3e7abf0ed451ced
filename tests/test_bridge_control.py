"""Run control: steps, resets, snapshots and faults."""

import functools
import json
import signal

import pytest
from bridge_rig import (
    ARM,
    ELBOW,
    LOSSY_LINK,
    MAX_WAIT,
    open_rig,
    sample_where,
    settings,
    short_task,
    until,
)
from conftest import BINARY
from twinstep import Observer, RefusedError

rig = pytest.fixture(open_rig)


def ctl_for(twinstep, twin):
    return functools.partial(twinstep.json, "ctl", "--connect", twin.endpoint)


def test_step_advances_exactly_and_publishes_the_last_state(rig, twinstep):
    twin = rig.serve(*short_task(), "--paused", *settings(record_period="10 ms"))
    rig.follower(twin.endpoint)
    observer, ctl = rig.client(Observer, twin), ctl_for(twinstep, twin)
    for steps, tick in ((1, 1), (0, 1), (236, 237)):
        status = ctl("step", steps)
        assert (status["tick"], status["paused"]) == (tick, True)
    assert sample_where(observer, lambda sample: sample.tick >= 237).tick == 237
    assert ctl("status")["tick"] == 237
    assert status["trace_hash"] == rig.in_process(*short_task("237 ms"))["trace_hash"]
    assert ctl("step", 763)["tick"] == 1000
    twin.finish()


def test_requests_are_answered_while_waiting_for_a_controller(rig):
    twin = rig.serve(*short_task(timeout="60 s"), "--paused")
    follower, remote = rig.follower(twin.endpoint), rig.remote(twin)
    remote.step(10)
    follower.child.kill()
    follower.child.wait()
    remote.resume()
    until(lambda: remote.status().waiting_for == ["follower"])
    assert remote.pause().tick == 10 and remote.reset().tick == 0
    remote.stop()
    assert "stopped on request" in twin.finish(code=3)["aborted"]


def test_a_reset_repeats_the_run_with_nothing_left_in_flight(rig, twinstep):
    twin = rig.serve(*short_task(link=LOSSY_LINK), "--paused")
    rig.follower(twin.endpoint)
    remote, observer = rig.remote(twin), rig.client(Observer, twin)
    fresh = remote.step(301).trace_hash
    assert remote.reset(keep_clock=True).clock == 0.301
    again = remote.step(301)
    assert (again.trace_hash, again.time, again.clock, again.epoch) == (fresh, 0.301, 0.602, 1)
    assert ctl_for(twinstep, twin)("reset", "--time")["clock"] == 0
    assert remote.step(301).trace_hash == fresh
    clocks = []
    while (sample := observer.receive(MAX_WAIT)).epoch < 2:
        clocks.append(sample.clock)
    assert clocks == sorted(clocks) and clocks[-1] > 0.5


def test_a_snapshot_mid_fault_with_messages_in_flight_resumes_bit_identically(rig, twinstep):
    task = [*short_task("20 s", link=LOSSY_LINK), "--paused"]
    used = rig.serve(*task)
    rig.follower(used.endpoint)
    ctl = ctl_for(twinstep, used)
    ctl("inject", "tooth_wear", ELBOW, 0.002, "--start", "0.2 s", "--ramp", "1 s")
    assert ctl("step", 501)["faults"][-1]["phase"] == "active"
    ctl("snapshot", "saved.json")
    link = json.loads((rig.folder / "saved.json").read_text())["bridge"]["links"]["follower"]
    assert link["states"]["in_flight"] and link["commands"]["in_flight"]
    expected = ctl("step", 10_000)["trace_hash"]

    assert ctl("restore", "saved.json")["tick"] == 501
    assert ctl("step", 10_000)["trace_hash"] == expected
    for placement in (["--in-process"], []):
        new = rig.serve(*task, "--restore", "saved.json", *placement)
        if not placement:
            rig.follower(new.endpoint)
        assert rig.remote(new).step(10_000).trace_hash == expected


def test_a_snapshot_replaces_a_file_only_with_force(rig, twinstep):
    twin = rig.serve(ARM, "--paused")
    command = ("ctl", "--connect", twin.endpoint, "snapshot", rig.write("notes.json", "mine"))
    assert "--force" in twinstep(*command, code=2).stderr
    assert (rig.folder / "notes.json").read_text() == "mine"
    twinstep(*command, "--force")
    assert rig.remote(twin).snapshot() == json.loads((rig.folder / "notes.json").read_text())


def test_a_refused_request_changes_nothing(rig):
    remote = rig.remote(rig.serve(ARM, "--paused"))
    foreign = rig.remote(rig.serve(ARM.replace("ur5", "ur10e"), "--paused")).snapshot()
    before = remote.step(10)
    for request, expected in (
        (lambda: remote.inject("tooth_ware", ELBOW, 0.001), "did you mean `tooth_wear`"),
        (lambda: remote.inject("jam", "arm.knee", 1), "no target `arm.knee`"),
        (lambda: remote.inject("jam", ELBOW, float("nan")), "cannot be sent"),
        (lambda: remote.clear(7), "no fault with id 7"),
        (lambda: remote.restore({"format": 99}), "cannot be restored"),
        (lambda: remote.restore(foreign), "cannot be restored"),
    ):
        with pytest.raises(RefusedError, match=expected):
            request()
    assert remote.status() == before


def test_a_session_of_interventions_replays(rig, twinstep):
    twin = rig.serve(ARM, "--paused")
    remote = rig.remote(twin)
    remote.inject("lubricant_degradation", ELBOW, 1.0, ramp=0.1)
    assert remote.step(50).faults[0]["phase"] == "active"
    saved = remote.snapshot()
    remote.clear(0)
    assert remote.step(50).faults[0]["phase"] == "ended"
    remote.reset()
    remote.step(20)
    remote.restore(saved)
    final = remote.step(30)
    remote.stop()
    assert (twin.folder / "report.html").exists()
    replay = twinstep.json("replay", twin.folder)
    assert replay["passed"] and replay["trace_hash"] == final.trace_hash
    assert not replay["cut_short"]
    twin.finish()


def test_steps_name_the_awaited_controller_and_how_to_cancel_them(rig, twinstep):
    twin = rig.serve(*short_task(), "--paused")
    remote, ctl = rig.remote(twin), ("ctl", "--connect", twin.endpoint, "step")
    first, second = (rig.start(BINARY, *ctl, 5) for _ in range(2))
    until(lambda: 2 in (first.child.poll(), second.child.poll()))
    refused, waiting = (first, second) if first.child.poll() == 2 else (second, first)
    assert "already in progress, waiting for controller `follower`" in refused.log
    assert "wait for controller `follower`" in waiting.log and "ctl pause" in waiting.log
    waiting.child.kill()
    remote.pause()
    rig.follower(twin.endpoint)
    assert remote.step(1).tick == 1


def test_an_observer_that_joins_late_gets_the_paused_state_once(rig):
    twin = rig.serve(ARM, "--paused")
    rig.remote(twin).step(7)
    observer = rig.client(Observer, twin)
    assert observer.receive(MAX_WAIT).tick == 7
    assert observer.receive(0.35) is None and observer.dropped == 0


def test_a_stalled_observer_gets_the_paused_state_and_counts_all_that_it_lost(rig):
    twin = rig.serve(ARM, "--paused", *settings(record_period="1 ms"))
    remote = rig.remote(twin)
    source = f"""
import sys, twinstep
with twinstep.Observer(sys.argv[1], timeout={MAX_WAIT}) as observer:
    for count, sample in enumerate(observer, start=1):
        if sample.tick in (0, 20_000):
            print("at", sample.tick, file=sys.stderr, flush=True)
    print(count + observer.dropped)
"""
    reader = rig.python(source, twin.endpoint)
    until(lambda: "at 0" in reader.log)
    reader.child.send_signal(signal.SIGSTOP)
    remote.step(20_000)
    reader.child.send_signal(signal.SIGCONT)
    until(lambda: "at 20000" in reader.log)
    remote.stop()
    assert reader.finish() == 20_001


def test_an_interrupted_run_says_so_once(rig):
    endpoint = rig.endpoint()
    twin = rig.start(BINARY, "run", "--paused", "--listen", endpoint, "--json")
    until(lambda: "`follower` joined" in twin.log)
    twin.child.send_signal(signal.SIGINT)
    twin.finish(code=3)
    assert twin.log.count("interrupted") == 1
