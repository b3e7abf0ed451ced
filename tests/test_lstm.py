"""The learned roll-over estimator: its accuracy, its training, and its files."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import BINARY, ROOT
from safetensors.numpy import load_file, save_file
from twinstep.train._fit import predict

SHIPPED = ROOT / "crates" / "analysis" / "rollover" / "src" / "learned" / "truck.safetensors"
STORED = ROOT / "tests" / "stored" / "1"
VERSION = {"twinstep_lstm": "1"}


def train(folder, *args, code=0):
    command = [sys.executable, "-m", "twinstep.train", "--twinstep", BINARY, *map(str, args)]
    # So short a run is over sooner if JAX spends no time on optimising its code.
    env = os.environ | {"XLA_FLAGS": "--xla_backend_optimization_level=0"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done


def worst_ltr(errors):
    return max(errors["front_ltr"], errors["rear_ltr"])


def test_the_shipped_network_is_accurate_on_a_road_and_a_manoeuvre_that_it_never_saw(twinstep):
    road, fishhook = twinstep.json("lstm", "score", "mountain_road", "fishhook")["scores"]
    assert worst_ltr(road["clean"]) <= 0.007
    assert worst_ltr(fishhook["clean"]) <= 0.015
    assert worst_ltr(road["clean"]) < worst_ltr(road["noisy"]) < 0.02


def test_inference_in_rust_agrees_with_jax(twinstep):
    twinstep("lstm", "drives", "--seconds", 120, "--seed", 99, "--out", "drives")
    twinstep("lstm", "infer", "drives", "--out", "estimates")
    drives, weights = load_file(twinstep.folder / "drives"), load_file(SHIPPED)
    assert weights["lstm.weight_hh_l0"].shape == (400, 100) and drives["first"].sum() >= 3
    by_rust = load_file(twinstep.folder / "estimates")["outputs"]
    assert np.abs(by_rust - predict(weights, drives)).max() < 1e-4
    assert np.abs(by_rust).max() > 0.3 and not np.array_equal(by_rust, drives["outputs"])


def test_stored_files_are_read_by_the_equations_that_pytorch_documents(twinstep):
    tensors = load_file(STORED / "lstm.safetensors")
    tensors["lstm.bias_hh_l0"] = np.linspace(-1, 1, 16, dtype=np.float32)
    save_file(tensors, twinstep.folder / "biased", VERSION)
    for file in (STORED / "lstm.safetensors", twinstep.folder / "biased"):
        drives = STORED / "drives.safetensors"
        twinstep("lstm", "infer", drives, "--weights", file, "--out", "out", "--force")
        w, hidden, cells, expected = load_file(file), np.zeros(4), np.zeros(4), []
        for row in (load_file(drives)["inputs"] - w["input_mean"]) / w["input_scale"]:
            gates = w["lstm.weight_ih_l0"] @ row + w["lstm.bias_ih_l0"]
            gates = gates + w["lstm.weight_hh_l0"] @ hidden + w["lstm.bias_hh_l0"]
            i, f, _, o = 1 / (1 + np.exp(-gates.reshape(4, 4)))
            cells = f * cells + i * np.tanh(gates[8:12])
            hidden = o * np.tanh(cells)
            output = w["linear.weight"] @ hidden + w["linear.bias"]
            expected.append(output * w["output_scale"] + w["output_mean"])
        assert np.abs(load_file(twinstep.folder / "out")["outputs"] - expected).max() < 1e-5


def test_one_command_simulates_trains_and_saves(twinstep):
    brief = ["--seconds", 240, "--updates", 200, "--units", 12, "--out", "new/mine.safetensors"]
    answer = json.loads(train(twinstep.folder, *brief, "--json").stdout)
    assert [file.name for file in (twinstep.folder / "new").iterdir()] == ["mine.safetensors"]
    assert answer["validation"]["all_drives"]["roll"] < 0.01
    # A network that always said zero would be off by 0.4.
    (score,) = twinstep.json("lstm", "score", "fishhook", "--weights", answer["file"])["scores"]
    assert worst_ltr(score["clean"]) < 0.15
    assert "add --force" in train(twinstep.folder, *brief, code=2).stderr
    refusal = train(twinstep.folder, "--vehicle", "truk", "--out", "other", code=2).stderr
    assert "did you mean `truck`?" in refusal


@pytest.mark.parametrize(
    ("changes", "metadata", "words"),
    [
        ({}, None, "no `twinstep_lstm`"),
        ({}, {"twinstep_lstm": "2"}, "or a later one"),
        ({"linear.bias": None}, VERSION, "no tensor `linear.bias`"),
        ({"linear.bias": np.zeros(4, np.float32)}, VERSION, "shape [4], not [3]"),
        ({"linear.bias": np.zeros(3)}, VERSION, "F64, not F32"),
        ({"linear.bias": np.full(3, np.nan, np.float32)}, VERSION, "not finite"),
        ({"input_scale": np.zeros(8, np.float32)}, VERSION, "not positive"),
        ({"lstm.weight_hh_l0": np.zeros((0, 0), np.float32)}, VERSION, "0 units"),
        ({"lstm.weight_hh_l1": np.zeros(1, np.float32)}, VERSION, "is unknown"),
    ],
)
def test_bad_weights_are_refused(twinstep, changes, metadata, words):
    tensors = load_file(STORED / "lstm.safetensors") | changes
    tensors = {name: values for name, values in tensors.items() if values is not None}
    save_file(tensors, twinstep.folder / "bad.safetensors", metadata)
    refusal = twinstep("lstm", "score", "--weights", "bad.safetensors", code=2).stderr
    assert words in refusal and "bad.safetensors" in refusal


def test_what_cannot_be_scored_is_refused(twinstep):
    (twinstep.folder / "cut").write_bytes(SHIPPED.read_bytes()[:-1])
    for args, words in [
        (["--weights", "cut"], "not a complete safetensors file"),
        (["--weights", "missing"], "there is no such file"),
        (["hold"], "must have one vehicle"),
        (["truck_idle"], "add --set duration"),
    ]:
        assert words in twinstep("lstm", "score", *args, code=2).stderr
