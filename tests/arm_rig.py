"""Runs of a user's own arm, read back through checks and recordings."""

import json

import numpy as np
from conftest import ROOT
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

ROBOTS = ROOT / "tests" / "inputs" / "robots"


def scenario(twinstep, robot, plant="", waypoints=None, rest="", duration=1.0):
    """Writes a scenario, in which a follower passes `waypoints` of time and position."""
    text = f"duration = {duration}\n[plant.arm]\nrobot = {json.dumps(str(robot))}\n{plant}\n"
    if waypoints:
        points = [f"{{ time = {time}, position = {position} }}" for time, position in waypoints]
        text += '[controller.follower]\nkind = "follower"\n'
        text += f"trajectory.waypoints = [{', '.join(points)}]\n"
    return twinstep.write("own.toml", text + rest)


def fault(kind, target, severity, start=0.0):
    lines = f'kind = "{kind}"\ntarget = "{target}"\nseverity = {severity}\nstart = {start}'
    return f"[[fault]]\n{lines}\n"


def run(twinstep, path, measures):
    """The run's summary, and the value of each of `measures`: "SIGNAL [STATISTIC [FROM]]"."""
    text = path.read_text()
    for measure in measures:
        signal, statistic, start = [*measure.split(), None, None][:3]
        text += f'[[check]]\nsignal = "arm.{signal}"\nstatistic = "{statistic or "final"}"\n'
        text += "max = 1e30\n" + (f"from = {start}\n" if start else "")
    path.write_text(text)
    summary = twinstep.json("run", path, "--in-process", "--out", "out", "--force")
    return summary, [check["value"] for check in summary["checks"]]


def recorded(twinstep, topic, field):
    """One field of a recorded joint topic, with a row for each sample."""
    with (twinstep.folder / "out" / "run.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        found = reader.iter_decoded_messages(topics=[f"/twin/{topic}"])
        return np.array([getattr(item.decoded_message, field) for item in found])


def edited(twinstep, name, *replacements):
    """A copy of one of `ROBOTS`, with each old text replaced by a new one."""
    text = (ROBOTS / name).read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return twinstep.write(name, text)
