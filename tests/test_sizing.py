"""`twinstep size`, as a user meets it."""

import numpy as np
import pytest
from conftest import ROOT

MOTORS = """\
Servo motors, 2026;;;;;
Model;Rotor inertia [kg·cm²];Rated torque [Nm];Peak torque [Nm];Max speed [rpm];Flange
<b>A</b>;46;26,7;132;5000;F115
B;20;10;40;6000;F80
"""
GEARS = "name,ratio,efficiency [%],max_rpm\nten,10,97,4000\nseven,1/7,97,\nfive,5:1,97,\n"
LISTS = ["--motors", "motors.csv", "--gears", "gears.csv"]


@pytest.fixture
def lists(twinstep):
    (twinstep.folder / "motors.csv").write_text(MOTORS, "utf-16", newline="\r\n")
    twinstep.write("gears.csv", GEARS)
    return LISTS


def write_table(path, **columns):
    table = np.transpose(list(columns.values()))
    np.savetxt(path, table, "%.9g", ",", header=",".join(columns), comments="")
    return path


def test_with_no_files_it_sizes_the_worked_example(twinstep):
    text = twinstep("size", "--out", "out").stdout
    assert "78,573 W/s" in text and "1/10, 1/7" in text
    assert "Selection chart" in (twinstep.folder / "out" / "sizing.html").read_text()
    assert "--force" in twinstep("size", "--out", "out", code=2).stderr
    best = twinstep.json("size")["best"]
    assert best["reduction"] == 10
    assert best["margins"]["motor_rms"]["margin"] == pytest.approx(0.18, abs=0.005)


@pytest.mark.parametrize(
    ("setting", "why"),
    [
        ("load.move.0.time=0.4s", "no motor's factor"),
        ("motor.0.max_rpm=2000", "too slow"),
        ("gear=[{ratio=4}]", "no gear"),
        ("motor.0.corner_rpm=200", "exceeds a rating"),
    ],
)
def test_when_nothing_fits_it_says_why(twinstep, setting, why):
    assert why in twinstep("size", "--set", setting, code=1).stdout


def test_spreadsheets_give_what_the_sizing_file_does(twinstep, lists):
    sizing, example = twinstep.json("size", *lists), twinstep.json("size")
    assert sizing["admissible_ratios"] == example["admissible_ratios"] == [1 / 10, 1 / 7]
    for key in ["motor_factor", "min_ratio", "max_ratio", "speed_ratio"]:
        assert sizing["motors"][0][key] == pytest.approx(example["motors"][0][key])
    margins = {pair["gear"]: pair["margins"] for pair in sizing["pairings"]}
    assert margins["ten"]["gear_speed"]["margin"] == pytest.approx(1 - 3750 / 4000)
    assert "gear_speed" not in margins["seven"] and "Flange" in sizing["notes"][0]
    assert "<b>A" not in (twinstep.folder / sizing["report"]).read_text()


@pytest.mark.parametrize("motion", ["position", "speed"])
def test_a_table_of_the_example_gives_its_load_factor(twinstep, lists, motion):
    time = np.linspace(0, 0.8, 1601)
    at = np.minimum(time / 0.6, 1)
    columns = {
        "position": 5 * np.pi * at**2 * (3 - 2 * at),
        "speed": 5 * np.pi / 0.6 * 6 * at * (1 - at),
    }
    table = write_table(twinstep.folder / "cycle.csv", time=time, **{motion: columns[motion]})
    sizing = twinstep.json("size", table, "--set", "load.inertia=1.1464", *lists)
    assert sizing["load_factor"] == pytest.approx(78_573, rel=0.002)
    assert sizing["admissible_ratios"] == [1 / 10, 1 / 7]


def test_a_table_of_corners_is_joined_by_straight_lines(twinstep):
    # 50 rad/s² for 0.2 s each way in a cycle of 2 s, so a mean square of 500.
    twinstep.write("corners.csv", "time,omega,J\n0,0,1\n0.2,10,1\n1,10,1\n1.2,0,1\n2,0,1\n")
    sizing = twinstep.json("size", "corners.csv", "--set", "load.inertia=1")
    assert [sizing["load_factor"], sizing["peak_torque"]] == pytest.approx([4 * 500, 50])
    assert sizing["notes"] == ["corners.csv: these columns are not used: J"]
    steps = "time,speed,torque\n0,0,50\n0.2,10,50\n0.2,10,0\n1,10,0\n1,10,-50\n1.2,0,-50\n"
    twinstep.write("steps.csv", steps + "1.2,0,0\n2,0,0\n")
    assert twinstep.json("size", "steps.csv")["load_factor"] == pytest.approx(4 * 500)
    twinstep.write("jump.csv", steps + "1.2,5,0\n")
    assert "jump.csv:8" in twinstep("size", "jump.csv", code=2).stderr
    twinstep.write("places.csv", "time,position,torque\n0,0,1\n1,2,1\n2,2,1\n3,0,1\n")
    assert "give the `speed`" in twinstep("size", "places.csv", code=2).stderr


def test_lists_may_have_a_data_sheets_headings_and_a_row_of_totals(twinstep):
    motors = "Designation,J (10^-4 kgm²),Tn (Nm),Tmax (Nm),n_max (1/min)\n"
    twinstep.write("motors.csv", motors + "A,46,26.7,132,5000\nTotal,46,26.7,132,5000\n")
    gears = "Gearbox,Gear ratio,Nominal output torque (Nm),T2B (Nm)\nweak,10,100,480\n"
    twinstep.write("gears.csv", gears)
    sizing = twinstep.json("size", *LISTS, code=1)
    ((motor,), (pair,)) = sizing["motors"], sizing["pairings"]
    assert motor["motor_factor"] == pytest.approx(26.7**2 / 0.0046)
    assert pair["margins"]["gear_rms"]["margin"] == pytest.approx(-0.5, abs=0.001)
    assert pair["gear"] == "weak" and "`Total` is left out" in sizing["notes"][0]


def test_rounded_positions_get_a_warning_and_smoothing_mends_them(twinstep):
    time = np.linspace(0, 2, 1001)
    position = np.round(np.sin(np.pi * time), 3)
    table = write_table(twinstep.folder / "cycle.csv", time=time, position=position)
    words = ["size", table, "--set", "load.inertia=1"]
    assert "smoothing" in twinstep.json(*words)["notes"][0]
    smooth = twinstep.json(*words, "--set", "load.smoothing=0.1")
    assert smooth["rms_acceleration"] == pytest.approx(np.pi**2 / 2**0.5, rel=0.02)
    assert not smooth["notes"]


def test_a_lift_on_a_screw_has_the_torque_of_its_weight(twinstep):
    time = np.linspace(0, 1, 11)
    table = write_table(
        twinstep.folder / "lift.csv", time=time, speed=0.1 + 0 * time, force=2e3 + 0 * time
    )
    assert "radians per metre" in twinstep("size", table, code=2).stderr
    sizing = twinstep.json("size", table, "--set", "load.stage={reduction=1000, efficiency=0.8}")
    figures = [sizing[key] for key in ["rms_torque", "peak_speed", "load_factor"]]
    assert figures == pytest.approx([2.5, 100, 0])


def test_a_joint_of_a_recording_has_the_load_that_the_runs_checks_saw(twinstep, lists):
    joint = "arm.shoulder_lift_joint"
    check = f"{{signal='{joint}.gear_torque', statistic='rms', max=999, from=1, until=3}}"
    words = ["--set", "duration=3.5", "--set", f"check=[{check}]", "--in-process", "--out", "out"]
    seen = twinstep.json("run", *words)["checks"][0]["value"]
    assert "--joint" in twinstep("size", "out", code=2).stderr
    assert joint in twinstep("size", "out", "--joint", "shoulder_lift", code=2).stderr
    span = ["--from", "1", "--until", "3"]
    sizing = twinstep.json("size", "out/run.mcap", "--joint", "shoulder_lift_joint", *span, *lists)
    assert sizing["rms_torque"] == pytest.approx(seen, rel=0.002) and sizing["cycle_seconds"] == 2
    # The trajectory's quintic lowers the joint by 0.2 rad in 0.6 s.
    assert sizing["peak_speed"] == pytest.approx(1.875 * 0.2 / 0.6, rel=0.02)
    signals = f"{joint}.true_velocity,{joint}.gear_torque"
    named = twinstep.json("size", "out", "--signals", signals, *span)
    assert named["load_factor"] == sizing["load_factor"]


@pytest.mark.parametrize(
    ("option", "text", "advice"),
    [
        ("--motors", "inertia,rated_torque,peak_torque,max_speed\n1,2,3,4\n", "[rpm]"),
        ("--motors", "inertia,rated_torque,peak_torque,max_rpm\n1,,3,4\n", "`rated_torque`"),
        ("--motors", "inertia,rated_torque,peak_torque,max_rpm\n0,2,3,4\n", "`inertia`"),
        ("--gears", "ratio,efficiency\n10,97\n", "unit in its heading"),
        ("--gears", "ratio,efficiency\n10-Jan,0.9\n", "date"),
        ("--gears", "ratio,efficiency\n10:01,0.9\n", "time"),
    ],
)
def test_a_doubtful_list_is_refused_at_its_line(twinstep, option, text, advice):
    refusal = twinstep("size", option, twinstep.write("list.csv", text), code=2).stderr
    assert advice in refusal and "list.csv:" in refusal


def test_a_stored_sizing_file_opens_and_a_newer_one_is_refused(twinstep):
    sizing = twinstep.json("size", ROOT / "tests" / "stored" / "1" / "sizing.toml")
    assert sizing["cycle_seconds"] == 2 and sizing["admissible_ratios"] == [1 / 20, 1 / 10]
    assert (sizing["best"]["gear"], sizing["best"]["price"]) == ("cheap", 700)
    newer = twinstep.write("newer.toml", "format = 2")
    assert "format 1" in twinstep("size", newer, code=2).stderr
