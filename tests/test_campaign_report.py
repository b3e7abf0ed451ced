"""A campaign's report attributes results only to what varied."""

import json

import pandas as pd
from campaign_rig import SCENARIO
from numpy.testing import assert_allclose
from test_report import MARKUP, PAINTED, Page, driver  # noqa: F401

GAIN, COLUMN = "controller.follower.settings.frequency", "arm.elbow_joint.tracking_error.rms"
STATISTIC = '[[statistic]]\nsignal = "arm.elbow_joint.tracking_error"\nof = ["rms", "peak"]\n'
FAULT = '[[fault]]\nkind = "lubricant_degradation"\ntarget = "arm.elbow_joint"\n'
GAINS = f"[vary]\n{GAIN} = [5, 10, 40]\n"


def run(twinstep, campaign, scenario="", code=0):
    """The table of runs, the page, and its plots."""
    twinstep.write("s.toml", SCENARIO.replace('"follower"', '"computed_torque"') + scenario)
    twinstep.write("c.toml", f'scenario = "s.toml"\n{campaign}\n{STATISTIC}')
    twinstep("campaign", "c.toml", "--out", "out", code=code)
    page = (twinstep.folder / "out" / "report.html").read_text()
    plots = json.loads(page.split('type="application/json">')[1].split("</script>")[0])["plots"]
    return pd.read_parquet(twinstep.folder / "out" / "runs.parquet"), page, plots


def test_a_gain_sweep_plots_the_statistic_and_blames_no_fault(twinstep, driver):  # noqa: F811
    table, text, plots = run(twinstep, GAINS, scenario=f"{FAULT}severity = 0.01")
    assert set(table.status) == {"passed", "failed"}
    assert "lubricant_degradation" not in text and "failed from" not in text
    assert f"failed in {(table.status == 'failed').sum()} of 3" in text
    assert [(plot["title"], plot["xLabel"]) for plot in plots] == [
        (COLUMN, GAIN),
        (COLUMN.replace("rms", "peak"), GAIN),
    ]
    [curve] = plots[0]["series"]
    assert curve["x"] == [5, 10, 40] and plots[0]["yLabel"] == "rms (rad)"
    assert_allclose(curve["low"], table[COLUMN], rtol=1e-6)

    page = Page(driver)
    page.open(twinstep.folder / "out" / "report.html")
    assert [page.script(PAINTED, canvas, 60) > 0.001 for canvas in page.all("canvas")] == [True] * 2
    assert driver.get_log("browser") == []


def test_a_failure_that_the_healthy_run_shares_is_not_the_faults(twinstep):
    table, text, plots = run(twinstep, f"{GAINS}{FAULT}severity = [0.001, 0.002]", code=1)
    assert table.groupby(GAIN).status.nunique().max() == 1
    assert "failed only where the healthy run did" in text and "failed from" not in text

    by_gain = table.groupby(GAIN)[COLUMN].agg(["mean", "min", "max"])
    assert_allclose([curve["low"] for curve in plots[0]["series"]], by_gain.T, rtol=1e-6)
    [curve] = plots[2]["series"]
    assert (curve["name"], curve["x"]) == ("arm.elbow_joint", [0.001, 0.002])
    assert_allclose(curve["low"], table.groupby("fault_severity")[COLUMN].mean()[1:], rtol=1e-6)


def test_names_are_plotted_as_marks_and_stay_text(twinstep):
    vary = f'[vary]\nplant.arm.robot = ["ur5", "ur5e"]\ndescription = ["a", "{MARKUP}"]'
    table, text, plots = run(twinstep, f"set.check.0.max = 1\n{vary}")
    marks = {series["name"]: series["low"][0] for series in plots[0]["series"]}
    means = table.groupby("plant.arm.robot")[COLUMN].mean()
    assert_allclose([marks["ur5"], marks["ur5e"]], means, rtol=1e-6)
    assert plots[2]["series"][1]["name"] == MARKUP and "<img" not in text


def test_repeats_alone_are_plotted_against_the_run(twinstep):
    table, _, plots = run(twinstep, "repeats = 3\nset.check.0.max = 1")
    assert plots[0]["xLabel"] == "run"
    assert_allclose(plots[0]["series"][0]["low"], table[COLUMN], rtol=1e-6)


def test_many_random_values_are_binned(twinstep):
    vary = f"set.duration = 0.05\nset.check.0.max = 1\nvary.{GAIN}.uniform = [10, 40]"
    table, _, plots = run(twinstep, f"repeats = 80\n{vary}")
    mean, low, high = plots[0]["series"]
    assert len(mean["x"]) == 64 and mean["x"] == sorted(mean["x"])
    extremes = [min(low["low"]), max(high["low"])]
    assert_allclose(extremes, table[COLUMN].agg(["min", "max"]), rtol=1e-6)
