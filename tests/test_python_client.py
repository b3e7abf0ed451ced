"""The Python package, against a real twin."""

import math
import os
import signal
import sys
import time

import pytest
from bridge_rig import ARM, ELBOW, LOSSY_LINK, MAX_WAIT, open_rig, settings, until
from conftest import BINARY, ROOT
from twinstep import AbortedError, Controller, Observer, RefusedError, Remote, UnreachableError

rig = pytest.fixture(open_rig)

EXAMPLE = ROOT / "python" / "examples" / "swing.py"


def test_the_python_and_rust_examples_give_the_same_trace(rig):
    keys = settings(duration="2.5 s", controller__controller__link=LOSSY_LINK)
    hashes = []
    for command in ([sys.executable, EXAMPLE], [BINARY.parent / "examples" / "swing"]):
        twin = rig.serve("external", *keys)
        example = rig.start(*command, env=os.environ | {"TWINSTEP_ENDPOINT": twin.endpoint})
        hashes.append(twin.finish()["trace_hash"])
        example.finish()
        assert example.log == ""
    idle = rig.serve("external", *keys)
    assert len(list(rig.client(Controller, idle))) == 1250
    assert hashes[0] == hashes[1] != idle.finish()["trace_hash"]


def test_a_scenario_starts_a_python_controller_by_itself(twinstep):
    command = f'["{sys.executable}", "{EXAMPLE}"]'
    keys = settings(duration="100 ms", controller__controller__command=command)
    assert twinstep.json("run", "external", *keys)["simulated_seconds"] == 0.1


def test_a_controller_reaches_its_goal_with_the_scenarios_settings(rig):
    slot = '[controller.mine]\nperiod = "10 ms"\nsettings = { goal = [1.6, 0.1] }\n'
    controller = rig.client(Controller, rig.serve(ARM + slot, *settings(duration="2 s")))
    assert (controller.name, controller.period) == ("mine", 0.01)
    joints = [ELBOW, "arm.shoulder_pan_joint"]
    angles = controller.outputs([f"{joint}.position" for joint in joints])
    speeds = controller.claim([f"{joint}.target_velocity" for joint in joints])
    for tick in controller:
        tick.set(speeds, 4 * (controller.settings["goal"] - tick.get(angles)))
    assert tick.get(angles) == pytest.approx([1.6, 0.1], abs=1e-3)


@pytest.mark.parametrize("quantity", ["position", "velocity"])
def test_nan_unsets_its_input_with_one_warning_and_the_arm_holds(rig, quantity):
    twin = rig.serve(ARM + "[controller.mine]\n", *settings(duration="500 ms"))
    controller = rig.client(Controller, twin)
    angle = controller.outputs([f"{ELBOW}.position"])
    target = controller.claim([f"{ELBOW}.target_{quantity}"])
    with pytest.warns(RuntimeWarning, match=f"{ELBOW}.target_{quantity}") as warnings:
        for tick in controller:
            tick.set(target, math.nan if tick.tick else 1.0)
    assert len(warnings) == 1 and tick.get(angle) == pytest.approx([1.5], abs=1e-3)
    assert twin.finish()["counters"]["non_finite"] == 0


def test_unsetting_a_speed_stops_the_joint_and_leaving_it_out_does_not(rig):
    twin = rig.serve(ARM + "[controller.mine]\n", *settings(duration="1 s"))
    controller, speeds = rig.client(Controller, twin), {}
    speed = controller.outputs([f"{ELBOW}.true_velocity"])
    target = controller.claim([f"{ELBOW}.target_velocity"])
    for tick in controller:
        speeds[tick.tick] = tick.get(speed)[0]
        if tick.tick == 0:
            tick.set(target, 0.1)
        elif tick.tick == 400:
            tick.unset(target)
    assert (speeds[400], speeds[998]) == pytest.approx((0.1, 0), abs=0.02)


def test_a_slow_controller_computes_each_tick_once(rig):
    twin = rig.serve("external", *settings(duration="10 ms"))
    ticks = []
    for tick in rig.client(Controller, twin):
        ticks.append(tick.tick)
        time.sleep(0.2)
    assert ticks == [0, 2, 4, 6, 8] and twin.finish()["counters"]["resent"] > 0


def test_wrong_names_are_refused_by_name(rig):
    twin = rig.serve(ARM + "[controller.left]\n[controller.right]\n")
    controller = rig.client(Controller, twin, "left")
    for attempt, expected in (
        (lambda: Controller("rigth", twin.endpoint), "did you mean `right`"),
        (lambda: Controller(endpoint=twin.endpoint), "use one of: left, right"),
        (lambda: controller.outputs(["arm.elbow_joint.postion"]), f"mean `{ELBOW}.position`"),
        (lambda: controller.claim(["arm.stop", "arm.stop"]), "`arm.stop` is claimed twice"),
        (lambda: Remote("127.0.0.1:7750"), "write tcp/HOST:PORT"),
        (lambda: Remote(twin.endpoint, zenoh_config="absent.json5"), "absent.json5"),
    ):
        with pytest.raises(RefusedError, match=expected):
            attempt()
    with pytest.raises(UnreachableError, match="no twin called `other`"):
        Remote(twin.endpoint, twin="other", timeout=0.1)
    unused = rig.endpoint()
    with pytest.raises(UnreachableError, match=f"{unused}.*twinstep serve"):
        Remote(unused, timeout=0.1)


def test_inputs_and_outputs_are_not_interchangeable(rig):
    controller = rig.client(Controller, rig.serve("external"))
    angle, stop = controller.outputs([f"{ELBOW}.position"]), controller.claim(["arm.stop"])
    tick = next(iter(controller))
    for mistake in (lambda: tick.get(stop), lambda: tick.set(angle, 1), lambda: tick.unset(angle)):
        with pytest.raises(TypeError, match="pass what"):
            mistake()


def test_a_controller_that_the_twin_started_can_stop_the_run(rig, twinstep):
    source = """import pathlib, twinstep
with twinstep.Controller() as controller, twinstep.Remote() as remote:
    for tick in controller:
        if tick.tick == 10:
            remote.stop()
pathlib.Path("done").touch()
"""
    command = f'command = ["{sys.executable}", "{rig.write("stopper.py", source)}"]'
    scenario = rig.write("stop.toml", f'{ARM}[controller.mine]\ntimeout = "60 s"\n{command}\n')
    summary = twinstep.json("run", scenario, "--listen", rig.endpoint())
    assert summary["passed"] and summary["simulated_seconds"] == 0.01
    assert (rig.folder / "done").exists()


def test_an_abort_reaches_controllers_and_observers(rig):
    twin = rig.serve("external", "--paused")
    observer, controller = rig.client(Observer, twin), rig.client(Controller, twin)
    rig.remote(twin).resume()
    with pytest.raises(AbortedError, match="interrupted"):
        for tick in controller:
            if tick.tick == 10:
                twin.child.send_signal(signal.SIGINT)
    with pytest.raises(AbortedError, match="interrupted"):
        list(observer)


def test_clients_of_a_killed_twin_time_out(rig):
    """Also covers `patience`, the former name of `timeout`."""
    twin = rig.serve("external")
    until(lambda: "listening" in twin.log)
    options = {"endpoint": twin.endpoint, "patience": 2}
    with Observer(**options) as observer, Controller(**options) as controller:
        with pytest.raises(UnreachableError, match="has not answered"):
            for _ in controller:
                twin.child.kill()
        with pytest.raises(UnreachableError, match="has not answered"):
            list(observer)


def test_a_script_that_never_closes_its_controller_still_exits(rig):
    twin = rig.serve("external")
    source = f"""
import sys, twinstep
controller = twinstep.Controller(endpoint=sys.argv[1], timeout={MAX_WAIT})
for tick in controller:
    if tick.tick == 10:
        sys.exit(7)
"""
    script = rig.python(source, twin.endpoint)
    script.finish(code=7)
    assert script.log == ""
