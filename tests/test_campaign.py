"""What a campaign writes, and that it writes the same however its runs are shared out."""

import contextlib
import json
import shutil

import numpy as np
import pandas as pd
import psutil
import pytest
from campaign_rig import SCENARIO, SWEEP, journalled, outputs, wait_for, write_sweep
from conftest import ROOT, Twinstep

CURRENT = "arm.elbow_joint.current"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """The runner, the answer and the table of the sweep done by one job, in the folder `one`."""
    runner = Twinstep(tmp_path_factory.mktemp("sweep"))
    write_sweep(runner)
    answer = runner.json("campaign", "sweep.toml", "--jobs", 1, "--out", "one")
    return runner, answer, pd.read_parquet(runner.folder / answer["table"])


def test_the_table_has_a_row_for_each_run_with_its_true_labels(sweep):
    _, answer, table = sweep
    assert list(table.run) == list(range(24)) and (answer["runs"], answer["ran"]) == (24, 24)
    kinds = ["healthy", *["tooth_wear"] * 4, "lubricant_degradation"]
    assert list(table.fault_kind) == kinds * 4
    assert list(table.fault_target[1:5:2]) == ["arm.shoulder_pan_joint", "arm.elbow_joint"]
    assert list(table.fault_severity[:6]) == [0, 0.0001, 0.015, 0.0001, 0.015, 0.5]
    assert list(table["plant.arm.payload.mass"][::6]) == [0, 2, 0, 2]
    assert list(table.seed[::6]) == [5, 5, 6, 6] and list(table.repeat[::6]) == [0, 0, 1, 1]
    assert table.trace_hash.nunique() == 24

    # A baseline shares its draws with the faulty runs beside it.
    warmth = table["plant.arm.joint.*.thermal.initial"]
    assert list(warmth.groupby(table.run // 6).nunique()) == [1] * 4 and warmth.nunique() == 4
    worn = table[table.fault_kind == "tooth_wear"]
    assert worn.fault_start.between(0.05, 0.1).all() and worn.fault_start.nunique() == 16
    assert np.allclose(worn.fault_began, np.ceil(worn.fault_start * 1000) / 1000)
    assert worn.fault_ended.isna().all() and worn.fault2_kind.isna().all()
    paired = table[table.fault2_kind == "flange_crack"]
    assert len(paired) == 4 and paired.fault_began.between(0.03, 0.15).all()
    assert np.allclose(paired.fault_ended - paired.fault_began, 0.3)

    passed = table["check.Tracks.value"] <= 0.002
    assert (table["check.Tracks.passed"] == passed).all()
    assert (table.status == np.where(passed, "passed", "failed")).all()
    assert 0 < answer["failed"] == (~passed).sum() and passed[table.fault_severity < 0.001].all()


def test_windows_hold_the_signals_and_the_severity_of_their_time(sweep):
    runner, answer, table = sweep
    windows = pd.read_parquet(runner.folder / answer["windows"])
    assert len(windows) == 24 * 6 and not windows[windows.fault_kind == "healthy"].faulty.any()
    own, row = windows[windows.run == 5], table.iloc[5]
    assert np.allclose(own.start, np.arange(6) / 10) and np.allclose(own.end - own.start, 0.1)

    began = round(row.fault_began * 1000)
    age = np.arange(600) - began
    severity = (0.5 * np.clip(age / 200, 0, 1) * (age < 300)).reshape(6, 100)
    assert np.allclose(own.fault_severity, severity[:, -1])
    assert np.allclose(own.fault_mean_severity, severity.mean(axis=1))
    assert (own.fault2_mean_severity == row.fault2_severity).all()

    current = np.concatenate(own[CURRENT].to_numpy()).astype(float)
    expected = {
        "mean": current.mean(),
        "rms": np.sqrt((current**2).mean()),
        "peak": abs(current).max(),
        "min": current.min(),
        "max": current.max(),
        "final": current[-1],
    }
    assert {name: row[f"{CURRENT}.{name}"] for name in expected} == pytest.approx(expected)


def test_two_jobs_and_shards_in_one_folder_or_several_give_the_same_bytes(sweep, twinstep):
    expected = outputs(sweep[0].folder / "one")
    write_sweep(twinstep)
    twinstep("campaign", "sweep.toml", "--jobs", 2, "--out", "two")
    assert outputs(twinstep.folder / "two") == expected

    shards = [twinstep.start("campaign", "sweep.toml", "--shard", f"{i}/3") for i in (1, 2, 3)]
    assert [shard.wait() for shard in shards] == [0, 0, 0]
    assert outputs(twinstep.folder / "runs" / "sweep") == expected
    assert sorted(journalled(twinstep.folder / "runs" / "sweep")) == list(range(24))

    for index in (0, 1):
        part = twinstep.json("campaign", "sweep.toml", "--shard", f"{index}/2", "--out", index)
        assert (part["runs"], part["total"], part["missing"]) == (12, 24, 12)
        assert list(pd.read_parquet(twinstep.folder / part["table"]).run % 2) == [index] * 12
    half = twinstep.json("campaign", "sweep.toml", "--out", "all", "--merge", 0, code=3)
    assert half["missing"] == 12 and half["missing_runs"].startswith("1, 3, 5")
    assert "Incomplete: 12 of 24" in (twinstep.folder / half["report"]).read_text()
    twinstep("campaign", "sweep.toml", "--out", "all", "--merge", 0, 1, "two")
    assert outputs(twinstep.folder / "all") == expected
    assert len(journalled(twinstep.folder / "all")) == 24


@pytest.mark.parametrize("lanes", [1, 3, 8])
def test_any_number_of_lanes_gives_the_same_bytes(sweep, twinstep, lanes):
    write_sweep(twinstep)
    twinstep("campaign", "sweep.toml", "--jobs", 1, "--lanes", lanes, "--out", "out")
    assert outputs(twinstep.folder / "out") == outputs(sweep[0].folder / "one")


def test_runs_of_any_robot_and_length_share_lanes_and_outlive_their_process(twinstep):
    twinstep.write(
        "mixed.toml",
        """
scenario = "hold"
[vary]
plant.arm.robot = ["ur5", "ur10e"]
step = ["1 ms", "0.5 ms"]
duration = ["1 s", "30 s"]
""",
    )
    twinstep("campaign", "mixed.toml", "--jobs", 1, "--lanes", 1, "--out", "alone")
    campaign = twinstep.start("campaign", "mixed.toml", "--jobs", 1, "--lanes", 8, "--out", "out")
    wait_for(lambda: journalled(twinstep.folder / "out"))
    # The long runs are under way, unless this machine has been very quick.
    with contextlib.suppress(psutil.NoSuchProcess):
        for worker in psutil.Process(campaign.pid).children():
            worker.kill()
    assert campaign.wait() == 0
    alone, out = (twinstep.folder / name / "runs.parquet" for name in ("alone", "out"))
    assert out.read_bytes() == alone.read_bytes()
    assert sorted(journalled(twinstep.folder / "out")) == list(range(8))


def test_the_batch_benchmark_finds_the_bits_of_single_runs_and_no_allocation(twinstep):
    figures = twinstep.json("bench", "batch")
    assert figures["step_us"] > 0 and figures["allocations"] == 0
    assert figures["lanes"] == {"scalar": 1, "AVX2": 4, "AVX-512": 8}[figures["instructions"]]


def test_a_row_run_alone_has_its_hash_and_so_has_the_same_scenario_by_hand(sweep):
    runner, _, table = sweep
    alone = runner.json("campaign", "sweep.toml", "--out", "one", "--run", 23)
    assert alone["same_hash"] and alone["trace_hash"] == table.trace_hash[23]
    assert runner.json("replay", alone["recording"])["passed"]
    assert (runner.folder / alone["report"]).exists()
    assert runner.json("campaign", "sweep.toml", "--run", 0)["same_hash"] is None
    assert "give 0 to 23" in runner("campaign", "sweep.toml", "--run", 24, code=2).stderr

    row = table.iloc[19]
    settings = [f"{key}={row[key]}" for key in table if key.startswith("plant.")]
    for key in ("kind", "target", "severity", "start"):
        settings.append(f"fault.0.{key}={row[f'fault_{key}']}")
    words = [f"--set={setting}" for setting in ["fault=[]", *settings]]
    by_hand = runner.json("run", "short.toml", "--in-process", "--seed", row.seed, *words)
    assert by_hand["trace_hash"] == row.trace_hash


def test_the_report_says_which_severity_broke_a_check(sweep):
    runner, answer, _ = sweep
    page = (runner.folder / answer["report"]).read_text()
    row = page.split("arm.shoulder_pan_joint")[1].split("</tr>")[0]
    assert "failed from 15 mrad (4 of 8)" in row and "shade fail" in row
    assert "lubricant_degradation + flange_crack" in page and "plant.arm.payload.mass" in page


def test_the_report_keeps_apart_signs_and_tables_and_does_not_judge_an_absent_fault(twinstep):
    twinstep.write("short.toml", SCENARIO)
    dropout = 'kind = "encoder_dropout", target = "arm.elbow_joint", severity = 1'
    faults = [
        'kind = "jam", target = "arm.elbow_joint", severity = 999, when = "arm.*.current > 99"',
        f"{dropout}, period = 0.2, duty = 0.02",
        dropout,
        'kind = "encoder_bias", target = "arm.elbow_joint", severity = [-0.02, -1e-5, 0.01]',
    ]
    tables = ", ".join(f"{{ {fault} }}" for fault in faults)
    twinstep.write("mixed.toml", f'scenario = "short.toml"\nfault = [{tables}]')
    assert "never started in 1 of" in twinstep("campaign", "mixed.toml", "--out", "out").stderr
    page = (twinstep.folder / "out" / "report.html").read_text()
    jam, flicker, silence, bias = page.split("</tr>")[2:6]
    assert "never started: 1 of 1" in jam and "not evaluated" in jam and "passed" not in jam
    assert "(fault.1)" in flicker and "failed" not in flicker
    assert "(fault.2)" in silence and "failed from 1 (1 of 1)" in silence
    assert "failed from -20 mrad and from 10 mrad (2 of 3)" in bias


def test_a_torn_or_damaged_journal_costs_only_the_results_that_it_lost(sweep, twinstep):
    write_sweep(twinstep)
    folder = shutil.copytree(sweep[0].folder / "one", twinstep.folder / "out")
    [journal] = folder.glob("journal/*.runs")
    whole = journal.read_bytes()
    flipped = bytearray(whole)
    flipped[whole.index(b"trace_hash")] ^= 1
    for contents, lost in [(whole[:-100], 1), (whole + bytes(500), 0), (flipped, 1), (whole, 0)]:
        journal.write_bytes(contents)
        assert twinstep.json("campaign", "sweep.toml", "--out", "out")["ran"] == lost
        assert outputs(folder) == outputs(sweep[0].folder / "one")


def test_results_of_other_files_are_never_mixed_in_or_replaced_unasked(sweep, twinstep):
    folder = shutil.copytree(sweep[0].folder / "one", twinstep.folder / "out")
    command = ["campaign", "sweep.toml", "--out", "out"]
    for name, text, what in [
        ("sweep.toml", SWEEP.replace("0.015", "0.016"), "the campaign differs"),
        ("short.toml", SCENARIO.replace("1.55", "1.56"), "the scenario differs"),
    ]:
        write_sweep(twinstep)
        twinstep.write(name, text)
        assert what in twinstep(*command, code=2).stderr
        assert what in twinstep("campaign", "sweep.toml", "--merge", "out", code=2).stderr
    assert outputs(folder) == outputs(sweep[0].folder / "one")

    twinstep.write("short.toml", SCENARIO + "# a comment\n")
    assert twinstep.json(*command, "--set", "timeout=9 s")["ran"] == 0
    twinstep.write("sweep.toml", 'scenario = "short.toml"')
    assert twinstep.json(*command, "--force")["ran"] == 1
    assert not (folder / "windows.parquet").exists()

    twinstep.write("report.html", "mine")
    assert "exists already" in twinstep("campaign", "sweep.toml", "--out", ".", code=2).stderr


def test_a_scenarios_own_faults_are_labelled_and_a_failing_healthy_run_sets_the_code(twinstep):
    fault = '[[fault]]\nkind = "jam"\ntarget = "arm.elbow_joint"\nseverity = 1\nstart = 0.2\n'
    twinstep.write("short.toml", "pacing = 'realtime'" + SCENARIO + fault)
    vary = "fault.0.end = [0.3, 0.1]\nfault.0.start = [0, 0.2]\ncheck.0.max = [1, 0]"
    twinstep.write("own.toml", f'scenario = "short.toml"\nhealthy = true\n[vary]\n{vary}')
    answer = twinstep.json("campaign", "own.toml", code=1)
    table = pd.read_parquet(twinstep.folder / answer["table"])
    assert list(table.fault_kind) == ["healthy", "jam"] * 8 and answer["failed_healthy"] == 4
    # Each value is valid with the first of the others, but an end at 0.1 s is not with this start.
    refused = table[table.status == "refused"]
    assert list(refused.run) == [13, 15] and "ends at 100 ms but starts" in refused.reason[13]


FAULT = '[[fault]]\nkind = "tooth_wear"\ntarget = "arm.elbow_joint"\n'
WINDOWS = '[windows]\nsignals = "arm.*.current"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("repeat = 3", "did you mean `repeats`"),
        ("repeats = 0", "1 to 10000000 runs"),
        ("format = 2", "reads only format 1"),
        ('files = ["gone.py"]', "there is no file"),
        ("[set]\nplant.arm.gravty = 1", "did you mean `gravity`"),
        ("[set]\ncontroller.mine.command = ['./gone']", "there is no program `./gone`"),
        ("[set]\npacing = 'realtime'", "lock-step"),
        ("[set]\ncontroller.mine.period = '2 ms'", "cannot start controller `mine`"),
        ("[vary]\nplant.arm.robot = ['ur5', 'ur5e', 'ur55']", "there is no robot"),
        ("[vary]\nplant.arm.payload.mass = { normal = [1, 1] }", "cannot be -3.9"),
        ("[vary]\nseed = []", "list of values is empty"),
        ("[vary]\nseed = { uniform = [0, 9] }", "whole number"),
        ("[vary]\nseed = { range = [9, 0] }", "swap them"),
        ("[vary]\nseed = { range = [0, 1], step = 3 }", "did you mean `steps`"),
        ("[vary]\nplant.arm.payload.mass = { unifrom = [0, 1] }", "did you mean `uniform`"),
        (FAULT + "severity = { log_unifrom = [0.001, 0.002] }", "did you mean `log_uniform`"),
        ("[vary]\nseed = { uniform = [0, 1], steps = 3 }", "takes no `steps`"),
        ("[vary]\nseed = { log_range = [0, 1], steps = 3 }", "needs positive bounds"),
        ("[vary]\ncheck.0.name = ['a', 'b']", None),
        (FAULT + "severity = [0.001, 0.002, 7]", "severity 7 is out of range"),
        (FAULT + "severity = { uniform = [0, 7] }", "out of range"),
        (FAULT + "severity = 0.001\nstrat = 1", "did you mean `start`"),
        (FAULT + "severity = 0.001\n[vary]\nfault.0.start = [1]", "replace the scenario's"),
        ('[[fault]]\nseverity = 1\nkind = "jam"\ntarget = "arm.knee*"', "no target of `jam`"),
        ('[[fault]]\nseverity = 1\ntarget = "arm.*"\nkind = ["jam", "jan"]', "did you mean `jam`"),
        ('[[statistic]]\nof = "rms"\nsignal = "arm.elbow_joint.curent"', f"mean `{CURRENT}`"),
        (f'[[statistic]]\nsignal = "{CURRENT}"\nof = "median"', "not one of the choices"),
        (f'[[statistic]]\nsignal = "{CURRENT}"\nof = []', "list of statistics is empty"),
        (WINDOWS + 'length = "1 s"', "no window of 1 s fits"),
        (WINDOWS + 'length = "0.1 s"\nperiod = "1.5 ms"', "use 2 ms"),
        (f'[spectra]\nsignals = "{CURRENT}"\nangle = "{CURRENT}"', "is not an angle"),
    ],
)
def test_a_mistake_is_refused_at_its_line_before_anything_runs(twinstep, text, words):
    twinstep.write("short.toml", SCENARIO)
    path = twinstep.write("bad.toml", f'scenario = "short.toml"\n{text}\n')
    error = twinstep.json("campaign", "bad.toml", code=2)["error"]
    assert (words or "differ in their checks") in error and not (path.parent / "runs").exists()
    if words and "cannot start" not in words:
        assert f"bad.toml:{len(path.read_text().splitlines())}\n" in error


def test_other_files_and_arguments_are_refused(twinstep):
    twinstep.write("short.toml", SCENARIO)
    twinstep.write("endless.toml", 'scenario = "hold"')
    for words, said in [
        (["short.toml"], "a scenario, not a campaign"),
        (["endless.toml"], "has no end"),
        (["frist"], "did you mean `first`"),
        (["first", "--shard", "3/2"], "write I/N"),
        (["first", "--jobs", 0], "--jobs"),
        (["first", "--merge", "nowhere"], "holds no results"),
        (["first", "--merge", "--force"], "would remove"),
    ]:
        assert said in twinstep("campaign", *words, code=2).stderr


def test_stored_and_shipped_campaigns_open(twinstep):
    for path in sorted((ROOT / "tests" / "stored").glob("*/campaign.toml")):
        answer = twinstep.json("campaign", path, "--out", path.parent.name)
        assert answer["statuses"]["passed"] == 2
        for name in ("runs.parquet", "windows.parquet", "spectra.parquet"):
            stored = pd.read_parquet(path.parent / name)
            new = pd.read_parquet(twinstep.folder / path.parent.name / name)
            assert len(new) == len(stored) and new[list(stored)].dtypes.equals(stored.dtypes)
    for file in twinstep.json("export")["builtins"]:
        if file["kind"] == "campaign":
            assert twinstep.json("campaign", file["name"], "--check")["total"] > 1


def test_the_twelve_gear_modes_show_their_symptoms_side_by_side(twinstep):
    answer = twinstep.json("campaign", "gear_modes", "--set", "repeats=1")
    table = pd.read_parquet(twinstep.folder / answer["table"])
    assert table.fault_kind.nunique() == 13 and table.reason.isna().all()
    page = (twinstep.folder / answer["report"]).read_text()
    plots = json.loads(page.split('type="application/json">')[1].split("</script>")[0])["plots"]
    assert [plot["title"].rsplit(".")[-1] for plot in plots] == ["current", "vibration"] * 12
    assert all(plot["series"][0]["name"].startswith("healthy") for plot in plots)

    assert "order 1 of arm.shoulder_lift_joint.vibration" in page.split("ratcheting 0.95 at")[1]
    assert "order 2 of" not in page.split("lubricant_degradation 1 at")[1].split("</tr>")[0]

    spectra = pd.read_parquet(twinstep.folder / answer["spectra"])
    lines = spectra.groupby("fault_kind")["arm.shoulder_lift_joint.vibration"].last()

    def rise(kind, low, high):
        band = slice(round(8 * low), round(8 * high) + 1)
        return np.linalg.norm(lines[kind][band]) / np.linalg.norm(lines["healthy"][band])

    assert lines["healthy"].argmax() == 8 * 2
    assert rise("rear_section_crack", 2, 2) > 2 and rise("ratcheting", 1, 1) > 5
    assert rise("wave_generator_wear", 12.5, 12.9) > 5 and rise("pitting", 20, 40) > 3
    assert rise("rim_crack", 4, 4) > rise("tooth_root_crack", 4, 4) > rise("tooth_tip_crack", 4, 4)
    means = table.groupby("fault_kind").last().filter(like=".mean").abs()
    current, wind_up = (means[column] / means[column]["healthy"] for column in means)
    assert current["lubricant_degradation"] > current["wave_generator_interface_wear"] > 1.01
    assert (wind_up[["tooth_wear", "flange_crack", "buckling"]] > 1.3).all()


def test_a_later_distribution_replaces_the_earlier_one(twinstep):
    def total(campaign, *changes):
        words = [word for change in changes for word in ("--set", change)]
        return twinstep.json("campaign", campaign, "--check", *words)["total"]

    # Two temperatures, times a baseline and two joints at each severity of three faults.
    assert total("first", "fault.0.severity={uniform=[0.001,0.002]}") == 2 * (1 + 2 * 9)
    assert total("first", "fault.0.severity.uniform=[0.001,0.002]") == 2 * (1 + 2 * 9)
    assert total("first", "fault.0.severity.log_range=[0.001,0.002]") == 2 * (1 + 2 * 12)
    assert total("first", "fault.0.severity.steps=2") == 2 * (1 + 2 * 10)
    twinstep.write("short.toml", SCENARIO)
    mass = "[vary]\nplant.arm.payload.mass = "
    twinstep.write("base.toml", f'scenario = "short.toml"\n{mass}{{ range = [0, 1], steps = 3 }}')
    twinstep.write("over.toml", f'extends = "base.toml"\n{mass}{{ uniform = [0, 1] }}')
    assert (total("base.toml"), total("over.toml")) == (3, 1)
