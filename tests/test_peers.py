"""The benchmark against MuJoCo and Pinocchio. Its times are not judged here, only its fairness."""

import sys


def test_both_sides_converge_and_speed_is_not_bought_with_accuracy(twinstep, monkeypatch):
    monkeypatch.setenv("TWINSTEP_PYTHON", sys.executable)
    figures = twinstep.json("bench", "peers")
    assert 0 < figures["error_rms_um"] < figures["mujoco_error_rms_um"] < 50
    assert {"step_us", "mujoco_step_us", "pinocchio_aba_us", "times_faster"} <= figures.keys()


def test_without_the_peers_it_says_what_to_install(twinstep, monkeypatch):
    monkeypatch.setenv("TWINSTEP_PYTHON", "no-such-python")
    message = twinstep("bench", "peers", code=2).stderr
    assert "no-such-python" in message and "pip install './python[peers]'" in message
