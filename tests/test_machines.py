"""What a plant gets for nothing, tried on every built-in machine file through its declarations."""

import json
import zipfile

import pandas as pd
import pytest
from bridge_rig import open_rig
from conftest import ROOT
from fmpy import simulate_fmu
from fmpy.validation import validate_fmu
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from twinstep import Controller

rig = pytest.fixture(open_rig)

MACHINES = sorted(path.stem for path in (ROOT / "config" / "machines").glob("*.toml"))
DURATION = 0.2
VALUE = 0.0625


class Machine:
    """A scenario of one machine, whose first input a table holds at `VALUE`."""

    def __init__(self, twinstep, name):
        self.bare = f'duration = {DURATION}\n[plant.it]\nmachine = "{name}"\n'
        twinstep.write("bare.toml", self.bare)
        signals = twinstep.json("signals", "bare.toml")
        self.input = signals["inputs"][0]["name"]
        self.outputs = [signal["name"] for signal in signals["outputs"]]
        self.sites = twinstep.json("faults", "bare.toml")["faults"]
        points = f'settings.step."{self.input.removeprefix("it.")}" = [[0, {VALUE}]]'
        twinstep.write("driven.toml", f'{self.bare}[controller.c]\nkind = "table"\n{points}\n')
        self.summary = twinstep.json("run", "driven.toml", "--in-process", "--out", "out")
        self.hash = self.summary["trace_hash"]


@pytest.fixture(params=MACHINES)
def machine(request, twinstep):
    return Machine(twinstep, request.param)


def test_the_bridge_gives_the_same_bits_to_a_built_in_and_a_python_controller(
    machine, twinstep, rig
):
    assert twinstep.json("run", "bare.toml")["trace_hash"] != machine.hash
    assert twinstep.json("run", "driven.toml")["trace_hash"] == machine.hash
    twin = rig.serve(machine.bare + "[controller.mine]\n")
    controller = rig.client(Controller, twin, "mine")
    claimed = controller.claim([machine.input])
    for tick in controller:
        tick.set(claimed, [VALUE])
    assert twin.finish()["trace_hash"] == machine.hash


def test_it_is_recorded_drawn_and_replayed(machine, twinstep):
    with open(twinstep.folder / "out" / "run.mcap", "rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        last = {channel.topic: body for _, channel, _, body in reader.iter_decoded_messages()}
    assert len(last["/twin/outputs"].data) == len(machine.outputs)
    interface = json.loads(last["/twin/interface"].data)
    assert last["/twin/joint_states"].name and last["/twin/tf"].transforms
    page = (twinstep.folder / "out" / "report.html").read_text()
    assert interface["charts"] and all(chart["title"] in page for chart in interface["charts"])
    assert f'"name":"{interface["mechanisms"][0]["tool"]}"' in page
    assert twinstep.json("replay", "out/run.mcap")["passed"]


def test_a_snapshot_carries_on_to_the_same_end(machine, twinstep, rig):
    remote = rig.remote(rig.serve(str(twinstep.folder / "driven.toml"), "--in-process", "--paused"))
    remote.step(100)
    twinstep.write("saved.json", json.dumps(remote.snapshot()))
    rest = twinstep.json("run", "driven.toml", "--in-process", "--restore", "saved.json")
    assert rest["trace_hash"] == machine.hash and rest["simulated_seconds"] < DURATION


def test_a_campaign_sweeps_every_fault_that_the_catalogue_lists(machine, twinstep):
    kinds = {site["kind"]: site for site in machine.sites}
    assert kinds and set(kinds) <= {entry["kind"] for entry in twinstep.json("faults")["faults"]}
    tables = [
        f'[[fault]]\nkind = "{kind}"\ntarget = "{site["target"]}"\n'
        f"severity = [0, {site['max_severity'] / 2}]\n"
        for kind, site in kinds.items()
    ]
    twinstep.write("sweep.toml", 'scenario = "driven.toml"\n' + "".join(tables))
    answer = twinstep.json("campaign", "sweep.toml", "--out", "sweep", "--jobs", 1)
    assert (answer["runs"], answer["failed"]) == (1 + 2 * len(kinds), 0)
    runs = pd.read_parquet(twinstep.folder / "sweep" / "runs.parquet")
    assert set(runs[runs.fault_severity == 0].trace_hash) == {machine.hash}
    assert len(set(runs.trace_hash)) > 1


def test_its_fmu_is_valid_and_gives_the_same_bits(machine, twinstep):
    file = str(twinstep.folder / twinstep.json("fmu", "driven.toml")["file"])
    assert validate_fmu(file) == []
    description = zipfile.ZipFile(file).read("modelDescription.xml").decode()
    assert description.count("<Unit ") == description.count("<BaseUnit")
    result = simulate_fmu(
        file, output_interval=0.002, start_values={machine.input: VALUE}, output=machine.outputs
    )
    with open(twinstep.folder / "out" / "run.mcap", "rb") as recording:
        reader = make_reader(recording, decoder_factories=[DecoderFactory()])
        *_, (_, _, _, last) = reader.iter_decoded_messages(topics=["/twin/outputs"])
    assert [result[name][-1] for name in machine.outputs] == list(last.data)


@pytest.mark.parametrize("name", MACHINES)
def test_an_exported_copy_is_the_same_machine(twinstep, name):
    listed = twinstep.json("export")["builtins"]
    machines = [entry["name"] for entry in listed if entry["kind"] == "machine"]
    (own,) = {name, f"{name}.machine.toml"} & set(machines)
    twinstep("export", own, "--out", "copy.toml")
    assert (
        Machine(twinstep, "copy.toml").hash
        == twinstep.json("run", "driven.toml", "--in-process", "--set", f"plant.it.machine={name}")[
            "trace_hash"
        ]
    )


@pytest.mark.parametrize(
    ("plant", "file", "words"),
    [
        ('machine = "ballscrew"', "", ["did you mean `ball_screw`?"]),
        ('machine = "truck"', "", ['write vehicle = "truck"']),
        ('robot = "ball_screw"', "", ['write machine = "ball_screw"']),
        ('robot = "ur5"\nmachine = "ball_screw"', "", ["both a `robot` and a `machine`"]),
        ('machine = "ball_screw"\nscrew.led = 1', "", ["s.toml:3", "did you mean `lead`?"]),
        ('machine = "ball_screw"\nstart = 2', "", ["s.toml:3", "from 0 to 0.4 m"]),
        ('machine = "m.toml"', "stroke = 1", ["has no `kind`", "ball_screw"]),
        ('machine = "m.toml"', 'kind = "bal_screw"', ["m.toml:1", "did you mean `ball_screw`?"]),
        ('machine = "m.toml"', 'kind = "truck"', ["m.toml:1", "with `vehicle`"]),
        ('machine = "m.toml"', 'kind = "ball_screw"', ["m.toml", "`stroke` is missing"]),
        ('machine = "m.toml"', 'format = 2\nkind = "ball_screw"', ["m.toml:1", "format 1"]),
    ],
)
def test_a_wrong_machine_is_refused_with_its_place_and_a_fix(twinstep, plant, file, words):
    twinstep.write("m.toml", file)
    twinstep.write("s.toml", f"[plant.it]\n{plant}\n")
    error = twinstep("signals", "s.toml", code=2).stderr
    assert all(word in error for word in words), error


def test_a_machine_is_no_scenario(twinstep):
    twinstep.write("mine.toml", 'extends = "ball_screw"')
    twinstep("export", "ball_screw", "--out", "copy.toml")
    for name in ("ball_screw", "mine.toml", "copy.toml"):
        assert f'machine = "{name}"' in twinstep("run", name, code=2).stderr
