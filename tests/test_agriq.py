"""Agri.Q from the command line, over the bridge, from Python and as an FMU."""

import math

import pytest
from bridge_rig import MAX_WAIT, open_rig, settings
from conftest import BINARY
from fmpy import simulate_fmu
from twinstep import Controller

rig = pytest.fixture(open_rig)

WHEELS = ["agriq.left_wheel.target_velocity", "agriq.right_wheel.target_velocity"]
#: A circle of 4 m at 1 m/s, and the articulation that it settles on.
CIRCLE, ARTICULATION = [4.46875, 5.53125], math.asin(1.3 / 4)


@pytest.mark.parametrize("scenario", ["vineyard_pick", "whole_body"])
def test_a_task_passes_with_the_same_trace_in_process_and_over_zenoh(twinstep, scenario):
    apart = twinstep.json("run", scenario, "--out", "apart")
    together = twinstep.json("run", scenario, "--out", "together", "--in-process")
    assert apart["passed"] and apart["trace_hash"] == together["trace_hash"]
    assert "The route from above" in (twinstep.folder / "apart" / "report.html").read_text()


@pytest.mark.parametrize(("severity", "warnings"), [(1, 1), (0.3, 0)])
def test_a_base_that_a_dead_drive_stalls_says_so_once(twinstep, severity, warnings):
    fault = (
        f"fault=[{{kind='dead_drive', target='agriq.left_wheel', severity={severity}, start=3}}]"
    )
    keys = ["--set", fault, "--set", "duration=35", "--set", "check=[]"]
    log = twinstep("run", "vineyard_pick", "--in-process", *keys).stderr
    assert log.count("the base has stalled") == warnings


def serve_task(rig, *keys):
    twin = rig.serve("vineyard_pick", "--paused", *keys)
    options = ("--name", "picker", "--connect", twin.endpoint, "--wait", MAX_WAIT)
    rig.start(BINARY, "controller", "vineyard_pick", *options)
    return twin, rig.remote(twin)


def test_after_a_reset_in_mid_reach_the_task_repeats_itself(rig):
    _, remote = serve_task(rig)
    fresh = remote.step(1700).trace_hash
    remote.reset()
    assert remote.step(1700).trace_hash == fresh


def test_after_a_restore_in_mid_reach_the_task_is_still_done(rig):
    twin, remote = serve_task(rig, *settings(duration="160 s"))
    remote.step(1700)
    remote.restore(remote.snapshot())
    remote.resume()
    assert twin.finish()["passed"]


def test_a_python_controller_drives_a_robot_file_that_extends_agriq(rig):
    rig.write("long.toml", 'format = 1\nextends = "agriq"\nbase.wheelbase = 2.0\n')
    scenario = """extends = "agriq_idle"
pacing = "lockstep"
duration = "30 s"
plant.agriq = { robot = "long.toml", scene.rows = [] }
controller.mine.period = "100 ms"
"""
    controller = rig.client(Controller, rig.serve(scenario))
    articulation = controller.outputs(["agriq.articulation.position"])
    wheels = controller.claim(WHEELS)
    for tick in controller:
        tick.set(wheels, CIRCLE)
    assert tick.get(articulation) == pytest.approx([math.asin(2.0 / 4)], abs=1e-4)


def test_the_fmu_drives_a_circle_and_takes_a_fault(twinstep):
    twinstep("fmu", "agriq_idle", "--out", "agriq.fmu")
    drift = {"agriq.odometry.fault.odometry_drift": 0.1}
    end = simulate_fmu(
        str(twinstep.folder / "agriq.fmu"),
        stop_time=20.0,
        output_interval=0.5,
        start_values=dict(zip(WHEELS, CIRCLE, strict=True)) | drift,
    )[-1]
    assert end["agriq.articulation.true_position"] == pytest.approx(ARTICULATION, abs=1e-6)
    assert end["agriq.odometry.yaw_rate"] - end["agriq.true_yaw_rate"] == pytest.approx(0.1)
