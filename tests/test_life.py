"""`twinstep life`, as a user would run it."""

import sys

import pytest
from bridge_rig import ARM, settings
from conftest import ROOT

CYCLE = f"""{ARM}
[controller.follower]
kind = "follower"
trajectory.waypoints = [
    {{ time = 1, position = [1.0, -0.8, 1.5, -1.67, -1.5708, 0.0] }},
    {{ time = 2, position = [0.0, -1.4, 1.5, -1.67, -1.5708, 0.0] }},
]

[[check]]
name = "<b>Tight</b>"
signal = "arm.shoulder_pan_joint.wind_up"
statistic = "peak"
max = 0.0015
"""
BRIEF = ("--stages", 2)


@pytest.fixture
def cycle(twinstep):
    return twinstep.write("cycle.toml", CYCLE).name


def test_the_aged_scenario_runs_from_anywhere_as_the_last_stage_did(twinstep, cycle):
    twinstep("export", "ur5e", "--out", "mine.toml")
    changes = settings(plant__arm__robot="mine.toml", check__0__max=0.01)
    life = twinstep.json("life", cycle, *changes, "--hours", 5000, *BRIEF, "--out", "a/b")
    assert life["passed"] and [stage["hours"] for stage in life["stages"]] == [0, 2500, 5000]
    shoulder = life["joints"][1]
    assert shoulder["life_hours"] == min(shoulder["l10_hours"], shoulder["wear_hours"])
    aged = twinstep.folder / life["aged_scenario"]
    assert twinstep.json("run", aged, "--in-process")["trace_hash"] == life["trace_hash"]
    assert "<b>Tight" not in (twinstep.folder / life["report"]).read_text()

    # Ageing the aged arm continues from its present age.
    rest = twinstep.json("life", aged, "--hours", 5000, *BRIEF)["joints"][1]
    assert rest["l10_hours"] == pytest.approx(shoulder["l10_hours"] - 5000, rel=0.01)
    assert rest["age"]["fatigue"] == pytest.approx(2 * shoulder["age"]["fatigue"], rel=0.01)


def test_a_check_that_fails_from_wear_sets_the_exit_code(twinstep, cycle):
    soft = settings(**{"plant.arm.joint.*.ageing.wear_coefficient": 1e-16})
    life = twinstep.json("life", cycle, *soft, "--stages", 4, code=1)
    assert life["stages"][0]["passed"] and 0 < life["first_failure_hours"] <= 20000
    base = life["joints"][0]
    assert base["governed_by"] == "tooth_wear" and base["wear_hours"] < 20000


def test_a_controller_of_the_users_own_is_started_for_each_stage(twinstep):
    twinstep.write("swing.py", (ROOT / "python" / "examples" / "swing.py").read_text())
    own = twinstep.write("own.toml", f"duration = 0.5\n{ARM}")
    command = f'controller.own.command=["{sys.executable}", "swing.py"]'
    life = twinstep.json("life", own, "--set", command, "--stages", 1)
    busiest = max(life["joints"], key=lambda joint: joint["mean_input_rpm"])
    assert busiest["joint"] == "arm.elbow_joint"
    assert twinstep.json("run", life["aged_scenario"])["trace_hash"] == life["trace_hash"]


def test_an_extrapolated_wear_life_matches_a_simulated_one(twinstep, cycle):
    near = twinstep.json("life", cycle, "--hours", 100, "--stages", 1)["joints"][1]
    loose = settings(check__0__max=1)
    far = twinstep.json("life", cycle, *loose, "--hours", 1.1 * near["wear_hours"])["joints"][1]
    assert far["age"]["wear"] > 8.727e-4 and far["age"]["grease"] > 2
    assert near["wear_hours"] == pytest.approx(far["wear_hours"], rel=0.1)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["hold"], "give it a `duration`"),
        (["external"], "give it a `command`"),
        (["--hours", "-1"], "`hours` cannot be -1"),
        (["--hours", "nan"], "`hours` cannot be NaN"),
        (["--stages", "0"], "`stages` cannot be 0"),
        (["--set", "plant.arm.joint.*.ageing.aceleration=2"], "did you mean `acceleration`?"),
        (["--set", "plant.arm.joint.*.ageing.initial.wear=-1"], "cannot be -1"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(twinstep, words, expected):
    assert expected in twinstep("life", *words, code=2).stderr
    assert not list(twinstep.folder.glob("runs/*"))


def test_outputs_need_force_to_be_overwritten_and_the_scenario_never_is(twinstep, cycle):
    words = ("--hours", 1, "--stages", 1, "--out", "out")
    twinstep("life", cycle, *words)
    assert "--force" in twinstep("life", cycle, *words, code=2).stderr
    assert "would replace" in twinstep("life", "out/aged.toml", *words, "--force", code=2).stderr
    assert "not a folder" in twinstep("life", cycle, "--out", cycle, code=2).stderr
    twinstep("life", cycle, *words, "--force")


def test_a_check_may_name_the_age_of_an_arm_with_no_ageing_settings(twinstep, cycle):
    check = settings(check='[{ signal = "arm.*.wear", max = 1e-9 }]')
    life = twinstep.json("life", cycle, *check, "--stages", 1, code=1)
    new, old = (stage["checks"][0] for stage in life["stages"])
    assert new["passed"] and old["value"] > 1e-9
