"""Controllers in separate processes: joining, pacing, timeouts and rejoining."""

import itertools
import signal
import time
from pathlib import Path

import numpy as np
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
from mcap.reader import make_reader
from twinstep import Controller, Observer, RefusedError, UnreachableError

rig = pytest.fixture(open_rig)

#: A timeout that is short, but that a live controller on a loaded machine does not reach.
TIMEOUT = "4 s"
#: Turns the elbow at a steady speed. Its arguments are the endpoint and its name.
TURNER = f"""
import sys, twinstep
with twinstep.Controller(sys.argv[2], sys.argv[1], timeout={MAX_WAIT}) as controller:
    speed = controller.claim(["{ELBOW}.target_velocity"])
    for tick in controller:
        tick.set(speed, 0.05)
"""


def paused_sample(rig, twin, steps):
    """Takes some steps in a paused twin, and returns a reader of the outputs after the last."""
    observer = rig.client(Observer, twin)
    tick = rig.remote(twin).step(steps).tick
    sample = sample_where(observer, lambda sample: sample.tick == tick)
    return lambda name: sample.get(observer.outputs([name]))[0]


def test_stalls_and_a_busy_host_leave_the_trace_as_it_is_in_process(rig):
    task = short_task("3 s", timeout="60 s")
    twin = rig.serve(*task, "--paused")
    follower, remote = rig.follower(twin.endpoint), rig.remote(twin)
    until(lambda: not remote.status().waiting_for)
    rig.python("import time\nend = time.monotonic() + 10\nwhile time.monotonic() < end: pass")
    remote.resume()
    random = np.random.default_rng(1)
    for process in [follower.child, twin.child] * 15:
        process.send_signal(signal.SIGSTOP)
        time.sleep(random.uniform(0, 0.06))
        process.send_signal(signal.SIGCONT)
        time.sleep(random.uniform(0, 0.003))
    summary = twin.finish()
    follower.finish()
    assert summary["counters"]["resent"] > 0
    assert summary["trace_hash"] == rig.in_process(*task)["trace_hash"]


def test_a_simulated_link_changes_the_trace_equally_in_process_and_over_the_bridge(rig):
    task = short_task(link=LOSSY_LINK)
    twin = rig.serve(*task)
    rig.follower(twin.endpoint)
    lossy = twin.finish()["trace_hash"]
    assert lossy == rig.in_process(*task)["trace_hash"]
    assert lossy != rig.in_process(*short_task())["trace_hash"]


def test_every_period_is_exact_at_any_speed(rig):
    hashes = set()
    for speed in (0.1, 1, None):
        pacing = ["--speed", speed] if speed else []
        keys = settings(duration="200 ms", controller__controller__period="20 ms")
        twin = rig.serve("external", *keys, *pacing)
        controller, began = rig.client(Controller, twin), time.monotonic()
        assert [tick.time_ns for tick in controller] == list(range(0, 200_000_000, 20_000_000))
        assert time.monotonic() - began >= (0.19 / speed if speed else 0)
        hashes.add(twin.finish()["trace_hash"])
    assert len(hashes) == 1


def test_a_controller_may_start_before_the_twin(rig):
    endpoint = rig.endpoint()
    follower = rig.follower(endpoint)
    time.sleep(0.5)
    assert rig.serve(*short_task(), endpoint=endpoint).finish()["passed"]
    follower.finish()


def test_a_failed_connection_names_the_endpoint_and_the_fix(rig, twinstep):
    unused = rig.endpoint()
    for command in (["controller", "follower"], ["ctl", "status"]):
        log = twinstep(*command, "--connect", unused, "--wait", "0.2 s", code=3).stderr
        assert unused in log and "twinstep serve" in log and len(log.splitlines()) == 1


def test_the_twin_names_absent_controllers_and_refuses_unknown_ones(rig, twinstep):
    twin = rig.serve(ARM + "[controller.left]\n[controller.right]\n")
    remote = rig.remote(twin)
    rig.python(TURNER, twin.endpoint, "right")
    until(lambda: remote.status().waiting_for == ["left"])
    until(lambda: f"waiting for `left` to join at {twin.endpoint}" in twin.log)
    unknown = ("controller", "follower", "--name", "lefd", "--connect", twin.endpoint)
    assert "did you mean `left`?" in twinstep(*unknown, code=2).stderr
    assert "port is in use" in twinstep("serve", "--listen", twin.endpoint, code=2).stderr


def test_two_controllers_cannot_own_one_input(rig):
    twin = rig.serve(ARM + "[controller.first]\n[controller.second]\n")
    remote = rig.remote(twin)
    rig.python(TURNER, twin.endpoint, "first")
    until(lambda: remote.status().waiting_for == ["second"])
    second = rig.python(TURNER, twin.endpoint, "second")
    second.finish(code=1)
    assert f"`second` claims `{ELBOW}.target_velocity`, which controller `first` owns" in second.log
    assert remote.status().waiting_for == ["second"]


def test_several_controllers_drive_several_plants_at_their_own_rates(rig):
    scenario = """format = 1
duration = "600 ms"
plant.left.robot = "ur5"
plant.right.robot = "ur10e"
"""
    for name, kind, period in (("left", "follower", 4), ("right", "computed_torque", 1)):
        scenario += f"""[controller.{name}]
kind = "{kind}"
plant = "{name}"
period = "{period} ms"
trajectory.waypoints = [{{ time = "4 s", position = [0.2, -1.3, 1.4, -1.6, -1.5, 0.1] }}]
"""
    twin = rig.serve(scenario)
    remote = rig.remote(twin)
    options = ("--name", "right", "--connect", twin.endpoint)
    rig.start(BINARY, "controller", "computed_torque", *options)
    until(lambda: remote.status().waiting_for == ["left"])
    with Observer(twin.endpoint) as observer:
        rig.follower(twin.endpoint, "--name", "left")
        assert observer.receive(MAX_WAIT) is not None
    reference = rig.in_process(rig.write("two.toml", scenario))
    assert twin.finish()["trace_hash"] == reference["trace_hash"]


def test_a_controller_that_joins_a_paused_twin_controls_from_the_first_step(rig):
    task = short_task(timeout="1 s")
    twin = rig.serve(*task, "--paused")
    remote, follower = rig.remote(twin), rig.follower(twin.endpoint, wait=2)
    until(lambda: not remote.status().waiting_for)
    time.sleep(2.5)
    assert remote.resume().tick == 0
    assert twin.finish()["trace_hash"] == rig.in_process(*task)["trace_hash"]
    follower.finish()


def killed_mid_run(rig, policy):
    """A paused twin whose controller set the elbow turning, and was killed at step 200."""
    slot = f'[controller.turner]\ntimeout = "{TIMEOUT}"\non_silence = "{policy}"\n'
    twin = rig.serve(ARM + slot, "--paused")
    turner, remote = rig.python(TURNER, twin.endpoint, "turner"), rig.remote(twin)
    assert paused_sample(rig, twin, 200)(f"{ELBOW}.true_velocity") > 0.04
    turner.child.kill()
    turner.child.wait()
    return twin, remote


def test_a_killed_controller_aborts_the_run_by_name_and_leaves_a_readable_log(rig, twinstep):
    twin, remote = killed_mid_run(rig, "abort")
    remote.resume()
    assert "`turner` fell silent at step 200" in twin.finish(code=3)["aborted"]
    assert "`turner` is silent at step 200" in twin.log
    with (twin.folder / "run.mcap").open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count > 100
    assert twinstep.json("replay", twin.folder)["passed"]


@pytest.mark.parametrize(("policy", "safety_state"), [("hold", 0), ("brake", 2)])
def test_a_killed_controller_leaves_the_arm_held_or_braked(rig, twinstep, policy, safety_state):
    twin, remote = killed_mid_run(rig, policy)
    output = paused_sample(rig, twin, 1000)
    assert abs(output(f"{ELBOW}.true_velocity")) < 0.005
    assert output("arm.safety_state") == safety_state
    remote.reset()
    assert paused_sample(rig, twin, 500)("arm.safety_state") == safety_state
    remote.stop()
    notices = twin.finish()["notices"]
    assert "`turner` fell silent at step 200" in notices[0]
    assert any("`turner` is still silent" in notice for notice in notices)
    assert twinstep.json("replay", twin.folder)["passed"]


def test_time_is_limited_to_real_time_until_a_lost_controller_rejoins(rig):
    twin, remote = killed_mid_run(rig, "hold")
    start, began = remote.step(1).time, time.monotonic()
    remote.resume()
    until(lambda: remote.status().time > start + 0.5)
    assert remote.status().time - start <= time.monotonic() - began + 0.002
    rig.python(TURNER, twin.endpoint, "turner")
    until(lambda: twin.log.count("`turner` joined") == 2)
    remote.pause()
    assert paused_sample(rig, twin, 200)(f"{ELBOW}.true_velocity") > 0.04


def test_a_restart_within_the_timeout_does_not_change_the_trace(rig):
    task = short_task(timeout="1 h")
    twin = rig.serve(*task, "--paused")
    first, remote = rig.follower(twin.endpoint), rig.remote(twin)
    remote.step(301)
    first.child.kill()
    first.child.wait()
    remote.resume()
    rig.follower(twin.endpoint)
    assert twin.finish()["trace_hash"] == rig.in_process(*task)["trace_hash"]


def test_only_one_process_holds_a_slot(rig):
    twin = rig.serve(*short_task(timeout=TIMEOUT), "--paused")
    first, remote = rig.follower(twin.endpoint), rig.remote(twin)
    remote.step(10)
    duplicate = rig.follower(twin.endpoint)
    duplicate.finish(code=2)
    assert "`follower` is already running" in duplicate.log
    first.child.send_signal(signal.SIGSTOP)
    successor = rig.follower(twin.endpoint)
    until(lambda: twin.log.count("`follower` joined") == 2)
    remote.step(10)
    first.child.send_signal(signal.SIGCONT)
    first.finish(code=3)
    assert "another process has taken over" in first.log
    remote.resume()
    twin.finish()
    successor.finish()


def test_a_python_controller_keeps_its_slot_while_it_holds_the_gil_but_not_once_dead(rig):
    source = f"""
import ctypes, sys, twinstep
with twinstep.Controller("turner", sys.argv[1], timeout={MAX_WAIT}) as controller:
    for tick in controller:
        if tick.tick == 0:
            print("busy", file=sys.stderr, flush=True)
            ctypes.PyDLL(None).sleep(2)
"""
    twin = rig.serve(ARM + '[controller.turner]\ntimeout = "1 h"\n', "--speed", 1)
    candidate = rig.client(Controller, twin)
    owner = rig.python(source, twin.endpoint)
    until(lambda: "busy" in owner.log)
    with pytest.raises(RefusedError, match="already running"):
        next(iter(candidate))
    owner.child.kill()
    rig.python(TURNER, twin.endpoint, "turner")
    until(lambda: twin.log.count("`turner` joined") == 2)


def test_clients_of_a_restarted_twin_say_so(rig):
    twin = rig.serve(*short_task(), "--paused", *settings(controller__idler="{}"))
    remote, observer = rig.remote(twin), rig.client(Observer, twin)
    idler = TURNER.replace(f'"{ELBOW}.target_velocity"', "")
    rust, python = rig.follower(twin.endpoint), rig.python(idler, twin.endpoint, "idler")
    until(lambda: not remote.status().waiting_for)
    twin.child.kill()
    twin.child.wait()
    new = rig.serve("external", endpoint=twin.endpoint)
    for controller, code in ((rust, 3), (python, 1)):
        controller.finish(code)
        assert "the twin was restarted" in controller.log
    for attempt in (remote.status, lambda: list(observer)):
        with pytest.raises(UnreachableError, match="the twin was restarted"):
            attempt()
    assert "refused" not in new.log


def test_a_controller_does_not_outlive_a_killed_twin(rig):
    twin = rig.serve(*short_task(), "--paused")
    remote = rig.remote(twin)
    follower = rig.follower(twin.endpoint, wait=2)
    remote.step(10)
    twin.child.kill()
    follower.finish(code=3)
    assert f"the twin at {twin.endpoint} has not answered" in follower.log


def test_time_advances_with_a_dead_encoder_and_a_watchdog_trips_on_time(rig):
    fault = (
        f'[[fault]]\nkind = "encoder_dropout"\ntarget = "{ELBOW}"\nseverity = 1\nstart = "100 ms"'
    )
    twin = rig.serve(f"{ARM}[controller.watchdog]\n{fault}", *settings(duration="300 ms"))
    controller = rig.client(Controller, twin)
    valid = controller.outputs([f"{ELBOW}.encoder_valid"])
    state, stop = controller.outputs(["arm.safety_state"]), controller.claim(["arm.stop"])
    reason = controller.outputs(["arm.stop_reason"])
    last_good, tripped, stopped = 0, None, []
    for tick in controller:
        if tick.get(valid)[0]:
            last_good = tick.tick
        elif tripped is None and tick.tick - last_good >= 6:
            tripped = tick.tick
            tick.set(stop, 1)
        if tick.get(state)[0]:
            stopped.append(tick.tick)
    # The reason is the request: the watchdog was quicker than the arm's own supervision.
    assert (tripped, tick.get(reason)[0]) == (106, 1)
    assert stopped == list(range(108, 300, 2))
    assert twin.finish()["simulated_seconds"] == 0.3


def test_time_advances_over_a_dead_link_and_the_samples_show_their_age(rig):
    keys = settings(duration="100 ms", controller__controller__link="{ loss = 1.0 }")
    ticks = list(rig.client(Controller, rig.serve("external", *keys)))
    assert len(ticks) == 50 and all(tick.age == tick.time for tick in ticks)


def test_a_real_time_session_counts_its_misses_and_replays_to_the_same_hash(rig, twinstep):
    twin = rig.serve("external", "--pacing", "realtime", *settings(duration="1 s"))
    controller, ticks = rig.client(Controller, twin), []
    speed = controller.claim([f"{ELBOW}.target_velocity"])
    for tick in controller:
        tick.set(speed, 0.01 * (time.monotonic() % 1))
        ticks.append(tick.tick)
        if len(ticks) == 5:
            time.sleep(0.2)
    summary = twin.finish()
    assert summary["counters"]["missed"] > 0 and len(ticks) < 500
    assert all(earlier < later for earlier, later in itertools.pairwise(ticks))
    assert sum(summary["lateness"]["counts"]) == 1000
    assert twinstep.json("replay", twin.folder)["trace_hash"] == summary["trace_hash"]


def test_the_silence_policy_applies_in_real_time(rig):
    twin = rig.serve(ARM + f'[controller.turner]\ntimeout = "{TIMEOUT}"\n', "--pacing=realtime")
    turner, remote = rig.python(TURNER, twin.endpoint, "turner"), rig.remote(twin)
    until(lambda: remote.status().tick > 50)
    turner.child.kill()
    summary = twin.finish(code=3)
    assert "`turner` fell silent" in summary["aborted"] and summary["counters"]["missed"] > 0


def test_real_time_continues_past_a_frozen_controller_which_then_catches_up(rig):
    twin = rig.serve(*short_task("1 h", timeout="60 s"), "--pacing=realtime")
    follower, remote = rig.follower(twin.endpoint), rig.remote(twin)
    until(lambda: remote.status().tick > 0)
    follower.child.send_signal(signal.SIGSTOP)
    start = remote.status().tick
    until(lambda: remote.status().tick > start + 2000)
    assert remote.pause().counters["missed"] >= 990
    follower.child.send_signal(signal.SIGCONT)
    assert remote.step(10).waiting_for == [] and "fell silent" not in twin.log


def peak_megabytes(process):
    status = Path(f"/proc/{process.child.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def test_a_stalled_observer_costs_only_its_own_samples(rig):
    twin = rig.serve(ARM, *settings(record_period="1 ms"), "--speed", 20)
    remote = rig.remote(twin)
    reader = rig.python(
        f"""
import sys, twinstep
with twinstep.Observer(sys.argv[1], timeout={MAX_WAIT}) as observer:
    observer.receive()
    print("reading", file=sys.stderr, flush=True)
    while observer.receive().epoch == 0:
        pass
    print(observer.dropped)
""",
        twin.endpoint,
    )
    until(lambda: "reading" in reader.log)
    reader.child.send_signal(signal.SIGSTOP)
    start = remote.status().tick
    time.sleep(2)
    # These samples are about 20 MB, which no socket buffer holds.
    until(lambda: remote.status().tick > start + 20_000)
    assert rig.client(Observer, twin).receive(MAX_WAIT).tick > start + 20_000
    assert peak_megabytes(twin) < 100
    reader.child.send_signal(signal.SIGCONT)
    remote.reset()
    assert reader.finish() > 5_000
