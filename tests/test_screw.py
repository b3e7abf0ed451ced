"""The ball screw from the command line: its rig, its scenarios, and the table controller."""

import json

import numpy as np
import pytest
from conftest import ROOT
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

STORED = ROOT / "tests" / "stored" / "1"
TABLE = '[plant.it]\nmachine = "ball_screw"\n[controller.c]\nkind = "table"\n'


def recorded(twinstep, summary):
    """Each output by its name without the plant's, and the last message of each topic."""
    rows, last = [], {}
    with open(twinstep.folder / summary["recording"], "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, _, body in reader.iter_decoded_messages():
            last[channel.topic] = body
            if channel.topic == "/twin/outputs":
                rows.append(body.data)
    outputs = json.loads(last["/twin/interface"].data)["outputs"]
    names = [signal["name"].partition(".")[2] for signal in outputs]
    return dict(zip(names, np.array(rows).T, strict=True)), last


def test_the_rig_measures_and_plots(twinstep):
    test = twinstep.json("rig", "screw", "--rpm", 1496, "--load", 500, "--out", "out")
    assert test["ball_pass_hz"] == pytest.approx(169, rel=0.02)
    assert test["stiffness"] == pytest.approx(181e6, rel=0.025)
    assert len(test["efficiency_map"]) == 16
    assert [1496, 500, test["efficiency"]] in test["efficiency_map"]
    assert "Spectrum of the nut" in (twinstep.folder / test["report"]).read_text()
    assert "--force" in twinstep("rig", "screw", "--out", "out", code=2).stderr


def test_the_rig_takes_faults_and_says_when_the_screw_stalls(twinstep):
    test = twinstep.json("rig", "screw", "--fault", "screw_spalling=0.001")
    assert test["screw_defect_hz"] == pytest.approx(160.3, rel=0.005)
    test = twinstep.json("rig", "screw", "--fault", "jam=50", code=1)
    assert "following-error limit" in test["stalled"] and test["ball_pass_hz"] is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rpm 0", "from 5 to 5040 rpm"),
        ("--rpm nan", "from 5 to 5040 rpm"),
        ("--load 1e9", "from -8200 to 8200 N"),
        ("--fault spalling_nut=1", "nut_spalling"),
        ("--fault nut_spalling=1", "0 to 0.002 m"),
        ("--fault shorted_turns=0.1", "inject it in a scenario"),
        ("--fault jam", "a kind and a number"),
        ("--set screw.lead=0", "`screw.lead` cannot be 0"),
        ("--machine nowhere.toml", "there is no machine"),
    ],
)
def test_the_rig_refuses_bad_input_and_writes_nothing(twinstep, flags, words):
    assert words in twinstep("rig", "screw", *flags.split(), code=2).stderr
    assert not list(twinstep.folder.iterdir())


def test_a_recording_shows_each_spall_at_its_frequency_and_the_nut_where_it_is(twinstep):
    summary = twinstep.json("run", "screw_spalls", "--in-process", "--set", "duration=4.9")
    outputs, last = recorded(twinstep, summary)

    def lowest_lines(start):
        """The amplitudes at the nut's and the screw's frequency, over half a second."""
        piece = outputs["nut.vibration"][round(4000 * start) :][:2000]
        spectrum = np.abs(np.fft.rfft(piece * np.hanning(2000))) / 500
        return [spectrum[round(hz / 2) - 2 :][:5].max() for hz in (237, 315)]

    healthy, nut, screw = map(lowest_lines, (0.3, 2.3, 4.3))
    assert healthy[0] > 10 * healthy[1]
    assert nut[0] > 2 * healthy[0] and nut[0] > 10 * nut[1]
    assert screw[1] > 10 * healthy[1] and screw[0] == pytest.approx(healthy[0], rel=0.1)

    (slide,) = last["/twin/tf"].transforms
    assert slide.transform.translation.x == outputs["nut.true_position"][-1] > 0.15
    assert list(last["/twin/joint_states"].position) == [outputs["nut.position"][-1]]


def test_the_jam_scenario_ends_with_the_brake_on(twinstep):
    summary = twinstep.json("run", "screw_jam", "--in-process")
    assert summary["passed"] and "following-error limit" in summary["notices"][0]


@pytest.mark.parametrize(
    ("shape", "quarter"), [("step", 100), ("linear", 150), ("smooth", 100 + 200 * 53 / 512)]
)
def test_a_table_joins_its_points_and_repeats(twinstep, shape, quarter):
    points = f'settings.{shape}.load = [["20 ms", 100], ["60 ms", 300], [0.1, 300]]\n'
    twinstep.write("once.toml", TABLE + points)
    twinstep.write("again.toml", f"duration = 0.2\n{TABLE}{points}settings.repeat = true")
    once, again = (
        recorded(twinstep, twinstep.json("run", name, "--in-process"))[0]["true_load"][1:]
        for name in ("once.toml", "again.toml")
    )
    assert list(once[[9, 10, 15, 30, 49]]) == pytest.approx([0, 100, quarter, 300, 300])
    assert list(again) == 2 * list(once)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("", "has no inputs"),
        ("settings.linear.nut.target_speed = [[0, 1]]", "did you mean `nut.target_"),
        ("settings.linaer.load = [[0, 1]]", "did you mean `linear`?"),
        ("settings.linear.load = 5", "has no points"),
        ("settings.linear.load = [0, 1]", "not a time and a value"),
        ("settings.linear.load = [[1, 1], [1, 2]]", "does not come after 1 s"),
        ("settings.linear.load = [[0, 1]]\nsettings.step.load = [[0, 1]]", "given twice"),
    ],
)
def test_a_wrong_table_is_refused_at_its_line(twinstep, settings, words):
    twinstep.write("s.toml", TABLE + settings)
    error = twinstep("run", "s.toml", code=2).stderr
    assert words in error and "s.toml:" in error, error


def test_a_stored_machine_file_snapshot_and_recording_open(twinstep):
    scenario = STORED / "screw_scenario.toml"
    restore = ["--restore", STORED / "screw_snapshot.json"]
    assert twinstep.json("run", scenario, "--in-process")["passed"]
    assert twinstep.json("run", scenario, "--in-process", *restore)["simulated_seconds"] == 0.1
    assert twinstep.json("replay", STORED / "screw_run.mcap")["passed"]
