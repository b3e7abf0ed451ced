"""The size of a campaign's results, and the work of validating it."""

import pytest
from campaign_rig import SCENARIO, SWEEP
from conftest import ROOT

OVERLAPPING = ROOT / "tests" / "inputs" / "scenarios" / "overlapping_windows.toml"


def values(count, text="{}"):
    return "[" + ", ".join(text.format(index) for index in range(count)) + "]"


def refusal(twinstep, text):
    twinstep.write("c.toml", f'scenario = "pick_and_place"\n{text}')
    return twinstep("campaign", "c.toml", "--check", code=2).stderr


@pytest.mark.parametrize("words", [["--check"], []])
def test_overlapping_windows_are_refused_with_their_size(twinstep, words):
    error = twinstep("campaign", OVERLAPPING, *words, code=2).stderr
    assert 17 < float(error.split("about ")[1].split(" GiB")[0]) * 2**30 / 1e9 < 21
    assert "limit of 1 GiB" in error and 'every = "1 ms"' in error
    assert not list(twinstep.folder.iterdir())


def test_the_longest_run_counts(twinstep):
    windows = 'windows = { signals = "arm.*.current", length = "1 s", every = "1 ms" }'
    assert "limit of 1 GiB" in refusal(twinstep, f"vary.duration = [2, 100]\n{windows}")


def test_many_modest_runs_are_refused_until_the_limit_is_raised(twinstep):
    words = ["campaign", OVERLAPPING, "--check", "--set=windows.every=100 ms", "--set=repeats=1000"]
    error = twinstep(*words, code=2).stderr
    assert "1000 runs" in error and "limit of 64 GiB" in error
    advice = error.split("set ")[-1].split(" if")[0].replace(" ", "")
    assert twinstep.json(*words, "--set", advice)["estimated_bytes"] > 64 * 2**30
    assert "not positive" in twinstep(*words, "--set=max_gib=0", code=2).stderr


@pytest.mark.parametrize("every", ["2 ms", "100 ms"])
def test_the_estimate_is_near_the_size_on_disk_and_the_limit_may_change(twinstep, every):
    twinstep.write("short.toml", SCENARIO)
    twinstep.write("sweep.toml", SWEEP)
    words = ["campaign", "sweep.toml", "--out", "out", "--set", f"windows.every={every}"]
    estimate = twinstep.json(*words, "--check")["estimated_bytes"]
    twinstep(*words)
    files = [path for path in (twinstep.folder / "out").rglob("*.*") if path.suffix != ".html"]
    assert estimate == pytest.approx(sum(path.stat().st_size for path in files), rel=0.1)
    assert twinstep.json(*words, "--set", "max_gib=1")["ran"] == 0


def test_too_many_values_to_validate_are_refused(twinstep):
    key = '"plant.arm.joint.{}.thermal.initial"'
    joints = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2"]
    choice = values(1024, "20.{}")
    lines = [f"{key.format(joint + '_joint')} = {{ choice = {choice} }}" for joint in joints]
    assert "5116 scenarios to validate" in refusal(twinstep, "\n".join(["[vary]", *lines]))

    kinds, targets = values(1024, '"tooth_wear"'), values(1024, '"arm.*"')
    fault = f"[[fault]]\nkind.choice = {kinds}\ntarget.choice = {targets}\nseverity = 0.001"
    assert "over 200000 faults" in refusal(twinstep, fault)

    keys = "\n".join(f"a{index // 100}.b{index} = 1" for index in range(1025))
    assert "at most 1024 keys" in refusal(twinstep, f"[vary]\n{keys}")
    signals = values(4097, '"*"')
    assert "at most 4096" in refusal(twinstep, f'[[statistic]]\nof = "rms"\nsignal = {signals}')


def test_the_last_of_many_faults_is_validated(twinstep):
    severities = values(1000, "1e-9")[:-1] + ", 7]"
    fault = f'kind = "tooth_wear"\ntarget = "arm.elbow_joint"\nseverity = {severities}'
    assert "use 0 to 0.02" in refusal(twinstep, f"[[fault]]\n{fault}")
