"""The prosthesis bench from the command line: the bridge, gait tables, and inverse dynamics."""

import json

import numpy as np
import pandas as pd
import pinocchio
import pytest
import tomllib
from bridge_rig import open_rig
from conftest import ROOT
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

rig = pytest.fixture(open_rig)

MACHINE = tomllib.loads((ROOT / "config" / "machines" / "prosthesis_bench.toml").read_text())
FIT = MACHINE["gait"]["fit"]
STRIKE = 0.5
ONE_CYCLE = ["--set", "controller.gait.settings.cycles=1", "--set", "check.0.min=1"]
# Peak and rms torque in N·m: as Ferrara (2013) prints them, and as recomputed from the thesis's
# table and formulas, with the arm level and nine-point smoothing.
PRINTED = {"arm": (223, 147), "hip": (156, 47), "knee": (95, 30), "slide": (35, 12)}
RECOMPUTED = {"arm": (263, 152), "hip": (174, 59), "knee": (96, 32)}


def gait(phase, fit=FIT):
    """A fit at these shares of its cycle, as a table."""
    phase = np.asarray(phase)
    table = pd.DataFrame({"time": phase * fit["period"]})
    for limb in ("thigh", "shank"):
        mean, *waves = fit[limb]
        turns = 2 * np.pi * np.outer(phase, np.arange(1, len(waves) // 2 + 1))
        table[limb] = mean + np.cos(turns) @ waves[::2] + np.sin(turns) @ waves[1::2]
    share = phase % 1 / fit["stance"]
    for force in ("vertical_force", "horizontal_force"):
        turns = np.pi * np.outer(share, np.arange(1, len(fit[force]) + 1))
        table[force] = np.sin(turns) @ fit[force] * (share < 1)
    return table


def even(rows, first=0.0, cycles=1.0):
    return gait(first + cycles * np.arange(rows) / rows)


def outputs(twinstep, folder):
    """Every recorded output of a run, by time."""
    with open(twinstep.folder / folder / "run.mcap", "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        (*_, interface), *_ = reader.iter_decoded_messages(topics=["/twin/interface"])
        names = [s["name"].removeprefix("bench.") for s in json.loads(interface.data)["outputs"]]
        rows = {
            message.log_time / 1e9: np.frombuffer(message.data[-8 * len(names) :])
            for *_, message in reader.iter_messages(topics=["/twin/outputs"])
        }
    return pd.DataFrame(rows.values(), index=list(rows), columns=names)


def test_it_walks_over_the_bridge_to_the_same_bits_and_replays(twinstep):
    bridged = twinstep.json("run", "prosthesis_bench", *ONE_CYCLE, "--out", "out")
    local = twinstep.json("run", "prosthesis_bench", *ONE_CYCLE, "--in-process")
    assert bridged["passed"] and bridged["trace_hash"] == local["trace_hash"]
    assert twinstep.json("replay", "out/run.mcap")["passed"]
    page = (twinstep.folder / "out" / "report.html").read_text()
    assert all(name in page for name in ("reference_vertical_force", "true_vertical_force"))


def test_a_snapshot_at_the_hand_over_carries_on_to_the_same_end(twinstep, rig):
    whole = twinstep.json("run", "prosthesis_bench", *ONE_CYCLE, "--in-process")
    remote = rig.remote(rig.serve("prosthesis_bench", *ONE_CYCLE, "--in-process", "--paused"))
    remote.step(1020)
    twinstep.write("saved.json", json.dumps(remote.snapshot()))
    rest = twinstep.json("run", "prosthesis_bench", *ONE_CYCLE, "--restore", "saved.json")
    assert rest["trace_hash"] == whole["trace_hash"] and rest["simulated_seconds"] < 1.1


def test_the_scenario_and_the_machine_export_side_by_side(twinstep):
    twinstep("export", "prosthesis_bench")
    assert "warning" not in twinstep("signals", "prosthesis_bench.toml").stderr
    machine = twinstep.json("export", "prosthesis_bench.machine.toml")["file"]
    own = twinstep.json("rig", "gait", "--machine", machine)
    assert own["fit"] == FIT


def assert_torques_are_the_thesis_s(axes):
    knee = axes["knee"]
    assert (knee["peak_torque"], knee["rms_torque"]) == pytest.approx(PRINTED["knee"], rel=0.1)
    for name, axis in axes.items():
        level = (axis["level_peak_torque"], axis["level_rms_torque"])
        assert level == pytest.approx(PRINTED[name], rel=0.3), name
        assert name == "slide" or level == pytest.approx(RECOMPUTED[name], rel=0.03), name


def test_inverse_dynamics_gives_the_thesis_s_torques(twinstep):
    assert_torques_are_the_thesis_s(twinstep.json("rig", "gait")["axes"])


def test_the_load_cycles_are_those_of_pinocchio(twinstep):
    twinstep("rig", "gait", "--out", "out")
    cycles = {axis: pd.read_csv(twinstep.folder / "out" / f"{axis}.csv") for axis in PRINTED}
    # An open chain in the x-y plane, whose middle joint turns back by the arm's angle.
    model, parent, offset = pinocchio.Model(), 0, 0.0
    for length, mass in zip((0.4, 0.43, 0.512), (27.0, 10.0, 1.0), strict=True):
        place = pinocchio.SE3(np.eye(3), np.array([0, -offset, 0]))
        parent = model.addJoint(parent, pinocchio.JointModelRZ(), place, str(length))
        point = pinocchio.Inertia(mass, np.array([0, -length, 0]), np.zeros((3, 3)))
        model.appendBodyToJoint(parent, point, pinocchio.SE3.Identity())
        offset = length
    model.gravity.linear = np.array([0, -9.81, 0])
    sole = pinocchio.SE3(np.eye(3), np.array([0, -offset, 0]))
    sole = model.addFrame(pinocchio.Frame("sole", parent, sole, pinocchio.FrameType.OP_FRAME))
    state, tie = model.createData(), np.array([[1, 0, 0], [-1, 1, 0], [0, 0, 1]])
    legs = [cycles[axis] for axis in ("arm", "hip", "knee")]
    forces = gait(legs[0].time / FIT["period"])[["horizontal_force", "vertical_force"]].to_numpy()
    for row in range(0, 520, 7):
        q, v, a = (
            tie @ [leg[name][row] for leg in legs]
            for name in ("position", "velocity", "acceleration")
        )
        jacobian = pinocchio.computeFrameJacobian(
            model, state, q, sole, pinocchio.LOCAL_WORLD_ALIGNED
        )
        torques = pinocchio.rnea(model, state, q, v, a) - jacobian[:2].T @ forces[row]
        assert tie.T @ torques == pytest.approx([leg.torque[row] for leg in legs], abs=0.005)
    # The rates in a cycle are those of its positions, through toe-off and heel strike too.
    for cycle in cycles.values():
        for value, rate in [("position", "velocity"), ("velocity", "acceleration")]:
            slope = np.diff(cycle[value]) / np.diff(cycle.time)
            mean = cycle[rate].rolling(2).mean()[1:]
            assert abs(slope - mean).max() < 0.03 * abs(mean).max()
        assert cycle.iloc[-1, 1:].to_numpy() == pytest.approx(cycle.iloc[0, 1:], abs=0.01)


def test_the_thesis_s_own_table_walks_and_gives_its_torques(twinstep, data):
    file = data / "gait" / "gait.csv"
    loads = twinstep.json("rig", "gait", file)
    assert_torques_are_the_thesis_s(loads["axes"])
    assert abs(gait(np.arange(100) / 100, loads["fit"]) - even(100)).max().max() < 1
    setting = f"plant.bench.gait.file={file}"
    summary = twinstep.json(
        "run", "prosthesis_bench", "--set", setting, "--in-process", "--out", "o"
    )
    assert summary["passed"]
    # Against the rows as they stand, and not the fit. The force begins 3.2 ms before the first.
    run, table = outputs(twinstep, "o"), pd.read_csv(file)
    for cycle in range(10):
        times = STRIKE + 0.0032 + 1.04 * cycle + table.t_s
        hip = np.interp(times, run.index, run["hip.true_position"]) - table.alpha_rad
        force = np.interp(times, run.index, run["foot.true_vertical_force"]) - table.Fy_N
        assert np.degrees(abs(hip).max()) < 3
        assert np.sqrt(np.mean(force[table.t_s <= 0.6] ** 2)) < 100


def in_percent_and_degrees():
    table = gait(np.linspace(0, 1, 51))
    return pd.DataFrame(
        {
            "Gait cycle (%)": np.arange(0, 101, 2),
            "Hip [°]": np.degrees(table.thigh).round(1),
            "Knee flexion (deg)": np.degrees(table.thigh - table.shank).round(1),
            "Fz (kN)": table.vertical_force.round() / 1000,
            "Fx": table.horizontal_force.round(),
        }
    )


def noisy():
    table = even(1040)
    noise = np.random.default_rng(1).normal(size=(1040, 4)) * [0.003, 0.003, 8, 8]
    table.iloc[:, 1:] += noise
    return table.assign(time=1000 * table.time + 5e6).rename(columns={"time": "time_ms"})


def not_closing():
    table = even(104)
    late = np.clip((table.time - 0.7) / 0.34, 0, 1)
    return table.assign(thigh=table.thigh - 0.04 * late**2 * (3 - 2 * late))


TABLES = {
    "rounded": lambda: even(104).round(3),
    "both ends": lambda: gait(np.linspace(0, 1, 105)),
    "from mid-stance": lambda: even(104, first=0.3),
    "from swing": lambda: even(104, first=0.8),
    "three steps": lambda: even(340, first=0.1, cycles=3.2),
    "uneven": lambda: even(208).drop(index=range(5, 200, 3)),
    "percent": in_percent_and_degrees,
    "noisy": noisy,
    "not closing": not_closing,
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_back_the_gait_that_it_was_sampled_from(twinstep, name):
    text = TABLES[name]().to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    (twinstep.folder / "walk.csv").write_bytes(f"Subject 7\r\n{text}".encode("utf-16"))
    found = twinstep.json("rig", "gait", "walk.csv")
    error = abs(gait(np.arange(200) / 200, found["fit"]) - even(200)).max()
    assert error.time < 0.002 and max(error.thigh, error.shank) < 0.01, error
    assert max(error.vertical_force, error.horizontal_force) < 25, error
    assert found["axes"]["knee"]["peak_torque"] == pytest.approx(96, rel=0.05)


def test_forces_may_be_in_body_weights_under_a_laboratorys_names(twinstep):
    names = {"vertical_force": "GRF z (%BW)", "horizontal_force": "AP GRF [BW]"}
    table = scaled(vertical_force=100 / 834, horizontal_force=1 / 834).rename(columns=names)
    twinstep.write("walk.csv", table.to_csv(index=False))
    assert "`gait.load`" in twinstep("rig", "gait", "walk.csv", code=2).stderr
    found = twinstep.json("rig", "gait", "walk.csv", "--set", "gait.load=834")
    assert_torques_are_the_thesis_s(found["axes"])
    twinstep.write("walk.csv", even(104).rename(columns={"horizontal_force": "Shear"}).to_csv())
    assert '"Shear"' in twinstep("rig", "gait", "walk.csv").stderr


def test_a_table_at_25_hz_is_followed_at_its_rows_and_its_toe_off_found_between_them(twinstep):
    twinstep.write("walk.csv", even(26).to_csv(index=False))
    fit = twinstep.json("rig", "gait", "walk.csv")["fit"]
    error = abs(gait(np.arange(26) / 26, fit) - even(26)).max()
    assert max(error.time, error.thigh, error.shank) < 0.002, error
    assert max(error.vertical_force, error.horizontal_force) < 25, error
    assert abs(fit["stance"] - FIT["stance"]) < 0.2 / 26


def test_another_gait_walks_from_a_scenario_in_another_folder(twinstep):
    fit = FIT | {"period": 1.3, "stance": 0.64, "vertical_force": [600, 0, 150]}
    table = gait(np.arange(78) / 78, fit)
    table[["thigh", "shank", "horizontal_force"]] *= 0.7
    (twinstep.folder / "lab").mkdir()
    twinstep.write("lab/slow.csv", table.round(3).to_csv(index=False))
    twinstep.write("lab/s.toml", 'extends = "prosthesis_bench"\nplant.bench.gait.file = "slow.csv"')
    summary = twinstep.json("run", "lab/s.toml", *ONE_CYCLE, "--out", "out")
    assert summary["passed"] and summary["simulated_seconds"] == pytest.approx(1.8, abs=0.005)
    run = outputs(twinstep, "out")
    force = np.interp(STRIKE + table.time, run.index, run["foot.true_vertical_force"])
    assert abs(force - table.vertical_force).max() < 30
    # The recording holds the fit, and needs the table no more.
    (twinstep.folder / "lab" / "slow.csv").unlink()
    assert twinstep.json("replay", "out/run.mcap")["passed"]


def scaled(**factors):
    table = even(104)
    return table.assign(**{name: factor * table[name] for name, factor in factors.items()})


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (scaled(thigh=57.3, shank=57.3), ["walk.csv:2", "`thigh (deg)`"]),
        (scaled(time=1000), ["lasts 1040", "`time (ms)`"]),
        (scaled(vertical_force=-1), ["positive upwards"]),
        (scaled(vertical_force=1 / 834, horizontal_force=1 / 834), ["body weights", "`gait.load`"]),
        (scaled(vertical_force=3), ["walk.csv", "the arm needs", "lower `gait.load`"]),
        (scaled(time=0.6), ["the arm needs", "lengthen `gait.period`"]),
        (scaled(horizontal_force=5), ["needs a friction of"]),
        (scaled(thigh=-1, shank=-1), ["the knee would go to", "positive forwards"]),
        (even(104).assign(vertical_force=800), ["no swing"]),
        (even(104)[:70], ["from where it begins"]),
        (even(104).drop(index=range(30, 50)), ["20% of the cycle has no row"]),
        (even(6), ["only 6 rows"]),
        (even(104)[::-1], ["walk.csv:3", "decreases"]),
        (even(104).drop(columns="shank"), ["walk.csv:1", "shank", "knee_flexion"]),
        (even(104).rename(columns={"vertical_force": "Fz", "horizontal_force": "Fy"}), ["either"]),
    ],
)
def test_an_impossible_gait_is_refused_with_the_reason(twinstep, table, words):
    twinstep.write("walk.csv", table.to_csv(index=False))
    setting = "plant.bench.gait.file=walk.csv"
    error = twinstep("run", "prosthesis_bench", "--set", setting, code=2).stderr
    assert all(word in error for word in words), error
    assert not (twinstep.folder / "runs").exists()


def test_a_gait_that_is_too_much_is_measured_and_fails_when_attempted(twinstep):
    found = twinstep.json("rig", "gait", "--set", "gait.load=3", code=1)
    assert "the arm needs" in found["obstacles"][0] and found["axes"]["arm"]["peak_share"] > 1
    attempt = ["--set", "plant.bench.gait.load=3", "--set", "controller.gait.settings.attempt=true"]
    summary = twinstep.json("run", "prosthesis_bench", *ONE_CYCLE, *attempt, "--in-process", code=1)
    assert not summary["checks"][3]["passed"]


def test_load_cycles_replace_nothing_unasked_and_never_the_table(twinstep):
    table = twinstep.write("knee.csv", even(104).to_csv(index=False))
    before = table.read_text()
    assert "--force" in twinstep("rig", "gait", "--out", ".", code=2).stderr
    error = twinstep("rig", "gait", "knee.csv", "--out", ".", "--force", code=2).stderr
    assert "would replace its input" in error
    assert table.read_text() == before and list(twinstep.folder.iterdir()) == [table]


def test_a_stored_bench_its_snapshot_and_its_recording_open(twinstep):
    stored = ROOT / "tests" / "stored" / "1"
    run = ["run", stored / "bench_scenario.toml", "--in-process"]
    assert twinstep.json(*run)["passed"]
    rest = twinstep.json(*run, "--restore", stored / "bench_snapshot.json")
    assert rest["passed"] and rest["simulated_seconds"] == 0.05
    assert twinstep.json("replay", stored / "bench_run.mcap")["passed"]
