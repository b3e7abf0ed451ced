"""Communication steps that are not multiples of the FMU's physics step."""

import itertools
from pathlib import Path

import fmpy
import numpy as np
import pytest
from conftest import Twinstep
from numpy.testing import assert_allclose, assert_array_equal
from test_fmu import ELBOW, Unit, export

POSITION, SPEED = f"{ELBOW}.position", f"{ELBOW}.target_velocity"


@pytest.fixture(scope="module")
def folder(tmp_path_factory) -> Path:
    return export(Twinstep(tmp_path_factory.mktemp("fmu")))


def hash_after(folder, steps):
    unit = Unit(folder).start()
    unit.step(steps / 1000)
    return unit["trace_hash"]


@pytest.mark.parametrize(("interval", "stop"), [(1 / 60, 1.0), (0.002, 1.2345), (0.0003, 0.1)])
def test_fmpy_gets_the_outputs_of_the_latest_physics_step(folder, interval, stop):
    def simulate(interval):
        options = {"stop_time": stop, "start_values": {SPEED: 0.2}, "output": [POSITION]}
        return fmpy.simulate_fmu(str(folder), output_interval=interval, **options)

    result, grid = simulate(interval), simulate(0.001)
    assert result["time"][-1] == pytest.approx(stop, abs=1e-12)
    assert_allclose(np.diff(result["time"])[:-1], interval)
    latest = np.floor(result["time"] * 1000 + 1e-6).astype(int)
    assert_array_equal(result[POSITION], grid[POSITION][latest])
    assert result[POSITION][-1] - result[POSITION][0] == pytest.approx(0.2 * stop, abs=0.01)


@pytest.mark.parametrize("start", [0.0, -7.3, 1e6 / 3])
def test_steps_of_a_sixtieth_do_not_drift(folder, start):
    unit = Unit(folder).start(start)
    for count in range(1200):
        *_, reached = unit.fmu.doStep(start + count / 60, 1 / 60)
        assert unit["time"] == pytest.approx(start + (count + 1) / 60, rel=0, abs=1e-9)
        assert reached == pytest.approx(unit["time"], rel=0, abs=1e-9)
    assert unit["trace_hash"] == hash_after(folder, 20_000)


def test_random_steps_on_a_summed_clock_reach_the_same_state(folder):
    unit, random = Unit(folder).start(), np.random.default_rng(1)
    for length in 10 ** random.uniform(-12, -2, 5000):
        unit.step(length)
    assert unit["time"] == pytest.approx(unit.time, rel=0, abs=1e-9)
    assert unit["trace_hash"] == hash_after(folder, int(unit.time * 1000))


def test_splitting_a_physics_step_applies_its_last_inputs_once(folder):
    split, whole = Unit(folder).start(), Unit(folder).start()
    for count, part in itertools.product(range(100), range(4)):
        split[SPEED] = (count + 1) / 512 if part == 3 else -1.0
        split[f"{ELBOW}.fault.jam"] = 0.0 if part == 3 else 5.0
        split.step(0.00025)
    for count in range(100):
        whole[SPEED] = (count + 1) / 512
        whole.step(0.001)
    assert (split["time"], split["trace_hash"]) == (0.1, whole["trace_hash"])


def test_a_state_between_physics_steps_resumes_in_another_instance(folder):
    unit, other = Unit(folder).start(), Unit(folder)
    unit.step(0.0109)
    saved = unit.fmu.serializeFMUState(unit.fmu.getFMUState())
    other.fmu.setFMUState(other.fmu.deserializeFMUState(saved))
    assert other["time"] == pytest.approx(0.0109, rel=0, abs=1e-15)
    other.fmu.doStep(0.0109, 0.0001)
    assert other["trace_hash"] == hash_after(folder, 11)


def test_a_clock_that_gains_on_the_grid_is_followed(folder):
    unit = Unit(folder).start()
    for count in range(200):
        unit.fmu.doStep(count * 0.001005, 0.001)
    assert unit["time"] == pytest.approx(199 * 0.001005 + 0.001, rel=0, abs=1e-12)
    assert unit["trace_hash"] == hash_after(folder, 200)
