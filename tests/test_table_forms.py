"""Delimiters, ambiguous numbers, wrapped headers and column mappings, in each reader of tables."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from power_rig import drive

INPUTS, TABLES = ROOT / "tests" / "inputs" / "tables", ROOT / "tests" / "tables"


def size(twinstep, *args):
    """What `size` finds, whether or not anything fits."""
    child = twinstep.start("size", *map(str, args), "--json", "--out", "out", "--force")
    out, err = child.communicate()
    assert child.returncode in (0, 1), err
    return json.loads(out) | dict.fromkeys(["name", "notes", "report"])


def as_csv(twinstep, path):
    return twinstep.write(f"{path.stem}.csv", path.read_text().replace("\t", ","))


def test_cells_with_spaces_do_not_make_spaces_the_separator(twinstep):
    gears, motors = INPUTS / "gears.tsv", INPUTS / "motors.tsv"
    found = size(twinstep, "--gears", gears)
    assert found["admissible_ratios"] == pytest.approx([1 / 10, 1 / 7])
    found = size(twinstep, "--motors", motors)
    assert found["motors"][0]["name"] == "Mavilor BLS 144"
    assert found == size(twinstep, "--motors", as_csv(twinstep, motors))


@pytest.mark.parametrize("separator", ["\t", ";", ",", "|", " | "])
@pytest.mark.parametrize(
    "rows",
    [
        ["Model~ratio~rated torque", "PLE 80~10~400", "PLE 120~7~600"],
        ["Gears of 2026", "Model~ratio~rated torque", "PLE 80 2~10~400", "PLE 120~7~"],
        ["Model~ratio", "PLE 80~1/10", "PLE 120~1/7"],
        ["Model~ratio", "small~10:1", "large~7:1"],
    ],
)
def test_any_delimiter_that_splits_the_rows_evenly_beats_spaces(twinstep, separator, rows):
    twinstep.write("gears.txt", "\n".join(rows).replace("~", separator) + "\n")
    ratios = size(twinstep, "--gears", "gears.txt")["admissible_ratios"]
    assert ratios == pytest.approx([1 / 10, 1 / 7])


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_header_may_be_wrapped(twinstep, line_end):
    text = (INPUTS / "wrapped_header.csv").read_text()
    twinstep.write("plain.csv", text.replace("\n[", " ["))
    (twinstep.folder / "wrapped.csv").write_bytes(text.replace("\n", line_end).encode())
    found = size(twinstep, "--motors", "wrapped.csv")
    assert found == size(twinstep, "--motors", "plain.csv") and len(found["motors"]) == 1


def test_a_row_of_units_may_give_a_currency(twinstep):
    text = (TABLES / "motors.csv").read_text().replace("\n", "\n,-,-,-,-,$\n", 1)
    found = size(twinstep, "--motors", twinstep.write("motors.csv", text))
    assert found == size(twinstep, "--motors", TABLES / "motors.csv")


def test_a_thousands_separator_is_not_taken_for_a_decimal_mark(twinstep):
    error = twinstep("size", INPUTS / "thousands.csv", code=2).stderr
    assert "thousands.csv:2" in error and "ambiguous" in error and "write 1200" in error
    whole = (INPUTS / "thousands.csv").read_text().replace('"1,200"', "1200")
    factor = size(twinstep, twinstep.write("whole.csv", whole))["load_factor"]
    assert factor == pytest.approx(25_291, abs=1)


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["size"], "time;speed;torque\n0;0;1.200\n1;9;1.200\n2;0;800\n"),
        (["size"], "time\tspeed\ttorque\n0\t0\t-1,200\n1\t9\t1,200\n2\t0\t800\n"),
        (["size"], 'time,speed,torque\n0,0,"1,200"\n0.5,9,800\n2,0,800\n'),
        (["size", "--gears"], 'name,ratio,peak_torque\na,"1,200",400\n'),
        (["size", "--gears"], "name;ratio;peak_torque\na;10;1,200\n"),
        (["energy", "fit"], 'time,speed,current,power\n0,1,1,"1,200"\n1,1,1,900\n'),
        (["rig", "gait"], 'time,thigh,shank,vertical_force\n0,0,0,"1,200"\n1,0,0,900\n'),
        (
            ["rollover", "--vehicle", "truck", "--out", "o.csv"],
            'time_ms,lateral_acceleration\n990,1\n"1,000",1\n',
        ),
    ],
)
def test_every_reader_refuses_an_ambiguous_number(twinstep, words, text):
    assert "thousands separator" in twinstep(*words, twinstep.write("t.csv", text), code=2).stderr


def test_any_other_number_settles_the_decimal_mark(twinstep):
    # The only clear one is far down the file, and in another column.
    rows = [f"{n};{n % 2};1,200\n" for n in range(200)] + ["200,5;0;1,200\n"]
    twinstep.write("late.csv", "time;speed;torque\n" + "".join(rows))
    assert size(twinstep, "late.csv")["rms_torque"] == pytest.approx(1.2)
    twinstep.write("tabs.csv", "time\tspeed\ttorque\n0\t0\t1.200\n1\t9\t1.200\n2\t0\t1.200\n")
    assert "ambiguous" in twinstep("size", "tabs.csv").stderr


def test_a_cycle_may_have_dates(twinstep):
    def cycle(*times):
        rows = [f"{time};{speed};5\n" for time, speed in zip(times, [0, 9, 0], strict=True)]
        return twinstep.write("cycle.csv", "time;speed;torque\n" + "".join(rows))

    wanted = size(twinstep, cycle(0, 0.5, 2))
    for times in [
        ["2026-03-14T23:59:59Z", "2026-03-14T23:59:59.5Z", "2026-03-15T01:00:01+01:00"],
        ["2026/3/14 23:59:59", "2026/3/14 23:59:59.500", "2026/3/15 0:00:01"],
        ["14.03.2026 23:59:59", "14.03.2026 23:59:59,5", "15.03.2026 00:00:01"],
        ["23:59:59", "23:59:59.5", "0:00:01"],
    ]:
        assert size(twinstep, cycle(*times)) == wanted
    unclear = cycle("01/02/2026 10:00:00", "01/02/2026 10:00:01", "01/02/2026 10:00:02")
    assert "ambiguous" in twinstep("size", unclear, code=2).stderr


def test_size_takes_one_mapping_for_all_its_tables(twinstep):
    def files(cycle, gears):
        twinstep.write("cycle.csv", f"{cycle}\n0,0,50,1\n0.5,100,50,2\n2,0,5,3\n")
        twinstep.write("gears.csv", f"{gears}\nten,10,400\n")
        return "cycle.csv", "--gears", "gears.csv", "--motors", TABLES / "motors.csv"

    wanted = size(twinstep, *files("time,speed [rpm],torque,x", "name,ratio,peak_torque"))
    # A mapped column wins over one that has the name already.
    theirs = files("Zeit,n_rpm,M (Nm),torque", "Typ,Untersetzung,M2")
    pairs = "time=Zeit,speed=n_rpm,torque=M,name=Typ,ratio=Untersetzung,peak_torque=M2"
    assert size(twinstep, *theirs, "--columns", pairs) == wanted
    theirs = files("a,b,c,d", "name,ratio,peak_torque")
    for columns in ["time,speed[rpm],torque,_", "time=1,speed[rpm]=2,torque=c"]:
        assert size(twinstep, *theirs, "--columns", columns) == wanted
    table = 'columns={ time = "a", speed = "b [rpm]", torque = 3 }'
    assert size(twinstep, *theirs, "--set", table) == wanted
    for columns, advice in [
        ("time=a,speed=b,torque=cc", "no column `cc`"),
        ("a=time,speed=b,torque=c", "time=a"),
        ("time=a,speed=b,torque=c,acceleraton=d", "did you mean `acceleration`"),
        ("time=a,speed=a,torque=c", "mapped twice"),
        ("time=a,speed", "NAME=HEADER"),
    ]:
        assert advice in twinstep("size", *theirs, "--columns", columns, code=2).stderr
    assert "applies to no table" in twinstep("size", "--columns", "time=a", code=2).stderr


def test_a_gait_takes_a_mapping(twinstep):
    _, body = (TABLES / "gait.csv").read_text().split("\n", 1)
    twinstep.write("gait.csv", "s,femur,leg [deg],up,ahead\n" + body)
    pairs = "time=s,thigh=femur[deg],shank=leg,vertical_force=up,horizontal_force=ahead"
    twinstep.json("rig", "gait", TABLES / "gait.csv", "--out", "a")
    twinstep.json("rig", "gait", "gait.csv", "--columns", pairs, "--out", "b")
    cycles = list((twinstep.folder / "a").glob("*.csv"))
    assert cycles
    for path in cycles:
        assert path.read_text() == (twinstep.folder / "b" / path.name).read_text()


def test_a_power_log_takes_a_mapping(twinstep):
    names = ["time", "speed", "current", "motor_power"]
    table = pd.DataFrame(drive(seconds=6.0))[names]
    table.to_csv(twinstep.folder / "ours.csv", index=False)
    table.to_csv(twinstep.folder / "theirs.csv", index=False, header=list("abcd"))
    pairs = "time=a,speed=b,current=c,motor_power=d"
    mapped = twinstep.json("energy", "fit", "theirs.csv", "--columns", pairs)
    assert mapped["coefficients"] == twinstep.json("energy", "fit", "ours.csv")["coefficients"]


def rollover(twinstep, table, vehicle, *flags, code=0):
    table.to_csv(twinstep.folder / "log.csv", index=False)
    words = ["log.csv", "--vehicle", vehicle, "--out", "ltr.csv", "--force"]
    return twinstep.json("rollover", *words, *flags, code=code)


def in_carsim_units(drive):
    return pd.DataFrame(
        {
            "Time (s)": drive.time,
            "Vx (km/h)": 3.6 * drive.speed,
            "Ay (g)": drive.lateral_acceleration / 9.80665,
            "AVz (deg/s)": np.degrees(drive.yaw_rate),
            "Roll (deg)": np.degrees(drive.roll),
        }
    )


def test_carsim_names_are_known_and_others_can_be_mapped(twinstep, data):
    given, van = pd.read_csv(data / "van" / "ramp_steer.csv"), data / "van" / "van.toml"
    table = in_carsim_units(given)
    peak = rollover(twinstep, table, van)["peak_ltr"]
    assert peak == pytest.approx(given.true_ltr.max(), abs=0.02)
    assert rollover(twinstep, table.assign(**{"Az (g)": 0}), van)["peak_ltr"] == peak
    theirs = table.set_axis(["t", "v_km_h", "Quer", "Gier [°/s]", "Wank"], axis=1)
    pairs = "speed=v_km_h,lateral_acceleration=Quer[g],yaw_rate=Gier,roll[deg]=Wank"
    assert rollover(twinstep, theirs, van, "--columns", pairs)["peak_ltr"] == peak


@pytest.mark.parametrize("share", [1.0, 0.3])
def test_an_acceleration_in_g_with_no_unit_is_refused(twinstep, data, share):
    text = (data / "van" / "van.toml").read_text()
    van = twinstep.write("van.toml", text.replace("centre_height = 0.0", "centre_height = 0.4"))
    table = pd.read_csv(data / "van" / "ramp_steer.csv")[["time", "lateral_acceleration", "roll"]]
    table *= [1, share / 9.80665, share]
    assert "seems to be in g" in rollover(twinstep, table, van, code=2)["error"]
    labelled = rollover(twinstep, table, van, "--columns", "time,lateral_acceleration[g],roll")
    assert labelled["peak_ltr"] > 0.95 * share
