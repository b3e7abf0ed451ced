"""A run that checked nothing, had an incident or missed its deadlines is no plain pass."""

import json
import signal
import sys

import pytest
from bridge_rig import ARM, ELBOW, MAX_WAIT, open_rig, settings, until
from test_report import Page, driver  # noqa: F401
from twinstep import Controller

rig = pytest.fixture(open_rig)

PASSING = f'[[check]]\nsignal = "{ELBOW}.temperature"\nmax = 100\n'
BLACKOUT = '[[fault]]\nkind = "power_loss"\ntarget = "arm"\nseverity = 1\nstart = "100 ms"\n'
ENCODER = f'[[fault]]\nkind = "encoder_dropout"\ntarget = "{ELBOW}"\nseverity = 1\n'
MISSED = '[[check]]\nsignal = "realtime.missed_share"\nmax = 0.01\n'
#: Turns the elbow, and is killed once the twin has passed step 100.
DYING = f"""
import os, signal, sys, twinstep
with twinstep.Controller(None, *sys.argv[1:], timeout={MAX_WAIT}) as controller:
    speed = controller.claim(["{ELBOW}.target_velocity"])
    for tick in controller:
        if tick.tick >= 100:
            os.kill(os.getpid(), signal.SIGKILL)
        tick.set(speed, 0.05)
"""


@pytest.fixture
def show(driver):  # noqa: F811
    """Opens a report, and returns the text and the class of its verdict, and its alerts."""

    def show(path):
        page = Page(driver)
        page.open(path)
        assert driver.get_log("browser") == []
        verdict, alerts = page.one("#verdict"), page.all("#alerts")
        return verdict.text, verdict.get_attribute("class"), alerts[0].text if alerts else None

    return show


@pytest.mark.parametrize(
    ("scenario", "event"),
    [
        (f"duration = 0.5\n{ARM}{BLACKOUT}", "`arm` brakes"),
        (f"duration = 0.5\n{ARM}{ENCODER}", "`arm` makes a protective stop"),
        ('extends = "fishhook"\ncheck = []\nplant.truck.driver.speed = 22', "rolled over"),
        ('extends = "screw_jam"\ncheck = []', "brakes"),
    ],
    ids=["braked", "protective stop", "overturned", "jammed screw"],
)
def test_an_incident_in_a_run_with_no_checks_is_prominent(twinstep, show, scenario, event):
    run = ("run", twinstep.write("s.toml", scenario), "--in-process")
    summary = twinstep.json(*run, "--out", "out")
    assert summary["passed"] and summary["verdict"] == "unchecked"
    assert event in summary["incidents"][0] and "nothing was checked" in summary["warnings"][0]
    headline, first, *_ = twinstep(*run).stdout.splitlines()
    assert "NOT CHECKED" in headline and "INCIDENT" in first and event in first
    verdict, tone, alerts = show(twinstep.folder / "out/report.html")
    assert verdict.startswith("Not checked") and tone == "warn" and event in alerts


def test_only_a_checked_run_without_incidents_is_a_plain_pass(twinstep, show):
    for name, fault, expected in (
        ("passed", "", ("Passed The only", "pass")),
        ("passed_with_warnings", BLACKOUT, ("Passed with warnings", "warn")),
    ):
        scenario = twinstep.write("s.toml", f"duration = 0.5\n{ARM}{PASSING}{fault}")
        summary = twinstep.json("run", scenario, "--out", name)
        assert (summary["verdict"], summary["passed"], summary["deadlines"]) == (name, True, None)
        verdict, tone, alerts = show(twinstep.folder / name / "report.html")
        assert verdict.startswith(expected[0]) and tone == expected[1]
        assert bool(alerts) == bool(summary["incidents"]) == bool(fault)


def test_a_controller_that_misses_every_deadline_is_warned_of_and_fails_a_check(rig, show):
    slot = '[controller.slow]\ntimeout = "1 h"\n'
    twin = rig.serve(f"duration = 1.5\n{ARM}{slot}{PASSING}{MISSED}", "--pacing", "realtime")
    next(iter(rig.client(Controller, twin)))
    summary = twin.finish(code=1)
    deadlines, warning = summary["deadlines"], "missed 750 of 750 deadlines (100%)"
    assert (deadlines["missed"], deadlines["commands"], deadlines["missed_share"]) == (750, 750, 1)
    assert [check["passed"] for check in summary["checks"]] == [True, False]
    assert summary["checks"][1]["value"] == 1
    assert warning in summary["warnings"][0] and warning in twin.log
    assert warning in show(twin.folder / "report.html")[2]


def test_the_shares_stay_out_of_the_trace_and_show_a_twin_that_cannot_keep_up(twinstep):
    def run(checks, *args, code=0):
        scenario = twinstep.write("s.toml", f"duration = 1\n{ARM}{checks}")
        return twinstep.json("run", scenario, *args, code=code)

    too_fast = ("--pacing", "realtime", "--speed", 1000, *settings(step="100 us"))
    plain = run(PASSING, *too_fast)
    assert plain["verdict"] == "passed_with_warnings" and "fell behind" in plain["warnings"][0]
    checked = run(MISSED.replace("missed", "late"), *too_fast, code=1)
    assert checked["checks"][0]["value"] == checked["deadlines"]["late_share"] > 0.9
    lockstep = run(MISSED, *settings(step="100 us"))
    assert "no real-time deadlines" in lockstep["checks"][0]["requirement"]
    assert plain["trace_hash"] == checked["trace_hash"] == lockstep["trace_hash"]
    typo = run(MISSED.replace("share", "shares"), code=2)
    assert "did you mean `realtime.missed_share`?" in typo["error"]


@pytest.mark.parametrize("pacing", ["lockstep", "realtime"])
def test_the_death_of_a_child_aborts_the_run_without_its_timeout(twinstep, pacing):
    command = json.dumps([sys.executable, str(twinstep.write("dying.py", DYING))])
    slot = f'[controller.own]\ncommand = {command}\ntimeout = "1 h"\n'
    scenario = twinstep.write("s.toml", f'duration = "1 h"\n{ARM}{slot}')
    run = twinstep.start("run", scenario, "--pacing", pacing, "--json")
    reason = json.loads(run.communicate(timeout=MAX_WAIT)[0])["aborted"]
    assert "`own` fell silent" in reason
    assert f"; its process ended with signal: {signal.SIGKILL.value}" in reason


def test_a_closed_connection_brakes_a_real_time_run_without_its_timeout(rig):
    slot = '[controller.own]\ntimeout = "1 h"\non_silence = "brake"\n'
    twin = rig.serve(ARM + slot + PASSING, "--pacing", "realtime")
    rig.python(DYING, twin.endpoint)
    until(lambda: "`arm` brakes" in twin.log)
    rig.remote(twin).stop()
    summary = twin.finish()
    assert summary["verdict"] == "passed_with_warnings"
    assert "fell silent" in summary["incidents"][0]
    assert "its connection closed" in summary["incidents"][0]
