"""No command replaces one of its inputs, or without --force an earlier output."""

import os
import shutil
import socket
import sys
from pathlib import Path

import pytest
from conftest import ROOT

STORED = ROOT / "tests" / "stored" / "1"
LOG = "timestamp," + ",".join(f"actual_q_{joint}" for joint in range(6)) + "\n"
LOG += "".join(f"{row / 100},0,-1.4,1.5,-1.67,-1.57,0\n" for row in range(20))
FILES = {
    "s.toml": 'extends = "base.toml"\nduration = 0.05',
    "base.toml": 'extends = "hold"\nplant.arm.robot = "robot.toml"',
    "robot.toml": 'extends = "robot_base.toml"',
    "robot_base.toml": 'extends = "ur5"\nurdf = "arm.urdf"',
    "arm.urdf": (ROOT / "urdf" / "ur5.urdf").read_text(),
    "follow.toml": 'plant.arm.robot = "ur5"\n[controller.it]\nkind = "follower"\n'
    'trajectory.log = "log.csv"',
    "own.toml": 'extends = "external"\ncontroller.controller.command = ["python3", "own.py"]',
    "own.py": "pass",
    "sweep.toml": 'scenario = "s.toml"\nfiles = ["gains.txt"]',
    "gains.txt": "1",
    "van.toml": 'extends = "truck"',
    "gear.toml": 'extends = "hfus25"',
    "screw.toml": 'extends = "ball_screw"',
    "bench.toml": 'extends = "prosthesis_bench"',
    "sizing.toml": 'extends = "wire_bender"',
    "scene.toml": "slope = [0, 0]",
    "zenoh.json5": "{}",
    "log.csv": LOG,
}
COPIES = ["drives.safetensors", "lstm.safetensors", "snapshot.json", "compare.json", "run.mcap"]
INFER = "lstm infer drives.safetensors"

# A command, one of its outputs, and one of its inputs.
WRITERS = [
    ("run s.toml --out out", "run.mcap", "arm.urdf"),
    ("run s.toml --out out", "report.html", "base.toml"),
    ("run follow.toml --out out", "run.mcap", "log.csv"),
    ("run s.toml --restore snapshot.json --out out", "report.html", "snapshot.json"),
    ("serve s.toml --listen tcp/127.0.0.1:0 --out out", "run.mcap", "s.toml"),
    ("ctl snapshot out/s --zenoh-config zenoh.json5 --connect {endpoint}", "s", "zenoh.json5"),
    ("export ur5 --out out/ur5.toml", "ur5.toml", None),
    ("fmu s.toml --out out/s.fmu", "s.fmu", "arm.urdf"),
    ("fmu follow.toml --out out/s.fmu", "s.fmu", "log.csv"),
    ("fmu own.toml --out out/s.fmu", "s.fmu", "own.py"),
    ("campaign sweep.toml --out out", "runs.parquet", "robot_base.toml"),
    ("campaign sweep.toml --out out", "report.html", "gains.txt"),
    ("campaign sweep.toml --run 0 --out out", "run-0/report.html", "sweep.toml"),
    ("life s.toml --out out", "aged.toml", "base.toml"),
    ("identify log.csv --robot robot.toml --out out/r.toml", "r.toml", "robot_base.toml"),
    ("identify log.csv --robot ur5 --out out/r.toml", "r.html", "log.csv"),
    ("excite --robot robot.toml --out out/e.csv", "e.csv", "arm.urdf"),
    ("compare log.csv --robot ur5 --csv --out out", "residuals.csv", "log.csv"),
    ("compare log.csv --robot robot.toml --out out", "compare.json", "arm.urdf"),
    ("trend compare.json --out out", "trend.html", "compare.json"),
    ("energy s.toml --out out", "energy.html", "base.toml"),
    ("energy fit log.csv --out out", "losses.toml", "log.csv"),
    ("size sizing.toml --out out", "sizing.html", "sizing.toml"),
    ("place --target 3,0.8,1.1,-1.57,0,0 --scene scene.toml --out out", "place.html", "scene.toml"),
    ("rollover log.csv --vehicle van.toml --out out/r.csv", "r.html", "van.toml"),
    ("rollover log.csv --vehicle truck --out out/r.csv", "r.csv", "log.csv"),
    # A refusal after this much driving would exceed the test's time-out.
    ("lstm drives --vehicle van.toml --seconds 100000 --out out/d", "d", "van.toml"),
    (f"{INFER} --out out/d", "d", "drives.safetensors"),
    (f"{INFER} --weights lstm.safetensors --out out/d", "d", "lstm.safetensors"),
    ("rig gear --gear gear.toml --out out", "gear.html", "gear.toml"),
    ("rig insertion --gear gear.toml --out out", "insertion.html", "gear.toml"),
    ("rig screw --machine screw.toml --out out", "screw.html", "screw.toml"),
    ("rig gait --machine bench.toml --out out", "knee.csv", "bench.toml"),
]  # fmt: skip


@pytest.fixture(autouse=True)
def inputs(twinstep):
    for name, text in FILES.items():
        twinstep.write(name, text)
    for name in COPIES:
        shutil.copy(STORED / name, twinstep.folder)


@pytest.fixture
def endpoint():
    """A port of this test's own, on which no twin answers."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp/127.0.0.1:{reserved.getsockname()[1]}"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def refusal(twinstep, *words):
    """The error of a command that must change nothing."""
    before = contents(twinstep.folder)
    error = twinstep(*words, code=2).stderr
    assert contents(twinstep.folder) == before
    return error


@pytest.mark.parametrize(("command", "output", "source"), WRITERS)
def test_a_command_keeps_its_inputs_and_earlier_outputs(
    twinstep, endpoint, command, output, source
):
    command = command.format(endpoint=endpoint)
    path = twinstep.folder / "out" / output
    path.parent.mkdir(parents=True)
    path.write_text("an earlier result")
    assert "exists already" in refusal(twinstep, *command.split())
    for link in [os.symlink, os.link] if source else []:
        path.unlink()
        link(twinstep.folder / source, path)
        error = refusal(twinstep, *command.split(), "--force")
        assert "would replace its input" in error and source in error


def test_every_command_with_force_is_tested_above(twinstep):
    def writers(*words):
        text = twinstep(*words, "--help").stdout
        if "      --force" in text:
            yield words
        listed = text.partition("Commands:\n")[2].partition("\n\n")[0] if words else ""
        names = [line.split()[0] for line in listed.splitlines() if line[2] != " "]
        for name in set(names) - {"help"}:
            yield from writers(*words, name)

    lines = twinstep("--help").stdout.partition("Options:")[0].splitlines()
    names = [line.split()[0] for line in lines if line.startswith("  ") and line[2] != " "]
    found = [words for name in set(names) - {"help"} for words in writers(name)]
    tested = {tuple(command.split()[:count]) for command, *_ in WRITERS for count in (1, 2)}
    assert len(found) >= 20 and set(found) <= tested


@pytest.mark.parametrize(
    "name",
    ["s.toml", "./s.toml", "{}/s.toml", "new/../s.toml", "sub/../s.toml", "deep/../../s.toml"],
)
def test_any_spelling_of_an_input_is_refused(twinstep, name):
    (twinstep.folder / "sub" / "inner").mkdir(parents=True)
    (twinstep.folder / "deep").symlink_to("sub/inner")
    for force in [["--force"], []]:
        error = refusal(twinstep, "fmu", "s.toml", "--out", name.format(twinstep.folder), *force)
        assert "would replace its input s.toml" in error and "add --force" not in error


def test_lstm_infer_keeps_its_input(twinstep):
    words = ["lstm", "infer", "drives.safetensors", "--force", "--out"]
    assert "is an input" in refusal(twinstep, *words, "drives.safetensors")
    assert twinstep.json(*words, "lstm.safetensors")["rows"] > 0


@pytest.mark.parametrize("name", ["bag_0.mcap", "bag_1.mcap", "metadata.yaml"])
def test_every_file_of_a_bag_is_an_input(twinstep, name):
    bag = twinstep.folder / "bag"
    bag.mkdir()
    for part in range(2):
        shutil.copy(STORED / "run.mcap", bag / f"bag_{part}.mcap")
    twinstep.write("bag/metadata.yaml", "relative_file_paths:\n- bag_0.mcap\n- bag_1.mcap\n")
    words = ["identify", "bag", "--robot", "ur5e", "--out", f"bag/{name}", "--force"]
    assert "is an input" in refusal(twinstep, *words)


@pytest.mark.parametrize("name", ["parts/parts.xacro", "arm_description/config/links.yaml"])
def test_a_file_that_xacro_includes_is_an_input(twinstep, monkeypatch, name):
    shutil.copytree(ROOT / "tests" / "urdf" / "packages", twinstep.folder / "packages")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    urdf = "--set=plant.arm.urdf=packages/arm_description/urdf/arm.urdf.xacro"
    words = ["fmu", urdf, "--set=plant.arm.robot=ur5e", "--out", f"packages/{name}", "--force"]
    assert "is an input" in refusal(twinstep, *words)


def test_a_file_that_only_has_the_name_of_a_built_in_is_no_input(twinstep):
    copy = twinstep.write("hold.toml", "# edited")
    assert "edited copy" in twinstep("fmu", "hold", "--out", copy, "--force").stderr
    assert copy.read_bytes().startswith(b"PK")


def test_outputs_that_cannot_all_be_written_are_refused_before_the_work(twinstep):
    identify = ["identify", "log.csv", "--robot", "ur5", "--force", "--out", "r.toml"]
    assert "the same file" in refusal(twinstep, *identify, "--report", "new/../r.toml")
    drives = ["lstm", "drives", "--seconds", 100_000, "--force", "--out"]
    assert "not a folder" in refusal(twinstep, *drives, "s.toml/d")
    assert "is a folder" in refusal(twinstep, *drives, ".")


def test_a_campaign_does_not_write_through_a_link_with_the_name_of_its_draft(twinstep):
    (twinstep.folder / "out").mkdir()
    (twinstep.folder / "out" / "runs.part").symlink_to(twinstep.write("notes.txt", "mine"))
    twinstep("campaign", "sweep.toml", "--out", "out")
    assert (twinstep.folder / "notes.txt").read_text() == "mine"
